import warnings

import astropy.units as u
import numpy as np
import pytest
from fit_support import DAY, EPOCH, PER_KG, fixes, orbit_with, positions_km, rms, table_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.stats import chi2

from orbitf import (
    ECOM,
    J2,
    AccuracyError,
    EarthModel,
    Empirical,
    ExponentialDrag,
    Impulse,
    InputError,
    Orbit,
    OrbitfWarning,
    Spacecraft,
    TwoBody,
    fit,
    fit_many,
)

pytestmark = pytest.mark.filterwarnings("error::orbitf.OrbitfWarning")
LOW, GPS = orbit_with(), orbit_with(26560, 0.01, 55)
HALF_DAY = DAY[:145]


def with_drag(value):
    return EarthModel(4, 4, drag=ExponentialDrag(value * PER_KG))


@settings(max_examples=25)
@given(
    perigee=st.floats(6700, 42000),
    ecc=st.sampled_from([0, 0.01, 0.3, 0.74, 0.9, 1.5]),
    inc=st.sampled_from([0, 28.5, 90, 98, 180]),
    anomaly=st.floats(-100, 100),
    step=st.sampled_from([10.0, 300.0, 1800.0]),
)
def test_needs_no_first_guess(perigee, ecc, inc, anomaly, step):
    orbit = orbit_with(perigee / (1 - ecc), ecc, inc, anomaly)
    result = fit(fixes(orbit, np.arange(40) * step))
    assert result.rms < 1 * u.mm
    assert result.orbit.state_km == pytest.approx(orbit.state_km, abs=1e-6)
    assert result.propagations <= 10


def test_agrees_with_scipys_least_squares():
    seconds = DAY[:40]
    r = positions_km(LOW, seconds, noise_m=5)
    result = fit(table_of(r, seconds), sigma=5 * u.m)
    scales = np.repeat([1e-3, 1e-6], 3)

    def misses(offset):
        state = LOW.state_km + offset * scales
        orbit = Orbit.from_vectors(state[:3] * u.km, state[3:] * u.km / u.s, EPOCH)
        return (positions_km(orbit, seconds) - r).ravel() / 5e-3

    theirs = least_squares(misses, np.ones(6), "3-point", diff_step=0.1)
    covariance = np.linalg.inv(theirs.jac.T @ theirs.jac) * np.outer(scales, scales)
    sigmas = np.sqrt(np.diag(covariance))
    assert np.abs((result.orbit.state_km - LOW.state_km - theirs.x * scales) / sigmas).max() < 0.1
    assert np.abs((result.covariance - covariance) / np.outer(sigmas, sigmas)).max() < 1e-4
    assert result.rms.to_value(u.m) == pytest.approx(5 * rms(theirs.fun.reshape(-1, 3)), rel=1e-4)


def test_the_covariance_holds_the_errors():
    seconds, squares = DAY[:30], []
    for seed in range(40):
        result = fit(fixes(LOW, seconds, 3, seed))
        error = result.orbit.state_km - LOW.state_km
        squares.append(error @ np.linalg.solve(result.orbit.covariance, error))
    assert chi2.ppf(0.001, 240) < sum(squares) < chi2.ppf(0.999, 240)


def test_residuals_are_given_less_fitted_along_r_t_and_n():
    r, v = np.hsplit(LOW.ephemeris(1 * u.day).states_km(DAY), 2)
    normal = np.cross(r[100], v[100])
    axes = np.array([r[100], np.cross(normal, r[100]), normal])
    r[100] += [0.1, 0.2, -0.3] @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    result = fit(table_of(r), reject=True)
    assert result.residuals[100].to_value(u.m) == pytest.approx([100, 200, -300], abs=1e-4)
    assert result.rms.to_value(u.m) == pytest.approx(np.sqrt(140000 / len(DAY)))
    assert result.to_table()["rejected"][100]


def test_twenty_positions_rounded_to_a_metre():
    seconds = np.arange(20) * 10.0
    result = fit(table_of(positions_km(LOW, seconds).round(3), seconds))
    error = result.orbit.state_km - LOW.state_km
    assert np.linalg.norm(error[:3]) < 5e-4
    assert np.linalg.norm(error[3:]) < 5e-6


