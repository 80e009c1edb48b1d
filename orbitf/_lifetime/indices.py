"""The space weather that a drag would use, as a table."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import positive
from orbitf._earth.space_weather import MJD_OF_1970, SLOTS
from orbitf._errors import InputError
from orbitf._models.air.atmospheres import MSIS, ConstantWeather
from orbitf._models.air.solar_activity import SolarActivity, day_of

if TYPE_CHECKING:
    from astropy.table import QTable

_MOST_DAYS = 2000 * 366


def space_weather(
    start: Time | str,
    stop: Time | str,
    weather: str | os.PathLike[str] | SolarActivity | ConstantWeather | None = None,
    step: u.Quantity = 1 * u.day,
) -> QTable:
    """The solar flux and the geomagnetic index of each day, as `MSISDrag` would take them.

    Parameters
    ----------
    start, stop : Time or str
        The first and the last day, in UTC.
    weather : path, SolarActivity or ConstantWeather, optional
        As in `MSISDrag`. By default the record and forecast that come with orbitf, and then the
        mean scenario.
    step : Quantity, optional
        Whole days. A row then holds the means of the days from its own to the next.

    Returns
    -------
    QTable
        ``date`` (ISO), ``f107``, its 81-day mean ``f107_mean``, the day's ``ap``, and the
        ``source`` of the first day. Written as CSV, it is a table that ``weather=`` reads.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import orbitf
    >>> row = orbitf.space_weather("2003-10-29", "2003-10-29")[0]
    >>> print(row["date"], row["f107"], row["ap"], row["source"])
    2003-10-29 291.7 204.0 observed
    """
    from astropy.table import QTable

    first, last, days = day_of(start, "start"), day_of(stop, "stop"), positive(step, u.day, "step")
    if not 0 <= last - first <= _MOST_DAYS:
        raise InputError("stop must follow start, by 2,000 years at most.")
    if abs(days - round(days)) > 1e-9 or days < 0.5:
        raise InputError(f"step is {step}, and must be a whole number of days.")
    air = MSIS.of("00", "daily", SolarActivity("forecast") if weather is None else weather)
    indices, mjd = air.indices_until(last), np.arange(first, last + 1)
    rows, starts = indices.rows(mjd), np.arange(0, len(mjd), round(days))
    sums = np.add.reduceat(np.column_stack([indices.flux[rows], indices.ap[rows, SLOTS]]), starts)
    means = (sums / np.diff(starts, append=len(mjd))[:, None]).round(1)
    dates = (mjd[starts] - MJD_OF_1970).astype("datetime64[D]").astype("U10")
    names = "date", "f107", "f107_mean", "ap", "source"
    return QTable([dates, *means.T, _sources(air, mjd[starts])], names=names)


def _sources(air: MSIS, mjd: np.ndarray) -> np.ndarray:
    if isinstance(air.weather, ConstantWeather):
        return np.full(len(mjd), "constant")
    record, known, future = air.record, np.inf, ""
    if isinstance(air.weather, SolarActivity):
        known, future = (
            air.weather._last_known(record),
            air.weather.scenario.replace("forecast", "mean"),
        )
    outside, given = (
        (mjd < record.first) | (mjd > record.last),
        "given" if record.is_table else "observed",
    )
    return np.select(
        [mjd > known, outside, mjd > record.last_observed], [future, "stand-in", "forecast"], given
    )
