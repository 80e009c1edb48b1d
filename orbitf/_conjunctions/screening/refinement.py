"""From the steps in which pairs may meet to the closest approaches of their true motion."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._conjunctions.screening.fleet import Fleet
from orbitf._conjunctions.screening.paths import EDGE_S
from orbitf._events.common import dot, norm
from orbitf._progress import check_cancelled

LONGEST_STEP = 120.0  # seconds, in which the distance is taken to have one minimum at most
CLOSE_KM, SLOW_KM_S = 2.0, 0.01  # within which two objects may be flying together
_SETTLED_KM, _SETTLED_S, _MOST_PASSES = 1e-6, 1e-7, 80


class Refined(NamedTuple):
    """The approaches, and the steps throughout which a pair is close and slow.

    A row of ``close`` is the two numbers, the step's length, the separation, and the time that a
    revolution takes there.
    """

    pairs: np.ndarray  # (n, 2)
    times: np.ndarray
    states: np.ndarray  # (n, 2, 6)
    close: np.ndarray


def refined(fleet: Fleet, pairs: np.ndarray, steps: np.ndarray, within: float) -> Refined:
    """``steps`` (n, 2) are the ends. Neighbours share an end, so each minimum is found once."""
    pairs, steps = _cut_at_breaks(fleet, pairs, steps)
    # Objects that fly together share these states, with each other and from step to step.
    times, when = np.unique(steps, return_inverse=True)
    keys = pairs.T[:, None] * len(times) + when.reshape(-1, 2).T
    distinct, where = np.unique(keys, return_inverse=True)
    states = fleet.states(distinct // len(times), times[distinct % len(times)], of_positions=True)
    first, second = where.reshape(2, -1)
    r, v = (part[second] - part[first] for part in (states[:, :3].copy(), states[:, 3:].copy()))
    distance, speed, recession = (each.reshape(2, -1) for each in (norm(r), norm(v), dot(r, v)))

    near = ((distance < min(within, CLOSE_KM)) & (speed < SLOW_KM_S)).all(axis=0)
    periods = math.tau * norm(states[:, :3]) / (norm(states[:, 3:]) + 1e-30)
    least, period = distance.min(axis=0), periods[first[: len(pairs)]]
    close = np.c_[pairs, np.diff(steps), least, period][near]

    turning = (recession[0] < 0) & (recession[1] >= 0)
    pairs = pairs[turning]
    times = _roots(fleet, pairs, steps[turning].T.copy(), recession[:, turning])
    found = _states(fleet, pairs, times, of_positions=False)
    kept = norm(found[:, 1, :3] - found[:, 0, :3]) <= within
    return Refined(pairs[kept], times[kept], found[kept], close)


def _states(
    fleet: Fleet, pairs: np.ndarray, times: np.ndarray, of_positions: bool = True
) -> np.ndarray:
    check_cancelled()
    return fleet.states(pairs.ravel(), times.repeat(2), of_positions).reshape(-1, 2, 6)


def _cut_at_breaks(
    fleet: Fleet, pairs: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An impulse gets a step of its own, since the distance can turn at it."""
    for number in np.unique(pairs[pairs >= len(fleet.sets)]):
        if not len(breaks := fleet.breaks_of(number)):
            continue
        cuts = np.r_[breaks - EDGE_S, breaks + EDGE_S]
        for cut in cuts[(cuts > steps[:, 0].min()) & (cuts < steps[:, 1].max())]:
            (rows,) = ((steps[:, 0] < cut) & (cut < steps[:, 1])).nonzero()
            rows = rows[(pairs[rows] == number).any(axis=1)]
            pairs = np.r_[pairs, pairs[rows]]
            steps = np.r_[steps, np.c_[np.full(len(rows), cut), steps[rows, 1]]]
            steps[rows, 1] = cut
    return pairs, steps


def _roots(fleet: Fleet, pairs: np.ndarray, ends: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of r·v, which is nearly linear in time, by the false position of Anderson and Björck.

    ``ends[1]`` is the latest estimate, and the root lies between it and ``ends[0]``.
    """
    rows = np.arange(len(pairs))
    for _ in range(_MOST_PASSES):
        if not len(rows):
            break
        (other, latest), (at_other, at_latest) = ends[:, rows], values[:, rows]
        times = latest - at_latest * (latest - other) / (at_latest - at_other)
        apart = np.diff(_states(fleet, pairs[rows], times), axis=1)[:, 0]
        value, speed = dot(apart[:, :3], apart[:, 3:]), norm(apart[:, 3:])
        crossed = (value < 0) != (at_latest < 0)
        with np.errstate(all="ignore"):
            shrink = 1 - value / at_latest
        ends[:, rows] = np.where(crossed, latest, other), times
        values[:, rows] = (
            np.where(crossed, at_latest, at_other * np.where(shrink > 0, shrink, 0.5)),
            value,
        )
        moved = np.abs(times - latest)
        going = (
            (moved > _SETTLED_S)
            & (moved * speed > _SETTLED_KM)
            & (np.abs(value) > _SETTLED_KM * speed)
        )
        rows = rows[going]
    return ends[1]
