"""CZML and KML, read back with the standard library and held against Astropy and SciPy."""

import json
import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.time import Time
from numpy.testing import assert_allclose
from output_support import orbit_of
from scipy.interpolate import BarycentricInterpolator

import orbitf
from orbitf import Impulse, InputError, SampledEphemeris, write_ephemeris

MARKUP = """<b>"Kite" & 'co'</b> ]]></script> $[name] \\ é"""
KML = {"k": "http://www.opengis.net/kml/2.2", "gx": "http://www.google.com/kml/ext/2.2"}
MOLNIYA = [3126.5, -2707.6, -6409.0, 8.9767, 2.4510, 1.7074]


def czml(trajectories, path, **keywords):
    write_ephemeris(trajectories, path / "a.czml", **keywords)
    return json.loads((path / "a.czml").read_text())


def kml(trajectories, path, **keywords):
    write_ephemeris(trajectories, path / "a.kml", **keywords)
    return ET.parse(path / "a.kml").getroot()


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
@pytest.mark.parametrize("state", [None, MOLNIYA, [7000, 0, 0, 0, 9, 7]])
def test_a_viewers_interpolation_gives_the_orbit(state, frame, tmp_path):
    ephemeris = (orbit_of(state) if state else orbit_of()).ephemeris(13 * u.h, -1 * u.h)
    document, packet = czml(ephemeris, tmp_path, frame=frame)
    position = packet["position"]
    assert document["id"] == "document"
    assert document["clock"]["interval"] == packet["availability"] == position["interval"]
    assert position["referenceFrame"] == {"GCRF": "INERTIAL", "ITRF": "FIXED"}[frame]
    assert_shown_to_a_metre(ephemeris, position, frame)


@pytest.mark.parametrize("seconds", [1e-4, 700, 3600, 3600.01])
def test_also_beside_an_impulse(seconds, tmp_path):
    kick = Impulse(seconds * u.s, [0, 500, 0] * u.m / u.s, "RTN")
    ephemeris = orbit_of(maneuvers=[kick]).ephemeris(3 * u.h, -0.001 * u.s)
    for step in (None, 60 * u.s):
        assert_shown_to_a_metre(
            ephemeris, czml(ephemeris, tmp_path, step=step)[1]["position"][1], "GCRF"
        )


def assert_shown_to_a_metre(ephemeris, position, frame):
    rows = np.reshape(position["cartesian"], (-1, 4))
    middles, size = (rows[:-1, 0] + rows[1:, 0]) / 2, position["interpolationDegree"] + 1
    windows = [
        rows[i : i + size] for i in np.clip(np.arange(len(middles)) - 3, 0, len(rows) - size)
    ]
    shown = [
        BarycentricInterpolator(w[:, 0], w[:, 1:])(t) for w, t in zip(windows, middles, strict=True)
    ]
    r, _ = ephemeris.rv(Time(position["epoch"]) + middles * u.s, frame)
    assert_allclose(shown, r.to_value(u.m), rtol=0, atol=1)


def test_nothing_is_interpolated_across_an_impulse_or_a_gap(tmp_path):
    kicked = orbit_of(maneuvers=[Impulse(20 * u.min, [0, 50, 0] * u.m / u.s)]).ephemeris(1 * u.h)
    times = np.r_[0:30, 60:90] * u.min
    broken = SampledEphemeris.from_arrays(
        kicked.epoch + times, *orbit_of().ephemeris(90 * u.min).rv(times)
    )
    _, first, second = czml([kicked, broken], tmp_path)
    assert [part["interval"][11:] for part in first["position"]] == [
        "00:00:00Z/2024-03-01T00:20:00Z",
        "00:20:00Z/2024-03-01T01:00:00Z",
    ]
    assert [span[11:16] + span[-9:-4] for span in second["availability"]] == [
        "00:0000:29",
        "01:0001:29",
    ]
    assert len(kml(broken, tmp_path).findall(".//gx:Track", KML)) == 2


