"""What every reader shares: the caller's defaults, pending warnings, and errors with a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from astropy.time import Time

from orbitf._errors import FormatError
from orbitf._formats.registry import STATES, Kind
from orbitf._state.tle import ALPHA_5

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

    ``frame``, ``scale``, ``units``, ``columns``, ``epoch`` and ``center`` are the caller's word
    for a table that does not state its own, and ``wanted`` is the one object that the caller asks
    for. ``place`` is what the numbers in errors count.
    """

    frame: str | None = None
    scale: str | None = None
    units: tuple[str, ...] = ()
    wanted: str | None = None
    file_name: str = ""
    columns: tuple[str, ...] = ()
    epoch: str | Time | None = None
    center: str | None = None
    guessed_encoding: bool = False
    unitless_line: int | None = None  # the first state of a table that is only assumed to be in km
    used: set[str] = field(default_factory=set)  # of "units", "columns" and "epoch"
    place: str = "line"
    kind: Kind = STATES  # of what the caller wants from the file

    def located(self, error: BaseException) -> str:
        """What follows the file's name in a refusal."""
        line = getattr(error, "line", None)
        place = f", {self.place} {line}" if line else ""
        encoding = ". The file is not UTF-8, which may be the cause: save it as UTF-8"
        return f"{place}: {error}{encoding * self.guessed_encoding}"


def refuse_rows(bad: np.ndarray, cause: str, lines: Sequence[int] | np.ndarray) -> None:
    """Raise for the first row that is ``bad``, or has a cell that is."""
    if bad.any():
        raise Flaw(cause, int(lines[int(bad.nonzero()[0][0])]))


def object_key(name: str) -> str:
    """00005 is 5, and the alpha-5 number T0001 is 270001. To CCSDS an underscore is a blank."""
    name = " ".join(name.replace("_", " ").upper().split())
    if len(name) == 5 and name[0] in ALPHA_5 and name[1:].isdecimal():
        return f"{10 + ALPHA_5.index(name[0])}{name[1:]}"
    return name.lstrip("0") if name.isdecimal() else name


def quoted(text: str) -> str:
    """A piece of a file, short and safe to print."""
    text = text.strip()
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def listed(items: Sequence[str], separator: str = ", ", most: int = _LISTED) -> str:
    """The first few items, and the count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest
