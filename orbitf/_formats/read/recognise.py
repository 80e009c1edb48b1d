"""Telling a file's format from its content, and handing it to the reader of that format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain

from orbitf._formats.ccsds import kvn, ndm_xml
from orbitf._formats.ccsds.section import Section
from orbitf._formats.horizons import reader as horizons
from orbitf._formats.oem import reader as oem
from orbitf._formats.omm import reader as omm
from orbitf._formats.opm import reader as opm
from orbitf._formats.parquet import reader as parquet
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import decode, note_cut_number
from orbitf._formats.read.tracks import Track
from orbitf._formats.sp3 import reader as sp3
from orbitf._formats.stk import reader as stk
from orbitf._formats.table import column_names as columns
from orbitf._formats.table import ecsv
from orbitf._formats.table import reader as state_table
from orbitf._formats.table.delimited import find_table
from orbitf._formats.tle import reader as tle
from orbitf._orbit.orbit import Orbit

Contents = Sequence[Orbit | Track]

_HEAD_CHARACTERS = 2**17
_FORMATS = "OPM, OEM, OMM, TLE, SP3, Horizons vectors, STK .e, and CSV, ECSV or Parquet of states"
_UNREADABLE = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x9d": "packed with Unix compress (.Z); unpack it with gzip -d",
    b"DAF/": "a SPICE kernel, which is not supported; convert it to an OEM",
    b"%PDF": "a PDF document",
}
_JSON = re.compile(r'\s*+(?://.*+\s*+)*+(?:\[\s*[{\]]|\{\s*["}])')
_XML = re.compile(r"\s*<[?!\w]")
_BARE_KEYWORDS = re.compile(r"^[ \t]*(META_START|(X_DOT|MEAN_MOTION)[ \t]*=)", re.MULTILINE)
_BARE_NUMBERS = re.compile(r"(?:[-+.\d][-+.:\dTZeE]*[,;\s]+){5}[-+.\d]")


def contents_of(data: bytes, reading: Reading) -> Contents:
    """The file's single states as orbits, and its ephemerides as tracks."""
    if data.startswith(parquet.MAGIC) and b"\0" in data[:4096]:
        reading.place = "row"
        return state_table.read_contents(parquet.table_of(data), reading)
    for magic, kind in _UNREADABLE.items():
        if data.startswith(magic):
            raise Flaw(f"the file is {kind}")
    text = decode(data, reading)
    head = text[:_HEAD_CHARACTERS]
    if _JSON.match(head):
        return _json_contents(text, reading)
    if horizons.TABLE_START.search(head):
        return horizons.read_tracks(text, reading)
    if _XML.match(head):
        return _ccsds_contents(ndm_xml.read_sections(text, reading), reading)
    if kvn.VERSION_LINE.search(head):
        note_cut_number(text, reading)
        return _ccsds_contents(kvn.read_sections(text), reading)
    if ecsv.FIRST_LINE.search(head):
        note_cut_number(text, reading)
        return state_table.read_contents(ecsv.table_of(text), reading)
    if sp3.FIRST_LINE.search(head):
        return sp3.read_tracks(text, reading)
    if stk.FIRST_LINE.search(head):
        return stk.read_tracks(text, reading)
    if table := find_table(text, lambda cells: omm.is_header(cells) or columns.is_header(cells)):
        if omm.is_header(table.header) and not _has_positions(table.header):
            return omm.orbits_of(omm.table_sections(table), reading)
        note_cut_number(text, reading)
        return state_table.read_contents(table, reading)
    if tle.ELEMENT_LINE.search(head):
        return tle.read_orbits(text, reading)
    raise _unknown(head)


def _has_positions(header: list[str]) -> bool:
    return "x" in columns.columns_of(header, [""] * len(header), 0)


def _ccsds_contents(sections: list[Section], reading: Reading) -> Contents:
    of_kind = {kind: [s for s in sections if s.kind == kind] for kind in ("OPM", "OMM", "OEM")}
    return [
        *(opm.orbit_of(section, reading) for section in of_kind["OPM"]),
        *(omm.orbits_of(of_kind["OMM"], reading) if of_kind["OMM"] else ()),
        *oem.tracks_of(of_kind["OEM"], reading),
    ]


def _json_contents(text: str, reading: Reading) -> Contents:
    objects = omm.json_objects(text)
    if (first := next(objects, None)) is None:
        raise Flaw("the JSON list is empty")
    reply, line = first
    if isinstance(result := reply.get("result"), str) and horizons.TABLE_START.search(result):
        reading.place = "result line"
        return horizons.read_tracks(result, reading)
    if "signature" in reply or "error" in reply:
        answer = str(reply.get("error") or reply.get("result"))
        raise Flaw(f"this is a service's reply without orbit data: {quoted(answer)}")
    if not {"MEAN_MOTION", "EPOCH"} & set(omm.json_section(reply, line).fields):
        raise Flaw("the JSON has no OMM keywords, such as EPOCH and MEAN_MOTION", line)
    return omm.orbits_of((omm.json_section(*pair) for pair in chain([first], objects)), reading)


def _unknown(head: str) -> Flaw:
    start = head.strip().partition("\n")[0]
    if not start:
        return Flaw("the file is empty")
    if "\0" in head:
        return Flaw(f"the file is binary, and none of {_FORMATS}")
    if _BARE_KEYWORDS.search(head):
        return Flaw("the CCSDS message lacks its first line, such as CCSDS_OPM_VERS = 2.0")
    if "Horizons" in head:
        return Flaw("this Horizons reply holds no table between $$SOE and $$EOE")
    if _BARE_NUMBERS.match(start):
        return Flaw(
            "the table has no header, such as epoch_utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s", 1
        )
    return Flaw(
        f"the format is not recognised: the file starts with {quoted(start)}. Supported are "
        f"{_FORMATS}, with columns like x_km and vx_km_s"
    )
