"""Keeping a stationary satellite in a box, one cycle at a time.

Each cycle burns on its first day. A linear programme finds the least Δv that holds the box for
several cycles, from a flight under the whole model and the effect of a burn by Hill's equations.
Only its first cycle is kept. The daily swing in longitude is twice the eccentricity, so the box
itself makes the east-west burns control that too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.optimize import linprog

from orbitf._errors import InputError
from orbitf._frames.frames import fixed_frame, geodetic
from orbitf._mean.averaging import within_half_turn
from orbitf._mean.tracks import spin_of
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._planning.panel import Panel
from orbitf._planning.pilot import Pilot
from orbitf._planning.plan import GoalError
from orbitf._state.elements import elements_of

_CYCLES = 14, 7, 4, 2, 1  # in turns of the body; the longest that holds the box is taken
_CYCLES_AHEAD, _LEAST_TURNS_AHEAD = 4, 28  # a short view would fight the Moon's fortnightly pull
_SAMPLES, _CANDIDATES = 48, 24  # in a turn
# The share of the box that a plan uses on its first day, in its first cycle, and at its far end.
# What is held back lets the next cycle absorb the error of Hill's equations.
_USED = 0.99, 0.97, 0.92
_DISCOUNT = 0.002  # for each cycle that a burn is put off, which settles ties
_PENALTY = 1e3  # the cost of leaving the box, in the Δv that would move the satellite as far
_SMALLEST_BURN = 1e-8  # relative to the speed
_ATTEMPTS = 4

Burns = dict[float, float]  # the Δv along one axis over the speed, by the seconds from the epoch


class Limit(NamedTuple):
    """The size of a signal must not exceed ``bound``. The eccentricity's is a complex vector."""

    name: str
    bound: float
    axis: int  # of RTN, along which burns control it
    response: Callable[[np.ndarray, np.ndarray], np.ndarray]  # by the phases of burn and sample


def _along(burn: np.ndarray, sample: np.ndarray) -> np.ndarray:
    return 4 * np.sin(sample - burn) - 3 * (sample - burn)


def _across(burn: np.ndarray, sample: np.ndarray) -> np.ndarray:
    return np.sin(sample - burn)


def _eccentricity(burn: np.ndarray, sample: np.ndarray) -> np.ndarray:
    return 2 * np.exp(1j * (sample - burn))


