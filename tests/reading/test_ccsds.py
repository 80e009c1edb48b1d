import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from input_files import (
    LATER,
    OEM,
    OEM_XML,
    OMM_XML,
    OPM,
    OPM_XML,
    SPACECRAFT,
    STATE,
    edited,
    ephemeris,
    orbits,
    refused,
    seconds_apart,
    state,
    warnings_of,
    with_warnings,
)
from numpy.testing import assert_allclose, assert_array_equal

import orbitf

EPOCH = Time("2024-03-01T12:00:00.123456789")


def maneuver(ignition="12:10:00", duration=0, axes="RTN", dv=(0.001, 0.002, 0.003)):
    return (
        f"MAN_EPOCH_IGNITION = 2024-03-01T{ignition}.123456789\nMAN_DURATION = {duration}\n"
        f"MAN_DELTA_MASS = -1\nMAN_REF_FRAME = {axes}\n"
    ) + "".join(f"MAN_DV_{n} = {value} [km/s]\n" for n, value in enumerate(dv, 1))


@pytest.mark.parametrize("text", [OPM, OPM_XML, f"<ndm>{OPM_XML}</ndm>", OPM.replace("2.0", "1.0")])
def test_an_opm_gives_its_state_and_no_warning(text):
    (orbit,), said = with_warnings(orbitf.read_orbits, text)
    assert_array_equal(state(orbit), STATE)
    assert seconds_apart(orbit.epoch, EPOCH) < 1e-10
    assert (orbit.name, orbit.object_id, orbit.frame) == ("DEMO 1", "2024-900A", "EME2000")
    assert said == []


@pytest.mark.parametrize("speed", ["m/s", "M/S", "m×s⁻¹", "m*s**-1", "m.s^-1", "m s-1"])
def test_units_are_converted(speed):
    text = edited(OPM, "6778.137 [km]", "6778137 m", "4.7635 [km/s]", f"4763.5 [{speed}]")
    assert_array_equal(state(orbits(text)[0]), STATE)


@pytest.mark.parametrize("text", [OPM_XML, OEM_XML])
def test_xml_units_are_converted(text):
    assert_array_equal(state(orbits(edited(text, "<Y>-120.5", '<Y units="m">-120500'))[0]), STATE)


@pytest.mark.parametrize("scale", ["TAI", "TT", "TDB", "GPS"])
def test_time_systems(scale):
    (orbit,) = orbits(edited(OPM, "= UTC", f"= {scale}"))
    expected = Time("2024-03-01T12:00:00.123456789", scale=scale.lower().replace("gps", "tai"))
    assert seconds_apart(orbit.epoch, expected + 19 * u.s * (scale == "GPS")) < 1e-9


def test_a_sidereal_epoch_is_the_instant_at_which_gmst_shows_it():
    text = edited(OPM, "= UTC", "= GMST")
    epoch = orbits(text)[0].epoch
    assert epoch.isot.startswith("2024-03-01")
    shown = erfa.gmst82(epoch.jd1, epoch.jd2) / (2 * np.pi) * 86400
    assert shown == pytest.approx(43200.123, abs=0.01)  # the 1982 expression differs by 4 ms
    assert "sidereal" in warnings_of(text)
    refused(edited(text, "T12:00", "T01:00"), "line 9: .*two instants")


def test_a_frame_epoch_holds_the_axes_still():
    text = edited(OPM, "EME2000", "TOD\nREF_FRAME_EPOCH = 2010-01-01T00:00:00")
    frozen = Time("2010-01-01T00:00:00").tt
    expected = (np.reshape(STATE, (2, 3)) @ erfa.pnm06a(frozen.jd1, frozen.jd2)).ravel()
    (orbit,) = orbits(text)
    assert orbit.frame == "GCRF"
    assert_allclose(state(orbit)[:3], expected[:3], rtol=0, atol=1e-8)
    assert_allclose(state(orbit)[3:], expected[3:], rtol=0, atol=1e-11)
    assert "REF_FRAME_EPOCH" in warnings_of(text)
    listing = ephemeris(edited(OEM, "EME2000", "TOD\nREF_FRAME_EPOCH = 2010-01-01T00:00:00"))
    assert_allclose(state(listing)[0], expected, rtol=0, atol=1e-8)


