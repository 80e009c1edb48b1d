"""The trajectory of a CCSDS Orbit Comprehensive Message, with its spacecraft."""

from __future__ import annotations

import re
from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from orbitf._errors import collect_warnings, warn
from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.ccsds.section import Field, Record, Section
from orbitf._formats.ocm.blocks import Block, kvn_messages, xml_messages
from orbitf._formats.ocm.covariance import covariances_of
from orbitf._formats.oem.reader import USEABLE_KEYS, joined, track_of
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import OF_DATE, frame_named
from orbitf._formats.read.checks.sizes import gravity_of
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.elements import states_from_elements
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.tracks import Rows, Track
from orbitf._formats.read.units import converted
from orbitf._frames.frames import is_turning
from orbitf._orbit.sampled import Segment
from orbitf._time.timescales import shift

Span = tuple[float, float]  # seconds from J2000

_SAME_S = 1e-6
_CARTESIAN = tuple(STATE_UNITS.values())
_ELEMENTS = ("km", "1", "deg", "deg", "deg", "deg")
# The units of the numbers that are read, and how many numbers a line may have. An example of the
# standard itself has accelerations under CARTPV.
_TYPES = {
    "CARTP": (_CARTESIAN[:3], (3,)),
    "CARTPV": (_CARTESIAN, (6, 9)),
    "CARTPVA": (_CARTESIAN, (9,)),
    "KEPLERIAN": (_ELEMENTS, (6,)),
    "KEPLERIANMEAN": (_ELEMENTS, (6,)),
}
# The OEM's keyword for each of ours that means the same
_AS_IN_OEM = {
    "TRAJ_REF_FRAME": "REF_FRAME",
    **{key: key for key in ("CENTER_NAME", "INTERPOLATION", "INTERPOLATION_DEGREE")},
}
_SPACECRAFT = {
    "WET_MASS": "MASS",
    "DRAG_CONST_AREA": "DRAG_AREA",
    "DRAG_COEFF_NOM": "DRAG_COEFF",
    "SRP_CONST_AREA": "SOLAR_RAD_AREA",
    "SOLAR_RAD_COEFF": "SOLAR_RAD_COEFF",
}
_USED_APART = ("TRAJ_TYPE", "TRAJ_UNITS", "TRAJ_FRAME_EPOCH", "ORB_AVERAGING")
_DESCRIBES_ORIGIN = re.compile(r"TRAJ_(\w+_)?(ID|BASIS)|PROPAGATOR|ORB_REVNUM(_BASIS)?")
_ABOUT_TIME = re.compile(r"(TAIMUTC|UT1MUTC)_AT_TZERO|NEXT_LEAP_\w+")
_NOT_USED = {
    "MAN": "the manoeuvres of an OCM are not applied; its trajectory already holds their effect",
    "PERT": "the file's force model (PERT) is not taken over; choose a model to propagate with",
    "OD": "the file's account of its orbit determination (OD) is not used",
    "USER": "the user-defined parameters in the file are not used",
}


def read(content: Content, reading: Reading) -> Contents | None:
    is_xml = content.shows(r"\A\s*<")
    if is_xml and re.search(r"<(\w{1,20}:)?o[pem]m[\s>]", content.text, re.IGNORECASE):
        return None  # the CCSDS reader takes the other messages, and names the OCM
    messages = xml_messages(content.text) if is_xml else kvn_messages(content.text)
    return [track for blocks in messages for track in _tracks(blocks)] or None


