"""The CCSDS Orbit Ephemeris Message."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.covariance import covariances_of
from orbitf._formats.ccsds.section import SPACECRAFT_KEYS, Field, Record, Section
from orbitf._formats.read import epochs
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.read.tracks import Track, segments_of
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._state.spacecraft import Spacecraft

_STATED_PARAMETER = re.compile(rf"({'|'.join(SPACECRAFT_KEYS)})\s*=\s*(.+)", re.IGNORECASE)
USEABLE_KEYS = ("USEABLE_START_TIME", "USEABLE_STOP_TIME")
# START_TIME and STOP_TIME are often given with fewer digits than the states.
_SPAN_SLACK_S = 1.0


def read_sections(sections: list[Section], reading: Reading) -> list[Track]:
    """One track for each object and centre, with its segments in time order."""
    groups: dict[tuple[str | None, str | None, str], list[Track]] = {}
    for section in sections:
        track = _segment_track(section)
        groups.setdefault((track.name, track.object_id, track.ephemeris.center), []).append(track)
    for first, *later in groups.values():
        kept = first.ephemeris.spacecraft
        if any(track.ephemeris.spacecraft not in (None, kept) for track in later):
            warn.unused("a later segment states another mass or area, which is not used")
    return [joined(group) for group in groups.values()]


def joined(tracks: list[Track]) -> Track:
    """The segments of one object in time order."""
    origin = tracks[0].ephemeris.jd_tt

    def start(segment: Segment) -> float:
        own = segment.usable[0] if segment.usable else (segment.tt[0][0], segment.tt[1][0])
        return float(epochs.elapsed(origin, own))

    segments = sorted((each for track in tracks for each in track.ephemeris.segments), key=start)
    in_order = sorted(tracks, key=lambda track: start(track.ephemeris.segments[0]))
    covariances = tuple(listed for track in in_order for listed in track.covariances)
    return replace(tracks[0].with_segments(segments), covariances=covariances)


def _segment_track(section: Section) -> Track:
    scale, rows = section.scale(), section.rows
    if not rows:
        raise Flaw("the OEM segment that starts here has no states", section.line)
    section.note_unused()
    tt = epochs.dates(rows.times, scale, rows.lines)
    usable = [section.epoch(key, scale) if section.has(key) else None for key in USEABLE_KEYS]
    return track_of(section, tt, rows.states, rows.lines, usable, _spacecraft(section))


def track_of(
    section: Section,
    tt: epochs.Epochs,
    states: np.ndarray,
    lines: Sequence[int],
    usable: Sequence[epochs.Epoch | None],
    spacecraft: Spacecraft | None,
) -> Track:
    """The states of a segment under its metadata. ``usable`` has the two ends that it states."""
    scale, axes = section.scale(), section.axes()
    seconds = epochs.elapsed((tt[0][0], tt[1][0]), tt)
    first, last = ((float(tt[0][n]), float(tt[1][n])) for n in (seconds.argmin(), seconds.argmax()))
    _note_short_data(section, scale, first, last)
    start, stop = usable[0] or first, usable[1] or last
    if not ((epochs.elapsed(start, tt) > -1e-6) & (epochs.elapsed(tt, stop) > -1e-6)).any():
        warn.unused("a segment has no state within its usable times, so those are ignored")
        start, stop = first, last
    segments, backwards = segments_of(
        tt,
        axes.resolve(states),
        lines,
        axes.frame,
        degree=_degree(section),
        usable=_usable(start, stop, first, last),
    )
    name, object_id = section.names()
    ephemeris = SampledEphemeris(
        name, object_id, section.center(), axes.frame, scale, segments, spacecraft
    )
    return Track(ephemeris, backwards, covariances=covariances_of(section, axes))


def _degree(section: Section) -> int | None:
    if not section.has("INTERPOLATION_DEGREE"):
        return None
    degree = section.number("INTERPOLATION_DEGREE")
    return int(degree) if degree >= 1 else None


def _usable(
    start: epochs.Epoch, stop: epochs.Epoch, first: epochs.Epoch, last: epochs.Epoch
) -> tuple[epochs.Epoch, epochs.Epoch] | None:
    start = start if epochs.elapsed(first, start) > 0 else first
    stop = stop if epochs.elapsed(stop, last) > 0 else last
    return None if (start, stop) == (first, last) else (start, stop)


def _note_short_data(section: Section, scale: str, first: epochs.Epoch, last: epochs.Epoch) -> None:
    for key, end, sign, where in (
        ("START_TIME", first, 1, "start"),
        ("STOP_TIME", last, -1, "end"),
    ):
        if section.has(key):
            missing = sign * float(epochs.elapsed(section.epoch(key, scale), end))
            if missing > _SPAN_SLACK_S:
                warn.suspect(
                    f"the states fall {missing:,.0f} s short of the {key} on line "
                    f"{section.fields[key].line}; the file may have lost its {where}"
                )


def _spacecraft(section: Section) -> Spacecraft | None:
    """The OPM's parameters where comments state them, as in NASA's ISS ephemeris."""
    stated = Record("comments", section.line)
    for comment in section.comments:
        if match := _STATED_PARAMETER.fullmatch(comment.text):
            stated.fields.setdefault(match[1].upper(), Field(match[2], comment.line))
    try:
        return stated.spacecraft()
    except Flaw:  # a comment is free text, and cannot make a file wrong
        return None
