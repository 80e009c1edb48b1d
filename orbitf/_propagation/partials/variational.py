"""Kernels for the variational equations δr″ = A δr + B δv + f, at Chebyshev nodes in time.

A and B are the derivatives of the acceleration by position and velocity, and f that by a parameter.
They are given, so the Picard iteration here costs no evaluation of a force.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._segments.chebyshev import basis, transform
from orbitf._segments.partials import SERIES_SIZE, TERMS, integral_weights
from orbitf._simd.compilation import inlined, kernel, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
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

_ACCELERATION, _POSITION, _VELOCITY, SCRATCH_SIZE = range(0, 4 * SERIES_SIZE, SERIES_SIZE)
_MAX_ITERATIONS = 30  # half a revolution takes 15
_ITERATION_SHARE = 0.01  # of the tolerance: what the iteration leaves has one sign in every piece


class Collocation(NamedTuple):
    nodes: np.ndarray
    to_series: np.ndarray
    once: np.ndarray  # from values at the nodes to their integral from −1
    twice: np.ndarray
    to_end: np.ndarray  # from a series to the same two integrals at x = 1


@cache
def collocation() -> Collocation:
    nodes, to_series = basis(TERMS).nodes, basis(TERMS).to_series
    integrals = to_series.reshape(TERMS, TERMS) @ chebyshev.chebval(
        nodes, chebyshev.chebint(np.eye(TERMS), 2, lbnd=-1)
    )
    twice = np.add(integrals.ravel(), 0, out=aligned(TERMS * TERMS))
    return Collocation(nodes, to_series, basis(TERMS).integral, twice, integral_weights(np.ones(1)))


@inlined
def _integrate(
    matrix: np.ndarray, factor: float, nodes: np.ndarray, to: int, unit: int, ramp: int,
    half: float, scratch: np.ndarray,
) -> None:  # fmt: skip
    """Integrate the acceleration. Component ``unit`` starts at 1, and ``ramp`` at a rate of 1."""
    for i in range(3):
        row = to + i * TERMS
        transform(matrix, runtime_int(TERMS), scratch, _ACCELERATION + i * TERMS, scratch, row)
        for at in range(0, TERMS, WIDTH):
            free = fma(load(nodes, at) + 1.0, half * (i == ramp), 1.0 * (i == unit))
            store(scratch, row + at, fma(load(scratch, row + at), factor, free))


@inlined
def _accelerate(
    jacobian: np.ndarray, column: int, vectors: int, scratch: np.ndarray
) -> tuple[float, float]:
    """Renew the acceleration from δr, and δv if ``vectors`` is 6: its change, and its size."""
    moved, size = splat(0.0), splat(0.0)
    for at in range(0, TERMS, WIDTH):
        for place in range(at, SERIES_SIZE, TERMS):
            value = load(jacobian, column * SERIES_SIZE + place) if column >= 6 else splat(0.0)
            for j in range(vectors):
                slope = load(jacobian, j * SERIES_SIZE + place)
                value = fma(slope, load(scratch, _POSITION + j * TERMS + at), value)
            moved = larger(moved, magnitude(value - load(scratch, _ACCELERATION + place)))
            size = larger(size, magnitude(value))
            store(scratch, _ACCELERATION + place, value)
    return largest(moved), largest(size)


@inlined
def _largest_entry(jacobian: np.ndarray, first_column: int) -> float:
    size = splat(0.0)
    for at in range(first_column * SERIES_SIZE, (first_column + 3) * SERIES_SIZE, WIDTH):
        size = larger(size, magnitude(load(jacobian, at)))
    return largest(size)


@inlined
def _iterate(
    rule: Collocation, jacobian: np.ndarray, column: int, half: float, radians: float,
    damping: float, tolerance: float, scratch: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """Leave one local solution's acceleration in ``scratch``: what it lacks, and its size."""
    unit, ramp = column, column - 3
    for i in range(3):
        for at in range(0, TERMS, WIDTH):
            free = fma(load(rule.nodes, at) + 1.0, half * (i == ramp), 1.0 * (i == unit))
            store(scratch, _ACCELERATION + i * TERMS + at, 0.0)
            store(scratch, _POSITION + i * TERMS + at, free)
            store(scratch, _VELOCITY + i * TERMS + at, 1.0 * (i == ramp))
    left = size = 0.0
    for done in range(_MAX_ITERATIONS):
        moved, size = _accelerate(jacobian, column, 6 if damping else 3, scratch)
        # Picard's corrections fall like the terms of the series of cosh, and of exp.
        left = moved * (radians * radians / (done + 1) ** 2 + 2 * damping / (done + 1))
        if left <= _ITERATION_SHARE * tolerance * size:
            break
        position, velocity = runtime_int(_POSITION), runtime_int(_VELOCITY)
        _integrate(rule.twice, half * half, rule.nodes, position, unit, ramp, half, scratch)
        if moved * damping > 0.1 * _ITERATION_SHARE * tolerance * size:
            _integrate(rule.once, half, rule.nodes, velocity, ramp, unit, 0.0, scratch)
    return left, size


