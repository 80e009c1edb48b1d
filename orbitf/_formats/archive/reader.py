"""The members of a ZIP archive, each read as a file of its own."""

from __future__ import annotations

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from orbitf._errors import InputError, collect_warnings, warn
from orbitf._formats.read import source
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.recognise import contents_of
from orbitf._formats.read.tracks import Track
from orbitf._orbit.orbit import Orbit

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError)


def read(content: Content, reading: Reading) -> Contents:
    contents: list[Orbit | Track] = []
    failures = []
    for name, data in _members(content.data):
        own = replace(reading, file_name=PurePosixPath(name).name)
        try:
            if data.startswith(b"PK\x03\x04"):
                raise Flaw("an archive inside an archive is not opened; unpack it")
            with collect_warnings() as gathered:
                contents += contents_of(data, own)
        except InputError as error:
            failures.append(f"{quoted(name)}{own.located(error)}")
        else:
            warn.again(gathered)
            reading.unitless_line = own.unitless_line
    if not contents:
        raise Flaw(f"in the archive, {listed(failures, '; ', 2) or 'there is no file'}")
    if failures:
        warn.unused(f"left out of the archive: {listed(failures, '; ')}")
    return contents


def _members(data: bytes) -> Iterator[tuple[str, bytes]]:
    room = source.MAX_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise Flaw("the file is an Excel workbook or the like; save the sheet as CSV")
            for member in archive.infolist():
                if member.filename.endswith("/") or member.filename.startswith("__MACOSX/"):
                    continue
                with archive.open(member) as stream:
                    label = quoted(member.filename)
                    unpacked = source.unpacked(source.drain(stream, label), label)
                if (room := room - len(unpacked)) < 0:
                    raise source.too_large("the archive")
                yield member.filename, unpacked
    except InputError:
        raise
    except RuntimeError as error:  # a password, or a method that zipfile lacks
        raise Flaw(f"cannot open the ZIP archive ({quoted(str(error))}); unpack it first") from None
    except (*_DAMAGE, OverflowError):
        raise Flaw("the ZIP archive or Excel workbook is damaged or cut short") from None
