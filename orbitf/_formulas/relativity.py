"""General relativity near the Earth (IERS Conventions 2010, equation 10.12, with β = γ = 1)."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, cross, dot


def schwarzschild(r: Vector, v: Vector, mu: float, c: float) -> list[Any]:
    """The Earth's mass: μ ((4μ/r − v²) r + 4 (r·v) v) / (c² r³)."""
    inverse = 1 / np.sqrt(dot(r, r))
    size = mu / c**2 * inverse**3
    along_r, along_v = size * (4 * mu * inverse - dot(v, v)), 4 * size * dot(r, v)
    return [along_r * r[i] + along_v * v[i] for i in range(3)]


def lense_thirring(r: Vector, v: Vector, momentum: Vector, mu: float, c: float) -> list[Any]:
    """Its rotation: 2μ (3 (r·J) r × v / r² + v × J) / (c² r³), with J per unit of mass."""
    inverse = 1 / np.sqrt(dot(r, r))
    size, latitude_term = 2 * mu / c**2 * inverse**3, 3 * dot(r, momentum) * inverse**2
    return cross([size * (latitude_term * r[i] - momentum[i]) for i in range(3)], v)


def de_sitter(v: Vector, precession: Vector) -> list[Any]:
    """Its motion about the Sun: the Coriolis term 2 Ω × v of the geodesic precession Ω."""
    return [2 * component for component in cross(precession, v)]
