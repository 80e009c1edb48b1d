"""Simulated tracking: through files, against trajectories, and fitted."""

import json
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf import InputError, Station, fit, residuals, simulate_measurements
from validation.tracking.linking import outcome, tracked

EPOCH = Time("2024-03-01")
ORBIT = orbitf.Orbit.from_classical(7400 * u.km, 0.01, *[60, 20, 40, 30] * u.deg, EPOCH, name="SAT")
STATIONS = [
    Station("North", 52.5 * u.deg, 6.25 * u.deg, 40.5 * u.m),
    Station("South", -29 * u.deg, 115.5 * u.deg, 240 * u.m),
]
NOISE = {
    "range": 2 * u.m,
    "range_rate": 1 * u.cm / u.s,
    "azel": 0.01 * u.deg,
    "radec": 2 * u.arcsec,
}


@pytest.fixture(scope="module")
def truth():
    return ORBIT.ephemeris(1 * u.day)


def simulated(truth, *kinds, **options):
    return simulate_measurements(truth, STATIONS, {kind: NOISE[kind] for kind in kinds}, **options)


def squared_distance(result, truth):
    error = result.orbit.state_km - truth.orbit_at(result.orbit.epoch).state_km
    return error @ np.linalg.solve(result.covariance[:6, :6], error)


def off(km):
    return orbitf.Orbit.from_vectors(ORBIT.r + km * u.km, ORBIT.v + km * u.m / u.s, EPOCH)


@pytest.mark.parametrize("kind", NOISE)
def test_each_kind_gives_the_orbit_within_its_covariance(truth, kind):
    guess = off(np.array([6, -6, 5])) if "range" in kind else None
    result = fit(simulated(truth, kind), guess=guess)
    assert squared_distance(result, truth) < 22  # 1 in 1,000 for six unknowns
    assert 0.8 < result.rms / NOISE[kind] < 1.2 and result.propagations <= 10


def test_a_mix_without_sigmas_finds_weights_biases_and_outliers(truth):
    biases = {
        "range_bias[North]": 40 * u.m,
        "elevation_bias[South]": 0.05 * u.deg,
        "clock_bias[South]": 0.02 * u.s,
    }
    stated = simulated(truth, "range", "azel", biases=biases)
    bare = [type(each)(each.times, each.values, each.station) for each in stated.series]
    bare[0]._values[[3, 20], 0] += [30.0, 0.05]
    result = fit(bare, solve_for=["range_bias", "angle_bias", "clock_bias[South]"], reject=True)
    assert result.rejected.sum() in (2, 3) and result.rms_kept < 2.3 * u.m < result.rms
    assert squared_distance(result, truth) < 22
    for name, value in result.parameters.items():
        assert abs(value - biases.get(name, 0 * u.one).value) < 3.5 * result.sigmas[name]
    again = residuals(result.ephemeris(), bare, biases=result.biases)
    np.testing.assert_allclose(
        again["range_residual"].value, result.to_table()["range_residual"].value, atol=1e-3
    )
    assert json.loads(json.dumps(result.to_dict()))["azimuth_rms_deg"] == pytest.approx(
        0.01, rel=0.2
    )
    assert len(result.plot()) == 3 and "range_bias[North]" in str(result)


def test_a_bias_and_a_drift_for_each_pass(truth):
    data = simulated(truth, "range_rate", "radec", biases={"range_rate_drift[North/2]": 1e-3})
    result = fit(data, solve_for=["range_rate_bias_per_pass", "range_rate_drift_per_pass"])
    assert len(result.parameters) == 2 * len(result.to_table(by="pass"))
    assert result.parameters["range_rate_drift[North/2]"] == pytest.approx(1e-3, rel=0.1)


class Height(orbitf.Measurement):
    unit = u.km

    def predict(self, at):
        return np.linalg.norm(at.satellite()[:, :3], axis=1) - 6378


def test_a_kind_of_the_users_own_beside_positions(truth):
    heights = simulate_measurements(
        truth, STATIONS, {Height: 1 * u.cm}, biases={"height_bias": 0.5}
    )
    times = EPOCH + np.arange(0, 24, 0.5) * u.h
    fixes = orbitf.Position(times, truth.rv(times)[0], sigma=10 * u.m)
    result = fit([fixes, heights], solve_for="height_bias")
    assert list(result.parameters.values()) == pytest.approx([0.5, 0.5], abs=1e-4)
    assert result.rms_by_component["height"] < 1.2 * u.cm


