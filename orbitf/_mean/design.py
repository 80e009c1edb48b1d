"""Sun-synchronous and frozen orbits: first-order theory gives a guess, and propagation the rest.

Elements here are mean, and on the field's equator. States are in GCRF.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import astropy.units as u
import numpy as np

from orbitf._arguments import scalar
from orbitf._errors import AccuracyError, ImpactError, InputError
from orbitf._ks.equations import ZonalField
from orbitf._mean.averaging import Averager, within_half_turn
from orbitf._segments.closed_form import turned
from orbitf._state.elements import elements_of, state_of, true_anomaly

# The mean Sun's right ascension in GCRF is the Earth rotation angle (IERS Conventions 2010,
# equation 5.15) less the time since noon. Taking TT for UT1 in what remains costs 0.2 s.
_SUN_AT_J2000 = math.tau * 0.7790572732640
_SUN_RATE = math.tau * 0.00273781191135448 / 86400
_YEAR = math.tau / _SUN_RATE
_REVOLUTIONS = 20  # over which the perigee is watched; it turns by less than half a radian
_LEAST_SINE = 1e-3  # of the inclination, for a node to count the perigee from
_MOST_FROZEN_ECCENTRICITY = 0.1
_SECANT_STEPS = 12
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?")


def angle_of_clock(time: u.Quantity | str) -> float:
    """A time of day in radians."""
    if isinstance(time, str):
        parts = _CLOCK.fullmatch(time.strip())
        hours = sum(float(x or 0) / 60**k for k, x in enumerate(parts.groups())) if parts else -1
    else:
        hours = scalar(time, u.h, "local_time")
    if not 0 <= hours <= 24:
        raise InputError(f'The local time must be a time of day, such as "10:30", not {time!r}.')
    return hours / 24 * math.tau


def _midnight(jd_tt: tuple[float, float], axes: np.ndarray) -> float:
    """The node, in these axes, that is opposite the mean Sun."""
    sun = _SUN_AT_J2000 + _SUN_RATE * 86400 * ((jd_tt[0] - 2451545.0) + jd_tt[1])
    x, y, _ = axes @ [math.cos(sun), math.sin(sun), 0]
    return math.atan2(-y, -x)


def local_time(state: np.ndarray, jd_tt: tuple[float, float], axes: np.ndarray | None) -> float:
    """Of the ascending node, in radians."""
    axes = np.eye(3) if axes is None else axes
    return float(elements_of(turned(state, axes), 1.0)[3] - _midnight(jd_tt, axes)) % math.tau


def _root(miss: Callable[[float], float], guess: float, step: float, enough: float) -> float | None:
    """By the secant method. ``enough`` is the last change of the unknown."""
    before = miss(guess)
    for _ in range(_SECANT_STEPS):
        guess += step
        now = miss(guess)
        if now == before:
            break
        step, before = step * now / (before - now), now
        if abs(step) < enough:
            return guess + step
    return None


class Designer:
    """Orbits of one mean semi-major axis, which start at their mean ascending node."""

    def __init__(
        self, averager: Averager, field: ZonalField, axes: np.ndarray | None, a: float
    ) -> None:
        if not (field.j and field.j[0]):
            raise InputError("This orbit needs an oblate body. Give a model such as orbitf.J2().")
        self.averager, self.field, self.a = averager, field, a
        self.axes = np.eye(3) if axes is None else axes
        self.motion = math.sqrt(field.mu / a**3)

    def state(self, inc: float, raan: float, ecc: float) -> np.ndarray:
        """The perigee is at 90°, or at 270° if ``ecc`` is negative."""
        argp, size = math.copysign(math.pi / 2, ecc), abs(ecc)
        mean = state_of(self.a, size, inc, raan, argp, true_anomaly(-argp, size), self.field.mu)
        return self.averager.osculating(turned(mean, self.axes.T))

    def _mean_after(self, state: np.ndarray, seconds: float) -> tuple[np.ndarray, ...]:
        later = self.averager.motion(state, np.array([seconds]))[0]
        return elements_of(turned(self.averager.mean(later), self.axes), self.field.mu)

    def frozen(self, inc: float) -> float:
        """The ``ecc`` of `state` that stays. By symmetry only e cos ω can start to move."""
        if not (0 < inc < math.pi and math.sin(inc) > _LEAST_SINE):
            raise InputError(
                f"A frozen orbit needs an inclination between 0.06 and 179.94 degrees, not "
                f"{math.degrees(inc):.6g}. On the equator, take a mean eccentricity of 0."
            )
        j2, j3, *_ = *self.field.j, 0.0
        most = min(1 - self.field.radius / self.a, _MOST_FROZEN_ECCENTRICITY)

        def drift(ecc: float) -> float:
            if abs(ecc) > most:
                raise AccuracyError
            seconds = _REVOLUTIONS * math.tau / self.motion
            _, size, _, _, argp, _ = self._mean_after(self.state(inc, 0.0, ecc), seconds)
            return float(size * np.cos(argp))

        guess = -j3 / (2 * j2) * self.field.radius / self.a * math.sin(inc)
        try:
            ecc = _root(drift, min(max(guess, -most / 2), most / 2), 1e-5, 1e-9)
        except (AccuracyError, ImpactError):
            ecc = None
        if ecc is None:
            raise InputError(
                f"At {math.degrees(inc):.6g} degrees this field has no frozen orbit that is nearly "
                "circular and clears the surface. Choose a higher one, or an inclination further "
                "from the critical ones, 63.4 and 116.6 degrees."
            )
        return ecc

    def sun_synchronous(self, time: float, jd_tt: tuple[float, float], frozen: bool) -> np.ndarray:
        """``time`` is the local one at the ascending node, in radians."""
        raan = _midnight(jd_tt, self.axes) + time
        fastest = 1.5 * self.motion * self.field.j[0] * (self.field.radius / self.a) ** 2

        def inclination(cosine: float) -> float:
            if not abs(cosine) < 1 - _LEAST_SINE**2:
                highest = self.a * (abs(fastest) / _SUN_RATE) ** (2 / 7) - self.field.radius
                raise InputError(
                    f"At an altitude of {self.a - self.field.radius:.6g} km the node cannot keep "
                    f"up with the Sun. Stay below about {highest:.0f} km; the altitude counts from "
                    "the surface."
                )
            return math.acos(cosine)

        def drift(cosine: float) -> float:
            node = self._mean_after(self.state(inclination(cosine), raan, ecc), _YEAR)[3]
            return float(within_half_turn(node - raan))

        cosine, ecc = -_SUN_RATE / fastest, 0.0
        for _ in range(1 + frozen):  # the eccentricity and the inclination depend on each other
            ecc = self.frozen(inclination(cosine)) if frozen else 0.0
            if (found := _root(drift, cosine, -1e-4 * cosine, 1e-8)) is None:
                raise AccuracyError("No Sun-synchronous inclination was found. Check the model.")
            cosine = found
        return self.state(inclination(cosine), raan, ecc)
