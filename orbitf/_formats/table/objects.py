"""From the rows of one object to its ephemeris, or to an orbit for each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import epochs
from orbitf._formats.read.checks.steps import is_one_motion
from orbitf._formats.read.covariance import with_listed_covariance
from orbitf._formats.read.orientation import oriented
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.read.tracks import Track, direction_of, segments_of, steps_of
from orbitf._formats.table.covariance_columns import CovarianceColumns
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment


class Identity(NamedTuple):
    name: str | None
    object_id: str | None
    center: str
    frame: str
    scale: str
    place: str  # in a catalogue, where names may be missing or repeated
    subdaily: bool | None


@dataclass
class StateRows:
    """All the rows of a table. With ``one_run``, a count of seconds shows them to be one motion."""

    tt: epochs.Epochs
    states: np.ndarray
    lines: np.ndarray
    covariance: CovarianceColumns
    timed: bool
    one_run: bool

    def contents(self, identity: Identity, rows: np.ndarray) -> list[Orbit | Track]:
        """A track; or an orbit for each row, if the rows cannot be one object's."""
        whole, first = self._segment(identity, rows), None
        steps = steps_of(whole.tt)
        if not self.timed or (len(rows) > 1 and not steps.any()):
            return self._orbits(identity, rows)
        if not direction_of(tt := whole.tt):
            order = np.argsort(epochs.elapsed((tt[0][0], tt[1][0]), tt), kind="stable")
            if not (self.one_run or identity.name or identity.object_id or identity.place):
                if not is_one_motion(self._segment(identity, rows[order]), identity.center):
                    return self._orbits(identity, rows)
                line = self.lines[rows[1 + np.argmax(steps < 0)]]
                warn.suspect(f"the times are out of order, first on line {line}, and are sorted")
            # The file's first state; but without a velocity it needs the rows that follow it.
            later = rows[order[order.argmin() :]]
            if np.isfinite(self.states[rows[0]]).all() or len(later) > len(rows) / 2:
                first = self._segment(identity, later)
            rows = rows[order]
            whole = self._segment(identity, rows)
        segments, backwards = segments_of(whole.tt, whole.states, self.lines[rows], identity.frame)
        listed = self.covariance.listed(rows, self.tt, self.lines, identity.frame)
        track = Track(SampledEphemeris(*identity[:5], segments), backwards, first, listed)
        return [oriented(track, identity.subdaily)]

    def _segment(self, identity: Identity, rows: np.ndarray) -> Segment:
        states = self.states.take(rows, axis=0)
        return Segment((self.tt[0][rows], self.tt[1][rows]), states, identity.frame)

    def _orbits(self, identity: Identity, rows: np.ndarray) -> list[Orbit | Track]:
        if self.timed:
            warn.assumed("the epochs do not advance, so each row is taken as its own orbit")
        return [self._orbit(identity, row) for row in rows.tolist()]

    def _orbit(self, identity: Identity, row: int) -> Orbit | Track:
        if np.isnan(state := self.states[row].copy()).any():
            raise Flaw(
                "the row has no velocity, and no run of times to derive one; if a column has the "
                "times, name it with columns= (--input-columns)",
                int(self.lines[row]),
            )
        name, object_id, center, frame, scale, _, subdaily = identity
        epoch = (float(self.tt[0][row]), float(self.tt[1][row]))
        orbit = Orbit.from_state_km(
            state, epoch, scale, frame, name=name, object_id=object_id, center=center
        )
        if listed := self.covariance.listed([row], self.tt, self.lines, frame):
            orbit = with_listed_covariance(orbit, listed, Reading())
        return oriented(orbit, subdaily)
