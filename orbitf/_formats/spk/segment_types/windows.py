"""Segments of states that are interpolated in a moving window: types 8, 9, 12, 13, 18 and 19."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbitf._formats.spk.segment_types.base import (
    DIRECTORY_STEP,
    MOST_TERMS,
    Motion,
    by_choice,
    check_reach,
    check_size,
    rising,
    trailer,
    whole,
    with_ends,
)
from orbitf._formats.spk.summaries import Summary, damaged


@dataclass(eq=False)
class Windows(Motion):
    """Lagrange's or Hermite's polynomial through the ``size`` packets around each time.

    A packet is a state, or has 12 numbers: the position, its rate, the velocity and its rate.
    Near an end the window slides inwards, unless it ``shrinks``. ``step`` is that of equal steps.
    """

    epochs: np.ndarray
    packets: np.ndarray
    size: int
    is_hermite: bool
    shrinks: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        middles = (self.epochs[:-1] + self.epochs[1:]) / 2
        self.knots = middles if self.size % 2 and len(middles) else self.epochs

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        count = len(self.epochs)
        first = self._middle(et) - (self.size - 1) // 2
        if not self.shrinks:
            return self._through(np.clip(first, 0, count - self.size), self.size, et, low)
        first, stop = np.maximum(first, 0), np.minimum(first + self.size, count)
        return by_choice(stop - first, lambda n, i: self._through(first[i], n, et[i], low[i]))

    def rows(self, start: float, stop: float) -> np.ndarray:
        return with_ends(self.epochs, start, stop)

    def _middle(self, et: np.ndarray) -> np.ndarray:
        """The packet before each time, or for an odd window the nearest."""
        if self.step is not None:
            return np.floor((et - self.epochs[0]) / self.step + self.size % 2 / 2).astype(np.int64)
        before = np.searchsorted(self.epochs[1:-1], et)
        if self.size % 2 == 0 or len(self.epochs) == 1:
            return before
        return before + (et - self.epochs[before] >= self.epochs[before + 1] - et)

    def _through(self, first: np.ndarray, size: int, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        places = np.arange(size)[:, None]
        packets = self.packets[first + places].astype(float, copy=False)
        nodes, x, unit = self.epochs[first + places], et, self.step or 1.0
        if self.step is not None:  # counted in steps
            nodes, x = places + 1.0, (et - self.epochs[first]) / unit + 1
        if not self.is_hermite:
            states = _lagrange(nodes[..., None], x[:, None], packets)
        else:
            pairs = packets.reshape(size, len(et), -1, 2, 3)
            values, slopes = (pairs[:, :, :, k].reshape(size, len(et), -1) for k in (0, 1))
            value, slope = _hermite(nodes[..., None], x[:, None], values, slopes * unit)
            states = value if value.shape[1] == 6 else np.hstack([value, slope / unit])
        states[:, :3] += low[:, None] * states[:, 3:]
        return states


# Both use Neville's scheme at the double ET, as SPICE does. Where the steps are very uneven its
# rounding reaches centimetres, and a better scheme would give other states than SPICE's.
def _lagrange(nodes: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    ahead, past = nodes - x, x - nodes
    for order in range(1, len(nodes)):
        widths = nodes[order:] - nodes[:-order]
        values = (ahead[order:] * values[:-1] + past[:-order] * values[1:]) / widths
    return values[0]


def _hermite(
    nodes: np.ndarray, x: np.ndarray, given: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the slope. Every node counts twice, so tangents and chords take turns."""
    values, slopes = np.empty((2, 2 * len(nodes) - 1, *given.shape[1:]))
    ahead, past, widths = nodes - x, x - nodes, np.diff(nodes, axis=0)
    values[::2], slopes[::2] = rates * past + given, rates
    values[1::2] = (ahead[1:] * given[:-1] + past[:-1] * given[1:]) / widths
    slopes[1::2] = np.diff(given, axis=0) / widths
    nodes, ahead, past = (np.repeat(each, 2, axis=0) for each in (nodes, ahead, past))
    for order in range(2, len(nodes)):
        left, right, widths = ahead[order:], past[:-order], nodes[order:] - nodes[:-order]
        slopes = (left * slopes[:-1] + right * slopes[1:] + np.diff(values, axis=0)) / widths
        values = (left * values[:-1] + right * values[1:]) / widths
    return values[0], slopes[0]


