"""Numbers that round-trip, and names that stay names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import orjson

from orbitf._errors import warn

_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_BARE_MANTISSA = re.compile(r"^(-?\d)e")
_ROWS_AT_ONCE = 512  # for longer texts the system must supply fresh memory, which doubles the time
_KEYWORD_VALUE_LENGTH = 200  # a KVN line holds 254 characters


def numbers(values: np.ndarray, digits: int | None = None) -> list[str]:
    """The shortest text that reads back to each double, or ``digits`` significant digits."""
    if digits is not None:
        return list(map(f"%#.{digits - 1}e".__mod__, values.tolist()))
    texts = list(map(repr, values.tolist()))
    for index in np.flatnonzero(~_is_decimal(values)):
        texts[index] = _BARE_MANTISSA.sub(r"\1.0e", texts[index])  # CCSDS wants the point
    return texts


def number_lines(
    starts: Sequence[bytes],
    columns: Sequence[np.ndarray],
    separator: bytes,
    digits: int | None,
    ends: Sequence[bytes] | None = None,
) -> bytes:
    """For each row: its start, a separator ahead of each of its `numbers`, and its end."""
    table = np.array(columns, dtype=float).reshape(len(columns), len(starts)).T.copy()
    texts = [b"\n"] * (2 * len(starts))
    texts[::2] = starts
    if ends is not None:
        texts[1::2] = ends
    pieces = []
    for first in range(0, len(starts), _ROWS_AT_ONCE):
        last = first + _ROWS_AT_ONCE
        rows = _printed(table[first:last], digits)
        rows = rows if separator == b"," else rows.replace(b",", separator)
        pieces.append((b"%b" + rows.replace(b"]", b"%b%b")) % (*texts[2 * first : 2 * last], b""))
    return b"".join(pieces)


def _printed(table: np.ndarray, digits: int | None) -> bytes:
    """Rows like ",1.0,2.0]"."""
    if digits is not None:
        row = b",%%#.%de" % (digits - 1) * table.shape[1] + b"]"
        return row * len(table) % tuple(table.ravel().tolist())
    # orjson is ten times as fast as `numbers`, but spells exponents in its own way.
    others = ~_is_decimal(table)
    printed = orjson.dumps(np.where(others, np.nan, table), option=orjson.OPT_SERIALIZE_NUMPY)
    if others.any():
        printed = printed.replace(b"null", b"%b") % tuple(map(str.encode, numbers(table[others])))
    return b"," + printed[:-1].replace(b"[", b"")


def _is_decimal(values: np.ndarray) -> np.ndarray:
    """Whether each is a number that Python prints without an exponent."""
    size = np.abs(values)
    return (size == 0) | (size >= 1e-4) & (size < 1e16)


def one_line(text: str) -> str:
    return _NOT_TEXT.sub(" ", text).strip()


def ascii_line(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", one_line(text))
    bare = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return bare.encode("ascii", "replace").decode()


def held(text: str, is_ascii: bool = False, most: int | None = None) -> str:
    """What a format can hold of a name: one line, perhaps short or of ASCII."""
    value = (ascii_line if is_ascii else one_line)(text)[:most].rstrip()
    if value != text.strip(" "):
        kind = f"one {'short ' * bool(most)}line{' of ASCII' * is_ascii}"
        warn.output(f"This format holds {kind}, so {text!r} is written as {value!r}.")
    return value


def keyword_value(text: str) -> str:
    """What a line of KVN can hold of ``text``."""
    return held(text, True, _KEYWORD_VALUE_LENGTH)


def csv_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = held(text)
    if text.lstrip("'").startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    if re.search('[",;#]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text
