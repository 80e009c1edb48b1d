import datetime
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

from orbitf import InputError, OrbitfWarning
from orbitf._time.timescales import (
    SCALES,
    canonical_scale,
    format_epochs,
    parse_epochs,
    seconds_between,
    shift,
    time_of,
    tt_of,
)

TEXTS = [
    "1975-06-01T01:02:03.000000004",
    "1999-12-31T23:59:59.999999999",
    "2016-12-31T18:00:00.000000000",
    "2024-02-29T12:00:07.123456789",
]


def gap(a, b):
    return np.abs(seconds_between(a, b)[0]).max()


@pytest.fixture(autouse=True)
def offline_astropy():
    with iers.conf.set_temp("auto_download", False):
        yield


@pytest.mark.parametrize("scale", ["UTC", "TAI", "TT", "TDB", "UT1"])
def test_agrees_with_astropy(scale):
    time = Time(TEXTS, scale=scale.lower())
    truth = (time.tt.jd1, time.tt.jd2)
    assert gap(parse_epochs(TEXTS, scale), truth) < 5e-11
    assert gap(tt_of(time), truth) < 5e-11
    assert format_epochs(truth, scale) == TEXTS
    assert list(time_of(truth, scale).isot) == TEXTS


def test_utc_of_the_sixties_drifts():
    texts = ["1965-03-07T17:00:00.250000000", "1971-12-31T23:59:60.050000000"]
    time = Time(texts, scale="utc").tt
    assert gap(parse_epochs(texts, "UTC"), (time.jd1, time.jd2)) < 5e-9
    assert format_epochs(parse_epochs(texts, "UTC"), "UTC") == texts


def test_gps_time():
    tt = parse_epochs(["2020-06-24T00:00:18"], "gps")
    assert format_epochs(tt, "UTC") == ["2020-06-24T00:00:00.000000000"]
    assert time_of(tt, "GPS")[0].isot == "2020-06-24T00:00:37.000000000"


def test_leap_second():
    tt = shift(parse_epochs(["2016-12-31T23:59:59"], "UTC"), np.arange(3.0))
    texts = format_epochs(tt, "UTC")
    assert [text[11:21] for text in texts] == ["23:59:59.0", "23:59:60.0", "00:00:00.0"]
    assert gap(parse_epochs(texts, "UTC"), tt) < 1e-11
    assert format_epochs(tt, "TAI")[1] == "2017-01-01T00:00:36.000000000"


@pytest.mark.parametrize(
    "text",
    [
        "2025-057T12:00:00.000Z",
        "2025-02-26 12:00",
        " 2025/2/26t12:00:00,0 UTC ",
        "2025-02-26T13:30:00+01:30",
        "2025-02-25T23:00:00-1300",
        "2025-02-26\xa012:00:00.",
        "2025-02-26T11:59:59." + "9" * 80 + "Z",
    ],
)
def test_spellings(text):
    time = Time("2025-02-26T12:00:00").tt
    assert gap(parse_epochs([text, "2025-02-26T12:00:00"], "UTC"), (time.jd1, time.jd2)) < 2e-11


@pytest.mark.parametrize(
    ("text", "scale", "cause"),
    [
        ("2023-02-29T00:00:00", "UTC", "no such day"),
        ("2023-13-01", "UTC", "no such day"),
        ("2023-366T00:00:00", "UTC", "no such day"),
        ("2023-000T00:00:00", "UTC", "no such day"),
        ("2023-01-01T24:00:01", "UTC", "no such time"),
        ("2023-01-01T25:00:00", "UTC", "no such time"),
        ("2016-12-31T12:00:60", "UTC", "no such time"),
        ("2023-12-31T23:59:60", "UTC", "did not end in a leap second"),
        ("2016-12-31T23:59:60", "TAI", "no leap seconds"),
        ("2023-01-01T00:00:00 TDB", "UTC", "time scale is UTC"),
        ("2023-01-01T01:00:00 PM", "UTC", "ends in PM"),
        ("2023-01-01T00:00:00+01:00", "TT", "time zone"),
        ("01/02/2024", "UTC", "write it as"),
        ("", "UTC", "write it as"),
    ],
)
def test_bad_dates_name_the_row_and_the_cause(text, scale, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_epochs(["2020-01-01T00:00:00", "2020-001", text], scale)
    assert pickle.loads(pickle.dumps(caught.value)).index == 2


@given(st.text("0123456789-T:.Z+ /é", max_size=70))
def test_any_text_is_read_or_refused(tail):
    try:
        tt = parse_epochs(["2020-01-0" + tail], "UTC")
    except InputError as error:
        assert error.index == 0
    else:
        assert format_epochs(tt, "UTC")[0][:4] in ("2019", "2020")


@given(
    st.datetimes(datetime.datetime(1972, 1, 1), datetime.datetime(2024, 1, 1)),
    st.integers(0, 999),
    st.sampled_from(SCALES),
)
def test_nanoseconds_survive(moment, nanoseconds, scale):
    text = f"{moment.isoformat(timespec='microseconds')}{nanoseconds:03d}"
    assert format_epochs(parse_epochs([text], scale), scale) == [text]


@given(st.floats(-0.5, 0.5), st.floats(-3e9, 3e9))
def test_elapsed_time_is_exact(fraction, seconds):
    start = (2460000.5, fraction)
    end = shift(start, seconds)
    exact = 86400 * (sum(map(Fraction, end)) - sum(map(Fraction, start)))
    assert abs(exact - Fraction(seconds)) < 1e-11
    assert abs(sum(map(Fraction, seconds_between(start, end))) - exact) < 1e-21


def test_far_dates_make_no_noise():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tt = parse_epochs(["2085-01-01"], "UTC")
        assert format_epochs(tt, "TAI")[0] >= "2085-01-01T00:00:37"
        for scale in ("UTC", "TDB"):
            assert gap(tt_of(time_of(tt, scale)), tt) < 2e-11


def test_utc_before_1960_gets_a_warning():
    with pytest.warns(OrbitfWarning, match="UTC began"):
        parse_epochs(["1957-10-04"], "UTC")


def test_no_rows():
    assert format_epochs(parse_epochs([], "TDB"), "UTC") == []


def test_refusals():
    with pytest.raises(InputError, match="'MRT' is not supported"):
        canonical_scale("MRT")
    with pytest.raises(InputError, match="expected an astropy Time"):
        tt_of("2020-01-01")
    with pytest.raises(InputError, match="local"):
        tt_of(Time("2020-01-01", scale="local"))
    masked = Time(TEXTS)
    masked[1] = np.ma.masked
    with pytest.raises(InputError, match="masked"):
        tt_of(masked)
