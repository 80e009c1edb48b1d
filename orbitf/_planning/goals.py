"""The goals of a plan: their checks, their equations with the derivatives, and their misses."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM_PER_S, pure_number, quantity, scalar, vector
from orbitf._bodies.central_bodies import body_named, known_body
from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import InputError, warn
from orbitf._frames.frames import (
    canonical_frame,
    check_frame,
    fixed_frame,
    from_gcrf,
    geodetic,
    is_turning,
)
from orbitf._mean.averaging import within_half_turn
from orbitf._mean.elements import _averager
from orbitf._models.model import Model
from orbitf._models.model_file import refuse_unknown
from orbitf._orbit.orbit import Orbit
from orbitf._planning.equations import (
    ELEMENTS,
    NEARLY_OPEN,
    ElementGoals,
    Equations,
    by_angles,
    by_elements,
    near_first,
    norm,
)
from orbitf._state.elements import elements_of
from orbitf._state.state import State
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import shift

Key: TypeAlias = str | Callable[[Orbit], Any]

UNITS = ELEMENTS | {f"mean_{name}": unit for name, unit in ELEMENTS.items()}
UNITS |= {"longitude": u.rad, "latitude": u.rad, "distance": KM, "r": KM, "v": KM_PER_S}
_LOWEST_GROUND = 0.9  # of the equatorial radius, under the poles of every body
_PHASE_STEP = 1e-4  # rad
_STEP = 1e-6  # of central differences, relative to the distance, the speed and their ratio


class Goals:
    """States are in GCRF about the orbit's own centre, and times are seconds from its epoch."""

    def __init__(
        self, goals: Mapping[Key, Any], start: State, model: Model, frame: str | None,
        center: str | None,
    ) -> None:  # fmt: skip
        if not isinstance(goals, Mapping) or not goals:
            raise InputError('goals must be a dict with a goal, such as {"a": 7000 * u.km}.')
        self.start, self.model, self.given = start, model, dict(goals)
        self.center = start.center if center is None else known_body(center).name
        self.elsewhere = center is not None and self.center != start.body.name
        self.mu = (known_body(self.center).mu or 0.0) if self.elsewhere else model.mu_km3_s2
        self.frame = start.output_frame if frame is None else canonical_frame(frame)
        check_frame(self.frame, self.center)
        self.values = {key: _checked(key, value) for key, value in goals.items()}
        named = {key: value for key, value in self.values.items() if isinstance(key, str)}
        self.osculating = ElementGoals({k: v for k, v in named.items() if k in ELEMENTS})
        self.mean = ElementGoals({k[5:]: v for k, v in named.items() if k.startswith("mean_")})
        if is_turning(self.frame) and (self.osculating.goals or self.mean.goals):
            raise InputError(f"Elements need a frame that does not rotate, as {self.frame} does.")
        if self.mean.goals and self.elsewhere:
            raise InputError(f"Mean elements are for the orbit's own centre, not {self.center}.")
        self._check_against_body(frame is None)
        self.axes: np.ndarray | None = None  # RTN at the end of the first flight
        self.owners: list[tuple[Key, ...]] = []  # the goals behind each equation
        self._scales: dict[Key, np.ndarray] = {}
        self._closed = True

    def _check_against_body(self, frame_is_default: bool) -> None:
        body = body_named(self.center)
        radius = body.surface if self.elsewhere else self.model.radius_km
        for key, value in self.values.items():
            name = label(key).removeprefix("mean_") * isinstance(key, str)
            said = f"The goal for {key} is {self.given[key]}, but counts from the centre"
            if name in ("a", "apoapsis", "distance") and 0 < value < radius * _LOWEST_GROUND:
                raise InputError(f"{said}. Add the radius of {body.title}, {radius:g} km.")
            if name == "periapsis" and value < radius / 2:  # one a little under it is an entry
                warn.suspect(f"{said}, so it lies deep inside {body.title}.")
            tilted = name in ("inc", "raan", "argp") and body.name not in ("EARTH", "SUN")
            if tilted and frame_is_default and not self.frame.endswith("_EQUATOR") and body.mu:
                warn.assumed(
                    f"The angles count from the Earth's equator, in {self.frame}. For that of "
                    f'{body.title} give frame="{body.name}_EQUATOR".'
                )
        if self.elsewhere and body.name not in self.model._placed_bodies:
            warn.model(f"The goals are about {body.title}, but the model lacks its pull.")

    def linearised(
        self, state: np.ndarray, seconds: float, at_end: Callable[[], State]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The equations (m,), and their derivatives (m, 7) by the state and then by the time."""
        distance = math.hypot(*self._centred(state[None], np.array([seconds]))[0, :3])
        speed = math.sqrt(self.mu / distance)
        steps = _STEP * np.array([distance] * 3 + [speed] * 3 + [min(distance / speed, 1e5)])
        points = np.append(state, seconds) + np.vstack(
            [np.zeros(7), *np.diag(steps), *-np.diag(steps)]
        )
        with np.errstate(all="ignore"):
            parts = self._equations(points[:, :6], points[:, 6], at_end)
        self.owners = [keys for keys, rows in parts for _ in range(rows[0].size)]
        values = np.column_stack([rows for _, rows in parts])
        return values[0], (values[1:8] - values[8:]).T / (2 * steps)

    def _centred(self, states: np.ndarray, seconds: np.ndarray, frame: str = "GCRF") -> np.ndarray:
        tt = shift(self.start.jd_tt, seconds)
        if self.elsewhere:
            states = states - body_states(
                self.center, self.start.center, tt, self.model._environment.kernel
            )
        return from_gcrf(frame, tt, states, self.model.subdaily)

    @cached_property
    def _averaged(self) -> Callable[[np.ndarray], np.ndarray]:
        return _averager(self.start, self.model).mean

    def _means(self, gcrf: np.ndarray) -> np.ndarray:
        """Of states near the first. The periodic terms change a thousand times less than a state.

        That counts only along the track, where burns and times move the state by far the most.
        """
        (r, v), along = gcrf[0].reshape(2, 3), orbital_axes(gcrf[0])[1]
        step = _PHASE_STEP * norm(r) / norm(v)
        later = gcrf[0] + step * np.append(v, -self.mu * r / norm(r) ** 3)
        now, then = (self._averaged(state) - state for state in (gcrf[0], later))
        ahead = (gcrf[:, :3] - r) @ along / (v @ along)
        return gcrf + now + np.outer(ahead / step, then - now)

    def _equations(
        self, gcrf: np.ndarray, seconds: np.ndarray, at_end: Callable[[], State]
    ) -> list[Equations]:
        states, goals = self._centred(gcrf, seconds, self.frame), self.values
        if self.axes is None:
            self.axes = np.nan_to_num(orbital_axes(states[0]))
            self._closed = bool(elements_of(states[0], self.mu)[1] < NEARLY_OPEN)
        parts = self.osculating.equations(states, self.mu, self.axes)
        if self.mean.goals:
            means = self._centred(self._means(gcrf), seconds, self.frame)
            for names, rows in self.mean.equations(means, self.mu, self.axes):
                parts.append((tuple(f"mean_{name}" for name in names), rows))
        whole = None
        if "r" in goals and "v" in goals and not is_turning(self.frame):
            whole = by_elements(states, np.append(goals["r"], goals["v"]), self.mu, self._closed)
        if whole is not None:
            parts.append((("r", "v"), whole))
        else:
            if "r" in goals:
                parts.append((("r",), by_angles(states[:, :3], goals["r"], self.axes[2])))
            if "v" in goals:
                self._scales.setdefault("v", np.sqrt(self.mu / np.linalg.norm(states[0, :3])))
                parts.append((("v",), (states[:, 3:] - goals["v"]) / self._scales["v"]))
        if "distance" in goals:
            parts.append((("distance",), np.log(norm(states[:, :3]) / goals["distance"])))
        for name in {"longitude", "latitude"} & goals.keys():
            parts.append(((name,), near_first(self._place(gcrf, seconds)[name] - goals[name])))
        if functions := [key for key in goals if callable(key)]:
            end = at_end()
            orbits = [
                self._orbit(end, *point, seconds[0]) for point in zip(gcrf, seconds, strict=True)
            ]
            for function in functions:
                rows = np.array([self._called(function, orbit) for orbit in orbits])
                # A miss counts as the relative change of the state that would remove it.
                slopes = np.linalg.norm(rows[1:7] - rows[8:14], axis=0) / (2 * _STEP)
                scale = np.maximum(slopes, np.abs(goals[function]))
                self._scales.setdefault(function, np.where(scale > 0, scale, 1.0))
                parts.append(((function,), (rows - goals[function]) / self._scales[function]))
        return parts

    def _place(self, gcrf: np.ndarray, seconds: np.ndarray) -> dict[Key, np.ndarray]:
        fixed = self._centred(gcrf, seconds, fixed_frame(self.center))
        return dict(zip(("latitude", "longitude"), geodetic(fixed, self.center), strict=False))

    def _orbit(self, end: State, gcrf: np.ndarray, seconds: float, end_s: float) -> Orbit:
        """What a user's function is given."""
        day, fraction = shift(end.jd_tt, seconds - end_s)
        state = replace(
            end, state_km=self._centred(gcrf[None], np.array([seconds]))[0], frame="GCRF",
            jd_tt=(float(day), float(fraction)), center=self.center, mu_km3_s2=self.mu,
            model=None if self.elsewhere else self.model, cached_epoch=None, cached_gcrf=None,
        )  # fmt: skip
        return Orbit._of(state.in_frame(self.frame))

    def _called(self, function: Callable[[Orbit], Any], orbit: Orbit) -> np.ndarray:
        result, unit = function(orbit), getattr(self.given[function], "unit", u.one)
        try:
            values = u.Quantity(result).to_value(unit)
            return np.broadcast_to(values, np.shape(self.given[function])).ravel()
        except (TypeError, ValueError):
            raise InputError(
                f"The function {label(function)} returns {result!r}, which has not the unit and "
                f"the shape of its goal, {self.given[function]}."
            ) from None

    def relative(self, key: Key, miss: float) -> float:
        """Roughly what a miss, in the unit that the goal was given in, makes of its equations."""
        if callable(key):
            return miss / float(self._scales[key].max())
        miss = (miss * getattr(self.given[key], "unit", u.one)).to_value(UNITS[key])
        return float(
            miss if UNITS[key] in (u.one, u.rad) else miss / (norm(np.ravel(self.values[key])) or 1)
        )

    def misses(self, end: State, seconds: float) -> dict[Key, u.Quantity]:
        """What each goal's quantity is at the end, less the goal; for a vector, the length."""
        gcrf, times = end.gcrf_km[None], np.array([seconds])
        state = self._centred(gcrf, times, self.frame)[0]
        reached: dict[Key, Any] = {"r": state[:3], "v": state[3:], "distance": norm(state[:3])}
        reached |= self.osculating.reached(state, self.mu)
        if self.mean.goals:
            mean = self._centred(self._averaged(gcrf[0])[None], times, self.frame)[0]
            reached |= {f"mean_{k}": v for k, v in self.mean.reached(mean, self.mu).items()}
        if {"longitude", "latitude"} & self.values.keys():
            reached |= self._place(gcrf, times)
        misses = {}
        for key, goal in self.values.items():
            if callable(key):
                reached[key] = self._called(key, self._orbit(end, gcrf[0], seconds, seconds))
            apart = np.ravel(reached[key] - goal)
            miss = apart[0] if len(apart) == 1 else norm(apart)
            unit = getattr(self.given[key], "unit", u.one)
            own = unit if callable(key) else UNITS[key]
            miss = within_half_turn(miss) if own == u.rad and not callable(key) else miss
            misses[key] = (miss * own).to(unit)
        return misses


def label(key: Key) -> str:
    return key if isinstance(key, str) else getattr(key, "__name__", type(key).__name__)


def _checked(key: Key, value: Any) -> Any:
    if callable(key):
        given = value if hasattr(value, "unit") else np.asarray(value, float) * u.one
        return quantity(given, given.unit, f"The goal for {label(key)}").ravel()
    refuse_unknown([str(key)], UNITS, "A plan", "goal")
    if key in ("r", "v"):
        number: Any = vector(value, UNITS[key], key)
    else:
        number = pure_number(value, key) if UNITS[key] == u.one else scalar(value, UNITS[key], key)
    wanted = {
        "a": ("other than 0", lambda: number != 0),
        "r": ("away from the centre", lambda: np.any(number)),
        "ecc": ("0 or more", lambda: number >= 0),
        "inc": ("from 0 to 180 degrees", lambda: 0 <= number <= math.pi * (1 + 1e-15)),
        "latitude": ("within ±90 degrees", lambda: abs(number) <= math.pi / 2),
    } | dict.fromkeys(("periapsis", "apoapsis", "distance"), ("positive", lambda: number > 0))
    words, holds = wanted.get(key.removeprefix("mean_"), ("", lambda: True))
    if not holds():
        raise InputError(f"The goal for {key} is {value}, but must be {words}.")
    return number
