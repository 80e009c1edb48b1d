"""The pressure of sunlight and of the Earth's own radiation, and the shadows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import erfa
import numpy as np
from scipy.special import roots_sh_jacobi

from orbitf._constants import AU, EGM2008_RADIUS, SOLAR_PRESSURE, SUN_RADIUS
from orbitf._reference.environment import DAY, Environment, OfTime
from orbitf._reference.forces import KM, Force, Forces, copy_of, cross, length, unit

# The model divides the Earth's visible cap into three rings of six, each ring half a step on.
_ZENITH_COSINES, _RING_WEIGHTS = (np.repeat(x, 6) for x in roots_sh_jacobi(3, 2, 2))
_AZIMUTHS = np.radians(60 * np.tile(np.arange(6), 3) + 30 * np.repeat(np.arange(3), 6))
_TWILIGHT = 0.15  # the sine of the Sun's elevation over which its day fades
_SOLSTICE = (2444960.5, 0.0)
_STRENGTH = SOLAR_PRESSURE / KM * AU**2  # the acceleration of 1 m²/kg, times the squared distance


@dataclass(frozen=True)
class Sunlight:
    """``bodies`` cast shadows. Each has a radius, and a position."""

    sun: OfTime
    sun_radius: float
    bodies: Sequence[tuple[float, OfTime]]

    @classmethod
    def of(cls, world: Environment, center_radius: float | None = None) -> Sunlight:
        own = {world.center: center_radius}
        bodies = [
            (own.get(b.name) or b.surface, world.position(b.name)) for b in world.model.shadows
        ]
        return cls(world.position("SUN"), SUN_RADIUS, bodies)

    def share(self, t: float, r: np.ndarray, sides: np.ndarray) -> float:
        """The part of the Sun's disc that is in view."""
        light = 1.0
        for body, (outer, inner) in zip(self.bodies, sides.reshape(-1, 2).tolist(), strict=True):
            if outer <= 0:
                sun, disc, apart = self._discs(body, t, r)
                hidden = math.pi * min(sun, disc) ** 2 if inner < 0 else _overlap(sun, disc, apart)
                light *= 1 - hidden / (math.pi * sun**2)
        return light

    def switches(self, t: np.ndarray, r: np.ndarray) -> np.ndarray:
        """For each body: positive outside the penumbra, and outside the umbra."""
        rows = [np.empty((0, len(t)))]
        for body in self.bodies:
            discs = [self._discs(body, *at) for at in zip(t.tolist(), r, strict=True)]
            sun, disc, apart = np.transpose(discs)
            rows.append(np.cos([sun + disc, sun - disc]) - np.cos(apart))
        return np.concatenate(rows).T

    def _discs(
        self, body: tuple[float, OfTime], t: float, r: np.ndarray
    ) -> tuple[float, float, float]:
        """The apparent radii of the Sun and the body, and the angle between them."""
        radius, position = body
        to_sun, to_body = self.sun(t) - r, position(t) - r
        return (
            math.asin(min(self.sun_radius / length(to_sun), 1.0)),
            math.asin(min(radius / length(to_body), 1.0)),
            float(erfa.ufunc.sepp(to_sun, to_body)),
        )


def _overlap(a: float, b: float, c: float) -> float:
    """The area common to flat discs of radii a and b, c apart: two sectors less their kite."""
    heron = (a + b + c) * (a + b - c) * (a - b + c) * (b + c - a)
    twice_kite = math.sqrt(max(heron, 0.0))
    half_angle_a = math.atan2(twice_kite, a * a + (c - b) * (c + b))
    half_angle_b = math.atan2(twice_kite, b * b + (c - a) * (c + a))
    return a * a * half_angle_a + b * b * half_angle_b - twice_kite / 2


@copy_of("SolarPressure", "srp radius albedo")
def solar_pressure(force: Any, world: Environment) -> Forces:
    light = Sunlight.of(world, force.radius)

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        away = r - light.sun(t)
        return light.share(t, r, sides) * _STRENGTH * force.srp / length(away) ** 3 * away

    yield Force(acceleration, light.switches)
    if force.albedo:
        yield from earth_radiation(force, world)


@copy_of("ECOM", "d0 y0 b0 b_cos b_sin d2_cos d2_sin d4_cos d4_sin shadow")
def ecom(force: Any, world: Environment) -> Forces:
    """ECOM2 (Arnold et al. 2015)."""
    light, p = Sunlight.of(world), {n: getattr(force, n) / KM * AU**2 for n in force.parameters}

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        sun, normal = light.sun(t), unit(cross(r, v))
        angle = math.atan2(cross(sun, r) @ normal, sun @ r)
        e_d, e_y = unit(sun - r), unit(cross(sun, r))
        d = p["d0"] + sum(
            p[f"d{k}_cos"] * math.cos(k * angle) + p[f"d{k}_sin"] * math.sin(k * angle)
            for k in (2, 4)
        )
        b = p["b0"] + p["b_cos"] * math.cos(angle) + p["b_sin"] * math.sin(angle)
        lit = light.share(t, r, sides)
        across = (p["y0"] * e_y + b * cross(e_d, e_y)) * (lit if force.shadow == "all" else 1)
        return (lit * d * e_d + across) / length(sun - r) ** 2

    # The axes are ill-defined where the Sun is overhead.
    yield Force(acceleration, light.switches, noise=lambda size: 1e-12 * size)


@copy_of("EarthRadiation", "albedo")
def earth_radiation(force: Any, world: Environment) -> Forces:
    """Albedo and infrared (Knocke, Ries and Tapley 1988), summed over elements of the surface."""
    strength, solstice = _STRENGTH * getattr(force, force.parameters[0]), world.seconds(_SOLSTICE)

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, _: Any) -> np.ndarray:
        up, normal, sun = unit(r), unit(cross(r, v)), world.position("SUN")(t)
        ratio, zenith = min(EGM2008_RADIUS / length(r), 1.0), np.arccos(_ZENITH_COSINES)
        nadir = np.arcsin(ratio * np.sin(zenith))
        outward = np.transpose([np.cos(_AZIMUTHS), np.sin(_AZIMUTHS)]) @ [cross(normal, up), normal]
        places = np.outer(np.cos(zenith - nadir), up) + np.sin(zenith - nadir)[:, None] * outward
        rays = np.outer(np.cos(nadir), up) - np.sin(nadir)[:, None] * outward

        p1, elevation = places @ world.to_fixed(t)[2], places @ unit(sun)
        p2, season = (3 * p1**2 - 1) / 2, math.cos(math.tau * (t - solstice) / (365.25 * DAY))
        root = np.hypot(elevation, _TWILIGHT)
        day = (elevation + root - _TWILIGHT**2 / (2 * root)) / 2
        reflected = (0.34 + 0.10 * season * p1 + 0.29 * p2) * day
        emitted = (0.68 - 0.07 * season * p1 - 0.18 * p2) / 4
        solid_angles = ratio**2 * _RING_WEIGHTS * (math.tau / 6) / np.cos(nadir)
        return strength / (sun @ sun) * ((reflected + emitted) / math.pi * solid_angles) @ rays

    yield Force(acceleration)
