"""What ``Ephemeris.find`` can look for. Each event is a root of a function of the closed form."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import erfa
import numpy as np
from astropy import units as u

from orbitf._astro.arguments import positive, scalar
from orbitf._astro.bodies import ErfaBodies
from orbitf._astro.constants import SUN_RADIUS, WGS84_FLATTENING, WGS84_RADIUS
from orbitf._astro.frames import canonical_frame, geodetic
from orbitf._astro.timescales import shift
from orbitf._errors import InputError, warn
from orbitf._events.search import Event, Signal
from orbitf._events.user_function import UserFunction

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

    from orbitf._orbit.trajectory import Trajectory

__all__ = ["Altitude", "Apsis", "Crossing", "Eclipse", "Event", "Node", "Pass"]

_ROUNDING = 2e-14  # relative, in a state
_EARTH_FIXED_ROUNDING = 1e-12  # the Earth's rotation angle is good to less
_EARTH_FIXED_PANEL_S = 7200.0  # a slow orbit still turns once a day in ITRF
_SUN_PANEL_S = 10 * 86400.0
_STATION_HEIGHTS_KM = (-12.0, 100.0)
_HIGHEST_GROUND_KM = 9.0


class Apsis(Event):
    """The least and greatest distances: "periapsis" and "apoapsis". ``kind`` keeps one of them."""

    def __init__(self, kind: str | None = None) -> None:
        self._names = _kept(kind, periapsis="periapsis", apoapsis="apoapsis")

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        def climb(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            r, v = states[:, :3], states[:, 3:]
            return _dot(r, v) / np.sqrt(_dot(r, r) * _dot(v, v) + np.finfo(float).tiny)

        flat = "The orbit is circular to within its numerical error, so it has no apsides."
        return [Signal(climb, *self._names, _shape_noise(trajectory), if_flat=flat)]


class Node(Event):
    """Crossings of the xy plane of ``frame``: "ascending node" and "descending node".

    The default is the frame of the ephemeris; "TOD" gives the true equator of date.
    """

    def __init__(self, kind: str | None = None, *, frame: str | None = None) -> None:
        self._names = _kept(kind, ascending="ascending node", descending="descending node")
        self._frame = None if frame is None else canonical_frame(frame)

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        def sine_of_latitude(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            return states[:, 2] / _norm(states[:, :3])

        frame = _frame_for(trajectory, self._frame)
        flat = f"The orbit lies in the equator of {frame}, so it has no nodes."
        noise, panel = _shape_noise(trajectory), _panel_in(frame)
        return [Signal(sine_of_latitude, *self._names, noise, frame, panel, if_flat=flat)]


class Altitude(Event):
    """Crossings of ``height``: "altitude ascending" and "altitude descending".

    It counts from the sphere of the model's radius, or with ``geodetic`` from WGS 84.
    """

    def __init__(
        self, height: u.Quantity, kind: str | None = None, *, geodetic: bool = False
    ) -> None:
        self._height = scalar(height, u.km, "height")
        self._names = _kept(kind, ascending="altitude ascending", descending="altitude descending")
        self._geodetic = geodetic

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        radius = trajectory.radius_km
        if self._geodetic:
            _require_earth(trajectory, "A geodetic altitude")
        elif radius == 0:
            raise InputError(
                "The model has no surface to count an altitude from. Give it a radius."
            )

        def above(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            altitude = geodetic(states)[2] if self._geodetic else _norm(states[:, :3]) - radius
            return altitude - self._height

        def columns(seconds: np.ndarray, _: np.ndarray) -> dict[str, Any]:
            return {"altitude": np.full(len(seconds), self._height) << u.km}

        frame = "ITRF" if self._geodetic else "GCRF"
        noise = _ROUNDING * (radius + abs(self._height))
        flat = f"The orbit stays at {self._height:g} km, so it never crosses that altitude."
        return [Signal(above, *self._names, noise, frame, columns=columns, if_flat=flat)]


class Eclipse(Event):
    """The Earth's shadow: "penumbra entry", "umbra entry", "umbra exit" and "penumbra exit".

    In the penumbra the Earth hides any of the Sun's disc, and in the umbra all of it. The Earth is
    a sphere of the model's radius, without air. ``kind`` keeps "umbra" or "penumbra".
    """

    def __init__(self, kind: str | None = None) -> None:
        self._shadows = list(filter(None, _kept(kind, penumbra="penumbra", umbra="umbra")))

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        _require_earth(trajectory, "An eclipse")
        model = trajectory.model
        bodies = ErfaBodies() if model is None else model.environment.bodies
        epoch, radius = trajectory.jd_tt, trajectory.radius_km or WGS84_RADIUS
        first, last = np.add(*shift(epoch, np.array(trajectory.span_s)))
        if first < bodies.span[0] or last > bodies.span[1]:
            bodies = ErfaBodies()
        if first < bodies.span[0] or last > bodies.span[1]:
            warn("The Sun's series is fitted to 1900-2100. Eclipses beyond are less accurate.")

        def signal(shadow: str) -> Signal:
            def outside(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
                sun = bodies.sun(shift(epoch, seconds))
                return _outside_shadow(states[:, :3], sun, radius, umbra=shadow == "umbra")

            names = (f"{shadow} exit", f"{shadow} entry")
            return Signal(outside, *names, _ROUNDING, longest_panel=_SUN_PANEL_S)

        return [signal(shadow) for shadow in self._shadows]


class Pass(Event):
    """Passes over a station (WGS 84, longitude east): "rise", "culmination" and "set".

    The elevation is geometric, without refraction. A culmination is each maximum of it above
    ``min_elevation``.
    """

    def __init__(
        self,
        latitude: u.Quantity,
        longitude: u.Quantity,
        height: u.Quantity = 0 * u.km,
        *,
        min_elevation: u.Quantity = 0 * u.deg,
        name: str | None = None,
    ) -> None:
        north, east = scalar(latitude, u.deg, "latitude"), scalar(longitude, u.deg, "longitude")
        up, lowest = scalar(height, u.km, "height"), scalar(min_elevation, u.deg, "min_elevation")
        if abs(north) > 90 or abs(east) > 360:
            raise InputError(
                f"A station at latitude {north:g} deg, longitude {east:g} deg is off the map. "
                "Give the latitude first, within ±90 deg, and then the longitude east."
            )
        if not _STATION_HEIGHTS_KM[0] <= up <= _STATION_HEIGHTS_KM[1]:
            raise InputError(
                f"A station at a height of {up:g} km is not on the Earth. Is that in m?"
            )
        if up > _HIGHEST_GROUND_KM:
            warn(f"A station at a height of {up:g} km is above every mountain. Is that in m?")
        if abs(lowest) >= 90:
            raise InputError(f"The least elevation must be within ±90 deg; got {lowest:g} deg.")
        place = f"{abs(north):g}{'NS'[north < 0]} {abs(east):g}{'EW'[east < 0]}"
        self._name = place if name is None else str(name)
        self._sine_of_lowest = np.sin(np.radians(lowest))
        lat, lon = np.radians([north, east])
        self._position = erfa.gd2gce(WGS84_RADIUS, WGS84_FLATTENING, lon, lat, up)
        self._up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self._east = np.array([-np.sin(lon), np.cos(lon), 0.0])

    @classmethod
    def over(
        cls,
        location: EarthLocation,
        *,
        min_elevation: u.Quantity = 0 * u.deg,
        name: str | None = None,
    ) -> Pass:
        """The same, for an Astropy ``EarthLocation``."""
        if not hasattr(location, "to_geodetic"):
            raise InputError(f"location must be an EarthLocation; got {type(location).__name__}.")
        longitude, latitude, height = location.to_geodetic("WGS84")
        return cls(latitude, longitude, height, min_elevation=min_elevation, name=name)

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        _require_earth(trajectory, "A pass over a station")
        shared: dict[str, Any] = {
            "frame": "ITRF",
            "longest_panel": _EARTH_FIXED_PANEL_S,
            "columns": self._look,
        }
        return [
            Signal(self._clearance, "rise", "set", self._clearance_noise, **shared),
            Signal(
                self._climb,
                None,
                "culmination",
                self._climb_noise,
                accept=lambda seconds, states: self._clearance(seconds, states) >= 0,
                **shared,
            ),
        ]

    # Neither function is divided by the range: that would make a low pass a narrow spike.
    def _clearance(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        sight = states[:, :3] - self._position
        return sight @ self._up - self._sine_of_lowest * _norm(sight)

    def _climb(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The rate of the elevation's sine, times the range cubed."""
        sight, v = states[:, :3] - self._position, states[:, 3:]
        return (v @ self._up) * _dot(sight, sight) - (sight @ self._up) * _dot(sight, v)

    def _clearance_noise(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        return _EARTH_FIXED_ROUNDING * _norm(states[:, :3])

    def _climb_noise(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        speed = (
            _norm(states[:, 3:]) + 1.0
        )  # km/s: a geostationary one is a difference of larger ones
        return _EARTH_FIXED_ROUNDING * _dot(states[:, :3], states[:, :3]) * speed

    def _look(self, _: np.ndarray, states: np.ndarray) -> dict[str, Any]:
        sight = states[:, :3] - self._position
        east, north = sight @ self._east, sight @ np.cross(self._up, self._east)
        return {
            "station": np.full(len(sight), self._name),
            "azimuth": np.degrees(np.arctan2(east, north)) % 360 << u.deg,
            "elevation": np.degrees(np.arctan2(sight @ self._up, np.hypot(east, north))) << u.deg,
            "range": _norm(sight) << u.km,
        }


class Crossing(Event):
    """Where ``function(t, r, v)`` changes sign: "NAME rising" and "NAME falling".

    The arguments are plain numbers: seconds from the epoch, km and km/s in ``frame`` (default: that
    of the ephemeris). ``r[0]`` is x. A function that also works where each number is an array is
    called that way, which is much faster. ``step`` bounds the time between samples, for a function
    that is featureless but for spikes briefer than 1/40 of a revolution.
    """

    def __init__(
        self,
        function: Callable[[Any, Any, Any], Any],
        kind: str | None = None,
        *,
        name: str | None = None,
        frame: str | None = None,
        step: u.Quantity | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"function must be callable as function(t, r, v); got {function!r}.")
        own_name = getattr(function, "__name__", "")
        self._name = name or (own_name if own_name.isidentifier() else "crossing")
        self._names = _kept(kind, rising=f"{self._name} rising", falling=f"{self._name} falling")
        self._function = function
        self._frame = None if frame is None else canonical_frame(frame)
        self._step = np.inf if step is None else positive(step, u.s, "step")

    def signals(self, trajectory: Trajectory) -> list[Signal]:
        frame = _frame_for(trajectory, self._frame)
        rounding = _EARTH_FIXED_ROUNDING if frame == "ITRF" else _ROUNDING
        function = UserFunction(self._function, self._name, rounding)
        panel = min(_panel_in(frame), 5 * self._step)  # its samples are at most a fifth apart
        flat = f"{self._name} is zero to within rounding over the whole span, so it has no events."
        return [Signal(function, *self._names, function.noise, frame, panel, if_flat=flat)]


def _outside_shadow(r: np.ndarray, sun: np.ndarray, radius: float, umbra: bool) -> np.ndarray:
    """Positive outside. Squared chords stand for the angles, being smooth on the shadow's axis."""
    to_sun, distance = sun - r, _norm(r)
    sun_distance = _norm(to_sun)
    earth_disc = np.arcsin(np.minimum(radius / distance, 1))
    sun_disc = np.arcsin(np.minimum(SUN_RADIUS / sun_distance, 1))
    edge = np.maximum(earth_disc - sun_disc, 0) if umbra else earth_disc + sun_disc
    chord = to_sun / sun_distance[:, None] + r / distance[:, None]
    return _dot(chord, chord) - (2 * np.sin(edge / 2)) ** 2


def _shape_noise(trajectory: Trajectory) -> float:
    """The eccentricity or inclination that numerical error alone can give an orbit."""
    return _ROUNDING + trajectory.noise


def _kept(kind: str | None, **names: str) -> tuple[str | None, str | None]:
    if kind is not None and not (isinstance(kind, str) and kind in names):
        raise InputError(f"kind must be {' or '.join(map(repr, names))}, or None; got {kind!r}.")
    first, second = (name if kind in (None, key) else None for key, name in names.items())
    return first, second


def _frame_for(trajectory: Trajectory, frame: str | None) -> str:
    if frame not in (None, "GCRF", "EME2000"):
        _require_earth(trajectory, f"The frame {frame}")
    return frame or trajectory.frame


def _panel_in(frame: str) -> float:
    return _EARTH_FIXED_PANEL_S if frame == "ITRF" else np.inf


def _require_earth(trajectory: Trajectory, subject: str) -> None:
    if trajectory.center != "EARTH":
        raise InputError(
            f"{subject} is defined only about the Earth, and this orbit is about "
            f"{trajectory.center}. Give the condition as a Crossing, in GCRF."
        )
    trajectory.require_earth(subject)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def _norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(_dot(a, a))
