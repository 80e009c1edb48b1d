"""The local solutions of the variational equations over windows, in one kernel.

The revolutions are taken in blocks, and a revolution in parts. Each part is solved in a few
revolutions of a block, which gives a series in the number of the revolution. A part that misses
the tolerance is halved, and so is a block whose series does.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks.equations import MU
from orbitf._propagation.integrals import with_energy
from orbitf._propagation.partials import variational, zonal_gravity
from orbitf._propagation.partials.variational import (
    ITERATION_SHARE,
    MAX_ITERATIONS,
    POSITION,
    TWICE,
    ZONAL_TOLERANCE,
    largest_of,
    three,
)
from orbitf._segments import evaluation
from orbitf._segments.partials import SERIES_SIZE, TERMS
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.lanes import WIDTH, fma, largest, peek, splat, store

TAIL = 2e-13  # of a shared series, relative; rounding leaves about a twentieth of it
MOST_TERMS = 2 * WIDTH
_CONVERGED = ITERATION_SHARE * ZONAL_TOLERANCE
NO_ROOM, DIVERGES, _TOO_FEW_TERMS = -1, -2, -3  # in place of a count
_MOST_HALVINGS = 16  # of a part. A field of degree 360 needs 7.
END_SIZE = 3 * WIDTH  # the 36 numbers of an end, in whole vectors
_SAMPLE_SIZE = 6 * SERIES_SIZE + END_SIZE
# In the scratch array. The evaluation of a window is over before `variational` needs its share.
_JACOBIAN = max(evaluation.SCRATCH_SIZE, variational.SCRATCH_SIZE) // WIDTH * WIDTH + WIDTH
_TO_SERIES = _JACOBIAN + 3 * SERIES_SIZE
_SAMPLES = _TO_SERIES + 2 * MOST_TERMS**2
SCRATCH_SIZE = _SAMPLES + MOST_TERMS * _SAMPLE_SIZE


@inlined
def _follow_orbit(
    rule: np.ndarray, field: np.ndarray, half: float, middle: tuple[float, ...], scratch: np.ndarray
) -> bool:
    """The positions at the nodes. Picard's iteration finds them far sooner than a window does."""
    variational.coast(rule, half, middle, scratch)
    for done in range(MAX_ITERATIONS):
        after = zonal_gravity.acceleration(field, *three(scratch, POSITION, TERMS))
        before = zonal_gravity.acceleration(field, *three(scratch, POSITION + WIDTH, TERMS))
        seen = variational.renew(scratch, 0, after[0], before[0], (splat(0.0), splat(0.0)))
        seen = variational.renew(scratch, 1, after[1], before[1], seen)
        seen = variational.renew(scratch, 2, after[2], before[2], seen)
        variational.integrate(rule, TWICE, half, middle, scratch)
        moved, pull = largest(seen[0]) / 2, largest(seen[1]) / 2
        radians = abs(half) * math.sqrt(2 * pull * math.sqrt(pull / field[MU]))
        if variational.remainder(moved, radians, 0.0, done) <= _CONVERGED * pull:
            return True
    return False


@inlined
def _solve_piece(
    form: Any, field: np.ndarray, rule: np.ndarray, time: dd.Pair, half: float, scratch: np.ndarray,
    sample: np.ndarray,
) -> bool:  # fmt: skip
    """The series and the end of the piece about ``time``, and whether they meet the tolerance."""
    segments, breaks, numbers = form
    segment = segments[evaluation.segment_of(breaks, time[0], False)]
    middle = evaluation.window_state(segment, numbers[segment.offset :], time, scratch)
    if segment.steady_error + segment.end_error > ZONAL_TOLERANCE:
        # An error in the energy would act on the period, and so on the growth of the partials.
        middle = with_energy(field, segment.omega / segment.time_per_product, middle)
    if not _follow_orbit(rule, field, half, middle, scratch):
        return False
    jacobian = scratch[_JACOBIAN:]
    for side in range(0, TERMS, WIDTH):
        entries = zonal_gravity.gradient(field, *three(scratch, POSITION + side, TERMS))
        for i in range(9):
            store(jacobian, i * TERMS + side, entries[i])
    error, _ = variational.solve_piece(
        rule, jacobian, 6, half, 0.0, ZONAL_TOLERANCE, scratch, sample, sample[6 * SERIES_SIZE :]
    )
    return error <= ZONAL_TOLERANCE


