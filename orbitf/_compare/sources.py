"""From files, ephemerides and single states to the two trajectories of a comparison."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from orbitf._arguments import scalar
from orbitf._compare.comparison import Comparison
from orbitf._compare.difference import difference
from orbitf._errors import InputError, warn
from orbitf._formats.read import contents_from_bytes, label_of, read_bytes, select
from orbitf._formats.read.tracks import Track as FileTrack
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import seconds_between
from orbitf._trajectory.saved import storage

Item = Orbit | Trajectory
Propagate = Callable[[Orbit, float, float], Trajectory]  # from one time to another, in seconds
_NAMES_SHOWN = 5


class Side(NamedTuple):
    """The objects that one argument holds."""

    items: list[Any]
    label: str


def compare(
    a: Trajectory | Orbit | str | os.PathLike[str] | IO[bytes] | IO[str],
    b: Trajectory | Orbit | str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    object: str | tuple[str | None, str | None] | None = None,
    model: Model | None = None,
    tol: float | None = None,
    span: u.Quantity | TimeDelta | None = None,
    step: u.Quantity | TimeDelta | None = None,
) -> Comparison:
    """Measure A minus B, in radial, along-track and cross-track parts, wherever both have states.

    Parameters
    ----------
    a, b : Trajectory, Orbit, path or open file
        The two sides. A single state (an `Orbit`, OPM, OMM or TLE) is propagated over the other
        side's times. The axes are those of B.
    object : str or pair of str, optional
        The name or identifier that chooses from files of several objects. A pair chooses for each
        side.
    model : Model, optional
        The forces on a single state. The default is `J2`.
    tol : float, optional
        The tolerance with which a single state is propagated.
    span : Quantity or TimeDelta, optional
        For two single states: how long from A's epoch. Without it they are compared at B's epoch.
    step : Quantity or TimeDelta, optional
        The time between epochs, where neither side is a table.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the sides have different centres or no time in common, or an argument has no use.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> result = orbitf.compare(orbit, orbit.ephemeris(1 * u.h), model=orbitf.TwoBody())
    >>> bool(10 * u.km < result.max.total < 100 * u.km)
    True
    """
    wanted = object if isinstance(object, tuple | list) else (object, object)
    if len(wanted) != 2:
        raise InputError(f"object takes one name, or one for each side; got {object!r}.")
    sides = choose(open_side(a, "a"), open_side(b, "b"), wanted, shared=wanted is not object)
    propagates = any(isinstance(side.items[0], Orbit) for side in sides)
    if not propagates and (model is not None or tol is not None):
        raise InputError(
            "model and tol are for a single state, but both sides are ephemerides. Remove them, "
            "or pass an Orbit, such as orbitf.read_orbits(path)[0]."
        )

    def propagate(orbit: Orbit, start: float, stop: float) -> Trajectory:
        return orbit.ephemeris(
            stop * u.s, start * u.s, DEFAULT_MODEL if model is None else model, tol
        )

    return compare_sides(*sides, propagate, _seconds(span, "span"), _seconds(step, "step"))


def open_side(source: Any, name: str, **table_defaults: str | None) -> Side:
    if isinstance(source, Item):
        return Side([source], type(source).__name__)
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise InputError(
            f"{name} must be a file, a trajectory or an Orbit; got {type(source).__name__}."
        )
    data, label = read_bytes(source), label_of(source)
    if data.startswith(storage.MAGIC):
        return Side([Ephemeris._from_bytes(data, label)], label)
    return Side(contents_from_bytes(data, label, **table_defaults), label)


def choose(a: Side, b: Side, wanted: Sequence[str | None], shared: bool) -> tuple[Side, Side]:
    """One object for each side. A lone object picks its namesake from the other side."""
    sides = [a, b]
    several = [len(side.items) > 1 for side in sides]
    for index, side in enumerate(sides):
        # One name for both sides is meant for the one that has a choice.
        if wanted[index] is not None and (several[index] or not (shared and any(several))):
            sides[index] = only(side, str(wanted[index]))
    for index in (0, 1):
        side, other = sides[index], sides[1 - index]
        if len(side.items) > 1 and len(other.items) == 1 and wanted[index] is None:
            names = set(_names(other.items[0]))
            namesakes = [item for item in side.items if names.intersection(_names(item))]
            sides[index] = side._replace(items=namesakes or side.items)
    return lone(sides[0]), lone(sides[1])


def only(side: Side, name: str) -> Side:
    return side._replace(items=select(side.items, name, side.label))


def lone(side: Side) -> Side:
    if (count := len(side.items)) > 1:
        names = [" / ".join(_names(item)) or "unnamed" for item in side.items[:_NAMES_SHOWN]]
        more = ", ..." if count > _NAMES_SHOWN else ""
        advice = (
            "Choose one with object= (--object)"
            if len(set(names)) > 1
            else "They share a name, so keep one of them in the file"
        )
        raise InputError(f"{side.label} has {count:,} objects: {', '.join(names)}{more}. {advice}.")
    return side


def first_state(side: Side) -> Side:
    """The side's earliest state, or the initial one of a closed form, ready to be propagated."""
    (item,) = side.items
    if isinstance(item, Orbit) or not item._segments:
        return side._replace(items=[getattr(item, "orbit", item)])
    orbit, error = FileTrack(item).first_orbit()
    if error is not None:
        warn.inaccurate(
            f"{side.label} has no velocities. The first is derived from the positions, with an "
            f"estimated error of {1000 * error:.1g} m/s."
        )
    return side._replace(items=[orbit])


