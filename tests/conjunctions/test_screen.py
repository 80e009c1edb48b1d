import json
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from conjunction_support import DATA, EPOCH, MU, by_brute_force, crowd, orbit, rows_of, set_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev

import orbitf
from orbitf._conjunctions.screening import api, sieve
from orbitf._conjunctions.screening.sieve_kernel import fill_margins

SPEED = (MU / 7000) ** 0.5


def path_of(trajectory):
    ahead = (EPOCH - trajectory.epoch).sec
    return lambda t: trajectory.states_km(t + ahead)[:, :3]


def assert_same(found, truth, seconds=1e-3):
    assert found[:, :2].tolist() == truth[:, :2].tolist()
    assert np.abs(found[:, 2] - truth[:, 2]).max() < seconds
    assert np.abs(found[:, 3] - truth[:, 3]).max() < 1e-6


@pytest.fixture(scope="module")
def many():
    objects = crowd(1500, 1)
    return objects, orbitf.screen(objects, EPOCH, 3 * u.h, 10 * u.km, workers=1)


def test_element_sets_have_the_approaches_that_brute_force_finds():
    objects = crowd(200)
    satellites = [each.tle.satrec() for each in objects]
    paths = [
        lambda t, s=s: s.sgp4_array(np.full(len(t), s.jdsatepoch), s.jdsatepochF + t / 86400)[1]
        for s in satellites
    ]
    truth = by_brute_force(paths, 3100, 60)
    assert len(truth) > 50 and (truth[:, :2] % 10 == 0).any()
    assert_same(rows_of(orbitf.screen(objects, EPOCH, 3100 * u.s, 60 * u.km)), truth)


def test_the_grid_finds_what_each_against_all_finds(many):
    """A few primaries take another way: no grid, longer steps, and only their shells."""
    objects, whole = many
    for primaries in (range(0, 600, 10), range(1, 60), [1490], range(200)):
        rows = rows_of(whole)
        rows = rows[np.isin(rows[:, :2], primaries).any(axis=1)]
        table = orbitf.screen(objects, EPOCH, 3 * u.h, 10 * u.km, primaries=primaries)
        assert np.isin(table["first"], primaries).all()
        np.testing.assert_allclose(rows_of(table), rows, rtol=0, atol=1e-9)
    assert len(whole) > 500


def test_the_table_is_the_same_however_the_work_is_shared(many, monkeypatch):
    distributed = pytest.importorskip("distributed")
    objects, whole = many
    settings = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with ThreadPoolExecutor(3) as pool, distributed.Client(**settings) as client:
        for executor in (pool, client):
            table = orbitf.screen(objects, EPOCH, 3 * u.h, 10 * u.km, executor=executor)
            np.testing.assert_array_equal(rows_of(table), rows_of(whole))
    monkeypatch.setattr(api, "_ROUND", 16)
    monkeypatch.setattr(sieve, "_CROWDED", 0)
    table = orbitf.screen(objects, EPOCH, 3 * u.h, 10 * u.km)
    np.testing.assert_allclose(rows_of(table), rows_of(whole), rtol=0, atol=1e-5)


def test_the_columns_are_those_of_an_approach_event(many):
    objects, whole = many
    row = whole[5]
    one, two = (
        objects[row[k]].ephemeris(3 * u.h, model=orbitf.SGP4()) for k in ("first", "second")
    )
    events = one.find(orbitf.events.Approach(two, within=10 * u.km))
    event = events[np.argmin(abs((events["time"] - row["time"]).sec))]
    assert abs((event["time"] - row["time"]).sec) < 1e-4
    for name in ("separation", "relative_speed", "radial", "along_track", "cross_track"):
        assert row[name].value == pytest.approx(event[name].value, abs=1e-4)


def test_orbits_ephemerides_files_and_element_sets_mix(tmp_path, monkeypatch):
    monkeypatch.setattr(api, "_ROUND", 15)  # so that the orbits are continued
    model, span, objects, paths = orbitf.Zonal.earth(4), 2.5 * u.h, crowd(40, 2), []
    for k, each in enumerate(objects):
        motion = each.ephemeris(span, model=orbitf.SGP4())
        if k % 4:
            objects[k] = motion.orbit_at((k % 3 * 50) * u.min)
            motion = objects[k].ephemeris(EPOCH + span, EPOCH, model)
            objects[k] = objects[k] if k % 4 == 1 else motion
        if k == 3:
            objects[k] = tmp_path / "a.oem"
            orbitf.write_ephemeris(motion, objects[k], step=30 * u.s, frame="ITRF")
            motion = orbitf.read_ephemeris(objects[k])
        paths.append(path_of(motion))
    truth = by_brute_force(paths, 9000, 400, step=10)
    assert len(truth) > 60 and 3 in truth[:, :2]
    assert_same(rows_of(orbitf.screen(objects, EPOCH, span, 400 * u.km, model)), truth)


