"""The first guess for reaching a place, an object or a body at a time."""

from __future__ import annotations

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, SECOND, Instant, one_time, positive, vector, whole_number
from orbitf._errors import InputError, collect_warnings
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._planning.arcs import Arcs
from orbitf._planning.coast import Coast
from orbitf._planning.flyby import Flyby
from orbitf._segments.closed_form import turned
from orbitf._sgp4.motion import SGP4
from orbitf._state.maneuvers import Maneuver
from orbitf._time.timescales import shift, time_of

_DEPARTURES = 360  # that are tried in a revolution


def lambert(
    orbit: Orbit,
    to: u.Quantity | Orbit | Trajectory | str,
    arrival: Instant | None = None,
    departure: Instant | None = None,
    *,
    duration: u.Quantity | None = None,
    revolutions: int | None = None,
    periapsis: u.Quantity | None = None,
    apoapsis: u.Quantity | None = None,
    inc: u.Quantity | None = None,
    model: Model | None = None,
    thrust: u.Quantity | None = None,
    isp: u.Quantity | None = None,
    frame: str | None = None,
) -> list[Maneuver]:
    """Guess the burns that reach a place, another object or a body.

    It needs the extra ``lambert``. The transfer is the cheapest Kepler arc that goes round in the
    orbit's own sense and clears the surface. One to a body is then aimed by a few flights under
    the model, which must have that body's pull.

    Parameters
    ----------
    orbit : Orbit
        The initial state, about any body.
    to : Quantity, Orbit, Trajectory or str
        A position, which takes one burn. Or an object to meet, which takes a second burn to match
        its velocity. Or the name of a body to fly by or to orbit.
    arrival : Time, TimeDelta or Quantity, optional
        When to be there.
    departure : Time, TimeDelta or Quantity, optional
        When to burn. By default it is the cheapest time in the first revolution, within the first
        half of the time to the arrival.
    duration : Quantity, optional
        For a body, in place of those two: about how long the transfer lasts. The burn then waits
        until the body will be in the orbit's plane at the arrival, as the Moon is twice a month.
    revolutions : int, optional
        The whole revolutions on the way. By default it is the cheapest number.
    periapsis : Quantity, optional
        For a body, the least distance from its centre. The default is twice its radius.
    apoapsis : Quantity, optional
        For a body. It adds a burn at the closest approach, into the orbit with this apoapsis.
    inc : Quantity, optional
        The inclination about the body. By default it is passed in the orbit's own plane and sense.
    model, thrust, isp : optional
        As in `hohmann`. The model also moves an `Orbit` that is given as ``to``, unless that has a
        model of its own or is an element set.
    frame : str, optional
        That of a position and of ``inc``. By default it is that of the propagated orbit.

    Returns
    -------
    list of Impulse or FiniteBurn
        For `target`.

    Raises
    ------
    InputError
        If there is no such arc, or the extra is missing.
    """
    coast = Coast(orbit, model, thrust, isp, frame)
    count = None if revolutions is None else whole_number(revolutions, "revolutions", 0, 10**4)
    flyby = Flyby(coast, to, periapsis, apoapsis, inc) if isinstance(to, str) else None
    for_body = {"duration": duration, "periapsis": periapsis, "apoapsis": apoapsis, "inc": inc}
    for name, value in for_body.items():
        if value is not None and flyby is None:
            raise InputError(f'{name} is for a transfer to a body. Name one, as in to="MOON".')
    if flyby is not None and duration is not None:
        if arrival is not None or departure is not None:
            raise InputError("With duration the dates are found. Leave out arrival and departure.")
        return flyby.when_in_plane(positive(duration, SECOND, "duration"), count)
    if arrival is None:
        raise InputError("Give the arrival, or for a body the duration of the transfer.")
    end = one_time(orbit.jd_tt, arrival, "arrival")[0]
    if departure is not None:
        times = np.array([one_time(orbit.jd_tt, departure, "departure")[0]])
    else:
        times = np.linspace(0, min(orbit.period.value, end / 2), _DEPARTURES)
    if not 0 <= times[-1] < end:
        raise InputError("The departure must lie from the epoch on, and the arrival after it.")
    arcs = Arcs(coast, times[-1], count, coast.model)
    if flyby is not None:
        return flyby.at(arcs, times, end)
    if isinstance(to, Orbit | Trajectory):
        with collect_warnings():  # `target` gives them
            there = object_at(to, orbit, end, coast.model)
        burns, goal = 2, turned(there.gcrf_km, coast.axes)
    else:
        burns, goal = 1, np.append(vector(to, KM, "to"), np.zeros(3))
    return arcs.maneuvers(arcs.cheapest(times, goal, end, burns)[:burns], end)


def object_at(other: Orbit | Trajectory, orbit: Orbit, seconds: float, model: Model) -> Orbit:
    """Another object, seen from the orbit's centre at some seconds from the orbit's epoch."""
    date = time_of(shift(orbit.jd_tt, seconds), "TT")
    if isinstance(other, Trajectory):
        return other.orbit_at(date).about(orbit.center)
    if own := SGP4() if other.tle is not None else other.model:
        return other.propagate(date, own).about(orbit.center)
    return other.about(orbit.center).propagate(date, model)
