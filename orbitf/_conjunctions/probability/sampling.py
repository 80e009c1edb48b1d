"""Monte Carlo: pairs of orbits are drawn in equinoctial elements, and each pair is followed."""

from __future__ import annotations

import math

import numpy as np

from orbitf._conjunctions.probability.kepler import Clouds, fill_elements, state_of
from orbitf._simd.compilation import kernel, routine

_SETTLED = 1e-3  # of the radius: a last step along a straight line that is shorter than this


@routine
def _apart(clouds: Clouds, elements: np.ndarray, t: float) -> tuple[float, float, float, float]:
    """Of the relative motion: r·r, r·v, v·v and r·a."""
    one, two = state_of(clouds, 0, elements[0], t), state_of(clouds, 1, elements[1], t)
    r1, r2 = one[0] ** 2 + one[1] ** 2 + one[2] ** 2, two[0] ** 2 + two[1] ** 2 + two[2] ** 2
    pull_1, pull_2 = clouds.mu / (r1 * math.sqrt(r1)), clouds.mu / (r2 * math.sqrt(r2))
    rr = rv = vv = ra = 0.0
    for k in range(3):
        r, v = two[k] - one[k], two[3 + k] - one[3 + k]
        rr, rv, vv = rr + r * r, rv + r * v, vv + v * v
        ra += r * (pull_1 * one[k] - pull_2 * two[k])
    return rr, rv, vv, ra


@routine
def _touches(clouds: Clouds, elements: np.ndarray, radius: float, low: float, high: float) -> bool:
    """Whether the one closest approach between two times is within the radius."""
    t = 0.0 if low < 0 < high else (low + high) / 2
    for _ in range(60):
        rr, rv, vv, ra = _apart(clouds, elements, t)
        step = -rv / (vv + ra)
        if rr < radius * radius or not abs(step) * math.sqrt(vv) > _SETTLED * radius:
            return rr + min(rv * step, 0.0) < radius * radius
        low, high = (low, t) if rv > 0 else (t, high)
        t = t + step if low < t + step < high else (low + high) / 2
    return False


@kernel
def count_hits(
    clouds: Clouds, draws: np.ndarray, radius: float, times: np.ndarray, elements: np.ndarray
) -> int:
    """How many of ``draws`` (n, 2, 6) come within the radius, between the ends of ``times``.

    No two closest approaches lie between the same two times. With only two times, there is one.
    """
    hits = 0
    for draw in range(len(draws)):
        for j in range(2):
            fill_elements(clouds, j, draws[draw, j], elements[j])
        if len(times) == 2:
            hits += _touches(clouds, elements, radius, times[0], times[1])
            continue
        before = 1.0
        for k in range(len(times)):
            rr, rv, _, _ = _apart(clouds, elements, times[k])
            if rr < radius * radius or (
                before < 0 <= rv and _touches(clouds, elements, radius, times[k - 1], times[k])
            ):
                hits += 1
                break
            before = rv
    return hits
