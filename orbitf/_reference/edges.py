"""Where a step crosses the edge of a region: the surface, a shadow, a layer of the atmosphere."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyvander

from orbitf._reference.vern9 import Step

Switches = Callable[[np.ndarray, np.ndarray], np.ndarray]  # t (k,), r (k, 3) -> (k, n)

# Nodes of Vern9's own stages, where the Sun and the Earth's axes have just been computed.
_NODES = np.array([0, 0.09702435063878045, 0.25, 0.48375, 0.6590650618730999, 0.9012, 1])
# A grazing pass may enter and leave between two nodes, so the scan is much finer than they are.
_SCAN = np.linspace(0, 1, 257)
_NODES_TO_SCAN = polyvander(_SCAN, 6) @ np.linalg.inv(polyvander(_NODES, 6))
# Quintic Hermite basis: rows are powers of the fraction, columns Δr, h v₀, h v₁, h² a₀, h² a₁.
_HERMITE = np.array(
    [
        [0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0],
        [0, 0, 0, 0.5, 0],
        [10, -6, -4, -1.5, 0.5],
        [-15, 8, 7, 1.5, -1],
        [6, -3, -3, -0.5, 0.5],
    ]
)
_POWERS = np.arange(6)


def first_edge(
    switches: Switches, sides: np.ndarray, t: float, y: np.ndarray, step: Step
) -> tuple[float, int] | None:
    """The fraction of the step at which a switch first leaves its side, and which switch.

    ``sides`` holds ±1: the sign that each switch has had so far.
    """
    h = float(step.h)
    y, increment = y.astype(float), step.increment.astype(float)
    a0, a1 = (slope[3:].astype(float) * (h * h) for slope in step.end_slopes)
    path = _HERMITE @ np.array([increment[:3], h * y[3:], h * (y + increment)[3:], a0, a1])

    def margins(fractions: np.ndarray) -> np.ndarray:
        return sides * switches(t + fractions * h, y[:3] + fractions[:, None] ** _POWERS @ path)

    crossed = _NODES_TO_SCAN[1:] @ margins(_NODES) < 0
    if not crossed.any():
        return None
    for k in np.flatnonzero(crossed.any(axis=1)):
        outside = np.flatnonzero(margins(_SCAN[k + 1 : k + 2])[0] < 0)
        if outside.size:
            return min((_root(margins, int(i), int(k) + 1), int(i)) for i in outside)
    return None


def _root(margins: Callable[[np.ndarray], np.ndarray], which: int, outside: int) -> float:
    from scipy.optimize import brentq

    def margin(fraction: float) -> float:
        return float(margins(np.array([fraction]))[0, which])

    for inside in range(outside - 1, -1, -1):
        if margin(_SCAN[inside]) > 0:
            return float(brentq(margin, _SCAN[inside], _SCAN[outside], xtol=1e-14))
    # The step began on the edge itself. Moving on a little rules out flipping there for ever.
    return 2.0**-40
