"""The segments of an SPK, as its Double precision Array File lists them (DAF Required Reading)."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbitf._formats.read.reading import Flaw

RECORD_BYTES = 1024
_SUMMARY_BYTES = 40  # two doubles and six integers; a segment's name has as many characters
MOST_SUMMARIES = 25  # in a record
COMMENT_BYTES = 1000  # of each record
_MOST_COMMENT_RECORDS = 4096
# A transfer in text mode would change these bytes, and so be noticed.
TRANSFER_TEST = b"FTPSTR:\r:\n:\r\n:\r\x00:\x81:\x10\xce:ENDFTP"
_FARTHEST_S = 3e12  # from J2000; DE441 reaches 5e11


class Summary(NamedTuple):
    """``start`` and ``stop`` are TDB seconds from J2000, and ``numbers`` is the segment's array."""

    start: float
    stop: float
    target: int
    center: int
    frame: int
    type: int
    name: str
    numbers: np.ndarray


def damaged(cause: str) -> Flaw:
    return Flaw(f"the SPK is damaged or cut short: {cause}; fetch it again")


def comments(data: bytes) -> str:
    """The first lines of the comment area."""
    starts = range(RECORD_BYTES, min(len(data), _MOST_COMMENT_RECORDS * RECORD_BYTES), RECORD_BYTES)
    text = b"".join(data[start : start + COMMENT_BYTES] for start in starts).partition(b"\x04")[0]
    return text.decode("latin-1").replace("\0", "\n")


def summaries(data: bytes) -> Iterator[Summary]:
    """In the order of the file, in which a later segment overrides an earlier one."""
    if b"FTPSTR" in data[:RECORD_BYTES] and TRANSFER_TEST not in data[:RECORD_BYTES]:
        raise damaged("it was transferred as text")
    orders = [order for order in "<>" if data[8:16] == struct.pack(f"{order}2i", 2, 6)]
    if len(data) < RECORD_BYTES or not orders:
        raise damaged("its first record is not that of an SPK")
    order = orders[0]
    words = np.frombuffer(data, f"{order}f8", len(data) // 8)
    (record,) = struct.unpack_from(f"{order}i", data, 76)
    seen: set[float] = set()
    room = len(words)
    while record != 0:
        if record in seen or not (record % 1 == 0 and 1 < record <= len(data) // RECORD_BYTES - 1):
            raise damaged("its list of segments is broken")
        seen.add(record)
        base = RECORD_BYTES * (int(record) - 1)
        record, _, count = struct.unpack_from(f"{order}3d", data, base)
        if count not in range(MOST_SUMMARIES + 1):
            raise damaged("its list of segments is broken")
        for offset in range(0, int(count) * _SUMMARY_BYTES, _SUMMARY_BYTES):
            start, stop, *codes, first, last = struct.unpack_from(
                f"{order}2d6i", data, base + 24 + offset
            )
            if not (0 < first <= last <= len(words) and -_FARTHEST_S < start <= stop < _FARTHEST_S):
                raise damaged("a segment lies outside the file, or has no span")
            if (room := room - (last + 1 - first)) < 0:
                raise damaged("its segments lie on top of each other")
            (label,) = struct.unpack_from(f"{_SUMMARY_BYTES}s", data, base + RECORD_BYTES + offset)
            name = label.decode("latin-1")
            target, center, frame, kind = codes
            yield Summary(start, stop, target, center, frame, kind, name, words[first - 1 : last])
