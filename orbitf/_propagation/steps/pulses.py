"""Where steps must end so that they see a short pulse in a user's formula."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebval

from orbitf._propagation.dynamics import Tables
from orbitf._segments.closed_form import ClosedForm
from orbitf._series.bounds import Bounds, SteepParts
from orbitf._series.tracing import Node

_INTERVALS_PER_STEP = 8  # a step under a user's formula has at least 32 nodes
_INTERVALS_PER_STOP = 4  # so that the steps between the stops pass with room to spare
_SHORTEST_S = 0.02  # what is still steep over less is a jump or a pole, which steps find themselves
_MOST_INTERVALS = 1 << 18


def stops_for_pulses(
    steep: SteepParts, parameters: np.ndarray, path: ClosedForm, tables: Tables
) -> np.ndarray:
    """Rising times, around whatever the steps of ``path`` were too long to resolve."""
    shares = np.linspace(0, 1, _INTERVALS_PER_STEP + 1)
    edges = path.bounds[:-1, None] + np.diff(path.bounds)[:, None] * shares
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    peaks: dict[Node, float] = {}
    leaves, parent = [np.empty((0, 2))], np.empty((0, 2))
    while len(starts) and len(starts) < _MOST_INTERVALS:
        state = _state_bounds(path, starts, stops) if steep.needs_state else []
        columns = [_column_bounds(tables, column, starts, stops) for column in steep.columns]
        coarse = steep.unresolved((starts, stops), state, columns, parameters, peaks)
        coarse &= stops - starts > _SHORTEST_S
        leaves.append(parent[~coarse.reshape(2, -1).any(axis=0)] if len(parent) else parent)
        parent = np.column_stack([starts[coarse], stops[coarse]])
        middles = parent.mean(axis=1)
        starts, stops = np.r_[parent[:, 0], middles], np.r_[middles, parent[:, 1]]
    ends = np.concatenate(leaves)
    if not len(ends):
        return np.empty(0)
    ends = ends[np.argsort(ends[:, 0])]
    # A few intervals that touch share a step, unless their lengths differ much.
    lengths = np.diff(ends)[:, 0]
    joins = (ends[1:, 0] == ends[:-1, 1]) & (np.abs(np.diff(np.log2(lengths))) < 0.5)
    joins[_INTERVALS_PER_STOP // 2 :: _INTERVALS_PER_STOP // 2] = False
    return np.unique(np.r_[ends[np.r_[True, ~joins], 0], ends[np.r_[~joins, True], 1]])


def _column_bounds(tables: Tables, column: int, starts: np.ndarray, stops: np.ndarray) -> Bounds:
    """A tabulated input is smooth, so it leaves the chord by little more than in the middle."""
    first, table = next(t for t in tables[::-1] if 0 <= column - t[0] < t[1].coefficients.shape[1])
    times = np.array([starts, (starts + stops) / 2, stops])
    index = np.searchsorted(table.breaks[1:-1], times)
    x = 2 * (times - table.breaks[index]) / np.diff(table.breaks)[index] - 1
    series = np.moveaxis(table.coefficients[index, column - first], -1, 0)
    values = chebval(x, series, tensor=False)
    margin = np.abs(values[0] - 2 * values[1] + values[2])
    return values.min(axis=0) - margin, values.max(axis=0) + margin


def _state_bounds(path: ClosedForm, starts: np.ndarray, stops: np.ndarray) -> list[Bounds]:
    """Between its ends a vector that turns leaves the chord by about the chord² over 8 lengths."""
    first, last = (path.states(times, None, False).reshape(-1, 2, 3) for times in (starts, stops))
    margin = ((last - first) ** 2).sum(axis=2) / (4 * np.linalg.norm(first, axis=2))
    low, high = (
        np.minimum(first, last) - margin[..., None],
        np.maximum(first, last) + margin[..., None],
    )
    return list(zip(low.reshape(-1, 6).T, high.reshape(-1, 6).T, strict=True))
