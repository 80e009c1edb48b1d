"""One step: the variation of parameters by Picard iteration at Chebyshev nodes in time.

The tape's lanes hold the nodes of one step, so each operation serves all of them at once, where
a Taylor step would run one lane through twenty degrees. cos θ and sin θ / ω come from their
series in ω², which hold for bound and open orbits alike.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._segments.chebyshev import transform
from orbitf._segments.records import ARC_TERMS
from orbitf._series.kernel import run_values
from orbitf._simd.compilation import inlined, routine, runtime_int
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
    total,
    where_positive,
)

NODES = ARC_TERMS
# Where each row of the scratch array starts. RATES and CHANGES have nine: α, β and δ.
RATES, CHANGES = 0, 9 * NODES
COSINE, SINE, RADIUS, ELAPSED, VALUES, SERIES, POLYNOMIALS = range(18 * NODES, 25 * NODES, NODES)
SCRATCH_SIZE = POLYNOMIALS + 64 * WIDTH
# The tape's inputs are u, u′, t and the sky's columns. Its outputs are G − δu/2, and δ′.
TIME_INPUT, SKY_INPUT = 8, 9


class Step(NamedTuple):
    y: np.ndarray  # u and u′ at the start
    time: float
    omega_squared: float
    energy_low: float  # δ at the start
    half: float  # half the length in τ, with its sign
    scales: tuple[float, float, float]  # of α, β and δ


@routine
def stumpff(omega_squared: float, tau: Lanes) -> tuple[Lanes, Lanes]:
    """cos ωτ and sin(ωτ) / ω, for |ωτ| up to π/2."""
    z = tau * tau * -omega_squared
    cosine, sine = splat(1.0), splat(1.0)
    for n in range(22, 0, -2):
        cosine = fma(z / (n * (n - 1)), cosine, 1.0)
        sine = fma(z / (n * (n + 1)), sine, 1.0)
    return cosine, sine * tau


@inlined
def start_from_kepler(step: Step, basis: Any, scratch: np.ndarray) -> None:
    for at in range(0, NODES, WIDTH):
        cosine, sine = stumpff(step.omega_squared, (load(basis.nodes, at) + 1.0) * step.half)
        store(scratch, COSINE + at, cosine)
        store(scratch, SINE + at, sine)
    for at in range(0, 9 * NODES, WIDTH):
        store(scratch, CHANGES + at, 0.0)


@routine
def integrate(basis: Any, scratch: np.ndarray, row: int) -> None:
    """From a row of rates per unit of x to their integral, in SERIES."""
    transform(basis.integral, runtime_int(NODES), scratch, row, scratch, runtime_int(SERIES))


@routine
def place(step: Step, tape: Any, basis: Any, work: np.ndarray, scratch: np.ndarray) -> None:
    """u, u′ and t at the nodes, from α and β."""
    y = step.y
    first = y[0] ** 2 + y[1] ** 2 + y[2] ** 2 + y[3] ** 2
    for at in range(0, NODES, WIDTH):
        base, r = at // WIDTH * tape.row, splat(0.0)
        cosine, sine = load(scratch, COSINE + at), load(scratch, SINE + at)
        for i in range(4):
            alpha = load(scratch, CHANGES + i * NODES + at) + y[i]
            beta = load(scratch, CHANGES + (4 + i) * NODES + at) + y[4 + i]
            u, u_prime = fma(alpha, cosine, beta * sine), alpha * sine * -step.omega_squared
            store(work, base + i * WIDTH, u)
            store(work, base + (4 + i) * WIDTH, fma(beta, cosine, u_prime))
            r = fma(u, u, r)
        store(scratch, RADIUS + at, r)
        store(scratch, VALUES + at, r - first)
    integrate(basis, scratch, runtime_int(VALUES))
    for at in range(0, NODES, WIDTH):
        elapsed = fma(load(basis.nodes, at) + 1.0, first, load(scratch, SERIES + at)) * step.half
        store(scratch, ELAPSED + at, elapsed)
        store(work, at // WIDTH * tape.row + TIME_INPUT * WIDTH, elapsed + step.time)


@inlined
def _segment_of(breaks: np.ndarray, time: float) -> int:
    low, high = 0, len(breaks) - 2
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if time >= breaks[middle] else (low, middle - 1)
    return low


@inlined
def _look_up_sky(sky: Any, work: np.ndarray, base: int, scratch: np.ndarray) -> None:
    """Each column of a piecewise Chebyshev table, at the times of one vector of nodes."""
    breaks, table = sky
    _, columns, terms = table.shape
    time = load(work, base + TIME_INPUT * WIDTH)
    first = _segment_of(breaks, -largest(time * -1.0))
    for segment in range(first, _segment_of(breaks, largest(time)) + 1):
        start, end = breaks[segment], breaks[segment + 1]
        x = (time - (start + end) / 2) * (2 / (end - start))
        x = larger(where_positive(x - 1.1, 1.1, x), -1.1)  # a trial step may leave the table
        before, chebyshev = x, splat(1.0)
        for k in range(terms):
            store(scratch, POLYNOMIALS + k * WIDTH, chebyshev)
            before, chebyshev = chebyshev, fma(x + x, chebyshev, before * -1.0)
        for column in range(columns):
            value, at = splat(0.0), (segment * columns + column) * terms
            for k in range(terms - 1, -1, -1):
                value = fma(load(scratch, POLYNOMIALS + k * WIDTH), peek(table, at + k), value)
            slot = base + (SKY_INPUT + column) * WIDTH
            if segment > first:
                value = where_positive(start - time, load(work, slot), value)
            store(work, slot, value)


@inlined
def _accept(scratch: np.ndarray, variable: int) -> tuple[float, float]:
    """Take SERIES as a variable's new change: how far it moved, and how large it is."""
    moved, size = splat(0.0), splat(0.0)
    for at in range(0, NODES, WIDTH):
        new = load(scratch, SERIES + at)
        moved += magnitude(new - load(scratch, CHANGES + variable * NODES + at))
        size = larger(size, magnitude(new))
        store(scratch, CHANGES + variable * NODES + at, new)
    return total(moved) / NODES, largest(size)