def test_recovers_drag_and_empirical_terms():
    truth = with_drag(0.03).with_forces(Empirical(along_sin=2e-7, cross_cos=-3e-7))
    result = fit(fixes(LOW, HALF_DAY, model=truth), EarthModel(4, 4), ["drag", "once_per_rev"])
    terms = {"along_sin": 2e-7, "along_cos": 0, "cross_sin": 0, "cross_cos": -3e-7}
    assert result.parameters.pop("drag") == pytest.approx(0.03, rel=1e-6)
    assert result.parameters == pytest.approx(terms, abs=1e-12)
    state = result.orbit.replace(uncertainty=None)
    ahead = state.propagate(1 * u.day, result.model).r - LOW.propagate(1 * u.day, truth).r
    assert np.linalg.norm(ahead) < 1 * u.cm


def test_recovers_ecom_through_the_full_orientation():
    force = ECOM(d0=-1e-7, y0=7e-10, b_sin=2e-9, d4_cos=1e-9)
    model = EarthModel(4, 4, subdaily=True)
    r, _ = GPS.ephemeris(1 * u.day, model=model.with_forces(force)).rv(DAY * u.s, frame="ITRF")
    result = fit(table_of(r.to_value(u.km), frame="ITRF"), model, "ecom9")
    assert result.rms < 0.1 * u.mm
    assert result.parameters == pytest.approx(model.with_forces(force).parameters, abs=1e-12)


def test_drag_in_intervals():
    drag = ExponentialDrag(0.01 * PER_KG).in_intervals(EPOCH + [4, 8] * u.h)
    values = {"drag[0]": 0.01, "drag[1]": 0.03, "drag[2]": 0.02}
    track = fixes(LOW, HALF_DAY, model=EarthModel(4, 4, drag=drag).with_parameters(**values))
    result = fit(track, with_drag(0.02), "drag", drag_interval=4 * u.h)
    assert result.parameters == pytest.approx(values, rel=1e-5)


def test_weights_start_and_stop():
    r, sigma = positions_km(LOW), np.full(len(DAY), 0.01)
    r[::2] += np.random.default_rng(0).normal(size=r[::2].shape)
    sigma[::2] = 1000
    result = fit(table_of(r), start=EPOCH + 2 * u.h, stop=7 * u.h, sigma=sigma * u.m)
    assert len(result.times) == 61
    assert abs(result.orbit.epoch - EPOCH - 2 * u.h) < 1 * u.us
    assert np.linalg.norm(result.orbit.r - LOW.propagate(2 * u.h).r) < 0.01 * u.mm


def test_one_state_with_its_velocity():
    track = table_of(LOW.state_km[None, :3], DAY[:1], v=LOW.v[None])
    result = fit(track, sigma=2 * u.m, sigma_v=3 * u.mm / u.s)
    assert result.covariance == pytest.approx(np.diag([4e-6] * 3 + [9e-12] * 3), abs=1e-16)


def test_about_another_body():
    mars = J2.of("MARS")
    orbit = Orbit.from_vectors(
        [3800, 0, 0] * u.km, [0, 2.4, 2.4] * u.km / u.s, EPOCH, center="MARS"
    )
    result = fit(orbit.ephemeris(6 * u.h, model=mars), mars)
    assert result.rms < 0.01 * u.mm
    with pytest.raises(InputError, match="only about the Earth"):
        fit(result.ephemeris(), mars, "drag")


def test_outliers_are_named_or_rejected():
    r, rows = positions_km(LOW, noise_m=1), [0, 5, 100, 101, 288]
    r[rows] += [[50, 0, 0], [0, 3000, 0], [0.1, 0, 0], [0, 0.2, 0], [0, 0, 0.03]]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fit(table_of(r))
    assert any("of the 289 positions lie far" in str(each.message) for each in said)
    result = fit(table_of(r), reject=True)
    assert np.flatnonzero(result.rejected).tolist() == rows
    assert result.rms_kept.to_value(u.m) == pytest.approx(np.sqrt(3), rel=0.1)