@inlined
def _sampled(sample: int, terms: int, count: int) -> int:
    """The revolution nearest to a Chebyshev node, but another for each sample."""
    node = (1 - math.cos(math.pi * sample / max(terms - 1, 1))) / 2 * (count - 1)
    return min(max(int(node + 0.5), sample), count - terms + sample)


@inlined
def _argument(revolution: int, count: int) -> float:
    return (2 * revolution + 1 - count) / max(count - 1, 1)


@inlined
def _row_length(terms: int) -> int:
    return (2 * terms + WIDTH - 1) // WIDTH * WIDTH


@inlined
def _invert_basis(terms: int, count: int, rows: np.ndarray) -> None:
    """From the samples to the coefficients, in the second ``terms`` columns of ``rows``."""
    length = _row_length(terms)
    for at in range(0, terms * length, WIDTH):
        store(rows, at, 0.0)
    for sample in range(terms):
        x = _argument(_sampled(sample, terms, count), count)
        before, value, rows[sample * length + terms + sample] = x, 1.0, 1.0
        for k in range(terms):
            rows[sample * length + k], before, value = value, value, 2 * x * value - before
    variational.eliminate(rows, terms, length)


@inlined
def _coefficient(
    terms: int, k: int, at: int, scratch: np.ndarray, out: np.ndarray, to: int
) -> None:
    """Of three vectors of the samples."""
    a = b = c = splat(0.0)
    for sample in range(terms):
        weight = peek(scratch, _TO_SERIES + k * _row_length(terms) + terms + sample)
        x, y, z = three(scratch, _SAMPLES + sample * _SAMPLE_SIZE + at, WIDTH)
        a, b, c = fma(x, weight, a), fma(y, weight, b), fma(z, weight, c)
    store(out, to, a)
    store(out, to + WIDTH, b)
    store(out, to + 2 * WIDTH, c)


@inlined
def _share(terms: int, scratch: np.ndarray, series: np.ndarray, end_series: np.ndarray) -> bool:
    """Turn a part's samples into series, and say whether their tails are small."""
    for column in range(6):
        first = column * terms * SERIES_SIZE
        for k in range(terms):
            for at in range(0, SERIES_SIZE, 3 * WIDTH):
                to = first + k * SERIES_SIZE + at
                _coefficient(terms, k, column * SERIES_SIZE + at, scratch, series, to)
        if terms > 1:
            tail = largest_of(series, first + (terms - 2) * SERIES_SIZE, 2 * SERIES_SIZE)
            if not tail <= TAIL * largest_of(series, first, terms * SERIES_SIZE):
                return False
    for k in range(terms):
        _coefficient(terms, k, 6 * SERIES_SIZE, scratch, end_series, k * END_SIZE)
    return True


@inlined
def _following(index: int, level: int) -> tuple[int, int]:
    """The longest interval that starts where this one ends, after ``level`` halvings."""
    index += 1
    while level and index % 2 == 0:
        index, level = index // 2, level - 1
    return index, level


@inlined
def _solve_block(
    form: Any, field: np.ndarray, rule: np.ndarray, origin: dd.Pair, edges: np.ndarray, last: float,
    count: int, terms: int, scratch: np.ndarray, pieces: Any, series: np.ndarray,
    end_series: np.ndarray,
) -> int:  # fmt: skip
    """The series of each part up to the edge ``last``, and the pieces of the first revolution.

    Returns how many parts there are. Their starts count from ``origin``.
    """
    parts = index = level = 0
    period = edges[-1]
    _invert_basis(terms, count, scratch[_TO_SERIES:])
    while not index or abs(edges[index >> level]) < min(abs(last), abs(period)):
        if (parts + 1) * count > len(pieces) or (parts + 1) * 6 * terms * SERIES_SIZE > len(series):
            return NO_ROOM
        near, far = edges[index >> level], edges[(index >> level) + 1]
        half = ((far if abs(far) < abs(last) else last) - near) / (2 << level)
        start, solved = near + 2 * half * (index % (1 << level)), 0
        while solved < terms:
            time = dd.exact_sum(_sampled(solved, terms, count) * period + start, half)
            time = dd.add(origin, time)
            sample = scratch[_SAMPLES + solved * _SAMPLE_SIZE :]
            if not _solve_piece(form, field, rule, time, half, scratch, sample):
                break
            solved += 1
        if solved < terms:
            if level == _MOST_HALVINGS:
                return DIVERGES
            index, level = 2 * index, level + 1
            continue
        done = parts * terms
        if not _share(
            terms, scratch, series[done * 6 * SERIES_SIZE :], end_series[done * END_SIZE :]
        ):
            return _TOO_FEW_TERMS
        pieces[parts].start, pieces[parts].half = start, half
        parts += 1
        index, level = _following(index, level)
    return parts


