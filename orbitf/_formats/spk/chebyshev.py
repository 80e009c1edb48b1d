"""Chebyshev polynomials on equal intervals, fitted to a motion within a tolerance."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._errors import AccuracyError

# Of the middles (n,) of intervals and offsets (n, m) from them, in seconds. It gives (n, m, 3).
Positions = Callable[[np.ndarray, np.ndarray], np.ndarray]

_DEGREE = 27  # the highest that SPICE's own writer of type 2 takes
# The fit is through the even ones of these points, which include the ends. The odd ones, where
# its error peaks, check it.
_POINTS = -np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))
_BASIS = chebyshev.chebvander(_POINTS, _DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(_BASIS[::2])
_SHORTEST_S = 1e-3
_MOST_RECORDS = 200_000  # from one call: 140 MB
# One segment is the easiest to read, and is kept until it takes this many times the room.
_MOST_WASTE = 4


class Records(NamedTuple):
    """Consecutive intervals of one ``length``, the first of which begins at ``start``."""

    start: float
    length: float
    middles: np.ndarray  # (n,)
    coefficients: np.ndarray  # (n, 3, terms)

    @property
    def words(self) -> np.ndarray:
        """A segment of type 2: MID, RADIUS and X, Y, Z for each record; INIT, INTLEN, RSIZE, N."""
        count = len(self.middles)
        radii = np.full(count, self.length / 2)
        rows = np.column_stack([self.middles, radii, self.coefficients.reshape(count, -1)])
        return np.r_[rows.ravel(), self.start, self.length, rows.shape[1], count]


def fitted(
    positions: Positions, start: float, stop: float, count: int, tolerance: float
) -> list[Records]:
    """Begin with ``count`` intervals, and halve each until it is within the tolerance (km)."""
    uneven = _halved(positions, start, stop, count, tolerance)
    finest = round((stop - start) / min(records.length for records in uneven))
    if len(uneven) > 1 and finest <= _MOST_WASTE * sum(len(records.middles) for records in uneven):
        return _halved(positions, start, stop, finest, tolerance)
    return uneven


def _halved(
    positions: Positions, start: float, stop: float, count: int, tolerance: float
) -> list[Records]:
    done: list[tuple[float, float, np.ndarray, np.ndarray]] = []
    length, index = (stop - start) / count, np.arange(count)
    while index.size:
        middles = start + (index + 0.5) * length
        values = positions(middles, np.tile(_POINTS * length / 2, (len(index), 1)))
        coefficients = _TO_COEFFICIENTS @ values[:, ::2]
        error = np.linalg.norm(_BASIS @ coefficients - values, axis=2).max(axis=1)
        # What is lost by keeping only the terms ahead of each one
        lost = np.linalg.norm(coefficients, axis=2)[:, ::-1].cumsum(axis=1)[:, ::-1]
        terms = np.maximum((lost + error[:, None] > tolerance).sum(axis=1), 2)
        good = error <= tolerance
        lengths = [length] * good.sum()
        done += zip(middles[good], lengths, terms[good], coefficients[good], strict=True)
        length, index = length / 2, (2 * index[~good, None] + np.arange(2)).ravel()
        if index.size and (length < _SHORTEST_S or len(done) + index.size > _MOST_RECORDS):
            raise AccuracyError(
                "The trajectory is not smooth enough for an SPK at this tolerance: polynomials "
                f"of {2 * length:.3g} s still miss it by {1e6 * error.max():.3g} mm. Give a wider "
                "tolerance (--spk-tolerance)."
            )
    done.sort(key=lambda record: record[0])
    found = []
    for length, group in groupby(done, key=lambda record: record[1]):
        middles, _, terms, coefficients = map(np.array, zip(*group, strict=True))
        kept = coefficients[:, : terms.max()].transpose(0, 2, 1)
        # Neighbours must get the same end, to the last bit, or SPICE finds a gap between them.
        first = start + round((middles[0] - start) / length - 0.5) * length
        found.append(Records(float(first), length, middles, kept))
    return found
