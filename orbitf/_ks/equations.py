"""Stiefel and Scheifele's variation of parameters, on any kind of number or series.

With h₀ the energy (positive when bound), ω² = h₀ / 2, θ = ωτ, δ = h − h₀, V the zonal potential
and P every other acceleration:

    u = α cos θ + β sin θ / ω              R = r V / 4
    G = ∇R + δ u / 2 − (r / 2) Lᵀ(u) P
    α′ = G sin θ / ω      β′ = −G cos θ      δ′ = −2 u′·Lᵀ(u) P
    s′ = −(2R + u·G + δ r / 2) / h₀
    t = t₀ + μ τ / (2 h₀) − (u·u′ − u₀·u₀′) / h₀ + s

The paper prints R and ∇R twice too large.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from orbitf._ks.mapping import Vector, oscillate

# Kernels take a zonal field as an array: μ, the radius, and then each Jₙ at the index n.
MU, RADIUS, J2 = range(3)


class ZonalField(NamedTuple):
    """V = (μ / r) Σ Jₙ (radius / r)ⁿ Pₙ(z / r), with ``j`` holding J₂, J₃, …"""

    mu: Any
    radius: Any
    j: tuple[Any, ...]


def _legendre(sine: Any, degree: int) -> tuple[list[Any], list[Any]]:
    """Pₙ and its derivative, for n = 0 … degree."""
    values, slopes = [1, sine], [0, 1]
    for n in range(2, degree + 1):
        values.append(((2 * n - 1) * sine * values[-1] - (n - 1) * values[-2]) / n)
        slopes.append(slopes[-2] + (2 * n - 1) * values[-2])
    return values, slopes


def zonal_potential(field: ZonalField, r: Any, z: Any) -> Any:
    values, _ = _legendre(z / r, len(field.j) + 1)
    terms = (j * (field.radius / r) ** n * values[n] for n, j in enumerate(field.j, 2))
    return field.mu / r * sum(terms)


def _oblateness(field: ZonalField, r: Any, z: Any) -> tuple[Any, Any, Any]:
    """∂R/∂r, ∂R/∂z and 2R + u·∇R for R = ε (3 sin²φ − 1) / (8 r²), in the fewest products."""
    epsilon = field.j[0] * field.mu * field.radius**2
    sine, cube = z / r, r**-3
    linear = sine * cube
    quadratic = sine * linear
    return (
        epsilon / 4 * (cube - 6 * quadratic),
        3 * epsilon / 4 * linear,
        epsilon / 4 * (r * (cube - 3 * quadratic)),
    )


def _zonal_harmonics(field: ZonalField, r: Any, z: Any) -> tuple[Any, Any, Any]:
    """The same for R = Σ Rₙ, where Rₙ = (μ / 4) Jₙ (radius / r)ⁿ Pₙ and u·∇Rₙ = −2n Rₙ."""
    sine, ratio = z / r, field.radius / r
    values, slopes = _legendre(sine, len(field.j) + 1)
    power = ratio * ratio
    radial = polar = timing = 0 * r
    for n, j in enumerate(field.j, 2):
        power = power * ratio
        weight = j * field.mu / (4 * field.radius) * power  # Rₙ / (r Pₙ)
        term = weight * values[n]
        radial = radial - n * term
        polar = polar + weight * slopes[n]
        timing = timing + (2 - 2 * n) * term
    return radial - sine * polar, polar, r * timing


def zonal_gradient(field: ZonalField, u: Vector, detuning: Any = 0) -> tuple[list[Any], Any]:
    """∇R + detuning · u, and 2R + u·∇R."""
    if not field.j:
        return [detuning * component for component in u], 0 * u[0]
    north, south = u[0] * u[0] + u[3] * u[3], u[1] * u[1] + u[2] * u[2]
    formula = _oblateness if len(field.j) == 1 else _zonal_harmonics
    radial, polar, timing = formula(field, north + south, north - south)
    up, down = 2 * radial + 2 * polar + detuning, 2 * radial - 2 * polar + detuning
    return [up * u[0], down * u[1], down * u[2], up * u[3]], timing


def zonal_rates(
    field: ZonalField, alpha: Vector, beta: Vector, cosine: Any, sine: Any, detuning: Any = 0
) -> tuple[list[Any], Any]:
    """[α′, β′] and h₀ s′ in a zonal field. ``sine`` is sin θ / ω, and ω² = h₀ / 2 − detuning."""
    gradient, timing = zonal_gradient(field, oscillate(alpha, beta, cosine, sine), detuning)
    return [*(g * sine for g in gradient), *(-g * cosine for g in gradient)], -timing
