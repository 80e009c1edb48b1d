"""The shadows of the central body, and of the Earth and the Moon on each other's satellites."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orbitf._bodies.central_bodies import BODIES, Body, body_named, shadows_at
from orbitf._errors import InputError, warn
from orbitf._events.common import ROUNDING, bodies_for, dot, in_rows, kept, norm, reaches_the_moon
from orbitf._events.search import Condition, Event, Signal, StatesAt
from orbitf._time.chebyshev import Nodes
from orbitf._time.timescales import TT, shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

OfDate = Callable[[TT], np.ndarray]

_BODIES: dict[str, tuple[Body, ...]] = {
    name: (body,) for name, body in BODIES.items() if name != "SUN"
}
_BODIES["BOTH"] = (BODIES["EARTH"], BODIES["MOON"])
_SUN_PANEL_S = 10 * 86400.0
_MOON_PANEL_S = 86400.0
_SHADOW_KM_S, _PENUMBRA_KM = 1.3, 6000.0  # above the Moon's shadow's speed and radius at the Earth
_SUN_STEP_S = 7200.0  # cubics then have the Sun's direction to 1e-11 rad, even from the Moon
_MOST_SUN_STEPS = 100_000


class Eclipse(Event):
    """Shadows: "penumbra entry", "umbra entry", "umbra exit" and "penumbra exit".

    In the penumbra a body hides any of the Sun's disc, and in the umbra all of it. The names of
    the Moon's events start with "moon", as in "moon penumbra entry". All bodies are spheres
    without air, and all positions are geometric, as in the radiation pressure.

    Parameters
    ----------
    kind : {"umbra", "penumbra"}, optional
        Keep only these.
    body : str, optional
        Whose shadow: "earth", "moon", "both" or a planet. The default is that of the central body.
        About the Moon it includes the Earth's, and under a model with ``moon_shadow`` the Moon's.

    Raises
    ------
    InputError
        If ``kind`` or ``body`` is unknown.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> orbit.ephemeris(1 * u.h).find(orbitf.events.Eclipse("umbra", body="both"))["event"].tolist()
    ['umbra entry', 'umbra exit']
    """

    def __init__(self, kind: str | None = None, *, body: str | None = None) -> None:
        self._shadows = list(filter(None, kept(kind, penumbra="penumbra", umbra="umbra")))
        if body is not None and str(body).upper() not in _BODIES:
            raise InputError(
                f"body must be 'earth', 'moon', 'both' or a planet, or None; got {body!r}."
            )
        self._bodies = None if body is None else _BODIES[body.upper()]

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        if body_named(trajectory.center).is_earth:
            trajectory._require_earth("An eclipse")
        elif body_named(trajectory.center).mu is None:
            raise InputError(
                f"An eclipse needs the Sun, whose place is not known from {trajectory.center}."
            )
        bodies = self._bodies or _usual_bodies(trajectory)
        return [signal for body in bodies for signal in _signals(trajectory, body, self._shadows)]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        signals = self._signals(trajectory)
        return [Condition(str(s.falling).removesuffix(" entry"), [s], -1) for s in signals]


def _usual_bodies(trajectory: Trajectory) -> tuple[Body, ...]:
    model, bodies = trajectory.model, shadows_at(trajectory.center)
    if not bodies:
        raise InputError("About the Sun, name whose shadow you mean: Eclipse(body='earth').")
    if trajectory.center == "EARTH":
        if model is not None and model._environment.moon_shadow:
            return _BODIES["BOTH"]
        if reaches_the_moon(trajectory):
            warn.assumed(
                "The orbit gets about as far as the Moon, whose shadow is left out. Add it with "
                "Eclipse(body='both') (--shadow-of both)."
            )
    return bodies


def _signals(trajectory: Trajectory, body: Body, shadows: list[str]) -> list[Signal]:
    from orbitf._events import kernels

    center = body_named(trajectory.center).name
    is_center, positions = body.name == center, bodies_for(trajectory, "SUN", center)
    radius = float((is_center and trajectory.radius_km) or body.ellipsoid[0])
    others = positions if is_center else bodies_for(trajectory, body.name, center)
    sun_at = _tabulated(partial(positions.position, "SUN", center), trajectory)

    def outside(umbra: bool, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        sun, values = sun_at(seconds), np.empty(len(seconds))
        if not is_center:
            to_body = others.position(body.name, center, shift(trajectory.jd_tt, seconds))
            states, sun = states[:, :3] - to_body, sun - to_body
        kernels.outside_shadow(in_rows(states), in_rows(sun), radius, umbra, values)
        return values

    def panels(edges: np.ndarray, states_at: StatesAt) -> tuple[np.ndarray, np.ndarray]:
        idle = np.empty(len(edges) - 1, bool)
        kernels.far_from_the_limb(edges, in_rows(states_at(edges)), sun_at(edges), radius, idle)
        return edges, idle

    def moon_panels(edges: np.ndarray, states_at: StatesAt) -> tuple[np.ndarray, np.ndarray]:
        moon = _in_order(partial(others.position, "MOON", center), trajectory, edges)
        return edges, _is_far_from_the_moons_shadow(edges, states_at(edges), sun_at(edges), moon)

    others_panels = moon_panels if (center, body.name) == ("EARTH", "MOON") else None
    prefix = "" if body.is_earth or (is_center and center != "MOON") else f"{body.name.lower()} "
    return [
        Signal(
            partial(outside, shadow == "umbra"),
            f"{prefix}{shadow} exit",
            f"{prefix}{shadow} entry",
            ROUNDING,
            longest_panel=_SUN_PANEL_S if is_center else _MOON_PANEL_S,
            panels=panels if is_center else others_panels,
        )
        for shadow in shadows
    ]


def _is_far_from_the_moons_shadow(
    edges: np.ndarray, states: np.ndarray, sun: np.ndarray, moon: np.ndarray
) -> np.ndarray:
    """The panels in which it passes the Earth at over twice the satellite's distance."""
    sunward = sun - moon
    along = np.maximum(dot(moon, sunward), 0) / dot(sunward, sunward)
    miss, distance = norm(moon - along[:, None] * sunward), norm(states[:, :3])
    least = (miss[:-1] + miss[1:] - _SHADOW_KM_S * np.diff(edges)) / 2
    return np.asarray(least - _PENUMBRA_KM > 2 * np.maximum(distance[:-1], distance[1:]))


def _in_order(function: OfDate, trajectory: Trajectory, seconds: np.ndarray) -> np.ndarray:
    """At rising times, which as `Nodes` take a series' kernel."""
    dates = Nodes.on(shift(trajectory.jd_tt, seconds), np.zeros(len(seconds)), 1)
    return np.array(function(dates)[:, 0], order="C")


def _tabulated(function: OfDate, trajectory: Trajectory) -> Callable[[np.ndarray], np.ndarray]:
    """A slow vector of the date, by seconds and as cubics, which cost far less than a series."""
    from orbitf._events.kernels import cubics_at

    start, stop = trajectory.span_s
    count = int((stop - start) / _SUN_STEP_S) + 4
    if stop - start < _SUN_STEP_S or count > _MOST_SUN_STEPS:
        return lambda seconds: in_rows(function(shift(trajectory.jd_tt, seconds)))
    nodes, step = np.linspace(start, stop, count, retstep=True)
    values = _in_order(function, trajectory, nodes)

    def at(seconds: np.ndarray) -> np.ndarray:
        vectors = np.empty((len(seconds), 3))
        cubics_at(values, (seconds - start) / step, vectors)
        return vectors

    return at
