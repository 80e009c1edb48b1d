"""`propagate_many`: a catalogue into arrays."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import Instants
from orbitf._catalog.job import Job, Schedule
from orbitf._catalog.objects import Objects, Orbits, Parameters, model_for, orbits_from
from orbitf._errors import InputError, OrbitfError
from orbitf._formats.table.flat import to_pandas
from orbitf._formats.table.output_columns import (
    INDEX,
    epoch_column,
    label_names,
    labels_of,
    number_units,
)
from orbitf._formats.write.layout import Layout, output_frame
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._runner import Executor, Runner
from orbitf._state.arrays import kinds_of
from orbitf._state.state import State
from orbitf._time.timescales import time_of

if TYPE_CHECKING:
    from astropy.table import QTable
    from pandas import DataFrame

MAX_STATES = 10**9  # 48 GB


@dataclass(frozen=True, eq=False, repr=False)
class CatalogueResult:
    """The states of many objects, as `propagate_many` returns them.

    Attributes
    ----------
    r, v : Quantity
        The positions and velocities, of the shape ``(objects,) + times.shape + (3,)``.
    frame : str
        Their frame.
    model : Model
        The forces, apart from each object's own ``parameters``.
    failures : dict of int to OrbitfError
        The error of each object that could not be propagated, by its index. Its rows are NaN.
    """

    r: u.Quantity
    v: u.Quantity
    frame: str
    model: Model
    failures: dict[int, OrbitfError]
    _starts: Sequence[State] = ()
    _schedule: Schedule | None = None

    def to_table(self) -> QTable:
        """Return a row for each object and time, with the columns of a catalogue's CSV.

        Returns
        -------
        QTable
            The dates are in UTC.
        """
        from astropy.table import QTable

        if self._schedule is None:
            raise InputError("Only a result of propagate_many knows its times.")
        seconds, count = self._schedule.seconds(self._starts)[0], len(self._starts)
        jd1, jd2 = (
            np.broadcast_to(x, seconds.shape) for x in self._schedule.instants(self._starts)
        )
        layout = Layout("ecsv", self.frame, "UTC")
        numbers = [seconds.ravel() << u.s, *self.r.reshape(-1, 3).T, *self.v.reshape(-1, 3).T]
        table = QTable({epoch_column(layout): time_of((jd1.ravel(), jd2.ravel()), "UTC")})
        table.add_columns(numbers, names=list(number_units(layout)))
        labels = labels_of(layout, list(self._starts), self.model.subdaily)
        for name in label_names(kinds_of(self._starts), layout, self.model.subdaily):
            table[name] = np.repeat([text or "" for text in labels[name]], seconds.shape[1])
        table[INDEX] = np.repeat(np.arange(count), seconds.shape[1])
        table["failure"] = np.array([str(self.failures.get(n, "")) for n in range(count)])[
            table[INDEX]
        ]
        return table

    def to_pandas(self) -> DataFrame:
        """Return `to_table` on an index of dates in UTC.

        Returns
        -------
        pandas.DataFrame
        """
        return to_pandas(self)

    def __repr__(self) -> str:
        return f"<CatalogueResult: shape {self.r.shape}, {self.frame}, {len(self.failures)} failed>"


def propagate_many(
    orbits: Orbits,
    times: Instants,
    model: Model = DEFAULT_MODEL,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    tol: float | None = None,
    frame: str | None = None,
    progress: bool = True,
    parameters: Parameters | None = None,
    fit_tle: bool = False,
    epoch: Time | None = None,
    input_frame: str | None = None,
    center: str | None = None,
) -> CatalogueResult:
    """The states of many orbits. One that fails never stops the rest.

    Parameters
    ----------
    orbits : iterable of Orbit, or a pair of Quantities
        The objects, or their positions and velocities ``(r, v)``, each of the shape (n, 3).
    times : Time, TimeDelta or Quantity
        A Time means the same instants for every object. A duration counts from each one's epoch.
    model : Model, optional
        The forces; by default J2 of the objects' centre.
    workers : int, optional
        The number of threads; by default one for each core. It does not change a bit of the result.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the work in place of those threads.
    tol : float, optional
        As in `Orbit.propagate`.
    frame : str, optional
        Of the result: by default GCRF, or EME2000 if every orbit is in it.
    progress : bool, optional
        Show progress on standard error after the first second.
    parameters : dict or "spacecraft", optional
        Each object's own values of some of ``model.parameters``, as in ``{"drag": values}``, in
        the units that the model uses. ``"spacecraft"`` takes "drag" and "srp" from each orbit's
        spacecraft or B*, and leaves the model's value to an orbit that has none.
    fit_tle : bool, optional
        Start each object from `fit_to_sgp4`, which also fits its drag if the model has any.
    epoch : Time, optional
        Of arrays: one time, or one for each state. The default is J2000 TT.
    input_frame, center : str, optional
        Of arrays; by default GCRF and EARTH.

    Returns
    -------
    CatalogueResult

    Raises
    ------
    InputError
        If an argument cannot be used, or the result would exceed a billion states.
    OrbitfError
        If the executor loses work.

    Examples
    --------
    >>> import astropy.units as u
    >>> import orbitf
    >>> r = [[7000, 0, 0], [7100, 0, 0]] * u.km
    >>> v = [[0, 5, 5.7], [0, 5, 5.6]] * u.km / u.s
    >>> orbitf.propagate_many((r, v), [1, 2, 3, 4] * u.h).r.shape
    (2, 4, 3)
    """
    starts = orbits_from(orbits, epoch, input_frame, center)
    model = model_for(starts, model)
    job = Job.checked(Schedule.of(times), model, tol, fit_tle)
    objects = Objects.checked(starts, model, parameters)
    runner = Runner(workers, executor, progress)
    frame = output_frame(kinds_of(starts), frame)
    if frame == "ITRF":
        model._require_earth("ITRF")
    if (count := len(starts) * len(job.schedule)) > MAX_STATES:
        raise InputError(
            f"{count:.3g} states would take {count * 48e-9:,.0f} GB, and the limit is "
            f"{MAX_STATES:,} states. Stream them to a file with write_catalogue."
        )
    states = np.empty((len(starts), len(job.schedule), 6))
    failures: dict[int, OrbitfError] = {}
    objects.warn_of_unused(model)
    work = partial(_states, job, frame, states if executor is None else None)
    with closing(runner.run(work, objects, job.chunks(objects, in_memory=True))) as results:
        for chunk, (part, failed) in results:
            states[chunk] = part  # nothing is copied if it is there already
            failures |= failed
    states = states.reshape(len(starts), *job.schedule.shape, 6)
    return CatalogueResult(
        states[..., :3] << u.km,
        states[..., 3:] << u.km / u.s,
        frame,
        model,
        dict(sorted(failures.items())),
        starts,
        job.schedule,
    )


def _states(
    job: Job, frame: str, whole: np.ndarray | None, first: int, objects: Objects
) -> tuple[np.ndarray, dict[int, OrbitfError]]:
    """Our own threads write straight into the ``whole`` result."""
    out = None if whole is None else whole[first : first + len(objects)]
    states, failures = job.run(objects, frame, out)
    return states, {first + index: error for index, error in failures.items()}
