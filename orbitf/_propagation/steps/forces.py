"""The forces at the nodes of a step: the traced formulas, and the fields in spherical harmonics."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitf._ks import mapping
from orbitf._ks.equations import ZonalField, zonal_gradient
from orbitf._propagation.lookup import PackedTables, add_errors, look_up
from orbitf._propagation.steps import harmonics
from orbitf._propagation.steps.collocation import (
    ELAPSED,
    FIELD_FORCE,
    FROZEN_FORCE,
    FROZEN_GRADIENT,
    POLE,
    RADIUS,
    U_PRIME,
    VALUES,
    VARYING_FORCE,
    Step,
    U,
    four_rows,
    three_rows,
)
from orbitf._propagation.steps.transforms import ROW
from orbitf._series.kernel import run_values
from orbitf._series.schedule import ValueTape
from orbitf._series.tape import Tape, trace
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, Lanes, fma, largest, load, peek, splat, sqrt, store, total

# Of t, the position, the velocity, the columns of the inputs and the parameters.
Formula = Callable[[Any, Sequence[Any], Sequence[Any], Sequence[Any], Sequence[Any]], Sequence[Any]]

# The tape's inputs: u, r, v, t, the columns and then the parameters. Its outputs are ∇R and P.
_U, _POSITION, _VELOCITY, _TIME, COLUMNS = 0, 4, 7, 10, 11
AXES_COLUMNS = 6  # with harmonics, the first columns are the body's x and z axes
# Of a wave between two nodes. At 2π the quadrature takes it for a constant; a perigee sharpens it.
_ALIASED_PHASE = 4.0

_to_space = inlined(mapping.to_space)


class Columns(NamedTuple):
    """The numbers of the columns of the input tables: all, and those that each use reads."""

    every: np.ndarray
    of_formulas: np.ndarray  # with the axes, if there is a field
    of_switches: np.ndarray


class Forces(NamedTuple):
    tape: ValueTape
    tables: PackedTables
    gravity: harmonics.PackedFields
    columns: Columns


def columns_read(tape: ValueTape, count: int, has_field: bool) -> Columns:
    every = np.arange(count)
    formulas, switches = (
        np.isin(every + COLUMNS, tape.inputs_read(stop))
        for stop in (None, tape.switch_instructions)
    )
    formulas[:AXES_COLUMNS] |= has_field
    return Columns(every, every[formulas], every[switches])


def trace_forces(field: ZonalField, formula: Formula | None, columns: int, parameters: int) -> Tape:
    def outputs(inputs: list[Any], _: list[Any]) -> list[Any]:
        gradient = zonal_gradient(field, inputs[_U:_POSITION])[0]
        if formula is None:
            return [*gradient, 0, 0, 0]
        r, v, rest = inputs[_POSITION:_VELOCITY], inputs[_VELOCITY:_TIME], inputs[COLUMNS:]
        return [*gradient, *formula(inputs[_TIME], r, v, rest[:columns], rest[columns:])]

    return trace(outputs, COLUMNS + columns + parameters, 0, kinks=True)


@inlined
def set_parameters(tape: Any, parameters: np.ndarray, nodes: int, work: np.ndarray) -> None:
    for base in range(0, nodes // WIDTH * tape.row, tape.row):
        store(work, base + tape.one, 1.0)
        for i in range(len(parameters)):
            store(work, base + tape.one - (len(parameters) - i) * WIDTH, parameters[i])


@inlined
def _three_slots(work: np.ndarray, base: int, first: int) -> tuple[Lanes, Lanes, Lanes]:
    at = base + first * WIDTH
    return load(work, at), load(work, at + WIDTH), load(work, at + 2 * WIDTH)


@inlined
def _axes(work: np.ndarray, base: int) -> tuple[Lanes, ...]:
    return _three_slots(work, base, COLUMNS) + _three_slots(work, base, COLUMNS + 3)


@inlined
def body_position(work: np.ndarray, base: int) -> tuple[Lanes, Lanes, Lanes]:
    return harmonics.to_body(_axes(work, base), _three_slots(work, base, _POSITION))


@inlined
def guess_pole(step: Step, forces: Forces, work: np.ndarray, scratch: np.ndarray) -> None:
    """The pole at the step's start, for every node."""
    pole, to = forces.columns.every[3:AXES_COLUMNS], COLUMNS * WIDTH
    look_up(forces.tables, pole, splat(step.time), work, to)
    for at in range(0, step.nodes, WIDTH):
        for i in range(3):
            store(scratch, POLE + i * ROW + at, load(work, to + (3 + i) * WIDTH))


