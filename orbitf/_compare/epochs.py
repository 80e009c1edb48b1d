"""The states of a trajectory in GCRF at dates that it may not cover."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import seconds_between, shift
from orbitf._trajectory.table.runs import SAME_EPOCH_S


class Epochs(NamedTuple):
    """``before`` marks those that end a segment: at an impulse they mean the state before it."""

    tt: tuple[np.ndarray, np.ndarray]
    before: np.ndarray


class States(NamedTuple):
    """Rows of NaN where there is no state. ``error`` is NaN where nothing was interpolated."""

    values: np.ndarray
    error: np.ndarray
    hermite: np.ndarray


def rows_of(table: Trajectory) -> tuple[Epochs, States]:
    """A table's own epochs and states, in time order, with a velocity for each where possible."""
    parts = table._usable_rows("GCRF")
    seconds, low, states = (np.concatenate(column) for column in zip(*parts, strict=True))
    before = np.zeros(len(seconds), bool)
    ends = np.cumsum([len(part.seconds) for part in parts[:-1]], dtype=int)
    before[ends[ends > 0] - 1] = True
    order = np.argsort(seconds, kind="stable")
    copies = (np.diff(seconds[order]) == 0) & ~np.diff(states[order], axis=0).any(axis=1)
    order = order[np.r_[~copies, True][: len(order)]]
    epochs = Epochs(shift(table.jd_tt, seconds[order], low[order]), before[order])
    states = states[order]
    if not table.has_velocity:
        states = np.where(np.isnan(states), states_at(table, epochs).values, states)
    return epochs, States(states, np.full(len(order), np.nan), np.zeros(len(order), bool))


def usual_step(table: Trajectory) -> float:
    steps = np.concatenate([np.diff(rows.seconds) for rows in table._usable_rows(table.frame)])
    return float(np.median(steps)) if steps.size else np.inf


def states_at(trajectory: Trajectory, epochs: Epochs) -> States:
    """The states at epochs in time order."""
    high, low = seconds_between(trajectory.jd_tt, epochs.tt)
    count = len(high)
    result = States(np.full((count, 6), np.nan), np.full(count, np.nan), np.zeros(count, bool))
    within = np.abs((high - np.clip(high, *trajectory.span_s)) + low) <= 2 * SAME_EPOCH_S
    for before in (False, True):
        if (rows := within & (epochs.before == before)).any():
            result.values[rows], error, result.hermite[rows] = trajectory._interpolated(
                high[rows], low[rows], before
            )
            result.error[rows] = np.where(error > 0, error, np.nan)
    return result
