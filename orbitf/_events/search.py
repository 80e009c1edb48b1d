"""The search behind ``Trajectory.find``: events are the roots of functions of the state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy import units as u

from orbitf._errors import InputError, collect_warnings, warn
from orbitf._events.common import norm
from orbitf._events.crossings import NOISE_NODE, Crossings, Piece, UnresolvedError, find_crossings
from orbitf._released import Released
from orbitf._time.timescales import shift
from orbitf._trajectory.table.arrays import dated_columns

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._orbit.trajectory import Trajectory

# Of seconds from the epoch (n,) and states (n, 6).
StateFunction = Callable[[np.ndarray, np.ndarray], Any]
Span = tuple[float, float]
Columns = dict[str, Any]
# Of seconds (n,), and of a frame if not GCRF.
StatesAt = Callable[..., np.ndarray]
# Of a piece's edges and its states: other edges, and which panels are idle.
Panels = Callable[[np.ndarray, StatesAt], tuple[np.ndarray, np.ndarray]]

_PANELS_PER_REVOLUTION = 8
_EDGES_AT_ONCE = 65536
_SHORTEST_PANEL_S = 1e-4  # ends the refinement where a path runs through the centre
_MOST_STATES_KEPT = 200_000
_LONG_S = 2 * 86400.0  # a shorter search is not worth compiling more kernels for
MAX_PANELS = 50_000_000
_AT_EPOCH_S = 1e-10  # a root this near the epoch is the epoch


@dataclass(frozen=True)
class Signal:
    """A function whose changes of sign are events. A direction without a name is not reported."""

    function: StateFunction
    rising: str | None
    falling: str | None
    noise: float | StateFunction  # values within it of zero are rounding
    frame: str = "GCRF"
    longest_panel: float = np.inf  # seconds, for a function that varies faster than the orbit
    accept: StateFunction | None = None  # which roots count
    columns: StateFunction | None = None  # more about each event, by column name
    if_flat: str | None = None  # the warning for a function that is zero throughout
    panels: Panels | None = None  # for a function that knows where to look
    # For a function of a second trajectory: the stretches on which that is smooth, its own edges
    # of panels, and the function on one such stretch, which then stands in for ``function``.
    other_pieces: Sequence[Span] | None = None
    other_edges: np.ndarray | None = None
    function_on: Callable[[Span], StateFunction] | None = None


@dataclass(frozen=True)
class Condition:
    """A state that lasts: while each of the signals, times ``sign``, is positive.

    The roots of ``peak`` are where ``score`` of its columns may be greatest. ``summary`` makes an
    interval's columns of those at its start, at its peak and at its stop.
    """

    name: str
    signals: Sequence[Signal]
    sign: int = 1
    peak: Signal | None = None
    score: Callable[[Columns], Any] | None = None
    summary: Callable[[Columns, Columns, Columns], Columns] | None = None


class Event(Released):
    """Something that `Trajectory.find` can look for."""

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        """The functions whose changes of sign are this event."""
        raise NotImplementedError

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        """What lasts from one of its events to another."""
        raise InputError(f"{type(self).__name__} is an instant, and has no intervals. Use find.")


class Found(NamedTuple):
    """Events, or intervals by their starts. A column holds NaN or "" where it has no meaning."""

    seconds: np.ndarray
    names: np.ndarray
    columns: Columns


def find(trajectory: Trajectory, events: Iterable[Any]) -> QTable:
    seconds, names, columns = search(trajectory, events)
    time, scale = dated_columns(shift(trajectory.jd_tt, seconds), trajectory.scale)
    return table_of({"time": time, "t": seconds << u.s, "event": names, **columns, **scale})


def table_of(columns: Columns) -> QTable:
    from astropy.table import QTable

    table = QTable(columns)
    for column in table.itercols():
        if isinstance(column, u.Quantity):
            column.info.format = ".6f"  # or a printed table drops `event` for want of room
    return table


def search(trajectory: Trajectory, events: Iterable[Any]) -> Found:
    searcher = Searcher(trajectory)
    signals = (signal for event in checked(events) for signal in event._signals(trajectory))
    return gathered(trajectory, searcher.events, signals)


def gathered(trajectory: Trajectory, work: Callable[[Any], Found], tasks: Iterable[Any]) -> Found:
    with collect_warnings() as messages:  # every batch of samples repeats those of its frame
        parts = [work(task) for task in list(tasks)]
    warn.again(messages)
    if gaps := trajectory.gaps_s:
        warn.inaccurate(
            f"The trajectory has no states for {sum(b - a for a, b in gaps):,.6g} s in "
            f"{len(gaps):,} gap(s), the first at t = {gaps[0][0]:.9g} s. No event is found there."
        )
    return in_time_order(parts)


def in_time_order(parts: Sequence[Found]) -> Found:
    seconds = np.concatenate([part.seconds for part in parts])
    order = np.argsort(seconds, kind="stable")
    columns = {}
    for key, example in {k: v for part in parts for k, v in part.columns.items()}.items():
        unit = getattr(example, "unit", None)
        values = np.concatenate([_bare_column(part, key, unit) for part in parts])[order]
        columns[key] = values if unit is None else values << unit
    return Found(seconds[order], np.concatenate([part.names for part in parts])[order], columns)


def _bare_column(part: Found, key: str, unit: u.UnitBase | None) -> np.ndarray:
    """Without its unit, which slows NumPy's calls; and blank where the part has none."""
    if (column := part.columns.get(key)) is None:
        return np.full(len(part.seconds), "" if unit is None else np.nan)
    return np.asarray(column if unit is None else column.to_value(unit))


def subdivided(edges: np.ndarray, longest: float) -> np.ndarray:
    """``edges`` with each interval split evenly, so that no part exceeds ``longest``."""
    if np.diff(edges).max(initial=0) <= longest and len(edges) <= MAX_PANELS:
        return edges
    marks = np.r_[0, np.cumsum(np.maximum(1, np.ceil(np.diff(edges) / longest)))]
    if marks[-1] > MAX_PANELS:
        raise InputError(
            f"This needs {marks[-1]:.3g} intervals, and the limit is {MAX_PANELS:,}. "
            "Use a shorter span or a longer step."
        )
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


def checked(events: Iterable[Any]) -> list[Event]:
    flat = [e for group in events for e in (group if isinstance(group, list | tuple) else [group])]
    if not flat:
        raise InputError("Nothing to find. Name an event, as in find(orbitf.events.Apsis()).")
    for event in flat:
        if isinstance(event, type) and issubclass(event, Event):
            raise InputError(f"{event.__name__} is a class. Call it: {event.__name__}(...).")
        if not isinstance(event, Event):
            raise InputError(
                f"{event!r} is not an event. Use a class of orbitf.events, such as Apsis(); "
                "for a function of your own, Crossing(function)."
            )
    return list(dict.fromkeys(flat))


def panel_edges(trajectory: Trajectory, states_at: StatesAt | None = None) -> np.ndarray:
    """Edges of panels, none longer than the time in which the motion at its ends changes.

    A grid even in the eccentric anomaly is not enough: at e = 0.99 the satellite turns through
    180 degrees in a small part of one panel.
    """
    states_at = states_at or trajectory.states_km

    def with_time_scale(seconds: np.ndarray) -> np.ndarray:
        """Rows: the times, and the distance over the speed, or over the circular one if more."""
        states = states_at(seconds)
        distance, speed = norm(states[:, :3]), norm(states[:, 3:])
        with np.errstate(divide="ignore"):
            scale = distance / np.fmax(speed, np.sqrt((trajectory.mu_km3_s2 or 0.0) / distance))
        return np.array([seconds, np.maximum(scale, _SHORTEST_PANEL_S)])

    coarse = trajectory.grid_s(_PANELS_PER_REVOLUTION)
    edges = [coarse]
    gap_starts = [start for start, _ in trajectory.gaps_s]
    for first in range(0, len(coarse) - 1, _EDGES_AT_ONCE):
        points = with_time_scale(coarse[first : first + _EDGES_AT_ONCE + 1])
        while len(new := _halving_times(points[0], points[1], gap_starts)):
            edges.append(new)
            points = np.hstack([points, with_time_scale(new)])
            points = points.take(np.argsort(points[0], kind="stable"), axis=1)
    return np.unique(np.concatenate(edges))


def _halving_times(times: np.ndarray, scales: np.ndarray, gap_starts: list[float]) -> np.ndarray:
    """The middle of each panel that is too long, and of each outer half that still is."""
    long = np.flatnonzero(np.diff(times) > np.minimum(scales[:-1], scales[1:]))
    if gap_starts:
        long = long[~np.isin(times[long], gap_starts)]
    middles = 0.5 * (times[long] + times[long + 1])
    new, ends = [middles], np.concatenate([long, long + 1])
    inner = np.concatenate([middles, middles])
    while (still := np.abs(inner - times[ends]) > scales[ends]).any():
        ends = ends[still]
        new.append(inner := 0.5 * (inner[still] + times[ends]))
    return np.sort(np.concatenate(new))


