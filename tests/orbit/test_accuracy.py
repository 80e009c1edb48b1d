"""Against states in 128 bits, Kepler's equation in 40 digits, and published values."""

import json

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from orbit_support import (
    CASES,
    DATA,
    KM_S,
    LEO,
    MU,
    SEVEN,
    kepler,
    model_of,
    orbit_of,
    relative_errors,
    state_of,
    states_at,
)

from orbitf import J2, Orbit, OrbitfWarning, TwoBody, Zonal
from orbitf._frames.frames import true_pole_matrix

RANDOM = json.loads((DATA / "random_128bit.json").read_text())["cases"]
MONTH = 30 * 86400


def measured(case, model=None, **options):
    """The times, and the true and estimated relative errors."""
    t, truth = np.array(case["t"]), np.array(case["states"], float)
    orbit, model = orbit_of(case["state"]), model or model_of(case)
    ephemeris = orbit.ephemeris(t.max() * u.s, t.min() * u.s, model, **options)
    estimate = ephemeris.error_estimate(t * u.s).to_value(u.km)
    error = relative_errors(states_at(ephemeris, t), truth)
    return t, error, estimate / np.linalg.norm(truth[:, :3], axis=1)


@pytest.mark.parametrize("name", [*SEVEN, "sso-zonal6", "flyby"])
def test_reference_orbits(name):
    case = CASES[name]
    t, error, _ = measured(case)
    limit = np.where(np.abs(t) <= MONTH, 6e-15, 3e-14)
    assert (error < limit).all()
    alone = [state_of(orbit_of(case["state"]).propagate(x * u.s, model_of(case))) for x in t]
    assert (relative_errors(alone, case["states"]) < limit).all()
    assert (relative_errors(alone, case["states"], slice(3, 6)) < limit).all()


def test_the_default_model_has_the_constants_of_the_references():
    assert J2() == model_of(CASES["iss"])


@pytest.mark.parametrize("case", RANDOM, ids=[case["name"] for case in RANDOM])
def test_hard_orbits_need_no_tuning(case):
    assert measured(case)[1].max() < 1e-13


@pytest.mark.parametrize("tol", [None, 1e-12, 1e-8])
def test_the_estimate_covers_the_error_and_is_not_far_above(tol):
    errors = np.hstack([measured(case, tol=tol)[1:] for case in [*CASES.values(), *RANDOM]])
    true, estimate = np.maximum(errors, 1e-15)
    assert np.mean(estimate >= true) >= 0.97
    assert np.median(estimate / true) < (10 if tol is None else 100)


def test_the_estimate_grows_along_the_track():
    _, _, estimate = measured(CASES["iss"])
    assert estimate[-1] > 10 * estimate[3]


@pytest.mark.parametrize("name", ["iss", "gto"])
@pytest.mark.parametrize("tol", [1e-13, 1e-10, 1e-7, 1e-4])
def test_a_tolerance_holds_over_one_window(name, tol):
    t, error, _ = measured(CASES[name], tol=tol)
    assert error[np.abs(t) < 7.1 * 86400].max() < tol


def test_a_looser_tolerance_does_less_work():
    orbit = orbit_of(CASES["gto"]["state"])
    sizes = [orbit.ephemeris(1 * u.yr, tol=tol)._motion.form.numbers.size for tol in (None, 1e-8)]
    # Evenly spaced nodes would take 103,600 and 29,152 numbers.
    assert sizes[0] < 56_000
    assert sizes[1] < min(21_000, sizes[0] / 2.5)


@pytest.mark.parametrize(("name", "most"), [("geo", 1), ("iss", 16), ("gto", 7)])
def test_a_year_takes_few_windows(name, most):
    pieces = orbit_of(CASES[name]["state"]).ephemeris(365 * u.day)._motion.form.segments
    assert len(pieces) <= most
    assert pieces["nodes"].all()


@pytest.mark.parametrize("name", ["iss", "gto", "sso-zonal6"])
def test_steps_agree_with_the_references_too(name):
    case = {**CASES[name], "t": CASES[name]["t"][1:6], "states": CASES[name]["states"][1:6]}
    _, error, estimate = measured(case, model_of(case, forces=[lambda t, r, v: [0, 0, 0]]))
    assert error.max() < 3e-14
    assert (error < np.maximum(estimate, 2e-15)).all()


def test_the_general_zonal_formula_agrees_with_j2():
    case = CASES["molniya"]
    assert measured(case, Zonal([case["J"][0], 0.0]))[1].max() < 6e-15


def test_a_lone_high_harmonic_is_not_aliased():
    orbit, j = orbit_of(LEO), [1e-3, *[0.0] * 27, 1e-6]
    by_steps = orbit.propagate(1 * u.day, Zonal(j, forces=[lambda t, r, v: [0, 0, 0]]))
    by_windows = orbit.ephemeris(30 * u.day, model=Zonal(j))
    assert by_windows._motion.form.segments["nodes"].all()
    assert relative_errors(states_at(by_windows, 86400), state_of(by_steps)) < 5e-14


@pytest.mark.parametrize("degree", [8, 20, 36])
def test_high_harmonics_hold_to_the_end_of_a_window(degree):
    """Their short-period terms outlast the means in the Taylor series."""
    orbit = Orbit.from_classical(6790 * u.km, 0.002, *[51.6, 10, 20, 30] * u.deg)
    ephemeris = orbit.ephemeris(60 * u.day, model=Zonal.earth(degree))
    end = ephemeris._motion.form.bounds[1]
    fine = orbit.ephemeris(60 * u.day, model=Zonal.earth(degree), d=7)
    seconds = np.linspace(0.9 * end, 1.1 * end, 50)
    assert relative_errors(states_at(ephemeris, seconds), states_at(fine, seconds)).max() < 1e-14


