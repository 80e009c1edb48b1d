"""Drag in an atmosphere that lies on the ellipsoid and turns with it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, cross, difference, dot
from orbitf._series.expression import select

# kg/m³. A trial far below the path that its table was made for must not meet air as dense as rock.
DENSITY_CAP = 20.0


def drag(r: Vector, v: Vector, spin: Vector, density: Any, ballistic: float) -> list[Any]:
    """−½ ρ (Cd·A/m) |w| w, with w the velocity through the air. ρ·Cd·A/m is in 1/km."""
    w = difference(v, cross(spin, r))
    braking = -0.5 * ballistic * density * np.sqrt(dot(w, w))
    return [braking * component for component in w]


def exponential_density(
    height: Any, table: Sequence[tuple[float, float]], top_scale_height: float
) -> Any:
    """Density between rows of (height, density): its logarithm is a broken line, with no jump."""
    slopes = [math.log(rho1 / rho0) / (h1 - h0) for (h0, rho0), (h1, rho1) in pairwise(table)]
    slopes.append(-1 / top_scale_height)
    logarithm = math.log(table[0][1]) + slopes[0] * (height - table[0][0])
    for (base, _), (below, above) in zip(table[1:], pairwise(slopes), strict=True):
        rise = height - base
        logarithm = logarithm + (above - below) * select(rise, rise, 0.0)
    return np.exp(logarithm)


def capped_density(logarithm: Any) -> Any:
    """The density that ``uncapped_logarithm`` took. It stays below the cap, with no kink."""
    return 1 / (np.exp(-logarithm) + 1 / DENSITY_CAP)


def uncapped_logarithm(density: np.ndarray) -> np.ndarray:
    return np.log(density / (1 - density / DENSITY_CAP))


def ellipsoid_height(r: Vector, pole: Vector, radius: float, flattening: float) -> Any:
    """Geodetic height, with no singularity at the poles."""
    z2 = dot(r, pole) ** 2
    return ellipsoid_normal(dot(r, r) - z2, z2, radius, flattening)[0]


def ellipsoid_normal(p2: Any, z2: Any, radius: float, flattening: float) -> tuple[Any, Any]:
    """The height and k, from the squares of the distances p from the axis and z from the equator.

    The normal runs along (p, k z), where k = 1/(1 − e² N/(N + h)). The height is stationary in
    that direction, so one correction of k leaves only rounding.
    """
    e2 = flattening * (2 - flattening)
    ratio = radius / np.sqrt(p2 + z2)  # N/(N + h)
    for _ in range(2):
        k = 1 / (1 - e2 * ratio)
        length, support = np.sqrt(p2 + k * k * z2), np.sqrt(p2 + (1 - e2) * k * k * z2)
        height = (p2 + k * z2 - radius * support) / length
        ratio = radius * length / (radius * length + height * support)
    return height, k
