"""The Fourier modes of an approximation, and the nodes that determine them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from orbitf._solver.arithmetic import Double


class Modes:
    """The modes −M ≤ k ≤ M of each angle and the nodes θ = nπ/M, both as flat lists.

    A mode is slow if |k·ω| is at most the cut. Step 4 does not divide by a slow frequency: it
    expands the exponential in t and adds the mode to mode zero.
    """

    def __init__(self, arithmetic: Double, omega: Sequence[Fraction], M: Sequence[int]) -> None:
        self.arithmetic = arithmetic
        self.M = tuple(M)
        self.shape = tuple(2 * m + 1 for m in M)
        self.node_shape = tuple(2 * m for m in M)
        self.k = np.indices(self.shape).reshape(len(M), -1).T - M  # (modes, angles)
        self.zero = len(self.k) // 2
        self.nu, self._turns = arithmetic.frequencies(self.k, omega)
        self.omega, self._angle_turns = arithmetic.frequencies(np.eye(len(M), dtype=int), omega)
        self.speeds = np.abs(arithmetic.rounded(self.nu))
        # Frequencies that were meant to be commensurate cancel only up to their rounding.
        cancelled = np.abs(self.k) @ np.abs(arithmetic.rounded(self.omega))
        self.slow = self.speeds <= 4 * arithmetic.epsilon * cancelled

    def with_cut(self, cut: float) -> Modes:
        modes = copy.copy(self)
        modes.slow = self.slow | (self.speeds <= cut)
        return modes

    @property
    def slowest_divisor(self) -> float:
        return float(self.speeds[~self.slow].min(initial=np.inf))

    def nodes(self, offset: float = 0.0) -> np.ndarray:
        """The angles at the nodes, moved by ``offset`` spacings: (angles, nodes)."""
        steps = np.indices(self.node_shape).reshape(len(self.M), -1) + offset
        # Angles in [−π, π) have half the rounding error of those in [0, 2π).
        steps -= np.array(self.node_shape)[:, None] * (steps >= np.array(self.M)[:, None])
        return self.arithmetic.array(steps) * self._spacings()[:, None]

    def offset_factors(self, offset: float) -> np.ndarray:
        """e^{ik·φ} for each mode, where φ is ``offset`` spacings in every angle."""
        return self.at_angles(self._spacings()[:, None] * offset)[0]

    def _spacings(self) -> np.ndarray:
        return np.divide(np.array([self.arithmetic.pi]), self.arithmetic.array(self.M))

    def at_angles(self, angles: np.ndarray) -> np.ndarray:
        """e^{ik·θ}: (points, modes), for angles of shape (angles, points)."""
        return self.arithmetic.cis(angles.T @ self.arithmetic.array(self.k.T))

    def phases(self, t: np.ndarray) -> np.ndarray:
        """k·ωt in [−π, π]: (times, modes)."""
        return self.arithmetic.phases(self._turns, t)

    def angles(self, t: np.ndarray) -> np.ndarray:
        """ωt in [−π, π]: (angles, times)."""
        return self.arithmetic.phases(self._angle_turns, t).T
