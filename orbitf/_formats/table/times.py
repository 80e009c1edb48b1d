"""The epochs of a table's rows: from dates, from their parts, or from time since an epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.counts import divided, exact
from orbitf._formats.read.epochs import Epoch, Epochs
from orbitf._formats.read.reading import Flaw, quoted, refuse_rows
from orbitf._formats.read.syntax.cells import chained, taken
from orbitf._formats.read.units import converted, ratio
from orbitf._formats.table.column_names import Column
from orbitf._formats.table.delimited import Table
from orbitf._time.timescales import tt_of

CLOCK = re.compile(r"\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*", re.ASCII)
_STATED_SCALE = re.compile(r"(?<=[\d\s])(Z|UTC|TAI|TT|TDB|UT1|GPS|(?<=:\d\d)[-+]\d\d:?\d\d)\s*$")
# A count without a unit that is this large is more likely a Julian date or Unix time.
_LARGEST_BARE_START = 3e4
# Seconds. Unix time passed the second in 2001 and GPS time in 2011; from J2000 it is in 2031.
_LONG_COUNT, DOUBTFUL_COUNT = 1e8, 1e9
WEEKS_IN_A_MESSAGE, WEEK_S = 1024, 604800
UNITS_OF_PARTS = {
    "day": "d", "hour": "h", "minute": "min", "second": "s", "time_of_week": "s",
    "day_fraction": "d",
}  # fmt: skip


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
        return ":" not in text if self.kind == "date" else names_a_day(text, self.kind)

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
                days = [[str(exact(a) + exact(b)) for a, b in zip(*texts, strict=True)]]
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
        if self.kind in ("unix", "gps"):  # their days all have 86,400 s
            unit = ratio(self.days[0].unit or "s", "s")
            if unit is None:
                raise Flaw(f"{quoted(self.days[0].name)} has no unit of time", self.table.line)
            days, seconds = divided(texts[0], 86400, unit)
            return (epochs.GPS_MJD if self.kind == "gps" else epochs.UNIX_MJD) + days, seconds
        numbers = np.array([_floats(column) for column in texts])
        if self.kind == "week":
            cause = f"{quoted(self.clock[0].name)} is beyond a week; name its unit, as in tow_ms"
            refuse_rows(clock > 2 * WEEK_S, cause, lines)
            return epochs.GPS_MJD + 7 * self._whole_weeks(
                numbers[0], lines
            ) + clock // 86400, clock % 86400
        if self.kind == "calendar":
            return _calendar_days(numbers, lines), clock
        return numbers[0] - float(epochs.MJD_ZERO) * (self.kind == "jd"), clock

    def _whole_weeks(self, weeks: np.ndarray, lines: Sequence[int]) -> np.ndarray:
        """The navigation message counts to 1024, and starts again."""
        if weeks.min() >= WEEKS_IN_A_MESSAGE:
            return weeks
        if self.epoch is None:
            raise Flaw(
                f"{quoted(self.days[0].name)} is {weeks.min():g}, which may have started again at "
                "1024; give a date within some years of the rows as epoch= (--input-epoch)",
                lines[int(weeks.argmin())],
            )
        near = (sum(self._start("GPS")) - float(epochs.MJD_ZERO) - epochs.GPS_MJD) / 7
        return weeks + WEEKS_IN_A_MESSAGE * np.rint((near - weeks) / WEEKS_IN_A_MESSAGE)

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
                or (self.start is None and smallest >= DOUBTFUL_COUNT)
            ):
                raise Flaw(
                    f"{what}, which could count from any date; give that date as epoch= "
                    "(--input-epoch), or name the column unix, gps_seconds, jd_utc or mjd_utc",
                    lines[0],
                )
            if self.start is None and smallest >= _LONG_COUNT:
                warn.suspect(f"{what}; unless it counts from J2000, give epoch= (--input-epoch)")
        return epochs.after(self._start(scale), seconds, lines)


def names_a_day(text: str, role: str) -> bool:
    """Whether a Julian date, or a modified one, is a midnight."""
    return bool(re.fullmatch(r"\s*\d+[.,]50*\s*" if role == "jd" else r"\s*\d+([.,]0*)?\s*", text))


def _seconds_of_clock(text: str, line: int) -> str:
    clock = CLOCK.fullmatch(text)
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
        unit = column.unit or UNITS_OF_PARTS.get(column.role, "s")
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
