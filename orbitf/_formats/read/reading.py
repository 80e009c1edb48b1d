"""What every reader shares: the caller's defaults, pending notices, and errors with a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from orbitf._errors import FormatError

_LISTED = 5
_QUOTED_CHARACTERS = 60


class Flaw(FormatError):
    """A fault in a file, before the file's name is put in front of it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class Reading:
    """One pass over one file.

    ``frame`` and ``scale`` are the caller's word for a table that does not state its own. Notices
    wait in ``notes`` until the file has been read, so that a refusal comes alone. ``place``
    is what the numbers in errors count.
    """

    frame: str | None = None
    scale: str | None = None
    guessed_encoding: bool = False
    place: str = "line"
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        self.notes.append(message)


def quoted(text: str) -> str:
    """A piece of a file, short and safe to print."""
    text = text.strip()
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def listed(items: Sequence[str], separator: str = ", ", most: int = _LISTED) -> str:
    """The first few items, and the count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest
