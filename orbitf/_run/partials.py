"""Which partials a propagation is asked for, and how its manoeuvres and its mass enter them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._propagation.legs import Leg
from orbitf._propagation.partials.variations import ImpulseTerm, LegTerms, Variations
from orbitf._state import dispersions
from orbitf._state.continuation import drag_weights, noise_sources
from orbitf._state.dispersions import DURATION, MASS, SIZE, STEP, TIME, edge_shifts, name_of

if TYPE_CHECKING:
    from orbitf._run.plan import Plan

_IGNITION = ("burn_mass_law[1]", "lightening_start")  # the parameters that hold a burn's start


def chosen_names(plan: Plan, asked: bool | Iterable[str] | None) -> tuple[str, ...]:
    """Those asked for, and those of the orbit's covariance."""
    given, model, burns = plan.start.uncertainty, plan.model, plan.burns
    usual = (*model.parameters, *(name_of(SIZE, i) for i in range(len(burns))))
    known = (*usual, *dispersions.timing_names(burns), *[MASS] * bool(plan.start.mass_kg))
    wanted = set() if given is None else {*given.names} - {noise.name for noise in given.noise}
    if given is not None and any(noise.kind == "drag" for noise in given.noise):
        wanted.update(drag_weights(model) or ["drag"])
    if absent := sorted(wanted - {*known}):
        warn.unused(
            f"This run has no parameter {', '.join(absent)}, so that part of the covariance has no "
            "effect. Use the model and the manoeuvres that it belongs to."
        )
    if asked is None or isinstance(asked, bool | np.bool_):
        asked = usual if asked else ()
    if not isinstance(asked, Iterable):
        raise InputError(f"partials must be True, False or a list of names, not {asked!r}.")
    groups: dict[str, list[str]] = {name: [name] for name in known}
    for name in known:
        if "[" in name:
            groups.setdefault(name.partition("[")[0], []).append(name)
    for name in [asked] if isinstance(asked, str) else asked:
        if name not in groups:
            raise InputError(
                f"There is no parameter {name!r} to differentiate by, only: "
                f"{', '.join(usual) or 'none'}. Give the model that force first."
            )
        wanted.update(groups[name])
    return tuple(name for name in known if name in wanted)


def _by_factor(plan: Plan, index: int | None, target: float, direction: float) -> list[np.ndarray]:
    """How each leg's parameters change with a factor on one manoeuvre, or else on the mass."""
    sides = []
    for factor in (1 + STEP, 1 - STEP):
        other = copy(plan)
        other.burns = dispersions.scaled(plan.start, plan.burns, index, factor)
        other.mass = plan.mass and plan.mass * (factor if index is None else 1)
        sides.append([leg.dynamics.parameters for leg in other.legs(target, direction)])
    return [(high - low) / (2 * STEP) for high, low in zip(*sides, strict=True)]


def _mixings(
    plan: Plan, names: Sequence[str], legs: Sequence[Leg], target: float, direction: float
) -> list[np.ndarray]:
    """A manoeuvre enters the parameters of its own leg, and of later ones by the mass."""
    mixings = []
    for leg in legs:
        own = leg.dynamics.equations.parameter_names
        mixings.append(np.equal.outer(np.array(names, str), np.array(own, str)).astype(float))

    def fill(name: str, changes: Iterable[np.ndarray]) -> None:
        if name in names:
            for mixing, change in zip(mixings, changes, strict=False):
                mixing[names.index(name)] = change[: mixing.shape[1]]

    if MASS in names and plan.mass:
        fill(MASS, (change / plan.mass for change in _by_factor(plan, None, target, direction)))
    for index, burn in enumerate(plan.burns):
        acts = burn.start != burn.stop or burn.maneuver.isp is not None
        if not acts or not any(name_of(kind, index) in names for kind in (SIZE, TIME, DURATION)):
            continue
        fill(name_of(SIZE, index), by_size := _by_factor(plan, index, target, direction))
        for kind in (TIME, DURATION) if (length := dispersions.flown(burn, target)) else ():
            near, far = edge_shifts(burn, kind, direction)
            changes = (
                near * np.isin(leg.dynamics.equations.parameter_names, _IGNITION)
                if leg.burning == index
                else change * (far - near) / length
                for leg, change in zip(legs, by_size, strict=False)
            )
            fill(name_of(kind, index), changes)
    return mixings


def variations_for(
    plan: Plan, names: tuple[str, ...], legs: Sequence[Leg], target: float, direction: float
) -> Variations:
    """At the epoch, for the legs on one side of it."""
    columns, terms = {name: place for place, name in enumerate(names, 6)}, []

    def row(index: int | None, values: dict[str, float]) -> np.ndarray:
        result = np.zeros(6 + len(names))
        for kind, value in values.items():
            if index is not None and (place := columns.get(name_of(kind, index))):
                result[place] = value
        return result

    def edge(index: int | None, side: int) -> np.ndarray:
        kinds = () if index is None else (TIME, DURATION)
        return row(
            index, {k: edge_shifts(plan.burns[index or 0], k, direction)[side] for k in kinds}
        )

    mixings = _mixings(plan, names, legs, target, direction)
    for before, leg, mixing in zip([None, *legs], legs, mixings, strict=False):
        impulse = None
        if leg.kicked is not None:
            burn = plan.burns[leg.kicked]
            impulse = ImpulseTerm(burn.axes, burn.vector, row(leg.kicked, {SIZE: 1.0})[6:])
        shift = (
            edge(before.burning if before else None, 1) + edge(leg.kicked, 0) + edge(leg.burning, 0)
        )
        terms.append(LegTerms(mixing, impulse, shift))
    sources = noise_sources(plan.start, plan.model, names)
    return Variations(names, terms, plan.axes, direction, sources)
