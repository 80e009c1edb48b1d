"""Advancing a bound orbit in a zonal field by Taylor-Fourier windows of whole revolutions.

The variables are α, β / ω and the time element, all in √km, as functions of x = θ · x_per_theta.
Only even modes of θ occur, so the solver's angle is φ = 2θ and one revolution is π in θ.
ω and the axes of α and β follow the secular motion; each window starts from the field's axes.
"""

from __future__ import annotations

import math
from functools import lru_cache
from operator import add
from typing import Any

import numpy as np

from orbitf._ks.equations import ZonalField, zonal_rates
from orbitf._ks.mapping import about_pole
from orbitf._propagation.integrals import restore_integrals
from orbitf._propagation.secular import follow_secular_motion
from orbitf._segments.evaluation import series_start
from orbitf._segments.records import ARRIVED, BUFFER_FULL, NEEDS_STEPS, NODE_ROWS, VARIABLES
from orbitf._series.tape import Tape, trace
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, routine, runtime_int
from orbitf._simd.lanes import WIDTH, fma, largest, load, peek, splat, sqrt, store
from orbitf._solver import sweep
from orbitf._solver.circulant import HALF_COSINE, HALF_SINE

NODE_COUNTS = tuple(WIDTH * m for m in (*range(1, 11), 12, 14, 16, 20, 24, 28, 32, 40, 48, 64))
DEGREE = 24  # the cost per revolution is flat from 22 to 28, and rounding grows with the degree
_FINEST_TOLERANCE = 8e-17
_FINEST_ALIASING = 6e-16  # on a circle; it does not grow within a window, so it may be looser
_MOST_ECCENTRIC = 0.995  # beyond it a field needs more nodes than the finest grid has
_SAMPLES = 4  # intervals of a window at which its spectrum and its perigee are checked


@lru_cache(maxsize=64)
def window_tape(field: ZonalField) -> Tape:
    def rates(y: list[Any], constants: list[Any]) -> list[Any]:
        cosine, sine, time_weight, detuning, turning = constants
        amplitudes, time_element = zonal_rates(field, y[:4], y[4:8], cosine, sine, detuning)
        # What the turning of the axes adds.
        apparent = [*about_pole(y[:4], 0, -turning), *about_pole(y[4:8], 0, -turning)]
        return [*map(add, amplitudes, apparent), time_element * time_weight]

    return trace(rates, VARIABLES, 5)


def window_size(vectors: Any, degree: Any) -> Any:
    """How many numbers a window has."""
    return WIDTH * (NODE_ROWS * vectors + 1 + (degree + 1) * (1 + VARIABLES * vectors))


_window_size = routine(window_size)
_about_pole = inlined(about_pole)


@routine
def _products(y: np.ndarray) -> tuple[float, float, float]:
    aa = bb = ab = 0.0
    for i in range(4):
        aa, bb, ab = aa + y[i] ** 2, bb + y[4 + i] ** 2, ab + y[i] * y[4 + i]
    return aa, bb, ab


@inlined
def _strength(field: np.ndarray, distance: float) -> float:
    """The zonal force at a distance, relative to the central one."""
    result, power = 0.0, field[1] / distance
    for n in range(2, len(field)):
        power *= field[1] / distance
        result += abs(field[n]) * power
    return result


@routine
def _grid_with(nodes: np.ndarray, modes: float) -> int:
    grid = 0
    while grid < len(nodes) - 1 and nodes[grid] < 2 * modes:
        grid += 1
    return grid


@inlined
def _choose_first_grid(
    field: np.ndarray,
    nodes: np.ndarray,
    ecc: float,
    perigee: float,
    tolerance: float,
    integrator: Any,
) -> None:
    """Jₙ has modes up to n + 1, and then a tail that falls like e / (1 + √(1 − e²))."""
    decay = ecc / (1 + math.sqrt(1 - ecc * ecc))
    modes, highest, power = 0.0, 0, field[1] / perigee
    for n in range(2, len(field)):
        power *= field[1] / perigee
        strength = abs(field[n]) * power
        if strength > tolerance:
            fall = decay + (1 - decay) * 0.2 * strength
            modes, highest = max(modes, n + 2 + math.log(tolerance / strength) / math.log(fall)), n
    # Below this the highest modes would not show what aliases.
    integrator.lowest_grid = _grid_with(nodes, highest + 4.0)
    integrator.grid = max(integrator.lowest_grid, _grid_with(nodes, modes - 1))


