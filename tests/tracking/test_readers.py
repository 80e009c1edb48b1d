"""Stations and measurements from files."""

import contextlib
import io
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitf
from orbitf import FormatError, InputError, read_measurements, read_stations

pytestmark = pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
C = 299792.458
FILES = Path(__file__).parent / "files"
SINEX = [FILES / name for name in ("coordinates.snx", "eccentricities.snx", "loading.blq")]


def changed(name, *pairs):
    text = (FILES / name).read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return io.StringIO(text)


def tdm(*pairs, **options):
    return read_measurements(changed("radio.tdm", *pairs), FILES / "sites.csv", **options)


def test_a_table_of_stations_with_masks():
    north, south = read_stations(FILES / "sites.csv")
    assert (north.name, north.latitude, north.height) == ("North", 52.5 * u.deg, 40.5 * u.m)
    assert north.min_elevation(200 * u.deg) == 5 * u.deg
    assert south.min_elevation([45, 135, -90] * u.deg).value.tolist() == [10, 10, 5]
    (other,) = read_stations(io.StringIO("Site;x (km);y (km);z (km)\nZero;6378,637;0;0,0\n"))
    assert other.height.to_value(u.m) == pytest.approx(500)


def test_sinex_solutions_velocities_eccentricities_and_earthquakes():
    with pytest.warns(orbitf.UnusedInputWarning, match="placeholders: 9003"):
        one, two = read_stations(SINEX)
    times = Time([2011.0, 2017.0, 2024.0], format="jyear")  # in a gap, and in two windows
    metres = one.position(times, tides=False).to_value(u.m) - [6378137, 0, 0]
    expected = [[57.5, 601.25, -470.75], [58.5, 601.21, -470.75], [1, -0.18, 0]]
    np.testing.assert_allclose(metres, expected, atol=1e-4)
    metres = two.position(times[2], tides=False).to_value(u.m) - [0, 6378137, 0]
    np.testing.assert_allclose(metres, [-0.1, 3, 0.2 + 0.03 * np.log(5)], atol=1e-4)
    day = Time("2024-03-01") + np.arange(0, 25, 0.25) * u.h
    loading = one.position(day) - read_stations(SINEX[:2])[0].position(day)
    assert 1.7 * u.cm < np.abs(loading[:, 0]).max() < 2.3 * u.cm


def test_crd_days_colours_weather_and_flags():
    data = read_measurements(FILES / "passes.np2", SINEX, center_of_mass=0.25 * u.m)
    assert (data.name, data.object_id) == ("sphere", "2024-001A")
    assert [t[8:21] for t in data.times.isot] == [
        "01T23:57:50.5", "01T23:59:50.5", "02T00:01:50.5", "02T04:00:10.0",
    ]  # fmt: skip
    np.testing.assert_allclose(
        data.to_table()["range"].value, np.array([50, 49, 48, 40]) * C / 2000
    )
    first, second = data.series
    assert (first.tag, first.troposphere, first._center_of_mass_km) == ("transmit", True, 0.00025)
    assert (second.tag, second.troposphere, second._center_of_mass_km) == ("receive", False, 0)
    assert first._microns.tolist() == [0.532, 1.064, 0.532]
    np.testing.assert_allclose(first._weather[:, 0], [1000, 1000.905, 1002])


def test_stations_without_coordinates_are_named_and_left_out():
    for code, why in (("9003", "only a placeholder"), ("9999", "unknown")):
        with pytest.warns(orbitf.UnusedInputWarning, match=f"'{code}' .{why}: 3"):
            assert len(read_measurements(changed("passes.np2", "9001", code), SINEX)) == 1
    with pytest.raises(InputError, match=r"No measurement is from a station .* '9001'"):
        read_measurements(FILES / "passes.np2", FILES / "sites.csv")
    with pytest.warns(orbitf.UnusedInputWarning, match="4 measurements are given twice"):
        assert len(read_measurements([FILES / "passes.np2"] * 2, SINEX)) == 4


def test_what_a_tdm_leaves_open_is_said_and_can_be_settled():
    with pytest.warns(orbitf.AssumptionWarning, match="taken as half"):
        table = tdm().to_table()
    assert [t[11:19] for t in table["time"].isot] == ["12:00:00", "12:00:05", "12:00:20"]
    assert (table["range"][0], table["range_rate"][1].value) == (2100.125 * u.km, -5.25)
    assert table["azimuth"][2].value == pytest.approx(-10.5)
    whole = tdm(round_trip=True).to_table()
    assert (whole["range"][0].value, whole["range_rate"][1].value) == (1050.0625, -2.625)


