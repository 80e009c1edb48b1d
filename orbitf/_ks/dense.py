"""Many rising times within one window.

Summing a window costs all its modes and degrees, several times over for t → τ. Over part of a
revolution the same function is a short Chebyshev series, to rounding. Each part is re-expanded
once, and then its times are evaluated a vector at a time.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._jit import inlined, kernel, runtime_int
from orbitf._ks import double_double as dd
from orbitf._ks.evaluation import about_pole, arc_states, dot, node_weights, oscillate
from orbitf._ks.records import ARC_PACE, ARC_ROWS, ARC_TIME, NODE_ROWS, VARIABLES
from orbitf._series.lanes import WIDTH, Lanes, fma, load, peek, splat, store, total
from orbitf._solver.sweep import series_stride

TERMS = WIDTH
# Where things start in the scratch array. The table has a vector for each degree and variable.
_ROWS, _VALUES, _ARC, _PHASE, _TURN, _TABLE = (WIDTH * n for n in (0, 6, 16, 26, 28, 30))


def scratch_size(vectors: int, degree: int) -> int:
    return _TABLE + WIDTH * (VARIABLES * (degree + 1) + vectors)


@inlined
def _tabulate(piece: Any, window: np.ndarray, theta: Lanes, scratch: np.ndarray) -> None:
    """Each power's coefficient at the angles of one part, which every revolution shares."""
    m, series = piece.vectors, (NODE_ROWS * piece.vectors + 1) * WIDTH
    stride = series_stride(runtime_int(VARIABLES), m)
    weights = _TABLE + WIDTH * VARIABLES * (piece.degree + 1)
    store(scratch, _ROWS, theta)
    for lane in range(WIDTH):
        cosine, sine = math.cos(scratch[_ROWS + lane]), math.sin(scratch[_ROWS + lane])
        turn = scratch[_ROWS + lane] * piece.turn_rate
        scratch[_PHASE + lane], scratch[_PHASE + WIDTH + lane] = cosine, sine
        scratch[_TURN + lane], scratch[_TURN + WIDTH + lane] = math.cos(turn), math.sin(turn)
        scale = 1 / node_weights(window, m, cosine, sine, scratch, weights)
        for j in range(piece.degree + 1):
            for i in range(VARIABLES):
                wave, at = splat(0.0), series + j * stride + (1 + i * m) * WIDTH
                for k in range(0, m * WIDTH, WIDTH):
                    wave = fma(load(window, at + k), load(scratch, weights + k), wave)
                value = total(wave) * scale + peek(window, series + j * stride + i)
                scratch[_TABLE + (j * VARIABLES + i) * WIDTH + lane] = value


