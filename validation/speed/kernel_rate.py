"""How near the kernels of windows and of spherical harmonics come to the core's peak rate.

    python -m validation.speed.kernel_rate

The peak is a loop of independent fused multiply-adds on the same vectors. A window's rate counts
only the multiply-adds of its two main parts: the tape's products and the antiderivative. That of a
gravity field counts only its inner loop, and is timed with all the rest, in double precision.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numba
import numpy as np

import orbitf
from orbitf._formulas.geopotential import Harmonics
from orbitf._ks.equations import ZonalField
from orbitf._propagation.steps import harmonics
from orbitf._propagation.windows.kernel import trace_rates
from orbitf._segments.records import VARIABLES
from orbitf._series.kernel import SUM, run_degrees
from orbitf._simd.lanes import WIDTH, aligned, fma, load, store, total
from orbitf._simd.legendre import SUMS
from orbitf._solver.fused.circulant import antiderivative, grids
from validation.support.timing import best_times, machine, row, table

REPEATS = 2000
_DEGREES = 4  # about as many as a pass of the iteration works on
_PER_HARMONIC = SUMS + 2  # the recurrence is one multiply-add and two products


@numba.njit
def peak(work: np.ndarray) -> float:
    a, b, c, d = load(work, 0), load(work, 1), load(work, 2), load(work, 3)
    e, f, x = load(work, 4), load(work, 5), load(work, 6)
    for _ in range(100 * REPEATS):
        a, b, c = fma(a, x, x), fma(b, x, x), fma(c, x, x)
        d, e, f = fma(d, x, x), fma(e, x, x), fma(f, x, x)
    return total(a + b + c + d + e + f)


@numba.njit
def peak_in_few_registers(work: np.ndarray) -> float:
    """With AVX2 only three chains fit; AVX-512 needs more to hide their latency."""
    a, b, c, x = load(work, 0), load(work, 1), load(work, 2), work[3]
    for _ in range(200 * REPEATS):
        a, b, c = fma(a, x, x), fma(b, x, x), fma(c, x, x)
    return total(a + b + c)


@numba.njit(_nrt=False)
def expand(tape: Any, work: np.ndarray, degree: int) -> None:
    for _ in range(REPEATS):
        run_degrees(tape, work, np.int64(0), degree - _DEGREES + 1, degree)


@numba.njit(_nrt=False)
def integrate(tables: np.ndarray, m: int, scratch: np.ndarray) -> None:
    for _ in range(REPEATS):
        antiderivative(tables, m, np.int64(VARIABLES), scratch)


@numba.njit(_nrt=False)
def attract(fields: np.ndarray, numbers: np.ndarray, work: np.ndarray) -> None:
    field = fields[0]
    for _ in range(REPEATS):
        r = load(work, 0), load(work, WIDTH), load(work, 2 * WIDTH)
        x, y, z = harmonics.acceleration(field, numbers, field.rows, field.degree, 1.0, r)
        store(work, 3 * WIDTH, x + y + z)


def tape_operations(tape: Any, degree: int) -> int:
    operations = 0
    for kind, _, _, scaled, products, squares, last in tape.instructions.tolist():
        sums = products - scaled + (squares - products) * (degree + 1)
        operations += sums + (last - squares) * (degree // 2 + 1) if kind == SUM else degree
    return operations


def main() -> None:
    print(machine())
    model = orbitf.J2()
    tape = trace_rates(ZonalField(model.mu.value, model.radius.value, (model.j2,)))
    work, scratch = aligned(24 * tape.row), aligned(20000)
    work[:], scratch[:] = 1.0, 0.0
    loops = [partial(loop, work / 2) for loop in (peak, peak_in_few_registers)]
    parts = {"Peak": (loops[np.argmin(best_times(*loops))], 600)}
    for j in (4, 10, 20):
        operations = sum(tape_operations(tape, j - below) for below in range(_DEGREES))
        parts[f"Tape of J2, up to degree {j}"] = partial(expand, tape, work, j), operations
    for m in (1, 6):
        blocks = WIDTH * (2 * m - 2 + m % 2) + (2 * m * m if m > 1 else 0)
        call = partial(integrate, grids((WIDTH * m,)).tables, m, scratch)
        parts[f"Antiderivative, {WIDTH * m} nodes"] = call, VARIABLES * blocks
    for degree in (8, 36, 70):
        c = 1e-7 * np.tri(degree + 1)
        packed, points = harmonics.pack([Harmonics(1.0, 1.0, c, c)], {}), aligned(4 * WIDTH)
        points[:] = 0.6
        call = partial(attract, packed.fields, packed.numbers, points)
        terms = (degree + 2) * (degree + 3) // 2  # the gradient is one degree higher
        parts[f"Gravity field, {degree}×{degree}"] = call, _PER_HARMONIC * terms
    costs = best_times(*(call for call, _ in parts.values()), rounds=20)
    rates = [
        2 * WIDTH * REPEATS * n / cost for (_, n), cost in zip(parts.values(), costs, strict=True)
    ]
    table("Part", "Gflop/s", "Of the peak")
    for name, rate in zip(parts, rates, strict=True):
        row(name, f"{rate / 1e9:.1f}", f"{rate / rates[0]:.0%}")


if __name__ == "__main__":
    main()
