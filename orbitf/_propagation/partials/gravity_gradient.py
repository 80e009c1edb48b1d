"""The gradient of the acceleration of a field in spherical harmonics.

Each component of the acceleration is itself such a field, one degree higher. The gradients of two
of them give five entries, and the matrix is symmetric and has no trace. Single precision suffices
once J₂ is taken out. A field that varies, as the tides do, is held still over each piece.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._formulas.geopotential import Harmonics, gradient_coefficients
from orbitf._propagation.dynamics import Equations
from orbitf._propagation.partials.variational import three
from orbitf._propagation.steps import harmonics
from orbitf._segments.partials import SERIES_SIZE, TERMS
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.lanes import WIDTH, Lanes, largest, load, sqrt, store
from orbitf._simd.legendre import ROW

# Of the central gradient; chosen with validation/accuracy/partials.py.
_NEGLIGIBLE = 3e-10
_MEAN = np.full(TERMS, 1 / TERMS)
_WEIGHTS = 9  # the inputs are the position, the body's x and z axes, and then the weights


def _component(part: Harmonics, axis: int) -> Harmonics:
    potential = part.c - 1j * part.s
    if part.weights is None and len(potential) > 2:
        potential[2, 0] = 0
    gradient = gradient_coefficients(potential)[axis]
    return part._replace(mu=part.mu / part.radius, c=gradient.real, s=-gradient.imag)


def _static_rows(packed: harmonics.PackedFields) -> np.ndarray:
    return packed.numbers[packed.fields[0]["rows"] :][: packed.fields[0]["length"]]


def _term_rows(part: Harmonics, first: Harmonics) -> np.ndarray:
    """The rows of no field, which hold the recurrence, and then what each term adds to them."""
    empty = Harmonics(first.mu, first.radius, np.zeros((1, 1)), np.zeros((1, 1)))
    pairs = [(0 * part.c[0], 0 * part.s[0]), *zip(part.c, part.s, strict=True)]
    terms = (part._replace(c=c, s=s, weights=None) for c, s in pairs)
    rows = np.array([_static_rows(harmonics.pack([empty, term], {}, False)) for term in terms])
    rows[1:] -= rows[0]
    return rows


class GravityGradient:
    """``columns`` are those of the tabulated inputs that it needs after the position."""

    def __init__(self, equations: Equations) -> None:
        self.columns, starts = [*range(_WEIGHTS - 3)], {}
        for name in {part.weights: None for part in equations.harmonics if part.weights}:
            starts[name] = 3 + len(self.columns)
            self.columns += equations.inputs.columns[name]
        parts = [[_component(part, axis) for part in equations.harmonics] for axis in (0, 1)]
        self._packed = tuple(harmonics.pack(own, starts, False) for own in parts)
        kind = np.float32 if len(self._packed[0].singles) else float
        # For each field, (2, 1 + terms, length): by component, and then by what varies.
        self._rows = [np.array([[_static_rows(packed)] for packed in self._packed], kind)]
        for index, part in enumerate(equations.harmonics):
            if part.weights:
                self._rows.append(np.array([_term_rows(own[index], own[0]) for own in parts], kind))
        self._shortened: dict[tuple[int, int], tuple[Any, np.ndarray]] = {}

    def add_to(self, outputs: np.ndarray) -> None:
        """(pieces, rows, TERMS): the derivatives by r come first, and the inputs last."""
        inputs = outputs.shape[1] - len(self.columns) - 3
        _add(self._packed, 0, self._rows[0], _NEGLIGIBLE, inputs, outputs)
        if len(self._rows) > 1:
            r = outputs[:, inputs : inputs + 3]
            closeness = self._packed[0].radius / math.sqrt(np.einsum("nij,nij->nj", r, r).min())
            for index in range(1, len(self._rows)):
                self._add_varying(index, closeness, inputs, outputs)

    def _add_varying(self, index: int, closeness: float, inputs: int, outputs: np.ndarray) -> None:
        """Summing the terms' rows costs more than using them, so only those that matter are."""
        field, numbers = self._packed[0].fields[index], self._packed[0].numbers
        terms, degrees = field["terms"], field["degree"]
        sizes = numbers[field["sizes"] :]
        weights = np.ones((len(outputs), 1 + terms))
        weights[:, 1:] = outputs[:, inputs + field["column"] :][:, :terms] @ _MEAN
        strength = (np.abs(weights[:, 1:]) @ sizes[degrees : degrees + terms]).max()
        negligible = _NEGLIGIBLE / (strength + 1e-300)
        shares = sizes[:degrees] * closeness ** np.arange(-1, degrees - 1)  # as `_gradient` has it
        if len(needed := np.flatnonzero(shares > negligible)):
            packed, rows = self._up_to(index, int(needed[-1]) + 1)
            _add(packed, index, weights.astype(rows.dtype) @ rows, negligible, inputs, outputs)

    def _up_to(self, index: int, top: int) -> tuple[Any, np.ndarray]:
        """The packed fields and the rows, with one field cut off after the degree ``top``."""
        if (index, top) not in self._shortened:
            degrees, orders = self._packed[0].fields[index][["degree", "orders"]].item()
            degree = np.concatenate([np.arange(m, degrees + 1) for m in range(orders)])
            rows = self._rows[index].take(np.flatnonzero(degree.repeat(ROW) <= top), axis=2)
            packed = tuple(own._replace(fields=own.fields.copy()) for own in self._packed)
            for own in packed:
                own.fields["degree"][index] = top
            self._shortened[index, top] = packed, rows
        return self._shortened[index, top]


@inlined
def _gradient(
    packed: Any, index: int, rows: np.ndarray, start: int, negligible: float, r: Any
) -> tuple[Lanes, Lanes, Lanes]:
    field = packed.fields[index]
    closeness = largest(packed.radius / sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]))
    top = harmonics.needed_degree(field, packed.numbers, closeness, negligible * closeness)
    return harmonics.acceleration(field, rows, start, top, packed.radius, r)


@kernel
def _add(
    packed: Any, index: int, rows: np.ndarray, negligible: float, inputs: int, outputs: np.ndarray
) -> None:
    """``rows`` is (2, pieces, length) for the two components, or (2, 1, length) for all pieces."""
    sets, length = rows.shape[1:]
    for piece in range(len(outputs)):
        first, start = piece * outputs.shape[1] * TERMS, min(piece, sets - 1) * length
        for at in range(first, first + TERMS, WIDTH):
            pole = three(outputs, at + (inputs + 6) * TERMS, TERMS)
            axes = three(outputs, at + (inputs + 3) * TERMS, TERMS) + pole
            r = harmonics.to_body(axes, three(outputs, at + inputs * TERMS, TERMS))
            x = _gradient(packed[0], index, rows, start, negligible, r)
            y = _gradient(packed[1], index, rows, start + sets * length, negligible, r)
            z = harmonics.from_body(axes, (x[2], y[2], (x[0] + y[1]) * -1.0))
            x, y = harmonics.from_body(axes, x), harmonics.from_body(axes, y)
            for j in range(3):
                column = harmonics.from_body(axes, (x[j], y[j], z[j]))
                for i in range(3):
                    place = at + j * SERIES_SIZE + i * TERMS
                    store(outputs, place, load(outputs, place) + column[i])
