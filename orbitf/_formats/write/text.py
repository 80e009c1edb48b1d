"""Numbers that round-trip, and names that stay names."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from orbitf._errors import warn

_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_BARE_MANTISSA = re.compile(r"^(-?\d)e")
_KEYWORD_VALUE_LENGTH = 200  # a KVN line holds 254 characters


def numbers(values: np.ndarray, digits: int | None = None) -> list[str]:
    """The shortest text that reads back to each double, or ``digits`` significant digits."""
    if digits is not None:
        return list(map(f"%#.{digits - 1}e".__mod__, values.tolist()))
    texts = list(map(repr, values.tolist()))
    size = np.abs(values)
    for index in np.flatnonzero((size > 0) & (size < 1e-4) | (size >= 1e16)):
        texts[index] = _BARE_MANTISSA.sub(r"\1.0e", texts[index])  # CCSDS wants the point
    return texts


def one_line(text: str) -> str:
    return _NOT_TEXT.sub(" ", text).strip()


def ascii_line(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", one_line(text))
    bare = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return bare.encode("ascii", "replace").decode()


def keyword_value(text: str) -> str:
    """What a line of KVN can hold of ``text``."""
    value = ascii_line(text)[:_KEYWORD_VALUE_LENGTH]
    if value != text.strip():
        warn.output(
            f"This format holds one short line of ASCII, so {text!r} is written as {value!r}."
        )
    return value


def csv_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = one_line(text)
    if text.lstrip("'").startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    if re.search('[",;#]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text
