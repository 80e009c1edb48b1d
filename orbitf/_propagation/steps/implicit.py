"""Implicit steps, for a light object that sinks through dense air at its terminal speed.

Drag then damps the velocity within a fraction of a second, and Picard's iteration converges only
over so short a step. Here Newton's method solves a Radau collocation of the Cartesian equations,
whose steps can last as long as the descent is smooth. The results are arcs like any others.
"""

from __future__ import annotations

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from orbitf._errors import AccuracyError
from orbitf._ks.mapping import cartesian, from_space
from orbitf._propagation.dynamics import Equations
from orbitf._propagation.integrals import begin
from orbitf._propagation.lookup import PackedTables
from orbitf._propagation.partials import jacobians
from orbitf._propagation.steps import harmonics
from orbitf._segments.records import ARC_ROWS, ARRIVED, BUFFER_FULL, IMPACT, SEGMENT
from orbitf._segments.workspace import Stretch
from orbitf._simd.compilation import kernel
from orbitf._simd.lanes import WIDTH, aligned, load, store

_NODES, _TERMS = WIDTH, 2 * WIDTH  # of the collocation, and of an arc
_TREND_TERMS = 5
_FINEST_TOLERANCE = 1e-11  # tables of density are no smoother
_MOST_ITERATIONS, _MOST_STEPS, _SHORTEST_S = 8, 256, 1e-7


class _Rule(NamedTuple):
    nodes: np.ndarray  # in (−1, 1], with 1
    integral: np.ndarray  # from values at the nodes to their integral from −1, at the nodes
    to_series: np.ndarray  # from values at −1 and at the nodes to a Chebyshev series
    to_arc_nodes: np.ndarray  # from such a series to the values at an arc's nodes
    to_arc: np.ndarray  # from those to its series


@cache
def _rule() -> _Rule:
    nodes = legendre.legroots([0] * (_NODES - 1) + [-1, 1])
    series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    integral = chebyshev.chebvander(nodes, _NODES) @ chebyshev.chebint(series, lbnd=-1)
    to_series = np.linalg.inv(chebyshev.chebvander(np.r_[-1, nodes], _NODES))
    at_arc = chebyshev.chebvander(chebyshev.chebpts1(_TERMS), _TERMS - 1)
    return _Rule(nodes, integral, to_series, at_arc[:, : _NODES + 1], np.linalg.inv(at_arc))


class ImplicitStepping:
    """It stands in for `Stepping`. The tides, a hundred-millionth of the weight, are left out."""

    def __init__(self, equations: Equations) -> None:
        self._equations, derivatives = equations, jacobians.derivatives_of(equations)
        # The tape starts with r, v and t, and then, if there is a field, the body's axes.
        by_state, axes = (
            derivatives.jacobian.outputs[:18],
            WIDTH * (7 + np.arange(6 * bool(equations.harmonics))),
        )
        outputs = np.r_[derivatives.acceleration.outputs, by_state, axes].astype(by_state.dtype)
        self._tape = derivatives.jacobian._replace(outputs=outputs)

    def advance(
        self, tables: PackedTables, parameters: np.ndarray, stops: np.ndarray, tolerance: float,
        state: tuple[np.ndarray, np.ndarray],
    ) -> Stretch:  # fmt: skip
        (integrator,), field = state[0], self._equations.field
        now, time = np.array(cartesian(*state[1][:8].reshape(2, 4))), float(integrator["time"])
        length = max(-float(integrator["step"]), 1.0)  # an explicit step's is not negative
        allowed = max(tolerance, _FINEST_TOLERANCE) * math.hypot(*now[:3])
        segments, status, stop = np.zeros(_MOST_STEPS, SEGMENT), BUFFER_FULL, 0
        arcs: list[np.ndarray] = []
        trend = partial(_trend, np.zeros((1, 3)), 0.0, 1.0)
        while status == BUFFER_FULL and len(arcs) < _MOST_STEPS:
            end = min(time + length, stops[stop])
            guess = now[3:] + trend(time + (end - time) * (_rule().nodes + 1) / 2) - trend(time)
            series, error = self._solved(tables, parameters, (time, end), now, guess, allowed)
            factor = np.clip(0.8 * (allowed / (error + 1e-300)) ** (1 / 8), 0.3, 2.0)
            if error > allowed:
                if (length := (end - time) * factor) < _SHORTEST_S:
                    raise AccuracyError(f"No step holds {time:.9g} s from the epoch. Stop sooner.")
                continue
            length, x = max((end - time) * factor, length * (end == stops[stop])), 1.0
            if math.hypot(*series[:, :3].sum(axis=0)) < field.radius:
                status, x = IMPACT, _landing(series, field.radius)
            segment, now = segments[len(arcs)], chebyshev.chebval(x, series)
            _describe(segment, field.mu, now, error, len(arcs) * ARC_ROWS * _TERMS)
            trend = partial(_trend, series[:_TREND_TERMS, 3:], time, end)
            arcs.append(_arc(series, (end - time) / 2))
            segment["start"] = segment["origin"] = time
            segment["end"] = time = end if x == 1 else time + (end - time) * (x + 1) / 2
            if status != IMPACT and end == stops[stop] and (stop := stop + 1) == len(stops):
                status = ARRIVED
        begin(self._equations.constants, time, now, now, *state)
        state[0]["step"] = -length
        return Stretch(status, segments[: len(arcs)], np.concatenate(arcs, axis=None))

    def _solved(
        self, tables: PackedTables, parameters: np.ndarray, span: tuple[float, float],
        state: np.ndarray, v: np.ndarray, allowed: float,
    ) -> tuple[np.ndarray, float]:  # fmt: skip
        """The series of the state over a step, and its error in km. ``v`` is a guess."""
        rule, start, half = _rule(), span[0], (span[1] - span[0]) / 2
        times, integral = start + half * (rule.nodes + 1), half * rule.integral
        for _ in range(_MOST_ITERATIONS):
            states = np.hstack([state[:3] + integral @ v, v])
            values = jacobians.evaluate_anywhere(self._tape, tables, parameters, times, states)
            pull, slopes = values[:, :3], values[:, 3:21].reshape(_NODES, 2, 3, 3)
            if len((gravity := self._equations.gravity).fields):
                pull = pull + _field_pull(gravity, states[:, :3], values[:, 21:])
            by_r, by_v = (
                integral[:, None, :, None] * slopes[:, k].T.swapaxes(1, 2) for k in (0, 1)
            )
            system = (by_v + np.einsum("iajb,jk->iakb", by_r, integral)).reshape(3 * _NODES, -1)
            miss = (state[3:] + integral @ pull - v).ravel()
            if not np.isfinite(miss).all() or not np.isfinite(system).all():
                break
            v = v + (change := np.linalg.solve(np.eye(3 * _NODES) - system, miss).reshape(-1, 3))
            if (left := 2 * half * np.abs(change).max()) < allowed / 4:
                series = rule.to_series @ np.vstack(
                    [state, np.hstack([state[:3] + integral @ v, v])]
                )
                return series, left + 2 * half * np.abs(series[-3:, 3:]).sum(axis=0).max()
        return np.empty(0), math.inf


