"""One worker's share: from a stretch of time to the steps in which pairs may meet."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._conjunctions.screening.sieve_kernel import (
    FULL,
    STENCIL,
    TERMS,
    Grid,
    Work,
    fill_margins,
    sieve_step,
)
from orbitf._progress import check_cancelled
from orbitf._sgp4.element_sets import ElementSets
from orbitf._simd.lanes import WIDTH, aligned
from orbitf._state.tle import MU_WGS72

INTERVAL = 240.0  # seconds between nodes: a twentieth of the shortest revolution
BEFORE, EXTRA = (
    STENCIL // 2,
    STENCIL + 1,
)  # nodes before the first interval, and more than intervals
FEW_PRIMARIES = 64  # up to which each is held against every object, without a grid
NOT_GRAVITY = 255  # in place of an error code of SGP4

_CROWDED = 80_000  # objects, from which shorter steps pay
_BANDS = 160, 320  # each 25 km thick in low orbit, or half of that in a crowd
_CELLS_PER_OBJECT = 8


@dataclass(frozen=True)
class Stretch:
    """Some intervals, from the one numbered ``first``, with all that is needed to sieve them.

    The objects are the ``active`` element sets, and then the trajectories, which come as nodes.
    Times count from the start of the screening.
    """

    first: int
    within: float
    sets: ElementSets
    epochs: np.ndarray
    active: np.ndarray
    nodes: np.ndarray  # (intervals + EXTRA, 3, trajectories); NaN where there is none
    slack: np.ndarray  # (intervals, trajectories): more margin, for impulses
    primary: np.ndarray

    def __len__(self) -> int:
        return len(self.slack)

    def __getitem__(self, rows: slice) -> Stretch:
        nodes = self.nodes[rows.start : rows.stop + EXTRA]
        return replace(self, first=self.first + rows.start, nodes=nodes, slack=self.slack[rows])


class Sieved(NamedTuple):
    """``pairs`` (n, 2) are places among a stretch's objects, which may meet between two times.

    Each row of ``failures`` is a place, a time at which that element set fails, and the code.
    """

    pairs: np.ndarray
    starts: np.ndarray
    length: float
    failures: np.ndarray


def node_times(first: int, intervals: int) -> np.ndarray:
    return (first - BEFORE + np.arange(intervals + EXTRA)) * INTERVAL


def sieved(_: int, stretch: Stretch) -> Sieved:
    count, sets = len(stretch.primary), len(stretch.active)
    size, times = -(-count // WIDTH) * WIDTH, node_times(stretch.first, len(stretch))
    nodes = aligned(len(times) * 3 * size).reshape(len(times), 3, size)
    nodes[..., sets:count], nodes[..., count:] = stretch.nodes, np.nan
    codes = np.zeros((0, len(times)), np.uint8)
    if sets:
        seconds = times - stretch.epochs[stretch.active, None]
        codes = stretch.sets.teme_km(stretch.active, seconds, nodes[..., :sets].transpose(2, 0, 1))[
            1
        ]

    margins, misfits = np.empty((2, len(stretch), size))
    fill_margins(nodes, INTERVAL, MU_WGS72, margins, misfits)
    margins[:, sets:count] += stretch.slack
    wild = ~((misfits[:, :sets] < 1) & (margins[:, :sets] < np.inf))
    margins[:, :sets][wild] = np.nan
    codes = codes[:, BEFORE:-BEFORE]
    codes[:, :-1][wild.T & (codes[:, :-1] == 0)] = NOT_GRAVITY
    failures = _failures(codes, times[BEFORE:-BEFORE], stretch.epochs[stretch.active])

    primary = np.pad(stretch.primary, (0, size - count))
    few = primary.sum() <= FEW_PRIMARIES
    parts = 1 if few else 2 if count < _CROWDED else 4
    grid = Grid(1.0, 0, np.ones(1)) if few else _grid(nodes, margins, parts, stretch.within)
    work, found = _work(grid, size, 4 * size, 1024), []
    for interval in range(len(stretch)):
        check_cancelled()
        for weights in _weights(parts):
            given = nodes[interval + 1 :], margins[interval], weights, stretch.within, primary, grid
            while (pairs := sieve_step(*given, work)) == FULL:
                work = _work(grid, size, 2 * len(work.members), 4 * len(work.pairs))
            found.append(work.pairs[:pairs].copy())
    starts = (stretch.first + np.arange(len(found)) / parts) * INTERVAL
    starts = np.repeat(starts, [*map(len, found)])
    return Sieved(np.concatenate(found), starts, INTERVAL / parts, failures)


def _failures(codes: np.ndarray, times: np.ndarray, epochs: np.ndarray) -> np.ndarray:
    """For each set, the failures nearest to its epoch on either side."""
    failed = np.flatnonzero(codes.any(axis=1))
    rows = []
    for side in (1, -1):
        ahead = side * (times - epochs[failed, None])
        ahead[(ahead < 0) | (codes[failed] == 0)] = np.inf
        nearest, has = ahead.argmin(axis=1), np.isfinite(ahead).any(axis=1)
        rows.append(np.c_[failed, times[nearest], codes[failed, nearest]][has])
    return np.concatenate(rows)


@cache
def _weights(parts: int) -> np.ndarray:
    """For each part of an interval, the matrix from the nodes to its Chebyshev coefficients."""
    places = np.arange(STENCIL) - (BEFORE - 1)
    return np.array(
        [
            np.linalg.inv(chebyshev.chebvander(2 * (places * parts - part) - 1, STENCIL - 1))
            for part in range(parts)
        ]
    )


def _grid(nodes: np.ndarray, margins: np.ndarray, parts: int, within: float) -> Grid:
    """Cells that suit most of the objects. They decide the cost, and never the result."""
    middle = len(margins) // 2
    present = np.isfinite(margins[middle])
    one, two = nodes[middle + BEFORE : middle + BEFORE + 2, :, present]
    if not present.any():
        return Grid(1.0, 0, np.ones(1))
    radius = 0.98 * float(np.quantile(np.linalg.norm(one, axis=0), 0.01)) + 1e-9
    chord = float(np.quantile(np.linalg.norm(two - one, axis=0), 0.9)) / parts
    width = 1.02 * chord + chord**2 / radius / 8 + within
    bands = int(min(max(radius / within / 4, 1), _BANDS[len(present) >= _CROWDED]))
    side = min(2 * radius / width, math.sqrt(_CELLS_PER_OBJECT * len(present) / bands))
    outer = 1 / np.sqrt(1 - np.arange(0.5, bands) / bands)
    return Grid(radius, math.ceil(side) + 3, 2 * radius / side * outer)


def _work(grid: Grid, size: int, entries: int, pairs: int) -> Work:
    cells = 2 * len(grid.widths) * (grid.side**2 + 1)
    return Work(
        aligned(TERMS * size).reshape(TERMS, size),
        np.empty((2, entries), np.int32),
        np.empty(entries, np.int32),
        np.empty(cells + 1, np.int32),
        np.zeros((7, size + WIDTH + 1)),
        np.empty(WIDTH),
        np.empty((pairs, 2), np.int32),
    )
