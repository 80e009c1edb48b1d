"""Advancing any orbit under any force by steps, each of which ends at the first kink it meets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._propagation.integrals import restore_energy
from orbitf._propagation.steps import arcs, collocation, transforms, varying_fields
from orbitf._propagation.steps import forces as step_forces
from orbitf._propagation.steps.collocation import (
    RADIUS,
    RATES,
    SERIES,
    Step,
)
from orbitf._propagation.steps.effort import Effort
from orbitf._propagation.steps.ends import end_margin, first_end, time_reached
from orbitf._propagation.steps.forces import Forces
from orbitf._propagation.steps.transforms import ROW
from orbitf._segments.records import (
    ARC_ROWS,
    ARRIVED,
    BUFFER_FULL,
    IMPACT,
    NOT_FINITE,
    STALLED,
)
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import inlined, kernel, runtime_int
from orbitf._simd.elementary import stumpff
from orbitf._simd.lanes import WIDTH, largest, splat

# Limits that only a singular force reaches.
_MAX_EVALUATIONS = 16
_MAX_ATTEMPTS = 100
_MAX_TINY_STEPS = 200
# Of the longest step. So near its root a switch is only rounding, with roots everywhere.
_SHORTEST_TO_KINK = 1e-9
# The rest was chosen by counting the work on low, medium and eccentric orbits. It affects the
# speed alone, since every step is checked against the tolerance.
_NODES_FOR_KEPLER = 14  # a step's length grows with the number of nodes beyond these
_SAFETY = 0.95  # of the length at which the tail would just meet the tolerance
_MOST_GROWTH = 4.0  # of the length, from one step to the next
_CLEARLY_SHORT, _CREEP = 1.25, 1.01  # a field's tail swings with the terrain, so grow slowly
_ORDER_OF_TAIL = 22  # the power of the length with which the tail grows, near the tolerance
_CLEARLY_LATE = 0.9  # an x before which the target must lie, for Kepler motion alone to cut a step
_OVERSHOOT = 1.5e-3  # J₂ changes the time of a whole step by up to four times this
_SHORT_ANGLE = 0.01  # of θ; over less, one evaluation of the field is usually enough
_SINGLE_NOISE = 3e-8  # in the tail, of the move that a field in single precision makes
# What the iteration leaves has the same sign in every step, so it gets a small share of the goal.
_ITERATION_SHARE = 1 / 200
_NEGLIGIBLE_SHARE = 1 / 1000  # likewise a degree that is left out, which may be resonant


@inlined
def _longest_step(mu: float, energy: float, r: float, speed: float) -> float:
    """In τ. Short enough for the series of cos θ, and for α cos θ + β sin θ / ω not to cancel."""
    round_enough = energy * r > 0.2 * mu
    by_size = (1.6 if round_enough else 0.6) * math.sqrt(r) / speed
    return min(by_size, (1.57 if energy > 0 else 0.5) / math.sqrt(abs(energy) / 2))


@inlined
def _nodes_for(share: float, effort: Effort) -> int:
    """For a step that is a ``share`` of what the most nodes can cover."""
    nodes = _NODES_FOR_KEPLER + share * (effort.most_nodes - _NODES_FOR_KEPLER)
    return min(max(WIDTH * math.ceil(nodes / WIDTH - 1e-9), effort.fewest_nodes), effort.most_nodes)


@inlined
def _first_guess(
    step: Step, forces: Forces, remaining: float, work: np.ndarray, scratch: np.ndarray
) -> tuple[float, float]:
    """Kepler motion, with J₂ if the field has it apart.

    Returns the x at which the ``remaining`` seconds have passed, and the coupling: the share of a
    move that J₂ feeds back in the next pass.
    """
    oblateness = forces.gravity.oblateness
    collocation.start_from_kepler(step, scratch)
    collocation.place(step, scratch)
    collocation.integrate_time(step, scratch)
    arrival = time_reached(step, remaining, scratch)
    if not oblateness:
        return arrival, 0.0
    if arrival < _CLEARLY_LATE:  # a step that fell short would leave a sliver for one more
        return arrival + _OVERSHOOT * (arrival + 1) ** 3, 0.0
    step_forces.guess_pole(step, forces, work, scratch)
    size = collocation.improve(step, oblateness, scratch)[1]
    collocation.integrate_time(step, scratch)
    return 1.0, 2 * size


@inlined
def _follow_oblateness(
    step: Step, oblateness: float, change: tuple[float, float], coupling: float, enough: float,
    scratch: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """Pass again with the forces frozen, until what J₂ will still change is small ``enough``.

    ``change`` is what `collocation.improve` last returned. Returns what is left, and the coupling.
    """
    moved, size = change
    lagging = moved * coupling
    while lagging > enough and coupling < 0.3:
        passed = collocation.improve(step, oblateness, scratch)[0]
        if passed > 1e-13 * size:  # above rounding, a pass shows the true coupling
            coupling = min(coupling, 1.5 * coupling * passed / lagging)
        lagging = min(passed, lagging) * coupling
    collocation.integrate_time(step, scratch)
    return lagging, coupling


@inlined
def _attempt(
    step: Step, forces: Forces, limits: tuple[float, float, float], effort: Effort,
    work: np.ndarray, scratch: np.ndarray, segment: Any,
) -> tuple[int, float, float]:  # fmt: skip
    """Try a step: a status, the x at which it ends, and a factor for the length of the next.

    An x below the earliest end asks for a step that ends there, and a status of STALLED or
    NOT_FINITE for a shorter one. ``limits`` are those of `first_end`.
    """
    tape, tables, gravity, _ = forces
    arrival, coupling = _first_guess(step, forces, limits[1], work, scratch)
    if arrival < (1.0 if gravity.oblateness else _CLEARLY_LATE):
        return BUFFER_FULL, arrival, 1.0

    negligible, before, converged = effort.lasting * _NEGLIGIBLE_SHARE, math.inf, False
    angle = 2 * abs(step.half) * step.scales[1] / step.scales[0]
    steepness, field_holds = (math.inf, math.inf), False
    amplitudes = energy = left = size = factor = 0.0
    aliased = step_forces.aliased_energy(step, forces, scratch) if len(gravity.fields) else 0.0
    for evaluation in range(_MAX_EVALUATIONS + 1):
        if converged and tables.have_errors:
            left += step_forces.misfit_of_tables(step, forces, work, scratch)
        # The ends are looked for as soon as the path is nearly right, before the costly field.
        if converged or evaluation == (0 if coupling else 1):
            if len(tape.switches):
                step_forces.run_switches(step, forces, work, scratch)
            status, end = first_end(step, tape, limits, work, scratch)
            if end < 1 - end_margin(step) and not (status == IMPACT and end <= -1):
                return BUFFER_FULL, end, 1.0
        if converged:
            left += negligible if len(gravity.fields) else 0.0
            segment.steady_error, segment.energy_error = amplitudes + left, energy + 10 * left
            segment.perturbation = size
            return status, end, factor if evaluation < 10 else min(factor, 0.9)

        roughly = evaluation == 0 and coupling > 0 and angle > _SHORT_ANGLE
        step_forces.run_formulas(step, forces, work, scratch)
        if len(gravity.fields) > 1 and not field_holds:
            steepness = varying_fields.evaluate(
                step, forces, negligible, roughly, before, steepness, work, scratch
            )
        if len(gravity.fields):
            if not field_holds:
                step_forces.evaluate_field(step, forces, negligible, roughly, work, scratch)
            step_forces.add_field(step, scratch)
        moved, size = change = collocation.improve(step, gravity.oblateness, scratch)
        if not moved < math.inf:
            return NOT_FINITE, 1.0, 0.25

        goal, lasting = max(effort.tolerance, 1e-15 * size), max(effort.lasting, 1e-15 * size)
        # What the frozen forces will still change, and then what J₂ will.
        left = moved * min(1.0, 2 * moved / before) if evaluation else moved
        enough = (left if evaluation else 10 * moved * moved) / 2
        enough = max(enough, lasting * _ITERATION_SHARE / 8)
        lagging, coupling = _follow_oblateness(
            step, gravity.oblateness, change, coupling, enough, scratch
        )
        left += lagging
        converged = not roughly and (left < goal * _ITERATION_SHARE or moved < 2e-15 * size)
        converged |= moved < effort.enough
        if size > 0.5 or (evaluation > 2 and moved > 0.7 * before and not converged):
            break
        before = moved
        # The field's gradient is at most its degree times its size, which ``moved`` includes.
        if coupling and not evaluation and not roughly:
            field_holds = gravity.fields[0].degree * moved * moved * angle < negligible
        if converged or evaluation or coupling:
            amplitudes, energy = collocation.tails(step, scratch)
            energy = max(energy, aliased)
            tail = max(amplitudes, energy)
            factor = min(_MOST_GROWTH, _SAFETY * (goal / tail) ** (1 / _ORDER_OF_TAIL))
            if tail > goal + (_SINGLE_NOISE * moved if roughly else 0.0):
                return STALLED, 1.0, min(0.85, max(0.25, factor))
    return STALLED, 1.0, 0.5


@inlined
def _move_to(step: Step, end: float, integrator: Any, scratch: np.ndarray) -> None:
    """Move the integrator's state to x = end."""
    y, tau, nodes = step.y, step.half * (end + 1), step.nodes
    transforms.quadrature(step.basis, nodes, end, scratch, SERIES)
    middle = scratch[RADIUS + nodes // 2]
    rest = step.half * collocation.weighted(nodes, scratch, runtime_int(RADIUS), middle)
    time = dd.add((integrator.time, integrator.time_low), dd.exact_product(middle, tau))
    integrator.time, integrator.time_low = dd.add(time, (rest, 0.0))
    delta = collocation.weighted(nodes, scratch, runtime_int(RATES + 8 * ROW), 0.0)
    energy = dd.exact_sum(integrator.energy, step.energy_low + delta)
    integrator.energy, integrator.energy_low = energy
    cosines, sines = stumpff(step.omega_squared, splat(tau))
    cosine, sine = largest(cosines), largest(sines)
    for i in range(4):
        alpha = y[i] + collocation.weighted(nodes, scratch, RATES + i * ROW, 0.0)
        beta = y[4 + i] + collocation.weighted(nodes, scratch, RATES + (4 + i) * ROW, 0.0)
        y[i] = alpha * cosine + beta * sine
        y[4 + i] = beta * cosine - step.omega_squared * sine * alpha


@inlined
def _take_step(
    forces: Forces, bases: np.ndarray, field: np.ndarray, remaining: float, effort: Effort,
    integrator: Any, y: np.ndarray, work: np.ndarray, scratch: np.ndarray,
    segment: Any,
) -> tuple[int, Step, float, bool]:  # fmt: skip
    """Attempt until a step holds: its status, the step, the x of its end, and whether it is tiny.

    ``integrator.step`` is the length that the most nodes could cover.
    """
    r = y[0] ** 2 + y[1] ** 2 + y[2] ** 2 + y[3] ** 2
    speed = math.sqrt(y[4] ** 2 + y[5] ** 2 + y[6] ** 2 + y[7] ** 2)
    mu, energy, most_nodes = field[0], integrator.energy, effort.most_nodes
    frequency = math.sqrt(max(abs(energy), mu / (2 * r)) / 2)
    scales = (math.sqrt(r), math.sqrt(r) * frequency, max(abs(energy), 0.02 * mu / r))
    longest = _longest_step(mu, energy, r, speed)
    limits = (field[1], remaining, _SHORTEST_TO_KINK * longest)
    reach = integrator.step if integrator.step > 0 else longest / 2
    length, attempts, cut_short = min(reach, longest), 0, False
    while True:
        nodes, half = _nodes_for(length / reach, effort), math.copysign(length / 2, remaining)
        basis = bases[transforms.basis_start(nodes) :]
        step = Step(
            y, integrator.time, energy / 2, integrator.energy_low, half, scales, nodes, basis
        )
        status, end, factor = _attempt(step, forces, limits, effort, work, scratch, segment)
        # What this attempt says of the length that the most nodes could cover.
        seen = length * factor * (most_nodes - _NODES_FOR_KEPLER) / (nodes - _NODES_FOR_KEPLER)
        if status in (STALLED, NOT_FINITE):
            reach, length = seen, min(length, seen)
        elif status == BUFFER_FULL and end < 1 - end_margin(step):
            length, status, cut_short = length * max((end + 1) / 2, 1e-15), STALLED, True
        else:
            clearly = _CLEARLY_SHORT ** (3 if cut_short else 1)  # nodes to spare promise too much
            if seen < clearly * reach or nodes == WIDTH < most_nodes:
                seen = min(seen, _CREEP * reach)
            integrator.step = max(reach, seen) if cut_short else seen
            if cut_short and status == BUFFER_FULL and end == 1:
                # The kink was not there. As long a try would meet the same false root again.
                integrator.step = min(integrator.step, _MOST_GROWTH * length)
            break
        attempts += 1
        if attempts == _MAX_ATTEMPTS:
            break
    return status, step, end, length < 1e-6 * longest


@kernel
def advance(
    forces: Forces,
    parameters: np.ndarray,
    bases: np.ndarray,
    field: np.ndarray,
    stops: np.ndarray,
    effort: Effort,
    integrators: Any,
    y: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
    segments: Any,
    numbers: np.ndarray,
) -> tuple[int, int, int]:
    """Step to each of ``stops`` exactly: a status, and how many segments and numbers it wrote."""
    integrator, count, used, tiny_steps, stop = integrators[0], 0, 0, 0, 0
    for i in range(4, 8):
        y[i] *= integrator.velocity_unit
    integrator.velocity_unit = 1.0
    step_forces.set_parameters(forces.tape, parameters, effort.most_nodes, work)
    while count < len(segments) and used + ARC_ROWS * effort.most_nodes <= len(numbers):
        target, segment = stops[stop], segments[count]
        remaining = (target - integrator.time) - integrator.time_low
        status, step, end, tiny = _take_step(
            forces, bases, field, remaining, effort, integrator, y, work, scratch,
            segment,
        )  # fmt: skip
        tiny_steps = tiny_steps + 1 if tiny else 0
        if status in (STALLED, NOT_FINITE) or tiny_steps > _MAX_TINY_STEPS:
            return NOT_FINITE if status == NOT_FINITE else STALLED, count, used
        arcs.write(step, scratch, numbers[used:])
        arcs.describe(step, integrator, used, segment)
        _move_to(step, end, integrator, scratch)
        if integrator.energy > 0:
            restore_energy(field, integrator.energy, y)
        if status != IMPACT and (status == ARRIVED or (target - integrator.time) * remaining <= 0):
            integrator.time, integrator.time_low, stop = target, 0.0, stop + 1
            if stop == len(stops):
                arcs.pin_end(step, end, y, numbers[used:], scratch)
        segment.end = integrator.time
        count, used = count + 1, used + ARC_ROWS * step.nodes
        if status == IMPACT or stop == len(stops):
            return IMPACT if status == IMPACT else ARRIVED, count, used
    return BUFFER_FULL, count, used
