"""Numbers as files spell them, with a refusal where a comma or a point could mean two things."""

from __future__ import annotations

import math
import re
import struct
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import orjson

from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.syntax.cells import Cells, as_lines, holds, is_digit

_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,' "}
_MINUS_ZERO = re.compile(rb"-0(?![.\d])")
_NUMERIC = re.compile(r"[-+−]?[\d.,' ]+([eEdD][-+]?\d+)?")


@dataclass(frozen=True)
class Marks:
    """Whether a table is known to write decimal commas, and decimal points."""

    comma: bool = False
    point: bool = True

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> Marks:
        """Judge from the cells in which a mark cannot be a thousands separator."""
        texts = [*map(str.strip, cells)]
        seen = [m for m in ",." if holds(texts, m) and any(_is_decimal(m, text) for text in texts)]
        # Spreadsheets write semicolons where the comma is the decimal mark.
        return cls("," in seen or (delimiter == ";" and "." not in seen), "." in seen)


_POINTS = Marks()


def _is_decimal(mark: str, text: str) -> bool:
    is_last = text.rfind(mark) > text.rfind("." if mark == "," else ",")
    return bool(is_last and _NUMERIC.fullmatch(text) and not _GROUPED[mark].fullmatch(text))


def number(text: str, what: str, line: int | None, marks: Marks = _POINTS) -> float:
    """A finite number."""
    try:
        value = math.nan if marks.comma or "_" in text else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        value = float(plain(text, what, line, marks))
    if not math.isfinite(value):
        raise Flaw(f"{what} is {quoted(text)}, which is too large a number", line)
    return value


def column(cells: Sequence[str], what: str, lines: Sequence[int], marks: Marks) -> np.ndarray:
    """Finite numbers, one for each line."""
    if (values := in_bulk(cells, marks)) is not None:
        return values
    return np.array([number(c, what, n, marks) for c, n in zip(cells, lines, strict=True)])


def in_bulk(cells: Sequence[str], marks: Marks = _POINTS) -> np.ndarray | None:
    """The `number` of each cell; or None, if any has more than a sign, decimals and an exponent."""
    try:
        values = _as_they_stand(cells) if isinstance(cells, Cells) and not marks.comma else None
        if values is None:
            values = _doubles(as_lines(cells).translate(_as_json(marks))[:-1])
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


@cache
def _as_json(marks: Marks) -> bytes:
    """A table that parts lines by commas, and turns whatever belongs to no number into "?"."""
    spelt = dict(zip(b"0123456789+-eEdD \t\0\n", b"0123456789+-eeee   ,", strict=True))
    if not (marks.comma and marks.point):
        spelt[ord("," if marks.comma else ".")] = ord(".")
    return bytes(spelt.get(byte, ord("?")) for byte in range(256))


def _as_they_stand(cells: Cells) -> np.ndarray | None:
    """Most columns need only commas and brackets. No letter after e, so no true, is let in."""
    characters = cells.characters
    if not len(cells) or characters.max() > ord("e"):
        return None
    data = np.empty(characters.size + 1, np.uint8)
    rows = data[1:].reshape(characters.shape)
    np.add(characters, (characters == 0).view(np.uint8) * np.uint8(ord(" ")), out=rows)
    rows[:, -1] = ord(",")
    data[0], data[-1] = b"[]"
    return _from_json(data)


def _doubles(text: bytes) -> np.ndarray:
    values = _from_json(np.frombuffer(bytearray(b"[%b]" % text), np.uint8))
    return np.array([*map(float, text.split(b","))]) if values is None else values


def _from_json(data: np.ndarray) -> np.ndarray | None:
    """orjson is four times as fast as Python. It refuses "+1" and ".5", and reads "-0" as 0."""
    try:
        try:
            listed = orjson.loads(data.data)
        except orjson.JSONDecodeError:
            # A space takes the place of each sign, and spoils a number with a plus inside.
            signs = (data[1:-1] == ord("+")) & is_digit(data[2:])
            signs &= (data[:-2] != ord("e")) & (data[:-2] != ord("E"))
            data[1:-1] -= signs * np.uint8(ord("+") - ord(" "))
            listed = orjson.loads(data.data)
        values = np.frombuffer(bytearray(struct.pack(f"{len(listed)}d", *listed)))
    except (orjson.JSONDecodeError, struct.error):
        return None
    return values if values.all() or not _MINUS_ZERO.search(data.data) else None


def plain_column(
    cells: Sequence[str], what: str, lines: Sequence[int], marks: Marks
) -> Sequence[str]:
    """Each as `plain` gives it, or as it stands if Python reads that."""
    if not (marks.comma or holds(cells, "d") or holds(cells, "D") or in_bulk(cells) is None):
        return cells
    return [plain(cell, what, line, marks) for cell, line in zip(cells, lines, strict=True)]


def plain(text: str, what: str, line: int | None, marks: Marks = _POINTS) -> str:
    """The number with a decimal point and no grouping, every digit kept."""
    if not text.strip():
        raise Flaw(f"{what} has no value", line)
    digits = unicodedata.normalize("NFKC", text) if text.isdecimal() or "．" in text else text
    # Fortran writes its exponent with a D.
    digits = digits.strip().lower().replace("−", "-").replace("d", "e")
    decimal = "," if digits.rfind(",") > digits.rfind(".") else "."
    if decimal in digits and _GROUPED[decimal].fullmatch(digits):
        settled = marks.comma and not marks.point if decimal == "," else not marks.comma
        if not settled:
            raise Flaw(
                f"{what} is {quoted(text)}, where {decimal!r} could mark decimals or thousands; "
                "write the numbers with one decimal mark and no thousands separator",
                line,
            )
    whole, mark, rest = digits.partition(decimal)
    for separator, grouped in _GROUPED.items():
        if grouped.fullmatch(whole):
            whole = whole.replace(separator, "")
    digits = whole + ("." if mark else "") + rest
    if not _PLAIN.fullmatch(digits):
        raise Flaw(f"{what} is {quoted(text)}, which is not a number", line)
    return digits
