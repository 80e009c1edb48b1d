"""UT1, polar motion and the offsets of the celestial pole, at any time.

`orientation` interpolates as Astropy does, linearly between UTC midnights. `full_orientation` adds
what Astropy leaves out.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import erfa
import numpy as np

from orbitf._errors import warn
from orbitf._time.chebyshev import DAY, shared
from orbitf._time.iers_files import daily_values
from orbitf._time.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._time.tidal_arguments import TidalSeries, subdaily_series, tidal_arguments

TT_MINUS_TAI = 32.184
# Outside the tables the pole moves in a month to Astropy's long-term mean (arcseconds).
_MEAN_POLE = (0.035, 0.29)
_DAYS_TO_MEAN_POLE = 30
_DAYS_WITHOUT_TWO_LEAPS = 64
_SURFACE_SPEED = 465.1  # m/s at the equator


class OrientationTable(NamedTuple):
    """The daily values, with one more entry a month before and after them."""

    days: np.ndarray  # UTC midnights as TT modified Julian dates
    values: np.ndarray  # (3 or 5, days): UT1 − TT in s; the pole's x and y, dX and dY in rad


def orientation(tt: tuple[Any, Any]) -> tuple[Any, ...]:
    """UT1 − TT (s) and the pole's x and y (rad). Past the tables, UT1 − UTC keeps its value."""
    table, mjd = orientation_table(False), (tt[0] - MJD_ZERO) + tt[1]
    return tuple(np.interp(mjd, table.days, column) for column in table.values)


def orientation_rates(tt: tuple[Any, Any]) -> tuple[Any, ...]:
    """The derivatives of `orientation`, per second."""
    (days, rates), mjd = _slopes(), (tt[0] - MJD_ZERO) + tt[1]
    return tuple(np.interp(mjd, days, column) for column in rates)


def full_orientation(
    tt: tuple[Any, Any], summed: Callable[[TidalSeries, np.ndarray], np.ndarray] = TidalSeries.at
) -> tuple[np.ndarray, np.ndarray]:
    """UT1 − TT, x, y, dX and dY with their sub-daily terms, as (5, ...); and their rates."""
    values, rates = daily_orientation(tt)
    arguments = tidal_arguments(tt, values[0])
    waves = np.moveaxis(summed(subdaily_series().with_rates(), arguments), -1, 0)
    values[:3] += waves[:3]
    rates[:3] += waves[3:]
    return values, rates


def orientation_for_forces(tt: tuple[Any, Any], subdaily: bool) -> tuple[Any, ...]:
    """`orientation`, or with ``subdaily`` the values of `full_orientation`."""
    values = _slow_orientation(tt, subdaily)
    if not subdaily:
        return values
    waves = subdaily_series().on(tt, arguments_of_tides(tt, subdaily))
    return *(values[i] + waves[..., i] for i in range(3)), *values[3:]


def _slow_orientation(tt: tuple[Any, Any], subdaily: bool) -> tuple[Any, ...]:
    """`orientation_for_forces` without the terms shorter than a day."""
    return tuple(shared(daily_orientation, tt)[0]) if subdaily else shared(orientation, tt)


def arguments_of_tides(tt: tuple[Any, Any], subdaily: bool) -> np.ndarray:
    """The `tidal_arguments` with the UT1 of `_slow_orientation`."""
    return shared(_arguments_of_tides, tt, subdaily)


def _arguments_of_tides(tt: tuple[Any, Any], subdaily: bool) -> np.ndarray:
    return tidal_arguments(tt, _slow_orientation(tt, subdaily)[0])


def daily_orientation(tt: tuple[Any, Any]) -> tuple[np.ndarray, np.ndarray]:
    """UT1 − TT, x, y, dX and dY on cubics through the daily values, (5, ...); and their rates.

    Straight lines would cut the fortnightly tide in UT1 short by 4 cm at the height of GPS.
    """
    days, cubics = orientation_table(True).days, _cubics()
    mjd = (tt[0] - MJD_ZERO) + tt[1]
    inside = np.clip(mjd, days[0], days[-1])
    index = np.minimum(np.searchsorted(days, inside, side="right"), len(days) - 1) - 1
    length = days[index + 1] - days[index]
    x = (inside - days[index]) / length
    c0, c1, c2, c3 = cubics[:, :, index]
    rates = (c1 + x * (2 * c2 + 3 * x * c3)) * ((mjd == inside) / (length * DAY))
    return c0 + x * (c1 + x * (c2 + x * c3)), rates


