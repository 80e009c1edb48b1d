"""Events and intervals of many objects, on every core."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._errors import InputError, OrbitfError, collect_warnings, warn
from orbitf._events.intervals import dated, search_intervals
from orbitf._events.search import Event, Found, checked, in_time_order, search, table_of
from orbitf._runner import Executor, Runner
from orbitf._time.timescales import TT, seconds_between, shift
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._orbit.trajectory import Trajectory

Search = Callable[["Trajectory", Iterable[Any]], Found]


def find(
    trajectories: Sequence[Trajectory],
    *events: Event | Sequence[Event],
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> QTable:
    """Find every occurrence of some events, for each of many objects.

    Parameters
    ----------
    trajectories : sequence of Trajectory
        Their epochs, spans and kinds may differ.
    *events : Event
        As for `Trajectory.find`.
    workers, executor, progress : optional
        As for `propagate_many`. By default there is a thread for each core; for a large fleet a
        ``ProcessPoolExecutor`` is faster.

    Returns
    -------
    QTable
        That of `Trajectory.find`, in time order over all objects, with the columns ``object`` (the
        name) and ``index`` (the place among ``trajectories``). ``t`` counts from each object's own
        epoch. An object that cannot be searched is left out, with a warning.

    Raises
    ------
    InputError
        If no event is named, or no object can be searched.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> fleet = [orbit.ephemeris(1 * u.h) for orbit in orbitf.read_orbits("data/iss.opm")]
    >>> orbitf.events.find(fleet, orbitf.events.Node()).colnames
    ['object', 'time', 't', 'event', 'distance', 'index']
    """
    runner = Runner(workers, executor, progress)
    tt, scale, found = search_fleet(search, trajectories, events, runner)
    time, named_scale = dated_columns(tt, scale)
    columns = {"time": time, "t": found.seconds << u.s, "event": found.names}
    return table_of({"object": found.columns["object"]} | columns | found.columns | named_scale)


def intervals(
    trajectories: Sequence[Trajectory],
    *events: Event | Sequence[Event],
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> QTable:
    """Find the passes, eclipses and other intervals of each of many objects.

    Parameters
    ----------
    trajectories : sequence of Trajectory
        Their epochs, spans and kinds may differ.
    *events : Event
        As for `Trajectory.intervals`.
    workers, executor, progress : optional
        As for `propagate_many`. By default there is a thread for each core; for a large fleet a
        ``ProcessPoolExecutor`` is faster.

    Returns
    -------
    QTable
        That of `Trajectory.intervals`, by the starts over all objects, with the columns ``object``
        and ``index`` as in `find`.

    Raises
    ------
    InputError
        If no event is named, or no object can be searched.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> fleet = [orbit.ephemeris(3 * u.h) for orbit in orbitf.read_orbits("data/iss.opm")]
    >>> orbitf.events.intervals(fleet, orbitf.events.Eclipse("umbra")).colnames[:5]
    ['object', 'start', 'stop', 'duration', 'event']
    """
    runner = Runner(workers, executor, progress)
    tt, scale, found = search_fleet(search_intervals, trajectories, events, runner)
    return table_of({"object": found.columns["object"]} | dated(tt, scale, found))


def search_fleet(
    search: Search, trajectories: Iterable[Trajectory], events: Iterable[Any], runner: Runner
) -> tuple[TT, str, Found]:
    """The dates, the time scale to show them in, and what was found, all in time order."""
    fleet = fleet_of(trajectories)
    work = partial(_search_one, search, checked(events))
    chunks = [slice(place, place + 1) for place in range(len(fleet))]
    label = f"Searching {len(fleet):,} objects"
    with closing(runner.run(work, fleet, chunks, label=label)) as results:
        outcomes = [result for _, result in sorted(results, key=lambda pair: pair[0].start)]
    failures = [(i, error) for i, error in enumerate(outcomes) if isinstance(error, OrbitfError)]
    if len(failures) == len(fleet):
        raise failures[0][1]
    if failures:
        (first, error), more = failures[0], len(failures) - 1
        others = f" So are {more:,} more objects." * bool(more)
        warn.unused(f"{name_of(fleet[first], first)} is left out: {error}{others}")
    found = in_time_order([each for each in outcomes if isinstance(each, Found)])
    epochs = np.array([each.jd_tt for each in fleet])[found.columns["index"]]
    jd1, jd2 = shift(tuple(epochs.T), found.seconds)
    order = np.argsort(seconds_between(fleet[0].jd_tt, (jd1, jd2))[0], kind="stable")
    columns = {key: values[order] for key, values in found.columns.items()}
    scales = {each.scale for each in fleet}
    scale = scales.pop() if len(scales) == 1 else "UTC"
    return (jd1[order], jd2[order]), scale, Found(found.seconds[order], found.names[order], columns)


def fleet_of(trajectories: Any) -> list[Trajectory]:
    """A user's argument, which may also be a single trajectory."""
    fleet = list(trajectories) if isinstance(trajectories, Iterable) else [trajectories]
    if not fleet:
        raise InputError("The list of trajectories is empty.")
    for each in fleet:
        if not hasattr(each, "states_km"):
            raise InputError(
                f"Expected an Ephemeris, or another trajectory; got {type(each).__name__}. "
                "Make one with orbit.ephemeris(stop), or orbitf.read_ephemeris(path)."
            )
    return fleet


def name_of(trajectory: Trajectory, place: int) -> str:
    return trajectory.name or trajectory.object_id or f"object {place + 1}"


def _search_one(
    search: Search, events: list[Event], place: int, items: list[Trajectory]
) -> Found | OrbitfError:
    name = name_of(items[0], place)
    try:
        with collect_warnings() as messages:
            found = search(items[0], events)
    except OrbitfError as error:
        return error
    warn.again(messages, f"{name}: ")
    count = len(found.seconds)
    labels = {"object": np.full(count, name), "index": np.full(count, place, np.int64)}
    return found._replace(columns=found.columns | labels)
