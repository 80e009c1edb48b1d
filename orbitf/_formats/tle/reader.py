"""Two-line element sets, with or without name lines, and with alpha-5 catalogue numbers."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from sgp4.api import WGS72, Satrec

from orbitf._errors import warn
from orbitf._formats.read import epochs
from orbitf._formats.read.content import Content
from orbitf._formats.read.mean_elements import Catalogue, ElementSet, check_ephemeris_type
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.text import lines_of, name_or_none
from orbitf._formats.tle import FORMAT
from orbitf._orbit.orbit import Orbit
from orbitf._state.tle import TLE, checksum, full_year

ELEMENT_LINE = re.compile(str(FORMAT.signature), re.IGNORECASE)

_ANGLE = r"[ \d]{3}\.\d{4}"
_NUMBER = r"[A-HJ-NP-Z]\d{4}|\d{5}| \d{4}|  \d{3}|   \d\d|    \d"
_POWER = r"[-+ 0][ \d]{5}[-+ \d][ \d]"
# Name, first and last column, and form of each field. Every column between them is blank.
_FIELDS = {
    "1": (
        ("catalogue number", 3, 7, _NUMBER),
        ("classification", 8, 8, "[A-Z ]"),
        ("designator", 10, 17, "[ -~]{8}"),
        ("epoch", 19, 32, r"\d\d(?:\d{3}| \d\d|  \d)\.\d{8}"),
        ("first derivative of the mean motion", 34, 43, r"[-+ \d]\.\d{8}"),
        ("second derivative of the mean motion", 45, 52, _POWER),
        ("drag term", 54, 61, _POWER),
        ("ephemeris type", 63, 63, r"[ \d]"),
        ("element set number", 65, 68, r"[ \d]{4}"),
    ),
    "2": (
        ("catalogue number", 3, 7, _NUMBER),
        ("inclination", 9, 16, _ANGLE),
        ("node", 18, 25, _ANGLE),
        ("eccentricity", 27, 33, r"[ \d]{6}\d"),
        ("argument of perigee", 35, 42, _ANGLE),
        ("mean anomaly", 44, 51, _ANGLE),
        ("mean motion", 53, 63, r"[ \d]\d\.\d{8}"),
        ("revolution number", 64, 68, r"[ \d]{5}"),
    ),
}
_COLLAPSED = {
    "1": re.compile(r"1 (\w?\d+)([A-Z]?) (?:(\S+) )?(\d{5}\.\d+) (\S+) (\S+) (\S+) (\d) (\d+)"),
    "2": re.compile(r"2 (\w?\d+) (\S+) (\S+) (\d{7}) (\S+) (\S+) (\d+\.\d{8}) ?(\d+)"),
}
_COLUMNS = {
    "1": "1 {:>5}{:1} {:8} {} {:>10} {:>8} {:>8} {} {:>5}",
    "2": "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
}
_TEST_SPAN = re.compile(r"( +-?\d+\.\d+){3}")

_Line = tuple[str, int]


def _layout(kind: str) -> re.Pattern[str]:
    pattern, column = kind, 1
    for _, first, last, form in _FIELDS[kind]:
        pattern += " " * (first - column - 1) + f"(?:{form})"
        column = last
    return re.compile(pattern, re.ASCII)


_LAYOUTS = {kind: _layout(kind) for kind in _FIELDS}


def read(content: Content, reading: Reading) -> list[Orbit]:
    catalogue = Catalogue()
    found, dates, unchecked = [], [], []
    for name, first, second in _sets(content.text, catalogue):
        try:
            lines = _in_columns(first, second)
            # The sets that verify SGP4 carry a time span, and some are edited past their checksum.
            edited = _TEST_SPAN.fullmatch(second[0], 69) is not None
            for line, number in lines:
                if cause := _checksum_fault(line):
                    if not edited:
                        raise Flaw(cause, number)
                    unchecked.append(str(number))
            satellite, date = _satellite(*lines), _epoch(*lines[0])
        except Flaw as flaw:
            catalogue.reject(flaw, name or first[0].split()[1][:5])
        else:
            found.append((satellite, name, first[1]))
            dates.append(date)
    if found:
        jd1, jd2 = epochs.dates(dates, "UTC", [line for _, _, line in found])
        instants = zip(jd1.tolist(), jd2.tolist(), strict=True)
        for (satellite, name, number), tt in zip(found, instants, strict=True):
            tle = TLE.from_satrec(satellite, tt)
            catalogue.sets.append(ElementSet(satellite, tle, name, str(tle.number), number))
    orbits = catalogue.orbits()
    if unchecked:
        warn.suspect(f"test sets are read in spite of a wrong checksum: line {listed(unchecked)}")
    return orbits


def _sets(text: str, catalogue: Catalogue) -> list[tuple[str | None, _Line, _Line]]:
    """Each pair of element lines, with the name on the line above it."""
    sets: list[tuple[str | None, _Line, _Line]] = []
    set_apart = False
    name: _Line | None = None
    first: _Line | None = None

    def reject_unpaired(line: _Line, cause: str) -> None:
        catalogue.reject(Flaw(cause, line[1]), name[0] if name else line[0].split()[1][:5])

    for number, line in enumerate(lines_of(text), 1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        match = ELEMENT_LINE.match(line)
        kind = match[1] if match else None
        if first and line.startswith(("2 ", "2\t")):
            if name and not sets:
                set_apart = first[1] > name[1] + 1 and number == first[1] + 1
            sets.append((name_or_none(name[0]) if name else None, first, (line, number)))
            name = first = None
            continue
        if first:
            reject_unpaired(first, "this first line of a TLE has no second line")
            name = first = None
        if kind == "1" or (kind is None and line.startswith("1 ") and len(line) > 60):
            first = (line, number)
        elif kind == "2":
            reject_unpaired((line, number), "this second line of a TLE has no first line")
            name = None
        else:
            name = (line.removeprefix("0 "), number)
    if first:
        reject_unpaired(first, "this first line of a TLE has no second line")
    elif name and sets and sets[-1][0]:
        catalogue.reject(Flaw(f"no elements follow {quoted(name[0])}", name[1]), None)
    if set_apart and len(sets) > 1 and not any(name for name, _, _ in sets[1:]):
        sets[0] = (None, *sets[0][1:])  # it was the file's title
    return sets


def _in_columns(first: _Line, second: _Line) -> list[_Line]:
    """Both lines, checked field by field, since SGP4's own parser takes anything."""
    # Web pages and e-mail collapse runs of spaces. Where some remain, a digit has been lost.
    collapsed = "  " not in first[0] + second[0] or "\t" in first[0] + second[0]
    lines = []
    for line, number in (first, second):
        kind, line = line[0], line.upper()
        if collapsed and (fields := _COLLAPSED[kind].fullmatch(" ".join(line.split()))):
            line = line if _LAYOUTS[kind].match(line) else _COLUMNS[kind].format(*fields.groups(""))
        if not _LAYOUTS[kind].match(line.ljust(68)) or line[69:70].strip():
            raise Flaw(_layout_fault(line), number)
        lines.append((line[:69].ljust(69), number))
    return lines


