"""One step: the variation of parameters by Picard iteration at Chebyshev nodes in time.

The lanes hold the nodes of one step, so each operation serves all of them at once, where a Taylor
step would run one lane through twenty degrees. cos θ and sin θ / ω come from their series in ω²,
which hold for bound and open orbits alike.

The iteration is split. Each pass follows only J₂ and the change of energy, which cost little and
matter most. The other forces stay frozen at the nodes until `step_forces` evaluates them again.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from orbitf._formulas import geopotential
from orbitf._ks import mapping
from orbitf._segments import chebyshev
from orbitf._simd.compilation import inlined, routine, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    aligned,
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

FEWEST_NODES, MOST_NODES = 2 * WIDTH, 8 * WIDTH
# The scratch array is rows of values at the nodes. A spare cache line spreads them over the cache.
ROW = MOST_NODES + 8
RATES, CHANGES = 0, 9 * ROW  # nine rows each: α, β and δ
U, U_PRIME = 18 * ROW, 22 * ROW
FROZEN_GRADIENT, FROZEN_FORCE = 26 * ROW, 30 * ROW  # ∇R, and P apart from J₂
POLE, VARYING_FORCE = 33 * ROW, 36 * ROW
COSINE, SINE, RADIUS, ELAPSED, VALUES, SERIES = range(39 * ROW, 45 * ROW, ROW)
SCRATCH_SIZE = 46 * ROW  # SERIES has two rows
_DELTA = 8 * ROW

_to_space, _from_space = inlined(mapping.to_space), inlined(mapping.from_space)
_dot, _oblateness = inlined(mapping.dot), inlined(geopotential.oblateness)


class Step(NamedTuple):
    y: np.ndarray  # u and u′ at the start
    time: float
    omega_squared: float
    energy_low: float  # δ at the start
    half: float  # half the length in τ, with its sign
    scales: tuple[float, float, float]  # of α, β and δ
    nodes: int
    basis: np.ndarray  # the nodes, and then the matrices of a `chebyshev.Basis`


@cache
def bases(most_nodes: int) -> np.ndarray:
    """The basis for each number of nodes, one after another."""
    counts = range(FEWEST_NODES, most_nodes + 1, WIDTH)
    parts = [part for nodes in counts for part in chebyshev.basis(nodes)]
    return np.concatenate(parts, out=aligned(sum(map(len, parts))))


@inlined
def basis_start(nodes: int) -> int:
    start = 0
    for fewer in range(FEWEST_NODES, nodes, WIDTH):
        start += fewer * (1 + 3 * fewer)
    return start


TO_SERIES, TO_WEIGHTS, INTEGRAL = range(3)


@inlined
def matrix_start(nodes: int, matrix: int) -> int:
    return nodes * (1 + matrix * nodes)


@routine
def transform_two(
    basis: np.ndarray, nodes: int, matrix: int, source: np.ndarray, target: np.ndarray, stride: int
) -> None:
    """Two rows through a matrix, which is then read once. The results lie ``stride`` apart."""
    for column in range(0, nodes, WIDTH):
        at, first, second = matrix_start(nodes, matrix) + column, splat(0.0), splat(0.0)
        for i in range(nodes):
            entries = load(basis, at + i * nodes)
            first = fma(entries, peek(source, i), first)
            second = fma(entries, peek(source, ROW + i), second)
        store(target, column, first)
        store(target, stride + column, second)


@routine
def transform(basis: np.ndarray, nodes: int, matrix: int, scratch: np.ndarray, row: int) -> None:
    """One row through a matrix, into SERIES."""
    entries = basis[matrix_start(nodes, matrix) :]
    chebyshev.transform(entries, nodes, scratch, row, scratch, runtime_int(SERIES))


@inlined
def three_rows(scratch: np.ndarray, at: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(scratch, at), load(scratch, at + ROW), load(scratch, at + 2 * ROW)


@inlined
def four_rows(scratch: np.ndarray, at: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a, b, c = three_rows(scratch, at)
    return a, b, c, load(scratch, at + 3 * ROW)


@routine
def stumpff(omega_squared: float, tau: Lanes) -> tuple[Lanes, Lanes]:
    """cos ωτ and sin(ωτ) / ω, for |ωτ| up to π/2."""
    z = tau * tau * -omega_squared
    cosine, sine = splat(1.0), splat(1.0)
    for n in range(22, 4, -2):
        cosine = fma(z * (1 / (n * (n - 1))), cosine, 1.0)
        sine = fma(z * (1 / (n * (n + 1))), sine, 1.0)
    for n in (4, 2):  # a rounded reciprocal in the leading terms would bias every step alike
        cosine = fma(z / (n * (n - 1)), cosine, 1.0)
        sine = fma(z / (n * (n + 1)), sine, 1.0)
    return cosine, sine * tau


@inlined
def start_from_kepler(step: Step, scratch: np.ndarray) -> None:
    for at in range(0, step.nodes, WIDTH):
        cosine, sine = stumpff(step.omega_squared, (load(step.basis, at) + 1.0) * step.half)
        store(scratch, COSINE + at, cosine)
        store(scratch, SINE + at, sine)
        for row in range(CHANGES, COSINE, ROW):
            store(scratch, row + at, 0.0)


@routine
def place(step: Step, scratch: np.ndarray) -> None:
    """u, u′ and r at the nodes, from α and β."""
    y = step.y
    for at in range(0, step.nodes, WIDTH):
        cosine, sine, r = load(scratch, COSINE + at), load(scratch, SINE + at), splat(0.0)
        for i in range(4):
            alpha = load(scratch, CHANGES + i * ROW + at) + y[i]
            beta = load(scratch, CHANGES + (4 + i) * ROW + at) + y[4 + i]
            u, u_prime = fma(alpha, cosine, beta * sine), alpha * sine * -step.omega_squared
            store(scratch, U + i * ROW + at, u)
            store(scratch, U_PRIME + i * ROW + at, fma(beta, cosine, u_prime))
            r = fma(u, u, r)
        store(scratch, RADIUS + at, r)


@routine
def integrate_time(step: Step, scratch: np.ndarray) -> None:
    """t at the nodes, from t′ = r. A pass that follows only J₂ has no need of it."""
    first = step.y[0] ** 2 + step.y[1] ** 2 + step.y[2] ** 2 + step.y[3] ** 2
    for at in range(0, step.nodes, WIDTH):
        store(scratch, VALUES + at, load(scratch, RADIUS + at) - first)
    transform(step.basis, step.nodes, runtime_int(INTEGRAL), scratch, runtime_int(VALUES))
    for at in range(0, step.nodes, WIDTH):
        elapsed = fma(load(step.basis, at) + 1.0, first, load(scratch, SERIES + at))
        store(scratch, ELAPSED + at, elapsed * step.half)


@inlined
def _lift_forces(step: Step, oblateness: float, scratch: np.ndarray) -> None:
    """δ′, and in the first four rows of RATES what G holds apart from δ u / 2."""
    for at in range(0, step.nodes, WIDTH):
        u, r = four_rows(scratch, U + at), load(scratch, RADIUS + at)
        x, y, z = three_rows(scratch, FROZEN_FORCE + at)
        if oblateness:
            j2 = _oblateness(_to_space(u, u), r, three_rows(scratch, POLE + at), oblateness)
            x, y, z = x + j2[0], y + j2[1], z + j2[2]
        lifted = _from_space(u, (x, y, z))
        power = _dot(four_rows(scratch, U_PRIME + at), lifted)
        store(scratch, RATES + _DELTA + at, power * (-2 * step.half))
        for i in range(4):
            gradient = load(scratch, FROZEN_GRADIENT + i * ROW + at)
            store(scratch, RATES + i * ROW + at, fma(lifted[i], r * -0.5, gradient))


@routine
def _accept(nodes: int, scratch: np.ndarray, new: int, old: int) -> tuple[float, float]:
    """Take a row as a variable's new change: how far it moved, and how large it is."""
    moved, size = splat(0.0), splat(0.0)
    for at in range(0, nodes, WIDTH):
        value = load(scratch, new + at)
        moved += magnitude(value - load(scratch, old + at))
        size = larger(size, magnitude(value))
        store(scratch, old + at, value)
    return total(moved) / nodes, largest(size)


