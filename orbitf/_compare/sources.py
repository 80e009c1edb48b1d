"""From files, ephemerides and single states to the two tracks of a comparison."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from orbitf._astro.arguments import scalar
from orbitf._astro.timescales import seconds_between
from orbitf._compare.comparison import Comparison
from orbitf._compare.difference import difference
from orbitf._compare.tracks import ClosedTrack, SampledTrack, Track
from orbitf._errors import InputError, warn
from orbitf._formats.read import contents_from_bytes, label_of, read_bytes, select
from orbitf._formats.read.tracks import Track as FileTrack
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit import storage
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment

Item = Orbit | Ephemeris | SampledEphemeris
Propagate = Callable[[Orbit, float, float], Ephemeris]  # from one time to another, in seconds
_NAMES_SHOWN = 5


class Side(NamedTuple):
    """The objects that one argument holds."""

    items: list[Any]
    label: str


def compare(
    a: Any,
    b: Any,
    *,
    object: str | tuple[str | None, str | None] | None = None,
    model: Model | None = None,
    tol: float | None = None,
    span: u.Quantity | None = None,
    step: u.Quantity | None = None,
) -> Comparison:
    """A minus B, in radial, along-track and cross-track parts, wherever both have states.

    Each side is a file, an Ephemeris, a SampledEphemeris or an Orbit. A single state (an Orbit,
    OPM, OMM or TLE) is propagated over the other side's times with ``model`` (default: J2) and
    ``tol``. Two single states are compared over ``span`` from A's epoch, or else at B's epoch.
    ``object`` chooses from files of several objects; a pair chooses for each side. ``step`` sets
    the epochs where neither side has its own.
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

    def propagate(orbit: Orbit, start: float, stop: float) -> Ephemeris:
        return orbit.ephemeris(
            stop * u.s, start * u.s, DEFAULT_MODEL if model is None else model, tol
        )

    return compare_sides(*sides, propagate, _seconds(span, "span"), _seconds(step, "step"))


def open_side(source: Any, name: str, **table_defaults: str | None) -> Side:
    if isinstance(source, Item):
        return Side([source], type(source).__name__)
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise InputError(
            f"{name} must be a file, an Ephemeris, a SampledEphemeris or an Orbit; "
            f"got {type(source).__name__}."
        )
    data, label = read_bytes(source), label_of(source)
    if data.startswith(storage.MAGIC):
        return Side([storage.loads(data, label, Orbit, Ephemeris)], label)
    return Side(contents_from_bytes(data, label, **table_defaults), label)


def choose(a: Side, b: Side, wanted: Any, shared: bool) -> tuple[Side, Side]:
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
    kept = {id(item) for item in select([_named(item) for item in side.items], name, side.label)}
    return side._replace(items=[item for item in side.items if id(_named(item)) in kept])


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
    if not isinstance(item, SampledEphemeris):
        return side._replace(items=[_named(item)])
    orbit, error = FileTrack(item).first_orbit()
    if error is not None:
        warn(
            f"{side.label} has no velocities. The first is derived from the positions, with an "
            f"estimated error of {1000 * error:.1g} m/s."
        )
    return side._replace(items=[orbit])


def compare_sides(
    a: Side, b: Side, propagate: Propagate, span: float | None, step: float | None
) -> Comparison:
    item_a, item_b = a.items[0], b.items[0]
    center_a, center_b = _named(item_a).center, _named(item_b).center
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
        if isinstance(item_a, SampledEphemeris) or isinstance(item_b, SampledEphemeris):
            raise InputError(
                "step (--step) is not used where a side has its own epochs. Remove it."
            )
        if step <= 0:
            raise InputError(f"step (--step) must be above zero; got {step:g} s.")

    if isinstance(item_a, Orbit):
        track_b = track_of(item_b)
        track_a: Track = _propagated_over(track_b, item_a, propagate)
    else:
        track_a = track_of(item_a)
        propagated = isinstance(item_b, Orbit)
        track_b = _propagated_over(track_a, item_b, propagate) if propagated else track_of(item_b)
    return difference(track_a, track_b, (_describe(a, track_a), _describe(b, track_b)), step)


def track_of(item: Ephemeris | SampledEphemeris) -> Track:
    return ClosedTrack(item) if isinstance(item, Ephemeris) else SampledTrack(item)


def _propagated_over(other: Track, orbit: Orbit, propagate: Propagate) -> Track:
    ahead = float(seconds_between(orbit.jd_tt, other.origin)[0])
    return ClosedTrack(propagate(orbit, other.span[0] + ahead, other.span[1] + ahead))


def _as_sample(orbit: Orbit) -> SampledEphemeris:
    tt = (np.array([orbit.jd_tt[0]]), np.array([orbit.jd_tt[1]]))
    segment = Segment(tt, np.array([orbit.state_km]), orbit.frame)
    return SampledEphemeris(
        orbit.name, orbit.object_id, orbit.center, orbit.frame, orbit.scale, [segment]
    )


def _named(item: Item) -> Orbit | SampledEphemeris:
    return item.orbit if isinstance(item, Ephemeris) else item


def _names(item: Item) -> list[str]:
    names = (_named(item).name, _named(item).object_id)
    return list(dict.fromkeys(name.upper() for name in names if name and name.upper() != "UNKNOWN"))


def _describe(side: Side, track: Track) -> str:
    kind = (
        str(track.ephemeris.model)
        if isinstance(track, ClosedTrack)
        else f"{track.frame}, {track.scale}"
    )
    if isinstance(track, ClosedTrack) and isinstance(side.items[0], Orbit):
        kind = f"propagated with {kind}"
    text = ", ".join(filter(None, (side.label, track.name, kind)))
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _seconds(value: u.Quantity | TimeDelta | None, name: str) -> float | None:
    if isinstance(value, TimeDelta):
        value = value.to(u.s)
    return None if value is None else scalar(value, u.s, name)
