"""What other programs and services write: GMAT, STK reports, Starlink, EOF, CPF, OCM, elements."""

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from input_files import (
    ALL,
    CPF,
    EOF,
    GMAT,
    HORIZONS_ELEMENTS,
    LATER,
    OCM,
    SP3,
    STARLINK,
    STATE,
    STK,
    STK_REPORT,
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

import orbitf

TIMES = Time(["2024-03-01T12:00:00", "2024-03-01T12:01:00"])
STATES = np.array([STATE, LATER])
ROWS = OCM[OCM.index("3600.0") : OCM.index("TRAJ_STOP")]
# a = 7000 / 0.9, e = 0.1, polar, with its node and perigee on the y axis
AT_PERIGEE = [0, 7000, 0, 0, 0, np.sqrt(398600 * 1.1 / 7000)]


@pytest.mark.parametrize("kind", ["gmat", "stk-report", "starlink", "cpf", "eof", "ocm", "ocm-xml"])
def test_states_times_and_frame(kind):
    listing, said = with_warnings(orbitf.read_ephemeris, ALL[kind])
    assert_allclose(state(listing), STATES, rtol=1e-15)
    assert seconds_apart(listing.times, TIMES) < 1e-9
    assert (listing.frame, listing.scale, listing.center) == ("EME2000", "UTC", "EARTH")
    assert kind == "starlink" or (said == [] and listing.name.upper().startswith("DEMO"))


@pytest.mark.parametrize(("scale", "ahead"), [("TAI", 0), ("A1", 0.0343817)])
def test_gmats_modified_julian_date(scale, ahead):
    text = edited(GMAT, "UTCGregorian", f"{scale}ModJulian", "01 Mar 2024 12:00:00.000", "30371")
    text = edited(text, "01 Mar 2024 12:01:00.000", "30371.00069444444444")
    assert seconds_apart(ephemeris(text).times, Time(TIMES.isot, scale="tai") - ahead * u.s) < 1e-9


def test_gmats_coordinate_systems():
    to_equator = erfa.rx(erfa.obl80(2451545.0, 0.0), np.eye(3))
    expected = (STATES.reshape(-1, 3) @ to_equator).reshape(-1, 6)
    assert_allclose(state(ephemeris(edited(GMAT, "2000Eq", "2000Ec"))), expected, atol=1e-11)
    assert ephemeris(edited(GMAT, "EarthMJ2000Eq.", "")).frame == "EME2000"
    assert ephemeris(edited(GMAT, "MJ2000Eq", "Fixed")).frame == "ITRF"
    assert ephemeris(edited(GMAT, "Earth", "Luna")).center == "MOON"
    assert "taken for EME2000 about MOON" in warnings_of(edited(GMAT, "Earth", "Luna"))
    refused(edited(GMAT, "EarthMJ2000Eq", "Mine"), "line 1: .*'Mine'.*--input-frame")
    assert ephemeris(edited(GMAT, "EarthMJ2000Eq", "Mine"), frame="TOD").frame == "TOD"


def test_a_gmat_report_of_two_spacecraft():
    header = "A.UTCGregorian,A.X,A.Y,A.Z,A.VX,A.VY,A.VZ,A.Cd,"
    header += "B.Earth.SMA,B.ECC,B.EarthMJ2000Eq.INC,B.RAAN,B.AOP,B.MA"
    text = (
        f"{header}\n01 Mar 2024 12:00:00,{','.join(map(str, STATE))},2.2,{7000 / 0.9},.1,90,90,0,0"
    )
    first, second = orbits(text)
    assert (first.name, second.name, second.jd_tt) == ("A", "B", first.jd_tt)
    assert_allclose([state(first), state(second)], [STATE, AT_PERIGEE], atol=1e-5)
    assert "not used: 'A.Cd'\n" in warnings_of(text)


def test_stk_reports_of_elements_and_of_several_objects():
    elements = (
        "Satellite-B:  True of Date Classical Orbit Elements\n\n"
        "  Time (TAIG)  Semi-major Axis (km)  Eccentricity  Inclination (deg)  RAAN (deg)  "
        "Arg of Perigee (deg)  True Anomaly (deg)  Mean Anomaly (deg)\n"
        f"------  ------  ---\n1 Mar 2024 12:00:00.000  {7000 / 0.9}  0.1  90  90  0  0  0\n"
        "\nGlobal Statistics\n-----------------\nMin Eccentricity  1 Mar 2024 12:00:00  0.1\n"
    )
    first, second = orbits(f"{STK_REPORT}\n\n{elements}")
    assert (first.name, second.name, second.frame, second.scale) == ("Demo", "B", "TOD", "TAI")
    assert_allclose(state(second), AT_PERIGEE, atol=1e-5)
    assert "'Mean Anomaly (deg)'" in warnings_of(elements)


def test_stk_geodetic_positions_and_a_frame_epoch_that_is_not_used():
    head = edited(STK[: STK.index("3.6e+03")], "TimePosVel", "LLATimePos", "J2000", "Fixed")
    place = EarthLocation.from_geodetic(-70, 40, 400 * u.km)
    listing = ephemeris(f"{head}0 40 -70 400000\nEND Ephemeris\n")
    assert_allclose(listing.r[0].value, u.Quantity(place.geocentric).to_value(u.km), rtol=1e-14)
    dated = edited(STK, "J2000", "TEME\nCoordinateSystemEpoch 1 Mar 2020 00:00:00")
    assert "CoordinateSystemEpoch is not used" in warnings_of(dated)


def test_starlink_is_named_by_its_file(tmp_path):
    path = tmp_path / "MEME_90001_STARLINK-1_0611200_Operational_1_UNCLASSIFIED.txt"
    path.write_text(STARLINK)
    assert (ephemeris(path).name, ephemeris(path).object_id) == ("STARLINK-1", "90001")
    assert "assumed" not in warnings_of(path)


def test_cpf_version_1_over_a_leap_second():
    text = edited(CPF, "CPF 2", "CPF 1", "61 1 demo", "611 demo", "60 1 1 2 0 0 1", "60 1 1 0 0 0")
    listing = ephemeris(edited(text, "60370 43200.0", "57753 86370.0", "60370 43260", "57754 29"))
    assert (listing.name, listing.object_id, listing.frame) == ("demo", "90001", "ITRF")
    assert_allclose(listing.span_s, [0, 60], atol=1e-9)


@pytest.mark.parametrize("kind", ["KEPLERIAN", "KEPLERIANMEAN"])
def test_ocm_elements_units_and_spacecraft(kind):
    text = edited(OCM, "CARTPV", f"{kind}\nTRAJ_UNITS = [m, n/a, deg, deg, deg, rad]")
    text = edited(text, ROWS, f"0 {7e6 / 0.9} 0.1 90 90 0 0\n")
    text += "PHYS_START\nWET_MASS = 500 [kg]\nPHYS_STOP\nPERT_START\nGM = 398600\nPERT_STOP\n"
    (orbit,) = orbits(text)
    assert_allclose(state(orbit), AT_PERIGEE, atol=1e-11)
    assert orbit.spacecraft.mass == 500 * u.kg


def test_ocm_blocks_are_segments_and_the_first_for_a_time_counts():
    block = OCM[OCM.index("TRAJ_START") :]
    text = OCM + edited(block, "EME2000", "TOD") + edited(block, "3600.", "7200.", "3660.", "7260.")
    assert [segment.frame for segment in ephemeris(text).segments] == ["EME2000", "EME2000"]
    assert "line 15 repeats earlier times" in warnings_of(text)


def test_horizons_elements():
    assert_allclose(state(orbits(HORIZONS_ELEMENTS)[0]), AT_PERIGEE, atol=1e-11)
    parabola = orbits(edited(HORIZONS_ELEMENTS, "EC= 1.0E-01", "EC= 1.0E+00"))[0]
    assert_allclose(state(parabola), [0, 7000, 0, 0, 0, np.sqrt(2 * 398600 / 7000)], atol=1e-11)


NAMED = [
    (STARLINK, "EME2000, that of Starlink's MEME files, is assumed"),
    (STARLINK[: STARLINK.index("2024061120100")], "60 s short"),
    (edited(CPF, "99\n", ""), "cut short"),
    (edited(CPF, "H9", "H3 1 1 1\nH9"), "accuracies"),
    (edited(CPF, "2 0 0 1", "2 0 1 1"), "reflectors"),
    (edited(EOF, "NOMINAL", "DEGRADED-MANOEUVRE"), "2 as 'DEGRADED-MANOEUVRE'"),
    (edited(EOF, '"2"', '"3"'), "announces '3' states"),
    (edited(EOF, ":37<", ":36<"), "1 s apart"),
    (edited(OCM, "TRAJ_REF_FRAME = EME2000\n", ""), "assumed: REF_FRAME = ICRF3"),
    (OCM + "MAN_START\nMAN_ID = 1\n0 1 2\nMAN_STOP\n", "manoeuvres"),
    (OCM + "PHYS_START\nIXX = 1\nPHYS_STOP\n", "not used: IXX"),
    (edited(OCM, "META_STOP", "UT1MUTC_AT_TZERO = 0.3\nMETA_STOP"), "not used: UT1MUTC_AT_TZERO"),
    (edited(OCM, "TRAJ_TYPE", "TRAJ_TIPE"), "'TRAJ_TIPE'"),
    (edited(SP3, "L01  0", "L01L02"), "any position: L02"),
    (edited(SP3, "      2 ORBIT", "      3 ORBIT"), "announces 3 epochs"),
    (edited(SP3, "33.250000 999999.999999", "33.250000" + "P".rjust(34)), "predicted"),
    (edited(SP3, "GPS", "ccc"), "GPS time is assumed"),
]


@pytest.mark.parametrize(("text", "words"), NAMED, ids=[words for _, words in NAMED])
def test_what_is_assumed_or_not_used_is_named(text, words):
    assert words in warnings_of(text)


WRONG = [
    (edited(GMAT, "Eq.Z ", "Ec.Z "), "line 1: .*no whole state of 'Demo'"),
    (edited(GMAT, "393.5", "x"), "line 3: .*'x'"),
    (edited(STK_REPORT, "J2000", "B1950"), "line 2: .*'B1950'"),
    (edited(STK_REPORT, "J2000", "TEME of Epoch"), "line 2: .*'of Epoch'"),
    (edited(STK_REPORT, "UTCG", "LCLG"), "'LCLG'"),
    (edited(STK_REPORT, "393.5", "x"), "line 8: .*'x'"),
    (edited(STK_REPORT, "x (km)", "Range (km)"), "no states"),
    (edited(STARLINK, " 5.99", ""), "line 9: .*6 numbers"),
    (edited(STARLINK, "2024061120100", "202406112010"), "line 9: expected a state"),
    (edited(CPF, "10 0 60370 43260", "10 1 60370 43260"), "line 6: .*light time"),
    (edited(CPF, "43260.0", "93260.0"), "line 6: .*no such time"),
    (edited(CPF, "60 1 1 2", "60 1 1 3"), "line 2: .*frame"),
    (edited(EOF, "GEO_MEAN_2000", "GALACTIC"), "line 3: .*'GALACTIC'"),
    (edited(EOF, '<Y unit="m">+165', '<Y unit="s">+165'), "line 8: Y has the unit 's'"),
    ('<!DOCTYPE a [<!ENTITY a "b">]>\n' + EOF, "line 1: a DOCTYPE"),
    (EOF[:-30], "cut short"),
    (edited(OCM, "CARTPV", "DELAUNAY"), "line 11: .*'DELAUNAY'"),
    (edited(OCM, "TRAJ_TYPE", "ORB_AVERAGING = KOZAI\nTRAJ_TYPE"), "line 11: .*averaged"),
    (edited(OCM, "TRAJ_STOP\n", ""), "line 8: .*cut short"),
    (OCM[: OCM.index("TRAJ_START")], "no TRAJ block"),
    (edited(HORIZONS_ELEMENTS, "Keplerian GM", "Other"), "no keplerian gm"),
]


@pytest.mark.parametrize(("text", "pattern"), WRONG, ids=[pattern for _, pattern in WRONG])
def test_a_wrong_file_is_refused_with_line_and_cause(text, pattern):
    refused(text, pattern)
