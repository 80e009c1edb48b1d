"""The segments of a TDM, from either syntax, as keywords and observations."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from orbitf._formats.ccsds.kvn import COMMENT, KEYWORD, VERSION_LINE
from orbitf._formats.ccsds.section import Field, Record, check_version
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.xml_elements import xml_elements
from orbitf._formats.read.text import lines_of
from orbitf._formats.tracking.series import check_size

_OWN_COMMENT = re.compile(r"ORBITF (\w+) = (.+)")
_NEXT_MARKER = {
    "HEADER": "META_START",
    "META_START": "META_STOP",
    "META_STOP": "DATA_START",
    "DATA_START": "DATA_STOP",
    "DATA_STOP": "META_START",
}


@dataclass
class Segment(Record):
    """``data`` has the epochs and the values of each keyword, and ``own`` our own comments."""

    data: dict[str, list[tuple[str, Field]]] = field(default_factory=dict)
    own: dict[str, Field] = field(default_factory=dict)

    def comment(self, text: str, line: int) -> None:
        if match := _OWN_COMMENT.fullmatch(text.strip()):
            self.own[match[1]] = Field(match[2], line)

    def observe(self, key: str, epoch: str, value: Field) -> None:
        self.data.setdefault(key, []).append((epoch, value))


def from_kvn(text: str) -> list[Segment]:
    segments: list[Segment] = []
    marker, opened, count = "", 0, 0
    for number, line in enumerate(map(str.strip, lines_of(text)), 1):
        if (version := VERSION_LINE.match(line)) and marker in ("", "HEADER", "DATA_STOP"):
            marker = "HEADER" if version[1].upper() == "TDM" else ""
            check_version("TDM", version[2], number)
        elif not line or not marker:
            continue
        elif comment := COMMENT.match(line):
            if marker == "META_START":
                segments[-1].comment(line[comment.end() :], number)
        elif line.upper() == _NEXT_MARKER[marker]:
            marker, opened = line.upper(), number
            segments += [Segment("segment", number)] if marker == "META_START" else []
        elif not (keyword := KEYWORD.fullmatch(line)) or marker.endswith("STOP"):
            raise Flaw(f"expected {_NEXT_MARKER[marker]}, found {quoted(line)}", number)
        elif marker == "META_START":
            segments[-1].put(keyword[1].upper(), Field(keyword[2].strip(), number))
        elif marker == "DATA_START":
            rest, _, unit = keyword[2].rstrip("] ").partition("[")
            if len(words := rest.split()) < 2:
                raise Flaw(f"expected an epoch and a value, found {quoted(keyword[2])}", number)
            value = Field(words[-1], number, unit)
            segments[-1].observe(keyword[1].upper(), " ".join(words[:-1]), value)
            check_size(count := count + 1, number)
    if marker not in ("", "HEADER", "DATA_STOP"):
        cause = f"this {marker} has no {_NEXT_MARKER[marker]}; the file may be cut short"
        raise Flaw(cause, opened)
    return segments


def from_xml(text: str) -> list[Segment]:
    segments: list[Segment] = []
    segment, in_data, count = Segment("segment", 0), False, 0
    leaves: list[tuple[str, Field]] = []
    for tag, content, attributes, line in xml_elements(text):
        if tag in ("HEADER", "SEGMENT"):
            segment.line = line
            segments += [segment] if segment.data else []
            segment, in_data, leaves = Segment("segment", line), False, []
        elif tag == "TDM":
            check_version("TDM", attributes.get("version", "2.0"), line)
        elif tag == "METADATA":
            in_data = True
        elif tag == "COMMENT":
            segment.comment(content, line)
        elif tag == "OBSERVATION":
            dates = [value.text for key, value in leaves if key == "EPOCH"]
            if len(dates) != 1 or len(leaves) < 2:
                raise Flaw("an observation needs one EPOCH and a value", line)
            for key, value in leaves:
                if key != "EPOCH":
                    segment.observe(key, dates[0], value)
            leaves.clear()
            check_size(count := count + 1, line)
        elif in_data:
            leaves.append((tag, Field(content, line, attributes.get("units", ""))))
        elif content:
            segment.put(tag, Field(content, line, attributes.get("units", "")))
    return segments
