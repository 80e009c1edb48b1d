"""What forces need of time, such as the Earth's axes and the Sun, as piecewise polynomials."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._propagation.inputs import InputTable
from orbitf._time.chebyshev import DAY, Nodes, nodes_and_transform
from orbitf._time.earth_orientation import TT_MINUS_TAI
from orbitf._time.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._time.timescales import TT, seconds_between, shift

# Enough to follow a quarter turn of the Earth to rounding: any misfit lets the energy drift.
_TERMS = 14
_QUARTERS = np.arange(4) * (DAY / 4)
_INTERVALS_AT_ONCE = 256
# Of an input's tolerance. By default that is the rounding of the Moon's series, 2e-12. A smaller
# misfit is not reported, which saves each step two runs of the formulas.
_NEGLIGIBLE = 1 / 500
_NO_KINKS = np.empty(0)
_SHORTEST_INTERVAL = 1e-3  # s
_MOST_INTERVALS = 20_000


@dataclass(frozen=True)
class Input:
    """A function of time that a force needs. It is fitted by polynomials on short intervals.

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
    tolerance : float
        Intervals are halved until the last terms of each polynomial are below this fraction of the
        largest value. What remains, if above 1/500 of that, is counted in the error estimate.

    Examples
    --------
    >>> import numpy as np
    >>> import orbitf
    >>> season = orbitf.Input(1, lambda jd: np.cos(2 * np.pi * (jd[0] + jd[1]) / 365.25))
    >>> season.columns
    1
    """

    columns: int
    values: Callable[[TT], np.ndarray]
    kinks: Callable[[float, float], TT] | None = None
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        if not 1e-15 <= self.tolerance < 1:
            raise InputError(f"An input's tolerance must be from 1e-15 to 1, not {self.tolerance}.")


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
    largest = np.abs(series).max(axis=0)
    sizes, tails = largest[:, 0].tolist(), (largest[:, -2] + largest[:, -1]).tolist()
    tables, column, errors = [], 0, None
    for item in inputs:
        own = slice(column, column := column + item.columns)
        size, tail = max(sizes[own]), max(tails[own])
        if item.kinks is not None or tail > item.tolerance * size:
            tables.append((own.start, _own_table(item, tt, breaks)))
        elif tail > _NEGLIGIBLE * item.tolerance * size:
            errors = np.zeros(series.shape[:2]) if errors is None else errors
            errors[:, own] = _misfits(series[:, own])
    return [(0, InputTable(breaks, series, _NO_KINKS, errors)), *tables]


def _misfits(series: np.ndarray) -> np.ndarray:
    """The next two terms (intervals, columns), if they go on falling; with a margin of four."""
    before, last = (np.abs(series[:, :, pair]).sum(axis=2) for pair in np.s_[-4:-2, -2:])
    return 4 * last * np.minimum(last / (before + 1e-300), 1)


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
        tails, size = np.abs(series[:, :, -2:]).sum(axis=2), np.abs(series).max()
        rough = tails.max(axis=1) > item.tolerance * size
        halved = rough & (np.diff(breaks) > _SHORTEST_INTERVAL)
        if not halved.any() or len(breaks) > _MOST_INTERVALS:
            if rough.any() and len(breaks) > _MOST_INTERVALS:
                warn.inaccurate(
                    "A force's input is noisy, or varies too fast for its table, so the error "
                    "estimate is larger. Smooth it, or declare where it jumps with kinks=."
                )
            # An undeclared jump has been narrowed down to an interval, where steps now end.
            kinks = np.unique(
                np.r_[kinks, breaks[:-1][rough & ~halved], breaks[1:][rough & ~halved]]
            )
            errors = _misfits(series) if tails.max() > _NEGLIGIBLE * item.tolerance * size else None
            return InputTable(breaks, series, kinks, errors)
        breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[halved] / 2)


def _fit(inputs: Sequence[Input], tt: TT, breaks: np.ndarray) -> np.ndarray:
    """Chebyshev series (intervals, columns, terms)."""
    transform = nodes_and_transform(_TERMS)[1].T
    series = np.empty((len(breaks) - 1, sum(item.columns for item in inputs), _TERMS))
    for first in range(0, len(series), _INTERVALS_AT_ONCE):
        ends = breaks[first : first + _INTERVALS_AT_ONCE + 1]
        dates = Nodes.on(shift(tt, ends[:-1]), ends[1:] - ends[:-1], _TERMS)
        samples = np.concatenate([_sample(item, dates) for item in inputs], axis=-1)
        np.matmul(samples.transpose(0, 2, 1), transform, series[first : first + len(samples)])
    if not math.isfinite(series[:, :, 0].sum()):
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
    whole, fraction = float(tt[0]) - MJD_ZERO, float(tt[1])
    first, last = (math.floor(whole + fraction + seconds / DAY) for seconds in (start, stop))
    days = np.arange(first - 1.0, last + 3.0)
    midnights = ((days - whole) - fraction) * DAY + (tai_minus_utc(days)[0] + TT_MINUS_TAI)
    breaks = (midnights[:-1, None] + _QUARTERS).ravel()  # the last one takes a leap second
    if near := [edge for edge in edges if first - 1 <= edge - MJD_ZERO <= last + 3]:
        breaks = np.union1d(breaks, seconds_between(tt, (np.array(near), 0.0))[0])
    begin, end = breaks.searchsorted((start, stop), side="right")
    return breaks[begin - 1 : end + 1]
