"""The pieces of a walk as one function of time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orbitf._mean.flow import elements
from orbitf._mean.flow.stretch import Stretch
from orbitf._mean.run.walk import Piece


def ends_of(piece: Piece) -> tuple[float, float]:
    """The earlier and the later one."""
    if isinstance(piece, Stretch):
        return min(piece.start, piece.end), max(piece.start, piece.end)
    return float(piece.bounds[0]), float(piece.bounds[-1])


class Pieces:
    """They come in the order of time, and serve where a `ClosedForm` does."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.bounds = np.array([ends_of(pieces[0])[0], *(ends_of(piece)[1] for piece in pieces)])

    def sorted_out(self, seconds: np.ndarray, before: bool) -> Iterator[tuple[Piece, np.ndarray]]:
        """Each piece that some of the times lie in, with their places."""
        index = np.searchsorted(self.bounds[1:-1], seconds, "left" if before else "right")
        order = np.argsort(index, kind="stable")
        wanted, firsts = np.unique(index[order], return_index=True)
        return zip([self.pieces[i] for i in wanted], np.split(order, firsts[1:]), strict=False)

    def states(self, seconds: np.ndarray, low: np.ndarray | None, before: bool) -> np.ndarray:
        states = np.empty((len(seconds), 6))
        for piece, rows in self.sorted_out(seconds, before):
            if isinstance(piece, Stretch):
                states[rows] = piece.states(seconds[rows])
            else:
                states[rows] = piece.states(
                    seconds[rows], None if low is None else low[rows], before
                )
        return states

    def grid(self, first: float, last: float, per_revolution: int) -> np.ndarray:
        parts = []
        for piece in self.pieces:
            low, high = np.clip(ends_of(piece), first, last).tolist()
            if not low < high:
                continue
            if isinstance(piece, Stretch):
                parts.append(_even_in_anomaly(piece, low, high, per_revolution))
            else:
                parts.append(piece.grid(low, high, per_revolution))
        return np.unique(np.concatenate([[first, last], *parts]))

    def averaged_fraction(self, first: float, last: float) -> float:
        lengths = np.diff(self.bounds.clip(first, last))
        averaged = lengths[[isinstance(piece, Stretch) for piece in self.pieces]].sum()
        return float(averaged / lengths.sum()) if last > first else 0.0


def _even_in_anomaly(stretch: Stretch, first: float, last: float, count: int) -> np.ndarray:
    starts = stretch.cells["start"]
    times = np.unique([first, *starts[(starts > first) & (starts < last)], last])
    y = stretch.mean(times)
    ecc = elements.eccentricity(y)
    apsis = np.unwrap(np.arctan2(y[:, 2], y[:, 1])) * (ecc.min() > 0.01)
    mean = y[:, 5] - apsis
    turns = math.floor(mean[0] / math.tau), math.ceil(mean[-1] / math.tau)
    anomaly = np.arange(turns[0] * count, turns[1] * count) * (math.tau / count)
    return np.interp(anomaly - np.interp(anomaly, mean, ecc) * np.sin(anomaly), mean, times)
