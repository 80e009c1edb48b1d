import re

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from scipy.integrate import solve_ivp

from orbitf import EarthModel, Orbit, OrbitfWarning

EPOCH = Time(2460371.0, format="jd", scale="tt")
MODEL = EarthModel(0, 0, sun=False)
AU, MU_EARTH, MU_MOON, MOON_RADIUS = 149597870.7, 398600.4415, 4902.800118, 1737.4
SPAN = 40000.0


def moon(seconds):
    state = erfa.moon98(EPOCH.jd, seconds / 86400)
    return np.concatenate([state["p"], state["v"] / 86400]) * AU


def aimed(offset, sign):
    """A state 30,000 km from the Moon, and the times at which it crosses the Moon's surface."""

    def field(t, y):
        body = moon(t)[:3]
        pulls = [(MU_EARTH, -y[:3]), (MU_MOON, body - y[:3]), (MU_MOON, -body)]
        return [*y[3:], *sum(mu * d / np.linalg.norm(d) ** 3 for mu, d in pulls)]

    def height(t, y):
        return np.linalg.norm(y[:3] - moon(t)[:3]) - MOON_RADIUS

    state = moon(0) + np.array([offset, 0, 30000, 0, 0, -1.5 * sign])
    truth = solve_ivp(field, (0, sign * SPAN), state, "DOP853", rtol=1e-11, events=height)
    orbit = Orbit.from_vectors(state[:3] * u.km, state[3:] * u.km / u.s, EPOCH)
    return orbit, truth.t_events[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [500, 3000])
@pytest.mark.parametrize("method", ["propagate", "ephemeris"])
def test_passing_through_the_moon_gets_a_warning(method, offset, sign):
    orbit, crossings = aimed(offset, sign)
    with pytest.warns(OrbitfWarning, match="inside the Moon") as caught:
        getattr(orbit, method)(sign * SPAN * u.s, model=MODEL)
    (message,) = (str(warning.message) for warning in caught)
    assert float(re.search(r"about (\S+) s", message)[1]) == pytest.approx(crossings[0], abs=20)


@pytest.mark.filterwarnings("error", "ignore:The orbit passes")
def test_a_close_pass_gets_none():
    orbit, crossings = aimed(3170, 1)
    assert not len(crossings)
    orbit.propagate(SPAN * u.s, model=MODEL)
