"""Segments of an orbit in a zonal field, from the generic solver and in its arithmetic.

A segment's series maps fictitious times τ, counted from its start, to a `Point` of arrays.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from orbitf._ks.equations import ZonalField, zonal_potential, zonal_rates
from orbitf._ks.mapping import cartesian, delay, dot, from_space, lift, oscillate
from orbitf._series.multiprecision import exact
from orbitf._solver.arithmetic import Double, Multiple
from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.modes import Modes


class Point(NamedTuple):
    """u, u′ = du/dτ and the physical time: numbers, or arrays with one column for each τ."""

    u: np.ndarray
    u_prime: np.ndarray
    t: Any

    def column(self, i: int) -> Point:
        return Point(self.u[:, i], self.u_prime[:, i], self.t[i])

    def cartesian(self) -> np.ndarray:
        return np.array(cartesian(list(self.u), list(self.u_prime)))


def regularised(field: ZonalField, state: np.ndarray) -> tuple[Point, Any]:
    """The point at t = 0 and the energy h, from a Cartesian state."""
    position, velocity = state[:3], state[3:]
    u = lift(list(position))
    r = dot(u, u)
    h = field.mu / r - velocity @ velocity / 2 - zonal_potential(field, r, position[2])
    return Point(np.array(u), np.array(from_space(u, list(velocity))) / 2, 0 * h), h


class Oscillator(NamedTuple):
    """The variation of parameters from one point. Its elements are y = (α, β, h s)."""

    field: ZonalField
    h: Any
    omega: Any
    start: Point

    def initial_elements(self) -> np.ndarray:
        return np.array([*self.start.u, *self.start.u_prime, 0 * self.h])

    def rates(self, theta: Any, y: Any) -> list[Any]:
        cosine, sine = np.cos(theta), np.sin(theta) / self.omega
        rates, timing = zonal_rates(self.field, y[:4], y[4:8], cosine, sine)
        return [*rates, timing]

    def turn(self, tau: np.ndarray, arithmetic: Multiple) -> np.ndarray:
        """cos θ and sin θ."""
        return np.array([arithmetic.apply(name, tau * self.omega) for name in ("cos", "sin")])

    def point(self, y: np.ndarray, turn: np.ndarray, tau: np.ndarray) -> Point:
        """From the elements (9, n)."""
        (cosine, sine), alpha, beta, start = turn, list(y[:4]), list(y[4:8]), self.start
        u = oscillate(alpha, beta, cosine, sine / self.omega)
        u_prime = oscillate(beta, alpha, cosine, -sine * self.omega)
        late = delay(y[8], u, u_prime, 1, 1) - delay(0, list(start.u), list(start.u_prime), 1, 1)
        t = (tau * (self.field.mu / 2) + late) / self.h + start.t
        return Point(np.array(u), np.array(u_prime), t)


class WindowSeries:
    """A Taylor-Fourier approximation in the angle 2θ, since only even modes of θ occur."""

    def __init__(
        self, oscillator: Oscillator, form: TaylorFourierSeries, arithmetic: Multiple
    ) -> None:
        self.oscillator, self.form, self.arithmetic = oscillator, form, arithmetic
        modes = form.modes
        self.numbers = form.y.size
        self.revolution = float(np.pi / oscillator.omega)
        self._mean = arithmetic.real(form.y[:, :, modes.zero])
        self._mean[:, 0] = form.y0
        waves = arithmetic.rounded(form.y)
        waves[:, :, modes.zero] = 0
        self._waves = TaylorFourierSeries(
            waves, np.zeros(9), Modes(Double(), [Fraction(1)], modes.M)
        )

    def at(self, tau: np.ndarray, quick: bool = False) -> Point:
        """``quick`` sums the waves in doubles. They are small, so some 18 digits remain."""
        arithmetic = self.arithmetic
        turn = self.oscillator.turn(tau, arithmetic)
        if quick:
            cosine, sine = turn.astype(float)
            waves = self._waves.on_torus(2 * np.arctan2(sine, cosine)[None], tau.astype(float))
            y = _polynomial(self._mean, tau) + waves.real
        else:
            y = arithmetic.real(self.form.values(tau))
        return self.oscillator.point(y, turn, tau)


class TaylorStep:
    """A Taylor polynomial of (u, u′, t), where no window holds. ``revolution`` is a scale of τ."""

    def __init__(self, coefficients: np.ndarray, revolution: float) -> None:
        self.coefficients, self.revolution = coefficients, revolution
        self.numbers = coefficients.size

    def at(self, tau: np.ndarray, quick: bool = False) -> Point:
        y = _polynomial(self.coefficients, tau)
        return Point(y[:4], y[4:8], y[8])


class ManyDigitSegment(NamedTuple):
    """A series from τ = 0 to ``length``, which is negative on the way back."""

    series: WindowSeries | TaylorStep
    length: Any
    start: Any  # physical times
    stop: Any
    error: float  # relative
    time_scale: float  # a relative error of 1 shifts the motion by this many seconds at once,
    drift: float  # and by this many more in each second after


def window_modes(arithmetic: Multiple, omega: Any, M: int) -> Modes:
    return Modes(arithmetic, [2 * exact(omega)], [M])


def _polynomial(coefficients: np.ndarray, tau: np.ndarray) -> np.ndarray:
    total = coefficients[:, -1:]
    for j in reversed(range(coefficients.shape[1] - 1)):
        total = total * tau + coefficients[:, j : j + 1]
    return total
