"""Rows of states from each type of SPK segment (SPK Required Reading, "Supported Data Types").

A segment of states gives them as they are. One of polynomials is sampled so densely that
interpolation gives the polynomials back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from orbitf._formats.spk.summaries import Summary, damaged

_ROWS_PER_COEFFICIENT = 2
_ROWS_PER_INTEGRATION_STEP = 4
_PADDING_ROWS = 16  # beyond a segment's span, for the interpolation
_MOST_COEFFICIENTS = 128


class Samples(NamedTuple):
    """States (n, 6) at ``seconds + offsets`` TDB from J2000, which one double would round."""

    seconds: np.ndarray
    offsets: np.ndarray
    states: np.ndarray
    degree: int | None = None


def samples_of(segment: Summary) -> Samples:
    samples = SAMPLERS[segment.type](segment)
    times = (samples.seconds - samples.seconds[0]) + samples.offsets
    if not (np.isfinite(samples.states).all() and (np.diff(times) > 0).all()):
        raise damaged(f"a segment of {segment.target} has invalid numbers, or times out of order")
    return samples


def _count(value: float, most: float) -> int:
    if not (1 <= value <= most and value % 1 == 0):
        raise damaged("a segment's size does not fit its content")
    return int(value)


def _trailer(segment: Summary, words: int) -> list[float]:
    _count(words, len(segment.numbers))
    return [*map(float, segment.numbers[-words:])]


def _check_size(segment: Summary, words: int) -> None:
    _count(1, len(segment.numbers) == words)


def _padded(segment: Summary, samples: Samples) -> Samples:
    times = samples.seconds + samples.offsets
    if not (times[0] - 1 <= segment.start and segment.stop <= times[-1] + 1):
        raise damaged(f"a segment of {segment.target} does not cover its own span")
    first, last = np.searchsorted(times, [segment.start, segment.stop])
    rows = slice(max(first - _PADDING_ROWS, 0), last + _PADDING_ROWS)
    return Samples(
        samples.seconds[rows], samples.offsets[rows], samples.states[rows], samples.degree
    )


def _unequal_steps(segment: Summary) -> Samples:
    """Types 5, 9 and 13: states, their epochs, and a directory of every hundredth epoch."""
    parameter, count = _trailer(segment, 2)
    count = _count(count, len(segment.numbers))
    _check_size(segment, 7 * count + (count - (segment.type != 5)) // 100 + 2)
    numbers = segment.numbers[: 7 * count].astype(float)
    states, seconds = numbers[: 6 * count].reshape(-1, 6), numbers[6 * count :]
    samples = Samples(seconds, np.zeros(count), states, _degree(segment, parameter))
    return samples if segment.type == 5 else _padded(segment, samples)


def _equal_steps(segment: Summary) -> Samples:
    """Types 8 and 12."""
    first, step, parameter, count = _trailer(segment, 4)
    count = _count(count, len(segment.numbers))
    _check_size(segment, 6 * count + 4)
    states = segment.numbers[:-4].astype(float).reshape(-1, 6)
    samples = Samples(np.full(count, first), step * np.arange(count), states)
    return _padded(segment, samples._replace(degree=_degree(segment, parameter)))


def _degree(segment: Summary, parameter: float) -> int | None:
    """Hermite's types store their window less one, Lagrange's their degree, and type 5 a GM."""
    if segment.type == 5:
        return None
    window = _count(parameter + 1, _MOST_COEFFICIENTS)
    return 2 * window - 1 if segment.type in (12, 13) else window - 1


def _chebyshev(segment: Summary) -> Samples:
    """Types 2 and 3: records of one length, with a midpoint, a radius and the coefficients."""
    first, length, size, count = _trailer(segment, 4)
    size, count = _count(size, len(segment.numbers)), _count(count, len(segment.numbers))
    _check_size(segment, size * count + 4)
    components = 3 if segment.type == 2 else 6
    terms = _count((size - 2) / components, _MOST_COEFFICIENTS)
    reach = first + count * length
    if not (length > 0 and first - 1 <= segment.start and segment.stop <= reach + 1 < np.inf):
        raise damaged(f"a segment of {segment.target} does not cover its own span")
    records = segment.numbers[:-4].reshape(count, size)
    span = segment.stop - segment.start
    per_record = _ROWS_PER_COEFFICIENT * max(terms, 4)
    steps = max(round(min(span / length, count) * per_record), per_record) if span else 0
    offsets = np.linspace(0, span, steps + 1)
    index = np.clip(((segment.start - first) + offsets) // length, 0, count - 1).astype(int)
    middle, radius = records[index, 0], records[index, 1]
    x = ((segment.start - middle) + offsets) / radius
    if not (np.abs(x) < 1.01).all():
        raise damaged(f"a record of {segment.target} is not where its segment says")
    series = records[:, 2:].astype(float).reshape(count, components, terms)
    if segment.type == 2:
        rates = chebyshev.chebder(np.pad(series, [(0, 0), (0, 0), (0, 1)]), axis=2)
        series = np.concatenate([series, rates / records[:, 1, None, None]], axis=1)
    states, basis, before = np.zeros((len(x), 6)), np.ones_like(x), x
    for term in range(terms):
        states += basis[:, None] * series[index, :, term]
        basis, before = 2 * x * basis - before, basis
    return Samples(np.full(len(x), segment.start), offsets, states)


def _differences(segment: Summary) -> Samples:
    """Types 1 and 21: the steps of JPL's integrator, as modified divided differences."""
    size, count = _trailer(segment, 2)
    size = 15 if segment.type == 1 else _count(size, _MOST_COEFFICIENTS)
    count, width = _count(count, len(segment.numbers)), 4 * size + 11
    _check_size(segment, (width + 1) * count + count // 100 + 1 + (segment.type == 21))
    records = segment.numbers[: width * count].astype(float).reshape(count, width)
    ends = segment.numbers[width * count : (width + 1) * count].astype(float)
    inner = ends[(ends > segment.start) & (ends < segment.stop)]
    edges = np.unique([segment.start, *inner, segment.stop])
    parts = np.arange(_ROWS_PER_INTEGRATION_STEP) / _ROWS_PER_INTEGRATION_STEP
    seconds = np.r_[np.repeat(edges[:-1], len(parts)), segment.stop]
    offsets = np.r_[np.outer(np.diff(edges), parts).ravel(), 0.0]
    rows = records[np.searchsorted(ends[:-1], seconds + offsets)]
    return Samples(seconds, offsets, _integrated(rows, (seconds - rows[:, 0]) + offsets, size))


def _integrated(records: np.ndarray, elapsed: np.ndarray, size: int) -> np.ndarray:
    """Each record's acceleration, a polynomial in Newton's form, integrated once and twice."""
    steps, reference = records[:, 1 : size + 1], records[:, size + 1 : size + 7]
    differences = records[:, size + 7 : 4 * size + 7].reshape(-1, 3, size)
    orders = records[:, -3:]
    nodes, weights = legendre.leggauss(size // 2 + 1)
    nodes, weights = (nodes + 1) / 2, weights / 2
    times, basis = np.outer(elapsed, nodes), np.ones((len(records), len(nodes)))
    once, twice = np.zeros((2, len(records), 3))
    for term in range(size):
        used = term < orders
        once += np.where(used, differences[..., term] * (basis @ weights)[:, None], 0)
        twice += np.where(
            used, differences[..., term] * (basis @ (weights * (1 - nodes)))[:, None], 0
        )
        basis = basis * (times + (steps[:, term - 1, None] if term else 0)) / steps[:, term, None]
    r, v, t = reference[:, ::2], reference[:, 1::2], elapsed[:, None]
    return np.hstack([r + t * (v + t * twice), v + t * once])


SAMPLERS = {
    **dict.fromkeys((1, 21), _differences),
    **dict.fromkeys((2, 3), _chebyshev),
    **dict.fromkeys((5, 9, 13), _unequal_steps),
    **dict.fromkeys((8, 12), _equal_steps),
}
