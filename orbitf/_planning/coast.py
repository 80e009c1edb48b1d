"""What all first guesses share: the orbit before its burns, and the burns for Kepler's impulses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import (
    KM_PER_S,
    SECOND,
    Instant,
    one_time,
    positive,
    scalar,
    whole_number,
)
from orbitf._errors import InputError, collect_warnings
from orbitf._events.search import Event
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
SAME_PLANE = 1e-9  # rad
_INERTIAL_TURN = math.radians(5)  # a finite burn that turns the plane more keeps its direction
_LEAST_FINITE_DV = 1e-4  # km/s, so that a burn which theory does not need still has a thrust


class Kick(NamedTuple):
    """An impulse: its seconds from the epoch, the state before it and the velocity after it.

    One near another body has the ``event`` that will set its time.
    """

    seconds: float
    state: np.ndarray
    velocity: np.ndarray
    event: Event | None = None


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
            raise InputError(
                "This guess needs closed orbits. For an open one give lambert an arrival."
            )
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

        if math.hypot(*node(self.state(after))) < SAME_PLANE:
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
        """Each in equal parts, a revolution apart: ``passes`` for the largest, and so in ratio."""
        largest, delay, parts = max(cost([kick]) for kick in kicks) or 1.0, 0.0, list[Kick]()
        for kick in kicks:
            count = max(round(passes * cost([kick]) / largest), 1)
            velocities = np.linspace(kick.state[3:], kick.velocity, count + 1)
            for place, (before, after) in enumerate(pairwise(velocities)):
                state = np.append(kick.state[:3], before)
                delay += self.period(state) if place else 0.0
                parts.append(Kick(kick.seconds + delay, state, after))
        return parts

    def maneuvers(self, kicks: Sequence[Kick]) -> list[Maneuver]:
        """Impulses, or with a thrust the finite burns that are centred on them."""
        mass, result, end = self.orbit.mass_kg or 0.0, list[Maneuver](), -math.inf
        for seconds, state, velocity, event in kicks:
            axes = orbital_axes(state)
            name, dv, (_, along, across) = "RTN", axes @ (velocity - state[3:]), axes @ velocity
            if self.thrust is not None and math.hypot(*dv) < _LEAST_FINITE_DV:
                dv = np.array([0, _LEAST_FINITE_DV, 0])
            if event or (self.thrust and abs(math.atan2(across, along)) > _INERTIAL_TURN):
                name, dv = "GCRF", dv @ axes @ self.axes
            impulse = Impulse(event or seconds * SECOND, dv * KM_PER_S, name, isp=self.isp)
            if self.thrust is None:
                result.append(impulse)
                continue
            spent = -mass * math.expm1(-math.hypot(*dv) / impulse._exhaust_km_s)
            mass, duration = mass - spent, 1000 * spent * impulse._exhaust_km_s / self.thrust
            if (start := seconds - duration / 2) < end:
                raise InputError(
                    f"At {self.thrust:g} N the burns last so long that they overlap. Give more "
                    "thrust or more passes; or, for a spiral, one long FiniteBurn in VNB."
                )
            end, force = start + duration, dv * (self.thrust / math.hypot(*dv)) * u.N
            burn = FiniteBurn(
                event or start * SECOND, duration * SECOND, axes=name, thrust=force, isp=self.isp,
                centered=event is not None,
            )  # fmt: skip
            result.append(burn)
        return result


def cost(kicks: Sequence[Kick]) -> float:
    return sum(math.dist(kick.state[3:], kick.velocity) for kick in kicks)


def inclination(inc: u.Quantity) -> float:
    if not 0 <= (angle := scalar(inc, u.rad, "inc")) <= math.pi * (1 + 1e-15):
        raise InputError(f"inc = {inc} is outside 0 to 180 degrees. Check its unit.")
    return angle
