"""The equations of an orbit with manoeuvres: thrust, and forces that grow as the mass falls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from orbitf._formulas import thrust
from orbitf._models.force import Force, ForceArguments
from orbitf._propagation.dynamics import Dynamics, Equations
from orbitf._state.timeline import Burn

_MASS_LAW = ("lightening", "lightening_start", "lightening_depletion", "lightening_rate")


@dataclass(frozen=True)
class Thrust(Force):
    """A finite burn. Its numbers are parameters, so burns in the same axes share one trace."""

    parameters = ("burn_vector", "burn_mass_law")
    axes: str
    burn_vector: tuple[float, ...]  # at ignition; without the last two components if both are zero
    burn_mass_law: tuple[float, ...]  # the depletion and the ignition; empty at constant mass

    @classmethod
    def of(cls, burn: Burn) -> Thrust:
        vector = burn.vector if any(burn.vector[1:]) else burn.vector[:1]
        return cls(burn.axes, vector, (burn.depletion, burn.start) if burn.depletion else ())

    def acceleration(self, at: ForceArguments) -> list[Any]:
        push = thrust.inertial(self.axes, at.parameters["burn_vector"], at.r, at.v)
        if not self.burn_mass_law:
            return push
        depletion, ignition = at.parameters["burn_mass_law"]
        return thrust.lightened(push, depletion, at.t - ignition)


def lightened(dynamics: Dynamics, ratio: float, burn: Burn | None, varied: bool) -> Dynamics:
    """With each area over mass ``ratio`` times larger, at the ignition of a ``burn`` if any.

    A ratio that is ``varied`` for partials is a parameter even where it is 1.
    """
    law = [ratio]
    if burn is not None and burn.maneuver.isp is not None:
        # A constant thrust spends mass evenly, and a constant acceleration exponentially.
        rate = 0.0 if burn.depletion else math.hypot(*burn.vector) / burn.maneuver._exhaust_km_s
        law += [burn.start, burn.depletion, rate]
    elif ratio == 1 and not varied:
        return dynamics
    return Dynamics(_scaled(dynamics.equations, len(law)), np.append(dynamics.parameters, law))


@lru_cache(maxsize=16)
def _scaled(equations: Equations, terms: int) -> Equations:
    """The parameters keep their names and values, so that partials by them still hold."""
    per_mass = [getattr(name, "per_mass", False) for name in equations.parameter_names]
    formula = equations.formula
    assert formula is not None

    def scaled_formula(t: Any, r: Any, v: Any, columns: Any, parameters: Sequence[Any]) -> Any:
        *values, ratio = parameters[: len(per_mass) + 1]
        if terms > 1:
            start, depletion, rate = parameters[len(per_mass) + 1 :]
            (ratio,) = thrust.lightened([ratio * np.exp(rate * (t - start))], depletion, t - start)
        values = [p * ratio if scales else p for p, scales in zip(values, per_mass, strict=True)]
        return formula(t, r, v, columns, values)

    names = (*equations.parameter_names, *_MASS_LAW[:terms])
    rest = equations.harmonics, equations.foreign
    return Equations(equations.field, scaled_formula, equations.inputs, names, *rest)
