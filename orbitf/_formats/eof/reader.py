"""Earth Explorer orbit files: a list of orbit state vectors (OSV) in XML."""

from __future__ import annotations

from collections import Counter

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field, Record
from orbitf._formats.read import epochs
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.syntax.xml_elements import xml_elements
from orbitf._formats.read.tracks import Rows, Track, segments_of
from orbitf._orbit.sampled import SampledEphemeris

_FRAMES = {
    "EARTH_FIXED": ("EARTH", "ITRF"),
    "GEO_MEAN_2000": ("EARTH", "EME2000"),
    "MEAN_DATE": ("EARTH", "MOD"),
    "TRUE_DATE": ("EARTH", "TOD"),
    "HEL_MEAN_2000": ("SUN", "EME2000"),
    "BAR_MEAN_2000": ("SOLAR SYSTEM BARYCENTER", "EME2000"),
}
_COMPONENTS = {"X": "m", "Y": "m", "Z": "m", "VX": "m/s", "VY": "m/s", "VZ": "m/s"}
_CLOCKS = ("UTC", "TAI", "UT1")
_HEADER_TAGS = ("MISSION", "FILE_TYPE", "REF_FRAME", "TIME_REFERENCE")


def read(content: Content, reading: Reading) -> Contents:
    header, state = Record("Earth Explorer header", 1), Record("OSV", 1)
    rows, tai, qualities = Rows(), [], Counter[str]()
    for tag, text, attributes, line in xml_elements(content.text):
        if tag in _HEADER_TAGS:
            header.put(tag, Field(text, line))
        elif tag in _COMPONENTS or tag in _CLOCKS:
            state.put(tag, Field(text.rpartition("=")[2], line, attributes.get("unit", "")))
        elif tag == "QUALITY" and text.strip("0") and text.upper() != "NOMINAL":
            qualities[text] += 1
        elif tag == "OSV":
            state.line = line
            values = [repr(state.number(key, unit) / 1000) for key, unit in _COMPONENTS.items()]
            rows.add(state.need(_scale(header)).text, values, line)
            tai.append(state.text("TAI") or "")
            state = Record("OSV", line)
        elif tag == "LIST_OF_OSVS" and attributes.get("count", "").lstrip("+0") not in (
            "",
            str(len(tai)),
        ):
            warn.suspect(
                f"the file announces {quoted(attributes['count'])} states and holds {len(tai):,}"
            )
    if not rows:
        kind = quoted(header.text("FILE_TYPE") or "unknown")
        raise Flaw(f"this file, of type {kind}, lists no OSV; give an orbit file, as AUX_POEORB is")
    if qualities:
        flags = [f"{count:,} as {quoted(flag)}" for flag, count in qualities.items()]
        warn.suspect(f"the file marks the quality of some states, which are kept: {listed(flags)}")
    scale, (center, frame) = _scale(header), _center_and_frame(header)
    tt = epochs.dates(rows.times, scale, rows.lines)
    if scale == "UTC" and all(tai):
        apart = np.abs(epochs.elapsed(tt, epochs.dates(tai, "TAI", rows.lines))).max()
        if apart > 1e-3:
            warn.suspect(f"the TAI and UTC epochs are up to {apart:g} s apart; UTC is used")
    segments, backwards = segments_of(tt, rows.states, rows.lines, frame)
    ephemeris = SampledEphemeris(header.text("MISSION"), None, center, frame, scale, segments)
    return [Track(ephemeris, backwards)]


def _scale(header: Record) -> str:
    """Each state is dated in all three scales, so the choice only sets how dates are shown."""
    named = (header.text("TIME_REFERENCE") or "").upper()
    return named if named in _CLOCKS else "UTC"


def _center_and_frame(header: Record) -> tuple[str, str]:
    if not header.has("REF_FRAME"):
        warn.assumed("the file names no Ref_Frame: EARTH_FIXED (ITRF) is assumed")
    text, line, _ = (
        header.fields["REF_FRAME"] if header.has("REF_FRAME") else ("EARTH_FIXED", 1, "")
    )
    if text.upper() not in _FRAMES:
        raise Flaw(f"the frame {quoted(text)} is not supported; {', '.join(_FRAMES)} are", line)
    return _FRAMES[text.upper()]
