"""Segments whose records are series: Chebyshev's (2, 3, 14) and difference lines (1, 21)."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, legendre

from orbitf._formats.spk.segment_types.base import (
    DIRECTORY_STEP,
    MOST_TERMS,
    Motion,
    check_reach,
    check_size,
    divided,
    generic_parts,
    rising,
    trailer,
    whole,
    with_ends,
)
from orbitf._formats.spk.summaries import Summary, damaged

# So many that interpolation among the rows gives the series back
_ROWS_PER_COEFFICIENT = 2
_ROWS_PER_INTEGRATION_STEP = 4


class Chebyshev(Motion):
    """Each record has a middle, a radius, and series for the position or for the whole state."""

    def __init__(self, segment: Summary) -> None:
        numbers = segment.numbers
        self.length: float | None = None  # of every record, in types 2 and 3
        if segment.type == 14:
            _, starts, records = generic_parts(numbers)
            self.knots = self.seams = rising(starts)
            check_reach(segment, starts[0], records[-1, :2].sum())
        else:
            first, self.length, size, count = trailer(numbers, 4)
            size, count = whole(size, len(numbers)), whole(count, len(numbers))
            check_size(numbers, size * count + 4)
            check_reach(segment, first, first + count * self.length)
            records = numbers[:-4].reshape(count, size)
            self.knots = rising(first + self.length * np.arange(count + 1))[:-1]
        components = 3 if segment.type == 2 else 6
        self.terms = whole((records.shape[1] - 2) / components, MOST_TERMS)
        self.middles, self.radii = records[:, 0], records[:, 1]
        self.series = records[:, 2:].reshape(len(records), components, self.terms)
        ends = np.clip([self.knots, np.r_[self.knots[1:], np.inf]], segment.start, segment.stop)
        astray = ~(np.abs(ends - self.middles) < 1.01 * self.radii + 1e-5) | (self.radii <= 0)
        if (astray & (ends[0] < ends[1])).any():
            raise damaged(f"a record of {segment.target} is not where its segment says")

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        if self.length is None:
            index = np.searchsorted(self.knots, et, "right") - 1
        else:
            index = (et - self.knots[0]) / self.length
        index = np.clip(index, 0, len(self.knots) - 1).astype(np.int64)
        radii, series = self.radii[index], self.series[index].astype(float, copy=False)
        basis = chebyshev.chebvander(((et - self.middles[index]) + low) / radii, self.terms - 1)
        values = np.einsum("nck,nk->nc", series, basis)
        if values.shape[1] == 6:
            return values
        derivative = chebyshev.chebder(np.eye(self.terms))
        slopes = basis[:, : len(derivative)] @ derivative / radii[:, None]
        return np.hstack([values, np.einsum("nck,nk->nc", series, slopes)])

    def rows(self, start: float, stop: float) -> np.ndarray:
        per_record = _ROWS_PER_COEFFICIENT * max(self.terms, 4)
        if self.length is None:
            return divided(with_ends(self.knots, start, stop), per_record)
        records = min(max((stop - start) / self.length, 1), len(self.knots))
        return np.unique(np.linspace(start, stop, round(records * per_record) + 1))


class DifferenceLines(Motion):
    """The steps of JPL's integrator: a state, and modified divided differences of acceleration."""

    def __init__(self, segment: Summary) -> None:
        numbers = segment.numbers
        size, count = trailer(numbers, 2)
        self.size = 15 if segment.type == 1 else whole(size, MOST_TERMS)
        count, width = whole(count, len(numbers)), 4 * self.size + 11
        rest = count // DIRECTORY_STEP + 1 + (segment.type == 21)
        check_size(numbers, (width + 1) * count + rest)
        self.records = numbers[: width * count].reshape(count, width)
        self.knots = self.seams = rising(numbers[width * count : (width + 1) * count], False)
        check_reach(segment, -np.inf, self.knots[-1])
        if not np.isin(self.records[:, -3:], np.arange(self.size + 1)).all():
            raise damaged(f"a record of {segment.target} has an order that it has no room for")

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        """The acceleration is a polynomial in Newton's form, which Gauss's rule integrates."""
        records, size = self.records[np.searchsorted(self.knots[:-1], et)], self.size
        elapsed = ((et - records[:, 0]) + low)[:, None]
        steps, reference = records[:, 1 : size + 1], records[:, size + 1 : size + 7]
        differences = records[:, size + 7 : 4 * size + 7].reshape(-1, 3, size)
        orders = records[:, -3:]
        nodes, weights = legendre.leggauss(size // 2 + 1)
        nodes, weights = (nodes + 1) / 2, weights / 2
        once_and_twice = np.column_stack([weights, weights * (1 - nodes)])
        times, basis = elapsed * nodes, np.ones((len(et), len(nodes)))
        sums = np.zeros((len(et), 3, 2))
        for term in range(int(orders.max(initial=0))):
            terms = differences[..., term, None] * (basis @ once_and_twice)[:, None]
            sums += np.where(term < orders[..., None], terms, 0)
            basis *= (times + (steps[:, term - 1, None] if term else 0)) / steps[:, term, None]
        r, v = reference[:, ::2], reference[:, 1::2]
        return np.hstack([r + elapsed * (v + elapsed * sums[..., 1]), v + elapsed * sums[..., 0]])

    def rows(self, start: float, stop: float) -> np.ndarray:
        return divided(with_ends(self.knots, start, stop), _ROWS_PER_INTEGRATION_STEP)
