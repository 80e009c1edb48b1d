"""The epochs of a table's rows: from dates, from their parts, or from time since an epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import erfa
import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.epochs import Epochs
from orbitf._formats.read.reading import Flaw, Reading, quoted, refuse_rows
from orbitf._formats.read.units import converted, ratio
from orbitf._formats.table.column_names import CLOCK_PARTS, TIMES, Column
from orbitf._formats.table.delimited import Table

_NUMBER = re.compile(r"\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")
_DOTTED_DATE = re.compile(r"\s*\d+\.\d+\.\d+\s*")
_DATE_AND_TIME = re.compile(r"\s*(\d{4}[-/][-/\d]{3,5}|\d\d?[- ][A-Za-z]{3}[- ]\d{4})[T ]\s*\d\d?:")
_CLOCK = re.compile(r"\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*", re.ASCII)
_STATED_SCALE = re.compile(r"(?<=[\d\s])(Z|UTC|TAI|TT|TDB|UT1|GPS|(?<=:\d\d)[-+]\d\d:?\d\d)\s*$")
# A count without a unit that is this large is more likely a Julian date or Unix time.
_LARGEST_BARE_START = 3e4
_UNITS_OF_PARTS = {"day": "d", "hour": "h", "minute": "min", "second": "s", "day_fraction": "d"}
_CALENDARS = (("year", "month", "day"), ("year", "day_of_year"), ("week",))


@dataclass
class TimeColumns:
    """The columns that date the rows, and the texts gathered from them.

    ``days`` gives the date, or for the ``kind`` "elapsed" the count. The other kinds are "date",
    "jd", "mjd", "unix", "calendar", "week", and "none" for a table without times. ``clock`` has the
    columns that add the time of day.
    """

    kind: str
    days: list[Column]
    clock: list[Column]
    table: Table
    texts: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, columns: dict[str, Column], cells: list[Any], table: Table, reading: Reading
    ) -> TimeColumns:
        """Choose by name and by the first rows, since "time" may hold a date or a count."""
        first = {role: str(cells[columns[role].index][0]) for role in TIMES if role in columns}
        texts = [r for r in TIMES[:3] if r in first and not _is_number(first[r])]
        clocks = [columns[r] for r in texts if _CLOCK.match(first[r]) and len(first[r]) < 32]
        dates = [columns[r] for r in texts if columns[r] not in clocks]
        parts = [columns[r] for r in CLOCK_PARTS if r in first]
        if clocks and dates and ":" not in first[dates[0].role]:
            return cls("date", [dates[0], clocks[0]], [], table)
        if timed := [column for column in dates if ":" in first[column.role]]:
            return cls("date", timed[:1], [], table)
        if dates:
            return cls("date", dates[:1], parts, table)
        for role in ("jd", "mjd"):
            if role in first:
                whole = all(_names_a_day(str(cell), role) for cell in cells[columns[role].index])
                fraction = [column for column in parts if column.role == "day_fraction"]
                clock = (clocks[:1] or parts) if whole else fraction
                return cls(role, [columns[role]], clock, table)
        for roles in _CALENDARS:
            if first.keys() >= set(roles) and (roles != ("week",) or parts):
                kind = "week" if roles == ("week",) else "calendar"
                return cls(kind, [columns[r] for r in roles], clocks[:1] or parts, table)
        if "unix" in first:
            return cls("unix", [columns["unix"]], [], table)
        return cls._without_named_date(columns, cells, clocks, table, reading)

    @classmethod
    def _without_named_date(
        cls,
        columns: dict[str, Column],
        cells: list[Any],
        clocks: list[Column],
        table: Table,
        reading: Reading,
    ) -> TimeColumns:
        named = {column.index for column in columns.values()}
        for index, name in enumerate(table.header):
            if index not in named and name and _DATE_AND_TIME.match(str(cells[index][0])):
                warn.assumed(f"the epochs are taken from the column {quoted(name)}")
                return cls("date", [Column(index, name, "epoch")], [], table)
        if clocks:
            raise Flaw(
                f"{quoted(clocks[0].name)} gives times of day, and no column gives the date; add "
                "one named date",
                table.line,
            )
        counts = [columns[role] for role in ("time", "epoch", "date") if role in columns]
        if counts and _is_unix(str(cells[counts[0].index][0]), table):
            warn.assumed(f"{quoted(counts[0].name)} is read as Unix time, which the comments name")
            return cls("unix", counts[:1], [], table)
        parts = [columns[role] for role in _UNITS_OF_PARTS if role in columns]
        if not counts and parts:
            parts = [replace(c, unit=c.unit or _UNITS_OF_PARTS[c.role]) for c in parts]
            return cls("elapsed", parts, [], table)
        given = [unit for unit in reading.units if ratio(unit, "s")]
        if counts and given and not counts[0].unit:
            counts[0], reading.used_units = replace(counts[0], unit=given[0]), True
        return cls("elapsed" if counts else "none", counts[:1], [], table)

    @property
    def columns(self) -> list[Column]:
        return self.days + self.clock

    @property
    def start(self) -> Field | None:
        return self.table.meta.get("epoch") if self.kind in ("elapsed", "none") else None

    @property
    def is_absolute(self) -> bool:
        return self.kind not in ("elapsed", "none") or self.start is not None

    @property
    def names_whole_days(self) -> bool:
        """Whether the first row has a date without a time of day."""
        if self.clock or len(self.days) != 1:
            return self.kind == "calendar" and not self.clock
        text = self.texts[self.days[0].index][0]
        return ":" not in text if self.kind == "date" else _names_a_day(text, self.kind)

    def gather(self, cells: list[Any], lines: Sequence[int], marks: numerals.Marks) -> None:
        for column in self.columns:
            texts, own = self.texts.setdefault(column.index, []), cells[column.index]
            if self.kind == "date" and column in self.days:
                texts += own
            elif column in self.clock and ":" in str(own[0]):
                texts += map(_seconds_of_clock, own, lines)
            else:
                pairs = zip(map(str, own), lines, strict=True)
                texts += [numerals.plain(text, column.name, line, marks) for text, line in pairs]

    def stated_scale(self) -> str:
        """The scale that the columns' names or their dates give, if any."""
        if self.kind in ("unix", "week"):
            return "UTC" if self.kind == "unix" else "GPS"
        named = [column.scale for column in self.columns if column.scale]
        sample = self.start.text if self.start else ""
        if self.kind == "date":
            sample = self.texts[self.days[-1].index][0]
        if named or (ending := _STATED_SCALE.search(sample.upper())) is None:
            return named[0] if named else ""
        return ending[1] if ending[1][0] in "UTG" else "UTC"

    def epochs(self, rows: np.ndarray, scale: str, all_lines: np.ndarray) -> epochs.Epochs:
        lines, chosen = all_lines[rows].tolist(), rows.tolist()
        texts = [[self.texts[column.index][row] for row in chosen] for column in self.columns]
        days, clock = texts[: len(self.days)], _summed(self.clock, texts[len(self.days) :], lines)
        if self.kind in ("elapsed", "none"):
            tt = self._elapsed(days, scale, lines)
        elif self.kind == "date" and not self.clock:
            dates = days[0] if len(days) == 1 else list(map(" ".join, zip(*days, strict=True)))
            tt = epochs.dates(dates, scale, lines)
        elif self.kind in ("jd", "mjd") and all(c.role == "day_fraction" for c in self.clock):
            zero = self.table.conventions.mjd_zero if self.kind == "mjd" else Decimal(0)
            if self.clock:
                days = [[str(_decimal(a) + _decimal(b)) for a, b in zip(*texts, strict=True)]]
            tt = epochs.julian_dates(days[0], scale, lines, zero)
        else:
            tt = epochs.days_and_seconds(*self._days_and_seconds(days, clock, lines), scale, lines)
        ahead = self.table.conventions.clock_ahead_s
        return epochs.after(tt, np.full(len(lines), -ahead), lines) if ahead else tt

    def _days_and_seconds(
        self, texts: list[list[str]], clock: np.ndarray, lines: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.kind == "date":
            jd1, jd2 = epochs.dates(texts[0], "TT", lines)
            return jd1 - float(epochs.MJD_ZERO) + jd2, clock
        numbers = np.array([[*map(float, column)] for column in texts])
        if self.kind == "unix":  # its days all have 86,400 s
            unit = ratio(self.days[0].unit or "s", "s")
            if unit is None:
                raise Flaw(f"{quoted(self.days[0].name)} has no unit of time", self.table.line)
            counts = [_decimal(text) * unit.numerator / unit.denominator for text in texts[0]]
            days, seconds = np.array([divmod(count, 86400) for count in counts], float).T
            return epochs.UNIX_MJD + days, seconds
        if self.kind == "week":
            return epochs.GPS_MJD + 7 * numbers[0] + clock // 86400, clock % 86400
        if self.kind == "calendar":
            return _calendar_days(numbers, lines), clock
        return numbers[0] - float(epochs.MJD_ZERO) * (self.kind == "jd"), clock

    def _elapsed(self, texts: list[list[str]], scale: str, lines: list[int]) -> Epochs:
        if self.kind == "elapsed":
            column, smallest = self.days[0], min(abs(float(text)) for text in texts[0])
            if column.role in ("epoch", "date") or (
                not column.unit and smallest > _LARGEST_BARE_START
            ):
                raise Flaw(
                    f"{quoted(column.name)} is the number {texts[0][0]}, which could count from "
                    "any date; give dates like 2024-01-31T12:00:00, or name the column unix, "
                    "jd_utc, mjd_utc or t_s",
                    lines[0],
                )
        start = epochs.date(self.start.text, scale, self.start.line) if self.start else epochs.J2000
        return epochs.after(start, _summed(self.days, texts, lines), lines)


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _DOTTED_DATE.fullmatch(text)


def _is_unix(first: str, table: Table) -> bool:
    said = re.search(r"\b(unix|posix)\b", table.preamble, re.IGNORECASE)
    return bool(said and re.fullmatch(r"\s*[1-4]\d{9}([.,]\d*)?\s*", first))


def _names_a_day(text: str, role: str) -> bool:
    """Whether a Julian date, or a modified one, is a midnight."""
    return bool(re.fullmatch(r"\s*\d+[.,]50*\s*" if role == "jd" else r"\s*\d+([.,]0*)?\s*", text))


def _decimal(text: str) -> Decimal:
    """Beyond any date, the value no longer matters, and Decimal's arithmetic would overflow."""
    value = float(text)
    return Decimal(text) if 1e-30 < abs(value) < 1e18 else Decimal(max(min(value, 1e18), -1e18))


def _seconds_of_clock(text: str, line: int) -> str:
    clock = _CLOCK.fullmatch(text)
    if clock is None or int(clock[2]) > 59:
        raise Flaw(f"expected a time of day like 12:00:00, found {quoted(text)}", line)
    seconds = float((clock[3] or "0").replace(",", "."))
    return repr(3600 * int(clock[1]) + 60 * int(clock[2]) + seconds)


def _summed(columns: list[Column], texts: list[list[str]], lines: list[int]) -> np.ndarray:
    """The seconds that columns of days, hours, minutes and seconds come to."""
    total = np.zeros(len(lines))
    for column, cells in zip(columns, texts, strict=True):
        unit = column.unit or _UNITS_OF_PARTS.get(column.role, "s")
        total += converted(np.array([*map(float, cells)]), unit, "s", column.name, lines[0])
    return total


def _calendar_days(parts: np.ndarray, lines: list[int]) -> np.ndarray:
    """Modified Julian days from rows of years, months and days, or of years and their days."""
    cause = "the calendar has no such day; years need four digits"
    sound = (parts % 1 == 0).all(axis=0) & (np.abs(parts) <= 9999).all(axis=0) & (parts[0] >= 1000)
    refuse_rows(~sound, cause, lines)
    year, *rest = parts.astype(np.intc)
    if len(rest) == 2:
        _, mjd, status = erfa.ufunc.cal2jd(year, *rest)
        refuse_rows(status != 0, cause, lines)
        return np.asarray(mjd)
    mjd = erfa.ufunc.cal2jd(year, 1, 1)[1] + (rest[0] - 1)
    refuse_rows(erfa.ufunc.jd2cal(float(epochs.MJD_ZERO), mjd)[0] != year, cause, lines)
    return np.asarray(mjd)
