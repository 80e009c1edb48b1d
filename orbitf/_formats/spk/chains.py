"""Which segments SPICE adds up at each time, to place a body about a centre."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orbitf._formats.spk.summaries import Summary

_LONGEST_CHAIN = 20
FINEST_S = 4e-9  # near J2000 a double has finer steps than a date has


class Stretch(NamedTuple):
    """From ``start`` to just before ``end``, the state is a sum of segments, each with a sign.

    The ``links`` are the places of the segments in the file, and their signs.
    """

    start: float
    end: float
    links: tuple[tuple[int, int], ...]


def after(et: float) -> float:
    """The first time that a segment which stops at ``et`` does not cover."""
    return et + max(math.ulp(et), FINEST_S)


class Chains:
    """A kernel's segments by body. The ``unusable`` ones hide others, but give nothing."""

    def __init__(self, segments: Sequence[Summary], unusable: set[int]) -> None:
        self._segments, self._unusable = segments, unusable
        places: dict[int, list[int]] = {}
        for place, segment in enumerate(segments):
            places.setdefault(segment.target, []).append(place)
        self.served = {body: sorted(self._served(own)) for body, own in places.items()}

    def about(self, target: int, center: int) -> list[Stretch]:
        """Both are followed from centre to centre, up to the first body that they share."""
        found = []
        for start, end, ups in self._ascents((target,), -math.inf, math.inf, {center}):
            bodies = self._bodies(target, ups)
            for first, last, downs in self._ascents((center,), start, end, set(bodies)):
                if ups and (top := self._bodies(center, downs)[-1]) in bodies:
                    rising = ups[: bodies.index(top)]
                    links = (*((place, 1) for place in rising), *((place, -1) for place in downs))
                    found.append(Stretch(first, last, links))
        return found

    def _served(self, places: list[int]) -> Iterator[tuple[float, float, int]]:
        """Every part of each segment's span that no later one covers."""
        edges: list[float] = []  # the starts and ends of what is covered so far, in turn
        for place in reversed(places):
            start, end = self._segments[place].start, after(self._segments[place].stop)
            first, last = bisect_left(edges, start), bisect_right(edges, end)
            head, tail = [start] * (first % 2 == 0), [end] * (last % 2 == 0)
            free = head + edges[first:last] + tail
            yield from ((a, b, place) for a, b in zip(free[::2], free[1::2], strict=True) if a < b)
            edges[first:last] = head + tail

    def _bodies(self, body: int, places: tuple[int, ...]) -> tuple[int, ...]:
        return (body, *(self._segments[place].center for place in places))

    def _ascents(
        self,
        bodies: tuple[int, ...],
        start: float,
        end: float,
        goals: set[int],
        places: tuple[int, ...] = (),
    ) -> Iterator[tuple[float, float, tuple[int, ...]]]:
        """The time in parts, each with the segments that lead on to a goal, or as far as any do."""
        body = bodies[-1]
        if body not in goals and body not in bodies[:-1] and len(places) < _LONGEST_CHAIN:
            served = self.served.get(body, [])
            for index in range(bisect_right(served, start, key=lambda s: s[1]), len(served)):
                first, last, place = served[index]
                if first >= end:
                    break
                if place not in self._unusable:
                    if start < first:
                        yield start, first, places
                    first, start = max(first, start), min(last, end)
                    higher = (*bodies, self._segments[place].center)
                    yield from self._ascents(higher, first, start, goals, (*places, place))
        if start < end:
            yield start, end, places