@inlined
def _repeat(
    origin: dd.Pair, period: float, count: int, parts: int, terms: int, first_row: int,
    end_series: np.ndarray, pieces: Any, rows: np.ndarray, ends: np.ndarray,
) -> None:  # fmt: skip
    """Every piece of a block, from the parts that `_solve_block` left in the first ones."""
    for revolution in range(count):
        x = _argument(revolution, count)
        for part in range(parts):
            index = revolution * parts + part
            piece, first = pieces[index], pieces[part]
            piece.start = revolution * period + first.start
            piece.half, piece.revolution, piece.shared_terms = first.half, x, terms
            a = b = c = splat(0.0)
            before, value = x, 1.0
            for k in range(terms):
                low, middle, high = three(end_series, (part * terms + k) * END_SIZE, WIDTH)
                a, b, c = fma(low, value, a), fma(middle, value, b), fma(high, value, c)
                before, value = value, 2 * x * value - before
            store(ends, 36 * index, a)
            store(ends, 36 * index + WIDTH, b)
            store(ends, 36 * index + 2 * WIDTH, c)  # the next end overwrites its spare lanes
            for column in range(6):
                rows[index, column] = first_row + (6 * part + column) * terms
    for index in range(count * parts):
        pieces[index].start = origin[0] + (origin[1] + pieces[index].start)


@kernel
def solve(
    segments: Any, breaks: np.ndarray, numbers: np.ndarray, field: np.ndarray, rule: np.ndarray,
    start: float, stop: float, edges: np.ndarray, blocks: int, most_terms: int, scratch: np.ndarray,
    pieces: Any, ends: np.ndarray, rows: np.ndarray, series: np.ndarray, end_series: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Fill ``pieces``, ``rows`` and the flat ``ends`` and ``series``: how many pieces and rows.

    The ``edges`` of a revolution's parts run from 0 to the period. The whole revolutions start as
    this many ``blocks``, and the rest of the span follows them.
    """
    period = edges[-1]
    whole = int((stop - start) / period)
    filled = used = done = index = level = 0
    while True:
        origin = dd.exact_sum(start, done * period)
        count, terms, last = whole * (index + 1) // (blocks << level) - done, most_terms, period
        if 8 * count < terms * max(16, terms):  # too few for whole numbers to be Chebyshev's nodes
            count = terms = 1
        if done == whole:
            count, terms, last = 1, 1, (stop - origin[0]) - origin[1]
            if filled and (stop - origin[0]) * period <= 0:
                return filled, used
        parts = _solve_block(
            (segments, breaks, numbers), field, rule, origin, edges, last, count, terms, scratch,
            pieces[filled:], series[used * SERIES_SIZE :], end_series,
        )  # fmt: skip
        if parts == _TOO_FEW_TERMS:
            index, level = 2 * index, level + 1
            continue
        if parts < 0:
            return parts, done
        _repeat(
            origin, period, count, parts, terms, used, end_series, pieces[filled:], rows[filled:],
            ends[36 * filled :],
        )  # fmt: skip
        filled, used, done = filled + count * parts, used + 6 * parts * terms, done + count
        if done > whole:
            return filled, used
        while whole and done >= whole * (index + 1) // (blocks << level):
            index, level = _following(index, level)
