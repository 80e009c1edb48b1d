"""What every object of a catalogue is put through, and one chunk of that work."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from astropy.time import Time

from orbitf._arguments import SECOND, Instants, as_astropy, one_time, seconds_from
from orbitf._catalog.objects import Objects
from orbitf._errors import InputError, OrbitfError
from orbitf._frames.frames import from_gcrf
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._progress import check_cancelled
from orbitf._run.batch.shared_inputs import SharedTables
from orbitf._run.batch.states import propagate_states
from orbitf._simd.lanes import WIDTH
from orbitf._state.arrays import StateArrays, epochs_of, kinds_of
from orbitf._state.checks import check_model, tolerance_of
from orbitf._state.state import State
from orbitf._time.timescales import TT, seconds_between, shift, tt_of
from orbitf._trajectory.motion import Batch, Request

MAX_TIMES = 10**7  # one object's rows are held in memory

# A chunk is a fraction of a second of work: enough to hide its overhead, and little to lose.
# An interrupted run can resume only with the same sizes.
_CHUNK_OBJECTS = 256
_CHUNK_ARRAY_ROWS = 4096
CHUNK_ROWS = 1 << 15
_CHUNK_SGP4_STATES = 1 << 20
_CHUNK_DAYS_IN_WINDOWS = 25_000
_CHUNK_DAYS_IN_STEPS = 64
_FEWEST_CHUNKS = 16


@dataclass(frozen=True)
class Schedule:
    """The times, in two parts: TT Julian dates if ``shared``, else seconds from each epoch."""

    first: np.ndarray
    second: np.ndarray
    shared: bool
    shape: tuple[int, ...] = (-1,)  # of the times as they were given

    @classmethod
    def of(cls, times: Instants) -> Schedule:
        if isinstance(times, list | tuple) and times and all(isinstance(t, Time) for t in times):
            times = Time(times)
        if isinstance(times := as_astropy(times, "times"), Time):
            first, second = tt_of(times)
        else:
            first, second = seconds_from((0.0, 0.0), times, "times")
            one_time((0.0, 0.0), np.abs(first).max(initial=0.0) * SECOND, "A time")  # the limit
        second = np.zeros(np.size(first)) if second is None else second
        return cls(np.ravel(first), np.ravel(second), isinstance(times, Time), np.shape(first))

    def __len__(self) -> int:
        return len(self.first)

    def seconds(self, orbits: Sequence[State]) -> tuple[np.ndarray, np.ndarray]:
        """(orbits, times), from each orbit's epoch."""
        if self.shared:
            return seconds_between(_epochs(orbits), (self.first, self.second))
        return np.tile(self.first, (len(orbits), 1)), np.tile(self.second, (len(orbits), 1))

    def instants(self, orbits: Sequence[State]) -> TT:
        """(times,) if shared, else (orbits, times)."""
        if self.shared:
            return self.first, self.second
        return shift(_epochs(orbits), self.first, self.second)


