"""Partial derivatives as fourth-order differences of whole runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

import orbitf

STEPS = np.array([1e-2] * 3 + [1e-5] * 3)  # 10 m and 1 cm/s


def slope(function: Callable[[float], np.ndarray], step: float) -> np.ndarray:
    near, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


def _states(orbit: orbitf.Orbit, seconds: np.ndarray, **settings: Any) -> np.ndarray:
    ends = max(seconds.max(), 0) * u.s, min(seconds.min(), 0) * u.s
    return orbit.ephemeris(*ends, **settings).states_km(seconds)


def by_state(
    orbit: orbitf.Orbit, seconds: np.ndarray, direction: np.ndarray, **settings: Any
) -> np.ndarray:
    """(n, 6): the change of the states for a small change ``direction`` of that at the epoch."""

    def moved(amount: float) -> np.ndarray:
        other = orbit.from_state_km(
            orbit.gcrf_km + amount * direction, orbit.jd_tt, center=orbit.center,
            spacecraft=orbit.spacecraft, maneuvers=orbit.maneuvers,
        )  # fmt: skip
        return _states(other, seconds, **settings)

    return slope(moved, 1.0)


def transition(
    orbit: orbitf.Orbit, seconds: np.ndarray, steps: np.ndarray = STEPS, **settings: Any
) -> np.ndarray:
    columns = [by_state(orbit, seconds, step, **settings) for step in np.diag(steps)]
    return np.stack(columns, axis=-1) / steps


def by_name(
    orbit: orbitf.Orbit, seconds: np.ndarray, name: str, step: float, model: orbitf.Model
) -> np.ndarray:
    """(n, 6): by a parameter, or by the factor on one of the orbit's manoeuvres."""

    def changed(amount: float) -> np.ndarray:
        if name in model.parameters:
            other = model.with_parameters(**{name: model.parameters[name] + amount})
            return _states(orbit, seconds, model=other)
        maneuvers, index = list(orbit.maneuvers), int(name.removeprefix("maneuver[")[:-1])
        sizes = {key: vars(maneuvers[index]).get(key) for key in ("dv", "acceleration", "thrust")}
        scaled = {key: size * (1 + amount) for key, size in sizes.items() if size is not None}
        maneuvers[index] = replace(maneuvers[index], **scaled)
        return _states(orbit.replace(maneuvers=maneuvers), seconds, model=model)

    return slope(changed, step)


def relative_miss(ours: np.ndarray, truth: np.ndarray) -> float:
    """The worst over the times, the columns, and position and velocity, each on its own scale."""
    ours, truth = (x.reshape(len(x), 2, 3, -1) for x in (ours, truth))
    miss, size = np.linalg.norm(ours - truth, axis=2), np.linalg.norm(truth, axis=2)
    return float((miss / np.maximum(size, 1e-3 * size.max(axis=0))).max())
