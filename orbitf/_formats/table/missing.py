"""Empty cells, as telemetry has them, and the NaN that a failed propagation leaves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import numerals
from orbitf._formats.read.reading import Flaw, Reading, listed
from orbitf._formats.read.syntax.cells import Cells, taken
from orbitf._formats.table.column_names import Column
from orbitf._formats.table.delimited import BLANKS, Chunk
from orbitf._formats.table.states import StateColumns


@dataclass
class MissingCells:
    """The rows of one table that are left out, by their lines."""

    reading: Reading
    lines: list[int] = field(default_factory=list)

    def whole_rows(self, chunks: Iterable[Chunk], needed: list[Column]) -> Iterator[Chunk]:
        """Those with a value in each of the ``needed`` columns. A table with none is refused."""
        cause, any_kept = None, False
        for cells, lines in chunks:
            blank = np.array([is_blank(cells[column.index]) for column in needed])
            if (lost := blank.any(axis=0)).any():
                row = int(lost.argmax())
                name = needed[int(blank[:, row].argmax())].name
                cause = cause or Flaw(f"{name} has no value, so no row has a state", lines[row])
                self.lines += np.compress(lost, lines).tolist()
                rows = np.flatnonzero(~lost)
                cells, lines = [taken(column, rows) for column in cells], taken(lines, rows)
            if lines:
                any_kept = True
                yield cells, lines
        if cause and not any_kept:
            raise cause

    def with_velocities(
        self, states: np.ndarray, lines: np.ndarray, columns: StateColumns
    ) -> np.ndarray:
        """Which rows to keep. If most lack a velocity, all are kept and none has one."""
        lacking = np.isnan(states[:, 3] + states[:, 4] + states[:, 5])
        lacking &= columns.required != columns.columns
        if lacking.mean() > 0.5:
            if not np.isnan(states[:, 3:]).all():
                warn.unused("most rows lack a velocity, so only the positions are used")
            states[:, 3:], lacking[:] = np.nan, False
        if left_out := sorted([*self.lines, *lines[lacking].tolist()]):
            places = f"{self.reading.place} {listed([str(line) for line in left_out])}"
            warn.unused(
                f"left out {len(left_out):,} rows with an empty cell, or whose state is NaN: "
                + places
            )
        return ~lacking


def is_blank(cells: Any) -> np.ndarray:
    if isinstance(cells, np.ndarray):
        return np.isnan(cells)
    blank = ~cells.start_like_numbers() if isinstance(cells, Cells) else np.ones(len(cells), bool)
    blank[blank] = [cell.strip() in BLANKS for cell in taken(cells, np.flatnonzero(blank))]
    return blank


def numbers_of(
    cells: list[Any], column: Column, lines: Sequence[int], marks: numerals.Marks
) -> np.ndarray:
    """Finite numbers, and NaN for an empty cell."""
    values = cells[column.index]
    if isinstance(values, np.ndarray) and not np.isinf(values).any():
        return values
    texts = values.astype(str).tolist() if isinstance(values, np.ndarray) else values
    try:
        return numerals.column(texts, column.name, lines, marks)
    except Flaw:
        blank = is_blank(texts)
    texts = ["0" if is_lacking else text for text, is_lacking in zip(texts, blank, strict=True)]
    return np.where(blank, np.nan, numerals.column(texts, column.name, lines, marks))
