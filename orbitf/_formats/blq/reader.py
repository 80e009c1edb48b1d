"""A BLQ entry is a name, three rows of amplitudes in metres and three of phase lags in degrees."""

from __future__ import annotations

import re

import numpy as np

from orbitf._formats.read import numerals
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import lines_of, note_cut_number
from orbitf._formats.tracking.sites import Loading, check_count

_WAVES, _ROWS = 11, 6
_LARGEST_M = 0.2  # the largest loading on Earth is 6 cm
_END = re.compile(r"\$\$\s*END TABLE", re.IGNORECASE)


def read(content: Content, reading: Reading) -> list[Loading]:
    note_cut_number(content.text)
    entries: list[Loading] = []
    name, start = "", 0
    rows: list[list[float]] = []
    for number, line in enumerate(lines_of(content.text), 1):
        words = line.split()
        if not words or words[0].startswith(("$$", "#")):
            continue
        if len(words) != _WAVES or not re.match(r"[-+]?\d*\.\d", words[0]):
            if rows:
                raise Flaw(f"expected a row of {_WAVES} numbers, found {quoted(line)}", number)
            name, start = " ".join(words), number  # of several, the earlier ones are titles
            continue
        if not name:
            raise Flaw("these coefficients have no station's name above them", number)
        rows.append([numerals.number(word, "a coefficient", number) for word in words])
        if len(rows) == _ROWS:
            entries.append(_entry(name, np.array(rows), start))
            check_count(len(entries), number)
            name, rows = "", []
    if rows or (name and not _END.search(content.text)):
        raise Flaw(f"{quoted(name)} has {len(rows)} of its six rows; is the file cut short?", start)
    if not entries:
        raise Flaw("the file has no coefficients")
    return entries


def _entry(name: str, rows: np.ndarray, line: int) -> Loading:
    if not ((rows[:3] >= 0) & (rows[:3] < _LARGEST_M)).all():
        raise Flaw(f"the amplitudes of {quoted(name)} are not those of loading in metres", line)
    return Loading(name, rows[:3] / 1000 * np.exp(-1j * np.radians(rows[3:])))