def test_spacecraft_parameters():
    craft = orbits(OPM + edited(SPACECRAFT, "2 [m**2]", "20000 [cm²]"))[0].spacecraft
    assert craft.mass == 500 * u.kg
    assert craft.srp.to_value(u.m**2 / u.kg) == pytest.approx(1.25 * 4 / 500)
    assert craft.ballistic.to_value(u.m**2 / u.kg) == pytest.approx(2.2 * 2 / 500)


def test_an_oem_may_state_the_spacecraft_in_comments():
    comments = "COMMENT MASS=500\nCOMMENT DRAG_AREA=2\nCOMMENT DRAG_COEFF=2.2\n"
    craft = orbits(edited(OEM, "META_STOP\n", "META_STOP\n" + comments))[0].spacecraft
    assert craft.ballistic.to_value(u.m**2 / u.kg) == pytest.approx(2.2 * 2 / 500)
    assert orbits(edited(OEM, "META_STOP", "META_STOP\nCOMMENT MASS = heavy"))[0].spacecraft is None


def test_impulses_and_burns_are_taken_over():
    text = OPM + maneuver(axes="RSW") + maneuver("12:20:00", 50, "J2000")
    impulse, burn = orbits(text)[0].maneuvers
    assert (impulse.axes, burn.axes) == ("RTN", "EME2000")
    assert seconds_apart(impulse.when, EPOCH + 10 * u.min) < 1e-9
    assert_allclose(impulse.dv.to_value(u.m / u.s), [1, 2, 3])
    assert burn.duration == 50 * u.s
    assert_allclose(burn.acceleration.to_value(u.m / u.s**2), [0.02, 0.04, 0.06])
    assert "2 manoeuvres will be applied" in warnings_of(text)


@pytest.mark.parametrize("axes", ["VNC", "NTW", "TNW", "RIC"])
def test_local_axes_point_where_their_names_say(axes):
    r, v = np.reshape(STATE, (2, 3))
    radial, along, normal = (w / np.linalg.norm(w) for w in (r, v, np.cross(r, v)))
    directions = {
        "VNC": [along, normal, np.cross(along, normal)],
        "NTW": [np.cross(along, normal), along, normal],
        "TNW": [along, np.cross(normal, along), normal],
        "RIC": [radial, np.cross(normal, radial), normal],
    }
    dv = np.array([0.001, 0.002, 0.003]) @ directions[axes]
    (local,) = orbits(OPM + maneuver("12:00:00", axes=axes))
    kicked = orbitf.Orbit.from_vectors(r * u.km, (v + dv) * u.km / u.s, EPOCH, "EME2000")
    ends = [state(orbit.propagate(60 * u.s)) for orbit in (local, kicked)]
    assert_allclose(*ends, rtol=0, atol=1e-9)


def test_manoeuvres_that_cannot_apply_are_reported():
    text = OPM + maneuver("11:00:00") + maneuver(axes="SC_BODY_1")
    assert orbits(text)[0].maneuvers == ()
    said = warnings_of(text)
    assert "2 manoeuvres will not be applied" in said
    assert "(line 16) lies before the epoch" in said
    assert "'SC_BODY_1'" in said


