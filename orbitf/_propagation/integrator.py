"""Carrying a state to a time: by windows where they hold, and by steps elsewhere."""

from __future__ import annotations

import math
from copy import copy
from typing import Any

import numpy as np

from orbitf._errors import warn
from orbitf._ks.mapping import cartesian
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

_RECENT = 16  # steps
_NO_STOPS = np.empty(0)
_MOST_STOPS, _MOST_PASSES, _APART_S = 4096, 12, 1e-6


class Integrator:
    """A state on its way to ``target``, in the axes of the field."""

    __slots__ = (
        "dynamics",
        "estimates",
        "implicit",
        "inputs",
        "integrators",
        "longest",
        "may_be_implicit",
        "pulse_stops",
        "status",
        "target",
        "windowing",
        "y",
    )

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
        self.status, self.longest, self.pulse_stops = BUFFER_FULL, math.inf, _NO_STOPS
        self.implicit: Any = None  # what takes the steps once they have become stiff
        self.estimates = True  # whether its segments must count the errors of the input tables
        self.may_be_implicit = span[1] > span[0]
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
        segments, growth, bounds = (array[order].copy() for array in (segments, growth, bounds))
        return ClosedForm(segments, growth, bounds, numbers.copy()), budget

    def _by_steps(self, tolerance: float) -> Chunk:
        equations, parameters = self.dynamics
        span = self.time, self.target
        tables, stops = self.inputs.ahead(equations, span, tolerance, self._trial)
        if tables.have_errors and not self.estimates:
            tables = tables._replace(have_errors=False)
        if self.longest < abs(stops[-1] - span[0]):
            count = min(math.ceil(abs(stops[-1] - span[0]) / self.longest), _MOST_STOPS)
            even = span[0] + math.copysign(self.longest, stops[-1] - span[0]) * np.arange(
                1, count + 1
            )
            stops = _merged(
                span[0], min(even[-1], stops[-1], key=lambda t: abs(t - span[0])), stops, even
            )
        if equations.steep_parts is None:
            state = self.integrators, self.y
            status, segments, numbers = (self.implicit or equations.stepping).advance(
                tables, parameters, stops, tolerance, state
            )
        else:
            status, segments, numbers = self._through_pulses(tables, stops, tolerance)
        self.status = BUFFER_FULL if status == ARRIVED and stops[-1] != self.target else status
        self.implicit = self.implicit or self._if_stiff(segments, self.y)
        if equations.inputs.of_path is not None:
            self.inputs.state = state_in(segments[-1:], numbers, self.time, 0.0)
        return segments, numbers

    def _if_stiff(self, segments: np.ndarray, y: np.ndarray) -> Any:
        """Implicit steps, if the object sinks so slowly that a thousand more would not land it."""
        if len(segments) < _RECENT or not self.may_be_implicit:
            return None
        last, (mu, surface, *_) = segments[-1], self.dynamics.field
        step = (last["end"] - segments[-_RECENT]["start"]) / _RECENT
        if step > last["timescale"] / 50:
            return None
        r, v = np.reshape(cartesian(*y[:8].reshape(2, 4)), (2, 3))
        distance = math.hypot(*r)
        is_slow = v @ v < 0.02 * mu / distance and surface < distance < 1.1 * surface
        if not (is_slow and 0 < -1000 * step * (r @ v) / distance < distance - surface):
            return None
        from orbitf._propagation.steps.implicit import ImplicitStepping

        return ImplicitStepping(self.dynamics.equations)

    def _through_pulses(self, tables: Any, stops: np.ndarray, tolerance: float) -> Any:
        """Step again with more stops, until the nodes see each steep part of a user's formula."""
        from orbitf._propagation.steps.pulses import stops_for_pulses

        (equations, parameters), time = self.dynamics, self.time
        assert equations.steep_parts is not None
        for _ in range(_MOST_PASSES):
            state = self.integrators.copy(), self.y.copy()
            own = _merged(time, stops[-1], stops, self.pulse_stops)
            stretch = (self.implicit or equations.stepping).advance(
                tables, parameters, own, tolerance, state
            )
            path = in_time_order(stretch.segments, stretch.numbers, stops[-1] > time)
            found = stops_for_pulses(equations.steep_parts, parameters, path, self.inputs.tables)
            if not len(found):
                break
            self.pulse_stops = np.union1d(self.pulse_stops, found)
        else:
            warn.inaccurate(
                "A force of yours has short pulses that the steps may not resolve. Check the "
                "result with a short max_step."
            )
        self.integrators, self.y = state
        return stretch

    def _trial(self, tables: Tables, stop: float, tolerance: float) -> ClosedForm:
        """The path to ``stop`` on these tables. The integrator itself stays where it is."""
        equations, parameters = self.dynamics
        state, packed = (self.integrators.copy(), self.y.copy()), lookup_tables(tables)
        packed = packed._replace(have_errors=False)
        status, time, parts = BUFFER_FULL, self.time, []
        ahead, implicit = stop > time, self.implicit
        while status == BUFFER_FULL:
            status, segments, numbers = (implicit or equations.trial_stepping).advance(
                packed, parameters, stops_between(tables, time, stop), tolerance, state
            )
            time, implicit = (
                float(segments["end"][-1]),
                implicit or self._if_stiff(segments, state[1]),
            )
            parts.append(in_time_order(segments.copy(), numbers.copy(), ahead))
        return ClosedForm.joined(parts if ahead else parts[::-1])


def in_time_order(segments: np.ndarray, numbers: np.ndarray, ahead: bool) -> ClosedForm:
    """A chunk as a closed form without an error estimate."""
    bounds, growth = (
        np.append(segments["start"], segments["end"][-1]),
        np.zeros(len(segments), GROWTH),
    )
    if ahead:
        return ClosedForm(segments, growth, bounds, numbers)
    return ClosedForm(segments[::-1].copy(), growth, bounds[::-1].copy(), numbers)


def _merged(start: float, end: float, *groups: np.ndarray) -> np.ndarray:
    """The stops after ``start`` and before ``end``, in that order, and then ``end``."""
    times = np.unique(np.concatenate(groups))
    times = times[(times > min(start, end) + _APART_S) & (times < max(start, end) - _APART_S)]
    return np.append(times if end > start else times[::-1], end)
