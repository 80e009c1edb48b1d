"""The covariance of a table at any time between those that it states."""

from __future__ import annotations

import numpy as np

from orbitf._errors import SpanError
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.uncertainty import mapped
from orbitf._time.timescales import seconds_between
from orbitf._trajectory.table.arcs import Centre
from orbitf._trajectory.table.covariances import SAME_TIME_S, StatedCovariances, carried


class TableCovariance:
    """``table`` is whole, so that it has a state at the time of each covariance."""

    def __init__(self, table: Trajectory, stated: StatedCovariances) -> None:
        self._table, self._stated = table, stated
        self.seconds = seconds_between(table.jd_tt, stated.tt)[0]
        self._breaks = np.array([start for start, _ in table._pieces_s[1:]])
        # The first of two at one time belongs before the impulse there.
        self._before = np.r_[np.diff(self.seconds) <= SAME_TIME_S, False]

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        first, last = self.seconds[[0, -1]]
        return (seconds >= first - SAME_TIME_S) & (seconds <= last + SAME_TIME_S)

    def at(self, seconds: np.ndarray, axes: str, before: bool) -> np.ndarray:
        if not (covered := self.covers(seconds)).all():
            first, last = self.seconds[[0, -1]].tolist()
            raise SpanError(
                f"The table has covariances from {first:.9g} s to {last:.9g} s from its epoch, and "
                f"none at {seconds[~covered][0]:.9g} s. Beyond them, propagate its orbit_at.",
                (first, last),
            )
        if before:
            nearest = np.searchsorted(self.seconds[:-1], seconds - SAME_TIME_S)
        else:
            nearest = np.searchsorted(self.seconds[1:], seconds + SAME_TIME_S, "right")
        on_one = np.abs(self.seconds[nearest] - seconds) <= SAME_TIME_S
        result = self._stated.matrices[nearest]
        if (changed := ~on_one | (self._stated.axes[nearest] != axes)).any():
            seconds, nearest, on_one = seconds[changed], nearest[changed], on_one[changed]
            states = self._table.states_km(seconds, before=before)
            gcrf = np.empty((len(seconds), 6, 6))
            gcrf[on_one] = self._in_gcrf(nearest[on_one], seconds[on_one], states[on_one])
            if not on_one.all():
                gcrf[~on_one] = self._between(seconds[~on_one], states[~on_one], before)
            result[changed] = mapped(self._table._from_gcrf(axes, seconds, states), gcrf)
        return result

    def _in_gcrf(self, which: np.ndarray, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        matrices, names = self._stated.matrices[which], self._stated.axes[which]
        for name in set(names.tolist()) - {"GCRF"}:
            own = names == name
            to_gcrf = np.linalg.inv(self._table._from_gcrf(name, seconds[own], states[own]))
            matrices[own] = mapped(to_gcrf, matrices[own])
        return matrices

    def _between(self, seconds: np.ndarray, states: np.ndarray, before: bool) -> np.ndarray:
        later = np.searchsorted(self.seconds, seconds)
        sides = np.array([later - 1, later])
        weights = np.abs(self.seconds[sides[::-1]] - seconds)
        # One from beyond an impulse or a gap counts only if the other is too.
        pieces = self._piece(self.seconds[sides], self._before[sides], SAME_TIME_S)
        apart = pieces != self._piece(seconds, before, 1e-6)
        weights[apart & ~apart[::-1]] = 0.0
        weights /= weights.sum(axis=0)

        needed, index = np.unique(sides, return_inverse=True)
        times, starts = self.seconds[needed], np.empty((len(needed), 6))
        for side in (False, True):
            own = self._before[needed] == side
            starts[own] = self._table._interpolated(times[own], before=side).states
        matrices = self._in_gcrf(needed, times, starts)
        field = next(iter(Centre.named(self._table.center, self._table.jd_tt).fields()), None)
        return sum(  # type: ignore[return-value]
            weight[:, None, None] * carried(field, starts, matrices, n, seconds - times[n], states)
            for weight, n in zip(weights, index.reshape(sides.shape), strict=True)
        )

    def _piece(self, seconds: np.ndarray, before: np.ndarray | bool, slack: float) -> np.ndarray:
        return np.searchsorted(self._breaks, seconds + np.where(before, -slack, slack))
