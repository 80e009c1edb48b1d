"""The derivatives of the acceleration by position, velocity and parameters, at given states.

The formulas are traced once more, on dual numbers. Spherical harmonics are not on that tape.
"""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from orbitf._formulas.geopotential import oblateness
from orbitf._formulas.vectors import dot
from orbitf._ks.equations import ZonalField, zonal_potential
from orbitf._propagation.dynamics import Equations
from orbitf._propagation.lookup import SPARE, PackedTables, look_up
from orbitf._segments.partials import TERMS
from orbitf._series.dual import Dual
from orbitf._series.kernel import run_values
from orbitf._series.schedule import ValueTape, for_values
from orbitf._series.tape import trace
from orbitf._simd.compilation import kernel, runtime_int
from orbitf._simd.lanes import WIDTH, aligned, load, peek, store

_TIME, _COLUMNS = 6, 7  # the tape's inputs: r, v, t, the tabulated columns, the parameters
_TRACED: WeakKeyDictionary[Equations, ForceDerivatives] = WeakKeyDictionary()


def derivatives_of(equations: Equations) -> ForceDerivatives:
    if equations not in _TRACED:
        _TRACED[equations] = ForceDerivatives(equations)
    return _TRACED[equations]


def _zonal_acceleration(field: ZonalField, r: list[Dual]) -> list[Any]:
    """With the central term. The potential's gradient comes from a second level of duals."""
    square = dot(r, r)
    radial, polar = -field.mu * square**-1.5, 0.0
    if field.j:
        distance = np.sqrt(square)
        potential = zonal_potential(field, Dual(distance, {"r": 1}), Dual(r[2], {"z": 1}))
        radial, polar = radial - potential.slope("r") / distance, -potential.slope("z")
    return [radial * r[0], radial * r[1], radial * r[2] + polar]


class ForceDerivatives:
    """One tape, with a list of outputs for each use. The directions are r, v and the parameters.

    ``jacobian`` gives three components for each direction, and then what ``gravity`` needs.
    ``kinks`` gives the acceleration, and then each switch that the state or a parameter can
    move, followed by its derivatives.
    """

    def __init__(self, equations: Equations) -> None:
        self.directions = 6 + len(equations.parameter_names)
        inputs = 1 + self.directions + equations.column_count
        tape = for_values(trace(lambda x, _: self._outputs(equations, x), inputs, 0, kinks=True))
        first = 3 * self.directions
        self.jacobian = tape._replace(outputs=tape.outputs[:first])
        self.acceleration = tape._replace(outputs=tape.outputs[first : first + 3])
        self.kinks = tape._replace(outputs=tape.outputs[first:])
        self.has_kinks = len(self.kinks.outputs) > 3
        self.gravity = None
        if equations.harmonics:
            from orbitf._propagation.partials.gravity_gradient import GravityGradient

            self.gravity = GravityGradient(equations)
            slots = WIDTH * np.array([0, 1, 2, *(_COLUMNS + i for i in self.gravity.columns)])
            outputs = np.append(self.jacobian.outputs, slots).astype(tape.outputs.dtype)
            self.jacobian = tape._replace(outputs=outputs)

    def _outputs(self, equations: Equations, values: list[Any]) -> list[Any]:
        switches: list[Dual] = []
        first_parameter = _COLUMNS + equations.column_count
        varied = [*range(6), *range(first_parameter, len(values))]
        inputs = [
            Dual(value, {i: 1} if i in varied else {}, switches) for i, value in enumerate(values)
        ]
        r, v, columns = inputs[:3], inputs[3:6], inputs[_COLUMNS:first_parameter]
        parts = [_zonal_acceleration(equations.field, r)]
        if equations.formula is not None:
            parameters = inputs[first_parameter:]
            parts.append([*equations.formula(inputs[_TIME], r, v, columns, parameters)])
        if equations.harmonics:  # J₂ is too large for the single precision of the rest
            distance, strength = np.sqrt(dot(r, r)), equations.gravity.oblateness
            parts.append([*oblateness(r, distance, columns[3:6], strength)])
        total: list[Any] = [sum(components) for components in zip(*parts, strict=True)]
        outputs = [component.slope(i) for i in varied for component in total]
        outputs += [component.value for component in total]
        for switch in switches:
            if switch.slopes:
                outputs += [switch.value, *map(switch.slope, varied)]
        return outputs


def evaluate(
    tape: ValueTape,
    tables: PackedTables,
    parameters: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:
    """(groups, outputs, TERMS), from times and states that fill whole groups of TERMS."""
    result = np.empty((len(times) // TERMS, len(tape.outputs), TERMS))
    columns = np.arange(tape.one // WIDTH - len(parameters) - _COLUMNS)
    _run(tape, tables, columns, parameters, times, states, aligned(tape.row + SPARE), result)
    return result


def evaluate_anywhere(
    tape: ValueTape,
    tables: PackedTables,
    parameters: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:
    """(n, outputs), for any number of times."""
    rows = np.minimum(np.arange(len(times) + -len(times) % TERMS), len(times) - 1)
    result = evaluate(tape, tables, parameters, times[rows], states[rows])
    return result.transpose(0, 2, 1).reshape(len(rows), -1)[: len(times)]


@kernel
def _run(
    tape: Any, tables: Any, columns: np.ndarray, parameters: np.ndarray, times: np.ndarray,
    states: np.ndarray, work: np.ndarray, result: np.ndarray,
) -> None:  # fmt: skip
    outputs = len(tape.outputs)
    store(work, tape.one, 1.0)
    for i in range(len(parameters)):
        store(work, tape.one - (len(parameters) - i) * WIDTH, parameters[i])
    for at in range(0, len(times), WIDTH):
        for lane in range(WIDTH):
            for i in range(6):
                work[i * WIDTH + lane] = peek(states, 6 * (at + lane) + i)
        time, to = load(times, at), runtime_int(_COLUMNS * WIDTH)
        store(work, _TIME * WIDTH, time)
        look_up(tables, columns, time, work, to)
        run_values(tape, work, 0, 0, len(tape.instructions))
        first = at // TERMS * outputs * TERMS + at % TERMS
        for i in range(outputs):
            store(result, first + i * TERMS, load(work, peek(tape.outputs, i)))
