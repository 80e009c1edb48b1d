"""Vectors as sequences of three components, and the axes of an orbit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

Vector = Sequence[Any]


def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> list[Any]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def difference(a: Vector, b: Vector) -> list[Any]:
    return [a[0] - b[0], a[1] - b[1], a[2] - b[2]]


def unit(a: Vector) -> list[Any]:
    inverse = dot(a, a) ** -0.5
    return [component * inverse for component in a]


def combination(weights: Vector, axes: Sequence[Vector]) -> list[Any]:
    """The vector whose components along the three ``axes`` are ``weights``."""
    return [dot(weights, column) for column in zip(*axes, strict=True)]


def orbit_axes(r: Vector, v: Vector) -> tuple[list[Any], list[Any], list[Any]]:
    """The radial, transverse and normal directions."""
    radial, normal = unit(r), unit(cross(r, v))
    return radial, cross(normal, radial), normal


def angle_from(direction: Vector, radial: Vector, transverse: Vector) -> tuple[Any, Any]:
    """The cosine and sine of the angle to the satellite, from ``direction`` seen in the plane."""
    cos, sin = dot(direction, radial), -dot(direction, transverse)
    inverse = (cos * cos + sin * sin) ** -0.5
    return cos * inverse, sin * inverse
