"""The state at a physical time, from the segment of the closed form that holds it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks import mapping
from orbitf._segments import arcs, records
from orbitf._segments.arcs import Arc, arc_states, cartesian, dot
from orbitf._segments.records import MAX_NODES, VARIABLES
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, routine, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    load,
    magnitude,
    splat,
    store,
    total,
    where_positive,
)
from orbitf._solver.sweep import series_stride

about_pole = inlined(mapping.about_pole)
series_start = inlined(records.series_start)
SCRATCH_SIZE = max(WIDTH * (7 + MAX_NODES // 2), arcs.SCRATCH_SIZE)


@inlined
def node_weight(node_cosine: Any, node_sine: Any, sign: Any, cosine: Any, sine: Any) -> Lanes:
    """A node's barycentric weight at θ. The lanes hold either nodes or angles."""
    gap = node_cosine * sine - node_sine * cosine
    gap = where_positive(magnitude(gap) - 1e-100, gap, 1e-100)
    return sign * fma(node_cosine, cosine, node_sine * sine) / gap


@routine
def _node_weights(
    window: np.ndarray, m: int, cosine: float, sine: float, weights: np.ndarray, to: int
) -> float:
    """Barycentric weights, which sum a window's Fourier series at θ. Returns their total."""
    result = splat(0.0)
    for at in range(0, m * WIDTH, WIDTH):
        node_cosine, node_sine = load(window, at), load(window, m * WIDTH + at)
        weight = node_weight(node_cosine, node_sine, load(window, 2 * m * WIDTH + at), cosine, sine)
        store(weights, to + at, weight)
        result += weight
    return total(result)


@routine
def _variables(
    segment: Any, window: np.ndarray, x: float, cosine: float, sine: float, waves: bool,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """Y(θ, x) into the start of ``scratch``; without ``waves``, only its mean over θ."""
    m, series = segment.vectors, series_start(segment.vectors)
    stride = series_stride(runtime_int(VARIABLES), m)
    means = splat(0.0)
    for j in range(segment.degree, -1, -1):
        means = fma(means, x, load(window, series + j * stride))
    store(scratch, 0, 0.0)
    if waves:
        weight = _node_weights(window, m, cosine, sine, scratch, runtime_int(WIDTH))
        row = m * WIDTH
        for i in range(0, VARIABLES, 3):  # three chains hide the latency of Horner's rule
            first, second, third = splat(0.0), splat(0.0), splat(0.0)
            for k in range(0, row, WIDTH):
                a, b, c = splat(0.0), splat(0.0), splat(0.0)
                for j in range(segment.degree - 1, -1, -1):
                    at = series + j * stride + WIDTH + i * row + k
                    a = fma(a, x, load(window, at))
                    b = fma(b, x, load(window, at + row))
                    c = fma(c, x, load(window, at + 2 * row))
                w = load(scratch, WIDTH + k)
                first, second, third = fma(a, w, first), fma(b, w, second), fma(c, w, third)
            scratch[i] = total(first) / weight
            scratch[i + 1] = total(second) / weight
            scratch[i + 2] = total(third) / weight
    store(scratch, 0, (means + load(scratch, 0)) + load(window, series - WIDTH))


@inlined
def oscillate(a: Any, b: Any, cosine: Any, sine: Any) -> tuple[Any, ...]:
    return (
        a[0] * cosine + b[0] * sine,
        a[1] * cosine + b[1] * sine,
        a[2] * cosine + b[2] * sine,
        a[3] * cosine + b[3] * sine,
    )


@routine
def _kepler_advance(uu: float, ww: float, uw: float, goal: float) -> float:
    """The δθ over which ∫ r dθ = goal on the osculating orbit, by safeguarded Newton."""
    if abs(goal) < 1e-9 * uu:
        return goal / uu
    mean, swing = (uu + ww) / 2, (uu - ww) / 2
    low, high = goal / mean - 1, goal / mean + 1
    delta = min(max(goal / uu, low), high)
    for _ in range(100):
        cosine, sine = math.cos(delta), math.sin(delta)
        excess = mean * delta + (swing * cosine + uw * sine) * sine - goal
        step = excess / (uu * cosine * cosine + (ww * sine + 2 * uw * cosine) * sine)
        if abs(step) < 1e-9:
            return delta - step
        low, high = (low, delta) if excess > 0 else (delta, high)
        delta = delta - step if low < delta - step < high else (low + high) / 2
    return delta


@routine
def window_state(
    segment: Any, window: np.ndarray, time: dd.Pair, scratch: np.ndarray
) -> tuple[float, ...]:
    period = (segment.period, segment.period_low)
    elapsed = dd.subtract(time, (segment.origin, segment.origin_low))
    revolutions = np.rint(elapsed[0] / period[0])
    rest = dd.subtract(elapsed, dd.multiply(period, (revolutions, 0.0)))[0]
    pace, y = period[0] / math.pi, scratch
    theta, rounds = rest / pace, 0
    while True:
        cosine, sine = math.cos(theta), math.sin(theta)
        x = (revolutions * math.pi + theta) * segment.x_per_theta
        _variables(segment, window, x, cosine, sine, rounds > 1, y)
        a, b = (y[0], y[1], y[2], y[3]), (y[4], y[5], y[6], y[7])
        u, w = oscillate(a, b, cosine, sine), oscillate(b, a, cosine, -sine)
        uw = dot(u, w)
        goal = (rest - theta * pace) - (y[8] * segment.time_unit - uw * segment.time_per_product)
        goal *= segment.omega
        delta = _kepler_advance(dot(u, u), dot(w, w), uw, goal)
        if rounds > 1 and (abs(goal) < 2e-14 * segment.size**2 or rounds > 30):
            omega, turn = segment.omega, (revolutions * math.pi + theta) * segment.turn_rate
            cosine, sine = math.cos(turn), math.sin(turn)
            u, w = about_pole(u, cosine, sine), about_pole(w, cosine, sine)
            return cartesian(oscillate(u, w, 1.0, delta), oscillate(w, u, omega, -omega * delta))
        # The means alone bring θ near, in two rounds if the first had far to go.
        theta, rounds = theta + delta, rounds + (2 if rounds == 0 and abs(delta) < 0.3 else 1)


@inlined
def _segment_of(breaks: np.ndarray, time: float, before: bool) -> int:
    low, high = 0, len(breaks)
    while low < high:
        middle = (low + high) // 2
        if time > breaks[middle] or (time == breaks[middle] and not before):
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def evaluate(
    segments: Any, breaks: np.ndarray, numbers: np.ndarray, seconds: np.ndarray, low: np.ndarray,
    before: bool, scratch: np.ndarray, states: np.ndarray,
) -> None:  # fmt: skip
    """Each time by itself, into a flat ``states``. ``breaks`` lie between the segments."""
    row = runtime_int(0)
    while row < len(seconds):
        index = _segment_of(breaks, seconds[row], before)
        segment, last = segments[index], row + 1
        if segment.nodes:
            time = (seconds[row], low[row] if len(low) else 0.0)
            state = window_state(segment, numbers[segment.offset :], time, scratch)
            for i in range(6):
                states[6 * row + i] = state[i]
        else:
            while last < len(seconds) and _segment_of(breaks, seconds[last], before) == index:
                last += 1
            terms = segment.degree + 1
            arc = Arc(numbers[segment.offset :], terms, runtime_int(1), terms)
            origin = (segment.origin, segment.origin_low)
            arc_states(arc, origin, seconds, low, row, last, scratch, states)
        row = last
