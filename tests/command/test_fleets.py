"""Many objects give what each gives alone, and one that fails does not stop the others."""

import json
from pathlib import Path

import numpy as np
import pytest
from output_support import EPOCH, LEO_STATE, Table, write_states
from sgp4.api import Satrec

import orbitf

CATALOGUE = Path(__file__).parents[2] / "data/catalogue.tle"
SPAN = "--model sgp4 --start 2024-03-01T12:00:00 --span 6h"
NAMES = [f"EXAMPLE {name}" for name in ("LOW", "POLAR", "NAVIGATION", "MOLNIYA", "STATIONARY")]
SETS = [
    (
        "1 90003C 24001A   24061.50000000  .00001234  00000-0  56789-4 0  4272",
        "2 90003  51.6400 120.0000 0005000  80.0000 280.0000 15.50000000123452",
    ),
    (
        "1 90003C 24001A   24062.50000000  .00001234  00000-0  56789-4 0  4284",
        "2 90003  51.6400 115.0500 0005000  83.7000 100.0000 15.50002000123601",
    ),
]


@pytest.mark.parametrize("processes", [False, True])
def test_events_of_a_fleet_are_those_of_its_objects(command, monkeypatch, processes):
    monkeypatch.setattr("orbitf._cli.options.fleet._WORTH_PROCESSES_S", 0 if processes else np.inf)
    line = f"events {CATALOGUE} {SPAN} --station 43 -2 0 --apsides"
    outcome = command(f"{line} --workers 2 -q")
    assert (outcome.status, outcome.err) == (0, "orbitf: 5 of 5 objects done.\n")
    dates = outcome.table.texts("epoch_utc")
    assert dates == sorted(dates)
    for number, name in enumerate(NAMES, 90001):
        alone = [row | {"object": name} for row in command(f"{line} --object {number}").table.rows]
        assert [row for row in outcome.table.rows if row["object"] == name] == alone


@pytest.mark.parametrize("suffix", ["oem", "e", "opm"])
def test_a_format_for_one_object_gets_a_file_for_each(command, suffix):
    assert command(f"propagate {CATALOGUE} {SPAN} --step 1h -o a.{suffix}").status == 0
    assert len(list(Path().iterdir())) == len(NAMES)
    command(f"propagate {CATALOGUE} {SPAN} --step 1h --object 90004 -o one.{suffix}")
    each, alone = (command(f"convert {n}.{suffix}").out for n in ("a-EXAMPLE_MOLNIYA", "one"))
    assert each == alone != ""
    assert "-o" in command(f"propagate {CATALOGUE} {SPAN} --format oem").err


def test_a_table_of_many_is_converted_searched_and_drawn_as_it_stands(command):
    command(f"propagate {CATALOGUE} {SPAN} -o all.csv")
    assert command("convert all.csv -o b.oem").status == 0
    assert {orbitf.read_ephemeris(path).name for path in Path().glob("b-*.oem")} == set(NAMES)
    assert set(NAMES[:2]) <= set(command("events all.csv --nodes").table.texts("object"))
    assert command("plot ground-track all.csv -o all.svg").status == 0
    assert all(name in Path("all.svg").read_text() for name in NAMES)


def test_intervals_over_the_stations_of_a_file_join_the_rises_and_sets(command):
    line = f"events {CATALOGUE} {SPAN} --stations {CATALOGUE.with_name('stations.csv')}"
    events, intervals = command(line).table.rows, command(f"{line} --intervals").table.rows
    for kind, end in (("rise", "start"), ("set", "stop")):
        instants = [row for row in events if row["event"] == kind]
        uncut = [row for row in intervals if row[f"cut_at_{end}"] == "false"]
        assert 0 < len(uncut) < len(intervals)
        assert {(row["object"], row["station"], row["epoch_utc"][:23]) for row in instants} == {
            (row["object"], row["station"], row[f"{end}_utc"][:23]) for row in uncut
        }
        lowest = {(row["station"], round(float(row["elevation_deg"]), 6)) for row in instants}
        assert lowest == {("North", 5), ("Coast", 10)}
    assert "instants" in command(f"events {CATALOGUE} {SPAN} --intervals").err


def test_a_viewer_gets_one_file_and_a_pattern_names_each(command):
    assert command(f"propagate {CATALOGUE} {SPAN} -o all.czml").status == 0
    assert set(NAMES) < {packet.get("name") for packet in json.loads(Path("all.czml").read_text())}
    assert command(f"propagate {CATALOGUE} {SPAN} --step 1h -o {{name}}.csv").status == 0
    assert orbitf.read_orbits("EXAMPLE_POLAR.csv")[0].name == "EXAMPLE POLAR"


