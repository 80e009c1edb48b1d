"""Many orbits under forces that take steps. They share the equations and the tables of inputs."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from orbitf._errors import OrbitfError
from orbitf._models.encounters import Encounters
from orbitf._models.model import Model
from orbitf._progress import check_cancelled
from orbitf._propagation.dynamics import Dynamics
from orbitf._propagation.integrator import Integrator, in_time_order
from orbitf._run.batch.shared_inputs import LONGEST_PACKED, PackedInputs, SharedTables
from orbitf._run.plan import coasting
from orbitf._segments.closed_form import state_in
from orbitf._segments.records import ARRIVED, BUFFER_FULL
from orbitf._state.checks import check_state
from orbitf._time.chebyshev import DAY

_SHORTEST_RUN = 1e-6  # s


def by_steps(
    model: Model,
    tolerance: float,
    starts: np.ndarray,
    epochs: np.ndarray,
    times: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
    wanted: np.ndarray,
    parameters: Mapping[str, np.ndarray],
    shared: SharedTables,
) -> np.ndarray:
    """Fill ``out`` from rows of rising times in two parts. Returns which orbits that served.

    An orbit that fails here is left to the general way, which finds the words for it.
    """
    done = np.zeros(len(starts), bool)
    if model._field_axes(tuple(epochs[0])) is not None or not _covers(model, epochs, times[0]):
        return done
    try:
        equations, common = coasting(model)
        _ = equations.stepping  # traced now, so that the copy has it
    except OrbitfError:
        return done
    equations, sources, packed = copy(equations), equations.inputs, None
    if sources.of_time is not None:
        equations.inputs = sources._replace(of_time=partial(shared.tables, sources.of_time))
        packed = None if sources.of_path else PackedInputs(shared, sources.of_time)
    values = np.tile(common, (len(starts), 1))
    for name, own in parameters.items():
        values[:, equations.parameter_names.index(name)] = own
    seconds, low = times
    earlier, later = (
        np.count_nonzero(side, axis=1).tolist() for side in (seconds < 0, seconds <= 0)
    )
    for n in np.flatnonzero(wanted).tolist():
        jd_tt = tuple(epochs[n].tolist())
        run = _Run(
            Dynamics(equations, values[n]), tolerance, jd_tt, model._encounters(jd_tt), packed
        )
        try:
            check_state(starts[n].tolist(), model)
            start = model._paced(starts[n], jd_tt, 0.0, 1)
            done[n] = all(
                run.sample(start, seconds[n, rows], low[n, rows], out[n, rows])
                for rows in (slice(later[n], out.shape[1]), slice(0, earlier[n]))
                if rows.start < rows.stop
            )
        except OrbitfError:
            continue
        out[n] = model._paced(out[n], jd_tt, seconds[n], -1)
        out[n, earlier[n] : later[n]] = starts[n]
    return done


def _covers(model: Model, epochs: np.ndarray, seconds: np.ndarray) -> bool:
    """Whether the model's data hold from the earliest time of any orbit to the latest."""
    offsets = (epochs - epochs[0]).sum(axis=1) * DAY
    first, last = offsets + np.minimum(seconds[:, 0], 0), offsets + np.maximum(seconds[:, -1], 0)
    try:
        model._check_span(tuple(epochs[0].tolist()), float(first.min()), float(last.max()))
    except OrbitfError:
        return False
    return True


class _Run(NamedTuple):
    dynamics: Dynamics
    tolerance: float
    jd_tt: tuple[float, float]
    encounters: Encounters | None
    packed: PackedInputs | None

    def sample(
        self, state: np.ndarray, seconds: np.ndarray, low: np.ndarray, out: np.ndarray
    ) -> bool:
        """At rising times on one side of the epoch. False if the orbit meets a body."""
        first, last = seconds.item(0), seconds.item(-1)
        ahead = first > 0
        target = max(last, _SHORTEST_RUN) if ahead else min(first, -_SHORTEST_RUN)
        integrator = Integrator(self.dynamics, None, self.jd_tt, (0, target), state, state)
        integrator.estimates = False
        if self.packed is not None and abs(target) <= LONGEST_PACKED:
            integrator.inputs = self.packed.for_run(self.jd_tt, target)
        left = slice(0, len(seconds))
        while integrator.status == BUFFER_FULL:
            check_cancelled()
            segments, numbers = integrator.advance(self.tolerance)
            if integrator.status not in (BUFFER_FULL, ARRIVED):
                return False
            if (near := self.encounters) and (near.impact(segments, numbers) or near.closest):
                return False
            rows = left
            if integrator.status == BUFFER_FULL:
                cut = int(seconds.searchsorted(integrator.time))
                earlier, later = slice(left.start, cut), slice(cut, left.stop)
                rows, left = (earlier, later) if ahead else (later, earlier)
            elif len(seconds) == 1 and first == target:
                out[0] = state_in(segments[-1:], numbers, target, low.item())
                break
            if rows.start < rows.stop:
                form = in_time_order(segments, numbers, ahead)
                out[rows] = form.states(seconds[rows], low[rows], False)
        return True