@pytest.mark.parametrize(
    ("pairs", "km"),
    [
        (("= km", "= s", "2100.125", "0.02"), 0.01 * C),
        (("META_STOP", "CORRECTION_RANGE = 2\nCORRECTIONS_APPLIED = NO\nMETA_STOP"), 2102.125),
        (("META_STOP", "CORRECTION_RANGE = 2\nCORRECTIONS_APPLIED = YES\nMETA_STOP"), 2100.125),
        (("META_STOP", "TRANSMIT_DELAY_1 = 1e-5\nRECEIVE_DELAY_2 = 1e-5\nMETA_STOP"),
         2100.125 - 1e-5 * C),
    ],
)  # fmt: skip
def test_the_keywords_that_change_a_range(pairs, km):
    assert tdm(*pairs).to_table()["range"][0].value == pytest.approx(km, abs=1e-9)


def test_one_way_links_and_the_angles_of_xy_mounts():
    assert [tdm("1,2,1", path).series[0].path for path in ("2,1", "1,2")] == ["down", "up"]
    for kind, azimuth in (("XEYN", 90), ("XSYE", 180)):
        row = tdm("AZEL", kind, "-10.5", "30", "30.25", "0").to_table()[2]
        assert (row["azimuth"].value % 360, row["elevation"].value) == pytest.approx((azimuth, 60))


def test_iod_formats_and_uncertainties():
    data = read_measurements(FILES / "sightings.iod", SINEX)
    table, (series,) = data.to_table(), data.series
    assert (data.name, data.object_id, table["time"][2].isot[11:23]) == (
        "90001",
        "2024-001A",
        "19:22:24.500",
    )
    np.testing.assert_allclose(table["ra"].value, [184.019, 183 + 58.3 / 60, 183.9])
    np.testing.assert_allclose(table["dec"].value, [26 + 6.52 / 60, -(44 + 11 / 60) / 60, 23.13])
    np.testing.assert_allclose(np.degrees(3600 / series._weights[:, 0]), [18, 2, 72])


def test_a_table_of_measurements_reads_back_from_pandas():
    data = read_measurements(FILES / "tracking.csv", FILES / "sites.csv")
    assert data.kinds.tolist() == ["range", "azel", "range", "azel"]
    assert data.series[0]._weights[0, 0] == pytest.approx(200)
    again = read_measurements(orbitf.to_pandas(data), FILES / "sites.csv").to_table()
    np.testing.assert_allclose(again["elevation"].value, [np.nan, 30.25, np.nan, 45.5])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("radio.tdm", "= km", "= RU", "line 13: range units"),
        ("radio.tdm", "1,2,1", "1,2,3", "only a link between one station"),
        ("radio.tdm", "DATA_STOP", "", "cut short"),
        ("radio.tdm", "30.25", "130.25", "elevation is impossible"),
        ("radio.tdm", "META_STOP", "CORRECTION_RANGE = 1\nMETA_STOP", "no CORRECTIONS_APPLIED"),
        ("passes.np2", "H8\nH9", "", "does not end in H8"),
        ("passes.np2", "0.049000000000", "0.04x", "line 9: the time of flight"),
        ("passes.np2", "H3 sphere      2400101", "H3 other 2400201", "several objects"),
        (
            "sightings.iod",
            "G 20240301192214555",
            "G  20240301192214555",
            "line 2: .* IOD's columns",
        ),
        ("sightings.iod", "1216076", "1276076", "more than 60"),
        ("tracking.csv", "120.75", "", "line 4: azimuth and elevation go together"),
        ("coordinates.snx", "-SOLUTION/ESTIMATE\n%ENDSNX", "", "cut short"),
        ("coordinates.snx", "0.637813800000000E+07", "0.637813800000000E+04", "on the Earth's"),
        ("loading.blq", ".02000", "2.0000", "not those of loading in metres"),
        ("sites.csv", "52.5,6.25", "152.5,6.25", "line 2: .* off the map"),
        ("sites.csv", "South", "North", "Two stations"),
    ],
)
def test_refusals(name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(name, changed(name, old, new))


def read(name, source):
    if name.endswith((".snx", ".blq")) or name == "sites.csv":
        return read_stations([source])
    return read_measurements(source, [FILES / "sites.csv", FILES / "coordinates.snx"])


def test_a_file_of_the_wrong_kind_names_its_reader_and_a_huge_one_is_refused(monkeypatch):
    with pytest.raises(FormatError, match="read_measurements"):
        orbitf.read_ephemeris(FILES / "radio.tdm")
    monkeypatch.setattr("orbitf._formats.tracking.series.MOST_MEASUREMENTS", 2)
    for name in ("radio.tdm", "passes.np2", "sightings.iod", "tracking.csv"):
        with pytest.raises(FormatError, match="more than 2 rows"):
            read(name, FILES / name)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(path.name for path in FILES.iterdir())),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text("0123456789-+.e, \nAZ=:", max_size=4),
)
def test_a_damaged_file_is_read_or_refused(name, share, lost, new):
    text = (FILES / name).read_text()
    place = int(share * len(text))
    with contextlib.suppress(InputError):
        assert len(read(name, io.StringIO(text[:place] + new + text[place + lost :])))
