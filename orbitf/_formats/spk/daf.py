"""Writing NAIF's Double precision Array File, as its DAF Required Reading lays it out."""

from __future__ import annotations

import struct
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, BinaryIO, NamedTuple

import numpy as np

from orbitf._errors import InputError
from orbitf._formats.spk.checksum import checksum_line
from orbitf._formats.spk.summaries import (
    COMMENT_BYTES,
    MOST_SUMMARIES,
    RECORD_BYTES,
    TRANSFER_TEST,
    Summary,
)
from orbitf._formats.write.text import ascii_line

_RECORD_WORDS = RECORD_BYTES // 8
_SUMMARY = struct.Struct("<2d6i")


class Array(NamedTuple):
    """The summary of an SPK segment, whose ``words`` doubles start at ``offset`` of a spool."""

    start: float
    stop: float
    target: int
    center: int
    frame: int
    kind: int
    offset: int
    words: int


def _summaries(arrays: Iterable[Array], spool: IO[bytes]) -> Iterator[Summary]:
    for array in arrays:
        spool.seek(array.offset)
        yield Summary(*array[:6], "", np.frombuffer(spool.read(8 * array.words), "<f8"))


def write(
    stream: BinaryIO, name: str, comments: Iterable[str], arrays: Sequence[Array], spool: IO[bytes]
) -> None:
    """The file record, the comments, each pair of summary and name records, and the arrays."""
    title = ascii_line(name).encode()
    wrapper = textwrap.TextWrapper(78, break_long_words=False, break_on_hyphens=False)
    lines = [line for comment in comments for line in wrapper.wrap(ascii_line(comment))]
    lines.insert(0, checksum_line(_summaries(arrays, spool)))
    text = "".join(f"{line}\0" for line in lines).encode() + b"\x04"
    notes = [text[i : i + COMMENT_BYTES] for i in range(0, len(text), COMMENT_BYTES)]
    # SPICE adds to a file in its last summary record, which therefore is never full.
    starts = range(0, len(arrays) + 1, MOST_SUMMARIES)
    numbers = [2 + len(notes) + 2 * index for index in range(len(starts))]
    address = (numbers[-1] + 1) * _RECORD_WORDS + 1
    words = sum(array.words for array in arrays)
    if address + words >= 2**31:
        raise InputError("An SPK holds at most 16 GB. Take a shorter span or a wider tolerance.")

    head = struct.pack("<8s2i", b"DAF/SPK ", 2, 6) + title[:60].ljust(60)
    head += struct.pack("<3i8s", numbers[0], numbers[-1], address + words, b"LTL-IEEE")
    records = [head + bytes(603) + TRANSFER_TEST, *notes]
    links = [0, *numbers, 0]
    for index, start in enumerate(starts):
        group = arrays[start : start + MOST_SUMMARIES]
        summaries = struct.pack("<3d", links[index + 2], links[index], len(group))
        for array in group:
            summaries += _SUMMARY.pack(*array[:6], address, address + array.words - 1)
            address += array.words
        names = title[: _SUMMARY.size].ljust(_SUMMARY.size) * len(group)
        records += [summaries, names.ljust(RECORD_BYTES)]
    stream.writelines(record.ljust(RECORD_BYTES, b"\0") for record in records)
    stream.writelines(segment.numbers.tobytes() for segment in _summaries(arrays, spool))
    stream.write(bytes(-8 * words % RECORD_BYTES))