@pytest.mark.parametrize(
    ("unknowns", "name", "cause"),
    [("drag", "drag", "too little effect"), ("srp,ecom5", "srp|d0", "acts like")],
)
def test_names_what_the_data_cannot_determine(unknowns, name, cause):
    model = EarthModel(4, 4, srp=0.02 * PER_KG)
    with pytest.warns(OrbitfWarning, match=f"cannot determine ({name}): it .*{cause}"):
        result = fit(fixes(GPS, noise_m=0.05, model=model), model, unknowns)
    assert len(result.undetermined) == 1
    assert len(result.covariance) == 6 + len(result.parameters) - 1


@pytest.mark.parametrize("dv", [[0, 0.02, 0], [0.3, 0, 0], [0, 0, 1]])
def test_finds_a_manoeuvre(dv):
    burn = Impulse(EPOCH + 50000 * u.s, dv * u.m / u.s, "RTN")
    track = fixes(LOW, noise_m=1, maneuvers=[burn])
    with pytest.warns(OrbitfWarning, match=r"likely manoeuvre .* near 2024-03-01T13:5"):
        result = fit(track)
    (found,) = result.likely_maneuvers
    assert f"{found.dv[1].to_value(u.m / u.s):.3g}, " in str(result)
    assert abs(found.when - burn.when) < 60 * u.s
    assert np.linalg.norm(found.dv - burn.dv) < 0.15 * np.linalg.norm(burn.dv)
    assert fit(track, maneuvers=[burn]).rms < 2 * u.m


@pytest.mark.parametrize("orbit", [LOW, GPS], ids=["low", "gps"])
def test_a_missing_force_is_no_manoeuvre(orbit):
    track = fixes(orbit, DAY[::3], model=EarthModel(srp=0.02 * PER_KG))
    assert not fit(track, J2()).likely_maneuvers


def test_says_when_the_stated_noise_is_too_small():
    with pytest.warns(OrbitfWarning, match="times what sigma states"):
        fit(fixes(LOW, HALF_DAY, 10), sigma=1 * u.m)


def test_converges_over_weeks_in_spite_of_a_reboost():
    burn = Impulse(2 * u.day, [0, 2, 0] * u.m / u.s, "RTN")
    with pytest.warns(OrbitfWarning) as said:
        result = fit(fixes(LOW, DAY * 15, maneuvers=[burn]))
    assert result.propagations < 20
    assert any("The best orbit misses" in str(each.message) for each in said)
    assert abs(result.likely_maneuvers[0].when - EPOCH - 2 * u.day) < 10 * u.min


def test_says_that_it_does_not_converge():
    r = positions_km(LOW)[:60]
    r[30:] *= 3
    with pytest.raises(AccuracyError, match="does not converge"):
        fit(table_of(r, DAY[:60]))


def test_a_fitted_coefficient_supersedes_the_spacecrafts():
    craft = Spacecraft(mass=100 * u.kg, drag_area=1 * u.m**2, drag_coefficient=2.2)
    motion = LOW.replace(spacecraft=craft).ephemeris(3 * u.h, model=with_drag(0.022))
    result = fit(motion, with_drag(0.01), "drag")
    assert result.parameters["drag"] == pytest.approx(0.022, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (2, {}, "at 2 times"),
        (9, {"solve_for": ["lift"]}, "Cannot solve for 'lift'"),
        (9, {"sigma": 1.0}, "sigma"),
        (9, {"sigma": np.ones(5) * u.m}, "shape"),
        (9, {"sigma": 0 * u.m}, "above zero"),
        (9, {"sigma": 1 * u.m, "sigma_v": 1 * u.m / u.s}, "no velocities"),
        (9, {"reject": 1}, "good positions"),
        (9, {"start": 2 * u.day}, "no positions between"),
        (9, {"drag_interval": 1 * u.h}, "Solve for drag"),
        (9, {"model": TwoBody(radius=7000 * u.km)}, "underground"),
    ],
)
def test_refusals(rows, settings, message):
    with pytest.raises(InputError, match=message):
        fit(fixes(LOW, DAY[:rows]), **settings)


def test_one_failure_does_not_stop_the_others():
    first, failed, last = fit_many([fixes(LOW), fixes(LOW, DAY[:2]), fixes(GPS)], workers=2)
    assert isinstance(failed, InputError)
    assert first.orbit.state_km == pytest.approx(LOW.state_km, abs=1e-7)
    assert last.orbit.state_km == pytest.approx(GPS.state_km, abs=1e-7)
