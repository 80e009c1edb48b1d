"""A frequency and axes that follow the secular motion, so that windows have less to expand.

A window ends where the Taylor series of a slow rotation gives out. The equations stay exact for
any ω, if G takes up (h / 2 − ω²) u, and in axes that turn about the pole at any rate. First-order
theory of J₂ picks the two so that the node stands still, and the short-period terms nearly so.
In low orbit that makes windows up to three times as long.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks.equations import J2, MU, RADIUS
from orbitf._ks.kernel_mapping import dot
from orbitf._segments.evaluation import four_from
from orbitf._segments.records import ALPHA, BETA
from orbitf._simd.compilation import routine

_STRONGEST = 0.1  # beyond this first-order theory is no guide


@routine
def follow_secular_motion(field: np.ndarray, y: np.ndarray, integrator: Any) -> None:
    """Set the integrator's detuning and turn rate, from y = (u, u′)."""
    u, u_prime = four_from(y, ALPHA), four_from(y, BETA)
    radial = dot(u, u_prime)
    momentum_squared = 4 * (dot(u, u) * dot(u_prime, u_prime) - radial * radial)
    p = momentum_squared / field[MU]
    strength = field[J2] * (field[RADIUS] / p) ** 2.0 if len(field) > J2 else 0.0
    integrator.detuning = integrator.turn_rate = 0.0
    if not (p > 0 and abs(strength) < _STRONGEST):
        return
    cosine = integrator.polar_momentum / math.sqrt(momentum_squared)
    roundness_squared = min(1.0, 2 * integrator.energy * p / field[MU])  # 1 − e²
    # Rates relative to the mean motion; the anomaly's is in fictitious time.
    anomaly = -strength * math.sqrt(roundness_squared) * (3 * cosine * cosine - 1) / 4
    apsis = 0.75 * strength * (5 * cosine * cosine - 1)
    node = -1.5 * strength * cosine
    # The short-period terms go with the latitude on a circle, and with the anomaly on an ellipse.
    # On the equator the axes can follow the apsides instead. The blend affects only the speed.
    # Its numbers were set by trial; validation/speed/window_constants.py times rates near these.
    latitude_share = 0.9 * (1 - (1 - roundness_squared) ** 0.2) * (1 - 0.35 * cosine**8.0)
    integrator.detuning = -integrator.energy * (anomaly + latitude_share * apsis)
    integrator.turn_rate = node + 0.4 * cosine**9.0 * apsis
