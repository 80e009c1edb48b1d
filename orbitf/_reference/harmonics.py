"""A gravity field in spherical harmonics, differentiated in spherical coordinates."""

from __future__ import annotations

import math

import numpy as np


class Harmonics:
    """The terms of degree 2 and above. ``c`` and ``s`` are fully normalised, indexed [n, m].

    With colatitude θ and longitude λ the potential is (μ/r) Σ (R/r)ⁿ P̄ₙₘ (C cos mλ + S sin mλ).
    The recursion runs on Qₙₘ = P̄ₙₘ / sinᵐθ, so nothing is divided by sin θ at the poles.
    """

    def __init__(self, mu: float, radius: float, c: np.ndarray, s: np.ndarray) -> None:
        self._mu = mu
        self._radius = radius
        rows, columns = c.shape
        self._n = np.arange(rows, dtype=float)
        self._m = np.arange(columns, dtype=float)
        self._coefficients = np.where(self._n[:, None] >= 2, c - 1j * s, 0)
        n, m = np.meshgrid(self._n, np.arange(columns + 1.0), indexing="ij")
        with np.errstate(divide="ignore", invalid="ignore"):
            self._a = np.where(m < n, np.sqrt((4 * n * n - 1) / (n * n - m * m)), 0)
            self._b = np.where(m < n - 1, self._a / np.roll(self._a, 1, axis=0), 0)
        # dQₙₘ/d(cos θ) is this factor times Qₙ,ₘ₊₁.
        factor = np.sqrt(np.maximum((n - m) * (n + m + 1), 0) / np.where(m == 0, 2, 1))
        self._slope_coefficients = self._coefficients * factor[:, :-1]
        self._diagonal = np.zeros_like(n)
        value = 1.0
        for k in range(min(rows, columns + 1)):
            self._diagonal[k, k] = value
            value *= math.sqrt(3 if k == 0 else (2 * k + 3) / (2 * k + 2))

    def acceleration(self, position: np.ndarray) -> np.ndarray:
        """In the body's own axes."""
        x, y, z = position.tolist()
        r = math.hypot(x, y, z)
        cos, sin, longitude = z / r, math.hypot(x, y) / r, math.atan2(y, x)
        q = self._legendre(cos)
        m, shrink = self._m, (self._radius / r) ** self._n
        terms, waves = q[:, :-1] * self._coefficients, np.exp(1j * longitude * m)
        by_order = shrink @ terms * waves
        sines = sin**m
        lowered = m * sin ** np.maximum(m - 1, 0)  # m sinᵐ⁻¹θ
        slope = (shrink @ (q[:, 1:] * self._slope_coefficients) * waves).real @ sines

        up = -((shrink * (self._n + 1)) @ terms * waves).real @ sines
        south = cos * (by_order.real @ lowered) - sin * slope
        east = -by_order.imag @ lowered

        outward = sin * up + cos * south  # away from the axis
        c, s = math.cos(longitude), math.sin(longitude)
        components = [c * outward - s * east, s * outward + c * east, cos * up - sin * south]
        return self._mu / (r * r) * np.array(components)

    def _legendre(self, cos: float) -> np.ndarray:
        q, a = self._diagonal.copy(), self._a * cos
        for n in range(1, len(q)):
            q[n] += a[n] * q[n - 1] - self._b[n] * q[n - 2]
        return q
