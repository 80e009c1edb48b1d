"""Files that say something which, if skipped in silence, would leave a wrong state."""

import io

import astropy.units as u
import pytest
from astropy.table import QTable
from input_files import OEM, OPM, STK, edited, ephemeris, orbits, refused, warnings_of

HEADER = "epoch_utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
ROW = "2024-03-01T12:00:00,7000,0,0,0,7.5,0"
NEXT = "2024-03-01T12:01:00,6985,450,0,-0.5,7.48,0"
TABLE = f"{HEADER}\n{ROW}\n"


@pytest.mark.parametrize("key", ["CentralBody", "Center body name", "centre_body", "attractor"])
def test_spellings_of_a_tables_centre(key):
    assert orbits(f"# {key}: Moon\n{TABLE}")[0].center == "MOON"
    assert orbits(f"# {key}: Earth (399) {{source: DE441}}\n{TABLE}")[0].center == "EARTH"


def test_a_body_that_may_be_the_centre_gets_a_warning():
    assert "origin 'Sun'" in warnings_of(f"# origin: Sun\n{TABLE}")
    assert "body 'MOON'" in warnings_of(f"{HEADER},body\n{ROW},MOON\n")
    assert warnings_of(f"# origin: my script\n# frame: GCRF\n{TABLE}") == ""


@pytest.mark.parametrize(
    ("key", "one", "other"), [("frame", "TEME", "GCRF"), ("center", "Earth", "Moon")]
)
def test_a_setting_cannot_change(key, one, other):
    first = f"# {key}: {one}\n{TABLE}"
    refused(f"{first}# {key}: {other}\n{HEADER}\n{NEXT}\n", f"line 4: '{key}: {other}'")
    refused(f"# {key}: {other}\n{first}", f"line 1: '{key}: {other}'")
    refused(f"{HEADER}\n# {key}: {other}\n{ROW}\n", "line 2: .*above the header")
    refused(f"{HEADER},{key},{key}\n{ROW},{one},{other}\n", f"could be {key}")
    assert len(ephemeris(f"{first}# {key}: {one}\n# {HEADER}\n{NEXT}\n")) == 2


def test_joined_tables_cannot_change_their_epoch_or_object_in_silence():
    part = "# epoch: 2024-03-0{0}\nt_s,x_km,y_km,z_km,vx,vy,vz\n{0},7000,0,0,0,7.5,0\n"
    refused(part.format(1) + part.format(2), "line 4: 'epoch: 2024-03-02'")
    assert "'object: B' on line 4" in warnings_of(f"# object: A\n{TABLE}# object: B\n{NEXT}\n")


def test_a_table_has_one_frame_of_date():
    mixed = "epoch_utc,x_ecef_km,y_ecef_km,z_ecef_km,vx_eci,vy_eci,vz_eci"
    refused(f"{mixed}\n{ROW}\n", "'vx_eci' is inertial")
    refused(f"# frame: TOD\n# ref_frame_epoch: 2000-01-01\n{TABLE}", "frame epoch")


@pytest.mark.parametrize(("text", "end"), [(OPM, "789"), (OEM, "T12:00:00")])
def test_zulu_in_another_time_system_gets_a_warning(text, end):
    zulu = edited(text, end, end + "Z")
    assert "means UTC" not in warnings_of(zulu)
    assert "means UTC" in warnings_of(edited(zulu, "= UTC", "= TAI"))


def test_a_first_state_that_only_pads_gets_a_warning():
    useable = "USEABLE_{}_TIME = 2024-03-01T12:00:30\nMETA_STOP"
    assert "fictitious" in warnings_of(edited(OEM, "META_STOP", useable.format("START")))
    assert "fictitious" not in warnings_of(edited(OEM, "META_STOP", useable.format("STOP")))


def test_an_underscore_is_a_blank():
    (orbit,) = orbits(edited(OPM, "= EARTH", "= MARS_BARYCENTER"), "demo_1")
    assert orbit.center == "MARS BARYCENTER"


def test_stk_header_lines():
    assert "'Central Body Moon'" in warnings_of(
        edited(STK, "CentralBody Earth", "Central Body Moon")
    )
    known = edited(STK, "Earth", "Earth # ours\nInterpolationMethod Lagrange")
    assert orbits(known)[0].center == "EARTH"
    assert "ignored" not in warnings_of(f"A title\n{known}")


@pytest.mark.parametrize(
    ("times", "lengths"),
    [((0, 10, 50, 60), [2, 2]), ((0, 50, 50, 60), [2, 2]), ((0, 10, 40, 55, 60), [3, 2])],
)
def test_stk_boundaries_end_segments_also_without_a_jump(times, lengths):
    head = edited(
        STK[: STK.index("3.6e+03")],
        "CentralBody",
        "BEGIN SegmentBoundaryTimes\n0\n50\n60\nEND SegmentBoundaryTimes\nCentralBody",
    )
    rows = "".join(f"{t} 7e6 {7500 * t} 0 0 7500 0\n" for t in times)
    assert [len(s) for s in ephemeris(f"{head}{rows}END Ephemeris\n").segments] == lengths


def test_joined_ecsv_files_that_agree_are_read():
    stream = io.StringIO()
    for t in (0, 60):
        columns = {
            "t": [t] * u.s,
            "r": [[7000, 7.5 * t, 0]] * u.km,
            "v": [[0, 7.5, 0]] * u.km / u.s,
        }
        QTable(columns, meta={"frame": "TEME"}).write(stream, format="ascii.ecsv")
    assert len(ephemeris(stream.getvalue())) == 2


def test_a_gm_that_the_orbits_do_not_keep_is_named():
    elements = "a_km,ecc,inc_deg,raan_deg,argp_deg,nu_deg\n7000,0.01,50,10,20,30\n"
    for table in (TABLE, elements):
        assert "GM, 398603.1 km3/s2, is not that of EARTH" in warnings_of(
            f"# mu: 398603.1\n{table}"
        )
        assert "GM" not in warnings_of(f"# mu: 398600.4415\n{table}")
    assert "GM is not used" in warnings_of(f"# mu: the usual\n{TABLE}")


def test_a_later_segments_other_mass_is_named():
    head, start, segment = OEM.partition("META_START")
    first, second = (edited(segment, "META_STOP", f"META_STOP\nCOMMENT MASS={m}") for m in (9, 8))
    second = second.replace("2024-03-01T12", "2024-03-01T13")
    assert "another mass" in warnings_of(head + start + first + start + second)
    assert "another mass" not in warnings_of(
        head + start + first + start + second.replace("=8", "=9")
    )