def share_in_tables(tt: tuple[Any, Any]) -> Any:
    """1 where the tables give the pole, falling to 0 as it moves to its long-term mean."""
    return np.interp(
        (tt[0] - MJD_ZERO) + tt[1], orientation_table(False).days[[0, 1, -2, -1]], (0, 1, 1, 0)
    )


def warn_if_unmeasured(tt: tuple[Any, Any], *, predictions_suffice: bool = False) -> None:
    """Say what it costs where the Earth's orientation at ``tt`` is not a measured one.

    The text does not depend on the dates, so that output written in parts repeats one warning.
    """
    days, errors = orientation_table(False).days, daily_values(False).prediction_errors
    first, last_measured, last = days[1], days[-2 - len(errors)], days[-2]
    mjd = np.asarray((tt[0] - MJD_ZERO) + tt[1])
    if (mjd > (last if predictions_suffice else last_measured)).any():
        metres = _SURFACE_SPEED * errors
        warn.extrapolated(
            f"IERS tables are measured to {_date(last_measured)} and predicted to {_date(last)}: "
            f"ITRF is uncertain by up to {metres[-1]:.0f} m on the ground, and after that by 500 m "
            "or more. Renew them with `pip install -U astropy-iers-data`.",
            topic="earth orientation",
        )
    if (mjd < first - 1).any():
        warn.extrapolated(
            f"the IERS tables begin on {_date(first)}. Before that the Earth is taken to "
            "turn uniformly: Earth-fixed positions near the surface can be off by 500 m for "
            "each year before it",
            topic="earth orientation",
        )


def _date(mjd: float) -> str:
    year, month, day, _, _ = erfa.ufunc.jd2cal(MJD_ZERO, mjd)
    return f"{year:04d}-{month:02d}-{day:02d}"


@cache
def orientation_table(full: bool) -> OrientationTable:
    """The table behind `orientation`, or with ``full`` the one behind `daily_orientation`."""
    mjd, daily, _ = daily_values(full)
    # Asking ERFA for TAI − UTC on each day would take longer than reading the files.
    coarse = tai_minus_utc(mjd[::_DAYS_WITHOUT_TWO_LEAPS])[0]
    tt_utc = np.repeat(coarse, _DAYS_WITHOUT_TWO_LEAPS)[: len(mjd)]
    changing = np.repeat(np.diff(coarse, append=np.inf) != 0, _DAYS_WITHOUT_TWO_LEAPS)[: len(mjd)]
    tt_utc[changing] = tai_minus_utc(mjd[changing])[0]
    tt_utc += TT_MINUS_TAI

    days = np.pad(mjd + tt_utc / DAY, 1, mode="edge")
    days[[0, -1]] += (-_DAYS_TO_MEAN_POLE, _DAYS_TO_MEAN_POLE)
    values = np.zeros((len(daily), len(days)))
    values[0] = np.pad(daily[0] - tt_utc, 1, mode="edge")
    values[1:, 1:-1] = daily[1:]
    values[1:3, 0] = values[1:3, -1] = _MEAN_POLE
    values[1:] *= erfa.DAS2R
    return OrientationTable(days, values)


@cache
def _slopes() -> tuple[np.ndarray, np.ndarray]:
    """Days, and the rates of `orientation` on them.

    The slopes jump at midnight, the commonest epoch of all. They are blended over one second, or
    the last bit of a date would decide a velocity.
    """
    days, values = orientation_table(False)
    slopes = np.pad(np.diff(values) / (np.diff(days) * DAY), ((0, 0), (1, 1)))
    rate_days = (days[:, None] + np.array([-0.5, 0.5]) / DAY).ravel()
    return rate_days, np.ascontiguousarray(np.repeat(slopes, 2, axis=1)[:, 1:-1])


@cache
def _cubics() -> np.ndarray:
    """Hermite's cubics (4, 5, intervals), with slopes from five days, so no velocity jumps."""
    values = orientation_table(True).values
    steps = np.diff(values)
    first, last = steps.copy(), steps.copy()  # the slopes at the ends of each interval
    slopes = (7 * (steps[:, 2:-3] + steps[:, 3:-2]) - (steps[:, 1:-4] + steps[:, 4:-1])) / 12
    first[:, 3:-2], last[:, 2:-3] = slopes, slopes
    return np.array([values[:, :-1], first, 3 * steps - 2 * first - last, first + last - 2 * steps])
