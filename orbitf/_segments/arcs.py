"""States from an arc: Chebyshev series of u, u′, t and dt/dx, for a vector of times at once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._ks.kernel_mapping import cartesian
from orbitf._segments.records import ARC_PACE, ARC_TIME, MAX_ARC_TERMS
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    splat,
    store,
    store_six_columns,
    where_positive,
)

_REACH = 1.01  # a step may end a little beyond x = 1
ROUGH_TERMS = 8  # for the first rounds of Newton's method; no arc has fewer
# Each stage runs over a batch of times, so that the processor overlaps their long chains.
_BATCH = 8 * WIDTH
_GOALS, _POSITIONS, _POLYNOMIALS = (6 * WIDTH + n * _BATCH for n in range(3))
SCRATCH_SIZE = _POLYNOMIALS + MAX_ARC_TERMS * WIDTH


class Arc(NamedTuple):
    numbers: np.ndarray
    row_stride: int
    term_stride: int
    terms: int


@inlined
def _two_rows(arc: Arc, row: int, scratch: np.ndarray) -> tuple[Lanes, Lanes]:
    """With AVX2 no more fit in the registers. The leading terms go in last, to round finely."""
    first, second = splat(0.0), splat(0.0)
    for k in range(arc.terms - 1, -1, -1):
        polynomial = load(scratch, _POLYNOMIALS + k * WIDTH)
        at = row * arc.row_stride + k * arc.term_stride
        first = fma(polynomial, peek(arc.numbers, at), first)
        second = fma(polynomial, peek(arc.numbers, at + arc.row_stride), second)
    return first, second


@inlined
def _state_at(arc: Arc, x: Lanes, scratch: np.ndarray) -> tuple[Lanes, ...]:
    chebyshev, following, twice = splat(1.0), x, x + x
    for k in range(arc.terms):
        store(scratch, _POLYNOMIALS + k * WIDTH, chebyshev)
        chebyshev, following = following, fma(twice, following, chebyshev * -1.0)
    u = _two_rows(arc, 0, scratch) + _two_rows(arc, 2, scratch)
    return cartesian(u, _two_rows(arc, 4, scratch) + _two_rows(arc, 6, scratch))


@inlined
def _newton_step(arc: Arc, terms: int, goal: Lanes, x: Lanes) -> Lanes:
    """For t(x) = ``goal``, both without the constant term of t."""
    time, pace, step = ARC_TIME * arc.row_stride, ARC_PACE * arc.row_stride, arc.term_stride
    excess, rate = splat(0.0), fma(x, peek(arc.numbers, pace + step), peek(arc.numbers, pace))
    before, chebyshev, twice = splat(1.0), x, x + x
    for k in range(2, terms):
        before, chebyshev = chebyshev, fma(twice, chebyshev, before * -1.0)
        excess = fma(chebyshev, peek(arc.numbers, time + k * step), excess)
        rate = fma(chebyshev, peek(arc.numbers, pace + k * step), rate)
    return (fma(x, peek(arc.numbers, time + step), goal * -1.0) + excess) / rate


@inlined
def _within_reach(x: Lanes) -> Lanes:
    """NaN too."""
    return larger(where_positive(_REACH - x, x, _REACH), -_REACH)


@inlined
def _refined(arc: Arc, goal: Lanes, x: Lanes, enough: float) -> Lanes:
    """By safeguarded Newton. A lane that has converged stays as it is."""
    low, high, active = splat(-_REACH), splat(_REACH), splat(1.0)
    for _ in range(80):
        step = where_positive(active, _newton_step(arc, arc.terms, goal, x), 0.0)
        low, high = where_positive(step, low, x), where_positive(step, x, high)
        active, x = magnitude(step) - enough, x - step
        x = where_positive(larger(larger(low - x, x - high), -1.0) - 1e-9, (low + high) * 0.5, x)
        if not largest(active) > 0:
            break
    return x


@inlined
def _invert_time(arc: Arc, size: int, scratch: np.ndarray) -> None:
    """From goals to positions. Cheap rounds on the leading terms leave one round on all of them."""
    time, step = ARC_TIME * arc.row_stride, arc.term_stride
    inverse = 1 / peek(arc.numbers, time + step)
    c2, c3, c4, c5 = (
        peek(arc.numbers, time + 2 * step) * inverse,
        peek(arc.numbers, time + 3 * step) * inverse,
        peek(arc.numbers, time + 4 * step) * inverse,
        peek(arc.numbers, time + 5 * step) * inverse,
    )
    # A bound on t″ / t′. The largest Tₖ″ are 4, 24, 80 and 200; the last two are raised here to
    # stand for all higher terms too.
    bend = 4 * abs(c2) + 24 * abs(c3) + 200 * abs(c4) + 2000 * abs(c5)
    for at in range(0, size, WIDTH):
        x = load(scratch, _GOALS + at) * inverse
        x -= fma(fma(fma(x, 4 * c3, 2 * c2), x, -3 * c3), x, -c2)
        store(scratch, _POSITIONS + at, _within_reach(x))
    # These rounds affect only the speed, and their limits were set by trial.
    for _ in range((bend > 1e-4) + (bend > 0.2)):
        for at in range(0, size, WIDTH):
            x = load(scratch, _POSITIONS + at)
            x -= _newton_step(arc, ROUGH_TERMS, load(scratch, _GOALS + at), x)
            store(scratch, _POSITIONS + at, _within_reach(x))
    # Newton's error is the square of its step times the bend, if t is nearly straight.
    enough = math.sqrt(2e-17 / min(max(bend, 1e-4), 10.0))
    for at in range(0, size, WIDTH):
        x = _refined(arc, load(scratch, _GOALS + at), load(scratch, _POSITIONS + at), enough)
        store(scratch, _POSITIONS + at, x)


@routine
def arc_states(
    arc: Arc, origin: dd.Pair, seconds: np.ndarray, low: np.ndarray, first: int, last: int,
    scratch: np.ndarray, states: np.ndarray,
) -> None:  # fmt: skip
    """The rows first … last − 1, WIDTH at a time. ``low`` is empty, or completes ``seconds``."""
    count, constant = min(WIDTH, last - first), peek(arc.numbers, ARC_TIME * arc.row_stride)
    for batch in range(first, last, _BATCH):
        size = min(_BATCH, last - batch)
        for at in range(0, size, WIDTH):
            start = min(batch + at, last - count)  # the last vector overlaps the one before
            if count == WIDTH:
                rest = load(low, start) - origin[1] if len(low) else splat(-origin[1])
                elapsed = (load(seconds, start) - origin[0]) + rest
            else:
                for lane in range(WIDTH):
                    row = start + min(lane, count - 1)
                    remainder = (peek(low, row) if len(low) else 0.0) - origin[1]
                    scratch[lane] = (peek(seconds, row) - origin[0]) + remainder
                elapsed = load(scratch, 0)
            store(scratch, _GOALS + at, elapsed - constant)
        _invert_time(arc, size, scratch)
        for at in range(0, size, WIDTH):
            start = min(batch + at, last - count)
            state = _state_at(arc, load(scratch, _POSITIONS + at), scratch)
            if count == WIDTH:
                store_six_columns(states, 6 * start, state)
            else:
                store_six_columns(scratch, 0, state)
                for i in range(6 * count):
                    states[6 * start + i] = peek(scratch, i)