def listed_states(
    numbers: np.ndarray, width: int, rest: int, lists_last: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The epochs and the packets ahead of them. A directory and ``rest`` more numbers follow."""
    count = whole(numbers[-1], len(numbers))
    check_size(numbers, (width + 1) * count + (count - 1 + lists_last) // DIRECTORY_STEP + rest)
    packets, epochs = np.split(numbers[: (width + 1) * count], [width * count])
    return rising(epochs), packets.reshape(count, width)


def equal_steps(segment: Summary) -> Windows:
    """Types 8 and 12."""
    first, step, size, count = trailer(segment.numbers, 4)
    count = whole(count, len(segment.numbers))
    check_size(segment.numbers, 6 * count + 4)
    epochs, states = rising(first + step * np.arange(count)), segment.numbers[:-4].reshape(-1, 6)
    check_reach(segment, epochs[0], epochs[-1])
    size = whole(size + 1, min(count, MOST_TERMS))
    return Windows(epochs, states, size, segment.type == 12, step=step if count > 1 else None)


def unequal_steps(segment: Summary) -> Windows:
    """Types 9 and 13."""
    epochs, states = listed_states(segment.numbers, 6, 2)
    check_reach(segment, epochs[0], epochs[-1])
    size = whole(segment.numbers[-2] + 1, min(len(epochs), MOST_TERMS))
    return Windows(epochs, states, size, segment.type == 13)


def shrinking(segment: Summary) -> Windows:
    """Type 18, and each interval of type 19. Subtype 1 is Lagrange's, and 0 has long packets."""
    subtype, size, _ = trailer(segment.numbers, 3)
    subtype = whole(subtype, 2 if segment.type == 19 else 1, 0)
    epochs, packets = listed_states(segment.numbers, 6 if subtype else 12, 3)
    check_reach(segment, epochs[0], epochs[-1])
    return Windows(epochs, packets, 2 * whole(size / 2, MOST_TERMS), subtype != 1, shrinks=True)


class Intervals(Motion):
    """Type 19: consecutive intervals, each with a small segment of its own."""

    def __init__(self, segment: Summary) -> None:
        numbers = segment.numbers
        takes_later, count = trailer(numbers, 2)
        self.takes_later, count = takes_later == 1, whole(count, len(numbers))
        words = whole(len(numbers) - 2 * (count + 2) - count // DIRECTORY_STEP, len(numbers))
        self.seams = rising(numbers[words : words + count + 1])
        check_reach(segment, self.seams[0], self.seams[-1])
        pointers = [whole(pointer, words + 1) - 1 for pointer in numbers[-count - 3 : -2]]
        if pointers[0] != 0 or pointers[-1] != words:
            raise damaged(f"a segment of {segment.target} has lost its intervals")
        self.parts = [
            shrinking(segment._replace(start=start, stop=stop, numbers=numbers[first:last]))
            for (start, stop), (first, last) in zip(
                pairwise(self.seams), pairwise(pointers), strict=True
            )
        ]
        spans = zip(self.parts, pairwise(self.seams), strict=True)
        self.knots = np.unique(np.concatenate([part.rows(*span) for part, span in spans]))

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        index = np.searchsorted(self.seams[1:-1], et, "right" if self.takes_later else "left")
        return by_choice(index, lambda n, i: self.parts[n].states(et[i], low[i]))

    def rows(self, start: float, stop: float) -> np.ndarray:
        return with_ends(self.knots, start, stop)
