"""A part of a window's revolution as an arc, with a revolution in each lane.

Summing a window costs all its modes and degrees, several times over for t → τ. Over part of a
revolution the same function is a short Chebyshev series, to rounding.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._ks.kernel_mapping import about_pole, delay, dot, oscillate
from orbitf._segments import arcs
from orbitf._segments.evaluation import layout_of
from orbitf._segments.records import ARC_PACE, ARC_ROWS, ARC_TIME, VARIABLES
from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    splat,
    store,
    where_positive,
)
from orbitf._solver.crowding import node_weight, to_even_angle
from orbitf._solver.fused.circulant import ALTERNATING, HALF_COSINE, HALF_SINE
from orbitf._solver.fused.layout import means_at, row_length, start_at, wave_at
from orbitf._solver.fused.sweep import MAX_DEGREE

TERMS = WIDTH
ROW = TERMS * WIDTH
_NEGLIGIBLE_POWER = 2e-18  # a hundredth of a rounding, since many such terms add up
_NEGLIGIBLE_SQUARES = 3e-32  # of two terms of an arc: less than one rounding
# Where things start in the scratch array. _TABLE has a vector for each degree and variable.
_ANGLE, _COSINE, _SINE, _TURN_COSINE, _TURN_SINE, ENDS, _FOLDED = range(
    arcs.SCRATCH_SIZE, arcs.SCRATCH_SIZE + 7 * WIDTH, WIDTH
)
ARCS = _FOLDED + ROW
_BOUNDS = ARCS + ARC_ROWS * ROW
_TABLE = _BOUNDS + WIDTH * (MAX_DEGREE // WIDTH + 1)


class Revolutions(NamedTuple):
    numbers: Lanes
    wanted: Lanes  # 1, or 0 where no time needs it
    turn_cosine: Lanes  # of the window's axes, as each starts
    turn_sine: Lanes


def scratch_size(vectors: int, degree: int) -> int:
    return _TABLE + WIDTH * (VARIABLES * (degree + 1) + WIDTH * vectors)


@inlined
def tabulate(segment: Any, window: np.ndarray, angles: Lanes, scratch: np.ndarray) -> None:
    """Each power's coefficient at the angles of one part, which every revolution shares."""
    layout = layout_of(segment)
    row = row_length(layout)
    weights = _TABLE + WIDTH * VARIABLES * (segment.degree + 1)
    store(scratch, _ANGLE, angles)
    for lane in range(WIDTH):
        angle = scratch[_ANGLE + lane]
        scratch[_COSINE + lane], scratch[_SINE + lane] = math.cos(angle), math.sin(angle)
        scratch[_TURN_COSINE + lane] = math.cos(angle * segment.turn_rate)
        scratch[_TURN_SINE + lane] = math.sin(angle * segment.turn_rate)
    cosine, sine, weight_sum = load(scratch, _COSINE), load(scratch, _SINE), splat(0.0)
    cosine, sine = to_even_angle(cosine, sine, segment.node_shear, segment.node_stretch)
    for k in range(row):
        node = peek(window, HALF_COSINE * row + k), peek(window, HALF_SINE * row + k)
        weight = node_weight(*node, peek(window, ALTERNATING * row + k), cosine, sine)
        store(scratch, weights + k * WIDTH, weight)
        weight_sum += weight
    scale = 1 / weight_sum
    for j in range(segment.degree + 1):
        bound = splat(0.0)
        for i in range(0, VARIABLES, 3):
            a, b, c = splat(0.0), splat(0.0), splat(0.0)
            waves = wave_at(layout, j, i)
            for k in range(row):
                weight = load(scratch, weights + k * WIDTH)
                a = fma(weight, peek(window, waves + k), a)
                b = fma(weight, peek(window, waves + row + k), b)
                c = fma(weight, peek(window, waves + 2 * row + k), c)
            for n, wave in enumerate((a, b, c)):
                value = fma(wave, scale, peek(window, means_at(layout, j) + i + n))
                store(scratch, _TABLE + (j * VARIABLES + i + n) * WIDTH, value)
                bound = larger(bound, magnitude(value))
        scratch[_BOUNDS + j] = largest(bound) / segment.size


@inlined
def _needed_degree(segment: Any, x: float, scratch: np.ndarray) -> int:
    degree, power = 0, 1.0
    for j in range(1, segment.degree + 1):
        power *= x
        degree = j if peek(scratch, _BOUNDS + j) * power > _NEGLIGIBLE_POWER else degree
    return degree


@inlined
def _three_variables(
    segment: Any, window: np.ndarray, degree: int, x: Lanes, first: int, node: int,
    scratch: np.ndarray,
) -> tuple[Lanes, Lanes, Lanes]:  # fmt: skip
    a, b, c = splat(0.0), splat(0.0), splat(0.0)
    for j in range(degree, -1, -1):
        at = _TABLE + (j * VARIABLES + first) * WIDTH + node
        a = fma(a, x, peek(scratch, at))
        b = fma(b, x, peek(scratch, at + WIDTH))
        c = fma(c, x, peek(scratch, at + 2 * WIDTH))
    start = start_at(layout_of(segment)) + first
    return a + peek(window, start), b + peek(window, start + 1), c + peek(window, start + 2)


