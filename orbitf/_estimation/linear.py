"""One correction of weighted least squares: what it can determine, and what it leaves out.

``design`` is (n, m, 6 + k) and ``misses`` is (n, m), both weighted, for m numbers at each of n
times. The first six columns are the state's, and the others those of the k parameters. A kind of
measurement with fewer than m numbers has zeros in the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbitf._errors import InputError

_SINGULAR = 1e9  # correlation alone may widen a standard deviation this much; the rest is rounding
_SIGNIFICANT = 3.0
_HOPELESS = 100.0  # standard deviations of this many plausible sizes
_INDISTINCT = 0.99  # a correlation
_MEDIAN_TO_SIGMA = 1.4826  # for the absolute value of a normal variable
_REWEIGHTINGS = 10
_BLOCK_ROWS = 1000
_LEAST_REDUNDANCY = 3.0  # spare numbers, for a kind's residuals to show its noise


class Prior(NamedTuple):
    """Further weighted rows, (p, 6 + k), and their misses (p,)."""

    design: np.ndarray
    misses: np.ndarray


@dataclass(frozen=True)
class Correction:
    """``change`` is to be added to the state and the parameters.

    ``root`` times its transpose is the inverse of the normal matrix, with zeros for what is held.
    ``held`` maps each parameter that stays at its first value to the unknown that it cannot be told
    from, or to None.
    ``variance`` is that of a weighted miss after the change, and NaN if nothing is left to show it.
    """

    change: np.ndarray
    root: np.ndarray
    held: dict[int, int | None]
    variance: float

    @property
    def inverse(self) -> np.ndarray:
        return self.root @ self.root.T

    def damped(self, shifts: np.ndarray, longest: float) -> np.ndarray:
        """The change of Levenberg and Marquardt that makes none of ``shifts @ change`` longer.

        What the data say least about is shortened first.
        """
        left, values, right = np.linalg.svd(shifts @ self.root, full_matrices=False)
        along, change = left.T @ (shifts @ self.change), self.change
        for damping in 1.5 ** np.arange(-8.0, 170.0) / values[0] ** 2:
            if np.abs(shifts @ change).max() <= longest:
                break
            cut = along * damping * values / (1 + damping * values**2)
            change = self.change - self.root @ (right.T @ cut)
        return change


def correction(
    design: np.ndarray,
    misses: np.ndarray,
    offsets: np.ndarray,
    sizes: np.ndarray,
    least_noise: float,
    held: dict[int, int | None],
    prior: Prior | None = None,
) -> Correction:
    """``offsets`` are the parameters less their first values, and ``sizes`` what is plausible."""
    columns, held = design.shape[2], dict(held)
    matrix = design.reshape(-1, columns)
    count = int(matrix[:, :6].any(axis=1).sum())
    if prior is not None:
        matrix, misses = np.vstack([matrix, prior.design]), np.append(misses, prior.misses)
        count += len(prior.misses)
    triangle = _triangle(np.column_stack([matrix, misses.ravel() + matrix[:, 6:] @ offsets]))
    lengths = np.maximum(np.linalg.norm(triangle[:, :-1], axis=0), 1e-100)
    triangle[:, :-1] /= lengths
    held |= {int(column): None for column in np.flatnonzero(lengths <= 1e-100) if column >= 6}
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
            "The state cannot be determined: many orbits agree with these data equally well. Give "
            "a longer arc, more stations, a prior, or velocities with sigma_v."
        )
    change, whole = np.append(np.zeros(6), -offsets), np.zeros((columns, len(free)))
    change[free] += solution / lengths[free]
    whole[free] = root / lengths[free, None]
    return Correction(change, whole, held, variance)


def _triangle(system: np.ndarray) -> np.ndarray:
    """R of a QR decomposition, square.

    Blocks of rows stay in the cache, and lack the columns of other passes and of later intervals.
    """
    if len(system) > 2 * _BLOCK_ROWS and system.shape[1] < _BLOCK_ROWS / 4:
        parts = []
        for block in np.array_split(system, len(system) // _BLOCK_ROWS):
            own = np.asarray(block.any(axis=0))
            parts.append(np.zeros((own.sum(), len(own))))
            parts[-1][:, own] = np.linalg.qr(block[:, own], mode="r")
        system = np.vstack(parts)
    triangle = np.zeros((system.shape[1],) * 2)
    triangle[: len(system)] = np.linalg.qr(system, mode="r")
    return triangle


def inliers(
    design: np.ndarray,
    misses: np.ndarray,
    limit: float,
    least_noise: np.ndarray,
    kinds: np.ndarray,
    trusted: np.ndarray | None = None,
) -> np.ndarray:
    """Which times have no miss beyond ``limit`` standard deviations, once a robust fit is made.

    The fit has Cauchy's weights, and the standard deviation of each axis of each kind comes from
    its median miss, so that gross errors hide neither themselves nor smaller ones. ``kinds`` (n,)
    indexes ``least_noise``.

    The fit starts from the ``trusted`` times, if any are named. One that it then leaves out is
    judged by how well the others predict it: in sparse tracking, that may be not at all.
    """
    times, width, columns = design.shape
    used = np.asarray(design[:, :, :6].any(axis=2))
    if (numbers := min(3 * times, int(used.sum()))) < 2 * columns + 3:
        return np.ones(times, bool)
    matrix = design.reshape(-1, columns)
    system = np.column_stack([matrix, misses.ravel()])
    groups = [
        (kind, axis, own)
        for kind in range(len(least_noise))
        for axis in range(width)
        if (own := used[:, axis] & (kinds == kind)).any()
    ]
    ones = np.ones(times)
    weights = ones if trusted is None else trusted + 1e-12
    scales = np.full((len(least_noise), width), np.inf)
    for _ in range(_REWEIGHTINGS if trusted is None else 2 * _REWEIGHTINGS):
        triangle = _triangle(
            system if weights is ones else system * np.repeat(np.sqrt(weights), width)[:, None]
        )
        lengths = np.maximum(np.linalg.norm(triangle[:, :-1], axis=0), 1e-100)
        root = np.linalg.pinv(triangle[:, :-1] / lengths, 1e-13) / lengths[:, None]
        rest = np.abs(misses - (matrix @ (root @ triangle[:, -1])).reshape(times, width))
        before, scales = scales, np.zeros(scales.shape)
        for kind, axis, own in groups:
            scales[kind, axis] = np.median(rest[own, axis])
        scales *= _MEDIAN_TO_SIGMA / math.sqrt(1 - columns / numbers)
        scales = np.maximum(scales, least_noise[:, None])
        if trusted is not None:
            spread = ((matrix @ root) ** 2).sum(axis=1).reshape(times, width)
            rest /= np.sqrt(1 + spread * (1 - weights[:, None]).clip(0))
        worst = (rest / scales[kinds]).max(axis=1)
        earlier, weights = weights, 1 / (1 + (worst / 3) ** 2)
        settled = trusted is None or np.abs(weights - earlier).max() < 0.01
        if worst.max() < 3 or (settled and (np.abs(scales / before - 1) < 0.05).all()):
            break
    return worst <= limit


def noise_levels(
    design: np.ndarray, misses: np.ndarray, kinds: np.ndarray, step: Correction, count: int
) -> np.ndarray:
    """The RMS noise of each of ``count`` kinds after a step, by Helmert's variance components.

    Each number is redundant by one less its leverage. A kind with few to spare gets 1.
    """
    rest, leverage = misses - design @ step.change, ((design @ step.root) ** 2).sum(axis=(1, 2))
    spare = np.bincount(kinds, design[:, :, :6].any(axis=2).sum(axis=1) - leverage, count)
    squares = np.bincount(kinds, (rest**2).sum(axis=1), count)
    return np.where(spare > _LEAST_REDUNDANCY, np.sqrt(squares / np.maximum(spare, 1.0)), 1.0)


def isolated(flags: np.ndarray) -> np.ndarray:
    """The flags that stand alone or in pairs."""
    padded = np.pad(flags, 2)
    threes = padded[:-2] & padded[1:-1] & padded[2:]
    return flags & ~(threes[:-2] | threes[1:-1] | threes[2:])
