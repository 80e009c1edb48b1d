"""The velocity at the first of a run of positions, for a file that gives none."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._formats.read.reading import Flaw
from orbitf._trajectory.table.arcs import Centre
from orbitf._trajectory.table.interpolation import FINE, RESOLVED, Interpolant

MOST_POSITIONS = 256
_INTERPOLATED_POSITIONS = 12
_HIGHEST_DEGREE = 14
_WORST_KM_S = 1e-3
_GOOD_KM_S = 1e-6  # an interpolation this good is not worth improving
_SIGMAS = 3.0
_SLOPE_OF_ERROR = 4.0  # of a parabola at its end, over its height in the middle


def first_velocity(t: np.ndarray, r: np.ndarray, centre: Centre) -> tuple[np.ndarray, float]:
    """The velocity at t[0] = 0 and its estimated error, from inertial positions (n, 3).

    The polynomial through the positions serves where they are precise, and least squares where
    their rounding or noise would spoil it. Positions that are far apart need an orbit through them.
    """
    v, error, noisy = np.full(3, np.nan), np.inf, False
    states = np.c_[r, np.full_like(r, np.nan)]
    turn = centre.turns(states[:4], np.abs(np.diff(t[:4]))).max(initial=0.0)
    if len(t) >= 4 and turn <= RESOLVED:
        count = min(len(t), _INTERPOLATED_POSITIONS)
        v = _first_slope(t[:count], r[:count])
        error = float(np.linalg.norm(v - _first_slope(t[: count - 1], r[: count - 1])))
        error = error if np.isfinite(error) else np.inf
    if len(t) >= 6 and turn <= RESOLVED and error > _GOOD_KM_S and np.isfinite(np.linalg.norm(r)):
        counts = {min(len(t), 2**power) for power in range(3, MOST_POSITIONS.bit_length())}
        fits = [_least_squares(t[:count], r[:count]) for count in sorted(counts)]
        fitted, fit_error, noisy = min(fits, key=lambda fit: fit[1])
        if fit_error < error / 3 or fit_error <= _WORST_KM_S < error:
            v, error = fitted, fit_error
    if len(t) >= 4 and turn > FINE and error > _GOOD_KM_S:
        v, error = min((v, error), _along_arcs(t, states, centre), key=lambda found: found[1])
    if not error <= _WORST_KM_S:
        apart = f"too few or too far apart ({abs(t[1]):,.6g} s)" if len(t) > 1 else "too few"
        cause = "too coarsely rounded or too noisy" if noisy else apart
        reached = f" (they give {1000 * error:.2g} m/s)" if np.isfinite(error) else ""
        raise Flaw(
            f"the file gives no velocities, and its positions are {cause} to derive one to "
            f"1 m/s{reached}; it can serve as an ephemeris to compare with, or to fit an orbit to"
        )
    return v, error


def _along_arcs(t: np.ndarray, states: np.ndarray, centre: Centre) -> tuple[np.ndarray, float]:
    """An orbit run backwards is an orbit too, so falling times only change the velocity's sign."""
    rows, step = slice(_INTERPOLATED_POSITIONS), abs(t[1])
    motion = Interpolant(np.abs(t[rows]), 0 * t[rows], states[rows], False, centre)
    found = motion.at(np.array([0.0, step / 2]))
    return np.sign(t[1]) * found.states[0, 3:], _SLOPE_OF_ERROR * float(found.error[1]) / step


def _first_slope(t: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The derivative at t[0] of the polynomial through (t, r), in barycentric form."""
    nodes = t / t[-1]
    weights = 1 / (nodes[:, None] - nodes + np.eye(len(nodes))).prod(axis=1)
    return (weights[1:] / weights[0] / -nodes[1:]) @ (r[1:] - r[0]) / t[-1]


def _least_squares(t: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, float, bool]:
    """The first slope at the best degree, its error, and whether noise is what limits it."""
    terms = min(_HIGHEST_DEGREE + 1, len(t) - 2)
    basis, triangle = np.linalg.qr(chebyshev.chebvander(2 * t / t[-1] - 1, terms - 1))
    if not np.abs(np.diag(triangle)).min() > 1e-9:  # times that crowd at a few instants
        return np.full(3, np.nan), np.inf, False
    # The slope of Chebyshev's Tₙ at −1 is (−1)ⁿ⁺¹ n². These are those of the orthonormal basis.
    degrees = np.arange(terms)
    slopes = np.linalg.solve(triangle.T, -((-1.0) ** degrees) * degrees**2 * 2 / t[-1])
    weights = basis.T @ (r - r[0])
    left = ((r - r[0] - basis @ weights) ** 2).sum()
    squares = (weights**2).sum(axis=1)
    residuals = left + np.r_[np.cumsum(squares[:0:-1])[::-1], 0]  # of the fit of each degree
    scatter = np.sqrt(residuals / (len(t) - degrees - 1))
    noise = _SIGMAS * scatter * np.sqrt(np.cumsum(slopes**2))
    # What the next degree would change stands for the terms that are left out.
    errors = noise[:-1] + np.abs(slopes[1:]) * np.sqrt(squares[1:])
    best = 2 + int(errors[2:].argmin())
    v = slopes[: best + 1] @ weights[: best + 1]
    swept = np.linalg.norm(np.diff(r, axis=0), axis=1).max() / np.linalg.norm(r[0])
    return v, float(errors[best]), bool(scatter[-1] > scatter[best] / 3 and swept < 0.2)
