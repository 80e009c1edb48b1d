"""What forces need of time, such as the Earth's axes and the Sun, as piecewise polynomials."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orbitf._astro.chebyshev import DAY, nodes_and_transform
from orbitf._astro.earth_orientation import TT_MINUS_TAI
from orbitf._astro.frames import rotation_matrix
from orbitf._astro.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._astro.timescales import TT, seconds_between, shift
from orbitf._errors import InputError, warn
from orbitf._propagation.inputs import InputTable

# Enough to follow a quarter turn of the Earth to rounding: any misfit lets the energy drift.
_TERMS = 14
_PARTS_OF_A_DAY = np.arange(4) / 4
_SEGMENTS_AT_ONCE = 1024
_MISFIT = 1e-9  # of the last two terms, relative; what the series omits is smaller again
_SHORTEST_INTERVAL = 1e-3  # s
_MOST_INTERVALS = 20_000


@dataclass(frozen=True)
class Input:
    """A function of time that a force needs. It is fitted by polynomials, to rounding.

    Parameters
    ----------
    columns : int
        How many numbers it gives at each time.
    values : callable
        Takes a two-part Julian date in TT, as a pair of arrays, and returns an array of their
        shape with a last axis of length ``columns``.
    kinks : callable, optional
        Takes a first and a last Julian date in TT, and returns the two-part dates between them at
        which the values jump or bend. A step ends at each.
    """

    columns: int
    values: Callable[[TT], np.ndarray]
    kinks: Callable[[float, float], TT] | None = None


def earth_x_and_z(tt: TT, subdaily: bool = False) -> np.ndarray:
    """ITRF's x and z axes in GCRF, (..., 6). The y axis is cheaper as their cross product."""
    matrix = rotation_matrix("ITRF", tt, subdaily)
    return np.concatenate([matrix[..., 0, :], matrix[..., 2, :]], axis=-1)


def tabulate(
    inputs: Sequence[Input], tt: TT, start: float, stop: float, edges: Sequence[float] = ()
) -> list[tuple[int, InputTable]]:
    """Tables of the inputs' columns side by side, each table with the first column that it fills.

    The breaks lie at quarters of UTC days, whatever the span, because the IERS tables have a kink
    at each midnight; and at the Julian dates ``edges``. An input that has kinks of its own, or
    that varies too fast for that grid, gets a table of its own, which comes later and so holds.
    """
    breaks = _breaks(tt, min(start, stop), max(start, stop), edges)
    series = _fit(inputs, tt, breaks)
    tables = [(0, InputTable(breaks, series, np.empty(0)))]
    sizes, tails = np.abs(series[:, :, 0]).max(axis=0), np.abs(series[:, :, -2:]).max(axis=(0, 2))
    column, sizes, tails = 0, sizes.tolist(), tails.tolist()
    for item in inputs:
        own = slice(column, column := column + item.columns)
        if item.kinks is not None or max(tails[own]) > _MISFIT * max(sizes[own]):
            tables.append((own.start, _own_table(item, tt, breaks)))
    return tables


def _own_table(item: Input, tt: TT, breaks: np.ndarray) -> InputTable:
    """Intervals are halved until they fit. What is left over goes to the error estimate."""
    kinks = np.empty(0)
    if item.kinks is not None:
        first, last = tt[0] + (tt[1] + breaks[[0, -1]] / DAY)
        kinks = np.unique(seconds_between(tt, item.kinks(first, last))[0])
        kinks = kinks[(kinks >= breaks[0]) & (kinks <= breaks[-1])]
        gaps = np.abs(breaks[1:-1, None] - kinks).min(axis=1, initial=np.inf)
        breaks = np.union1d(breaks[np.r_[True, gaps > _SHORTEST_INTERVAL, True]], kinks)
    while True:
        series = _fit([item], tt, breaks)
        tails = np.abs(series[:, :, -2:]).sum(axis=2)
        rough = tails.max(axis=1) > _MISFIT * np.abs(series).max()
        halved = rough & (np.diff(breaks) > _SHORTEST_INTERVAL)
        if not halved.any() or len(breaks) > _MOST_INTERVALS:
            if rough.any() and len(breaks) > _MOST_INTERVALS:
                warn(
                    "A force's input is noisy, or varies too fast for its table, so the error "
                    "estimate is larger. Smooth it, or declare where it jumps with kinks=."
                )
            # An undeclared jump has been narrowed down to an interval, where steps now end.
            kinks = np.unique(
                np.r_[kinks, breaks[:-1][rough & ~halved], breaks[1:][rough & ~halved]]
            )
            return InputTable(breaks, series, kinks, tails if rough.any() else None)
        breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[halved] / 2)


def _fit(inputs: Sequence[Input], tt: TT, breaks: np.ndarray) -> np.ndarray:
    """Chebyshev series (intervals, columns, terms)."""
    nodes, transform = nodes_and_transform(_TERMS)
    parts = []
    for first in range(0, len(breaks) - 1, _SEGMENTS_AT_ONCE):
        ends = breaks[first : first + _SEGMENTS_AT_ONCE + 1, None]
        dates = shift(tt, ends[:-1], np.diff(ends, axis=0) * (nodes + 1) / 2)
        dates = np.broadcast_to(dates[0], dates[1].shape), dates[1]
        samples = np.concatenate([_sample(item, dates) for item in inputs], axis=-1)
        parts.append((transform @ samples).transpose(0, 2, 1))
    series = np.ascontiguousarray(np.concatenate(parts))
    if not np.isfinite(series).all():
        raise InputError("A force's input is NaN or infinite within the span. Check its function.")
    return series


def _sample(item: Input, dates: TT) -> np.ndarray:
    values, shape = np.asarray(item.values(dates), float), (*dates[0].shape, item.columns)
    if values.shape != shape and (item.columns, values.shape) != (1, shape[:-1]):
        raise InputError(
            f"An input with {item.columns} columns must return the shape {shape} for dates of the "
            f"shape {shape[:-1]}, but returned {values.shape}."
        )
    return values.reshape(shape)


def _breaks(tt: TT, start: float, stop: float, edges: Sequence[float]) -> np.ndarray:
    epoch = (tt[0] - MJD_ZERO) + tt[1]
    days = np.arange(np.floor(epoch + start / DAY) - 1, np.floor(epoch + stop / DAY) + 3)
    offsets = (tai_minus_utc(days)[0] + TT_MINUS_TAI) / DAY
    midnights = seconds_between(tt, (days + MJD_ZERO, offsets))[0]
    quarters = midnights[:-1, None] + np.diff(midnights)[:, None] * _PARTS_OF_A_DAY
    breaks = np.union1d(quarters, seconds_between(tt, (np.array(edges), 0.0))[0])
    first, last = np.searchsorted(breaks, [start, stop], side="right")
    return breaks[first - 1 : last + 1]
