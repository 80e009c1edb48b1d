"""The epochs of a table's rows: dates, Julian dates, or time since an epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.units import converted
from orbitf._formats.table.column_names import TIMES, Column

_NUMBER = re.compile(r"\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")
_DOTTED_DATE = re.compile(r"\s*\d+\.\d+\.\d+\s*")
_STATED_SCALE = re.compile(r"(?<=[\d\s])(Z|UTC|TAI|TT|TDB|UT1|GPS|(?<=:\d\d)[-+]\d\d:?\d\d)\s*$")
# A count without a unit that is this large is more likely a Julian date or Unix time.
_LARGEST_BARE_START = 3e4


@dataclass
class TimeColumns:
    """The columns that date the rows, and the texts gathered from them.

    ``kind`` is "date", "jd", "mjd", "elapsed", or "none" for a table without times.
    """

    kind: str
    columns: list[Column]
    start: Field | None
    texts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, columns: dict[str, Column], cells: list[Any], start: Field | None) -> TimeColumns:
        """Choose by name and by the first row, since "time" may hold a date or a count."""
        present = [columns[role] for role in TIMES if role in columns]
        first = {column.role: str(cells[column.index][0]) for column in present}
        julian = [column for column in present if column.role in ("jd", "mjd")]
        counts = [
            column
            for column in present
            if _NUMBER.fullmatch(first[column.role])
            and not _DOTTED_DATE.fullmatch(first[column.role])
        ]
        dated = [column for column in present if column not in counts + julian]
        if dated:
            day_and_clock = ":" not in first[dated[0].role] and len(dated) > 1
            if day_and_clock and len(first[dated[1].role].partition(":")[0].strip()) > 2:
                return cls("date", dated[1:2], start)
            return cls("date", dated[: 1 + day_and_clock], start)
        if julian:
            return cls(julian[0].role, julian[:1], start)
        return cls("elapsed", counts[:1], start) if counts else cls("none", [], start)

    def gather(self, cells: list[Any], lines: Sequence[int], marks: numerals.Marks) -> None:
        columns = [cells[column.index] for column in self.columns]
        if self.kind == "date":
            self.texts += (
                columns[0] if len(columns) == 1 else map(" ".join, zip(*columns, strict=True))
            )
        elif self.kind != "none":
            name = self.columns[0].name
            pairs = zip(map(str, columns[0]), lines, strict=True)
            self.texts += [numerals.plain(text, name, line, marks) for text, line in pairs]

    def stated_scale(self) -> str:
        """The scale that the column's name or its dates give, if any."""
        named = [column.scale for column in self.columns if column.scale]
        sample = self.texts[0] if self.kind == "date" else self.start.text if self.start else ""
        if named or (ending := _STATED_SCALE.search(sample.upper())) is None:
            return named[0] if named else ""
        return ending[1] if ending[1][0] in "UTG" else "UTC"

    @property
    def is_absolute(self) -> bool:
        return self.kind in ("date", "jd", "mjd") or self.start is not None

    def epochs(self, rows: np.ndarray, scale: str, all_lines: np.ndarray) -> epochs.Epochs:
        lines = all_lines[rows].tolist()
        texts = [self.texts[row] for row in rows.tolist()] if self.texts else []
        if self.kind == "date":
            return epochs.dates(texts, scale, lines)
        if self.kind in ("jd", "mjd"):
            zero = epochs.MJD_ZERO if self.kind == "mjd" else Decimal(0)
            return epochs.julian_dates(texts, scale, lines, zero)
        start = epochs.date(self.start.text, scale, self.start.line) if self.start else epochs.J2000
        return epochs.after(start, self._seconds(texts, lines), lines)

    def _seconds(self, texts: list[str], lines: list[int]) -> np.ndarray:
        if self.kind == "none":
            return np.zeros(len(lines))
        column, counts = self.columns[0], np.array([*map(float, texts)])
        if column.role != "time" or (
            not column.unit and np.abs(counts).min() > _LARGEST_BARE_START
        ):
            raise Flaw(
                f"{quoted(column.name)} is the number {texts[0]}, which could count from any date; "
                "give dates like 2024-01-31T12:00:00, or name the column jd_utc, mjd_utc or t_s",
                lines[0],
            )
        return converted(counts, column.unit or "s", "s", column.name, lines[0])