@routine
def _run_tape(
    step: Step, forces: Forces, wanted: np.ndarray, instructions: int,
    work: np.ndarray, scratch: np.ndarray,
) -> None:  # fmt: skip
    """The inputs of all nodes come first, so that the processor overlaps their chains."""
    tape = forces.tape
    for at in range(0, step.nodes, WIDTH):
        base, time = at // WIDTH * tape.row, load(scratch, ELAPSED + at) + step.time
        u, scale = four_rows(scratch, U + at), 2.0 / load(scratch, RADIUS + at)
        r, v = _to_space(u, u), _to_space(u, four_rows(scratch, U_PRIME + at))
        for i, value in enumerate((*u, *r, v[0] * scale, v[1] * scale, v[2] * scale, time)):
            store(work, base + i * WIDTH, value)
        look_up(forces.tables, wanted, time, work, base + COLUMNS * WIDTH)
    for at in range(0, step.nodes, WIDTH):
        run_values(tape, work, at // WIDTH * tape.row, 0, instructions)


@inlined
def run_switches(step: Step, forces: Forces, work: np.ndarray, scratch: np.ndarray) -> None:
    wanted, count = forces.columns.of_switches, forces.tape.switch_instructions
    _run_tape(step, forces, wanted, count, work, scratch)


@inlined
def run_formulas(step: Step, forces: Forces, work: np.ndarray, scratch: np.ndarray) -> None:
    """Freeze what the tape gives."""
    tape, wanted = forces.tape, forces.columns.of_formulas
    _run_tape(step, forces, wanted, len(tape.instructions), work, scratch)
    for at in range(0, step.nodes, WIDTH):
        for i in range(7):
            value = load(work, at // WIDTH * tape.row + peek(tape.outputs, i))
            store(scratch, FROZEN_GRADIENT + i * ROW + at, value)


@inlined
def look_up_weights(step: Step, forces: Forces, field: Any, work: np.ndarray) -> None:
    """Those of a field that varies, at the times of the last `run_formulas`."""
    wanted, row = forces.columns.every[field.column : field.column + field.terms], forces.tape.row
    for base in range(0, step.nodes // WIDTH * row, row):
        time = load(work, base + _TIME * WIDTH)
        look_up(forces.tables, wanted, time, work, base + COLUMNS * WIDTH)


@inlined
def add_vector(scratch: np.ndarray, at: int, vector: Any, factor: Lanes) -> None:
    for i in range(3):
        store(scratch, at + i * ROW, fma(vector[i], factor, load(scratch, at + i * ROW)))


@inlined
def evaluate_field(
    step: Step, forces: Forces, negligible: float, roughly: bool, work: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """The static field, in single precision if ``roughly``, and the varying ones as they were.

    Degrees whose acceleration is below ``negligible`` of the central one are left out.
    """
    gravity = forces.gravity
    field, radius = gravity.fields[0], gravity.radius
    for at in range(0, step.nodes, WIDTH):
        base = at // WIDTH * forces.tape.row
        axes, closeness = _axes(work, base), radius / -largest(load(scratch, RADIUS + at) * -1.0)
        r = body_position(work, base)
        top = harmonics.needed_degree(field, gravity.numbers, closeness, negligible)
        if roughly and len(gravity.singles):
            pull = harmonics.acceleration(field, gravity.singles, field.rows, top, radius, r)
        else:
            pull = harmonics.acceleration(field, gravity.numbers, field.rows, top, radius, r)
        x, y, z = three_rows(scratch, VARYING_FORCE + at)
        pull = harmonics.from_body(axes, (pull[0] + x, pull[1] + y, pull[2] + z))
        for i in range(3):
            store(scratch, FIELD_FORCE + i * ROW + at, pull[i])
            store(scratch, POLE + i * ROW + at, axes[3 + i])


@routine
def aliased_energy(step: Step, forces: Forces, scratch: np.ndarray) -> float:
    """The work, relative, of the field's degrees whose waves are as short as the nodes' spacing.

    They are noise in the integral over the step, of which its last terms show only a hundredth.
    """
    gravity, squares = forces.gravity, 0.0
    field = gravity.fields[0]
    for at in range(0, step.nodes, WIDTH):
        a, b, c, d = four_rows(scratch, U_PRIME + at)
        speed_squared = (a * a + b * b + c * c + d * d) * 4.0 / load(scratch, RADIUS + at)
        angles = sqrt(speed_squared) * load(step.basis, step.nodes + at) * abs(step.half)
        if not largest(angles) * field.degree > _ALIASED_PHASE:
            continue
        store(scratch, VALUES, angles)
        store(scratch, VALUES + WIDTH, angles * speed_squared)
        for lane in range(WIDTH):
            first = math.ceil(min(field.degree, _ALIASED_PHASE / scratch[VALUES + lane]))
            closeness = gravity.radius / scratch[RADIUS + at + lane]
            work = scratch[VALUES + WIDTH + lane] * closeness**first
            for n in range(first, field.degree):
                squares += (work * peek(gravity.numbers, field.sizes + n)) ** 2
                work *= closeness
    return math.sqrt(squares) / step.scales[2]


@inlined
def add_field(step: Step, scratch: np.ndarray) -> None:
    for at in range(0, step.nodes, WIDTH):
        add_vector(scratch, FROZEN_FORCE + at, three_rows(scratch, FIELD_FORCE + at), splat(1.0))


@inlined
def _traced_force(tape: Any, work: np.ndarray, base: int) -> tuple[Lanes, Lanes, Lanes]:
    x, y, z = tape.outputs[4], tape.outputs[5], tape.outputs[6]  # after the four of ∇R
    return load(work, base + x), load(work, base + y), load(work, base + z)


@inlined
def misfit_of_tables(step: Step, forces: Forces, work: np.ndarray, scratch: np.ndarray) -> float:
    """The change of energy over the step, relative, that the tables' errors could make.

    The work array must hold what `run_formulas` left. It is overwritten.
    """
    tape, wanted, power = forces.tape, forces.columns.of_formulas, splat(0.0)
    for at in range(0, step.nodes, WIDTH):
        base = at // WIDTH * tape.row
        force, time = _traced_force(tape, work, base), load(work, base + _TIME * WIDTH)
        if not add_errors(forces.tables, wanted, time, work, base + COLUMNS * WIDTH):
            continue
        run_values(tape, work, base, 0, len(tape.instructions))
        changed, velocity = _traced_force(tape, work, base), _three_slots(work, base, _VELOCITY)
        gap = speed = splat(0.0)
        for i in range(3):
            change = changed[i] - force[i]
            gap, speed = fma(change, change, gap), fma(velocity[i], velocity[i], speed)
        weights = load(step.basis, step.nodes + at) * load(scratch, RADIUS + at)
        power = fma(sqrt(gap * speed), weights, power)
    return total(power) * abs(step.half) / step.scales[2]
