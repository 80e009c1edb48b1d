"""The epochs of a table's rows: from dates, from their parts, or from time since an epoch."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.epochs import Epoch, Epochs
from orbitf._formats.read.reading import Flaw, Reading, quoted, refuse_rows
from orbitf._formats.read.syntax.cells import chained, taken
from orbitf._formats.read.units import converted, ratio
from orbitf._formats.table.column_names import CLOCK_PARTS, TIMES, Column
from orbitf._formats.table.delimited import BLANKS, Table
from orbitf._time.timescales import tt_of

_NUMBER = re.compile(r"\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")
_DOTTED_DATE = re.compile(r"\s*\d+\.\d+\.\d+\s*")
_DATE_AND_TIME = re.compile(r"\s*(\d{4}[-/][-/\d]{3,5}|\d\d?[- ][A-Za-z]{3}[- ]\d{4})[T ]\s*\d\d?:")
_DATE = re.compile(rf"{_DATE_AND_TIME.pattern}|\s*\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}\b")
_NAME_OF_INDEX = re.compile(r"index|Unnamed: 0|__index_level_0__")  # as pandas leaves it
_CLOCK = re.compile(r"\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*", re.ASCII)
_STATED_SCALE = re.compile(r"(?<=[\d\s])(Z|UTC|TAI|TT|TDB|UT1|GPS|(?<=:\d\d)[-+]\d\d:?\d\d)\s*$")
# A count without a unit that is this large is more likely a Julian date or Unix time.
_LARGEST_BARE_START = 3e4
# Seconds. Unix time passed the second in 2001 and GPS time in 2011; from J2000 it is in 2031.
_LONG_COUNT, _DOUBTFUL_COUNT = 1e8, 1e9
_LATEST_AHEAD_S = 6e7  # two years from now. Unix time that is taken for GPS time is ten years late
_GPS_IN_UNIX = 86400 * (epochs.GPS_MJD - epochs.UNIX_MJD)
_SAMPLED_ROWS = 4096
_WEEKS_IN_A_MESSAGE, _WEEK_S = 1024, 604800
_UNITS_OF_PARTS = {
    "day": "d", "hour": "h", "minute": "min", "second": "s", "time_of_week": "s",
    "day_fraction": "d",
}  # fmt: skip
_CALENDARS = (("year", "month", "day"), ("year", "day_of_year"))


@dataclass
class TimeColumns:
    """The columns that date the rows, and the texts gathered from them.

    ``days`` gives the date, or for the ``kind`` "elapsed" the count. The other kinds are "date",
    "jd", "mjd", "unix", "gps", "calendar", "week", and "none" for a table without times. ``clock``
    has the columns that add the time of day. ``epoch`` is the one that the caller gave.
    """

    kind: str
    days: list[Column]
    clock: list[Column]
    table: Table
    texts: dict[int, list[Sequence[str]]] = field(default_factory=dict)  # a part for each chunk
    epoch: str | Time | None = None

    @classmethod
    def of(
        cls, columns: dict[str, Column], cells: list[Any], table: Table, reading: Reading
    ) -> TimeColumns:
        """Choose by name and by the first rows, since "time" may hold a date or a count."""
        timed = {column.index for role, column in columns.items() if role in TIMES}
        known = {column.index for column in columns.values()} - timed
        filled = [[] if n in known else _filled(column) for n, column in enumerate(cells)]
        columns = {role: c for role, c in columns.items() if filled[c.index] or role not in TIMES}
        times = cls._chosen(columns, filled, table, reading)
        wanted = times.kind in ("elapsed", "none") and times.start is None
        if wanted or (times.kind == "week" and times._has_rolled_over(filled[times.days[0].index])):
            times.epoch = reading.epoch
            reading.used.add("epoch")
        return times

    @classmethod
    def _chosen(
        cls, columns: dict[str, Column], cells: list[list[str]], table: Table, reading: Reading
    ) -> TimeColumns:
        first = {role: cells[columns[role].index][0] for role in TIMES if role in columns}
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
            if first.keys() >= set(roles):
                return cls("calendar", [columns[r] for r in roles], clocks[:1] or parts, table)
        counts = [columns[r] for r in ("time", "epoch") if r in first and r not in texts]
        in_week = [c for c in counts if abs(_rough(first[c.role])) < 1000 * _WEEK_S]
        if "week" in first and (clock := clocks[:1] or parts or in_week[:1]):
            clock = [_with_given_unit(column, reading) for column in clock]
            return cls("week", [columns["week"]], clock, table)
        if "unix" in first:
            return cls("unix", [_with_unit(columns["unix"], first["unix"], reading)], [], table)
        return cls._without_named_date(columns, cells, clocks, table, reading)

    @classmethod
    def _without_named_date(
        cls,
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
                return cls("date", [Column(index, name, "epoch")], [], table)
        if clocks:
            raise Flaw(
                f"{quoted(clocks[0].name)} gives times of day, and no column gives the date; add "
                "one named date",
                table.line,
            )
        counts = [columns[role] for role in ("time", "epoch", "date") if role in columns]
        if counts and _is_unix(sample := cells[counts[0].index][0], table):
            warn.assumed(f"{quoted(counts[0].name)} is read as Unix time, which the comments name")
            return cls("unix", [_with_unit(counts[0], sample, reading)], [], table)
        parts = [columns[role] for role in _UNITS_OF_PARTS if role in columns]
        has_epoch = reading.epoch is not None or "epoch" in table.meta
        for column in [] if has_epoch else [*counts[:1], *parts]:
            sample = cells[column.index][0]
            if column.role == "time_of_week" and not counts:
                raise Flaw(
                    f"{quoted(column.name)} counts from the start of a week, and no column gives "
                    "the week; add one named week, or give that date as epoch= (--input-epoch)",
                    table.line,
                )
            if column.scale.upper() in ("GPS", "GPST") and _rough(sample) >= _DOUBTFUL_COUNT:
                column = _with_unit(column, sample, reading)
                seconds = _rough(sample) * float(ratio(column.unit or "s", "s") or 0)
                if _DOUBTFUL_COUNT <= seconds < time.time() - _GPS_IN_UNIX + _LATEST_AHEAD_S:
                    return cls("gps", [column], [], table)
        if not counts and parts:
            parts = [replace(c, unit=c.unit or _UNITS_OF_PARTS[c.role]) for c in parts]
            return cls("elapsed", parts, [], table)
        counts = [_with_given_unit(column, reading) for column in counts[:1]]
        return cls("elapsed" if counts else "none", counts, [], table)

    @property
    def columns(self) -> list[Column]:
        return self.days + self.clock

    @property
    def start(self) -> Field | None:
        return self.table.meta.get("epoch") if self.kind in ("elapsed", "none") else None

    @property
    def is_absolute(self) -> bool:
        return self.kind not in ("elapsed", "none") or not (self.start is None is self.epoch)

    @property
    def names_whole_days(self) -> bool:
        """Whether the first row has a date without a time of day."""
        if self.clock or len(self.days) != 1:
            return self.kind == "calendar" and not self.clock
        text = self.texts[self.days[0].index][0][0]
        return ":" not in text if self.kind == "date" else _names_a_day(text, self.kind)

    def gather(self, cells: list[Any], lines: Sequence[int], marks: numerals.Marks) -> None:
        for column in self.columns:
            own = cells[column.index]
            if isinstance(own, np.ndarray):
                own = [*map(str, own)]
            if column in self.clock and ":" in own[0]:
                own = [*map(_seconds_of_clock, own, lines)]
            elif not (self.kind == "date" and column in self.days):
                own = numerals.plain_column(own, column.name, lines, marks)
            self.texts.setdefault(column.index, []).append(own)

    def stated_scale(self) -> str:
        """The scale that the columns' names or their dates give, if any."""
        if self.kind in ("unix", "gps", "week"):
            return "UTC" if self.kind == "unix" else "GPS"
        named = [column.scale for column in self.columns if column.scale]
        sample = self.start.text if self.start else self.epoch if type(self.epoch) is str else ""
        if self.kind == "date":
            sample = self.texts[self.days[-1].index][0][0]
        if named or (ending := _STATED_SCALE.search(sample.upper())) is None:
            return named[0] if named else ""
        return ending[1] if ending[1][0] in "UTG" else "UTC"

    def epochs(self, rows: np.ndarray | slice, scale: str, all_lines: np.ndarray) -> epochs.Epochs:
        lines = all_lines[rows].data
        texts = [taken(chained(self.texts[column.index]), rows) for column in self.columns]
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
            tt = epochs.julian_dates(days[0], scale, lines, zero, self.table.conventions.even_days)
        else:
            tt = epochs.days_and_seconds(*self._days_and_seconds(days, clock, lines), scale, lines)
        ahead = self.table.conventions.clock_ahead_s
        return epochs.after(tt, np.full(len(lines), -ahead), lines) if ahead else tt

    def _days_and_seconds(
        self, texts: list[Sequence[str]], clock: np.ndarray, lines: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.kind == "date":
            jd1, jd2 = epochs.dates(texts[0], "TT", lines)
            return jd1 - float(epochs.MJD_ZERO) + jd2, clock
        numbers = np.array([_floats(column) for column in texts])
        if self.kind in ("unix", "gps"):  # their days all have 86,400 s
            unit = ratio(self.days[0].unit or "s", "s")
            if unit is None:
                raise Flaw(f"{quoted(self.days[0].name)} has no unit of time", self.table.line)
            counts = [_decimal(text) * unit.numerator / unit.denominator for text in texts[0]]
            days, seconds = np.array([divmod(count, 86400) for count in counts], float).T
            return (epochs.GPS_MJD if self.kind == "gps" else epochs.UNIX_MJD) + days, seconds
        if self.kind == "week":
            cause = f"{quoted(self.clock[0].name)} is beyond a week; name its unit, as in tow_ms"
            refuse_rows(clock > 2 * _WEEK_S, cause, lines)
            return epochs.GPS_MJD + 7 * self._whole_weeks(
                numbers[0], lines
            ) + clock // 86400, clock % 86400
        if self.kind == "calendar":
            return _calendar_days(numbers, lines), clock
        return numbers[0] - float(epochs.MJD_ZERO) * (self.kind == "jd"), clock

    @staticmethod
    def _has_rolled_over(weeks: list[str]) -> bool:
        return min(map(_rough, weeks)) < _WEEKS_IN_A_MESSAGE

    def _whole_weeks(self, weeks: np.ndarray, lines: Sequence[int]) -> np.ndarray:
        """The navigation message counts to 1024, and starts again."""
        if weeks.min() >= _WEEKS_IN_A_MESSAGE:
            return weeks
        if self.epoch is None:
            raise Flaw(
                f"{quoted(self.days[0].name)} is {weeks.min():g}, which may have started again at "
                "1024; give a date within some years of the rows as epoch= (--input-epoch)",
                lines[int(weeks.argmin())],
            )
        near = (sum(self._start("GPS")) - float(epochs.MJD_ZERO) - epochs.GPS_MJD) / 7
        return weeks + _WEEKS_IN_A_MESSAGE * np.rint((near - weeks) / _WEEKS_IN_A_MESSAGE)

    def _start(self, scale: str) -> Epoch:
        if self.start is not None:
            return epochs.date(self.start.text, scale, self.start.line)
        if isinstance(self.epoch, str):
            return epochs.date(self.epoch, "UTC" if self.kind == "week" else scale, 0)
        return epochs.J2000 if self.epoch is None else tt_of(self.epoch)

    def _elapsed(self, texts: list[Sequence[str]], scale: str, lines: Sequence[int]) -> Epochs:
        seconds = _summed(self.days, texts, lines)
        if self.kind == "elapsed" and self.epoch is None:
            column, smallest = self.days[0], np.abs(seconds).min()
            what = f"{quoted(column.name)} is the number {texts[0][0]}"
            if (
                column.role in ("epoch", "date")
                or (not column.unit and smallest > _LARGEST_BARE_START)
                or (self.start is None and smallest >= _DOUBTFUL_COUNT)
            ):
                raise Flaw(
                    f"{what}, which could count from any date; give that date as epoch= "
                    "(--input-epoch), or name the column unix, gps_seconds, jd_utc or mjd_utc",
                    lines[0],
                )
            if self.start is None and smallest >= _LONG_COUNT:
                warn.suspect(f"{what}; unless it counts from J2000, give epoch= (--input-epoch)")
        return epochs.after(self._start(scale), seconds, lines)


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


def _names_a_day(text: str, role: str) -> bool:
    """Whether a Julian date, or a modified one, is a midnight."""
    return bool(re.fullmatch(r"\s*\d+[.,]50*\s*" if role == "jd" else r"\s*\d+([.,]0*)?\s*", text))


def _decimal(text: str) -> Decimal:
    """Beyond any date, the value no longer matters, and Decimal's arithmetic would overflow."""
    value = float(text)
    return Decimal(text) if 1e-30 < abs(value) < 1e20 else Decimal(max(min(value, 1e20), -1e20))


def _seconds_of_clock(text: str, line: int) -> str:
    clock = _CLOCK.fullmatch(text)
    if clock is None or int(clock[2]) > 59:
        raise Flaw(f"expected a time of day like 12:00:00, found {quoted(text)}", line)
    seconds = float((clock[3] or "0").replace(",", "."))
    return repr(3600 * int(clock[1]) + 60 * int(clock[2]) + seconds)


def _floats(texts: Sequence[str]) -> np.ndarray:
    """Of plain numbers. One that is too large is refused later, as a time out of range."""
    values = numerals.in_bulk(texts)
    return np.array([*map(float, texts)]) if values is None else values


def _summed(columns: list[Column], texts: list[Sequence[str]], lines: Sequence[int]) -> np.ndarray:
    """The seconds that columns of days, hours, minutes and seconds come to."""
    total = np.zeros(len(lines))
    for column, cells in zip(columns, texts, strict=True):
        unit = column.unit or _UNITS_OF_PARTS.get(column.role, "s")
        total += converted(_floats(cells), unit, "s", column.name, lines[0])
    return total


def _calendar_days(parts: np.ndarray, lines: Sequence[int]) -> np.ndarray:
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
