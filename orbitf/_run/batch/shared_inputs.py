"""One model's inputs of time, fitted once for a whole catalogue and moved to each object's epoch.

A table depends on nothing but its whole days, so a result does not depend on the other objects.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from orbitf._propagation.current_inputs import CurrentInputs, lookup_tables, stops_between
from orbitf._propagation.dynamics import Tables
from orbitf._time.chebyshev import DAY

if TYPE_CHECKING:
    from orbitf._propagation.lookup import PackedTables

Epoch = tuple[float, float]
Days = tuple[int, int]  # the first and the last Julian day
Tabulate = Callable[[Epoch, float, float], Tables]

_MOST_TABLES = 64
LONGEST_PACKED = 32 * DAY


class SharedTables:
    """Threads share it. Another process gets an empty one, and fits its own."""

    def __init__(self) -> None:
        self._by_days: dict[Days, Tables] = {}

    def __reduce__(self) -> tuple[type[SharedTables], tuple[()]]:
        return SharedTables, ()

    def of_days(self, tabulate: Tabulate, days: Days) -> Tables:
        """In seconds from the start of the first day."""
        if (tables := self._by_days.get(days)) is None:
            tables = tabulate((float(days[0]), 0.0), 0.0, (days[1] + 1 - days[0]) * DAY)
            if len(self._by_days) >= _MOST_TABLES:
                self._by_days.clear()
            self._by_days[days] = tables
        return tables

    def tables(self, tabulate: Tabulate, jd_tt: Epoch, start: float, stop: float) -> Tables:
        """In place of ``tabulate`` itself."""
        days, offset = _days_around(jd_tt, start, stop)
        return _moved(self.of_days(tabulate, days), offset)


class PackedInputs:
    """One thread's tables as kernels read them. A new epoch changes only the intervals' ends."""

    def __init__(self, shared: SharedTables, tabulate: Tabulate) -> None:
        self._shared, self._tabulate = shared, tabulate
        self._by_days: dict[Days, _Movable] = {}

    def for_run(self, jd_tt: Epoch, target: float) -> CurrentInputs:
        """From the epoch to ``target``. They hold until the next call."""
        days, offset = _days_around(jd_tt, min(target, 0.0), max(target, 0.0))
        if (inputs := self._by_days.get(days)) is None:
            inputs = self._by_days[days] = _Movable(self._shared.of_days(self._tabulate, days))
        inputs.move(offset)
        return inputs


class _Movable(CurrentInputs):
    def __init__(self, tables: Tables) -> None:
        self._kinked = [(column, table) for column, table in tables if len(table.kinks)]
        self._all, self._offset = lookup_tables(tables), 0.0
        self._places = np.concatenate(
            [table["breaks"] + np.arange(table["intervals"] + 1) for table in self._all.tables]
        )
        self._breaks = self._all.numbers[self._places]

    def move(self, offset: float) -> None:
        self._all.numbers[self._places], self._offset = self._breaks + offset, offset

    def ahead(
        self, sources: object, span: tuple[float, float], tolerance: float, trial: object
    ) -> tuple[PackedTables, np.ndarray]:
        return self._all, stops_between(_moved(self._kinked, self._offset), *span)


def _days_around(jd_tt: Epoch, start: float, stop: float) -> tuple[Days, float]:
    """And the start of the first, in seconds from the epoch."""
    date = jd_tt[0] + jd_tt[1]
    first, last = math.floor(date + (start - 1) / DAY), math.floor(date + (stop + 1) / DAY)
    return (first, last), (first - jd_tt[0]) * DAY - jd_tt[1] * DAY


def _moved(tables: Tables, offset: float) -> Tables:
    return [
        (column, table._replace(breaks=table.breaks + offset, kinks=table.kinks + offset))
        for column, table in tables
    ]
