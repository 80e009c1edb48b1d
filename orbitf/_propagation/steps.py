"""Advancing any orbit under any force by steps, each of which ends at the first kink it meets."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from orbitf._ks.equations import ZonalField, applied_force, zonal_gradient
from orbitf._ks.mapping import Vector
from orbitf._propagation import collocation
from orbitf._propagation.collocation import (
    ELAPSED,
    NODES,
    RADIUS,
    RATES,
    SERIES,
    SKY_INPUT,
    TIME_INPUT,
    VALUES,
    Step,
)
from orbitf._propagation.integrals import restore_energy
from orbitf._segments.chebyshev import first_root, transform, value_at
from orbitf._segments.records import (
    ARC_PACE,
    ARC_ROWS,
    ARC_TIME,
    ARRIVED,
    BUFFER_FULL,
    IMPACT,
    NOT_FINITE,
    STALLED,
)
from orbitf._series.tape import Tape, trace
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, merged, routine, runtime_int
from orbitf._simd.lanes import WIDTH, largest, load, splat, store

Force = Callable[[Any, Vector, Vector, list[Any]], Vector]  # of t, position, velocity and sky
ARC_SIZE = ARC_ROWS * NODES
# A step may end anywhere between these, as both lie beyond its last node.
_EARLIEST_END, _LATEST_END = 0.999, 1.001
_AFTER_START = -1 + 1e-8  # a root before this is the one that ended the previous step
# Of the longest step. So near its root a switch is only rounding, with roots everywhere.
_SHORTEST_TO_KINK = 1e-9
_MAX_ITERATIONS = 16
_MAX_ATTEMPTS = 100
_MAX_TINY_STEPS = 200


def step_tape(field: ZonalField, force: Force | None, sky_columns: int) -> Tape:
    def perturbation(inputs: list[Any], _: list[Any]) -> list[Any]:
        u, u_prime, t, sky = inputs[:4], inputs[4:8], inputs[TIME_INPUT], inputs[SKY_INPUT:]
        gradient = zonal_gradient(field, u)[0]
        if force is None:
            return [*gradient, 0]
        applied, power = applied_force(lambda r, v: force(t, r, v, sky), u, u_prime)
        return [*(g + p for g, p in zip(gradient, applied, strict=True)), power]

    return trace(perturbation, SKY_INPUT + sky_columns, 0, kinks=True)


@routine
def _root_of_values(basis: Any, scratch: np.ndarray, positive: bool, resolution: float) -> float:
    """The first root of the row VALUES. If it should be ``positive`` and starts below, −1.

    Where the series is too coarse to place a root within ``resolution``, or to rule one out, the
    result asks for a shorter step.
    """
    top = bottom = -math.inf
    for at in range(0, NODES, WIDTH):
        values = load(scratch, VALUES + at)
        top, bottom = max(top, largest(values)), max(bottom, largest(values * -1.0))
    if -bottom > 0.1 * top or (-top >= 0.1 * bottom and not positive):
        return math.inf
    transform(
        basis.to_series,
        runtime_int(NODES),
        scratch,
        runtime_int(VALUES),
        scratch,
        runtime_int(SERIES),
    )
    values, series = scratch[VALUES : VALUES + NODES], scratch[SERIES : SERIES + NODES]
    if positive and value_at(series, _AFTER_START) <= 0:
        return -1.0
    root = first_root(basis.nodes, values, series, _AFTER_START, _LATEST_END)
    tail = abs(series[NODES - 1]) + abs(series[NODES - 2])
    if root >= _EARLIEST_END and tail > resolution * (top + bottom):
        nearest = abs(value_at(series, _LATEST_END))
        for i in range(NODES // 8, NODES):  # the first nodes are near the root just passed
            nearest = min(nearest, abs(values[i]))
        if root <= _LATEST_END or nearest < 8 * tail:
            return 0.4
    return root


@merged
def _crossing(basis: Any, scratch: np.ndarray, row: int, level: float, positive: bool) -> float:
    for at in range(0, NODES, WIDTH):
        store(scratch, VALUES + at, load(scratch, row + at) - level)
    return _root_of_values(basis, scratch, positive, math.inf)


@merged
def _first_kink(
    tape: Any, basis: Any, resolution: float, work: np.ndarray, scratch: np.ndarray
) -> float:
    kink = math.inf
    for slot in tape.switches:
        for at in range(0, NODES, WIDTH):
            store(scratch, VALUES + at, load(work, at // WIDTH * tape.row + slot))
        kink = min(kink, _root_of_values(basis, scratch, kink < -1, resolution))
    return max(kink, resolution - 1)


@merged
def _arrival(basis: Any, scratch: np.ndarray, remaining: float) -> float:
    if abs(scratch[ELAPSED]) > abs(remaining):  # before the first node
        return (basis.nodes[0] + 1) * remaining / scratch[ELAPSED] - 1
    return _crossing(basis, scratch, runtime_int(ELAPSED), remaining, remaining == 0)


@inlined
def _longest_step(mu: float, energy: float, r: float, speed: float) -> float:
    """In τ. Short enough for the series of cos θ, and for α cos θ + β sin θ / ω not to cancel."""
    round_enough = energy * r > 0.2 * mu
    by_size = (1.6 if round_enough else 0.6) * math.sqrt(r) / speed
    return min(by_size, (1.57 if energy > 0 else 0.5) / math.sqrt(abs(energy) / 2))


@inlined
def _write_arc(
    step: Step, tape: Any, basis: Any, work: np.ndarray, scratch: np.ndarray, arc: np.ndarray
) -> None:
    for row in range(ARC_ROWS):
        for at in range(0, NODES, WIDTH):
            if row == ARC_TIME:
                values = load(scratch, ELAPSED + at)
            elif row == ARC_PACE:
                values = load(scratch, RADIUS + at) * step.half
            else:
                values = load(work, at // WIDTH * tape.row + row * WIDTH)
            store(scratch, VALUES + at, values)
        transform(
            basis.to_series, runtime_int(NODES), scratch, runtime_int(VALUES), arc, row * NODES
        )


@inlined
def _finish(step: Step, basis: Any, end: float, integrator: Any, scratch: np.ndarray) -> None:
    """Move the integrator to x = end."""
    y, tau = step.y, step.half * (end + 1)
    collocation.quadrature(basis, end, scratch)
    middle = scratch[RADIUS + NODES // 2]
    rest = step.half * collocation.weighted(scratch, runtime_int(RADIUS), middle)
    time = dd.add((integrator.time, integrator.time_low), dd.exact_product(middle, tau))
    integrator.time, integrator.time_low = dd.add(time, (rest, 0.0))
    delta = step.energy_low + collocation.weighted(scratch, RATES + 8 * runtime_int(NODES), 0.0)
    integrator.energy, integrator.energy_low = dd.exact_sum(integrator.energy, delta)
    cosines, sines = collocation.stumpff(step.omega_squared, splat(tau))
    cosine, sine = largest(cosines), largest(sines)
    for i in range(4):
        alpha = y[i] + collocation.weighted(scratch, RATES + i * NODES, 0.0)
        beta = y[4 + i] + collocation.weighted(scratch, RATES + (4 + i) * NODES, 0.0)
        y[i] = alpha * cosine + beta * sine
        y[4 + i] = beta * cosine - step.omega_squared * sine * alpha


@merged
def _attempt(
    step: Step, tape: Any, sky: Any, basis: Any, surface: float, remaining: float,
    tolerance: float, shortest: float, work: np.ndarray, scratch: np.ndarray, segment: Any,
) -> tuple[int, float, float]:  # fmt: skip
    """Try a step: a status, the x at which it ends, and a factor for the length of the next.

    An x below the earliest end asks for a step that ends there, and a status of STALLED or
    NOT_FINITE for a shorter one.
    """
    collocation.start_from_kepler(step, basis, scratch)
    collocation.place(step, tape, basis, work, scratch)
    arrival = _arrival(basis, scratch, remaining)
    if arrival < 0.9:
        return BUFFER_FULL, arrival, 1.0
    before = 0.0
    for iteration in range(_MAX_ITERATIONS):
        moved, size = collocation.improve(step, tape, sky, basis, work, scratch)
        collocation.place(step, tape, basis, work, scratch)
        if not moved < math.inf:
            return NOT_FINITE, 1.0, 0.25
        goal = max(tolerance, 1e-15 * size)
        left = moved * min(1.0, 2 * moved / before) if iteration else moved
        converged = left < goal / 200 or moved < 2e-15 * size
        if size > 0.5 or (iteration > 2 and moved > 0.7 * before and not converged):
            break
        before = moved
        if iteration != 1 and not converged:
            continue
        arrival = _arrival(basis, scratch, remaining)
        impact = _crossing(basis, scratch, runtime_int(RADIUS), surface, surface > 0)
        kink = _first_kink(tape, basis, shortest / abs(step.half), work, scratch)
        end = min(kink, arrival, impact)
        if end < _EARLIEST_END and impact > -1:
            return BUFFER_FULL, end, 1.0
        amplitudes, energy = collocation.tails(step, basis, scratch)
        factor = min(4.0, 0.94 * (goal / max(amplitudes, energy)) ** (1 / 22))
        if max(amplitudes, energy) > goal:
            return STALLED, 1.0, min(0.85, max(0.25, factor))
        if converged:
            segment.steady_error, segment.energy_error = amplitudes + left, energy + 10 * left
            segment.perturbation = size
            if end > _LATEST_END:
                return BUFFER_FULL, 1.0, factor if iteration < 9 else min(factor, 0.9)
            return IMPACT if end == impact else ARRIVED if end == arrival else BUFFER_FULL, end, 1.0
    return STALLED, 1.0, 0.5


@kernel
def advance(
    tape: Any,
    sky: tuple[np.ndarray, np.ndarray],
    basis: Any,
    field: np.ndarray,
    target: float,
    tolerance: float,
    integrators: Any,
    y: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
    segments: Any,
    numbers: np.ndarray,
) -> tuple[int, int, int]:
    """Step to exactly ``target``: returns a status, and how many segments and numbers it wrote."""
    integrator, mu, count, tiny = integrators[0], field[0], 0, 0
    for i in range(4, 8):
        y[i] *= integrator.velocity_unit
    integrator.velocity_unit, status = 1.0, BUFFER_FULL
    while status == BUFFER_FULL and count < min(len(segments), len(numbers) // ARC_SIZE):
        r = y[0] ** 2 + y[1] ** 2 + y[2] ** 2 + y[3] ** 2
        speed = math.sqrt(y[4] ** 2 + y[5] ** 2 + y[6] ** 2 + y[7] ** 2)
        energy, segment = integrator.energy, segments[count]
        frequency = math.sqrt(max(abs(energy), mu / (2 * r)) / 2)
        scales = (math.sqrt(r), math.sqrt(r) * frequency, max(abs(energy), 0.02 * mu / r))
        remaining = (target - integrator.time) - integrator.time_low
        longest = _longest_step(mu, energy, r, speed)
        length = natural = min(integrator.step, longest) if integrator.step > 0 else longest / 2
        for _ in range(_MAX_ATTEMPTS):
            half = math.copysign(length / 2, remaining)
            step = Step(y, integrator.time, energy / 2, integrator.energy_low, half, scales)
            status, end, factor = _attempt(
                step, tape, sky, basis, field[1], remaining, tolerance,
                _SHORTEST_TO_KINK * longest, work, scratch, segment,
            )  # fmt: skip
            if status in (STALLED, NOT_FINITE):
                length = natural = length * factor
            elif status == BUFFER_FULL and end < _EARLIEST_END:
                length *= max((end + 1) / 2, 1e-15)
                status = STALLED
            else:
                break
        tiny = tiny + 1 if length < 1e-6 * longest else 0
        if status in (STALLED, NOT_FINITE) or tiny > _MAX_TINY_STEPS:
            return NOT_FINITE if status == NOT_FINITE else STALLED, count, count * ARC_SIZE
        integrator.step = natural * factor if length == natural else natural

        _write_arc(step, tape, basis, work, scratch, numbers[count * ARC_SIZE :])
        segment.start, segment.offset = integrator.time, count * ARC_SIZE
        segment.nodes, segment.vectors, segment.degree = 0, 0, NODES - 1
        segment.origin, segment.origin_low = integrator.time, integrator.time_low
        segment.period = segment.period_low = segment.x_per_theta = segment.time_unit = 0.0
        segment.turn_rate = segment.time_per_product = 0.0
        segment.omega, segment.end_error = math.sqrt(scales[2] / 2), 0.0
        segment.size, segment.timescale = scales[0], r / (2 * frequency)
        _finish(step, basis, end, integrator, scratch)
        if integrator.energy > 0:
            restore_energy(field, integrator.energy, y)
        if status != IMPACT and (status == ARRIVED or (target - integrator.time) * remaining <= 0):
            status, integrator.time, integrator.time_low = ARRIVED, target, 0.0
        segment.end = integrator.time
        count += 1
    return status, count, count * ARC_SIZE