@pytest.mark.parametrize("kind", NOISE)
def test_the_partials_of_each_kind_are_those_by_differences(truth, kind):
    from orbitf._measurements.comparison import compare

    (series,) = simulate_measurements(truth, STATIONS[0], {kind: NOISE[kind]}).series
    plain = series._with()
    plain.predict = lambda at: series.predict(at)[0]
    exact, differenced = (
        compare(truth, orbitf.Measurements(x), np.arange(len(x)), with_partials=True).partials
        for x in (series, plain)
    )
    scale = np.abs(exact[..., :3]).max(axis=(0, 2))[:, None] * np.repeat([1, 100], 3)
    assert np.abs((exact - differenced) / scale).max() < 0.01


@pytest.mark.filterwarnings("ignore::orbitf.AccuracyWarning")
@pytest.mark.parametrize(
    ("kind", "tracks"),
    [("low", 2), ("low", 3), ("medium", 1), ("geostationary", 2), ("eccentric", 2)],
)
def test_tracks_are_linked_without_a_guess(kind, tracks):
    assert outcome(*tracked(kind, tracks, np.random.default_rng(5))) == "right"


def test_a_track_too_short_for_the_distance_says_so():
    high = orbitf.Orbit.from_classical(42164 * u.km, 0.0, *[3, 0, 0, 165] * u.deg, EPOCH)
    truth = high.ephemeris(100 * u.s)
    data = simulate_measurements(truth, STATIONS[0], {"radec": 1 * u.arcsec}, step=10 * u.s)
    with pytest.warns(orbitf.AccuracyWarning, match="too short to give the distance"):
        result = fit(data)
    assert (
        np.linalg.norm((result.orbit.r - high.r).value)
        < 3 * np.trace(result.covariance[:3, :3]) ** 0.5
    )


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_several_orbits_are_reported():
    """Two brief tracks, days apart, do not count the revolutions between them."""
    orbit = orbitf.Orbit.from_classical(26000 * u.km, 0.01, *[55, 130, 0, 40] * u.deg, EPOCH)
    truth, times = orbit.ephemeris(9 * u.day), np.add.outer([0, 7.75 * 86400], np.arange(5.0) * 2)
    station = Station("A", 40 * u.deg, 0 * u.deg)
    data = simulate_measurements(
        truth, station, {"radec": 20 * u.arcsec}, times=times * u.s, min_elevation=-89 * u.deg
    )
    with pytest.warns(orbitf.AccuracyWarning, match="orbits fit these measurements about equally"):
        result = fit(data)
    other = result.alternatives[0]
    assert abs(other.a - result.orbit.a) > 100 * u.km
    table = residuals(other.replace(uncertainty=None).ephemeris(8 * u.day), data)
    assert np.abs(table["dec_residual"]).max() < 80 * u.arcsec


def test_an_orbit_about_the_moon_from_the_earth():
    model, v = orbitf.J2.of("MOON"), [0, 1.0, 1.2] * u.km / u.s
    orbit = orbitf.Orbit.from_vectors([2000, 0, 0] * u.km, v, EPOCH, center="MOON")
    truth = orbit.ephemeris(1 * u.day, model=model)
    data = simulated(truth, "range", "range_rate", step=5 * u.min)
    guess = orbitf.Orbit.from_vectors(orbit.r + 1 * u.km, v, EPOCH, center="MOON")
    assert squared_distance(fit(data, model, guess=guess), truth) < 22
    assert 3.5e5 * u.km < data.to_table()["range"][0] < 4.1e5 * u.km


@pytest.mark.parametrize("name", ["a.tdm", "a.xml"])
def test_a_tdm_keeps_everything(truth, tmp_path, name, recwarn):
    settings = {
        "range": {"wavelength": 532 * u.nm, "center_of_mass": 0.2 * u.m, "tag": "transmit",
                  "weather": (990 * u.hPa, 10 * u.deg_C, 40 * u.percent)},
        "range_rate": {"path": "up", "interval": 10 * u.s},
        "radec": {"aberration": True, "frame": "TOD"},
        "azel": {"refraction": "none"},
    }  # fmt: skip
    data = simulated(truth.between(0, 30000), *NOISE, settings=settings)
    orbitf.write_measurements(data, tmp_path / name)
    again = orbitf.read_measurements(tmp_path / name, STATIONS)
    assert not recwarn.list and again.name == "SAT"
    one, other = (residuals(truth, each, by="pass") for each in (data, again))
    for column in (column for column in one.colnames if column.endswith("rms")):
        np.testing.assert_allclose(one[column].value, other[column].value, rtol=1e-4)
    assert all(each._stated for each in again.series)


