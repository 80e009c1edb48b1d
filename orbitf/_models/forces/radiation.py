"""The pressure of sunlight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orbitf import _constants as constants
from orbitf._formulas.radiation import radiation_pressure, sunlit_fraction
from orbitf._formulas.vectors import difference
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._models.forces.earth_radiation import earth_radiation_inputs, earth_radiation_pressure
from orbitf._models.settings import METRES_PER_KM
from orbitf._time.input_tables import Input


@dataclass(frozen=True)
class SolarPressure(Force):
    """On a sphere with Cr·A/m = ``srp`` in m²/kg, in the shadow of an Earth of ``radius`` km.

    With ``albedo`` the Earth's light and heat act on the same sphere.
    """

    srp: float
    radius: float = constants.EGM2008_RADIUS
    albedo: bool = False
    parameters = ("srp",)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        from_earth = earth_radiation_inputs(environment) if self.albedo else {}
        return sunlight_inputs(environment) | from_earth

    def acceleration(self, at: ForceArguments) -> list[Any]:
        srp, at_one_au = at.parameters["srp"], constants.SOLAR_PRESSURE / METRES_PER_KM
        strength = at_one_au * constants.AU**2 * srp * sunlight(at, self.radius)
        push = radiation_pressure(at.r, at.inputs["sun"], strength)
        if not self.albedo:
            return push
        return [a + b for a, b in zip(push, earth_radiation_pressure(at, srp), strict=True)]


def sunlight_inputs(environment: Environment) -> dict[str, Input]:
    moon = {"shadowing_moon": environment.moon} if environment.moon_shadow else {}
    return {"sun": environment.sun, **moon}


def sunlight(at: ForceArguments, earth_radius: float) -> Any:
    """The part of the Sun's disc that is in view. Two shadows at once are multiplied."""
    sun, moon = at.inputs["sun"], at.inputs.get("shadowing_moon")
    light = sunlit_fraction(at.r, sun, earth_radius, constants.SUN_RADIUS)
    if moon is None:
        return light
    r, sun = difference(at.r, moon), difference(sun, moon)
    return light * sunlit_fraction(r, sun, constants.MOON_RADIUS, constants.SUN_RADIUS)