@kernel
def solve(
    rule: Collocation, jacobians: np.ndarray, halves: np.ndarray, tolerance: float,
    scratch: np.ndarray, series: np.ndarray, ends: np.ndarray, errors: np.ndarray,
) -> None:  # fmt: skip
    """Each piece's local solutions: their series, their values at its end, and their error.

    ``jacobians`` and ``series`` are (pieces, columns, 3, TERMS), and ``ends`` is (pieces, 6,
    columns). The error (pieces, 2) is that of the transition matrix and of the sensitivities,
    relative to what a radian of the orbit makes of each.
    """
    columns = ends.shape[2]
    for piece in range(len(halves)):
        jacobian, half = jacobians[piece], halves[piece]
        radians = abs(half) * math.sqrt(_largest_entry(jacobian, runtime_int(0)))
        damping = abs(half) * _largest_entry(jacobian, runtime_int(3))
        errors[piece, 0] = errors[piece, 1] = 0.0
        for column in range(columns):
            left, size = _iterate(
                rule, jacobian, column, half, radians, damping, tolerance, scratch
            )
            tail, unit, ramp = 0.0, column, column - 3
            for i in range(3):
                row = (piece * columns + column) * SERIES_SIZE + i * TERMS
                transform(rule.to_series, runtime_int(TERMS), scratch, i * TERMS, series, row)
                once, twice = splat(0.0), splat(0.0)
                for at in range(0, TERMS, WIDTH):
                    once = fma(load(series, row + at), load(rule.to_end, at), once)
                    twice = fma(load(series, row + at), load(rule.to_end, TERMS + at), twice)
                moved = (2 * (i == ramp) + total(twice) * half) * half
                ends[piece, i, column] = (i == unit) + moved
                ends[piece, 3 + i, column] = (i == ramp) + total(once) * half
                last = row + TERMS - 1
                tail = max(tail, abs(peek(series, last)) + abs(peek(series, last - 1)))
            if size > 0:
                error = max(tail * max(radians, damping) / TERMS, left) / size
                errors[piece, int(column >= 6)] = max(errors[piece, int(column >= 6)], error)


@kernel
def chain(ends: np.ndarray, flows: np.ndarray, spacing: int, matrices: np.ndarray) -> None:
    """From ``matrices[0]``, the partials at the start of each later piece and at the last end.

    Where the forces do not depend on time, the rate of the state is itself a solution. It is also
    the direction in which the partials grow, so an error there would be multiplied by the number of
    revolutions twice over. ``flows`` then holds that rate at every ``spacing`` pieces and at the
    end, with weights that measure a matrix's share of it, and that share is carried exactly.
    The last column of ``matrices`` is room for the rate.
    """
    count, columns = len(ends), ends.shape[2]
    for piece in range(count + 1):
        matrix = matrices[piece]
        if piece:
            for i in range(6):
                for j in range(columns + 1):
                    value = ends[piece - 1, i, j] if 6 <= j < columns else 0.0
                    for k in range(6):
                        value += ends[piece - 1, i, k] * matrices[piece - 1, k, j]
                    matrix[i, j] = value
        if len(flows) and (piece % spacing == 0 or piece == count):
            flow = flows[(piece + spacing - 1) // spacing]
            for j in range(columns if piece else 0):
                share = norm = 0.0
                for k in range(6):
                    share += flow[1, k] * matrix[k, j]
                    norm += flow[1, k] * matrix[k, columns]
                for i in range(6):
                    matrix[i, j] += (flow[0, i] - matrix[i, columns]) * (share / norm)
            for i in range(6):
                matrix[i, columns] = flow[0, i]