def _layout_fault(line: str) -> str:
    for name, first, last, form in _FIELDS[line[0]]:
        field = line.ljust(68)[first - 1 : last]
        if not re.fullmatch(form, field, re.ASCII):
            if len(line) < last:
                return f"the TLE line ends in column {len(line)} of 69"
            return f"columns {first} to {last} of the TLE should hold the {name}, not {field!r}"
    return f"the TLE line does not keep to its 69 columns: {quoted(line)}"


def _checksum_fault(line: str) -> str | None:
    total = checksum(line)
    if line[68] in (" ", total):
        return None
    return f"the TLE checksum is {line[68]!r} and the line sums to {total}: it is damaged or edited"


def _satellite(first: _Line, second: _Line) -> Satrec:
    numbers = [line[2:7].lstrip(" 0") for line, _ in (first, second)]
    if numbers[0] != numbers[1]:
        raise Flaw(f"the two lines are of the objects {numbers[0]} and {numbers[1]}", second[1])
    check_ephemeris_type(int(first[0][62].strip() or 0), first[1])
    try:
        return Satrec.twoline2rv(first[0], second[0], WGS72)
    except ValueError as error:
        raise Flaw(f"SGP4 cannot parse the TLE: {quoted(str(error))}", first[1]) from None


def _epoch(line: str, number: int) -> str:
    """The epoch, exactly: its last digit is 864 µs."""
    day, fraction = int(line[20:23]), int(line[24:32])
    if day > 366:
        raise Flaw(f"the TLE's epoch is on day {day} of the year", number)
    start = datetime(full_year(line[18:20]), 1, 1)
    return (start + timedelta(day - 1, microseconds=864 * fraction)).isoformat("T", "microseconds")
