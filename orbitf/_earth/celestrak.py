"""CelesTrak's space weather files, as text or CSV: celestrak.org/SpaceData/SpaceWx-format.php."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import lzma
import math
import re
import zlib
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbitf._errors import FormatError, InputError
from orbitf._time.leap_seconds import MJD_OF_ORDINAL_ZERO

_AP_COLUMNS = (*(f"AP{slot}" for slot in range(1, 9)), "AP_AVG")
_COLUMNS = (*_AP_COLUMNS, "F10.7_OBS", "F10.7_OBS_CENTER81")
_KIND_COLUMN = "F10.7_DATA_TYPE"
# A row of the text has 33 numbers. A daily forecast lacks the flux's qualifier, and a monthly one
# every geomagnetic index too.
_NUMBERS_IN_ROW, _NUMBERS_IN_MONTH, _FIRST_AP = (32, 33), 12, 14
LARGEST_AP = 400  # the top of its scale
_FLUX_RANGE = (40.0, 2000.0)  # observed since 1957: 53 to 939, the latter in a radio burst
_LONGEST_GAP_DAYS = 62  # of a forecast: its daily part may end a month before the monthly one
_MOST_BYTES = 2**26  # twenty times the record since 1957
_HINT = "Give SW-All.csv or SW-All.txt from https://celestrak.org/SpaceData/."


class Rows(NamedTuple):
    """The rows of a file, in the order of time. NaN stands for a missing ap."""

    mjd: np.ndarray  # (n,) UTC days
    ap: np.ndarray  # (n, 9): for each three hours, then the day's Ap
    flux: np.ndarray  # (n, 2): F10.7 as observed at the Earth, and its centred 81-day mean
    last_observed: int  # MJD


class _Row(NamedTuple):
    line: int
    day: tuple[str, ...]
    values: list[str]  # in the order of _COLUMNS
    observed: bool


def read_celestrak(path: str, text: str | None = None) -> Rows:
    """Read a file, which may be compressed with gzip or xz."""
    lines = (text_in(path) if text is None else text).splitlines()
    header = next((i for i, line in enumerate(lines) if "F10.7_OBS" in line.upper()), None)
    rows = list(_text_rows(path, lines) if header is None else _csv_rows(path, lines, header))
    if not rows:
        raise FormatError(f"{path} holds no space weather. {_HINT} Or give a table `date,f107,ap`.")
    mjd = np.array([_mjd(path, row) for row in rows])
    order = np.argsort(mjd, kind="stable")
    rows, mjd = [rows[i] for i in order], mjd[order]
    values = np.array([_numbers(path, row) for row in rows])
    observed = np.array([row.observed for row in rows])
    _check_days(path, rows, mjd, observed)
    _check_values(path, rows, values)
    last_observed = mjd[observed].max(initial=mjd[0] - 1)
    return Rows(mjd, values[:, :9], values[:, 9:], int(last_observed))


def text_in(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the space weather file {path}: {error.strerror}. {_HINT}"
        ) from None
    try:
        for magic, packing in ((b"\x1f\x8b", gzip), (b"\xfd7zXZ", lzma)):
            if data.startswith(magic):
                with packing.open(io.BytesIO(data)) as stream:
                    data = stream.read(_MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise FormatError(f"{path} is damaged ({error}). Fetch it again.") from None
    if len(data) > _MOST_BYTES:
        raise FormatError(f"{path} is too large to be space weather. {_HINT}")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace")
    return text.replace("\r\r\n", "\n").rstrip("\0\x1a")


def _text_rows(path: str, lines: list[str]) -> Iterator[_Row]:
    section = None
    for number, line in enumerate(lines, 1):
        words = line.upper().split()
        if not words or words[0].startswith("#"):
            continue
        if words[0] in ("BEGIN", "END"):
            section = words[-1] if words[0] == "BEGIN" else None
        elif section is not None and section != "MONTHLY_FIT":  # which repeats the forecast's dates
            if len(words) in _NUMBERS_IN_ROW:
                ap = words[_FIRST_AP : _FIRST_AP + 9]
            elif len(words) == _NUMBERS_IN_MONTH and section == "MONTHLY_PREDICTED":
                ap = [""] * 9
            else:
                raise _fault(path, number, f"it has {len(words)} numbers, and a day has 33")
            yield _Row(number, tuple(words[:3]), [*ap, *words[-3:-1]], section == "OBSERVED")
    if section is not None:
        raise FormatError(f"{path} is cut short: it lacks END {section}. Fetch it again.")


def _csv_rows(path: str, lines: list[str], header: int) -> Iterator[_Row]:
    delimiter = max(",;\t|", key=lines[header].count)
    reader = csv.reader(lines[header:], delimiter=delimiter, skipinitialspace=True)
    try:
        table = [(header + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise _fault(path, header + reader.line_num, str(error)) from None
    names = [name.upper() for name in table[0][1]]
    for name in ("DATE", _KIND_COLUMN, *_COLUMNS):
        if names.count(name) != 1:
            raise _fault(path, header + 1, f"it must name the column {name} once")
    day, kind, *wanted = (names.index(name) for name in ("DATE", _KIND_COLUMN, *_COLUMNS))
    width = max(i for i, name in enumerate(names) if name) + 1
    for number, cells in table[1:]:
        if not any(cells) or cells[0].startswith(("#", "```")) or cells == table[0][1]:
            continue
        if len(cells) < width or any(cells[width:]):
            raise _fault(path, number, f"it has {len(cells)} cells, and the header {width}")
        if cells[kind].upper() not in ("OBS", "INT", "PRD", "PRM"):
            raise _fault(
                path, number, f"{_KIND_COLUMN} {cells[kind]!r} is not OBS, INT, PRD or PRM"
            )
        values = [cells[i] if delimiter == "," else cells[i].replace(",", ".") for i in wanted]
        parts = re.split("[-/]", re.sub(r"[ T]0?0:00(:00(\.0+)?)?Z?$", "", cells[day]))
        yield _Row(number, tuple(parts), values, cells[kind].upper() in ("OBS", "INT"))


def _mjd(path: str, row: _Row) -> int:
    try:
        year, month, day = map(int, row.day)
        if year >= 1000:
            return date(year, month, day).toordinal() + MJD_OF_ORDINAL_ZERO
    except (ValueError, OverflowError):
        pass
    raise _fault(path, row.line, f"{' '.join(row.day)!r} is not a date with the year first")


def _numbers(path: str, row: _Row) -> list[float]:
    try:
        return [float(text) if text else math.nan for text in row.values]
    except ValueError as error:
        raise _fault(path, row.line, f"{str(error).partition(': ')[2]} is not a number") from None


def _check_days(path: str, rows: list[_Row], mjd: np.ndarray, observed: np.ndarray) -> None:
    gaps = np.diff(mjd)
    for i in np.flatnonzero((gaps == 0) | (gaps > np.where(observed[1:], 1, _LONGEST_GAP_DAYS))):
        fault = f"{gaps[i] - 1} days are missing before it" if gaps[i] else "its date comes twice"
        raise _fault(path, rows[i + 1].line, fault)


def _check_values(path: str, rows: list[_Row], values: np.ndarray) -> None:
    """Also turns a negative ap, which marks a missing one, into NaN."""
    ap, flux = values[:, :9], values[:, 9:]
    ap[ap < 0] = np.nan
    bad = np.hstack([ap > LARGEST_AP, ~((flux >= _FLUX_RANGE[0]) & (flux <= _FLUX_RANGE[1]))])
    for i, column in np.argwhere(bad):
        fault = f"{_COLUMNS[column]} cannot be {rows[i].values[column] or 'empty'}"
        raise _fault(path, rows[i].line, fault)


def _fault(path: str, line: int, what: str) -> FormatError:
    return FormatError(f"{path}, line {line}: {what}. {_HINT}")
