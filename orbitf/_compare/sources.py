"""From files, ephemerides and single states to the two trajectories of a comparison."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from orbitf._arguments import Instant, one_time, scalar
from orbitf._compare.comparison import Comparison, Label
from orbitf._compare.difference import difference
from orbitf._errors import InputError, one_line, warn
from orbitf._formats.read import contents_from_bytes, label_of, read_bytes, select, suited
from orbitf._formats.read.source import Source, is_table
from orbitf._formats.read.tracks import Track as FileTrack
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import format_epochs, seconds_between, shift, time_of
from orbitf._trajectory.saved import storage
from orbitf._trajectory.table.runs import SAME_EPOCH_S

Item = Orbit | Trajectory
Propagate = Callable[[Orbit, float, float], Trajectory]  # from one time to another, in seconds
_NAMES_SHOWN = 5


class Side(NamedTuple):
    """The objects that one argument holds."""

    items: list[Any]
    label: str


def compare(
    a: Trajectory | Orbit | Source,
    b: Trajectory | Orbit | Source,
    *,
    object: str | tuple[str | None, str | None] | None = None,
    model: Model | tuple[Model | None, Model | None] | None = None,
    tol: float | None = None,
    span: u.Quantity | TimeDelta | None = None,
    step: u.Quantity | TimeDelta | None = None,
    start: Instant | None = None,
) -> Comparison:
    """Measure A minus B, in radial, along-track and cross-track parts, wherever both have states.

    Parameters
    ----------
    a, b : Trajectory, Orbit, path, open file, DataFrame or Table
        The two sides. A single state (an `Orbit`, OPM, OMM or TLE) is propagated over the other
        side's times. The axes are those of B.
    object : str or pair of str, optional
        The name or identifier that chooses from files of several objects. A pair chooses for each
        side.
    model : Model or pair of Model, optional
        The forces on a single state. The default is `J2`. A pair has a model for each side.
    tol : float, optional
        The tolerance with which a single state is propagated.
    span : Quantity or TimeDelta, optional
        The length of the window, by default as far as both reach. Two single states without it are
        compared at B's epoch.
    step : Quantity or TimeDelta, optional
        The time between epochs, where neither side is a table.
    start : Time, TimeDelta or Quantity, optional
        The start of the window: a date, or a time from the default start. That is the first time
        that both sides have, or A's epoch for two single states.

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
    models = model if isinstance(model, tuple | list) else (model, model)
    if len(models) != 2:
        raise InputError(f"model takes one model, or one for each side; got {len(models)}.")
    are_states = [isinstance(side.items[0], Orbit) for side in sides]
    if not any(are_states) and (model is not None or tol is not None):
        raise InputError(
            "model and tol are for a single state, but both sides are ephemerides. Remove them, "
            "or pass an Orbit, such as orbitf.read_orbits(path)[0]."
        )
    for letter, own, is_state in zip("AB", models, are_states, strict=True):
        if models is model and own is not None and not is_state:
            warn.unused(f"{letter} is an ephemeris, so its model is not used.")

    def under(own: Model | None) -> Propagate:
        own = DEFAULT_MODEL if own is None else own
        return lambda orbit, first, last: orbit.ephemeris(last * u.s, first * u.s, own, tol)

    pair = under(models[0]), under(models[1])
    return compare_sides(*sides, pair, _seconds(span, "span"), _seconds(step, "step"), start)


