"""One step: the variation of parameters by Picard iteration at Gauss's nodes in time.

The lanes hold the nodes of one step, so each operation serves all of them at once, where a Taylor
step would run one lane through twenty degrees. cos θ and sin θ / ω come from their series in ω²,
which hold for bound and open orbits alike.

The iteration is split. Each pass follows only J₂ and the change of energy, which cost little and
matter most. The other forces stay frozen at the nodes until `step_forces` evaluates them again.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._formulas import geopotential
from orbitf._ks import mapping
from orbitf._propagation.steps import transforms
from orbitf._propagation.steps.transforms import FOLDED_SIZE, FOUR_ROWS, ONE_ROW, ROW
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.elementary import stumpff
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    splat,
    store,
    total,
)


def _rows(*counts: int) -> list[int]:
    return [FOLDED_SIZE + ROW * sum(counts[:i]) for i in range(len(counts) + 1)]


# Nine rows each for α, β and δ. What is frozen is ∇R, and then P apart from J₂.
(
    RATES, CHANGES, U, U_PRIME, FROZEN_GRADIENT, FROZEN_FORCE, POLE, FIELD_FORCE, VARYING_FORCE,
    COSINE, SINE, RADIUS, ELAPSED, VALUES, SERIES, SCRATCH_SIZE,
) = _rows(9, 9, 4, 4, 4, 3, 3, 3, 3, 1, 1, 1, 1, 1, 4)  # fmt: skip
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
    basis: np.ndarray  # of `transforms`, which starts with the nodes


@inlined
def three_rows(scratch: np.ndarray, at: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(scratch, at), load(scratch, at + ROW), load(scratch, at + 2 * ROW)


@inlined
def four_rows(scratch: np.ndarray, at: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a, b, c = three_rows(scratch, at)
    return a, b, c, load(scratch, at + 3 * ROW)


@inlined
def start_from_kepler(step: Step, scratch: np.ndarray) -> None:
    for at in range(0, step.nodes, WIDTH):
        cosine, sine = stumpff(step.omega_squared, (load(step.basis, at) + 1.0) * step.half)
        store(scratch, COSINE + at, cosine)
        store(scratch, SINE + at, sine)
        for row in range(CHANGES, U, ROW):
            store(scratch, row + at, 0.0)
        for row in range(FROZEN_GRADIENT, POLE, ROW):
            store(scratch, row + at, 0.0)
        for row in range(VARYING_FORCE, COSINE, ROW):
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
    transforms.integrate(step.basis, step.nodes, scratch, VALUES, ONE_ROW, SERIES)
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


@inlined
def _integrate_rates(
    step: Step, first: int, rows: Any, moved: Lanes, size: Lanes, scratch: np.ndarray
) -> tuple[Lanes, Lanes]:
    """New changes of the variables from ``first``, taken into how far they moved and their size."""
    transforms.integrate(step.basis, step.nodes, scratch, RATES + first * ROW, rows, SERIES)
    its_move, its_size = splat(0.0), splat(0.0)
    for at in range(0, step.nodes, WIDTH):
        for row in range(at, len(rows) * ROW, ROW):
            value, old = load(scratch, SERIES + row), CHANGES + first * ROW + row
            its_move += magnitude(value - load(scratch, old))
            its_size = larger(its_size, magnitude(value))
            store(scratch, old, value)
    scale = 1 / step.scales[first >> 2]
    return fma(its_move, scale, moved), larger(size, its_size * scale)


@routine
def improve(step: Step, oblateness: float, scratch: np.ndarray) -> tuple[float, float]:
    """One Picard iteration: how far it moved the variables, and how far the forces move them.

    δ goes first, since G needs it.
    """
    _lift_forces(step, oblateness, scratch)
    moved, size = _integrate_rates(step, 8, ONE_ROW, splat(0.0), splat(0.0), scratch)
    for at in range(0, step.nodes, WIDTH):
        half_delta = (load(scratch, CHANGES + _DELTA + at) + step.energy_low) * 0.5
        sine, cosine = load(scratch, SINE + at) * step.half, load(scratch, COSINE + at) * -step.half
        for row in range(at, at + 4 * ROW, ROW):
            g = fma(half_delta, load(scratch, U + row), load(scratch, RATES + row))
            store(scratch, RATES + row, g * sine)
            store(scratch, RATES + 4 * ROW + row, g * cosine)
    for first in (0, 4):
        moved, size = _integrate_rates(step, first, FOUR_ROWS, moved, size, scratch)
    place(step, scratch)
    return total(moved) / step.nodes, largest(size)


@routine
def coefficient(step: Step, k: int, values: np.ndarray, start: int, stride: int) -> float:
    """The Chebyshev coefficient k of values at the nodes, whose vectors lie ``stride`` apart."""
    weights, part = transforms.weights_start(step.nodes, k), splat(0.0)
    for at in range(0, step.nodes, WIDTH):
        part = fma(load(values, start), load(step.basis, weights + at), part)
        start += stride
    return total(part)


@inlined
def _last_four_coefficients(step: Step, scratch: np.ndarray, row: int) -> tuple[float, ...]:
    """Two alone can both be small by chance."""
    nodes = step.nodes
    weights = transforms.weights_start(nodes, nodes - 4)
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


@routine
def weighted(nodes: int, scratch: np.ndarray, row: int, offset: float) -> float:
    """The integral of a row less ``offset``, with the weights in SERIES."""
    result = splat(0.0)
    for at in range(0, nodes, WIDTH):
        result = fma(load(scratch, row + at) - offset, load(scratch, SERIES + at), result)
    return total(result)
