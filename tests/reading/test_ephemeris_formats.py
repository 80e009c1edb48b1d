"""Horizons, SP3 and STK."""

import json
import re

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from input_files import (
    HORIZONS,
    LATER,
    SP3,
    STATE,
    STK,
    edited,
    ephemeris,
    orbits,
    refused,
    seconds_apart,
    state,
    warnings_of,
)
from numpy.testing import assert_allclose, assert_array_equal

CLOCK = ["2024-03-01T12:00:00", "2024-03-01T12:01:00"]
STATES = np.array([STATE, LATER])


def horizons_csv(states, scale="TDB"):
    head = HORIZONS[: HORIZONS.index("JDTDB")]
    rows = [
        f"{2460371 + minute / 1440:.9f}, A.D. 2024-Mar-01 12:0{minute}:00.0000, 69.185, "
        f"{', '.join(map(repr, row))},\n"
        for minute, row in enumerate(states.tolist())
    ]
    names = f"  JD{scale}, Calendar Date ({scale}), delta-T, X, Y, Z, VX, VY, VZ,"
    return f"{head}{names}\n$$SOE\n{''.join(rows)}$$EOE\n"


@pytest.mark.parametrize(
    "text",
    [
        HORIZONS,
        re.sub(r"\b(V?[XYZ]|LT|R[GR]) ?=", " ", HORIZONS),
        horizons_csv(STATES),
        json.dumps({"signature": {"version": "1.2"}, "result": HORIZONS}),
        edited(
            HORIZONS,
            ": ICRF",
            ": ICRF/J2000.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch",
        ),
    ],
    ids=["labelled", "unlabelled", "csv", "json", "older header"],
)
def test_horizons_layouts(text):
    listing = ephemeris(text)
    assert_array_equal(state(listing), STATES)
    assert seconds_apart(listing.times, Time(CLOCK, scale="tdb")) < 1e-9
    assert (listing.name, listing.object_id) == ("DEMO 1 (spacecraft)", "-900")
    assert (listing.center, listing.frame) == ("EARTH", "GCRF")


@pytest.mark.parametrize(("units", "length"), [("KM-D", u.km), ("AU-D", u.au)])
def test_horizons_units(units, length):
    scales = [u.km.to(length)] * 3 + [(u.km / u.s).to(length / u.day)] * 3
    text = edited(horizons_csv(STATES * scales), "KM-S", units)
    assert_allclose(state(ephemeris(text)), STATES, rtol=1e-15)


@pytest.mark.parametrize(
    "frame",
    [
        "Ecliptic of J2000.0",
        "ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch",
    ],
)
def test_horizons_ecliptic(frame):
    to_ecliptic = erfa.rx(erfa.obl80(2451545.0, 0.0), np.eye(3))
    tilted = (STATES.reshape(-1, 3) @ to_ecliptic.T).reshape(-1, 6)
    text = edited(horizons_csv(tilted), ": ICRF", f": {frame}")
    assert_allclose(state(ephemeris(text)), STATES, rtol=0, atol=1e-11)


def test_horizons_ut_other_centres_and_positions_only():
    assert seconds_apart(ephemeris(horizons_csv(STATES, "UT ")).times, Time(CLOCK)) < 1e-9
    batch = HORIZONS + edited(HORIZONS, "Earth (399)", "Moon (301)")
    assert [orbit.center for orbit in orbits(batch)] == ["EARTH", "MOON"]
    listing = ephemeris(re.sub(r" VX=.*\n", "", edited(HORIZONS, ": 3 (", ": 4 (")))
    assert_array_equal(listing.r.value, STATES[:, :3])
    assert np.isnan(listing.v).all()


@pytest.mark.parametrize(
    ("old", "new", "pattern"),
    [
        ("GEOMETRIC", "LT CORRECTED", "line 7: .*light time"),
        ("cartesian states", "osculating elements", "elements has 12 values"),
        ("JDTDB", "Date__(UT)__HR:MN", "observer"),
        ("BODY CENTER", "Goldstone", "line 4: .*'Goldstone'"),
        (": ICRF", ": FK4", "line 9: .*'FK4'"),
        (": ICRF", ": ICRF\nCoordinate systm: Body Mean Equator and Node of Date", "line 9"),
        (": 3 (", ": 5 (", "line 8: .*no positions"),
        ("Output units    : KM-S\n", "", "no output units"),
        ("$$EOE", "", "cut short"),
        (" Z = 3.935000000000000E+02", "", "line 21: .*6 components"),
        (
            " VX=-3.750000000000000E-01 VY= 4.765000000000000E+00 VZ= 5.990000000000000E+00",
            "",
            "line 21",
        ),
        ("2460371.000694444", "2460372.000694444", "line 21: .*differ"),
    ],
)
def test_horizons_refusals(old, new, pattern):
    refused(edited(HORIZONS, old, new), pattern)