@routine
def improve(step: Step, oblateness: float, scratch: np.ndarray) -> tuple[float, float]:
    """One Picard iteration: how far it moved the variables, and how far the forces move them.

    δ goes first, since G needs it.
    """
    nodes, integral, series = step.nodes, runtime_int(INTEGRAL), runtime_int(SERIES)
    _lift_forces(step, oblateness, scratch)
    transform(step.basis, nodes, integral, scratch, runtime_int(RATES + _DELTA))
    moved, size = _accept(nodes, scratch, series, runtime_int(CHANGES + _DELTA))
    moved, size = moved / step.scales[2], size / step.scales[2]
    for at in range(0, nodes, WIDTH):
        half_delta = (load(scratch, CHANGES + _DELTA + at) + step.energy_low) * 0.5
        sine, cosine = load(scratch, SINE + at) * step.half, load(scratch, COSINE + at) * -step.half
        for row in range(at, at + 4 * ROW, ROW):
            g = fma(half_delta, load(scratch, U + row), load(scratch, RATES + row))
            store(scratch, RATES + row, g * sine)
            store(scratch, RATES + 4 * ROW + row, g * cosine)
    for variable in range(8):
        if not variable & 1:
            rates = scratch[RATES + variable * ROW :]
            transform_two(step.basis, nodes, integral, rates, scratch[SERIES:], runtime_int(ROW))
        new, scale = series + (variable & 1) * ROW, step.scales[variable >> 2]
        its_move, its_size = _accept(nodes, scratch, new, CHANGES + variable * ROW)
        moved, size = moved + its_move / scale, max(size, its_size / scale)
    place(step, scratch)
    return moved, size


