"""Where in an interval a density and its gradient are sampled, and how samples become series."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from orbitf._segments.closed_form import ClosedForm
from orbitf._time.chebyshev import nodes_and_transform

_MORE_TERMS = 10  # beyond the highest frequency of a series in stretched nodes


class Rule(NamedTuple):
    """The matrices multiply a row from the right."""

    nodes: np.ndarray  # in (−1, 1)
    sparse: np.ndarray  # the places of those at which the gradient is sampled too
    to_own_series: np.ndarray  # from values to the series whose last terms show the misfit
    to_series: np.ndarray  # and to the table's
    sparse_to_series: np.ndarray
    to_values: np.ndarray  # from the table's series to the values at the nodes


@cache
def rule(samples: int, gradients: int, stretch: float = 0.0) -> Rule:
    """Chebyshev's nodes, or those moved towards even spacing by a ``stretch`` below 1.

    The density along an orbit waves alike throughout an interval, so nodes that crowd at its ends
    are wasted. The map of Kosloff and Tal-Ezer (1993), x = arcsin(α y) / arcsin α, resolves up to
    π/2 times as many waves, though never to rounding.
    """
    nodes, transform = nodes_and_transform(samples)
    to_series, terms = transform.T, samples
    if stretch:
        angle = math.asin(stretch)
        terms = math.ceil(samples * angle / stretch) + _MORE_TERMS
        x, of_table = nodes_and_transform(terms)
        to_series = to_series @ polynomials(np.sin(angle * x) / stretch, samples) @ of_table.T
        nodes = np.arcsin(stretch * nodes) / angle
    sparse = (2 * np.arange(gradients) + 1) * samples // (2 * gradients)
    to_values = polynomials(nodes, terms)
    sparse_to_series = np.linalg.inv(to_values[:gradients, sparse])
    return Rule(nodes, sparse, transform.T, to_series, sparse_to_series, to_values)


def polynomials(x: np.ndarray, terms: int) -> np.ndarray:
    """Tₖ(x), as (terms, len(x))."""
    return np.cos(np.outer(np.arange(terms), np.arccos(x)))


def times_at(nodes: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """(intervals, nodes)."""
    return start[:, None] + (stop - start)[:, None] * ((nodes + 1) / 2)


def positions_at(path: ClosedForm, times: np.ndarray) -> np.ndarray:
    return path.sparse_states(times.ravel())[:, :3].reshape(*times.shape, 3)


def with_ends(grid: np.ndarray, first: float, last: float) -> np.ndarray:
    """A point of the grid within rounding of an end is that end."""
    return np.concatenate([[first], grid[(grid > first + 1e-5) & (grid < last - 1e-5)], [last]])