def test_zonal_earth_has_the_published_coefficients():
    published = [1.0826262e-3, -2.5324e-6, -1.6199e-6]  # EGM2008, tide-free
    assert Zonal.earth(4).j == pytest.approx(published, rel=1e-4)


def test_the_pole_of_the_epoch_is_the_same_problem_in_turned_axes():
    from astropy.time import Time

    case, epoch = CASES["sso"], Time("2024-03-01", scale="tt")
    turn = np.kron(np.eye(2), true_pole_matrix((epoch.jd1, epoch.jd2)))
    orbit = orbit_of(turn.T @ case["state"], epoch=epoch)
    later = orbit.propagate(case["t"][5] * u.s, J2(pole="epoch"))
    assert relative_errors(turn @ state_of(later), case["states"][5]) < 3e-13
    assert relative_errors(state_of(orbit.propagate(1 * u.day)), state_of(later)) > 1e-5


@settings(max_examples=25)
@given(
    ecc=st.sampled_from([0, 1e-9, 0.3, 0.9, 0.99, 0.9999, 1 - 1e-10, 1 + 1e-10, 1.001, 4]),
    inc=st.sampled_from([0, 0.4, np.pi / 2, 2, np.pi]),
    nu=st.floats(-1.5, 1.5),
    seconds=st.floats(-3e6, 3e6),
)
def test_two_body_motion_follows_kepler(ecc, inc, nu, seconds):
    orbit = Orbit.from_classical(7000 * u.km / (1 - ecc), ecc, *[inc, 1, 2, nu] * u.rad)
    ephemeris = orbit.ephemeris(seconds * u.s, model=TwoBody())
    truth = kepler(state_of(orbit), seconds)
    error = relative_errors(states_at(ephemeris, seconds), truth)
    estimate = ephemeris.error_estimate(seconds * u.s).value / np.linalg.norm(truth[:3])
    assert error < min(1e-13, max(2 * estimate, 2e-15))


def test_an_exact_parabola():
    state, mu = [8192.0, 0, 0, 0, 8.0, 0], 262144.0
    later = orbit_of(state).propagate(5 * u.day, TwoBody(mu * u.km**3 / u.s**2))
    assert relative_errors(state_of(later), kepler(state, 5 * 86400, mu)) < 3e-15


def test_vallado_example_2_4():
    orbit = orbit_of([1131.340, -2282.343, 6672.423, -5.64305, 4.30333, 2.42879])
    later = orbit.propagate(40 * u.min, TwoBody(398600.4418 * u.km**3 / u.s**2))
    assert later.r.value == pytest.approx([-4219.7527, 4363.0292, -3958.7666], abs=6e-5)


def test_curtis_example_12_2():
    orbit = orbit_of([-2384.46, 5729.01, 3050.46, -7.36138, -2.98997, 1.64354])
    later = orbit.propagate(48 * u.h)
    assert (later.raan - orbit.raan).to_value(u.deg) / 48 == pytest.approx(-0.172, abs=1e-3)
    assert (later.argp - orbit.argp).to_value(u.deg) / 48 == pytest.approx(0.282, abs=1e-3)


@given(st.floats(0, 0.7), st.floats(0, np.pi), st.floats(-3e7, 3e7))
def test_energy_and_polar_momentum_hold_between_window_ends(ecc, inc, seconds):
    orbit = Orbit.from_classical(6700 * u.km / (1 - ecc), ecc, *[inc, 1, 2, 3] * u.rad)

    def integrals(state):
        r, v = np.linalg.norm(state[:3]), np.linalg.norm(state[3:])
        oblate = J2().j2 * (J2().radius.value / r) ** 2 * (1.5 * (state[2] / r) ** 2 - 0.5)
        return np.array([v * v / 2 - MU / r * (1 - oblate), np.cross(state[:3], state[3:])[2]])

    change = integrals(state_of(orbit.propagate(seconds * u.s))) - integrals(state_of(orbit))
    assert (np.abs(change) < 5e-15 * np.array([MU / 6700, 6700 * 10])).all()


def test_given_nodes_and_degree_are_used_and_their_shortfall_is_told():
    with pytest.warns(OrbitfWarning, match=r"M=24, d=8 the error is about \de-0\d"):
        _, error, estimate = measured(CASES["gto"], M=24, d=8)
    assert error.max() > 1e-7
    assert (estimate > error).all()
    with pytest.warns(OrbitfWarning, match="d=2"):
        orbit_of(LEO).propagate(1 * u.day, d=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("M", "d"), [(16, 8), (20, None), (26, 12), (None, 10)])
def test_given_nodes_and_degree_that_suffice(M, d):
    assert measured(CASES["geo"], M=M, d=d)[1].max() < 3e-15
    pieces = orbit_of(CASES["geo"]["state"]).ephemeris(10 * u.yr, M=M, d=d)._motion.form.segments
    assert set(pieces["nodes"]) == {M or 16}
    assert pieces["degree"].max() <= (d or 24)


def test_other_units_give_the_same_orbit():
    in_metres = Orbit.from_vectors([7e6, 0, 0] * u.m, [0, 18000, 21600] * u.km / u.h)
    expected = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 6] * KM_S).propagate(7200 * u.s)
    assert relative_errors(state_of(in_metres.propagate(2 * u.h)), state_of(expected)) < 1e-14
