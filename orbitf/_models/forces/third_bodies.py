"""The pull of the Sun, the Moon, Venus and Jupiter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orbitf import _constants as constants
from orbitf._bodies.planets import heliocentric_planets
from orbitf._formulas.third_body import third_body
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._time.input_tables import Input


@dataclass(frozen=True)
class ThirdBody(Force):
    """A point mass. ``body`` names an input of the environment, and ``mu`` is in km³/s²."""

    body: str
    mu: float

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {self.body: getattr(environment, self.body)}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        return third_body(at.r, at.inputs[self.body], self.mu)


@dataclass(frozen=True)
class Planets(Force):
    """Venus and Jupiter, as point masses."""

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"sun": environment.sun, "planets": Input(6, heliocentric_planets)}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        sun, planets = at.inputs["sun"], at.inputs["planets"]
        venus = third_body(at.r, sun + planets[:3], constants.MU_VENUS)
        jupiter = third_body(at.r, sun + planets[3:], constants.MU_JUPITER)
        return [a + b for a, b in zip(venus, jupiter, strict=True)]


SUN = ThirdBody("sun", constants.MU_SUN)
MOON = ThirdBody("moon", constants.MU_MOON)
