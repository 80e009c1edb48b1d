"""Carrying a state to a time: by windows where they hold, and by steps elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from orbitf._errors import AccuracyError, InputError
from orbitf._ks.equations import ZonalField
from orbitf._propagation import windows
from orbitf._propagation.integrals import begin
from orbitf._segments.records import (
    ARRIVED,
    BUFFER_FULL,
    INTEGRATOR_STATE,
    NEEDS_STEPS,
    NOT_FINITE,
    STALLED,
    VARIABLES,
)
from orbitf._segments.workspace import WORKSPACE
from orbitf._series.tape import Tape
from orbitf._solver import sweep
from orbitf._solver.circulant import grids

Sky = tuple[np.ndarray, np.ndarray]  # breaks in time, and Chebyshev coefficients between them
Chunk = tuple[np.ndarray, np.ndarray]  # segments, and their numbers
NO_SKY = (np.empty(0), np.empty((0, 0, 0)))
_CHUNK_NUMBERS = 1 << 17
_SKY_SECONDS = 32 * 86400.0  # of table at a time
_TERMS_PER_CALL = 2_000_000  # of the tape, times steps: keeps Ctrl-C prompt with a huge field


class Dynamics:
    """The forces, with their tapes. ``field.radius`` is also the surface, or 0 for none."""

    def __init__(
        self, field: ZonalField, force: Callable[..., Any] | None = None, sky_columns: int = 0
    ) -> None:
        self.field = field
        self.force = force
        self.sky_columns = sky_columns
        self.constants = np.array([field.mu, field.radius, *field.j])

    @cached_property
    def step_tape(self) -> Tape:
        from orbitf._propagation.steps import step_tape

        return step_tape(self.field, self.force, self.sky_columns)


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


class Motion:
    """A state on its way to ``target``, in the axes of the field."""

    __slots__ = ("dynamics", "integrators", "sky", "status", "table", "target", "windowing", "y")

    def __init__(
        self,
        dynamics: Dynamics,
        windowing: Windowing | None,
        sky: Callable[[float, float], Sky] | None,
        span: tuple[float, float],
        state: np.ndarray,
        polar_state: np.ndarray,
    ) -> None:
        self.dynamics, self.windowing, self.sky, self.target = dynamics, windowing, sky, span[1]
        self.table: tuple[float, Sky] | None = None
        self.integrators = np.empty(1, INTEGRATOR_STATE)
        self.y = np.empty(2 * VARIABLES)
        self.status = BUFFER_FULL
        begin(dynamics.constants, span[0], state, polar_state, self.integrators, self.y)

    def copy(self) -> Motion:
        twin = copy(self)
        twin.integrators, twin.y, twin.table = self.integrators.copy(), self.y.copy(), None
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

    def _sky_ahead(self) -> tuple[float, Sky]:
        """How far to step next, and the table for it."""
        if self.sky is None:
            return self.target, NO_SKY
        time = self.time
        if self.table is None or self.table[0] == time:
            direction = math.copysign(_SKY_SECONDS, self.target - time)
            stop = (math.floor(time / direction) + 1) * direction
            stop = stop if (self.target - stop) / direction > 0 else self.target
            breaks, table = self.sky(min(time, stop), max(time, stop))
            self.table = (
                stop,
                (np.require(breaks, float, ["C", "W"]), np.require(table, float, ["C", "W"])),
            )
        return self.table

    def _by_steps(self, tolerance: float) -> Chunk:
        from orbitf._propagation import collocation, steps
        from orbitf._segments import chebyshev

        tape, (stop, sky) = self.dynamics.step_tape, self._sky_ahead()
        space = WORKSPACE.reserve(2 * tape.row, collocation.SCRATCH_SIZE, _CHUNK_NUMBERS)
        most = max(1, _TERMS_PER_CALL // (len(tape.weights) + 1))
        status, count, used = steps.advance(
            tape, sky, chebyshev.basis(collocation.NODES), self.dynamics.constants, stop, tolerance,
            self.integrators, self.y, space.work, space.scratch, space.segments[:most],
            space.numbers[:_CHUNK_NUMBERS],
        )  # fmt: skip
        if status == NOT_FINITE:
            raise InputError(
                f"The force is NaN or infinite {self.time:.9g} s from the epoch. Check its formula "
                "for a division by zero, or a root or logarithm of a negative number."
            )
        if status == STALLED:
            raise AccuracyError(
                f"No step reaches the tolerance {self.time:.9g} s from the epoch: the force is "
                "singular there, or switches back and forth without end. Smooth it, or stop sooner."
            )
        self.status = BUFFER_FULL if status == ARRIVED and stop != self.target else status
        return space.segments[:count], space.numbers[:used]
