"""Rows of an ephemeris, in blocks of bounded size."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbitf._astro.timescales import shift
from orbitf._errors import ImpactError
from orbitf._formats.write.times import MIN_GAP, Times
from orbitf._orbit.ephemeris import Ephemeris

_BLOCK_ROWS = 8192

# One ephemeris that holds every time, or consecutive ones that run from the first to the last.
Parts = Ephemeris | Iterable[Ephemeris]


@dataclass(frozen=True)
class Rows:
    """Times within one ephemeris. ``segment`` changes at each impulse, where that is asked for."""

    ephemeris: Ephemeris
    seconds: np.ndarray
    low: np.ndarray
    segment: int = 0
    before: bool = False  # at an impulse, the state ahead of it

    @property
    def tt(self) -> tuple[np.ndarray, np.ndarray]:
        return shift(self.ephemeris.orbit.jd_tt, self.seconds, self.low)

    def states(self, frame: str) -> np.ndarray:
        return self.ephemeris.states_km(self.seconds, self.low, frame, before=self.before)


def sample(parts: Parts, times: Times) -> Iterator[Rows]:
    """One row for each of ``times``, in their order."""
    done = 0
    for part, near, far in _reaches(parts, times):
        done, end = max(done, _rows_lost(times, near)), _rows_ahead_of(times, far)
        yield from (Rows(part, *block) for block in _blocks(times, done, end))
        done = end


def sample_segments(parts: Parts, times: Times) -> Iterator[Rows]:
    """The same for monotonic ``times``, with a row on each side of every impulse."""
    if times[0] == times[-1]:
        yield from sample(parts, times)
        return
    done, segment = 0, 0
    for part, near, far in _reaches(parts, times):
        done, impulses = max(done, _rows_lost(times, near)), part.jumps_s
        inside = sorted(t for t in impulses if min(near, far) < t < max(near, far))
        for a, b in pairwise([near, *(inside if far > near else inside[::-1]), far]):
            # Between impulses this close, both rows would get the same epoch.
            if a == b or (a in impulses and b in impulses and abs(b - a) <= MIN_GAP):
                continue
            if a in impulses:
                segment += 1
                yield Rows(part, np.array([a]), np.zeros(1), segment, before=a > b)
            end = _rows_ahead_of(times, b)
            for high, low in _blocks(times, done, end):
                keep = np.ones(len(high), dtype=bool)
                for impulse in {a, b}.intersection(impulses):
                    keep &= np.abs(high - impulse) > MIN_GAP
                if keep.any():
                    yield Rows(part, high[keep], low[keep], segment)
            done = end
            if b in impulses:
                yield Rows(part, np.array([b]), np.zeros(1), segment, before=b > a)


def _reaches(parts: Parts, times: Times) -> Iterator[tuple[Ephemeris, float, float]]:
    """Each part, with the first and the last time that it serves. An impact comes last."""
    first, last = times[0], times[-1]
    if isinstance(parts, Ephemeris):
        yield parts, first, last
        return

    def reach(part: Ephemeris) -> tuple[Ephemeris, float, float]:
        start, stop = part.span_s
        if last >= first:
            return part, max(first, start), min(last, stop)
        return part, min(first, stop), max(last, start)

    try:
        yield from map(reach, parts)
    except ImpactError as impact:
        if impact.ephemeris is not None:
            start, stop = impact.ephemeris.span_s
            if start <= max(first, last) and stop >= min(first, last):
                yield reach(impact.ephemeris)
        raise


def _rows_ahead_of(times: Times, boundary: float) -> int:
    """A row on a boundary belongs to its later side, as the state at an impulse does."""
    if boundary == times[-1]:
        return len(times)
    indices = range(len(times))
    if times[-1] >= times[0]:
        return bisect_left(indices, boundary, key=lambda index: times[index])
    return bisect_right(indices, -boundary, key=lambda index: -times[index])


def _rows_lost(times: Times, near: float) -> int:
    """Rows beyond an impact come first where the times run towards the epoch."""
    if near == times[0]:
        return 0
    sign = 1 if times[-1] >= times[0] else -1
    return bisect_left(range(len(times)), sign * near, key=lambda index: sign * times[index])


def _blocks(times: Times, first: int, end: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for index in range(first, end, _BLOCK_ROWS):
        yield times.block(index, min(index + _BLOCK_ROWS, end))
