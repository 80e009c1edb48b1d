"""Time scales. Inside the package an instant is ``tt``: a two-part Julian date in TT.

Astropy's own conversions are not used, because they may download tables.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from orbitf._errors import InputError, warn
from orbitf._time.chebyshev import DAY, GridFit
from orbitf._time.earth_orientation import TT_MINUS_TAI, orientation, warn_if_unmeasured
from orbitf._time.iso_dates import ROWS_AT_ONCE, Clock, Texts, epoch_error, read_clock, write_clock
from orbitf._time.leap_seconds import (
    MJD_ZERO,
    load_leap_seconds,
    tai_minus_utc,
    utc_clock,
    utc_day_length,
)

TT = tuple[Any, Any]

SCALES = ("UTC", "TAI", "TT", "TDB", "UT1", "GPS")
UNEVEN_SCALES = ("TDB", "UT1")  # their seconds drift from SI seconds
_ALIASES = {"TDT": "TT", "GPST": "GPS"}
_TT_MINUS = {"TT": 0.0, "TAI": TT_MINUS_TAI, "GPS": TT_MINUS_TAI + 19}
_FIRST_UTC_MJD = 36934

_tdb_minus_tt = GridFit(lambda jd1, jd2: erfa.dtdb(jd1, jd2, 0, 0, 0, 0)[:, None], 16, 16)


def canonical_scale(name: str) -> str:
    """The member of SCALES that ``name`` stands for, in any letter case."""
    key = str(name).strip().upper()
    key = _ALIASES.get(key, key)
    if key not in SCALES:
        raise InputError(f"the time scale {name!r} is not supported: use {', '.join(SCALES)}")
    return key


def tt_of(time: Time) -> TT:
    """The instants of an Astropy Time: floats for a scalar, else arrays of its shape."""
    if not isinstance(time, Time):
        raise InputError(
            f"expected an astropy Time, got {type(time).__name__}: "
            'write Time("2025-01-01T00:00:00", scale="utc")'
        )
    if time.masked and np.any(time.mask):
        raise InputError("some of the times are masked: remove or fill them")
    if time.scale == "local":
        raise InputError('a Time in the scale "local" names no instant: give it one such as "utc"')
    if time.scale in ("tcg", "tcb") or (time.scale == "tdb" and time.location is not None):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", erfa.ErfaWarning)
            time = time.tt
    scale, jd1, jd2 = time.scale.upper(), time.jd1, time.jd2
    if time.masked:
        jd1, jd2 = np.asarray(jd1), np.asarray(jd2)
    if scale == "UTC":
        load_leap_seconds()
        _warn_if_before_utc(jd1 - MJD_ZERO + jd2)
        if time.format in ("jd", "mjd"):
            _warn_if_on_a_leap_day(jd1 - MJD_ZERO + jd2)
        jd1, jd2, status = erfa.ufunc.utctai(jd1, jd2)
        _check_calendar(status)
        scale = "TAI"
    jd1, jd2 = (jd1, jd2) if scale == "TT" else _to_tt((jd1, jd2), scale)
    return (float(jd1), float(jd2)) if time.isscalar else (jd1, jd2)


def time_of(tt: TT, scale: str = "TT") -> Time:
    """An Astropy Time in ``scale``. Astropy has no GPS scale, so GPS gives the instant in TAI."""
    scale = canonical_scale(scale)
    scale = "TAI" if scale == "GPS" else scale
    jd1, jd2 = _from_tt(tt, "TAI" if scale == "UTC" else scale)
    if scale == "UTC":
        load_leap_seconds()
        jd1, jd2, status = erfa.ufunc.taiutc(jd1, jd2)
        _check_calendar(status)
    time = Time(jd1, jd2, format="jd", scale=scale.lower(), precision=9)
    time.format = "isot"
    return time


def shift(tt: TT, seconds: Any, low: Any = 0.0, rint: Callable[[Any], Any] = np.rint) -> TT:
    """The instant ``seconds + low`` later, as a whole day and a fraction within ±0.5.

    For plain floats, ``rint=round`` is three times as fast.
    """
    whole = rint(tt[0])
    days = rint(seconds / DAY)
    fraction, error = _two_sum(tt[1], tt[0] - whole)
    fraction, more = _two_sum(fraction, (seconds - days * DAY) / DAY)
    carry = rint(fraction)
    low_days = 0.0 if low is None else low / DAY
    return whole + days + carry, (fraction - carry) + (error + more + low_days)


def seconds_between(tt_from: TT, tt_to: TT) -> tuple[Any, Any]:
    """SI seconds from one instant to another, as an unevaluated sum (high, low)."""
    whole, whole_error = _two_sum(tt_to[0], -tt_from[0])
    fraction, fraction_error = _two_sum(tt_to[1], -tt_from[1])
    days, error = _two_sum(whole, fraction)
    # Veltkamp's split: each half of `days` times 86,400 is exact.
    scaled = days * 134217729.0
    head = scaled - (scaled - days)
    high, low = _two_sum(head * DAY, (days - head) * DAY)
    return _two_sum(high, low + (error + whole_error + fraction_error) * DAY)


def parse_epochs(texts: Texts, scale: str) -> TT:
    """Read ISO dates, by month or by day of the year. An InputError has the row as ``index``."""
    scale = canonical_scale(scale)
    mjd, seconds, fraction = read_clock(texts, scale)
    for row in np.flatnonzero(seconds >= DAY):
        if scale != "UTC":
            raise epoch_error(texts, int(row), f"{scale} has no leap seconds")
        if seconds[row] + fraction[row] >= utc_day_length(mjd[row]):
            raise epoch_error(texts, int(row), "that day did not end in a leap second")
    if scale == "UTC":
        _warn_if_before_utc(mjd)
    dates = np.empty((2, len(mjd)))
    for first in range(0, len(mjd), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        dates[:, rows] = _date_of(Clock(mjd[rows], seconds[rows], fraction[rows]), scale)
    return _to_tt((dates[0], dates[1]), scale) if scale in UNEVEN_SCALES else (dates[0], dates[1])


def _date_of(clock: Clock, scale: str) -> TT:
    """The two-part Julian date in TT; or, for one of the UNEVEN_SCALES, in that."""
    mjd, seconds, fraction = clock
    if scale == "UTC":
        offset, drift = tai_minus_utc(mjd)
        whole = np.floor(offset)
        fraction = fraction + drift * (seconds + fraction) + (offset - whole)
        seconds, scale = seconds + whole, "TAI"
    noon = (mjd + (MJD_ZERO + 0.5), 0.0)
    return shift(noon, seconds - DAY / 2, fraction + _TT_MINUS.get(scale, 0.0))


def format_epochs(tt: TT, scale: str) -> list[str]:
    """ISO dates in ``scale``, rounded to the nanosecond."""
    return [*map(bytes.decode, encoded_epochs(tt, scale).tolist())]


def encoded_epochs(tt: TT, scale: str) -> np.ndarray:
    """The same as an array of bytes."""
    scale = canonical_scale(scale)
    jd1, jd2 = map(np.ravel, np.broadcast_arrays(*tt))
    noon, fraction = shift(_from_tt((jd1, jd2), "TAI" if scale == "UTC" else scale), 0.0)
    day = int(DAY) * 10**9
    carry, nanoseconds = np.divmod(np.rint(fraction * day).astype(np.int64) + day // 2, day)
    mjd = noon - (MJD_ZERO + 0.5) + carry
    if scale == "UTC":
        mjd, nanoseconds = utc_clock(mjd, nanoseconds)
    return write_clock(mjd, nanoseconds)


def later_on_clock(tt: TT, seconds: float, scale: str) -> TT:
    """The instant at which the clock of ``scale`` shows that much more, leap seconds apart."""
    if scale not in UNEVEN_SCALES:
        return shift(tt, seconds)
    return _to_tt(shift(_from_tt(tt, scale), seconds), scale)


def tdb_of(tt: TT) -> TT:
    """The two-part Julian date in TDB, at the geocentre."""
    return _from_tt(tt, "TDB")


def _from_tt(tt: TT, scale: str) -> TT:
    if scale == "UT1":
        warn_if_unmeasured(tt)
    return tt if scale == "TT" else shift(tt, _ahead_of_tt(tt, scale))


def _to_tt(date: TT, scale: str) -> TT:
    tt = shift(date, -_ahead_of_tt(date, scale))
    if scale not in _TT_MINUS:
        # The offset is a function of TT, and changes by less than 1e-7 s in a second.
        for _ in range(2):
            tt = shift(date, -_ahead_of_tt(tt, scale))
    if scale == "UT1":
        warn_if_unmeasured(tt)
    return tt


def _ahead_of_tt(tt: TT, scale: str) -> Any:
    if scale == "TDB":
        return _tdb_minus_tt(*tt)[0]
    return orientation(tt)[0] if scale == "UT1" else -_TT_MINUS[scale]


def _two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _check_calendar(status: Any) -> None:
    if (status < 0).any():
        raise InputError("a date lies outside the range of the UTC calendar: give it in TT")


def _warn_if_on_a_leap_day(mjd: Any) -> None:
    days = np.floor(np.ravel(mjd))
    days = np.unique(days[(days != np.ravel(mjd)) & (days >= _FIRST_UTC_MJD) & (days < 1e6)])
    if len(leap_days := days[np.abs(utc_day_length(days) - DAY) > 0.5]):
        warn.assumed(
            f"MJD {leap_days[0]:.0f} ends in a leap second, so its fraction is of 86,401 s, as in "
            "Astropy. If your program takes 86,400 s, give the date in ISO form"
        )


def _warn_if_before_utc(mjd: Any) -> None:
    if np.less(mjd, _FIRST_UTC_MJD).any():
        warn.assumed(
            "UTC began in 1960. Earlier dates are read as TAI, which differs from the civil "
            "time of the day by seconds or more: give them in TT"
        )
