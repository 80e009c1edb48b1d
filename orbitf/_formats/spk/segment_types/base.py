"""What every type of segment can do, and the checked reading of its numbers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from orbitf._formats.spk.summaries import Summary, damaged

MOST_TERMS = 128
DIRECTORY_STEP = 100  # a list of epochs is followed by every hundredth of them


class Motion(ABC):
    """The content of a segment. Times are ET: seconds of TDB from J2000.

    ``knots`` are the rising times at which one polynomial or conic gives way to the next, and
    ``seams`` those of them at which the type allows a manoeuvre.
    """

    knots: np.ndarray
    seams = np.empty(0)
    is_sparse = False  # whether revolutions can pass between the times of `rows`

    @abstractmethod
    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        """States (n, 6) at ``et + low``. As in SPICE, the double ``et`` chooses the record."""

    @abstractmethod
    def rows(self, start: float, stop: float) -> np.ndarray:
        """Rising times, with both ends, at which a table shows the motion."""


def whole(value: float, most: float, least: int = 1) -> int:
    """A count that the segment states."""
    if not (least <= value <= most and value % 1 == 0):
        raise damaged("a segment's size does not fit its content")
    return int(value)


def trailer(numbers: np.ndarray, words: int) -> list[float]:
    whole(words, len(numbers))
    return [*map(float, numbers[-words:])]


def check_size(numbers: np.ndarray, words: int) -> None:
    whole(len(numbers), words, words)


def rising(epochs: np.ndarray, strictly: bool = True) -> np.ndarray:
    steps = np.diff(epochs)
    if not (steps > 0 if strictly else steps >= 0).all():
        raise damaged("a segment has times out of order")
    return epochs.astype(float)


def check_reach(segment: Summary, first: float, last: float) -> None:
    """SPICE's writers allow the data to end short of the span by rounding only."""
    if not (first - 1 <= segment.start and segment.stop <= last + 1 < np.inf):
        raise damaged(f"a segment of {segment.target} does not cover its own span")


def generic_parts(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The constants, the epochs and the packets of a "generic segment", as types 10 and 14 are.

    Its last 17 numbers say where each part begins and how many items it has.
    """
    layout = [whole(abs(word), len(numbers), 0) for word in trailer(numbers, 17)]
    count, size, offset = layout[11], layout[14], layout[15]

    def part(base: int, words: int) -> np.ndarray:
        return numbers[base : whole(base + words, len(numbers) - 17, base + 1)]

    whole(layout[16], 17, 17)
    whole(layout[6], count, count)
    packets = part(layout[10], count * (size + offset)).reshape(count, -1)[:, offset:]
    return part(*layout[:2]), part(*layout[5:7]), packets


def with_ends(times: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The rising ``times`` between two ends, and the ends. None crowds an end."""
    first, last = np.searchsorted(times, [start + 1e-5, stop - 1e-5])
    return np.unique(np.r_[start, times[first:last], stop])


def divided(edges: np.ndarray, parts: np.ndarray | int) -> np.ndarray:
    """The rising ``edges``, with each step between them cut into equal parts."""
    parts = np.broadcast_to(parts, len(edges) - 1)
    marks = np.r_[0, np.cumsum(parts)]
    return np.unique(np.interp(np.arange(marks[-1] + 1), marks, edges))


def by_choice(
    choices: np.ndarray, states_of: Callable[[int, np.ndarray], np.ndarray]
) -> np.ndarray:
    """States (n, 6), from one call for each choice, which gets the places that made it."""
    states = np.empty((len(choices), 6))
    order = np.argsort(choices, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(choices[order])) + 1):
        if places.size:
            states[places] = states_of(int(choices[places[0]]), places)
    return states
