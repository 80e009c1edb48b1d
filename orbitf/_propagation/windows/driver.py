"""Calling the window kernel: its settings, its memory, and how much work one call may do."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from orbitf._ks.equations import ZonalField
from orbitf._propagation.integrals import begin
from orbitf._propagation.windows import kernel
from orbitf._segments import evaluation
from orbitf._segments.closed_form import turned
from orbitf._segments.records import BUFFER_FULL, VARIABLES
from orbitf._segments.workspace import WORKSPACE, Memory, Stretch
from orbitf._simd.compilation import for_types_of
from orbitf._simd.lanes import WIDTH
from orbitf._solver.fused import layout, sweep
from orbitf._solver.fused.circulant import grids

NODE_COUNTS = tuple(WIDTH * m for m in (*range(1, 11), 12, 14, 16, 20, 24, 28, 32, 40, 48, 64))
# validation/speed/window_constants.py times other values of these two. They affect only the speed.
DEGREE = 24
CROWDING = 0.7
# Windows' numbers in one call: fewer for a long tape. Either limit is under 0.1 s, for Ctrl-C.
# A call makes at least one window, which takes 0.4 s at degree 360.
_NUMBERS_PER_CALL = 1 << 17
_NUMBERS_TIMES_TERMS = 1 << 25

_tape_of = lru_cache(maxsize=64)(kernel.trace_rates)


def _usable(nodes: int) -> int:
    """An even number. A large one fills whole vectors, or 2 × 509 nodes would take 509 of them."""
    return nodes + -nodes % (2 if nodes <= 8 * WIDTH else WIDTH)


class Windowing:
    """Given nodes are evenly spaced. They and a given degree are kept even if they miss."""

    def __init__(self, field: ZonalField, nodes: int | None, degree: int | None) -> None:
        tape, self.fixed_order = _tape_of(field), bool(nodes or degree)
        self.constants = np.array([field.mu, field.radius, *field.j])
        self.method = method = kernel.Method(
            tape,
            grids((_usable(nodes),) if nodes else NODE_COUNTS),
            degree or DEGREE,
            self.fixed_order,
            0.0 if nodes else CROWDING,
            min(_NUMBERS_PER_CALL, 1 + _NUMBERS_TIMES_TERMS // (1 + len(tape.weights))),
        )
        self._kernel: Callable[..., tuple[int, int, int]] | None = None
        largest = layout.Layout(VARIABLES, int(method.grids.vectors.max()))
        self._sizes = (
            largest.vectors * (method.degree + 1) * tape.row,
            max(sweep.scratch_size(largest), evaluation.SCRATCH_SIZE),
            method.numbers_per_call + layout.size(largest, method.degree),
        )

    def memory(self) -> Memory:
        return WORKSPACE.reserve(*self._sizes)

    def begun(self, state: np.ndarray, axes: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """This thread's own integrator at the time 0. ``axes`` takes the state to the field's."""
        integrators, y = integrator = WORKSPACE.integrator
        polar = state if axes is None else turned(state, axes)
        begin(self.constants, 0.0, state, polar, integrators, y)
        return integrator

    def advance(
        self, target: float, tolerance: float, state: tuple[np.ndarray, np.ndarray]
    ) -> Stretch:
        """Move an integrator's ``state`` towards ``target``, which the last window may pass."""
        memory = self.memory()
        request = self.method, self.constants, float(target), float(tolerance), *state, *memory
        if self._kernel is None:
            self._kernel = for_types_of(kernel.advance, request)
        status, count, used = BUFFER_FULL, 0, 0
        while status == BUFFER_FULL and not count:  # a large window may need more nodes
            status, count, used = self._kernel(*request)
        return Stretch(status, memory.segments[:count], memory.numbers[:used])
