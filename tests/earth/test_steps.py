"""The steps themselves: their matrices, the work that they take, and their loose tolerances."""

import astropy.units as u
import numba
import numpy as np
import pytest
from astropy.time import Time
from numpy.polynomial import chebyshev

import orbitf
from orbitf._models.air.atmospheres import MSIS
from orbitf._propagation.steps import transforms
from orbitf._propagation.steps.transforms import FOUR_ROWS, ROW

M2_KG = u.m**2 / u.kg
SOURCE, TARGET = 4 * ROW, 8 * ROW


def low_orbit(height=420, inclination=51.6, date="2019-03-01"):
    angles = [inclination, 40, 70, 10] * u.deg
    return orbitf.Orbit.from_classical((6378 + height) * u.km, 0.001, *angles, Time(date))


def step_lengths(ephemeris):
    return np.diff(ephemeris._motion.form.bounds)


def metres_between(a, b):
    return np.linalg.norm(a - b, axis=-1).max().to_value(u.m)


@numba.njit
def transformed(bases, nodes, end, scratch, series):
    basis = bases[transforms.basis_start(nodes) :]
    transforms.integrate(basis, nodes, scratch, SOURCE, FOUR_ROWS, TARGET)
    transforms.to_series(basis, nodes, scratch, SOURCE, FOUR_ROWS, series)
    transforms.quadrature(basis, nodes, end, scratch, TARGET + 4 * ROW)


@pytest.mark.parametrize("nodes", range(16, 129, 16))
@pytest.mark.parametrize("end", [1.0, 0.99995])
def test_the_folded_matrices_are_exact_for_polynomials(nodes, end):
    x = np.polynomial.legendre.leggauss(nodes)[0]
    series = np.random.default_rng(nodes).normal(size=(nodes, 4)) / (1 + np.arange(nodes)[:, None])
    scratch, found = np.zeros((13, ROW)), np.empty((4, nodes))
    scratch[4:8, :nodes] = values = chebyshev.chebval(x, series)
    transformed(transforms.bases(128), nodes, end, scratch.ravel(), found.ravel())
    integrals, weights = chebyshev.chebint(series, lbnd=-1), scratch[12, :nodes]
    assert found == pytest.approx(series.T, abs=2e-14)
    assert scratch[8:12, :nodes] == pytest.approx(chebyshev.chebval(x, integrals), abs=5e-15)
    assert values @ weights == pytest.approx(chebyshev.chebval(end, integrals), abs=5e-15)
    if end == 1:  # and for twice the degree
        assert x ** (2 * nodes - 2) @ weights == pytest.approx(2 / (2 * nodes - 1), rel=1e-12)


@pytest.mark.parametrize("tol", [1e-8, 1e-10, None])
def test_no_sliver_of_a_step_is_left_at_a_shadow_or_at_a_stop(tol):
    model = orbitf.EarthModel.precise(20, srp=0.02 * M2_KG, drag=orbitf.MSISDrag(0.01 * M2_KG))
    lengths = step_lengths(low_orbit().ephemeris(2 * u.day, model=model, tol=tol))
    assert np.count_nonzero(lengths < 4) <= 2  # a stop may fall near an edge by chance
    assert np.count_nonzero(lengths < 20) >= 60  # the penumbra, twice in a revolution


@pytest.mark.parametrize("degree", [8, 36])
def test_the_error_within_a_step_does_not_pass_to_the_next(degree):
    orbit, model = low_orbit(), orbitf.EarthModel(degree, degree)
    times = np.linspace(0, 7, 1000) * u.day
    loose, tight = (orbit.ephemeris(times[-1], model=model, tol=tol) for tol in (1e-7, None))
    assert metres_between(loose.rv(times)[0], tight.rv(times)[0]) < 1e-7 * 6.8e6
    assert metres_between(loose.rv(times[-1])[0], tight.rv(times[-1])[0]) < 0.02


def test_a_run_carried_on_day_by_day_inherits_no_error_from_its_series():
    orbit, model = low_orbit(), orbitf.EarthModel(36, 36)
    truth = orbit.propagate(7 * u.day, model)
    for _ in range(7):
        orbit = orbit.propagate(1 * u.day, model, 1e-7)
    assert metres_between(orbit.r, truth.r) < 0.01


