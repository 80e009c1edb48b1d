import csv
import io
import json

import numpy as np
import pytest
from astropy import units as u
from event_checks import kepler_events

from orbitf import Orbit, TwoBody
from orbitf._cli.main import main

STATE = "events --r 6778.137 100 50 --v 0 4.7635 6.01 --epoch 2021-03-01T00:00:00"


def run(line):
    return main(line.split())


@pytest.mark.parametrize("hours", [5, -5])
def test_apsides_and_nodes_are_the_default(hours, capsys):
    assert run(f"{STATE} --span {hours}h --model twobody") == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    orbit = Orbit.from_vectors([6778.137, 100, 50] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
    times, names = kepler_events(orbit, *sorted([0, 3600 * hours]))
    assert [row["event"] for row in rows] == names
    np.testing.assert_allclose([float(row["t_s"]) for row in rows], times, rtol=0, atol=1e-6)
    dates = np.array([row["epoch_utc"] for row in rows], dtype="datetime64[ns]")
    elapsed = (dates - np.datetime64("2021-03-01")) / np.timedelta64(1, "s")
    np.testing.assert_allclose(elapsed, times, rtol=0, atol=1e-6)


def test_every_kind_to_json(tmp_path):
    flags = "--eclipses --umbra --altitude 400 --geodetic --station 43.3 -2 0.05 --min-elevation 10"
    assert main([*f"{STATE} --span 1d {flags} -o".split(), str(tmp_path / "events.json")]) == 0
    rows = json.loads((tmp_path / "events.json").read_text())
    assert len({row["event"] for row in rows}) == 9
    assert np.all(np.diff([row["t_s"] for row in rows]) > 0)
    for row in rows:
        if row["event"] in ("rise", "set"):
            assert row["elevation_deg"] == pytest.approx(10) and row["station"] == "43.3N 2W"
        elif row["event"] != "culmination":
            assert row["elevation_deg"] is None


def test_events_before_an_impact_are_listed(capsys):
    assert run("events --r 6778.137 0 0 --v 0 7 0 --span 1d --altitude 100") == 3
    output = capsys.readouterr()
    assert "altitude descending" in output.out and "impact" in output.err


@pytest.mark.parametrize(
    "flags", ["--geodetic", "--min-elevation 5", "--station 40 3 650", "--altitude nan", "-o x.oem"]
)
def test_bad_flags(flags, capsys):
    assert run(f"{STATE} --span 1h {flags}") == 2
    output = capsys.readouterr()
    assert output.out == "" and len(output.err.splitlines()) == 1


def test_a_part_of_a_saved_ephemeris(tmp_path, capsys):
    saved = tmp_path / "day.orbitf"
    orbit = Orbit.from_vectors([6778.137, 100, 50] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
    orbit.ephemeris(1 * u.day, model=TwoBody()).save(saved)
    assert main(["events", str(saved), "--start", "3h", "--span", "2h"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    times, names = kepler_events(orbit, 3 * 3600, 5 * 3600)
    assert [row["event"] for row in rows] == names
    np.testing.assert_allclose([float(row["t_s"]) for row in rows], times, rtol=0, atol=1e-6)
    assert main(["events", str(saved), "--span", "2d"]) == 2
    assert "outside the ephemeris" in capsys.readouterr().err
