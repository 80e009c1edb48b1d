"""Carrying a state to a time: by windows where they hold, and by steps elsewhere."""

from __future__ import annotations

from copy import copy

import numpy as np

from orbitf._propagation.current_inputs import CurrentInputs, lookup_tables, stops_between
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.integrals import begin
from orbitf._propagation.windows.driver import Windowing
from orbitf._segments.closed_form import ClosedForm, state_in
from orbitf._segments.error_budget import GROWTH, ErrorBudget
from orbitf._segments.records import (
    ARRIVED,
    BUFFER_FULL,
    INTEGRATOR_STATE,
    NEEDS_STEPS,
    VARIABLES,
)

Chunk = tuple[np.ndarray, np.ndarray]  # segments, and their numbers


class Integrator:
    """A state on its way to ``target``, in the axes of the field."""

    __slots__ = ("dynamics", "inputs", "integrators", "status", "target", "windowing", "y")

    def __init__(
        self,
        dynamics: Dynamics,
        windowing: Windowing | None,
        jd_tt: tuple[float, float],
        span: tuple[float, float],
        state: np.ndarray,
        polar_state: np.ndarray,
    ) -> None:
        self.dynamics, self.windowing, self.target = dynamics, windowing, span[1]
        self.inputs = CurrentInputs(jd_tt, span[0], state)
        self.integrators = np.empty(1, INTEGRATOR_STATE)
        self.y = np.empty(2 * VARIABLES)
        self.status = BUFFER_FULL
        begin(dynamics.constants, span[0], state, polar_state, self.integrators, self.y)

    def copy(self) -> Integrator:
        twin = copy(self)
        twin.integrators, twin.y = self.integrators.copy(), self.y.copy()
        twin.inputs = self.inputs.light_copy()
        return twin

    @property
    def time(self) -> float:
        return float(self.integrators["time"][0])

    def advance(self, tolerance: float) -> Chunk:
        """Some more segments, valid until this thread's next call. A window may pass the target."""
        if self.windowing is not None:
            state = self.integrators, self.y
            self.status, segments, numbers = self.windowing.advance(self.target, tolerance, state)
            if self.status == NEEDS_STEPS:
                self.status, self.windowing = BUFFER_FULL, None
            if len(segments):
                return segments, numbers
        return self._by_steps(tolerance)

    def stretch(
        self, chunk: Chunk, end: float, direction: float, budget: ErrorBudget
    ) -> tuple[ClosedForm, ErrorBudget]:
        """A copy of the chunk in the order of time, cut off at ``end``; and the errors after it."""
        (segments, numbers), order = chunk, slice(None, None, int(direction))
        growth, budget = budget.through(segments)
        bounds = np.append(segments["start"], segments["end"][-1])
        bounds = np.minimum(bounds, end) if direction > 0 else np.maximum(bounds, end)
        form = ClosedForm(segments[order].copy(), growth[order], bounds[order], numbers.copy())
        return form, budget

    def _by_steps(self, tolerance: float) -> Chunk:
        equations, parameters = self.dynamics
        span = self.time, self.target
        tables, stops = self.inputs.ahead(equations.inputs, span, tolerance, self._trial)
        status, segments, numbers = equations.stepping.advance(
            tables, parameters, stops, tolerance, (self.integrators, self.y)
        )
        self.status = BUFFER_FULL if status == ARRIVED and stops[-1] != self.target else status
        if equations.inputs.of_path is not None:
            self.inputs.state = state_in(segments[-1:], numbers, self.time, 0.0)
        return segments, numbers

    def _trial(self, tables: Tables, stop: float, tolerance: float) -> ClosedForm:
        """The path to ``stop`` on these tables. The integrator itself stays where it is."""
        equations, parameters = self.dynamics
        state, packed = (self.integrators.copy(), self.y.copy()), lookup_tables(tables)
        status, time, parts = BUFFER_FULL, self.time, []
        order = slice(None, None, 1 if stop > time else -1)
        while status == BUFFER_FULL:
            status, segments, numbers = equations.trial_stepping.advance(
                packed, parameters, stops_between(tables, time, stop), tolerance, state
            )
            time = float(segments["end"][-1])
            bounds, growth = np.append(segments["start"], time), np.zeros(len(segments), GROWTH)
            parts.append(ClosedForm(segments[order].copy(), growth, bounds[order], numbers.copy()))
        return ClosedForm.joined(parts[order])
