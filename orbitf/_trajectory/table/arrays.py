"""A user's arrays of times and states, checked and put in time order."""

from __future__ import annotations

from itertools import pairwise

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import KM, KM_PER_S, Instants, quantity, seconds_from
from orbitf._errors import InputError
from orbitf._time.chebyshev import J2000
from orbitf._time.timescales import SCALES, seconds_between, shift, time_of, tt_of

Dates = tuple[np.ndarray, np.ndarray]  # two-part Julian dates in TT

_SAME_TIME_S = 1e-10  # the rounding of a two-part Julian date


def epoch_and_dates(
    times: Instants, epoch: Time | None
) -> tuple[tuple[float, float] | None, str, Dates]:
    """The epoch in TT (None if it is the first date), the time scale, and the dates."""
    if isinstance(times, list | tuple) and times and all(isinstance(t, Time) for t in times):
        times = Time(times)
    if epoch is not None and not (isinstance(epoch, Time) and epoch.isscalar):
        raise InputError('epoch must be one astropy Time, such as Time("2025-01-01T00:00:00").')
    origin = None if epoch is None else tt_of(epoch)
    if isinstance(times, Time):
        dates, scale = tt_of(times), times.scale.upper()
    else:
        origin = origin or (J2000, 0.0)
        dates = shift(origin, *seconds_from(origin, times, "times"))
        scale = "TT" if epoch is None else epoch.scale.upper()
    if np.ndim(dates[0]) != 1 or not np.size(dates[0]):
        raise InputError(
            f"times must have the shape (n,), with a time for each row, but has the shape "
            f"{np.shape(dates[0])}."
        )
    return origin, scale if scale in SCALES else "TT", (np.array(dates[0]), np.array(dates[1]))


def states_of(r: u.Quantity, v: u.Quantity | None, count: int) -> np.ndarray:
    """(count, 6) in km and km/s, with NaN for velocities that are not given."""
    states = np.full((count, 2, 3), np.nan)
    if isinstance(v, u.Quantity) and np.isnan(v).all():  # as a table without velocities gives them
        v = None
    for column, (name, value, unit) in enumerate((("r", r, KM), ("v", v, KM_PER_S))):
        if name == "r" or value is not None:
            numbers = quantity(value, unit, name)
            if numbers.shape != (count, 3):
                raise InputError(
                    f"{name} must have the shape ({count}, 3), a row for each time, but has the "
                    f"shape {numbers.shape}." + " Transpose it." * (numbers.shape == (3, count))
                )
            states[:, column] = numbers
    if not (placed := states[:, 0].any(axis=1)).all():
        raise InputError(f"r is zero in row {placed.argmin()}. Leave out rows without a position.")
    return states.reshape(count, 6)


def ordered_rows(dates: Dates, states: np.ndarray) -> list[tuple[Dates, np.ndarray]]:
    """Segments in rising time. A repeated row is dropped, and a repeated time starts a segment."""
    seconds = seconds_between((dates[0][0], dates[1][0]), dates)[0]
    rows = np.arange(len(seconds))[:: -1 if seconds[-1] < 0 else 1]
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    repeated = np.diff(seconds[rows], prepend=-np.inf) <= _SAME_TIME_S
    changed = np.r_[True, np.nan_to_num(np.diff(states[rows], axis=0)).any(axis=1)]
    rows, repeated = rows[changed | ~repeated], repeated[changed | ~repeated]
    parts = [rows[a:b] for a, b in pairwise([0, *np.flatnonzero(repeated), len(rows)])]
    return [((dates[0][part], dates[1][part]), states[part]) for part in parts]


def dated_columns(tt: Dates, scale: str) -> tuple[Time, dict[str, np.ndarray]]:
    """The dates of a table, and a column of their scale unless that is UTC, since pandas drops it.

    GPS time becomes UTC. As TAI, which is how Astropy holds it, it would look 19 s late.
    """
    if scale in ("UTC", "GPS"):
        return time_of(tt, "UTC"), {}
    return time_of(tt, scale), {"time_scale": np.full(len(tt[0]), scale)}
