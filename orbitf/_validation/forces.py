"""A model's forces as those of the reference. Only data cross over, never formulas.

A force that the reference has no code for is not dropped: its own formula is called.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from orbitf._bodies.central_bodies import BODIES
from orbitf._errors import InputError
from orbitf._frames.body_axes import LIBRATION_DAYS, LIBRATION_SPAN, MERIDIANS, libration_table
from orbitf._models.force import Force, ForceArguments, FunctionForce, UnsavedForce
from orbitf._models.model import Model
from orbitf._reference import drag, forces, radiation, tides  # noqa: F401 (they fill COPIES)
from orbitf._reference.environment import BodyData, EarthData, Environment
from orbitf._reference.maneuvers import MassHistory
from orbitf._time.earth_orientation import daily_orientation, orientation, share_in_tables
from orbitf._time.input_tables import Input
from orbitf._time.leap_seconds import tai_minus_utc
from orbitf._time.tidal_arguments import iers_tables

_USERS_NOISE = 1e-11  # relative; it may well be a drag


def world_of(model: Model, jd_tt: tuple[float, float], kernel: Any) -> Environment:
    """``kernel`` is the model's, open."""

    def leap_seconds(mjd: int) -> float:
        return float(tai_minus_utc(np.array([mjd]))[0][0])

    daily = (lambda tt: daily_orientation(tt)[0]) if model.subdaily else orientation
    earth = EarthData(daily, share_in_tables, leap_seconds, iers_tables())
    bodies = BodyData(
        lambda name: BODIES[name].surface,
        lambda name: (BODIES[name].pole, MERIDIANS[name]),
        lambda: (LIBRATION_SPAN[0], LIBRATION_DAYS, libration_table()),
    )
    return Environment(jd_tt, earth, bodies, model._environment, kernel)


def reference_forces(
    model: Model, world: Environment, masses: MassHistory, nominal: float | None
) -> forces.Forces:
    """Areas over mass hold for the ``nominal`` mass, if there is one."""

    def ratio(t: float) -> float:
        return nominal / masses.at(t) if nominal else 1.0

    edges = [t for firing in masses.firings for t in (firing.start, firing.stop)]
    for force in model._force_list:
        # A subclass, or a setting that the reference has not been taught, is a user's force.
        key = type(force).__name__, frozenset(field.name for field in dataclasses.fields(force))
        copy = forces.COPIES.get(key) if force._is_built_in() else None
        follows_mass = nominal and any(getattr(name, "per_mass", 0) for name in force.parameters)
        for found in copy(force, world) if copy else _borrowed(force, world, ratio):
            yield _scaled(found, ratio if copy else lambda t: 1, edges) if follows_mass else found


def _scaled(force: forces.Force, ratio: Callable[..., float], edges: list[float]) -> forces.Force:
    return force._replace(
        acceleration=lambda t, *rest: ratio(t) * force.acceleration(t, *rest),
        jumps=lambda first, last: [*edges, *force.jumps(first, last)],
    )


def _borrowed(force: Force, world: Environment, ratio: Callable[[float], float]) -> forces.Forces:
    """Its inputs are called at each stage, so their tables are still checked.

    Step control alone finds the kinks of its formula.
    """
    code = force.function if isinstance(force, FunctionForce) else force
    if isinstance(code, UnsavedForce):
        raise InputError(
            "A saved ephemeris does not hold the code of a user's force, which the reference "
            "needs. Call orbitf.validate(orbit, stop, model=...) with the model itself."
        )
    name, inputs = force._name, {}
    for key, item in force.inputs(world.model).items():
        if not isinstance(item, Input):
            raise InputError(
                f"The reference cannot evaluate the input {key!r} of {name}, which depends on "
                "the path. For a density of your own use DensityDrag."
            )
        inputs[key] = item

    def parameter(key: str, t: float) -> Any:
        value, scale = getattr(force, key), ratio(t) if getattr(key, "per_mass", False) else 1.0
        return tuple(scale * x for x in value) if isinstance(value, tuple) else scale * value

    def column(key: str, t: float) -> np.ndarray:
        return np.ravel(inputs[key].values(world.date(np.array([t]))))

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, _: Any) -> np.ndarray:
        values = {key: column(key, t) for key in inputs}
        parameters = {key: parameter(key, t) for key in force.parameters}
        at = ForceArguments(np.float64(t), r.copy(), v.copy(), values, parameters, world.model)
        with np.errstate(all="ignore"):  # a branch that is not taken may be NaN
            return np.array(force.acceleration(at), dtype=float)

    def jumps(first: float, last: float) -> Sequence[float]:
        ends = np.add(*world.date(np.array([first - 1, last + 1])))
        dates = (np.broadcast_arrays(*i.kinks(*ends)) for i in inputs.values() if i.kinks)
        return [t for a, b in dates for t in np.ravel(world.seconds((a, b))).tolist()]

    def weighted(key: str, terms: np.ndarray, t: float) -> np.ndarray:
        return np.tensordot(column(key, t), terms, 1)

    yield forces.Force(acceleration, jumps=jumps, noise=lambda a: _USERS_NOISE * a, borrowed=name)
    for mu, radius, c, s, weights in force.harmonics():
        terms = c - 1j * s if weights is None else partial(weighted, weights, c - 1j * s)
        yield forces.field(world, mu, radius, terms, lowest=0)
