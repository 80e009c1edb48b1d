"""Paths for a viewer: the times that draw an orbit well, and what each object looks like."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._bodies.sun_and_moon import body_states
from orbitf._errors import InputError
from orbitf._events.common import kernel_of
from orbitf._events.search import panel_edges, subdivided
from orbitf._formats.registry import writer_of
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.sampling import Rows, sample_segments
from orbitf._formats.write.text import one_line
from orbitf._formats.write.times import Listed, Times
from orbitf._time.timescales import format_epochs, shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_PARTS_OF_A_PANEL = 8  # so 64 in a revolution, and more near a close periapsis
_LONGEST_STEP_S = 900.0  # the Earth turns under a slow orbit
# Okabe and Ito's colours, which most colour-blind people can tell apart, without their black
_COLORS = ("e69f00", "56b4e9", "009e73", "f0e442", "0072b2", "d55e00", "cc79a7")


class Stretch(NamedTuple):
    """Positions (n, 3) in km at rising seconds from ``epoch``, with no jump or gap among them."""

    epoch: tuple[float, float]
    seconds: np.ndarray
    positions: np.ndarray

    def dates(self, rows: slice | list[int] = slice(None)) -> list[str]:
        """In UTC, to the microsecond."""
        dates = format_epochs(shift(self.epoch, self.seconds[rows], 5e-7), "UTC")
        return [f"{date[:26].rstrip('0').removesuffix('.')}Z" for date in dates]


class Path(NamedTuple):
    """``number`` counts the objects of a file from zero."""

    number: int
    trajectory: Trajectory
    name: str
    facts: list[str]  # lines of plain text
    stretches: list[Stretch]

    @property
    def rgb(self) -> bytes:
        return bytes.fromhex(_COLORS[self.number % len(_COLORS)])


def times_to_draw(trajectory: Trajectory) -> Listed:
    grid, parts = panel_edges(trajectory), []
    for start, stop in trajectory._pieces_s:
        edges = np.r_[
            start, grid[np.searchsorted(grid, start, "right") : np.searchsorted(grid, stop)], stop
        ]
        edges = edges[_uncrowded(edges, 0.2)]
        places = np.arange((len(edges) - 1) * _PARTS_OF_A_PANEL + 1) / _PARTS_OF_A_PANEL
        seconds = np.interp(places, np.arange(len(edges)), edges)
        parts.append(
            subdivided(seconds, _LONGEST_STEP_S) if trajectory.center == "EARTH" else seconds
        )
    seconds = np.concatenate(parts)
    return Listed(seconds, np.zeros(len(seconds))).rising()


def _uncrowded(seconds: np.ndarray, share: float) -> np.ndarray:
    """Which to keep. A step far shorter than the next makes a viewer's polynomial swing."""
    steps, keep = np.diff(seconds), np.ones(len(seconds), bool)
    keep[1:-1] = steps[:-1] >= share * steps[1:]
    if len(seconds) > 2:
        keep[-2] &= steps[-1] >= share * steps[-2]
    return keep


def path_of(number: int, blocks: Iterable[Rows], layout: Layout) -> Path:
    stretches = []
    for _, group in groupby(blocks, key=lambda rows: rows.segment):
        parts = list(group)
        trajectory = parts[0].trajectory
        seconds, order = np.unique(np.concatenate([rows.seconds for rows in parts]), True)
        seconds, order = seconds[keep := _uncrowded(seconds, 0.01)], order[keep]
        positions = np.concatenate([rows.states(layout.frame)[:, :3] for rows in parts])[order]
        if trajectory.center != "EARTH":  # a viewer has its origin there
            tt = shift(trajectory.jd_tt, seconds)
            positions += body_states(trajectory.center, "EARTH", tt, kernel_of(trajectory))[:, :3]
        stretches.append(Stretch(trajectory.jd_tt, seconds, positions))
    if not stretches:
        raise InputError("None of the times has a state, so there is nothing to draw.")
    stretches.sort(key=lambda stretch: stretch.seconds[0])
    name, object_id = layout.labels.of(trajectory)
    name = one_line(name or object_id or "") or f"Object {number + 1}"
    facts = [f"Object ID: {object_id}"] * bool(object_id) + [f"From: {trajectory.source}"]
    return Path(number, trajectory, name, [*map(one_line, facts)], stretches)


def drawn(layout: Layout, number: int, objects: Sequence[tuple[Trajectory, Times | None]]) -> Any:
    """What the format makes of one object."""
    ((trajectory, times),) = objects
    blocks = sample_segments(trajectory, times or times_to_draw(trajectory))
    return writer_of(layout.format).drawn(layout, path_of(number, blocks, layout))
