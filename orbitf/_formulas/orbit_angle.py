"""The axes of an orbit, and angles in its plane."""

from __future__ import annotations

from typing import Any

from orbitf._formulas.vectors import Vector, cross, dot, unit


def orbit_axes(r: Vector, v: Vector) -> tuple[list[Any], list[Any], list[Any]]:
    """The radial, transverse and normal directions."""
    radial, normal = unit(r), unit(cross(r, v))
    return radial, cross(normal, radial), normal


def angle_from(direction: Vector, radial: Vector, transverse: Vector) -> tuple[Any, Any]:
    """The cosine and sine of the angle to the satellite, from ``direction`` seen in the plane."""
    cos, sin = dot(direction, radial), -dot(direction, transverse)
    inverse = (cos * cos + sin * sin) ** -0.5
    return cos * inverse, sin * inverse
