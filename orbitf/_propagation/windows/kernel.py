"""Advancing a bound orbit in a zonal field by Taylor-Fourier windows of whole revolutions.

The variables are α, β / ω and the time element, all in √km, as functions of x = θ · x_per_theta.
Only even modes of θ occur, so the solver's angle is φ = 2θ and one revolution is π in θ.
ω and the axes of α and β follow the secular motion; each window starts from the field's axes.
"""

from __future__ import annotations

import math
from operator import add
from typing import Any, NamedTuple

import numpy as np

from orbitf._ks import mapping
from orbitf._ks.equations import J2, MU, RADIUS, ZonalField, zonal_rates
from orbitf._ks.kernel_mapping import about_pole, delay
from orbitf._propagation.integrals import restore_integrals
from orbitf._propagation.windows import grids as window_grids
from orbitf._propagation.windows.grids import Ellipse, Inspection
from orbitf._propagation.windows.secular import follow_secular_motion
from orbitf._segments.evaluation import four_from, layout_of
from orbitf._segments.records import (
    ALPHA,
    ARRIVED,
    BETA,
    BUFFER_FULL,
    NEEDS_STEPS,
    TIME_ELEMENT,
    VARIABLES,
)
from orbitf._series.tape import Tape, trace
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.double_double import Pair
from orbitf._simd.lanes import WIDTH, load, splat, store, total
from orbitf._solver import crowding
from orbitf._solver.fused import sweep
from orbitf._solver.fused.circulant import HALF_COSINE, HALF_SINE, IN_USE, Grids
from orbitf._solver.fused.layout import row_length, size_in_kernel, value_at_first_node

_FINEST_TOLERANCE = 8e-17  # less than one rounding
_FINEST_ALIASING = 6e-16  # on a circle; it does not grow within a window, so it may be looser
_MOST_ECCENTRIC = 0.995  # beyond it, r at perigee is a difference that loses over two digits
_CLEARANCE = 1.0002  # in radii. Below it steps take over, which find an impact exactly.
_LOWEST_OSCULATING = 0.9  # in radii. A perigee below it is an impact, and its series would be long.
_SHARE_OF_TOLERANCE = 1 / 8  # the position doubles an error of y, and several such errors add up
_MOST_EXCESS = 4  # over its goal, of a window with the most nodes, before steps take over
_KEPLER_MARGIN = 0.17  # revolutions: Kepler's equation strays from the mean by at most 1 / 2π
# The slots of the tape's constants, which follow those of the variables.
_COSINE, _SINE, _TIME_WEIGHT, _DETUNING, _TURNING = (WIDTH * (VARIABLES + n) for n in range(5))


class Method(NamedTuple):
    tape: Tape
    grids: Grids
    degree: int  # the highest
    fixed_order: bool  # keep windows that miss the tolerance; each records its errors
    crowding: float  # of the nodes towards perigee: see `window_grids.crowded_eccentricity`
    numbers_per_call: int  # the kernel returns once it has worked out as many


class Frequency(NamedTuple):
    omega: Pair
    omega_squared: float
    period: Pair  # of a revolution
    time_per_product: float  # ω / h


def trace_rates(field: ZonalField) -> Tape:
    """ω² times the derivatives of the variables by θ."""

    def rates(y: list[Any], constants: list[Any]) -> list[Any]:
        alpha, beta = y[ALPHA:BETA], y[BETA:TIME_ELEMENT]
        cosine, sine, time_weight, detuning, turning = constants
        amplitudes, time_element = zonal_rates(field, alpha, beta, cosine, sine, detuning)
        # What the turning of the axes adds.
        apparent = [*mapping.about_pole(alpha, 0, -turning), *mapping.about_pole(beta, 0, -turning)]
        return [*map(add, amplitudes, apparent), time_element * time_weight]

    return trace(rates, VARIABLES, 5)


@inlined
def _set_frequency(field: np.ndarray, integrator: Any, y: np.ndarray) -> Frequency:
    """Choose ω, unless an earlier window has, and make β a multiple of it."""
    if integrator.grid < 0:
        follow_secular_motion(field, y, integrator)
    energy = (integrator.energy, integrator.energy_low)
    omega_squared = dd.subtract((energy[0] / 2, energy[1] / 2), (integrator.detuning, 0.0))
    omega = dd.sqrt(omega_squared)
    period = dd.divide(dd.multiply(dd.PI, (field[MU] / 2, 0.0)), dd.multiply(energy, omega))
    for i in range(BETA, TIME_ELEMENT):
        y[i] *= integrator.velocity_unit / omega[0]
    integrator.velocity_unit = omega[0]
    return Frequency(omega, omega_squared[0], period, omega[0] / energy[0])