class Searcher:
    """The roots of signals on one trajectory. They share its panels and its first samples."""

    def __init__(self, trajectory: Trajectory) -> None:
        is_long = trajectory.span_s[1] - trajectory.span_s[0] > _LONG_S
        self.trajectory = trajectory._for_search() if is_long else trajectory
        self._kept: dict[tuple[Span, str, bytes], np.ndarray] = {}
        self._room = _MOST_STATES_KEPT
        self._panels: dict[Any, tuple[np.ndarray, np.ndarray | None]] = {}

    @cached_property
    def _grid(self) -> np.ndarray:
        whole, *more = self.trajectory._pieces_s
        if more:
            return panel_edges(self.trajectory)
        times: list[np.ndarray] = []
        states: list[np.ndarray] = []

        def noted(seconds: np.ndarray) -> np.ndarray:
            found = self.trajectory._states_in_piece(whole, seconds)
            if sum(map(len, times)) + len(seconds) <= _MOST_STATES_KEPT:
                times.append(seconds)
                states.append(found)
            return found

        grid = panel_edges(self.trajectory, noted)
        if len(grid) == sum(map(len, times)):  # a signal's panels start from these states
            order = np.argsort(np.concatenate(times))
            self._kept[whole, "GCRF", grid.tobytes()] = np.concatenate(states)[order]
        return grid

    def events(self, signal: Signal) -> Found:
        seconds, rising, states = self.roots(signal)
        columns = {"distance": norm(states[:, :3]) << u.km}
        if signal.columns is not None:
            columns |= signal.columns(seconds, states)
        return Found(seconds, np.where(rising, signal.rising or "", signal.falling or ""), columns)

    def roots(self, signal: Signal) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those that count: their times, whether the function rises, and the states there."""
        label = signal.rising or signal.falling
        try:
            seconds, rising, jumps, flat = self._crossings(signal)
        except UnresolvedError as error:
            raise InputError(
                f"The function behind {label!r} keeps changing sign after t = "
                f"{error.seconds:.9g} s, however closely it is sampled. Make it smooth, or give a "
                "shorter step."
            ) from None
        if flat and signal.if_flat:
            warn.run(signal.if_flat)
        if jumps.any():
            warn.inaccurate(
                f"At {jumps.sum():,} of the events, first at t = {seconds[jumps][0]:.9g} s, the "
                f"function behind {label!r} jumps across zero, as a wrapped angle does. To leave "
                "those out, use a continuous function."
            )
        seconds = np.where(np.abs(seconds) <= _AT_EPOCH_S, 0.0, seconds)
        seconds = np.clip(seconds, *self.trajectory.span_s)
        states = self.trajectory.states_km(seconds, frame=signal.frame)
        keep = slice(None) if signal.accept is None else signal.accept(seconds, states)
        return seconds[keep], rising[keep], states[keep]

    def stretches(self, signal: Signal) -> list[list[Span]]:
        """The smooth pieces on which the signal is defined, in groups without a gap."""
        stretches: list[list[Span]] = []
        for start, stop in _common(self.trajectory._pieces_s, signal.other_pieces):
            if not stretches or stretches[-1][-1][1] < start:
                stretches.append([])
            stretches[-1].append((start, stop))
        return stretches

    def _crossings(self, signal: Signal) -> Crossings:
        """A change of sign across a jump is an event, and one across a gap is not."""
        grid = self._grid
        if signal.other_edges is not None:
            grid = np.union1d(grid, signal.other_edges)
        wanted = bool(signal.rising), bool(signal.falling)
        found = [
            find_crossings([self._piece(signal, grid, ends) for ends in stretch], *wanted)
            for stretch in self.stretches(signal) or [[]]
        ]
        seconds, rising, jumps, flat = zip(*found, strict=True)
        return Crossings(np.hstack(seconds), np.hstack(rising), np.hstack(jumps), all(flat))

    def _piece(self, signal: Signal, grid: np.ndarray, ends: Span) -> Piece:
        function = signal.function if signal.function_on is None else signal.function_on(ends)
        states_at = partial(self._states, ends, frame=signal.frame)

        def with_noise(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            states, noise = states_at(times.ravel()), signal.noise
            values = function(times.ravel(), states).reshape(times.shape)
            if callable(noise):
                return values, noise(times[:, NOISE_NODE], states[NOISE_NODE :: times.shape[1]])
            return values, np.full(len(times), noise)

        edges, idle = self._panels_of(signal, grid, ends)
        return Piece(edges, lambda t: function(t, states_at(t)), with_noise, idle)

    def _panels_of(
        self, signal: Signal, grid: np.ndarray, ends: Span
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The edges, and which panels are idle. The signals of one event often share them."""
        if (key := (signal.panels, signal.longest_panel, ends)) in self._panels:
            return self._panels[key]
        inner = grid[np.searchsorted(grid, ends[0], "right") : np.searchsorted(grid, ends[1])]
        edges = subdivided(np.concatenate([ends[:1], inner, ends[1:]]), signal.longest_panel)
        if signal.panels is None:
            return edges, None
        self._panels = {key: signal.panels(edges, partial(self._states, ends))}
        return self._panels[key]

    def _states(self, piece: Span, seconds: np.ndarray, frame: str = "GCRF") -> np.ndarray:
        """Other signals ask for the same first samples, so the first states are kept."""
        if (states := self._kept.get(key := (piece, frame, seconds.tobytes()))) is None:
            states = self.trajectory._states_in_piece(piece, seconds, frame=frame)
            self._room -= len(seconds)
            if self._room >= 0:
                self._kept[key] = states
        return states


def _common(pieces: Sequence[Span], others: Sequence[Span] | None) -> Iterator[Span]:
    """Where a piece of each list overlaps one of the other for some time."""
    bounds = np.array([(-np.inf, np.inf)] if others is None else others)
    for start, stop in pieces:
        for first, last in bounds[(bounds[:, 1] > start) & (bounds[:, 0] < stop)].tolist():
            if max(start, first) < min(stop, last):
                yield max(start, first), min(stop, last)
