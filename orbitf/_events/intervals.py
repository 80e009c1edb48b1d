"""The search behind ``Trajectory.intervals``: the times between the events of a condition."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._events.search import (
    Columns,
    Condition,
    Found,
    Searcher,
    Span,
    checked,
    gathered,
    table_of,
)
from orbitf._time.timescales import TT, shift
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._orbit.trajectory import Trajectory

_PROBE = 0.381966  # of a stretch: off its middle, where a symmetric orbit may touch a limit
_LAST = ("cut_at_start", "cut_at_stop")


def intervals(trajectory: Trajectory, events: Iterable[Any]) -> QTable:
    found = search_intervals(trajectory, events)
    return table_of(dated(shift(trajectory.jd_tt, found.seconds), trajectory.scale, found))


def dated(starts: TT, scale: str, found: Found) -> Columns:
    """The columns of the table."""
    columns = dict(found.columns)
    duration, flags = columns.pop("duration"), {key: columns.pop(key) for key in _LAST}
    start, named_scale = dated_columns(starts, scale)
    stop, _ = dated_columns(shift(starts, duration.value), scale)
    times = {"start": start, "stop": stop, "duration": duration, "event": found.names}
    return times | columns | flags | named_scale


def search_intervals(trajectory: Trajectory, events: Iterable[Any]) -> Found:
    """By their starts. All have the columns ``duration``, ``cut_at_start`` and ``cut_at_stop``."""
    conditions = (each for event in checked(events) for each in event._conditions(trajectory))
    return gathered(trajectory, partial(_intervals, Searcher(trajectory)), conditions)


def _intervals(searcher: Searcher, condition: Condition) -> Found:
    roots = [searcher.roots(signal)[:2] for signal in condition.signals]
    seconds, rising = (np.concatenate(column) for column in zip(*roots, strict=True))
    order = np.argsort(seconds, kind="stable")
    seconds, begins = seconds[order], rising[order] == (condition.sign > 0)
    parts = [np.empty((4, 0))]
    for pieces in searcher.stretches(condition.signals[0]):
        span = pieces[0][0], pieces[-1][1]
        own = slice(np.searchsorted(seconds, span[0]), np.searchsorted(seconds, span[1], "right"))
        at_first = ~begins[own][0] if len(begins[own]) else _holds(searcher, condition, span)
        # From one time to the next the condition holds, or does not.
        times, holds = (
            np.r_[span[0], seconds[own], span[1]],
            np.r_[False, at_first, begins[own], False],
        )
        first, last = np.flatnonzero(np.diff(holds)).reshape(-1, 2).T
        rows = np.array([times[first], times[last], first == 0, last == len(times) - 1])
        parts.append(rows[:, rows[1] > rows[0]])
    start, stop, *cuts = np.hstack(parts)
    columns = {"duration": (stop - start) << u.s, **_at_the_peak(searcher, condition, start, stop)}
    columns |= {key: cut.astype(bool) for key, cut in zip(_LAST, cuts, strict=True)}
    return Found(start, np.full(len(start), condition.name), columns)


def _holds(searcher: Searcher, condition: Condition, span: Span) -> bool:
    """On a stretch without an event."""
    time = np.array([span[0] + _PROBE * (span[1] - span[0])])
    for signal in condition.signals:
        states = searcher.trajectory.states_km(time, frame=signal.frame)
        noise = signal.noise(time, states) if callable(signal.noise) else signal.noise
        if not (condition.sign * signal.function(time, states) > noise).all():
            return False
    return True


def _at_the_peak(
    searcher: Searcher, condition: Condition, start: np.ndarray, stop: np.ndarray
) -> Columns:
    """The peak of an interval is at a root within it, or at one of its ends."""
    peak, score, summary = condition.peak, condition.score, condition.summary
    if peak is None or peak.columns is None or score is None or summary is None:
        return {}
    count, inner = len(start), searcher.roots(peak)[0] if len(start) else start
    owner = np.searchsorted(start, inner, "right") - 1
    within = (owner >= 0) & (inner < stop[owner])
    times, owner = np.r_[start, stop, inner[within]], np.r_[:count, :count, owner[within]]
    columns = peak.columns(times, searcher.trajectory.states_km(times, frame=peak.frame))
    ranked = np.lexsort((-np.asarray(score(columns)), owner))
    best = ranked[np.searchsorted(owner[ranked], np.arange(count))]
    at = (
        {key: values[rows] for key, values in columns.items()}
        for rows in (slice(count), best, slice(count, 2 * count))
    )
    return summary(*at) | {"peak_after": (times[best] - start) << u.s}
