"""Goals as equations that are smooth where they hold. Each row of a result is for one state.

An eccentricity of 0 is two equations, for the components of its vector, and so is a plane. A whole
state is compared by its elements, in which a burn's effect is far more linear than in position.
"""

from __future__ import annotations

import math
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._arguments import KM
from orbitf._errors import InputError, warn
from orbitf._mean.averaging import within_half_turn
from orbitf._state.elements import elements_of, mean_anomaly
from orbitf._state.uncertainty import orbital_axes

Equations = tuple[tuple[Any, ...], np.ndarray]  # the goals behind them, and their values

ELEMENTS = {"a": KM, "ecc": u.one, "inc": u.rad, "raan": u.rad, "argp": u.rad}
ELEMENTS |= {"periapsis": KM, "apoapsis": KM}
NEARLY_OPEN = 0.95
_SAME = 1e-9  # of values that say the same twice


class ElementGoals:
    """The goals among the elements, as size and shape, then the plane, then the periapsis."""

    def __init__(self, goals: dict[str, float]) -> None:
        self.goals = goals
        self.shape = tuple(name for name in ("a", "ecc", "periapsis", "apoapsis") if name in goals)
        self.a, self.ecc = goals.get("a"), goals.get("ecc")
        if len(self.shape) > 1:
            self.a, self.ecc = _size_and_shape({name: goals[name] for name in self.shape})
        self.equatorial = abs(math.sin(goals.get("inc", 1.0))) < 1e-12
        if self.ecc == 0 and goals.get("argp"):
            warn.unused("A circular orbit has no periapsis, so the goal for argp has no effect.")
        if self.equatorial and goals.get("raan") and (self.ecc == 0 or "argp" not in goals):
            warn.unused("An equatorial orbit has no node, so the goal for raan has no effect.")

    def _plane(self) -> np.ndarray | None:
        """Rows: the node, the direction ahead of it and the normal, if the goals fix them."""
        if not (self.equatorial or {"inc", "raan"} <= self.goals.keys()):
            return None
        inc, raan = self.goals["inc"], self.goals.get("raan", 0.0)
        node = np.array([math.cos(raan), math.sin(raan), 0.0])
        normal = np.array([node[1] * math.sin(inc), -node[0] * math.sin(inc), math.cos(inc)])
        return np.array([node, np.cross(normal, node), normal])

    def equations(self, states: np.ndarray, mu: float, axes: np.ndarray) -> list[Equations]:
        """``axes`` are some that lie near the orbit's plane."""
        goals, plane, parts = self.goals, self._plane(), list[Equations]()
        if not goals:
            return []
        a, ecc, inc, raan, argp, _ = elements_of(states, mu)
        normals, towards = _normals(states), eccentricity_vectors(states, mu)
        if plane is not None:
            parts.append((("inc", "raan"), _tilt(normals, plane)))
            components = _flattened(towards, normals, plane)
            argp = np.arctan2(components[:, 1], components[:, 0])
        elif "inc" in goals:
            parts.append((("inc",), inc - goals["inc"]))
        elif "raan" in goals:
            parts.append((("raan",), near_first(raan - goals["raan"])))

        latus = norm(np.cross(states[:, :3], states[:, 3:])) ** 2 / mu
        if self.a is not None:
            parts.append((("a",) if "a" in goals else self.shape, self.a / a - 1))
        elif "periapsis" in goals:
            parts.append((self.shape, np.sqrt(latus / (1 + ecc) / goals["periapsis"]) - 1))
        elif "apoapsis" in goals:  # its inverse passes smoothly through a parabola
            parts.append((self.shape, goals["apoapsis"] * (1 - ecc) / latus - 1))

        own = ("ecc",) if "ecc" in goals else self.shape
        if self.ecc == 0:
            near = axes if plane is None else plane
            parts.append((own, _flattened(towards, normals, near)))
        elif self.ecc is not None and "argp" in goals:
            miss = ecc * np.exp(1j * argp) - self.ecc * np.exp(1j * goals["argp"])
            parts.append(((*own, "argp"), np.column_stack([miss.real, miss.imag])))
        elif self.ecc is not None:
            parts.append((own, ecc - self.ecc))
        elif "argp" in goals:
            parts.append((("argp",), near_first(argp - goals["argp"])))
        return parts

    def reached(self, state: np.ndarray, mu: float) -> dict[Any, float]:
        """An angle that the other goals leave undefined counts as met."""
        a, ecc, inc, raan, argp, _ = map(float, elements_of(state, mu))
        if self.equatorial:
            sense = math.copysign(1.0, math.cos(inc))
            argp, raan = (
                argp + sense * (raan - self.goals.get("raan", 0.0)),
                self.goals.get("raan", 0.0),
            )
        argp = self.goals.get("argp", argp) if self.ecc == 0 else argp
        apsides = a * (1 - ecc), a * (1 + ecc) if ecc < 1 else math.inf
        return dict(zip(ELEMENTS, (a, ecc, inc, raan, argp, *apsides), strict=True))


