"""The positions that a trajectory offers to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitf._arguments import Instant, one_time
from orbitf._errors import InputError
from orbitf._orbit.sampled import Segment
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import seconds_between, shift

_PER_REVOLUTION = 32
_FEWEST = 25
_SLACK_S = 1e-6  # a date that names a row may be rounded


@dataclass(frozen=True)
class Positions:
    """States at rising ``seconds`` from ``jd_tt``, which is the time of the first.

    ``states`` is (n, 6) in km and km/s, with NaN velocities where there are none. ``chosen`` holds
    their indices among the rows of a table, and is None for a trajectory that has no rows.
    """

    jd_tt: tuple[float, float]
    seconds: np.ndarray
    states: np.ndarray
    chosen: np.ndarray | None = None
    rows: int = 0  # of the whole table


def joined(parts: Sequence[Positions]) -> Positions:
    origin = parts[0].jd_tt
    seconds = np.concatenate([p.seconds + seconds_between(origin, p.jd_tt)[0] for p in parts])
    order = np.argsort(seconds, kind="stable")
    jd1, jd2 = shift(origin, seconds[order[0]])
    states = np.concatenate([part.states for part in parts])[order]
    return Positions((float(jd1), float(jd2)), seconds[order] - seconds[order[0]], states)


def check_trajectory(trajectory: object) -> None:
    if not isinstance(trajectory, Trajectory):
        raise InputError(
            f"Expected a trajectory, got {type(trajectory).__name__}. Make one with "
            "orbit.ephemeris(stop), read_ephemeris(path) or SampledEphemeris.from_arrays(times, r)."
        )


def positions_of(
    trajectory: Trajectory,
    start: Instant | None,
    stop: Instant | None,
    frame: str = "GCRF",
    subdaily: bool = False,
) -> Positions:
    """A table's own rows between two times, or points along any other trajectory."""
    first = -np.inf if start is None else one_time(trajectory.jd_tt, start, "start")[0]
    last = np.inf if stop is None else one_time(trajectory.jd_tt, stop, "stop")[0]
    first, last = min(first, last), max(first, last)
    if trajectory._segments:
        return _rows(trajectory, first, last, frame, subdaily or trajectory.subdaily)
    first, last = max(first, trajectory.span_s[0]), min(last, trajectory.span_s[1])
    if first > last:
        raise _none_between(trajectory)
    seconds = trajectory.grid_s(_PER_REVOLUTION)
    seconds = np.union1d(seconds[(seconds > first) & (seconds < last)], [first, last])
    if len(seconds) < _FEWEST and first < last:
        seconds = np.linspace(first, last, _FEWEST)
    jd1, jd2 = shift(trajectory.jd_tt, first)
    states = trajectory.states_km(seconds, frame=frame)
    return Positions((float(jd1), float(jd2)), seconds - first, states)


def _none_between(trajectory: Trajectory) -> InputError:
    return InputError(
        "There are no positions between start and stop. They run from "
        f"{trajectory._span_text(letters=19)}."
    )


def _rows(table: Trajectory, first: float, last: float, frame: str, subdaily: bool) -> Positions:
    parts = [_within(segment, table.jd_tt, first, last) for segment in table._segments]
    if not any(rows.any() for rows in parts):
        raise _none_between(table)
    dates, states = [], []
    for segment, rows in zip(table._segments, parts, strict=True):
        if rows.any():
            dates.append(tt := (segment.tt[0][rows], segment.tt[1][rows]))
            part = Segment(tt, segment.states[rows], segment.frame)
            states.append(part.states_in(frame, subdaily))
    jd1, jd2 = np.concatenate(dates, axis=1)
    order = np.argsort(seconds_between(table.jd_tt, (jd1, jd2))[0], kind="stable")
    epoch = float(jd1[order[0]]), float(jd2[order[0]])
    seconds = seconds_between(epoch, (jd1[order], jd2[order]))[0]
    chosen = np.flatnonzero(np.concatenate(parts))[order]
    return Positions(epoch, seconds, np.concatenate(states)[order], chosen, sum(map(len, parts)))


def _within(segment: Segment, epoch: tuple[float, float], first: float, last: float) -> np.ndarray:
    """Rows beyond the usable part of a segment may be fictitious."""
    if segment.usable is not None:
        usable = [seconds_between(epoch, end)[0] for end in segment.usable]
        first, last = max(first, usable[0]), min(last, usable[1])
    seconds = seconds_between(epoch, segment.tt)[0]
    return (seconds >= first - _SLACK_S) & (seconds <= last + _SLACK_S)
