"""One flight of a plan, and the derivatives of its end by the plan's variables.

They all follow from that flight's transition matrices Φ. A change δx at the time t is carried as
Φ(t)⁻¹ δx, the change at the epoch that would do the same, so that the effects simply add. Left out
is only that spent propellant strengthens drag and sunlight.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from orbitf._arguments import SECOND, one_time
from orbitf._errors import InputError
from orbitf._frames.frames import rotation_matrix
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.triggers import Edge, Occurrence, occurrence, time_gradient, timed_plan
from orbitf._planning.goals import Goals
from orbitf._planning.optimizer import Point
from orbitf._planning.variables import Varied, impatient
from orbitf._state.dispersions import DURATION, TIME
from orbitf._state.maneuvers import Maneuver
from orbitf._state.propellant import totals
from orbitf._state.timeline import Burn, same_time_within, schedule
from orbitf._state.triggers import is_event
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import shift
from orbitf._trajectory.motion import Request

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS_PER_REVOLUTION = 12
_RATE_STEP_S = 1e-3  # of the forward difference that gives an acceleration
_LEAST_COAST_S = 1.0  # that is kept between manoeuvres which move
_PATIENCE = 10  # a trial waits for an event this many times as long as the last flight took


class Timed(NamedTuple):
    """A plan whose events have been found."""

    burns: list[Burn]
    events: dict[tuple[int, str], Occurrence]  # by the manoeuvre's place, and which edge it is
    end: float
    last_event: Occurrence | None


class Flights:
    """``request`` has the start, the model and the tolerance."""

    def __init__(self, request: Request, at: Any, goals: Goals) -> None:
        self.request, self.at, self.goals = request, at, goals
        self.fixed_end = None
        if at is not None and not is_event(at):
            self.fixed_end = one_time(request.start.jd_tt, at, "at")[0]
        self.count, self.wait = 0, math.inf

    def timed(self, maneuvers: Sequence[Maneuver]) -> Timed:
        start, edges = self.request.start, list[Edge]()
        if awaits := any(maneuver._awaits_event for maneuver in maneuvers):
            maneuvers, edges = timed_plan(self.request._replace(maneuvers=maneuvers))
        self.count += awaits or is_event(self.at)
        burns = schedule(maneuvers, start.jd_tt, start.mass_kg)
        if burns[0].start < 0 or burns[0].past:
            raise InputError("A manoeuvre starts before the epoch, so it cannot be planned.")
        if [burn.maneuver for burn in burns] != list(maneuvers):
            raise InputError("With events among their times, list the manoeuvres in their order.")
        events = {(maneuvers.index(edge.maneuver), edge.kind): edge.event for edge in edges}
        end, last = burns[-1].stop, None
        if is_event(self.at):
            trigger = impatient(self.at, self.wait)
            last = occurrence(self.request._replace(maneuvers=maneuvers), trigger, end)
            end = last.seconds + float(trigger.delay.value)
        elif self.fixed_end is not None:
            end = self.fixed_end
        if end < burns[-1].stop - same_time_within(end):
            raise InputError(
                f"The goals are to hold at {end:.9g} s from the epoch, but the manoeuvres go on "
                f"until {burns[-1].stop:.9g} s. Give a later at, or leave it out."
            )
        return Timed(burns, events, max(end, burns[-1].stop), last)

    def trial(self, varied: Sequence[Varied], variables: np.ndarray) -> Timed:
        mass, maneuvers = self.request.start.mass_kg or 0.0, []
        latest = math.inf if self.fixed_end is None else self.fixed_end
        for each in varied:
            maneuvers.append(each.maneuver(variables, mass, latest, self.wait))
            mass *= math.exp(-math.hypot(*each.nominal_dv(variables)) / each.given._exhaust_km_s)
        return self.timed(maneuvers)

    def point(self, varied: Sequence[Varied], variables: np.ndarray, timed: Timed) -> Point:
        self.count += 1
        start, model, tol, *_ = self.request
        last = max([timed.end, *([timed.last_event.seconds] if timed.last_event else [])])
        flight = Orbit._of(start).ephemeris(
            (last + 3 * _RATE_STEP_S) * SECOND, model=model, tol=tol, partials=(),
            maneuvers=[burn.maneuver for burn in timed.burns],
        )  # fmt: skip
        self.wait = _PATIENCE * (last + math.tau * time_scale(start.gcrf_km, model.mu_km3_s2))
        chain = _Chain(flight, variables)
        for index, (each, burn) in enumerate(zip(varied, timed.burns, strict=True)):
            chain.add(each, burn, *(timed.events.get((index, kind)) for kind in (TIME, DURATION)))

        d_end = chain.d_edges[-1] * (self.at is None)
        if timed.last_event is not None:
            d_end = chain.d_time(timed.last_event, math.inf)
        state, rate = chain.state_and_rate(timed.end)
        d_state = chain.phi(timed.end) @ chain.change + np.outer(rate, d_end)
        miss, slopes = self.goals.linearised(
            state, timed.end, lambda: replace(flight._state_at(timed.end, 0.0), maneuvers=())
        )
        edges = np.array([0.0, *(edge for burn in timed.burns for edge in burn[:2]), timed.end])
        d_edges = np.array([0 * d_end, *chain.d_edges, d_end])
        least = np.full(len(varied) + 1, _LEAST_COAST_S)
        if 0 not in {index for index, _ in timed.events}:  # such a time is clipped if need be
            least[0] = 0.0
        if timed.burns[-1].start == timed.burns[-1].stop:
            least[-1] = 0.0
        d_coasts = d_edges[1::2] - d_edges[::2]
        moves = d_coasts.any(axis=1)
        return Point(
            variables, miss, slopes @ np.vstack([d_state, d_end]), np.array(chain.dv),
            np.array(chain.d_dv), np.maximum(edges[1::2] - edges[::2] - least, 0)[moves],
            d_coasts[moves], timed,
        )  # fmt: skip


def time_scale(state: np.ndarray, mu: float) -> float:
    """The time in which a circular orbit at that distance turns by a radian."""
    return math.sqrt(math.hypot(*state[:3]) ** 3 / mu)


class _Chain:
    """The manoeuvres' effects, added in their order. Each ``d_`` is a gradient by the variables."""

    def __init__(self, flight: Ephemeris, variables: np.ndarray) -> None:
        self.flight, self.variables, count = flight, variables, len(variables)
        self.change = np.zeros((6, count))  # of the state at a fixed time, taken to the epoch
        self.d_log_mass, self.d_log_nominal_mass = np.zeros(count), np.zeros(count)
        self.dv: list[np.ndarray] = []
        self.d_dv: list[np.ndarray] = []
        self.d_edges: list[np.ndarray] = []

    def phi(self, seconds: float, before: bool = False) -> np.ndarray:
        if before and not seconds:
            return np.eye(6)
        return self.flight.partials_km(np.array([seconds]), before=before)[0, :, :6]

    def state_and_rate(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        steps = _RATE_STEP_S * np.arange(3)
        states = self.flight.states_km(seconds + steps, steps - (seconds + steps - seconds))
        return states[0], np.append(states[0, 3:], [-1.5, 2, -0.5] @ states[:, 3:] / _RATE_STEP_S)

    def d_time(self, event: Occurrence, ignition: float) -> np.ndarray:
        """An event after the ignition of its own manoeuvre is the one that the coast would have."""
        if event.seconds <= ignition:
            return time_gradient(event) @ self.phi(event.seconds, True) @ self.change
        there = Orbit._of(event.motion.state_at(event.seconds, 0.0)).replace(maneuvers=())
        back = (ignition - event.seconds) * SECOND
        coast = there.ephemeris(back, model=self.flight.model, tol=self.flight.tol, partials=())
        at_ignition = self.phi(ignition, True) @ self.change
        return time_gradient(event) @ np.linalg.solve(coast.stm(back, "GCRF"), at_ignition)

    def _axes(self, burn: Burn, states: np.ndarray, later: float = 0.0) -> np.ndarray:
        """(n, 3, 3): from the manoeuvre's own axes to GCRF."""
        if burn.axes == "GCRF":
            rows = rotation_matrix(burn.maneuver.axes, shift(self.flight.jd_tt, burn.start + later))
            return np.broadcast_to(rows.T, (len(states), 3, 3))
        rows = orbital_axes(states, burn.axes)
        if burn.maneuver.axes == "VNB":
            rows = rows[:, [0, 2, 1]] * [[1], [1], [-1]]
        return rows.swapaxes(1, 2)

    def add(
        self, each: Varied, burn: Burn, starter: Occurrence | None, ender: Occurrence | None
    ) -> None:
        d_start = np.zeros(len(self.variables))
        if starter is not None:
            d_start += self.d_time(starter, burn.start)
        if each.time_column is not None:
            d_start[each.time_column] += 1
        nominal, d_nominal = each.nominal_dv(self.variables), np.zeros((3, len(d_start)))
        d_nominal[:, each.columns] = each.basis
        direction = nominal / (math.hypot(*nominal) or 1.0)
        if burn.start == burn.stop:
            d_dv, d_edges = d_nominal, [d_start, d_start]
            self._kick(burn, nominal, d_nominal, d_start)
        else:
            d_dv, d_edges = self._burn(each, burn, nominal, d_nominal, d_start, ender)
        self.dv.append(totals(burn)[0])
        self.d_dv.append(d_dv)
        self.d_edges += d_edges
        self.d_log_mass -= direction @ d_dv / burn.maneuver._exhaust_km_s
        self.d_log_nominal_mass -= direction @ d_nominal / burn.maneuver._exhaust_km_s

    def _turning(self, burn: Burn, vector: np.ndarray, d_start: np.ndarray) -> np.ndarray:
        """What a later start changes of a vector in a turning frame, in that frame's axes."""
        if burn.axes != "GCRF" or not d_start.any():
            return np.zeros((3, len(d_start)))
        early, now, late = (self._axes(burn, np.empty(1), t)[0] for t in (-0.5, 0.0, 0.5))
        return np.outer(now.T @ (late - early) @ vector, d_start)

    def _kick(self, burn: Burn, dv: np.ndarray, d_dv: np.ndarray, d_start: np.ndarray) -> None:
        before = self.flight.states_km(np.array([burn.start]), before=True)
        after, rate = np.zeros((6, len(d_start))), self.state_and_rate(burn.start)[1]
        after[3:] = self._axes(burn, before)[0] @ (d_dv + self._turning(burn, dv, d_start))
        self.change += np.linalg.solve(self.phi(burn.start), after - np.outer(rate, d_start))
        rate[:3] = before[0, 3:]
        self.change += np.outer(np.linalg.solve(self.phi(burn.start, True), rate), d_start)

    def _burn(
        self, each: Varied, burn: Burn, nominal: np.ndarray, d_nominal: np.ndarray,
        d_start: np.ndarray, ender: Occurrence | None,
    ) -> tuple[np.ndarray, list[np.ndarray]]:  # fmt: skip
        """The acceleration is p / (1 - k τ) at τ from ignition, with k = |p| / exhaust speed."""
        size, duration = math.hypot(*nominal), float(burn.maneuver.duration.value)  # type: ignore[union-attr]
        direction, push = nominal / size, math.hypot(*burn.vector)
        d_log_size = direction @ d_nominal / size
        d_direction = d_nominal / size - np.outer(direction, d_log_size)
        d_log_impulse = d_log_size
        if each.has_thrust:
            ratio = size / burn.maneuver._exhaust_km_s
            d_log_impulse = d_log_size * ratio / math.expm1(ratio) + self.d_log_nominal_mass
        d_duration = duration * d_log_impulse * each.stretches
        d_log_push = d_log_size if each.ends_at_event else d_log_impulse * (not each.stretches)
        d_log_push = d_log_push - self.d_log_mass * each.has_thrust
        if getattr(each.given, "centered", False):
            d_start = d_start - d_duration / 2

        times, weights = self._quadrature(burn, duration)
        effects = np.linalg.inv(self.flight.partials_km(times)[..., :6])[..., 3:]
        effects = effects @ self._axes(burn, self.flight.states_km(times))
        growth = 1 / (1 - burn.depletion * (times - burn.start))
        first, last = push * growth[[0, -1], None] * (effects[[0, -1]] @ direction)
        turned = push * (d_direction + self._turning(burn, direction, d_start))
        scaled = push * np.outer(direction, d_log_push - burn.depletion * d_start)

        def inside(weights: np.ndarray) -> np.ndarray:
            by_turn, by_size = (np.tensordot(weights * growth**n, effects, 1) for n in (1, 2))
            return by_turn @ turned + by_size @ scaled - np.outer(first, d_start)

        if ender is not None:  # the end itself comes after the event, and so does not move it
            seconds = min(ender.seconds, burn.stop)
            so_far = self.change + inside(weights * (times <= seconds))
            d_duration = time_gradient(ender) @ self.phi(seconds, True) @ so_far - d_start
        self.change += inside(weights) + np.outer(last, d_start + d_duration)
        d_size = push * growth[-1] * (duration * d_log_push + d_duration)
        d_dv = math.hypot(*totals(burn)[0]) * d_direction + np.outer(direction, d_size)
        return d_dv, [d_start, d_start + d_duration]

    def _quadrature(self, burn: Burn, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """Gauss's rule on panels that follow the orbit, and the two ends with the weight 0."""
        grid = self.flight.grid_s(_PANELS_PER_REVOLUTION) - burn.start
        edges = np.union1d(grid[(grid > 0) & (grid < duration)], np.linspace(0, duration, 3))
        halves = np.diff(edges)[:, None] / 2
        inner = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        inset = min(1e-5, duration / 4)  # keeps clear of an impulse that touches the burn
        times = burn.start + np.concatenate([[inset], inner, [duration - inset]])
        return times, np.pad((halves * _WEIGHTS).ravel(), 1)
