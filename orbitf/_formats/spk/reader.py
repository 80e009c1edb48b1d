"""An SPK as one ephemeris for each target and centre."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import epochs, source
from orbitf._formats.read.axes import from_ecliptic
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, object_key
from orbitf._formats.read.text import name_or_none
from orbitf._formats.read.tracks import Track
from orbitf._formats.spk.checksum import verify
from orbitf._formats.spk.naif import NAMES
from orbitf._formats.spk.segment_types import SAMPLERS, samples_of
from orbitf._formats.spk.summaries import Summary, summaries
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._time.timescales import shift

# SPICE makes no difference between its J2000 and ICRF.
_J2000, _ECLIPTIC, _ITRF93 = 1, 17, 13000
_FRAMES = {_J2000: "GCRF", _ECLIPTIC: "GCRF", _ITRF93: "ITRF"}
_EARTH = 399
_ROW_BYTES_PER_NUMBER = 64  # the most that sampling makes of a number in a segment

_Span = tuple[float, float]


def read(content: Content, reading: Reading) -> Contents:
    targets: dict[int, list[Summary]] = {}
    listed_segments = list(summaries(content.data))
    verify(content.data, listed_segments)
    for segment in listed_segments:
        targets.setdefault(segment.target, []).append(segment)
    wanted = object_key(reading.wanted or "")
    chosen = [s for s in targets.values() if wanted in map(object_key, _names(s[-1]))]
    tracks, faults, size = [], [], 0
    for segments in chosen or targets.values():
        if fault := _unsupported(segments):
            faults.append(fault)
            continue
        served = list(_served(segments))
        size += sum(_ROW_BYTES_PER_NUMBER * len(segment.numbers) for segment, _ in served)
        if size > source.MAX_BYTES:
            raise Flaw(
                "the states of this SPK would pass the size limit; choose one object, or cut the "
                "span with SPICE's spkmerge"
            )
        tracks += _tracks(served)
    remedy = "write its states as type 9 or 13 in J2000, or as an OEM"
    if not tracks:
        raise Flaw(f"{faults[0]}; {remedy}" if faults else "the SPK has no segments")
    if faults:
        warn.unused(f"left out, since {listed(faults, '; ')}; {remedy}")
    return tracks


def _names(segment: Summary) -> tuple[str, str]:
    """A kernel names only its segments, so that name must serve for a spacecraft."""
    number = str(segment.target)
    return NAMES.get(segment.target) or name_or_none(segment.name) or number, number


def _unsupported(segments: list[Summary]) -> str | None:
    """One such segment rules out its target, since it may be the one that SPICE would use."""
    for segment in segments:
        whose = f"a segment of {segment.target}"
        if segment.type not in SAMPLERS:
            known = ", ".join(map(str, sorted(SAMPLERS)))
            return f"{whose} is of type {segment.type}, and only the types {known} are read"
        if segment.frame not in _FRAMES or (segment.frame == _ITRF93 and segment.center != _EARTH):
            return f"{whose} is in the frame {segment.frame}, not J2000, ECLIPJ2000 or ITRF93"
    return None


def _served(segments: list[Summary]) -> Iterator[tuple[Summary, _Span]]:
    """Each segment with every part of its span that no later one covers."""
    edges: list[float] = []  # the starts and stops of what is covered so far, in turn
    for segment in reversed(segments):
        first, last = bisect_left(edges, segment.start), bisect_right(edges, segment.stop)
        head, tail = [segment.start] * (first % 2 == 0), [segment.stop] * (last % 2 == 0)
        free = head + edges[first:last] + tail
        for span in zip(free[::2], free[1::2], strict=True):
            if span[0] < span[1] or first == last:
                yield segment, span
        edges[first:last] = head + tail


def _tracks(served: list[tuple[Summary, _Span]]) -> list[Track]:
    by_center: dict[int, list[Segment]] = {}
    for segment, (start, stop) in sorted(served, key=lambda pair: pair[1]):
        part = _segment(segment._replace(start=start, stop=stop))
        by_center.setdefault(segment.center, []).append(part)
    name, number = _names(served[0][0])
    tracks = []
    for center, rows in by_center.items():
        center_name = NAMES.get(center, str(center))
        ephemeris = SampledEphemeris(name, number, center_name, rows[0].frame, "TDB", rows)
        tracks.append(Track(ephemeris, first=_start_of(ephemeris) if rows[0].usable else None))
    return tracks


def _start_of(ephemeris: SampledEphemeris) -> Segment:
    """The state at the start of the span, which may lie between two rows."""
    seconds = np.array(ephemeris.span_s[:1])
    states = ephemeris.states_km(seconds, frame=ephemeris.frame)
    return Segment(shift(ephemeris.jd_tt, seconds), states, ephemeris.frame)


def _segment(segment: Summary) -> Segment:
    seconds, offsets, states, degree = samples_of(segment)
    tt = epochs.from_tdb_seconds(seconds, offsets)
    first, last = seconds[[0, -1]] + offsets[[0, -1]]
    usable = None
    if first < segment.start - 1e-6 or last > segment.stop + 1e-6:
        jd1, jd2 = epochs.from_tdb_seconds(np.clip([segment.start, segment.stop], first, last), 0.0)
        start = (tt[0][0], tt[1][0]) if first >= segment.start else (jd1[0], jd2[0])
        usable = ((float(start[0]), float(start[1])), (float(jd1[1]), float(jd2[1])))
    states = from_ecliptic(states) if segment.frame == _ECLIPTIC else states
    return Segment(tt, states, _FRAMES[segment.frame], degree, usable)