def test_kml_has_longitude_latitude_and_height(tmp_path):
    ephemeris = orbit_of().ephemeris(-2 * u.h)
    root = kml(ephemeris, tmp_path, step=10 * u.min)
    dates = Time([item.text for item in root.iterfind(".//k:when", KML)])
    places = np.array([item.text.split() for item in root.iterfind(".//gx:coord", KML)], float)
    location = EarthLocation.from_geodetic(*places.T)
    assert len(dates) == 13
    assert_allclose(
        u.Quantity(location.geocentric).T, ephemeris.rv(dates, "ITRF")[0], atol=2 * u.cm
    )
    line = root.find(".//k:coordinates", KML).text.split()
    assert_allclose(np.array([point.split(",") for point in line], float), places)


def test_names_stay_text(tmp_path):
    fleet = [orbit_of(name=MARKUP, object_id="<i>").ephemeris(1 * u.h)] * 2
    _, *packets = czml(fleet, tmp_path)
    assert [(p["name"], p["label"]["text"]) for p in packets] == [(MARKUP, MARKUP)] * 2
    assert len({packet["id"] for packet in packets}) == 2
    assert "&lt;i&gt;" in packets[0]["description"]
    assert "<" not in (tmp_path / "a.czml").read_text()
    assert czml(fleet[0], tmp_path, name="Other")[1]["name"] == "Other"
    root = kml(fleet, tmp_path)
    assert [item.text for item in root.iterfind(".//k:Folder/k:name", KML)] == [MARKUP] * 2
    assert "&lt;i&gt;" in root.find(".//k:description", KML).text


def test_a_lunar_orbit_is_shown_at_the_moon(tmp_path):
    ephemeris = orbit_of([1900, 0, 0, 0, 1.2, 1.1], center="MOON").ephemeris(1 * u.h)
    _, packet = czml(ephemeris, tmp_path)
    assert 3.5e8 < np.linalg.norm(packet["position"]["cartesian"][1:4]) < 4.1e8
    with pytest.raises(InputError):
        kml(ephemeris, tmp_path)


def test_a_format_of_one_object_gets_a_file_for_each(tmp_path):
    names = ["A 1", "a/1", "../../up", None, "CON"]
    fleet = [orbit_of(name=name).ephemeris((n + 1) * u.h) for n, name in enumerate(names)]
    with ThreadPoolExecutor(2) as pool:
        write_ephemeris(fleet, tmp_path / "{name}.oem", step=5 * u.min, executor=pool)
    files = ["A_1.oem", "a_1_2.oem", "up.oem", "object_4.oem", "CON_5.oem"]
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(files)
    assert [len(orbitf.read_ephemeris(tmp_path / name)) for name in files] == [13, 25, 37, 49, 61]
    write_ephemeris(fleet[:2], tmp_path / "week.1.bsp")
    assert orbitf.read_ephemeris(tmp_path / "week.1-A_1.bsp").name == "A 1"


def test_a_table_holds_them_all(tmp_path):
    fleet = [orbit_of(name=name).ephemeris(1 * u.h) for name in "AB"]
    write_ephemeris(fleet, tmp_path / "a.csv", [0, 1, 2] * u.min)
    found = orbitf.read_ephemerides(tmp_path / "a.csv")
    assert [(each.name, len(each)) for each in found] == [("A", 3), ("B", 3)]
    with pytest.raises(InputError, match="times or a step"):
        write_ephemeris(fleet, tmp_path / "a.csv")


def test_one_failure_leaves_the_other_files(tmp_path):
    fleet = [orbit_of(name=name).ephemeris(span) for name, span in (("A", 1 * u.h), ("B", 3 * u.h))]
    with pytest.raises(InputError, match=r"1 of 2 files were not written\. x-A\.oem: The time"):
        write_ephemeris(fleet, tmp_path / "x.oem", [0, 1, 2] * u.h)
    assert [path.name for path in tmp_path.iterdir()] == ["x-B.oem"]