@routine
def improve(
    step: Step, tape: Any, sky: Any, basis: Any, work: np.ndarray, scratch: np.ndarray
) -> tuple[float, float]:
    """One Picard iteration: how far it moved the variables, and how far the forces move them.

    δ goes first, since G needs it.
    """
    for at in range(0, NODES, WIDTH):
        base = at // WIDTH * tape.row
        if sky[1].size:
            _look_up_sky(sky, work, base, scratch)
        store(work, base + tape.one, 1.0)
        run_values(tape, work, base, runtime_int(0))
        store(scratch, RATES + 8 * NODES + at, load(work, base + tape.outputs[4]) * step.half)
    moved = size = 0.0
    for variable in range(8, -1, -1):
        if variable < 8:
            i, sign = variable & 3, step.half if variable < 4 else -step.half
            for at in range(0, NODES, WIDTH):
                base = at // WIDTH * tape.row
                delta = load(scratch, CHANGES + 8 * NODES + at) + step.energy_low
                g = fma(
                    delta * 0.5, load(work, base + i * WIDTH), load(work, base + tape.outputs[i])
                )
                factor = load(scratch, (SINE if variable < 4 else COSINE) + at)
                store(scratch, RATES + variable * NODES + at, g * factor * sign)
        integrate(basis, scratch, RATES + variable * NODES)
        its_move, its_size = _accept(scratch, variable)
        moved += its_move / step.scales[variable >> 2]
        size = max(size, its_size / step.scales[variable >> 2])
    return moved, size


@routine
def tails(step: Step, basis: Any, scratch: np.ndarray) -> tuple[float, float]:
    """The highest Chebyshev coefficients of (α, β) and of δ, relative to their scales."""
    amplitudes = energy = 0.0
    for variable in range(9):
        for k in range(NODES - 2, NODES):
            part = splat(0.0)
            for at in range(0, NODES, WIDTH):
                weight = load(basis.to_weights, k * NODES + at)
                part = fma(load(scratch, CHANGES + variable * NODES + at), weight, part)
            square = (total(part) / step.scales[variable >> 2]) ** 2
            if variable < 8:
                amplitudes += square
            else:
                energy += square
    return math.sqrt(amplitudes), math.sqrt(energy)


@routine
def quadrature(basis: Any, end: float, scratch: np.ndarray) -> None:
    """The weights of the integral from −1 to ``end``, in SERIES."""
    scratch[VALUES], scratch[VALUES + 1] = end + 1, (end * end - 1) / 2
    before, chebyshev, sign = end, 2 * end * end - 1, -1.0
    for k in range(2, NODES):
        after = 2 * end * chebyshev - before
        scratch[VALUES + k] = ((after - sign) / (k + 1) - (before - sign) / (k - 1)) / 2
        before, chebyshev, sign = chebyshev, after, -sign
    transform(
        basis.to_weights,
        runtime_int(NODES),
        scratch,
        runtime_int(VALUES),
        scratch,
        runtime_int(SERIES),
    )


@inlined
def weighted(scratch: np.ndarray, row: int, offset: float) -> float:
    """The integral of a row less ``offset``, with the weights that ``quadrature`` left."""
    result = splat(0.0)
    for at in range(0, NODES, WIDTH):
        result = fma(load(scratch, row + at) - offset, load(scratch, SERIES + at), result)
    return total(result)
