from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from output_support import LEO_STATE, Table, orbit_of, write_states

STATES = [LEO_STATE, [6778.137, 0, 0, 0, 7, 0], [26560, 0, 0, 0, 2.2, 3.2]]
EPOCHS = ["2024-03-01T00:00:00", "2024-03-01T06:00:00", "2024-03-02T00:00:00"]


@pytest.fixture(autouse=True)
def catalogue(tmp_path):
    write_states(tmp_path / "fleet.csv", STATES, EPOCHS)


def test_a_span_counts_from_each_epoch_and_a_failure_is_summarised(propagate):
    outcome = propagate("fleet.csv --span 1d --step 1d")
    table = outcome.table
    assert table.texts("object") == ["sat0", "sat0", "sat1", "sat1", "sat2", "sat2"]
    assert table["t_s"].tolist() == [0, 86400] * 3
    assert table.texts("epoch_utc")[5] == "2024-03-03T00:00:00.000000000"
    assert np.isnan(table.states[2:4]).all() and "surface" in table.texts("failure")[2]
    expected = orbit_of(STATES[2]).propagate(1 * u.day).r.value
    np.testing.assert_allclose(table.states[5, :3], expected, rtol=0, atol=1e-9)
    assert "2 of 3 objects" in outcome.err and "sat1: " in outcome.err


def test_dates_are_the_same_instants_for_all(propagate):
    table = propagate(
        "fleet.csv --start 2024-03-01T12:00:00 --span 1h --step 1h --frame ITRF"
    ).table
    assert [text[:13] for text in table.texts("epoch_utc")] == [
        "2024-03-01T12",
        "2024-03-01T13",
    ] * 3
    assert table["t_s"][4] == pytest.approx(-43200, abs=1e-9)
    later = orbit_of(STATES[2], EPOCHS[2]).propagate(Time("2024-03-01T13:00:00"))
    np.testing.assert_allclose(
        table.states[5, :3], later.to_frame("ITRF").r.value, atol=1e-8, rtol=0
    )


def test_one_object_can_be_chosen(propagate):
    outcome = propagate("fleet.csv --object SAT2 --span 1min")
    assert outcome.table.states[0].tolist() == STATES[2]


def test_a_run_in_which_every_object_fails_is_an_error(propagate):
    outcome = propagate("fleet.csv --span 1h --radius 50000 -o out.csv")
    assert outcome.status == 2 and "No object" in outcome.err
    assert np.isnan(Table(Path("out.csv").read_text()).states).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--span 1d --format oem", "--object"),
        ("--stop 2024-03-05T00:00:00", "both be dates"),
        ("--span 1d --impulse 1h RTN 0 0.1 0", "one object"),
        ("--span 1y --step 1s", "limits"),
        ("--span 1d --workers 0", "above zero"),
        ("--span 1d --tol -1", "tol"),
    ],
)
def test_refusals(propagate, flags, cause):
    outcome = propagate(f"fleet.csv {flags}")
    assert (outcome.status, outcome.out) == (2, "") and cause in outcome.err


def test_large_catalogue_numbers_reach_the_output(propagate, samples):
    outcome = propagate("--span 0s", samples / "tle" / "alpha5_2022-08.tle")
    assert all(int(text) >= 100000 for text in outcome.table.texts("object_id"))
    assert outcome.err.count("mean elements") == 1
