"""From the epoch to one side of it, leg by leg. A new leg starts at each manoeuvre's edge."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._propagation.dynamics import Dynamics
from orbitf._propagation.integrator import Chunk, Integrator, Windowing
from orbitf._segments.closed_form import ClosedForm, state_in, turned
from orbitf._segments.error_budget import ErrorBudget
from orbitf._segments.records import ARRIVED, IMPACT

if TYPE_CHECKING:
    from orbitf._models.encounters import Encounters
    from orbitf._propagation.partials.variations import Variations

_SHORTEST_LEG = 1e-6  # s; a leg of no length still needs a segment


class Leg(NamedTuple):
    end: float
    dynamics: Dynamics
    windowing: Windowing | None
    kick: Callable[[np.ndarray], np.ndarray] | None = None  # changes the state as the leg starts
    kicked: int | None = None  # the number of that manoeuvre
    burning: int | None = None  # and of the one that acts during the leg
    longest_step: float = math.inf  # seconds
    # Or one with many digits, which is driven alike but has its own kind of chunk and stretch.
    integrator: Callable[..., Any] = Integrator


class LegIntegrator:
    """``axes`` takes the outside frame to that of the field, in which the segments are.

    With ``variations``, each stretch also holds its partials.
    """

    def __init__(
        self,
        state: np.ndarray,
        axes: np.ndarray | None,
        legs: Sequence[Leg],
        direction: float,
        tolerance: float,
        jd_tt: tuple[float, float],
        encounters: Encounters | None,
        variations: Variations | None = None,
        time: float = 0.0,
    ) -> None:
        self.variations = variations
        self.axes, self.legs, self.direction = axes, legs, direction
        self.tolerance, self.jd_tt, self.encounters = tolerance, jd_tt, encounters
        self.leg = 0
        self.budget = ErrorBudget()
        self.impact: float | None = None
        self.finished = False
        self.worst_error, self.left_windows = 0.0, False  # kept only if nodes or degree are given
        self._start_leg(state, time)

    def copy(self) -> LegIntegrator:
        twin = copy(self)
        twin.integrator, twin.variations = self.integrator.copy(), copy(self.variations)
        return twin

    def _start_leg(self, state: np.ndarray, time: float) -> np.ndarray:
        leg = self.legs[self.leg]
        if leg.kick is not None:
            near, state = state, leg.kick(state)
            if self.variations is not None:
                self.variations.cross_impulse(self.leg, near, state)
        target = leg.end
        if abs(target - time) < _SHORTEST_LEG:
            target = time + self.direction * max(_SHORTEST_LEG, 4 * math.ulp(time))
        polar = state if self.axes is None else turned(state, self.axes)
        self.integrator: Integrator = leg.integrator(
            leg.dynamics, leg.windowing, self.jd_tt, (time, target), state, polar
        )
        if self.variations is not None:  # which are solved explicitly on the same steps
            self.integrator.may_be_implicit = False
        if leg.longest_step < math.inf:
            self.integrator.longest = leg.longest_step
        return state

    def _state_in_last(self, chunk: Chunk, time: float, low: float = 0.0) -> np.ndarray:
        segments, numbers = chunk
        while len(segments) > 1 and (time - segments["start"][-1]) * self.direction < 0:
            segments = segments[:-1]  # a leg of no length has gone a little beyond its end
        state = state_in(segments[-1:], numbers, time, low)
        return state if self.axes is None else turned(state, self.axes.T)

    def _advance(self) -> Chunk:
        windowing = self.integrator.windowing
        chunk = self.integrator.advance(self.tolerance)
        if self.encounters is not None and (hit := self.encounters.impact(*chunk)) is not None:
            self.impact, self.finished = hit, True
            chunk = (
                chunk[0][: 1 + np.count_nonzero((chunk[0]["end"][:-1] - hit) * self.direction < 0)],
                chunk[1],
            )
        if windowing is not None and windowing.fixed_order:
            self.left_windows |= self.integrator.windowing is None
            segments = chunk[0]
            errors = (segments["steady_error"] + segments["end_error"]) * (segments["nodes"] > 0)
            self.worst_error = max(self.worst_error, float(errors.max()))
        return chunk

    def _change_leg(self, chunk: Chunk) -> None:
        """Start the next leg, or finish, if the chunk ended this one."""
        end, status = self.legs[self.leg].end, self.integrator.status
        if self.impact is not None:  # on a third body
            return
        if status == IMPACT and self.direction * (self.integrator.time - end) <= 0:
            self.impact, self.finished = self.integrator.time, True
        elif status in (ARRIVED, IMPACT):
            self.finished = self.leg == len(self.legs) - 1
            if not self.finished:
                old, self.leg = self._state_in_last(chunk, end), self.leg + 1
                kick = math.dist(old[3:], self._start_leg(old, end)[3:])
                mu = self.integrator.dynamics.field.mu
                self.budget = self.budget.restarted(mu, old, kick, chunk[0][-1])

    def final_state(
        self, low: float, reached: Callable[[float], None] = lambda time: None
    ) -> np.ndarray | None:
        """The state at the end of the last leg, or None after an impact. It keeps no segments."""
        while not self.finished:
            reached(self.integrator.time)
            self.integrator.estimates = False
            chunk = self._advance()
            if self.variations is not None:
                self._stretch_of(chunk)
            self._change_leg(chunk)
        if self.impact is not None:
            return None
        return self._state_in_last(chunk, self.legs[-1].end, low)

    def next_stretch(self) -> ClosedForm:
        """Some more of the trajectory, with its error estimate."""
        chunk = self._advance()
        stretch = self._stretch_of(chunk)
        self._change_leg(chunk)
        return stretch

    def _stretch_of(self, chunk: Chunk) -> ClosedForm:
        end = self.legs[self.leg].end if self.impact is None else self.impact
        stretch, self.budget = self.integrator.stretch(chunk, end, self.direction, self.budget)
        if self.variations is None:
            return stretch
        dynamics, tables = self.integrator.dynamics, self.integrator.inputs.tables
        return stretch._replace(
            partials=self.variations.along(self.leg, stretch, dynamics, tables, end)
        )
