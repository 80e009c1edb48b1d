"""Intervals, stations with horizons and fleets, against dense grids."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from event_checks import in_view, random_orbit, random_stations, within
from numpy.testing import assert_allclose, assert_array_equal

import orbitf
from orbitf import Impulse, InputError, Orbit, SampledEphemeris, Station, events
from orbitf.events import Altitude, Approach, Apsis, Crossing, Eclipse, Node, Pass

EPOCH, KMS = Time("2024-03-01"), u.km / u.s
HOME = Station("Home", 43.3 * u.deg, -2 * u.deg)


def low(name=None, later=0 * u.s, **more):
    return Orbit.from_vectors(
        [6778, 0, 0] * u.km, [0, 4.76, 6.01] * KMS, EPOCH + later, name=name, **more
    )


@pytest.fixture(scope="module")
def day():
    return low().ephemeris(1 * u.day)


@pytest.mark.parametrize("seed", range(5))
def test_passes_over_masked_stations_are_those_of_a_dense_grid(seed):
    ephemeris, stations = random_orbit(seed)[0], random_stations(seed, 6)
    table = ephemeris.intervals(Pass(stations))
    seconds = np.linspace(*ephemeris.span_s, 50_000)
    itrf = ephemeris.states_km(seconds, frame="ITRF")[:, :3]
    assert len(table)
    for station in stations:
        own, (seen, elevation) = table[table["station"] == station.name], in_view(station, itrf)
        assert_array_equal(within(own, ephemeris, seconds), seen)
        for row in range(len(own)):
            highest = elevation[within(own[row : row + 1], ephemeris, seconds)].max(initial=-90)
            assert highest <= own["max_elevation"][row].value + 1e-6
        peaks = ephemeris.rv(own["start"] + own["peak_after"], "ITRF")[0].value
        assert_allclose(in_view(station, peaks)[1], own["max_elevation"].value, atol=1e-6)


def test_a_mast_far_narrower_than_the_samples_splits_a_pass(day):
    (whole,) = day.intervals(Pass(HOME))[1:2]
    azimuth = orbitf.look_angles(day, HOME, whole["start"] + whole["duration"] / 3)["azimuth"][0]
    mask = azimuth + [-0.1, -0.099, 0.099, 0.1] * u.deg, [0, 89, 89, 0] * u.deg
    table = day.intervals(Pass(Station("Mast", HOME.latitude, HOME.longitude, mask=mask)))
    first, second = table[abs(table["start"] - whole["start"]) < 15 * u.min]
    assert 0 * u.s < second["start"] - first["stop"] < 3 * u.s
    assert abs(first["stop_azimuth"] - azimuth) < 0.1 * u.deg


def test_the_higher_of_mask_and_least_elevation_counts(day):
    summit = Station("Summit", HOME.latitude, HOME.longitude, mask=-2 * u.deg)
    for event, elevation in (
        (Pass(summit), -2),
        (Pass(summit, min_elevation=0 * u.deg), 0),
        (Pass.over(summit, min_elevation=-5 * u.deg), -2),
        (Pass(HOME, min_elevation=-5 * u.deg), -5),
        (Pass(Station("Hill", 43 * u.deg, 0 * u.deg, mask=4 * u.deg), refraction=True), 4),
    ):
        table = day.find(pickle.loads(pickle.dumps(event)))
        assert_allclose(table["elevation"][table["event"] == "rise"].value, elevation, atol=1e-7)


def test_intervals_that_the_span_or_a_gap_cuts_are_marked(day):
    whole = day.intervals(Eclipse("umbra"))[1:4]
    middles = (whole["start"] + whole["duration"] / 2 - EPOCH).sec
    part = day.between(middles[0], middles[2]).intervals(Eclipse("umbra"))
    assert (
        part["cut_at_start"].tolist() == part["cut_at_stop"].tolist()[::-1] == [True, False, False]
    )
    assert_allclose(part["duration"], whole["duration"] * [0.5, 1, 0.5], rtol=1e-9)
    (inside,) = day.between(middles[0], middles[0] + 60).intervals(Eclipse("umbra"))
    assert inside["cut_at_start"] and inside["cut_at_stop"]
    assert_allclose(inside["duration"], 60 * u.s)

    seconds = middles[1] + np.r_[-3000:-299:30, 300:3001:30]
    table = SampledEphemeris.from_arrays(EPOCH + seconds * u.s, *day.rv(seconds * u.s))
    with pytest.warns(orbitf.OrbitfWarning, match="gap"):
        halves = table.intervals(Eclipse("umbra"))
    assert halves["cut_at_stop"].tolist() == halves["cut_at_start"].tolist()[::-1] == [True, False]
    assert_allclose(halves["duration"].sum(), whole["duration"][1] - 600 * u.s, atol=1 * u.ms)


def test_a_satellite_that_never_sets_and_one_that_never_rises():
    geo = Orbit.from_vectors([42164, 0, 0] * u.km, [0, 0, 0] * KMS, EPOCH, frame="ITRF")
    far = Station("Far", 0 * u.deg, 180 * u.deg)
    (row,) = geo.ephemeris(2 * u.day).intervals(Pass([HOME, far]))
    assert (row["station"], row["duration"], row["cut_at_stop"]) == ("Home", 2 * u.day, True)
    assert 39 * u.deg < row["max_elevation"] < 41 * u.deg
    empty = geo.ephemeris(1 * u.h).intervals(Pass(far))
    assert not len(empty) and "max_elevation" in empty.colnames


def test_each_kind_of_event_lasts_until_its_opposite():
    kick = Impulse(50 * u.min, [0, 30, 0] * u.m / u.s)
    ephemeris = low(maneuvers=[kick]).ephemeris(4 * u.h, -1 * u.h)
    seconds = np.linspace(*ephemeris.span_s, 2000)
    r = ephemeris.states_km(seconds)[:, :3]
    height = np.linalg.norm(r, axis=1) - 6378.137
    for event, name, holds in (
        (Node(), "north", r[:, 2] > 0),
        (Node("descending"), "south", r[:, 2] < 0),
        (Altitude(395 * u.km), "below 395 km", height < 395),
        (Altitude(395 * u.km, "ascending"), "above 395 km", height > 395),
        (Crossing(lambda t, r, v: r[0], name="x"), "x positive", r[:, 0] > 0),
    ):
        table = ephemeris.intervals(event)
        assert set(table["event"]) == {name}
        assert_array_equal(within(table, ephemeris, seconds), holds)
    mixed = ephemeris.intervals(Eclipse(), Pass(HOME))
    assert mixed["event"].tolist()[:2] == ["penumbra", "umbra"]
    assert np.isnan(mixed["max_elevation"][0]) and len(mixed.to_pandas()) == len(mixed)


def test_the_time_within_a_distance(day):
    other = Orbit.from_vectors([6779, 0, 0] * u.km, [0, -4.76, 6.01] * KMS, EPOCH).ephemeris(
        1 * u.day
    )
    table = day.intervals(Approach(other, within=500 * u.km))
    seconds = np.linspace(*day.span_s, 20_000)
    apart = np.linalg.norm((day.states_km(seconds) - other.states_km(seconds))[:, :3], axis=1)
    assert_array_equal(within(table, day, seconds), apart < 500)
    closest = day.find(Approach(other, within=500 * u.km))["separation"]
    assert_allclose(table["min_separation"][1:], closest[-len(table) + 1 :])


def test_a_fleet_is_searched_as_each_of_its_objects(day):
    fleet = [low(name, k * u.h).ephemeris(5 * u.h) for k, name in enumerate(["A", None, "C"])]
    for many, one, column in (
        (events.find, "find", "time"),
        (events.intervals, "intervals", "start"),
    ):
        table = many(fleet, Pass(HOME), Eclipse(), workers=2)
        assert set(table["object"]) == {"A", "object 2", "C"}
        assert (np.diff((table[column] - EPOCH).sec) >= 0).all()
        for index, each in enumerate(fleet):
            own, alone = table[table["index"] == index], getattr(each, one)(Pass(HOME), Eclipse())
            assert own["event"].tolist() == alone["event"].tolist()
            assert abs(own[column] - alone[column]).max() < 1 * u.ns


def test_an_object_that_cannot_be_searched_is_left_out(day):
    lunar = Orbit.from_vectors([1900, 0, 0] * u.km, [0, 1, 1.3] * KMS, EPOCH, center="MOON")
    fleet = [lunar.ephemeris(1 * u.h), day]
    with pytest.warns(orbitf.OrbitfWarning, match="object 1 is left out: The frame ITRF"):
        assert set(events.find(fleet, Node(frame="ITRF"))["index"]) == {1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda day: day.intervals(Apsis()), "instant"),
        (lambda day: day.intervals(Approach(day)), "within="),
        (lambda day: events.intervals([day, day], Apsis()), "instant"),
        (lambda day: events.find([], Apsis()), "empty"),
        (lambda day: events.find([day.orbit], Apsis()), "orbit.ephemeris"),
        (lambda day: Pass(HOME, 5 * u.deg), "min_elevation="),
        (lambda day: Pass([HOME, HOME], name="x"), "one station"),
        (lambda day: Pass(5 * u.deg), "a latitude and a longitude"),
    ],
)
def test_refusals(day, call, message):
    with pytest.raises(InputError, match=message):
        call(day)
