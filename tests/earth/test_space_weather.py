"""The indices that reach pymsis, from each source, and the warnings about them."""

import gzip
import lzma
import sys
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from weather_files import DAYS, as_csv, as_text

from orbitf import ConstantWeather, FormatError, InputError, MSISDrag, OrbitfError, OrbitfWarning
from orbitf._models.air.density_samples import Places
from orbitf._time.timescales import tt_of

pymsis = pytest.importorskip("pymsis")
AREA = 0.01 * u.m**2 / u.kg


@pytest.fixture
def indices(monkeypatch):
    """F10.7, its mean and the seven values of ap with which pymsis is called at a time."""
    calls = []

    def calculate(dates, lons, lats, alts, f107, f107_mean, ap, **options):
        calls.append([*f107, *f107_mean, *ap[0]])
        return np.full((1, 11), 1e-12)

    def at(drag, utc):
        day, fraction = divmod(Time(utc).mjd, 1)
        place = int(day), 86400 * fraction, 10.0, 20.0, 400.0
        drag.force.atmosphere.density(Places(*(np.array([x]) for x in place)))
        return calls[-1]

    monkeypatch.setattr(pymsis, "calculate", calculate)
    return at


def drag_with(folder, content, **settings):
    path = folder / "weather"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return MSISDrag(AREA, path, **settings)


def warnings_of(drag, first, days=1.0):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        drag.force.check_span(tuple(map(float, tt_of(Time(first)))), 0.0, 86400.0 * days)
    return " | ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    "content",
    [
        as_text(),
        as_csv(),
        as_text().replace("\n", "\r\n").encode("utf-16"),
        as_csv().replace(",", ";").replace("0.5", "0,5").encode("utf-8-sig"),
        as_csv(DAYS[::-1]),
        gzip.compress(as_text().encode(), mtime=0),
        lzma.compress(as_csv().encode()),
    ],
    ids=["text", "csv", "utf-16", "semicolons", "latest first", "gzip", "xz"],
)
def test_msis_gets_yesterdays_observed_flux_and_todays_mean_and_ap(tmp_path, indices, content):
    drag = drag_with(tmp_path, content)
    assert indices(drag, "2024-03-01T10:00") == [140, 155, *[54] * 7]
    # Halfway between two months the flux is halfway too, and ap is the long-term mean.
    assert indices(drag, "2024-04-17T10:00") == [150, 146, *[13] * 7]


def test_the_history_of_ap_reaches_back_57_hours(tmp_path, indices):
    drag = drag_with(tmp_path, as_csv(), ap="3-hourly")
    from_12_hours, from_36_hours = np.mean([47, 46, 45, 44, 43, 42, 41, 40]), 33.5
    assert indices(drag, "2024-03-01T10:00")[2:] == [
        54,
        53,
        52,
        51,
        50,
        from_12_hours,
        from_36_hours,
    ]
    assert indices(drag, "2024-03-01T01:00")[3:7] == [50, 47, 46, 45]


def test_the_shipped_indices_hold_the_storm_of_may_2024(indices):
    """GFZ published Ap = 271 for 11 May, and ap = 400 for its first three hours."""
    assert indices(MSISDrag(AREA, ap="3-hourly"), "2024-05-11T01:30")[2:4] == [271, 400]


def test_the_shipped_indices_are_celestraks(samples, indices):
    reference = samples.parent / "reference"
    for name in ("SW-All.txt.xz", "SW-All.csv.xz"):
        theirs, ours = (MSISDrag(AREA, path, ap="3-hourly") for path in (reference / name, None))
        for day in Time("1973-01-01T07:00") + np.arange(0, 19000, 997) * u.day:
            assert indices(theirs, day) == pytest.approx(indices(ours, day))


def test_constants_hold_at_any_date_without_a_warning(indices):
    drag = MSISDrag(AREA, ConstantWeather(180, 22, f107_mean=140), ap="3-hourly")
    assert indices(drag, "2024-05-11") == [180, 140, *[22] * 7]
    assert not warnings_of(drag, Time("2070-01-01", scale="tt"))


@pytest.mark.parametrize("values", [(15, 150), (150, -1), (150, 401), (np.nan, 4), ("high", 4)])
def test_impossible_constants_are_refused(values):
    with pytest.raises(InputError, match=r"f107|ap"):
        ConstantWeather(*values)


