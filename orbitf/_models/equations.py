"""From a body and a list of forces to the equations that the integrators solve."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import accumulate, islice
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._ks.equations import ZonalField
from orbitf._models.environment import Environment
from orbitf._models.force import (
    Force,
    ForceArguments,
    FunctionForce,
    PathInput,
    checked_acceleration,
    parameters_of,
)
from orbitf._propagation.dynamics import Dynamics, Equations, InputSources
from orbitf._series.expression import Components
from orbitf._time.input_tables import Input, tabulate


def dynamics_of(
    field: ZonalField,
    forces: Sequence[Force],
    environment: Environment,
    axes: np.ndarray | None = None,
) -> Dynamics:
    """``axes`` takes GCRF to the axes of the field, if they differ."""
    if not forces:
        return _zonal_dynamics(field)
    values = all_parameters(forces)
    structure = _Structure(tuple(forces), axes)
    make = _equations if structure.is_reusable() else _equations.__wrapped__
    return Dynamics(make(field, structure, environment), np.array([*values.values()], float))


def all_parameters(forces: Sequence[Force]) -> dict[str, float]:
    values: dict[str, float] = {}
    for force in forces:
        own = parameters_of(force)
        if shared := own.keys() & values.keys():
            raise InputError(
                f"Two forces have the parameter {min(shared)!r}. Give that force once, or rename "
                "the parameter."
            )
        values |= own
    return values


@lru_cache(maxsize=32)
def _zonal_dynamics(field: ZonalField) -> Dynamics:
    return Dynamics(Equations(field))


class _Structure:
    """Forces, compared by everything but the values of their parameters."""

    def __init__(self, forces: tuple[Force, ...], axes: np.ndarray | None) -> None:
        self.forces, self.axes = forces, axes
        self.key = (*map(_settings, forces), None if axes is None else axes.tobytes())

    def is_reusable(self) -> bool:
        """A user's function, or an attribute that is no field, may have changed since the trace."""
        for force in self.forces:
            if isinstance(force, FunctionForce) or "__dataclass_fields__" not in vars(type(force)):
                return False
        try:
            hash(self.key)
        except TypeError:
            return False
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Structure) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


def _settings(force: Force) -> Hashable:
    settings: list[Any] = [type(force)]
    for field in dataclasses.fields(force):
        value = getattr(force, field.name)
        if field.name in force.parameters:
            value = len(value) if isinstance(value, tuple) else None
        settings.append(value)
    return tuple(settings)


@lru_cache(maxsize=32)
def _equations(field: ZonalField, structure: _Structure, environment: Environment) -> Equations:
    forces, axes = structure.forces, structure.axes
    harmonics = [part for force in forces for part in force.harmonics()]
    inputs: dict[str, Input | PathInput] = (
        {"earth_axes": environment.earth_axes} if harmonics else {}
    )
    for force in forces:
        for name, item in force.inputs(environment).items():
            if not isinstance(item, Input | PathInput):
                raise InputError(f"The input {name!r} must be an orbitf.Input, not {item!r:.60}.")
            if inputs.setdefault(name, item).columns != item.columns:
                raise InputError(f"Two forces have different inputs named {name!r}. Rename one.")
    sources = _sources(inputs, environment)
    if axes is not None and (harmonics or sources.of_path):
        raise InputError(
            "These forces need the Earth's own axes. Give them to EarthModel, not to a zonal model "
            "with another pole."
        )
    formula = partial(_total_acceleration, forces, sources, axes)
    return Equations(field, formula, sources, list(all_parameters(forces)), harmonics)


def _sources(inputs: dict[str, Input | PathInput], environment: Environment) -> InputSources:
    """The inputs of time come first, as they share one table."""
    of_time = {name: item for name, item in inputs.items() if isinstance(item, Input)}
    of_path = {name: item for name, item in inputs.items() if isinstance(item, PathInput)}
    if len(of_path) > 1:
        raise InputError(f"A model takes one density, but has {' and '.join(of_path)}. Give one.")
    ordered = {**of_time, **of_path}
    ends = accumulate(inputs[name].columns for name in ordered)
    columns = {n: range(end - inputs[n].columns, end) for n, end in zip(ordered, ends, strict=True)}
    return InputSources(
        columns,
        partial(tabulate, list(of_time.values()), edges=environment.edges) if of_time else None,
        next(((columns[name].start, item.table) for name, item in of_path.items()), None),
    )


def _total_acceleration(
    forces: Sequence[Force],
    sources: InputSources,
    axes: np.ndarray | None,
    t: Any,
    r: Sequence[Any],
    v: Sequence[Any],
    columns: Sequence[Any],
    parameters: Sequence[Any],
) -> list[Any]:
    vectors = [Components.of(x) if axes is None else axes.T @ Components.of(x) for x in (r, v)]
    inputs = {name: Components.of(columns[c.start : c.stop]) for name, c in sources.columns.items()}
    values, total = iter(parameters), [0.0, 0.0, 0.0]
    for force in forces:
        own = {name: _next_value(values, getattr(force, name)) for name in force.parameters}
        at = ForceArguments(t, vectors[0].copy(), vectors[1].copy(), inputs, own)
        total = [a + b for a, b in zip(total, checked_acceleration(force, at), strict=True)]
    return total if axes is None else list(axes @ Components.of(total))


def _next_value(values: Iterator[Any], like: Any) -> Any:
    return tuple(islice(values, len(like))) if isinstance(like, tuple) else next(values)
