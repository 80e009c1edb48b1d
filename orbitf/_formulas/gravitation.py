"""The pull of a distant point mass, its tide, and general relativity.

Relativity follows equation 10.12 of the IERS Conventions (2010), with β = γ = 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, cross, difference, dot
from orbitf._series.expression import select


def third_body(r: Vector, body: Vector, mu: float, radius: float = 0.0) -> list[Any]:
    """μ (d/|d|³ − s/|s|³), with s the body's position and d = s − r.

    The two terms nearly cancel. Battin's form has no such difference: with q = |d|²/|s|² − 1,
    it is −μ (r + f s)/|d|³, where f = (1 + q)^(3/2) − 1 = q (3 + 3q + q²)/(1 + (1 + q)^(3/2)).
    Within a ``radius`` the pull stays finite, so that a step can end at that surface.
    """
    d = difference(body, r)
    d2, s2 = dot(d, d), dot(body, body)
    q = (dot(r, r) - 2 * dot(r, body)) / s2
    d3, s3 = d2 * np.sqrt(d2), s2 * np.sqrt(s2)
    f = q * (3 + 3 * q + q * q) * s3 / (s3 + d3)
    pull = -mu / (select(d2 - radius**2, d3, radius**3) if radius else d3)
    return [pull * (r[i] + f * body[i]) for i in range(3)]


def solid_tide(r: Vector, body: Vector, strength: float) -> list[Any]:
    """The gradient of k₂ μ R⁵ P₂(cos ψ) / (s³ r³), where ``strength`` is k₂ μ R⁵."""
    r2, s2, along = dot(r, r), dot(body, body), dot(r, body)
    size = 1.5 * strength * s2**-2.5 * r2**-2.5
    radial = s2 - 5 * along * along / r2
    return [size * (radial * r[i] + 2 * along * body[i]) for i in range(3)]


def schwarzschild(r: Vector, v: Vector, mu: float, c: float) -> list[Any]:
    """The centre's mass: μ ((4μ/r − v²) r + 4 (r·v) v) / (c² r³)."""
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
