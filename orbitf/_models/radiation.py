"""The pressure of sunlight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orbitf._astro import constants
from orbitf._astro.input_tables import Input
from orbitf._forces.radiation import radiation_pressure, sunlit_fraction
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments

_METRES_PER_KM = 1e3


@dataclass(frozen=True)
class SolarPressure(Force):
    """On a sphere with Cr·A/m = ``srp`` in m²/kg, in the shadow of an Earth of ``radius`` km."""

    srp: float
    radius: float
    parameters = ("srp",)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"sun": environment.sun}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        sun, at_one_au = at.inputs["sun"], constants.SOLAR_PRESSURE / _METRES_PER_KM
        light = sunlit_fraction(at.r, sun, self.radius, constants.SUN_RADIUS)
        return radiation_pressure(
            at.r, sun, at_one_au * constants.AU**2 * at.parameters["srp"] * light
        )
