"""The forces at the nodes of a step: the traced formulas, and the fields in spherical harmonics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from orbitf._ks import mapping
from orbitf._ks.equations import ZonalField, zonal_gradient
from orbitf._propagation.lookup import look_up
from orbitf._propagation.steps import harmonics
from orbitf._propagation.steps.collocation import (
    ELAPSED,
    FROZEN_FORCE,
    FROZEN_GRADIENT,
    POLE,
    RADIUS,
    ROW,
    U_PRIME,
    VARYING_FORCE,
    Step,
    U,
    four_rows,
    three_rows,
)
from orbitf._series.kernel import run_values
from orbitf._series.tape import Tape, trace
from orbitf._simd.compilation import inlined, routine, runtime_int
from orbitf._simd.lanes import WIDTH, Lanes, fma, largest, load, splat, sqrt, store, total

# Of t, the position, the velocity, the columns of the inputs and the parameters.
Formula = Callable[[Any, Sequence[Any], Sequence[Any], Sequence[Any], Sequence[Any]], Sequence[Any]]

# The tape's inputs: u, r, v, t, the columns and then the parameters. Its outputs are ∇R and P.
_U, _POSITION, _VELOCITY, _TIME, COLUMNS = 0, 4, 7, 10, 11
ROUGH = 1e-8  # the precision of inputs for a first evaluation, which is made again
AXES_COLUMNS = 6  # with harmonics, the first columns are the body's x and z axes

_to_space = inlined(mapping.to_space)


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
def guess_pole(step: Step, tables: Any, work: np.ndarray, scratch: np.ndarray) -> None:
    """The pole at the step's start, for every node."""
    columns, to = runtime_int(AXES_COLUMNS), runtime_int(COLUMNS * WIDTH)
    look_up(tables.tables[0], tables.numbers, columns, splat(step.time), 0.0, work, to, ROUGH)
    for at in range(0, step.nodes, WIDTH):
        for i in range(3):
            store(scratch, POLE + i * ROW + at, load(work, to + (3 + i) * WIDTH))


@routine
def _run_tape(
    tape: Any, tables: Any, precision: float, misfit: float, work: np.ndarray, base: int
) -> None:
    """At the states in the work array, with each input off by ``misfit`` times its error."""
    time, to = load(work, base + _TIME * WIDTH), base + COLUMNS * WIDTH
    for index in range(len(tables.tables)):
        table = tables.tables[index]
        look_up(table, tables.numbers, table.columns, time, misfit, work, to, precision)
    run_values(tape, work, base, runtime_int(0))


@routine
def run_formulas(
    step: Step, tape: Any, tables: Any, precision: float, work: np.ndarray, scratch: np.ndarray
) -> None:
    """Freeze what the tape gives, with the inputs read to a relative ``precision``."""
    for at in range(0, step.nodes, WIDTH):
        base, time = at // WIDTH * tape.row, load(scratch, ELAPSED + at) + step.time
        u, scale = four_rows(scratch, U + at), 2.0 / load(scratch, RADIUS + at)
        r, v = _to_space(u, u), _to_space(u, four_rows(scratch, U_PRIME + at))
        for i, value in enumerate((*u, *r, v[0] * scale, v[1] * scale, v[2] * scale, time)):
            store(work, base + i * WIDTH, value)
        _run_tape(tape, tables, precision, 0.0, work, base)
        for i in range(7):
            store(scratch, FROZEN_GRADIENT + i * ROW + at, load(work, base + tape.outputs[i]))


@inlined
def add_vector(scratch: np.ndarray, at: int, vector: Any, factor: Lanes) -> None:
    for i in range(3):
        store(scratch, at + i * ROW, fma(vector[i], factor, load(scratch, at + i * ROW)))


@inlined
def add_harmonics(
    step: Step, row: int, gravity: Any, negligible: float, roughly: bool, work: np.ndarray,
    scratch: np.ndarray,
) -> None:  # fmt: skip
    """Add the static field, in single precision if ``roughly``, and the varying ones as they were.

    Degrees whose acceleration is below ``negligible`` of the central one are left out.
    """
    field, radius = gravity.fields[0], gravity.radius
    for at in range(0, step.nodes, WIDTH):
        base = at // WIDTH * row
        axes, closeness = _axes(work, base), radius / -largest(load(scratch, RADIUS + at) * -1.0)
        r = body_position(work, base)
        top = harmonics.needed_degree(field, gravity.numbers, closeness, negligible)
        if roughly and len(gravity.singles):
            pull = harmonics.acceleration(field, gravity.singles, field.rows, top, radius, r)
        else:
            pull = harmonics.acceleration(field, gravity.numbers, field.rows, top, radius, r)
        x, y, z = three_rows(scratch, VARYING_FORCE + at)
        pull = harmonics.from_body(axes, (pull[0] + x, pull[1] + y, pull[2] + z))
        add_vector(scratch, FROZEN_FORCE + at, pull, splat(1.0))
        for i in range(3):
            store(scratch, POLE + i * ROW + at, axes[3 + i])


@inlined
def _traced_force(tape: Any, work: np.ndarray, base: int) -> tuple[Lanes, Lanes, Lanes]:
    x, y, z = tape.outputs[4], tape.outputs[5], tape.outputs[6]  # after the four of ∇R
    return load(work, base + x), load(work, base + y), load(work, base + z)


@inlined
def misfit_of_tables(
    step: Step, tape: Any, tables: Any, precision: float, work: np.ndarray, scratch: np.ndarray
) -> float:
    """The change of energy over the step, relative, that the tables' errors could make.

    The work array must hold what `run_formulas` left at this ``precision``. It is overwritten.
    """
    power = splat(0.0)
    for at in range(0, step.nodes, WIDTH):
        base = at // WIDTH * tape.row
        force = _traced_force(tape, work, base)
        _run_tape(tape, tables, precision, 1.0, work, base)
        changed, velocity = _traced_force(tape, work, base), _three_slots(work, base, _VELOCITY)
        gap = speed = splat(0.0)
        for i in range(3):
            change = changed[i] - force[i]
            gap, speed = fma(change, change, gap), fma(velocity[i], velocity[i], speed)
        x = load(step.basis, at)  # Gauss-Chebyshev weights are π √(1 − x²) / nodes
        power = fma(sqrt(gap * speed * (1.0 - x * x)), load(scratch, RADIUS + at), power)
    return total(power) * np.pi / step.nodes * abs(step.half) / step.scales[2]
