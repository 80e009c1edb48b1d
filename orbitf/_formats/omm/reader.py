"""The CCSDS Orbit Mean-Elements Message, also as the JSON and CSV of CelesTrak and Space-Track."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field, Section
from orbitf._formats.read import epochs
from orbitf._formats.read.axes import center_named, frame_named
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.mean_elements import Catalogue, ElementSet, check_ephemeris_type
from orbitf._formats.read.numerals import Marks
from orbitf._formats.read.numerals import number as number_in
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.syntax.json_objects import is_json, json_objects
from orbitf._formats.table import column_names as names
from orbitf._formats.table.delimited import Table, find_table
from orbitf._orbit.orbit import Orbit
from orbitf._state.tle import DAY_ZERO, TLE
from orbitf._time import timescales

_SGP4_NAMES = ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE")
_DRAG_TERMS = ("BSTAR", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT")
_LARGEST_DRAG_TERM = 1e9  # the most that the columns of a TLE hold
_UNIT_IN_NAME = re.compile(r"(.*?)[(\[]([^(\[]*)[)\]]")


def read(content: Content, reading: Reading) -> Contents | None:
    """JSON, or a table of mean elements. One that also has positions is a table of states."""
    if is_json(content):
        return _json_orbits(content.text)
    table = find_table(content.text, lambda cells: is_header(cells) or names.is_header(cells))
    if table is None or not is_header(table.header):
        return None
    if "x" in names.columns_of(table.header, [""] * len(table.header), 0):
        return None
    return read_sections(table_sections(table))


def read_sections(sections: Iterable[Section], reading: Reading | None = None) -> list[Orbit]:
    catalogue = Catalogue()
    by_scale: dict[str, list[Section]] = {}
    for section in sections:
        try:
            _check_theory(section)
            section.need("EPOCH")
            scale = section.scale() if section.has("TIME_SYSTEM") else "UTC"
            by_scale.setdefault(scale, []).append(section)
            section.note_unused()
        except Flaw as flaw:
            catalogue.reject(flaw, section.text("OBJECT_NAME"))
    for scale, group in by_scale.items():
        for section, tt, days in _dated(group, scale, catalogue):
            try:
                catalogue.sets.append(_element_set(section, tt, days))
            except Flaw as flaw:
                catalogue.reject(flaw, section.text("OBJECT_NAME"))
    catalogue.sets.sort(key=lambda elements: elements.line)
    return catalogue.orbits()


def is_header(cells: list[str]) -> bool:
    return {"MEAN_MOTION", "ECCENTRICITY"} <= {_keyword(cell)[0] for cell in cells}


def table_sections(table: Table) -> Iterator[Section]:
    columns = [_keyword(cell) for cell in table.header]
    for cells, lines in table.chunks:
        marks = Marks.of(chain.from_iterable(cells), table.delimiter)
        for line, *row in zip(lines, *cells, strict=True):
            section = Section("OMM", line, marks=marks)
            for (key, unit), given, cell in zip(columns, table.units, row, strict=True):
                if key and cell.strip():
                    section.put(key, Field(cell.strip(), line, unit or given))
            yield section


def _json_orbits(text: str) -> list[Orbit]:
    objects = json_objects(text)
    if (first := next(objects, None)) is None:
        raise Flaw("the JSON list is empty")
    reply, line = first
    if "signature" in reply or "error" in reply:
        answer = str(reply.get("error") or reply.get("result"))
        raise Flaw(f"this is a service's reply without orbit data: {quoted(answer)}")
    if not {"MEAN_MOTION", "EPOCH"} & set(json_section(reply, line).fields):
        raise Flaw("the JSON has no OMM keywords, such as EPOCH and MEAN_MOTION", line)
    return read_sections(json_section(*pair) for pair in chain([first], objects))


def json_section(value: dict[str, Any], line: int) -> Section:
    section = Section("OMM", line)
    for name, item in value.items():
        if isinstance(item, str):
            key, unit = _keyword(name)
            section.put(key, Field(item.strip(), line, unit))
    return section


def _keyword(name: str) -> tuple[str, str]:
    """The keyword and the unit in a column's name."""
    name, unit = name.strip(), ""
    if name.endswith((")", "]")) and (match := _UNIT_IN_NAME.fullmatch(name)):
        name, unit = match.groups()
    return "_".join(name.upper().split()), unit


