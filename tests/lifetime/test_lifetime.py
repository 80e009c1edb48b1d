import io
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from lifetime_support import M2_PER_KG, RADIUS, direct_life, in_msis, in_plain_air, orbit_of

import orbitf
from orbitf import InputError, lifetime

LOW, QUIET = orbit_of(380, 390, 51), {"progress": False, "workers": 1}


@pytest.mark.parametrize(("heights", "ballistic"), [((230, 1500), 0.2)])
def test_a_life_in_real_weather_is_the_direct_one(heights, ballistic):
    orbit, model = orbit_of(*heights, 51), in_msis(ballistic)
    life = lifetime(orbit, model, **QUIET)
    assert abs(life.duration / direct_life(orbit, model) - 1) < 0.005
    assert abs(life.time - orbit.epoch - life.duration) < 1 * u.ms
    assert u.allclose(life.time_in_leo, life.duration)
    assert (life.time_in_geo.value, len(life.durations), life.is_chaotic) == (0, 0, False)


def test_the_air_is_met_again_when_the_moon_brings_a_high_perigee_down():
    """It shortens this life by two weeks. An averaged run asks for it at every height."""
    orbit, model = orbit_of(6100, 90_000, 80, argp=50), in_msis(2.0)
    with pytest.warns(orbitf.OrbitfWarning):
        life = lifetime(orbit, model, **QUIET)
        with pytest.raises(orbitf.ImpactError) as impact:
            orbit.averaged(10 * u.yr, model)
    assert abs(life.time - impact.value.time) < 2 * u.day


def test_a_life_in_an_isothermal_atmosphere_has_a_closed_form():
    scale, density, ballistic = 50.0, 1e-12, 0.05

    def air(utc, latitude, longitude, height):
        return density * np.exp((500 - np.maximum(height, 150)) / scale)

    model = orbitf.EarthModel(
        0, 0, False, False, drag=orbitf.DensityDrag(ballistic * M2_PER_KG, air)
    )
    a, mu = np.linspace(RADIUS + 150, RADIUS + 500, 4001), model.mu_km3_s2
    wind = (1 - 7.292115e-5 * np.sqrt(a**3 / mu)) ** 2
    rate = 1e3 * ballistic * air(0, 0, 0, a - RADIUS) * np.sqrt(mu * a) * wind
    seconds = np.sum(np.diff(a) * (1 / rate[1:] + 1 / rate[:-1]) / 2)
    life = lifetime(orbit_of(500, 500, 0, "2000-01-01"), model, **QUIET)
    assert life.duration.to_value(u.s) == pytest.approx(seconds, rel=3e-3)


def test_the_time_in_the_protected_regions_is_that_of_the_direct_run():
    orbit, model, span = orbit_of(500, 37000, 17, argp=60), orbitf.J2(), 200 * u.day
    life = lifetime(orbit, model.with_forces(orbitf.ExponentialDrag(1e-9 * M2_PER_KG)), limit=span)
    r = orbit.ephemeris(span, model=model).rv(np.linspace(0, 1, 400_000) * span)[0].value
    distance = np.linalg.norm(r, axis=1)
    in_geo = (np.abs(distance - 42164) < 200) & (
        np.abs(r[:, 2]) < distance * np.sin(np.radians(15))
    )
    assert life.time_in_leo.value == pytest.approx(
        200 * np.mean(distance < RADIUS + 2000), rel=0.01
    )
    assert life.time_in_geo.value == pytest.approx(200 * np.mean(in_geo), rel=0.02)
    assert (life.duration, life.time) == (np.inf * u.day, None)


def test_samples_have_the_stated_spread_on_any_workers():
    model, errors = in_plain_air(0.02), {"density_error": 0.16, "ballistic_error": 0.12}
    life = lifetime(LOW, model, 20, 5, **errors, **QUIET)
    logarithms = np.log(life.durations / life.duration).value
    assert (logarithms.mean(), logarithms.std()) == pytest.approx((0, 0.2), abs=0.025)
    with ThreadPoolExecutor(2) as pool:
        again = lifetime(LOW, model, 20, 5, **errors, executor=pool)
    assert (again.durations == life.durations).all()
    assert life.probability(life.percentile(50)) == 0.5


