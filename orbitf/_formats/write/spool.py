"""Text held on disk until its header is known.

OEM and STK files state their last time or their length ahead of the rows, and want time to rise.
An impact decides the first two, and a backward run makes the rows in the other order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise
from typing import IO

from orbitf._formats.write.sampling import Rows


@dataclass(frozen=True)
class _Piece:
    segment: int
    first: tuple[float, float]
    last: tuple[float, float]
    count: int
    offset: int
    sizes: tuple[int, ...]  # of each of its texts
    last_lines: int


@dataclass(frozen=True)
class Segment:
    """Rows between two impulses. ``first`` and ``last`` are (seconds, low).

    ``texts`` has each kind of text for all the rows, as an OEM has states and then covariances.
    The last kind has ``last_lines`` lines.
    """

    first: tuple[float, float]
    last: tuple[float, float]
    count: int
    texts: list[Iterator[bytes]]
    last_lines: int


def spool(
    scratch: IO[bytes], blocks: Iterable[Rows], texts_of: Callable[[Rows], list[bytes]]
) -> list[Segment]:
    """Write every block to ``scratch``, and return the segments in time order."""
    pieces = []
    for rows in _placed(blocks):
        first, last = ((float(rows.seconds[i]), float(rows.low[i])) for i in (0, -1))
        offset = scratch.tell()
        texts = texts_of(rows)
        sizes = tuple(map(scratch.write, texts))
        lines = texts[-1].count(b"\n")
        pieces.append(_Piece(rows.segment, first, last, len(rows.seconds), offset, sizes, lines))
    if pieces[0].first > pieces[-1].first:
        pieces.reverse()

    def read(group: list[_Piece], kind: int) -> Iterator[bytes]:
        for piece in group:
            scratch.seek(piece.offset + sum(piece.sizes[:kind]))
            yield scratch.read(piece.sizes[kind])

    groups = [list(group) for _, group in groupby(pieces, key=lambda piece: piece.segment)]
    kinds = range(len(pieces[0].sizes))
    return [
        Segment(
            group[0].first,
            group[-1].last,
            sum(piece.count for piece in group),
            [read(group, kind) for kind in kinds],
            sum(piece.last_lines for piece in group),
        )
        for group in groups
    ]


def _placed(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """Each block in rising time, and told of its neighbours in its segment."""
    last: tuple[int, float] | None = None  # the segment and the latest time of the block before
    for rows, following in pairwise(chain(blocks, [None])):
        assert rows is not None
        if rows.seconds[0] > rows.seconds[-1]:
            rows = replace(rows, seconds=rows.seconds[::-1].copy(), low=rows.low[::-1].copy())
        beside = [last, following and (following.segment, following.seconds.max())]
        times = [each[1] for each in beside if each and each[0] == rows.segment]
        previous = next((time for time in times if time < rows.seconds[0]), None)
        yield replace(rows, previous=previous, closes=all(t < rows.seconds[0] for t in times))
        last = rows.segment, rows.seconds[-1]
