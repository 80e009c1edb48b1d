"""The paper's steps 3, 4 and 1 (interpolate, integrate, evaluate) as one operator on node values.

The antiderivative of a trigonometric interpolant is a circulant matrix. With the nodes in m
vectors it is block circulant: a real DFT across the vectors leaves one small dense block for each
frequency. That is whole-vector work with no shuffles, for any even number of nodes.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, aligned, fma, load, peek, splat, store

# Rows of a grid's table, one value per lane. A node's angle ψ runs over [0, 2π).
HALF_COSINE, HALF_SINE, ALTERNATING, IN_USE, FIRST_PROBE = range(5)
PROBED_MODES = 2  # the highest below the Nyquist mode, each with a cosine row and a sine row
_ROWS = FIRST_PROBE + 2 * PROBED_MODES
_BLOCK = WIDTH * WIDTH


class Grids(NamedTuple):
    """The tables of several node counts, in rising order."""

    nodes: np.ndarray
    vectors: np.ndarray
    offsets: np.ndarray
    tables: np.ndarray


@lru_cache(maxsize=8)
def grids(node_counts: tuple[int, ...]) -> Grids:
    parts = [_table(nodes) for nodes in node_counts]
    tables = aligned(sum(len(part) for part in parts))
    np.concatenate(parts, out=tables)
    return Grids(
        np.array(node_counts, np.int64),
        np.array([nodes // _lanes_used(nodes) for nodes in node_counts], np.int64),
        np.cumsum([0] + [len(part) for part in parts[:-1]], dtype=np.int64),
        tables,
    )


def _lanes_used(nodes: int) -> int:
    return max(lanes for lanes in range(1, WIDTH + 1) if nodes % lanes == 0)


def turn(numerator: np.ndarray, denominator: int) -> tuple[np.ndarray, np.ndarray]:
    """Cosine and sine of 2π numerator / denominator, reduced in integers to the first octant."""
    quarter = (8 * numerator + denominator) // (2 * denominator)
    angle = np.pi / 2 * ((4 * numerator - quarter * denominator) / denominator)
    cosine, sine = np.cos(angle), np.sin(angle)
    cycle = [cosine, sine, -cosine, -sine]
    return np.choose(-quarter % 4, cycle), np.choose((1 - quarter) % 4, cycle)


def _table(nodes: int) -> np.ndarray:
    """Rows, then the blocks, the forward DFT and the backward DFT."""
    lanes = _lanes_used(nodes)
    vectors = nodes // lanes
    lane, vector = np.arange(WIDTH), np.arange(vectors)
    used = lane < lanes
    node = vector[:, None] * lanes + np.minimum(lane, lanes - 1)  # spare lanes repeat a node
    rows = [*turn(node, 2 * nodes), used * (-1.0) ** node, used + 0.0 * node]
    for below in range(1, PROBED_MODES + 1):
        rows += [2 * used * part / nodes for part in turn(node * (nodes // 2 - below), nodes)]

    mode = np.arange(1, nodes // 2)
    column = np.fft.irfft(np.concatenate([[0], -1j / mode, [0]]), nodes)
    column = (column - np.roll(column[::-1], 1)) / 2  # exactly odd, as the operator is
    blocks = np.fft.rfft(used[:, None] * column[node[:, None, :] - lane[:, None] % lanes], axis=0)
    real = [0] if vectors % 2 else [0, vectors // 2]
    forward = [turn(vector * f, vectors)[0] for f in real]
    matrices = [blocks[f].real for f in real]
    for f in range(1, (vectors + 1) // 2):
        forward += turn(-vector * f, vectors)
        matrices += [blocks[f].real, blocks[f].imag]
    backward = np.transpose(forward) * np.where(vector < len(real), 1, 2) / vectors
    table = np.concatenate([np.ravel(part) for part in (rows, matrices, forward, backward)])
    return np.pad(table, (0, -len(table) % WIDTH))


@inlined
def _across_vectors(
    tables: np.ndarray, matrix: int, m: int, count: int, scratch: np.ndarray, old: int, new: int
) -> None:
    for start in range(0, count * m * WIDTH, m * WIDTH):
        for i in range(m):
            value = splat(0.0)
            for k in range(m):
                weight = peek(tables, matrix + i * m + k)
                value = fma(load(scratch, old + start + k * WIDTH), weight, value)
            store(scratch, new + start + i * WIDTH, value)


@inlined
def _within_vectors(
    tables: np.ndarray, blocks: int, m: int, count: int, scratch: np.ndarray, old: int, new: int
) -> None:
    real_rows = 2 - (m & 1)
    for i in range(real_rows):
        for at in range(i * WIDTH, count * m * WIDTH, m * WIDTH):
            even, odd = splat(0.0), splat(0.0)  # two chains hide the latency of each addition
            for lane in range(0, WIDTH, 2):
                row = blocks + i * _BLOCK + lane * WIDTH
                even = fma(load(tables, row), peek(scratch, old + at + lane), even)
                odd = fma(load(tables, row + WIDTH), peek(scratch, old + at + lane + 1), odd)
            store(scratch, new + at, even + odd)
    for i in range(real_rows, m, 2):
        for at in range(i * WIDTH, count * m * WIDTH, m * WIDTH):
            real, imaginary = splat(0.0), splat(0.0)  # of (a + ib)(c + id)
            for lane in range(WIDTH):
                row = blocks + i * _BLOCK + lane * WIDTH
                a, b = load(tables, row), load(tables, row + _BLOCK)
                c, d = peek(scratch, old + at + lane), peek(scratch, old + at + WIDTH + lane)
                real, imaginary = fma(b, -d, fma(a, c, real)), fma(b, c, fma(a, d, imaginary))
            store(scratch, new + at, real)
            store(scratch, new + at + WIDTH, imaginary)


@routine
def antiderivative(tables: np.ndarray, m: int, count: int, scratch: np.ndarray) -> None:
    """Integrate ``count`` functions at the start of ``scratch`` in ψ, to zero mean.

    ``tables`` starts with the grid's own table. The results follow the functions in ``scratch``.
    """
    blocks = _ROWS * m * WIDTH
    forward = blocks + m * _BLOCK
    first, second = 0, count * m * WIDTH
    if m == 1:
        _within_vectors(tables, blocks, m, count, scratch, first, second)
        return
    _across_vectors(tables, forward, m, count, scratch, first, second)
    _within_vectors(tables, blocks, m, count, scratch, second, first)
    _across_vectors(tables, forward + m * m, m, count, scratch, first, second)
