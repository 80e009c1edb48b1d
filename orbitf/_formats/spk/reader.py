"""An SPK as one ephemeris for each of its bodies."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read.checks.consistency import check_contents
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, object_key
from orbitf._formats.read.text import name_or_none
from orbitf._formats.read.tracks import Track
from orbitf._formats.spk.axes import INERTIAL, TURNING
from orbitf._formats.spk.chains import Chains, Stretch
from orbitf._formats.spk.checksum import verify
from orbitf._formats.spk.ephemeris import KernelEphemeris, Rows
from orbitf._formats.spk.naif import NAMES
from orbitf._formats.spk.route import pieces_of
from orbitf._formats.spk.segment_types import blends, series, windows
from orbitf._formats.spk.segment_types.base import Motion
from orbitf._formats.spk.summaries import Summary, comments, damaged, summaries
from orbitf._orbit.sampled import SampledEphemeris

_TYPES: dict[int, Callable[[Summary], Motion]] = {
    **dict.fromkeys((1, 21), series.DifferenceLines),
    **dict.fromkeys((2, 3, 14), series.Chebyshev),
    **dict.fromkeys((8, 12), windows.equal_steps),
    **dict.fromkeys((9, 13), windows.unequal_steps),
    5: blends.Conics,
    10: blends.ElementSets,
    18: windows.shrinking,
    19: windows.Intervals,
}
_MOST_CENTERS = 32
_NO_TIME_S = 2e-6
_ROWS_CHECKED = 64
_FARTHEST_S = 8000 * 365.25 * 86400  # DE441 reaches further than our dates do
_OUR_NAME = re.compile(r"^Object:(.*?)\n(?:Object ID: |NAIF code )", re.MULTILINE | re.DOTALL)


def read(content: Content, reading: Reading) -> Contents:
    segments = list(summaries(content.data))
    is_ours = verify(content.data, segments)
    if far := [s.target for s in segments if max(-s.start, s.stop) > _FARTHEST_S]:
        warn.unused(f"the times of {far[0]} that lie over 8,000 years from 2000 are left out")
        cut = (
            s._replace(start=max(s.start, -_FARTHEST_S), stop=min(s.stop, _FARTHEST_S))
            for s in segments
        )
        segments = [segment for segment in cut if segment.start <= segment.stop]
    names = _names(segments, comments(content.data) if is_ours else "")
    faults = {place: f for place, segment in enumerate(segments) if (f := _unsupported(segment))}
    chains = Chains(segments, set(faults))
    motion_at = cache(lambda place: _motion(segments[place]))
    tracks, left_out = [], []
    for target, name in _chosen(names, segments, reading.wanted).items():
        if unusable := [faults[place] for *_, place in chains.served[target] if place in faults]:
            left_out.append(unusable[0])
            continue
        for center, stretches in _centers(target, chains, segments):
            pieces = list(pieces_of(stretches, segments, motion_at))
            frame, body = TURNING.get(pieces[0].links[0].frame, ("GCRF", center))
            frame = frame if body == center else "GCRF"
            rows = Rows(pieces, frame)
            first = rows.at(0, np.array([pieces[0].first]))
            ephemeris = KernelEphemeris(
                *(name, str(target), NAMES.get(center, str(center)), frame, "TDB", rows),
                origin_tt=(float(first.tt[0][0]), float(first.tt[1][0])),
                _pieces=pieces,
                _naif_code=target,
            )
            _check_first_rows(ephemeris, reading)
            tracks.append(Track(ephemeris, first=first, is_evaluated=True))
    remedy = "write its states as type 9 or 13 in J2000, or as an OEM"
    if not tracks:
        raise Flaw(f"{left_out[0]}; {remedy}" if left_out else "the SPK has no segments")
    if left_out:
        warn.unused(f"left out, since {listed(left_out, '; ')}; {remedy}")
    return tracks


def _names(segments: Sequence[Summary], notes: str) -> dict[int, str]:
    """A kernel has no names of bodies, but for the one that orbitf writes among its comments."""
    names = {s.target: NAMES.get(s.target, str(s.target)) for s in segments}
    if segments and (stated := _OUR_NAME.search(notes)):
        name = name_or_none(stated[1].replace("\n", " "))
        if name not in (None, "UNKNOWN"):
            names[segments[0].target] = name
    return names


def _chosen(
    names: dict[int, str], segments: Sequence[Summary], wanted: str | None
) -> dict[int, str]:
    """A body can also be asked for by the label of one of its segments, and is then called so."""
    if wanted is None:
        return names
    key = object_key(wanted)
    named = {code: n for code, n in names.items() if key in (object_key(n), object_key(str(code)))}
    labels = ((segment.target, name_or_none(segment.name)) for segment in segments)
    return named or {code: n for code, n in labels if n and object_key(n) == key} or names


def _unsupported(segment: Summary) -> str | None:
    whose = f"a segment of {segment.target}"
    if segment.target == segment.center:
        raise damaged(f"{whose} has that body for its centre")
    if segment.type not in _TYPES:
        known = ", ".join(map(str, sorted(_TYPES)))
        return f"{whose} is of type {segment.type}, and only the types {known} are read"
    if segment.frame not in INERTIAL and segment.center not in TURNING.get(segment.frame, ()):
        return f"{whose} is in the frame {segment.frame}, which needs another kernel to define it"
    return None


def _motion(segment: Summary) -> Motion:
    if not np.isfinite(segment.numbers).all():
        raise damaged(f"a segment of {segment.target} has invalid numbers")
    return _TYPES[segment.type](segment)


def _centers(
    target: int, chains: Chains, segments: Sequence[Summary]
) -> Iterator[tuple[int, list[Stretch]]]:
    """Of the body's own centres, the one of the longest time that serves for all, or else each."""
    served, times = chains.served[target], Counter[int]()
    for start, end, place in served:
        times[segments[place].center] += round(end - start)
    if len(times) > _MOST_CENTERS:
        raise Flaw(f"{target} has {len(times)} centres; cut the span with SPICE's spkmerge")
    about, covered = {}, [time for start, end, _ in served for time in (-start, end)]
    for center, _ in times.most_common():
        about[center] = stretches = chains.about(target, center)
        linked = (time for stretch in stretches for time in (stretch.start, -stretch.end))
        if math.fsum([*covered, *linked]) < _NO_TIME_S:
            yield center, stretches
            return
    yield from ((center, about[center]) for center in times)


def _check_first_rows(ephemeris: KernelEphemeris, reading: Reading) -> None:
    """States that contradict each other are read, as SPICE reads them, but not in silence."""
    piece = ephemeris._pieces[0]
    et = piece.links[0].motion.rows(piece.first, piece.last)[:_ROWS_CHECKED]
    labels = (ephemeris.name, ephemeris.object_id, ephemeris.center, ephemeris.frame, "TDB")
    table = SampledEphemeris(*labels, [ephemeris.segments.at(0, et)])
    try:
        check_contents([Track(table)], replace(reading))
    except Flaw as flaw:
        warn.suspect(str(flaw).partition(";")[0])
