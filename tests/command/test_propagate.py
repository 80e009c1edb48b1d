import io
from contextlib import redirect_stdout
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from output_support import CASES, EPOCH, FALLING, LEO, LEO_STATE, Table, orbit_of, true_state

import orbitf


def typed(name):
    x = [repr(value) for value in CASES[name]["state"]]
    return f"--r {' '.join(x[:3])} --v {' '.join(x[3:])}"


@pytest.mark.parametrize("name", ["iss", "molniya"])
@pytest.mark.parametrize("days", [30, -30])
def test_rows_match_the_128_bit_states(propagate, name, days):
    table = propagate(f"{typed(name)} --span {days}d --step 1d").table
    assert table["t_s"].tolist() == [86400.0 * np.sign(days) * k for k in range(31)]
    assert table.states[0].tolist() == CASES[name]["state"]
    for row in (1, 30):
        truth = true_state(name, table["t_s"][row])[:3]
        assert np.linalg.norm(table.states[row, :3] - truth) < 5e-14 * np.linalg.norm(truth)


def test_a_streamed_year_ends_at_the_128_bit_state(propagate):
    table = propagate(f"{typed('iss')} --span 365d --step 1h").table
    assert table["t_s"].tolist() == [3600.0 * k for k in range(8761)]
    truth = true_state("iss", 31536000.0)[:3]
    assert np.linalg.norm(table.states[-1, :3] - truth) < 5e-13 * np.linalg.norm(truth)


def test_the_header_is_the_first_line(propagate):
    outcome = propagate(f"{LEO} --span 1min")
    assert outcome.out.splitlines()[:2] == [
        "epoch_tt,t_s,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,frame,time_scale",
        "2000-01-01T12:00:00.000000000,0.0,6778.137,0.0,0.0,0.0,4.7635,6.01,GCRF,TT",
    ]
    assert "error" not in outcome.err


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ("--span 150s --step 1min", [0, 60, 120, 150]),
        ("--span -150s --step 1min", [0, -60, -120, -150]),
        ("--span -2min --step -1min", [0, -60, -120]),
        ("--span 10s --step 1e30y", [0, 10]),
        ("--span 0s", [0]),
        ("--span 0.4s --step 100ms", [0, 0.1, 0.2, 0.3, 0.4]),
        ("--start -1min --stop 1min", [-60, 0, 60]),
        ("--start 1min --stop -1min", [60, 0, -60]),
        ("--start -1h --span 1min", [-3600, -3540]),
        ("--start 2024-03-02T00:00:00 --stop 2024-062T00:02:00Z", [86400, 86460, 86520]),
    ],
)
def test_both_ends_of_the_span_get_a_row(propagate, span, expected):
    table = propagate(f"{LEO} --epoch {EPOCH} {span}").table
    assert table["t_s"].tolist() == expected
    single = [orbit_of().propagate(t * u.s).r.value for t in expected]
    np.testing.assert_allclose(table.states[:, :3], single, rtol=0, atol=1e-9)


def test_standard_output_may_be_text_only(propagate):
    with redirect_stdout(io.StringIO()) as text:
        assert propagate(f"{LEO} --span 0s").status == 0
    assert Table(text.getvalue()).states.tolist() == [LEO_STATE]


def test_negative_values_need_no_quoting(propagate):
    table = propagate("--r -6.778137e3 -1e-3 -.5 --v -0.0 -4.7635 -6.01E+0 --span -1e-3d").table
    assert table.states[0].tolist() == [-6778.137, -1e-3, -0.5, 0, -4.7635, -6.01]
    assert table["t_s"][-1] == -86.4


def test_a_leap_second_has_its_row(propagate):
    utc = propagate(f"{LEO} --epoch 2016-12-31T23:59:59 --span 2s --step 1s").table
    assert [text[11:19] for text in utc.texts("epoch_utc")] == ["23:59:59", "23:59:60", "00:00:00"]
    tai = propagate(f"{LEO} --epoch 2017-01-01T00:00:35 --time-scale tai --span 2s --step 1s").table
    assert tai.states.tolist() == utc.states.tolist()
    assert tai.texts("time_scale") == ["TAI"] * 3


def test_epochs_keep_nanoseconds_far_from_the_start(propagate):
    line = f"{LEO} --epoch 2025-057T12:00:07.123456789Z --start 300d --span 0.3s --step 0.1s"
    expected = [f"2025-12-23T12:00:07.{tenth}23456789" for tenth in (1, 2, 3, 4)]
    assert propagate(line).table.texts("epoch_utc") == expected


@pytest.mark.parametrize("frame", ["TEME", "ITRF"])
def test_a_state_typed_in_another_frame_gives_the_same_rows(propagate, frame):
    rest = f"--epoch {EPOCH} --span 1h --step 20min"
    first = propagate(f"{LEO} {rest} --frame {frame}").table
    assert first.texts("frame") == [frame] * 4
    x = [repr(value) for value in first.states[0].tolist()]
    again = propagate(f"--r {' '.join(x[:3])} --v {' '.join(x[3:])} --input-frame {frame} {rest}")
    assert again.table.texts("frame") == ["GCRF"] * 4
    np.testing.assert_allclose(
        again.table.states, propagate(f"{LEO} {rest}").table.states, atol=1e-8
    )


def test_a_date_that_matters_and_was_not_given_gets_a_warning(propagate):
    assert "without --epoch" in propagate(f"{LEO} --span 1min --frame ITRF").err