@inlined
def _lowest_perigee(p: sweep.Problem, collapsed: np.ndarray) -> float:
    """The least osculating perigee over the nodes, which bounds r from below."""
    lowest = math.inf
    for k in range(p.m):
        aa, bb, ab = splat(0.0), splat(0.0), splat(0.0)
        for i in range(4):
            a = load(collapsed, (1 + i * p.m + k) * WIDTH) + (p.y[i] + collapsed[i])
            b = load(collapsed, (1 + (4 + i) * p.m + k) * WIDTH) + (p.y[4 + i] + collapsed[4 + i])
            aa, bb, ab = fma(a, a, aa), fma(b, b, bb), fma(a, b, ab)
        swing = sqrt(fma((aa - bb) * 0.25, aa - bb, ab * ab))
        lowest = min(lowest, -largest(swing - (aa + bb) * 0.5))
    return lowest


@routine
def _inspect(
    p: sweep.Problem, nodes: int, series: np.ndarray, degree: int, end: float, wave: float,
    scratch: np.ndarray,
) -> tuple[float, float, float]:  # fmt: skip
    """Aliasing, its fall per mode, and a floor for r. Leaves the window's end in ``scratch``."""
    aliasing = decay = perigee = drift = 0.0
    lowest = math.inf
    for sample in range(_SAMPLES + 1):
        sweep.collapse(p, series, degree if sample else sample, end * sample / _SAMPLES, scratch)
        before, perigee = perigee, _lowest_perigee(p, scratch)
        lowest, drift = min(lowest, perigee), max(drift, abs(perigee - before) if sample else 0.0)
        if sample % _SAMPLES == 0 and wave > 0:
            highest, second = sweep.highest_modes(p, scratch)
            mean_fall = min(1.0, (max(highest, second) / wave) ** (1 / max(1, nodes // 2 - 3)))
            fall = min(1.0, max(mean_fall / 16, highest / max(second, 1e-300)))
            omitted = max(highest * fall, second * fall**2) / (1 - min(fall, mean_fall, 0.95))
            aliasing, decay = max(aliasing, omitted), max(decay, mean_fall)
    return aliasing, decay, lowest - drift / 4


@inlined
def _prepare(
    tape: Any, p: sweep.Problem, integrator: Any, work: np.ndarray, numbers: np.ndarray
) -> None:
    """Give the tape its constants, and write what precedes a window's series."""
    for k in range(p.m):
        constants = k * p.block + VARIABLES * WIDTH
        store(work, constants, load(p.tables, p.table + (HALF_COSINE * p.m + k) * WIDTH))
        store(work, constants + WIDTH, load(p.tables, p.table + (HALF_SINE * p.m + k) * WIDTH))
        store(work, constants + 2 * WIDTH, 2 / p.size)
        store(work, constants + 3 * WIDTH, integrator.detuning)
        store(
            work,
            constants + 4 * WIDTH,
            integrator.turn_rate * (integrator.energy / 2 - integrator.detuning),
        )
        store(work, k * p.block + tape.one, 1.0)
    rows = NODE_ROWS * p.m * WIDTH
    for at in range(0, rows, WIDTH):
        store(numbers, at, load(p.tables, p.table + at))
    for i in range(WIDTH):
        numbers[rows + i] = p.y[i] if i < 8 else 0.0


@inlined
def _move_to_end(
    segment: Any, revolutions: float, end: np.ndarray, integrator: Any, y: np.ndarray
) -> None:
    """``end`` is the series summed at the window's end, where the angle is at node 0 again."""
    for i in range(VARIABLES):
        end[i] = y[i] + (end[i] + peek(end, (1 + i * segment.vectors) * WIDTH))
    turn = revolutions * math.pi * segment.turn_rate
    for first in (0, 4):
        turned = _about_pole(end[first:], math.cos(turn), math.sin(turn))
        for i in range(4):
            y[first + i], y[VARIABLES + first + i] = turned[i], 0.0
    time = dd.multiply((segment.period, segment.period_low), (revolutions, 0.0))
    delay = dd.exact_sum(end[8] * segment.time_unit, -_products(y)[2] * segment.time_per_product)
    integrator.time, integrator.time_low = dd.add(
        dd.add((segment.origin, segment.origin_low), time), delay
    )
    segment.end = integrator.time


@kernel
def advance(
    tape: Any,
    grids: Any,
    field: np.ndarray,
    target: float,
    tolerance: float,
    max_degree: int,
    fixed_order: bool,
    integrators: Any,
    y: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
    segments: Any,
    numbers: np.ndarray,
) -> tuple[int, int, int]:
    """Add windows until ``target``: returns a status, and how many segments and numbers it wrote.

    With ``fixed_order``, windows that miss the tolerance are kept. Each records its errors.
    """
    integrator, count, used = integrators[0], 0, 0
    if not integrator.energy > 0:
        return NEEDS_STEPS, count, used
    energy = (integrator.energy, integrator.energy_low)
    if integrator.grid < 0:
        follow_secular_motion(field, y, integrator)
    omega_squared = dd.subtract((energy[0] / 2, energy[1] / 2), (integrator.detuning, 0.0))
    omega = dd.sqrt(omega_squared)
    time_per_product = omega[0] / energy[0]
    period = dd.divide(dd.multiply(dd.PI, (field[0] / 2, 0.0)), dd.multiply(energy, omega))
    for i in range(4, 8):
        y[i] *= integrator.velocity_unit / omega[0]
    integrator.velocity_unit = omega[0]
    direction = 1.0 if target > integrator.time else -1.0
    while direction * (target - integrator.time) > 0:
        aa, bb, ab = _products(y)
        origin = dd.add((integrator.time, integrator.time_low), (ab * time_per_product, 0.0))
        size, ecc = math.sqrt(aa + bb), math.sqrt((aa - bb) ** 2 + 4 * ab * ab) / (aa + bb)
        perigee = (aa + bb) / 2 * (1 - ecc)
        if not (ecc < _MOST_ECCENTRIC and perigee > 0.9 * field[1]):
            return NEEDS_STEPS, count, used
        # A change of y moves the satellite most, relative to r, at perigee.
        goal = tolerance * (1 - ecc) ** 1.5 / 8
        aliasing_goal = max(goal, _FINEST_ALIASING * max(1 - ecc, 0.5))
        if integrator.grid < 0:
            _choose_first_grid(field, grids.nodes, ecc, perigee, aliasing_goal, integrator)
        nodes, m = grids.nodes[integrator.grid], grids.vectors[integrator.grid]
        if count == len(segments) or used + _window_size(m, max_degree) > len(numbers):
            return BUFFER_FULL, count, used
        restore_integrals(field, integrator, omega, y)

        strength = _strength(field, perigee * (1 + ecc))
        wanted = math.ceil(abs(target - origin[0]) / period[0] * (1 + 4 * strength) + 0.17)
        unit = min(float(wanted), max(1.0, 1 / (math.pi * strength)))  # revolutions per x
        angle = direction * math.pi * unit
        p = sweep.Problem(
            y, runtime_int(VARIABLES), size, angle / omega_squared[0], 2 * angle,
            grids.tables, grids.offsets[integrator.grid], m, (max_degree + 1) * tape.row,
        )  # fmt: skip
        _prepare(tape, p, integrator, work, numbers[used:])
        series = numbers[used + series_start(m) :]
        degree, reach, omitted, unconverged, wave = sweep.solve(
            tape, p, (1 / unit, wanted / unit), max(goal, _FINEST_TOLERANCE), max_degree,
            work, scratch, series,
        )  # fmt: skip
        revolutions = float(math.floor(reach * unit + 1e-6))
        if degree == 0 or (revolutions < min(2, wanted) and not fixed_order):
            return NEEDS_STEPS, count, used
        end = revolutions / unit
        aliasing, decay, lowest = _inspect(p, nodes, series, degree, end, wave, scratch)
        if aliasing > aliasing_goal and integrator.grid < len(grids.nodes) - 1:
            more = math.log(aliasing_goal / aliasing) / math.log(min(decay, 0.99))
            integrator.grid = max(integrator.grid + 1, _grid_with(grids.nodes, nodes / 2 + more))
            integrator.lowest_grid = integrator.grid
            continue
        end_error = omitted * (end / reach) ** degree
        missed = max(aliasing, end_error) > 4 * aliasing_goal and not fixed_order
        if missed or not lowest > field[1] * 1.0002:
            return NEEDS_STEPS, count, used

        segment = segments[count]
        segment.start, segment.offset = integrator.time, used
        segment.nodes, segment.vectors, segment.degree = nodes, m, degree
        segment.origin, segment.origin_low = origin
        segment.period, segment.period_low = period
        segment.omega, segment.x_per_theta = omega[0], 1 / angle
        segment.turn_rate, segment.time_per_product = integrator.turn_rate, time_per_product
        segment.time_unit = size / 2 * time_per_product
        segment.size, segment.timescale = size, period[0] / (2 * math.pi)
        segment.steady_error, segment.end_error = 2 * aliasing + unconverged, end_error
        segment.energy_error, segment.perturbation = 0.0, 2 * math.pi * revolutions * strength

        _move_to_end(segment, direction * revolutions, scratch, integrator, y)
        count, used = count + 1, used + _window_size(m, degree)
        if integrator.grid > integrator.lowest_grid:
            fewer = (nodes - grids.nodes[integrator.grid - 1]) // 2
            if aliasing < aliasing_goal / 4 * decay**fewer:
                integrator.grid -= 1
    return ARRIVED, count, used
