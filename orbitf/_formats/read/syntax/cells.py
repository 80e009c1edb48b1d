"""A block of plain rows split into columns at once, with no Python string for a line or a cell."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from orbitf._formats.read.text import blocks_of

_LINE_FEED, _TAB, _SPACE, _QUOTE = b'\n\t "'
# Lines that start with a digit, or lines that do not. A blank line goes with the next.
_RUN = re.compile(r"((?:\s*+\d.*)++|(?:\s*+\D.*)++|\s*)\n")
_SHORTEST_RUN = 4096  # characters; fewer are read sooner line by line
_WIDEST_CELL = 128  # every cell of a column takes the room of the widest
_BEYOND_THE_END = b"." * (_WIDEST_CELL + 2)  # so that the last cell has that room too


class Cells(Sequence[str]):
    """The texts of a column, as an array of bytes in UTF-8. It is wider than any of them."""

    def __init__(self, packed: np.ndarray) -> None:
        self.packed = packed

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, rows: Any) -> Any:
        found = self.packed[rows]
        return Cells(found) if isinstance(found, np.ndarray) else found.decode()

    def __iter__(self) -> Iterator[str]:
        return map(bytes.decode, self.packed.tolist())

    @property
    def characters(self) -> np.ndarray:
        """(rows, width), with zeros after each text."""
        return self.packed[:, None].view(np.uint8)

    def start_like_numbers(self) -> np.ndarray:
        """Whether each starts with a digit, or with a sign and a digit."""
        first, second = self.characters[:, 0], self.characters[:, min(1, self.packed.itemsize - 1)]
        return is_digit(first) | ((first == ord("-")) | (first == ord("+"))) & is_digit(second)


def is_digit(characters: np.ndarray) -> np.ndarray:
    return characters - np.uint8(ord("0")) < 10


def taken(cells: Any, rows: np.ndarray | slice) -> Any:
    """Some rows of a column of any kind."""
    if isinstance(rows, slice) or isinstance(cells, Cells | np.ndarray):
        return cells[rows]
    return [cells[row] for row in rows.tolist()]


def chained(parts: Sequence[Sequence[str]]) -> Sequence[str]:
    """One column of several that follow each other."""
    if len(parts) == 1:
        return parts[0]
    packed = [part.packed for part in parts if isinstance(part, Cells)]
    return Cells(np.concatenate(packed)) if 0 < len(packed) == len(parts) else [*chain(*parts)]


def changes(cells: Sequence[str]) -> np.ndarray:
    """Whether each text after the first differs from the one before."""
    texts = cells.packed if isinstance(cells, Cells) else np.array(cells, dtype=object)
    return texts[1:] != texts[:-1]


def holds(cells: Sequence[str], character: str) -> bool:
    """Whether any of the texts has this character of ASCII."""
    if isinstance(cells, Cells):
        return character.encode() in cells.packed.tobytes()
    return character in "".join(cells)


def as_lines(cells: Sequence[str]) -> bytes:
    """Each text on a line, perhaps with zeros after it. A zero of its own becomes "?"."""
    if not isinstance(cells, Cells):
        return "\n".join([*cells, ""]).replace("\0", "?").encode(errors="replace")
    characters = cells.characters.copy()
    characters[:, -1] = _LINE_FEED
    return characters.tobytes()


class PlainRows(NamedTuple):
    columns: list[Cells]
    lines: Sequence[int]  # of each row
    last_line: int  # of the text, which may be blank


def lines_left(
    text: str, take: Callable[[str, int], PlainRows | None]
) -> Iterator[tuple[int, str]]:
    """Each line with its number, apart from the runs of lines that ``take(run, above)`` takes.

    It is offered whole blocks first, since most blocks of a long file hold nothing but rows.
    """
    above = 0
    for block in blocks_of(text):
        whole = take(block, above)
        above = whole.last_line if whole else above
        for run in [] if whole else _RUN.findall(f"{block}\n"):
            if len(run) < _SHORTEST_RUN or not take(run, above):
                yield from enumerate(run.split("\n"), above + 1)
            above += run.count("\n") + 1


def split_rows(text: str, above: int, delimiter: str, width: int) -> PlainRows | None:
    """The text under line ``above``, if each of its lines is blank or has ``width`` cells.

    The cells are those of the csv module: without the spaces ahead of them, and without quotation
    marks around them. The delimiter " " stands for any run of spaces and tabs. A text that needs
    more care than that gives None.
    """
    if delimiter == " " and not text.isascii():
        return None
    data = np.frombuffer(text.encode(errors="replace") + b"\n" + _BEYOND_THE_END, np.uint8)
    if (cells := _cells_of(data, ord(delimiter))) is None:
        return None
    starts, ends, counts = cells
    lines = np.flatnonzero(counts)
    if not lines.size or (counts[lines] != width).any() or (ends - starts).max() > _WIDEST_CELL:
        return None
    while " " in text and (padded := data.take(starts) == _SPACE).any():
        starts += padded
    if '"' in text:
        quoted = (data.take(starts) == _QUOTE) & (data.take(ends - 1) == _QUOTE)
        quoted &= ends - starts > 1
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(data == _QUOTE):
            return None
        starts, ends = starts + quoted, ends - quoted
    columns = [_cut(data, starts[n::width], ends[n::width]) for n in range(width)]
    numbers = array("q", (above + 1 + lines).astype(np.int64).tobytes())
    return PlainRows(columns, numbers, above + len(counts))


def _cells_of(data: np.ndarray, delimiter: int) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Where each cell starts and ends, and how many each line has. None for a control character."""
    by_words = delimiter == _SPACE
    ends = np.flatnonzero(data <= _SPACE if by_words else (data < _SPACE) | (data == delimiter))
    marks, starts = data.take(ends), np.r_[0, ends[:-1] + 1]
    ends_line = marks == _LINE_FEED
    if not (ends_line | (marks == delimiter) | (marks == _TAB) & by_words).all():
        return None
    so_far = np.flatnonzero(ends_line) + 1
    if (empty := starts == ends).any():
        is_cell = ~(empty if by_words else empty & ends_line & np.r_[True, ends_line[:-1]])
        starts, ends, so_far = starts[is_cell], ends[is_cell], np.cumsum(is_cell)[so_far - 1]
    return starts, ends, np.diff(so_far, prepend=0)


def _cut(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Cells:
    lengths = ends - starts
    width = int(lengths.max()) + 1
    from_each_byte = np.ndarray(len(data) - width, f"S{width}", data, strides=1)
    cells = Cells(from_each_byte[starts])
    cells.characters[:] *= np.tri(width, k=-1, dtype=np.uint8).take(lengths, axis=0)
    return cells
