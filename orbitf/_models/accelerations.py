"""Each force of a model at one state, on plain numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from orbitf._formulas.geopotential import field_pull
from orbitf._models.force import Force, ForceArguments, PathInput, checked_acceleration
from orbitf._time.timescales import TT, shift

if TYPE_CHECKING:
    from orbitf._models.model import Model


def accelerations_at(
    model: Model, tt: TT, state: np.ndarray, ratio: float
) -> dict[str, np.ndarray]:
    """In km/s². ``ratio`` scales the parameters that are per unit of mass."""
    (mu, radius, zonals), r = model._zonal_field[:3], state[:3]
    found = {"central": -mu * r / np.linalg.norm(r) ** 3}
    if zonals:
        c = np.array([0, 0, *zonals])[:, None] / -np.sqrt(2 * np.c_[: len(zonals) + 2] + 1)
        axes = np.eye(3) if (turned := model._field_axes(tt)) is None else turned
        found["zonal"] = np.array(field_pull([*r], axes[::2].ravel(), mu, radius, c, 0 * c))
    for force in model._force_list:
        for name, part in force._parts().items():
            key = next(key for key in _numbered(name, len(found)) if key not in found)
            found[key] = _of_force(part, model, tt, state, 0.0, ratio)
    return found


def _numbered(name: str, most: int) -> list[str]:
    return [name, *(f"{name} {n}" for n in range(2, most + 2))]


def _of_force(
    force: Force, model: Model, tt: TT, state: np.ndarray, t: float, ratio: float = 1.0
) -> np.ndarray:
    world, date, (r, v) = model._environment, shift(tt, np.array([t])), state.reshape(2, 3)
    inputs = {
        name: np.ravel(item.at(tt, t, r) if isinstance(item, PathInput) else item.values(date))
        for name, item in force.inputs(world).items()
    }
    numbers = {}
    for name in force.parameters:
        value = np.multiply(getattr(force, name), ratio if getattr(name, "per_mass", 0) else 1.0)
        numbers[name] = tuple(value) if value.ndim else value
    at = ForceArguments(np.float64(t), r.copy(), v.copy(), inputs, numbers, world)
    with np.errstate(all="ignore"):  # in the branches that are not taken
        total = np.array(checked_acceleration(force, at), float)
    for mu, radius, c, s, weights in force.harmonics():
        if weights:
            c, s = (np.tensordot(inputs[weights], part, 1) for part in (c, s))
        total += field_pull([*r], world.axes.values(date)[0], mu, radius, c, s)
    return total


def black_box_values(
    model: Model, tt: TT, seconds: np.ndarray, states: np.ndarray
) -> Iterator[np.ndarray]:
    """What users' classes and densities give there. A description cannot tell if that changed."""
    for force in filter(lambda force: force._has_users_code(), model._force_list):
        for t, state in zip(seconds.tolist(), states, strict=True):
            yield _of_force(force, model, tt, state, t)
