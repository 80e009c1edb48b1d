"""The equations of an orbit with manoeuvres: thrust, and forces that grow as the mass falls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from orbitf._errors import warn
from orbitf._formulas import thrust
from orbitf._models.equations import dynamics_of
from orbitf._models.force import Force, ForceArguments, FunctionForce
from orbitf._models.masses import given_mass, has_coefficient_of, reference_mass
from orbitf._models.model import Model
from orbitf._propagation.dynamics import Dynamics, Equations
from orbitf._series.tape import trace
from orbitf._state.state import State
from orbitf._state.timeline import Burn

_SAME_MASS = 0.01  # a mass as it is typed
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


def warn_of_continuation(start: State, model: Model) -> None:
    """Say what a model takes for granted about the mass that earlier burns have spent."""
    craft, now = start.spacecraft, start.mass_kg
    if craft is None or not now or model is start.model:
        return
    reference, given = reference_mass(craft, model), given_mass(model)
    if reference is None or craft._numbers.get("reference_mass", now) == now:
        return
    if given is not None and abs(given / reference - 1) > _SAME_MASS:
        warn.assumed(
            f"The drag was given for {given:.6g} kg, and the spacecraft has {now:.6g} kg after its "
            f"burns. Its Cd*A/m is taken to hold for {reference:.6g} kg."
        )
    elif given is None and reference != now and not has_coefficient_of(model, craft, reference):
        warn.assumed(
            f"The model's areas over mass are taken to be for the {reference:.6g} kg before the "
            f"burns, and are scaled by {reference / now:.4f} for today's {now:.6g} kg. If they are "
            "today's, give the drag its mass=, or the orbit a Spacecraft without reference_mass."
        )


def warn_of_restarted_clock(model: Model) -> None:
    """For an orbit that a run has left. Only users' forces can read ``t``."""
    for force in model._force_list:
        if (isinstance(force, FunctionForce) or not force._is_built_in()) and _reads_t(
            force, model
        ):
            warn.suspect(
                f"The force {force._name} reads t, which starts again from 0 at this continued "
                "orbit's epoch. To tie it to a date, use orbitf.TimedForce(f, since=date), or "
                "environment.seconds_since(date) in a Force."
            )


def _reads_t(force: Force, model: Model) -> bool:
    equations = dynamics_of(model._zonal_field, [force], model._environment).equations
    formula, columns = equations.formula, 7 + equations.column_count
    assert formula is not None
    count = columns + len(equations.parameter_names)
    tape = trace(
        lambda x, _: formula(x[0], x[1:4], x[4:7], x[7:columns], x[columns:]), count, 0, True
    )
    return any(0 in slots for slots in (tape.operands, tape.outputs, tape.switches))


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
