"""From bytes to plain text, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator
from io import IncrementalNewlineDecoder
from itertools import chain, islice

from orbitf._errors import warn
from orbitf._formats.read.reading import Flaw, Reading, quoted

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]+)""")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": ""}
_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(?=\n)")
_LAST_NUMBER = re.compile(r"\d+\.(?P<decimals>\d*)(?P<power>[eE][-+]?\d+)?(?P<unit> *\[\S*\])?\Z")
_BLOCK_CHARACTERS = 2**20


def decode(data: bytes, reading: Reading) -> str:
    """Text whose lines end in a line feed and keep their numbers."""
    text = _characters(data, reading)
    if "\r" in text:
        # CR CR LF is what CRLF becomes when Windows writes it in text mode.
        text = IncrementalNewlineDecoder(None, True).decode(text.replace("\r\r\n", "\n"), True)
    if not text.isascii():
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
    text = text.rstrip("\0\x1a")
    if _FENCE.match(text):
        text = _FENCE.sub(r"\1", text).rstrip().removesuffix("```")
    return text


def blocks_of(text: str, start: int = 0) -> Iterator[str]:
    """Many whole lines at a time, without the end of the last."""
    while (stop := text.find("\n", start + _BLOCK_CHARACTERS)) >= 0:
        yield text[start:stop]
        start = stop + 1
    yield text[start:]


def lines_of(text: str, start: int = 0) -> Iterator[str]:
    """The lines, without their ends, and without a second copy of a large text."""
    return chain.from_iterable(block.split("\n") for block in blocks_of(text, start))


def start_of(text: str, lines: int, start: int = 0) -> int:
    """Where the text goes on after so many lines."""
    return start + sum(len(line) + 1 for line in islice(lines_of(text, start), lines))


def note_cut_number(text: str) -> None:
    """A download that stops inside the last number leaves a valid file with a wrong value."""
    above, _, last = text[-1000:].rpartition("\n")
    above = above.rpartition("\n")[2]
    cut, whole = _LAST_NUMBER.search(last), _LAST_NUMBER.search(above.rstrip())
    if cut is None or whole is None or cut["unit"]:
        return
    if "=" in last and not last.lstrip().upper().startswith(("Z_DOT", "MAN_DV_3")):
        return
    lost_digits = len(whole["decimals"]) - len(cut["decimals"]) > 2
    if lost_digits or whole["unit"] or len(cut["power"] or "") < len(whole["power"] or ""):
        warn.suspect(
            f"the last line has no line end and stops at {quoted(cut[0])}, short of the line "
            "above; the file may be cut short"
        )


def name_or_none(text: str | None) -> str | None:
    """An object's name or identifier, without padding."""
    name = unicodedata.normalize("NFC", (text or "").replace("\0", "").strip())
    # A JSON escape can spell half a character, which no file could take.
    return name.encode(errors="replace").decode() or None


def _characters(data: bytes, reading: Reading) -> str:
    encoding = _wide_encoding(data)
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            raise Flaw(f"the {encoding.upper()} text is damaged or cut short") from error
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        pass
    if declared := _DECLARED.match(data):
        try:
            text = data.decode(declared[1].decode())
            if text.lstrip().startswith("<?xml"):
                return text
        except (LookupError, ValueError):
            pass
    reading.guessed_encoding = True
    return data.decode("utf-8-sig", "surrogateescape").translate(_STRAY_BYTES)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:16:2], data[1:16:2]
    if all(even) and odd and not any(odd):
        return "utf-16-le"
    if all(odd) and odd and not any(even):
        return "utf-16-be"
    return None