@pytest.mark.parametrize(("height", "inclination"), [(380, 51.6), (520, 97.5), (450, 5)])
def test_a_month_of_air_takes_few_samples_and_stays_within_its_estimate(
    height, inclination, monkeypatch
):
    orbit, span = low_orbit(height, inclination, "2014-01-01"), 30 * u.day
    model = orbitf.EarthModel(8, 8, drag=orbitf.MSISDrag(0.01 * M2_KG))
    truth, vacuum = orbit.propagate(span, model), orbit.propagate(span, orbitf.EarthModel(8, 8))
    density, samples = MSIS._outputs, []
    monkeypatch.setattr(
        MSIS, "_outputs", lambda m, at: samples.append(at.mjd.size) or density(m, at)
    )
    ephemeris = orbit.ephemeris(span, model=model, tol=1e-9)
    error = metres_between(ephemeris.rv(span)[0], truth.r)
    assert sum(samples) < 33 * 8 * 30
    assert error < 2e-5 * metres_between(vacuum.r, truth.r)
    assert error < ephemeris.error_estimate(span).to_value(u.m)


@pytest.mark.parametrize(("degree", "tol"), [(20, 1e-7), (36, 1e-8), (70, 1e-9)])
def test_the_estimate_covers_a_field_that_a_quick_perigee_aliases(degree, tol):
    model, times = orbitf.EarthModel(degree, degree), np.linspace(0.2, 2, 7) * u.day
    for ecc, *angles in np.random.default_rng(degree).uniform(
        [0.3, 0, 0, 0], [0.8, 3, 6, 6], (12, 4)
    ):
        elements = 6700 / (1 - ecc) * u.km, ecc, *[*angles, 2] * u.rad
        orbit = orbitf.Orbit.from_classical(*elements, Time("2019-03-01"))
        loose, tight = (orbit.ephemeris(times[-1], model=model, tol=t) for t in (tol, None))
        error = np.linalg.norm(loose.rv(times)[0] - tight.rv(times)[0], axis=1)
        assert (error < loose.error_estimate(times)).all()


def test_a_brief_interval_of_strong_drag_has_its_own_density():
    orbit, drag = low_orbit(440, 102, "2001-11-14T21:13"), orbitf.MSISDrag(0.01 * M2_KG)
    for start in (7.3, 8.1, 9.4):
        edges = orbit.epoch + [start, start + 0.1] * u.h
        model = orbitf.EarthModel(4, 4, drag=drag.in_intervals(edges, [0.001, 0.3, 0.001] * M2_KG))
        loose, tight = (orbit.propagate(1 * u.day, model, tol).r for tol in (1e-9, None))
        assert metres_between(loose, tight) < 0.05


@pytest.mark.parametrize("tol", [1e-6, 1e-7])
def test_a_loose_tolerance_still_meets_the_drag_at_each_perigee(tol):
    model, day, errors = orbitf.EarthModel(2, 0, drag=orbitf.MSISDrag(0.02 * M2_KG)), 1 * u.day, []
    for ecc, *angles in np.random.default_rng(3).uniform([0.2, 0, 0, 1], [0.6, 3, 6, 5], (8, 4)):
        elements = 6580 / (1 - ecc) * u.km, ecc, *[1, *angles] * u.rad
        orbit = orbitf.Orbit.from_classical(*elements, Time("2019-03-01"))
        errors.append(metres_between(*(orbit.propagate(day, model, t).r for t in (tol, None))))
    assert max(errors) < 5


def test_a_perigee_between_two_samples_of_the_density_is_not_taken_for_thin_air():
    r, v = [5367.928817, 4300.944585, 7932.546250], [-3.326647499, -5.976128915, 1.073697417]
    epoch = Time(2454631.0, -0.381038, format="jd", scale="tt")
    orbit = orbitf.Orbit.from_vectors(r * u.km, v * u.km / u.s, epoch)
    model = orbitf.EarthModel(0, 0, drag=orbitf.MSISDrag(0.004 * M2_KG))
    assert metres_between(*(orbit.propagate(29 * u.h, model, t).r for t in (1e-9, None))) < 0.5