def test_a_burn_under_way_keeps_its_remainder():
    (burn,) = orbits(OPM + maneuver("11:59:00", 100))[0].maneuvers
    assert burn.duration.to_value(u.s) == pytest.approx(40)
    assert_allclose(burn.acceleration.to_value(u.m / u.s**2), [0.01, 0.02, 0.03])


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (OPM + "COV_REF_FRAME = RTN\nCX_X = 1\n", "covariance"),
        (OEM + "COVARIANCE_START\nEPOCH = 2024-03-01T12:00:00\n1\nCOVARIANCE_STOP\n", "covariance"),
        (edited(OEM_XML, "</data>", "<covarianceMatrix/></data>"), "covariance"),
        (edited(OEM, "5.99", "5.99 0 0 0"), "accelerations"),
        (OPM + "USER_DEFINED_TANK = 2\n", "'USER_DEFINED_TANK'"),
        (edited(OPM_XML, "</data>", '<USER_DEFINED parameter="A">1</USER_DEFINED></data>'), "_A'"),
        (OPM + maneuver() + "MAN_ISP = 220\n", "'MAN_ISP'"),
        (edited(OEM, "META_STOP", "MASS = 5\nMETA_STOP"), "'MASS'"),
        (OPM + "DRAG_AERA = 2\n", "'DRAG_AERA'"),
        (edited(OEM, "STOP_TIME = 2024-03-01", "STOP_TIME = 2024-03-02"), "86,400 s short"),
        (f"<ndm>{OPM_XML}<aem><segment><X>1</X></segment></aem></ndm>", "AEM message"),
    ],
)
def test_what_is_not_used_gets_a_warning(text, word):
    assert word in warnings_of(text)
    assert_array_equal(state(orbits(text)[0]), STATE)


def test_another_centre_is_kept_and_not_propagated_as_the_earth():
    (orbit,) = orbits(edited(OPM, "= EARTH", "= Moon"))
    assert orbit.center == "MOON"
    with pytest.raises(orbitf.OrbitfError, match=r"(?i)moon"):
        orbit.propagate(60 * u.s, orbitf.J2())


@pytest.mark.parametrize("text", [OEM, OEM_XML, OEM.replace("01T12", "01 12")])
def test_an_oem_gives_its_states(text):
    listing = ephemeris(text)
    assert_array_equal(state(listing), [STATE, LATER])
    assert seconds_apart(listing.times, Time(["2024-03-01T12:00", "2024-03-01T12:01"])) < 1e-10
    assert (listing.name, listing.frame, listing.scale) == ("DEMO 1", "EME2000", "UTC")


def test_states_in_an_xml_comment_are_skipped_and_lines_still_count():
    states = OEM_XML[OEM_XML.index("<stateVector>") : OEM_XML.index("</data>")]
    hidden, later = states.replace("T12", "T13"), states.replace("T12", "T14")
    text = edited(OEM_XML, "</data>", f"<!--{hidden}-->{later}</data>")
    assert [time[11:16] for time in ephemeris(text).times.isot] == [
        "12:00",
        "12:01",
        "14:00",
        "14:01",
    ]
    refused(edited(text, "T14:01", "T14:61"), "line 11: .*no such time")
    refused(edited(text, "</data>", "</date>"), "line 12: .*mismatched tag")


def test_segments_join_by_object_and_keep_their_frames():
    block = OEM[OEM.index("META_START") :]
    text = (
        OEM + edited(block, "DEMO 1", "DEMO 2") + edited(block, "T12:", "T13:", "EME2000", "GCRF")
    )
    assert [orbit.name for orbit in orbits(text)] == ["DEMO 1", "DEMO 2"]
    listing = ephemeris(text, "demo 1")
    assert [(s.frame, s.degree) for s in listing.segments] == [("EME2000", 5), ("GCRF", 5)]
    bias = erfa.bp00(2451545.0, 0.0)[0]
    assert_allclose(listing.r[2].value, bias @ STATE[:3], rtol=0, atol=1e-9)
    with pytest.raises(orbitf.InputError, match=r"2 objects.*object="):
        ephemeris(text)


def test_a_repeated_epoch_is_an_impulse_or_a_copy():
    last = OEM.splitlines()[-1]
    assert len(ephemeris(f"{OEM}{last}\n")) == 2
    assert [len(s) for s in ephemeris(OEM + edited(last, "5.99", "6.5")).segments] == [2, 1]


