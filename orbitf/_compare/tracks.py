"""One face for a closed form and for a file's samples: states in GCRF at given instants."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._astro.timescales import format_epochs, seconds_between, shift
from orbitf._errors import warn
from orbitf._orbit.interpolation import interpolate, smooth_runs

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.sampled import SampledEphemeris, Segment

# Instants this close are one epoch that two files rounded differently. The velocity bridges them.
SAME_EPOCH_S = 1e-6


@dataclass
class States:
    """Rows of NaN where the track has no state; ``error`` is NaN where it did not interpolate."""

    values: np.ndarray
    error: np.ndarray
    has_velocity: np.ndarray
    methods: set[str] = field(default_factory=set)

    @classmethod
    def missing(cls, count: int) -> States:
        return cls(np.full((count, 6), np.nan), np.full(count, np.nan), np.ones(count, bool))


class Instants(NamedTuple):
    """``before`` marks those that end a segment: at an impulse they mean the state before it."""

    tt: tuple[np.ndarray, np.ndarray]
    before: np.ndarray

    def take(self, rows: Any) -> Instants:
        return Instants((self.tt[0][rows], self.tt[1][rows]), self.before[rows])


class Track:
    """``span`` is in seconds from ``origin``, a two-part TT Julian date."""

    origin: tuple[float, float]
    span: tuple[float, float]
    scale: str
    frame: str
    center: str
    name: str | None

    def at(self, instants: Instants) -> States:
        """The states at instants in time order."""
        raise NotImplementedError

    def grid(self, per_revolution: int) -> np.ndarray:
        """Seconds across the span, dense enough to follow the orbit."""
        raise NotImplementedError

    def instants(self, seconds: np.ndarray) -> Instants:
        return Instants(shift(self.origin, seconds), np.zeros(len(seconds), bool))

    def describe_span(self, scale: str, letters: int = 23) -> str:
        first, last = format_epochs(shift(self.origin, np.array(self.span)), scale)
        return f"{first[:letters]} to {last[:letters]} {scale}"


class ClosedTrack(Track):
    def __init__(self, ephemeris: Ephemeris) -> None:
        orbit = ephemeris.orbit
        self.ephemeris = ephemeris
        self.origin, self.span, self.scale = orbit.jd_tt, ephemeris.span_s, orbit.scale
        self.frame, self.center = ephemeris.frame, orbit.center
        self.name = orbit.name or orbit.object_id

    def grid(self, per_revolution: int) -> np.ndarray:
        return self.ephemeris.grid_s(per_revolution)

    def at(self, instants: Instants) -> States:
        high, low = seconds_between(self.origin, instants.tt)
        seconds = np.clip(high, *self.span)
        for impulse in self.ephemeris.jumps_s:
            seconds[
                slice(*np.searchsorted(high, [impulse - SAME_EPOCH_S, impulse + SAME_EPOCH_S]))
            ] = impulse
        rest = (high - seconds) + low
        result = States.missing(len(high))
        for before in (False, True):
            rows = (np.abs(rest) <= 2 * SAME_EPOCH_S) & (instants.before == before)
            if rows.any():
                states = self.ephemeris.states_km(seconds[rows], before=before)
                result.values[rows] = _advanced(states, rest[rows])
        return result


class _Run(NamedTuple):
    """Samples with no gap or break between them, and the stretch of them that may be used."""

    tt: tuple[np.ndarray, np.ndarray]
    seconds: np.ndarray
    low: np.ndarray
    states: np.ndarray  # a velocity that the file lacks is the slope of the positions
    has_velocity: np.ndarray
    start: float
    stop: float

    def usable(self) -> np.ndarray:
        return (self.seconds >= self.start - SAME_EPOCH_S) & (
            self.seconds <= self.stop + SAME_EPOCH_S
        )


class SampledTrack(Track):
    def __init__(self, sampled: SampledEphemeris) -> None:
        first = sampled.segments[0].tt
        self.origin = (float(first[0][0]), float(first[1][0]))
        self.scale, self.frame, self.center = sampled.scale, sampled.frame, sampled.center
        self.name = sampled.name or sampled.object_id
        runs = [run for segment in sampled.segments for run in self._runs_of(segment)]
        self._runs = sorted(runs, key=lambda run: run.start)
        self.span = (self._runs[0].start, max(run.stop for run in self._runs))

    def _runs_of(self, segment: Segment) -> Iterator[_Run]:
        seconds, low = seconds_between(self.origin, segment.tt)
        states = np.array(segment.states_in("GCRF"))
        known = np.isfinite(states[:, 3:]).all(axis=1)
        start, stop = seconds[0], seconds[-1]
        if segment.usable is not None:
            first, last = (seconds_between(self.origin, end)[0] for end in segment.usable)
            if ((seconds >= first - SAME_EPOCH_S) & (seconds <= last + SAME_EPOCH_S)).any():
                start, stop = first, last
            else:
                warn("A segment has no state within its usable times, so those are ignored.")
        for rows in smooth_runs(seconds):
            times, part, lacking = seconds[rows], states[rows].copy(), ~known[rows]
            if lacking.any() and len(times) > 1:
                slopes = interpolate(times, part, times[lacking], use_velocity=False).states
                part[lacking, 3:] = slopes[:, 3:]
            if times[0] <= stop + SAME_EPOCH_S and times[-1] >= start - SAME_EPOCH_S:
                tt = (segment.tt[0][rows], segment.tt[1][rows])
                ends = max(start, times[0]), min(stop, times[-1])
                yield _Run(tt, times, low[rows], part, known[rows], *ends)

    def samples(self) -> tuple[Instants, States]:
        """The file's own epochs and states, in time order."""
        parts = []
        for run, following in zip(self._runs, [*self._runs[1:], None], strict=True):
            keep = run.usable()
            before = (run.seconds >= run.stop - SAME_EPOCH_S) & (following is not None)
            if following is not None and following.seconds[0] == run.seconds[-1]:
                keep[-1] &= not np.array_equal(following.states[0], run.states[-1])
            whole = (run.seconds, *run.tt, before, run.states, run.has_velocity)
            parts.append([column[keep] for column in whole])
        seconds, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(seconds, kind="stable")
        jd1, jd2, before, states, has_velocity = (column[order] for column in columns)
        return Instants((jd1, jd2), before), States(states, np.full(len(jd1), np.nan), has_velocity)

    def usual_step(self) -> float:
        steps = np.concatenate([np.diff(run.seconds) for run in self._runs])
        return float(np.median(steps)) if steps.size else np.inf

    def grid(self, per_revolution: int) -> np.ndarray:
        """The file's epochs, with more between them, and one inside each gap."""
        parts = []
        for run in self._runs:
            r = run.states[:, :3] / np.linalg.norm(run.states[:, :3], axis=1, keepdims=True)
            turned = np.arccos(np.clip((r[1:] * r[:-1]).sum(axis=1), -1, 1))
            marks = np.r_[0, np.cumsum(np.ceil(turned * per_revolution / (2 * np.pi) + 1e-9))]
            seconds = np.interp(np.arange(marks[-1] + 1), marks, run.seconds)
            parts.append(np.clip(seconds, run.start, run.stop))
            parts.append([min(run.stop + 10 * SAME_EPOCH_S, self.span[1])])
        return np.unique(np.concatenate(parts))

    def at(self, instants: Instants) -> States:
        high, low = seconds_between(self.origin, instants.tt)
        result = States.missing(len(high))
        for run in self._runs:
            rows = np.arange(
                *np.searchsorted(high, [run.start - SAME_EPOCH_S, run.stop + SAME_EPOCH_S])
            )
            # Where two runs hold an instant the later one counts, unless it ends a segment.
            rows = rows[~(instants.before[rows] & np.isfinite(result.values[rows, 0]))]
            nearest = np.searchsorted(0.5 * (run.seconds[1:] + run.seconds[:-1]), high[rows])
            rest = (high[rows] - run.seconds[nearest]) + (low[rows] - run.low[nearest])
            result.values[rows] = _advanced(run.states[nearest], rest)
            result.has_velocity[rows] = run.has_velocity[nearest]
            result.error[rows] = np.nan
            between = rows[np.abs(rest) > 2 * SAME_EPOCH_S]
            if between.size:
                use_velocity = bool(run.has_velocity.all())
                found = interpolate(run.seconds, run.states, high[between], use_velocity)
                result.values[between], result.error[between] = found.states, found.error
                result.methods.add(found.method)
        return result


def _advanced(states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    position = states[:, :3] + np.nan_to_num(states[:, 3:]) * seconds[:, None]
    return np.hstack([position, states[:, 3:]])
