"""Rows of a trajectory, in blocks of bounded size."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import astropy.units as u
import numpy as np

from orbitf._errors import ImpactError, collect_warnings, warn
from orbitf._formats.write.times import MIN_GAP, Times
from orbitf._orbit.sampled import Segment
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import shift

_BLOCK_ROWS = 8192

# One trajectory that holds every time, or consecutive ones that run from the first to the last.
Parts = Trajectory | Iterable[Trajectory]
Reach = tuple[Trajectory, float, float]  # a part, with the first and the last time that it serves


@dataclass(frozen=True)
class Rows:
    """Times within one trajectory. `sample_segments` changes ``segment`` at each jump or gap."""

    trajectory: Trajectory
    seconds: np.ndarray
    low: np.ndarray
    segment: int = 0
    before: bool = False  # at an impulse, the state ahead of it
    given: np.ndarray | None = None  # a table's own rows, in its frame
    warned: set[str] = field(default_factory=set)  # shared by the blocks of one file
    previous: float | None = None  # the time of the row before these, in the same segment
    closes: bool = False  # whether they are the latest of their segment

    @property
    def elapsed(self) -> u.Quantity:
        return self.seconds << u.s

    @property
    def tt(self) -> tuple[np.ndarray, np.ndarray]:
        return shift(self.trajectory.jd_tt, self.seconds, self.low)

    def states(self, frame: str) -> np.ndarray:
        trajectory = self.trajectory
        if self.given is not None:
            return Segment(self.tt, self.given, trajectory.frame).states_in(
                frame, trajectory.subdaily
            )
        return trajectory.states_km(self.seconds, self.low, frame, before=self.before)

    def covariances(self, axes: str) -> np.ndarray:
        """Each block would warn again, with other numbers, that the covariance is too large."""
        with collect_warnings() as messages:
            matrices = self.trajectory.covariances_km(self.seconds, axes, self.before)
            if (
                self.given is not None and self.closes
            ):  # a table's last row may be before an impulse
                matrices[-1] = self.trajectory.covariances_km(self.seconds[-1:], axes, True)[0]
        warn.again(m for m in messages if (m._topic or str(m)) not in self.warned)
        self.warned.update(m._topic or str(m) for m in messages)
        return matrices


def sample(parts: Parts, times: Times) -> Iterator[Rows]:
    """One row for each of ``times`` that falls in no gap, in their order."""
    done = 0
    for part, near, far in reaches(parts, times):
        done, end = max(done, _rows_lost(times, near)), _rows_ahead_of(times, far)
        for high, low in _blocks(times, done, end):
            keep = part.covers(high) if part.gaps_s else slice(None)
            if len(high[keep]):
                yield Rows(part, high[keep], low[keep])
        done = end


def sample_segments(parts: Parts, times: Times) -> Iterator[Rows]:
    """The same for monotonic ``times``, with a row on each side of every impulse and gap."""
    if times[0] == times[-1]:
        yield from sample(parts, times)
        return
    done, segment = 0, 0
    for part, near, far in reaches(parts, times):
        done, gaps = max(done, _rows_lost(times, near)), part.gaps_s
        impulses = {*part.jumps_s, *(end for gap in gaps for end in gap)}
        inside = sorted(t for t in impulses if min(near, far) < t < max(near, far))
        for a, b in pairwise([near, *(inside if far > near else inside[::-1]), far]):
            # Between impulses this close, both rows would get the same epoch.
            if a == b or (a in impulses and b in impulses and abs(b - a) <= MIN_GAP):
                continue
            if gaps and not part.covers(np.array([(a + b) / 2]))[0]:
                done = _rows_ahead_of(times, b)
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


def own_rows(table: Trajectory) -> Iterator[Rows]:
    """A table's rows as they stand, with a new segment at each of its own and after each gap."""
    if not table.has_velocity:
        warn.inaccurate(
            "The table has no velocities. Those that are written are the slopes of its positions."
        )
    segment, middles_of_gaps = 0, [sum(gap) / 2 for gap in table.gaps_s]
    for seconds, low, states in table._usable_rows(table.frame):
        after_gaps = np.flatnonzero(np.diff(np.searchsorted(middles_of_gaps, seconds))) + 1
        for start, stop in pairwise([0, *after_gaps, len(seconds)]):
            segment += 1
            for first in range(start, stop, _BLOCK_ROWS):
                part = slice(first, min(first + _BLOCK_ROWS, stop))
                rows, given = Rows(table, seconds[part], low[part], segment), states[part]
                if np.isnan(given).any():
                    piece = seconds[start], seconds[stop - 1]
                    sloped = table._states_in_piece(piece, rows.seconds, rows.low, table.frame)
                    given = np.where(np.isnan(given), sloped, given)
                if (kept := np.isfinite(given).all(axis=1)).any():
                    yield replace(
                        rows, seconds=rows.seconds[kept], low=rows.low[kept], given=given[kept]
                    )
                if not kept.all():
                    warn.output(
                        "A lone position has no slope, and so no velocity. Its row is left out."
                    )


def reaches(parts: Parts, times: Times) -> Iterator[Reach]:
    """Each part, with the first and the last time that it serves. An impact comes last."""
    first, last = times[0], times[-1]
    if isinstance(parts, Trajectory):
        yield parts, first, last
        return

    def reach(part: Trajectory) -> Reach:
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
