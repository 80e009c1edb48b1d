"""The state at a physical time, from the segment of the closed form that holds it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks.kernel_mapping import about_pole, cartesian, delay, dot, oscillate
from orbitf._segments import arcs
from orbitf._segments.arcs import Arc, arc_states
from orbitf._segments.records import ALPHA, BETA, MAX_NODES, SEGMENT, TIME_ELEMENT, VARIABLES
from orbitf._simd import double_double as dd
from orbitf._simd import second_process
from orbitf._simd.compilation import inlined, kernel, routine
from orbitf._simd.lanes import WIDTH, fma, load, peek, splat, store, total
from orbitf._solver.crowding import node_weight, to_even_angle
from orbitf._solver.fused.circulant import ALTERNATING, HALF_COSINE, HALF_SINE
from orbitf._solver.fused.layout import (
    Layout,
    degree_length,
    means_at,
    row_length,
    start_at,
    wave_at,
)

_CLOSE = 2e-14  # in θ. Kepler motion covers the rest, which the forces change by far less.
_WEIGHTS = WIDTH  # in the scratch array, after the variables
SCRATCH_SIZE = max(_WEIGHTS + WIDTH * MAX_NODES // 2, arcs.SCRATCH_SIZE)


@inlined
def layout_of(segment: Any) -> Layout:
    return Layout(VARIABLES, segment.vectors)


@inlined
def four_from(y: np.ndarray, first: int) -> tuple[float, float, float, float]:
    return peek(y, first), peek(y, first + 1), peek(y, first + 2), peek(y, first + 3)


@inlined
def _node_weights(
    segment: Any, window: np.ndarray, cosine: float, sine: float, scratch: np.ndarray
) -> float:
    """Barycentric weights, which sum a window's Fourier series at θ. Returns their total."""
    row, result = row_length(layout_of(segment)), splat(0.0)
    cosine, sine = to_even_angle(cosine, sine, segment.node_shear, segment.node_stretch)
    for at in range(0, row, WIDTH):
        node = load(window, HALF_COSINE * row + at), load(window, HALF_SINE * row + at)
        weight = node_weight(*node, load(window, ALTERNATING * row + at), cosine, sine)
        store(scratch, _WEIGHTS + at, weight)
        result += weight
    return total(result)


@inlined
def _variables(
    segment: Any, window: np.ndarray, x: float, cosine: float, sine: float, waves: bool,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """Y(θ, x) into the start of ``scratch``; without ``waves``, only its mean over θ."""
    layout, means = layout_of(segment), splat(0.0)
    for j in range(segment.degree, -1, -1):
        means = fma(means, x, load(window, means_at(layout, j)))
    store(scratch, 0, 0.0)
    if waves:
        weight = _node_weights(segment, window, cosine, sine, scratch)
        row, stride = row_length(layout), degree_length(layout)
        for i in range(VARIABLES):
            wave, first = splat(0.0), wave_at(layout, 0, i)
            for node in range(0, row, WIDTH):
                value = splat(0.0)
                for j in range(segment.degree - 1, -1, -1):
                    value = fma(value, x, load(window, first + j * stride + node))
                wave = fma(value, load(scratch, _WEIGHTS + node), wave)
            scratch[i] = total(wave) / weight
    store(scratch, 0, (means + load(scratch, 0)) + load(window, start_at(layout)))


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
    """Solve the time equation for θ, and map u and u′ there to a position and a velocity."""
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
        a, b = four_from(y, ALPHA), four_from(y, BETA)
        u, w = oscillate(a, b, cosine, sine), oscillate(b, a, cosine, -sine)
        late = delay(peek(y, TIME_ELEMENT), u, w, segment.time_unit, segment.time_per_product)
        goal = ((rest - theta * pace) - late) * segment.omega
        delta = _kepler_advance(dot(u, u), dot(w, w), dot(u, w), goal)
        if rounds > 1 and (abs(goal) < _CLOSE * segment.size * segment.size or rounds > 30):
            omega, turn = segment.omega, (revolutions * math.pi + theta) * segment.turn_rate
            cosine, sine = math.cos(turn), math.sin(turn)
            u, w = about_pole(u, cosine, sine), about_pole(w, cosine, sine)
            return cartesian(oscillate(u, w, 1.0, delta), oscillate(w, u, omega, -omega * delta))
        # The means alone bring θ near, in two rounds if the first had far to go.
        theta, rounds = theta + delta, rounds + (2 if rounds == 0 and abs(delta) < 0.3 else 1)


@inlined
def segment_of(breaks: np.ndarray, time: float, before: bool) -> int:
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
    row = 0
    while row < len(seconds):
        index = segment_of(breaks, seconds[row], before)
        segment, last = segments[index], row + 1
        if segment.nodes:
            time = (seconds[row], low[row] if len(low) else 0.0)
            state = window_state(segment, numbers[segment.offset :], time, scratch)
            for i in range(6):
                states[6 * row + i] = state[i]
        else:
            while last < len(seconds) and segment_of(breaks, seconds[last], before) == index:
                last += 1
            terms = segment.degree + 1
            arc = Arc(numbers[segment.offset :], terms, 1, terms)
            origin = (segment.origin, segment.origin_low)
            arc_states(arc, origin, seconds, low, row, last, scratch, states)
        row = last


def _empty_request() -> tuple[Any, ...]:
    nothing = np.empty(0)
    return np.empty(0, SEGMENT), nothing, nothing, nothing, nothing, False, nothing, nothing


second_process.expect(evaluate, _empty_request)  # whatever makes segments has them evaluated