@routine
def coefficient(step: Step, k: int, values: np.ndarray, start: int, stride: int) -> float:
    """The Chebyshev coefficient k of values at the nodes, whose vectors lie ``stride`` apart."""
    weights, part = matrix_start(step.nodes, TO_WEIGHTS) + k * step.nodes, splat(0.0)
    for at in range(0, step.nodes, WIDTH):
        part = fma(load(values, start), load(step.basis, weights + at), part)
        start += stride
    return total(part)


@inlined
def _last_four_coefficients(step: Step, scratch: np.ndarray, row: int) -> tuple[float, ...]:
    """Two alone can both be small by chance."""
    nodes = step.nodes
    weights = matrix_start(nodes, TO_WEIGHTS) + (nodes - 4) * nodes
    a = b = c = d = splat(0.0)
    for at in range(weights, weights + nodes, WIDTH):
        values = load(scratch, row + at - weights)
        a, b = fma(values, load(step.basis, at), a), fma(values, load(step.basis, at + nodes), b)
        c = fma(values, load(step.basis, at + 2 * nodes), c)
        d = fma(values, load(step.basis, at + 3 * nodes), d)
    return total(a), total(b), total(c), total(d)


@routine
def tails(step: Step, scratch: np.ndarray) -> tuple[float, float]:
    """The highest Chebyshev coefficients of (α, β) and of δ, relative to their scales.

    A smooth force's fall fast, so the earlier two count only an eighth.
    """
    amplitudes = energy = 0.0
    for variable in range(9):
        a, b, c, d = _last_four_coefficients(step, scratch, CHANGES + variable * ROW)
        square = ((a * a + b * b) / 64 + c * c + d * d) / step.scales[variable >> 2] ** 2
        if variable < 8:
            amplitudes += square
        else:
            energy = square
    return math.sqrt(amplitudes), math.sqrt(energy)


@inlined
def quadrature(step: Step, end: float, scratch: np.ndarray) -> None:
    """The weights of the integral from −1 to ``end``, in SERIES."""
    scratch[VALUES], scratch[VALUES + 1] = end + 1, (end * end - 1) / 2
    before, polynomial, sign = end, 2 * end * end - 1, -1.0
    for k in range(2, step.nodes):
        after = 2 * end * polynomial - before
        scratch[VALUES + k] = ((after - sign) / (k + 1) - (before - sign) / (k - 1)) / 2
        before, polynomial, sign = polynomial, after, -sign
    transform(step.basis, step.nodes, runtime_int(TO_WEIGHTS), scratch, runtime_int(VALUES))


@routine
def weighted(nodes: int, scratch: np.ndarray, row: int, offset: float) -> float:
    """The integral of a row less ``offset``, with the weights that ``quadrature`` left."""
    result = splat(0.0)
    for at in range(0, nodes, WIDTH):
        result = fma(load(scratch, row + at) - offset, load(scratch, SERIES + at), result)
    return total(result)