def compare_sides(
    a: Side, b: Side, propagate: Propagate, span: float | None, step: float | None
) -> Comparison:
    item_a, item_b = a.items[0], b.items[0]
    center_a, center_b = item_a.center, item_b.center
    if center_a != center_b:
        raise InputError(
            f"A is centred on {center_a} and B on {center_b}. Centres are not converted: "
            "give both about the same body."
        )
    if isinstance(item_a, Orbit) and isinstance(item_b, Orbit):
        if span is None:
            item_b = _as_sample(item_b)
        else:
            item_a = propagate(item_a, 0.0, span)
    elif span is not None:
        raise InputError(
            "span (--span) is for two single states; an ephemeris has its own. Remove it."
        )
    if step is not None:
        if any(getattr(item, "_segments", None) for item in (item_a, item_b)):
            raise InputError(
                "step (--step) is not used where a side has its own epochs. Remove it."
            )
        if step <= 0:
            raise InputError(f"step (--step) must be above zero; got {step:g} s.")

    if isinstance(item_a, Orbit):
        item_a = _propagated_over(item_b, item_a, propagate)
    elif isinstance(item_b, Orbit):
        item_b = _propagated_over(item_a, item_b, propagate)
    return difference(item_a, item_b, (_describe(a, item_a), _describe(b, item_b)), step)


def _propagated_over(other: Trajectory, orbit: Orbit, propagate: Propagate) -> Trajectory:
    ahead = float(seconds_between(orbit.jd_tt, other.jd_tt)[0])
    return propagate(orbit, other.span_s[0] + ahead, other.span_s[1] + ahead)


def _as_sample(orbit: Orbit) -> SampledEphemeris:
    tt = (np.array([orbit.jd_tt[0]]), np.array([orbit.jd_tt[1]]))
    segment = Segment(tt, np.array([orbit.state_km]), orbit.frame)
    return SampledEphemeris(
        orbit.name, orbit.object_id, orbit.center, orbit.frame, orbit.scale, [segment]
    )


def _names(item: Item) -> list[str]:
    names = (item.name, item.object_id)
    return list(dict.fromkeys(name.upper() for name in names if name and name.upper() != "UNKNOWN"))


def _describe(side: Side, trajectory: Trajectory) -> str:
    if trajectory._segments:
        kind = f"{trajectory.frame}, {trajectory.scale}"
    else:
        kind = "propagated with " * isinstance(side.items[0], Orbit) + trajectory.source
    text = ", ".join(filter(None, (side.label, trajectory.name or trajectory.object_id, kind)))
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _seconds(value: u.Quantity | TimeDelta | None, name: str) -> float | None:
    if isinstance(value, TimeDelta):
        value = value.to(u.s)
    return None if value is None else scalar(value, u.s, name)
