"""Many rising times within one window: each part of each revolution through an arc of its own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks.kernel_mapping import delay
from orbitf._segments.arcs import Arc, arc_states
from orbitf._segments.evaluation import layout_of
from orbitf._segments.records import ALPHA, BETA, TIME_ELEMENT
from orbitf._segments.reexpansion import ARCS, ENDS, ROW, TERMS, Revolutions, expand, tabulate
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, routine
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
from orbitf._solver.fused.layout import start_at, value_at_first_node

# The schedule has a column for each revolution. From _NEXT to _LAST are its times still to do.
_NUMBER, _NEXT, _LAST, _TURN_COSINE, _TURN_SINE = range(5)
_LINE = 8  # numbers in a cache line
# A part's width in θ adapts to the tail of its arcs. These are by trial, and affect only speed.
_NARROWING, _WIDENING, _WIDEST = 0.8, 1.25, 1.1
_MOST_TAIL = 1e-15  # beyond the window's own error: what rounding leaves in an arc's last term


def schedule_for(earliest: int, count: int) -> np.ndarray:
    """For ``count`` revolutions and what fills their last vector."""
    schedule = np.zeros((5, -(-count // WIDTH) * WIDTH))
    schedule[_NUMBER] = np.arange(earliest, earliest + schedule.shape[1])
    return schedule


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


@routine
def _at_first_node(segment: Any, window: np.ndarray, x: Lanes, variable: int) -> Lanes:
    layout, value = layout_of(segment), splat(0.0)
    for j in range(segment.degree, -1, -1):
        value = fma(value, x, value_at_first_node(layout, window, j, variable))
    return value + peek(window, start_at(layout) + variable)


@routine
def _four_at_first_node(
    segment: Any, window: np.ndarray, x: Lanes, first: int
) -> tuple[Lanes, ...]:
    return (
        _at_first_node(segment, window, x, first),
        _at_first_node(segment, window, x, first + 1),
        _at_first_node(segment, window, x, first + 2),
        _at_first_node(segment, window, x, first + 3),
    )


@inlined
def _revolution_starts(segment: Any, window: np.ndarray, revolutions: Lanes) -> Lanes:
    """The times at θ = π × revolutions, which is the first node."""
    x = revolutions * (math.pi * segment.x_per_theta)
    u = _four_at_first_node(segment, window, x, ALPHA)
    w = _four_at_first_node(segment, window, x, BETA)
    element = _at_first_node(segment, window, x, TIME_ELEMENT)
    late = delay(element, u, w, segment.time_unit, segment.time_per_product)
    return fma(revolutions, segment.period, late) + segment.origin


@inlined
def _assign_times(
    segment: Any, window: np.ndarray, schedule: np.ndarray, count: int, seconds: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    row = 0
    for n in range(count):
        if n % WIDTH == 0:
            store(
                scratch, ENDS, _revolution_starts(segment, window, load(schedule[_NUMBER], n) + 1.0)
            )
        schedule[_NEXT, n], end = row, scratch[ENDS + n % WIDTH] if n < count - 1 else math.inf
        schedule[_LAST, n] = row = _rows_before(seconds, row, len(seconds), end)
        turn = schedule[_NUMBER, n] * math.pi * segment.turn_rate
        schedule[_TURN_COSINE, n], schedule[_TURN_SINE, n] = math.cos(turn), math.sin(turn)


@inlined
def _revolutions_from(schedule: np.ndarray, n: int) -> Revolutions:
    wanted = where_positive(load(schedule[_LAST], n) - load(schedule[_NEXT], n), 1.0, 0.0)
    turn = load(schedule[_TURN_COSINE], n), load(schedule[_TURN_SINE], n)
    return Revolutions(load(schedule[_NUMBER], n), wanted, *turn)


@inlined
def _fetch_rows(seconds: np.ndarray, states: np.ndarray, first: int, count: int) -> None:
    """One part's rows lie a revolution from the next one's, which the processor cannot foresee."""
    for row in range(first, first + min(count + _LINE, 4 * WIDTH), _LINE):
        prefetch(seconds, row)
        for i in range(6):
            prefetch(states, 6 * row + i * _LINE)


@kernel
def evaluate(
    segments: Any, index: int, numbers: np.ndarray, basis: Any, parts: int, schedule: np.ndarray,
    count: int, seconds: np.ndarray, low: np.ndarray, scratch: np.ndarray, states: np.ndarray,
) -> bool:  # fmt: skip
    """Fill ``states``; or return False, if a revolution needs far more than ``parts`` parts.

    The times lie in the first ``count`` revolutions of the schedule.
    """
    segment = segments[index]
    window = numbers[segment.offset :]
    _assign_times(segment, window, schedule, count, seconds, scratch)
    allowed, period = _MOST_TAIL + segment.steady_error, (segment.period, segment.period_low)
    start, width = 0.0, math.pi / parts
    while width > math.pi / (8 * parts):
        left = math.ceil((math.pi - start) / width - 1e-9)
        half = (math.pi - start) / (2 * left)
        centre, longest, tail = start + half, 0, 0.0
        tabulate(segment, window, fma(load(basis.nodes, 0), half, centre), scratch)
        phase = dd.divide((centre, 0.0), dd.PI)
        for block in range(0, count, WIDTH):
            revolutions = _revolutions_from(schedule, block)
            if not largest(revolutions.wanted):
                continue
            terms, tail = expand(segment, window, basis, centre, half, revolutions, scratch)
            if tail > allowed:
                break
            longest = max(longest, terms)
            for n in range(block, min(block + WIDTH, count)):
                first, last = int(schedule[_NEXT, n]), int(schedule[_LAST, n])
                if first == last:
                    continue
                origin = dd.multiply(period, dd.add(phase, (schedule[_NUMBER, n], 0.0)))
                origin = dd.add(origin, (segment.origin, segment.origin_low))
                if left > 1:
                    last = _rows_before(seconds, first, last, origin[0] + scratch[ENDS + n - block])
                schedule[_NEXT, n] = last
                _fetch_rows(
                    seconds, states, int(schedule[_NEXT, min(n + 1, count - 1)]), last - first
                )
                arc = Arc(scratch[ARCS + n - block :], ROW, WIDTH, terms)
                arc_states(arc, origin, seconds, low, first, last, scratch, states)
        if tail > allowed:  # the revolutions that are done have moved their _NEXT past this part
            width = _NARROWING * 2 * half
        elif left == 1:
            return True
        else:
            start, width = (
                start + 2 * half,
                min(width * (_WIDENING if longest < TERMS else 1), _WIDEST),
            )
    return False
