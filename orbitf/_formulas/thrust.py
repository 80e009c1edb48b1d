"""Vectors given in axes that follow the orbit, on numbers and on series."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._formulas.vectors import Vector, combination, cross, unit

LOCAL_AXES = ("RTN", "TNW")


def inertial(axes: str, vector: Vector, r: Vector, v: Vector) -> list[Any]:
    """RTN starts from the position and TNW from the velocity. Both end with the orbit's normal.

    A ``vector`` of one component lies along the first axis.
    """
    if axes not in LOCAL_AXES:
        return [*vector, 0.0, 0.0][:3]
    first = unit(r if axes == "RTN" else v)
    if len(vector) == 1:  # defined even on a straight line through the centre
        return [vector[0] * component for component in first]
    normal = unit(cross(r, v))
    return combination(vector, (first, cross(normal, first), normal))


def lightened(at_ignition: Vector, depletion: Any, seconds: Any) -> list[Any]:
    """The acceleration of a constant thrust, which spends ``depletion`` of the mass a second."""
    growth = 1 / (1 - depletion * seconds)
    return [growth * component for component in at_ignition]


def kicked(axes: str, dv: Vector, state: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        change = inertial(axes, dv if any(dv[1:]) else dv[:1], state[:3], state[3:])  # type: ignore[arg-type]
    if not np.isfinite(change).all():
        raise InputError(f"{axes} axes are undefined on a radial path. Give the impulse in GCRF.")
    return state + np.array([0, 0, 0, *change])


def unkicked(axes: str, dv: Vector, state: np.ndarray) -> np.ndarray:
    """The state before an impulse. Local axes are those before it, so this iterates."""
    before = state
    for _ in range(200):
        miss = kicked(axes, dv, before) - state
        before = before - miss
        if np.abs(miss).max() <= 1e-15 * np.abs([*state[3:], *dv]).max():
            return before
    raise InputError(
        f"An impulse before the epoch is too large to be undone in {axes} axes. Give it in GCRF."
    )
