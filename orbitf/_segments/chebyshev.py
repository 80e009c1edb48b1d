"""Chebyshev series on [−1, 1] for kernels: from values at nodes, and their first root."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import aligned
from orbitf._solver.fused.circulant import turn


class Basis(NamedTuple):
    """Rising Chebyshev-Gauss nodes. A matrix has a row for each number that it multiplies."""

    nodes: np.ndarray
    to_series: np.ndarray  # from values to coefficients
    integral: np.ndarray  # from values to the integral from −1 to each node


@cache
def basis(terms: int) -> Basis:
    odd = 2 * np.arange(terms)[::-1] + 1
    values = turn(odd[:, None] * np.arange(terms + 1), 4 * terms)[0]  # Tₖ at each node
    to_series = values[:, :terms] * 2 / terms
    to_series[:, 0] /= 2
    integrals = values @ np.polynomial.chebyshev.chebint(np.eye(terms), lbnd=-1)
    parts = (values[:, 1], to_series, to_series @ integrals.T)
    return Basis(*(np.add(part.ravel(), 0, out=aligned(part.size)) for part in parts))


@routine
def value_at(series: np.ndarray, x: float) -> float:
    above = second = 0.0
    for k in range(len(series) - 1, 0, -1):
        above, second = 2 * x * above + (series[k] - second), above
    return x * above + (series[0] - second)


@inlined
def _root_between(series: np.ndarray, a: float, b: float) -> float:
    """By false position, with the Illinois rule."""
    at_a, at_b = value_at(series, a), value_at(series, b)
    for _ in range(60):
        if at_a * at_b >= 0 or abs(b - a) < 4e-16:
            break
        x = b - at_b * (b - a) / (at_b - at_a)
        if abs(x - b) < 2e-16:
            return x
        at_x = value_at(series, x)
        if at_x * at_b < 0:
            a, at_a = b, at_b
        else:
            at_a /= 2
        b, at_b = x, at_x
    return b if abs(at_b) <= abs(at_a) else a


@inlined
def _extremum_between(series: np.ndarray, a: float, b: float) -> float:
    x, h = (a + b) / 2, (b - a) / 2
    for _ in range(4):
        left, right = value_at(series, x - h), value_at(series, x + h)
        bend = left - 2 * value_at(series, x) + right
        vertex = x + h * (left - right) / (2 * bend) if bend != 0 else x
        x = min(max(vertex, a), b)
        if abs(vertex - x) > b - a:  # the series is nearly straight here
            break
        h /= 8
    return x


@routine
def first_root(
    nodes: np.ndarray, values: np.ndarray, series: np.ndarray, low: float, high: float
) -> float:
    """The first change of sign in [low, high], also where it only dips between nodes; else inf."""
    x, here = low, value_at(series, low)
    sign = 1.0 if here > 0 else -1.0
    # At either end the second node stands in for the missing neighbour, to show the curvature.
    x_before, before, here = low, abs(values[1]), sign * here
    for i in range(len(nodes) + 2):
        x_after, after = high, abs(values[len(nodes) - 2])
        if i < len(nodes):
            x_after, after = nodes[i], sign * values[i]
        elif i == len(nodes):
            after = sign * value_at(series, high)
        if after < 0:
            return _root_between(series, x, x_after)
        if here <= before and here <= after and here < max(before, after) - here:
            bottom = _extremum_between(series, x_before, x_after)
            if sign * value_at(series, bottom) < 0:
                return _root_between(series, x_before, bottom)
        x_before, before, x, here = x, here, x_after, after
    return math.inf
