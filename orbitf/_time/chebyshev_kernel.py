"""A `GridFit` at the nodes of a table, where NumPy's calls would cost more than the steps."""

from __future__ import annotations

import numpy as np

from orbitf._simd.compilation import kernel
from orbitf._simd.lanes import WIDTH, fma, load, splat, store


@kernel
def evaluate(
    series: np.ndarray, terms: int, first: int, days: int, whole: np.ndarray, fraction: np.ndarray,
    values: np.ndarray,
) -> None:  # fmt: skip
    """At dates (rows, nodes) from J2000, from the flat series of the segments from ``first`` on.

    A row takes one segment. It can leave it by the minute between UTC and TT, no more. The lanes
    hold the columns, so ``series`` and the flat ``values`` end in a spare vector.
    """
    rows, nodes = fraction.shape
    columns = (len(values) - WIDTH) // fraction.size
    for row in range(rows):
        index = int(np.floor((whole[row] + fraction[row, nodes // 2]) / days))
        start = (index - first) * terms * columns
        for node in range(nodes):
            x = ((whole[row] - index * days) + fraction[row, node]) * (2 / days) - 1
            for column in range(0, columns, WIDTH):
                above, second = splat(0.0), splat(0.0)
                for k in range(terms - 1, 0, -1):
                    term = load(series, start + k * columns + column)
                    above, second = fma(above, 2 * x, term - second), above
                value = fma(above, x, second * -1.0) + load(series, start + column)
                store(values, (row * nodes + node) * columns + column, value)