def test_samples_draw_the_sun_only_after_the_observations():
    def spread(weather):
        exact = {"density_error": 0, "ballistic_error": 0}
        ends = lifetime(LOW, in_msis(0.01, weather), 4, **exact, **QUIET).durations
        return float(np.ptp(ends) / ends.mean())

    assert spread(None) < 0.02
    with pytest.warns(orbitf.ExtrapolationWarning, match="not known after 2011-12-31"):
        assert spread(orbitf.SolarActivity(known_until="2011-12-31")) > 0.1


def test_samples_take_the_covariance_of_the_start():
    unsure = LOW.with_covariance(np.diag([100, 0, 0, 0, 0, 0]), "RTN")
    ends = lifetime(unsure, in_plain_air(0.02), 6, density_error=0, ballistic_error=0, **QUIET)
    assert np.log(ends.durations.value).std() > 0.1


def test_samples_take_the_uncertainty_of_the_drag():
    unsure = LOW.with_covariance(np.zeros((6, 6)), parameters={"drag": 0.002})
    life = lifetime(unsure, in_plain_air(0.02), 24, density_error=0, ballistic_error=0, **QUIET)
    assert np.log(life.durations.value).std() == pytest.approx(0.1, rel=0.35)


def test_of_a_fit_only_the_satellites_coefficients_are_kept():
    pytest.importorskip("pymsis")
    edges = Time(["2012-01-01T06:00"])
    drag = orbitf.MSISDrag(1 * M2_PER_KG).in_intervals(edges, [0.01, 0.03] * M2_PER_KG)
    forces = [drag, orbitf.Empirical(along_track=1e-6)]
    fitted = LOW.replace(model=orbitf.EarthModel(20, 20, tides="solid", forces=forces))
    with pytest.warns(orbitf.AssumptionWarning, match="without its empirical"):
        life = lifetime(fitted, **QUIET)
    usual = orbitf.EarthModel(drag=orbitf.MSISDrag(0.02 * M2_PER_KG))
    assert life.duration == lifetime(LOW, usual, **QUIET).duration


def test_a_drag_that_was_fitted_without_weather_is_warned_of():
    with pytest.warns(orbitf.OrbitfWarning) as said:
        lifetime(LOW.replace(model=in_plain_air(0.005)), **QUIET)
    assert any("knows no solar cycle" in str(each.message) for each in said)


def test_the_limit_is_cut_where_the_kernel_ends():
    pytest.importorskip("skyfield_data")
    orbit, model = orbit_of(3000, 3000, 50, "2053-01-01"), orbitf.EarthModel(2, 0, kernel="DE421")
    with pytest.warns(orbitf.RunWarning, match="limit is cut"):
        life = lifetime(orbit, model, **QUIET)
    assert life.limit.to_value(u.day) == pytest.approx(281, abs=0.01)  # to 9 October
    with pytest.raises(InputError, match="DE421"):
        orbitf.disposal(orbit, model, within=5 * u.yr)


def test_samples_that_stay_up_leave_the_band_open():
    life = lifetime(LOW, in_plain_air(0.02), 8, limit=150 * u.day, **QUIET)
    assert 0 < np.isinf(life.durations).sum() < 8
    assert np.isinf(life.percentile([5, 95])).tolist() == [False, True]
    report = json.loads(life.to_json())
    assert report["percentiles"]["95"] == {"days": None, "date": None}
    assert report["rules"]["25_years"]["probability"] is None
    with pytest.raises(InputError, match="outlast the limit"):
        life.probability(5 * u.yr)
    assert len(life.plot().collections) == 2


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_the_drag_from_bstar_gives_back_the_one_that_made_the_tle():
    model = in_msis(0.02)
    tle = orbitf.tle_from(orbit_of(480, 490, 51, "2009-01-01").ephemeris(4 * u.day, model=model))
    (orbit,) = orbitf.read_orbits(io.StringIO("\n".join(tle.tle.lines())))
    with pytest.warns(orbitf.AssumptionWarning, match="fall as fast"):
        life = lifetime(orbit, limit=10 * u.day)
    assert life.model.parameters["drag"] == pytest.approx(0.02, rel=0.2)
    assert orbit.spacecraft.ballistic.value < 0.004


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_real_reentries_lie_in_their_bands():
    path = Path(__file__).parents[3] / "shared" / "bodies" / "decays.json"
    if not path.exists():
        pytest.skip("the real re-entries are absent")
    for entry in json.loads(path.read_text())["decays"][:1]:
        (orbit,) = orbitf.read_orbits(io.StringIO("\n".join(entry["tle"])))
        model = in_msis(entry["cd"] * entry["area_m2"] / entry["mass_kg"])
        life = lifetime(orbit, model, 10, **QUIET)
        assert life.duration.value == pytest.approx(entry["direct_days"], rel=0.005)
        assert life.durations.min() < entry["true_days"] * u.day < life.durations.max()


