"""Plain tables of stations or measurements: which column is which, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import numerals
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._formats.read.text import name_or_none, note_cut_number
from orbitf._formats.read.units import converted
from orbitf._formats.table import ecsv
from orbitf._formats.table.delimited import Table, find_table
from orbitf._formats.tracking.series import check_size

_SPEEDS = {"km_s": "km/s", "m_s": "m/s", "kms": "km/s", "mps": "m/s", "cm_s": "cm/s"}
_SMALL_ANGLES = {"arcsec": 3600, "arcmin": 60, "mdeg": 1000}  # in a degree
_UNIT = (
    r"(?:_(?:in_)?(?P<unit>[kcm]?m(?:[_/]s)?|kms|mps|deg|degrees?|°|rad|arcsec|arcmin|mdeg|ft))?"
)
_MISSING = ("", "nan", "na", "n/a", "none", "null", "--")


class Column(NamedTuple):
    place: int
    name: str
    unit: str


class PlainTable:
    """``columns`` has those that were recognised, by their roles."""

    def __init__(self, table: Table, patterns: dict[str, str]) -> None:
        self.table, self.columns = table, _roles(table.header, table.units, patterns, table.line)
        self.cells: list[list[str]] = [[] for _ in table.header]
        self.lines: list[int] = []
        self.assumed: list[str] = []
        for chunk, lines in table.chunks:
            for cells, more in zip(self.cells, chunk, strict=True):
                cells += (str(cell).strip() for cell in more)
            self.lines += lines
            check_size(len(self.lines), self.lines[-1])
        if not self.lines:
            raise Flaw("the table has a header and no rows", table.line)
        numeric = (cell for each in self.columns.values() for cell in self.cells[each.place][:999])
        self.marks = numerals.Marks.of(numeric, table.delimiter)

    @classmethod
    def find(
        cls, content: Content, patterns: dict[str, str], suffices: Callable[[set[str]], bool]
    ) -> PlainTable | None:
        def is_header(names: list[str]) -> bool:
            return suffices({role for name in names if (role := _role(name, patterns)[0])})

        if ecsv.FIRST_LINE.search(content.head):
            table: Table | None = ecsv.table_of(content.text)
        else:
            table = find_table(content.text, is_header)
        if table is None or not is_header(table.header):
            return None
        note_cut_number(content.text)
        return cls(table, patterns)

    def texts(self, role: str) -> list[str]:
        """Without the apostrophe that keeps a spreadsheet from running a cell."""
        if role not in self.columns:
            return [""] * len(self.lines)
        cells = self.cells[self.columns[role].place]
        return [name_or_none(re.sub(r"^'(?='*[-=+@])", "", text)) or "" for text in cells]

    def numbers(self, role: str, unit: str, usual: str | None = None) -> np.ndarray:
        """In ``unit``, with NaN for an empty cell. ``usual`` is that of a column that has none."""
        values = np.full(len(self.lines), np.nan)
        if role not in self.columns:
            return values
        (_, name, given), cells = self.columns[role], self.texts(role)
        rows = [row for row, cell in enumerate(cells) if cell.lower() not in _MISSING]
        lines = [self.lines[row] for row in rows]
        values[rows] = numerals.column([cells[row] for row in rows], name, lines, self.marks)
        if not given and (given := usual or unit) != "deg":
            self.assumed.append(f"{quoted(name)} in {given}")
        if given in _SMALL_ANGLES and unit == "deg":
            return values / _SMALL_ANGLES[given]
        return converted(values, given, unit, quoted(name), self.table.line)

    def report(self, also_used: Sequence[int] = ()) -> None:
        used = {*also_used, *(column.place for column in self.columns.values())}
        if rest := [
            quoted(n) for index, n in enumerate(self.table.header) if n and index not in used
        ]:
            warn.unused(f"these columns are not used: {listed(rest, most=12)}")
        if self.assumed:
            warn.assumed(
                f"the table does not state these, so they are assumed: {listed(self.assumed)}"
            )


def _role(name: str, patterns: dict[str, str]) -> tuple[str, str]:
    key = re.sub(r"[\s_()\[\]-]+", "_", name[:80].lower()).strip("_")
    for role, pattern in patterns.items():
        if match := re.fullmatch(f"(?:{pattern}){_UNIT}", key):
            return role, _SPEEDS.get(match["unit"], match["unit"] or "")
    return "", ""


def _roles(
    header: list[str], units: list[str], patterns: dict[str, str], line: int
) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for index, (name, declared) in enumerate(zip(header, units, strict=True)):
        role, unit = _role(name, patterns)
        if role in columns:
            raise Flaw(
                f"both {quoted(columns[role].name)} and {quoted(name)} could be {role}", line
            )
        if role:
            columns[role] = Column(index, name, declared.strip("-") or unit)
    return columns
