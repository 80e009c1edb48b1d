"""Impulses, finite burns and users' forces, against Kepler's equation and SciPy."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import KM_S, LEO, MU, kepler, orbit_of, relative_errors, state_of, states_at
from scipy.integrate import solve_ivp

from orbitf import J2, FiniteBurn, Impulse, TwoBody

KM_S2 = u.km / u.s**2
DV = np.array([0.01, 0.1, -0.02])


def axes_of(name, state):
    if name == "GCRF":
        return np.eye(3)
    first = state[:3] if name == "RTN" else state[3:]
    normal = np.cross(state[:3], state[3:])
    columns = np.array([first, np.cross(normal, first), normal]).T
    return columns / np.linalg.norm(columns, axis=0)


def cowell(state, span, acceleration):
    def rates(t, y):
        return [*y[3:], *(acceleration(t, y) - MU * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    return solve_ivp(rates, span, state, "DOP853", rtol=3e-14, atol=1e-14).y[:, -1]


@pytest.mark.parametrize("axes", ["GCRF", "RTN", "TNW"])
def test_an_impulse(axes):
    before = kepler(LEO, 1000)
    after = before + np.concatenate([[0, 0, 0], axes_of(axes, before) @ DV])
    plan = [Impulse(1000 * u.s, DV * KM_S, axes)]
    ephemeris = orbit_of(LEO).ephemeris(1 * u.day, model=TwoBody(), maneuvers=plan)
    assert states_at(ephemeris, 1000) == pytest.approx(after, rel=1e-14, abs=1e-14)
    assert ephemeris.states_km(np.array([1000.0]), before=True)[0] == pytest.approx(
        before, rel=1e-14
    )
    miss = np.linalg.norm((states_at(ephemeris, 86400) - kepler(after, 85400))[:3])
    assert miss < ephemeris.error_estimate(1 * u.day).value < 1e-7


@pytest.mark.parametrize("when", [0, 1000, -1000])
def test_an_impulse_at_an_end_or_at_the_epoch_has_both_sides(when):
    orbit = orbit_of(LEO, maneuvers=[Impulse(when * u.s, DV * KM_S)])
    ephemeris = orbit.ephemeris(when * u.s)
    after, before = (
        ephemeris.states_km(np.array([when], float), before=b)[0] for b in (False, True)
    )
    assert after - before == pytest.approx([0, 0, 0, *DV], abs=1e-11)
    assert state_of(orbit.propagate(when * u.s)) == pytest.approx(after, abs=1e-11)


@pytest.mark.parametrize("stop", [500, 1000, 2100, 2500, 9000])
def test_propagating_in_stages_and_back_applies_each_manoeuvre_once(stop):
    epoch = Time("2024-03-01", scale="tt")
    plan = [
        Impulse(1000 * u.s, DV * KM_S, "RTN"),
        FiniteBurn(epoch + 2000 * u.s, 500 * u.s, DV / 1000 * KM_S2, "TNW"),
    ]
    orbit = orbit_of(LEO, epoch=epoch, maneuvers=plan)
    staged = orbit.propagate(stop * u.s).propagate((9000 - stop) * u.s)
    assert relative_errors(state_of(staged), state_of(orbit.propagate(9000 * u.s))) < 1e-13
    assert relative_errors(state_of(staged.propagate(-9000 * u.s)), LEO) < 1e-13
    ignored = orbit.propagate(9000 * u.s, maneuvers=())
    assert (state_of(ignored) == state_of(orbit_of(LEO).propagate(9000 * u.s))).all()


@pytest.mark.parametrize("axes", ["GCRF", "RTN", "TNW"])
def test_a_finite_burn(axes):
    burn = FiniteBurn(1000 * u.s, 600 * u.s, DV / 600 * KM_S2, axes)
    end = cowell(kepler(LEO, 1000), (1000, 1600), lambda t, y: axes_of(axes, y) @ DV / 600)
    later = orbit_of(LEO).propagate(5000 * u.s, TwoBody(), maneuvers=[burn])
    assert relative_errors(state_of(later), kepler(end, 3400)) < 1e-12


def test_burns_take_an_orbit_to_escape_and_back():
    plan = [
        FiniteBurn(t * u.s, 1000 * u.s, [a, 0, 0] * KM_S2, "TNW")
        for t, a in ((0, 4e-3), (1000, -2e-3))
    ]
    ephemeris = orbit_of(LEO).ephemeris(2000 * u.s, model=TwoBody(), maneuvers=plan)
    middle = cowell(LEO, (0, 1000), lambda t, y: 4e-3 * axes_of("TNW", y)[:, 0])
    end = cowell(middle, (1000, 2000), lambda t, y: -2e-3 * axes_of("TNW", y)[:, 0])
    assert ephemeris.orbit_at(1000 * u.s).ecc > 1 > ephemeris.orbit_at(2000 * u.s).ecc
    assert relative_errors(states_at(ephemeris, [1000, 2000]), [middle, end]).max() < 5e-13


def test_burns_keep_their_axes_with_the_pole_of_the_epoch():
    orbit = orbit_of(LEO, epoch=Time("2024-03-01", scale="tt"))
    plan = [Impulse(10 * u.s, DV * KM_S), FiniteBurn(20 * u.s, 100 * u.s, DV / 100 * KM_S2)]
    turned, plain = (J2(j2=0, pole=pole) for pole in ("epoch", "z"))
    states = [state_of(orbit.propagate(1 * u.h, m, maneuvers=plan)) for m in (turned, plain)]
    assert relative_errors(*states) < 3e-14


def test_a_users_force_of_time_position_and_velocity():
    def force(t, r, v):
        return 1e-6 * np.cos(t / 500) * np.cross(r, v) / 5e4 - 1e-9 * np.linalg.norm(v) * v

    later = orbit_of(LEO).propagate(2 * u.h, TwoBody(forces=[force]))
    truth = cowell(LEO, (0, 7200), lambda t, y: force(t, y[:3], y[3:]))
    assert relative_errors(state_of(later), truth) < 2e-12


def test_a_users_switch_is_found_however_short():
    def pulse(t, r, v):
        return np.where((t > 1000) & (t < 1002), DV / 2, 0)

    burn = FiniteBurn(1000 * u.s, 2 * u.s, DV / 2 * KM_S2)
    by_force = orbit_of(LEO).propagate(2 * u.h, J2(forces=[pulse]))
    by_burn = orbit_of(LEO).propagate(2 * u.h, maneuvers=[burn])
    assert relative_errors(state_of(by_force), state_of(by_burn)) < 1e-12


def test_a_switch_that_varies_faster_than_the_force_is_still_placed_exactly():
    def coarse(t, r, v):
        return np.where(np.arctan((t - 2000) / 30) > -1.55, DV / 1e4, 0)

    start = 2000 + 30 * np.tan(-1.55)
    burn = FiniteBurn(start * u.s, 1 * u.day, DV / 1e4 * KM_S2)
    by_force = orbit_of(LEO).propagate(1 * u.h, TwoBody(forces=[coarse]))
    by_burn = orbit_of(LEO).propagate(1 * u.h, TwoBody(), maneuvers=[burn])
    assert relative_errors(state_of(by_force), state_of(by_burn)) < 1e-10


def test_a_users_force_is_traced_anew_at_each_call():
    setting = {"push": 0.0}
    model = J2(forces=[lambda t, r, v: setting["push"] * v])
    first = orbit_of(LEO).propagate(1 * u.h, model)
    setting["push"] = 1e-7
    assert orbit_of(LEO).propagate(1 * u.h, model).a > first.a + 1 * u.km
