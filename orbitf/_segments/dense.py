"""Many rising times within one window: each part of each revolution through an arc of its own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._segments.arcs import Arc, arc_states
from orbitf._segments.evaluation import series_start
from orbitf._segments.records import VARIABLES
from orbitf._segments.reexpansion import ARCS, ENDS, ROW, TERMS, Revolutions, expand, tabulate
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, merged, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    largest,
    load,
    peek,
    prefetch,
    splat,
    store,
    where_positive,
)
from orbitf._solver.sweep import series_stride

# The ledger has a column for each revolution. From _NEXT to _LAST are its times still to do.
_NUMBER, _NEXT, _LAST, _TURN_COSINE, _TURN_SINE = range(5)
_LINE = 8  # numbers in a cache line


def ledger_for(earliest: int, count: int) -> np.ndarray:
    """For ``count`` revolutions and what fills their last vector."""
    ledger = np.zeros((5, -(-count // WIDTH) * WIDTH))
    ledger[_NUMBER] = np.arange(earliest, earliest + ledger.shape[1])
    return ledger


@inlined
def _rows_before(seconds: np.ndarray, low: int, high: int, time: float) -> int:
    """By galloping from ``low``, since the answer is near it."""
    stride = WIDTH
    while low + stride < high and peek(seconds, low + stride) < time:
        low, stride = low + stride, 2 * stride
    high = min(high, low + stride)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if peek(seconds, middle) < time else (low, middle)
    return low


@inlined
def _revolution_starts(segment: Any, window: np.ndarray, revolutions: Lanes) -> Lanes:
    """The times at θ = π × revolutions, which is node 0."""
    m, series = segment.vectors, series_start(segment.vectors)
    stride = series_stride(runtime_int(VARIABLES), m)
    x, product, value = revolutions * (math.pi * segment.x_per_theta), splat(0.0), splat(0.0)
    for n in range(VARIABLES):
        i, previous, value = (n >> 1) + 4 * (n & 1) if n < 8 else n, value, splat(0.0)
        for j in range(segment.degree, -1, -1):
            at = series + j * stride
            value = fma(value, x, peek(window, at + i) + peek(window, at + (1 + i * m) * WIDTH))
        value += peek(window, series - WIDTH + i)
        product = fma(previous, value * (n & 1), product)
    delay = value * segment.time_unit - product * segment.time_per_product
    return fma(revolutions, segment.period, delay) + segment.origin


@merged
def _open_ledger(
    segment: Any, window: np.ndarray, ledger: np.ndarray, count: int, seconds: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    row = runtime_int(0)
    for n in range(count):
        if n % WIDTH == 0:
            store(
                scratch, ENDS, _revolution_starts(segment, window, load(ledger[_NUMBER], n) + 1.0)
            )
        ledger[_NEXT, n], end = row, scratch[ENDS + n % WIDTH] if n < count - 1 else math.inf
        ledger[_LAST, n] = row = _rows_before(seconds, row, len(seconds), end)
        turn = ledger[_NUMBER, n] * math.pi * segment.turn_rate
        ledger[_TURN_COSINE, n], ledger[_TURN_SINE, n] = math.cos(turn), math.sin(turn)


@merged
def _revolutions_from(ledger: np.ndarray, n: int) -> Revolutions:
    wanted = where_positive(load(ledger[_LAST], n) - load(ledger[_NEXT], n), 1.0, 0.0)
    turn = load(ledger[_TURN_COSINE], n), load(ledger[_TURN_SINE], n)
    return Revolutions(load(ledger[_NUMBER], n), wanted, *turn)


@merged
def _fetch_rows(seconds: np.ndarray, states: np.ndarray, first: int, count: int) -> None:
    """One part's rows lie a revolution from the next one's, which the processor cannot foresee."""
    for row in range(first, first + min(count + _LINE, 4 * WIDTH), _LINE):
        prefetch(seconds, row)
        for i in range(6):
            prefetch(states, 6 * row + i * _LINE)


@kernel
def evaluate(
    segments: Any, index: int, numbers: np.ndarray, basis: Any, parts: int, ledger: np.ndarray,
    count: int, seconds: np.ndarray, low: np.ndarray, scratch: np.ndarray, states: np.ndarray,
) -> bool:  # fmt: skip
    """Fill ``states``; or return False, if a revolution needs far more than ``parts`` parts.

    The times lie in the first ``count`` revolutions of the ledger.
    """
    segment = segments[index]
    window = numbers[segment.offset :]
    _open_ledger(segment, window, ledger, count, seconds, scratch)
    allowed, period = 1e-15 + segment.steady_error, (segment.period, segment.period_low)
    start, width = 0.0, math.pi / parts
    while width > math.pi / (8 * parts):
        left = math.ceil((math.pi - start) / width - 1e-9)
        half = (math.pi - start) / (2 * left)
        centre, longest, tail = start + half, 0, 0.0
        tabulate(segment, window, fma(load(basis.nodes, 0), half, centre), scratch)
        phase = dd.divide((centre, 0.0), dd.PI)
        for block in range(0, count, WIDTH):
            revolutions = _revolutions_from(ledger, block)
            if not largest(revolutions.wanted):
                continue
            terms, tail = expand(segment, window, basis, centre, half, revolutions, scratch)
            if tail > allowed:
                break
            longest = max(longest, terms)
            for n in range(block, min(block + WIDTH, count)):
                first, last = int(ledger[_NEXT, n]), int(ledger[_LAST, n])
                if first == last:
                    continue
                origin = dd.multiply(period, dd.add(phase, (ledger[_NUMBER, n], 0.0)))
                origin = dd.add(origin, (segment.origin, segment.origin_low))
                if left > 1:
                    last = _rows_before(seconds, first, last, origin[0] + scratch[ENDS + n - block])
                ledger[_NEXT, n] = last
                _fetch_rows(
                    seconds, states, int(ledger[_NEXT, min(n + 1, count - 1)]), last - first
                )
                arc = Arc(scratch[ARCS + n - block :], runtime_int(ROW), runtime_int(WIDTH), terms)
                arc_states(arc, origin, seconds, low, first, last, scratch, states)
        if tail > allowed:  # the revolutions that are done have moved their _NEXT past this part
            width = 1.6 * half
        elif left == 1:
            return True
        else:
            start, width = start + 2 * half, min(width * (1.25 if longest < TERMS else 1.0), 1.1)
    return False
