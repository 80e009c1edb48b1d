"""Kernels for the variational equations δr″ = A δr + B δv + f, at Chebyshev nodes in time.

A and B are the derivatives of the acceleration by position and velocity, and f that by a parameter.
They are given, so the Picard iteration here costs no evaluation of a force.

The iteration starts from the middle of a piece. It then has half as far to go, and the even and the
odd part of a function are integrated apart, for half the work. So the nodes are a vector of
positive x and then their mirror images, and an acceleration is kept as their sum and difference.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._segments.chebyshev import basis
from orbitf._segments.partials import SERIES_SIZE, TERMS, integrals
from orbitf._simd.compilation import inlined, kernel, routine
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    aligned,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    splat,
    store,
    total,
)

NODES = np.outer([1, -1], basis(TERMS).nodes[WIDTH:]).ravel()
ZONAL_TOLERANCE = 1e-13  # of one piece; chosen with validation/accuracy/partials.py
MAX_ITERATIONS = 30  # half a revolution takes 11
ITERATION_SHARE = 0.01  # of the tolerance: what the iteration leaves has one sign in every piece
_UNDERFLOW = 1e-280  # a smaller force, such as the far tail of a pulse, has lost its digits

# In `collocation`, after the nodes. A matrix has a row of lanes for each sum and each difference.
_MATRIX = TERMS * WIDTH
TWICE, _ONCE, _TO_SERIES = range(TERMS, TERMS + 3 * _MATRIX, _MATRIX)
_TO_START = _TO_SERIES + 2 * _MATRIX  # the first and the second integral from 0 to −1
_TO_END = _TO_START + 2 * TERMS  # the same from −1 to 1, of a series
# In the scratch array
ACCELERATION, POSITION, _VELOCITY, _SOLUTIONS = range(0, 4 * SERIES_SIZE, SERIES_SIZE)
_AT_START = _SOLUTIONS + 6 * SERIES_SIZE  # a row of lanes for each component of the state
SCRATCH_SIZE = _AT_START + 6 * WIDTH

Three = tuple[Lanes, Lanes, Lanes]


@cache
def collocation() -> np.ndarray:
    """The nodes, and the matrices that integrate from 0 to the positive ones."""
    values = basis(TERMS).to_series.reshape(TERMS, TERMS)[WIDTH:]
    to_series = np.vstack([values * (np.arange(TERMS) % 2 == odd) for odd in (0, 1)])
    once, twice = (
        to_series @ chebyshev.chebval([*NODES[:WIDTH], -1], chebyshev.chebint(np.eye(TERMS), n))
        for n in (1, 2)
    )
    parts = (
        NODES, twice[:, :-1], once[:, :-1], *np.hsplit(to_series, 2), once[:, -1], twice[:, -1],
        2 * integrals()[1::2].sum(axis=0),
    )  # fmt: skip
    return np.concatenate([part.ravel() for part in parts], out=aligned(_TO_END + 2 * TERMS))


@inlined
def three(array: np.ndarray, at: int, stride: int) -> Three:
    return load(array, at), load(array, at + stride), load(array, at + 2 * stride)


@inlined
def _product(rule: np.ndarray, matrix: int, first: int, last: int, scratch: np.ndarray) -> Three:
    """Some rows of a matrix, times each component of the acceleration."""
    x = y = z = splat(0.0)
    for i in range(first, last):
        row = load(rule, matrix + i * WIDTH)
        x = fma(row, peek(scratch, ACCELERATION + i), x)
        y = fma(row, peek(scratch, ACCELERATION + TERMS + i), y)
        z = fma(row, peek(scratch, ACCELERATION + 2 * TERMS + i), z)
    return x, y, z


@inlined
def _store_mirrored(
    scratch: np.ndarray, at: int, even: Lanes, odd: Lanes, factor: float, start: float, ramp: Lanes
) -> None:
    even, odd = fma(even, factor, start), fma(odd, factor, ramp)
    store(scratch, at, even + odd)
    store(scratch, at + WIDTH, even - odd)


@routine
def integrate(
    rule: np.ndarray, matrix: int, half: float, middle: tuple[float, ...], scratch: np.ndarray
) -> None:
    """The acceleration into a position, or else a velocity, from the state in the ``middle``."""
    even = _product(rule, matrix, 0, WIDTH, scratch)
    odd = _product(rule, matrix, WIDTH, TERMS, scratch)
    to, factor, start, time = POSITION, half * half, middle[:3], load(rule, 0) * half
    if matrix != TWICE:
        to, factor, start, time, even, odd = _VELOCITY, half, middle[3:], splat(0.0), odd, even
    _store_mirrored(scratch, to, even[0], odd[0], factor, start[0], time * middle[3])
    _store_mirrored(scratch, to + TERMS, even[1], odd[1], factor, start[1], time * middle[4])
    _store_mirrored(scratch, to + 2 * TERMS, even[2], odd[2], factor, start[2], time * middle[5])


@inlined
def coast(rule: np.ndarray, half: float, middle: tuple[float, ...], scratch: np.ndarray) -> None:
    """The first guess of an iteration: no acceleration."""
    zero, time = splat(0.0), load(rule, 0) * half
    for i in range(3):
        at, speed = i * TERMS, middle[3 + i]
        _store_mirrored(scratch, ACCELERATION + at, zero, zero, 0.0, 0.0, zero)
        _store_mirrored(scratch, POSITION + at, zero, zero, 0.0, middle[i], time * speed)
        _store_mirrored(scratch, _VELOCITY + at, zero, zero, 0.0, speed, zero)


@inlined
def renew(
    scratch: np.ndarray, i: int, after: Lanes, before: Lanes, seen: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """Store a component of the acceleration, and add its change and its size to those ``seen``."""
    at, even, odd = ACCELERATION + i * TERMS, after + before, after - before
    moved = magnitude(even - load(scratch, at)) + magnitude(odd - load(scratch, at + WIDTH))
    store(scratch, at, even)
    store(scratch, at + WIDTH, odd)
    return larger(seen[0], moved), larger(seen[1], magnitude(even) + magnitude(odd))


@inlined
def remainder(moved: float, radians: float, damping: float, done: int) -> float:
    """Picard's corrections fall like the terms of the series of cosh, and of exp."""
    return moved * (radians * radians / (2 * done + 2) + damping) / (done + 1)


