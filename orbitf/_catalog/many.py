"""`propagate_many`: a catalogue into arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._astro.frames import from_gcrf
from orbitf._catalog.job import Job, Schedule, orbit_list
from orbitf._catalog.runner import Runner
from orbitf._errors import InputError, OrbitfError
from orbitf._formats.write.layout import output_frame
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.orbit import Orbit

MAX_STATES = 10**9  # 48 GB


@dataclass(frozen=True, eq=False, repr=False)
class CatalogueResult:
    """``r`` and ``v`` are (orbits, times, 3), in ``frame``.

    ``failures`` maps the index of each object that could not be propagated to its error. The rows
    of such an object are NaN.
    """

    r: u.Quantity
    v: u.Quantity
    frame: str
    model: Model
    failures: dict[int, OrbitfError]

    def __repr__(self) -> str:
        return f"<CatalogueResult: shape {self.r.shape}, {self.frame}, {len(self.failures)} failed>"


def propagate_many(
    orbits: Iterable[Orbit],
    times: Any,
    model: Model = DEFAULT_MODEL,
    workers: int | None = None,
    executor: Any = None,
    *,
    tol: float | None = None,
    frame: str | None = None,
    progress: bool = True,
) -> CatalogueResult:
    """The states of many orbits. One that fails never stops the rest.

    A Time means the same instants for every orbit; a Quantity or TimeDelta counts from each one's
    own epoch. The work runs on ``workers`` threads (default: every core), or on ``executor``: any
    concurrent.futures executor, or a Dask Client. The bits of the result depend on neither.
    ``frame`` defaults to GCRF, or to EME2000 if every orbit is in it. Progress shows on standard
    error after the first second.
    """
    orbits = orbit_list(orbits)
    job = Job.checked(Schedule.of(times), model, tol)
    runner = Runner(workers, executor, progress)
    frame = output_frame(orbits, frame)
    if frame == "ITRF":
        model.require_earth("ITRF")
    if (count := len(orbits) * len(job.schedule)) > MAX_STATES:
        raise InputError(
            f"{count:.3g} states would take {count * 48e-9:,.0f} GB, and the limit is "
            f"{MAX_STATES:,} states. Stream them to a file with write_catalogue."
        )
    r, v = (np.empty((len(orbits), len(job.schedule), 3)) for _ in range(2))
    failures: dict[int, OrbitfError] = {}
    with closing(runner.run(partial(_states, job, frame), orbits, job.chunks(orbits))) as results:
        for chunk, (states, failed) in results:
            r[chunk], v[chunk] = states[..., :3], states[..., 3:]
            failures |= failed
    shape = (len(orbits), *job.schedule.shape, 3)
    return CatalogueResult(
        r.reshape(shape) << u.km,
        v.reshape(shape) << u.km / u.s,
        frame,
        model,
        dict(sorted(failures.items())),
    )


def _states(
    job: Job, frame: str, first: int, orbits: Sequence[Orbit]
) -> tuple[np.ndarray, dict[int, OrbitfError]]:
    _, states, failures = job.run(orbits)
    if frame != "GCRF":
        states = from_gcrf(frame, job.schedule.instants(orbits), states)
    return states, {first + index: error for index, error in failures.items()}