def _trend(series: np.ndarray, start: float, end: float, times: Any) -> np.ndarray:
    """The velocity of an earlier step, carried on. The air turns, so a constant would not do."""
    return chebyshev.chebval(2 * (times - start) / (end - start) - 1, series).T


def _landing(series: np.ndarray, radius: float) -> float:
    above, below = -1.0, 1.0
    for _ in range(50):
        middle = (above + below) / 2
        is_below = math.hypot(*chebyshev.chebval(middle, series[:, :3])) < radius
        above, below = (above, middle) if is_below else (middle, below)
    return above


def _describe(segment: Any, mu: float, state: np.ndarray, error: float, offset: int) -> None:
    r = math.hypot(*state[:3])
    segment["offset"], segment["degree"], segment["size"] = offset, _TERMS - 1, math.sqrt(r)
    segment["omega"], segment["timescale"] = math.sqrt(mu / (2 * r)), math.sqrt(r**3 / (2 * mu))
    segment["steady_error"] = error / r


def _arc(series: np.ndarray, half: float) -> np.ndarray:
    """Its rows: u, u′, the time and its rate, with x linear in the time."""
    rule = _rule()
    x, y, z, *v = (rule.to_arc_nodes @ series).T
    sign = math.copysign(1, z[0])
    large = np.sqrt((np.sqrt(x * x + y * y + z * z) + sign * z) / 2)
    first, second, zero = x / (2 * large), y / (2 * large), 0 * large
    u = (large, first, second, zero) if sign > 0 else (first, large, zero, second)
    rows = np.zeros((ARC_ROWS, _TERMS))
    rows[:8] = np.array([*u, *from_space(u, [each / 2 for each in v])]) @ rule.to_arc.T
    rows[8, :2] = rows[9, 0] = half
    return rows


def _field_pull(gravity: harmonics.PackedFields, r: np.ndarray, axes: np.ndarray) -> np.ndarray:
    lanes = aligned(9 * WIDTH)
    lanes[:] = np.hstack([r, axes]).T.ravel()
    _pull_in_lanes(gravity, lanes)
    return lanes[: 3 * WIDTH].reshape(3, WIDTH).T


@kernel
def _pull_in_lanes(gravity: Any, lanes: np.ndarray) -> None:
    """From a position and the body's axes to the static field's pull, in place of the position."""
    r = load(lanes, 0), load(lanes, WIDTH), load(lanes, 2 * WIDTH)
    axes = (
        load(lanes, 3 * WIDTH), load(lanes, 4 * WIDTH), load(lanes, 5 * WIDTH),
        load(lanes, 6 * WIDTH), load(lanes, 7 * WIDTH), load(lanes, 8 * WIDTH),
    )  # fmt: skip
    field, fixed = gravity.fields[0], harmonics.to_body(axes, r)
    pull = harmonics.acceleration(
        field, gravity.numbers, field.rows, field.degree, gravity.radius, fixed
    )
    pull = harmonics.from_body(axes, pull)
    for i in range(3):
        store(lanes, i * WIDTH, pull[i])
