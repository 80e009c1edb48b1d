"""The segments of a table as runs: stretches of time, each served by rows with no break in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbitf._trajectory.table.arcs import Centre
from orbitf._trajectory.table.breaks import kinked_steps, smooth_runs
from orbitf._trajectory.table.interpolation import RESOLVED, Interpolant, Interpolated, advanced

# Instants this close are one epoch that two files rounded differently. The velocity bridges them.
SAME_EPOCH_S = 1e-6
_ON_A_ROW_S = 1e-9  # the last digit of a date; such a time gets the row itself
_FEWEST_ROWS = 6  # beside a manoeuvre: fewer cannot be extended to it
_MOST_REFINEMENTS, _MOST_GRID_TIMES = 6, 2e7


class TableRows(NamedTuple):
    """Rows in time order, at ``seconds + low`` from the epoch."""

    seconds: np.ndarray
    low: np.ndarray
    states: np.ndarray  # (n, 6) in GCRF, with NaN for a velocity that the table lacks

    def take(self, rows: slice | np.ndarray) -> TableRows:
        return TableRows(*(column[rows] for column in self))

    @property
    def has_velocity(self) -> bool:
        return all(np.isfinite(part).all() for part in self.states[:, 3:].T)


@dataclass(frozen=True)
class Run:
    """The time from ``start`` to ``stop``, and the rows that serve it.

    It reaches beyond its rows only towards a manoeuvre between two rows. There ``doubt_km`` is the
    error at each end, which comes of not knowing how long the manoeuvre took. ``hidden_km``
    is the error that a manoeuvre among its own rows can cause.
    """

    start: float
    stop: float
    rows: TableRows
    interpolant: Interpolant
    doubt_km: tuple[float, float] = (0.0, 0.0)
    hidden_km: float = 0.0

    def at(self, seconds: np.ndarray, low: np.ndarray) -> Interpolated:
        found = self.interpolant.at(seconds, low)
        found.error[:] += self.hidden_km
        if any(self.doubt_km):
            ends = [self.start, self.rows.seconds[0], self.rows.seconds[-1], self.stop]
            doubts = [self.doubt_km[0], 0.0, 0.0, self.doubt_km[1]]
            found.error[:] += np.interp(seconds, np.maximum.accumulate(ends), doubts)
        own = self.rows
        nearest = np.searchsorted(own.seconds[:-1], seconds - 2 * SAME_EPOCH_S)
        apart = (seconds - own.seconds[nearest]) + (low - own.low[nearest])
        found.error[np.abs(apart) <= 2 * SAME_EPOCH_S] = 0.0
        if (on := np.abs(apart) <= _ON_A_ROW_S).any():
            given = own.states[nearest[on]]
            found.states[on] = advanced(
                np.where(np.isnan(given), found.states[on], given), apart[on]
            )
        return found

    def within(self, start: float, stop: float) -> Iterator[Run]:
        """This run cut to a span, if anything is left of it."""
        if self.start <= stop + SAME_EPOCH_S and self.stop >= start - SAME_EPOCH_S:
            first = max(self.start, start)
            yield replace(self, start=first, stop=max(first, min(self.stop, stop)))


def runs_of(rows: TableRows, centre: Centre) -> Iterator[Run]:
    """The runs of one segment, in time order."""
    for part in smooth_runs(rows.seconds):
        yield from _split_at_kinks(rows.take(part), centre)


def _run(rows: TableRows, centre: Centre) -> Run:
    interpolant = Interpolant(*rows, rows.has_velocity, centre)
    return Run(float(rows.seconds[0]), float(rows.seconds[-1]), rows, interpolant)


def _split_at_kinks(rows: TableRows, centre: Centre) -> list[Run]:
    kinks = kinked_steps(rows.seconds, rows.states, rows.has_velocity)
    if kinks.size:  # across a coarse step, the arcs from both sides show what the rows hide
        kinks = kinks[centre.turns(rows.states, np.diff(rows.seconds))[kinks] < RESOLVED]
    parts = [slice(*ends) for ends in pairwise([0, *(kinks + 1), len(rows.seconds)])]
    smooth = [_run(rows.take(p), centre) for p in parts if p.stop - p.start >= _FEWEST_ROWS]
    if not kinks.size or not smooth:
        return [_run(rows, centre)]
    whole = _run(rows, centre)
    runs = [*_between(whole, None, smooth[0]), smooth[0]]
    for run in smooth[1:]:
        if np.ptp(np.searchsorted(rows.seconds, [runs[-1].stop, run.start])) == 1:
            runs[-1:] = _extended_to_meet(runs[-1], run)
        else:
            runs += [*_between(whole, runs[-1], run), run]
    return runs + _between(whole, runs[-1], None)


def _between(whole: Run, earlier: Run | None, later: Run | None) -> list[Run]:
    """Among rows too few to stand alone, all the rows serve.

    The cost of that is how far the runs on each side miss the next two rows.
    """
    start, stop = earlier.stop if earlier else whole.start, later.start if later else whole.stop
    first, last = np.searchsorted(whole.rows.seconds, [start, stop])
    hidden = 0.0
    for run, near in ((earlier, first + np.arange(3)), (later, last - np.arange(3))):
        if run is not None and start < stop:
            rows = whole.rows.take(near.clip(first, last))
            apart = run.interpolant.at(rows.seconds).states - rows.states
            apart[:, 3:] *= abs(rows.seconds[1] - rows.seconds[0])
            hidden = max(hidden, float(np.linalg.norm(np.nan_to_num(apart), axis=1).max()))
    return [replace(whole, start=start, stop=stop, hidden_km=hidden)] if start < stop else []


def _extended_to_meet(earlier: Run, later: Run) -> list[Run]:
    """Two runs, each continued to where they come closest. For an impulse that is its time."""
    first, last = earlier.stop, later.start
    for _ in range(6):  # each pass narrows the time 32 times
        times = np.linspace(first, last, 65)
        apart = later.interpolant.at(times).states - earlier.interpolant.at(times).states
        best = int(np.linalg.norm(apart[:, :3], axis=1).argmin())
        first, last = times[max(best - 1, 0)], times[min(best + 1, 64)]
    # A row at the time of an impulse may hold the state of either side, so stay clear of the rows.
    time = float(np.clip(times[best], earlier.stop + 4 * SAME_EPOCH_S, later.start))
    miss, kick = np.linalg.norm(apart[best].reshape(2, 3), axis=1)
    # The longest burn about that time which fits between the rows is off by Δv·duration / 8.
    doubt = float(miss + kick * min(time - earlier.stop, later.start - time) / 4)
    return [
        replace(earlier, stop=time, doubt_km=(earlier.doubt_km[0], doubt)),
        replace(later, start=time, doubt_km=(doubt, 0.0)),
    ]


class Runs:
    """Runs in time order that do not overlap. Where those given do, the later one counts."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs: list[Run] = []
        for run in sorted(runs, key=lambda run: run.start):
            overlapped: list[Run] = []
            while self.runs and self.runs[-1].stop > run.start + SAME_EPOCH_S:
                overlapped.insert(0, self.runs.pop())
            start, stop = run.start, run.stop
            self.runs += [
                replace(r, stop=min(r.stop, start)) for r in overlapped if r.start < start
            ]
            self.runs.append(run)
            self.runs += [replace(r, start=max(r.start, stop)) for r in overlapped if r.stop > stop]
        self._starts = np.array([run.start for run in self.runs])
        self._stops = np.array([run.stop for run in self.runs])

    def locate(self, seconds: np.ndarray, before: bool) -> np.ndarray:
        """The index of the run that serves each time, or −1. ``before`` prefers the earlier run."""
        if before:
            index = np.searchsorted(self._stops[:-1], seconds - SAME_EPOCH_S)
        else:
            index = np.searchsorted(self._starts[1:], seconds + SAME_EPOCH_S, "right")
        slack = 2 * SAME_EPOCH_S
        inside = (seconds >= self._starts[index] - slack) & (seconds <= self._stops[index] + slack)
        return np.where(inside, index, -1)

    def at(self, seconds: np.ndarray, low: np.ndarray, before: bool) -> Interpolated:
        """States in GCRF. They are NaN where no run serves, and the error is zero on a row."""
        count = len(seconds)
        result = Interpolated(np.full((count, 6), np.nan), np.zeros(count), np.zeros(count, bool))
        index = self.locate(seconds, before)
        order = np.argsort(index, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(index[order])) + 1):
            if rows.size and index[rows[0]] >= 0:
                found = self.runs[index[rows[0]]].at(seconds[rows], low[rows])
                for column, values in zip(result, found, strict=True):
                    column[rows] = values
        return result

    def gaps(self) -> list[tuple[float, float]]:
        pairs = pairwise(self.runs)
        return [(a.stop, b.start) for a, b in pairs if b.start - a.stop > 2 * SAME_EPOCH_S]

    def jumps(self) -> list[float]:
        """Where one run follows another with no gap, unless both have the same state there."""
        return sorted(
            {
                b.start
                for a, b in pairwise(self.runs)
                if b.start - a.stop <= 2 * SAME_EPOCH_S
                and not np.array_equal(a.rows.states[-1], b.rows.states[0])
            }
        )

    def grid(self, per_revolution: int) -> np.ndarray:
        """Times that are even in the angle swept about the centre, with the ends of every run."""
        parts = []
        for run in self.runs:
            own = run.rows.seconds
            times = np.r_[run.start, own[(own > run.start) & (own < run.stop)], run.stop]
            times, r = _resolved(run.interpolant, times)
            across = np.linalg.norm(np.cross(r[:-1], r[1:]), axis=1)
            swept = np.nan_to_num(np.arctan2(across, (r[:-1] * r[1:]).sum(axis=1)))
            marks = np.r_[0, np.cumsum(swept * per_revolution / (2 * np.pi) + 1e-9)]
            even = np.linspace(0, marks[-1], int(marks[-1]) + 2)
            parts.append(np.interp(even, marks, times))
        return np.unique(np.concatenate(parts))


def _resolved(interpolant: Interpolant, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """These times and enough between them that no revolution is missed, with the positions."""
    for _ in range(_MOST_REFINEMENTS):
        states = interpolant.at(times).states
        parts = np.ceil(interpolant.centre.turns(states, np.diff(times)) / RESOLVED).clip(1, 1000)
        if not len(parts) < parts.sum() < _MOST_GRID_TIMES:
            return times, states[:, :3]
        marks = np.r_[0, np.cumsum(parts)]
        times = np.interp(np.arange(marks[-1] + 1), marks, times)
    return times, interpolant.at(times).states[:, :3]
