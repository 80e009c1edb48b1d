"""Where each number of a Taylor-Fourier window lies in memory. No other module knows.

A window is Y(φ, x) = y₀ + Σ xʲ (meanⱼ + waveⱼ(φ)), the paper's equation (25), with each wave kept
as its values at the nodes. In units of one vector of lanes, it holds:

- the first three rows of its grid's table, which interpolation needs;
- y₀, with a lane for each variable;
- for each degree j, the means with a lane for each variable, and then each variable's wave.

A row over the nodes takes ``vectors`` vectors. The waves of the highest degree are zero.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, Lanes, fma, load, peek, store
from orbitf._solver.fused.circulant import grids

NODE_ROWS = 3


class Layout(NamedTuple):
    variables: int  # at most WIDTH
    vectors: int


def size(layout: Any, degree: Any) -> Any:
    """How many numbers a window has."""
    variables, vectors = layout
    return WIDTH * (NODE_ROWS * vectors + 1 + (degree + 1) * (1 + variables * vectors))


size_in_kernel = inlined(size)


@inlined
def row_length(layout: Layout) -> int:
    """Of a row over the nodes, such as a wave."""
    return WIDTH * layout.vectors


@inlined
def degree_length(layout: Layout) -> int:
    return WIDTH * (1 + layout.variables * layout.vectors)


@inlined
def start_at(layout: Layout) -> int:
    """Where y₀ begins."""
    return WIDTH * layout.vectors * NODE_ROWS


@inlined
def means_at(layout: Layout, j: int) -> int:
    """Where the numbers of degree j begin, with its means."""
    return start_at(layout) + WIDTH + j * degree_length(layout)


@inlined
def wave_at(layout: Layout, j: int, variable: int) -> int:
    """Where a variable's wave of degree j begins."""
    return means_at(layout, j) + WIDTH + variable * row_length(layout)


@routine
def sum_powers(layout: Layout, window: np.ndarray, degree: int, x: float, to: np.ndarray) -> None:
    """Write the window at x as one of degree 0, without the rows of the grid."""
    first, stride = means_at(layout, 0), degree_length(layout)
    store(to, start_at(layout), load(window, start_at(layout)))
    for at in range(first, first + stride, WIDTH):
        value = load(window, at + degree * stride)
        for j in range(degree - 1, -1, -1):
            value = fma(value, x, load(window, at + j * stride))
        store(to, at, value)


@inlined
def values(layout: Layout, window: np.ndarray, j: int, variable: int, node: int) -> Lanes:
    """Yⱼ at a vector of nodes: step 1, equation (26). y₀ goes in last, to round least."""
    wave = load(window, wave_at(layout, j, variable) + node)
    value = wave + peek(window, means_at(layout, j) + variable)
    return value + peek(window, start_at(layout) + variable) if j == 0 else value


@inlined
def value_at_first_node(layout: Layout, window: np.ndarray, j: int, variable: int) -> float:
    """Yⱼ at φ = 0, without y₀."""
    return peek(window, means_at(layout, j) + variable) + peek(window, wave_at(layout, j, variable))


class Coefficients(NamedTuple):
    """A window as plain arrays, which do not depend on WIDTH."""

    start: np.ndarray  # (variables,)
    means: np.ndarray  # (degree + 1, variables)
    waves: np.ndarray  # (degree, variables, nodes)


def _views(window: np.ndarray, layout: Layout, degree: int) -> tuple[np.ndarray, ...]:
    """The rows over the nodes, y₀, the means and the waves, with their spare lanes."""
    vectors = window[: size(layout, degree)].reshape(-1, WIDTH)
    rows = NODE_ROWS * layout.vectors
    series = vectors[rows + 1 :].reshape(degree + 1, -1, WIDTH)
    waves = series[:degree, 1:].reshape(degree, *layout, WIDTH)
    return vectors[:rows], vectors[rows], series[:, 0], waves


def unpack(window: np.ndarray, layout: Layout, nodes: int, degree: int) -> Coefficients:
    _, start, means, waves = _views(window, layout, degree)
    waves = waves[..., : nodes // layout.vectors].reshape(degree, layout.variables, nodes)
    return Coefficients(start[: layout.variables], means[:, : layout.variables], waves)


def pack(coefficients: Coefficients) -> tuple[Layout, np.ndarray]:
    """The inverse of `unpack`."""
    degree, variables, nodes = coefficients.waves.shape
    grid = grids((nodes,))
    layout = Layout(variables, int(grid.vectors[0]))
    window, lanes = np.zeros(size(layout, degree)), nodes // layout.vectors
    rows, start, means, waves = _views(window, layout, degree)
    rows[:] = grid.tables[: rows.size].reshape(rows.shape)
    start[:variables], means[:, :variables] = coefficients.start, coefficients.means
    waves[..., :lanes] = coefficients.waves.reshape(degree, *layout, lanes)
    return layout, window