@inlined
def _accelerate(
    jacobian: np.ndarray, column: int, vectors: int, scratch: np.ndarray
) -> tuple[float, float]:
    """Renew the acceleration from δr, and δv if ``vectors`` is 6: its change, and its size."""
    seen = splat(0.0), splat(0.0)
    for i in range(3):
        after = before = splat(0.0)
        if column >= 6:
            at = column * SERIES_SIZE + i * TERMS
            after, before = load(jacobian, at), load(jacobian, at + WIDTH)
        for j in range(vectors):
            at, state = j * SERIES_SIZE + i * TERMS, POSITION + j * TERMS
            after = fma(load(jacobian, at), load(scratch, state), after)
            before = fma(load(jacobian, at + WIDTH), load(scratch, state + WIDTH), before)
        seen = renew(scratch, i, after, before, seen)
    return largest(seen[0]) / 2, largest(seen[1]) / 2


@inlined
def largest_of(array: np.ndarray, first: int, count: int) -> float:
    size = splat(0.0)
    for at in range(first, first + count, WIDTH):
        size = larger(size, magnitude(load(array, at)))
    return largest(size)


@routine
def _iterate(
    rule: np.ndarray, jacobian: np.ndarray, column: int, half: float, radians: float,
    damping: float, tolerance: float, scratch: np.ndarray,
) -> float:  # fmt: skip
    """Leave the acceleration of one solution in ``scratch``. Returns the share that it lacks."""
    middle = (
        1.0 * (column == 0), 1.0 * (column == 1), 1.0 * (column == 2),
        1.0 * (column == 3), 1.0 * (column == 4), 1.0 * (column == 5),
    )  # fmt: skip
    coast(rule, half, middle, scratch)
    left = size = 0.0
    for done in range(MAX_ITERATIONS):
        moved, size = _accelerate(jacobian, column, 6 if damping else 3, scratch)
        left = remainder(moved, radians, damping, done)
        if left <= ITERATION_SHARE * tolerance * size:
            break
        integrate(rule, TWICE, half, middle, scratch)
        if moved * damping > 0.1 * ITERATION_SHARE * tolerance * size:
            integrate(rule, _ONCE, half, middle, scratch)
    return left / (size + _UNDERFLOW)


@inlined
def _integrals(
    rule: np.ndarray, weights: int, source: np.ndarray, at: int, half: float
) -> tuple[float, float]:
    """What one component of an acceleration adds to the position and to the velocity."""
    low, high = load(source, at), load(source, at + WIDTH)
    once = fma(low, load(rule, weights), high * load(rule, weights + WIDTH))
    twice = fma(low, load(rule, weights + TERMS), high * load(rule, weights + TERMS + WIDTH))
    return total(twice) * half * half, total(once) * half


@routine
def eliminate(rows: np.ndarray, count: int, length: int) -> None:
    """Gauss-Jordan: make the first ``count`` columns of as many rows the identity."""
    for k in range(count):
        best = k
        for i in range(k + 1, count):
            if abs(peek(rows, i * length + k)) > abs(peek(rows, best * length + k)):
                best = i
        scale = 1 / peek(rows, best * length + k)
        for at in range(0, length, WIDTH):
            pivot = load(rows, best * length + at) * scale
            store(rows, best * length + at, load(rows, k * length + at))
            store(rows, k * length + at, pivot)
        for i in range(count):
            factor = -peek(rows, i * length + k)
            for at in range(0, length if i != k else 0, WIDTH):
                own = i * length + at
                store(rows, own, fma(load(rows, k * length + at), factor, load(rows, own)))


