"""The central and zonal field about any axis, at the working precision."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from orbitf._reference.arithmetic import Arithmetic


class ZonalField:
    """U = −(μ/r) [1 − Σ Jₙ (R/r)ⁿ Pₙ(s)], where s is the sine of the latitude.

    ``j`` lists J2, J3, …; ``pole`` is the axis of symmetry, and None means z.
    """

    def __init__(
        self,
        arithmetic: Arithmetic,
        mu: float,
        radius: float,
        j: Sequence[float],
        pole: Sequence[float] | None = None,
    ) -> None:
        number = arithmetic.number
        self._sqrt = arithmetic.sqrt
        self._one = number(1)
        self._mu = number(mu)
        self._radius = number(radius)
        self._terms = [
            (number(j_n), number(2 * n + 1) / n, number(n + 1) / n) for n, j_n in enumerate(j, 2)
        ]
        self._three = number(3)
        self._tilted = pole is not None
        axis = arithmetic.array((0, 0, 1) if pole is None else pole)
        self.pole = (axis / self._sqrt(axis.dot(axis))).tolist()

    def acceleration(self, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
        """−∇U = (μ/r²) [−r̂ + Σ Jₙ (R/r)ⁿ (P′ₙ₊₁ r̂ − P′ₙ p̂)]."""
        px, py, pz = self.pole
        r2 = x * x + y * y + z * z
        r = self._sqrt(r2)
        s = (x * px + y * py + z * pz if self._tilted else z) / r
        ratio = power = self._radius / r
        outward, polar = -self._one, 0
        below, slope = self._one, self._three * s  # P′₁ and P′₂
        for j_n, first, second in self._terms:
            above = first * s * slope - second * below  # n P′ₙ₊₁ = (2n+1) s P′ₙ − (n+1) P′ₙ₋₁
            power = power * ratio
            strength = j_n * power
            outward = outward + strength * above
            polar = polar + strength * slope
            below, slope = slope, above
        gravity = self._mu / r2
        outward, polar = gravity * outward / r, gravity * polar
        if self._tilted:
            return outward * x - polar * px, outward * y - polar * py, outward * z - polar * pz
        return outward * x, outward * y, outward * z - polar

    def potential(self, x: Any, y: Any, z: Any) -> Any:
        px, py, pz = self.pole
        r = self._sqrt(x * x + y * y + z * z)
        s = (x * px + y * py + z * pz) / r
        total, below, legendre = self._one, self._one, s
        for n, (j_n, _, _) in enumerate(self._terms, 2):
            below, legendre = legendre, ((2 * n - 1) * s * legendre - (n - 1) * below) / n
            total = total - j_n * (self._radius / r) ** n * legendre
        return -self._mu / r * total
