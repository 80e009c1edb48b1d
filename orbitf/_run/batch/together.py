"""Integrating the orbits of a batch that need no plan of their own."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from orbitf._errors import OrbitfError
from orbitf._models.model import Model
from orbitf._run.batch.shared_inputs import SharedTables
from orbitf._run.batch.steps import by_steps
from orbitf._run.plan import windowing_of
from orbitf._segments.closed_form import DENSE_ROWS, turned
from orbitf._state.arrays import epochs_of, gcrf_states, kinds_of
from orbitf._state.checks import check_center, tolerance_of
from orbitf._state.state import State
from orbitf._trajectory.motion import Batch


def together(batch: Batch, out: np.ndarray) -> np.ndarray:
    """Returns which orbits it served."""
    orbits, model, times = batch.starts, batch.model, (batch.seconds, batch.low)
    order = np.argsort(times[0][0], kind="stable")
    in_order = bool((order[1:] > order[:-1]).all()) and out.flags.c_contiguous
    seconds, low = (np.ascontiguousarray(x if in_order else x[:, order], float) for x in times)
    if (seconds[:, 1:] < seconds[:, :-1]).any():
        return np.zeros(len(orbits), bool)
    starts, epochs = gcrf_states(orbits, model.subdaily), epochs_of(orbits)
    alike = np.broadcast_to(_need_no_plan(kinds_of(orbits), model), len(orbits))
    states = out if in_order else np.empty(out.shape)
    problem = model, tolerance_of(model, batch.tol), starts, epochs, (seconds, low), states
    if model._force_list:
        done = by_steps(*problem, alike, batch.parameters, batch.tables or SharedTables())
    else:
        done = _by_windows(*problem)
    if not in_order:
        out[:, order] = states
    return done & alike


def _need_no_plan(orbits: Sequence[State], model: Model) -> list[bool]:
    """Whether each is about the model's body, and has neither manoeuvres nor a mass that fell."""
    fits = {}
    for kind, orbit in {(o.center, o.mu_km3_s2): o for o in orbits}.items():
        try:
            check_center(orbit.body, orbit.mu_km3_s2, model, math.hypot(*orbit.state_km[:3]))
        except OrbitfError:
            continue
        fits[kind] = True
    return [
        (o.center, o.mu_km3_s2) in fits
        and not o.maneuvers
        and (o.spacecraft is None or o.spacecraft.reference_mass is None)
        for o in orbits
    ]


def _by_windows(
    model: Model,
    tolerance: float,
    starts: np.ndarray,
    epochs: np.ndarray,
    times: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> np.ndarray:
    """In a zonal field, by a kernel that takes one orbit after another without Python."""
    done = np.zeros(len(starts), bool)
    if out.shape[1] >= DENSE_ROWS:
        return done
    from orbitf._propagation.windows.batch import sample

    windowing = windowing_of(model, None, None)
    if model._field_axes(tuple(epochs[0])) is None:
        return sample(windowing, tolerance, starts, *times, out)
    dates, groups = np.unique(epochs * model._depends_on_date, axis=0, return_inverse=True)
    for group in range(len(dates)):
        (rows,) = np.nonzero(groups.ravel() == group)
        axes = model._field_axes(tuple(epochs[rows[0]]))
        assert axes is not None
        states, own = out[rows], (times[0][rows], times[1][rows])
        served = sample(windowing, tolerance, turned(starts[rows], axes), *own, states)
        states[~served] = 0
        at_epoch = own[0][..., None] == 0
        out[rows], done[rows] = (
            np.where(at_epoch, starts[rows, None], turned(states, axes.T)),
            served,
        )
    return done