def _check_theory(section: Section) -> None:
    """Refuse what SGP4 would misread. JSON and CSV leave these keywords out."""
    for key, understood, expected in (
        ("MEAN_ELEMENT_THEORY", lambda text: text.upper() in _SGP4_NAMES, "SGP4"),
        ("CENTER_NAME", lambda text: center_named(text) == "EARTH", "EARTH"),
        ("REF_FRAME", lambda text: frame_named(text) == "TEME", "TEME"),
    ):
        if section.has(key) and not understood(section.fields[key].text):
            text, line, _ = section.fields[key]
            raise Flaw(
                f"{key} is {quoted(text)}; only SGP4 elements are supported, with {expected}", line
            )
    if section.has("EPHEMERIS_TYPE") and section.fields["EPHEMERIS_TYPE"].text[0].isdigit():
        check_ephemeris_type(
            section.number("EPHEMERIS_TYPE"), section.fields["EPHEMERIS_TYPE"].line
        )


def _dated(
    sections: list[Section], scale: str, catalogue: Catalogue
) -> list[tuple[Section, epochs.Epoch, float]]:
    """Each section with its epoch, in TT and in SGP4's days of UTC. Halving isolates bad dates."""
    fields = [section.fields["EPOCH"] for section in sections]
    try:
        tt = epochs.dates([f.text for f in fields], scale, [f.line for f in fields])
    except Flaw as flaw:
        if len(sections) == 1:
            catalogue.reject(flaw, sections[0].text("OBJECT_NAME"))
            return []
        half = len(sections) // 2
        return _dated(sections[:half], scale, catalogue) + _dated(sections[half:], scale, catalogue)
    utc = timescales.time_of(tt, "UTC")
    days = (utc.jd1 - DAY_ZERO) + utc.jd2
    pairs = zip(tt[0].tolist(), tt[1].tolist(), strict=True)
    return list(zip(sections, pairs, days.tolist(), strict=True))


def _element_set(section: Section, tt: epochs.Epoch, days: float) -> ElementSet:
    if section.has("REF_FRAME_EPOCH"):
        scale = section.scale() if section.has("TIME_SYSTEM") else "UTC"
        if abs(epochs.elapsed(tt, section.epoch("REF_FRAME_EPOCH", scale))) > 1:
            line = section.fields["REF_FRAME_EPOCH"].line
            raise Flaw("SGP4 elements are in TEME of their EPOCH, not of REF_FRAME_EPOCH", line)
    rate = section.number("MEAN_MOTION", "rev/day")
    eccentricity = section.number("ECCENTRICITY")
    inclination, node, perigee, anomaly = (
        section.number(key, "deg")
        for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
    )
    for key, allowed, rule in (
        ("MEAN_MOTION", rate > 0, "positive"),
        ("ECCENTRICITY", 0 <= eccentricity < 1, "from 0 to below 1"),
        ("INCLINATION", 0 <= inclination <= 180, "from 0 to 180 deg"),
    ):
        if not allowed:
            raise Flaw(f"{key} must be {rule}", section.fields[key].line)
    bstar, first, second = (_drag_term(section, key) for key in _DRAG_TERMS)
    identifier = _identifier(section)
    number = int(identifier) if identifier and re.fullmatch("[0-9]{1,9}", identifier) else None
    tle = TLE(
        tt, days, rate, eccentricity, inclination, node, perigee, anomaly, bstar, first, second,
        number, section.text("OBJECT_ID"), section.text("CLASSIFICATION_TYPE") or "U",
        _count(section, "ELEMENT_SET_NO", 999), _count(section, "REV_AT_EPOCH", 0),
        _count(section, "EPHEMERIS_TYPE", 0),
    )  # fmt: skip
    name = section.text("OBJECT_NAME")
    return ElementSet(tle.satrec(), tle, name, identifier, section.line, section.spacecraft())


def _count(section: Section, key: str, default: int) -> int:
    """A number that only labels the set, so that a fault in it does not spoil the elements."""
    if (text := section.text(key)) is None:
        return default
    if (digits := _whole(text)).isascii() and digits.isdecimal() and len(digits) < 10:
        return int(digits)
    if text.upper() not in _SGP4_NAMES:
        warn.unused(f"{key} is no whole number, and is not kept")
    return default


def _drag_term(section: Section, key: str) -> float:
    """Each has one unit in the standard, which files spell in many ways."""
    if not section.has(key):
        return 0.0
    text, line, _ = section.fields[key]
    value = number_in(re.split(r"[ \[]", text)[0], key, line, section.marks)
    if not abs(value) < _LARGEST_DRAG_TERM:
        raise Flaw(f"{key} is too large", line)
    return value


def _identifier(section: Section) -> str | None:
    """The catalogue number, as for a TLE, or else the designator."""
    text = section.text("NORAD_CAT_ID")
    return section.text("OBJECT_ID") if text is None else _whole(text)


def _whole(text: str) -> str:
    """The digits of a whole number, however a spreadsheet wrote it. Other text stays."""
    digits = re.fullmatch(r"0{0,9}(\d{1,12})(?:[.,]0{1,2})?|([1-9]\d{0,2}(?:[,. ]\d{3})+)", text)
    return re.sub(r"\D", "", digits[1] or digits[2]) if digits else text
