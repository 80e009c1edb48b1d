"""From a file's rows to segments in time order, and from those to a first state."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.read import numerals
from orbitf._formats.read.covariance import Listed
from orbitf._formats.read.epochs import Epoch, Epochs, elapsed
from orbitf._formats.read.reading import Flaw, refuse_rows
from orbitf._formats.read.syntax.cells import PlainRows, chained, is_digit, split_rows
from orbitf._formats.read.velocity_fit import MOST_POSITIONS, first_velocity
from orbitf._frames import frames
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._trajectory.table.arcs import Centre


@dataclass
class Rows:
    """States as a text file lists them."""

    lines: array[int] = field(default_factory=lambda: array("q"))
    values: array[float] = field(default_factory=lambda: array("d"))
    _times: list[Sequence[str]] = field(default_factory=list)  # in parts

    def __len__(self) -> int:
        return len(self.lines)

    def add(self, time: str, components: Sequence[str], line: int) -> None:
        """Take a position, or a position and a velocity."""
        try:
            values = [*map(float, components)]
            plain = abs(sum(values)) < np.inf and "_" not in "".join(components)
        except ValueError:
            plain = False
        if not plain:
            values = [
                numerals.number(text, name, line)
                for text, name in zip(components, STATE_UNITS, strict=False)
            ]
        self.values.fromlist(values if len(values) == 6 else [*values, np.nan, np.nan, np.nan])
        if self._times and isinstance(self._times[-1], list):
            self._times[-1].append(time)
        else:
            self._times.append([time])
        self.lines.append(line)

    def add_plain(self, text: str, above: int, counts: Sequence[int]) -> PlainRows | None:
        """Take every line, if each is a time and the same one of these counts of plain numbers."""
        count = len(text.lstrip().partition("\n")[0].split()) - 1
        if count not in counts or '"' in text or "#" in text:
            return None
        rows = split_rows(text, above, " ", 1 + count)
        if rows is None or not is_digit(rows.columns[0].characters[:, 0]).all():
            return None
        values = np.full((len(rows.lines), 6), np.nan)
        for axis, cells in enumerate(rows.columns[1:7]):
            if (numbers := numerals.in_bulk(cells)) is None:
                return None
            values[:, axis] = numbers
        self.values.frombytes(values.data.cast("B"))
        self._times.append(rows.columns[0])
        self.lines.extend(rows.lines)
        return rows

    @property
    def times(self) -> Sequence[str]:
        if len(self._times) > 1:
            self._times = [chained(self._times)]
        return self._times[0] if self._times else []

    @property
    def states(self) -> np.ndarray:
        return np.array(self.values).reshape(-1, 6)


@dataclass(frozen=True)
class Track:
    """One object's ephemeris.

    ``backwards`` says that the file starts with the latest state. ``first`` has the first state
    where that is not the first row in time, as in a table in no order. With
    ``is_evaluated`` the file defines the motion itself, so its rows are not checked.
    """

    ephemeris: SampledEphemeris
    backwards: bool = False
    first: Segment | None = None
    covariances: tuple[Listed, ...] = ()
    is_evaluated: bool = False

    @property
    def name(self) -> str | None:
        return self.ephemeris.name

    @property
    def object_id(self) -> str | None:
        return self.ephemeris.object_id

    @property
    def starts_in_padding(self) -> bool:
        """Whether the file's first state is there only to serve the interpolation."""
        if self.first is not None:
            return False
        end = -1 if self.backwards else 0
        segment = self.ephemeris.segments[end]
        first = (segment.tt[0][end], segment.tt[1][end])
        return segment.usable is not None and segment.usable[end] != first

    def with_segments(self, segments: list[Segment]) -> Track:
        return replace(self, ephemeris=replace(self.ephemeris, segments=segments))

    def first_orbit(self) -> tuple[Orbit, float | None]:
        """The file's first state, and the error of its velocity (km/s) if that was fitted."""
        ephemeris = self.ephemeris
        end = -1 if self.backwards else 0
        segment = self.first or ephemeris.segments[end]
        state, error = segment.states[end].copy(), None
        if np.isnan(state[3:]).any():
            state[3:], error = _fitted_velocity(segment, self.backwards, ephemeris.center)
        orbit = Orbit.from_state_km(
            state,
            (float(segment.tt[0][end]), float(segment.tt[1][end])),
            ephemeris.scale,
            segment.frame,
            name=ephemeris.name,
            object_id=ephemeris.object_id,
            center=ephemeris.center,
            spacecraft=ephemeris.spacecraft,
        )
        return orbit, error


def direction_of(tt: Epochs) -> int:
    """1 if the times never fall, -1 if they fall and never rise, else 0."""
    steps = steps_of(tt)
    return 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0


def steps_of(tt: Epochs) -> np.ndarray:
    """Seconds from each time to the next."""
    return elapsed((tt[0][:-1], tt[1][:-1]), (tt[0][1:], tt[1][1:]))


def segments_of(
    tt: Epochs,
    states: np.ndarray,
    lines: Sequence[int] | np.ndarray,
    frame: str,
    *,
    degree: int | None = None,
    usable: tuple[Epoch, Epoch] | None = None,
) -> tuple[list[Segment], bool]:
    """Segments in rising time, and whether the rows ran backwards.

    A time that comes twice with two states is an impulse, and starts a new segment.
    """
    refuse_rows(np.isinf(states), "the state is too large for km and km/s", lines)
    direction = direction_of(tt)
    if direction == 0:
        steps = steps_of(tt)
        against = steps < 0 if steps.sum() >= 0 else steps > 0
        raise Flaw("the epochs are out of order here", int(lines[int(against.argmax()) + 1]))
    jd1, jd2, states = tt[0][::direction], tt[1][::direction], states[::direction]
    repeats = np.flatnonzero(steps_of((jd1, jd2)) == 0) + 1
    if len(repeats):
        copies = repeats[(np.nan_to_num(states[repeats] - states[repeats - 1]) == 0).all(axis=1)]
        jd1, jd2, states = (np.delete(values, copies, axis=0) for values in (jd1, jd2, states))
        repeats = np.flatnonzero(steps_of((jd1, jd2)) == 0) + 1
    segments = [
        Segment((jd1[start:stop], jd2[start:stop]), states[start:stop], frame, degree, usable)
        for start, stop in pairwise([0, *repeats, len(states)])
    ]
    return segments, direction < 0


def _fitted_velocity(segment: Segment, backwards: bool, center: str) -> tuple[np.ndarray, float]:
    """The velocity at a segment's first or last position, and its estimated error."""
    rows = slice(None, -MOST_POSITIONS - 1, -1) if backwards else slice(MOST_POSITIONS)
    tt = (segment.tt[0][rows], segment.tt[1][rows])
    first = (float(tt[0][0]), float(tt[1][0]))
    # The motion is smoother in inertial axes.
    r = Segment(tt, segment.states[rows], segment.frame).states_in("GCRF")[:, :3]
    v, error = first_velocity(elapsed(first, tt), r, Centre.named(center, first))
    return frames.from_gcrf(segment.frame, first, np.concatenate([r[0], v]))[3:], error
