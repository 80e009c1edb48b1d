"""What a screening has found so far, and the table that it makes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
from astropy.table import QTable

from orbitf._arguments import KM, KM_PER_S, SECOND
from orbitf._conjunctions.screening.fleet import Fleet, Member
from orbitf._conjunctions.screening.refinement import CLOSE_KM, SLOW_KM_S, Refined
from orbitf._errors import warn
from orbitf._events.common import norm
from orbitf._formats.read.reading import listed, object_key
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import format_epochs, shift, time_of

_MOST_OF_SPAN = 0.9


def label_of(member: Member) -> str:
    """The catalogue number and the name, as far as they are known."""
    return " ".join(dict.fromkeys(filter(None, (member.object_id, member.name))))


def numbers_of(member: Member) -> set[str]:
    """The catalogue number and the COSPAR id, as far as they are known, in a form to compare."""
    designator = getattr(getattr(member, "tle", None), "designator", None)
    return {object_key(text) for text in (member.object_id, designator) if text}


class Findings:
    def __init__(self, objects: Sequence[Member], primaries: np.ndarray, fleet: Fleet) -> None:
        self._objects, self._primaries, self._fleet = objects, primaries, fleet
        self._places = np.argsort(fleet.numbers, kind="stable")  # twins lie side by side
        self._counts = np.bincount(fleet.numbers, minlength=fleet.count)
        self._starts = np.cumsum(self._counts) - self._counts
        self._pairs, self._values = [np.empty((0, 2), np.int64)], [np.empty((0, 6))]
        self._close: dict[tuple[int, int], tuple[float, float, float]] = {}

    def add(self, found: Refined) -> None:
        counts = self._counts[found.pairs]
        copies = counts.prod(axis=1)
        rows = np.repeat(np.arange(len(copies)), copies)
        copy = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
        pairs = self._places[
            self._starts[found.pairs[rows]] + np.c_[np.divmod(copy, counts[rows, 1])]
        ]
        wanted = self._primaries[pairs].any(axis=1)
        rows, pairs = rows[wanted], pairs[wanted]
        states, swapped = found.states[rows], self._is_reversed(pairs)
        pairs[swapped], states[swapped] = pairs[swapped, ::-1], states[swapped, ::-1]
        apart = states[:, 1] - states[:, 0]
        miss = np.einsum("nij,nj->ni", orbital_axes(states[:, 0]), apart[:, :3])
        self._pairs.append(pairs)
        self._values.append(np.c_[found.times[rows], norm(apart[:, :3]), norm(apart[:, 3:]), miss])

        keys = found.close[:, 0] * self._fleet.count + found.close[:, 1]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        least = np.full(len(first), np.inf)
        np.minimum.at(least, group, found.close[:, 3])
        summed = np.c_[
            found.close[first][:, [0, 1, 4]], np.bincount(group, found.close[:, 2]), least
        ]
        for i, j, period, seconds, km in summed.tolist():
            before = self._close.get((int(i), int(j)), (0.0, np.inf, period))
            self._close[int(i), int(j)] = before[0] + seconds, min(before[1], km), before[2]

    def _is_reversed(self, pairs: np.ndarray) -> np.ndarray:
        """A primary comes first, and of two the one that was given first."""
        order = pairs - len(self._objects) * self._primaries[pairs]
        return order[:, 0] > order[:, 1]

    def table(self, tt: tuple[float, float], scale: str, within: float) -> QTable:
        fleet, pairs, values = (
            self._fleet,
            np.concatenate(self._pairs),
            np.concatenate(self._values),
        )
        self._pairs, self._values = [], []
        times, numbers = values[:, 0], fleet.numbers[pairs]
        kept = (fleet.first[numbers].max(axis=1) <= times) & (
            times <= fleet.last[numbers].min(axis=1)
        )
        together = self._together()
        (slow,) = ((values[:, 1] < CLOSE_KM) & (values[:, 2] < SLOW_KM_S)).nonzero()
        for row, (i, j) in zip(slow, np.sort(numbers[slow]).tolist(), strict=True):
            if (i, j) in together:
                kept[row], together[i, j] = False, min(together[i, j], float(values[row, 1]))
        order = np.lexsort((pairs[:, 1], pairs[:, 0], times))
        order = order[kept[order]]
        columns = {
            "first": pairs[order, 0],
            "second": pairs[order, 1],
            "time": time_of(shift(tt, times[order]), scale),
            "t": times[order] << SECOND,
            "separation": values[order, 1] << KM,
            "relative_speed": values[order, 2] << KM_PER_S,
            **{
                name: values[order, column] << KM
                for column, name in enumerate(("radial", "along_track", "cross_track"), 3)
            },
        }
        table = QTable(columns, copy=False)
        table.meta.update(left_out=self._left_out(tt, scale), together=self._listed_apart(together))
        self._warn(table.meta["left_out"], table.meta["together"], within)
        return table

    def _together(self) -> dict[tuple[int, int], float]:
        """The least separation of each pair that is close for a revolution, or for all its time."""
        first, last = self._fleet.first, self._fleet.last
        twins = ((self._counts > 1) & (first < last)).nonzero()[0].tolist()
        pairs = {(number, number): 0.0 for number in twins}
        for (i, j), (seconds, least, period) in self._close.items():
            common = min(last[i], last[j]) - max(first[i], first[j])
            if common > 0 and seconds >= min(period, _MOST_OF_SPAN * common):
                pairs[i, j] = least
        return pairs

    def _places_of(self, number: int) -> list[int]:
        return self._places[self._starts[number] :][: self._counts[number]].tolist()

    def _listed_apart(self, together: dict[tuple[int, int], float]) -> list[dict[str, Any]]:
        rows = []
        for (i, j), km in together.items():
            one, two = self._places_of(i), self._places_of(j)
            pairs = np.array([*(combinations(one, 2) if i == j else product(one, two))])
            pairs = np.where(self._is_reversed(pairs)[:, None], pairs[:, ::-1], pairs)
            rows += [(*pair, km) for pair in pairs[self._primaries[pairs[:, 0]]].tolist()]
        return [{"first": i, "second": j, "separation_km": km} for i, j, km in sorted(rows)]

    def _left_out(self, tt: tuple[float, float], scale: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for number, cause in self._fleet.causes.items():
            ends = np.array([self._fleet.first[number], self._fleet.last[number]])
            start = stop = None
            if ends[0] < ends[1]:
                start, stop = (date[:23] for date in format_epochs(shift(tt, ends), scale))
            rows += [
                {"index": place, "name": label_of(self._objects[place]), "reason": cause}
                | {"screened_from": start, "screened_until": stop}
                for place in self._places_of(number)
            ]
        return sorted(rows, key=lambda row: row["index"])

    def _warn(
        self, left_out: list[dict[str, Any]], together: list[dict[str, Any]], within: float
    ) -> None:
        def named(place: int) -> str:
            return label_of(self._objects[place]) or f"objects[{place}]"

        for row in [row for row in left_out if self._primaries[row["index"]]][:5] * (
            not self._primaries.all()
        ):
            part = f"only from {row['screened_from']} to {row['screened_until']}"
            warn.inaccurate(
                f"The primary {named(row['index'])} is screened "
                f"{part if row['screened_from'] else 'at no time'}: {row['reason']}."
            )
        if left_out:
            names = [f"{named(row['index'])} ({row['reason']})" for row in left_out]
            warn.run(
                f"{len(names):,} of {len(self._objects):,} objects are left out, for all or a part "
                f"of the span: {listed(names, most=3)}. See meta['left_out'].",
                topic="left out",
            )
        if together:
            names = [f"{named(row['first'])} with {named(row['second'])}" for row in together]
            warn.run(
                f"Pairs that stay within {min(within, CLOSE_KM):g} km, as twins and docked objects "
                f"do, are listed apart: {listed(names, most=3)}. See meta['together'].",
                topic="together",
            )
