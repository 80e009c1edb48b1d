"""The gravity field in spherical harmonics, with no singularity at the poles.

The potential is (μ/R) Σ Re[(Cₙₘ − i Sₙₘ) Eₙₘ], with the solid harmonics
Eₙₘ = (R/r)ⁿ⁺¹ P̄ₙₘ(sin φ) exp(i m λ). Each component of its gradient is such a sum too, one degree
higher (Cunningham 1970). With (ξ, η, ζ) = R (x, y, z)/r², Eₙₘ = (R/r) Qₙₘ (ξ + iη)ᵐ, where Qₙₘ is
a real polynomial (Pines 1973): so one real recurrence serves the cosine and the sine terms.
"""

from __future__ import annotations

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from orbitf._formulas.vectors import Vector, combination, cross, dot
from orbitf._series.expression import select


class Harmonics(NamedTuple):
    """Fully normalised coefficients [n, m], in the axes that turn with the centre.

    With ``weights``, the name of an input with J columns, ``c`` and ``s`` are [J, n, m], and the
    field at a time is their sum, each weighted by its column. Tides are such a field.
    """

    mu: float
    radius: float
    c: np.ndarray
    s: np.ndarray
    weights: str | None = None


def oblateness(r: Vector, distance: Any, pole: Vector, strength: Any) -> tuple[Any, Any, Any]:
    """The acceleration of J₂ about ``pole``, where ``strength`` is 3 J₂ μ R² / 2."""
    inverse = 1 / distance
    sine = (r[0] * pole[0] + r[1] * pole[1] + r[2] * pole[2]) * inverse
    size = (inverse * inverse) * (inverse * inverse) * strength
    radial, polar = size * inverse * (5 * sine * sine - 1), size * sine * -2
    return (
        radial * r[0] + polar * pole[0],
        radial * r[1] + polar * pole[1],
        radial * r[2] + polar * pole[2],
    )


def field_pull(
    r: Vector, x_and_z: Any, mu: float, radius: float, c: Any, s: Any, surface: float = 0.0
) -> list[Any]:
    """`geopotential` in the axes in which ``r`` and the body's x and z axes are given.

    Below a ``surface`` the series would diverge, so it keeps the value that it has there.
    """
    axes = x_and_z[:3], cross(x_and_z[3:], x_and_z[:3]), x_and_z[3:]
    square = dot(r, r)
    lift = select(square - surface**2, 1.0, surface * square**-0.5) if surface else 1.0
    return combination(geopotential([dot(axis, r) * lift for axis in axes], mu, radius, c, s), axes)


def geopotential(r: Vector, mu: float, radius: float, c: np.ndarray, s: np.ndarray) -> list[Any]:
    """The acceleration in the body's axes. ``c`` and ``s`` are fully normalised, indexed [n, m]."""
    weights = gradient_coefficients(c - 1j * s)
    _, degrees, orders = weights.shape
    scale = radius / dot(r, r)
    xi, eta, zeta, rho = r[0] * scale, r[1] * scale, r[2] * scale, radius * scale
    total: list[Any] = [0.0, 0.0, 0.0]
    cos, sin, diagonal = 1.0, 0.0, 1.0  # (ξ + iη)ᵐ and Qₘₘ
    for m in range(orders):
        column = _column(m, degrees, diagonal, zeta, rho)
        for axis, of_degree in enumerate(weights[:, m:, m]):
            total[axis] += _weighted(of_degree.real, column) * cos
            total[axis] -= _weighted(of_degree.imag, column) * sin
        cos, sin = xi * cos - eta * sin, xi * sin + eta * cos
        diagonal *= sqrt((2 * m + 3) / (2 * m + 2) if m else 3)
    factor = mu / radius**2 * np.sqrt(rho)
    return [factor * component for component in total]


def _column(m: int, degrees: int, diagonal: float, zeta: Any, rho: Any) -> list[Any]:
    """Qₙₘ for n = m, m + 1, …, with ρ = (R/r)²."""
    column = [0.0, diagonal]
    for n in range(m + 1, degrees):
        a = sqrt((4 * n * n - 1) / (n * n - m * m))
        b = a * sqrt(((n - 1) ** 2 - m * m) / (4 * (n - 1) ** 2 - 1))
        column.append(a * zeta * column[-1] - b * rho * column[-2])
    return column[1:]


def _weighted(weights: np.ndarray, values: list[Any]) -> Any:
    return sum(w * value for w, value in zip(weights.tolist(), values, strict=True) if w)


def gradient_coefficients(potential: np.ndarray) -> np.ndarray:
    """The coefficients (3, ..., n + 1, m + 1) of R ∇U, from those (..., n, m) of U: C − i S."""
    *fields, degrees, orders = potential.shape
    n, m = np.indices((degrees, orders))
    k = np.where(m == 0, potential.real, potential) * np.sqrt((2 * n + 1) / (2 * n + 3))
    gap = np.maximum(n - m + 1, 0)
    up = k / 2 * np.sqrt((n + m + 1) * (n + m + 2) * (1 + (m == 0)))
    down = (k / 2 * np.sqrt(gap * (gap + 1) * (1 + (m == 1))))[..., 1:]
    x, y, z = gradient = np.zeros((3, *fields, degrees + 1, orders + 1), dtype=complex)
    x[..., 1:, 1:] -= up
    x[..., 1:, :-2] += down
    y[..., 1:, 1:] += 1j * up
    y[..., 1:, :-2] += 1j * down
    z[..., 1:, :-1] -= k * np.sqrt((n + m + 1) * gap)
    return gradient
