"""A stretch of the slow flow, and the osculating states along it."""

from __future__ import annotations

import math

import numpy as np

from orbitf._mean.flow import elements, periodic
from orbitf._mean.flow.cells import elements_at
from orbitf._mean.flow.field import Field

_LONGEST_SPACING = 3 * 3600.0  # s between anchors, in which the Moon moves by 0.03 rad
_NUMBERS_AT_ONCE = 1 << 17  # of the anchors' series


class Stretch:
    """Cells in the order of the run, under one `Field`.

    The series of the periodic terms are found only when a state is asked for, at the two anchors
    around it. Those are about a revolution apart, and do not depend on what is asked.
    """

    def __init__(self, field: Field, cells: np.ndarray, end: float) -> None:
        self.field, self.cells = field, cells
        self.start, self.end = float(cells["start"][0]), end
        self._direction = math.copysign(1, end - self.start)
        quickest = float(elements.mean_motion(cells["cubic"][:, 0], field.mu).max())
        self._spans = math.ceil(abs(end - self.start) / min(math.tau / quickest, _LONGEST_SPACING))
        self._kept: dict[int, np.ndarray] = {}

    def mean(self, seconds: np.ndarray) -> np.ndarray:
        """The slow elements (n, 6)."""
        sign = self._direction
        index = np.searchsorted(sign * self.cells["start"][1:], sign * seconds, "right")
        cells = self.cells[index]
        return elements_at(cells, (seconds - cells["start"]) / cells["length"])

    def states(self, seconds: np.ndarray) -> np.ndarray:
        y = self.mean(seconds)
        longitude, terms = elements.true_longitude(y), np.zeros_like(y)
        place = (seconds - self.start) / (self.end - self.start) * self._spans
        before = np.clip(place.astype(int), 0, self._spans - 1)
        anchors, rows = np.append(before, before + 1), np.tile(np.arange(len(y)), 2)
        shares = np.append(1 - (place - before), place - before)
        order = np.flatnonzero(shares)[np.argsort(anchors[shares != 0], kind="stable")]
        wanted, firsts = np.unique(anchors[order], return_index=True)
        for index, group in enumerate(np.split(order, firsts[1:]) if len(order) else ()):
            anchor = int(wanted[index])
            if (series := self._kept.get(anchor)) is None:
                series = self._find(wanted[index:])[anchor]
            for some in np.array_split(group, len(group) // 2048 + 1):
                own, since = rows[some], seconds[rows[some]] - self._time_of(anchor)
                found = periodic.summed(self.field, series, since, longitude[own])
                terms[own] += shares[some, None] * found
        return elements.states_of(self.field.frame, y + terms, self.field.mu)

    def _time_of(self, anchor: np.ndarray | int) -> np.ndarray | float:
        return self.start + (self.end - self.start) * (anchor / self._spans)

    def _find(self, anchors: np.ndarray) -> dict[int, np.ndarray]:
        """The series of the first anchor, and of as many of the next as take the same nodes."""
        field, times = self.field, np.asarray(self._time_of(anchors[:64]))
        y = self.mean(times)
        count = field.nodes(y[0], for_series=True)
        most = min(len(y), _NUMBERS_AT_ONCE // (6 * count * (len(field.periodic_orders) + 1)) + 1)
        size = next((i for i in range(1, most) if field.nodes(y[i], True) != count), most)
        inwards = np.where(anchors[:size] == 0, self._direction, -self._direction)
        series = periodic.series_at(field, count, times[:size], y[:size], inwards)
        self._kept = kept = dict(zip(anchors[:size].tolist(), series, strict=True))
        return kept
