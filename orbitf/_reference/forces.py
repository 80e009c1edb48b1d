"""Perturbing accelerations, in GCRF and in doubles: km, km/s, km/s², seconds from the epoch."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import erfa
import numpy as np

from orbitf._reference.environment import OfTime
from orbitf._reference.harmonics import Harmonics

_NEAR_THE_EQUATOR = 0.02  # the sine of the inclination
# Generous bounds on rounding: with too small a one, the steps shrink without end.
_USERS_NOISE = 1e-11  # relative; it may well be a drag
_BODY_NOISE = 1e-5  # km; ERFA's Moon jitters by 1e-7 km


class Force(ABC):
    """A force that is smooth wherever none of its switches changes sign.

    ``sides`` holds the sign that each switch has had during the step. A force picks its formula
    by them and not by the position, so that all stages of a step see one smooth function.
    """

    @abstractmethod
    def acceleration(
        self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray
    ) -> np.ndarray: ...

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """(k, n) values, at times (k,) and positions (k, 3)."""
        return np.empty((len(t), 0))

    def jumps(self, first: float, last: float) -> Sequence[float]:
        """The times at which it jumps: at least those between ``first`` and ``last``."""
        return ()

    def noise(self, size: float) -> float:
        """What rounding may add to an acceleration of this size."""
        return 1e-14 * size


@dataclass(frozen=True)
class Geopotential(Force):
    """With ``coefficients`` the field varies: they are its C − i S, and jump at ``breaks``."""

    harmonics: Harmonics
    to_itrf: OfTime
    coefficients: OfTime | None = None
    breaks: Sequence[float] = ()

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        turn, now = self.to_itrf(t), None if self.coefficients is None else self.coefficients(t)
        return self.harmonics.acceleration(turn @ r, now) @ turn

    def jumps(self, first: float, last: float) -> Sequence[float]:
        return self.breaks


@dataclass(frozen=True)
class ThirdBody(Force):
    """The plain difference of two pulls. Its rounding, 1e-21 km/s² for the Sun, is harmless."""

    mu: float
    position: OfTime

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        body = self.position(t)
        line = body - r
        return self.mu * (line / length(line) ** 3 - body / length(body) ** 3)

    def noise(self, size: float) -> float:
        return size * _BODY_NOISE * math.sqrt(size / self.mu)  # close by, the root is 1/distance


@dataclass(frozen=True)
class Relativity(Force):
    """Equation 10.12 of the IERS Conventions (2010), with β = γ = 1. None leaves a term out.

    ``momentum`` is the Earth's angular momentum per unit of mass, and ``heliocentric`` its
    position and velocity about the Sun.
    """

    mu: float
    mu_sun: float
    c: float
    schwarzschild: bool
    momentum: OfTime | None
    heliocentric: OfTime | None

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        distance, total = length(r), np.zeros(3)
        if self.schwarzschild:
            total += (4 * self.mu / distance - v @ v) * r + 4 * (r @ v) * v
        if self.momentum is not None:
            j = self.momentum(t)
            total += 2 * (3 / distance**2 * (r @ j) * cross(r, v) + cross(v, j))
        total *= self.mu / distance**3
        if self.heliocentric is not None:
            position, velocity = self.heliocentric(t)
            total += 3 * cross(cross(velocity, -self.mu_sun / length(position) ** 3 * position), v)
        return total / self.c**2


@dataclass(frozen=True)
class Empirical(Force):
    """``terms`` has a row for each of the RTN axes: a constant, and the sine and cosine of u.

    The argument of latitude u counts from the x axis where the orbit lies near the equator.
    """

    terms: np.ndarray

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        radial, normal = unit(r), unit(cross(r, v))
        node = cross(np.array([0.0, 0.0, 1.0]), normal)
        origin = node if length(node) > _NEAR_THE_EQUATOR else np.array([1.0, 0.0, 0.0])
        u = math.atan2(cross(origin, r) @ normal, origin @ r)
        return self.terms @ (1, math.sin(u), math.cos(u)) @ [radial, cross(normal, radial), normal]


@dataclass(frozen=True)
class UsersForce(Force):
    """The user's formula, called on plain numbers. Step control alone finds its kinks.

    ``breaks(first, last)`` gives the times at which its inputs are known to jump.
    """

    name: str
    function: Callable[[Any, np.ndarray, np.ndarray], Any]
    breaks: Callable[[float, float], Sequence[float]] = lambda first, last: ()

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a branch that is not taken may be NaN
            return np.array(self.function(np.float64(t), r.copy(), v.copy()), dtype=float)

    def jumps(self, first: float, last: float) -> Sequence[float]:
        return self.breaks(first, last)

    def noise(self, size: float) -> float:
        return _USERS_NOISE * size


@dataclass(frozen=True)
class Scaled(Force):
    """A force on a mass that changes: ``factor`` is the nominal mass over the true one."""

    force: Force
    factor: Callable[[float], float]
    breaks: Sequence[float]

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return self.factor(t) * self.force.acceleration(t, r, v, sides)

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        return self.force.switches(t, r)

    def jumps(self, first: float, last: float) -> Sequence[float]:
        return [*self.breaks, *self.force.jumps(first, last)]

    def noise(self, size: float) -> float:
        return self.force.noise(size)


def length(vector: np.ndarray) -> float:
    return math.hypot(*vector.tolist())


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / length(vector)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return erfa.ufunc.pxp(a, b)  # many times faster than NumPy's, for one pair
