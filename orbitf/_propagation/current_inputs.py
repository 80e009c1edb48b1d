"""The input tables that an integrator is using, renewed as it reaches their ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from orbitf._propagation.dynamics import Equations, Tables
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._segments.closed_form import ClosedForm

if TYPE_CHECKING:
    from orbitf._propagation.lookup import PackedTables

_TABLE_SECONDS = 32 * 86400.0  # at a time, which bounds the memory


def lookup_tables(tables: Tables) -> PackedTables:
    from orbitf._propagation.lookup import pack  # windows alone never need it

    return pack(tables)


def stops_between(tables: Tables, start: float, stop: float) -> np.ndarray:
    """The tables' kinks after ``start``, in the order in which they are met, and then ``stop``."""
    kinks = [table.kinks for _, table in tables if len(table.kinks)]
    if not kinks:
        return np.array([stop])
    times = np.unique(np.concatenate(kinks))
    times = times[(times > min(start, stop)) & (times < max(start, stop))]
    return np.append(times if stop > start else times[::-1], stop)


class CurrentInputs:
    """``state`` is the integrator's, for an input that depends on the path."""

    __slots__ = ("_of_path", "_of_time", "_packed", "_path_end", "_time_end", "jd_tt", "state")

    def __init__(self, jd_tt: tuple[float, float], start: float, state: np.ndarray) -> None:
        self.jd_tt, self.state = jd_tt, state
        self._of_time: Tables = []
        self._of_path: Tables = []
        self._packed: PackedTables | None = None
        self._time_end = self._path_end = start

    @property
    def tables(self) -> Tables:
        return self._of_time + self._of_path

    def light_copy(self) -> CurrentInputs:
        """Without what can be made again to the same bits."""
        twin = copy(self)
        twin._of_time, twin._packed = [], None
        return twin

    def ahead(
        self,
        equations: Equations,
        span: tuple[float, float],
        tolerance: float,
        trial: Callable[[Tables, float, float], ClosedForm],
    ) -> tuple[PackedTables, np.ndarray]:
        """Tables from the start of ``span``, and the times to stop at, up to where they end."""
        (time, target), sources = span, equations.inputs
        if self._packed is None or time == self._time_end:
            self._time_end, self._packed = target, None
            if sources.of_time is not None:
                length = math.copysign(_TABLE_SECONDS, target - time)
                end = (math.floor(time / length) + 1) * length
                self._time_end = end = end if (target - end) / length > 0 else target
                self._of_time = sources.of_time(self.jd_tt, min(time, end), max(time, end))
        if sources.of_path is None:
            self._path_end = self._time_end
        elif time == self._path_end:
            self._follow_path(*sources.of_path, time, tolerance, trial, equations.trials_are_whole)
        if self._packed is None:
            self._packed = lookup_tables(self.tables)
        return self._packed, stops_between(self.tables, time, self._path_end)

    def _follow_path(
        self,
        column: int,
        tabulate: Callable[[TableRequest], InputTable],
        time: float,
        tolerance: float,
        trial: Callable[[Tables, float, float], ClosedForm],
        is_whole: bool,
    ) -> None:
        def on_guess(guess: InputTable, stop: float, loosely: float) -> ClosedForm:
            return trial([*self._of_time, (column, guess)], stop, loosely)

        end, previous = self._time_end, self._of_path[0][1] if self._of_path else None
        rest = previous, is_whole, stops_between(self._of_time, time, end)[:-1]
        table = tabulate(
            TableRequest(self.jd_tt, time, end, tolerance, self.state, on_guess, *rest)
        )
        first, last = table.breaks[[0, -1]].tolist()
        self._path_end = min(end, last) if end > time else max(end, first)
        self._of_path, self._packed = [(column, table)], None
