"""The spacecraft, the epoch, priors and consider parameters of a fit."""

import json

import astropy.units as u
import numpy as np
import pytest
from fit_support import EPOCH, PER_KG, fixes, orbit_with, positions_km, table_of
from threadpoolctl import threadpool_info, threadpool_limits

import orbitf
from orbitf import EarthModel, ExponentialDrag, FiniteBurn, InputError, Spacecraft, fit
from orbitf._measurements.positions import Position

LOW, ARC = orbit_with(), np.arange(0.0, 10801, 120)
BURN = FiniteBurn(20 * u.min, 5 * u.min, thrust=[2, 0, 0] * u.N, isp=220 * u.s, axes="TNW")
CRAFT = Spacecraft(mass=150 * u.kg)


def with_drag(value):
    return EarthModel(2, 0, sun=False, moon=False, drag=ExponentialDrag(value * PER_KG))


@pytest.mark.parametrize("given", [{"spacecraft": CRAFT}, {"mass": 150 * u.kg}])
def test_a_fit_across_a_known_thrust(given):
    track = fixes(LOW.replace(spacecraft=CRAFT, maneuvers=[BURN]), ARC)
    assert fit(track, maneuvers=[BURN], **given).rms < 0.1 * u.mm
    with pytest.raises(InputError, match="mass"):
        fit(track, maneuvers=[BURN])


def test_the_epoch_at_the_end_gives_the_same_motion_and_covariance():
    real = LOW.replace(spacecraft=CRAFT, maneuvers=[BURN])
    track, model = fixes(real, ARC, noise_m=2.0, model=with_drag(0.02)), with_drag(0.01)
    first, last = (
        fit(track, model, "drag", maneuvers=[BURN], spacecraft=CRAFT, epoch=epoch)
        for epoch in ("start", "stop")
    )
    assert abs(last.orbit.epoch - EPOCH - 3 * u.h) < 1 * u.ns and last.seconds[-1] == 0
    assert last.orbit.spacecraft.mass < CRAFT.mass
    when = EPOCH + 5 * u.h
    one, other = (each.orbit.ephemeris(when, model=each.model) for each in (first, last))
    assert np.linalg.norm(one.rv(when)[0] - other.rv(when)[0]) < 0.1 * u.mm
    np.testing.assert_allclose(one.covariance(when), other.covariance(when), rtol=1e-5)
    np.testing.assert_allclose(last.covariance, last.orbit.uncertainty.matrix, rtol=1e-5)
    assert abs(last.ephemeris().start - EPOCH) < 1 * u.ns
    assert abs(last.ephemeris(1 * u.h).stop - EPOCH - 4 * u.h) < 1 * u.ns


def test_the_quick_partials_by_drag_intervals_are_the_plain_ones():
    """Any manoeuvre makes the fit take each interval as a parameter of its own."""
    model, nothing = with_drag(0.02), orbitf.Impulse(5 * u.h, [0, 0, 0] * u.m / u.s, "RTN")
    track, guess = fixes(LOW, ARC, noise_m=0.01, model=model), LOW.propagate(80 * u.min, model)
    quick, plain = (
        fit(track, model, "drag", drag_interval=45 * u.min, guess=guess, maneuvers=known)
        for known in ([], [nothing])
    )
    assert (
        len(quick.parameters) == 4
        and quick.model.describe().keys() == plain.model.describe().keys()
    )
    assert quick.parameters == pytest.approx(plain.parameters, rel=1e-4)
    np.testing.assert_allclose(np.diag(quick.covariance), np.diag(plain.covariance), rtol=1e-3)


@pytest.mark.parametrize("sigma", [2 * u.m, None])
def test_a_prior_joins_the_estimate_as_one_more_measurement(sigma):
    track = fixes(LOW, ARC, noise_m=2.0, model=with_drag(0.02))
    free = fit(track, with_drag(0.0197), "drag", sigma=sigma)
    value, spread = free.parameters["drag"], free.sigmas["drag"]
    tied = fit(track, with_drag(0.0197), "drag", sigma=sigma, prior={"drag": spread * PER_KG})
    assert tied.parameters["drag"] == pytest.approx((value + 0.0197) / 2, abs=0.1 * spread)
    assert tied.sigmas["drag"] == pytest.approx(spread / np.sqrt(2), rel=0.02)


