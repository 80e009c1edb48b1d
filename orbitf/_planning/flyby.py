"""The first guess for a transfer to another body: a Kepler arc, aimed by flights under the model.

The Earth's flattening alone moves the far end of an arc to the Moon by several lunar radii. So each
flight shows how far the approach is from the one that is wanted, and the arc's end is moved back by
as much. The approach is measured by the asymptote of its hyperbola, which an impact has too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import minimize_scalar

from orbitf._arguments import KM, SECOND, positive
from orbitf._bodies.central_bodies import known_body
from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import AccuracyError, ImpactError, InputError, collect_warnings, warn
from orbitf._events.approach import Approach
from orbitf._mean.elements import zonal_part
from orbitf._models.model import Model
from orbitf._orbit.body import body
from orbitf._planning.arcs import Arcs
from orbitf._planning.coast import Coast, Kick, cost, inclination
from orbitf._planning.equations import eccentricity_vectors
from orbitf._segments.closed_form import turned
from orbitf._state.maneuvers import Maneuver
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import shift

# The most flights, and those after which any departure may be chosen. Then it moves less and less.
_FLIGHTS, _FREE_FLIGHTS, _NEARBY = 16, 1, np.linspace(-0.25, 0.25, 21)
_AIMED, _NEAR_ENOUGH = 1e-3, 5.0  # of the periapsis
_DEPARTURES = 90  # that are tried in a revolution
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


class Transfer(NamedTuple):
    arcs: Arcs
    kick: Kick
    end: float
    path: Hyperbola
    miss: float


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
        return self._maneuvers(self._aimed(arcs, end, lambda *_: (times, end)))

    def when_in_plane(self, duration: float, revolutions: int | None) -> list[Maneuver]:
        """With the first arrival at which the orbit's plane holds the body, or comes near it."""
        coast, month = self.coast, self.coast.period(self._state(duration))
        period, reach = coast.period(coast.state(0.0)), month / 100

        def departures(end: float) -> np.ndarray:
            first = max(end - duration - period / 2, 0.0)
            return np.linspace(first, first + min(period, duration / 2), _DEPARTURES)

        def schedule(
            latest: float, end: float, aim: np.ndarray, kick: Kick | None
        ) -> tuple[np.ndarray, float]:
            """The arrival moves until the plane holds the point that is aimed at."""
            if kick is not None:
                normal = orbital_axes(kick.state)[2]
                end = minimize_scalar(
                    lambda end: ((self._state(end)[:3] + aim) @ normal) ** 2,
                    bounds=(max(end - reach, 0.9 * duration), min(end + reach, latest)),
                ).x
            return departures(end), end

        # The zonal terms turn the plane. They are quick, and bring no orbit down within the month.
        rough = Arcs(coast, month + period, revolutions, zonal_part(coast.model))
        starts = np.linspace(0, month, _DATES)
        normals = orbital_axes(rough.states(starts))[:, 2]
        apart = np.abs((self._state(starts + duration)[:, :3] * normals).sum(axis=1))
        padded = np.pad(apart, 1, constant_values=np.inf)
        ends = starts[(apart < padded[:-2]) & (apart <= padded[2:])] + duration
        costs = [cost(rough.cheapest(departures(t), self._state(t), t, 1)[:1]) for t in ends]
        tried = []
        for end in ends[costs <= (1 + _WORTH_WAITING) * np.min(costs)]:
            arcs = Arcs(coast, departures(end + 4 * reach)[-1], revolutions, coast.model)
            tried.append(self._aimed(arcs, end, partial(schedule, end + 4 * reach)))
            if not _notable_turn(tried[-1].kick):
                break
        return self._maneuvers(min(tried, key=lambda each: cost([each.kick])))

    def _state(self, seconds: float | np.ndarray) -> np.ndarray:
        orbit, kernel = self.coast.orbit, self.coast.model._environment.kernel
        state = body_states(self.body.name, orbit.center, shift(orbit.jd_tt, seconds), kernel)
        return turned(state, self.coast.axes)

    def _aimed(self, arcs: Arcs, end: float, schedule: Schedule) -> Transfer:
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
        assert kick is not None
        return Transfer(arcs, kick, end, path, math.hypot(*miss))

    def _maneuvers(self, transfer: Transfer) -> list[Maneuver]:
        (arcs, kick, end, path, miss), coast = transfer, self.coast
        if miss > _NEAR_ENOUGH * self.least:
            engine = ", or more thrust: one burn must do it all" * bool(coast.thrust)
            raise InputError(
                f"The guess cannot be aimed at {self.body.title}, and misses by {miss:,.0f} km. "
                f"Give other dates{engine}."
            )
        if turn := _notable_turn(kick):
            warn.suspect(
                f"The burn of {1000 * cost([kick]):.0f} m/s turns the plane by {turn:.1f} deg to "
                f"reach {self.body.title}. Choose a node that puts it in the plane, or give "
                "duration in place of arrival to wait until it is."
            )
        if self.most is None:
            return arcs.maneuvers([kick], end)
        speed = math.sqrt(2 * self.mu * (1 / self.least - 1 / (self.least + self.most)))
        event = closest_approach(self.body.name, coast.orbit.center, self.least * KM, coast.model)
        capture = Kick(end, path.periapsis, speed * _unit(path.periapsis[3:]), event)
        return arcs.maneuvers([kick, capture], end)

    def _flown(self, arcs: Arcs, kick: Kick, end: float) -> Hyperbola:
        """Its seconds count from the arrival."""
        (burn,) = arcs.maneuvers([kick], end)
        start = float(burn.when.value)  # type: ignore[union-attr]
        fly = partial(
            arcs.path.orbit_at(start * SECOND).ephemeris, model=self.coast.model,
            maneuvers=[replace(burn, when=0 * SECOND)],
        )  # fmt: skip
        with collect_warnings():  # `target` gives them
            try:
                flight = fly((end - start) * SECOND)
            except ImpactError as impact:
                assert impact.ephemeris is not None
                flight = impact.ephemeris
            except AccuracyError:  # through the middle of a body that the model takes for a point
                flight = fly(0.85 * (end - start) * SECOND)
        last = flight.span_s[1]
        state = turned(flight.states_km(np.array([last]))[0], self.coast.axes)
        path = _hyperbola(state - self._state(start + last), self.mu)
        if path is None:
            raise InputError(
                f"The guess does not pass {self.body.title} on a hyperbola, so it cannot be aimed. "
                "Give it less time, or give target a rough burn of your own."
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


def _notable_turn(kick: Kick) -> float:
    """The degrees by which it turns the plane, or 0 if that costs little."""
    _, along, across = orbital_axes(kick.state) @ kick.velocity
    turn = abs(math.atan2(across, along))
    return math.degrees(turn) * (math.hypot(*kick.velocity) * turn > _NOTABLE_TURN * cost([kick]))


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
