"""What every object of a catalogue is put through, and one chunk of that work."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.time import Time

from orbitf._astro.arguments import SECOND, one_time, seconds_from
from orbitf._astro.timescales import TT, seconds_between, shift, tt_of
from orbitf._errors import InputError, OrbitfError
from orbitf._models.model import Model
from orbitf._orbit.batch import propagate_states
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.request import check_model, tolerance_of

MAX_TIMES = 10**7  # one object's rows are held in memory

# A chunk is a fraction of a second of work: enough to hide its overhead, and little to lose.
_CHUNK_OBJECTS = 256
CHUNK_ROWS = 1 << 15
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
    def of(cls, times: Any) -> Schedule:
        if isinstance(times, list | tuple) and times and all(isinstance(t, Time) for t in times):
            times = Time(times)
        if isinstance(times, Time):
            first, second = tt_of(times)
        else:
            first, second = seconds_from((0.0, 0.0), times, "times")
            one_time((0.0, 0.0), np.abs(first).max(initial=0.0) * SECOND, "A time")  # the limit
        second = np.zeros(np.size(first)) if second is None else second
        return cls(np.ravel(first), np.ravel(second), isinstance(times, Time), np.shape(first))

    def __len__(self) -> int:
        return len(self.first)

    def seconds(self, orbits: Sequence[Orbit]) -> tuple[np.ndarray, np.ndarray]:
        """(orbits, times), from each orbit's epoch."""
        if self.shared:
            return seconds_between(_epochs(orbits), (self.first, self.second))
        return np.tile(self.first, (len(orbits), 1)), np.tile(self.second, (len(orbits), 1))

    def instants(self, orbits: Sequence[Orbit]) -> TT:
        """(times,) if shared, else (orbits, times)."""
        if self.shared:
            return self.first, self.second
        return shift(_epochs(orbits), self.first, self.second)


@dataclass(frozen=True)
class Job:
    schedule: Schedule
    model: Model
    tol: float

    @classmethod
    def checked(cls, schedule: Schedule, model: Model, tol: float | None) -> Job:
        check_model(model)
        return cls(schedule, model, tolerance_of(model, tol))

    def run(self, orbits: Sequence[Orbit]) -> tuple[np.ndarray, np.ndarray, dict[int, OrbitfError]]:
        """The seconds, the GCRF states (orbits, times, 6), and the failures of one chunk."""
        seconds, low = self.schedule.seconds(orbits)
        states = np.empty((*seconds.shape, 6))
        failures = propagate_states(orbits, seconds, low, self.model, self.tol, states)
        return seconds, states, failures

    def chunks(self, orbits: Sequence[Orbit]) -> list[slice]:
        """The split never depends on the workers, so neither does a result or a resumed run."""
        if not orbits or not len(self.schedule):
            return []
        days = max(float(np.abs(self.schedule.seconds(orbits[:1])[0]).max()) / 86400, 0.1)
        stepped = self.model.force_list
        size = min(
            _CHUNK_OBJECTS,
            CHUNK_ROWS // len(self.schedule),
            int((_CHUNK_DAYS_IN_STEPS if stepped else _CHUNK_DAYS_IN_WINDOWS) / days),
            math.ceil(len(orbits) / _FEWEST_CHUNKS),
        )
        size = max(size, 1)
        return [slice(i, min(i + size, len(orbits))) for i in range(0, len(orbits), size)]


def _epochs(orbits: Sequence[Orbit]) -> TT:
    dates = np.array([orbit.jd_tt for orbit in orbits])
    return dates[:, :1], dates[:, 1:]


def orbit_list(orbits: Iterable[Orbit]) -> list[Orbit]:
    if isinstance(orbits, str | bytes) or not isinstance(orbits, Iterable):
        raise InputError(
            f"orbits must be a list of Orbit, got {type(orbits).__name__}. "
            "Write [orbit] for one, or read_orbits(path) for a file."
        )
    orbits = list(orbits)
    for index, orbit in enumerate(orbits):
        if not isinstance(orbit, Orbit):
            raise InputError(f"orbits[{index}] is a {type(orbit).__name__}, not an Orbit.")
    return orbits
