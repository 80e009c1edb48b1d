"""A kernel cannot be interrupted, so no call of one may get an unbounded share of the work."""

import astropy.units as u
import numpy as np
import pytest
from numpy.polynomial import legendre
from orbit_support import CASES, MU, RADIUS, orbit_of, relative_errors, states_at
from scipy.integrate import solve_ivp

from orbitf import J2, Zonal
from orbitf._propagation.windows import batch
from orbitf._propagation.windows import driver as windowing
from orbitf._run.plan import windowing_of
from orbitf._segments import closed_form, dense, evaluation

YEAR = 365 * 86400.0
ISS = CASES["iss"]["state"]


def calls_of(owner, name, monkeypatch):
    calls, function = [], getattr(owner, name)

    def recorded(*arguments):
        calls.append((arguments, result := function(*arguments)))
        return result

    monkeypatch.setattr(owner, name, recorded)
    return calls


@pytest.mark.parametrize(
    ("model", "years", "most_windows"), [(J2(), 10, 40), (Zonal.earth(36), 2, 8)]
)
def test_a_long_span_takes_many_calls(model, years, most_windows, monkeypatch):
    calls = calls_of(windowing.Windowing, "advance", monkeypatch)
    alone = orbit_of(ISS).propagate(years * YEAR * u.s, model=model).r.value
    assert len(calls) > 2 and max(len(made.segments) for _, made in calls) <= most_windows

    in_batch, states = calls_of(batch, "_sample_some", monkeypatch), np.empty((1, 1, 6))
    request = model.default_tol, np.array([ISS]), np.array([[years * YEAR]]), None, states
    assert batch.sample(windowing_of(model, None, None), *request).all()
    assert len(in_batch) >= len(calls) and states[0, 0, :3].tolist() == alone.tolist()


def test_a_window_with_too_few_nodes_ends_a_call_but_not_the_run(monkeypatch):
    model, times = Zonal.earth(6), np.array([1e5, 1e7])
    orbits = [orbit_of(CASES[name]["state"]) for name in ("ecc", "molniya", "gto")]
    usual = [states_at(orbit.ephemeris(1e7 * u.s, model=model), times) for orbit in orbits]
    # Evenly spaced nodes need more than the first guess, which is for crowded ones.
    method = windowing_of(model, None, None).method._replace(numbers_per_call=1, crowding=0.0)
    monkeypatch.setattr(windowing_of(model, None, None), "method", method)
    for orbit, expected in zip(orbits, usual, strict=True):
        ephemeris = orbit.ephemeris(1e7 * u.s, model=model)
        assert ephemeris._motion.form.segments["nodes"].all()
        assert relative_errors(states_at(ephemeris, times), expected).max() < 1e-13


def test_a_large_window_gets_fewer_rows_in_a_call(monkeypatch):
    ephemeris = orbit_of(ISS).ephemeris(10 * u.day, M=1018, d=12)
    assert ephemeris._motion.form.segments["vectors"].max() <= 64
    calls = calls_of(evaluation, "evaluate", monkeypatch)
    ephemeris.rv(np.linspace(0, 1, 2000) * u.day)
    assert max(len(arguments[3]) for arguments, _ in calls) < 1500


def test_a_dense_grid_is_cut_into_calls(monkeypatch):
    ephemeris, seconds = orbit_of(ISS).ephemeris(1 * u.day), np.linspace(0, 86400, 10_003)
    whole = states_at(ephemeris, seconds)
    monkeypatch.setattr(closed_form, "_WORK_PER_CALL", 5000)
    calls = calls_of(dense, "evaluate", monkeypatch)
    assert relative_errors(states_at(ephemeris, seconds), whole).max() < 2e-15
    assert [len(arguments[7]) for arguments, _ in calls] == [5000, 5000]


def test_a_zonal_field_of_degree_360_follows_the_cartesian_equations():
    n = np.arange(361)
    j = np.random.default_rng(0).normal(size=361) * 1e-6 / np.maximum(n, 1) * (n >= 2)
    j[2], j[360] = J2().j2, 1e-4

    def rates(_, y):
        r = np.linalg.norm(y[:3])
        terms, sine = j * (RADIUS / r) ** n, y[2] / r
        slope = legendre.legval(sine, legendre.legder(terms))
        radial = legendre.legval(sine, terms * (n + 1)) + sine * slope - 1
        return [*y[3:], *(MU / r**2 * (radial * y[:3] / r - [0, 0, slope]))]

    state = [RADIUS + 150, 0, 0, 0, 4.0, 6.75]
    truth = solve_ivp(rates, (0, 60), state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    later = orbit_of(state).propagate(60 * u.s, model=Zonal(j[2:], J2().mu, J2().radius))
    assert later.r.value == pytest.approx(truth[:3], rel=0, abs=1e-9)
    j[360] = 0
    without = solve_ivp(rates, (0, 60), state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    assert np.linalg.norm(without[:3] - truth[:3]) > 1e-7
