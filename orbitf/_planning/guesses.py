"""First guesses for `target` from Kepler motion: transfers, plane changes and phasing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import minimize_scalar

from orbitf._arguments import (
    KM,
    KM_PER_S,
    SECOND,
    Instant,
    one_time,
    positive,
    scalar,
    whole_number,
)
from orbitf._errors import InputError, collect_warnings
from orbitf._frames.frames import rotation_matrix
from orbitf._mean.averaging import within_half_turn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._planning.equations import eccentricity_vectors
from orbitf._planning.plan import model_for
from orbitf._segments.closed_form import turned
from orbitf._state.elements import elements_of, mean_anomaly
from orbitf._state.maneuvers import FiniteBurn, Impulse, Maneuver
from orbitf._state.timeline import edges_of
from orbitf._state.uncertainty import orbital_axes

_ROUND = 5e-3  # an eccentricity below which the field's ripple hides the apsides
_WORTH_WAITING = 2e-3  # the share of the Δv that a later start must save
_SAME_PLANE = 1e-9  # rad
_INERTIAL_TURN = math.radians(5)  # a finite burn that turns the plane more keeps its direction
_LEAST_FINITE_DV = 1e-4  # km/s, so that a burn which theory does not need still has a thrust


class Kick(NamedTuple):
    """An impulse: its seconds from the epoch, the state before it and the velocity after it."""

    seconds: float
    state: np.ndarray
    velocity: np.ndarray


class Coast:
    """The orbit before any burn. Its states are in the frame of the goals."""

    def __init__(
        self, orbit: Orbit, model: Model | None, thrust: u.Quantity | None, isp: u.Quantity | None,
        frame: str | None = None,
    ) -> None:  # fmt: skip
        self.model = model_for(orbit, model)
        self.orbit, self.mu = orbit.replace(maneuvers=(), uncertainty=None), self.model.mu_km3_s2
        self.axes = rotation_matrix(frame or orbit._state.output_frame, orbit.jd_tt)
        self.thrust, self.isp = None if thrust is None else positive(thrust, u.N, "thrust"), isp
        if thrust is not None and (isp is None or orbit.mass_kg is None):
            raise InputError(
                "A thrust needs isp, and an orbit with spacecraft=Spacecraft(mass=...)."
            )

    def state(self, seconds: float) -> np.ndarray:
        with collect_warnings():  # `target` gives them
            return turned(self.orbit.propagate(seconds * SECOND, self.model).gcrf_km, self.axes)

    def period(self, state: np.ndarray) -> float:
        a, ecc, *_ = elements_of(state, self.mu)
        if not ecc < 1:
            raise InputError("This guess needs closed orbits. For an open one use orbitf.lambert.")
        return math.tau * math.sqrt(a**3 / self.mu)

    def passing(self, direction: Callable[[np.ndarray], np.ndarray], after: float) -> float:
        """When the orbit next lies in a direction, which follows from its state."""
        seconds = after
        for attempt in range(3):  # Kepler's time, corrected for the model
            state = self.state(seconds)
            _, ecc, *_, nu = elements_of(state, self.mu)
            x, y, _ = orbital_axes(state) @ direction(state)
            ahead = within_half_turn(
                mean_anomaly(nu + math.atan2(y, x), ecc) - mean_anomaly(nu, ecc)
            )
            ahead += math.tau * (ahead < -1e-9 and not attempt)
            seconds = max(seconds + float(ahead) / math.tau * self.period(state), after)
        return seconds

    def apsides(self, after: float) -> list[float]:
        """The next periapsis and apoapsis, or for a round orbit that time itself."""
        if elements_of(self.state(after), self.mu)[1] < _ROUND:
            return [after]
        return self._both(partial(eccentricity_vectors, mu=self.mu), after)

    def _both(self, direction: Callable[[np.ndarray], np.ndarray], after: float) -> list[float]:
        return [self.passing(direction, after), self.passing(lambda x: -direction(x), after)]

    def nodes(self, normal: np.ndarray, after: float) -> list[float]:
        """The next two crossings of a plane. If the orbit lies in it, any time will do."""

        def node(state: np.ndarray) -> np.ndarray:
            return np.cross(normal, orbital_axes(state)[2])

        if math.hypot(*node(self.state(after))) < _SAME_PLANE:
            return self.apsides(after)
        return self._both(node, after)

    def cheapest(
        self, options: Callable[[float], list[list[Kick]]], after: Instant | None, passes: int = 1
    ) -> list[Maneuver]:
        """``options`` gives the plans that start at or after a time."""
        earliest = 0.0 if after is None else one_time(self.orbit.jd_tt, after, "after")[0]
        if earliest < 0:
            raise InputError("after must not lie before the orbit's epoch.")
        passes, start = whole_number(passes, "passes", 1, 1000), earliest
        while True:  # until the first burn, which is centred, starts late enough
            plans = sorted(options(start), key=lambda plan: plan[0].seconds)
            least = min(map(cost, plans))
            kicks = next(plan for plan in plans if cost(plan) <= least * (1 + _WORTH_WAITING))
            maneuvers = self.maneuvers(self._split(kicks, passes))
            if (early := earliest - edges_of(maneuvers[0], self.orbit.jd_tt)[0]) <= 0:
                return maneuvers
            start = max(kicks[0].seconds, start) + early + 1e-6

    def _split(self, kicks: list[Kick], passes: int) -> list[Kick]:
        """The largest in equal parts, a revolution apart."""
        place = int(np.argmax([cost([kick]) for kick in kicks]))
        (seconds, state, velocity), parts = kicks[place], list[Kick]()
        for before, after in pairwise(np.linspace(state[3:], velocity, passes + 1)):
            state = np.append(state[:3], before)
            seconds += self.period(state) if parts else 0.0
            parts.append(Kick(seconds, state, after))
        delay = seconds - kicks[place].seconds
        later = [kick._replace(seconds=kick.seconds + delay) for kick in kicks[place + 1 :]]
        return [*kicks[:place], *parts, *later]

    def maneuvers(self, kicks: Sequence[Kick]) -> list[Maneuver]:
        """Impulses, or with a thrust the finite burns that are centred on them."""
        mass, result = self.orbit.mass_kg or 0.0, list[Maneuver]()
        for seconds, state, velocity in kicks:
            axes = orbital_axes(state)
            dv = axes @ (velocity - state[3:])
            impulse = Impulse(seconds * SECOND, dv * KM_PER_S, "RTN", isp=self.isp)
            if self.thrust is None:
                result.append(impulse)
                continue
            dv = dv if math.hypot(*dv) > _LEAST_FINITE_DV else np.array([0, _LEAST_FINITE_DV, 0])
            spent = -mass * math.expm1(-math.hypot(*dv) / impulse._exhaust_km_s)
            mass, duration = mass - spent, 1000 * spent * impulse._exhaust_km_s / self.thrust
            name, (_, along, across) = "RTN", axes @ velocity
            if abs(math.atan2(across, along)) > _INERTIAL_TURN:
                name, dv = "GCRF", dv @ axes @ self.axes
            start, force = (seconds - duration / 2) * SECOND, dv * (self.thrust / math.hypot(*dv))
            result.append(
                FiniteBurn(start, duration * SECOND, axes=name, thrust=force * u.N, isp=self.isp)
            )
        for first, second in pairwise(edges_of(each, self.orbit.jd_tt) for each in result):
            if second[0] < first[1]:
                raise InputError(
                    f"At {self.thrust:g} N the burns last so long that they overlap. Give more "
                    "thrust, or more passes."
                )
        return result


def cost(kicks: Sequence[Kick]) -> float:
    return sum(math.dist(kick.state[3:], kick.velocity) for kick in kicks)


def _inclination(inc: u.Quantity) -> float:
    if not 0 <= (angle := scalar(inc, u.rad, "inc")) <= math.pi * (1 + 1e-15):
        raise InputError(f"inc = {inc} is outside 0 to 180 degrees. Check its unit.")
    return angle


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
        Split the larger burn into so many, a revolution apart.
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
    tilt = None if inc is None else _inclination(inc)

    def transfer(seconds: float) -> list[Kick]:
        state = coast.state(seconds)
        (up, ahead, normal), distance = orbital_axes(state), math.hypot(*state[:3])
        turn = 0.0 if tilt is None else tilt - float(elements_of(state, coast.mu)[2])
        turn *= -1 if ahead[2] < -_SAME_PLANE else 1  # at the descending node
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
        tilt = tilt if inc is None else _inclination(inc)
        node = node if raan is None else scalar(raan, u.rad, "raan")
        sine = math.sin(tilt)
        return np.array([sine * math.sin(node), -sine * math.cos(node), math.cos(tilt)])

    def kick(seconds: float) -> Kick:
        state = coast.state(seconds)
        (radial, along, _), up = orbital_axes(state) @ state[3:], orbital_axes(state)[0]
        return Kick(seconds, state, radial * up + along * np.cross(normal_from(state), up))

    def options(start: float) -> list[list[Kick]]:
        state = coast.state(start)
        flat = math.hypot(*orbital_axes(state)[2, :2]) < _SAME_PLANE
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
