"""The outermost steps of a table of positions, where a polynomial has rows on one side only.

There it magnifies the short waves that a gravity field leaves in a low orbit. Kriging takes the
rows for a polynomial plus waves up to some frequency, and does not. Which frequency, and how well
it does, is learnt a few steps further in, where the polynomials are good.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from orbitf._trajectory.table.newton import TERMS

STEPS = 3  # at each end
_ROWS = 20  # half of them go to the polynomial
_TRIALS = np.arange(4, 12)  # how many steps further in the method is tried
FEWEST_ROWS = 14 + _TRIALS[-1]
MOST_ROWS = _ROWS + _TRIALS[-1]
_BANDS = np.array([1.1, 1.4, 1.7, 2.1])  # rad a step. At 60 s, degree 20 reaches 1.4
_NUGGET = 1e-11  # the variance of the rows' noise, over that of the waves
_SAFETY = 4.0  # times the largest error of the trials
_NODES = -np.cos(np.linspace(0, np.pi, 12)) / 2


def kriged(
    seconds: np.ndarray, r: np.ndarray, inner: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (terms, STEPS, 3) for the first steps of these rows, and their errors.

    The rows run inwards, and so does x. ``inner`` has the position at the middle of such steps.
    """
    count = len(seconds) - _TRIALS[-1]
    rows = _TRIALS[:, None] + np.arange(count)
    middles = (seconds[:-1] + seconds[1:]) / 2
    tried = _predicted(seconds[rows], r[rows], middles[rows[:, :STEPS]], _BANDS)
    misses = np.linalg.norm(tried - inner(rows[:, :STEPS]), axis=-1).max(axis=1)
    best = int(misses[:, 0].argmin())

    times = middles[:STEPS] + _NODES[:, None] * np.diff(seconds[: STEPS + 1])
    found = _predicted(seconds[None, :count], r[None, :count], times.reshape(1, -1), _BANDS[[best]])
    found = found.reshape(len(_NODES), STEPS, 3) - r[:STEPS]
    # The nugget lets the curve miss the rows by a little.
    weight = _NODES[:, None, None] + 0.5
    found -= (1 - weight) * found[0] + weight * (found[-1] - np.diff(r[: STEPS + 1], axis=0))
    coefficients = np.zeros((TERMS, STEPS, 3))
    coefficients[: len(_NODES)] = np.linalg.solve(
        np.vander(_NODES, increasing=True), found.reshape(len(_NODES), -1)
    ).reshape(found.shape)
    coefficients[0] += r[:STEPS]
    return coefficients, _SAFETY * misses[best]


def _predicted(
    seconds: np.ndarray, r: np.ndarray, times: np.ndarray, bands: np.ndarray
) -> np.ndarray:
    """(bands, windows, times, 3) from the rows of each window."""
    count = seconds.shape[1]
    powers, size = count // 2, count + count // 2
    x = (np.hstack([seconds, times]) - seconds[:, :1]) / (seconds[:, -1:] - seconds[:, :1])
    lags = (x[:, :count, None] - x[:, None]) * (count - 1)
    columns = np.empty((len(bands), len(x), size, x.shape[1]))
    columns[:, :, :count] = np.sinc(bands[:, None, None, None] / np.pi * lags)
    columns[:, :, count:] = chebvander(2 * x - 1, powers - 1).swapaxes(1, 2)
    system = np.zeros((*columns.shape[:3], size))
    system[..., :count] = columns[..., :count] + _NUGGET * np.eye(size, count)
    system[..., :count, count:] = columns[..., count:, :count].swapaxes(2, 3)
    weights = np.linalg.solve(system, columns[..., count:])[:, :, :count]
    return r[:, :1] + weights.swapaxes(2, 3) @ (r - r[:, :1])
