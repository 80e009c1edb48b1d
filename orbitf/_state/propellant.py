"""Between the loss of mass that an OPM states and the specific impulse that makes the mass fall."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from orbitf._errors import InputError
from orbitf._state.maneuvers import KM_PER_S2, STANDARD_GRAVITY, FiniteBurn, Impulse, Maneuver
from orbitf._state.timeline import Burn


def totals(burn: Burn) -> tuple[np.ndarray, float]:
    """The whole change of velocity in the manoeuvre's own axes (km/s), and the propellant (kg)."""
    maneuver = burn.maneuver
    seconds = 0.0 if isinstance(maneuver, Impulse) else float(maneuver.duration.value)
    spent = 0.0 if maneuver.propellant is None else float(maneuver.propellant.value)
    if maneuver.isp is not None and burn.mass is not None:
        spent = burn.mass - maneuver._mass_after(burn.mass, seconds)
    if isinstance(maneuver, Impulse):
        return maneuver.dv.value, spent
    if maneuver.acceleration is not None:
        return maneuver.acceleration.value * seconds, spent
    assert maneuver.thrust is not None and burn.mass is not None
    change = -maneuver._exhaust_km_s * math.log1p(-spent / burn.mass)
    return maneuver.thrust.value * (change / (math.hypot(*maneuver.thrust.value) or 1)), spent


def spending(burns: Sequence[Burn], mass: float | None) -> list[Maneuver]:
    """Each manoeuvre that states its propellant, with the specific impulse that spends just that.

    A burn gets the constant thrust that gives the same change of velocity. ``mass`` is that at the
    epoch.
    """
    if all(burn.maneuver.propellant is None for burn in burns):
        return [burn.maneuver for burn in burns]
    if mass is None:
        raise InputError(
            "The mass can fall only if it is known. Give MASS in the OPM, --mass, or the orbit a "
            "spacecraft=Spacecraft(mass=...)."
        )
    before = mass + sum(totals(burn)[1] * _part_done(burn) for burn in burns)
    maneuvers = []
    for burn in burns:
        dv, spent = totals(burn)
        if spent >= before:
            raise InputError(
                f"The manoeuvre at {burn.start:.9g} s from the epoch spends {spent:g} kg, and only "
                f"{before:g} kg are left. Check the mass and each loss of mass."
            )
        stated = burn.maneuver.propellant is not None and spent > 0
        maneuvers.append(_spends(burn, dv, spent, before) if stated else burn.maneuver)
        before -= spent
    return maneuvers


def as_thrust(burn: FiniteBurn, isp_s: float, propellant_kg: float) -> FiniteBurn:
    """In the direction of its acceleration, spending that much evenly."""
    assert burn.acceleration is not None
    newtons = propellant_kg / float(burn.duration.value) * isp_s * STANDARD_GRAVITY
    push = burn.acceleration.to_value(KM_PER_S2)
    thrust = push * (newtons / (math.hypot(*push) or 1)) * u.N
    return replace(burn, acceleration=None, thrust=thrust, isp=isp_s * u.s, propellant=None)


def _part_done(burn: Burn) -> float:
    if burn.past or burn.start >= 0:
        return float(burn.past)
    return -burn.start / (burn.stop - burn.start)


def _spends(burn: Burn, dv: np.ndarray, spent: float, before: float) -> Maneuver:
    if not dv.any():
        raise InputError(
            f"The manoeuvre at {burn.start:.9g} s from the epoch spends {spent:g} kg without a "
            "change of velocity, which no specific impulse does. Cut the run there."
        )
    isp = 1000 * math.hypot(*dv) / (-STANDARD_GRAVITY * math.log1p(-spent / before))
    if isinstance(burn.maneuver, FiniteBurn):
        return as_thrust(burn.maneuver, isp, spent)
    return replace(burn.maneuver, isp=isp * u.s, propellant=None)
