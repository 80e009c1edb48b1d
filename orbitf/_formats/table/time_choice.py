"""Which of a table's columns date its rows, judged by their names and their first cells."""

from __future__ import annotations

import re
import time
from dataclasses import replace
from typing import Any

from orbitf._errors import warn
from orbitf._formats.read import epochs
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.units import ratio
from orbitf._formats.table.column_names import CLOCK_PARTS, TIMES, Column
from orbitf._formats.table.delimited import BLANKS, Table
from orbitf._formats.table.times import (
    CLOCK,
    DOUBTFUL_COUNT,
    UNITS_OF_PARTS,
    WEEK_S,
    WEEKS_IN_A_MESSAGE,
    TimeColumns,
    names_a_day,
)

_NUMBER = re.compile(r"\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")
_DOTTED_DATE = re.compile(r"\s*\d+\.\d+\.\d+\s*")
_DATE_AND_TIME = re.compile(r"\s*(\d{4}[-/][-/\d]{3,5}|\d\d?[- ][A-Za-z]{3}[- ]\d{4})[T ]\s*\d\d?:")
_DATE = re.compile(rf"{_DATE_AND_TIME.pattern}|\s*\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}\b")
_NAME_OF_INDEX = re.compile(r"index|Unnamed: 0|__index_level_0__")  # as pandas leaves it
_LATEST_AHEAD_S = 6e7  # two years from now. Unix time that is taken for GPS time is ten years late
_GPS_IN_UNIX = 86400 * (epochs.GPS_MJD - epochs.UNIX_MJD)
_SAMPLED_ROWS = 4096
_CALENDARS = (("year", "month", "day"), ("year", "day_of_year"))


def time_columns(
    columns: dict[str, Column], cells: list[Any], table: Table, reading: Reading
) -> TimeColumns:
    """Choose by name and by the first rows, since "time" may hold a date or a count."""
    timed = {column.index for role, column in columns.items() if role in TIMES}
    known = {column.index for column in columns.values()} - timed
    filled = [[] if n in known else _filled(column) for n, column in enumerate(cells)]
    columns = {role: c for role, c in columns.items() if filled[c.index] or role not in TIMES}
    times = _chosen(columns, filled, table, reading)
    wanted = times.kind in ("elapsed", "none") and times.start is None
    if wanted or (times.kind == "week" and _has_rolled_over(filled[times.days[0].index])):
        times.epoch = reading.epoch
        reading.used.add("epoch")
    return times


def _chosen(
    columns: dict[str, Column], cells: list[list[str]], table: Table, reading: Reading
) -> TimeColumns:
    first = {role: cells[columns[role].index][0] for role in TIMES if role in columns}
    texts = [r for r in TIMES[:3] if r in first and not _is_number(first[r])]
    clocks = [columns[r] for r in texts if CLOCK.match(first[r]) and len(first[r]) < 32]
    dates = [columns[r] for r in texts if columns[r] not in clocks]
    parts = [columns[r] for r in CLOCK_PARTS if r in first]
    if clocks and dates and ":" not in first[dates[0].role]:
        return TimeColumns("date", [dates[0], clocks[0]], [], table)
    if timed := [column for column in dates if ":" in first[column.role]]:
        return TimeColumns("date", timed[:1], [], table)
    if dates:
        return TimeColumns("date", dates[:1], parts, table)
    for role in ("jd", "mjd"):
        if role in first:
            whole = all(names_a_day(str(cell), role) for cell in cells[columns[role].index])
            fraction = [column for column in parts if column.role == "day_fraction"]
            clock = (clocks[:1] or parts) if whole else fraction
            return TimeColumns(role, [columns[role]], clock, table)
    for roles in _CALENDARS:
        if first.keys() >= set(roles):
            return TimeColumns("calendar", [columns[r] for r in roles], clocks[:1] or parts, table)
    counts = [columns[r] for r in ("time", "epoch") if r in first and r not in texts]
    in_week = [c for c in counts if abs(_rough(first[c.role])) < 1000 * WEEK_S]
    if "week" in first and (clock := clocks[:1] or parts or in_week[:1]):
        clock = [_with_given_unit(column, reading) for column in clock]
        return TimeColumns("week", [columns["week"]], clock, table)
    if "unix" in first:
        return TimeColumns("unix", [_with_unit(columns["unix"], first["unix"], reading)], [], table)
    return _without_named_date(columns, cells, clocks, table, reading)


