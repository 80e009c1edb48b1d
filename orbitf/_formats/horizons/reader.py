"""Tables of vectors or elements from JPL Horizons: labelled, unlabelled or CSV."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field, Record
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import axes_named, center_named, from_ecliptic
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.elements import states_from_elements
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.syntax.json_objects import is_json, json_objects
from orbitf._formats.read.text import lines_of, name_or_none
from orbitf._formats.read.tracks import Rows, Track, segments_of
from orbitf._formats.read.units import converted
from orbitf._orbit.sampled import SampledEphemeris

TABLE_START = re.compile(r"^[ \t]*\$\$SOE\b", re.MULTILINE | re.IGNORECASE)

_SETTING = re.compile(r"([A-Za-z][A-Za-z -]{1,20}):(.*)")
_BODY = re.compile(r"(.*)\(([^()]*)\)")
_TIME_COLUMN = re.compile(r"JD(TDB|CT|TT|UT)\b", re.IGNORECASE)
_RECORD_START = re.compile(r"(\d+\.\d+) *[=,] *((?:A\.D|B\.C)\. *\S+ +[\d:.]+)", re.IGNORECASE)
_LABEL = re.compile(r"\b[A-Z_]+ ?[=:]", re.IGNORECASE)
_SCALES = {"TDB": "TDB", "CT": "TDB", "TT": "TT", "UT": "UTC"}
_STATE_COLUMNS = ("X", "Y", "Z", "VX", "VY", "VZ")
# Eccentricity, periapsis, inclination, node, argument and true anomaly, by place in a record
_ELEMENT_COLUMNS = {"EC": 0, "QR": 1, "IN": 2, "OM": 3, "W": 4, "TA": 8}
_VALUES_IN_ELEMENT_RECORD = 12

_Line = tuple[str, int]


def read(content: Content, reading: Reading) -> Contents | None:
    """The text of a reply, which the API wraps in JSON."""
    text = content.text
    if is_json(content):
        reply, _ = next(json_objects(text), ({}, 1))
        text = str(reply.get("result"))
    if not TABLE_START.search(text):
        return None
    reading.place = "result line" if is_json(content) else "line"
    return _tracks(text)


def _tracks(text: str) -> list[Track]:
    """One track for each table, since a batch reply holds several."""
    tracks = []
    header, columns = Record("Horizons header", 1), ""
    table: list[_Line] | None = None
    for number, line in enumerate(lines_of(text), 1):
        line = line.strip()
        if table is not None:
            if line.upper().startswith("$$EOE"):
                tracks.append(_track(header, columns, table, number))
                header, columns, table = Record("Horizons header", number + 1), "", None
            elif line:
                table.append((line, number))
        elif TABLE_START.match(line):
            table = []
        elif _TIME_COLUMN.match(line):
            columns = line
        elif setting := _SETTING.match(line):
            key = " ".join(setting[1].lower().split()).replace("systm", "system")
            if key == "target body name":  # what came before is the last table's footer
                header.fields.clear()
            header.fields[key] = Field(setting[2].partition("{")[0].strip(), number)
    if table is not None:
        raise Flaw("the Horizons table has no $$EOE: the file is cut short", number)
    return tracks


def _track(header: Record, columns: str, table: list[_Line], end: int) -> Track:
    _check_kind(header, columns)
    center = _center(header)
    scale = _SCALES[_TIME_COLUMN.findall(columns)[0].upper()]
    if not table:
        raise Flaw("the Horizons table has no rows", end)
    rows, julian = Rows(), []
    elements = "ELEMENTS" in (header.text("output type") or "").upper()
    if "," in columns:
        records = _csv_records(columns, table, _ELEMENT_COLUMNS if elements else _STATE_COLUMNS)
    else:
        records = _element_records(table) if elements else _text_records(header, table)
    for (line, number), components in records:
        start = _RECORD_START.match(line)
        if start is None:
            raise Flaw(f"expected a Julian date and a calendar date, found {quoted(line)}", number)
        julian.append(start[1])
        rows.add(start[2][4:].strip(), components, number)
    tt = _epochs(rows, julian, scale)
    states = _from_elements(header, rows) if elements else _in_km(header, rows.states)
    frame, states = _equatorial(header, center, states)
    order = np.argsort(epochs.elapsed(epochs.J2000, tt), kind="stable")  # a list may be unsorted
    lines = np.array(rows.lines)[order]
    segments, _ = segments_of((tt[0][order], tt[1][order]), states[order], lines, frame)
    name, object_id = _body(header.text("target body name") or "")
    return Track(SampledEphemeris(name, object_id, center, frame, scale, segments))


def _check_kind(header: Record, columns: str) -> None:
    kind = (header.text("output type") or "").upper()
    if not columns and not header.has("target body name"):
        raise Flaw("the Horizons header, which gives centre, frame and units, is missing")
    if not columns:
        raise Flaw(
            "this Horizons table holds observer quantities; ask for a vector table "
            "(EPHEM_TYPE=VECTORS)"
        )
    if kind and "GEOMETRIC" not in kind:
        raise Flaw(
            "the vectors are corrected for light time, so they are not states; "
            "ask for geometric ones (VEC_CORR=NONE)",
            header.fields["output type"].line,
        )
    layout = header.text("output format") or "2"
    if layout.lstrip("0").startswith(("5", "6")):
        raise Flaw(
            "the table has no positions; ask for states (VEC_TABLE=2)",
            header.fields["output format"].line,
        )
    if "uncertain" in layout.lower() or "X_S" in columns.upper():
        warn.unused("the uncertainties in the file are not used")


def _body(text: str) -> tuple[str | None, str | None]:
    """Name and identifier from "Moon (301)"."""
    body = _BODY.fullmatch(text)
    name, identifier = body.groups() if body else (text, None)
    return name_or_none(name), name_or_none(identifier)


def _center(header: Record) -> str:
    site = header.text("center-site name") or "BODY CENTER"
    if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise Flaw(
            f"the vectors start at the site {quoted(site)}, not at a body's centre; "
            "ask for a centre such as 500@399",
            header.fields["center-site name"].line,
        )
    text = header.need("center body name").text
    return center_named(_body(text)[0] or text)


def _csv_records(
    columns: str, table: list[_Line], needed: Iterable[str]
) -> Iterator[tuple[_Line, list[str]]]:
    names = [name.strip().upper() for name in columns.rstrip(", ").split(",")]
    wanted = [names.index(name) for name in needed if name in names]
    if len(wanted) != 6 and [names[column] for column in wanted] != ["X", "Y", "Z"]:
        raise Flaw("the table has no positions; ask for states (VEC_TABLE=2)", table[0][1])
    for line, number in table:
        cells = line.rstrip(", ").split(",")
        if len(cells) != len(names):
            raise Flaw(f"the row has {len(cells)} values, and the header {len(names)}", number)
        yield (line, number), [cells[column] for column in wanted]


def _text_records(header: Record, table: list[_Line]) -> Iterator[tuple[_Line, list[str]]]:
    """A record is a line of dates, then position, then velocity unless the format is 1 or 4."""
    layout = header.need("output format").text.lstrip("0")
    vectors = 1 if layout.startswith(("1", "4")) else 2
    records = list(_records(table))
    longest = max(len(words) for _, words in records)
    for start, words in records:
        # With uncertainties, a line may hold the whole state, and the sigmas follow it.
        state = words[0] if words and len(words[0]) == 6 else [*chain(*words[:vectors])]
        if len(state) != 3 * vectors or len(words) < longest:
            raise Flaw(f"the record lacks a line, or one of its {3 * vectors} components", start[1])
        yield start, state


def _element_records(table: list[_Line]) -> Iterator[tuple[_Line, list[str]]]:
    for start, words in _records(table):
        if len(values := [*chain(*words)]) != _VALUES_IN_ELEMENT_RECORD:
            raise Flaw(
                f"a record of osculating elements has 12 values, not {len(values)}", start[1]
            )
        yield start, [values[place] for place in _ELEMENT_COLUMNS.values()]


def _records(table: list[_Line]) -> Iterator[tuple[_Line, list[list[str]]]]:
    """Each line of dates, with the numbers of each line under it."""
    starts = [0, *(n for n, (line, _) in enumerate(table) if n and _RECORD_START.match(line))]
    for start, stop in pairwise([*starts, len(table)]):
        yield table[start], [_LABEL.sub(" ", line).split() for line, _ in table[start + 1 : stop]]


def _from_elements(header: Record, rows: Rows) -> np.ndarray:
    mu = header.number("keplerian gm", "km**3/s**2")
    if mu <= 0:
        raise Flaw("the Keplerian GM must be positive", header.fields["keplerian gm"].line)
    text, line, _ = header.need("output units")
    ecc, periapsis, *angles = rows.states.T
    periapsis = converted(periapsis, text.partition("-")[0], "km", "QR", line)
    ecc[ecc == 1] = np.nextafter(1, 2)  # a parabola has no semi-major axis
    elements = np.column_stack([periapsis / (1 - ecc), ecc, *angles])
    return states_from_elements(elements, mu, rows.lines)


def _epochs(rows: Rows, julian: list[str], scale: str) -> epochs.Epochs:
    """The calendar dates, which are exact for round times, held against the Julian dates."""
    days = np.array([numerals.number(t, "JD", n) for t, n in zip(julian, rows.lines, strict=True)])
    # Horizons' UT is UT1 before 1962, and its calendar Julian before 1582.
    first_day, year = (2437665.5, 1962) if scale == "UTC" else (2299238.5, 1583)
    if days.min() < first_day:
        if scale == "UTC":
            raise Flaw(f"UT before {year} is not supported; ask for TDB", rows.lines[days.argmin()])
        return epochs.julian_dates(julian, scale, rows.lines)
    tt = epochs.dates(rows.times, scale, rows.lines)
    # The two may differ by TT - UTC, and no more.
    apart = np.abs(epochs.elapsed((days, np.zeros_like(days)), tt)) > (120 if scale == "UTC" else 1)
    if apart.any():
        raise Flaw("the Julian date and the calendar date differ", rows.lines[apart.argmax()])
    return tt


def _in_km(header: Record, states: np.ndarray) -> np.ndarray:
    text, line, _ = header.need("output units")
    length, _, time = text.partition(",")[0].partition("-")
    r = converted(states[:, :3], length, "km", "the position", line)
    v = converted(states[:, 3:], f"{length}/{time}", "km/s", "the velocity", line)
    return np.hstack([r, v])


def _equatorial(header: Record, center: str, states: np.ndarray) -> tuple[str, np.ndarray]:
    """Older replies give the plane on a line of its own."""
    text, line, _ = header.need("reference frame")
    frame, plane = text.upper(), (header.text("coordinate system") or "").upper()
    if frame.startswith("ITRF") and not plane:
        return axes_named("ITRF", center, line).frame, states
    if frame in ("ICRF", "ICRF/J2000.0", "ECLIPTIC OF J2000.0"):
        if "ECLIPTIC" in frame or (plane.startswith("ECLIPTIC") and "DATE" not in plane):
            return "GCRF", from_ecliptic(states)
        if not plane or ("EQUATOR" in plane and "REFERENCE EPOCH" in plane):
            return "GCRF", states
    raise Flaw(
        f"the frame {quoted(f'{text} {plane}')} is not supported; ask for ICRF (REF_SYSTEM=ICRF) "
        "with the plane FRAME or ECLIPTIC",
        line,
    )
