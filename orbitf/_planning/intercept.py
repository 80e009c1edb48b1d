"""The first guess for reaching a place at a time. satkit solves Lambert's problem."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, SECOND, Instant, one_time, positive, vector, whole_number
from orbitf._bodies.central_bodies import known_body
from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import InputError, collect_warnings
from orbitf._extras import install_command
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._planning.guesses import Coast, Kick, cost
from orbitf._segments.closed_form import turned
from orbitf._state.elements import elements_of
from orbitf._state.maneuvers import FiniteBurn, Maneuver
from orbitf._state.timeline import edges_of
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import shift, time_of

_DEPARTURES = 360  # that are tried in a revolution


def lambert(
    orbit: Orbit,
    to: u.Quantity | Orbit | Trajectory | str,
    arrival: Instant,
    departure: Instant | None = None,
    *,
    revolutions: int | None = None,
    periapsis: u.Quantity | None = None,
    model: Model | None = None,
    thrust: u.Quantity | None = None,
    isp: u.Quantity | None = None,
) -> list[Maneuver]:
    """Guess the burns that reach a place, another object or a body at a given time.

    It needs the extra ``lambert``. The transfer is the cheapest Kepler arc that goes round in the
    orbit's own sense and clears the surface.

    Parameters
    ----------
    orbit : Orbit
        The initial state, about any body.
    to : Quantity, Orbit, Trajectory or str
        A position in the frame of the propagated orbit, which takes one burn. Or an object to
        meet, which takes a second burn to match its velocity. Or the name of a body to fly by.
    arrival : Time, TimeDelta or Quantity
        When to be there.
    departure : Time, TimeDelta or Quantity, optional
        When to burn. By default it is the cheapest time in the first revolution, within the first
        half of the time to the arrival.
    revolutions : int, optional
        The whole revolutions on the way. By default it is the cheapest number.
    periapsis : Quantity, optional
        For a body, the least distance from its centre. It is passed on the side that a prograde
        orbit about it would take. The default is twice its radius.
    model, thrust, isp : optional
        As in `hohmann`. The model also moves an `Orbit` that is given as ``to``.

    Returns
    -------
    list of Impulse or FiniteBurn
        For `target`.

    Raises
    ------
    InputError
        If there is no such arc, or the extra is missing.
    """
    coast = Coast(orbit, model, thrust, isp)
    end = one_time(orbit.jd_tt, arrival, "arrival")[0]
    if departure is not None:
        times = np.array([one_time(orbit.jd_tt, departure, "departure")[0]])
    else:
        times = np.linspace(0, min(orbit.period.value, end / 2), _DEPARTURES)
    if not 0 <= times[-1] < end:
        raise InputError("The departure must lie from the epoch on, and the arrival after it.")
    if periapsis is not None and not isinstance(to, str):
        raise InputError('periapsis is for flying by a body. Name one, as in to="MOON".')
    count = None if revolutions is None else whole_number(revolutions, "revolutions", 0, 10**4)
    with collect_warnings():  # `target` gives them
        states = coast.orbit.ephemeris(times[-1] * SECOND, model=coast.model).states_km(times)
        goal = _state_of(to, coast, end)

    plans = []
    for seconds, state in zip(times.tolist(), turned(states, coast.axes), strict=True):
        for leaving, arriving in _arcs(coast, state, goal[:3], end - seconds, count):
            plans.append(
                [Kick(seconds, state, leaving), Kick(end, np.append(goal[:3], arriving), goal[3:])]
            )
    if not plans:
        raise InputError(
            "No Kepler arc gets there in that time and clears the surface. Change the arrival, the "
            "departure or the revolutions."
        )
    burns = 2 if isinstance(to, Orbit | Trajectory) else 1
    kicks = min(plans, key=lambda plan: cost(plan[:burns]))
    if isinstance(to, str):
        kicks[0] = _aimed_beside(coast, kicks, to, periapsis, count)
    maneuvers = coast.maneuvers(kicks[:burns])
    for place, burn in enumerate(maneuvers):
        if isinstance(burn, FiniteBurn):  # centred, it could lie outside the epoch and the arrival
            start = min(max(edges_of(burn, orbit.jd_tt)[0], 0.0), end - burn.duration.value)
            maneuvers[place] = replace(burn, when=start * SECOND)
    return maneuvers


def _state_of(to: object, coast: Coast, seconds: float) -> np.ndarray:
    """In the frame of the coast. A position has no velocity, and gets zeros."""
    start, tt = coast.orbit, shift(coast.orbit.jd_tt, seconds)
    if isinstance(to, str):
        if known_body(to).name == start._state.body.name:
            raise InputError(f"The orbit is about {to} already. Name another body.")
        state = body_states(to, start.center, tt, coast.model._environment.kernel)
    elif isinstance(to, Orbit):
        state = to.about(start.center).propagate(time_of(tt, "TT"), coast.model).gcrf_km
    elif isinstance(to, Trajectory):
        state = to.about(start.center).orbit_at(time_of(tt, "TT")).gcrf_km
    else:
        return np.append(vector(to, KM, "to"), np.zeros(3))
    return turned(state, coast.axes)


def _arcs(
    coast: Coast, state: np.ndarray, goal: np.ndarray, seconds: float, revolutions: int | None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The velocities at both ends of each arc that stays above the surface."""
    try:
        from satkit import lambert as solve
    except ImportError:
        raise InputError(f"lambert needs satkit: {install_command('lambert')}") from None
    axes, found = orbital_axes(state), []
    start, stop = axes @ state[:3], axes @ goal
    if math.hypot(*stop[1:]) < 1e-8 * math.hypot(*stop):  # in line with the centre: keep the plane
        stop[1:] = 1e-8 * math.hypot(*stop), 0.0
    with suppress(ValueError):
        found = solve(start, stop, seconds, mu=coast.mu, prograde=True)
    arcs = []
    for place, (leaving, arriving) in enumerate(found):
        a, ecc, *_, first = elements_of(np.append(start, leaving), coast.mu)
        last = elements_of(np.append(stop, arriving), coast.mu)[5]
        passes_periapsis = place > 0 or last % math.tau < first % math.tau
        clears = not passes_periapsis or a * (1 - ecc) > coast.model.radius_km
        if clears and revolutions in (None, (place + 1) // 2):
            arcs.append((leaving @ axes, arriving @ axes))
    return arcs


def _aimed_beside(
    coast: Coast,
    kicks: list[Kick],
    name: str,
    periapsis: u.Quantity | None,
    revolutions: int | None,
) -> Kick:
    """The body's pull bends a line that misses it by the impact parameter into that periapsis."""
    body, (first, last) = known_body(name), kicks
    assert body.mu is not None and body.radius is not None
    least = 2 * body.radius if periapsis is None else positive(periapsis, KM, "periapsis")
    approach = last.state[3:] - last.velocity
    side = np.cross(approach, np.cross(last.state[:3], last.velocity))
    miss = least * math.sqrt(1 + 2 * body.mu / (least * (approach @ approach)))
    aim = last.state[:3] + side * (miss / math.hypot(*side))
    arcs = _arcs(coast, first.state, aim, last.seconds - first.seconds, revolutions)
    velocities = [leaving for leaving, _ in arcs] or [first.velocity]
    return first._replace(velocity=min(velocities, key=lambda v: math.dist(v, first.velocity)))