def test_a_chaotic_transfer_orbit_is_named():
    model = orbitf.EarthModel(2, 0, drag=orbitf.ExponentialDrag(0.05 * M2_PER_KG))
    chaos = pytest.warns(orbitf.AccuracyWarning, match="chaotic")
    with pytest.warns(orbitf.ModelWarning, match="no sunlight"), chaos:
        life = lifetime(orbit_of(250, 35786, 7, argp=130), model, limit=10 * u.yr, **QUIET)
    assert life.is_chaotic
    assert "trust only the band" in str(life)


@pytest.mark.parametrize("by", ["height", "area", "burn"])
def test_a_disposal_just_meets_its_rule_in_the_direct_run(by):
    found = orbitf.disposal(LOW, in_plain_air(0.02), by, 50 * u.day, **QUIET)
    changed = found.lifetime
    life = direct_life(changed.orbit, changed.model, maneuvers=found.maneuvers)
    assert life.value == pytest.approx(49.85, abs=0.25)
    assert found.value.unit == {"height": u.km, "area": M2_PER_KG, "burn": u.m / u.s}[by]
    assert f"{found.value:.4g}" in str(found).splitlines()[0]


def test_a_disposal_with_a_probability_and_a_mass():
    model, rule = in_plain_air(0.02), {"within": 50 * u.day, "mass": 11 * u.kg, **QUIET}
    found = orbitf.disposal(LOW, model, "area", probability=0.75, samples=4, **rule)
    assert found.lifetime.probability(50 * u.day) == 0.75
    assert found.value.to_value(u.m**2) == pytest.approx(
        5 * found.lifetime.model.parameters["drag"]
    )
    assert "takes no burn" in str(orbitf.disposal(LOW, model, within=1 * u.yr, **QUIET))


def test_a_catalogue_takes_each_spacecraft_and_survives_a_failure():
    crafts = [orbitf.Spacecraft(m * u.kg, 1 * u.m**2, 2.0) for m in (50, 100)]
    orbits = [*(LOW.replace(spacecraft=craft) for craft in crafts), LOW]
    model = in_msis(0)
    light, heavy, bare = orbitf.lifetime_many(orbits, model, parameters="spacecraft", workers=2)
    assert light.duration == lifetime(LOW, in_msis(0.04), **QUIET).duration < heavy.duration
    assert "has no area and mass" in str(bare)


def test_a_low_orbit_without_drag_is_warned_of():
    with pytest.warns(orbitf.ModelWarning, match="has no drag"):
        assert lifetime(LOW, orbitf.J2()).time is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lifetime([LOW], orbitf.J2()), "starts from an Orbit"),
        (lambda: lifetime(LOW, orbitf.SGP4()), "SGP4"),
        (lambda: lifetime(LOW, orbitf.J2(), samples=-1), "samples"),
        (lambda: lifetime(LOW, orbitf.J2(), limit=25), "limit"),
        (lambda: lifetime(LOW, orbitf.J2(), 5, density_error=15), "0.15 for 15%"),
        (lambda: orbitf.disposal(LOW, orbitf.J2(), "sail"), "by must be"),
        (lambda: orbitf.disposal(LOW, orbitf.J2(), "area"), "through the drag"),
        (lambda: orbitf.disposal(LOW, orbitf.J2(), probability=90), "between 0 and 1"),
        (lambda: orbitf.disposal(LOW, orbitf.J2(), probability=0.99), "needs 100 samples"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
