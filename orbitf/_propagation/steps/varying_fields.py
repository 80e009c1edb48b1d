"""Fields whose coefficients vary in time, such as the tides, at the nodes of a step.

Over a step the coefficients are a short Chebyshev series, each term of which is a static field.
That takes far fewer evaluations than there are tidal waves. The first terms are evaluated whenever
the path has moved. The later ones are so small that once is usually enough.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._propagation.steps import harmonics
from orbitf._propagation.steps.collocation import (
    RADIUS,
    SCRATCH_SIZE,
    VARYING_FORCE,
    Step,
    coefficient,
)
from orbitf._propagation.steps.forces import (
    COLUMNS,
    Forces,
    add_vector,
    body_position,
    look_up_weights,
)
from orbitf._propagation.steps.transforms import ROW, polynomial_start
from orbitf._simd import legendre
from orbitf._simd.compilation import inlined, routine, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    fma,
    largest,
    load,
    peek,
    splat,
    store,
)

_FIRST_TERMS = 2
# A term is evaluated in single precision if it is below this many times a negligible size. Its
# noise, 1e-7 of it and of either sign, is then a tenth of the tolerance.
_SINGLE_PRECISION = 1e9
_ROUGH_SIZE = 2e-10  # a first evaluation that left out more would make a third one necessary
# After the rows of the step come the force of the later terms, one term's C and S, and its rows.
_LATER_FORCE, _POTENTIAL = SCRATCH_SIZE, SCRATCH_SIZE + 3 * ROW


def scratch_size(gravity: harmonics.PackedFields) -> int:
    varying = gravity.fields[1:]
    return _POTENTIAL + int((varying["pairs"] + varying["length"]).max(initial=0)) + 2 * WIDTH


@inlined
def _combine(
    field: Any, numbers: np.ndarray, top: int, weights: np.ndarray, to: np.ndarray
) -> None:
    """The weighted sum of the terms' C and S, as far as a gradient of the degree ``top`` reads."""
    source = field.potentials
    for at in range(0, top * (top + 1) + 4, WIDTH):
        even, odd = splat(0.0), splat(0.0)  # two chains, which the processor overlaps
        for term in range(field.terms & 1, field.terms, 2):
            even = fma(load(numbers, source + term * WIDTH), peek(weights, term), even)
            odd = fma(load(numbers, source + (term + 1) * WIDTH), peek(weights, term + 1), odd)
        first = load(numbers, source) * (peek(weights, 0) * (field.terms & 1))
        store(to, _POTENTIAL + at, even + odd + first)
        source += field.terms * WIDTH


@inlined
def _measure(
    field: Any, numbers: np.ndarray, weights: np.ndarray, closeness: float, negligible: float,
    scratch: np.ndarray,
) -> tuple[int, float, float]:  # fmt: skip
    """Of the weighted sum: the degree that matters or −1; bounds of its size and its gradient's."""
    source = field.sizes + field.degree + field.terms
    for at in range(0, field.degree, WIDTH):
        sizes = splat(0.0)
        for term in range(field.terms):
            of_term = load(numbers, source + term * field.degree + at)
            sizes = fma(of_term, abs(peek(weights, term)), sizes)
        store(scratch, _POTENTIAL + at, sizes)
    needed, size, steepness, power = -1, 0.0, 0.0, 1.0
    for n in range(field.degree):
        own = peek(scratch, _POTENTIAL + n) * power
        needed = n + 1 if own > negligible else needed
        size, steepness, power = size + own, steepness + own * (n + 2), power * closeness
    return needed, size, steepness


@inlined
def _gradient_rows(
    field: Any, numbers: np.ndarray, top: int, scratch: np.ndarray, rows: np.ndarray
) -> None:
    """Each row takes the three neighbours of the degree below, as in `gradient_coefficients`."""
    first = 0
    for m in range(min(field.orders, top + 1)):
        for n in range(m, top + 1):
            index = first + n - m
            factors, at = field.rows + harmonics.FACTORS * index, legendre.ROW * index
            up, down = peek(numbers, factors), peek(numbers, factors + 1)
            level = peek(numbers, factors + 2)
            same = _POTENTIAL + n * (n - 1) + 2 * m
            lower = max(same - 2, _POTENTIAL)
            c_up, s_up = up * peek(scratch, lower), up * peek(scratch, lower + 1)
            c_down, s_down = down * peek(scratch, same + 2), down * peek(scratch, same + 3)
            rows[at], rows[at + 1] = c_down - c_up, s_down - s_up
            rows[at + 2], rows[at + 3] = s_up + s_down, -(c_up + c_down)
            rows[at + 4], rows[at + 5] = (
                level * peek(scratch, same),
                level * peek(scratch, same + 1),
            )
            rows[at + legendre.SUMS] = peek(numbers, factors + 3)
        first += field.degree + 1 - m


