"""A long flight that is planned leg by leg: try a leg, and then go on from a point of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import astropy.units as u

from orbitf._arguments import KM_PER_S
from orbitf._models.force import Force
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import Impulse

# Each is the seconds from the first epoch, and the change of velocity in km/s.
Impulses = Sequence[tuple[float, Sequence[float]]]


class Pilot:
    """A leg's ephemeris counts its seconds from ``now``. All other times count from the epoch."""

    def __init__(
        self, orbit: Orbit, stop: float, model: Model, tol: float | None, axes: str,
        isp: u.Quantity | None,
    ) -> None:  # fmt: skip
        self.orbit, self.stop, self.model, self.tol = orbit, stop, model, tol
        self.axes, self.isp, self.propagations = axes, isp, 0
        self.restart()

    def restart(self) -> None:
        self.now, self.here = 0.0, self.orbit.replace(maneuvers=(), uncertainty=None)
        self.done: list[Impulse] = []

    def _impulses(self, impulses: Impulses, origin: float) -> list[Impulse]:
        return [
            Impulse((time - origin) * u.s, dv * KM_PER_S, self.axes, isp=self.isp)
            for time, dv in impulses
        ]

    def fly(self, seconds: float, impulses: Impulses) -> Ephemeris:
        self.propagations += 1
        model = self.model
        if self.now and not all(isinstance(force, Force) for force in model.forces):
            later = (f if isinstance(f, Force) else _delayed(f, self.now) for f in model.forces)
            model = model._with_force_lists(model._own_forces, later)
        maneuvers = self._impulses(impulses, self.now)
        return self.here.ephemeris(seconds * u.s, model=model, tol=self.tol, maneuvers=maneuvers)

    def advance(self, leg: Ephemeris, until: float, impulses: Impulses) -> None:
        """Keep the leg, and those of its impulses that come before that time."""
        self.done += self._impulses([each for each in impulses if each[0] <= until], 0.0)
        self.here = leg.orbit_at((until - self.now) * u.s).replace(maneuvers=())
        self.now = until


def _delayed(force: Callable[..., Any], seconds: float) -> Callable[..., Any]:
    """A user's force counts its time from the first epoch, and not from the leg's."""
    return lambda t, r, v: force(t + seconds, r, v)
