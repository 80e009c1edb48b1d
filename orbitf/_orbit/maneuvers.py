"""Impulses and finite burns, and their place on an orbit's time line."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import astropy.units as u
from astropy.time import TimeDelta

from orbitf._astro.arguments import KM_PER_S, SECOND, one_time, positive, seconds_from, vector
from orbitf._astro.frames import canonical_frame, rotation_matrix
from orbitf._astro.timescales import shift
from orbitf._errors import InputError
from orbitf._forces.thrust import LOCAL_AXES

KM_PER_S2 = u.km / u.s**2
_AXES_ALIASES = {"RSW": "RTN", "RIC": "RTN", "QSW": "RTN"}


def _canonical_axes(axes: Any) -> str:
    name = str(axes).strip().upper()
    name = _AXES_ALIASES.get(name, name)
    try:
        return name if name in LOCAL_AXES else canonical_frame(name)
    except InputError:
        raise InputError(
            f'axes={axes!r} is unknown. Use "RTN", "TNW", or a frame such as "GCRF".'
        ) from None


def _check_instant(when: Any) -> None:
    if seconds_from((2451545.0, 0.0), when, "when")[0].ndim:
        raise InputError("when must be one time. Give one manoeuvre for each.")


@dataclass(frozen=True, eq=False)
class Impulse:
    """A sudden change of velocity ``dv``, at a Time or at a Quantity from the orbit's epoch.

    ``axes`` is "RTN" or "TNW" of the state before it, or a frame.
    """

    when: Any
    dv: u.Quantity
    axes: str = "GCRF"

    def __post_init__(self) -> None:
        _check_instant(self.when)
        object.__setattr__(self, "dv", vector(self.dv, KM_PER_S, "dv") * KM_PER_S)
        object.__setattr__(self, "axes", _canonical_axes(self.axes))


@dataclass(frozen=True, eq=False)
class FiniteBurn:
    """A constant ``acceleration`` from ``when`` for ``duration``.

    "RTN" and "TNW" axes turn with the orbit. A frame's axes stay as they are at ignition.
    """

    when: Any
    duration: u.Quantity
    acceleration: u.Quantity
    axes: str = "GCRF"

    def __post_init__(self) -> None:
        _check_instant(self.when)
        given = self.duration.to(SECOND) if isinstance(self.duration, TimeDelta) else self.duration
        push = vector(self.acceleration, KM_PER_S2, "acceleration")
        object.__setattr__(self, "duration", positive(given, SECOND, "duration") * SECOND)
        object.__setattr__(self, "acceleration", push * KM_PER_S2)
        object.__setattr__(self, "axes", _canonical_axes(self.axes))


Maneuver = Impulse | FiniteBurn


class Burn(NamedTuple):
    """Either kind, in seconds from the epoch, km, and local or GCRF axes."""

    start: float
    stop: float
    axes: str
    vector: tuple[float, ...]


def checked(maneuvers: Any) -> tuple[Maneuver, ...]:
    items = tuple(maneuvers) if isinstance(maneuvers, Iterable) else (maneuvers,)
    for item in items:
        if not isinstance(item, Impulse | FiniteBurn):
            raise InputError(f"maneuvers holds {item!r}. Give orbitf.Impulse or orbitf.FiniteBurn.")
    return items


def schedule(maneuvers: Iterable[Maneuver], tt: tuple[float, float]) -> list[Burn]:
    """In the order of time. Manoeuvres may touch, but not overlap."""
    burns = sorted(_burn(maneuver, tt) for maneuver in maneuvers)
    for index, (first, second) in enumerate(pairwise(burns)):
        if first.start < first.stop and 0 < first.stop - second.start < 1e-9:  # rounded epochs
            burns[index] = first._replace(stop=second.start)
        elif second.start < first.stop or first.start == second.stop:
            raise InputError(
                f"The manoeuvres at {first.start:.9g} s and {second.start:.9g} s from the epoch "
                "overlap. Move one, or give their sum as one manoeuvre."
            )
    return burns


def _burn(maneuver: Maneuver, tt: tuple[float, float]) -> Burn:
    start = stop = one_time(tt, maneuver.when, "A manoeuvre")[0]
    if isinstance(maneuver, Impulse):
        push = maneuver.dv.value
    else:
        push, stop = maneuver.acceleration.value, start + float(maneuver.duration.value)
        if stop == start:
            raise InputError(f"A burn of {maneuver.duration} is too short. Use an Impulse.")
    if maneuver.axes in LOCAL_AXES:
        return Burn(start, stop, maneuver.axes, tuple(push.tolist()))
    in_gcrf = rotation_matrix(maneuver.axes, shift(tt, start)).T @ push
    return Burn(start, stop, "GCRF", tuple(in_gcrf.tolist()))