@inlined
def _strength(field: np.ndarray, distance: float) -> float:
    """The zonal force at a distance, relative to the central one."""
    result, power = 0.0, field[RADIUS] / distance
    for n in range(J2, len(field)):
        power *= field[RADIUS] / distance
        result += abs(field[n]) * power
    return result


@inlined
def _delay_at_first_node(segment: Any, y: np.ndarray) -> float:
    u, w = four_from(y, ALPHA), four_from(y, BETA)
    return delay(y[TIME_ELEMENT], u, w, segment.time_unit, segment.time_per_product)


@inlined
def _describe_start(
    method: Method, frequency: Frequency, orbit: Ellipse, integrator: Any, y: np.ndarray,
    segment: Any,
) -> None:  # fmt: skip
    """All of a segment that is known before its series is."""
    grids, time = method.grids, (integrator.time, integrator.time_low)
    segment.nodes, segment.vectors = grids.nodes[integrator.grid], grids.vectors[integrator.grid]
    share = window_grids.crowded_eccentricity(orbit.ecc, method.crowding) / max(orbit.ecc, 1e-300)
    segment.node_shear, segment.node_stretch = crowding.shear_and_stretch(
        share * orbit.ecc_cosine, share * orbit.ecc_sine
    )
    segment.period, segment.period_low = frequency.period
    segment.omega, segment.turn_rate = frequency.omega[0], integrator.turn_rate
    segment.time_per_product = frequency.time_per_product
    segment.time_unit = orbit.size / 2 * frequency.time_per_product
    segment.size, segment.timescale = orbit.size, segment.period / (2 * math.pi)
    segment.start, segment.energy_error = integrator.time, 0.0
    segment.origin, segment.origin_low = dd.add(time, (-_delay_at_first_node(segment, y), 0.0))


