"""Manoeuvres on an orbit's time line: their order, the mass, and what a cut leaves of them.

Dates are rounded, to the nanosecond in a file, so times that nearly agree count as one. An orbit
that is cut from a run at an impulse holds it in its state. It keeps that impulse dated just before
its epoch, which a file can say too, and which is read back as "at the epoch, and done".
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from astropy.time import Time

from orbitf._arguments import one_time
from orbitf._errors import InputError
from orbitf._formulas.thrust import LOCAL_AXES
from orbitf._frames.frames import rotation_matrix
from orbitf._state.maneuvers import Impulse, Maneuver
from orbitf._time.timescales import shift, time_of

_SAME_EDGE = 1.5e-9  # s; two equal dates, each rounded to the nanosecond, differ by 1 ns at most
_JUST_BEFORE = 2e-9  # s; still before the epoch when both are rounded to the nanosecond
_DONE_AT_EPOCH = (-3.5e-9, -0.5e-9)  # s; what such rounding can make of that

Seconds = TypeVar("Seconds", float, np.ndarray)


class Burn(NamedTuple):
    """Either kind of manoeuvre, in seconds from the epoch, km, and local or GCRF axes.

    ``vector`` is the change of velocity, or the acceleration at ignition. At a constant thrust the
    acceleration is ``vector / (1 - depletion * (t - start))``.
    """

    start: float
    stop: float
    axes: str
    vector: tuple[float, ...]
    maneuver: Maneuver
    past: bool  # whether the state at the epoch holds all of it
    depletion: float = 0.0  # 1/s: the flow of propellant over the mass at ignition
    mass: float | None = None  # kg, just before it; None if no manoeuvre spends any


def same_time_within(seconds: Seconds) -> Seconds:
    """How far a date rounded to the nanosecond, and then to a double, can lie from ``seconds``."""
    return 2e-9 + 5e-16 * abs(seconds)


def schedule(
    maneuvers: Iterable[Maneuver], tt: tuple[float, float], mass: float | None = None
) -> list[Burn]:
    """In the order of time. Manoeuvres may touch, but not overlap. ``mass`` is that at ``tt``."""
    given = sorted((_burn(maneuver, tt) for maneuver in maneuvers), key=_order)
    burns = sorted(_with_shared_edges(given), key=_order)
    repeated = [a.start for a, b in pairwise(given) if _order(a) == _order(b)]
    for first, second in pairwise(burns):
        if second.start < first.stop or any(abs(second.start - t) <= _SAME_EDGE for t in repeated):
            raise InputError(
                f"The manoeuvres at {first.start:.9g} s and {second.start:.9g} s from the epoch "
                "overlap. Move one, or give their sum as one manoeuvre."
            )
    if all(burn.maneuver.isp is None for burn in burns):
        return burns
    if mass is None:
        raise InputError(
            "A manoeuvre with a specific impulse needs the mass at the epoch. Give the orbit "
            "spacecraft=Spacecraft(mass=...), or use --mass."
        )
    return list(map(_with_mass, burns, _masses_before(burns, mass)))


def is_done(maneuver: Maneuver, tt: tuple[float, float]) -> bool:
    """Whether a state at the epoch ``tt`` holds all of it."""
    return _burn(maneuver, tt).past


def edges_of(maneuver: Maneuver, tt: tuple[float, float]) -> tuple[float, float]:
    return _burn(maneuver, tt)[:2]


def impulse_near(burns: Sequence[Burn], seconds: float) -> float:
    """The time of the impulse that ``seconds`` means but for rounding, or else ``seconds``."""
    slack = same_time_within(seconds)
    near = (b.start for b in burns[::-1] if b.start == b.stop and abs(b.start - seconds) <= slack)
    return next(near, seconds)


def mass_at(burns: Sequence[Burn], seconds: float) -> float | None:
    """In kg, after an impulse at that time. None if no manoeuvre spends propellant."""
    if not burns or burns[0].mass is None:
        return None
    seconds = impulse_near(burns, seconds)
    for burn in burns[::-1]:
        if burn.start <= seconds and burn.mass is not None:
            return burn.maneuver._mass_after(burn.mass, min(seconds, burn.stop) - burn.start)
    return burns[0].mass


def mass_beyond(burn: Burn, direction: float) -> float | None:
    """In kg, on the side of a manoeuvre that a run in this direction reaches last."""
    if burn.mass is None or direction < 0:
        return burn.mass
    return burn.maneuver._mass_after(burn.mass, burn.stop - burn.start)


def dated(
    burns: Sequence[Burn], tt: tuple[float, float], seconds: float, low: float
) -> list[Maneuver]:
    """The manoeuvres with dates, for the orbit at ``seconds + low`` from the epoch ``tt``."""
    maneuvers: list[Maneuver] = []
    cut, next_impulse, gap = impulse_near(burns, seconds), math.nan, 0.0
    for burn in burns[::-1]:
        when = shift(tt, burn.start)
        if burn.start == burn.stop:
            # An impulse that is done and one that is to come can share the epoch ``tt``.
            gap = gap + _JUST_BEFORE if burn.start == next_impulse else 0.0
            next_impulse = burn.start
            if burn.start == cut:
                when = shift(tt, seconds, low - _JUST_BEFORE - gap)
            elif gap:
                when = shift(tt, burn.start, -gap)
        maneuvers.append(replace(burn.maneuver, when=time_of(when, "TT")))
    return maneuvers[::-1]


def any_unfinished(burns: Sequence[Burn], seconds: float) -> bool:
    """Whether a run from the epoch that goes on past ``seconds`` has more to do with them."""
    cut, slack = impulse_near(burns, seconds), same_time_within(seconds)
    return any(
        burn.start == burn.stop == cut
        or (seconds >= 0 and burn.stop > cut + slack)
        or (seconds <= 0 and burn.start < cut - slack)
        for burn in burns
    )


def without_repeating(
    own: Sequence[Maneuver], maneuvers: Iterable[Maneuver], tt: tuple[float, float]
) -> tuple[Maneuver, ...]:
    """A list given again to an orbit that was cut at one of its impulses has that one as done.

    Only a date names the same impulse again: a duration counts from the new epoch.
    """

    def is_same(old: Maneuver, new: Maneuver) -> bool:
        return (
            isinstance(old, Impulse)
            and isinstance(new, Impulse)
            and isinstance(new.when, Time)
            and abs(one_time(tt, new.when, "when")[0]) <= 2 * _JUST_BEFORE
            and old.axes == new.axes
            and math.dist(old.dv.value, new.dv.value) <= 1e-12 * math.hypot(*new.dv.value)
        )

    done = [m for m in own if (burn := _burn(m, tt)).start == 0 and burn.past]
    return tuple(next((old for old in done if is_same(old, new)), new) for new in maneuvers)


def _order(burn: Burn) -> tuple[float, float, bool]:
    return burn.start, burn.stop, not burn.past


def _burn(maneuver: Maneuver, tt: tuple[float, float]) -> Burn:
    maneuver._require_time()
    start = stop = one_time(tt, maneuver.when, "A manoeuvre")[0]
    if isinstance(maneuver, Impulse):
        push, past = maneuver.dv, start < _DONE_AT_EPOCH[1]
        if past and start > _DONE_AT_EPOCH[0]:
            start = stop = 0.0
    else:
        push = maneuver.acceleration if maneuver.thrust is None else maneuver.thrust
        stop = start + float(maneuver.duration.value)
        past = stop <= _SAME_EDGE
        if stop - start <= 2 * _SAME_EDGE:
            raise InputError(f"A burn of {maneuver.duration} is too short. Use an Impulse.")
    assert push is not None
    if maneuver.axes == "VNB":  # velocity, the orbit's normal, and outwards in the plane
        along, normal, outwards = push.value.tolist()
        return Burn(start, stop, "TNW", (along, -outwards, normal), maneuver, past)
    if maneuver.axes in LOCAL_AXES:
        return Burn(start, stop, maneuver.axes, tuple(push.value.tolist()), maneuver, past)
    in_gcrf = rotation_matrix(maneuver.axes, shift(tt, start)).T @ push.value
    return Burn(start, stop, "GCRF", tuple(in_gcrf.tolist()), maneuver, past)


def _with_shared_edges(burns: list[Burn]) -> list[Burn]:
    """Starts and stops that differ only by rounding, from each other or from the epoch, agree."""
    shared, last = {}, -math.inf
    for edge in sorted({edge for burn in burns for edge in burn[:2]}):
        if edge - last > _SAME_EDGE + 5e-16 * abs(edge):
            last = edge
        shared[edge] = 0.0 if abs(edge) <= _SAME_EDGE else last
    return [Burn(shared[burn.start], shared[burn.stop], *burn[2:]) for burn in burns]


def _masses_before(burns: Sequence[Burn], at_epoch: float) -> list[float]:
    """Back from the epoch to the first manoeuvre, and on from the epoch to the last."""
    masses, mass = [], at_epoch
    for burn in burns[::-1]:
        if burn.past or burn.start < 0:
            mass = burn.maneuver._mass_after(mass, -(min(burn.stop, 0.0) - burn.start))
            masses.append(mass)
    masses.reverse()
    mass = at_epoch
    for burn in burns:
        if not burn.past:
            masses += [mass] if burn.start >= 0 else []
            mass = burn.maneuver._mass_after(mass, burn.stop - max(burn.start, 0.0))
            if mass <= 0:
                raise InputError(
                    f"The manoeuvre at {burn.start:.9g} s from the epoch spends more than the "
                    f"spacecraft's whole mass of {at_epoch:g} kg. Check its thrust, its duration "
                    "and its specific impulse."
                )
    return masses


def _with_mass(burn: Burn, mass: float) -> Burn:
    maneuver = burn.maneuver
    if isinstance(maneuver, Impulse) or maneuver.thrust is None:
        return burn._replace(mass=mass)
    flow = -maneuver._mass_after(0.0, 1.0)
    acceleration = tuple(newtons / (1000 * mass) for newtons in burn.vector)
    return burn._replace(vector=acceleration, depletion=flow / mass, mass=mass)