def test_the_error_estimate_is_that_of_the_ephemeris(propagate):
    table = propagate(f"{LEO} --span 10d --step 5d --tol 1e-9 --error-estimate").table
    exact = propagate(f"{LEO} --span 10d --step 5d").table
    error = np.linalg.norm(table.states[:, :3] - exact.states[:, :3], axis=1)
    assert error[-1] > 0
    assert np.all(error <= table["error_km"]) and table["error_km"][-1] < 1e-2


def kepler_fall_seconds(mu=398600.44189, surface=6378.137):
    """From the apogee of FALLING to the surface."""
    a = 1 / (2 / 6778.137 - 49 / mu)
    e = 6778.137 / a - 1
    anomaly = np.arccos((surface / a - 1) / e)
    return (anomaly + e * np.sin(anomaly)) * np.sqrt(a**3 / mu)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_impact_keeps_the_rows_before_it(propagate, sign):
    fall = kepler_fall_seconds()
    model = "--model twobody --mu 398600.44189 --radius 6378.137"
    outcome = propagate(f"{FALLING} {model} --epoch {EPOCH} --span {sign}d --step 10s -o fall.csv")
    assert outcome.status == 3
    assert (Time(EPOCH) + sign * fall * u.s).isot[:19] in outcome.err
    times = Table(Path("fall.csv").read_text())["t_s"]
    assert times.tolist() == [sign * 10.0 * k for k in range(int(fall / 10) + 1)]


@pytest.mark.parametrize("name", ["fall.oem", "fall.xml", "fall.e", "fall.parquet"])
def test_an_impact_leaves_a_whole_file(propagate, name):
    assert propagate(f"{FALLING} --span 1d -o {name}").status == 3
    rows = propagate(f"{FALLING} --span 1d")
    assert orbitf.read_ephemeris(name).r.value.tolist() == Table(rows.out).states[:, :3].tolist()


def test_an_impact_ahead_of_the_start_leaves_the_old_file(propagate):
    Path("old.csv").write_text("old")
    assert propagate(f"{FALLING} --start 1d --span 1h -o old.csv").status == 3
    assert Path("old.csv").read_text() == "old"


def test_an_impact_saves_the_closed_form_before_it(propagate):
    model = "--model twobody --mu 398600.44189 --radius 6378.137"
    assert propagate(f"{FALLING} {model} --span 1d -o fall.orbitf").status == 3
    assert propagate("fall.orbitf").table["t_s"][-1] == pytest.approx(
        kepler_fall_seconds(), abs=1e-6
    )


def test_a_saved_ephemeris_is_sampled_to_the_same_rows(propagate):
    state = f"{LEO} --epoch {EPOCH} --name Kite --start -1h --stop 2h"
    assert propagate(f"{state} -o kite.orbitf").status == 0
    direct = propagate(f"{state} --frame ITRF").table
    sampled = propagate("kite.orbitf --frame ITRF").table
    assert sampled.texts("epoch_utc") == direct.texts("epoch_utc")
    assert sampled.texts("object")[0] == "Kite"
    np.testing.assert_allclose(sampled.states, direct.states, rtol=0, atol=1e-10)
    assert propagate("kite.orbitf --span -2min").table["t_s"].tolist() == [0, -60, -120]
    for flags, cause in [("--span 3h", "span"), ("--model earth", "finished ephemeris")]:
        outcome = propagate(f"kite.orbitf {flags}")
        assert (outcome.status, outcome.out) == (2, "") and cause in outcome.err


def test_an_ephemeris_as_input_starts_from_its_first_state(propagate, monkeypatch):
    oem = propagate(f"{LEO} --epoch {EPOCH} --span 10min --format oem").out
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(oem.encode())))
    outcome = propagate("- --span 1min")
    assert "only the first" in outcome.err
    assert outcome.table.states[0].tolist() == LEO_STATE


def test_an_opm_of_the_last_state_continues_the_run(propagate):
    burns = "--impulse 30min RTN 0 0.01 0 --impulse 90min RTN 0 0 0.02"
    assert propagate(f"{LEO} --epoch {EPOCH} {burns} --span 1h -o half.opm").status == 0
    whole = propagate(f"{LEO} --epoch {EPOCH} {burns} --span 2h").table
    second_half = propagate("half.opm --span 1h").table
    assert second_half.texts("epoch_utc") == whole.texts("epoch_utc")[60:]
    np.testing.assert_allclose(second_half.states, whole.states[60:], rtol=0, atol=1e-8)


@pytest.mark.parametrize("span", ["--start -1d --stop 1d", "--start 1d --stop -1d"])
@pytest.mark.parametrize("format", ["csv", "oem"])
def test_an_impact_on_each_side_of_the_epoch_keeps_the_rows_between(propagate, span, format):
    model = "--model twobody --mu 398600.44189 --radius 6378.137"
    assert propagate(f"{FALLING} {model} {span} -o fall.{format}").status == 3
    assert len(orbitf.read_ephemeris(f"fall.{format}")) == 2 * int(kepler_fall_seconds() / 60) + 1


@pytest.mark.parametrize("span", ["1min", "-1min"])
def test_the_way_to_a_distant_start_shows_progress(propagate, monkeypatch, span):
    monkeypatch.setattr("orbitf._progress._QUIET_SECONDS", 0)
    flags = f"{LEO} --start 10y --span {span}"
    assert "Reaching the span: 100%" in propagate(flags).err
    assert "%" not in propagate(f"{flags} -q").err
