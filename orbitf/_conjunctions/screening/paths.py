"""Trajectories and propagated orbits, on the clock of a screening and in GCRF."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitf._arguments import SECOND
from orbitf._conjunctions.screening.sieve import BEFORE, EXTRA, INTERVAL
from orbitf._errors import ImpactError, InputError
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import seconds_between

EDGE_S = 1e-5  # how near to a jump or an end the motion is evaluated
_AT_END_S = 1e-6  # rounding may put a time this far beyond an end


class Path:
    def __init__(self, trajectory: Trajectory, tt: tuple[float, float]) -> None:
        self._trajectory, self._epoch = (
            trajectory,
            float(sum(seconds_between(tt, trajectory.jd_tt))),
        )
        self._ends = np.sort(np.r_[trajectory.span_s, np.ravel(trajectory.gaps_s)])
        self.span = self._ends[[0, -1]] + self._epoch

    def breaks_within(self, start: float, stop: float) -> np.ndarray:
        """The times at which it jumps, and those between these at which it starts or stops."""
        ends = self._ends + self._epoch
        ends = ends[(ends > start + _AT_END_S) & (ends < stop - _AT_END_S)]
        return np.r_[ends, np.add(self._trajectory.jumps_s, self._epoch)]

    def _nearest(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states at the nearest times that it covers, and the seconds from those to these."""
        seconds = times - self._epoch
        after = np.searchsorted(self._ends, seconds)
        early, late = (self._ends[np.clip(k, 0, len(self._ends) - 1)] for k in (after - 1, after))
        nearest = np.where(
            after % 2, seconds, np.where(seconds - early < late - seconds, early, late)
        )
        return self._trajectory.states_km(nearest), seconds - nearest

    def states(self, times: np.ndarray) -> np.ndarray:
        states, beyond = self._nearest(times)
        states[np.abs(beyond) > _AT_END_S] = np.nan
        return states

    def nodes(self, times: np.ndarray) -> np.ndarray:
        """Positions. Beyond an end they swing on as under gravity, so that they stay smooth."""
        states, beyond = self._nearest(times)
        r, v, beyond = states[:, :3], np.nan_to_num(states[:, 3:]), beyond[:, None]
        rate = np.sqrt((self._trajectory.mu_km3_s2 or 0) / np.linalg.norm(r, axis=1)[:, None] ** 3)
        nodes = r * np.cos(rate * beyond) + v * beyond * np.sinc(rate * beyond / np.pi)
        return np.where(np.abs(beyond) > (BEFORE + 2) * INTERVAL, np.nan, nodes)

    def slack(self, times: np.ndarray) -> np.ndarray:
        """For each interval, a margin for its impulses, which might cancel between the nodes."""
        slack = np.zeros(len(times) - EXTRA)
        if len(jumps := np.array(self._trajectory.jumps_s, float)):
            change = self._trajectory.states_km(jumps) - self._trajectory.states_km(
                jumps, before=True
            )
            sizes = np.linalg.norm(change.reshape(-1, 2, 3), axis=2) @ [1, INTERVAL]
            for time, size in zip(jumps + self._epoch, sizes, strict=True):
                slack[np.abs(times[BEFORE : -BEFORE - 1] + INTERVAL / 2 - time) < 2 * INTERVAL] += (
                    size
                )
        return slack


class Advance(NamedTuple):
    """An orbit's motion through a round, and the orbit for the next round, if it lasts.

    ``impact`` is the time at which it meets the surface, ``after`` or before its epoch.
    """

    trajectory: Trajectory | None
    orbit: Orbit | None
    impact: float | None = None
    after: bool = True


def advanced(
    tt: tuple[float, float],
    start: float,
    stop: float,
    model: Model | None,
    _: int,
    orbits: Sequence[tuple[int, Orbit]],
) -> list[Advance]:
    """Each orbit comes with its place among the objects."""
    settings: dict[str, Any] = {} if model is None else {"model": model}
    results = []
    for place, orbit in orbits:
        epoch = float(sum(seconds_between(tt, orbit.jd_tt)))
        end = (stop - epoch) * SECOND
        try:
            motion = orbit.ephemeris(end, (start - epoch) * SECOND, **settings)
            results.append(Advance(motion, orbit if epoch >= stop else motion.orbit_at(end)))
        except ImpactError as error:
            seconds = 0.0 if error.t is None else float(error.t.to_value(SECOND))
            after = seconds >= 0
            results.append(
                Advance(error.ephemeris, None if after else orbit, epoch + seconds, after)
            )
        except InputError as error:
            raise InputError(f"objects[{place}]: {error}") from None
    return results
