"""A gravity field in spherical harmonics, differentiated in spherical coordinates."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import dtbsv


class Harmonics:
    """The terms from degree ``lowest`` on. ``c`` and ``s`` are fully normalised, indexed [n, m].

    With colatitude θ and longitude λ the potential is (μ/r) Σ (R/r)ⁿ P̄ₙₘ (C cos mλ + S sin mλ).
    The recursion runs on Qₙₘ = P̄ₙₘ / sinᵐθ, so nothing is divided by sin θ at the poles.
    """

    def __init__(
        self, mu: float, radius: float, c: np.ndarray, s: np.ndarray, lowest: int = 2
    ) -> None:
        self._mu = mu
        self._radius = radius
        rows, columns = c.shape
        self._n = np.arange(rows, dtype=float)
        self._m = np.arange(columns, dtype=float)
        self._wanted = self._n >= lowest
        self._coefficients = np.asfortranarray(c - 1j * s)
        n, m = np.meshgrid(self._n, np.arange(columns + 1.0), indexing="ij")
        with np.errstate(divide="ignore", invalid="ignore"):
            a = np.where(m < n, np.sqrt((4 * n * n - 1) / (n * n - m * m)), 0)
            b = np.where(m < n - 1, a / np.roll(a, 1, axis=0), 0)
        # Qₙₘ − aₙₘ cos θ Qₙ₋₁,ₘ + bₙₘ Qₙ₋₂,ₘ = 0 is a banded system, with one order after another.
        self._a = np.roll(a.ravel("F"), -1)
        self._bands = np.zeros((3, a.size), order="F")
        self._bands[2] = np.roll(b.ravel("F"), -2)
        # dQₙₘ/d(cos θ) is this factor times Qₙ,ₘ₊₁.
        factor = np.sqrt(np.maximum((n - m) * (n + m + 1), 0) / np.where(m == 0, 2, 1))
        self._slope_factor = np.asfortranarray(factor[:, :-1])
        self._diagonal = np.zeros(n.shape, order="F")
        value = 1.0
        for k in range(min(rows, columns + 1)):
            self._diagonal[k, k] = value
            value *= math.sqrt(3 if k == 0 else (2 * k + 3) / (2 * k + 2))

    def acceleration(
        self, position: np.ndarray, coefficients: np.ndarray | None = None
    ) -> np.ndarray:
        """In the body's own axes. ``coefficients``, as C − i S, replace the field's own."""
        coefficients = self._coefficients if coefficients is None else coefficients
        x, y, z = position.tolist()
        r = math.hypot(x, y, z)
        cos, sin, longitude = z / r, math.hypot(x, y) / r, math.atan2(y, x)
        q = self._legendre(cos)
        m, shrink = self._m, (self._radius / r) ** self._n * self._wanted
        terms, waves = q[:, :-1] * coefficients, np.exp(1j * longitude * m)
        by_order = shrink @ terms * waves
        sines = sin**m
        lowered = m * sin ** np.maximum(m - 1, 0)  # m sinᵐ⁻¹θ
        slope = (shrink @ (q[:, 1:] * self._slope_factor * coefficients) * waves).real @ sines

        up = -((shrink * (self._n + 1)) @ terms * waves).real @ sines
        south = cos * (by_order.real @ lowered) - sin * slope
        east = -by_order.imag @ lowered

        outward = sin * up + cos * south  # away from the axis
        c, s = math.cos(longitude), math.sin(longitude)
        components = [c * outward - s * east, s * outward + c * east, cos * up - sin * south]
        return self._mu / (r * r) * np.array(components)

    def _legendre(self, cos: float) -> np.ndarray:
        self._bands[1] = -cos * self._a
        q = dtbsv(2, self._bands, self._diagonal.ravel("F"), lower=1, diag=1)
        return q.reshape(self._diagonal.shape, order="F")
