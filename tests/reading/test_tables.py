import io

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.table import QTable
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from input_files import (
    CSV,
    ECSV,
    LATER,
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

TIMES = Time(["2024-03-01T12:00:00", "2024-03-01T12:01:00"])
HEADER, FIRST, SECOND = CSV.splitlines()
KM = "x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
ROW = "6778.137,-120.5,33.25,0.125,4.7635,6.01"
ROW_IN_METRES = "6778137,-120500,33250,125,4763.5,6010"
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")

SAVED = {
    "csv": CSV,
    "ecsv": ECSV,
    "tabs": CSV.replace(",", "\t"),
    "padding": CSV.replace(",", " , "),
    "spaces": CSV.replace("DEMO 1", '"DEMO 1"').replace(",", "  ").replace("01T12", "01 12"),
    "decimal commas": SEMICOLONS,
    "grouping": "sep=;\n" + edited(SEMICOLONS, "6778,", "6.778,", "6769,", "6\u00a0769,"),
    "odd numerals": edited(CSV, "6778.137", '"6,778.137"', "-120.5", "−1.205D2"),
    "untidy": f"Demo, second try\n\n{HEADER},\n\n{FIRST},\n# again\n{HEADER}\n{SECOND}\n,,,\n",
    "columns in a title": "Table of x y z and speeds\n# x, y, z in km\n" + CSV,
    "header as a comment": "# " + CSV,
    "day of year": edited(CSV, "2024-03-01", "2024-061"),
    "month name": edited(CSV, "2024-03-01T", "1 Mar 2024 "),
    "dotted date": edited(CSV, "2024-03-01T", "01.03.2024 "),
    "time zone": edited(CSV, "T12:00:00", "T13:00:00+01:00"),
    "date and time apart": edited(CSV, "epoch_utc", "Date,Time (UTC)", "01T12", "01,12"),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CSV.splitlines()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_however_it_is_saved(way):
    listing, said = with_warnings(orbitf.read_ephemeris, SAVED[way])
    assert_array_equal(state(listing), [STATE, LATER])
    assert seconds_apart(listing.times, TIMES) < 1e-10
    assert (listing.name, listing.frame, listing.scale, said) == ("DEMO 1", "EME2000", "UTC", [])


@pytest.mark.parametrize(
    "header",
    [
        "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s",
        "X (m),Y (m),Z (m),VX (m/s),VY (m/s),VZ (m/sec)",
        "rx [m],ry [m],rz [m],x_dot [m s-1],y_dot [m s-1],z_dot [m s-1]",
        "pos_x_m,pos_y_m,pos_z_m,vel_x_mps,vel_y_mps,vel_z_mps",
        "x,y,z,vx,vy,vz\nm,m,m,m/s,m/s,m/s",
        "Units: SI\nx,y,z,vx,vy,vz",
        "# units: m, m/s\nx,y,z,vx,vy,vz",
    ],
)
def test_units_come_from_the_header(header):
    text = f"{header}\n{ROW_IN_METRES}\n"
    assert_array_equal(state(orbits(text)[0]), STATE)
    assert "units" not in warnings_of(text)


@pytest.mark.parametrize(
    ("above", "name", "cell", "scale"),
    [
        ("", "epoch_tai", "2024-03-01T12:00:00.000000864", "tai"),
        ("", "Time (TDB)", "2024-03-01T12:00:00.000000864", "tdb"),
        ("", "time", "2024-03-01T12:00:00.000000864 TT", "tt"),
        ("", "UTC", "2024-03-01T12:00:00.000000864Z", "utc"),
        ("Time system: TT\n", "epoch", "2024-03-01T12:00:00.000000864", "tt"),
        ("", "JDTDB", "2460371.00000000001", "tdb"),
        ("", "mjd_utc", "60370.50000000001", "utc"),
        ("# epoch = 2024-03-01T11:00:00.000000864Z\n", "t_min", "60", "utc"),
    ],
)
def test_time_and_its_scale_come_from_the_header(above, name, cell, scale):
    text = f"{above}{name},{KM}\n{cell},{ROW}\n"
    expected = Time("2024-03-01T12:00:00.000000864", scale=scale)
    assert seconds_apart(orbits(text)[0].epoch, expected) < 1e-9
    assert "scale" not in warnings_of(text)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("mjd,sod", "60370,43201.5"),
        ("MJD,Time", "60370.0,12:00:01.5"),
        ("jd,seconds", "2460370.5,43201.5"),
        ("jd1,jd2", "2460370,1.00001736111111111"),
        ("date,time_of_day", "2024-03-01,12:00:01.5"),
        ("date,hh,min,sec", "1 Mar 2024,12,0,1.5"),
        ("Year,Month,Day,Hour,Minute,Second", "2024,3,1,12,0,1.5"),
        ("year,month,day,time", "2024,3,1,12:00:01.5"),
        ("year,doy,seconds_of_day", "2024,61,43201.5"),
        ("gps_week,seconds_of_week", "2303,475219.5"),
        ("unix_time", "1709294401.5"),
        ("unix (ms)", "1709294401500"),
        ("Time (ModJDate)", "60370.50001736111111111"),
        ("Zeitpunkt", "2024-03-01 12:00:01.5"),
        ("# in Unix time\nt", "1709294401.5"),
        ("# epoch: 1st March 2024 00:00\nhours,seconds", "12,1.5"),
    ],
)
def test_a_time_in_any_columns(names, cells):
    text = f"{names},{KM}\n{cells},{ROW}\n"
    assert seconds_apart(orbits(text)[0].epoch, Time("2024-03-01T12:00:01.5")) < 1e-9
    assert "not used" not in warnings_of(text)


