"""First guesses for `target` from Kepler motion: transfers, plane changes and phasing."""

from __future__ import annotations

import math

import astropy.units as u
import numpy as np
from scipy.optimize import minimize_scalar

from orbitf._arguments import (
    KM,
    Instant,
    positive,
    scalar,
    whole_number,
)
from orbitf._errors import InputError
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._planning.coast import SAME_PLANE, Coast, Kick, cost, inclination
from orbitf._state.elements import elements_of
from orbitf._state.maneuvers import Maneuver
from orbitf._state.uncertainty import orbital_axes


def hohmann(
    orbit: Orbit,
    radius: u.Quantity,
    inc: u.Quantity | None = None,
    *,
    after: Instant | None = None,
    model: Model | None = None,
    thrust: u.Quantity | None = None,
    isp: u.Quantity | None = None,
    passes: int = 1,
    frame: str | None = None,
) -> list[Maneuver]:
    """Guess the two burns to a circular orbit, with the best split of a change of inclination.

    They start at the cheaper apsis, or at the cheaper node if the inclination is to change. A
    nearly circular orbit that keeps its plane starts at once.

    Parameters
    ----------
    orbit : Orbit
        A closed orbit, about any body.
    radius : Quantity
        Of the final orbit, from the centre.
    inc : Quantity, optional
        Its inclination. By default the plane stays.
    after : Time, TimeDelta or Quantity, optional
        The earliest start: by default the epoch.
    model : Model, optional
        The forces on the way to the first burn. The rest is Kepler motion.
    thrust, isp : Quantity, optional
        With both, and the spacecraft's mass, the burns are finite. ``isp`` alone gives impulses
        that spend mass.
    passes : int, optional
        Split the larger burn into so many, a revolution apart, and the other into parts as large.
    frame : str, optional
        That of ``inc``. By default it is that of the propagated orbit.

    Returns
    -------
    list of Impulse or FiniteBurn
        For `target`. In two-body motion the impulses are exact.

    Raises
    ------
    InputError
        If the orbit is open, the radius is under the surface, or the burns would overlap.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_classical(6678 * u.km, 0, *[28.5, 0, 0, 0] * u.deg)
    >>> first, second = orbitf.hohmann(orbit, 42164 * u.km, 0 * u.deg)
    >>> print(f"{first.dv[1]:.2f}, {second.when.to(u.h):.1f}")
    2.42 km / s, 5.3 h
    """
    coast, final = Coast(orbit, model, thrust, isp, frame), positive(radius, KM, "radius")
    if final <= coast.model.radius_km:
        raise InputError(f"radius = {radius} is under the surface. Give it from the centre.")
    tilt = None if inc is None else inclination(inc)

    def transfer(seconds: float) -> list[Kick]:
        state = coast.state(seconds)
        (up, ahead, normal), distance = orbital_axes(state), math.hypot(*state[:3])
        turn = 0.0 if tilt is None else tilt - float(elements_of(state, coast.mu)[2])
        turn *= -1 if ahead[2] < -SAME_PLANE else 1  # at the descending node
        a = (distance + final) / 2
        leaving, arriving = (math.sqrt(coast.mu * (2 / r - 1 / a)) for r in (distance, final))

        def kicks(share: float) -> list[Kick]:
            first, last = (math.cos(x) * ahead + math.sin(x) * normal for x in (share * turn, turn))
            later = seconds + math.pi * math.sqrt(a**3 / coast.mu)
            there = -np.append(final * up, arriving * first)
            circular = -math.sqrt(coast.mu / final) * last
            return [Kick(seconds, state, leaving * first), Kick(later, there, circular)]

        # The sum has a minimum near each end.
        halves = (
            minimize_scalar(
                lambda x: cost(kicks(x)), bounds=(low, low + 0.5), options={"xatol": 1e-9}
            )
            for low in (0, 0.5)
        )
        return kicks(min(halves, key=lambda found: found.fun).x)

    def options(start: float) -> list[list[Kick]]:
        times = coast.apsides(start) if tilt is None else coast.nodes(np.eye(3)[2], start)
        return [transfer(seconds) for seconds in times]

    return coast.cheapest(options, after, passes)