def test_impulses_between_two_nodes_hide_nothing():
    """One object darts 12 km to a passing one and back, within a minute."""
    kicks = [(1000, 0.4), (1030, -0.8), (1060, 0.4)]
    plan = [orbitf.Impulse(t * u.s, [0, 0, dv] * u.km / u.s, "GCRF") for t, dv in kicks]
    one = orbit([7000, 0, 0], [0, SPEED, 0], maneuvers=plan).ephemeris(1 * u.h)
    r, v = one.rv(1030 * u.s)
    two = orbitf.Orbit.from_vectors(r + [0, 0, 1] * u.km, v * [1, 1, 0], EPOCH + 1030 * u.s)
    table = orbitf.screen([one, two], EPOCH, 1200 * u.s, 2 * u.km)
    assert table["t"].value == pytest.approx([1030], abs=1e-4)
    assert table["separation"].value == pytest.approx([1], abs=1e-5)


@given(st.floats(-4, 5), st.booleans())
def test_the_margin_holds_a_kink_or_a_jump_anywhere(place, jump):
    def path(t):
        return (t > place) * (1.0 if jump else t - place)

    nodes = np.ones((10, 3, 16))
    nodes[:, 0] = path(np.arange(-4.0, 6.0))[:, None]
    margins, misfits = np.empty((2, 1, 16))
    fill_margins(nodes, 1.0, 1.0, margins, misfits)
    t = np.linspace(0, 1, 101)
    fitted = chebyshev.chebval(2 * t - 1, sieve._weights(1)[0] @ nodes[1:9, 0, 0])
    assert np.abs(fitted - path(t)).max() <= margins[0, 0] + 1e-12


@pytest.mark.parametrize("time", [1e-3, 120.0, 240.0, 3599.999])
def test_an_approach_at_the_edge_of_a_step_is_found_once(time):
    pair = [orbit([7000, 0, 0], [0, SPEED, 0]), orbit([7001, 0, 0], [0, 0, SPEED])]
    table = orbitf.screen(pair, EPOCH - time * u.s, 1 * u.h, 1.01 * u.km)
    assert table["t"].value == pytest.approx([time], abs=1e-6)


def test_an_ephemeris_is_screened_to_its_ends_and_named():
    one, two = orbit([7000, 0, 0], [0, SPEED, 0]), orbit([7001, 0, 0], [0, 0, SPEED], name="SHORT")
    short = two.ephemeris(0.5 * u.s, -0.5 * u.s)
    with pytest.warns(orbitf.RunWarning, match="SHORT .its states do not cover"):
        table = orbitf.screen([one, short], EPOCH - 1 * u.h, 2 * u.h)
    assert table["t"].value == pytest.approx([3600], abs=1e-6)
    assert table.meta["left_out"][0]["screened_until"] == "2024-03-01T12:00:00.500"


@pytest.mark.parametrize("sign", [1, -1])
def test_an_orbit_counts_between_its_launch_and_its_impact(sign):
    one, falling = orbit([7000, 0, 0], [0, SPEED, 0]), orbit([7001, 0, 0], [0, 0, 3])
    with pytest.warns(orbitf.RunWarning, match="meets the surface"):
        table = orbitf.screen(
            [one, falling], EPOCH - (1 * u.min if sign > 0 else 30 * u.h), 30.02 * u.h
        )
    assert abs((table["time"] - EPOCH).sec).tolist() == pytest.approx([0], abs=1e-5)


