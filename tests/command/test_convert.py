"""orbitf convert, and a file as it stands in events and plot."""

import astropy.units as u
import numpy as np
import pytest
from output_support import Outcome, orbit_of, stacked

import orbitf
from orbitf import Impulse
from orbitf._cli.main import main
from orbitf.events import Node

KICK = Impulse(30.5 * u.min, [0, 20, 0] * u.m / u.s)


@pytest.fixture(scope="module")
def truth():
    return orbit_of(name="KITE", maneuvers=[KICK]).ephemeris(2 * u.h, model=orbitf.Zonal.earth(6))


@pytest.fixture
def run(truth, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orbitf.write_ephemeris(truth, "a.oem", step=1 * u.min)
    return lambda line: Outcome(main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "parquet", "xml", "e"])
def test_without_a_step_every_row_keeps_its_bits(run, suffix):
    assert run(f"convert a.oem -o b.{suffix}").err == ""
    before, after = orbitf.read_ephemeris("a.oem"), orbitf.read_ephemeris(f"b.{suffix}")
    np.testing.assert_array_equal(stacked(*after.rv()), stacked(*before.rv()))
    assert np.abs(after.times - before.times).max() < 1 * u.ns
    assert after.jumps_s == pytest.approx([1830])


def test_frame_time_scale_step_and_span(run, truth):
    line = "convert a.oem --frame ITRF --time-scale GPS --step 7s --start 20min --span 21min"
    table = run(line).table
    assert table.texts("epoch_gps")[0] == "2024-03-01T00:20:18.000000000"
    np.testing.assert_array_equal(table["t_s"], np.arange(1200, 2461, 7))
    expected = stacked(*truth.rv(table["t_s"] * u.s, "ITRF"))
    np.testing.assert_allclose(table.states, expected, rtol=0, atol=1e-6)


def test_a_span_without_a_step_picks_rows(run):
    assert run("convert a.oem --start 90s --stop 2024-03-01T00:04:00").table[
        "t_s"
    ] == pytest.approx([120, 180, 240])
    assert "outside" in run("convert a.oem --span 3h").err
    assert "Give a step" in run("convert a.oem --start 70s --span 5s").err


def test_a_state_from_a_table_and_a_state_in_another_frame(run, truth):
    assert run("convert a.oem b.opm --start 90s").status == 0
    assert run("convert b.opm --frame TOD -o c.opm.xml").status == 0
    (orbit,) = orbitf.read_orbits("c.opm.xml")
    assert (orbit.frame, orbit.name) == ("TOD", "KITE")
    assert np.abs(orbit.r - truth.rv(90 * u.s, "TOD")[0]).max() < 1 * u.mm


def test_a_saved_closed_form(run, truth):
    truth.save("a.orbitf")
    assert len(run("convert a.orbitf").table.rows) == 121


def test_several_objects_share_a_table_and_no_other_file(run, tmp_path):
    rows = run("convert a.oem --span 20min").out
    (tmp_path / "two.csv").write_text(rows + rows.replace("KITE", "HAWK").partition("\n")[2])
    assert run("convert two.csv --step 10min").table.texts("object") == ["KITE"] * 3 + ["HAWK"] * 3
    assert "--object" in run("convert two.csv --format oem").err
    assert run("convert two.csv --object hawk -o b.oem").status == 0


def test_the_scale_of_the_input_is_not_that_of_the_output(run, tmp_path):
    rows = [line.split(",")[:8] for line in run("convert a.oem --span 20min").out.splitlines()]
    (tmp_path / "bare.csv").write_text(
        "".join(",".join(r) + "\n" for r in rows).replace("epoch_utc", "epoch")
    )
    outcome = run("convert bare.csv --time-scale TAI")
    assert "--input-time-scale" in outcome.err
    assert outcome.table.texts("epoch_tai")[0][11:19] == "00:00:37"
    assert (
        run("convert bare.csv --input-time-scale TAI").table.texts("epoch_tai")[0][11:19]
        == "00:00:00"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert a.oem -o a.oem", "overwrite the input"),
        ("convert a.oem -o b.orbitf", "closed form"),
        ("convert a.oem b.csv -o c.csv", "Give one"),
        ("convert a.oem --format spk", "not text"),
        ("convert a.oem --columns look", "need a station"),
        ("convert a.oem --columns stm", "no partials"),
        ("convert a.oem --step 0s", "step is zero"),
        ("events a.oem --as-is --model earth", "no use for --model"),
        ("events --r 7000 0 0 --v 0 6 5 --span 1h --as-is", "states of a file"),
        ("events a.oem --within 5", "Add --approach"),
        ("plot covariance a.oem -o a.png", "no covariance"),
    ],
)
def test_refusals(run, line, message):
    outcome = run(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("flags", ["", "--as-is", "--as-is --start 10min --span 100min"])
def test_events_of_a_file_as_it_stands(run, truth, flags):
    expected = truth.find(Node())["t"].value[bool(flags[8:]) :]
    found = run(f"events a.oem --nodes {flags}").table["t_s"]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("command", ["events", "plot elements -o a.svg --element a"])
def test_the_flag_is_named_when_only_the_first_state_is_used(run, command):
    assert "--as-is" in run(f"{command} a.oem --span 1h").err
    assert run(f"{command} a.oem --span 1h --as-is").err == ""


@pytest.mark.parametrize("suffix", ["csv", "oem"])
def test_a_part_about_another_body_keeps_its_rows_and_its_jump(run, truth, suffix):
    assert run(f"convert a.oem --about moon --start 20min --span 20min -o b.{suffix}").status == 0
    found = orbitf.read_ephemeris(f"b.{suffix}")
    minutes = (found.times - truth.epoch).to_value(u.min)
    assert sorted(set(minutes.round(6))) == sorted([*range(20, 41), 30.5])
    times = truth.epoch + [25.3, 30.4, 30.6] * u.min
    for ours, true in zip(found.rv(times), truth.about("moon").rv(times), strict=True):
        np.testing.assert_allclose(ours.value, true.value, rtol=0, atol=1e-5)
