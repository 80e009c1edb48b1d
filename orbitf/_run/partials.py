"""Which partials a propagation is asked for, and how its manoeuvres enter them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._propagation.legs import Leg
from orbitf._propagation.partials.variations import ImpulseTerm, LegTerms, Variations
from orbitf._state.maneuvers import Impulse, Maneuver
from orbitf._state.timeline import schedule
from orbitf._state.uncertainty import maneuver_name

if TYPE_CHECKING:
    from orbitf._run.plan import Plan

# Of a manoeuvre's factor. Only the rocket equation is differenced by it, which leaves ten digits.
_FACTOR_STEP = 1e-5


def chosen_names(plan: Plan, asked: bool | Iterable[str] | None) -> tuple[str, ...]:
    """Those asked for, and those of the orbit's covariance."""
    orbit, model, burns = plan.start, plan.model, plan.burns
    known = (*model.parameters, *map(maneuver_name, range(len(burns))))
    uncertain = () if orbit.uncertainty is None else orbit.uncertainty.names
    if absent := [name for name in uncertain if name not in known]:
        warn.unused(
            f"The covariance has the parameter{'s' * (len(absent) > 1)} {', '.join(absent)}, which "
            "this run does not have, so that uncertainty adds nothing to the state's. Propagate "
            "with the model and the manoeuvres that the covariance belongs to."
        )
    if asked is None or isinstance(asked, bool | np.bool_):
        return known if asked else tuple(name for name in known if name in uncertain)
    if not isinstance(asked, Iterable):
        raise InputError(f"partials must be True, False or a list of names, not {asked!r}.")
    wanted = set(uncertain)
    for name in [asked] if isinstance(asked, str) else asked:
        if not (found := [other for other in known if name in (other, other.partition("[")[0])]):
            raise InputError(
                f"There is no parameter {name!r} to differentiate by, only: "
                f"{', '.join(known) or 'none'}. Give the model that force first."
            )
        wanted.update(found)
    return tuple(name for name in known if name in wanted)


def _scaled(maneuver: Maneuver, factor: float) -> Maneuver:
    if isinstance(maneuver, Impulse):
        return replace(maneuver, dv=maneuver.dv * factor)
    field = "acceleration" if maneuver.thrust is None else "thrust"
    return replace(maneuver, **{field: getattr(maneuver, field) * factor})


def _legs_with(plan: Plan, index: int, factor: float, target: float, direction: float) -> list[Leg]:
    """With a factor on one manoeuvre, and the masses that then follow."""
    other, burn = copy(plan), plan.burns[index]
    if burn.maneuver.isp is None:
        other.burns = plan.burns.copy()
        other.burns[index] = burn._replace(vector=tuple(factor * x for x in burn.vector))
    else:
        maneuvers = [each.maneuver for each in plan.burns]
        maneuvers[index] = _scaled(burn.maneuver, factor)
        other.burns = schedule(maneuvers, plan.start.jd_tt, plan.start.mass_kg)
    return other.legs(target, direction)


def _mixings(
    plan: Plan, names: Sequence[str], legs: Sequence[Leg], target: float, direction: float
) -> list[np.ndarray]:
    """A manoeuvre's size enters the parameters of its own leg, and of later ones by the mass."""
    mixings = []
    for leg in legs:
        own = leg.dynamics.equations.parameter_names
        same = [name == other for name in names for other in own]
        mixings.append(np.array(same, float).reshape(len(names), len(own)))
    for index, burn in enumerate(plan.burns):
        name = maneuver_name(index)
        if name in names and (burn.start != burn.stop or burn.maneuver.isp is not None):
            more, less = (
                _legs_with(plan, index, factor, target, direction)
                for factor in (1 + _FACTOR_STEP, 1 - _FACTOR_STEP)
            )
            for mixing, high, low in zip(mixings, more, less, strict=False):
                change = high.dynamics.parameters - low.dynamics.parameters
                mixing[names.index(name)] = change[: mixing.shape[1]] / (2 * _FACTOR_STEP)
    return mixings


def variations_for(
    plan: Plan, names: tuple[str, ...], legs: Sequence[Leg], target: float, direction: float
) -> Variations:
    """At the epoch, for the legs on one side of it."""
    impulses = {
        burn.start: ImpulseTerm(
            burn.axes, burn.vector, np.array([name == maneuver_name(i) for name in names], float)
        )
        for i, burn in enumerate(plan.burns)
        if burn.start == burn.stop and burn.past == (direction < 0)
    }
    starts = [0.0, *(leg.end for leg in legs[:-1])]
    mixings = _mixings(plan, names, legs, target, direction)
    terms = list(map(LegTerms, mixings, map(impulses.get, starts)))
    return Variations(names, terms, plan.axes, direction)