class Box:
    """Angles are in radians. A limit that is None is not kept."""

    def __init__(
        self, pilot: Pilot, sides: tuple[float, float] | None, latitude: float | None,
        ecc: float | None,
    ) -> None:  # fmt: skip
        self.pilot, self.spin = pilot, spin_of(pilot.orbit._state)
        self.turn, self.frame = math.tau / abs(self.spin), fixed_frame(pilot.orbit.center)
        self.speed = (pilot.model.mu_km3_s2 * abs(self.spin)) ** (1 / 3)
        half = None if sides is None else (sides[1] - sides[0]) % math.tau / 2
        self.middle = 0.0 if sides is None else sides[0] + (half or 0.0)
        wanted = [
            Limit("longitude", half or 0.0, 1, _along),
            Limit("latitude", latitude or 0.0, 2, _across),
            Limit("eccentricity", ecc or 0.0, 1, _eccentricity),
        ]
        self.limits = [limit for limit in wanted if limit.bound]

    def _signals(self, flight: Ephemeris, seconds: np.ndarray) -> dict[str, np.ndarray]:
        """Along the track and along the orbit's normal, which point west and south at Venus."""
        latitude, longitude, _ = geodetic(
            flight.states_km(seconds, frame=self.frame), flight.center
        )
        _, ecc, *_, nu = elements_of(flight.states_km(seconds), self.pilot.model.mu_km3_s2)
        sense = math.copysign(1.0, self.spin)
        return {
            "longitude": sense * np.unwrap(within_half_turn(longitude - self.middle)),
            "latitude": sense * latitude,
            "eccentricity": ecc * np.exp(1j * nu),
        }

    def _grid(self, seconds: float, per_turn: int = _SAMPLES) -> np.ndarray:
        return np.linspace(0, seconds, math.ceil(seconds / self.turn * per_turn) + 1)

    def keep(self, cycle: float | None) -> None:
        self._check_start()
        if cycle is not None and cycle < 0.99 * self.turn:
            raise InputError(f"A cycle must last a revolution, {self.turn / 3600:.4g} h, or more.")
        for length in [turns * self.turn for turns in _CYCLES] if cycle is None else [cycle]:
            self.pilot.restart()
            if (failure := self._keep_with(length)) is None:
                return
        advice = "Widen it, or start nearer its middle" + ", or shorten the cycle" * bool(cycle)
        raise GoalError(
            f"With burns every {length / 86400:.3g} day(s) the box cannot be held: {failure}. "
            f"{advice}."
        )

    def _check_start(self) -> None:
        orbit = self.pilot.orbit
        if abs(orbit.period.value / self.turn - 1) > 0.02 or orbit.ecc > 0.05:
            raise InputError(
                f"A box needs a stationary orbit, with a period of {self.turn / 3600:.4g} h. This "
                f"one has {orbit.period.to(u.h):.4g} and an eccentricity of {orbit.ecc:.3g}. "
                "Start from the state after the transfer (plan.end, --new-orbit), or for a low "
                "orbit give altitude=(low, high)."
            )
        signals = self._signals(self.pilot.fly(1.0, []), np.zeros(1))
        for name, bound, *_ in self.limits:
            if name != "eccentricity" and abs(signals[name][0]) > bound * (1 + 1e-9):
                raise InputError(
                    f"The orbit starts outside the box, at the {name} "
                    f"{self._shown(name, signals[name])[0]:.6g} deg in {self.frame}. Start from "
                    "Orbit.geostationary, or reach the box with orbitf.target."
                )

    def _keep_with(self, cycle: float) -> str | None:
        """What went wrong, if anything did."""
        pilot, burns = self.pilot, {1: Burns(), 2: Burns()}
        ahead = max(_CYCLES_AHEAD * cycle, _LEAST_TURNS_AHEAD * self.turn)
        while (left := pilot.stop - pilot.now) > 0:
            # The view goes past the stop, so that another plan can carry on from there.
            seconds, length = self._grid(min(ahead, left + cycle)), min(cycle, left)
            flight = pilot.fly(seconds[-1], self._impulses(burns))
            for _ in range(_ATTEMPTS):
                signals = self._signals(flight, seconds)
                burns = {
                    axis: self._planned(axis, burns[axis], seconds, signals, cycle)
                    for axis in burns
                }
                flight = pilot.fly(seconds[-1], self._impulses(burns))
                # The next cycle's burns cannot mend its first hours.
                if (
                    failure := self._breach(flight, min(cycle + self.turn, left), pilot.now)
                ) is None:
                    break
            else:
                return failure
            done = pilot.now + length
            pilot.advance(flight, done, self._impulses(burns))
            burns = {
                axis: {t: x for t, x in own.items() if t > done} for axis, own in burns.items()
            }
        return None

    def _impulses(self, burns: dict[int, Burns]) -> list[tuple[float, list[float]]]:
        """A burn to the north or south turns the velocity and leaves the speed as it is."""
        impulses = []
        for time in sorted(burns[1].keys() | burns[2].keys()):
            along, across = (burns[axis].get(time, 0.0) for axis in (1, 2))
            impulses.append(
                (time, [0.0, self.speed * (along - across**2 / 2), self.speed * across])
            )
        return impulses

    def _planned(
        self, axis: int, flown: Burns, seconds: np.ndarray, signals: dict[str, np.ndarray],
        cycle: float,
    ) -> Burns:  # fmt: skip
        """The burns along one axis, in place of those that were ``flown`` to give the signals."""
        if not (limits := [limit for limit in self.limits if limit.axis == axis]):
            return {}
        now, step = self.pilot.now, self.turn / _CANDIDATES
        starts = np.arange(0, seconds[-1] - self.turn, cycle)
        # Half a turn has every direction of the plane's change, as a burn can go north or south.
        hours = (np.arange(_CANDIDATES if axis == 1 else _CANDIDATES // 2 + 1) + 0.25) * step
        times = np.add.outer(starts, hours).ravel()
        phases = abs(self.spin) * seconds + signals["longitude"]

        def effects(limit: Limit, when: np.ndarray) -> np.ndarray:
            # A later cycle must be free to choose its hour for the plane, so none is counted on.
            after = seconds[:, None] > when + (when > cycle) * (axis == 2) * self.turn / 2
            return after * limit.response(np.interp(when, seconds, phases), phases[:, None])

        edges = [0, self.turn, 1.01 * self.turn, cycle + 2 * self.turn, _CYCLES_AHEAD * (cycle + 1)]
        used = np.interp(seconds, np.maximum.accumulate(edges), np.repeat(_USED, [2, 2, 1]))
        unit, parts = min(limit.bound for limit in limits), []
        for limit in limits:
            free = signals[limit.name] - effects(limit, np.array(list(flown)) - now) @ list(
                flown.values()
            )
            kept = self._applies(limit, now + seconds)
            parts.append(
                (
                    free[kept] / limit.bound,
                    effects(limit, times)[kept] * unit / limit.bound,
                    used[kept],
                )
            )
        costs = 1 - _DISCOUNT * np.repeat(np.arange(len(starts)), len(hours))
        free, responses, bounds = map(np.concatenate, zip(*parts, strict=True))
        sizes = unit * _least_burns(free, responses, bounds, costs)
        return _merged(now + times, sizes, step)

    def _applies(self, limit: Limit, seconds: np.ndarray) -> np.ndarray:
        """The first day may bring the eccentricity down to its limit."""
        return seconds >= self.turn * (limit.name == "eccentricity")

    def _breach(self, flight: Ephemeris, length: float, since: float) -> str | None:
        """Between these samples a signal can rise by 1.3e-4 of its daily swing."""
        seconds = self._grid(length, 4 * _SAMPLES)
        signals = self._signals(flight, seconds)
        for limit in self.limits:
            sizes = np.abs(signals[limit.name]) * self._applies(limit, since + seconds)
            if sizes[1:].max() > limit.bound * (1 - 5e-4):
                value = self._shown(limit.name, signals[limit.name])[sizes.argmax()]
                days = (since + seconds[sizes.argmax()]) / 86400
                return f"the {limit.name} reaches {value:.6g} after {days:.4g} days"
        return None

    def _shown(self, name: str, signal: np.ndarray) -> np.ndarray:
        if name == "eccentricity":
            return np.abs(signal)
        return np.degrees(
            math.copysign(1.0, self.spin) * signal + self.middle * (name == "longitude")
        )

    def check(self, flight: Ephemeris) -> str | None:
        return self._breach(flight, flight.span_s[1], 0.0)

    def panels(self, flight: Ephemeris) -> list[Panel]:
        seconds = self._grid(flight.span_s[1], 2 * _SAMPLES)
        bounds, panels = {limit.name: limit.bound for limit in self.limits}, []
        for name, signal in self._signals(flight, seconds).items():
            lines = self._shown(name, np.array([-1, 1]) * bounds[name]) if name in bounds else ()
            label = name.title() + " (deg)" * (name != "eccentricity")
            panels.append(Panel(label, seconds, {name: self._shown(name, signal)}, list(lines)))
        return panels


def _least_burns(
    free: np.ndarray, effects: np.ndarray, bounds: np.ndarray, costs: np.ndarray
) -> np.ndarray:
    """The x with the least cost of |x| for which |free + effects x| stays within the bounds.

    Few samples bind, so each round adds the worst of each half day that is outside. The last
    variable widens all bounds, at a price, so that a box too narrow still gives a plan.
    """
    x, excess = np.zeros(len(costs)), 0.0
    rows, room = np.empty((0, len(costs))), np.empty(0)
    groups = np.arange(0, len(free), _SAMPLES // 2)
    for _ in range(30):
        signal = free + effects @ x
        over = np.abs(signal) - bounds - excess
        worst = np.repeat(np.maximum.reduceat(over, groups), _SAMPLES // 2)[: len(over)]
        (new,) = ((over == worst) & (over > 2e-3)).nonzero()
        if not len(new):
            break
        outwards = np.conj(signal[new]) / np.abs(signal[new])
        rows = np.vstack([rows, (outwards[:, None] * effects[new]).real])
        room = np.append(room, bounds[new] - (outwards * free[new]).real)
        matrix = np.hstack([rows, -rows, -np.ones((len(rows), 1))])
        result = linprog([*costs, *costs, _PENALTY], matrix, room, options={"presolve": False})
        if result.x is None:  # the flight then shows what the plan so far is worth
            break
        x, excess = result.x[: len(costs)] - result.x[len(costs) : -1], result.x[-1]
    return x


def _merged(times: np.ndarray, sizes: np.ndarray, step: float) -> Burns:
    """Two burns at neighbouring times stand for one between them."""
    burns: list[tuple[float, float]] = []
    for time, size in zip(times.tolist(), sizes.tolist(), strict=True):
        if abs(size) > _SMALLEST_BURN:
            if burns and time - burns[-1][0] < 1.5 * step and size * burns[-1][1] > 0:
                before, other = burns.pop()
                time, size = before + (time - before) * size / (size + other), size + other
            burns.append((time, size))
    return dict(burns)
