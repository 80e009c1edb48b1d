"""The Taylor-Fourier iteration for dy/dx = scale · f(frequency · x, y), fused into one kernel.

It is the paper's iteration with two savings: a degree that has converged is not expanded again,
and the degree rises only as far as the interval needs. Y(φ, x) = y₀ + Σ xʲ (meanⱼ + waveⱼ(φ)) is
kept as values at the nodes. For each degree, ``series`` holds one vector of means, with a lane for
each variable, and then each variable's wave.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._series.kernel import run_degree, run_values
from orbitf._simd.compilation import inlined, merged, routine, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    splat,
    store,
    total,
)
from orbitf._solver.circulant import FIRST_PROBE, MEAN_WEIGHT, PROBED_MODES, antiderivative

MAX_DEGREE = 47
_SLOWEST_CONTRACTION = 40  # passes over one degree before the iteration counts as divergent
_NOISE = 4e-15  # a relative change that rounding alone could make


class Problem(NamedTuple):
    """The first ``count`` numbers of y are y₀, and the next ``count`` what rounding left of it."""

    y: np.ndarray
    count: int  # type: ignore[assignment]
    size: float  # of y, against which tolerances and errors are relative
    scale: float
    frequency: float
    tables: np.ndarray
    table: int
    m: int  # vectors of nodes
    block: int  # the distance in the work array from one vector of nodes to the next


def scratch_size(count: int, m: int) -> int:
    return 2 * count * m * WIDTH + 3 * (MAX_DEGREE + 1)


@inlined
def series_stride(count: int, m: int) -> int:
    return WIDTH * (1 + count * m)


@inlined
def _update_mean(tape: Any, p: Problem, j: int, work: np.ndarray, series: np.ndarray) -> float:
    """Step 4 for mode zero: the mean of degree j + 1 from Z of degree j. Returns the change."""
    means, change = (j + 1) * series_stride(p.count, p.m), 0.0
    for i in range(p.count):
        at, weighted = j * tape.row + peek(tape.outputs, i), splat(0.0)
        for k in range(p.m):
            weight = load(p.tables, p.table + (MEAN_WEIGHT * p.m + k) * WIDTH)
            weighted = fma(load(work, at + k * p.block), weight, weighted)
        mean = total(weighted) * p.scale / (j + 1)
        change += abs(mean - peek(series, means + i))
        series[means + i] = mean
    return change


@merged
def _update_wave(
    tape: Any, p: Problem, j: int, work: np.ndarray, scratch: np.ndarray, series: np.ndarray
) -> float:
    """Steps 3, 4 and 1 for the other modes of degree j. Returns the change."""
    stride, results = series_stride(p.count, p.m), p.count * p.m * WIDTH
    gain, feedback = p.scale / p.frequency, -(j + 1) / p.frequency
    for i in range(p.count):
        z, mean = j * tape.row + peek(tape.outputs, i), peek(series, (j + 1) * stride + i)
        for k in range(p.m):
            at = (i * p.m + k) * WIDTH
            above = load(series, (j + 1) * stride + WIDTH + at) + mean
            store(scratch, at, fma(load(work, z + k * p.block), gain, above * feedback))
    antiderivative(p.tables, p.table, p.m, p.count, scratch)
    change = splat(0.0)
    for at in range(0, results, WIDTH):
        wave = load(scratch, results + at)
        change = larger(change, magnitude(wave - load(series, j * stride + WIDTH + at)))
        store(series, j * stride + WIDTH + at, wave)
    if j == 0:  # y(0) = y₀ fixes the mean
        for i in range(p.count):
            series[i] = p.y[p.count + i] - peek(series, WIDTH + i * p.m * WIDTH)
    return largest(change)


@merged
def _expand(
    tape: Any, p: Problem, low: int, high: int, work: np.ndarray, series: np.ndarray
) -> None:
    """Step 2 for the degrees low … high."""
    stride = series_stride(p.count, p.m)
    for k in range(p.m):
        base = k * p.block
        for j in range(low, high + 1):
            for i in range(p.count):
                wave = load(series, j * stride + (1 + i * p.m + k) * WIDTH)
                value = wave + peek(series, j * stride + i)
                store(work, base + j * tape.row + i * WIDTH, value + p.y[i] if j == 0 else value)
            if j == 0:  # the constant instructions run in the first pass
                run_values(tape, work, base, tape.first_series_instruction if high else high)
            else:
                run_degree(tape, work, base, j)


@inlined
def _mean_size(p: Problem, j: int, series: np.ndarray) -> float:
    means = load(series, j * series_stride(p.count, p.m))
    return math.sqrt(total(means * means)) / p.size


@routine
def _next_term(last: float, earlier: float, degree: int, final_degree: int) -> tuple[float, float]:
    """The term after ``degree``, and after ``final_degree``, of a series that falls like 1 / j!.

    ``earlier`` is the term two below the last, or 0 if there is none.
    """
    growth = math.sqrt(last / earlier) if earlier > 0 else 1.0
    following = final = 2 * last * growth
    for j in range(degree + 1, final_degree + 1):
        final *= growth * degree / j
    return following, final


@merged
def solve(
    tape: Any,
    p: Problem,
    interval: tuple[float, float],
    tolerance: float,
    max_degree: int,
    work: np.ndarray,
    scratch: np.ndarray,
    series: np.ndarray,
) -> tuple[int, float, float, float, float]:
    """Approximate y from x = 0 to as far within ``interval`` as the tolerance allows.

    Returns the degree (0 if the iteration diverges), the x reached, the omitted terms there, what
    the iteration left unconverged, and the size of the wave.
    """
    stride = series_stride(p.count, p.m)
    changes = scratch[2 * p.count * p.m * WIDTH :]
    ratios, waves = changes[MAX_DEGREE + 1 :], changes[2 * (MAX_DEGREE + 1) :]
    for at in range(0, stride, WIDTH):
        store(series, at, 0.0)
    reach, omitted, unconverged = interval[1], 0.0, 0.0
    low, degree, rising, passes = runtime_int(0), runtime_int(0), True, 0
    while rising or low < degree:
        if rising:
            changes[degree] = 0.0
            degree += 1
            for at in range(0, stride, WIDTH):
                store(series, degree * stride + at, 0.0)
        _expand(tape, p, low, degree - 1, work, series)
        for j in range(degree - 1, low - 1, -1):
            change = _update_mean(tape, p, j, work, series) / p.size
            swing = _update_wave(tape, p, j, work, scratch, series) / p.size
            if rising and j == degree - 1:
                waves[j] = swing
            change, before = change + swing / reach, changes[j]
            ratios[j] = min(1.0, change / before if before > 0 else 8 * degree * waves[0])
            changes[j] = change
        passes += 1
        if passes > _SLOWEST_CONTRACTION or not changes[low] < math.inf:
            return 0, 0.0, 0.0, 0.0, 0.0

        if rising:  # the waves carry faster slow frequencies, and may outlast the means
            earlier = _mean_size(p, degree - 2, series) if degree > 2 else 0.0
            mean, last_mean = _next_term(_mean_size(p, degree, series), earlier, degree, max_degree)
            earlier = waves[degree - 3] if degree > 2 else 0.0
            wave, last_wave = _next_term(waves[degree - 1], earlier, degree - 1, max_degree - 1)
            if degree >= min(3, max_degree):
                limit = (tolerance / (last_mean + last_wave / reach)) ** (1 / (max_degree + 1))
                reach = max(interval[0], min(limit, reach * 1.01 if low else limit, interval[1]))
            omitted = (mean * reach + wave) * reach**degree
            rising = degree < max_degree and omitted > tolerance

        weight = reach ** (low + 1)
        while low < degree:
            change = changes[low] * weight
            left = 2 * change * max(ratios[low], 4 * waves[0])
            if left > tolerance and changes[low] > _NOISE * _mean_size(p, low + 1, series):
                break
            unconverged = max(unconverged, left)
            low, weight, passes = low + 1, weight * reach, 0
    return degree, reach, omitted, unconverged, waves[0]


@routine
def collapse(p: Problem, series: np.ndarray, degree: int, x: float, scratch: np.ndarray) -> None:
    """Sum the powers of x: means, then waves, at the start of ``scratch``."""
    stride = series_stride(p.count, p.m)
    for at in range(0, stride, WIDTH):
        value = load(series, degree * stride + at)
        for j in range(degree - 1, -1, -1):
            value = fma(value, x, load(series, j * stride + at))
        store(scratch, at, value)


@routine
def highest_modes(p: Problem, collapsed: np.ndarray) -> tuple[float, float]:
    """The relative amplitudes of the two modes below the Nyquist mode, the highest first."""
    highest = second = 0.0
    for probe in range(2 * PROBED_MODES):
        row = p.table + (FIRST_PROBE + probe) * p.m * WIDTH
        for i in range(p.count):
            part = splat(0.0)
            for k in range(p.m):
                wave = load(collapsed, (1 + i * p.m + k) * WIDTH)
                part = fma(wave, load(p.tables, row + k * WIDTH), part)
            square = total(part) ** 2
            if probe < 2:
                highest += square
            else:
                second += square
    return math.sqrt(highest) / p.size, math.sqrt(second) / p.size
