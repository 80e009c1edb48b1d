"""What ``find`` can look for on any trajectory. Each event is a root of a function of the state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from orbitf._arguments import positive, scalar
from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError
from orbitf._events.approach import Approach
from orbitf._events.common import (
    EARTH_FIXED_PANEL_S,
    EARTH_FIXED_ROUNDING,
    ROUNDING,
    dot,
    kept,
    norm,
)
from orbitf._events.eclipse import Eclipse
from orbitf._events.fleet import find, intervals
from orbitf._events.passes import Pass
from orbitf._events.search import Condition, Event, Signal
from orbitf._events.user_function import UserFunction
from orbitf._frames.frames import canonical_frame, check_frame, fixed_frame, geodetic, is_turning
from orbitf._orbit.trajectory import Trajectory

__all__ = [
    "Altitude",
    "Approach",
    "Apsis",
    "Crossing",
    "Eclipse",
    "Event",
    "Node",
    "Pass",
    "find",
    "intervals",
]


class Apsis(Event):
    """The least and greatest distances: "periapsis" and "apoapsis".

    Parameters
    ----------
    kind : {"periapsis", "apoapsis"}, optional
        Keep only these.

    Raises
    ------
    InputError
        If ``kind`` is unknown.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> orbit.ephemeris(1 * u.h).find(orbitf.events.Apsis())["event"].tolist()
    ['periapsis', 'apoapsis']
    """

    def __init__(self, kind: str | None = None) -> None:
        self._names = kept(kind, periapsis="periapsis", apoapsis="apoapsis")

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        def climb(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            r, v = states[:, :3], states[:, 3:]
            return dot(r, v) / np.sqrt(dot(r, r) * dot(v, v) + np.finfo(float).tiny)

        flat = "The orbit is circular to within its numerical error, so it has no apsides."
        return [Signal(climb, *self._names, _shape_noise(trajectory), if_flat=flat)]


class Node(Event):
    """Crossings of an equator: "ascending node" and "descending node".

    Parameters
    ----------
    kind : {"ascending", "descending"}, optional
        Keep only these.
    frame : str, optional
        Whose xy plane. The default is the trajectory's frame; "TOD" gives the true equator of date.

    Raises
    ------
    InputError
        If ``kind`` or ``frame`` is unknown.
    """

    def __init__(self, kind: str | None = None, *, frame: str | None = None) -> None:
        self._names = kept(kind, ascending="ascending node", descending="descending node")
        self._frame = None if frame is None else canonical_frame(frame)

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        def sine_of_latitude(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            return states[:, 2] / norm(states[:, :3])

        frame = _frame_for(trajectory, self._frame)
        flat = f"The orbit lies in the equator of {frame}, so it has no nodes."
        noise, panel = _shape_noise(trajectory), _panel_in(frame)
        return [Signal(sine_of_latitude, *self._names, noise, frame, panel, if_flat=flat)]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        return _side(self._signals(trajectory), "north", "south", 1)


class Altitude(Event):
    """Crossings of a height: "altitude ascending" and "altitude descending".

    Parameters
    ----------
    height : Quantity
        Above the sphere of the model's radius. It is given in the column ``altitude``.
    kind : {"ascending", "descending"}, optional
        Keep only these.
    geodetic : bool, optional
        Count the height from the central body's ellipsoid, which for the Earth is WGS 84.

    Raises
    ------
    InputError
        If ``height`` is no length, or ``kind`` is unknown.
    """

    def __init__(
        self, height: u.Quantity, kind: str | None = None, *, geodetic: bool = False
    ) -> None:
        self._height = scalar(height, u.km, "height")
        self._names = kept(kind, ascending="altitude ascending", descending="altitude descending")
        self._geodetic = geodetic

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        center = trajectory.center
        radius = trajectory.radius_km if trajectory.model else body_named(center).radius or 0.0
        frame = fixed_frame(center) if self._geodetic else "GCRF"
        if radius == 0 and not self._geodetic:
            raise InputError(
                "The model has no surface to count an altitude from. Give it a radius."
            )

        def above(_: np.ndarray, states: np.ndarray) -> np.ndarray:
            altitude = (
                geodetic(states, center)[2] if self._geodetic else norm(states[:, :3]) - radius
            )
            return altitude - self._height

        def columns(seconds: np.ndarray, _: np.ndarray) -> dict[str, Any]:
            return {"altitude": np.full(len(seconds), self._height) << u.km}

        noise = ROUNDING * (radius + abs(self._height))
        flat = f"The orbit stays at {self._height:g} km, so it never crosses that altitude."
        return [Signal(above, *self._names, noise, frame, columns=columns, if_flat=flat)]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        height = f"{self._height:.15g} km"
        return _side(self._signals(trajectory), f"above {height}", f"below {height}", -1)


class Crossing(Event):
    """Where a function of your own changes sign: "NAME rising" and "NAME falling".

    Parameters
    ----------
    function : callable
        ``function(t, r, v)`` of plain numbers: seconds from the epoch, km and km/s. ``r[0]`` is x.
        One that also works where each number is an array is called that way, which is much faster.
    kind : {"rising", "falling"}, optional
        Keep only these.
    name : str, optional
        The default is the function's.
    frame : str, optional
        That of ``r`` and ``v``. The default is the trajectory's.
    step : Quantity, optional
        The longest time between samples, for a function that is featureless but for spikes briefer
        than 1/40 of a revolution.

    Raises
    ------
    InputError
        If ``function`` cannot be called, or ``kind`` or ``frame`` is unknown.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> event = orbitf.events.Crossing(lambda t, r, v: r[0], name="x")
    >>> orbit.ephemeris(1 * u.h).find(event)["event"].tolist()
    ['x falling']
    """

    def __init__(
        self,
        function: Callable[[float, np.ndarray, np.ndarray], ArrayLike],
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
        self._names = kept(kind, rising=f"{self._name} rising", falling=f"{self._name} falling")
        self._function = function
        self._frame = None if frame is None else canonical_frame(frame)
        self._step = np.inf if step is None else positive(step, u.s, "step")

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        frame = _frame_for(trajectory, self._frame)
        rounding = EARTH_FIXED_ROUNDING if is_turning(frame) else ROUNDING
        function = UserFunction(self._function, self._name, rounding)
        panel = min(_panel_in(frame), 5 * self._step)  # its samples are at most a fifth apart
        flat = f"{self._name} is zero to within rounding over the whole span, so it has no events."
        return [Signal(function, *self._names, function.noise, frame, panel, if_flat=flat)]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        names = f"{self._name} positive", f"{self._name} negative"
        return _side(self._signals(trajectory), *names, 1)


def _side(signals: list[Signal], positive: str, negative: str, usual: int) -> list[Condition]:
    """The side of zero to which the kind of event leads; without a kind, the ``usual`` one."""
    (signal,) = signals
    sign = bool(signal.rising) - bool(signal.falling) or usual
    name = positive if sign > 0 else negative
    return [Condition(name, [replace(signal, rising=name, falling=name)], sign)]


def _shape_noise(trajectory: Trajectory) -> float:
    """The eccentricity or inclination that numerical error alone can give an orbit."""
    return ROUNDING + trajectory._noise


def _frame_for(trajectory: Trajectory, frame: str | None) -> str:
    if frame is not None:
        check_frame(frame, trajectory.center)
    return frame or trajectory.frame


def _panel_in(frame: str) -> float:
    return EARTH_FIXED_PANEL_S if is_turning(frame) else np.inf
