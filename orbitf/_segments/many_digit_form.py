"""The segments of a trajectory with many digits, evaluated at physical times."""

from __future__ import annotations

import math
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

from orbitf._segments.closed_form import turned
from orbitf._segments.many_digit_segments import ManyDigitSegment
from orbitf._solver.arithmetic import Multiple

_CHUNK = 2048  # times held as objects at once
_LAST_QUICK_STEP = 1e-12  # of a revolution; what it leaves is below the error of quick sums


class PreciseForm:
    """It stands in for the ClosedForm of doubles. ``to_gcrf`` turns from the axes of the field."""

    def __init__(
        self,
        backward: Sequence[ManyDigitSegment],
        forward: Sequence[ManyDigitSegment],
        arithmetic: Multiple,
        to_gcrf: np.ndarray | None,
    ) -> None:
        self.segments = [*reversed(backward), *forward]
        self.arithmetic, self.to_gcrf = arithmetic, to_gcrf
        self._joints = np.array(
            [min(segment.start, segment.stop) for segment in self.segments[1:]], object
        )
        self._growth = np.vstack([_growth(backward)[::-1], _growth(forward)])

    def __reduce__(self) -> tuple[Any, ...]:
        """mpmath rounds a number to the precision at which it is unpickled or copied."""
        return _unpickled, (self.arithmetic.dps, pickle.dumps(vars(self)))

    def precise_states(self, t: np.ndarray, quick: bool = False) -> np.ndarray:
        """(n, 6) in GCRF, as working numbers. Call it inside ``arithmetic.working()``."""
        states, index = np.empty((len(t), 6), object), np.searchsorted(self._joints, t)
        for i in np.unique(index):
            segment = self.segments[i]
            point = segment.series.at(self._fictitious_times(segment, t[index == i], quick), quick)
            states[index == i] = point.cartesian().T
        return states if self.to_gcrf is None else turned(states, self.to_gcrf)

    def _fictitious_times(
        self, segment: ManyDigitSegment, t: np.ndarray, quick: bool
    ) -> np.ndarray:
        """By Newton's method with t′ = r, kept inside a bracket by bisection."""
        if not segment.length:
            return t * 0
        margin = abs(segment.length) / 1000  # the ends of a span have some slack
        low = t * 0 + (min(0, segment.length) - margin)
        high = t * 0 + (max(0, segment.length) + margin)
        tau = (t - segment.start) * (segment.length / (segment.stop - segment.start))
        active, scale = (
            np.arange(len(t)),
            min(segment.series.revolution, abs(float(segment.length))),
        )
        for _ in range(200):
            u, _, reached = segment.series.at(tau[active], quick=True)
            step = (t[active] - reached) / (u * u).sum(axis=0)
            size = step.astype(float) / scale
            low[active[size > 0]] = tau[active[size > 0]]
            high[active[size < 0]] = tau[active[size < 0]]
            new = tau[active] + step
            done = np.abs(size) < _LAST_QUICK_STEP
            wild = ~done & ((new <= low[active]) | (new >= high[active])).astype(bool)
            tau[active] = np.where(wild, (low[active] + high[active]) / 2, new)
            active = active[~done]
            if not len(active):
                break
        # Each step doubles the digits, of which there are at least twelve by now.
        for _ in range(0 if quick else max(1, math.ceil(math.log2(self.arithmetic.bits / 40)))):
            u, _, reached = segment.series.at(tau)
            tau = tau + (t - reached) / (u * u).sum(axis=0)
        return tau

    def states(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> np.ndarray:
        """(n, 6) in GCRF, rounded to doubles."""
        states = np.empty((len(seconds), 6))
        with self.arithmetic.working():
            for first in range(0, len(seconds), _CHUNK):
                part = slice(first, first + _CHUNK)
                t = self.arithmetic.array(seconds[part]) + (0 if low is None else low[part])
                states[part] = self.precise_states(t, quick=True)
        return states

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        """The estimated position error of ``precise_states``, in km."""
        states = self.states(seconds)
        r, v = (np.linalg.norm(part, axis=1) for part in (states[:, :3], states[:, 3:]))
        relative, shift, drift = self._growth[
            np.searchsorted(self._joints.astype(float), seconds)
        ].T
        return 2 * (relative * r + v * (shift + drift * np.abs(seconds)))

    def grid(self, first: float, last: float, per_revolution: int) -> np.ndarray:
        """Seconds from first to last, even in τ within each segment."""
        times = [np.array([first, last])]
        with self.arithmetic.working():
            for segment in self.segments:
                count = 1 + int(per_revolution * abs(segment.length) / segment.series.revolution)
                tau = self.arithmetic.array(range(count)) * (segment.length / count)
                times.append(segment.series.at(tau, quick=True).t.astype(float))
        return np.unique(np.clip(np.concatenate(times), first, last))


def _unpickled(dps: int, attributes: bytes) -> PreciseForm:
    form = PreciseForm.__new__(PreciseForm)
    with Multiple(dps).working():
        vars(form).update(pickle.loads(attributes))
    return form


def _growth(segments: Sequence[ManyDigitSegment]) -> np.ndarray:
    """Running sums, outwards: the relative error, and the shift in time as a + b |t|."""
    rows = [
        (
            segment.error,
            segment.error * (segment.time_scale - segment.drift * abs(float(segment.start))),
            segment.error * segment.drift,
        )
        for segment in segments
    ]
    return np.cumsum(np.reshape(rows, (-1, 3)), axis=0)
