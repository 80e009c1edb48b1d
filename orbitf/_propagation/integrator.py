"""Carrying a state to a time: by windows where they hold, and by steps elsewhere."""

from __future__ import annotations

from copy import copy

import numpy as np

from orbitf._ks.equations import ZonalField
from orbitf._propagation import windows
from orbitf._propagation.current_inputs import CurrentInputs, lookup_tables, stops_between
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.integrals import begin
from orbitf._segments.closed_form import ClosedForm, state_in
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import (
    ARRIVED,
    BUFFER_FULL,
    INTEGRATOR_STATE,
    NEEDS_STEPS,
    VARIABLES,
)
from orbitf._segments.workspace import WORKSPACE
from orbitf._solver import sweep
from orbitf._solver.circulant import grids

Chunk = tuple[np.ndarray, np.ndarray]  # segments, and their numbers
_CHUNK_NUMBERS = 1 << 17


class Windowing:
    """What the window kernel needs. Given nodes or a given degree are kept even if they miss."""

    def __init__(self, field: ZonalField, nodes: int | None, degree: int | None) -> None:
        self.tape = windows.window_tape(field)
        self.grids = grids((nodes + nodes % 2,) if nodes else windows.NODE_COUNTS)
        self.degree = degree or windows.DEGREE
        self.fixed_order = bool(nodes or degree)
        vectors = int(self.grids.vectors.max())
        self.sizes = (
            vectors * (self.degree + 1) * self.tape.row,
            sweep.scratch_size(VARIABLES, vectors),
            _CHUNK_NUMBERS + windows.window_size(vectors, self.degree),
        )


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
            chunk = self._by_windows(self.windowing, tolerance)
            if self.status == NEEDS_STEPS:
                self.status, self.windowing = BUFFER_FULL, None
            if len(chunk[0]):
                return chunk
        return self._by_steps(tolerance)

    def _by_windows(self, windowing: Windowing, tolerance: float) -> Chunk:
        space = WORKSPACE.reserve(*windowing.sizes)
        self.status, count, used = windows.advance(
            windowing.tape, windowing.grids, self.dynamics.constants, self.target, tolerance,
            windowing.degree, windowing.fixed_order, self.integrators, self.y,
            space.work, space.scratch, space.segments, space.numbers[: windowing.sizes[2]],
        )  # fmt: skip
        return space.segments[:count], space.numbers[:used]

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