@inlined
def _values_at(
    segment: Any, window: np.ndarray, degree: int, node: int, centre: float, half: float,
    revolutions: Revolutions, scratch: np.ndarray,
) -> None:  # fmt: skip
    """The rows of the arcs at one Chebyshev node."""
    angle = peek(scratch, _ANGLE + node)
    x = fma(revolutions.numbers, math.pi, angle) * segment.x_per_theta
    a0, a1, a2 = _three_variables(segment, window, degree, x, 0, node, scratch)
    a3, b0, b1 = _three_variables(segment, window, degree, x, 3, node, scratch)
    b2, b3, element = _three_variables(segment, window, degree, x, 6, node, scratch)
    a, b = (a0, a1, a2, a3), (b0, b1, b2, b3)
    cosine, sine = splat(peek(scratch, _COSINE + node)), splat(peek(scratch, _SINE + node))
    u, w = oscillate(a, b, cosine, sine), oscillate(b, a, cosine, sine * -1.0)
    near, across = peek(scratch, _TURN_COSINE + node), peek(scratch, _TURN_SINE + node)
    cosine = revolutions.turn_cosine * near - revolutions.turn_sine * across
    sine = revolutions.turn_cosine * across + revolutions.turn_sine * near
    position = about_pole(u, cosine, sine)
    velocity = about_pole(w, cosine * segment.omega, sine * segment.omega)
    at = ARCS + node * WIDTH
    for i in range(4):
        store(scratch, at + i * ROW, position[i])
        store(scratch, at + (4 + i) * ROW, velocity[i])
    late = delay(element, u, w, segment.time_unit, segment.time_per_product)
    store(scratch, at + ARC_TIME * ROW, fma(angle - centre, segment.period / math.pi, late))
    store(scratch, at + ARC_PACE * ROW, dot(u, u) * (half / segment.omega))


@inlined
def _to_series(basis: Any, row: int, scratch: np.ndarray) -> None:
    """In place. The nodes are symmetric, so even terms take their sums and odd ones differences."""
    half = TERMS // 2
    for i in range(half):
        left, right = load(scratch, row + i * WIDTH), load(scratch, row + (TERMS - 1 - i) * WIDTH)
        store(scratch, _FOLDED + i * WIDTH, left + right)
        store(scratch, _FOLDED + (half + i) * WIDTH, left - right)
    for k in (0, 1, half, half + 1):
        a = b = c = d = splat(0.0)
        for i in range(half):
            folded, at = load(scratch, _FOLDED + ((k & 1) * half + i) * WIDTH), i * TERMS + k
            a = fma(folded, peek(basis.to_series, at), a)
            b = fma(folded, peek(basis.to_series, at + 2), b)
            c = fma(folded, peek(basis.to_series, at + 4), c)
            d = fma(folded, peek(basis.to_series, at + 6), d)
        for n, term in enumerate((a, b, c, d)):
            store(scratch, row + (k + 2 * n) * WIDTH, term)


@inlined
def _squared_term(segment: Any, k: int, wanted: Lanes, scratch: np.ndarray) -> float:
    """The largest among the wanted arcs, relative to the orbit."""
    squares = splat(0.0)
    for at in range(ARCS + k * WIDTH, ARCS + 4 * ROW, ROW):
        of_u, of_w = load(scratch, at), load(scratch, at + 4 * ROW) * (1 / segment.omega)
        squares = fma(of_u, of_u, fma(of_w, of_w, squares))
    return largest(where_positive(wanted, squares, 0.0)) / (segment.size * segment.size)


@inlined
def expand(
    segment: Any, window: np.ndarray, basis: Any, centre: float, half: float,
    revolutions: Revolutions, scratch: np.ndarray,
) -> tuple[int, float]:  # fmt: skip
    """Write ARCS, and their last times as ENDS. Returns the terms needed, and the tail's size."""
    farthest = largest(magnitude(revolutions.numbers) * revolutions.wanted) + 1
    degree = _needed_degree(segment, abs(farthest * math.pi * segment.x_per_theta), scratch)
    for node in range(TERMS):
        _values_at(segment, window, degree, node, centre, half, revolutions, scratch)
    for row in range(ARC_ROWS):
        _to_series(basis, ARCS + row * ROW, scratch)
    end = splat(0.0)
    for k in range(TERMS):
        end += load(scratch, ARCS + ARC_TIME * ROW + k * WIDTH)
    store(scratch, ENDS, end)
    terms = TERMS
    tail = last = _squared_term(segment, terms - 1, revolutions.wanted, scratch)
    while terms > arcs.ROUGH_TERMS:
        before = _squared_term(segment, terms - 2, revolutions.wanted, scratch)
        if not last + before < _NEGLIGIBLE_SQUARES:
            break
        terms, last = terms - 1, before
    return terms, math.sqrt(tail)
