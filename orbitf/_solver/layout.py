"""Where each number of a Taylor-Fourier window lies in memory. No other module knows.

A window is Y(φ, x) = y₀ + Σ xʲ (meanⱼ + waveⱼ(φ)), with each wave kept as its values at the nodes.
In units of one vector of lanes, it holds:

- three rows over the nodes: cos(φ / 2), sin(φ / 2) and alternating signs, for interpolation;
- y₀, with a lane for each variable;
- for each degree j, the means with a lane for each variable, and then each variable's wave.

A row over the nodes takes ``vectors`` vectors. The waves of the highest degree are zero.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import WIDTH
from orbitf._solver.circulant import grids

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
def row_at(layout: Layout, row: int) -> int:
    """Where a row over the nodes begins."""
    return WIDTH * layout.vectors * row


@inlined
def start_at(layout: Layout) -> int:
    """Where y₀ begins."""
    return WIDTH * layout.vectors * NODE_ROWS


@inlined
def means_at(layout: Layout, j: int) -> int:
    """Where the numbers of degree j begin, with its means."""
    return start_at(layout) + WIDTH * (1 + j * (1 + layout.variables * layout.vectors))


@inlined
def wave_at(layout: Layout, j: int, variable: int) -> int:
    """Where a variable's wave of degree j begins."""
    return means_at(layout, j) + WIDTH * (1 + variable * layout.vectors)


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
    rows.flat = grid.tables[: rows.size]
    start[:variables], means[:, :variables] = coefficients.start, coefficients.means
    waves[..., :lanes] = coefficients.waves.reshape(degree, *layout, lanes)
    return layout, window
