"""The covariance in a table's columns, named as we write them: ``cov_x_x_km2`` and so on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from orbitf._formats.read import numerals
from orbitf._formats.read.covariance import TERMS, Listed, Stated, symmetric
from orbitf._formats.read.epochs import Epoch, Epochs
from orbitf._formats.table.column_names import Column
from orbitf._formats.table.component_names import covariance_units
from orbitf._formats.table.delimited import Table
from orbitf._formats.table.missing import numbers_of


@dataclass
class CovarianceColumns:
    """``axes`` is None for those of the states. Without ``columns`` the table has none."""

    columns: list[Column]
    axes: str | None = None
    gathered: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> CovarianceColumns:
        places = {name.lower(): n for n, name in enumerate(table.header)}
        for axes in (None, "RTN", "TNW"):
            if places.keys() >= (names := covariance_units(axes or "GCRF")).keys():
                return cls([Column(places[name], name, "covariance") for name in names], axes)
        return cls([])

    def gather(self, cells: list[Any], lines: Sequence[int], marks: numerals.Marks) -> None:
        if self.columns:
            self.gathered.append(
                np.array([numbers_of(cells, c, lines, marks) for c in self.columns])
            )

    @cached_property
    def _terms(self) -> np.ndarray:
        return np.hstack([np.empty((TERMS, 0)), *self.gathered]).T

    def listed(
        self, rows: Iterable[int], tt: Epochs, lines: np.ndarray, frame: str
    ) -> tuple[Listed, ...]:
        """Those of these rows that have one."""
        return tuple(
            Listed(int(lines[n]), partial(_stated, (tt[0][n], tt[1][n]), terms, self.axes or frame))
            for n in (rows if self.columns else ())
            if not np.isnan(terms := self._terms[n]).all()
        )


def _stated(epoch: Epoch, terms: np.ndarray, axes: str) -> Stated:
    return Stated(epoch, symmetric(terms.tolist(), 0), axes)
