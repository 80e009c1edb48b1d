"""The paper's two orbits in one window, at equal fictitious time, against Vern9."""

import json
from decimal import Decimal
from functools import cache
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

from orbitf import J2, InputError, Orbit, OrbitApproximation

pytestmark = pytest.mark.filterwarnings("error")
MU, RADIUS, J = 398600.44189, 6378.137, 1.08262668e-3


@cache
def reference(name):
    data = json.loads((Path(__file__).parents[2] / f"data/vern9/{name}_tau.json").read_text())
    orbit = Orbit.from_vectors(data["state"][:3] * u.km, data["state"][3:] * u.km / u.s)
    samples = np.array([[Decimal(text) for text in row] for row in data["samples"]])
    return orbit, data["tau"] * u.s / u.km, samples


def errors(name, M, d):
    """τ/P, the relative error of the position, and the error of the time."""
    orbit, tau, samples = reference(name)
    approximation = OrbitApproximation(orbit, M, d)
    r, _, t = approximation(tau)
    ours = np.vectorize(Decimal)(np.column_stack([r.value, t.value]))
    gap = (ours - samples).astype(float)
    position = np.linalg.norm(gap[:, :3], axis=1) / np.linalg.norm(r.value, axis=1)
    return (tau / approximation.period).to_value(u.one), position, np.abs(gap[:, 3])


def test_geostationary_8_8_holds_to_380_periods_and_then_grows_with_degree_nine():
    periods, error, time_error = errors("geo", 8, 8)
    assert error[periods <= 380].max() <= 5e-15
    assert time_error[periods <= 380].max() < 3e-8  # a few roundings of t
    late = periods > 500
    assert np.polyfit(np.log(periods[late]), np.log(error[late]), 1)[0] == pytest.approx(9, abs=0.5)


def test_geostationary_8_9_holds_to_500_periods():
    periods, error, _ = errors("geo", 8, 9)
    assert error[periods <= 500].max() <= 5e-15


def test_sixteen_modes_remove_the_plateau():
    (periods, coarse, _), (_, fine, _) = errors("geo", 8, 8), errors("geo", 16, 8)
    assert coarse[periods <= 250].max() > 2.5e-15
    assert fine[periods <= 250].max() < 3e-16


def test_eccentric_128_14_holds_to_35_periods():
    periods, error, _ = errors("ecc", 128, 14)
    assert error[periods <= 35].max() <= 2e-15


def energy(r, v):
    distance = np.linalg.norm(r, axis=-1)
    oblateness = J * (RADIUS / distance) ** 2 * (3 * (r[..., 2] / distance) ** 2 - 1) / 2
    return (v**2).sum(axis=-1) / 2 - MU / distance * (1 - oblateness)


def test_the_averaged_approximation_is_the_full_one_to_rounding():
    orbit, tau, _ = reference("geo")
    approximation = OrbitApproximation(orbit, 8, 8)
    tau = tau[11::12]
    averaged, full = approximation.averaged(tau), approximation(tau)
    drift = energy(averaged.r.value, averaged.v.value) / energy(orbit.r.value, orbit.v.value) - 1
    assert np.abs(drift[tau <= 380 * approximation.period]).max() < 4e-15
    assert np.linalg.norm(averaged.r - full.r, axis=1).max() < 1e-15 * np.linalg.norm(orbit.r)


def test_it_agrees_with_the_ephemeris_about_a_tilted_pole():
    orbit, model = reference("geo")[0], J2(pole="epoch")
    approximation = OrbitApproximation(orbit, 16, 8, model)
    r, v, t = approximation([[-0.3], [0.4]] * approximation.period)
    truth = orbit.ephemeris(1 * u.day, -1 * u.day, model).rv(t)
    assert u.allclose(r, truth[0], rtol=0, atol=2e-10 * u.km)
    assert u.allclose(v, truth[1], rtol=0, atol=2e-14 * u.km / u.s)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="open orbit"):
        OrbitApproximation(Orbit.from_vectors([7000, 0, 0] * u.km, [0, 12, 0] * u.km / u.s), 8, 8)
    with pytest.raises(InputError, match="tau needs units"):
        OrbitApproximation(reference("geo")[0], 8, 8)(1.0)
