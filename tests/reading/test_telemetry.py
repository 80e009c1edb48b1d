"""Tables as they come from a receiver, a logger or a notebook."""

import io
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import ephemeris, seconds_apart, with_warnings

import orbitf
from orbitf import FormatError, to_pandas, to_table

CASES = Path(__file__).parent / "cases"
START = Time("2024-03-01")
ROWS = (CASES / "pandas-index.csv").read_text().splitlines()[1:]
STATES = [row.partition(",")[2] for row in ROWS]
NAMES = "x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"


def timed(name, first, step=60, lead=""):
    rows = (f"{lead}{first + n * step},{state}" for n, state in enumerate(STATES))
    return "\n".join([f"{name},{NAMES}", *rows, ""])


def is_whole(table, count=20):
    return len(table) == count and seconds_apart(table.times[0], START) < 1e-9


def test_swapped_rows_are_sorted():
    table, notes = with_warnings(orbitf.read_ephemeris, CASES / "out-of-order.csv")
    assert is_whole(table, 60) and not table.gaps_s and "out of order, first on line 24" in notes[0]


@settings(max_examples=15, deadline=None)
@given(st.permutations([*ROWS, *ROWS[3:5]]))
def test_the_order_of_rows_and_their_repetition_do_not_matter(rows):
    table = ephemeris("\n".join([f"time,{NAMES}", *rows]))
    assert is_whole(table) and np.array_equal(table.r, ephemeris(timed("unix", 1709251200)).r)


def test_a_catalogue_in_no_order_stays_a_catalogue():
    rows = [f"2024-03-01T00:0{n}:00,{STATES[k]}" for n, k in ((2, 0), (0, 19), (3, 12), (1, 6))]
    found, _ = with_warnings(orbitf.read_orbits, "\n".join([f"time,{NAMES}", *rows]))
    assert len(found) == 4


def test_the_unnamed_index_of_pandas_gives_the_dates():
    assert is_whole(ephemeris(CASES / "pandas-index.csv"))


def test_heights_in_metres_are_not_taken_for_km():
    with pytest.raises(FormatError, match=r"look like metres.*units='m'"):
        ephemeris(CASES / "height-in-metres.csv")
    r = ephemeris(CASES / "height-in-metres.csv", units="m").r[0]
    assert abs(np.linalg.norm(r) - 6778.137 * u.km) < 1 * u.m
    far = "\n".join(f"2024-03-01T0{n}:00:00,5,{-14.5 * n},400000" for n in range(5))
    assert np.linalg.norm(ephemeris(f"time,lat,lon,alt\n{far}").r[0]) > 400_000 * u.km


@pytest.mark.parametrize(
    "text",
    [
        timed("gps_seconds", 1393286418),
        timed("GPSTime", 1393286418),
        timed("t_gps_s", 1393286418),
        timed("gps_ms", 1393286418000, 60_000),
        timed("gps_time", 1393286418 * 10**9, 60 * 10**9),
        timed("unix_ms", 1709251200000, 60_000),
        timed("unixtime", 1709251200 * 10**6, 60 * 10**6),
        timed("wn,tow", 432018, lead="2303,"),
        timed("GPSWeek,gps_sow", 432018, lead="2303,"),
        timed("week_number,time_s", 432018, lead="2303,"),
        timed("week,iTOW", 432018000, 60_000, lead="2303,"),
    ],
    ids=lambda text: text.partition(",x")[0],
)
def test_counts_whose_origin_is_named(text):
    table = ephemeris(text)
    assert is_whole(table) and table.span_s[1] == pytest.approx(1140)


