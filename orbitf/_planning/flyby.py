"""The first guess for a transfer to another body: a Kepler arc, aimed by flights under the model.

The Earth's flattening alone moves the far end of an arc to the Moon by several lunar radii. So each
flight shows how far the approach is from the one that is wanted, and the arc's end is moved back by
as much. The approach is measured by the asymptote of its hyperbola, which an impact has too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import minimize_scalar

from orbitf._arguments import KM, SECOND, positive
from orbitf._bodies.central_bodies import known_body
from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import ImpactError, InputError, collect_warnings, warn
from orbitf._events.approach import Approach
from orbitf._models.model import Model
from orbitf._orbit.body import body
from orbitf._planning.arcs import DEPARTURES, Arcs
from orbitf._planning.coast import Coast, Kick, cost, inclination
from orbitf._planning.equations import eccentricity_vectors
from orbitf._segments.closed_form import turned
from orbitf._state.maneuvers import Maneuver
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import shift

# The most flights, and those after which any departure may be chosen. Then it moves less and less.
_FLIGHTS, _FREE_FLIGHTS, _NEARBY = 16, 1, np.linspace(-0.25, 0.25, 21)
_AIMED = 1e-3  # of the periapsis
_DATES = 720  # at which the plane is looked at, in a revolution of the body
_WORTH_WAITING = 0.015  # the share of the Δv that the next crossing of the plane must save
_NOTABLE_TURN = 0.2  # the share of a burn across the plane, which then costs about 2% more

Schedule = Callable[[float, np.ndarray, Kick | None], tuple[np.ndarray, float]]


class Hyperbola(NamedTuple):
    """``offset`` is from the body to the incoming asymptote, and ``velocity`` is along that."""

    offset: np.ndarray
    velocity: np.ndarray
    seconds: float  # until the periapsis
    periapsis: np.ndarray  # the state there


def closest_approach(
    name: str, center: str, periapsis: u.Quantity | None, model: Model
) -> Approach:
    """The event of a flyby, without the shallow minima of the distance on the way to it."""
    within = 30 * known_body(name).surface * KM + (0 if periapsis is None else 2 * periapsis)
    return Approach(body(name, center, kernel=model._environment.kernel), within=within)


class Flyby:
    """States are in the frame of the coast, and times are seconds from its epoch."""

    def __init__(
        self, coast: Coast, name: str, periapsis: u.Quantity | None, apoapsis: u.Quantity | None,
        inc: u.Quantity | None,
    ) -> None:  # fmt: skip
        self.coast, self.body = coast, known_body(name)
        self.mu, surface, title = self.body.mu or 0.0, self.body.surface, self.body.title
        if self.body.name == coast.orbit._state.body.name:
            raise InputError(f"The orbit is about {name} already. Name another body.")
        if self.body.name not in coast.model._placed_bodies:
            raise InputError(
                f"The model lacks the pull of {title}, so it cannot show a transfer there. Give "
                "one that has it, such as EarthModel.precise() (--model precise)."
            )
        self.least = 2 * surface if periapsis is None else positive(periapsis, KM, "periapsis")
        self.most = None if apoapsis is None else positive(apoapsis, KM, "apoapsis")
        if not surface < self.least <= (self.most or math.inf):
            raise InputError(
                f"The periapsis, {self.least:g} km, must lie between the surface of {title}, "
                f"{surface:g} km from its centre, and the apoapsis."
            )
        self.inc = None if inc is None else inclination(inc)

    def at(self, arcs: Arcs, times: np.ndarray, end: float) -> list[Maneuver]:
        """With one of these departures, and that arrival."""
        return self._aimed(arcs, end, lambda *_: (times, end))

    def when_in_plane(self, duration: float, revolutions: int | None) -> list[Maneuver]:
        """With the first arrival at which the orbit's plane holds the body, or comes near it."""
        period = self.coast.period(self.coast.state(0.0))
        month = self.coast.period(self._state(duration))
        arcs = Arcs(self.coast, 1.1 * month + 2 * period, revolutions)

        def departures(end: float) -> np.ndarray:
            first = max(end - duration - period / 2, 0.0)
            return np.linspace(first, first + min(period, duration / 2), DEPARTURES)

        def schedule(end: float, aim: np.ndarray, kick: Kick | None) -> tuple[np.ndarray, float]:
            """The arrival moves until the plane holds the point that is aimed at."""
            if kick is None:
                return departures(end), end
            normal, reach = orbital_axes(kick.state)[2], month / 100
            end = minimize_scalar(
                lambda end: ((self._state(end)[:3] + aim) @ normal) ** 2,
                bounds=(max(end - reach, 0.9 * duration), min(end + reach, latest)),
            ).x
            return departures(end), end

        starts, latest = np.linspace(0, month, _DATES), 1.1 * month + duration
        normals = orbital_axes(arcs.states(starts))[:, 2]
        apart = np.abs((self._state(starts + duration)[:, :3] * normals).sum(axis=1))
        nearest = (apart < np.append(np.inf, apart[:-1])) & (apart <= np.append(apart[1:], 0))
        ends = (starts[nearest] if nearest.any() else starts[-1:]) + duration
        costs = [cost(arcs.cheapest(departures(t)[::4], self._state(t), t, 1)[:1]) for t in ends]
        end = ends[np.argmax(costs <= (1 + _WORTH_WAITING) * np.min(costs))]
        return self._aimed(arcs, end, schedule)

    def _state(self, seconds: float | np.ndarray) -> np.ndarray:
        orbit, kernel = self.coast.orbit, self.coast.model._environment.kernel
        state = body_states(self.body.name, orbit.center, shift(orbit.jd_tt, seconds), kernel)
        return turned(state, self.coast.axes)

    def _aimed(self, arcs: Arcs, end: float, schedule: Schedule) -> list[Maneuver]:
        """``schedule`` gives the departures and the arrival, from those of the last flight."""
        aim, kick, wanted = np.zeros(3), None, None
        for flight in range(_FLIGHTS):
            times, end = schedule(end, aim, kick)
            if kick is not None and flight > _FREE_FLIGHTS:
                reach = np.ptp(times) / 3 ** (flight - _FREE_FLIGHTS)
                times = np.clip(kick.seconds + reach * _NEARBY, 0, arcs.path.span_s[1])
            kick = arcs.cheapest(times, self._state(end) + np.pad(aim, (0, 3)), end, 1)[0]
            path = self._flown(arcs, kick, end)
            wanted = self._offset(path.velocity, orbital_axes(kick.state)[2], wanted)
            miss = path.offset - wanted - path.velocity * path.seconds
            if math.hypot(*miss) < _AIMED * self.least:
                break
            aim = aim - miss
        self._warn_of_turn(kick)
        if self.most is None:
            return arcs.maneuvers([kick], end)
        speed = math.sqrt(2 * self.mu * (1 / self.least - 1 / (self.least + self.most)))
        v, coast = speed * _unit(path.periapsis[3:]), self.coast
        event = closest_approach(self.body.name, coast.orbit.center, self.least * KM, coast.model)
        return arcs.maneuvers([kick, Kick(end, path.periapsis, v, event)], end)

    def _flown(self, arcs: Arcs, kick: Kick, end: float) -> Hyperbola:
        """Its seconds count from the arrival."""
        (burn,) = arcs.maneuvers([kick], end)
        start = float(burn.when.value)  # type: ignore[union-attr]
        with collect_warnings():  # `target` gives them
            try:
                flight = arcs.path.orbit_at(start * SECOND).ephemeris(
                    (end - start) * SECOND, model=self.coast.model,
                    maneuvers=[replace(burn, when=0 * SECOND)],
                )  # fmt: skip
            except ImpactError as impact:
                assert impact.ephemeris is not None
                flight = impact.ephemeris
        last = flight.span_s[1]
        state = turned(flight.states_km(np.array([last]))[0], self.coast.axes)
        path = _hyperbola(state - self._state(start + last), self.mu)
        if path is None:
            raise InputError(
                f"The guess comes to {self.body.title} too slowly to be aimed. Give it less time."
            )
        return path._replace(seconds=path.seconds + start + last - end)

    def _offset(
        self, velocity: np.ndarray, normal: np.ndarray, before: np.ndarray | None
    ) -> np.ndarray:
        """Of the asymptote that has the periapsis and, as nearly as can be, the inclination.

        Two have it. The one is taken that is nearer to the last, or else to the orbit's plane.
        """
        along, pole = _unit(velocity), normal if self.inc is None else np.eye(3)[2]
        level = _unit(np.cross(along, pole))
        north = np.cross(level, along)
        cosine = float(np.clip(math.cos(self.inc or 0.0) / (north @ pole), -1, 1))
        size = self.least * math.sqrt(1 + 2 * self.mu / (self.least * (velocity @ velocity)))
        aside = math.sqrt(1 - cosine**2) * north
        both = size * (cosine * level + aside), size * (cosine * level - aside)
        return min(both, key=lambda x: abs(x @ normal) if before is None else math.dist(x, before))

    def _warn_of_turn(self, kick: Kick) -> None:
        _, along, across = orbital_axes(kick.state) @ kick.velocity
        turn, speed, dv = abs(math.atan2(across, along)), math.hypot(*kick.velocity), cost([kick])
        if speed * turn > _NOTABLE_TURN * dv:
            warn.suspect(
                f"The burn of {1000 * dv:.0f} m/s turns the plane by {math.degrees(turn):.1f} deg "
                f"to reach {self.body.title}. Choose a node that puts it in the plane, or give "
                "duration in place of arrival to wait until it is."
            )


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / math.hypot(*vector)


def _hyperbola(state: np.ndarray, mu: float) -> Hyperbola | None:
    r, v = state.reshape(2, 3)
    if (excess := v @ v - 2 * mu / math.hypot(*r)) <= 0:
        return None
    speed, momentum, towards = math.sqrt(excess), np.cross(r, v), eccentricity_vectors(state, mu)
    ecc, ahead = math.hypot(*towards), _unit(np.cross(momentum, towards))
    along = (_unit(towards) + math.sqrt(ecc**2 - 1) * ahead) / ecc
    sine = (r @ v) * speed / mu  # e sinh H
    least = mu * (ecc - 1) / excess
    return Hyperbola(
        np.cross(along, momentum) / speed, speed * along,
        (math.asinh(sine / ecc) - sine) * mu / speed**3,
        np.append(least * _unit(towards), math.hypot(*momentum) / least * ahead),
    )  # fmt: skip