def open_side(source: Any, name: str, **table_defaults: Any) -> Side:
    if isinstance(source, Item):
        return Side([source], type(source).__name__)
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read") or is_table(source)):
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
    for index in (0, 1):
        side, other = sides[index], sides[1 - index].items[-1]
        if all(isinstance(item, Orbit) for item in side.items):
            middle = 0.0 if isinstance(other, Orbit) else sum(other.span_s) / 2
            when = time_of(shift(other.jd_tt, middle))
            sides[index] = side._replace(items=suited(side.items, when))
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
        if len(set(names)) == 1 and all(getattr(item, "tle", None) for item in side.items):
            raise InputError(
                f"{side.label} has {count:,} element sets of {names[0]}, at different epochs. Keep "
                "one of them in the file, or write them all as TLEs or as a table."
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
    a: Side,
    b: Side,
    propagate: Propagate | tuple[Propagate, Propagate],
    span: float | None,
    step: float | None,
    start: Instant | None = None,
) -> Comparison:
    run_a, run_b = propagate if isinstance(propagate, tuple) else (propagate, propagate)
    item_a, item_b = a.items[0], b.items[0]
    center_a, center_b = item_a.center, item_b.center
    if center_a != center_b:
        raise InputError(
            f"A is centred on {center_a} and B on {center_b}. Give both about the same body, "
            "with about() or orbitf convert --about."
        )
    if isinstance(item_a, Orbit) and isinstance(item_b, Orbit):
        if span is None and start is None:
            item_b = _as_sample(item_b)
        else:
            first = 0.0 if start is None else one_time(item_a.jd_tt, start, "start")[0]
            item_a = run_a(item_a, first, first + (span or 0.0))
    elif span is not None or start is not None:
        item_a, item_b = _in_window([item_a, item_b], start, span)
    if step is not None:
        if any(getattr(item, "_segments", None) for item in (item_a, item_b)):
            raise InputError(
                "step (--step) is not used where a side has its own epochs. Remove it."
            )
        if step <= 0:
            raise InputError(f"step (--step) must be above zero; got {step:g} s.")

    if isinstance(item_a, Orbit):
        item_a = _propagated_over(item_b, item_a, run_a)
    elif isinstance(item_b, Orbit):
        item_b = _propagated_over(item_a, item_b, run_b)
    return difference(item_a, item_b, (_label(a, item_a), _label(b, item_b)), step)


def _in_window(items: list[Any], start: Instant | None, span: float | None) -> list[Any]:
    """The trajectories among ``items``, cut to the window."""
    origin = next(item for item in items if isinstance(item, Trajectory))
    ahead = [float(seconds_between(origin.jd_tt, item.jd_tt)[0]) for item in items]
    pairs = list(zip(items, ahead, strict=True))
    spans = np.array([np.add(i.span_s, by) for i, by in pairs if isinstance(i, Trajectory)])
    first, last = spans[:, 0].max(), spans[:, 1].min()
    if first > last:
        return items  # `difference` says that they do not overlap
    begin = (
        first if start is None else first + one_time(shift(origin.jd_tt, first), start, "start")[0]
    )
    begin, end = sorted((begin, max(begin, last) if span is None else begin + span))
    if begin > last + SAME_EPOCH_S or end < first - SAME_EPOCH_S:
        ends = format_epochs(shift(origin.jd_tt, np.array([first, last])), origin.scale)
        raise InputError(
            f"The window lies outside the time that both sides have, {ends[0][:23]} to "
            f"{ends[1][:23]} {origin.scale}. Choose another start (--start)."
        )
    if begin < first - SAME_EPOCH_S or end > last + SAME_EPOCH_S:
        warn.run("The window reaches beyond the time that both sides have, and is cut to that.")
    return [
        item._between(*np.clip([begin - by, end - by], *item.span_s).tolist())
        if isinstance(item, Trajectory)
        else item
        for item, by in pairs
    ]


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


def _label(side: Side, trajectory: Trajectory) -> Label:
    if trajectory._segments:
        kind = f"{trajectory.frame}, {trajectory.scale}"
    else:
        kind = "propagated with " * isinstance(side.items[0], Orbit) + trajectory.source
    text = ", ".join(filter(None, (side.label, trajectory.name or trajectory.object_id, kind)))
    model = trajectory.model
    brief = text.replace(str(model), model._summary) if model and model._force_list else text
    return Label(one_line(text), one_line(brief))


def _seconds(value: u.Quantity | TimeDelta | None, name: str) -> float | None:
    if isinstance(value, TimeDelta):
        value = value.to(u.s)
    return None if value is None else scalar(value, u.s, name)
