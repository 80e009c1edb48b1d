"""Chebyshev fits of slow, costly functions of time, on a grid that no caller can move."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

J2000 = 2451545.0
DAY = 86400.0


@cache
def nodes_and_transform(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (−1, 1), and the matrix (terms, nodes) from values there to coefficients."""
    angles = np.pi * (np.arange(terms)[::-1] + 0.5) / terms
    transform = 2 / terms * np.cos(np.outer(np.arange(terms), angles))
    transform[0] /= 2
    return np.cos(angles), transform


@cache
def _derivative(terms: int) -> np.ndarray:
    return np.vstack([chebyshev.chebder(np.eye(terms)), np.zeros(terms)])


def _polynomials(x: np.ndarray, terms: int) -> np.ndarray:
    """Tₖ(x) as (len(x), terms). One number takes the same arithmetic, faster without NumPy."""
    values: list[Any] = [1.0, float(x[0])] if len(x) == 1 else [np.ones_like(x), x]
    twice = 2 * values[1]
    for _ in range(2, terms):
        values.append(twice * values[-1] - values[-2])
    return np.ascontiguousarray(np.array(values).reshape(terms, len(x)).T)


class GridFit:
    """``function(jd1, jd2) -> (n, columns)``, fitted on segments of ``days`` counted from J2000.

    The grid is fixed, so a value does not depend on what else is asked for with it.
    """

    def __init__(
        self, function: Callable[[float, np.ndarray], np.ndarray], days: int, terms: int
    ) -> None:
        self._function, self._days, self._terms = function, days, terms
        self._segment = lru_cache(maxsize=1024)(self._fit)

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
        mean = samples.mean(axis=0)
        values = transform @ (samples - mean)
        values[0] += mean
        rates = _derivative(self._terms) @ values * (2 / (self._days * DAY))
        return np.ascontiguousarray(np.hstack([values, rates]).T)
