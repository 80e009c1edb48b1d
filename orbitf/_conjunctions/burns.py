"""What a burn of the first object makes of a conjunction."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from orbitf._arguments import SECOND, one_time
from orbitf._conjunctions.meeting import Pair, at_closest, dropping, with_states
from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._errors import InputError, collect_warnings, warn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import Impulse
from orbitf._state.uncertainty import axes_from_gcrf, mapped, orbital_axes


class Burns:
    """The effect of an impulse of the first object, ``lead`` seconds before the closest approach.

    A ``dv`` is in km/s along its radial, along-track and cross-track axes.
    """

    def __init__(self, pair: Pair, encounter: Encounter, model: Model | None) -> None:
        if not encounter.is_elliptic:
            raise InputError("A burn can be planned only where both orbits are ellipses.")
        self.pair, self.encounter = pair, encounter
        first = with_states(pair, encounter.states, 0 * encounter.covariances)[0]
        self._first = Orbit._of(first)
        self.settings: dict[str, Any] = {} if model is None else {"model": model}
        self._earlier: dict[float, Orbit] = {}

    def _moved(self, orbit: Orbit, seconds: float) -> Orbit:
        with dropping("drag", "srp"):  # what the model lacks cancels on the way there and back
            return orbit.propagate(seconds * SECOND, **self.settings)

    def before(self, lead: float) -> Orbit:
        if lead not in self._earlier:
            self._earlier[lead] = self._moved(self._first, -lead)
        return self._earlier[lead]

    def parts_of(self, burn: Impulse) -> tuple[float, np.ndarray]:
        if not isinstance(burn, Impulse):
            raise InputError(f"burn must be an Impulse; got {type(burn).__name__}.")
        if (lead := -sum(one_time(self._first.jd_tt, burn.when, "The burn"))) <= 0:
            raise InputError(
                f"The burn is {-lead:.6g} s after the closest approach. Give its date, or a "
                "negative duration such as -1 * u.h."
            )
        before = self.before(lead)
        kick = replace(burn, when=0 * SECOND, isp=None, propellant=None)
        with collect_warnings():
            after = before.propagate(0 * SECOND, maneuvers=[kick], **self.settings)
        return lead, orbital_axes(before.gcrf_km) @ (after.gcrf_km - before.gcrf_km)[3:]

    def new_orbit(self, lead: float, dv: np.ndarray, model: Model | None) -> Orbit:
        """With the covariance, and the model under which it comes to the new closest approach."""
        first = with_states(self.pair, self.encounter.states, self.encounter.covariances)[0]
        first = replace(first, model=model or self.settings.get("model", first.model))
        if first.model is None:
            warn.model(
                "The new path is propagated with J2 alone, which is kilometres off within a day in "
                "low orbit. Give the avoidance a fuller model (--model)."
            )
        with dropping("drag", "srp", "linearity", "process noise"):
            return _kicked(Orbit._of(first).propagate(-lead * SECOND), dv)

    def arrival(self, lead: float, dv: np.ndarray) -> np.ndarray:
        return self._moved(_kicked(self.before(lead), dv), lead).gcrf_km

    def pair_after(self, lead: float, dv: np.ndarray) -> Pair:
        if not dv.any():
            return self.pair
        states, covariances = self.encounter.states.copy(), self.encounter.covariances.copy()
        states[0] = self.arrival(lead, dv)
        old, new = (
            axes_from_gcrf("RTN", (0, 0), each[0]) for each in (self.encounter.states, states)
        )
        covariances[0] = mapped(new.T @ old, covariances[0])
        moved = replace(self.encounter, states=states, covariances=covariances)
        return at_closest(self.pair, moved)


def _kicked(orbit: Orbit, dv: np.ndarray) -> Orbit:
    state = orbit._state.in_frame("GCRF")
    moved = state.gcrf_km + np.r_[0, 0, 0, dv @ orbital_axes(state.gcrf_km)]
    return Orbit._of(replace(state, state_km=moved, cached_gcrf=None))
