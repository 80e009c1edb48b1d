"""The shadows of the central body, and of the Earth and the Moon on each other's satellites."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._bodies.central_bodies import BODIES, Body, body_named, shadows_at
from orbitf._constants import SUN_RADIUS
from orbitf._errors import InputError, warn
from orbitf._events.common import ROUNDING, bodies_for, dot, kept, norm, reaches_the_moon
from orbitf._events.search import Condition, Event, Signal, Span, StatesAt
from orbitf._time.timescales import shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_BODIES: dict[str, tuple[Body, ...]] = {
    name: (body,) for name, body in BODIES.items() if name != "SUN"
}
_BODIES["BOTH"] = (BODIES["EARTH"], BODIES["MOON"])
_SUN_PANEL_S = 10 * 86400.0
_MOON_PANEL_S = 86400.0
_SUN_STEP_S = 7200.0  # cubics then have the Sun's direction to 1e-11 rad, even from the Moon
_MOST_SUN_STEPS = 100_000
_TO_CUBIC = np.linalg.inv(np.vander(np.arange(4.0)))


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

    sun_at = _tabulated(
        lambda t: positions.position("SUN", center, shift(trajectory.jd_tt, t)), trajectory.span_s
    )

    def outside(umbra: bool, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        r, sun = states[:, :3], sun_at(seconds)
        if not is_center:
            to_body = others.position(body.name, center, shift(trajectory.jd_tt, seconds))
            r, sun = r - to_body, sun - to_body
        return _outside_shadow(r, sun, radius, umbra)

    def panels(edges: np.ndarray, states_at: StatesAt) -> tuple[np.ndarray, np.ndarray]:
        return edges, _is_far_from_the_limb(np.diff(edges), states_at(edges), sun_at(edges), radius)

    prefix = "" if body.is_earth or (is_center and center != "MOON") else f"{body.name.lower()} "
    return [
        Signal(
            partial(outside, shadow == "umbra"),
            f"{prefix}{shadow} exit",
            f"{prefix}{shadow} entry",
            ROUNDING,
            longest_panel=_SUN_PANEL_S if is_center else _MOON_PANEL_S,
            panels=panels if is_center else None,
        )
        for shadow in shadows
    ]


def _tabulated(function: Callable[[np.ndarray], np.ndarray], span: Span) -> Callable[..., Any]:
    """A slow vector of time as cubics, which cost a tenth of the Sun's series."""
    count = int((span[1] - span[0]) / _SUN_STEP_S) + 4
    if span[1] - span[0] < _SUN_STEP_S or count > _MOST_SUN_STEPS:
        return function
    nodes, step = np.linspace(*span, count, retstep=True)
    values = function(nodes).T
    cubics = np.einsum("kj,jcn->kcn", _TO_CUBIC, [values[:, j : count - 3 + j] for j in range(4)])
    cubics = np.ascontiguousarray(cubics)

    def at(seconds: np.ndarray) -> np.ndarray:
        x = (seconds - span[0]) / step
        first = np.clip(x.astype(np.int64) - 1, 0, count - 4)
        x, total = x - first, cubics[0].take(first, axis=1)
        for term in cubics[1:]:
            total *= x
            total += term.take(first, axis=1)
        return np.asarray(total.T)

    return at


def _is_far_from_the_limb(
    lengths: np.ndarray, states: np.ndarray, sun: np.ndarray, radius: float
) -> np.ndarray:
    """The panels in which the Sun's disc surely stays clear of the body's, or wholly behind it.

    Their ends show how far the line to the Sun can turn, and how far the distance can stray.
    """
    states = np.asfortranarray(states)
    r, to_sun = states[:, :3], sun - states[:, :3]
    distance, sun_distance = norm(r), norm(to_sun)
    down, sunward = -r / distance[:, None], to_sun / sun_distance[:, None]
    apart = np.arccos(np.clip(dot(down, sunward), -1, 1))
    climb, gain = -dot(states[:, 3:], down), np.diff(distance)
    turning = norm(states[:, 3:] + climb[:, None] * down) / distance
    turned = np.maximum(
        lengths * np.maximum(turning[:-1], turning[1:]), norm(np.diff(down, axis=0))
    )
    reach = 0.55 * turned + norm(np.diff(sunward, axis=0)) + 2 * SUN_RADIUS / sun_distance[1:]
    bend = np.maximum(np.abs(climb[:-1] * lengths - gain), np.abs(climb[1:] * lengths - gain))
    middle, stray = distance[1:] - gain / 2, (np.abs(gain) + bend) / 2 + 0.002 * distance[1:]
    least, most = (np.arcsin(radius / np.maximum(middle + x, radius)) for x in (stray, -stray))
    mean = (apart[:-1] + apart[1:]) / 2
    return np.asarray((mean - reach > most) | (mean + reach < least))


def _outside_shadow(r: np.ndarray, sun: np.ndarray, radius: float, umbra: bool) -> np.ndarray:
    """Positive outside. Positions count from the body that casts the shadow.

    Squared chords stand for the angles, being smooth on the shadow's axis.
    """
    r = np.asfortranarray(r)  # NumPy is slow on rows of three
    to_sun, distance = sun - r, norm(r)
    sun_distance = norm(to_sun)
    # The sines of the two discs' radii
    sun_disc, body_disc = np.minimum(SUN_RADIUS / sun_distance, 1), np.minimum(radius / distance, 1)
    if umbra:
        body_disc = np.maximum(body_disc, sun_disc)
    across = body_disc - sun_disc if umbra else body_disc + sun_disc
    along = np.sqrt(1 - body_disc**2) - np.sqrt(1 - sun_disc**2)
    chord = to_sun / sun_distance[:, None] + r / distance[:, None]
    return dot(chord, chord) - (across**2 + along**2)
