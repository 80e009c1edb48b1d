"""STK's text reports of positions and velocities, classical elements or geodetic coordinates."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from orbitf._constants import EGM2008_MU
from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import lines_of, note_cut_number
from orbitf._formats.table.column_names import is_header
from orbitf._formats.table.delimited import Conventions, Table, table_under
from orbitf._formats.table.reader import read_contents

_RULE = re.compile(r"-{4,}(?:[ \t]+-+)+")
_TITLE = re.compile(r"(?:[A-Za-z]+)-([^:]{1,200}):\s(.*)")
_NOT_STATES = re.compile(
    r"(?<!\w)(B1950|RIC|NTC|VVLH|LVLH|Relative|Ecliptic|Alignment\w*|\w*Of ?Epoch"
    r"|Brouwer\S*|Kozai\S*|TLE|Mean (?:Orbit )?Elem\w*)(?!\w)",
    re.IGNORECASE,
)
_OTHER_BODY = re.compile(r"\b(Sun|Mercury|Venus|Moon|Mars|Jupiter|Saturn)\b", re.IGNORECASE)


def read(content: Content, reading: Reading) -> Contents:
    """A report repeats its title and its header for each object."""
    note_cut_number(content.text)
    lines = [(line.strip(), n) for n, line in enumerate(lines_of(content.text), 1) if line.strip()]
    rules = [n for n, (line, _) in enumerate(lines) if n and _RULE.fullmatch(line)]
    tables = list(_tables(lines, rules))
    if not tables:
        raise Flaw(
            "this STK report has no states; use a style such as J2000 Position Velocity or "
            "Classical Orbit Elements"
        )
    return [item for table in tables for item in read_contents(table, reading)]


def _tables(lines: list[tuple[str, int]], rules: list[int]) -> Iterator[Table]:
    title, above = ("", 1), 0
    for rule, next_rule in pairwise([*rules, len(lines) + 1]):
        titles = [pair for pair in lines[above : rule - 1] if _TITLE.fullmatch(pair[0])]
        title, (names, number) = titles[-1] if titles else title, lines[rule - 1]
        body = lines[rule + 1 : next_rule - 1]
        # Statistics or the next title follow the last row.
        rows = max((n + 1 for n, (line, _) in enumerate(body) if _is_row(line)), default=0)
        above = rule + 1 + rows
        header = re.split(r"\s{2,}|\t|(?<=\)) ", names)
        if not is_header(header):
            warn.unused(f"the section under line {number} has no states, and is not used")
            continue
        # Blank lines go back in, so that every row keeps its number.
        by_number = {n: line for line, n in body[:rows]}
        texts = (by_number.get(n, "") for n in range(number + 1, max(by_number, default=0) + 1))
        table = table_under(header, number, "\n".join(texts), 0, " ")
        table.meta, table.conventions = _labels(*title), Conventions(earth_mu=EGM2008_MU)
        yield table


def _is_row(line: str) -> bool:
    return line[0] in "-0123456789" and len(line.split()) > 4 - (":" not in line)


def _labels(title: str, line: int) -> dict[str, Field]:
    """The object and the frame in a title like "Satellite-Demo:  J2000 Position & Velocity"."""
    parts = _TITLE.fullmatch(title)
    if parts is None:
        return {}
    if other := _NOT_STATES.search(parts[2]):
        raise Flaw(
            f"a report of the kind {quoted(other[1])} gives no osculating states in a frame that "
            "is known here; use J2000 or ICRF Position Velocity",
            line,
        )
    body = _OTHER_BODY.search(parts[2])
    words = re.sub(r"(?i) of date", "OfDate", parts[2]).split()
    frames = ["ICRF" if w.lower() == "inertial" and not body else frame_named(w) for w in words]
    labels = {
        "object": parts[1],
        "frame": next(filter(None, frames), ""),
        "center": body and body[1],
    }
    return {key: Field(text, line) for key, text in labels.items() if text}
