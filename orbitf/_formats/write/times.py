"""The times of the rows, in seconds from the epoch, as pairs of doubles that add up to them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from orbitf._errors import InputError
from orbitf._time.timescales import UNEVEN_SCALES, seconds_between, shift, time_of

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Subject

MAX_ROWS = 10**9
MIN_STEP = Fraction(1, 10**6)
# Epochs are written to the nanosecond, so two rows any closer could get the same one.
MIN_GAP = 1.5e-9


class Grid:
    """Even steps from ``start`` to ``stop``, both included; the last step may be shorter.

    The arithmetic is exact, so no row drifts off its round epoch.
    """

    def __init__(self, start: Fraction, stop: Fraction, step: Fraction) -> None:
        if step == 0:
            raise InputError("The step is zero. Give the time between rows, such as 60 s.")
        if step < 0 and stop > start:
            raise InputError("The step is negative. To go backwards, make the span negative.")
        if abs(step) < MIN_STEP:
            raise InputError(f"The step is {float(abs(step)):g} s; the limit is 1 microsecond.")
        self._start, self._stop = start, stop
        length = abs(stop - start)
        step = min(abs(step), max(length, MIN_STEP))
        self._step = step if stop >= start else -step
        self._count = math.ceil((length - Fraction(MIN_GAP)) / step) + 1
        if self._count > MAX_ROWS:
            raise InputError(
                f"This span and step make {self._count:.3g} rows, and the limit is {MAX_ROWS:,}. "
                "Take a longer step or a shorter span, or save the closed form (.orbitf)."
            )

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> float:
        last = index in (-1, self._count - 1)
        return float(self._stop if last else self._start + index * self._step)

    def block(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        scale = math.lcm(self._start.denominator, self._step.denominator)
        start, step = int(self._start * scale), int(self._step * scale)
        if scale == 1:
            high = start + float(step) * np.arange(first, end, dtype=float)
            low = np.zeros_like(high)
        else:
            exact = start + step * np.arange(first, end).astype(object)
            high = (exact / scale).astype(float)
            whole = np.trunc(high)
            rest = (exact - whole.astype(np.int64).astype(object) * scale) / scale
            low = rest.astype(float) - (high - whole)
        if end == self._count > first:
            high[-1] = float(self._stop)
            low[-1] = float(self._stop - Fraction(high[-1]))
        return high, low


class ClockGrid(Grid):
    """The same in the seconds of a scale that drifts from SI seconds, as TDB does by 28 µs a day.

    An end of whole milliseconds is a duration, and so in that scale too. Any other is a date.
    """

    def __init__(
        self, start: Fraction, stop: Fraction, step: Fraction, tt: tuple[float, float], scale: str
    ) -> None:
        self._tt, self._scale = tt, scale
        ends = []
        for end in (start, stop):
            lead = 0.0 if (1000 * end).denominator == 1 else self._lead(np.array([float(end)]))[0]
            ends.append(round(end + Fraction(lead), 9))
        super().__init__(ends[0], ends[1], step)

    def __getitem__(self, index: int) -> float:
        index %= len(self)
        return float(self.block(index, index + 1)[0][0])

    def block(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        clock, low = super().block(first, end)
        lead = self._lead(clock - self._lead(clock))
        high = clock - lead
        return high, low + ((clock - high) - lead)

    def _lead(self, seconds: np.ndarray) -> np.ndarray:
        """What the scale has gained on SI seconds since the epoch."""
        dates = time_of(shift(self._tt, np.r_[0.0, seconds]), self._scale)
        high, low = seconds_between((dates.jd1[0], dates.jd2[0]), (dates.jd1[1:], dates.jd2[1:]))
        return (high - seconds) + low


@dataclass(frozen=True)
class Listed:
    """Times that the user listed."""

    high: np.ndarray
    low: np.ndarray

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: int) -> float:
        return float(self.high[index])

    def block(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        return self.high[first:end], self.low[first:end]

    def rising(self) -> Listed:
        """In time order, without repeats."""
        order = np.lexsort((self.low, self.high))
        high, low = self.high[order], self.low[order]
        distinct = np.concatenate([[True], np.diff(high) + np.diff(low) > MIN_GAP])
        return Listed(high[distinct], low[distinct])


Times = Grid | Listed


def grid_for(start: Fraction, stop: Fraction, step: Fraction, source: Subject, scale: str) -> Grid:
    """Rows on round dates, also where they are shown in an epoch's own scale of TDB or UT1."""
    if scale == source.scale and scale in UNEVEN_SCALES:
        return ClockGrid(start, stop, step, source.jd_tt, scale)
    return Grid(start, stop, step)
