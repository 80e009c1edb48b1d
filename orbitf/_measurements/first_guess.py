"""A first state from positions alone, good enough for least squares to take over.

Triples of positions near the epoch each give a conic, by Gibbs's method or, if they lie close
together, by Herrick and Gibbs's. A given velocity is one more candidate. The conic that passes
nearest to the other positions wins, so neither an outlier nor a wrong velocity can spoil it.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from orbitf._errors import InputError
from orbitf._formulas.two_body import conic_states

_SPACING = 0.5  # rad of a circular orbit between the points: wide against noise, short against J2
_JUDGES = 9


def first_state(seconds: np.ndarray, states: np.ndarray, mu: float) -> np.ndarray:
    """The state at time zero, from (n, 6) states in inertial axes whose velocities may be NaN."""
    rows = _nearby(seconds, states, mu)
    times, r = seconds[rows], states[rows, :3]
    with np.errstate(all="ignore"):
        middle, velocities = _from_triples(times, r, mu)
        middle = np.concatenate([np.arange(len(rows)), middle])
        velocities = np.concatenate([states[rows, 3:], velocities])
        known = np.isfinite(velocities).all(axis=1)
        middle, velocities = middle[known], velocities[known]
        moved = conic_states(r[middle, None], velocities[:, None], times - times[middle, None], mu)
        misses = np.sort(np.nan_to_num(np.linalg.norm(moved[..., :3] - r, axis=2), nan=np.inf))
        # A conic passes through its own three points, so the score must reach beyond those.
        scores = misses[:, : max(4, len(rows) * 2 // 3)].sum(axis=1)
        if not np.isfinite(scores).any():
            raise InputError(
                "No orbit passes through the first positions. Check their times, units and frame, "
                "or give velocities too."
            )
        best = int(scores.argmin())
        return conic_states(r[middle[best]], velocities[best], -times[middle[best]], mu)


def _nearby(seconds: np.ndarray, states: np.ndarray, mu: float) -> np.ndarray:
    """Up to nine rows at distinct times, within a quarter of a revolution if possible."""
    times, rows = np.unique(seconds, return_index=True)
    nearest = np.argsort(np.abs(times), kind="stable")
    distance = np.median(np.linalg.norm(states[rows[nearest[:_JUDGES]], :3], axis=1))
    reach = abs(times[nearest[0]]) + 3 * _SPACING * math.sqrt(distance**3 / mu)
    near = np.sort(nearest[: max(int((np.abs(times) <= reach).sum()), 7)])
    return rows[near[np.unique(np.linspace(0, len(near) - 1, _JUDGES).round().astype(int))]]


def _from_triples(times: np.ndarray, r: np.ndarray, mu: float) -> tuple[np.ndarray, np.ndarray]:
    """The middle row of each candidate, and the velocity there (Vallado, algorithms 54 and 55)."""
    triples = [t for t in combinations(range(len(times)), 3) if abs(t[0] + t[2] - 2 * t[1]) <= 1]
    i, j, k = np.array(triples, int).reshape(-1, 3).T
    sizes = np.linalg.norm(r, axis=1, keepdims=True)
    (r1, r2, r3), (s1, s2, s3) = (r[i], r[j], r[k]), (sizes[i], sizes[j], sizes[k])
    z12, z23, z31 = np.cross(r1, r2), np.cross(r2, r3), np.cross(r3, r1)
    n, d = s1 * z23 + s2 * z31 + s3 * z12, z12 + z23 + z31
    s = (s2 - s3) * r1 + (s3 - s1) * r2 + (s1 - s2) * r3
    gibbs = np.sqrt(mu / (n * d).sum(axis=1, keepdims=True)) * (np.cross(d, r2) / s2 + s)
    t21, t32, t31 = ((times[b] - times[a])[:, None] for a, b in ((i, j), (j, k), (i, k)))
    close = (
        -t32 * (1 / (t21 * t31) + mu / (12 * s1**3)) * r1
        + (t32 - t21) * (1 / (t21 * t32) + mu / (12 * s2**3)) * r2
        + t21 * (1 / (t32 * t31) + mu / (12 * s3**3)) * r3
    )
    # Gibbs's method knows no times, so over more than a revolution it can have the wrong sense.
    return np.tile(j, 3), np.concatenate([gibbs, -gibbs, close])
