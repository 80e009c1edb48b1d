"""One correction of weighted least squares: what it can determine, and what it leaves out.

``design`` is (n, m, 6 + k) and ``misses`` is (n, m), both weighted, for m numbers at each of n
times. The first six columns are the state's, and the others those of the k parameters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from orbitf._errors import InputError

_SINGULAR = 1e9  # correlation alone may widen a standard deviation this much; the rest is rounding
_SIGNIFICANT = 3.0
_HOPELESS = 100.0  # standard deviations of this many plausible sizes
_INDISTINCT = 0.99  # a correlation
_MEDIAN_TO_SIGMA = 1.4826  # for the absolute value of a normal variable
_REWEIGHTINGS = 10


@dataclass(frozen=True)
class Correction:
    """``change`` is to be added to the state and the parameters.

    ``inverse`` is the inverse of the normal matrix, with zeros for what is held. ``held`` maps each
    parameter that stays at its first value to the unknown that it cannot be told from, or to None.
    ``variance`` is that of a weighted miss after the change, and NaN if nothing is left to show it.
    """

    change: np.ndarray
    inverse: np.ndarray
    held: dict[int, int | None]
    variance: float


def correction(
    design: np.ndarray,
    misses: np.ndarray,
    offsets: np.ndarray,
    sizes: np.ndarray,
    least_noise: float,
    held: dict[int, int | None],
) -> Correction:
    """``offsets`` are the parameters less their first values, and ``sizes`` what is plausible."""
    columns, held = design.shape[2], dict(held)
    matrix = design.reshape(-1, columns)
    count = int(matrix[:, :6].any(axis=1).sum())
    lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-100)
    system = np.column_stack([matrix / lengths, misses.ravel() + matrix[:, 6:] @ offsets])
    triangle = np.zeros((columns + 1, columns + 1))
    triangle[: len(system)] = np.linalg.qr(system, mode="r")
    limits = np.append(np.full(6, np.inf), sizes) * lengths
    while True:
        free = [column for column in range(columns) if column not in held]
        left, values, right = np.linalg.svd(triangle[:, free], full_matrices=False)
        root = right.T / np.maximum(values, 1e-16)
        solution = root @ np.where(values > 1e-13, left.T @ triangle[:, -1], 0.0)
        rest = triangle[:, -1] - triangle[:, free] @ solution
        variance = rest @ rest / (count - len(free)) if count > len(free) else math.nan
        widening = np.linalg.norm(root, axis=1)
        sigmas = widening * np.fmax(math.sqrt(variance), least_noise)
        doubt = sigmas / limits[free]
        vague = (doubt > 1) & ((np.abs(solution) < _SIGNIFICANT * sigmas) | (doubt > _HOPELESS))
        vague |= (widening > _SINGULAR) | (count <= len(free))
        vague[:6] = False
        if not vague.any():
            break
        worst = int(np.argmax(np.where(vague, doubt + widening / _SINGULAR, -1.0)))
        correlations = np.abs(root @ root[worst]) / (widening * widening[worst])
        correlations[worst] = 0.0
        # Of two that are alike, a parameter is the more useful to name.
        twin = int(np.argmax(correlations + (np.arange(len(free)) >= 6) * (1 - _INDISTINCT)))
        held[free[worst]] = free[twin] if correlations[twin] > _INDISTINCT else None
    if widening.max() > _SINGULAR:
        raise InputError(
            "The state cannot be determined: many orbits pass through these positions equally "
            "well. Give a longer arc, or velocities with sigma_v."
        )
    change, inverse = np.append(np.zeros(6), -offsets), np.zeros((columns, columns))
    change[free] += solution / lengths[free]
    root /= lengths[free, None]
    inverse[np.ix_(free, free)] = root @ root.T
    return Correction(change, inverse, held, variance)


def inliers(design: np.ndarray, misses: np.ndarray, limit: float, least_noise: float) -> np.ndarray:
    """Which times have no miss beyond ``limit`` standard deviations, once a robust fit is made.

    The fit has Cauchy's weights, and the standard deviation of each axis comes from its median
    miss, so that gross errors hide neither themselves nor smaller ones.
    """
    times, width, columns = design.shape
    if 3 * times < 2 * columns + 3:
        return np.ones(times, bool)
    basis = np.linalg.qr(design.reshape(-1, columns))[0]
    used = np.asarray(design[:, :, :6].any(axis=2))
    weights, scales = np.ones(times), np.full(width, np.inf)
    for _ in range(_REWEIGHTINGS):
        weighted = basis * np.repeat(weights, width)[:, None]
        normal = weighted.T @ basis + 1e-14 * np.eye(columns)
        fitted = basis @ np.linalg.solve(normal, weighted.T @ misses.ravel())
        rest = np.abs(misses - fitted.reshape(times, width))
        medians = [np.median(rest[used[:, i], i]) if used[:, i].any() else 0 for i in range(width)]
        before = scales
        scales = np.multiply(medians, _MEDIAN_TO_SIGMA / math.sqrt(1 - columns / (3 * times)))
        scales = np.maximum(scales, least_noise)
        worst = (rest / scales).max(axis=1)
        if worst.max() < 3 or (np.abs(scales / before - 1) < 0.05).all():
            break
        weights = 1 / (1 + (worst / 3) ** 2)
    return worst <= limit


def isolated(flags: np.ndarray) -> np.ndarray:
    """The flags that stand alone or in pairs."""
    padded = np.pad(flags, 2)
    threes = padded[:-2] & padded[1:-1] & padded[2:]
    return flags & ~(threes[:-2] | threes[1:-1] | threes[2:])
