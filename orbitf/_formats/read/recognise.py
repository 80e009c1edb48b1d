"""Telling a file's format from its content, or else why it is of none."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from orbitf._formats import registry
from orbitf._formats.read.content import Content
from orbitf._formats.read.orientation import oriented, subdaily_in
from orbitf._formats.read.reading import Flaw, Reading, quoted

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"DAF/CK": "a SPICE kernel of attitude, not of orbits; give an SPK (.bsp)",
    b"DAF/PCK": "a SPICE kernel of a body's orientation, not of orbits; give an SPK (.bsp)",
    b"DAFETF": "a SPICE transfer file; convert it with SPICE's tobin",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it with zstd -d",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"\x89HDF": "HDF5 or NetCDF; export the states as CSV",
    b"%PDF": "a PDF document",
}
# A keyword that only this kind of CCSDS message has. An OPM may mark its metadata as an OEM does.
_TELLING_KEYWORDS = {
    "OCM": r"TRAJ_START|EPOCH_TZERO[ \t]*=",
    "OMM": r"(MEAN_MOTION|MEAN_ELEMENT_THEORY)[ \t]*=",
    "OPM": r"X_DOT[ \t]*=",
    "OEM": r"META_STOP|META_START|(START|STOP)_TIME[ \t]*=",
}
_BARE_NUMBERS = re.compile(r"(?:[-+.\d][-+.:\dTZeE]*[,;\s]+){3}[-+.\d]")


def contents_of(data: bytes, reading: Reading) -> Sequence[Any]:
    """What the first format that knows the file makes of it."""
    for magic, kind in _UNREADABLE.items():
        if data.startswith(magic):
            raise Flaw(f"the file is {kind}")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise Flaw("the file is a tar archive; unpack it")
    content = Content(data, reading)
    others = []
    known = registry.formats().values()
    for format in sorted(
        known, key=lambda each: not (each.opening and re.match(each.opening, data))
    ):
        if format.signature is None or not content.shows(format.signature):
            continue
        if format.kind in (reading.kind, None):
            contents: Sequence[Any] | None = format.reader.read(content, reading)
            if contents is None:
                continue
            if format.kind != registry.STATES or isinstance(format.signature, bytes):
                return contents
            subdaily = subdaily_in(content.head)
            return [oriented(item, subdaily) for item in contents]
        elif format.evidence <= registry.Evidence.KEYWORD and reading.kind == registry.STATES:
            raise _of_other_kind(format, reading)  # before a looser signature takes it for states
        elif format.evidence != registry.Evidence.COLUMN_NAMES:
            others.append(format)
    raise _of_other_kind(others[0], reading) if others else _unknown(content)


def _of_other_kind(format: registry.Format, reading: Reading) -> Flaw:
    assert format.kind is not None
    if not format.title:  # a syntax that several formats share
        return Flaw(f"the file holds no {reading.kind.what}; supported are {_titles(reading)}")
    return Flaw(
        f"the file is in the {format.title} format, which holds {format.kind.what} and not "
        f"{reading.kind.what}; read it with {format.kind.call}"
    )


def _titles(reading: Reading) -> str:
    known = registry.formats().values()
    return ", ".join(sorted(f.title for f in known if f.title and f.kind == reading.kind))


def _unknown(content: Content) -> Flaw:
    titles = _titles(content.reading)
    start = content.head.strip().partition("\n")[0]
    if not start:
        return Flaw("the file is empty")
    if "\0" in content.head:
        content.reading.guessed_encoding = False
        return Flaw(f"the file is binary, and none of {titles}")
    unknown = f"the format is not recognised: the file starts with {quoted(start)}. Supported are"
    if content.reading.kind != registry.STATES:
        return Flaw(f"{unknown} {titles}")
    for kind, keyword in _TELLING_KEYWORDS.items():
        if content.shows(rf"^[ \t]*({keyword})"):
            version = "3.0" if kind == "OCM" else "2.0"
            return Flaw(
                f"the CCSDS message lacks its first line, such as CCSDS_{kind}_VERS = {version}"
            )
    if "Horizons" in content.head:
        return Flaw("this Horizons reply holds no table between $$SOE and $$EOE")
    if _BARE_NUMBERS.match(start):
        return Flaw(
            "the table has no header; add one, or name the columns with columns= "
            "(--input-columns), such as epoch_utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s",
            1,
        )
    return Flaw(f"{unknown} {titles}; a table needs columns like x_km, or columns=")
