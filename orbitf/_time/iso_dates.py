"""ISO 8601 text to and from a day number and a clock reading, many rows at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import erfa
import numpy as np

from orbitf._errors import InputError
from orbitf._time.leap_seconds import MJD_ZERO, once_a_day

Texts = Sequence[str] | np.ndarray  # or an array of bytes in UTF-8

# Matched against a text whose digits are all replaced by 0, so once for each layout.
_LAYOUT = re.compile(
    r"\s*(?P<year>0000)(?:-(?P<yday>000)|(?P<dash>[-/])(?P<month>00?)(?P=dash)(?P<day>00?))"
    r"(?:(?:T|\s+)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0*))?)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?)?)?"
    r"\s*(?:Z|(?P<scale>[A-Z]{2,3}|UT0))?\s*",
    re.IGNORECASE,
)
_FRACTION_DIGITS = 15
_SURPLUS = re.compile(rf"(?<=[.,]\d{{{_FRACTION_DIGITS}}})\d+|(?<=\s)\s+")
_WIDTH = 56
ROWS_AT_ONCE = 16384  # these stay in the processor's cache
_WRITTEN = b"0000-00-00T00:00:00.000000000"
_FORMS = "write it as 2025-02-26T12:00:00.000 or 2025-057T12:00:00.000"


class EpochError(InputError):
    """A text is not a date. ``index`` is its place among the texts given."""

    index: int = 0


class Clock(NamedTuple):
    """Modified Julian day, whole seconds into it, and the fraction of a second."""

    mjd: np.ndarray
    seconds: np.ndarray
    fraction: np.ndarray


def epoch_error(texts: Texts, index: int, cause: str) -> EpochError:
    error = EpochError(f"cannot read the date {_text(texts, index)[:_WIDTH]!r}: {cause}")
    error.index = int(index)
    return error


def _text(texts: Texts, index: int) -> str:
    return text.decode() if isinstance(text := texts[index], bytes) else str(text)


def read_clock(texts: Texts, scale: str) -> Clock:
    """Read dates. Second 60 is let through in a day's last minute, for the caller to judge."""
    characters = _characters(texts)
    values = np.zeros((3, len(texts)))
    faults: list[tuple[int, str]] = []
    for rows, layout in _by_layout(characters):
        match = _LAYOUT.fullmatch(layout)
        if cause := _layout_fault(match, _text(texts, rows[0]), scale):
            faults.append((rows[0], cause))
            break
        assert match is not None
        clock, checks = _read_fields(characters.take(rows, axis=0), match)
        for row, column in zip(values, clock, strict=True):
            row[rows] = column
        faults += [(rows[bad.argmax()], cause) for bad, cause in checks if bad.any()]
    if faults:
        raise epoch_error(texts, *min(faults))
    return Clock(*values)


def _characters(texts: Texts) -> np.ndarray:
    """Bytes (rows, width) of ASCII, of bounded width however long a text is."""
    if isinstance(texts, np.ndarray) and texts.dtype.kind == "S":
        characters = texts[:, None].view(np.uint8)
        if texts.itemsize <= _WIDTH and characters.max(initial=0) < 128:
            return characters
        texts = [*map(bytes.decode, texts.tolist())]
    short = [text if len(text) <= _WIDTH else _SURPLUS.sub("", text)[:_WIDTH] for text in texts]
    try:
        array = np.array(short, dtype="S")
    except UnicodeEncodeError:
        short = [text.replace("\xa0", " ") for text in short]
        array = np.array([text.encode("ascii", "replace") for text in short], dtype="S")
    return array.view(np.uint8).reshape(len(short), array.itemsize)