def _tracks(blocks: list[Block]) -> list[Track]:
    first = {block.kind: block for block in reversed(blocks)}
    if "TRAJ" not in first or "META" not in first:
        lacking = "META" if "TRAJ" in first else "TRAJ"
        raise Flaw(f"the OCM has no {lacking} block, so it gives no states; ask for its trajectory")
    for kind, note in _NOT_USED.items():
        if kind in first:
            warn.unused(note)
    if unused := [key for key in first["META"].fields if _ABOUT_TIME.fullmatch(key)]:
        warn.unused(f"UTC and UT1 follow the IERS, so these are not used: {listed(unused)}")
    spacecraft = _physical(first.get("PHYS", Block("PHYS", 1))).spacecraft()
    by_center: dict[str, list[Track]] = {}
    served: dict[str, list[Span]] = {}
    passed_over: list[tuple[Flaw, str, Span]] = []
    for block in (block for block in blocks if block.kind == "TRAJ"):
        section = _section(block, first["META"])
        scale, center = section.scale(), section.center()
        try:
            _type(block)
            with collect_warnings():
                section.axes()
        except Flaw as flaw:
            if not block.data:
                raise
            times = [text.split()[0] for text, _, _ in block.data]
            tt = _epochs(times, [line for _, line, _ in block.data], first["META"], scale)
            passed_over.append((flaw, center, _span(tt)))
            continue
        rows = _rows(block, section)
        tt = _epochs(rows.times, rows.lines, first["META"], scale)
        states = _states(block, rows, section, first.get("PERT"))
        usable = [_epoch(block, key, first["META"], scale) for key in USEABLE_KEYS]
        track = track_of(section, tt, states, rows.lines, usable, spacecraft)
        if segments := _first_to_cover(track, served.setdefault(center, []), block.line):
            by_center.setdefault(center, []).append(track.with_segments(segments))
    for why, center, span in passed_over:
        if _uncovered(span, served.get(center, [])):
            raise why
        warn.unused(f"a trajectory on line {why.line} is not needed, and is passed over: {why}")
    tracks = [joined(tracks) for tracks in by_center.values()]
    covariances = [
        each
        for block in blocks
        if block.kind == "COV"
        for each in covariances_of(block, partial(_epochs, metadata=first["META"], scale=scale))
    ]
    if covariances and len(tracks) > 1:
        warn.unused("the covariance is not used, since the trajectories have several centres")
        return tracks
    return [replace(track, covariances=tuple(covariances)) for track in tracks]


def _span(tt: epochs.Epochs) -> Span:
    seconds = epochs.elapsed(epochs.J2000, tt)
    return float(seconds.min()), float(seconds.max())


def _uncovered(span: Span, served: list[Span]) -> list[Span]:
    """The parts of a span that lie outside all of ``served``, which are in order."""
    (start, stop), parts = span, []
    for first, last in served[max(bisect_left(served, (start,)) - 1, 0) :]:
        if first > stop:
            break
        if last >= start - _SAME_S:
            parts += [(start, first)] * (first > start + _SAME_S)
            if (start := max(start, last)) >= stop - _SAME_S:
                return parts
    return [*parts, (start, stop)]


def _first_to_cover(track: Track, served: list[Span], line: int) -> list[Segment]:
    """By the standard, the first block that covers a time is the one that counts."""
    segments, earlier = [], list(served)
    for segment in track.ephemeris.segments:
        ends = segment.usable or [(segment.tt[0][n], segment.tt[1][n]) for n in (0, -1)]
        span = _span((np.array(ends)[:, 0], np.array(ends)[:, 1]))
        if (parts := _uncovered(span, earlier)) != [span]:
            left = "only its other times are used" if parts else "not used"
            warn.unused(f"the trajectory on line {line} repeats earlier times: {left}")
        for part in parts:
            insort(served, part)
            start, stop = (shift(ends[0], round(end - span[0], 6)) for end in part)
            usable = (start, ends[1] if part[1] == span[1] else stop)
            cut = replace(segment, usable=usable, yields=part[0] > span[0])
            segments.append(segment if part == span else cut)
    return segments


def _physical(block: Block) -> Record:
    if unused := [key for key in block.fields if key not in _SPACECRAFT]:
        warn.unused(f"these physical properties are not used: {listed(unused)}")
    fields = {ours: block.fields[key] for key, ours in _SPACECRAFT.items() if key in block.fields}
    return Record("PHYS block", block.line, fields)