def _size_and_shape(given: dict[str, float]) -> tuple[float, float]:
    a, ecc, low, high = map(given.get, ("a", "ecc", "periapsis", "apoapsis"))
    with np.errstate(all="ignore"):
        if a is None and low and high:
            a = (low + high) / 2
        elif a is None and ecc is not None:
            a = np.divide(low, 1 - ecc) if low else np.divide(high or 0.0, 1 + ecc)
        assert a is not None
        if ecc is None:
            ecc = 1 - low / a if low else (high or 0.0) / a - 1
    ecc = 0.0 if abs(ecc) < 1e-14 else ecc
    implied = {"a": a, "ecc": ecc, "periapsis": a * (1 - ecc), "apoapsis": a * (1 + ecc)}
    agree = all(abs(implied[k] - v) <= _SAME * max(abs(v), 1) for k, v in given.items())
    if not (agree and math.isfinite(a) and ecc >= 0 and a * (1 - ecc) > 0):
        listed = ", ".join(f"{name} = {value:.9g}" for name, value in given.items())
        raise InputError(
            f"No ellipse or hyperbola has {listed}. The apsides are distances from the centre, "
            "and any two of these goals fix the others."
        )
    return float(a), float(ecc)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1)


def near_first(angles: np.ndarray) -> np.ndarray:
    """The first within half a turn, and the others next to it, so that they can be differenced."""
    return within_half_turn(angles[0]) + within_half_turn(angles - angles[0])


def _normals(states: np.ndarray) -> np.ndarray:
    return orbital_axes(states)[:, 2]


def eccentricity_vectors(states: np.ndarray, mu: float) -> np.ndarray:
    r, v = states[..., :3], states[..., 3:]
    return np.cross(v, np.cross(r, v)) / mu - r / norm(r)[..., None]


def _tilt(normals: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(n, 2): the turn from the plane of ``axes``, with the length 2 tan(angle / 2)."""
    local = normals @ axes.T
    return 2 * local[:, :2] / (1 + local[:, 2:])


def _flattened(vectors: np.ndarray, normals: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(n, 2): vectors in their orbits' planes, after the least turn to the plane of ``axes``."""
    local = vectors @ axes.T
    return local[:, :2] - local[:, 2:] * _tilt(normals, axes) / 2


def by_angles(r: np.ndarray, goal: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Height, and angles along and across the track: a miss of a quarter turn is still linear."""
    ahead = np.cross(normal, goal)
    if math.hypot(*ahead) < 1e-3 * math.hypot(*goal):
        return (r - goal) / math.hypot(*goal)
    x, y, z = orbital_axes(np.append(goal, ahead)) @ r.T
    height = np.log(norm(r) / math.hypot(*goal))
    return np.column_stack([height, near_first(np.arctan2(y, x)), np.arctan2(z, np.hypot(x, y))])


def by_elements(states: np.ndarray, goal: np.ndarray, mu: float, closed: bool) -> np.ndarray | None:
    """Six equations for a whole state, unless it has no plane. ``closed`` is of ``states``."""
    if math.hypot(*np.cross(goal[:3], goal[3:])) ** 2 < 0.01 * mu * math.hypot(*goal[:3]):
        return None
    states, axes = np.vstack([states, goal]), orbital_axes(goal)
    a, ecc, *_, nu = elements_of(states, mu)
    normals, towards = _normals(states), eccentricity_vectors(states, mu)
    x, y = _flattened(states[:, :3], normals, axes).T
    longitude = np.arctan2(y, x)
    if closed and ecc[-1] < NEARLY_OPEN:
        longitude += np.where(ecc < 1, mean_anomaly(nu, ecc), np.nan) - nu
    size = math.hypot(*goal[:3]) / a
    rows = np.column_stack([size, _flattened(towards, normals, axes), _tilt(normals, axes)])
    return np.column_stack([rows[:-1] - rows[-1], near_first(longitude[:-1] - longitude[-1])])
