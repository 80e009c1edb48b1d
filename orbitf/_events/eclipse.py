"""The shadows of the Earth and the Moon."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from orbitf._bodies.sun_and_moon import ErfaBodies, KernelBodies
from orbitf._constants import MOON_RADIUS, SUN_RADIUS, WGS84_RADIUS
from orbitf._errors import InputError, warn
from orbitf._events.common import ROUNDING, dot, kept, norm, require_earth
from orbitf._events.search import Condition, Event, Signal
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_BODIES = {"earth": ("EARTH",), "moon": ("MOON",), "both": ("EARTH", "MOON")}
_SUN_PANEL_S = 10 * 86400.0
_MOON_PANEL_S = 86400.0


class Eclipse(Event):
    """Shadows: "penumbra entry", "umbra entry", "umbra exit" and "penumbra exit".

    In the penumbra a body hides any of the Sun's disc, and in the umbra all of it. The names of
    the Moon's events start with "moon", as in "moon penumbra entry". Both bodies are spheres
    without air, and all positions are geometric, as in the radiation pressure.

    Parameters
    ----------
    kind : {"umbra", "penumbra"}, optional
        Keep only these.
    body : {"earth", "moon", "both"}, optional
        Whose shadow. The default is the Earth's, and also the Moon's where the model has
        ``moon_shadow``. With a body named, the orbit may also be about the Moon.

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
        if body is not None and str(body).lower() not in _BODIES:
            raise InputError(f"body must be 'earth', 'moon' or 'both', or None; got {body!r}.")
        self._bodies = None if body is None else _BODIES[body.lower()]

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        if trajectory.center != "MOON":
            require_earth(trajectory, "An eclipse")
        elif self._bodies is None:
            advice = "Name whose shadow you mean: Eclipse(body='both') (--shadow-of both)."
            require_earth(trajectory, "An eclipse without a named body", advice)
        model = trajectory.model
        with_moon = model is not None and model._environment.moon_shadow
        positions = _sun_and_moon(trajectory)
        return [
            _signal(trajectory, positions, body, shadow)
            for body in self._bodies or _BODIES["both" if with_moon else "earth"]
            for shadow in self._shadows
        ]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        signals = self._signals(trajectory)
        return [Condition(str(s.falling).removesuffix(" entry"), [s], -1) for s in signals]


def _sun_and_moon(trajectory: Trajectory) -> ErfaBodies | KernelBodies:
    """The model's own, where they cover the span."""
    model = trajectory.model
    first, last = np.add(*shift(trajectory.jd_tt, np.array(trajectory.span_s)))
    for bodies in (*([] if model is None else [model._environment.bodies]), ErfaBodies()):
        if bodies.span[0] <= first and last <= bodies.span[1]:
            return bodies
    warn.extrapolated("The Sun's series is fitted to 1900-2100. Eclipses beyond are less accurate.")
    return ErfaBodies()


def _signal(
    trajectory: Trajectory, positions: ErfaBodies | KernelBodies, body: str, shadow: str
) -> Signal:
    center, moon = trajectory.center, body == "MOON"
    radius = (body == center and trajectory.radius_km) or (MOON_RADIUS if moon else WGS84_RADIUS)

    def outside(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        tt = shift(trajectory.jd_tt, seconds)
        r, sun = states[:, :3], positions.sun(tt)
        if moon or center == "MOON":
            to_moon = positions.moon(tt)
            r, sun = r + ((center == "MOON") - moon) * to_moon, sun - moon * to_moon
        return _outside_shadow(r, sun, radius, umbra=shadow == "umbra")

    name = "moon " * moon + shadow
    panel = _SUN_PANEL_S if body == center else _MOON_PANEL_S
    return Signal(outside, f"{name} exit", f"{name} entry", ROUNDING, longest_panel=panel)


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
