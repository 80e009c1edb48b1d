"""One body about one centre, as the sum of a kernel's segments. Times are ET."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbitf._errors import FormatError
from orbitf._formats.read.epochs import from_tdb_seconds
from orbitf._formats.spk.axes import TURNING, to_j2000
from orbitf._formats.spk.chains import FINEST_S, Stretch, after
from orbitf._formats.spk.segment_types.base import Motion, divided
from orbitf._formats.spk.summaries import Summary
from orbitf._frames.frames import from_gcrf, to_gcrf

# Smaller steps in position and velocity are the error of a fit, not a manoeuvre.
_LEAST_JUMP = np.array([1e-5, 1e-7])
_ROW_ANGLE = 2 * np.pi / 64
_MOST_ADDED_ROWS = 500_000
_BLOCK = 2048  # times at once, so that their records stay in the processor's cache


class Link(NamedTuple):
    motion: Motion
    frame: int
    sign: int


class Piece(NamedTuple):
    """It serves the doubles from ``start`` to just before ``end``, and has no jump.

    Where a neighbour has the very time at which they meet, ``first`` or ``last`` is that time.
    """

    start: float
    end: float
    first: float
    last: float
    links: tuple[Link, ...]

    def states(
        self,
        et: np.ndarray,
        low: np.ndarray | float = 0.0,
        frame: str = "GCRF",
        subdaily: bool = False,
    ) -> np.ndarray:
        """States (n, 6) in any frame. Just beyond an end, the record of that end goes on."""
        chosen = np.clip(et, self.start, np.nextafter(self.end, -np.inf))
        low, total = low + (et - chosen), np.zeros((len(et), 6))
        for link in self.links:
            states = _evaluated(link.motion, chosen, low)
            own = TURNING[link.frame][0] if link.frame in TURNING else "GCRF"
            states = to_j2000(link.frame, states) if own == "GCRF" else states
            if own != frame:
                tt = from_tdb_seconds(chosen, low)
                states = from_gcrf(frame, tt, to_gcrf(own, tt, states, subdaily), subdaily)
            total += link.sign * states
        return total

    def sides(self, et: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states at knots, from the record before each and from the one after it."""
        nudge = 4 * np.spacing(np.abs(et) + np.abs(self.links[0].motion.knots[0])) + FINEST_S
        earlier, later = et - nudge, et + nudge
        return self.states(earlier, et - earlier), self.states(later, et - later)

    def inner(self, times: Sequence[np.ndarray]) -> np.ndarray:
        """Those of several lists of rising times that are well within the piece."""
        ends = [self.first + 1e-5, self.last - 1e-5]
        return np.unique(
            np.concatenate([each[slice(*np.searchsorted(each, ends))] for each in times])
        )

    def rows(self, first: float, last: float) -> np.ndarray:
        """Times at which a table shows the motion: those of the link that needs the most."""
        times = max((link.motion.rows(first, last) for link in self.links), key=len)
        most = len(times) + min(last - first + 64, _MOST_ADDED_ROWS)  # one a second is enough
        while any(link.motion.is_sparse for link in self.links):
            parts = np.clip(np.ceil(self.swept(times) / _ROW_ANGLE - 0.2), 1, 4).astype(np.int64)
            if parts.sum() > most or len(finer := divided(times, parts)) == len(times):
                break
            times = finer
        return times

    def swept(self, times: np.ndarray) -> np.ndarray:
        """Roughly the angle through which the fastest link turns, from each time to the next."""
        angles = np.zeros(len(times) - 1)
        for link in self.links:
            states = _evaluated(link.motion, times, np.zeros(len(times)))
            distance, speed = _sizes(states).T + 1e-30
            rate = speed / distance
            turn = _sizes(np.diff(states, axis=0))[:, 1] / np.maximum(speed[:-1], speed[1:])
            angles = np.max([angles, turn, np.diff(times) * (rate[:-1] + rate[1:]) / 2], axis=0)
        return np.minimum(angles, 8 * np.pi)


def pieces_of(
    stretches: Sequence[Stretch], segments: Sequence[Summary], motion_at: Callable[[int], Motion]
) -> Iterator[Piece]:
    """The stretches, cut where a segment has a manoeuvre within it."""
    used = {place for stretch in stretches for place, _ in stretch.links}
    stops = {after(segments[place].stop): segments[place].stop for place in used}
    for start, end, signed in stretches:
        links = tuple(Link(motion_at(place), segments[place].frame, sign) for place, sign in signed)
        piece = Piece(start, end, stops.get(start, start), stops.get(end, end), links)
        cuts = [(start, piece.first), *_cuts(piece), (end, piece.last)]
        for (start, first), (end, last) in pairwise(cuts):
            yield Piece(start, end, first, last, links)


def differ(states: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Where the step from one to the other is a jump."""
    return np.asarray((_sizes(states - others) > _LEAST_JUMP + 1e-14 * _sizes(states)).any(axis=1))


def _cuts(piece: Piece) -> list[tuple[float, float]]:
    """For each jump, the first double that has the later state, and the time of the jump."""
    seams = piece.inner([link.motion.seams for link in piece.links])
    if not seams.size:
        return []
    earlier, later = piece.sides(seams)
    jumps = differ(earlier, later)
    seams, is_earlier = seams[jumps].tolist(), differ(piece.states(seams[jumps]), later[jumps])
    return [(after(et) if wait else et, et) for et, wait in zip(seams, is_earlier, strict=True)]


def _sizes(states: np.ndarray) -> np.ndarray:
    return np.linalg.norm(states.reshape(-1, 2, 3), axis=2)


def _evaluated(motion: Motion, et: np.ndarray, low: np.ndarray) -> np.ndarray:
    # A date that was made from a knot must choose the record that the knot does.
    knots = motion.knots
    nearest = knots[np.searchsorted(knots[:-1], et - FINEST_S / 2)]
    snapped = np.where(np.abs(nearest - et) < FINEST_S / 2, nearest, et)
    et, low, states = snapped, low + (et - snapped), np.empty((len(et), 6))
    with np.errstate(all="ignore"):
        for first in range(0, len(et), _BLOCK):
            block = slice(first, first + _BLOCK)
            states[block] = motion.states(et[block], low[block])
    if (bad := ~(np.abs(states) < 1e30).all(axis=1)).any():
        raise FormatError(
            f"The SPK is damaged: it gives no state at ET {et[bad][0]:.3f}. Fetch it again."
        )
    return states