@inlined
def _invert_start(rule: np.ndarray, half: float, scratch: np.ndarray) -> None:
    """The six solutions at x = −1, inverted into the next six lanes of their rows."""
    rows, unit = scratch[_AT_START:], half if half else 1.0  # so that pivots can be compared
    for i in range(3):
        first, second = i * WIDTH, (3 + i) * WIDTH
        store(rows, first, 0.0)
        store(rows, second, 0.0)
        rows[first + 6 + i], rows[second + 9 + i] = 1.0, unit
        for j in range(6):
            at = _SOLUTIONS + j * SERIES_SIZE + i * TERMS
            position, velocity = _integrals(rule, _TO_START, scratch, at, half)
            rows[first + j] = position + ((j == i) - half * (j == 3 + i))
            rows[second + j] = (velocity + (j == 3 + i)) * unit
    eliminate(rows, 6, WIDTH)


@inlined
def _from_start(rule: np.ndarray, column: int, half: float, scratch: np.ndarray) -> None:
    """Make the acceleration that of a column of [I 0] at x = −1, by adding the six solutions."""
    weights, inverse = scratch[POSITION:], _AT_START + 6  # the position is done with
    for j in range(6):
        weights[j] = peek(scratch, inverse + j * WIDTH + column) if column < 6 else 0.0
    for i in range(3 if column >= 6 else 0):
        position, velocity = _integrals(rule, _TO_START, scratch, ACCELERATION + i * TERMS, half)
        for j in range(6):
            at = inverse + j * WIDTH + i
            weights[j] -= peek(scratch, at) * position + peek(scratch, at + 3) * velocity
    for at in range(0, SERIES_SIZE, WIDTH):
        value = load(scratch, ACCELERATION + at) if column >= 6 else splat(0.0)
        for j in range(6):
            value = fma(load(scratch, _SOLUTIONS + j * SERIES_SIZE + at), peek(weights, j), value)
        store(scratch, ACCELERATION + at, value)


@routine
def solve_piece(
    rule: np.ndarray, jacobian: np.ndarray, columns: int, half: float, damping: float,
    tolerance: float, scratch: np.ndarray, series: np.ndarray, end: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """The local solutions' flat ``series`` (columns, 3, TERMS) and ``end`` (6, columns).

    Returns the errors of the transition matrix and of the sensitivities, relative to what a radian
    of the orbit makes of each. ``damping`` is B in the same measure; if it is 0, B is not read.
    """
    radians = abs(half) * math.sqrt(largest_of(jacobian, 0, 3 * SERIES_SIZE))
    error = forced_error = 0.0
    for column in range(6):
        left = _iterate(rule, jacobian, column, half, radians, damping, tolerance, scratch)
        error = max(error, left)
        for at in range(0, SERIES_SIZE, WIDTH):
            store(scratch, _SOLUTIONS + column * SERIES_SIZE + at, load(scratch, ACCELERATION + at))
    _invert_start(rule, half, scratch)
    for column in range(columns):
        if column >= 6:
            left = _iterate(rule, jacobian, column, half, radians, damping, tolerance, scratch)
            forced_error = max(forced_error, left)
        _from_start(rule, column, half, scratch)
        first, tail = column * SERIES_SIZE, 0.0
        for at in range(0, TERMS, WIDTH):
            x, y, z = _product(rule, _TO_SERIES + at * TERMS, 0, TERMS, scratch)
            store(series, first + at, x)
            store(series, first + TERMS + at, y)
            store(series, first + 2 * TERMS + at, z)
        for i in range(3):
            position, velocity = _integrals(rule, _TO_END, series, first + i * TERMS, half)
            if not abs(velocity) < math.inf:
                return math.inf, math.inf
            end[i * columns + column] = (i == column) + (2 * half * (3 + i == column) + position)
            end[(3 + i) * columns + column] = (3 + i == column) + velocity
            last = first + (i + 1) * TERMS - 1
            tail = max(tail, abs(peek(series, last)) + abs(peek(series, last - 1)))
        size = largest_of(scratch, ACCELERATION, SERIES_SIZE) / 2  # of sums of two values
        tail = tail / (size + _UNDERFLOW) * max(radians, damping) / TERMS
        error, forced_error = max(error, tail * (column < 6)), max(forced_error, tail)
    return error, forced_error


@kernel
def solve(
    rule: np.ndarray, jacobians: np.ndarray, halves: np.ndarray, tolerance: float,
    scratch: np.ndarray, series: np.ndarray, ends: np.ndarray, errors: np.ndarray,
) -> None:  # fmt: skip
    """`solve_piece` for the rows of each array."""
    for piece in range(len(halves)):
        jacobian, half = jacobians[piece], halves[piece]
        damping = abs(half) * largest_of(jacobian, 3 * SERIES_SIZE, 3 * SERIES_SIZE)
        errors[piece, 0], errors[piece, 1] = solve_piece(
            rule, jacobian, ends.shape[1] // 6, half, damping, tolerance, scratch, series[piece],
            ends[piece],
        )  # fmt: skip