@pytest.mark.parametrize(
    ("text", "name", "remedy"),
    [
        (timed("time_s", 1709251200), "time_s", {"epoch": "1970-01-01T00:00:27"}),
        (timed("t_ns", 1393286418 * 10**9, 60 * 10**9), "t_ns", {"epoch": "1980-01-06"}),
        (timed("seconds", 1393286418), "seconds", {"epoch": "1980-01-06", "time_scale": "GPS"}),
        (timed("gps_time", 762523218), "gps_time", {"epoch": "2000-01-01T12:00:00"}),
        (timed("tow", 432018), "tow", {"epoch": "2024-02-25", "time_scale": "GPS"}),
        (timed("wn,tow", 432018, lead="255,"), "wn", {"epoch": "2025-01-01"}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_counts_whose_origin_is_in_doubt_are_refused_with_a_remedy(text, name, remedy):
    with pytest.raises(FormatError, match=f"'{name}'.*epoch="):
        ephemeris(text)
    if name == "time_s":  # Unix time skips the leap seconds, so its name is the remedy
        remedy = {"columns": f"unix,{NAMES}"}
    assert is_whole(ephemeris(text, **remedy))


@pytest.mark.parametrize("blank", ["", " ", "NaN", "NA", "null"])
@pytest.mark.parametrize("column", [0, 2, 5])
def test_rows_with_an_empty_cell_are_left_out(blank, column):
    rows = [row.split(",") for row in ROWS]
    rows[0][column] = rows[7][column] = blank
    text = "\n".join([f"time,{NAMES}", *map(",".join, rows), ""])
    table, notes = with_warnings(orbitf.read_ephemeris, text)
    assert len(table) == 18 and table.has_velocity and "is NaN: line 2, 9" in notes[0]


def test_a_table_with_few_velocities_keeps_all_its_positions():
    rows = [row if n % 5 == 0 else row.rsplit(",", 3)[0] + ",,," for n, row in enumerate(ROWS)]
    table, notes = with_warnings(orbitf.read_ephemeris, "\n".join([f"time,{NAMES}", *rows]))
    assert is_whole(table) and not table.has_velocity and "only the positions" in notes[0]


@pytest.mark.parametrize("mark", [",", " ", "\t", "; "])
@pytest.mark.parametrize("top", ["", "# frame: TEME\n", "a,b,c,d,e,f,g\n"])
def test_the_caller_names_the_columns(mark, top):
    text = top + "\n".join(row.replace(",", mark) for row in ROWS)
    table = ephemeris(text, columns=f"time,{NAMES}")
    assert is_whole(table) and table.frame == ("TEME" if "#" in top else "GCRF")
    with pytest.raises(FormatError, match="6 columns are named"):
        ephemeris(text, columns=NAMES.split(","))


@pytest.mark.parametrize("epoch", [START, START.tt, "2024-03-01T00:00:00Z", START.datetime])
def test_the_caller_gives_the_epoch(epoch):
    table, notes = with_warnings(orbitf.read_ephemeris, timed("t_s", 0), epoch=epoch, frame="GCRF")
    assert is_whole(table) and notes == []
    _, notes = with_warnings(orbitf.read_ephemeris, timed("unix", 1709251200), epoch=epoch)
    assert "epoch that was given is not used" in notes[-1]


def test_a_table_is_told_its_centre():
    text = "time,x_km,y_km,z_km\n2024-03-01,1.5e8,0,0\n2024-03-02,1.4998e8,2.6e6,0\n"
    assert "center=" in "".join(with_warnings(orbitf.read_ephemeris, text)[1])
    table, notes = with_warnings(orbitf.read_ephemeris, text, center="Sun")
    assert table.center == "SUN" and "center=" not in "".join(notes)
    with pytest.raises(FormatError, match="about MARS, not SUN"):
        ephemeris(f"# center: MARS\n{text}", center="SUN")


@pytest.mark.parametrize("scale", ["UTC", "TT", "GPS"])
def test_tables_of_pandas_and_astropy_go_out_and_in(scale):
    pytest.importorskip("pandas")
    table = ephemeris(f'# object: =A, "b"\n{timed("t_s", 0)}', epoch=START, time_scale=scale)
    frame = to_pandas(table, frame="ITRF")
    assert str(frame.index[1]) == "2024-03-01 00:01:00+00:00" and frame.index.name == "epoch_utc"
    csv = io.StringIO(frame.to_csv())
    for form in (frame, frame.reset_index(), csv, table.to_table(), to_table(table)):
        again, notes = with_warnings(orbitf.read_ephemeris, form)
        assert notes == [] and is_whole(again) and again.name == table.name
        assert u.allclose(again.rv(frame="GCRF")[0], table.r, 0, 1 * u.um)
    dates = table.to_table()
    assert dates["time"].scale == "utc" or set(dates["time_scale"]) == {"TT"}


def test_the_flat_table_has_the_columns_of_the_csv(tmp_path):
    table, options = ephemeris(timed("unix", 1709251200)), {"columns": "states,elements,geodetic"}
    orbitf.write_ephemeris(table, tmp_path / "a.csv", step=45 * u.s, **options)
    header, *rows = (line.split(",") for line in (tmp_path / "a.csv").read_text().splitlines())
    flat = to_table(table, step=45 * u.s, **options)
    assert flat.colnames == header and flat["a_km"].unit == u.km
    assert flat["height_km"].value.tolist() == [float(row[-3]) for row in rows]


def test_a_result_gets_its_units_into_its_names():
    pytest.importorskip("pandas")
    found = ephemeris(timed("unix", 1709251200)).find(orbitf.events.Node(frame="TEME"))
    frame = to_pandas(found)
    assert list(frame)[:3] == ["t_s", "event", "distance_km"] and str(frame.index.tz) == "UTC"
    with pytest.raises(orbitf.InputError, match="Expected a trajectory"):
        to_table(3)


@pytest.mark.parametrize(("scale", "clock"), [("UTC", "23:58:50.816"), ("UT1", "23:58:50.813")])
def test_a_result_changes_its_scale_without_astropys_downloads(scale, clock, monkeypatch):
    """UT1 − UTC was −0.0033 s on that day, by the IERS."""
    dates = Time(["2024-03-01", "2024-03-02"], scale="tt")
    dates[1] = np.ma.masked
    table = QTable({"time": dates})
    with monkeypatch.context() as offline:
        offline.setattr(Time, "_set_scale", lambda self, new: self.scale == new or pytest.fail(new))
        converted = to_table(table, time_scale=scale)[f"epoch_{scale.lower()}"]
    assert converted[0].iso == f"2024-02-29 {clock}" and converted.mask.tolist() == [False, True]


def test_a_catalogue_as_a_table_is_its_csv(tmp_path):
    pytest.importorskip("pandas")
    starts = [with_warnings(orbitf.read_orbits, timed("unix", 1709251200))[0][0]] * 2
    orbitf.write_catalogue(starts, tmp_path / "a.csv", [0, 60] * u.s, progress=False)
    result = orbitf.propagate_many(starts, [0, 60] * u.s, progress=False)
    header = (tmp_path / "a.csv").read_text().partition("\n")[0]
    assert result.to_table().colnames == header.split(",")
    again, _ = with_warnings(orbitf.read_ephemerides, result.to_pandas())
    assert len(again) == 2 and u.allclose(again[1].r, result.r[1]) and is_whole(again[1], 2)
