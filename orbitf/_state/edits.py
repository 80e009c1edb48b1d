"""A state with other attributes, which are checked as a user gave them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, pure_number, quantity, scalar
from orbitf._errors import InputError
from orbitf._state import maneuvers, uncertainty
from orbitf._state.checks import check_model
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import State
from orbitf._state.timeline import schedule
from orbitf._state.uncertainty import NOISE_KINDS, Covariance, UncertainParameters, Uncertainty
from orbitf._time.timescales import canonical_scale


def _label(text: object) -> str | None:
    return None if text is None else str(text)


def _of_kind(name: str, kind: type, remedy: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not isinstance(value, kind | None):
            raise InputError(f"{name} must be {remedy}, not {value!r:.80}.")
        return value

    return check


_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "name": _label,
    "object_id": _label,
    "scale": canonical_scale,
    "spacecraft": _of_kind("spacecraft", Spacecraft, "an orbitf.Spacecraft"),
    "maneuvers": maneuvers.checked,
    "model": lambda model: None if model is None else check_model(model),
    "tle": lambda tle: tle,
    "uncertainty": _of_kind("uncertainty", Uncertainty, "another orbit's (see with_covariance)"),
    "exact": lambda digits: tuple(map(Fraction, digits)),
}


def edited(state: State, given: Mapping[str, Any]) -> State:
    """An attribute that is given as ``...`` stays."""
    new = {key: _CONVERSIONS[key](value) for key, value in given.items() if value is not ...}
    if "scale" in new:
        new["cached_epoch"] = None
    state = replace(state, **new)
    if timed := [maneuver for maneuver in state.maneuvers if not maneuver._awaits_event]:
        schedule(timed, state.jd_tt, state.mass_kg)  # refuses those that overlap
    return state


def with_covariance(
    state: State, covariance: Covariance | None, frame: str | None, parameters: UncertainParameters
) -> State:
    """Its process noise stays, unless the covariance is taken away."""
    if covariance is None:
        if frame is not None or parameters:
            raise InputError(
                "The covariance's frame or parameters are given, but no covariance. For a state "
                "that is known exactly, give np.zeros((6, 6))."
            )
        return replace(state, uncertainty=None)
    given = uncertainty.checked(covariance, state.frame if frame is None else frame, parameters)
    inertial = uncertainty.converted(given, "GCRF", state.jd_tt, state.gcrf_km)
    uncertainty.check_size(inertial.matrix, state.gcrf_km, state.mu_km3_s2)
    if state.uncertainty is not None and state.uncertainty.noise:
        given = uncertainty.with_noise(given, state.uncertainty.noise)
    return replace(state, uncertainty=given)


def with_process_noise(
    state: State, drag: float, drag_time: Any, acceleration: u.Quantity | None, push_time: Any
) -> State:
    pushes = np.zeros(3)
    if acceleration is not None:
        pushes = quantity(acceleration, u.m / u.s**2, "acceleration")
    if pushes.shape not in ((), (3,)):
        raise InputError("acceleration takes one standard deviation, or three for RTN.")
    time = scalar(drag_time, SECOND, "correlation_time")
    other = time if push_time is None else scalar(push_time, SECOND, "acceleration_time")
    sigmas = pure_number(drag, "drag"), *np.broadcast_to(pushes, 3).tolist()
    noise = map(uncertainty.checked_noise, NOISE_KINDS, sigmas, [time, other, other, other])
    own = state.uncertainty or Uncertainty(np.zeros((6, 6)), state.frame)
    return replace(state, uncertainty=uncertainty.with_noise(own, [n for n in noise if n.sigma]))
