"""A user's own indices as a plain table: a date, F10.7 and Ap in each row, at any spacing."""

from __future__ import annotations

import math
import re
from datetime import date

import numpy as np

from orbitf._errors import FormatError
from orbitf._time.leap_seconds import MJD_OF_ORDINAL_ZERO

_NAMES = {
    "date": r"date|day|time|utc|time_?utc|epoch|year|mjd",
    "f107": r"f10\.?7|f10_7|flux",
    "ap": r"ap",
    "f107_mean": r"f10\.?7_?(mean|a|avg|81)",
}
_RANGES = {"f107": (50.0, 400.0), "ap": (0.0, 400.0), "f107_mean": (50.0, 400.0)}
_YEARS = (1600, 3000)
_MOST_TITLES = 3  # lines above the header
_HINT = "A table has a header such as `date,f107,ap`, and rows such as `2030-01-01,150,12`."

Lines = list[tuple[int, list[str]]]


def table_in(text: str) -> Lines | None:
    """The cells of each line with its number, or None if the header is not a plain table's."""
    lines = [(n, line.strip()) for n, line in enumerate(text.splitlines(), 1)]
    lines = [
        (n, line) for n, line in lines if line.strip(",;") and not line.startswith(("#", "```"))
    ]
    for first in range(min(len(lines), _MOST_TITLES + 1)):
        if (table := _from_header(lines[first:])) is not None:
            return table
    return None


def _from_header(lines: list[tuple[int, str]]) -> Lines | None:
    delimiter = next((mark for mark in "\t;,|" if mark in lines[0][1]), None)

    def cells(line: str) -> list[str]:
        return [cell.strip().strip("\"'") for cell in line.split(delimiter)]

    names = [name.lower() for name in cells(lines[0][1])]
    if not all(any(re.fullmatch(_NAMES[key], x) for x in names) for key in ("date", "f107")):
        return None
    return [(number, cells(line)) for number, line in lines]


def read_table(path: str, lines: Lines) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Every day from the first row to the last as an MJD, and the columns on those days."""
    (header, names), *rows = lines
    places: dict[str, int] = {}
    for key, pattern in _NAMES.items():
        found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name.lower())]
        if len(found) > 1 or not (found or key == "f107_mean"):
            raise _fault(path, header, f"it must name the column {key} once")
        if found:
            places[key] = found[0]
    if len(rows) < 2:
        raise _fault(path, header, "at least two rows must follow")
    days, values, when = [], [], places.pop("date")
    for number, cells in rows:
        if len(cells) < max(when, *places.values()) + 1 or any(cells[len(names) :]):
            raise _fault(path, number, f"it has {len(cells)} cells, and the header {len(names)}")
        if (day := _mjd(cells[when], names[when].lower())) is None:
            raise _fault(path, number, f"{cells[when]!r} is not a day, a month or a year")
        days.append(day)
        values.append([_value(path, number, key, cells[i]) for key, i in places.items()])
    order = np.argsort(days, kind="stable")
    mjd, table = np.array(days)[order], np.array(values)[order]
    for i in np.flatnonzero(np.diff(mjd) == 0):
        raise _fault(path, rows[order[i + 1]][0], "its day comes twice")
    every = np.arange(mjd[0], mjd[-1] + 1)
    return every, {key: np.interp(every, mjd, x) for key, x in zip(places, table.T, strict=True)}


def _mjd(text: str, name: str) -> int | None:
    """A month stands for its 15th, and a number for a year with its fraction."""
    try:
        if name == "mjd":
            day = date.fromordinal(math.floor(float(text)) - MJD_OF_ORDINAL_ZERO)
        elif parts := re.fullmatch(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?)(?:[ T][\d:.]+Z?)?)?", text):
            day = date(int(parts[1]), int(parts[2]), int(parts[3] or 15))
        else:
            year, part = divmod(float(text.replace(",", ".")), 1)
            day = date.fromordinal(date(int(year), 1, 1).toordinal() + int(part * 365))
    except (ValueError, OverflowError):
        return None
    return day.toordinal() + MJD_OF_ORDINAL_ZERO if _YEARS[0] <= day.year <= _YEARS[1] else None


def _value(path: str, line: int, key: str, text: str) -> float:
    least, most = _RANGES[key]
    try:
        if least <= (value := float(text.replace(",", "."))) <= most:
            return value
    except ValueError:
        pass
    raise _fault(path, line, f"{key} must lie between {least:g} and {most:g}, and is {text!r:.40}")


def _fault(path: str, line: int, what: str) -> FormatError:
    return FormatError(f"{path}, line {line}: {what}. {_HINT}")