@inlined
def _three_variables(
    piece: Any, window: np.ndarray, x: Lanes, first: int, scratch: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    a, b, c = splat(0.0), splat(0.0), splat(0.0)
    for j in range(piece.degree, -1, -1):
        at = _TABLE + (j * VARIABLES + first) * WIDTH
        a = fma(a, x, load(scratch, at))
        b = fma(b, x, load(scratch, at + WIDTH))
        c = fma(c, x, load(scratch, at + 2 * WIDTH))
    start = NODE_ROWS * piece.vectors * WIDTH + first
    return a + peek(window, start), b + peek(window, start + 1), c + peek(window, start + 2)


@inlined
def _five_transforms(basis: Any, scratch: np.ndarray, first: int) -> None:
    """From values to Chebyshev series. Five rows share each load of the matrix."""
    a = b = c = d = e = splat(0.0)
    for i in range(TERMS):
        row = load(basis.to_series, i * TERMS)
        a = fma(row, peek(scratch, first + i), a)
        b = fma(row, peek(scratch, first + WIDTH + i), b)
        c = fma(row, peek(scratch, first + 2 * WIDTH + i), c)
        d = fma(row, peek(scratch, first + 3 * WIDTH + i), d)
        e = fma(row, peek(scratch, first + 4 * WIDTH + i), e)
    for n, series in enumerate((a, b, c, d, e)):
        store(scratch, first + _ARC - _VALUES + n * WIDTH, series)


@inlined
def _expand_part(
    piece: Any, window: np.ndarray, basis: Any, x: Lanes, turn: float, offsets: Lanes,
    half: float, scratch: np.ndarray,
) -> tuple[int, float]:  # fmt: skip
    """Write a part's arc. Returns how many terms it needs, and the size of the last.

    ``turn`` is the angle of the window's axes as the revolution starts.
    """
    first = runtime_int(0)
    a0, a1, a2 = _three_variables(piece, window, x, first, scratch)
    a3, b0, b1 = _three_variables(piece, window, x, first + 3, scratch)
    b2, b3, delay = _three_variables(piece, window, x, first + 6, scratch)
    a, b = (a0, a1, a2, a3), (b0, b1, b2, b3)
    cosine, sine = load(scratch, _PHASE), load(scratch, _PHASE + WIDTH)
    u, w = oscillate(a, b, cosine, sine), oscillate(b, a, cosine, sine * -1.0)
    near, across = load(scratch, _TURN), load(scratch, _TURN + WIDTH)
    cosine = near * math.cos(turn) - across * math.sin(turn)
    sine = across * math.cos(turn) + near * math.sin(turn)
    position = about_pole(u, cosine, sine)
    velocity = about_pole(w, cosine * piece.omega, sine * piece.omega)
    for i in range(4):
        store(scratch, _VALUES + i * WIDTH, position[i])
        store(scratch, _VALUES + (4 + i) * WIDTH, velocity[i])
    time = fma(offsets, piece.period / math.pi, delay * piece.time_unit)
    store(scratch, _VALUES + ARC_TIME * WIDTH, time - dot(u, w) * piece.time_per_product)
    store(scratch, _VALUES + ARC_PACE * WIDTH, dot(u, u) * (half / piece.omega))
    for first in (_VALUES, _VALUES + ARC_ROWS // 2 * WIDTH):
        _five_transforms(basis, scratch, first)
    squares = splat(0.0)
    for at in range(_ARC, _ARC + 4 * WIDTH, WIDTH):
        of_u, of_w = load(scratch, at), load(scratch, at + 4 * WIDTH) * (1 / piece.omega)
        squares = fma(of_u, of_u, fma(of_w, of_w, squares))
    store(scratch, _ROWS, squares * (1 / piece.size**2))
    terms = TERMS
    while terms > 8 and scratch[_ROWS + terms - 1] + scratch[_ROWS + terms - 2] < 1.5e-32:
        terms -= 1
    return terms, math.sqrt(scratch[_ROWS + TERMS - 1])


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
def _revolution_start(piece: Any, window: np.ndarray, revolution: int) -> float:
    """The time at θ = π × revolution, which is node 0."""
    m, series = piece.vectors, (NODE_ROWS * piece.vectors + 1) * WIDTH
    stride = series_stride(runtime_int(VARIABLES), m)
    x, product, value = revolution * math.pi * piece.x_per_theta, 0.0, 0.0
    for n in range(VARIABLES):
        i, previous, value = (n >> 1) + 4 * (n & 1) if n < 8 else n, value, 0.0
        for j in range(piece.degree, -1, -1):
            at = series + j * stride
            value = value * x + (peek(window, at + i) + peek(window, at + (1 + i * m) * WIDTH))
        value += peek(window, series - WIDTH + i)
        product += previous * value if n & 1 else 0.0
    delay = value * piece.time_unit - product * piece.time_per_product
    return piece.origin + (revolution * piece.period + delay)


@kernel
def evaluate(
    pieces: Any, index: int, numbers: np.ndarray, basis: Any, parts: int, earliest: int,
    cursors: np.ndarray, seconds: np.ndarray, low: np.ndarray, scratch: np.ndarray,
    states: np.ndarray,
) -> bool:  # fmt: skip
    """Fill ``states``; or return False, if a revolution needs far more than ``parts`` parts.

    The times lie in the revolutions from ``earliest`` on, and ``cursors`` has two numbers for each.
    """
    piece, count = pieces[index], len(cursors) // 2
    window, row = numbers[piece.offset :], 0
    for n in range(count):
        cursors[n] = row
        end = _revolution_start(piece, window, earliest + n + 1) if n < count - 1 else math.inf
        row = cursors[count + n] = _rows_before(seconds, row, len(seconds), end)
    allowed, period = 1e-15 + piece.steady_error, (piece.period, piece.period_low)
    start, width = 0.0, math.pi / parts
    while width > math.pi / (8 * parts):
        left = math.ceil((math.pi - start) / width - 1e-9)
        half = (math.pi - start) / (2 * left)
        centre, longest, tail = start + half, 0, 0.0
        theta = fma(load(basis.nodes, 0), half, centre)
        _tabulate(piece, window, theta, scratch)
        turns = dd.divide((centre, 0.0), dd.PI)
        for n in range(count):
            first, last = cursors[n], cursors[count + n]
            if first == last:
                continue
            origin = dd.multiply(period, dd.add(turns, (float(earliest + n), 0.0)))
            origin = dd.add(origin, (piece.origin, piece.origin_low))
            x = (theta + (earliest + n) * math.pi) * piece.x_per_theta
            turn = (earliest + n) * math.pi * piece.turn_rate
            terms, tail = _expand_part(piece, window, basis, x, turn, theta - centre, half, scratch)
            if tail > allowed:
                break
            if left > 1:
                end = origin[0] + total(load(scratch, _ARC + ARC_TIME * WIDTH))
                last = _rows_before(seconds, first, last, end)
            cursors[n], longest = last, max(longest, terms)
            arc_states(
                scratch[_ARC:], runtime_int(TERMS), terms, origin, seconds, low, first, last,
                scratch, states,
            )  # fmt: skip
        if tail > allowed:  # the revolutions that are done have moved their cursors past this part
            width = 1.6 * half
        elif left == 1:
            return True
        else:
            start, width = start + 2 * half, min(width * (1.25 if longest < TERMS else 1.0), 1.1)
    return False
