"""States along an ephemeris, dense enough to draw."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orbitf._astro.frames import canonical_frame, from_gcrf
from orbitf._astro.timescales import format_epochs
from orbitf._compare.tracks import ClosedTrack, SampledTrack, Track
from orbitf._errors import InputError
from orbitf._events.search import subdivided
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.sampled import SampledEphemeris

_PER_REVOLUTION = (16, 256)
_USUAL_MOST_POINTS = 200_000
_ANY_BODY = ("GCRF", "EME2000")


class Curve(NamedTuple):
    seconds: np.ndarray
    states: np.ndarray  # (n, 6), with a row of NaN in each gap
    frame: str


def track_of(source: Any) -> Track:
    if isinstance(source, Ephemeris):
        return ClosedTrack(source)
    if isinstance(source, SampledEphemeris):
        return SampledTrack(source)
    raise InputError(
        f"Expected an Ephemeris, or a SampledEphemeris; got {type(source).__name__}. "
        "Make one with orbit.ephemeris(stop), or orbitf.read_ephemeris(path)."
    )


def plot_seconds(track: Track, longest: float = np.inf) -> np.ndarray:
    revolutions = len(track.grid(4)) / 4
    seconds = track.grid(int(np.clip(_USUAL_MOST_POINTS / revolutions, *_PER_REVOLUTION)))
    length = track.span[1] - track.span[0]
    if length == 0:
        return seconds[:1]
    longest = min(length / _PER_REVOLUTION[1], max(longest, length / _USUAL_MOST_POINTS))
    return subdivided(seconds, longest)


def curve_of(track: Track, frame: str | None, longest: float = np.inf) -> Curve:
    """In ``frame``; by default in the track's own if that is inertial, else in GCRF."""
    if frame is None:
        frame = track.frame if track.frame in _ANY_BODY else "GCRF"
    frame = canonical_frame(frame)
    if track.center != "EARTH" and frame not in _ANY_BODY:
        raise InputError(
            f"{frame} follows the Earth, and this orbit is about {track.center}. "
            "Draw the orbit or its elements, in GCRF or EME2000."
        )
    if frame == "ITRF" and isinstance(track, ClosedTrack):
        track.ephemeris.model._require_earth("ITRF, like a ground track,")
    seconds = plot_seconds(track, longest)
    instants = track.instants(seconds)
    return Curve(seconds, from_gcrf(frame, instants.tt, track.at(instants).values), frame)


def origin_of(track: Track) -> str:
    return f"{format_epochs(track.origin, track.scale)[0][:19]} {track.scale}"


def titled(track: Track, subject: str) -> str:
    return f"{track.name}: {subject}" if track.name else subject[0].upper() + subject[1:]
