"""Perturbing accelerations, in GCRF and in doubles: km, km/s, km/s², seconds from the epoch."""

from __future__ import annotations

import numpy as np


class Force:
    """A force that is smooth wherever none of its switches changes sign.

    ``sides`` holds the sign that each switch has had during the step. A force picks its formula
    by them and not by the position, so that all stages of a step see one smooth function.
    """

    switch_count = 0

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """(k, switch_count) values, at times (k,) and positions (k, 3)."""
        return np.empty((len(t), 0))