def plane_change(
    orbit: Orbit,
    inc: u.Quantity | None = None,
    raan: u.Quantity | None = None,
    *,
    after: Instant | None = None,
    model: Model | None = None,
    thrust: u.Quantity | None = None,
    isp: u.Quantity | None = None,
    passes: int = 1,
    frame: str | None = None,
) -> list[Maneuver]:
    """Guess the burn that turns the plane and keeps the shape, at the cheaper of the two crossings.

    Parameters
    ----------
    orbit : Orbit
        A closed orbit, about any body.
    inc, raan : Quantity, optional
        The new inclination and node. One that is left out stays.
    after, model, thrust, isp, passes, frame : optional
        As in `hohmann`.

    Returns
    -------
    list of Impulse or FiniteBurn
        For `target`.

    Raises
    ------
    InputError
        If neither angle is given, or the orbit is open.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_classical(7000 * u.km, 0, *[50, 0, 0, 0] * u.deg)
    >>> (burn,) = orbitf.plane_change(orbit, 51 * u.deg, model=orbitf.TwoBody())
    >>> print(f"{burn.dv[2].to(u.m / u.s):.1f}")
    131.7 m / s
    """
    coast = Coast(orbit, model, thrust, isp, frame)
    if inc is None and raan is None:
        raise InputError("Give the new plane's inc, its raan, or both.")

    def normal_from(state: np.ndarray) -> np.ndarray:
        tilt, node = map(float, elements_of(state, coast.mu)[2:4])
        tilt = tilt if inc is None else inclination(inc)
        node = node if raan is None else scalar(raan, u.rad, "raan")
        sine = math.sin(tilt)
        return np.array([sine * math.sin(node), -sine * math.cos(node), math.cos(tilt)])

    def kick(seconds: float) -> Kick:
        state = coast.state(seconds)
        (radial, along, _), up = orbital_axes(state) @ state[3:], orbital_axes(state)[0]
        return Kick(seconds, state, radial * up + along * np.cross(normal_from(state), up))

    def options(start: float) -> list[list[Kick]]:
        state = coast.state(start)
        flat = math.hypot(*orbital_axes(state)[2, :2]) < SAME_PLANE
        plane = np.eye(3)[2] if raan is None and not flat else normal_from(state)
        return [[kick(seconds)] for seconds in coast.nodes(plane, start)]

    return coast.cheapest(options, after, passes)


def phasing(
    orbit: Orbit,
    angle: u.Quantity,
    revolutions: int,
    *,
    after: Instant | None = None,
    model: Model | None = None,
    thrust: u.Quantity | None = None,
    isp: u.Quantity | None = None,
) -> list[Maneuver]:
    """Guess the two burns that move a satellite along its own orbit, by way of another period.

    Parameters
    ----------
    orbit : Orbit
        A closed orbit, about any body. An eccentric one burns at the cheaper apsis.
    angle : Quantity
        The mean anomaly to gain. It is negative to fall back, or to move a stationary orbit west.
    revolutions : int
        How many lie between the burns. The Δv falls in proportion.
    after, model, thrust, isp : optional
        As in `hohmann`.

    Returns
    -------
    list of Impulse or FiniteBurn
        For `target`.

    Raises
    ------
    InputError
        If the orbit is open, or the one between the burns would meet the surface.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_classical(42164 * u.km, 0, *[0, 0, 0, 0] * u.deg)
    >>> first, second = orbitf.phasing(orbit, 10 * u.deg, 10)
    >>> print(f"{first.dv[1].to(u.m / u.s):.2f}")
    -2.85 m / s
    """
    coast, count = (
        Coast(orbit, model, thrust, isp),
        whole_number(revolutions, "revolutions", 1, 10**6),
    )
    ratio = 1 - scalar(angle, u.rad, "angle") / (math.tau * count)

    def options(start: float) -> list[list[Kick]]:
        plans = []
        for seconds in coast.apsides(start):
            state = coast.state(seconds)
            period, (r, v) = coast.period(state) * max(ratio, 1e-9), state.reshape(2, 3)
            a = (coast.mu * (period / math.tau) ** 2) ** (1 / 3)
            speed = math.sqrt(max(coast.mu * (2 / math.hypot(*r) - 1 / a), 0.0))
            between = np.append(r, v * (speed / math.hypot(*v)))
            if speed and a * (1 - elements_of(between, coast.mu)[1]) > coast.model.radius_km:
                back = Kick(seconds + count * period, between, v)
                plans.append([Kick(seconds, state, between[3:]), back])
        if not plans:
            raise InputError(
                f"To gain {angle} in {count} revolution(s) the orbit would meet the surface. Give "
                "more revolutions, or fall back by the rest of a turn."
            )
        return plans

    return coast.cheapest(options, after)
