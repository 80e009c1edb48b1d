"""Look angles against Skyfield, on the same trajectory."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from look_checks import STATION, skyfield_look, worst_differences
from output_support import LEO, Table, orbit_of, run_propagate, write_states

import orbitf
from orbitf import InputError, look_angles
from orbitf.events import Pass

TIMES = np.linspace(1, 86400, 300) * u.s


@pytest.fixture(scope="module")
def low():
    return orbit_of().ephemeris(1 * u.day)


@pytest.mark.parametrize("light_time", [False, True])
@pytest.mark.parametrize("state", [[6778.137, 0, 0, 0, 4.7635, 6.01], [42164, 0, 0, 0, 3.07, 0.2]])
def test_against_skyfield(state, light_time):
    ephemeris = orbit_of(state).ephemeris(1 * u.day)
    ours = look_angles(ephemeris, STATION, TIMES, light_time=light_time)
    worst = worst_differences(ours, skyfield_look(ephemeris, TIMES, light_time))
    assert max(worst["horizontal_deg"], worst["radec_deg"]) < 2e-5
    assert worst["range_m"] < 0.1


@pytest.mark.parametrize("light_time", [False, True])
def test_the_range_rate_is_the_rate_of_the_range(low, light_time):
    before, now, after = (
        look_angles(low, STATION, TIMES[:-1] + step * u.s, light_time=light_time)
        for step in (-0.02, 0, 0.02)
    )
    slope = (after["range"] - before["range"]) / (0.04 * u.s)
    assert np.abs(slope - now["range_rate"]).max() < 2 * u.mm / u.s


def test_refraction_against_skyfield(low):
    air = (990 * u.hPa, 25 * u.deg_C)
    ours = look_angles(low, STATION, TIMES, refraction=air)["elevation"].value
    theirs = skyfield_look(low, TIMES, temperature_C=25, pressure_mbar=990)["elevation"]
    up = ours > 0
    assert up.sum() > 5
    np.testing.assert_allclose(ours[up], theirs[up], rtol=0, atol=1e-3)


def test_a_pass_rises_where_the_refracted_elevation_is_the_least_one(low):
    events = low.find(Pass(*STATION, min_elevation=1 * u.deg, refraction=True))
    ends = events[events["event"] != "culmination"]
    seen = look_angles(
        low,
        EarthLocation.from_geodetic(STATION[1], STATION[0], STATION[2]),
        ends["t"],
        refraction=True,
    )
    assert len(ends) > 4
    np.testing.assert_allclose([seen["elevation"].value, ends["elevation"].value], 1, atol=1e-8)


def test_the_columns_of_one_object_and_of_a_catalogue(low, capsys, tmp_path):
    flags = "--span 1h --step 20min --columns look,radec"
    flags += " --station 43.31 -2.01 0.05 --light-time --air 990 25"
    air = (990 * u.hPa, 25 * u.deg_C)
    truth = look_angles(low, STATION, [0, 20, 40, 60] * u.min, light_time=True, refraction=air)
    path = write_states(tmp_path / "two.csv", [low.orbit.state_km] * 2, ["2024-03-01T00:00:00"] * 2)
    for source in (f"{LEO} --epoch 2024-03-01", str(path)):
        table = run_propagate(capsys, f"{source} {flags}").table
        for name in truth.colnames[2:]:
            column = f"{name}_{truth[name].unit}".replace(" / ", "_")
            np.testing.assert_allclose(table[column][-4:], truth[name].value, rtol=0, atol=1e-6)


def test_a_table_of_states_gives_the_same_angles(low, tmp_path):
    orbitf.write_ephemeris(low, tmp_path / "a.oem", step=1 * u.min, frame="ITRF")
    track = orbitf.read_ephemeris(tmp_path / "a.oem")
    orbitf.write_ephemeris(track, tmp_path / "a.csv", TIMES, station=STATION)
    ranges = Table((tmp_path / "a.csv").read_text())["range_km"]
    np.testing.assert_allclose(
        ranges, look_angles(low, STATION, TIMES)["range"].value, rtol=0, atol=1e-6
    )


@pytest.mark.parametrize(
    ("station", "keywords", "message"),
    [
        ((43, -2), {}, "latitude"),
        ((120 * u.deg, 0 * u.deg), {}, "latitude first"),
        ((0 * u.deg, 0 * u.deg, 500 * u.km), {}, "Is that in m"),
        ("Madrid", {}, "EarthLocation"),
        (STATION, {"refraction": (1000 * u.hPa, 15 * u.K)}, "Check the units"),
    ],
)
def test_refusals(low, station, keywords, message):
    with pytest.raises(InputError, match=message):
        look_angles(low, station, 0 * u.s, **keywords)