@pytest.mark.parametrize("kind", ["height", "mean-elements --element a", "elements --dates"])
def test_plots_against_dates(command, kind):
    assert command(f"plot {kind} {CATALOGUE} --object 90001 {SPAN} -o a.svg").status == 0
    assert "Date (UTC)" in Path("a.svg").read_text()


def test_one_that_falls_keeps_its_events_and_is_named(command):
    write_states(Path("two.csv"), [LEO_STATE, [6778.137, 0, 0, 0, 7, 0]], [EPOCH] * 2)
    outcome = command("events two.csv --span 3h --altitude 200 --apsides")
    assert outcome.status == 1
    assert "1 of 2 objects done" in outcome.err and "sat1: " in outcome.err
    rows = Table(outcome.out).rows
    assert ("sat1", "altitude descending") in {(row["object"], row["event"]) for row in rows}
    assert "Every object failed" in command("events two.csv --span 1h --degree 4").err


def test_spans_from_different_epochs_are_named(command):
    write_states(Path("two.csv"), [LEO_STATE] * 2, [EPOCH, "2024-03-02T00:00:00"])
    assert "24.0 h apart" in command("events two.csv --span 1h").err
    assert "apart" not in command(f"events two.csv --span 1h --start {EPOCH}").err


def test_names_neither_leave_the_folder_nor_share_a_file(command):
    rows = [
        f"{name},{k},{EPOCH},GCRF,{7000 + k},0,0,0,7.5,0"
        for k, name in enumerate(["../a", "A", "A"])
    ]
    header = "object,object_id,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
    Path("three.csv").write_text("\n".join([header, *rows]))
    assert command("convert three.csv -o s.opm").status == 0
    found = sorted(orbitf.read_orbits(path)[0].r[0].value for path in Path().glob("s-*.opm"))
    assert found == [7000, 7001, 7002]


@pytest.fixture
def history(command):
    Path("sets.tle").write_text("".join(f"KITE\n{one}\n{two}\n" for one, two in SETS))
    return lambda flags: command(f"propagate sets.tle --object 90003 --frame TEME {flags}")


def sgp4_km(place, hours_from_first):
    return Satrec.twoline2rv(*SETS[place]).sgp4_tsince(60.0 * (hours_from_first - 24 * place))[1]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--model sgp4 --span 1h --step 1h", [(1, 24), (1, 25)]),
        (
            "--model sgp4 --start 2024-03-01T13:00 --span 16h --step 8h",
            [(0, 1), (0, 9), (1, 17)],
        ),
        ("--model sgp4 --element-sets latest --start 2024-03-01T13:00:00 --span 0s", [(1, 1)]),
        ("--start 2024-03-01T12:00:00 --span 0s", [(0, 0)]),
        ("--span 0s", [(1, 24)]),
    ],
)
def test_each_time_takes_the_element_set_that_suits_it(command, history, flags, expected):
    outcome = history(f"{flags} -o out.oem")
    assert outcome.status == 0
    assert ("KITE has 2 element sets" in outcome.err) == ("--element-sets" not in flags)
    lines = [line.split() for line in Path("out.oem").read_text().splitlines() if line[:2] == "20"]
    found = [[*map(float, words[1:4])] for words in lines if words[0][11:13] != "00"]
    np.testing.assert_allclose(found, [sgp4_km(*each) for each in expected], rtol=0, atol=1e-6)


def test_a_table_gives_each_element_set_its_rows_unless_they_are_joined(history):
    each = history("--model sgp4 --span 0s")
    assert len(each.table.rows) == 2 and "--element-sets nearest" in each.err
    assert len(history("--model sgp4 --span 0s --element-sets nearest").table.rows) == 1


def test_convert_takes_the_set_that_suits_a_single_state(command, history):
    for flags, place in (("", 1), ("--start 2024-03-01T20:00:00", 0)):
        assert "no effect" not in command(f"convert sets.tle {flags} --frame TEME -o a.opm").err
        found = orbitf.read_orbits("a.opm")[0].r.value
        np.testing.assert_allclose(found, sgp4_km(place, 24 * place), rtol=0, atol=1e-6)
    assert history("--model sgp4 --span 1h -o a.oem --save-model m.toml").status == 0
    assert orbitf.Model.load("m.toml") == orbitf.SGP4()
