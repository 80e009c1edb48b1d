"""Labels for any input, tables that flags describe, and the window and models of compare."""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from output_support import EPOCH, LEO, orbit_of

import orbitf

DATA = Path(__file__).parents[2] / "data"
LABELS = "--name KITE --object-id 2023-900A"


@pytest.mark.parametrize(
    "line",
    [
        f"propagate {LEO} --span 10min",
        f"propagate {DATA}/iss.opm --span 10min",
        f"propagate {DATA}/catalogue.tle --object 90001 --model sgp4 --span 10min",
        "propagate saved.orbitf",
        f"convert {DATA}/iss.oem",
    ],
)
def test_labels_take_the_place_of_any_inputs(command, line):
    command(f"propagate {LEO} --span 10min --name OLD -o saved.orbitf")
    assert command(f"{line} {LABELS} --originator US -o a.oem").status == 0
    lines = Path("a.oem").read_text().splitlines()
    assert {"OBJECT_NAME = KITE", "OBJECT_ID = 2023-900A", "ORIGINATOR = US"} <= set(lines)


def test_a_tle_gets_its_number_and_many_objects_no_one_name(command):
    assert command(f"convert {DATA}/iss.oem {LABELS} --catalog-number 90009 -o a.tle").status == 0
    name, first, _ = Path("a.tle").read_text().splitlines()
    assert (name.strip(), first[:15]) == ("KITE", "1 90009U 23900A")
    for line in ("convert {} -o b.tle", "propagate {} --span 1h", "events {} --span 1h"):
        outcome = command(f"{line.format(DATA / 'catalogue.tle')} --name KITE")
        assert "--name is for one object" in outcome.err


def test_covariances_have_a_step_of_their_own(command):
    sigma = "--sigma 0.01 0.01 0.01 1e-5 1e-5 1e-5"
    command(f"propagate {LEO} {sigma} --span 1h --covariance-step 30min -o a.oem")
    assert Path("a.oem").read_text().count("\nEPOCH") == 3


def test_flags_describe_a_bare_table(command):
    Path("bare.txt").write_text("0 1838 0 0 0 0 1.633\n60 1835.389 0 97.934 -0.087 0 1.6307\n")
    flags = f"--input-columns time,x,y,z,vx,vy,vz --input-epoch {EPOCH} --input-center MOON"
    assert command(f"convert bare.txt {flags} --input-frame GCRF -o a.oem").status == 0
    table = orbitf.read_ephemeris("a.oem")
    assert (table.center, table.stop.utc.isot[:19]) == ("MOON", "2024-03-01T00:01:00")
    assert "--input-epoch" in command(f"propagate bare.txt --epoch {EPOCH} --span 1h").err


def largest_km(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["max_km"]["total"]


def test_compare_takes_a_window_and_a_model_for_each_side(command):
    run = f"propagate {LEO} --epoch {EPOCH}"
    for flags in ("--span 0s -o a.opm", "--span 1h -o a.oem", "--span 1h --model twobody -o b.oem"):
        command(f"{run} {flags}")
    ends = [orbit_of().propagate(20 * u.min, model).r for model in (orbitf.J2(), orbitf.TwoBody())]
    expected = pytest.approx(np.linalg.norm(ends[0] - ends[1]).value, rel=1e-9)
    for start in ("10min", "2024-03-01T00:10:00"):
        line = f"compare a.oem b.oem --start {start} --span 10min --json -o rows.csv"
        assert largest_km(command(line)) == expected
        assert len(Path("rows.csv").read_text().splitlines()) == 12
    states = "compare a.opm a.opm --span 20min --json --model-b twobody"
    assert largest_km(command(states)) == expected
    assert largest_km(command(f"{states} --j2 0")) < 1e-9
    assert "is an ephemeris" in command("compare a.opm b.oem --model-b j2").err
    assert "| --- " in command("compare a.oem b.oem --markdown").out
