"""The gradient of the acceleration of a field in spherical harmonics.

Each component of the acceleration is itself such a field, one degree higher. The gradients of two
of them give five entries, and the matrix is symmetric and has no trace. Single precision suffices
once J₂ is taken out.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._forces.geopotential import Harmonics, gradient_coefficients
from orbitf._propagation import harmonics
from orbitf._propagation.dynamics import Equations
from orbitf._propagation.lookup import PackedTables, look_up
from orbitf._segments.partials import SERIES_SIZE, TERMS
from orbitf._simd.compilation import inlined, kernel, runtime_int
from orbitf._simd.lanes import WIDTH, aligned, largest, load, peek, sqrt, store

# Of the central gradient. A degree that is left out changes a day's partials by about ten times
# its size (validation/accuracy/partials.py).
_NEGLIGIBLE = 3e-10
_POSITION, _INPUTS = 0, 3 * WIDTH
_AXES = 6  # columns: the first inputs are the body's x and z axes


def _component(part: Harmonics, axis: int) -> Harmonics:
    potential = part.c - 1j * part.s
    if len(potential) > 2:
        potential[2, 0] = 0
    gradient = gradient_coefficients(potential)[axis]
    return Harmonics(part.mu / part.radius, part.radius, gradient.real, -gradient.imag)


class GravityGradient:
    def __init__(self, equations: Equations) -> None:
        static = [part for part in equations.harmonics if part.weights is None]
        self._fields = tuple(
            harmonics.pack([_component(part, axis) for part in static], {}, False)
            for axis in (0, 1)
        )

    def add_to(
        self, jacobians: np.ndarray, tables: PackedTables, times: np.ndarray, states: np.ndarray
    ) -> None:
        """``jacobians`` is (pieces, outputs, TERMS), and starts with the derivatives by r."""
        _add(self._fields, tables, times, states, aligned(_INPUTS + _AXES * WIDTH), jacobians)


@inlined
def _three(work: np.ndarray, at: int) -> tuple[Any, Any, Any]:
    return load(work, at), load(work, at + WIDTH), load(work, at + 2 * WIDTH)


@inlined
def _gradient_of_component(packed: Any, r: Any, closeness: float) -> tuple[Any, Any, Any]:
    field = packed.fields[0]
    top = harmonics.needed_degree(field, packed.numbers, closeness, _NEGLIGIBLE * closeness)
    if len(packed.singles):
        return harmonics.acceleration(field, packed.singles, field.rows, top, packed.radius, r)
    return harmonics.acceleration(field, packed.numbers, field.rows, top, packed.radius, r)


@inlined
def _row(x: Any, y: Any, z: Any, i: int) -> tuple[Any, Any, Any]:
    return x[i], y[i], z[i]


@kernel
def _add(
    fields: Any, tables: Any, times: np.ndarray, states: np.ndarray, work: np.ndarray,
    jacobians: np.ndarray,
) -> None:  # fmt: skip
    for at in range(0, len(times), WIDTH):
        for lane in range(WIDTH):
            for i in range(3):
                work[_POSITION + i * WIDTH + lane] = peek(states, 6 * (at + lane) + i)
        time, to = load(times, at), runtime_int(_INPUTS)
        look_up(tables.tables[0], tables.numbers, runtime_int(_AXES), time, 0.0, work, to)
        axes = _three(work, to) + _three(work, to + 3 * WIDTH)
        r = harmonics.to_body(axes, _three(work, runtime_int(_POSITION)))
        closeness = largest(fields[0].radius / sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]))
        x = _gradient_of_component(fields[0], r, closeness)
        y = _gradient_of_component(fields[1], r, closeness)
        z = harmonics.from_body(axes, (x[2], y[2], (x[0] + y[1]) * -1.0))
        x, y = harmonics.from_body(axes, x), harmonics.from_body(axes, y)
        first = at // TERMS * jacobians.shape[1] * TERMS + at % TERMS
        for j in range(3):
            column = harmonics.from_body(axes, _row(x, y, z, j))
            for i in range(3):
                place = first + j * SERIES_SIZE + i * TERMS
                store(jacobians, place, load(jacobians, place) + column[i])