def test_residuals_outside_the_trajectory_and_below_the_horizon(truth):
    data = simulated(truth, "range")
    with pytest.warns(orbitf.UnusedInputWarning, match="outside the trajectory"):
        assert 0 < len(residuals(truth.between(0, 40000), data)) < len(data)
    with pytest.warns(orbitf.SuspectInputWarning, match="below the station's horizon"):
        residuals(off(np.array([300, 0, 0])).ephemeris(1 * u.day), data)
    with pytest.raises(orbitf.SpanError, match="covers none"):
        residuals(ORBIT.ephemeris(-1 * u.h), data)
    with pytest.raises(InputError, match="give a guess"):
        fit(data)
    with pytest.raises(InputError, match=r"no bias 'range_bias\[West\]'.*North"):
        fit(data, solve_for="range_bias[West]", guess=ORBIT)


def test_the_commands_from_a_state_to_tracking_and_back(run, files):
    orbitf.write_orbit(ORBIT, "a.opm")
    stations = f"--stations {files / 'sites.csv'}"
    noise = "--noise range=2m,azel=0.01deg --bias range_bias[South]=30m"
    assert run(f"simulate a.opm --span 12h {noise} -o a.tdm {stations}").status == 0
    rows = json.loads(
        run(f"residuals a.opm a.tdm --by station --json -o r.csv --plot r.png {stations}").out
    )
    assert [row["range_mean_m"] for row in rows] == pytest.approx([0, 30], abs=1.2)
    line = "fit a.tdm --solve-for range_bias --sigma 2m,0.01deg --name B -o b.oem --residuals f.csv"
    report = json.loads(run(f"{line} --json {stations}").out)
    assert report["parameters"]["range_bias[South]"] == pytest.approx(30, abs=3)
    assert orbitf.read_ephemeris("b.oem").name == "B"
    lines = run(f"residuals b.oem a.tdm {stations}").out.splitlines()
    assert "South" in lines[-5]
    assert [line.split(":")[0].split()[-1] for line in lines[-3:]] == [
        "range",
        "azimuth",
        "elevation",
    ]
    assert "--stations" in run("fit a.tdm").err
    assert "is for tracking" in run("fit b.oem --aberration").err


@pytest.mark.parametrize(("frame", "late", "way"), [("GCRF", 18, "behind"), ("ITRF", -1, "ahead")])
def test_a_slip_of_the_time_scale_is_named(truth, frame, late, way):
    times = np.arange(0, 86400, 60) * u.s
    table = orbitf.SampledEphemeris.from_arrays(
        EPOCH + times + late * u.s, *truth.rv(times, frame), frame=frame
    )
    data = simulated(truth.between(100, 86000), "range", "azel")
    with pytest.warns(orbitf.SuspectInputWarning, match=f"s {way}") as said:
        residuals(table, data)
    assert float(str(said[0].message).split()[9]) == pytest.approx(abs(late), rel=0.01)


def test_a_table_that_is_too_coarse_for_its_tracking_is_named():
    truth = ORBIT.ephemeris(1 * u.day, model=orbitf.EarthModel())
    data = simulate_measurements(truth, STATIONS, {"range": 1 * u.mm})

    def table(step):
        times = np.arange(0, 86401, step) * u.s
        return orbitf.SampledEphemeris.from_arrays(EPOCH + times, truth.rv(times)[0])

    with warnings.catch_warnings(action="error"):
        (whole,) = residuals(table(60), data, by="all")
    assert (whole["count"], whole["range_rms"].value) == (len(data), pytest.approx(1e-3, rel=0.2))
    with pytest.warns(orbitf.AccuracyWarning, match="Interpolating the table"):
        assert residuals(table(900), data, by="all")["range_rms"] > 3 * u.mm


def test_a_centre_of_mass_in_millimetres_is_suspected():
    with pytest.warns(orbitf.SuspectInputWarning, match="in mm"):
        orbitf.Range(EPOCH + [0] * u.s, [7000] * u.km, STATIONS[0], center_of_mass=251 * u.m)
