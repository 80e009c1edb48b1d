"""Whether a station sees a satellite: above its horizon, and with no body in the way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._bodies.central_bodies import BODIES, Body, body_named
from orbitf._bodies.sun_and_moon import body_states
from orbitf._constants import EARTH_RATE
from orbitf._events.common import (
    EARTH_FIXED_PANEL_S,
    EARTH_FIXED_ROUNDING,
    bodies_for,
    dot,
    kernel_of,
    norm,
    reaches_the_moon,
)
from orbitf._events.horizon import Horizon
from orbitf._events.search import Columns, Signal, StateFunction, StatesAt
from orbitf._frames.frames import from_gcrf, rotation_matrix
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_AZIMUTH_SAMPLES = np.linspace(0, 1, 33)  # of a panel; they place a mask's corner to about 0.05°
_ROUGH_S = 3e7  # in which the Earth strays from a steady turn by 3e-4 rad


def sights(trajectory: Trajectory, horizons: Sequence[Horizon]) -> list[Sight]:
    center = body_named(trajectory.center)
    if center.is_earth:
        trajectory._require_earth("A pass over a station")
        obstacles = [BODIES["MOON"]] if reaches_the_moon(trajectory) else []
    else:
        obstacles = [body for body in dict.fromkeys([center, BODIES["MOON"]]) if body.radius]
    if trajectory.name == "MOON":  # it does not hide itself
        obstacles = [body for body in obstacles if body.name != "MOON"]
    return [Sight(trajectory, horizon, obstacles) for horizon in horizons]


class Sight:
    """The signals of one trajectory from one station."""

    def __init__(self, trajectory: Trajectory, horizon: Horizon, obstacles: Sequence[Body]) -> None:
        self._trajectory, self._horizon, self._obstacles = trajectory, horizon, obstacles
        self._is_geocentric = body_named(trajectory.center).is_earth
        self._frame = "ITRF" if self._is_geocentric else "GCRF"
        self._clearances: list[StateFunction] = [self._above_horizon]
        for body in obstacles:
            source = bodies_for(trajectory, body.name, "EARTH") if self._is_geocentric else None
            self._clearances.append(partial(self._beside, body, source))

    def limits(self) -> list[Signal]:
        """The satellite is in view while all of these are positive."""
        panels = self._panels if self._horizon.is_level else self._panels_with_corners
        signals = [self._signal(self._above_horizon, "rise", "set", self._noise, panels)]
        for body, function in zip(self._obstacles, self._clearances[1:], strict=True):
            noise = partial(self._noise, scale=2 * body.surface)
            signals.append(self._signal(function, "rise", "set", noise, self._panels, body.name))
        return signals

    def culmination(self) -> Signal:
        return self._signal(self._climb, None, "culmination", self._climb_noise, self._panels)

    def _signal(
        self,
        function: StateFunction,
        rising: str | None,
        falling: str,
        noise: StateFunction,
        panels: Any,
        behind: str = "",
    ) -> Signal:
        """A root counts where nothing else hides the satellite."""
        others = [each for each in self._clearances if each != function]

        def accept(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
            return np.all([each(seconds, states) >= 0 for each in others], axis=0)

        def columns(seconds: np.ndarray, states: np.ndarray) -> Columns:
            cause = {"behind": np.full(len(seconds), behind)} if self._obstacles else {}
            return self._horizon.look(self._in_itrf(seconds, states)) | cause

        return Signal(
            function,
            rising,
            falling,
            noise,
            self._frame,
            EARTH_FIXED_PANEL_S,
            accept if others else None,
            columns,
            panels=panels,
        )

    def _in_itrf(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        if self._is_geocentric:
            return states
        return self._turned(seconds, states + self._from_earth(self._trajectory.center, seconds))

    def _from_earth(self, body: str, seconds: np.ndarray) -> np.ndarray:
        tt = shift(self._trajectory.jd_tt, seconds)
        return body_states(body, "EARTH", tt, kernel_of(self._trajectory))

    def _turned(self, seconds: np.ndarray, gcrf: np.ndarray) -> np.ndarray:
        trajectory = self._trajectory
        return from_gcrf("ITRF", shift(trajectory.jd_tt, seconds), gcrf, trajectory.subdaily)

    def _above_horizon(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self._horizon.clearance(self._in_itrf(seconds, states))

    def _beside(
        self, body: Body, source: Any, seconds: np.ndarray, states: np.ndarray
    ) -> np.ndarray:
        """The square of the line of sight's least distance from a body, less that of its radius."""
        if source is None:
            place = self._from_earth(body.name, seconds)
        else:
            place = source.position(body.name, "EARTH", shift(self._trajectory.jd_tt, seconds))
            place = np.pad(place, [(0, 0), (0, 3)])
        r = self._in_itrf(seconds, states)[:, :3]
        from_body, sight = r - self._turned(seconds, place)[:, :3], r - self._horizon.position
        share = np.clip(dot(from_body, sight) / dot(sight, sight), 0, 1)
        nearest = from_body - share[:, None] * sight
        return dot(nearest, nearest) - body.surface**2

    def _climb(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self._horizon.climb(self._in_itrf(seconds, states))

    def _noise(self, seconds: np.ndarray, states: np.ndarray, scale: float = 1.0) -> np.ndarray:
        return EARTH_FIXED_ROUNDING * scale * norm(self._in_itrf(seconds, states)[:, :3])

    def _climb_noise(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        r, v = np.hsplit(self._in_itrf(seconds, states), 2)
        speed = norm(v) + 1.0  # km/s: a geostationary one is a small difference
        return EARTH_FIXED_ROUNDING * dot(r, r) * speed

    def _panels(self, edges: np.ndarray, states_at: StatesAt) -> tuple[np.ndarray, np.ndarray]:
        turned = self._roughly_turned if self._is_geocentric else self._in_itrf
        return self._horizon.panels(edges, turned(edges, states_at(edges)))

    def _roughly_turned(self, seconds: np.ndarray, gcrf: np.ndarray) -> np.ndarray:
        """In ITRF, for rising times, to well within the margin of `Horizon.panels`."""
        if seconds[-1] - seconds[0] > _ROUGH_S:
            halves = slice(len(seconds) // 2), slice(len(seconds) // 2, None)
            return np.vstack([self._roughly_turned(seconds[rows], gcrf[rows]) for rows in halves])
        matrix = rotation_matrix("ITRF", shift(self._trajectory.jd_tt, seconds[0]))
        (x, y, z), (vx, vy, vz) = matrix @ gcrf[:, :3].T, matrix @ gcrf[:, 3:].T
        turn = np.exp(-1j * EARTH_RATE * (seconds - seconds[0]))
        r = (x + 1j * y) * turn
        v = (vx + 1j * vy) * turn - 1j * EARTH_RATE * r
        return np.array([r.real, r.imag, z, v.real, v.imag, vz]).T

    def _panels_with_corners(
        self, edges: np.ndarray, states_at: StatesAt
    ) -> tuple[np.ndarray, np.ndarray]:
        edges, idle = self._panels(edges, states_at)
        if idle.all():
            return edges, idle
        times = edges[:-1][~idle, None] + np.diff(edges)[~idle, None] * _AZIMUTH_SAMPLES
        states = self._in_itrf(times.ravel(), states_at(times.ravel(), self._frame))
        finer = np.union1d(edges, np.clip(self._horizon.corners(times, states), *edges[[0, -1]]))
        return finer, idle[np.searchsorted(edges, finer[:-1], "right") - 1]
