from contextlib import suppress

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifetime_support import in_msis, orbit_of

import orbitf
from orbitf import SolarActivity, space_weather
from orbitf._earth.solar_cycles import minima_in
from orbitf._earth.space_weather import shipped_weather
from orbitf._earth.weather_table import read_table, table_in


def test_the_cycles_begin_at_the_published_minima():
    indices = shipped_weather().indices
    years = 1858.88 + (indices.first + np.array(minima_in(indices.flux[:, 0]))) / 365.25
    assert years[:6] == pytest.approx([1964.8, 1976.2, 1986.7, 1996.4, 2008.9, 2019.9], abs=0.45)


def test_scenarios_keep_the_record_and_their_order_for_centuries():
    tables = [space_weather("1990-01-01", "2400-01-01", name) for name in ("low", "mean", "high")]
    seen = tables[0]["source"] == "observed"
    assert (tables[0]["f107"][seen] == tables[2]["f107"][seen]).all()
    low, mean, high = (table["f107"][~seen] for table in tables)
    assert ((low <= mean) & (mean <= high))[60:].all()
    assert mean.mean() == pytest.approx(tables[1]["f107"][seen].mean(), rel=0.1)
    assert [x[-8000:].max() for x in (low, high)] == pytest.approx([135, 235], abs=12)
    assert np.abs(np.diff(mean[60:])).max() < 1


@settings(max_examples=15)
@given(st.integers(0, 2**40), st.integers(0, 13000))
def test_a_sample_joins_the_record_without_a_jump(seed, offset):
    day = np.datetime64("1988-01-01") + offset
    weather = SolarActivity("sample", seed=seed, known_until=str(day))
    table, true = (space_weather(str(day - 60), str(day + 60), w) for w in (weather, None))
    assert (table["f107"][:61] == true["f107"][:61]).all()
    assert table["f107"][61] == pytest.approx(table["f107"][60], abs=0.11)
    assert np.abs(np.diff(table["f107_mean"])).max() < 5


def test_a_sample_depends_on_its_seed_and_not_on_the_span():
    def flux(seed, stop):
        return space_weather("2040-01-01", stop, SolarActivity("sample", seed=seed))["f107"][:3000]

    assert (flux(1, "2050-01-01") == flux(1, "2200-01-01")).all()
    assert np.abs(flux(1, "2050-01-01") - flux(2, "2050-01-01")).mean() > 5


def test_a_hindcast_is_the_same_from_a_record_that_ends_then(tmp_path):
    space_weather("1958-01-01", "2001-06-01").write(tmp_path / "then.csv")
    cut, whole = {"record": tmp_path / "then.csv"}, {"known_until": "2001-06-01"}
    one, other = (
        space_weather("2001-06-02", "2030-01-01", SolarActivity("sample", **w))
        for w in (cut, whole)
    )
    assert one["f107"].value == pytest.approx(other["f107"].value, abs=0.11)


@pytest.mark.parametrize(
    "text",
    [
        "date,f107,ap\n2030-01-01,100,10\n2030-01-11,200,20\n",
        "# mine\r\nAp;F10.7;Date\r\n20;200,0;2030/1/11\r\n\r\n10;100;2030/01/01\r\n",
        "mjd f107 ap\n62502 100 10\n62512.0 200 20",
        "year\tflux\tap\tnote\n2030\t100\t10\tx\n2030.028\t200\t20\t\n",
    ],
)
def test_a_plain_table_is_interpolated(tmp_path, text):
    (tmp_path / "own.txt").write_bytes(text.encode())
    (row,) = space_weather("2030-01-04", "2030-01-04", tmp_path / "own.txt")
    assert tuple(row) == ("2030-01-04", 130, 150, 13, "given")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("date,f107\n2030-01,100", "column ap"),
        ("date,f107,ap\n2030-01,100,5", "two rows"),
        ("date,f107,ap\n2030-01,100,5\n01/02/2030,100,5", "line 3: '01/02/2030' is not a day"),
        ("date,f107,ap\n2030-01,100,5\n2030-01-15,100,5", "twice"),
        ("date,f107,ap\n2030-01,5,100\n2031-01,5,100", "f107 must lie between"),
        ("date,f107,ap\n2030-01,100,5,5\n2031-01,100,5", "4 cells"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, cause):
    (tmp_path / "own.csv").write_text(rows)
    with pytest.raises(orbitf.FormatError, match=cause):
        space_weather("2030-01-01", "2030-01-02", tmp_path / "own.csv")


@given(st.text("0123456789-,.;/ \nenaif", max_size=60))
def test_any_table_is_read_or_refused(text):
    with suppress(orbitf.FormatError):
        days, columns = read_table("any", table_in(f"date,f107,ap\n2030,100,5\n{text}"))
        assert np.isfinite(columns["f107"]).all()
        assert (np.diff(days) == 1).all()


def test_a_steady_table_is_constant_weather_in_a_direct_run(tmp_path):
    (tmp_path / "own.csv").write_text("year,f107,ap\n2011,180,9\n2013,180,9\n")
    weathers = tmp_path / "own.csv", orbitf.ConstantWeather(180, 9)
    one, other = (
        orbit_of(300, 310, 51).propagate(1 * u.h, in_msis(0.1, w), tol=1e-9) for w in weathers
    )
    assert (one.r == other.r).all()


def test_a_scenario_is_kept_by_files_and_warned_of(tmp_path):
    model = in_msis(0.01, SolarActivity("sample", seed=3, known_until="2011-01-01"))
    with pytest.warns(orbitf.ExtrapolationWarning, match="after 2011-01-01 is drawn"):
        orbit_of(400, 410, 51).ephemeris(10 * u.min, model=model).save(tmp_path / "a.orbitf")
    model.save(tmp_path / "a.toml")
    assert orbitf.Ephemeris.load(tmp_path / "a.orbitf").model == model
    assert orbitf.Model.load(tmp_path / "a.toml") == model
