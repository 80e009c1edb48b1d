"""Perturbing accelerations, in GCRF and in doubles: km, km/s, km/s², seconds from the epoch."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import erfa
import numpy as np

from orbitf._reference.harmonics import Harmonics

OfTime = Callable[[float], np.ndarray]
# Generous bounds on rounding: with too small a one, the steps shrink without end.
_DENSITY_NOISE = 1e-11  # relative; the last bit of a position is 2e-13 scale heights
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

    def noise(self, size: float) -> float:
        """What rounding may add to an acceleration of this size."""
        return 1e-14 * size


@dataclass(frozen=True)
class Geopotential(Force):
    harmonics: Harmonics
    to_itrf: OfTime

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        turn = self.to_itrf(t)
        return self.harmonics.acceleration(turn @ r) @ turn


@dataclass(frozen=True)
class ThirdBody(Force):
    """The plain difference of two pulls. Its rounding, 1e-21 km/s² for the Sun, is harmless."""

    mu: float
    position: OfTime

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        body = self.position(t)
        line = body - r
        return self.mu * (line / _length(line) ** 3 - body / _length(body) ** 3)

    def noise(self, size: float) -> float:
        return size * _BODY_NOISE * math.sqrt(size / self.mu)  # close by, the root is 1/distance


@dataclass(frozen=True)
class RadiationPressure(Force):
    """``strength`` is the acceleration in full light times the squared distance from the Sun."""

    strength: float
    sun: OfTime
    sun_radius: float
    earth_radius: float

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        away = r - self.sun(t)
        full_light = self.strength / _length(away) ** 3 * away
        if sides[0] > 0:
            return full_light
        sun, earth, apart = self._discs(t, r)
        hidden = math.pi * min(sun, earth) ** 2 if sides[1] < 0 else _overlap(sun, earth, apart)
        return (1 - hidden / (math.pi * sun**2)) * full_light

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Positive outside the penumbra, and outside the umbra."""
        sun, earth, apart = np.transpose(list(map(self._discs, t.tolist(), r)))
        return np.transpose(np.cos([sun + earth, sun - earth]) - np.cos(apart))

    def _discs(self, t: float, r: np.ndarray) -> tuple[float, float, float]:
        """The apparent radii of the Sun and the Earth, and the angle between them."""
        to_sun = self.sun(t) - r
        return (
            math.asin(min(self.sun_radius / _length(to_sun), 1.0)),
            math.asin(min(self.earth_radius / _length(r), 1.0)),
            float(erfa.ufunc.sepp(to_sun, -r)),
        )


def _overlap(a: float, b: float, c: float) -> float:
    """The area common to flat discs of radii a and b, c apart: two sectors less their kite."""
    heron = (a + b + c) * (a + b - c) * (a - b + c) * (b + c - a)
    twice_kite = math.sqrt(max(heron, 0.0))
    half_angle_a = math.atan2(twice_kite, a * a + (c - b) * (c + b))
    half_angle_b = math.atan2(twice_kite, b * b + (c - a) * (c + a))
    return a * a * half_angle_a + b * b * half_angle_b - twice_kite / 2


@dataclass(frozen=True)
class Atmosphere:
    """Layers of exponential density (kg/m³) over an ellipsoid that turns at ``rate`` (rad/s)."""

    bases: np.ndarray
    densities: np.ndarray
    top_scale_height: float
    radius: float
    flattening: float
    rate: float

    def height(self, r_itrf: np.ndarray) -> Any:
        return erfa.ufunc.gc2gde(self.radius, self.flattening, r_itrf)[2]

    def density(self, layer: int, height: float) -> float:
        base, density = self.bases[layer], self.densities[layer]
        if layer + 1 == len(self.bases):
            decay = 1 / self.top_scale_height
        else:
            decay = math.log(density / self.densities[layer + 1]) / (self.bases[layer + 1] - base)
        return float(density * np.exp(decay * (base - height)))


@dataclass(frozen=True)
class Drag(Force):
    """``ballistic`` is Cd·A/m, in m²/kg."""

    ballistic: float
    air: Atmosphere
    to_itrf: OfTime

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        turn = self.to_itrf(t)
        fixed = turn @ r
        wind = self.air.rate * np.array([-fixed[1], fixed[0], 0.0]) @ turn - v
        density = self.air.density(int(np.count_nonzero(sides > 0)), self.air.height(fixed))
        return (500 * density * self.ballistic * _length(wind)) * wind  # ½, and 1/m to 1/km

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """The height above the base of each layer but the lowest."""
        fixed = np.array([self.to_itrf(when) @ at for when, at in zip(t.tolist(), r, strict=True)])
        return self.air.height(fixed)[:, None] - self.air.bases[1:]

    def noise(self, size: float) -> float:
        return _DENSITY_NOISE * size


@dataclass(frozen=True)
class UsersForce(Force):
    """The user's function, called on plain numbers. Step control alone finds its kinks."""

    function: Callable[[Any, np.ndarray, np.ndarray], Any]

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a branch that is not taken may be NaN
            return np.array(self.function(np.float64(t), r.copy(), v.copy()), dtype=float)

    def noise(self, size: float) -> float:
        return _DENSITY_NOISE * size  # it may well be a drag


def _length(vector: np.ndarray) -> float:
    return math.hypot(*vector.tolist())