def test_warnings_say_which_indices_are_not_measured(tmp_path, indices):
    drag = drag_with(tmp_path, as_text())
    assert not warnings_of(drag, "2024-03-02")  # it ends at midnight
    assert "predicted after 2024-03-02" in warnings_of(drag, "2024-03-02", 1.01)
    assert "predicted after" in warnings_of(drag, "2024-03-03T12:00", -3)
    assert "lacks ap" not in warnings_of(drag, "2024-03-03")
    assert "long-term mean of 13" in warnings_of(drag, "2024-04-10")
    for outside in ("2024-02-01", "2024-05-11"):
        assert "the shipped indices stand in" in warnings_of(drag, outside)
        assert indices(drag, outside) == indices(MSISDrag(AREA), outside)


def test_the_first_day_of_a_file_needs_the_flux_of_the_day_before(tmp_path):
    assert "run out" in warnings_of(drag_with(tmp_path, as_text()), "2024-02-25")
    assert not warnings_of(drag_with(tmp_path, as_text()), "2024-02-26")
    assert "run out" in warnings_of(drag_with(tmp_path, as_text(), ap="3-hourly"), "2024-02-27")


def test_beyond_the_shipped_forecast_the_long_term_means_stand_in(indices):
    drag = MSISDrag(AREA)
    assert not warnings_of(drag, "2024-03-01")
    assert "is predicted after" in warnings_of(drag, Time("2035-01-01", scale="tt"))
    assert "F10.7 = 123 and Ap = 13" in warnings_of(drag, Time("2070-01-01", scale="tt"))
    assert indices(drag, Time("2070-01-01", scale="tt")) == [123, 123, *[13] * 7]


def test_a_missing_ap_and_a_radio_burst_have_stand_ins(tmp_path, indices):
    days = [*DAYS]
    days[4] = days[4]._replace(flux=700)
    days[5] = days[5]._replace(ap=(-1, *days[5].ap[1:]))
    drag = drag_with(tmp_path, as_csv(days), ap="3-hourly")
    assert indices(drag, "2024-03-01T01:00")[:4] == [154, 155, 54, 54]
    said = warnings_of(drag, "2024-03-01")
    assert "lacks ap on some days, first on 2024-03-01" in said
    assert "above 400, from a radio burst, on 2024-02-29" in said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no space weather"),
        ("<html>Not found</html>", "holds no space weather"),
        (as_text().partition("END OBSERVED")[0], "cut short"),
        (as_csv()[:-30], "line 13: it has .* cells"),
        (as_csv(DAYS[:2] + DAYS[4:]), "line 4: 2 days are missing"),
        (as_csv(DAYS[:2] + DAYS[1:]), "comes twice"),
        (as_csv().replace("2024-02-26", "02/26/2024"), "line 3: .* with the year first"),
        (as_csv().replace(",110,", ",1.1,"), "line 3: F10.7_OBS cannot be 1.1"),
        (as_text().replace(" 110.0", " 11O.0"), "line 6: '11O.0' is not a number"),
        (gzip.compress(as_csv().encode(), mtime=0)[:-9], "damaged"),
        (65 * gzip.compress(bytes(2**20), mtime=0), "too large"),
    ],
    ids=range(11),
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, content, cause):
    with pytest.raises(FormatError, match=cause):
        drag_with(tmp_path, content)


@given(st.sampled_from([as_text(), as_csv()]), st.integers(0, 1500), st.text(max_size=3))
def test_any_edit_gives_indices_or_a_refusal(tmp_path_factory, text, place, typed):
    try:
        drag = drag_with(tmp_path_factory.mktemp("w"), text[:place] + typed + text[place + 2 :])
    except OrbitfError:
        return
    assert all(np.isfinite(part).all() for part in drag.force.atmosphere.indices)


def test_a_file_that_is_absent_or_has_changed_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv.*celestrak\.org"):
        MSISDrag(AREA, tmp_path / "absent.csv")
    with pytest.raises(InputError, match="nobody-of-this-name"):
        MSISDrag(AREA, "~nobody-of-this-name/SW-All.csv")
    drag = drag_with(tmp_path, as_csv())
    drag_with(tmp_path, as_csv(DAYS[1:]))
    with pytest.raises(InputError, match="has changed since"):
        warnings_of(drag, "2024-03-01")


def test_msis_2_states_its_licence():
    with pytest.warns(OrbitfWarning, match="NRLMSIS 2.1 is licensed .* non-profit use only"):
        MSISDrag(AREA, version="2.1")
    with pytest.raises(InputError, match="version must be"):
        MSISDrag(AREA, version="3")


def test_without_pymsis_the_refusal_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymsis", None)
    with pytest.raises(InputError, match=r"pip install .*\[precise\]"):
        MSISDrag(AREA)
