import json

import astropy.units as u
import numpy as np
import pyarrow.parquet as pq
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import QTable
from astropy.time import Time
from output_support import EPOCH, STATE_COLUMNS, Table, orbit_of, stacked

import orbitf
from orbitf import J2, InputError, Orbit, TwoBody, write_ephemeris, write_orbit

MODEL = J2(mu=398600.5 * u.km**3 / u.s**2, j2=1e-05)


@pytest.fixture(scope="module")
def ephemeris():
    orbit = orbit_of(epoch="2016-12-31T23:58:00.123456789", name="Kite", object_id="007")
    return orbit.ephemeris(1 * u.h, -1 * u.h, MODEL)


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "parquet", "oem", "xml", "e"])
@pytest.mark.parametrize(("frame", "scale"), [("GCRF", "UTC"), ("ITRF", "GPS"), ("TOD", "TDB")])
def test_our_output_reads_back(ephemeris, tmp_path, suffix, frame, scale):
    path = tmp_path / f"kite.{suffix}"
    write_ephemeris(ephemeris, path, step=1 * u.min, frame=frame, time_scale=scale)
    back, seconds = orbitf.read_ephemeris(path), np.arange(-3600, 3601, 60) * u.s
    assert back.frame == frame
    assert stacked(back.r, back.v).tolist() == stacked(*ephemeris.rv(seconds, frame)).tolist()
    assert np.abs((back.times.tt - ephemeris.epoch.tt).to(u.s) - seconds).max() < 0.7 * u.ns
    if suffix != "e":
        assert (back.name, back.object_id, back.scale) == ("Kite", "007", scale)


def test_a_table_keeps_the_order_of_the_times(ephemeris, tmp_path):
    times = [600, -60, 600, 0] * u.s
    write_ephemeris(ephemeris, tmp_path / "kite.csv", times)
    table = Table((tmp_path / "kite.csv").read_text())
    assert table["t_s"].tolist() == [600, -60, 600, 0]
    assert table.states.tolist() == stacked(*ephemeris.rv(times)).tolist()


def test_astropy_reads_the_ecsv_with_units_and_model(ephemeris, tmp_path):
    write_ephemeris(ephemeris, tmp_path / "kite.ecsv", [120] * u.s, error_estimate=True)
    table = QTable.read(tmp_path / "kite.ecsv")
    assert table["epoch_utc"][0] == "2016-12-31T23:59:60.123456789"
    assert table["vz_km_s"][0] == ephemeris.rv(120 * u.s)[1][2]
    assert table["error_km"][0] == ephemeris.error_estimate(120 * u.s)
    assert table["object_id"][0] == "007"
    assert table.meta["model"] == MODEL.describe() and 1e-05 in table.meta["model"].values()
    assert (table.meta["frame"], table.meta["time_scale"]) == ("GCRF", "UTC")


def test_parquet_names_units_frame_and_model(ephemeris, tmp_path):
    write_ephemeris(ephemeris, tmp_path / "kite.parquet", step=1 * u.h, frame="teme")
    schema = pq.read_schema(tmp_path / "kite.parquet")
    assert schema.metadata[b"frame"] == b"TEME"
    assert json.loads(schema.metadata[b"model"]) == MODEL.describe()
    units = [u.Unit(schema.field(name).metadata[b"unit"].decode()) for name in STATE_COLUMNS]
    assert units == [u.km] * 3 + [u.km / u.s] * 3


def test_elements_are_those_that_made_the_orbit(tmp_path):
    orbit = Orbit.from_classical(9000 * u.km, 0.2 * u.one, *([50, 200, 300, 10] * u.deg))
    half = orbit.period / 2
    write_ephemeris(
        orbit.ephemeris(half, model=TwoBody()), tmp_path / "e.csv", step=half, columns="elements"
    )
    table = Table((tmp_path / "e.csv").read_text())
    for name, value in {
        "a_km": 9000,
        "ecc": 0.2,
        "inc_deg": 50,
        "raan_deg": 200,
        "argp_deg": 300,
    }.items():
        np.testing.assert_allclose(table[name], [value] * 2, rtol=1e-12)
    assert table["nu_deg"][0] == pytest.approx(10, abs=1e-11)


def test_geodetic_columns_lead_back_to_the_itrf_position(ephemeris, tmp_path):
    write_ephemeris(ephemeris, tmp_path / "g.csv", step=10 * u.min, columns=["states", "geodetic"])
    table = Table((tmp_path / "g.csv").read_text())
    place = EarthLocation.from_geodetic(
        table["lon_deg"] * u.deg, table["lat_deg"] * u.deg, table["height_km"] * u.km
    )
    fixed = ephemeris.rv(table["t_s"] * u.s, "ITRF")[0]
    assert np.abs(u.Quantity(place.geocentric).T - fixed).max() < 1 * u.mm
    assert table.states.tolist() == stacked(*ephemeris.rv(table["t_s"] * u.s)).tolist()


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
@pytest.mark.parametrize("name", ["=1+1", "+x", "-2", "@a", "'=x", 'a,"b";c', "#1 Ørsted 风云"])
def test_a_name_is_never_a_formula_and_reads_back(tmp_path, suffix, name):
    path = tmp_path / f"named.{suffix}"
    write_orbit(orbit_of(name=name), path)
    body = "".join(line for line in path.read_text("utf-8").splitlines(True) if line[0] != "#")
    (cell,) = Table(body).texts("object")
    assert cell[0] not in "=+-@" and cell.endswith(name)
    assert orbitf.read_orbits(path)[0].name == name


@pytest.mark.parametrize(
    ("name", "keywords", "cause"),
    [
        ("old.csv", {}, "times or a step"),
        ("old.csv", {"step": 60}, "step"),
        ("old.csv", {"step": 0 * u.s}, "zero"),
        ("old.csv", {"times": [] * u.s}, "empty"),
        ("old.csv", {"times": [0, 2, 0.5] * u.h}, "span"),
        ("old.csv", {"times": Time(EPOCH), "format": "oem"}, "span"),
        ("old.csv", {"step": 1 * u.h, "digits": 30}, "digits"),
        ("new.opm", {"step": 1 * u.h}, "write_orbit"),
    ],
)
def test_a_refusal_leaves_the_old_file(ephemeris, tmp_path, name, keywords, cause):
    (tmp_path / "old.csv").write_text("old")
    with pytest.raises(InputError, match=cause):
        write_ephemeris(ephemeris, tmp_path / name, **keywords)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
