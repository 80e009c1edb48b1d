"""`screen`: its arguments, and the rounds in which it goes through the span."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from orbitf._arguments import KM, Instant, one_time, positive
from orbitf._compare.sources import open_side
from orbitf._conjunctions.meeting import dropping
from orbitf._conjunctions.screening.findings import Findings, label_of, numbers_of
from orbitf._conjunctions.screening.fleet import Fleet, Member
from orbitf._conjunctions.screening.refinement import LONGEST_STEP, refined
from orbitf._conjunctions.screening.sieve import INTERVAL, Sieved, Stretch, sieved
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import Progress
from orbitf._runner import Executor, Runner
from orbitf._state.state import epoch_and_scale
from orbitf._time.timescales import shift

File = str | os.PathLike[str]

_DEFAULT_WITHIN = 5 * u.km
# In intervals: a day; and a worker's share, which bounds its memory and repeats nine nodes.
_ROUND, _SHORTEST_CHUNK, _LONGEST_CHUNK = 360, 15, 120
_NODES_AT_ONCE, _ORBIT_INTERVALS_PER_ROUND = 5_000_000, 1_500_000
_REFINED_AT_ONCE = 1 << 15
_STALE_DAYS = 30


def screen(
    objects: Iterable[Orbit | Trajectory | File] | File,
    start: Instant,
    stop: Instant,
    within: u.Quantity = _DEFAULT_WITHIN,
    model: Model | None = None,
    primaries: Iterable[int | Orbit | Trajectory] | int | Orbit | Trajectory | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    progress: bool = False,
) -> QTable:
    """Find every close approach among some objects.

    An approach is a least distance between two objects within the span. Objects that are still
    closing at its end have none.

    Parameters
    ----------
    objects : list of Orbit, Trajectory or path; or one path
        Any mixture, about one body. An element set runs under SGP4, another orbit under ``model``
        with its manoeuvres, and a trajectory is used as it is. A file in the list holds one object,
        and a lone file any number.
    start : Time
        A duration counts from the epoch of the first object.
    stop : Time, TimeDelta or Quantity
        A duration counts from ``start``.
    within : Quantity, optional
        The greatest separation that is reported.
    model : Model, optional
        For the orbits that are not element sets. The default is each orbit's own, or J2.
    primaries : list of int, optional
        Places in ``objects``, or the objects themselves. Only their approaches are sought.
    workers : int, optional
        How many threads share the span. The default is one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the shares in place of those threads. The table is the same.
    progress : bool, optional
        Show the progress on standard error.

    Returns
    -------
    QTable
        A row for each approach, in time order: ``first`` and ``second``, which are places in
        ``objects`` with a primary first; ``time``, and ``t`` from the start; ``separation`` and
        ``relative_speed``; and the second's position in the axes of the first, as ``radial``,
        ``along_track`` and ``cross_track``.

        ``meta["left_out"]`` lists the objects that have no states for all or a part of the span,
        such as decayed ones. ``meta["together"]`` lists the pairs that stay within 2 km for a
        revolution, such as twins and docked objects; their slow approaches are not in the table.

    Raises
    ------
    InputError
        If an argument cannot be used, or the objects orbit different bodies.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> objects = [
    ...     orbitf.Orbit.from_vectors([x, 0, 0] * u.km, v * u.km / u.s)
    ...     for x, v in ((7000, [0, 6, 5]), (8000, [0, 7, 0]), (7002, [0, 5, -6]))
    ... ]
    >>> (row,) = orbitf.screen(objects, objects[0].epoch - 10 * u.min, 20 * u.min)
    >>> print(row["first"], row["second"], f"{row['separation']:.3f}")
    0 2 2.000 km
    """
    members = members_of(objects)
    chosen, reach = _primaries(primaries, members), positive(within, KM, "within")
    tt, scale, span = _span(members, start, stop)
    if model is not None and not isinstance(model, Model):
        raise InputError(f"model must be a model, such as orbitf.EarthModel(); got {model!r:.60}.")
    runner = Runner(workers, executor, progress=False)
    fleet = Fleet(members, chosen, tt, span, model)
    _warn_of_input(fleet, model, span)
    findings, total = Findings(members, chosen, fleet), math.ceil(span / INTERVAL)
    length = min(max(_ORBIT_INTERVALS_PER_ROUND // max(fleet.orbits, 1), _SHORTEST_CHUNK), _ROUND)
    with Progress(f"Screening {len(members):,} objects", progress) as bar:
        for first in range(0, total, length):
            stretch = fleet.stretch(first, min(length, total - first), reach, runner)
            for chunk, part in runner.run(sieved, stretch, _chunks(stretch, runner), ordered=True):
                fleet.note_failures(stretch, part.failures)
                pairs, steps = _steps(fleet, stretch, part)
                for row in range(0, len(pairs), _REFINED_AT_ONCE):
                    rows = slice(row, row + _REFINED_AT_ONCE)
                    findings.add(refined(fleet, pairs[rows], steps[rows], reach))
                bar.update((first + chunk.stop) / total)
    return findings.table(tt, scale, reach)


def without_own(table: QTable, members: Sequence[Member], own: Sequence[int]) -> QTable:
    """A catalogue has the primaries too, and a satellite does not meet its own element set."""
    if not own:
        return table
    numbers, together = {place: numbers_of(members[place]) for place in own}, table.meta["together"]
    pairs = [*table.iterrows("first", "second")]
    same = {
        (first, second)
        for first, second in {*pairs, *((row["first"], row["second"]) for row in together)}
        if second not in numbers and numbers.get(first, set()) & numbers_of(members[second])
    }
    for name in sorted({label_of(members[second]) for _, second in same}):
        warn.assumed(f"{name} has the number of a primary, so it is taken for the same object.")
    table = table[np.array([pair not in same for pair in pairs], bool)]
    table.meta["together"] = [row for row in together if (row["first"], row["second"]) not in same]
    return table


def _chunks(stretch: Stretch, runner: Runner) -> list[slice]:
    if not len(stretch.primary):
        return []
    width = runner._width()
    longest = min(_NODES_AT_ONCE // max(width, 2) // len(stretch.primary), _LONGEST_CHUNK)
    count = math.ceil(len(stretch) / max(longest, _SHORTEST_CHUNK) / width) * width
    size = max(math.ceil(len(stretch) / count), _SHORTEST_CHUNK)
    return [slice(k, min(k + size, len(stretch))) for k in range(0, len(stretch), size)]


def _steps(fleet: Fleet, stretch: Stretch, part: Sieved) -> tuple[np.ndarray, np.ndarray]:
    """The pairs by their numbers in the fleet, and the ends of steps that are short enough."""
    numbers = np.r_[stretch.active, np.arange(len(fleet.sets), fleet.count)]
    pieces = math.ceil(part.length / LONGEST_STEP)
    starts = (part.starts[:, None] + np.arange(pieces) * part.length / pieces).ravel()
    steps = np.c_[starts, np.minimum(starts + part.length / pieces, fleet.span)]
    inside = starts < fleet.span
    return numbers[part.pairs].repeat(pieces, axis=0)[inside], steps[inside]


def members_of(objects: Iterable[Member | File] | File) -> list[Member]:
    if isinstance(objects, str | os.PathLike):
        objects = _read(objects, "objects")
    if not isinstance(objects, Iterable):
        raise InputError(
            f"objects must be a list of orbits or trajectories; got {type(objects).__name__}."
        )
    members: list[Member] = []
    for place, each in enumerate(objects):
        if type(each) is not Orbit and isinstance(each, str | os.PathLike):
            if len(items := _read(each, f"objects[{place}]")) != 1:
                raise InputError(
                    f"objects[{place}] is a file of {len(items):,} objects, not of one. "
                    "Put them in the list, as in [*orbitf.read_orbits(path), other]."
                )
            each = items[0]
        if not isinstance(each, Member):
            raise InputError(
                f"objects[{place}] is a {type(each).__name__}, not an orbit, trajectory or file."
            )
        members.append(each)
    if not members:
        raise InputError("objects is empty. Give the objects to screen.")
    if len(centers := {each.center for each in members}) > 1:
        raise InputError(
            f"The objects orbit {' and '.join(sorted(centers))}. Give them all about one body."
        )
    return members


def _read(path: File, name: str) -> list[Member]:
    with dropping("mean elements"):  # they run under SGP4
        return open_side(path, name).items


def _primaries(primaries: object, members: Sequence[Member]) -> np.ndarray:
    """A flag for each object."""
    if primaries is None:
        return np.ones(len(members), bool)
    given: list[Any] = list(primaries) if isinstance(primaries, Iterable) else [primaries]
    if len(given) == len(members) and all(isinstance(each, bool | np.bool_) for each in given):
        given = np.flatnonzero(given).tolist()
    chosen, places = np.zeros(len(members), bool), {id(m): k for k, m in enumerate(members)}
    for each in given:
        place = places.get(id(each), each)
        if isinstance(place, bool) or not isinstance(place, Integral):
            raise InputError(
                f"The primary {each!r:.60} is not among the objects. Put it in their list, and "
                "give its place there."
            )
        if not -len(members) <= int(place) < len(members):
            raise InputError(
                f"The primary {place} is no place among {len(members):,} objects. Places count "
                "from 0, and are not catalogue numbers."
            )
        chosen[int(place)] = True
    if not chosen.any():
        raise InputError("primaries is empty. Leave it out to screen all against all.")
    return chosen


def _span(
    members: Sequence[Member], start: Instant, stop: Instant
) -> tuple[tuple[float, float], str, float]:
    """The start in TT, the scale of the dates, and the length in seconds."""
    tt, scale = members[0].jd_tt, members[0].scale
    if isinstance(start, Time) and start.isscalar:
        tt, scale = epoch_and_scale(start)
    else:
        day, fraction = shift(tt, *one_time(tt, start, "start"))
        tt = float(day), float(fraction)
    if (span := sum(one_time(tt, stop, "stop"))) <= 0:
        raise InputError(f"stop must be later than start, but is {span:.6g} s from it.")
    return tt, scale, round(span, 9)


def _warn_of_input(fleet: Fleet, model: Model | None, span: float) -> None:
    if model is not None and not fleet.orbits and model._theory is None:
        warn.unused(
            "The model is not used: element sets run under SGP4, and trajectories are as given."
        )
    if len(fleet.sets):
        days = float(np.median(np.abs(fleet.epochs - np.clip(fleet.epochs, 0, span)))) / 86400
        if days > _STALE_DAYS:
            warn.suspect(
                f"Half of the element sets are {days:.0f} days or more from the span, so their "
                "approaches mean little. Check the dates."
            )
