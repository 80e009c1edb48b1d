"""The partials by many intervals of drag, at the cost of those by one.

A parameter for each interval makes every evaluation of the forces longer, so the cost of a fit
would grow with the square of its arc. For the trials, the values are an input of the force
instead, and its one parameter adds to all of them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from orbitf._models.environment import Environment
from orbitf._models.force import ForceArguments, Input, PathInput
from orbitf._models.forces.drag import AirDrag, drag_of
from orbitf._models.model import Model
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._time.timescales import seconds_between


@dataclass(frozen=True, init=False, repr=False)
class _SteppedDrag(AirDrag):
    _steps: tuple[float, ...] = ()

    def _with(self, **fields: Any) -> Self:
        made = object.__new__(type(self))
        vars(made).update(vars(self), **fields)
        return made

    def inputs(self, environment: Environment) -> Mapping[str, Input | PathInput]:
        inputs = dict(super().inputs(environment))
        count: Any = inputs.pop("drag_interval")
        steps = np.array(self._steps)
        return inputs | {
            "steps": replace(count, values=lambda tt: steps[count.values(tt).astype(int)])
        }

    def acceleration(self, at: ForceArguments) -> list[Any]:
        ballistic = at.inputs["steps"][0] + at.parameters["drag"]
        return super().acceleration(at._replace(parameters={"drag": ballistic}))


def with_steps(model: Model) -> Model:
    """The same forces, with one parameter "drag" that is zero."""
    old, new = drag_of(model), object.__new__(_SteppedDrag)
    assert old is not None
    vars(new).update(vars(old), drag=0.0, _steps=old.drag)
    own = [new if force is old else force for force in model._own_forces]
    return model._with_force_lists(own, [new if f is old else f for f in model._forces])


def interval_partials(
    ephemeris: Ephemeris, seconds: np.ndarray, names: tuple[str, ...]
) -> np.ndarray:
    """(n, 6, 6 + k) by the state and by ``names``, from an ephemeris of a model `with_steps`.

    The drag up to any time acts from then on like some change of the first state.
    """
    force, (first, last) = drag_of(ephemeris.model), ephemeris.span_s
    assert force is not None
    edges = seconds_between(ephemeris.jd_tt, tuple(np.transpose(force._dates)))[0]
    places = [6 + names.index(f"drag[{index}]") for index in range(len(edges) + 1)]
    columns = [
        *range(6),
        *(6 + ephemeris.partial_names.index("drag" if n[:5] == "drag[" else n) for n in names),
    ]
    whole = columns[places[0]]
    at_ends = ephemeris.partials_km(np.concatenate([[first], edges.clip(first, last), [last]]))
    changes = np.linalg.solve(at_ends[..., :6], at_ends[..., whole, None])[..., 0]
    given, own = ephemeris.partials_km(seconds), np.searchsorted(edges, seconds)
    result, start = np.empty((len(seconds), 6, len(columns))), int(np.searchsorted(edges, 0.0))
    for index in np.unique(own):
        step = 1 if index >= start else -1
        passed = np.arange(start, index + step, step)  # the intervals from the epoch to these rows
        before = np.vstack([np.zeros(6), changes[passed[:-1] + (step > 0)]])
        mix = np.eye(given.shape[2])[:, columns]
        mix[:, places] = 0.0
        mix[:6, np.take(places, passed)] = np.diff(before, axis=0, append=0.0).T
        mix[whole, places[index]] = 1.0
        result[own == index] = given[own == index] @ mix
    return result
