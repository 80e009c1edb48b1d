"""States held against themselves: slips are caught, and sound files raise no alarm."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from input_files import (
    OPM,
    edited,
    ephemeris,
    orbits,
    refused,
    seconds_apart,
    state,
    warnings_of,
    with_warnings,
)
from numpy.testing import assert_allclose
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

import orbitf

FAULTS = Path(__file__).parent / "faults"
MU = 398600.4418
HEAD = "# epoch: 2024-03-01T12:00:00 UTC\n# frame: {}\nt_s,x_km,y_km,z_km{}\n"
FIRST = [7000, 0, 0, 0, 4.850509557, 5.780612190]


def kepler(t, a=7000.0, ecc=0.0, frame="GCRF"):
    """Two-body states from perigee, at 50 degrees."""
    n, t = np.sqrt(MU / a**3), np.asarray(t, float)
    anomaly = newton(
        lambda e: e - ecc * np.sin(e) - n * t,
        n * t + ecc * np.sin(n * t),
        lambda e: 1 - ecc * np.cos(e),
    )
    cos, sin, root = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - ecc**2)
    tilt = Rotation.from_euler("x", 50, degrees=True)
    r = tilt.apply(a * np.c_[cos - ecc, root * sin, 0 * t])
    v = tilt.apply(a * n * np.c_[-sin, root * cos, 0 * t] / (1 - ecc * cos)[:, None])
    if frame == "ITRF":
        turn = Rotation.from_rotvec(np.outer(-7.292115e-5 * t, [0, 0, 1]))
        r, v = turn.apply(r), turn.apply(v - np.cross([0, 0, 7.292115e-5], r))
    return np.c_[r, v]


def table(t, states, frame="GCRF", digits=9):
    head = HEAD.format(frame, ",vx_km_s,vy_km_s,vz_km_s" * (states.shape[1] == 6))
    return head + "".join(",".join(map(str, row)) + "\n" for row in np.c_[t, states.round(digits)])


def ephemeris_warnings(text):
    return with_warnings(orbitf.read_ephemeris, text)[1]


@given(
    st.floats(0, 6).map(lambda power: 10**power),
    st.sampled_from([(6700, 0), (7000, 0.03), (26560, 0.74), (42164, 0), (110000, 0.93)]),
    st.sampled_from(["GCRF", "ITRF"]),
    st.sampled_from([2, 3, 12]),
    st.sampled_from([3, 9]),
)
def test_no_step_or_rounding_raises_a_false_alarm(step, shape, frame, count, digits):
    t = step * np.arange(count)
    assert ephemeris_warnings(table(t, kepler(t, *shape, frame), frame, digits)) == []


@pytest.mark.parametrize("step", [10, 60, 500, 1800])
@pytest.mark.parametrize("count", [2, 3, 9])
def test_a_manoeuvre_between_rows_raises_no_false_alarm(step, count):
    """At perigee, from a circle to a transfer orbit: 2.4 km/s."""
    t = step * (np.arange(count) - 0.3)
    states = np.where((t < 0)[:, None], kepler(t), kepler(t, 7000 / 0.27, 0.73))
    assert ephemeris_warnings(table(t, states)) == []


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
@pytest.mark.parametrize("step", [1, 60, 1800])
@pytest.mark.parametrize(
    ("clock", "speed", "ratio"),
    [
        (1 / 60, 1, "60"),
        (1 / 86400, 1, "86,400"),
        (1, 0.1, "10"),
        (1, 1000, "0.001"),
        (1, -1, "-1"),
    ],
)
def test_a_slip_of_units_is_refused_with_its_ratio(frame, step, clock, speed, ratio):
    t = step * np.arange(6 if step == 1 else 100)
    text = table(t * clock, kepler(t, frame=frame) * [1, 1, 1, speed, speed, speed], frame)
    refused(text, f"move {ratio} times as fast")


def test_seconds_taken_for_minutes_are_refused():
    t = 60 * np.arange(6)
    refused(table(60 * t, kepler(t)), "0.0167 times as fast.*seconds taken for minutes")
    refused(table(t / 60, kepler(t)[:, :3]), "move at 452 km/s")


def test_velocities_of_another_direction_or_frame():
    t = 60 * np.arange(9)
    refused(table(t, kepler(t)[:, [0, 1, 2, 4, 3, 5]]), "order of the columns")
    refused(table(t, kepler(t) * [1, 1, 1, 0, 0, 0]), "velocities are zero")
    fixed = kepler(t, frame="ITRF")
    fixed[:, 3:] += np.cross([0, 0, 7.292115e-5], fixed[:, :3])
    assert "by 4" in ephemeris_warnings(table(t, fixed, "ITRF"))[0]  # ω × r is about 490 m/s
    assert "along an orbit" in ephemeris_warnings(table(30 * t, kepler(t**2)))[0]


def test_one_wrong_row_is_named():
    states = kepler(t := 60 * np.arange(9))
    states[0, 0] += 9
    assert (
        "jump by 9.0 km after 2024-03-01T12:00:00.000 UTC"
        in ephemeris_warnings(table(t, states))[0]
    )


def test_sizes_are_held_against_the_central_body():
    in_metres = edited(OPM, "6778.137", "6778137", "4.7635", "4763.5", "6.01", "6010")
    refused(in_metres, "look like metres")
    assert "in m/s" in warnings_of(edited(OPM, "4.7635", "4763.5"))
    low = edited(OPM, "6778.137", "1850")
    assert "about EARTH lie inside" in warnings_of(low)
    assert warnings_of(edited(low, "EARTH", "MOON")) == ""
    assert "about MARS lie inside" in warnings_of(edited(low, "EARTH", "MARS"))


def test_an_opms_elements_are_held_against_its_state():
    values = (7000, 0, 50, 0, 0, 0)
    keys = "SEMI_MAJOR_AXIS ECCENTRICITY INCLINATION RA_OF_ASC_NODE ARG_OF_PERICENTER TRUE_ANOMALY"
    keys = [*keys.split(), "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
    text = OPM[: OPM.index("X = ")] + "".join(map("{} = {}\n".format, keys, [*values, *FIRST]))
    assert warnings_of(text) == ""
    assert "elements are 122.2 km" in warnings_of(edited(text, "ANOMALY = 0", "ANOMALY = 1"))


def test_units_can_be_stated():
    refused(FAULTS / "positions_in_metres.csv", "look like metres.*--input-units m")
    assert_allclose(
        state(orbits(FAULTS / "positions_in_metres.csv", units="m")[0]), FIRST, atol=1e-7
    )
    refused(FAULTS / "minutes_taken_as_seconds.csv", "60 times as fast.*minutes")
    listing = ephemeris(FAULTS / "minutes_taken_as_seconds.csv", units="min")
    assert_allclose(listing.span_s, [0, 180], atol=1e-9)
    mixed = "x,y,z,vx,vy,vz\n7000,0,0,0,7500,0\n"
    assert_allclose(state(orbits(mixed, units="km, m/s")[0]), [7000, 0, 0, 0, 7.5, 0])
    assert orbits(edited(mixed, "7000", "7e6", "7500", "1"), units="km")[0].r[0] == 7e6 * u.km
    assert "states its own" in with_warnings(orbitf.read_orbits, OPM, units="m")[1][0]
    for wrong in ("kg", "m,km", "", u.m):
        with pytest.raises(orbitf.InputError, match="units is"):
            orbits(mixed, units=wrong)


@pytest.mark.parametrize(
    ("name", "count", "start"),
    [
        ("mjd_and_seconds_of_day.csv", 1, "2024-03-01T12:00:00"),
        ("date_and_clock_columns.csv", 1, "2024-03-01T12:00:00"),
        ("elapsed_column_skipped.csv", 3, "2024-03-01T12:00:00"),
        ("date_column_skipped.csv", 3, "2024-03-01T12:00:00"),
        ("stk_epsec_column.csv", 3, "2024-03-01T12:00:00"),
        ("stk_text_report.txt", 3, "2024-03-01T12:00:00"),
        ("gmat_report.txt", 3, "2024-03-01T12:00:00"),
        ("stk_space_padded_seconds.e", 3, "2024-03-01T12:00:04.5"),
        ("sp3_velocity_m_per_s.sp3", 14, "2024-03-01T12:00:00"),
        ("sp3_hour_24_of_new_day.sp3", 4, "2024-03-01T23:58:00"),
        ("sp3_day_zero.sp3", 4, "2023-12-30T23:59:00"),
    ],
)
def test_files_that_were_misread(name, count, start):
    listing, said = with_warnings(orbitf.read_ephemeris, FAULTS / name)
    t = 60.0 * np.arange(count)
    assert seconds_apart(listing.times, Time(start) + t * u.s) < 1e-9
    assert_allclose(state(listing)[0], FIRST, atol=1e-9)
    assert_allclose(state(listing), kepler(t), atol=1e-4)
    assert ("m/s" in "".join(said)) == ("m_per_s" in name)


def test_other_names_and_encodings():
    assert_allclose(state(orbits(FAULTS / "velocity_columns_skipped.csv")[0]), FIRST)
    (orbit,) = orbits(FAULTS / "elements_mean_anomaly.csv")
    anomaly = newton(lambda e: e - 0.01 * np.sin(e) - np.radians(30), 0.5)
    in_plane = 7000 * np.array([np.cos(anomaly) - 0.01, np.sqrt(0.9999) * np.sin(anomaly), 0])
    expected = Rotation.from_euler("ZXZ", [10, 50, 20], degrees=True).apply(in_plane)
    assert_allclose(orbit.r.value, expected, atol=1e-9)
    refused(FAULTS / "omm_shift_jis.json", "not UTF-8")


@pytest.mark.parametrize(("step", "count"), [(10, 20), (1, 200), (30, 12), (60, 40)])
def test_rounded_positions_give_a_velocity_by_least_squares(step, count):
    states = kepler(t := step * np.arange(count) + 500.0, ecc=0.03)
    (orbit,), said = with_warnings(orbitf.read_orbits, table(t, states[:, :3], digits=3))
    estimate = float(said[-1].split()[-2])
    assert np.linalg.norm(orbit.v.to_value(u.m / u.s) - 1000 * states[0, 3:]) < estimate < 0.3


def test_positions_that_are_too_coarse_are_called_so():
    states = kepler(t := 10.0 * np.arange(20))
    refused(table(t, states[:, :3], digits=0), "too coarsely rounded")
