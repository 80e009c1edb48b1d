"""Whether steps pass inside a second body, which its force takes for a point."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from orbitf._ks.mapping import to_space
from orbitf._segments.records import ARC_TIME

# The body's own pull keeps the steps that touch it about as short as its radius.
_SAMPLES = np.linspace(-1, 1, 129)
_REACH_IN_RADII = 20


class Obstacle(NamedTuple):
    name: str
    radius: float
    least_distance: float  # from the centre of motion
    position: Callable[[np.ndarray], np.ndarray]  # (..., 3), at seconds from the epoch

    def entry(self, arcs: np.ndarray, numbers: np.ndarray) -> float | None:
        """About the first time at which the arcs are inside it."""
        reach = _REACH_IN_RADII * self.radius
        arcs = arcs[arcs["size"] ** 2 > self.least_distance - reach]
        if not len(arcs):
            return None
        near = self._distances(arcs, numbers, _SAMPLES[:1])[1][:, 0] < reach
        times, distances = self._distances(arcs[near], numbers, _SAMPLES)
        inside = times[distances < self.radius]
        return float(inside[0]) if inside.size else None

    def _distances(
        self, arcs: np.ndarray, numbers: np.ndarray, samples: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times and distances, each (arcs, samples)."""
        terms, k = arcs["degree"][:, None] + 1, np.arange(arcs["degree"].max(initial=0) + 1)
        starts = arcs["offset"][:, None] + terms * np.arange(ARC_TIME + 1)[:, None, None]
        series = numbers[starts + np.minimum(k, terms - 1)] * (k < terms)
        values = series @ chebvander(samples, k[-1]).T
        u, times = list(values[:4]), arcs["origin"][:, None] + values[ARC_TIME]
        gaps = np.stack(to_space(u, u), axis=-1) - self.position(times)
        return times, np.linalg.norm(gaps, axis=-1)