def test_two_halves_in_turn_give_the_fit_of_the_whole():
    r = positions_km(LOW, ARC, noise_m=2.0)
    whole = fit(table_of(r, ARC), sigma=2 * u.m, epoch="stop")
    early = fit(table_of(r[:45], ARC[:45]), sigma=2 * u.m, epoch="stop").orbit
    late = fit(
        table_of(r[45:], ARC[45:]), sigma=2 * u.m, guess=early, prior={"state": True}, epoch="stop"
    )
    assert np.linalg.norm(late.orbit.r - whole.orbit.r) < 5 * u.cm
    np.testing.assert_allclose(np.diag(late.covariance), np.diag(whole.covariance), rtol=1e-3)


def test_a_considered_parameter_adds_the_error_that_it_would_cause():
    model, later = with_drag(0.02), EPOCH + 6 * u.h
    track = fixes(LOW, ARC, model=with_drag(0.021))  # one standard deviation more
    with pytest.warns(orbitf.AccuracyWarning, match="times what sigma states"):
        result = fit(track, model, sigma=1 * u.mm, consider={"drag": 0.001})
    assert result.parameters == {} and result.model.parameters["drag"] == 0.02
    motion = result.orbit.ephemeris(later, model=model)
    error = motion.rv(later)[0] - LOW.propagate(later, with_drag(0.021)).r
    expected = np.outer(error.value, error.value)
    assert np.abs(motion.covariance(later)[:3, :3] - expected).max() < 0.01 * expected.max()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prior": {"drag": 1.0}}, "not solved for"),
        ({"solve_for": "drag", "consider": {"drag": 1.0}}, "both solved for and considered"),
        ({"consider": {"drag": 0}}, "above zero"),
        ({"consider": {"drag": 1 * u.m}}, "cannot be converted"),
        ({"prior": {"state": True}}, "needs a guess"),
        ({"epoch": "middle"}, "epoch must be"),
        ({"guess": "a.opm"}, "must be an Orbit"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        fit(fixes(LOW, ARC), with_drag(0.02), **keywords)


def test_the_time_scale_stays_visible_in_pandas(tmp_path):
    frames = {}
    for scale in ("GPS", "TAI"):
        path = tmp_path / f"{scale}.oem"
        orbitf.write_ephemeris(LOW.ephemeris(1 * u.h), path, step=1 * u.min, time_scale=scale)
        result = fit(path)
        frames[scale] = result.to_table().to_pandas().iloc[0]
        assert str(result.to_pandas().index[0]) == "2024-03-01 00:00:00+00:00"
    assert str(frames["GPS"]["time"]) == "2024-03-01 00:00:00"
    assert (str(frames["TAI"]["time"]), frames["TAI"]["time_scale"]) == (
        "2024-03-01 00:00:37",
        "TAI",
    )


def test_linear_algebra_runs_on_one_thread_within_a_fit():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}

    seen = []

    class Watched(Position):
        def _misses(self, at, with_partials):
            seen.append(threads())
            return super()._misses(at, with_partials)

    with threadpool_limits(2, "blas"):
        before = threads()
        fit(Watched(EPOCH + ARC * u.s, positions_km(LOW, ARC) * u.km))
        assert threads() == before
    assert seen and all(each <= {1} for each in seen)


def test_the_command_takes_an_epoch_priors_and_consider_parameters(command):
    orbitf.write_ephemeris(fixes(LOW, ARC, noise_m=2.0, model=with_drag(0.02)), "a.csv")
    line = "fit a.csv --model earth --degree 2 --order 0 --no-sun --no-moon --drag 0.02 --json"
    plain = json.loads(command(f"{line} --epoch stop").out)
    wider = json.loads(command(f"{line} --epoch 3h --consider drag=0.005").out)
    assert plain["epoch"] == wider["epoch"] == "2024-03-01T03:00:00.000000000"
    assert np.trace(wider["covariance"]) > 10 * np.trace(plain["covariance"])
    tied = json.loads(command(f"{line} --solve-for drag --prior drag=1e-6").out)
    assert tied["sigmas"]["drag"] == pytest.approx(1e-6, rel=0.01)


def test_a_sigma_that_was_meant_in_km_is_named(command):
    orbitf.write_ephemeris(fixes(LOW, ARC, noise_m=2.0), "a.csv")
    assert "--sigma is in metres" in command("fit a.csv --sigma 0.002").err
    assert "sigma" not in command("fit a.csv --sigma 0.002km").err
