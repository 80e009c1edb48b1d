"""States along a trajectory, dense enough to draw."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._errors import InputError
from orbitf._events.search import subdivided
from orbitf._frames.frames import canonical_frame
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import format_epochs

_PER_REVOLUTION = (16, 256)
_USUAL_MOST_POINTS = 200_000
_ANY_BODY = ("GCRF", "EME2000")


class Curve(NamedTuple):
    seconds: np.ndarray
    states: np.ndarray  # (n, 6), with a row of NaN in each gap
    frame: str


def check_source(source: object) -> None:
    if not isinstance(source, Trajectory):
        raise InputError(
            f"Expected an Ephemeris, or another trajectory; got {type(source).__name__}. "
            "Make one with orbit.ephemeris(stop), or orbitf.read_ephemeris(path)."
        )


def plot_seconds(source: Trajectory, longest: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """Times to draw, with at least one inside each gap, and which of them have a state."""
    revolutions = len(source.grid_s(4)) / 4
    seconds = source.grid_s(int(np.clip(_USUAL_MOST_POINTS / revolutions, *_PER_REVOLUTION)))
    if length := source.span_s[1] - source.span_s[0]:
        longest = min(length / _PER_REVOLUTION[1], max(longest, length / _USUAL_MOST_POINTS))
        seconds = subdivided(seconds, longest)
    seconds = np.union1d(seconds, [sum(gap) / 2 for gap in source.gaps_s])
    return seconds, source.covers(seconds)


def curve_of(source: Trajectory, frame: str | None, longest: float = np.inf) -> Curve:
    """In ``frame``; by default in the trajectory's own if that is inertial, else in GCRF."""
    if frame is None:
        frame = source.frame if source.frame in _ANY_BODY else "GCRF"
    frame = canonical_frame(frame)
    if source.center != "EARTH" and frame not in _ANY_BODY:
        raise InputError(
            f"{frame} follows the Earth, and this orbit is about {source.center}. "
            "Draw the orbit or its elements, in GCRF or EME2000."
        )
    if frame == "ITRF":
        source._require_earth("ITRF, like a ground track,")
    seconds, covered = plot_seconds(source, longest)
    states = np.full((len(seconds), 6), np.nan)
    states[covered] = source.states_km(seconds[covered], frame=frame)
    return Curve(seconds, states, frame)


def origin_of(source: Trajectory) -> str:
    return f"{format_epochs(source.jd_tt, source.scale)[0][:19]} {source.scale}"


def titled(source: Trajectory, subject: str) -> str:
    name = source.name or source.object_id
    return f"{name}: {subject}" if name else subject[0].upper() + subject[1:]
