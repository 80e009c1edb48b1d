"""For which mass of a spacecraft a model's areas over mass hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbitf._models.model import Model
    from orbitf._state.spacecraft import Spacecraft

_SAME_COEFFICIENT = 1e-6  # as typed with six digits


def reference_mass(spacecraft: Spacecraft | None, model: Model) -> float | None:
    """In kg, if there are any and the mass is known: today's, or that before the burns."""
    if spacecraft is None or spacecraft.mass is None:
        return None
    if not any(parameter.per_mass for parameter in model._declared.values()):
        return None
    now = spacecraft._numbers["mass"]
    before = spacecraft._numbers.get("reference_mass", now)
    if (given := given_mass(model)) is not None:
        return min(before, now, key=lambda mass: abs(mass - given))
    return now if has_coefficient_of(model, spacecraft, now) else before


def given_mass(model: Model) -> float | None:
    """That which came with its drag."""
    ours = (force for force in model._force_list if force._is_built_in())
    return next(filter(None, (getattr(force, "_mass", None) for force in ours)), None)


def has_coefficient_of(model: Model, spacecraft: Spacecraft, mass: float) -> bool:
    values = model.parameters
    pairs = ((values.get(name), spacecraft._coefficient(name, mass)) for name in ("drag", "srp"))
    return any(a and b and abs(a / b - 1) < _SAME_COEFFICIENT for a, b in pairs)