@inlined
def _place_nodes(
    tape: Tape, p: sweep.WindowProblem, segment: Any, integrator: Any, work: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """Give the tape its constants at each node, and the solver each node's weight."""
    row, weight_sum = row_length(p.layout), splat(0.0)
    turning = integrator.turn_rate * (integrator.energy / 2 - integrator.detuning)
    for k in range(p.layout.vectors):
        node, base = k * WIDTH, k * p.block
        even = load(p.grid, HALF_COSINE * row + node), load(p.grid, HALF_SINE * row + node)
        cosine, sine, spacing = crowding.from_even_angle(
            *even, segment.node_shear, segment.node_stretch
        )
        weight = spacing * load(p.grid, IN_USE * row + node)
        store(scratch, sweep.WEIGHTS + node, weight)
        weight_sum += weight
        store(work, base + _COSINE, cosine)
        store(work, base + _SINE, sine)
        store(work, base + _TIME_WEIGHT, 2 / p.size)
        store(work, base + _DETUNING, integrator.detuning)
        store(work, base + _TURNING, turning)
        store(work, base + tape.one, 1.0)
    for at in range(sweep.WEIGHTS, sweep.WEIGHTS + row, WIDTH):
        store(scratch, at, load(scratch, at) / total(weight_sum))


@inlined
def _approximate(
    method: Method, frequency: Frequency, wanted: float, strength: float, goal: float,
    integrator: Any, y: np.ndarray, work: np.ndarray, scratch: np.ndarray, segment: Any,
    window: np.ndarray,
) -> tuple[float, Inspection]:  # fmt: skip
    """Solve for up to ``wanted`` revolutions, with their sign. Returns how many hold, or 0."""
    # One unit of x is about a radian of precession, so that no power of it overflows.
    per_x = min(abs(wanted), max(1.0, 1 / (math.pi * strength)))
    angle, layout = math.copysign(math.pi * per_x, wanted), layout_of(segment)
    p = sweep.WindowProblem(
        layout, segment.nodes, method.grids.tables[method.grids.offsets[integrator.grid] :],
        y[VARIABLES:], segment.size, angle / frequency.omega_squared, 2 * angle,
        (method.degree + 1) * method.tape.row,
    )  # fmt: skip
    _place_nodes(method.tape, p, segment, integrator, work, scratch)
    sweep.write_start(p, y, window)
    interval = (1 / per_x, abs(wanted) / per_x)
    outcome = sweep.solve(method.tape, p, interval, goal, method.degree, work, scratch, window)
    revolutions = np.floor(outcome.reach * per_x + 1e-6)
    if outcome.degree == 0 or (revolutions < min(2.0, abs(wanted)) and not method.fixed_order):
        return 0.0, Inspection(0.0, 0.0, 0.0)
    end = revolutions / per_x
    seen = window_grids.inspect(p, window, outcome, end, scratch[sweep.spare_at(layout) :])
    segment.degree, segment.x_per_theta = outcome.degree, 1 / angle
    segment.steady_error = 2 * seen.aliasing + outcome.unconverged
    segment.end_error = outcome.omitted * (end / outcome.reach) ** float(outcome.degree)
    segment.perturbation = 2 * math.pi * revolutions * strength
    return math.copysign(revolutions, wanted), seen


@inlined
def _move_to_end(
    segment: Any, revolutions: float, scratch: np.ndarray, integrator: Any, y: np.ndarray
) -> None:
    """`inspect` left the window summed at its end, where the angle is at the first node again."""
    layout = layout_of(segment)
    summed = scratch[sweep.spare_at(layout) :]
    for i in range(VARIABLES):
        y[i], y[VARIABLES + i] = y[i] + value_at_first_node(layout, summed, 0, i), 0.0
    turn = revolutions * math.pi * segment.turn_rate
    for first in range(ALPHA, TIME_ELEMENT, 4):
        turned = about_pole(four_from(y, first), math.cos(turn), math.sin(turn))
        for i in range(4):
            y[first + i] = turned[i]
    mean_time = dd.multiply((segment.period, segment.period_low), (revolutions, 0.0))
    time = dd.add((segment.origin, segment.origin_low), mean_time)
    integrator.time, integrator.time_low = dd.add(time, (_delay_at_first_node(segment, y), 0.0))
    segment.end, y[TIME_ELEMENT] = integrator.time, 0.0


@kernel
def advance(
    method: Method, field: np.ndarray, target: float, tolerance: float, integrators: Any,
    y: np.ndarray, work: np.ndarray, scratch: np.ndarray, segments: Any, numbers: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """Add windows until ``target``: a status, and how many segments and numbers it wrote."""
    integrator, grids, count, used = integrators[0], method.grids, 0, 0
    if not integrator.energy > 0:
        return NEEDS_STEPS, count, used
    frequency = _set_frequency(field, integrator, y)
    direction, discarded = 1.0 if target > integrator.time else -1.0, 0
    while direction * (target - integrator.time) > 0:
        orbit = window_grids.osculating(y)
        if not (orbit.ecc < _MOST_ECCENTRIC and orbit.perigee > _LOWEST_OSCULATING * field[RADIUS]):
            return NEEDS_STEPS, count, used
        # A change of y moves the satellite most, relative to r, at perigee.
        goal = tolerance * (1 - orbit.ecc) ** 1.5 * _SHARE_OF_TOLERANCE
        aliasing_goal = max(goal, _FINEST_ALIASING * max(1 - orbit.ecc, 0.5))
        if integrator.grid < 0:
            window_grids.choose_first_grid(grids.nodes, field, orbit, aliasing_goal, integrator)
        if count == len(segments) or used + discarded >= method.numbers_per_call:
            return BUFFER_FULL, count, used

        segment = segments[count]
        restore_integrals(field, integrator, frequency.omega, y)
        _describe_start(method, frequency, orbit, integrator, y, segment)
        strength = _strength(field, orbit.perigee * (1 + orbit.ecc))
        periods = abs(target - segment.origin) / segment.period
        # The time element changes the mean period by up to a few times the strength.
        wanted = direction * np.ceil(periods * (1 + 4 * strength) + _KEPLER_MARGIN)
        revolutions, seen = _approximate(
            method, frequency, wanted, strength, max(goal, _FINEST_TOLERANCE), integrator, y,
            work, scratch, segment, numbers[used:],
        )  # fmt: skip
        if seen.aliasing > aliasing_goal and integrator.grid < len(grids.nodes) - 1:
            window_grids.refine_grid(grids.nodes, seen, aliasing_goal, integrator)
            discarded += size_in_kernel(layout_of(segment), segment.degree)
            continue
        missed = (
            max(seen.aliasing, segment.end_error) > _MOST_EXCESS * aliasing_goal
            and not method.fixed_order
        )
        if not revolutions or missed or not seen.lowest > field[RADIUS] * _CLEARANCE:
            return NEEDS_STEPS, count, used

        _move_to_end(segment, revolutions, scratch, integrator, y)
        window_grids.coarsen_grid(grids.nodes, seen, aliasing_goal, integrator)
        segment.offset = used
        count, used = count + 1, used + size_in_kernel(layout_of(segment), segment.degree)
    return ARRIVED, count, used