def _section(block: Block, metadata: Block) -> Section:
    """The block's keywords as those of an OEM segment, with the standard's defaults."""
    defaults = {"TIME_SYSTEM": "UTC", "CENTER_NAME": "EARTH", "REF_FRAME": "ICRF3"}
    fields = {
        key: metadata.fields[key] for key in ("TIME_SYSTEM", "OBJECT_NAME") if metadata.has(key)
    }
    fields |= {ours: block.fields[key] for key, ours in _AS_IN_OEM.items() if block.has(key)}
    for key in ("OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR"):
        fields |= {"OBJECT_ID": metadata.fields[key]} if metadata.has(key) else {}
    if assumed := [f"{key} = {text}" for key, text in defaults.items() if key not in fields]:
        warn.assumed(f"the standard's defaults are assumed: {', '.join(assumed)}")
    fields = {key: Field(text, block.line) for key, text in defaults.items()} | fields
    frame = frame_named(fields["REF_FRAME"].text)
    # The frame epoch counts only for a frame whose definition has no date of its own.
    if frame is None:
        source, key = (
            (block, "TRAJ_FRAME_EPOCH")
            if block.has("TRAJ_FRAME_EPOCH")
            else (metadata, "EPOCH_TZERO")
        )
        fields["REF_FRAME_EPOCH"] = source.need(key)
    elif frame in OF_DATE and block.has("TRAJ_FRAME_EPOCH"):
        fields["REF_FRAME_EPOCH"] = block.fields["TRAJ_FRAME_EPOCH"]
    known = (*_AS_IN_OEM, *_USED_APART, *USEABLE_KEYS)
    if odd := [
        quoted(k) for k in block.fields if k not in known and not _DESCRIBES_ORIGIN.fullmatch(k)
    ]:
        warn.unused(f"keywords that the standard does not define are ignored: {listed(odd)}")
    return Section("OCM", block.line, fields)


def _type(block: Block) -> str:
    kind = (block.text("TRAJ_TYPE") or "CARTPV").upper()
    if kind not in _TYPES:
        line = block.fields["TRAJ_TYPE"].line
        raise Flaw(f"TRAJ_TYPE {quoted(kind)} is not supported; {', '.join(_TYPES)} are", line)
    if (block.text("ORB_AVERAGING") or "OSCULATING").upper() != "OSCULATING":
        text, line, _ = block.fields["ORB_AVERAGING"]
        raise Flaw(f"the elements are averaged ({quoted(text)}); ask for osculating ones", line)
    return kind


def _rows(block: Block, section: Section) -> Rows:
    rows, (units, counts) = Rows(), _TYPES[_type(block)]
    for text, line, _ in block.data:
        time, *numbers = text.split()
        if len(numbers) not in counts:
            raise Flaw(f"expected a time and {counts[0]} numbers, found {quoted(text)}", line)
        section.has_acceleration |= len(numbers) == 9
        rows.add(time, numbers[: len(units)], line)
    if not rows:
        raise Flaw("the trajectory that starts here has no states", block.line)
    return rows


def _states(block: Block, rows: Rows, section: Section, model: Block | None) -> np.ndarray:
    kind, values = _type(block), rows.states
    if block.has("TRAJ_UNITS"):
        text, line, _ = block.fields["TRAJ_UNITS"]
        units, targets = text.strip("[]").split(","), _TYPES[kind][0]
        if len(units) < len(targets):
            raise Flaw(f"TRAJ_UNITS needs a unit for each of the {len(targets)} numbers", line)
        for n, target in enumerate(targets):
            unit = units[n].strip().replace("nd", "1") if target == "1" else units[n]
            values[:, n] = converted(values[:, n], unit, target, "TRAJ_UNITS", line)
    if section.has_acceleration:
        warn.unused("the accelerations in the file are not used")
    if not kind.startswith("KEPLERIAN"):
        return values
    if is_turning(frame := frame_named(section.fields["REF_FRAME"].text) or "GCRF"):
        raise Flaw(f"elements need a frame that does not rotate, and {frame} does", block.line)
    if model and model.has("GM"):
        mu = model.number("GM", "km**3/s**2")
    else:
        mu = gravity_of(section.center()).mu
        warn.assumed(f"the file gives no GM for its elements, so {mu} km3/s2 is assumed")
    if mu <= 0:
        raise Flaw("the elements need a positive GM in the PERT block", block.line)
    return states_from_elements(values, mu, rows.lines, kind == "KEPLERIANMEAN")


def _epoch(block: Block, key: str, metadata: Block, scale: str) -> epochs.Epoch | None:
    if not block.has(key):
        return None
    jd1, jd2 = _epochs([block.fields[key].text], [block.fields[key].line], metadata, scale)
    return float(jd1[0]), float(jd2[0])


def _epochs(
    texts: Sequence[str], lines: Sequence[int], metadata: Block, scale: str
) -> epochs.Epochs:
    """Dates, or seconds from EPOCH_TZERO. A block keeps to one of the two."""
    if ":" in texts[0]:
        return epochs.dates(texts, scale, lines)
    seconds = numerals.column(texts, "the time", lines, numerals.Marks())
    return epochs.after(metadata.epoch("EPOCH_TZERO", scale), seconds, lines)
