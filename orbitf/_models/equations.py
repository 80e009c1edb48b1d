"""From a body and a list of forces to the equations that the integrators solve."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np

from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL
from orbitf._errors import InputError
from orbitf._ks.equations import ZonalField
from orbitf._models.clock import TdbClock
from orbitf._models.environment import Environment
from orbitf._models.force import (
    Force,
    ForceArguments,
    FunctionForce,
    Parameter,
    PathInput,
    parameters_of,
)
from orbitf._propagation.dynamics import Dynamics, Equations, InputSources
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._segments.closed_form import ClosedForm, turned
from orbitf._series.expression import Components
from orbitf._time.input_tables import Input, tabulate
from orbitf._time.timescales import TT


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


def all_parameters(forces: Sequence[Force]) -> dict[Parameter, float]:
    values: dict[Parameter, float] = {}
    for force in forces:
        own = parameters_of(force)
        if shared := own.keys() & values.keys():
            raise InputError(
                f"Two forces have the parameter {min(shared)!r}. Give that force once, or rename "
                "the parameter."
            )
        values |= own
    return values


def check_forces(forces: Sequence[Force], environment: Environment) -> None:
    all_parameters(forces)
    effects = [effect for force in forces for effect in force._effects()]
    for effect in effects:
        if effects.count(effect) > 1:
            raise InputError(
                f"The model would have {effect} twice. Give it once: in forces=, or by the setting "
                "that switches it on, such as moon=, third_bodies= or relativity=."
            )
    if any(effect == f"the gravity of {environment.center.title}" for effect in effects):
        raise InputError(
            f"{environment.center.name} is the model's centre, so it is no third body."
        )
    for force in () if environment.center.is_earth else forces:
        if subject := force._needs_earth():
            raise InputError(
                f"{subject} is modelled only about the Earth, and this model is about "
                f"{environment.center.title}. Leave it out."
            )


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
            is_plain = "__dataclass_fields__" in vars(type(force)) or force._is_built_in()
            if isinstance(force, FunctionForce) or not is_plain:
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
    settings: list[Any] = [type(force), *(getattr(p, "per_mass", 0) for p in force.parameters)]
    for field in dataclasses.fields(force):
        value = getattr(force, field.name)
        if field.name in force.parameters:
            value = len(value) if isinstance(value, tuple) else None
        settings.append(value)
    return tuple(settings)


@lru_cache(maxsize=32)
def _equations(field: ZonalField, structure: _Structure, environment: Environment) -> Equations:
    forces, axes = structure.forces, structure.axes
    check_forces(forces, environment)  # those of a loaded model have not been
    harmonics = [(part, i) for i, force in enumerate(forces) for part in force.harmonics()]
    if environment.tdb:
        clock = TdbClock([part for part, _ in harmonics if part.weights is None])
        harmonics += [(part, len(forces)) for part in clock.harmonics()]
        forces += (clock,)
    own = [dict(force.inputs(environment)) for force in forces]
    if axes is not None and harmonics:
        raise InputError(
            "These forces need the Earth's own axes. Give them to EarthModel, not to a zonal model "
            "with another pole."
        )
    shared = [{"axes": environment.axes}] if harmonics else []  # the kernel wants them first
    foreign = [f for f in forces if isinstance(f, FunctionForce) or not f._is_built_in()]
    is_fixed = environment.tdb and environment.kernel == PACKAGED_KERNEL and not foreign
    keys, sources = _sources(shared + own, environment, axes, _kept if is_fixed else tabulate)
    columns = [{name: sources.columns[keys[id(item)]] for name, item in o.items()} for o in own]
    formula = partial(_total_acceleration, forces, columns, environment, axes)
    return Equations(
        field,
        formula,
        sources,
        list(all_parameters(forces)),
        [p._replace(weights=p.weights and keys[id(own[i][p.weights])]) for p, i in harmonics],
        partial(formula, only=foreign) if foreign else None,
    )


def _sources(
    inputs: list[Any], environment: Environment, axes: np.ndarray | None, tabulate: Any
) -> tuple[dict[int, str], InputSources]:
    """A name for each distinct input, by its id. Those of time come first, and share one table."""
    keys: dict[int, str] = {}
    of_time: dict[str, Input] = {}
    of_path: dict[str, PathInput] = {}
    for name, item in (pair for own in inputs for pair in own.items()):
        if not isinstance(item, Input | PathInput):
            raise InputError(f"The input {name!r} must be an orbitf.Input, not {item!r:.60}.")
        key = keys.setdefault(id(item), f"{name} {len(keys)}" if name in keys.values() else name)
        (of_time if isinstance(item, Input) else of_path)[key] = item  # type: ignore[assignment]
    if len(of_path) > 1:
        raise InputError(f"A model takes one density, but has {' and '.join(of_path)}. Give one.")
    sizes = {name: item.columns for name, item in (of_time | of_path).items()}
    ends = zip(sizes, accumulate(sizes.values()), strict=True)
    columns = {name: range(end - sizes[name], end) for name, end in ends}
    paths = (
        (columns[name].start, item.table if axes is None else partial(_along_gcrf, item, axes))
        for name, item in of_path.items()
    )
    tables = partial(tabulate, list(of_time.values()), edges=environment.edges)
    return keys, InputSources(columns, tables if of_time else None, next(paths, None))


def _kept(inputs: list[Input], tt: TT, start: float, stop: float, edges: Sequence[float]) -> Any:
    """Far from a body the tables cost more than the steps, and a fit or a target repeats them."""
    return list(_last_tables(tuple(inputs), (float(tt[0]), float(tt[1])), start, stop, edges))


_last_tables = lru_cache(maxsize=4)(tabulate)


class _InGcrf(NamedTuple):
    """A trial path, which the integrator makes in the axes of the field."""

    form: ClosedForm
    axes: np.ndarray

    def __getattr__(self, name: str) -> Any:
        return getattr(self.form, name)

    def states(self, *arguments: Any) -> np.ndarray:
        return turned(self.form.states(*arguments), self.axes.T)

    def sparse_states(self, *arguments: Any) -> np.ndarray:
        return turned(self.form.sparse_states(*arguments), self.axes.T)


def _along_gcrf(item: PathInput, axes: np.ndarray, request: TableRequest) -> InputTable:
    in_gcrf: Any = partial(_InGcrf, axes=axes)
    table = item.table(request._replace(trial=lambda *given: in_gcrf(request.trial(*given))))
    finer = table.for_partials
    return table._replace(for_partials=finer and (lambda form: finer(in_gcrf(form))))


def _total_acceleration(
    forces: Sequence[Force],
    places: Sequence[Mapping[str, range]],
    environment: Environment,
    axes: np.ndarray | None,
    t: Any,
    r: Sequence[Any],
    v: Sequence[Any],
    columns: Sequence[Any],
    parameters: Sequence[Any],
    only: Sequence[Force] = (),
) -> list[Any]:
    vectors = [Components.of(x) if axes is None else axes.T @ Components.of(x) for x in (r, v)]
    values, total = iter(parameters), [0.0, 0.0, 0.0]
    for force, own in zip(forces, places, strict=True):
        inputs = {name: Components.of(columns[c.start : c.stop]) for name, c in own.items()}
        numbers = {name: _next_value(values, getattr(force, name)) for name in force.parameters}
        at = ForceArguments(t, vectors[0].copy(), vectors[1].copy(), inputs, numbers, environment)
        if not only or any(force is chosen for chosen in only):
            total = force._added_to(total, at)
    return total if axes is None else list(axes @ Components.of(total))


def _next_value(values: Iterator[Any], like: Any) -> Any:
    return tuple(islice(values, len(like))) if isinstance(like, tuple) else next(values)
