"""Numbers as files spell them, with a refusal where a comma or a point could mean two things."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import orjson

from orbitf._formats.read.reading import Flaw, quoted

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
        seen = set()
        for cell in map(str.strip, cells):
            last = max(cell.rfind(","), cell.rfind("."))
            if last >= 0 and _NUMERIC.fullmatch(cell) and not _GROUPED[cell[last]].fullmatch(cell):
                seen.add(cell[last])
        # Spreadsheets write semicolons where the comma is the decimal mark.
        return cls("," in seen or (delimiter == ";" and "." not in seen), "." in seen)


_POINTS = Marks()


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
    if not marks.comma and (values := in_bulk([",".join(cells)], len(cells))) is not None:
        return values[0]
    joined = "\n".join(cells)
    if "_" not in joined and not (marks.comma and "." in joined):
        try:
            texts = joined.replace(",", ".").split("\n") if marks == Marks(True, False) else cells
            values = np.array([*map(float, texts)])
            if len(values) == len(cells) and np.isfinite(values).all():
                return values
        except ValueError:
            pass
    return np.array([number(c, what, n, marks) for c, n in zip(cells, lines, strict=True)])


def in_bulk(rows: Sequence[str], width: int) -> np.ndarray | None:
    """Rows of ``width`` numbers between commas, if all are spelt as in JSON. It is the fast way."""
    text = "],[".join(rows).encode(errors="replace")
    # Only numbers may pass, and no "-0", which JSON takes for a whole number without a sign.
    brackets = text.translate(None, b"0123456789.,+-eE ")
    if brackets != b"][" * (len(rows) - 1) or _MINUS_ZERO.search(text):
        return None
    try:
        values = np.array(orjson.loads(b"[[" + text + b"]]"), dtype=float)
    except ValueError:
        return None
    return values if values.shape == (len(rows), width) else None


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
