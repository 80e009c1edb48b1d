"""The shadows of the central body, and of the Earth and the Moon on each other's satellites."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orbitf._bodies.central_bodies import BODIES, Body, body_named, shadows_at
from orbitf._constants import SUN_RADIUS
from orbitf._errors import InputError, warn
from orbitf._events.common import ROUNDING, bodies_for, dot, kept, norm, reaches_the_moon
from orbitf._events.search import Condition, Event, Signal
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_BODIES: dict[str, tuple[Body, ...]] = {
    name: (body,) for name, body in BODIES.items() if name != "SUN"
}
_BODIES["BOTH"] = (BODIES["EARTH"], BODIES["MOON"])
_SUN_PANEL_S = 10 * 86400.0
_MOON_PANEL_S = 86400.0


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
    center = body_named(trajectory.center).name
    is_center, positions = body.name == center, bodies_for(trajectory, "SUN", center)
    radius = (is_center and trajectory.radius_km) or body.ellipsoid[0]
    others = positions if is_center else bodies_for(trajectory, body.name, center)

    def outside(umbra: bool, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        tt = shift(trajectory.jd_tt, seconds)
        r, sun = states[:, :3], positions.position("SUN", center, tt)
        if not is_center:
            to_body = others.position(body.name, center, tt)
            r, sun = r - to_body, sun - to_body
        return _outside_shadow(r, sun, radius, umbra)

    prefix = "" if body.is_earth or (is_center and center != "MOON") else f"{body.name.lower()} "
    return [
        Signal(
            partial(outside, shadow == "umbra"),
            f"{prefix}{shadow} exit",
            f"{prefix}{shadow} entry",
            ROUNDING,
            longest_panel=_SUN_PANEL_S if is_center else _MOON_PANEL_S,
        )
        for shadow in shadows
    ]


def _outside_shadow(r: np.ndarray, sun: np.ndarray, radius: float, umbra: bool) -> np.ndarray:
    """Positive outside. Positions count from the body that casts the shadow.

    Squared chords stand for the angles, being smooth on the shadow's axis.
    """
    to_sun, distance = sun - r, norm(r)
    sun_distance = norm(to_sun)
    body_disc = np.arcsin(np.minimum(radius / distance, 1))
    sun_disc = np.arcsin(np.minimum(SUN_RADIUS / sun_distance, 1))
    edge = np.maximum(body_disc - sun_disc, 0) if umbra else body_disc + sun_disc
    chord = to_sun / sun_distance[:, None] + r / distance[:, None]
    return dot(chord, chord) - (2 * np.sin(edge / 2)) ** 2
