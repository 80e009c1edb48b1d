"""From the covariances that a file states to that of an orbit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbitf._astro.timescales import format_epochs
from orbitf._errors import InputError, collect_warnings
from orbitf._formats.read.epochs import Epoch, elapsed
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._orbit.orbit import Orbit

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


def with_listed_covariance(orbit: Orbit, covariances: Sequence[Listed], reading: Reading) -> Orbit:
    """With the one at its epoch. One that is no covariance is refused, and the state is kept."""
    causes = []
    for line, read in covariances:
        try:
            epoch, matrix, axes = read()
            if abs(elapsed(orbit.jd_tt, epoch)) <= _SAME_EPOCH_S:
                with collect_warnings() as messages:
                    uncertain = orbit.with_covariance(matrix, axes)
                for message in messages:
                    reading.note(f"on {reading.place} {line}: {message}")
                return uncertain
            date = format_epochs(epoch, orbit.scale)[0]
            causes.append(
                f"none is at the epoch of the first state; that on {reading.place} {line} is at "
                f"{date} {orbit.scale}"
            )
        except InputError as error:
            causes.insert(0, f"{reading.place} {getattr(error, 'line', None) or line}: {error}")
    if causes:
        reading.note(f"the covariance in the file is not used: {causes[0]}")
    return orbit
