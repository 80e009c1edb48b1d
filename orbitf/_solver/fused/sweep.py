"""The Taylor-Fourier iteration for dy/dx = scale · f(frequency · x, y), fused into one kernel.

It is the iteration of section 3 of the paper, which `iteration` has plainly, with two savings: a
degree that has converged is not expanded again, and the degree rises only as far as the interval
needs. The result is a window, whose numbers `layout` arranges.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._series.kernel import run_degrees, run_values
from orbitf._simd.compilation import inlined, routine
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
from orbitf._solver.fused.circulant import FIRST_PROBE, PROBED_MODES, antiderivative
from orbitf._solver.fused.layout import (
    Layout,
    degree_length,
    means_at,
    row_length,
    size,
    start_at,
    values,
    wave_at,
)

MAX_DEGREE = 47
_MOST_PASSES = 40  # over one degree; any iteration that is worth having needs far fewer
_NOISE = 4e-15  # a relative change that rounding alone could make: about twenty roundings
# The scratch array starts with three numbers for each degree: its latest change, the ratio of that
# to the one before, and the size of its wave. The weight of each node in a mean over φ follows.
_CHANGES, _RATIOS, _WAVES, WEIGHTS = range(0, 4 * (MAX_DEGREE + 1), MAX_DEGREE + 1)


class WindowProblem(NamedTuple):
    """`solve` also needs the WEIGHTS, the constants of a tape with no CHAIN, and `write_start`."""

    layout: Layout
    nodes: int
    grid: np.ndarray  # its table, from `circulant`
    y_low: np.ndarray  # what rounding left of y₀
    size: float  # of y, against which tolerances and errors are relative
    scale: float
    frequency: float
    block: int  # the distance in the work array from one vector of nodes to the next


class Outcome(NamedTuple):
    degree: int  # 0 if the iteration diverges
    reach: float  # the x up to which the window holds
    omitted: float  # the size of the first omitted terms there
    unconverged: float  # what further passes would still change
    wave: float  # the size of the wave of degree 0


def scratch_size(layout: Layout) -> int:
    return WEIGHTS + WIDTH * layout.vectors + size(layout, 1)


@inlined
def spare_at(layout: Layout) -> int:
    """Where the scratch array has room for a window of degree 1, free between two steps."""
    return WEIGHTS + row_length(layout)


@inlined
def _expand(
    tape: Any, p: WindowProblem, low: int, high: int, work: np.ndarray, window: np.ndarray
) -> None:
    """Steps 1 and 2, equations (26) and (27): Zⱼ at the nodes, for the degrees low … high."""
    layout = p.layout
    for k in range(layout.vectors):
        base = k * p.block
        for j in range(low, high + 1):
            for i in range(layout.variables):
                store(
                    work, base + j * tape.row + i * WIDTH, values(layout, window, j, i, k * WIDTH)
                )
        if low == 0:  # the constant instructions run in the first pass
            first = tape.first_series_instruction if high else 0
            run_values(tape, work, base, first, len(tape.instructions))
        if high:
            run_degrees(tape, work, base, max(low, 1), high)


@inlined
def _mean(vectors: int, scratch: np.ndarray, source: np.ndarray, at: int, stride: int) -> float:
    """Over φ, of values whose vectors lie ``stride`` apart."""
    weighted = splat(0.0)
    for k in range(vectors):
        weighted = fma(load(source, at + k * stride), load(scratch, WEIGHTS + k * WIDTH), weighted)
    return total(weighted)


@inlined
def _integrate_means(
    tape: Any, p: WindowProblem, j: int, work: np.ndarray, scratch: np.ndarray, window: np.ndarray
) -> float:
    """Steps 3 and 4 for mode zero: the means of degree j + 1 from Zⱼ. Returns their change."""
    means, gain, change = means_at(p.layout, j + 1), p.scale / (j + 1), 0.0
    for i in range(p.layout.variables):
        z = j * tape.row + peek(tape.outputs, i)
        mean = _mean(p.layout.vectors, scratch, work, z, p.block) * gain
        change += abs(mean - peek(window, means + i))
        window[means + i] = mean
    return change / p.size


@inlined
def _integrate_waves(
    tape: Any, p: WindowProblem, j: int, work: np.ndarray, scratch: np.ndarray, window: np.ndarray
) -> float:
    """Steps 3 and 4 for the other modes, equations (28) to (30). Returns the waves' change.

    Each wave solves frequency · dYⱼ/dφ = scale · Zⱼ − (j + 1) Yⱼ₊₁.
    """
    layout, spare = p.layout, scratch[spare_at(p.layout) :]
    variables, vectors = layout
    # A node's weight times the number of nodes is dφ/dψ.
    gain, feedback = p.nodes * p.scale / p.frequency, -(j + 1) * p.nodes / p.frequency
    for i in range(variables):
        z = j * tape.row + peek(tape.outputs, i)
        for k in range(vectors):
            above = values(layout, window, j + 1, i, k * WIDTH) * feedback
            slope = fma(load(work, z + k * p.block), gain, above)
            store(spare, (i * vectors + k) * WIDTH, slope * load(scratch, WEIGHTS + k * WIDTH))
    antiderivative(p.grid, vectors, variables, spare)
    change = splat(0.0)
    for i in range(variables):
        new, old = (variables + i) * vectors * WIDTH, wave_at(layout, j, i)
        mean = _mean(vectors, scratch, spare, new, WIDTH)
        for node in range(0, vectors * WIDTH, WIDTH):
            wave = load(spare, new + node) - mean
            change = larger(change, magnitude(wave - load(window, old + node)))
            store(window, old + node, wave)
        if j == 0:  # y(0) = y₀ fixes the mean
            window[means_at(layout, 0) + i] = peek(p.y_low, i) - peek(window, old)
    return largest(change) / p.size


@inlined
def _clear_degree(layout: Layout, j: int, window: np.ndarray) -> None:
    for at in range(0, degree_length(layout), WIDTH):
        store(window, means_at(layout, j) + at, 0.0)


@inlined
def _mean_size(p: WindowProblem, j: int, window: np.ndarray) -> float:
    means = load(window, means_at(p.layout, j))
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


@inlined
def _omitted_terms(
    p: WindowProblem, degree: int, max_degree: int, scratch: np.ndarray, window: np.ndarray
) -> tuple[tuple[float, float], tuple[float, float]]:
    """`_next_term` of the means, and of the waves, which may outlast the means."""
    mean, wave = _mean_size(p, degree, window), peek(scratch, _WAVES + degree - 1)
    earlier_mean = earlier_wave = 0.0
    if degree > 2:
        earlier_mean = _mean_size(p, degree - 2, window)
        earlier_wave = peek(scratch, _WAVES + degree - 3)
    return (
        _next_term(mean, earlier_mean, degree, max_degree),
        _next_term(wave, earlier_wave, degree - 1, max_degree - 1),
    )


@inlined
def solve(
    tape: Any, p: WindowProblem, interval: tuple[float, float], tolerance: float, max_degree: int,
    work: np.ndarray, scratch: np.ndarray, window: np.ndarray,
) -> Outcome:  # fmt: skip
    """Approximate y from x = 0 to as far within ``interval`` as the tolerance allows.

    Each pass works on the degrees from ``low``, the first that has not converged, to the highest.
    """
    _clear_degree(p.layout, 0, window)
    reach, omitted, unconverged, first_wave = interval[1], 0.0, 0.0, 0.0
    low, degree, rising, passes = 0, 0, True, 0
    while rising or low < degree:
        if rising:
            scratch[_CHANGES + degree] = 0.0
            degree += 1
            _clear_degree(p.layout, degree, window)
        _expand(tape, p, low, degree - 1, work, window)
        for j in range(degree - 1, low - 1, -1):
            change = _integrate_means(tape, p, j, work, scratch, window)
            wave_change = _integrate_waves(tape, p, j, work, scratch, window)
            if rising and j == degree - 1:
                scratch[_WAVES + j] = wave_change
            change, before = change + wave_change / reach, peek(scratch, _CHANGES + j)
            first_wave = peek(scratch, _WAVES)
            # A pass gains a factor of a few times the wave, and less at a high degree. The
            # factors here and below were set by trial, on the side of one pass too many.
            ratio = change / before if before > 0 else 8 * degree * first_wave
            scratch[_CHANGES + j], scratch[_RATIOS + j] = change, min(1.0, ratio)
        passes += 1
        if passes > _MOST_PASSES or not peek(scratch, _CHANGES + low) < math.inf:
            return Outcome(0, 0.0, 0.0, 0.0, 0.0)

        if rising:
            (mean, last_mean), (wave, last_wave) = _omitted_terms(
                p, degree, max_degree, scratch, window
            )
            if degree >= min(3, max_degree):
                limit = (tolerance / (last_mean + last_wave / reach)) ** (1 / (max_degree + 1))
                # Degrees that have converged did so for the reach that they knew.
                reach = max(
                    interval[0], min(min(limit, reach * 1.01) if low else limit, interval[1])
                )
            omitted = (mean * reach + wave) * reach ** float(degree)
            rising = degree < max_degree and omitted > tolerance

        weight = reach ** (low + 1.0)
        while low < degree:
            change = peek(scratch, _CHANGES + low)
            left = 2 * change * weight * max(peek(scratch, _RATIOS + low), 4 * first_wave)
            if left > tolerance and change > _NOISE * _mean_size(p, low + 1, window):
                break
            unconverged = max(unconverged, left)
            low, weight, passes = low + 1, weight * reach, 0
    return Outcome(degree, reach, omitted, unconverged, first_wave)


@inlined
def highest_modes(p: WindowProblem, window: np.ndarray) -> tuple[float, float]:
    """The relative sizes of degree 0's two modes below the Nyquist mode, the highest first."""
    highest = second = 0.0
    length = row_length(p.layout)
    for probe in range(2 * PROBED_MODES):
        for i in range(p.layout.variables):
            wave, row, part = wave_at(p.layout, 0, i), (FIRST_PROBE + probe) * length, splat(0.0)
            for node in range(0, length, WIDTH):
                part = fma(load(window, wave + node), load(p.grid, row + node), part)
            amplitude = total(part)
            if probe < 2:
                highest += amplitude * amplitude
            else:
                second += amplitude * amplitude
    return math.sqrt(highest) / p.size, math.sqrt(second) / p.size


@inlined
def write_start(p: WindowProblem, y: np.ndarray, window: np.ndarray) -> None:
    """Write what precedes a window's series."""
    start = start_at(p.layout)
    for at in range(0, start, WIDTH):
        store(window, at, load(p.grid, at))
    for i in range(WIDTH):
        window[start + i] = peek(y, i) if i < p.layout.variables else 0.0
