"""UTC against TAI. ERFA's raw functions are used: they do not warn of a "dubious year"."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from astropy_iers_data import IERS_LEAP_SECOND_FILE

from orbitf._time.chebyshev import DAY

MJD_ZERO = 2400000.5
MJD_OF_ORDINAL_ZERO = -678576  # of Python's `date.toordinal`
_FEW_ROWS = 512  # fewer are done sooner than their days are told apart


@cache
def load_leap_seconds() -> None:
    """Add Astropy's bundled list to ERFA's, as Astropy does, but never look for a newer one."""
    lines = Path(IERS_LEAP_SECOND_FILE).read_text(encoding="ascii").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    table = [(int(year), int(month), float(offset)) for _, _, month, year, offset in rows]
    erfa.leap_seconds.update(np.array(table, dtype=erfa.dt_eraLEAPSECOND))


def once_a_day(function: Callable[[Any], tuple[Any, ...]], mjd: Any) -> tuple[Any, ...]:
    """``function(mjd)``, which is asked only once for each run of rows on one day."""
    if np.ndim(mjd) != 1 or len(mjd) < _FEW_ROWS:
        return function(mjd)
    firsts = np.flatnonzero(np.r_[True, mjd[1:] != mjd[:-1]])
    counts = np.diff(firsts, append=len(mjd))
    return tuple(np.repeat(values, counts, axis=0) for values in function(mjd[firsts]))


def tai_minus_utc(mjd: Any) -> tuple[Any, ...]:
    """The offset at 0 h of the UTC day ``mjd`` (s), and its drift (s/s, zero since 1972)."""
    load_leap_seconds()
    return once_a_day(_offset_and_drift, mjd)


def _offset_and_drift(mjd: Any) -> tuple[Any, Any]:
    year, month, day, _, _ = erfa.ufunc.jd2cal(MJD_ZERO, mjd)
    start, _ = erfa.ufunc.dat(year, month, day, 0.0)
    noon, _ = erfa.ufunc.dat(year, month, day, 0.5)
    return start, (noon - start) / (DAY / 2)


def utc_day_length(mjd: Any) -> Any:
    """UTC seconds in the day ``mjd``: 86,401 where it ends in a leap second."""
    start, drift = tai_minus_utc(mjd)
    return np.round((DAY + tai_minus_utc(mjd + 1)[0] - start) / (1 + drift), 6)


def utc_clock(mjd: np.ndarray, nanoseconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The UTC day and the nanoseconds into it, from the same in TAI."""
    earlier = nanoseconds < np.rint(tai_minus_utc(mjd)[0] * 1e9)
    mjd = mjd - earlier
    start, drift = tai_minus_utc(mjd)
    elapsed = nanoseconds + earlier * (DAY * 1e9) - start * 1e9
    return mjd, np.maximum(np.rint(elapsed / (1 + drift)), 0).astype(np.int64)
