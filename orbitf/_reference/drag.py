"""Drag, with the density taken afresh at every stage."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import erfa
import numpy as np

from orbitf._reference.environment import DAY, Environment, OfTime
from orbitf._reference.forces import Force, length

_THREE_HOURS = 10800.0
_MJD_ZERO = np.datetime64("1858-11-17")


class Air(ABC):
    noise: ClassVar[float]  # a generous bound on the density's rounding, relative

    @abstractmethod
    def density(self, t: float, place: tuple[float, float, float], layer: int) -> float:
        """In kg/m³, at a longitude and a latitude in radians and a height in km."""

    def edges(self) -> np.ndarray:
        """The heights at which one layer gives way to the next."""
        return np.empty(0)

    def jumps(self, first: float, last: float) -> list[float]:
        return []


@dataclass(frozen=True)
class LayeredAir(Air):
    """Layers of exponential density."""

    bases: np.ndarray
    densities: np.ndarray
    top_scale_height: float
    noise = 1e-11  # the last bit of a position is 2e-13 scale heights

    def density(self, t: float, place: tuple[float, float, float], layer: int) -> float:
        base, density = self.bases[layer], self.densities[layer]
        if layer + 1 == len(self.bases):
            decay = 1 / self.top_scale_height
        else:
            decay = math.log(density / self.densities[layer + 1]) / (self.bases[layer + 1] - base)
        return float(density * np.exp(decay * (base - place[2])))

    def edges(self) -> np.ndarray:
        return self.bases[1:]


@dataclass(frozen=True)
class SampledAir(Air):
    """A density that follows the space weather, which changes every three hours of UTC."""

    environment: Environment

    def jumps(self, first: float, last: float) -> list[float]:
        days = range(self.environment.utc(first)[0], self.environment.utc(last)[0] + 1)
        return [self.environment.midnight(day) + i * _THREE_HOURS for day in days for i in range(8)]


@dataclass(frozen=True)
class Msis(SampledAir):
    """Row i of the indices is the MJD ``first_day + i``. The first and the last hold for ever."""

    version: str
    three_hourly: bool
    first_day: int
    ap: np.ndarray  # (days, 9): for each three hours, then the day's
    flux: np.ndarray  # (days, 2): F10.7, and its 81-day mean
    noise = 5e-6  # it computes in single precision

    def density(self, t: float, place: tuple[float, float, float], layer: int) -> float:
        import pymsis

        day, second = self.environment.utc(t)
        whole = min(int(second), int(DAY) - 1)
        ap = [self.ap[self._row(day), 8]] * 7
        if self.three_hourly:
            now = 8 * day + whole // int(_THREE_HOURS)
            past = [self.ap[self._row(k // 8), k % 8] for k in range(now, now - 20, -1)]
            ap[1:] = *past[:4], sum(past[4:12]) / 8, sum(past[12:]) / 8
        return float(
            pymsis.calculate(
                _MJD_ZERO + day + np.timedelta64(whole, "s"),
                # pymsis takes whole seconds, so the longitude makes up the local time.
                math.degrees(place[0] + math.tau * (second - whole) / DAY),
                math.degrees(place[1]),
                max(place[2], 0.0),
                self.flux[self._row(day - 1), 0],
                self.flux[self._row(day), 1],
                [ap],
                version=self.version,
                geomagnetic_activity=-1 if self.three_hourly else 1,
            ).flat[0]
        )

    def _row(self, day: int) -> int:
        return min(max(day - self.first_day, 0), len(self.ap) - 1)


@dataclass(frozen=True)
class UsersAir(SampledAir):
    """``function`` takes arrays of datetime64, latitude, longitude and height."""

    function: Callable[..., Any]
    noise = 2e-5  # it may well be MSIS, at whole seconds

    def density(self, t: float, place: tuple[float, float, float], layer: int) -> float:
        day, second = self.environment.utc(t)
        utc = _MJD_ZERO + day + np.timedelta64(int(min(second, DAY - 1e-6) * 1e6), "us")
        where = utc, math.degrees(place[1]), math.degrees(place[0]), place[2]
        density = self.function(*(np.array([x]) for x in where))
        if hasattr(density, "unit"):
            density = density.to_value("kg / m3")
        return float(np.ravel(density)[0])


@dataclass(frozen=True)
class Drag(Force):
    """``ballistic`` is Cd·A/m in m²/kg: before, between and after the times ``changes``.

    The air lies on the ``ellipsoid`` (radius and flattening), and turns with it at ``rate``.
    """

    ballistic: Sequence[float]
    changes: Sequence[float]
    air: Air
    ellipsoid: tuple[float, float]
    rate: float
    to_itrf: OfTime

    def acceleration(self, t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        turn = self.to_itrf(t)
        fixed = turn @ r
        if not math.isfinite(length(fixed)):  # a step that is far too long
            return fixed
        wind = self.rate * np.array([-fixed[1], fixed[0], 0.0]) @ turn - v
        place = erfa.ufunc.gc2gde(*self.ellipsoid, fixed)[:3]
        density = self.air.density(t, place, int(np.count_nonzero(sides > 0)))
        ballistic = self.ballistic[bisect_right(self.changes, t)]
        return (500 * density * ballistic * length(wind)) * wind  # ½, and 1/m to 1/km

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """The height above each edge between layers."""
        fixed = np.array([self.to_itrf(when) @ at for when, at in zip(t.tolist(), r, strict=True)])
        return erfa.ufunc.gc2gde(*self.ellipsoid, fixed)[2][:, None] - self.air.edges()

    def jumps(self, first: float, last: float) -> Sequence[float]:
        return [*self.changes, *self.air.jumps(first, last)]

    def noise(self, size: float) -> float:
        return self.air.noise * size
