"""UT1 and polar motion, from the IERS tables that are installed with Astropy.

The tables are combined and interpolated as Astropy does it: the final C04 series where there is
one, then Bulletin A and its year of predictions, linearly between UTC midnights. They are read
here because Astropy's reader takes most of a second, and may go to the network.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import erfa
import numpy as np
from astropy_iers_data import IERS_A_FILE, IERS_B_FILE

from orbitf._astro.chebyshev import DAY
from orbitf._astro.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._errors import OrbitfError, warn

TT_MINUS_TAI = 32.184
# Outside the tables the pole moves in a month to Astropy's long-term mean (arcseconds).
_MEAN_POLE = (0.035, 0.29)
_DAYS_TO_MEAN_POLE = 30
# Byte columns of MJD, UT1 − UTC, x and y, from the files' ReadMe.
_C04_COLUMNS = ((16, 26), (50, 62), (26, 38), (38, 50))
_BULLETIN_A_COLUMNS = ((7, 15), (58, 68), (18, 27), (37, 46))
_UT1_FLAG, _UT1_ERROR, _BULLETIN_B_UT1_POINT = 57, (68, 78), 157
_SURFACE_SPEED = 465.1  # m/s at the equator


class _Table(NamedTuple):
    days: np.ndarray  # UTC midnights as TT modified Julian dates
    values: np.ndarray  # (3, days): UT1 − TT in s, the pole's x and y in rad
    rate_days: np.ndarray
    rates: np.ndarray  # (3, rate_days), per second
    first: float
    last_measured: float
    last: float
    prediction_errors: np.ndarray  # of UT1, in s, for each day after last_measured


def orientation(tt: tuple[Any, Any]) -> tuple[Any, ...]:
    """UT1 − TT (s) and the pole's x and y (rad). Past the tables, UT1 − UTC keeps its value."""
    table, mjd = _table(), (tt[0] - MJD_ZERO) + tt[1]
    return tuple(np.interp(mjd, table.days, column) for column in table.values)


def orientation_rates(tt: tuple[Any, Any]) -> tuple[Any, ...]:
    """The derivatives of `orientation`, per second."""
    table, mjd = _table(), (tt[0] - MJD_ZERO) + tt[1]
    return tuple(np.interp(mjd, table.rate_days, column) for column in table.rates)


def warn_if_unmeasured(tt: tuple[Any, Any], *, predictions_suffice: bool = False) -> None:
    """Say what it costs where the Earth's orientation at ``tt`` is not a measured one.

    The text does not depend on the dates, so that output written in parts repeats one notice.
    """
    table, mjd = _table(), (tt[0] - MJD_ZERO) + tt[1]
    if np.any(mjd > (table.last if predictions_suffice else table.last_measured)):
        metres = _SURFACE_SPEED * table.prediction_errors
        warn(
            f"the installed IERS tables hold measured Earth orientation up to "
            f"{_date(table.last_measured)} and predictions up to {_date(table.last)}. Earth-fixed "
            f"positions near the surface are uncertain by {metres[:30][-1]:.1f} m a month into "
            f"the predictions and {metres[-1]:.0f} m at their end; after that UT1-UTC is held and "
            "no leap second is assumed, which can cost 500 m or more (6.6 times these figures at "
            "geostationary distance). Nothing is downloaded: for newer tables run "
            "`pip install -U astropy-iers-data`"
        )
    if np.any(mjd < table.first - 1):
        warn(
            f"the IERS tables begin on {_date(table.first)}. Before that the Earth is taken to "
            "turn uniformly: Earth-fixed positions near the surface can be off by 500 m for "
            "each year before it"
        )


def _date(mjd: float) -> str:
    year, month, day, _, _ = erfa.ufunc.jd2cal(MJD_ZERO, mjd)
    return f"{year:04d}-{month:02d}-{day:02d}"


@cache
def _table() -> _Table:
    try:
        return _read_tables()
    except (OSError, ValueError, IndexError) as error:
        raise OrbitfError(
            f"cannot read the IERS tables in {Path(IERS_A_FILE).parent} ({error}): "
            "run `pip install --force-reinstall astropy-iers-data`"
        ) from error


def _read_tables() -> _Table:
    c04, bulletin = _rows(IERS_B_FILE), _rows(IERS_A_FILE)
    bulletin = bulletin[bulletin[:, _UT1_FLAG] != ord(" ")]
    final = np.array([_column(c04, span) for span in _C04_COLUMNS])
    in_bulletin_b = bulletin[bulletin[:, _BULLETIN_B_UT1_POINT] == ord(".")]
    final = final[:, final[0] <= _column(in_bulletin_b[-1:], _BULLETIN_A_COLUMNS[0])]
    recent = bulletin[int(final[0, -1] - _column(bulletin[:1], _BULLETIN_A_COLUMNS[0])[0]) + 1 :]
    rapid = np.array([_column(recent, span) for span in _BULLETIN_A_COLUMNS])
    mjd, ut1_utc, x, y = np.hstack([final, rapid])
    if np.any(np.diff(mjd) != 1):
        raise ValueError("the days do not follow one another")
    errors = _column(recent[recent[:, _UT1_FLAG] == ord("P")], _UT1_ERROR)
    tt_utc = tai_minus_utc(mjd)[0] + TT_MINUS_TAI
    midnights = mjd + tt_utc / DAY

    days = np.pad(midnights, 1, mode="edge")
    days[[0, -1]] += (-_DAYS_TO_MEAN_POLE, _DAYS_TO_MEAN_POLE)
    values = np.array(
        [
            np.pad(ut1_utc - tt_utc, 1, mode="edge"),
            np.pad(x, 1, constant_values=_MEAN_POLE[0]) * erfa.DAS2R,
            np.pad(y, 1, constant_values=_MEAN_POLE[1]) * erfa.DAS2R,
        ]
    )
    # The slopes jump at midnight, the commonest epoch of all. They are blended over one second,
    # or the last bit of a date would decide a velocity.
    slopes = np.pad(np.diff(values) / (np.diff(days) * DAY), ((0, 0), (1, 1)))
    rate_days = (days[:, None] + np.array([-0.5, 0.5]) / DAY).ravel()
    rates = np.ascontiguousarray(np.repeat(slopes, 2, axis=1)[:, 1:-1])
    first, last_measured, last = midnights[[0, -1 - len(errors), -1]]
    return _Table(days, values, rate_days, rates, first, last_measured, last, errors)


def _rows(path: str) -> np.ndarray:
    """A fixed-width file as bytes (rows, columns)."""
    lines = Path(path).read_bytes().splitlines()
    array = np.array([line for line in lines if line.strip() and not line.startswith(b"#")])
    return array.view(np.uint8).reshape(len(array), -1)


def _column(rows: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    start, stop = span
    return np.ascontiguousarray(rows[:, start:stop]).view(f"S{stop - start}")[:, 0].astype(float)
