"""Rows of values at a step's nodes: their integrals, Chebyshev series and quadrature.

The nodes are Gauss's. They fit a series about as well as Chebyshev's, but the integral over the
whole step, which alone carries an error into the next, is exact to twice the degree.

A basis is one flat array: the nodes, the weights of that integral, and four matrices. Two of those
act on a row that has been folded into its even and odd parts, and so have half the size.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from orbitf._simd import pairs
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, aligned, fma, load, peek, splat, store, total
from orbitf._simd.pairs import PAIRS, pair
from orbitf._simd.products import paired_products, products

MOST_NODES = 8 * WIDTH
# The scratch array is rows of values at the nodes. A spare cache line spreads them over the cache.
ROW = MOST_NODES + 8
# Rows are folded at the scratch's start.
ONE_ROW, FOUR_ROWS = (0,), (0, ROW, 2 * ROW, 3 * ROW)
FOLDED_SIZE = 4 * ROW
_WHOLE = MOST_NODES  # after a folded row, its integral from −1 to 1


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """To the last place, or every step would err alike. The leading bits multiply exactly."""
    inverse = np.linalg.inv(matrix)
    high, its_high = (np.rint(part * 2**22) / 2**22 for part in (matrix, inverse))
    rest = (inverse - its_high) @ high + inverse @ (matrix - high)
    return inverse + ((np.eye(len(matrix)) - its_high @ high) - rest) @ inverse


def _basis(nodes: int) -> list[np.ndarray]:
    x, half, degrees = legendre.leggauss(nodes)[0], nodes // 2, np.arange(0, nodes, 2)
    values = chebyshev.chebvander(x, nodes)
    to_weights = _inverse(values[:, :nodes])
    weights = 2 / (1 - degrees * degrees) @ to_weights[::2]
    integral = to_weights.T @ (values @ chebyshev.chebint(np.eye(nodes), lbnd=-1)).T
    near, far = integral[:half, :half], integral[::-1][:half, :half]
    folded = np.stack([near + far, near - far], axis=-1) / 2
    of_even_part = np.outer(weights[:half], [1, 0])
    parts = x, weights, of_even_part, to_weights, to_weights.T[:half], folded, values.T[:nodes]
    return [part.ravel() for part in parts]


@cache
def bases(most_nodes: int) -> np.ndarray:
    """The basis for each number of nodes, one after another."""
    parts = [part for nodes in range(WIDTH, most_nodes + 1, WIDTH) for part in _basis(nodes)]
    return np.concatenate(parts, out=aligned(sum(map(len, parts))))


@inlined
def basis_start(nodes: int) -> int:
    start = 0
    for fewer in range(WIDTH, nodes, WIDTH):
        start += fewer * (3 + 3 * fewer)
    return start


@inlined
def weights_start(nodes: int, k: int) -> int:
    """Of the weights that give the coefficient k."""
    return nodes * (3 + k)


@inlined
def polynomial_start(nodes: int, k: int) -> int:
    """Of Tₖ at the nodes."""
    return weights_start(nodes, 2 * nodes + k)


@inlined
def _fold(basis: np.ndarray, nodes: int, scratch: np.ndarray, source: int, rows: Any) -> None:
    for row in range(0, len(rows) * ROW, ROW):
        first, whole = source + row, splat(0.0)
        for at in range(0, nodes, WIDTH):
            left, right = first + (at >> 1), first + nodes - PAIRS - (at >> 1)
            values = pairs.mirrored(pairs.load_halves(scratch, left, right))
            folded = fma(values, pair(1.0, -1.0), pairs.swapped(values))
            store(scratch, row + at, folded)
            whole = fma(folded, load(basis, 2 * nodes + at), whole)
        scratch[row + _WHOLE] = total(whole)


@routine
def integrate(
    basis: np.ndarray, nodes: int, scratch: np.ndarray, source: int, rows: Any, target: int
) -> None:
    """The integrals from −1 to each node, of ONE_ROW or FOUR_ROWS from ``source``."""
    _fold(basis, nodes, scratch, source, rows)
    matrix = weights_start(nodes, nodes + (nodes >> 1))
    for at in range(0, nodes, WIDTH):
        sums = paired_products(basis, (matrix + at, nodes, nodes >> 1), scratch, rows)
        for i in range(len(rows)):
            values = fma(pairs.swapped(sums[i]), pair(1.0, -1.0), sums[i])
            values = fma(pair(0.0, 1.0), peek(scratch, i * ROW + _WHOLE), values)
            first = target + i * ROW
            left, right = first + (at >> 1), first + nodes - PAIRS - (at >> 1)
            pairs.store_halves(scratch, left, right, pairs.unmirrored(values))


@routine
def to_series(
    basis: np.ndarray, nodes: int, scratch: np.ndarray, source: int, rows: Any, target: np.ndarray
) -> None:
    """The Chebyshev coefficients of ONE_ROW or FOUR_ROWS, each series directly after the last."""
    _fold(basis, nodes, scratch, source, rows)
    for at in range(0, nodes, WIDTH):
        sums = paired_products(
            basis, (weights_start(nodes, nodes) + at, nodes, nodes >> 1), scratch, rows
        )
        for i in range(len(rows)):
            store(target, i * nodes + at, sums[i])


@inlined
def quadrature(basis: np.ndarray, nodes: int, end: float, scratch: np.ndarray, target: int) -> None:
    """The weights of the integral from −1 to ``end``: those of the whole, and then of the rest."""
    for at in range(0, nodes, WIDTH):
        store(scratch, target + at, load(basis, nodes + at))
    if end == 1:
        return
    scratch[0], scratch[1] = end - 1, (end * end - 1) / 2
    before, polynomial = end, 2 * end * end - 1
    for k in range(2, nodes):
        after = 2 * end * polynomial - before
        scratch[k] = ((after - 1) / (k + 1) - (before - 1) / (k - 1)) / 2
        before, polynomial = polynomial, after
    for at in range(0, nodes, WIDTH):
        (rest,) = products(basis, (weights_start(nodes, 0) + at, nodes, nodes), scratch, ONE_ROW)
        store(scratch, target + at, load(scratch, target + at) + rest)
