"""The probability of a short, straight encounter: a Gaussian over a disc in its plane."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NEGLIGIBLE = 40.0  # in the logarithm of the integrand, under its peak
_TOLERANCE, _MOST_PANELS = 1e-10, 4096
_THINNEST = 1e-9  # of the radius: a standard deviation of zero is taken as this
_GOLDEN = (math.sqrt(5) - 1) / 2


def over_disc(miss: np.ndarray, covariance: np.ndarray, radius: float) -> float:
    """The mass, within ``radius`` of the origin, of a Gaussian about ``miss``.

    Along the long axis of the covariance the integral is an error function. Across it, with
    x = radius sin θ, it is Gauss's rule. Logarithms keep the digits in the farthest tail.
    """
    variances, axes = np.linalg.eigh(covariance)
    narrow, wide = np.sqrt(np.maximum(variances / radius**2, _THINNEST**2))
    x, y = np.abs(miss @ axes) / radius

    def logarithm(angle: np.ndarray) -> np.ndarray:
        chord = np.cos(angle)
        upper, lower = log_ndtr((chord - y) / wide), log_ndtr((-chord - y) / wide)
        if wide > 1e4 * max(1, y / wide):  # the difference would have lost its digits
            along = np.log(chord * math.sqrt(2 / math.pi) / wide) - (y / wide) ** 2 / 2
        else:
            along = upper + np.log(np.maximum(-np.expm1(lower - upper), 1e-300))
        return along + np.log(chord) - ((np.sin(angle) - x) / narrow) ** 2 / 2

    # The integrand has one peak, which may be narrow. Close in on it.
    low, high = -math.pi / 2, math.pi / 2
    while True:
        angles = np.linspace(low, high, 65)
        values = logarithm(angles)
        (kept,) = (values >= values.max() - _NEGLIGIBLE).nonzero()
        low, high = angles[max(kept[0] - 1, 0)], angles[min(kept[-1] + 1, 64)]
        if len(kept) > 16 or high - low < 1e-13:
            break
    peak, total, panels = values.max(), math.inf, 1
    if peak < -800:
        return 0.0
    while panels <= _MOST_PANELS:
        half = (high - low) / panels / 2
        angles = low + half * (2 * np.arange(panels)[:, None] + 1 + _NODES)
        earlier, total = total, half * float((np.exp(logarithm(angles) - peak) @ _WEIGHTS).sum())
        if abs(total - earlier) <= _TOLERANCE * total:
            break
        panels *= 2
    return min(float(math.exp(peak) * total / (narrow * math.sqrt(math.tau))), 1.0)


def greatest_by_scaling(
    miss: np.ndarray, covariance: np.ndarray, radius: float
) -> tuple[float, float]:
    """The greatest probability of any multiple of the covariance, and the factor on its sigmas."""
    if np.linalg.norm(miss) <= radius:
        return 1.0, 0.0
    variances, axes = np.linalg.eigh(covariance)
    sigmas = np.sqrt(np.maximum(variances, (_THINNEST * radius) ** 2))
    # The best factor lies between those that suit the nearest and the farthest point of the disc.
    least = (np.linalg.norm(miss) - radius) / sigmas[1] / 2
    most = float(np.linalg.norm((np.abs(miss @ axes) + radius) / sigmas))
    outside = np.linalg.norm(np.maximum(np.abs(miss @ axes) - radius, 0) / sigmas) / 2
    return _greatest(
        lambda factor: over_disc(miss, factor**2 * covariance, radius), max(least, outside), most
    )


def greatest_of_any(distance: float, radius: float) -> float:
    """The greatest probability of any covariance (Alfano, 2005): about 0.48 radius / distance."""
    if distance <= radius:
        return 1.0
    sigma = math.sqrt(distance * radius / math.atanh(radius / distance))
    return float(ndtr((radius - distance) / sigma) - ndtr((-radius - distance) / sigma))


def greatest_with_unknown(miss: np.ndarray, known: np.ndarray, radius: float) -> float:
    """The greatest probability when any covariance may be added to the one that is ``known``.

    The worst addition lies along the miss (Frisbee, 2015).
    """
    distance = float(np.linalg.norm(miss))
    if distance <= radius:
        return over_disc(miss, known, radius)
    line = np.outer(miss, miss) / distance**2
    best, _ = _greatest(
        lambda sigma: over_disc(miss, known + sigma**2 * line, radius),
        (distance - radius) / 10,
        distance + radius,
    )
    return max(best, over_disc(miss, known, radius))


def _greatest(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The one peak between two positive numbers, by golden sections. Zeros lie to its left."""
    low, high = math.log(low), math.log(high)
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = function(math.exp(left)), function(math.exp(right))
    while high - low > 2e-3:
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = function(math.exp(left))
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = function(math.exp(right))
    return max((at_left, math.exp(left)), (at_right, math.exp(right)))