@pytest.mark.parametrize(
    ("system", "behind_tai"), [("GPS", 19), ("ccc", 19), ("GAL", 19), ("BDT", 33), ("UTC", 37)]
)
def test_sp3_states_and_time_systems(system, behind_tai):
    listing = ephemeris(edited(SP3, "GPS", system))
    assert_array_equal(state(listing), STATES)
    assert seconds_apart(listing.times, Time(CLOCK, scale="tai") + behind_tai * u.s) < 1e-9
    assert (listing.name, listing.frame) == ("L01", "ITRF")


def test_sp3_version_a_and_a_minute_of_sixty():
    text = edited(SP3, "#dV", "#aV", "L01", "  7", "*  2024  3  1 12  0", "*  2024  3  1 11 60")
    listing = ephemeris(text, "G07")
    assert seconds_apart(listing.times, Time(CLOCK, scale="tai") + 19 * u.s) < 1e-9


def circular_sp3(steps, flag_at=None, zero_at=None):
    """A GPS-like circle in the equator, which is a circle in the turning frame too."""
    radius, rate = 26560.0, 7.3e-5
    text = SP3[: SP3.index("*  2024")]
    for step in range(steps):
        angle = rate * 900 * step
        r = np.array([np.cos(angle), np.sin(angle), 0]) * radius * (step != zero_at)
        record = "PG01" + "".join(f"{value:14.6f}" for value in r)
        record = record.ljust(78) + "M" if step == flag_at else record
        text += f"*  2024  3  1 {step // 4:2} {step % 4 * 15:2}  0.00000000\n{record}\n"
    return text + "EOF\n", [radius, 0, 0, 0, radius * rate, 0]


def test_a_velocity_is_derived_from_positions_where_they_allow_it():
    text, expected = circular_sp3(14)
    assert_allclose(state(orbits(text)[0]), expected, rtol=0, atol=2e-7)
    assert "no velocities: they are derived" in warnings_of(text)
    assert np.isnan(ephemeris(text).rv(frame="GCRF")[1]).all()
    assert np.isfinite(ephemeris(text).rv(frame="GCRF")[0]).all()
    refused(circular_sp3(4)[0], "too few or too far apart")


def test_an_sp3_gap_or_manoeuvre_ends_a_segment():
    listing = ephemeris(circular_sp3(10, flag_at=7, zero_at=2)[0])
    assert [len(segment) for segment in listing.segments] == [2, 4, 3]


def test_sp3_faults():
    assert "cut short" in warnings_of(edited(SP3, "EOF", ""))
    refused(SP3[:-25], "line 12: the record ends")
    refused(edited(SP3, "   -120.5", "  -120.5"), "line 8: .*columns")
    refused(edited(SP3, "IGS20", "B1950"), "line 1: .*'B1950'")
    refused(edited(SP3, "#dV", "#eV"), "line 1: SP3 version 'e'")
    refused(edited(SP3, "  3  1 12  1", " 13  1 12  1"), "line 10: .*not a valid date")


@pytest.mark.parametrize(
    "changes",
    [
        (),
        (
            *("CentralBody", "TimeFormat UTCG\nCentralBody"),
            *("3.6e+03", "1 Mar 2024 12:00:00", "3.66e+03", "1 Mar 2024 12:01:00.0"),
        ),
        ("CentralBody", "BEGIN SegmentBoundaryTimes\n3600\nEND SegmentBoundaryTimes\nCentralBody"),
    ],
)
def test_stk_is_in_metres_by_default(changes):
    listing = ephemeris(edited(STK, *changes))
    assert_array_equal(state(listing), STATES)
    assert seconds_apart(listing.times, Time(CLOCK)) < 1e-9
    assert (listing.frame, listing.segments[0].degree) == ("EME2000", 5)


def test_stk_faults():
    assert "announces 3 states" in warnings_of(edited(STK, "Points 2", "Points 3"))
    refused(edited(STK, "END Ephemeris", ""), "line 10: .*cut short")
    refused(edited(STK, " 5990", ""), "line 10: expected a time and 6 numbers")
    refused(edited(STK, "TimePosVel", "LLRTimePos"), "line 8: 'EphemerisLLRTimePos'")
    refused(edited(STK, "J2000", "TrueOfEpoch"), "line 7: .*frame epoch")
