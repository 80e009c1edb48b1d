"""The reference trajectory: Newton's equations in GCRF, in km, km/s and seconds."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from orbitf._reference.arithmetic import Arithmetic, working_precision
from orbitf._reference.edges import first_edge
from orbitf._reference.forces import Force
from orbitf._reference.maneuvers import Burn, Kick
from orbitf._reference.vern9 import Vern9
from orbitf._reference.zonal import ZonalField

_SURFACE = 0  # the first switch
_CLEAR_OF_JUMP = 1e-4  # s; more than the last bit of a Julian date


@dataclass(frozen=True)
class Problem:
    """A radius of 0 means no surface. ``forces`` are evaluated in doubles at every precision.

    The state and the constants may be Fractions, for more digits than a float has.
    """

    state: Sequence[float]
    mu: float
    radius: float = 0.0
    j: Sequence[float] = ()
    pole: Sequence[float] | None = None
    forces: Sequence[Force] = ()
    kicks: Sequence[Kick] = ()
    burns: Sequence[Burn] = ()
    pace: Callable[[float], Any] | None = None  # by how much the clock of the motion gains on t

    def field(self, arithmetic: Arithmetic) -> ZonalField:
        return ZonalField(arithmetic, self.mu, self.radius, self.j, self.pole)


@dataclass(frozen=True)
class Trajectory:
    """Each state is ``high + low`` (n, 6), in the order asked; NaN beyond an impact."""

    high: np.ndarray
    low: np.ndarray
    impacts: tuple[float, ...] = ()
    steps: int = 0
    library: str = ""


def integrate(
    problem: Problem,
    times: Sequence[float] | np.ndarray,
    bits: int,
    tol: float,
    report: Callable[[float], None] | None = None,
) -> Trajectory:
    """The states at ``times``, of either sign. ``report`` is told the fraction done.

    At an impulse's own time the state is the one after it.
    """
    times = np.asarray(times, dtype=float)
    high, low = np.full((2, len(times), 6), np.nan)
    impacts, steps = [], 0
    ends = float(times.min(initial=0)), float(times.max(initial=0))
    covered, span = 0.0, ends[1] - ends[0]

    def moved_to(t: float) -> None:
        if report is not None:
            report((covered + abs(t)) / span)

    with working_precision(bits) as arithmetic:
        for side in (times >= 0, times < 0):
            propagation = _Propagation(problem, arithmetic, tol, moved_to, ends)
            for i in sorted(np.flatnonzero(side), key=lambda i: abs(times[i])):
                state = propagation.state_at(float(times[i]))
                if state is None:
                    impacts.append(float(propagation.solver.t))
                    break
                high[i] = state.astype(float)
                low[i] = (state - arithmetic.array(high[i].tolist())).astype(float)
            steps += propagation.solver.steps
            covered += abs(float(propagation.solver.t))
    return Trajectory(high, low, tuple(impacts), steps, arithmetic.library)


def _between(jumps: Sequence[float], t: float) -> tuple[float, float]:
    """The times around ``t`` at which a force is sure to be on the same side of every jump."""
    i = bisect(jumps, t)
    first, last = jumps[i - 1] if i else -math.inf, jumps[i] if i < len(jumps) else math.inf
    return first + _CLEAR_OF_JUMP, last - _CLEAR_OF_JUMP


class _Propagation:
    """The motion away from the epoch in one direction. No step crosses an edge or a manoeuvre."""

    def __init__(
        self,
        problem: Problem,
        arithmetic: Arithmetic,
        tol: float,
        moved_to: Callable[[float], None],
        span: tuple[float, float],
    ) -> None:
        self._problem = problem
        self._arithmetic = arithmetic
        self._moved_to = moved_to
        self._field = problem.field(arithmetic)
        self._burning: list[Burn] = []
        self._last_pushes: list[np.ndarray] = []
        self._jumps = [sorted(force.jumps(*span)) for force in problem.forces]
        self._smooth_spans: list[tuple[float, float]] = []
        self._kicks = sorted(problem.kicks, key=lambda kick: (kick.t, not kick.done))
        start = np.array(problem.state, dtype=float)
        here = np.zeros(1), start[None, :3]
        self._sides = np.where(self._switches(*here)[0] < 0, -1.0, 1.0)
        self._sides[_SURFACE] = 1.0
        ends = np.cumsum([1, *(force.switches(*here).size for force in problem.forces)])
        self._sides_by_force = np.split(self._sides, ends)[1:-1]  # views
        solid = (end for end, force in zip(ends, problem.forces, strict=False) if force.is_surface)
        self._surfaces = {_SURFACE, *solid}
        scale = self._scale(start)
        y0 = arithmetic.array(problem.state)
        first_step = 1e-3 * scale[0] / scale[3]
        self.solver = Vern9(
            self._derivative, y0, arithmetic, tol, self._scale, first_step, self._noise
        )

    def state_at(self, target: float) -> np.ndarray | None:
        """None if the surface comes first."""
        if target >= 0:
            due = [kick for kick in self._kicks if not kick.is_past and kick.t <= target]
        else:
            due = [kick for kick in reversed(self._kicks) if kick.is_past and target < kick.t]
        for kick in due:
            if not self._advance_to(kick.t):
                return None
            change = kick.apply if target >= 0 else kick.undo
            self.solver.y = change(self._arithmetic, self.solver.y)
            self._kicks.remove(kick)
        return self.solver.y if self._advance_to(target) else None

    def _advance_to(self, target: float) -> bool:
        now, burns = float(self.solver.t), self._problem.burns
        times = chain(*self._jumps, *((b.start, b.stop) for b in burns))
        edges = {t for t in times if (t - now) * (target - t) > 0}
        for stop in [*sorted(edges, key=abs), target]:
            self._burning = [b for b in burns if b.start < (now + stop) / 2 < b.stop]
            self._smooth_spans = [_between(jumps, (now + stop) / 2) for jumps in self._jumps]
            if not self._coast_or_burn_to(self._arithmetic.number(stop)):
                return False
            now = stop
        return True

    def _coast_or_burn_to(self, stop: Any) -> bool:
        solver = self.solver
        while solver.t != stop:
            step = solver.propose(stop)
            edge = first_edge(self._switches, self._sides, float(solver.t), solver.y, step)
            if edge is None:
                solver.take(step)
            else:
                fraction, which = edge
                solver.advance(solver.t + fraction * step.h)
                if which in self._surfaces:
                    return False
                self._sides[which] *= -1
            self._moved_to(float(solver.t))
        return True

    def _derivative(self, t: Any, state: np.ndarray) -> tuple[Any, ...]:
        x, y, z, vx, vy, vz = state.tolist()
        ax, ay, az = self._field.acceleration(x, y, z)
        if self._problem.forces:
            now, rounded = float(t), state.astype(float)
            forces = zip(
                self._problem.forces, self._sides_by_force, self._smooth_spans, strict=True
            )
            self._last_pushes = [
                force.acceleration(min(max(now, first), last), rounded[:3], rounded[3:], sides)
                for force, sides, (first, last) in forces
            ]
            px, py, pz = sum(self._last_pushes[1:], self._last_pushes[0]).tolist()
            ax, ay, az = ax + px, ay + py, az + pz
        for burn in self._burning:
            px, py, pz = burn.acceleration(self._arithmetic, t, state).tolist()
            ax, ay, az = ax + px, ay + py, az + pz
        if self._problem.pace is None:
            return vx, vy, vz, ax, ay, az
        gain = float(self._problem.pace(float(t)))
        return tuple(rate + rate * gain for rate in (vx, vy, vz, ax, ay, az))

    def _noise(self, h: float) -> np.ndarray:
        pushes = zip(self._problem.forces, self._last_pushes, strict=True)
        speed = abs(h) * sum(force.noise(math.hypot(*push)) for force, push in pushes)
        return np.array([speed * abs(h)] * 3 + [speed] * 3)

    def _switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        above_surface = (r * r).sum(axis=1, keepdims=True) - float(self._problem.radius) ** 2
        others = (force.switches(t, r) for force in self._problem.forces)
        return np.concatenate([above_surface, *others], axis=1)

    def _scale(self, state: np.ndarray) -> np.ndarray:
        r = math.hypot(*state[:3])
        v = max(math.hypot(*state[3:]), math.sqrt(self._problem.mu / r))
        return np.array([r, r, r, v, v, v])
