"""From the covariances that a file states to that of an orbit."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbitf._errors import FormatError, InputError, collect_warnings, warn
from orbitf._formats.read import numerals
from orbitf._formats.read.epochs import Epoch, elapsed
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.read.text import decode, lines_of
from orbitf._orbit.orbit import Orbit
from orbitf._time.timescales import format_epochs

TERMS = 21
_SAME_EPOCH_S = 1e-3  # a covariance's epoch often has fewer digits than the state's


class Stated(NamedTuple):
    epoch: Epoch
    matrix: np.ndarray  # km and km/s
    axes: str


class Listed(NamedTuple):
    """It is read only when it is needed, so that its faults do not spoil the states."""

    line: int
    read: Callable[[], Stated]


def symmetric(lower_triangle: Sequence[float], line: int) -> np.ndarray:
    """From the terms row by row."""
    if len(lower_triangle) != TERMS:
        raise Flaw(f"it has {len(lower_triangle)} terms, and needs {TERMS}", line)
    matrix = np.zeros((6, 6))
    matrix[np.tril_indices(6)] = lower_triangle
    return matrix + np.tril(matrix, -1).T


def plain_matrix(data: bytes, label: str) -> np.ndarray:
    """A file of nothing but the 36 terms, or the 21 of the lower triangle. # starts a comment."""
    reading, rows = Reading(), []
    try:
        text = decode(data, reading)
        # Beside blanks or semicolons, a comma is a decimal mark.
        bare = re.sub(r"#.*|[\[\]\"]", " ", text)
        commas = ";" not in bare and not re.search(r"\d[ \t]+[-+.\d]", bare)
        cells = [re.findall(r"[^\s,]+" if commas else r"[^\s;]+", line) for line in lines_of(bare)]
        marks = numerals.Marks.of((cell for row in cells for cell in row), "," if commas else ";")
        for line, row in enumerate(cells, 1):
            rows += [[numerals.number(cell, "a term", line, marks) for cell in row]] * bool(row)
        terms, lengths = [term for row in rows for term in row], [*map(len, rows)]
        if lengths in ([6] * 6, [36]):
            return np.reshape(terms, (6, 6))
        if lengths not in ([1, 2, 3, 4, 5, 6], [TERMS]):
            raise Flaw(
                f"it has {len(terms)} numbers in {len(rows)} rows. Give 6 rows of 6, or the lower "
                "triangle in rows of 1 to 6"
            )
        return symmetric(terms, 1)
    except Flaw as flaw:
        raise FormatError(f"{label}{reading.located(flaw)}") from None


def with_listed_covariance(orbit: Orbit, covariances: Sequence[Listed], reading: Reading) -> Orbit:
    """With the one at its epoch. One that is no covariance is refused, and the state is kept."""
    causes = []
    for line, read in covariances:
        try:
            epoch, matrix, axes = read()
            if abs(elapsed(orbit.jd_tt, epoch)) <= _SAME_EPOCH_S:
                with collect_warnings() as messages:
                    uncertain = orbit.with_covariance(matrix, axes)
                warn.again(messages, f"on {reading.place} {line}: ")
                return uncertain
            date = format_epochs(epoch, orbit.scale)[0]
            causes.append(
                f"none is at the epoch of the first state; that on {reading.place} {line} is at "
                f"{date} {orbit.scale}"
            )
        except InputError as error:
            causes.insert(0, f"{reading.place} {getattr(error, 'line', None) or line}: {error}")
    if causes:
        warn.unused(f"the covariance in the file is not used: {causes[0]}", topic="covariance")
    return orbit