def test_a_utc_julian_date_on_a_leap_second_day_says_how_it_is_read():
    text = f"mjd_utc,{KM}\n57753.5,{ROW}\n"
    assert orbits(text)[0].epoch.isot.startswith("2016-12-31T12:00:00.500")
    assert "86,401 s" in warnings_of(text)
    exact = f"mjd_utc,sod,{KM}\n57753,86400.5,{ROW}\n"
    assert orbits(exact)[0].epoch.isot.startswith("2016-12-31T23:59:60.500")
    assert "86,401 s" not in warnings_of(exact)


def test_every_column_that_is_skipped_is_named():
    text = f"# mass: 5\ndate,t_s,{KM},fuel,x_error\n2024-03-01,43200,{ROW},1,2\n"
    assert "not used: 't_s', 'fuel', 'x_error'" in warnings_of(text)
    assert "not used: 'mass'" in warnings_of(text)


def test_what_the_header_leaves_open_is_assumed_aloud_or_given_by_the_caller():
    text = f"time,x,y,z,vx,vy,vz\n2024-03-01T12:00:00,{ROW}\n"
    assert "the units (km, km/s), the frame (GCRF), the time scale (UTC)" in warnings_of(text)
    (orbit,), said = with_warnings(orbitf.read_orbits, text, frame="teme", time_scale="tt")
    assert (orbit.frame, orbit.epoch.scale) == ("TEME", "tt")
    assert "frame" not in said[0]
    with pytest.raises(orbitf.FormatError, match="in EME2000, not in TEME"):
        orbits(CSV, frame="TEME")
    assert orbits(f"{KM.replace('_km', '_ecef_km')}\n{ROW}\n")[0].frame == "ITRF"


def test_a_declared_unit_overrules_the_name_aloud():
    text = f"{KM}\nm,m,m,m/s,m/s,m/s\n{ROW_IN_METRES}\n"
    assert_array_equal(state(orbits(text)[0]), STATE)
    assert "'x_km' in 'm'" in warnings_of(text)


def test_rows_of_several_objects():
    text = CSV + edited(f"{SECOND}\n{FIRST}\n", "DEMO 1", "'=SUM(A1)")
    forwards, backwards = orbits(text)
    assert_array_equal([state(forwards), state(backwards)], [STATE, LATER])
    assert backwards.name == "=SUM(A1)"
    assert_array_equal(state(ephemeris(text, "=SUM(A1)")), [STATE, LATER])
    assert "of the 4 states in the file, only each object's first" in warnings_of(text)


@pytest.mark.parametrize("times", [(), ("12:00", "12:00", "12:00"), ("12:05", "12:00", "12:09")])
def test_rows_that_are_no_ephemeris_are_each_an_orbit(times):
    cells = [f"2024-03-01T{time}," for time in times] or [""] * 3
    rows = [f"{cell}{7000 + n},0,0,0,7.5,0" for n, cell in enumerate(cells)]
    text = "\n".join(["epoch," * bool(times) + KM, *rows])
    assert [orbit.r[0].value for orbit in orbits(text)] == [7000, 7001, 7002]


def test_rows_of_a_failed_propagation_are_left_out_aloud():
    text = CSV + "2024-03-01T12:02:00," + "nan," * 6 + "EME2000,DEMO 2\n"
    assert len(orbits(text)) == 1
    assert "state is NaN: line 4" in warnings_of(text)


def test_elements_and_geodetic_coordinates():
    text = "# mu: 4902.8\n# center: Moon\n"
    text += "a_km,ecc,inc_deg,raan_deg,argp_deg,nu_deg\n2000,0.1,90,90,0,0"
    speed = np.sqrt(4902.8 * 1.1 / 1800)
    assert_allclose(state(orbits(text)[0]), [0, 1800, 0, 0, 0, speed], rtol=0, atol=1e-12)
    assert "the GM of the elements (4902.8" in warnings_of(text.partition("\n")[2])
    refused(text.partition("\n")[2].replace("Moon", "Vesta"), "need its GM")
    listing = ephemeris("epoch_utc,lat_deg,lon_deg,height_m\n2024-03-01T12:00:00,40,-70,400000\n")
    place = EarthLocation.from_geodetic(-70, 40, 400 * u.km)
    assert_allclose(listing.r[0].value, u.Quantity(place.geocentric).to_value(u.km), rtol=1e-14)
    assert listing.frame == "ITRF"


@pytest.mark.parametrize("form", ["isot", "mjd"])
def test_ecsv_as_astropy_writes_it(form):
    states = np.array([STATE, LATER])
    times = Time(TIMES.isot, scale="tt")
    times.format = form
    table = QTable({"when": times}, meta={"frame": "TEME"})
    table["r"], table["v"] = states[:, :3] * 1000 * u.m, states[:, 3:] * u.km / u.s
    table.write(stream := io.StringIO(), format="ascii.ecsv")
    listing = ephemeris(stream.getvalue())
    assert_allclose(state(listing), states, rtol=1e-15)
    assert seconds_apart(listing.times, times) < 1e-6
    assert listing.frame == "TEME"
    listing.to_table().write(stream := io.StringIO(), format="ascii.ecsv")
    assert_array_equal(state(ephemeris(stream.getvalue())), state(listing))


@given(st.lists(st.floats(-1e9, 1e9), min_size=6, max_size=6), st.booleans())
def test_numbers_keep_every_bit(numbers, decimal_comma):
    text = f"t_s,{KM}\n0,{','.join(map(repr, numbers))}\n"
    text = text.replace(",", ";").replace(".", ",") if decimal_comma else text
    assert_array_equal(state(ephemeris(text))[0], numbers)


WRONG = [
    (edited(CSV, "165.5", "#REF!"), "line 3: y_km is '#REF!'"),
    (edited(CSV, "165.5", "1_655"), "line 3: y_km is '1_655'"),
    (edited(CSV, "165.5", '"1,655"'), "line 3: .*',' could mark decimals or thousands"),
    (edited(SEMICOLONS, "165,5", "1.655"), "line 3: .*decimals or thousands"),
    (CSV.replace(".", ","), "line 2: .*decimal commas need semicolons"),
    (CSV[:-20], "line 3: the header has 9 columns and this row 7"),
    (edited(CSV, "2024-03-01T", "03/01/2024 "), "line 2: .*ambiguous"),
    (edited(CSV, "2024-03-01T12:0", "45352.5", ":00,", ","), "line 2: .*any date"),
    (edited(CSV, "vz_km_s", "speed"), "line 1: .*no column for vz"),
    (edited(CSV, "vz_km_s", "vz_knots"), "line 1: .*'knots'"),
    (edited(CSV, "x_km,y", "x (Mm),y"), "line 1: .*'Mm'"),
    (edited(CSV, "frame", "X"), "line 1: both 'x_km' and 'X'"),
    (edited(CSV, "epoch_utc", "epoch_tcb"), "line 1: the time system 'TCB'"),
    (edited(CSV, "EME2000", "ECI"), "line 2: the frame 'ECI' is ambiguous"),
    ("frame: TEME\n" + CSV, "line 3: the frame is given as both"),
    (f"x,y,z,vx,vy,vz\n{ROW_IN_METRES}", "line 2: .*look like metres"),
    (f"x_m,y_m,z_m,vx,vy,vz\n{ROW_IN_METRES}", "line 1: .*'vx' has no unit"),
    (f"epoch,t_s,{KM}\n2024-03-01,0,{ROW}\n2024-03-01,60,{ROW}\n", "line 3: .*'t_s' runs"),
    (f"time,{KM}\n12:00:00,{ROW}", "line 1: .*no column gives the date"),
    (f"year,month,day,{KM}\n2023,2,29,{ROW}", "line 2: .*no such day"),
    (f"mjd,sod,{KM}\n60370,90000,{ROW}", "line 2: .*no such time"),
    (f"t,{KM}\n1709294401,{ROW}", "line 2: .*name the column unix"),
    (HEADER, "line 1: .*no states"),
    (ROW, "line 1: the table has no header"),
    (edited(ECSV, "{name: y,", "{name: y: :"), "line 6: .*YAML"),
    (edited(ECSV, "unit: km,", "unit: K,"), "line 12: x has the unit 'K'"),
]


@pytest.mark.parametrize(("text", "pattern"), WRONG, ids=[pattern for _, pattern in WRONG])
def test_a_wrong_or_ambiguous_table_is_refused_with_line_and_cause(text, pattern):
    refused(text, pattern)


@pytest.mark.parametrize("odd_line", ["", "# remark", HEADER, ",,,,,,,,"])
def test_a_long_table_keeps_its_rows_and_line_numbers(odd_line):
    rows = [edited(FIRST, "12:00:00", f"12:00:00.{n:05}", "33.25", str(n)) for n in range(9000)]
    text = "\n".join([HEADER, *rows[:6000], odd_line, *rows[6000:]])
    assert_array_equal(ephemeris(text).r[:, 2].value, np.arange(9000))
    refused(edited(text, ",3000,", ",x,"), "line 3002: z_km")
    refused(edited(text, ",8000,", ",x,"), "line 8003: z_km")
