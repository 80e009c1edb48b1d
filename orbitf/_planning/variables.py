"""What `target` may change of each manoeuvre, and the manoeuvres that its numbers stand for.

Every manoeuvre is varied by its Δv, in which the motion is most nearly linear. A finite burn turns
that into a thrust for its duration, or into a duration for its thrust.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import KM_PER_S, SECOND, one_time
from orbitf._errors import InputError
from orbitf._models.model_file import refuse_unknown
from orbitf._state.maneuvers import KM_PER_S2, FiniteBurn, Impulse, Maneuver
from orbitf._state.propellant import totals
from orbitf._state.timeline import Burn
from orbitf._state.triggers import is_event, trigger_of

Names: TypeAlias = str | Iterable[str]
Choice: TypeAlias = Names | Mapping[int, Names]

_VARIED = "components", "times", "durations"
_LEAST_DV = 1e-9  # km/s; a finite burn must have a direction and a duration


class Varied:
    """One manoeuvre. ``columns`` are its places among all variables: of the Δv, and of the time."""

    def __init__(
        self, given: Maneuver, flown: Burn, vary: set[str], hold: set[str], first: int
    ) -> None:
        self.given, self.flown, self.dv = given, flown, np.array(totals(flown)[0])
        finite = isinstance(given, FiniteBurn)
        self.stretches = finite and "durations" in vary
        self.ends_at_event = finite and is_event(given.duration) and not self.stretches  # type: ignore[union-attr]
        self.has_thrust = getattr(given, "thrust", None) is not None
        self.size = math.hypot(*self.dv)
        if not self.size and ("direction" in hold or self.stretches or self.ends_at_event):
            raise InputError(
                f"The manoeuvre at {flown.start:.9g} s from the epoch is zero, so it has no "
                "direction or thrust to keep. Give it a rough size."
            )
        letters = axis_letters(given)
        self.basis = np.eye(3)[:, [letter not in hold and "all" not in hold for letter in letters]]
        if "direction" in hold and "all" not in hold:
            self.basis = self.dv[:, None] / self.size
        self.columns = slice(first, first + self.basis.shape[1])
        self.time_column = self.columns.stop if "times" in vary else None
        self.stop = self.columns.stop + ("times" in vary)

    def nominal_dv(self, variables: np.ndarray) -> np.ndarray:
        """It is the true Δv unless an event ends this burn, or one that spent mass before it."""
        dv = self.dv + self.basis @ variables[self.columns]
        if isinstance(self.given, FiniteBurn) and math.hypot(*dv) < _LEAST_DV:
            return _LEAST_DV * (self.basis[:, 0] if self.basis.size else np.eye(3)[0])
        return dv

    def maneuver(self, variables: np.ndarray, mass: float, latest: float, wait: float) -> Maneuver:
        """``mass`` is that before it. It is no later than ``latest``, and waits only so long."""
        given, dv = self.given, self.nominal_dv(variables)
        changes: dict[str, Any] = {}
        delay = 0.0 if self.time_column is None else float(variables[self.time_column])
        if is_event(given.when):
            changes["when"] = impatient(given.when, wait, delay)
        elif delay:
            changes["when"] = min(max(self.flown.start + delay, 0.0), latest) * SECOND
        size = math.hypot(*dv)
        if given.propellant is not None and self.size:
            changes["propellant"] = given.propellant * (size / self.size)
        if isinstance(given, Impulse):
            return replace(given, dv=dv * KM_PER_S, **changes)
        whole, exhaust = size, given._exhaust_km_s
        if self.has_thrust:  # the impulse, in N s
            whole = -1000 * mass * exhaust * math.expm1(-size / exhaust)
        key, unit = ("thrust", u.N) if self.has_thrust else ("acceleration", KM_PER_S2)
        push = math.hypot(*getattr(given, key).value)
        if self.stretches:
            changes["duration"] = whole / push * SECOND
        elif self.ends_at_event:
            push, changes["duration"] = push * size / self.size, impatient(given.duration, wait)
        else:
            push = whole / float(given.duration.value)
        changes[key] = dv * (push / size) * unit
        return replace(given, **changes)


def impatient(event: Any, wait: float, delay: float = 0.0) -> Any:
    """A trial that loses its event must not search a year for it."""
    trigger = trigger_of(event)
    within = wait * SECOND if trigger.within is None and wait < math.inf else trigger.within
    return replace(trigger, within=within, delay=trigger.delay + delay * SECOND)


def axis_letters(maneuver: Maneuver) -> str:
    return maneuver.axes if maneuver.axes in ("RTN", "TNW", "VNB") else "XYZ"


def varied(
    guess: Sequence[Maneuver], flown: Sequence[Burn], vary: Choice, hold: Choice
) -> list[Varied]:
    result: list[Varied] = []
    more, less = _for_each(vary, "vary", len(guess)), _for_each(hold, "hold", len(guess))
    for maneuver, burn, named, held in zip(guess, flown, more, less, strict=True):
        added = {name.lower().removesuffix("s") + "s" for name in named}
        refuse_unknown(added, _VARIED, "vary", "choice")
        letters, kept = axis_letters(maneuver), set()
        for name in held:
            if name not in ("all", "direction") and not {*name.upper()} <= {*letters}:
                raise InputError(
                    f'hold has {name!r}. For a manoeuvre in {maneuver.axes} give "all", '
                    f'"direction", or some of the letters {letters}.'
                )
            kept |= {name} if name in ("all", "direction") else {*name.upper()}
        result.append(Varied(maneuver, burn, added, kept, result[-1].stop if result else 0))
    if not result[-1].stop:
        raise InputError("Everything is held, so nothing is left to vary. Hold less.")
    if any("duration" in name for names in more for name in names) and not any(
        each.stretches for each in result
    ):
        raise InputError("Durations are to vary, but an impulse has none. Give a FiniteBurn.")
    return result


def _for_each(choice: Choice, name: str, count: int) -> list[list[str]]:
    given = choice if isinstance(choice, Mapping) else dict.fromkeys(range(count), choice)
    names: list[list[str]] = [[] for _ in range(count)]
    for index, own in given.items():
        if not (isinstance(index, int) and -count <= index < count):
            raise InputError(f"{name} has the key {index!r}. Count manoeuvres 0 to {count - 1}.")
        listed = [own] if isinstance(own, str) or not isinstance(own, Iterable) else list(own)
        if not all(isinstance(item, str) for item in listed):
            raise InputError(f"{name} must be a name, several names, or a dict, not {choice!r}.")
        names[index] += listed
    return names


def in_order(guess: Sequence[Maneuver], tt: tuple[float, float]) -> list[Maneuver]:
    """Where events set some times, the list itself gives the order."""
    if any(is_event(maneuver.when) for maneuver in guess):
        return list(guess)
    return sorted(guess, key=lambda maneuver: one_time(tt, maneuver.when, "when")[0])
