"""The Moon and the planets with their own poles, and zonal fields of the highest degree."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import MU, RADIUS, orbit_of, state_of
from output_support import run_propagate
from scipy.integrate import solve_ivp
from scipy.special import eval_legendre

from orbitf import (
    J2,
    InputError,
    Orbit,
    OrbitfWarning,
    SampledEphemeris,
    Zonal,
    events,
    propagate_many,
)

KM3_S2 = u.km**3 / u.s**2
ABOUT_MARS = [3800, 0, 0, 0, 2.4, 2.4]
MARS = 42828.37, 3396.2, 1.9566e-3
MARS_FLAGS = "--r 3800 0 0 --v 0 2.4 2.4 --center MARS --span 1d --step 1d"
TYPED_MARS = f"{MARS_FLAGS} --input-frame ICRF --mu 42828.37 --radius 3396.2 --j2 1.9566e-3"
AFTER_A_DAY = [425.1, -2909.0, -2529.8]


def direction(right_ascension, declination):
    ra, dec = np.radians([right_ascension, declination])
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def integrated(state, seconds, mu, radius, j, pole):
    """In the frame itself, with the pole as a vector in the force."""
    n = np.arange(2, len(j) + 2)

    def rates(_, y):
        r = np.linalg.norm(y[:3])
        up = y[:3] / r
        s, scale = up @ pole, np.array(j) * (radius / r) ** n
        p = eval_legendre(n, s)
        slope = n * (eval_legendre(n - 1, s) - s * p) / (1 - s * s)
        push = (scale @ ((n + 1) * p) - 1) * up - scale @ slope * (pole - s * up)
        return [*y[3:], *(mu / r**2 * push)]

    return solve_ivp(rates, (0, seconds), state, "DOP853", rtol=3e-14, atol=1e-14).y[:, -1]


def test_mars_with_its_pole_in_any_form_against_scipy():
    mu, radius, j2 = MARS
    pole, orbit = direction(317.681, 52.887), orbit_of(ABOUT_MARS, center="MARS")
    truth = integrated(ABOUT_MARS, 21600, mu, radius, [j2], pole)
    for given in ([317.681, 52.887] * u.deg, 3 * pole):
        model = J2(mu * KM3_S2, radius * u.km, j2, given)
        assert state_of(orbit.propagate(6 * u.h, model)) == pytest.approx(truth, abs=2e-8)
        many = propagate_many([orbit], 6 * u.h, model)
        assert many.r[0].value == pytest.approx(truth[:3], abs=2e-8)


@pytest.mark.parametrize(
    ("flags", "within", "warned"),
    [(f"{TYPED_MARS} --pole 317.681,52.887", 0.06, False), (MARS_FLAGS, 0.5, False),
     (f"{TYPED_MARS} --pole MARS", 0.1, False), (TYPED_MARS, 300, True)],
)  # fmt: skip
def test_the_command_uses_the_pole_of_mars_or_says_that_it_does_not(flags, within, warned, capsys):
    outcome = run_propagate(capsys, flags)
    assert outcome.table.states[-1, :3] == pytest.approx(AFTER_A_DAY, abs=within)
    assert ("--pole MARS" in outcome.err) == warned


def test_z_for_another_body_is_named_unless_it_was_chosen():
    orbit, constants = orbit_of(ABOUT_MARS, center="MARS"), (MARS[0] * KM3_S2, MARS[1] * u.km)
    with pytest.warns(OrbitfWarning, match='pole="MARS"'):
        orbit.propagate(1 * u.h, J2(*constants, MARS[2]))
    with pytest.warns(OrbitfWarning, match='pole="MARS"'):
        propagate_many([orbit], 1 * u.h, J2(*constants, MARS[2]))


@pytest.mark.parametrize(
    ("body", "obliquity", "inclination", "node"),
    [("MARS", 25.19, 1.850, 49.56), ("JUPITER", 3.12, 1.304, 100.47),
     ("SATURN", 26.73, 2.486, 113.66), ("URANUS", 82.23, 0.773, 74.02),
     ("NEPTUNE", 28.32, 1.770, 131.78), ("VENUS", 2.64, 3.395, 76.68),
     ("MERCURY", 0.03, 7.005, 48.33), ("SUN", 7.25, 0, 0), ("MOON", 1.54, 0, 0)],
)  # fmt: skip
def test_each_pole_has_its_known_tilt(body, obliquity, inclination, node):
    """To the planet's orbit, or to the ecliptic. Neptune's is that of its mean pole."""
    x, y, z = direction(node - 90, 90 - inclination)
    c, s = np.cos(np.radians(23.4393)), np.sin(np.radians(23.4393))
    pole = J2.of(body).field_axes((2451545.0, 0.0))[2]
    tilt = np.degrees(np.arccos(pole @ [x, c * y - s * z, s * y + c * z]))
    assert tilt == pytest.approx(obliquity, abs=0.5 if body == "NEPTUNE" else 0.04)


def test_the_moons_pole_is_that_of_each_objects_epoch():
    state = [1838, 0, 0, 0, 1, 1.3]
    orbits = [orbit_of(state, center="MOON", epoch=Time(f"{y}-01-01")) for y in (2015, 2024)]
    result = propagate_many(orbits, 1 * u.day)
    for orbit, r in zip(orbits, result.r.value, strict=True):
        assert r == pytest.approx(orbit.propagate(1 * u.day).r.value, abs=1e-9)
    assert np.linalg.norm(result.r[0] - result.r[1]) > 1 * u.km


@pytest.mark.parametrize(
    ("state", "mu", "radius"),
    [([6450, 0, 0, 0, 4.9, 6.2], MU, RADIUS), ([72000, 0, 0, 0, 30, 30], 126686531.9, 71492.0)],
)
def test_degree_360_does_not_overflow(state, mu, radius):
    j = [1e-3, *(1e-6 * np.cos(np.arange(3, 361)))]
    model = Zonal(j, mu * KM3_S2, radius * u.km, "z")
    truth = integrated(state, 200, mu, radius, j, np.array([0, 0, 1.0]))
    assert state_of(orbit_of(state).propagate(200 * u.s, model)) == pytest.approx(truth, abs=1e-8)


def test_an_event_is_sought_about_the_centre_that_the_model_implies():
    r, v = [4000, 0, 0] * u.km, [0, 2.5, 2.2] * u.km / u.s
    model, event = J2.of("MARS"), events.Eclipse("umbra")
    expected = Orbit.from_vectors(r, v, center="MARS").propagate(event, model)
    with pytest.warns(OrbitfWarning, match="count from there"):
        found = Orbit.from_vectors(r, v).propagate(event, model)
    assert found.jd_tt == expected.jd_tt


def test_another_name_of_a_body_is_that_body():
    r, v = [7000, 0, 0] * u.km, [0, 5, 5.7] * u.km / u.s
    assert Orbit.from_vectors(r, v, center="Luna").center == "MOON"
    by_number, by_name = (Orbit.from_vectors(r, v, center=name) for name in ("399", "EARTH"))
    assert (by_number.to_coordinates().cartesian.xyz == by_name.r).all()


def test_the_earths_frame_is_refused_about_another_body():
    r, v = [[3800, 0, 0]] * u.km, [[0, 2.4, 2.4]] * u.km / u.s
    table = SampledEphemeris.from_arrays(Time(["2024-03-01"]), r, v, center="MARS")
    orbit = Orbit.from_vectors(r[0], v[0], center="MARS", covariance=1e-8 * np.eye(6))
    for ask in (table.rv, orbit.covariance_in):
        with pytest.raises(InputError, match="only about the Earth"):
            ask(frame="ITRF")