def test_decayed_and_nonsensical_sets_are_named_and_change_nothing(many):
    objects, whole = many
    bad = [
        set_of(16.3, bstar=0.01, age=3, name="DECAYED"),
        set_of(16.0, bstar=0.02, age=60, name="RISEN"),
        set_of(16.45, bstar=0.01, name="FALLING"),
        set_of(15.0, ecc=0.9999, anomaly=180, name="THROUGH THE EARTH"),
        set_of(0.0, name="STILL"),
        set_of(15.5, bstar=1e9, name="HUGE DRAG"),
    ]
    with pytest.warns(orbitf.RunWarning, match="6 of 1,506 objects are left out.*DECAYED"):
        table = orbitf.screen([*objects, *bad], EPOCH, 3 * u.h, 10 * u.km)
    assert [row["name"] for row in table.meta["left_out"]] == [each.name for each in bad]
    assert table.meta["left_out"][2]["screened_until"] > "2024-03-01T12:10"
    np.testing.assert_array_equal(rows_of(table), rows_of(whole))


def test_twins_and_docked_objects_are_listed_apart_and_still_screened():
    station, docked = set_of(), set_of(anomaly=0.002, ecc=0.00101)
    drifting, passing = set_of(15.21, anomaly=-0.1), set_of(inc=100)
    with pytest.warns(orbitf.RunWarning, match="listed apart"):
        table = orbitf.screen(
            [station, docked, set_of(), drifting, passing], EPOCH - 600 * u.s, 4 * u.h, 20 * u.km
        )
    together = {
        (row["first"], row["second"]): row["separation_km"] for row in table.meta["together"]
    }
    assert together.keys() == {(0, 1), (0, 2), (1, 2)}
    assert together[0, 2] == 0 < together[0, 1] < 0.3
    pairs = set(zip(table["first"], table["second"], strict=True))
    assert not pairs & together.keys()
    assert {(0, 3), (0, 4), (1, 4), (2, 3), (2, 4)} <= pairs


def test_orbits_about_the_moon_are_screened_too():
    pair = [
        orbit([x, 0, 0], v, center="MOON") for x, v in ((1900, [0, 1.6, 0]), (1902, [0, 0, 1.6]))
    ]
    table = orbitf.screen(pair, EPOCH - 10 * u.min, 20 * u.min, model=orbitf.TwoBody(mu=pair[0].mu))
    assert table["separation"].value == pytest.approx([2])
    with pytest.raises(orbitf.InputError, match="EARTH and MOON"):
        orbitf.screen([*pair, set_of()], EPOCH, 1 * u.h)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objects": []}, "is empty"),
        ({"objects": [set_of(), 3]}, r"objects\[1\] is a int"),
        ({"objects": [DATA / "catalogue.tle"]}, "file of 5 objects"),
        ({"stop": -1 * u.h}, "later than start"),
        ({"within": 5}, "within"),
        ({"within": 0 * u.km}, "positive"),
        ({"primaries": [25544]}, "not catalogue numbers"),
        ({"primaries": [set_of()]}, "not among the objects"),
        ({"primaries": []}, "is empty"),
        ({"model": "j2"}, "must be a model"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(orbitf.InputError, match=message):
        orbitf.screen(**{"objects": crowd(2), "start": EPOCH, "stop": 1 * u.h} | change)


def test_an_unused_model_and_old_element_sets_are_told():
    with pytest.warns(orbitf.UnusedInputWarning, match="run under SGP4"):
        orbitf.screen(crowd(2), EPOCH, 1 * u.h, model=orbitf.J2())
    with pytest.warns(orbitf.SuspectInputWarning, match="365 days"):
        orbitf.screen([set_of(14), set_of(13)], EPOCH + 365 * u.day, 1 * u.h)


def test_a_real_catalogue_has_the_approaches_of_an_independent_search(real):
    truth = json.loads((real / "screening.json").read_text())
    with warnings.catch_warnings(action="ignore", category=orbitf.OrbitfWarning):
        objects = orbitf.read_orbits(real / truth["catalogue"])
        table = orbitf.screen(objects, Time(truth["start_utc"]), truth["span_s"] * u.s)
    numbers = np.array([each.tle.number for each in objects])
    found = rows_of(table[table["relative_speed"].value > 0.01])
    found[:, :2] = numbers[found[:, :2].astype(int)]
    assert_same(found, np.array(sorted(row[:4] for row in truth["approaches"] if row[4] > 0.01)))
    bad = {*map(int, truth["sgp4_errors"]), *truth["faster_than_12_km_s"]}
    assert {numbers[row["index"]] for row in table.meta["left_out"]} == bad
