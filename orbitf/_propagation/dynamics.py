"""The forces on an orbit, without units, as the integrators need them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._formulas.geopotential import Harmonics
from orbitf._ks.equations import ZonalField
from orbitf._propagation.inputs import InputTable, TableRequest

if TYPE_CHECKING:
    from orbitf._propagation.steps.driver import Stepping
    from orbitf._propagation.steps.forces import Formula
    from orbitf._propagation.steps.harmonics import PackedFields
    from orbitf._series.bounds import SteepParts
    from orbitf._series.schedule import ValueTape
    from orbitf._series.tape import Tape

Tables = list[tuple[int, InputTable]]  # each with the first column that it fills


class InputSources(NamedTuple):
    """Where the tabulated inputs come from."""

    columns: Mapping[str, range]  # of each input, by its name
    # The tables of those that depend on time alone, from an epoch in TT and two times after it.
    of_time: Callable[[tuple[float, float], float, float], Tables] | None = None
    of_path: tuple[int, Callable[[TableRequest], InputTable]] | None = None


NO_INPUTS = InputSources({})
TRIAL_DEGREE = 8


class Equations:
    """All that does not depend on the parameters' values, so that it is traced only once.

    ``field.radius`` is also the surface, or 0 for none. ``formula`` gives the acceleration in the
    field's axes apart from ``field`` and ``harmonics``, on any kind of number. ``foreign`` is
    the part of it that users wrote.
    """

    def __init__(
        self,
        field: ZonalField,
        formula: Formula | None = None,
        inputs: InputSources = NO_INPUTS,
        parameter_names: Sequence[str] = (),
        harmonics: Sequence[Harmonics] = (),
        foreign: Formula | None = None,
    ) -> None:
        self.foreign = foreign
        self.field, self.formula, self.inputs = field, formula, inputs
        self.parameter_names, self.harmonics = tuple(parameter_names), tuple(harmonics)
        self.constants = np.array([field.mu, field.radius, *field.j])
        self.column_count = sum(map(len, inputs.columns.values()))

    @cached_property
    def tape(self) -> Tape:
        from orbitf._propagation.steps.forces import trace_forces

        return trace_forces(self.field, self.formula, self.column_count, len(self.parameter_names))

    @cached_property
    def value_tape(self) -> ValueTape:
        from orbitf._series.schedule import for_values

        return for_values(self.tape)

    @cached_property
    def steep_parts(self) -> SteepParts | None:
        if (formula := self.foreign) is None:
            return None
        from orbitf._series.bounds import SteepParts

        def of_state(t: Any, state: Any, columns: Any, parameters: Any) -> Any:
            return formula(t, state[:3], state[3:], columns, parameters)

        return SteepParts(of_state, self.column_count, len(self.parameter_names)) or None

    @cached_property
    def gravity(self) -> PackedFields:
        from orbitf._propagation.steps.harmonics import pack

        return pack(self.harmonics, {name: c.start for name, c in self.inputs.columns.items()})

    @cached_property
    def stepping(self) -> Stepping:
        return self._stepping(self.value_tape, self.gravity, is_trial=False)

    @cached_property
    def trial_stepping(self) -> Stepping:
        """Without high degrees, tides or ends at shadows, which hardly move a trial path."""
        from orbitf._propagation.steps.harmonics import pack

        low, tape = np.s_[: TRIAL_DEGREE + 1, : TRIAL_DEGREE + 1], self.value_tape
        parts = [p._replace(c=p.c[low], s=p.s[low]) for p in self.harmonics if p.weights is None]
        if self.foreign is None:  # a user's switch may hide a strong pulse
            tape = tape._replace(switches=tape.switches[:0])
        return self._stepping(tape, pack(parts, {}), is_trial=True)

    @property
    def trials_are_whole(self) -> bool:
        """Whether `trial_stepping` omits nothing of the field."""
        return all(p.weights is None and len(p.c) <= TRIAL_DEGREE + 1 for p in self.harmonics)

    def _stepping(self, tape: ValueTape, gravity: PackedFields, is_trial: bool) -> Stepping:
        from orbitf._propagation.steps.driver import Stepping
        from orbitf._propagation.steps.effort import Problem

        degree = int(gravity.fields["degree"].max(initial=1)) - 1
        problem = Problem(degree, self.foreign is None, self.inputs.of_path is not None, is_trial)
        return Stepping(tape, gravity, self.constants, self.column_count, problem)


class Dynamics(NamedTuple):
    """Equations, and the values of their parameters."""

    equations: Equations
    parameters: np.ndarray = np.empty(0)

    @property
    def field(self) -> ZonalField:
        return self.equations.field

    @property
    def constants(self) -> np.ndarray:
        """μ, the radius, J₂, J₃, …"""
        return self.equations.constants

    @property
    def is_zonal(self) -> bool:
        """Whether windows can serve."""
        return self.equations.formula is None
