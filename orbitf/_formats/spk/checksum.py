"""A checksum of an SPK's segments, as the first line of its comments. SPICE has none of its own.

It leaves out the addresses and counts the segments, so it holds after SPICE's tools have added
comments or segments, or changed the byte order.
"""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from orbitf._formats.spk.summaries import RECORD_BYTES, Summary, damaged

_LINE = re.compile(rb"orbitf CRC-32 of the first (\d{1,9}) segment\(s\): ([0-9a-f]{8})\0")


def checksum_line(segments: Iterable[Summary]) -> str:
    total = count = 0
    for segment in segments:
        total = zlib.crc32(struct.pack("<2d4i", *segment[:6]), total)
        total = zlib.crc32(np.ascontiguousarray(segment.numbers, "<f8").data, total)
        count += 1
    return f"orbitf CRC-32 of the first {count} segment(s): {total:08x}"


def verify(data: bytes, segments: Sequence[Summary]) -> bool:
    """Whether orbitf wrote the first segments. A kernel without such a line passes."""
    line = _LINE.match(data, RECORD_BYTES)
    if line and checksum_line(segments[: int(line[1])]).encode() != line[0][:-1]:
        raise damaged("its segments do not have the checksum that its comments state")
    return line is not None and int(line[1]) > 0
