"""CCSDS messages in keyword = value notation (CCSDS 502.0-B-3)."""

from __future__ import annotations

import re

from orbitf._formats.ccsds.section import KINDS, Field, Section, check_version
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.cells import PlainRows, lines_left

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=(.*)", re.IGNORECASE | re.MULTILINE)

COMMENT = re.compile(r"COMMENT(?![A-Z_])|#", re.IGNORECASE)
KEYWORD = re.compile(r"([A-Z][\w.-]*)\s*=(.*)", re.IGNORECASE)
_NUMBERS, _NUMBERS_WITH_ACCELERATION = 6, 9


def read_sections(text: str) -> list[Section]:
    """Every message of the text. Lines above the first are a title."""
    parser = _Parser()
    for number, line in lines_left(text, parser.take_plain_states):
        if line := line.strip():
            parser.take(line, number)
    parser.close()
    return parser.sections


class _Parser:
    """``block`` runs through TITLE and HEADER, then in an OEM through META, DATA and COVARIANCE."""

    def __init__(self) -> None:
        self.sections: list[Section] = []
        self.section = Section("", 0)
        self.block = "TITLE"
        self.block_line = 0

    def take_plain_states(self, text: str, above: int) -> PlainRows | None:
        if self.block != "DATA":
            return None
        rows = self.section.rows.add_plain(text, above, (_NUMBERS, _NUMBERS_WITH_ACCELERATION))
        if rows and len(rows.columns) > 1 + _NUMBERS:
            self.section.has_acceleration = True
        return rows

    def take(self, line: str, number: int) -> None:
        if self.block == "DATA" and line[0].isdigit():
            self._take_state(line, number)
        elif version := VERSION_LINE.match(line):
            self._start_message(version[1].upper(), version[2], number)
        elif self.block == "TITLE":
            return
        elif comment := COMMENT.match(line):
            self.section.put("COMMENT", Field(line[comment.end() :].strip(), number))
        elif line.upper() in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            self._take_marker(line.upper(), number)
        elif self.block == "COVARIANCE":
            self._take_covariance(line, number)
        elif (keyword := KEYWORD.fullmatch(line)) and self.block != "DATA":
            self.section.put(keyword[1].upper(), Field(keyword[2].strip(), number))
        else:
            expected = "a state or META_START" if self.block == "DATA" else "KEYWORD = value"
            if self.section.kind == "OEM" and line[0].isdigit():
                expected = "META_STOP" if self.block == "META" else "META_START"
            raise Flaw(f"expected {expected}, found {quoted(line)}", number)

    def _take_state(self, line: str, number: int) -> None:
        time, *numbers = line.split()
        if len(numbers) != _NUMBERS and numbers and ":" in numbers[0]:
            time = f"{time}T{numbers.pop(0)}"
        if len(numbers) not in (_NUMBERS, _NUMBERS_WITH_ACCELERATION):
            raise Flaw(
                f"a state is an epoch and 6 numbers (9 with accelerations), and this line has "
                f"{len(numbers)}: {quoted(line)}",
                number,
            )
        self.section.has_acceleration |= len(numbers) > _NUMBERS
        self.section.rows.add(time, numbers[:_NUMBERS], number)

    def _take_covariance(self, line: str, number: int) -> None:
        covariance = self.section.covariances[-1]
        if keyword := KEYWORD.fullmatch(line):
            if covariance.rows:
                covariance = self.section.new_covariance(number)
            covariance.put(keyword[1].upper(), Field(keyword[2].strip(), number))
        else:
            covariance.rows.append(Field(line, number))

    def close(self) -> None:
        if self.block in ("META", "COVARIANCE"):
            raise Flaw(f"this {self.block}_START has no {self.block}_STOP", self.block_line)

    def _start_message(self, kind: str, version: str, number: int) -> None:
        self.close()
        if kind not in KINDS:
            raise Flaw(f"a CCSDS {kind} is not supported; OPM, OEM, OMM and OCM are", number)
        check_version(kind, version, number)
        self.section = Section(kind, number)
        self.sections.append(self.section)
        self.block = "HEADER"

    def _take_marker(self, marker: str, number: int) -> None:
        block, _, edge = marker.partition("_")
        if self.section.kind != "OEM":  # some writers mark the metadata of an OPM too
            return
        if edge == "STOP":
            if block != self.block:
                raise Flaw(f"this {marker} has no {block}_START", number)
            self.block = "DATA"
            return
        self.close()
        if block == "META" and self.block != "HEADER":
            self.section = Section("OEM", number)
            self.sections.append(self.section)
        if block == "COVARIANCE":
            self.section.new_covariance(number + 1)
        self.block, self.block_line = block, number
