"""Evaluating Σₖ e^{ik·ωt} Σⱼ tʲ yₖⱼ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitf._solver.modes import Modes

_CHUNK = 2**19  # phases held at once


@dataclass(frozen=True, eq=False)
class TaylorFourierSeries:
    """Results have shape (D, points), and are complex even for a real problem."""

    y: np.ndarray  # (D, terms, modes)
    y0: np.ndarray  # the value at t = 0
    modes: Modes

    def values(self, t: np.ndarray) -> np.ndarray:
        return self._in_chunks(t, with_rates=False)[0]

    def values_and_rates(self, t: np.ndarray) -> np.ndarray:
        return self._in_chunks(t, with_rates=True)

    def on_torus(self, angles: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Y(θ, t) with θ and t apart, for angles of shape (angles, points)."""
        waves = self.modes.at_angles(angles).T - 1
        return self._sum(self._contract(waves), t)

    def _in_chunks(self, t: np.ndarray, with_rates: bool) -> np.ndarray:
        step = max(1, _CHUNK // max(len(self.modes.k), self.y[:, :, 0].size))
        chunks = [t[first : first + step] for first in range(0, max(len(t), 1), step)]
        return np.concatenate([self._evaluate(chunk, with_rates) for chunk in chunks], axis=2)

    def _evaluate(self, t: np.ndarray, with_rates: bool) -> np.ndarray:
        waves = self.modes.arithmetic.cis_minus_one(self.modes.phases(t)).T
        polynomial = self._contract(waves)
        values = self._sum(polynomial, t)
        if not with_rates:
            return values[None]
        rates = self._product((waves + 1) * (self.modes.nu * 1j)[:, None])
        for j in range(1, self.y.shape[1]):
            rates[:, j - 1] += j * polynomial[:, j]
        return np.stack([values, _horner(rates, t)])

    def _product(self, waves: np.ndarray) -> np.ndarray:
        size, terms, count = self.y.shape
        return (self.y.reshape(-1, count) @ waves).reshape(size, terms, -1)

    def _contract(self, waves: np.ndarray) -> np.ndarray:
        """Yⱼ(θ) from e^{ik·θ} − 1, less y₀ for j = 0: so nothing cancels near t = 0."""
        polynomial = self._product(waves)
        polynomial[:, 1:] += self.y[:, 1:].sum(axis=2, keepdims=True)
        return polynomial

    def _sum(self, polynomial: np.ndarray, t: np.ndarray) -> np.ndarray:
        return self.y0[:, None] + _horner(polynomial, t)


def _horner(polynomial: np.ndarray, t: np.ndarray) -> np.ndarray:
    total = polynomial[:, -1]
    for j in reversed(range(polynomial.shape[1] - 1)):
        total = total * t + polynomial[:, j]
    return total
