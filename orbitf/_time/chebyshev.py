"""Chebyshev fits of slow, costly functions of time, on a grid that no caller can move."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from numpy.polynomial import chebyshev

J2000 = 2451545.0
DAY = 86400.0
_Result = TypeVar("_Result")


class Nodes(tuple[np.ndarray, np.ndarray]):
    """Two-part dates (intervals, nodes): Chebyshev's nodes on intervals of six hours at most.

    They serve wherever dates do. Some functions are quicker for knowing that they come in rising
    rows, and the inputs of one table keep in ``results`` what they have in common.
    """

    lengths: np.ndarray  # of the intervals, in s
    results: dict[Hashable, Any]

    @classmethod
    def on(cls, starts: tuple[np.ndarray, np.ndarray], lengths: np.ndarray, count: int) -> Self:
        offsets = lengths[:, None] * ((nodes_and_transform(count)[0] + 1) / (2 * DAY))
        whole = starts[0].repeat(count).reshape(offsets.shape)
        nodes = cls((whole, starts[1][:, None] + offsets))
        nodes.lengths, nodes.results = lengths, {}
        return nodes


def shared(function: Callable[..., _Result], tt: tuple[Any, Any], *settings: Hashable) -> _Result:
    """``function(tt, *settings)``, computed only once for a table's `Nodes`."""
    if not isinstance(tt, Nodes):
        return function(tt, *settings)
    key = function, *settings
    if (result := tt.results.get(key)) is None:
        result = tt.results[key] = function(tt, *settings)
        for part in result if isinstance(result, tuple) else (result,):
            part.flags.writeable = False
    return result


@cache
def nodes_and_transform(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (−1, 1), and the matrix (terms, nodes) from values there to coefficients."""
    angles = np.pi * (np.arange(terms)[::-1] + 0.5) / terms
    transform = 2 / terms * np.cos(np.outer(np.arange(terms), angles))
    transform[0] /= 2
    return np.cos(angles), transform


@cache
def derivative(terms: int) -> np.ndarray:
    """The matrix from a series to that of its derivative."""
    return np.vstack([chebyshev.chebder(np.eye(terms)), np.zeros(terms)])


def _polynomials(x: np.ndarray, terms: int) -> np.ndarray:
    """Tₖ(x) as (len(x), terms). One number takes the same arithmetic, faster without NumPy."""
    values: list[Any] = [1.0, float(x[0])] if len(x) == 1 else [np.ones_like(x), x]
    twice = 2 * values[1]
    for _ in range(2, terms):
        values.append(twice * values[-1] - values[-2])
    return np.ascontiguousarray(np.array(values).reshape(terms, len(x)).T)


def polynomials_by_doubling(x: np.ndarray, terms: int) -> np.ndarray:
    """Tₖ(x) as (terms, ...), in few NumPy calls: Tₙ₊ₖ = 2 Tₙ Tₖ − Tₙ₋ₖ."""
    values = np.empty((max(terms, 2), *x.shape))
    values[0], values[1], n = 1.0, x, 1
    while (count := min(n, terms - 1 - n)) > 0:
        new = np.multiply(values[1 : count + 1], values[n] + values[n], values[n + 1 :][:count])
        new -= values[n - count : n][::-1]
        n += count
    return values[:terms]


class GridFit:
    """``function(jd1, jd2) -> (n, columns)``, fitted on segments of ``days`` counted from J2000.

    The grid is fixed, so a value does not depend on what else is asked for with it.
    """

    def __init__(
        self, function: Callable[[float, np.ndarray], np.ndarray], days: int, terms: int
    ) -> None:
        self._function, self._days, self._terms = function, days, terms
        self._series = lru_cache(maxsize=1024)(self._fit)
        self._segment = lru_cache(maxsize=1024)(self._with_rates)

    def at(self, tt: tuple[Any, Any]) -> np.ndarray:
        """Values (..., columns)."""
        if not isinstance(tt, Nodes):
            return np.moveaxis(self(*tt), 0, -1)
        whole, fraction, middle = tt[0][:, 0] - J2000, tt[1], tt[1].shape[1] // 2
        first, last = (
            math.floor((whole.item(row) + fraction.item(row, middle)) / self._days)
            for row in (0, -1)
        )
        series = [self._series(index) for index in range(first, last + 1)]
        return self._by_kernel(series, first, whole, fraction)

    def with_rates(self, tt: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """As a call with ``rates``, to rounding: quicker for dates (n,) that leave no long gap."""
        whole = tt[0] - J2000
        days = whole + tt[1]
        first, last = (math.floor(day / self._days) for day in (days.min(), days.max()))
        if last - first > len(days):
            return self(*tt, rates=True)
        series = [self._segment(index).T for index in range(first, last + 1)]
        return self._by_kernel(series, first, whole, tt[1].reshape(-1, 1).copy())[:, 0].T

    def _by_kernel(
        self, series: list[np.ndarray], first: int, whole: np.ndarray, fraction: np.ndarray
    ) -> np.ndarray:
        from orbitf._time.chebyshev_kernel import WIDTH, evaluate

        values = np.empty(fraction.size * series[0].shape[1] + WIDTH)
        flat = np.concatenate([*series, np.zeros(WIDTH)], axis=None)
        evaluate(flat, self._terms, first, self._days, whole, fraction, values)
        return values[:-WIDTH].reshape(*fraction.shape, -1)

    def __call__(self, jd1: Any, jd2: Any, *, rates: bool = False) -> np.ndarray:
        """Values (columns, ...); with ``rates``, followed by as many derivatives per second."""
        whole = jd1 - J2000
        index = np.floor((whole + jd2) / self._days)
        x = ((whole - index * self._days) + jd2) * (2 / self._days) - 1
        if np.ndim(x) == 0:
            return self._evaluate(int(index), np.array([x]), rates)[:, 0]
        index, flat = index.ravel(), x.ravel()
        order = np.argsort(index, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(index[order])) + 1)
        parts = [
            self._evaluate(int(index[rows[0]]) if rows.size else 0, flat[rows], rates)
            for rows in groups
        ]
        values = np.empty((len(parts[0]), flat.size))
        for rows, part in zip(groups, parts, strict=True):
            values[:, rows] = part
        return values.reshape(len(values), *x.shape)

    def _evaluate(self, index: int, x: np.ndarray, rates: bool) -> np.ndarray:
        coefficients = self._segment(index)
        if not rates:
            coefficients = coefficients[: len(coefficients) // 2]
        # einsum sums every row alike; BLAS would round differently for different batch sizes.
        return np.einsum("nk,ck->nc", _polynomials(x, self._terms), coefficients).T

    def _fit(self, index: int) -> np.ndarray:
        nodes, transform = nodes_and_transform(self._terms)
        samples = self._function(J2000 + index * self._days, (nodes + 1) * (self._days / 2))
        # Taking the mean out keeps its rounding out of the high terms, and so out of the rates.
        mean = samples.sum(axis=0) / self._terms
        values = transform @ (samples - mean)
        values[0] += mean
        return values

    def _with_rates(self, index: int) -> np.ndarray:
        values = self._series(index)
        rates = derivative(self._terms) @ values * (2 / (self._days * DAY))
        return np.ascontiguousarray(np.hstack([values, rates]).T)