def _without_named_date(
    columns: dict[str, Column],
    cells: list[list[str]],
    clocks: list[Column],
    table: Table,
    reading: Reading,
) -> TimeColumns:
    named = {column.index for column in columns.values()}
    for index, name in enumerate(table.header):
        is_index = not index and (not name or _NAME_OF_INDEX.fullmatch(name))
        sample = "".join(cells[index][:1])
        if index not in named and (_DATE if is_index else _DATE_AND_TIME).match(sample):
            if not is_index:
                warn.assumed(f"the epochs are taken from the column {quoted(name)}")
            return TimeColumns("date", [Column(index, name, "epoch")], [], table)
    if clocks:
        raise Flaw(
            f"{quoted(clocks[0].name)} gives times of day, and no column gives the date; add "
            "one named date",
            table.line,
        )
    counts = [columns[role] for role in ("time", "epoch", "date") if role in columns]
    if counts and _is_unix(sample := cells[counts[0].index][0], table):
        warn.assumed(f"{quoted(counts[0].name)} is read as Unix time, which the comments name")
        return TimeColumns("unix", [_with_unit(counts[0], sample, reading)], [], table)
    parts = [columns[role] for role in UNITS_OF_PARTS if role in columns]
    has_epoch = reading.epoch is not None or "epoch" in table.meta
    for column in [] if has_epoch else [*counts[:1], *parts]:
        sample = cells[column.index][0]
        if column.role == "time_of_week" and not counts:
            raise Flaw(
                f"{quoted(column.name)} counts from the start of a week, and no column gives "
                "the week; add one named week, or give that date as epoch= (--input-epoch)",
                table.line,
            )
        if column.scale.upper() in ("GPS", "GPST") and _rough(sample) >= DOUBTFUL_COUNT:
            column = _with_unit(column, sample, reading)
            seconds = _rough(sample) * float(ratio(column.unit or "s", "s") or 0)
            if DOUBTFUL_COUNT <= seconds < time.time() - _GPS_IN_UNIX + _LATEST_AHEAD_S:
                return TimeColumns("gps", [column], [], table)
    if not counts and parts:
        parts = [replace(c, unit=c.unit or UNITS_OF_PARTS[c.role]) for c in parts]
        return TimeColumns("elapsed", parts, [], table)
    counts = [_with_given_unit(column, reading) for column in counts[:1]]
    return TimeColumns("elapsed" if counts else "none", counts, [], table)


def _filled(cells: Any) -> list[str]:
    """The first cells of a column that are not blank."""
    texts = map(str, cells[:_SAMPLED_ROWS])
    return [text for text in texts if text.strip() not in BLANKS]


def _rough(text: str) -> float:
    """A cell's size, before its decimal mark is known."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0


def _with_given_unit(column: Column, reading: Reading) -> Column:
    given = [unit for unit in reading.units if ratio(unit, "s")]
    if column.unit or not given or column.role not in ("time", "epoch", "unix", "time_of_week"):
        # A receiver's iTOW is in milliseconds.
        return replace(column, unit=column.unit or "ms" * column.name.lower().endswith("itow"))
    reading.used.add("units")
    return replace(column, unit=given[0])


def _with_unit(column: Column, first: str, reading: Reading) -> Column:
    """A count of Unix or GPS time has ten digits in seconds, and three more in each finer unit."""
    column = _with_given_unit(column, reading)
    for unit in () if column.unit else ("ms", "us", "ns"):
        if 1e9 <= _rough(first) * float(ratio(unit, "s") or 0) < 5e9:
            warn.assumed(f"{quoted(column.name)} is read in {unit}, to judge by its size")
            return replace(column, unit=unit)
    return column


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _DOTTED_DATE.fullmatch(text)


def _is_unix(first: str, table: Table) -> bool:
    said = re.search(r"\b(unix|posix)\b", table.preamble, re.IGNORECASE)
    return bool(said and re.fullmatch(r"\s*[1-4]\d{9}(\d{3})*([.,]\d*)?\s*", first))


def _has_rolled_over(weeks: list[str]) -> bool:
    return min(map(_rough, weeks)) < WEEKS_IN_A_MESSAGE
