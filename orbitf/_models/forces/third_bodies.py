"""The pull of the Sun, the Moon, Venus and Jupiter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from orbitf import _constants as constants
from orbitf._bodies.planets import heliocentric
from orbitf._formulas.gravitation import third_body
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._time.input_tables import Input


@dataclass(frozen=True)
class ThirdBody(Force):
    """A point mass. ``body`` is its name, and ``mu`` is in km³/s²."""

    body: str
    mu: float

    def _effects(self) -> Sequence[str]:
        return [f"the gravity of {self.body}"]

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"body": environment.position_of(self.body)}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        return third_body(at.r, at.inputs["body"], self.mu)


@dataclass(frozen=True)
class Planets(Force):
    """Venus and Jupiter, as point masses."""

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        planets = {name: Input(3, partial(heliocentric, name)) for name in ("VENUS", "JUPITER")}
        return {"sun": environment.sun, **planets}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        venus = third_body(at.r, at.inputs["sun"] + at.inputs["VENUS"], constants.MU_VENUS)
        jupiter = third_body(at.r, at.inputs["sun"] + at.inputs["JUPITER"], constants.MU_JUPITER)
        return [a + b for a, b in zip(venus, jupiter, strict=True)]


SUN = ThirdBody("SUN", constants.MU_SUN)
MOON = ThirdBody("MOON", constants.MU_MOON)