@dataclass(frozen=True)
class Job:
    schedule: Schedule
    model: Model
    tol: float
    fit_tle: bool = False
    tables: SharedTables = field(default_factory=SharedTables, compare=False)

    @classmethod
    def checked(
        cls, schedule: Schedule, model: Model, tol: float | None, fit_tle: bool = False
    ) -> Job:
        check_model(model)
        if model._theory and (fit_tle or tol is not None):
            raise InputError(
                "SGP4 is a closed theory, and takes neither a tolerance nor a fit to itself. Leave "
                "that out, or choose another model."
            )
        return cls(schedule, model, tolerance_of(model, tol), bool(fit_tle))

    def run(
        self, objects: Objects, frame: str = "GCRF", out: np.ndarray | None = None
    ) -> tuple[np.ndarray, dict[int, OrbitfError]]:
        """The states (orbits, times, 6) and the failures of one chunk."""
        out = np.empty((len(objects), len(self.schedule), 6)) if out is None else out
        if not self.model._theory:
            return out, self._fill(objects, frame, out)
        from orbitf._sgp4.catalogue import fill_together

        times = self.schedule.first, self.schedule.second
        done = fill_together(self.model, objects.orbits, times, self.schedule.shared, frame, out)
        if done.all():
            return out, {}
        rest = np.flatnonzero(~done).tolist()
        states = out[rest]
        failures = self._fill(Objects([objects.orbits[n] for n in rest]), frame, states)
        out[rest] = states
        return out, {rest[n]: error for n, error in failures.items()}

    def _fill(self, objects: Objects, frame: str, out: np.ndarray) -> dict[int, OrbitfError]:
        seconds, low = self.schedule.seconds(objects.orbits)
        failures = (self._from_fits if self.fit_tle else self._from_states)(
            objects, seconds, low, out
        )
        if frame != "GCRF":
            tt = self.schedule.instants(objects.orbits)
            out[:] = from_gcrf(frame, tt, out, self.model.subdaily)
        return failures

    def _from_states(
        self, objects: Objects, seconds: np.ndarray, low: np.ndarray, states: np.ndarray
    ) -> dict[int, OrbitfError]:
        tol = None if self.model._theory else self.tol
        starts = objects.orbits
        failures: dict[int, OrbitfError] = {}
        if any(m._awaits_event for start in kinds_of(starts) for m in start.maneuvers):
            starts, failures = self._with_times(objects, seconds, tol)
        batch = Batch(starts, seconds, low, self.model, tol, objects.parameters, self.tables)
        return propagate_states(batch, states) | failures

    def _model_of(self, objects: Objects, n: int) -> Model:
        own = {name: float(values[n]) for name, values in objects.parameters.items()}
        return self.model.with_parameters(**own) if own else self.model

    def _with_times(
        self, objects: Objects, seconds: np.ndarray, tol: float | None
    ) -> tuple[list[State], dict[int, OrbitfError]]:
        """The objects once the events of their manoeuvres are found, and those that never come."""
        from orbitf._orbit.triggers import with_times

        starts, failures = list(objects.orbits), {}
        for n, start in enumerate(starts):
            try:
                request = Request(start, self._model_of(objects, n), tol)
                starts[n] = with_times(request, seconds[n].max()).start
            except OrbitfError as error:
                failures[n] = error.with_traceback(None)
        return starts, failures

    def _from_fits(
        self, objects: Objects, seconds: np.ndarray, low: np.ndarray, states: np.ndarray
    ) -> dict[int, OrbitfError]:
        from orbitf._estimation.tle_start import fit_to_sgp4

        failures = {}
        for n, orbit in enumerate(objects.orbits):
            check_cancelled()
            own = objects.parameters
            try:
                model = self._model_of(objects, n)
                start = fit_to_sgp4(Orbit._of(orbit), model, drag=False if "drag" in own else None)
            except OrbitfError as error:
                states[n], failures[n] = np.nan, error.with_traceback(None)
                continue
            row = slice(n, n + 1)
            batch = Batch(
                [start._state], seconds[row], low[row], start.model or model, self.tol, {}
            )
            if failed := propagate_states(batch, states[row]):
                failures[n] = failed[0]
        return failures

    def chunks(self, objects: Objects, in_memory: bool = False) -> list[slice]:
        """The split never depends on the workers, so neither does a result or a resumed run."""
        orbits = objects.orbits
        if not orbits or not len(self.schedule):
            return []
        days = max(float(np.abs(self.schedule.seconds(orbits[:1])[0]).max()) / 86400, 0.1)
        stepped = self.model._force_list or self.fit_tle
        size = min(
            _CHUNK_ARRAY_ROWS if isinstance(orbits, StateArrays) else _CHUNK_OBJECTS,
            CHUNK_ROWS // len(self.schedule),
            int((_CHUNK_DAYS_IN_STEPS if stepped else _CHUNK_DAYS_IN_WINDOWS) / days),
            math.ceil(len(orbits) / _FEWEST_CHUNKS),
        )
        if in_memory and self.model._theory:
            size = int(np.clip(_CHUNK_SGP4_STATES // len(self.schedule), WIDTH, _CHUNK_ARRAY_ROWS))
        size = max(size, 1)
        return [slice(i, min(i + size, len(orbits))) for i in range(0, len(orbits), size)]


def _epochs(orbits: Sequence[State]) -> TT:
    dates = epochs_of(orbits)
    return dates[:, :1], dates[:, 1:]