def test_the_usable_span_is_kept():
    text = edited(OEM, "META_STOP", "USEABLE_STOP_TIME = 2024-03-01T12:00:30\nMETA_STOP")
    start, stop = ephemeris(text).segments[0].usable
    assert ((stop[0] - start[0]) + (stop[1] - start[1])) * 86400 == pytest.approx(30)
    assert ephemeris(OEM).segments[0].usable is None


def test_an_ndm_gives_all_its_messages():
    text = f'<n:ndm xmlns:n="urn:ccsds:schema:ndmxml">{OPM_XML}{OMM_XML}{OEM_XML}</n:ndm>'
    assert [orbit.frame for orbit in orbits(text)] == ["EME2000", "TEME", "EME2000"]


WRONG = [
    (edited(OPM, "Z = 33.25 [km]\n", ""), "line 1: .* has no Z$"),
    (edited(OPM, "33.25", "NaN"), "line 12: Z is 'NaN'"),
    (edited(OPM, "33.25", "1e999"), "line 12: .*too large"),
    (edited(OPM, "6778.137", "6,778"), "line 10: .*decimals or thousands"),
    (edited(OPM, "33.25 [km]", "33.25 [kg]"), "line 12: Z has the unit 'kg'"),
    (edited(OPM, "6778.137", "0", "-120.5", "0", "33.25", "0"), "position is zero"),
    (OPM + "X = 1\n", "line 16: X was given another value on line 10"),
    (OPM + "MASS = -1\n", "line 16: MASS is negative"),
    (OPM + edited(maneuver(), "MAN_DV_2", "MAN_DV2"), "line 16: .*no MAN_DV_2"),
    (edited(OPM, "= UTC", "= MET"), "line 8: the time system 'MET'"),
    (edited(OPM, "EME2000", "MCI"), "line 7: the frame 'MCI'"),
    (edited(OPM, "EME2000", "TOE"), "line 7: .*needs a frame epoch"),
    (edited(OPM, "EME2000", "TOD", "EARTH", "MARS"), "line 7: .*about the Earth only"),
    (edited(OPM, "03-01T12", "02-30T12"), "line 9: .*no such day"),
    (edited(OPM, "= 2.0", "= 4.0"), "line 1: OPM version '4.0'"),
    (edited(OPM, "_OPM_", "_CDM_"), "CDM format.*read_conjunctions"),
    (OPM.partition("\n")[2], "lacks its first line, such as CCSDS_OPM_VERS"),
    (OEM.partition("\n")[2], "lacks its first line, such as CCSDS_OEM_VERS"),
    (edited(OEM, " 5.99", ""), "line 15: .*this line has 5"),
    (edited(OEM, "META_STOP\n", ""), "line 13: expected META_STOP"),
    (edited(OEM, "= UTC", "= GMST"), "line 9: the time system 'GMST'"),
    (OEM + edited(OEM.splitlines()[-1], "12:01:00", "12:00:30"), "line 16: .*out of order"),
    (OEM[: OEM.index("2024-03-01T12:00:00 6778")], "has no states"),
    (OEM_XML[:-30], "cut short"),
    (edited(OEM_XML, "<Z>393.5</Z>", ""), "line 7: .*has no Z$"),
    ("\n\n" + edited(OPM_XML, "33.25", "n/a"), "line 8: Z is 'n/a'"),
    ('<!DOCTYPE opm [<!ENTITY a "b">]>\n' + OPM_XML, "line 1: a DOCTYPE is refused"),
    (edited(OPM_XML, "DEMO 1", "&a;"), "line 3: .*undefined entity"),
    ("<!DOCTYPE html><html>Not found</html>", "web page"),
    ("<gpx></gpx>", "no CCSDS OPM, OEM or OMM"),
]


@pytest.mark.parametrize(("text", "pattern"), WRONG, ids=[pattern for _, pattern in WRONG])
def test_a_wrong_message_is_refused_with_line_and_cause(text, pattern):
    refused(text, pattern)
