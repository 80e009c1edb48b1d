"""The Kustaanheimo-Stiefel map and the time equation, on any kind of number.

L(u) is the paper's matrix with its rows taken as (z, x, y). With the polar axis in the first row,
r and z are the sum and the difference of the same two squares, which saves a zonal force a third
of its products of series.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

Vector = Sequence[Any]


def dot(a: Vector, b: Vector) -> Any:
    return (a[0] * b[0] + a[3] * b[3]) + (a[1] * b[1] + a[2] * b[2])


def to_space(u: Vector, w: Vector) -> tuple[Any, Any, Any]:
    """L(u) w as (x, y, z). The position is L(u) u, and the velocity 2 L(u) u′ / r."""
    return (
        (u[1] * w[0] + u[0] * w[1]) - (u[3] * w[2] + u[2] * w[3]),
        (u[2] * w[0] + u[0] * w[2]) + (u[3] * w[1] + u[1] * w[3]),
        (u[0] * w[0] + u[3] * w[3]) - (u[1] * w[1] + u[2] * w[2]),
    )


def from_space(u: Vector, vector: Vector) -> tuple[Any, Any, Any, Any]:
    """Lᵀ(u) times a vector (x, y, z). The KS velocity u′ is half of this, for the velocity."""
    x, y, z = vector[0], vector[1], vector[2]
    return (
        u[0] * z + u[1] * x + u[2] * y,
        u[0] * x - u[1] * z + u[3] * y,
        u[0] * y - u[2] * z - u[3] * x,
        u[3] * z - u[2] * x + u[1] * y,
    )


def cartesian(u: Vector, u_prime: Vector) -> tuple[Any, ...]:
    """The position and the velocity."""
    x, y, z = to_space(u, u)
    vx, vy, vz = to_space(u, u_prime)
    scale = 2 / dot(u, u)
    return x, y, z, vx * scale, vy * scale, vz * scale


def oscillate(a: Vector, b: Vector, cosine: Any, sine: Any) -> tuple[Any, Any, Any, Any]:
    """u = a cos θ + b sin θ. Its derivative by θ is the same of (b, a) at −θ."""
    return (
        a[0] * cosine + b[0] * sine,
        a[1] * cosine + b[1] * sine,
        a[2] * cosine + b[2] * sine,
        a[3] * cosine + b[3] * sine,
    )


def delay(element: Any, u: Vector, w: Vector, per_element: Any, per_product: Any) -> Any:
    """s − u·u′ / h: what the time equation adds to the time of the mean motion.

    ``element`` and w are multiples of s and u′, which the last two arguments turn into seconds.
    """
    return element * per_element - dot(u, w) * per_product


def about_pole(u: Vector, cosine: Any, sine: Any) -> tuple[Any, Any, Any, Any]:
    """Turn u by an angle, which turns the position by twice that about the z axis."""
    return (
        u[0] * cosine - u[3] * sine,
        u[1] * cosine - u[2] * sine,
        u[2] * cosine + u[1] * sine,
        u[3] * cosine + u[0] * sine,
    )


def lift(position: Vector) -> tuple[Any, Any, Any, Any]:
    """One of the u with L(u) u = position, by the branch that does not cancel."""
    x, y, z = position[0], position[1], position[2]
    large = (((x * x + y * y + z * z) ** 0.5 + abs(z)) / 2) ** 0.5
    if z >= 0:
        return large, x / (2 * large), y / (2 * large), 0 * large
    return x / (2 * large), large, 0 * large, y / (2 * large)
