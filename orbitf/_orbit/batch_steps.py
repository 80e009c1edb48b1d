"""Many orbits under forces that take steps. They share the equations and the tables of inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial

import numpy as np

from orbitf._astro.chebyshev import DAY
from orbitf._errors import OrbitfError
from orbitf._models.model import Model
from orbitf._orbit.plan import coasting
from orbitf._orbit.request import check_state
from orbitf._progress import check_cancelled
from orbitf._propagation.clearance import Obstacle
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.integrator import Integrator
from orbitf._segments.closed_form import ClosedForm
from orbitf._segments.records import ARRIVED, BUFFER_FULL

_MOST_TABLES = 64  # each of 33 days at most
_SHORTEST_RUN = 1e-6  # s
_NO_GROWTH = np.empty(0)

Tabulate = Callable[[tuple[float, float], float, float], Tables]


class SharedTables:
    """One model's inputs of time, fitted once for each range of whole days and moved to each epoch.

    A table depends on nothing but its days, so a result does not depend on the other objects.
    """

    def __init__(self) -> None:
        self._by_days: dict[tuple[int, int], Tables] = {}

    def __reduce__(self) -> tuple[type[SharedTables], tuple[()]]:
        return SharedTables, ()  # another process fits its own

    def tables(
        self, tabulate: Tabulate, jd_tt: tuple[float, float], start: float, stop: float
    ) -> Tables:
        first, last = (math.floor(jd_tt[0] + jd_tt[1] + end / DAY) for end in (start - 1, stop + 1))
        if (tables := self._by_days.get((first, last))) is None:
            tables = tabulate((float(first), 0.0), 0.0, (last + 1 - first) * DAY)
            if len(self._by_days) >= _MOST_TABLES:
                self._by_days.clear()
            self._by_days[first, last] = tables
        offset = (first - jd_tt[0]) * DAY - jd_tt[1] * DAY
        return [
            (column, table._replace(breaks=table.breaks + offset, kinks=table.kinks + offset))
            for column, table in tables
        ]


def by_steps(
    model: Model,
    tolerance: float,
    starts: np.ndarray,
    epochs: np.ndarray,
    times: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
    wanted: np.ndarray,
    parameters: Mapping[str, np.ndarray],
    shared: SharedTables,
) -> np.ndarray:
    """Fill ``out`` from rows of rising times in two parts. Returns which orbits that served.

    An orbit that fails here is left to the general way, which finds the words for it.
    """
    done = np.zeros(len(starts), bool)
    if model.field_axes(tuple(epochs[0])) is not None or not _covers(model, epochs, times[0]):
        return done
    try:
        equations, common = coasting(model)
        _ = equations.stepping  # traced now, so that the copy has it
    except OrbitfError:
        return done
    equations, sources = copy(equations), equations.inputs
    if sources.of_time is not None:
        equations.inputs = sources._replace(of_time=partial(shared.tables, sources.of_time))
    values = np.tile(common, (len(starts), 1))
    for name, own in parameters.items():
        values[:, equations.parameter_names.index(name)] = own
    for n in np.flatnonzero(wanted).tolist():
        jd_tt, seconds, low = tuple(epochs[n].tolist()), times[0][n], times[1][n]
        run = _Run(
            Dynamics(equations, values[n]), tolerance, jd_tt, starts[n], model.obstacle(jd_tt)
        )
        before, after = int(seconds.searchsorted(0)), int(seconds.searchsorted(0, "right"))
        out[n, before:after] = starts[n]
        try:
            check_state(starts[n].tolist(), model)
            done[n] = all(
                run.sample(seconds[rows], low[rows], out[n, rows])
                for rows in (slice(after, len(seconds)), slice(0, before))
                if rows.start < rows.stop
            )
        except OrbitfError:
            continue
    return done


def _covers(model: Model, epochs: np.ndarray, seconds: np.ndarray) -> bool:
    """Whether the model's data hold from the earliest time of any orbit to the latest."""
    offsets = (epochs - epochs[0]).sum(axis=1) * DAY
    first, last = offsets + np.minimum(seconds[:, 0], 0), offsets + np.maximum(seconds[:, -1], 0)
    try:
        model.check_span(tuple(epochs[0].tolist()), float(first.min()), float(last.max()))
    except OrbitfError:
        return False
    return True


class _Run:
    def __init__(
        self,
        dynamics: Dynamics,
        tolerance: float,
        jd_tt: tuple[float, float],
        state: np.ndarray,
        obstacle: Obstacle | None,
    ) -> None:
        self.dynamics, self.tolerance, self.jd_tt = dynamics, tolerance, jd_tt
        self.state, self.obstacle = state, obstacle

    def sample(self, seconds: np.ndarray, low: np.ndarray, out: np.ndarray) -> bool:
        """At rising times on one side of the epoch. False if the orbit meets a body."""
        ahead = seconds[0] > 0
        target = float(
            max(seconds[-1], _SHORTEST_RUN) if ahead else min(seconds[0], -_SHORTEST_RUN)
        )
        integrator = Integrator(
            self.dynamics, None, self.jd_tt, (0, target), self.state, self.state
        )
        left = slice(0, len(seconds))
        while integrator.status == BUFFER_FULL:
            check_cancelled()
            segments, numbers = integrator.advance(self.tolerance)
            if integrator.status not in (BUFFER_FULL, ARRIVED):
                return False
            if self.obstacle is not None and self.obstacle.entry(segments, numbers) is not None:
                return False
            rows = left
            if integrator.status == BUFFER_FULL:
                cut = int(seconds.searchsorted(integrator.time))
                earlier, later = slice(left.start, cut), slice(cut, left.stop)
                rows, left = (earlier, later) if ahead else (later, earlier)
            if rows.start < rows.stop:
                out[rows] = _in_time_order(segments, numbers, ahead).states(
                    seconds[rows], low[rows], False
                )
        return True


def _in_time_order(segments: np.ndarray, numbers: np.ndarray, ahead: bool) -> ClosedForm:
    bounds = np.concatenate([segments["start"], segments["end"][-1:]])
    if ahead:
        return ClosedForm(segments, _NO_GROWTH, bounds, numbers)
    return ClosedForm(segments[::-1].copy(), _NO_GROWTH, bounds[::-1].copy(), numbers)