@routine
def _add_terms(
    step: Step, forces: Forces, terms: tuple[int, int], sizes: tuple[float, float], to: int,
    work: np.ndarray, scratch: np.ndarray,
) -> float:  # fmt: skip
    """Add a range of ``terms`` to the force at ``to``, and return the size of their gradient.

    ``sizes`` are those below which a degree is left out, and a term takes single precision.
    """
    gravity, row, closeness, steepness = forces.gravity, forces.tape.row, 0.0, 0.0
    for at in range(0, step.nodes, WIDTH):
        closeness = max(closeness, gravity.radius / -largest(load(scratch, RADIUS + at) * -1.0))
    weights, numbers, start = work[step.nodes // WIDTH * row :], gravity.numbers, runtime_int(0)
    for index in range(1, len(gravity.fields)):
        field, small_terms = gravity.fields[index], 0
        rows = scratch[_POTENTIAL + field.pairs :]
        singles = rows.view(np.float32)
        for k in range(terms[0], terms[1]):
            for term in range(field.terms):
                column = (COLUMNS + field.column + term) * WIDTH
                weights[term] = coefficient(step, k, work, column, row)
            top, size, gradient = _measure(field, numbers, weights, closeness, sizes[0], scratch)
            steepness, small_terms = steepness + gradient, small_terms + 1 if top < 0 else 0
            if small_terms == 2:
                break
            if top < 0:
                continue
            _combine(field, numbers, top, weights, scratch)
            if single := size < sizes[1] and top <= harmonics.HIGHEST_SINGLE_DEGREE:
                _gradient_rows(field, numbers, top, scratch, singles)
            else:
                _gradient_rows(field, numbers, top, scratch, rows)
            polynomial = polynomial_start(step.nodes, k)
            for at in range(0, step.nodes, WIDTH):
                r = body_position(work, at // WIDTH * row)
                if single:
                    pull = harmonics.acceleration(field, singles, start, top, gravity.radius, r)
                else:
                    pull = harmonics.acceleration(field, rows, start, top, gravity.radius, r)
                add_vector(scratch, to + at, pull, load(step.basis, polynomial + at))
    return steepness


@inlined
def evaluate(
    step: Step, forces: Forces, negligible: float, roughly: bool, moved: float,
    steepness: tuple[float, float], work: np.ndarray, scratch: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """Bring VARYING_FORCE, in the body's axes, up to date with a path that has ``moved``.

    ``steepness`` is what the last call returned, or infinite in a new step: the relative gradient
    of all terms, and of the later ones. ``roughly`` takes the first terms, in single precision.
    """
    whole, later = steepness
    if whole * moved <= negligible:
        return steepness
    sizes = negligible, negligible * _SINGLE_PRECISION
    if roughly:
        sizes = max(negligible, _ROUGH_SIZE), math.inf
    for index in range(1, len(forces.gravity.fields)):
        look_up_weights(step, forces, forces.gravity.fields[index], work)
    if not later * moved <= negligible:
        for at in range(0, step.nodes, WIDTH):
            for i in range(3):
                store(scratch, _LATER_FORCE + i * ROW + at, 0.0)
        if not roughly:
            terms, to = (runtime_int(_FIRST_TERMS), step.nodes), runtime_int(_LATER_FORCE)
            later = _add_terms(step, forces, terms, sizes, to, work, scratch)
    for at in range(0, step.nodes, WIDTH):
        for i in range(3):
            store(scratch, VARYING_FORCE + i * ROW + at, load(scratch, _LATER_FORCE + i * ROW + at))
    terms, to = (runtime_int(0), runtime_int(_FIRST_TERMS)), runtime_int(VARYING_FORCE)
    first = _add_terms(step, forces, terms, sizes, to, work, scratch)
    return (math.inf, math.inf) if roughly else (first + later, later)