def _by_layout(characters: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    """Rows that differ only in their digits, with their text in which every digit is 0."""
    for first in range(0, len(characters), ROWS_AT_ONCE):
        block = characters[first : first + ROWS_AT_ONCE]
        digits = block - np.uint8(48)
        layouts = block - digits * (digits < 10)
        keys, left = layouts.view(f"S{block.shape[1]}")[:, 0], np.arange(len(block))
        if np.array_equal(layouts[1:], layouts[:-1]):
            yield first + left, keys[0].decode()
            continue
        while left.size:
            same = keys[left] == keys[left[0]]
            yield first + left[same], keys[left[0]].decode()
            left = left[~same]


def _layout_fault(match: re.Match[str] | None, text: str, scale: str) -> str | None:
    if match is None:
        return _FORMS
    if match["scale"] and not text.strip().upper().endswith(scale):
        return f"it ends in {text.strip()[-len(match['scale']) :]}, but the time scale is {scale}"
    if match["sign"] and scale != "UTC":
        return f"a time zone belongs to UTC, but the time scale is {scale}"
    return None


def _read_fields(
    characters: np.ndarray, match: re.Match[str]
) -> tuple[Clock, list[tuple[np.ndarray, str]]]:
    def field(name: str) -> np.ndarray:
        start, stop = match.span(name)
        number = np.zeros(len(characters), dtype=np.int64)
        for column in range(start, min(stop, start + _FRACTION_DIGITS)):
            number = 10 * number + (characters[:, column] - 48)
        return number

    year = field("year").astype(np.intc)
    if match["yday"]:
        mjd = erfa.ufunc.cal2jd(year, 1, 1)[1] + (field("yday") - 1)
        no_day = erfa.ufunc.jd2cal(MJD_ZERO, mjd)[0] != year
    else:
        month, day = field("month").astype(np.intc), field("day").astype(np.intc)
        _, mjd, status = erfa.ufunc.cal2jd(year, month, day)
        no_day = status != 0
    hour, minute, second = field("hour"), field("minute"), field("second")
    fraction = field("fraction") / 10.0 ** min(len(match["fraction"] or ""), _FRACTION_DIGITS)
    zone = 60 * field("zone_hour") + field("zone_minute")
    days, minutes = np.divmod(60 * hour + minute + (zone if match["sign"] == "-" else -zone), 1440)
    past_midnight = (hour >= 24) & (hour + minute + second + fraction > 24)
    no_time = past_midnight | (minute > 59) | (second > 59 + (minutes == 1439))
    checks = [
        (no_day, "the calendar has no such day"),
        (no_time, "the day has no such time"),
        ((zone > 14 * 60) | (field("zone_minute") > 59), "there is no such time zone"),
    ]
    return Clock(np.where(no_day, 0.0, mjd) + days, 60 * minutes + second, fraction), checks


def write_clock(mjd: np.ndarray, nanoseconds: np.ndarray) -> np.ndarray:
    """Dates with nine decimals, as bytes. A reading past 24 h is a leap second."""
    year, month, day, _, status = once_a_day(partial(erfa.ufunc.jd2cal, MJD_ZERO), mjd)
    if np.any((status != 0) | (year < 0) | (year > 9999)):
        raise InputError("a date lies outside the years 0 to 9999, and cannot be written")
    seconds = (nanoseconds // 10**9).astype(np.int32)
    fraction = nanoseconds - seconds * np.int64(10**9)
    minutes = np.minimum(seconds // 60, 1439)
    hours = minutes // 60
    fields = [year, month, day, hours, minutes - 60 * hours, seconds - 60 * minutes, fraction]
    characters = np.repeat(np.frombuffer(_WRITTEN, np.uint8)[:, None], len(mjd), axis=1)
    for number, run in zip(fields, re.finditer(b"0+", _WRITTEN), strict=True):
        number = number.astype(np.uint32)
        for column in reversed(range(*run.span())):
            tens = number // 10  # NumPy divides by a constant far faster than it takes a remainder
            characters[column] += (number - 10 * tens).astype(np.uint8)
            number = tens
    return characters.T.copy().view(f"S{len(_WRITTEN)}")[:, 0]
