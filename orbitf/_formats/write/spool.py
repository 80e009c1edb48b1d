"""Text held on disk until its header is known.

OEM and STK files state their last time or their length ahead of the rows, and want time to rise.
An impact decides the first two, and a backward run makes the rows in the other order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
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


@dataclass(frozen=True)
class Segment:
    """Rows between two impulses. ``first`` and ``last`` are (seconds, low).

    ``texts`` has each kind of text for all the rows, as an OEM has states and then covariances.
    """

    first: tuple[float, float]
    last: tuple[float, float]
    count: int
    texts: list[Iterator[bytes]]


def spool(
    scratch: IO[bytes], blocks: Iterable[Rows], texts_of: Callable[[Rows], list[str]]
) -> list[Segment]:
    """Write every block to ``scratch``, and return the segments in time order."""
    pieces = []
    for rows in blocks:
        if rows.seconds[0] > rows.seconds[-1]:
            rows = replace(rows, seconds=rows.seconds[::-1].copy(), low=rows.low[::-1].copy())
        first, last = ((float(rows.seconds[i]), float(rows.low[i])) for i in (0, -1))
        offset = scratch.tell()
        sizes = tuple(scratch.write(text.encode()) for text in texts_of(rows))
        pieces.append(_Piece(rows.segment, first, last, len(rows.seconds), offset, sizes))
    if pieces[0].first > pieces[-1].first:
        pieces.reverse()

    def read(group: list[_Piece], kind: int) -> Iterator[bytes]:
        for piece in group:
            scratch.seek(piece.offset + sum(piece.sizes[:kind]))
            yield scratch.read(piece.sizes[kind])

    groups = [list(group) for _, group in groupby(pieces, key=lambda piece: piece.segment)]
    kinds = range(len(pieces[0].sizes))
    return [
        Segment(g[0].first, g[-1].last, sum(p.count for p in g), [read(g, kind) for kind in kinds])
        for g in groups
    ]
