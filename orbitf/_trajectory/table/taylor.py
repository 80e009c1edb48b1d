"""Motion about an oblate body by Taylor's method, for many short arcs in one call.

The propagators plan, check and record each run, which costs more than a whole arc between two
rows of a table. This keeps nothing, and refuses nothing.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._simd.compilation import kernel, routine

ORDER = 18
WORK_ROWS = 12
_REACH = 1e-16 ** (1 / ORDER)  # of the radius of convergence: the terms left out are rounding
_MOST_STEPS = 100_000  # 3,000 revolutions


@routine
def _product(a: np.ndarray, b: np.ndarray, k: int) -> float:
    total = 0.0
    for j in range(k + 1):
        total += a[j] * b[k - j]
    return total


@routine
def _power(base: np.ndarray, result: np.ndarray, exponent: float, k: int) -> float:
    if k == 0:
        return base[0] ** exponent
    total = 0.0
    for j in range(k):
        total += (exponent * (k - j) - j) * base[k - j] * result[j]
    return total / (k * base[0])


@routine
def _expand(r: np.ndarray, mu: float, oblateness: float, pole: np.ndarray) -> float:
    """Complete the series in the first three rows from their first two terms. Return the step."""
    square, z, z2, cube, fifth = r[3], r[4], r[5], r[6], r[7]
    seventh, inwards, down = r[8], r[9], r[10]
    for k in range(ORDER - 1):
        square[k] = _product(r[0], r[0], k) + _product(r[1], r[1], k) + _product(r[2], r[2], k)
        z[k] = pole[0] * r[0, k] + pole[1] * r[1, k] + pole[2] * r[2, k]
        z2[k] = _product(z, z, k)
        cube[k] = _power(square, cube, -1.5, k)
        fifth[k] = _power(square, fifth, -2.5, k)
        seventh[k] = _power(square, seventh, -3.5, k)
        inwards[k] = mu * cube[k] + oblateness * (fifth[k] - 5 * _product(z2, seventh, k))
        down[k] = 2 * oblateness * _product(z, fifth, k)
        for i in range(3):
            r[i, k + 2] = -(_product(inwards, r[i], k) + down[k] * pole[i]) / ((k + 1) * (k + 2))
    radius = math.inf
    for k in range(ORDER - 1, ORDER + 1):
        size = r[0, k] ** 2 + r[1, k] ** 2 + r[2, k] ** 2
        radius = min(radius, (square[0] / size) ** (0.5 / k))
    return _REACH * radius


@routine
def _evaluate(r: np.ndarray, t: float, state: np.ndarray) -> None:
    for i in range(3):
        value, slope = r[i, ORDER], 0.0
        for k in range(ORDER - 1, -1, -1):
            value, slope = value * t + r[i, k], slope * t + value
        state[i], state[i + 3] = value, slope


@kernel
def follow(
    starts: np.ndarray,
    arcs: np.ndarray,
    seconds: np.ndarray,
    mu: float,
    oblateness: float,
    lowest: float,
    pole: np.ndarray,
    work: np.ndarray,
    states: np.ndarray,
) -> None:
    """Each state is that of ``starts[arc]`` after so many seconds, or NaN below ``lowest``.

    An arc is followed once if its times come together, each way outwards. The steps do not depend
    on the times. ``oblateness`` is 3 μ J2 R² / 2, and ``work`` is (WORK_ROWS, ORDER + 1).
    """
    state = work[WORK_ROWS - 1]
    arc, sign, reached, step, steps = -1, 0.0, 0.0, 0.0, 0
    for n in range(len(seconds)):
        way, far = (1.0 if seconds[n] >= 0 else -1.0), abs(seconds[n])
        if arcs[n] != arc or way != sign or far < reached:
            arc, sign, reached, step, steps = arcs[n], way, 0.0, 0.0, 0
            for i in range(6):
                state[i] = starts[arc, i]
        while steps == 0 or (far > reached + step and steps < _MOST_STEPS):
            if steps:
                _evaluate(work, sign * step, state)
            for i in range(3):
                work[i, 0], work[i, 1] = state[i], state[i + 3]
            reached, steps = reached + step, steps + 1
            step = _expand(work, mu, oblateness, pole)
            if not (math.isfinite(work[0, ORDER]) and work[3, 0] > lowest**2):
                step = math.nan
        _evaluate(work, sign * (far - reached) if far <= reached + step else math.nan, states[n])
