"""Kepler arcs from an orbit to a place. satkit solves Lambert's problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import InputError, collect_warnings
from orbitf._extras import install_command
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._planning.coast import Coast, Kick, cost
from orbitf._segments.closed_form import turned
from orbitf._state.elements import elements_of
from orbitf._state.maneuvers import FiniteBurn, Maneuver
from orbitf._state.uncertainty import orbital_axes


class Arcs:
    """Those that leave the coast before ``latest``, with so many revolutions or with any."""

    def __init__(self, coast: Coast, latest: float, revolutions: int | None, model: Model) -> None:
        self.coast, self.revolutions = coast, revolutions
        with collect_warnings():  # `target` gives them
            self.path: Ephemeris = coast.orbit.ephemeris(latest * SECOND, model=model)

    def states(self, seconds: np.ndarray) -> np.ndarray:
        return turned(self.path.states_km(seconds), self.coast.axes)

    def cheapest(self, times: np.ndarray, goal: np.ndarray, end: float, burns: int) -> list[Kick]:
        """The kicks at both ends, of which the first ``burns`` count. ``goal`` is a state."""
        plans = [
            [Kick(seconds, state, leaving), Kick(end, np.append(goal[:3], arriving), goal[3:])]
            for seconds, state in zip(times.tolist(), self.states(times), strict=True)
            for leaving, arriving in self._from(state, goal[:3], end - seconds)
        ]
        if not plans:
            raise InputError(
                "No Kepler arc gets there in that time and clears the surface. Change the arrival, "
                "the departure or the revolutions."
            )
        return min(plans, key=lambda plan: cost(plan[:burns]))

    def maneuvers(self, kicks: Sequence[Kick], end: float) -> list[Maneuver]:
        """A centred burn is moved if it would lie outside the epoch and the arrival."""
        maneuvers = self.coast.maneuvers(kicks)
        for place, burn in enumerate(maneuvers):
            if isinstance(burn, FiniteBurn) and not burn._awaits_event:
                start = min(max(burn.when.value, 0.0), end - burn.duration.value)  # type: ignore[union-attr]
                maneuvers[place] = replace(burn, when=start * SECOND)
        return maneuvers

    def _from(
        self, state: np.ndarray, goal: np.ndarray, seconds: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """The velocities at both ends of each arc that stays above the surface."""
        try:
            from satkit import lambert as solve
        except ImportError:
            raise InputError(f"lambert needs satkit: {install_command('lambert')}") from None
        axes, found = orbital_axes(state), []
        start, stop = axes @ state[:3], axes @ goal
        if math.hypot(*stop[1:]) < 1e-8 * math.hypot(*stop):  # in line: keep the plane
            stop[1:] = 1e-8 * math.hypot(*stop), 0.0
        with suppress(ValueError):
            found = solve(start, stop, seconds, mu=self.coast.mu, prograde=True)
        arcs = []
        for place, (leaving, arriving) in enumerate(found):
            a, ecc, *_, first = elements_of(np.append(start, leaving), self.coast.mu)
            last = elements_of(np.append(stop, arriving), self.coast.mu)[5]
            passes_periapsis = place > 0 or last % math.tau < first % math.tau
            clears = not passes_periapsis or a * (1 - ecc) > self.coast.model.radius_km
            if clears and self.revolutions in (None, (place + 1) // 2):
                arcs.append((leaving @ axes, arriving @ axes))
        return arcs
