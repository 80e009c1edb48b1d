"""A catalogue streamed to Parquet, CSV or ECSV."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import Instants
from orbitf._catalog.checkpoint import Checkpoint
from orbitf._catalog.digests import digests_of
from orbitf._catalog.job import CHUNK_ROWS, MAX_TIMES, Job, Schedule
from orbitf._catalog.objects import Objects, Orbits, Parameters, model_for, orbits_from
from orbitf._errors import InputError, warn
from orbitf._files import atomic_write, check_writable, is_stream, path_of
from orbitf._formats.parquet import writer as parquet
from orbitf._formats.table import writer as csv
from orbitf._formats.table.output_columns import INDEX, Block, label_names, labels_of, state_columns
from orbitf._formats.write.api import checked_path
from orbitf._formats.write.layout import PARTIAL_GROUPS, TABLES, Layout, format_of, layout_for
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.stream import Target, open_target
from orbitf._frames.frames import from_gcrf
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._progress import Progress, check_cancelled
from orbitf._runner import Executor, Runner
from orbitf._state.arrays import kinds_of
from orbitf._time.timescales import TT, encoded_epochs

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

MAX_TOTAL_ROWS = 10**11
_FAILURE = "failure"


def write_catalogue(
    orbits: Orbits,
    path: str | os.PathLike[str],
    times: Instants,
    model: Model = DEFAULT_MODEL,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    tol: float | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    format: str | None = None,
    restart: bool = False,
    progress: bool = True,
    parameters: Parameters | None = None,
    fit_tle: bool = False,
    epoch: Time | None = None,
    input_frame: str | None = None,
    center: str | None = None,
    station: EarthLocation | tuple[u.Quantity, ...] | None = None,
    light_time: bool = False,
    refraction: bool | tuple[u.Quantity, u.Quantity] = False,
) -> dict[int, str]:
    """`propagate_many` into a file, in constant memory.

    Parameters
    ----------
    orbits, times, model, workers, executor, tol, frame, progress
        As in `propagate_many`.
    path : str or path-like
        A name that ends in .parquet, .csv or .ecsv.
    time_scale, columns, format : str, optional
        As in `write_ephemeris`.
    station, light_time, refraction : optional
        As in `write_ephemeris`: look angles of every object.
    restart : bool, optional
        Discard an interrupted Parquet run. Otherwise, repeating the call resumes it.
    parameters, fit_tle, epoch, input_frame, center : optional
        As in `propagate_many`.

    Returns
    -------
    dict of int to str
        The message of each object that failed, by its index. Its rows are NaN.

    Raises
    ------
    InputError
        If an argument cannot be used, the file cannot be written, or an interrupted run with other
        inputs is in the way.
    OrbitfError
        If the executor loses work.

    Examples
    --------
    >>> import astropy.units as u
    >>> import orbitf
    >>> r = [[7000, 0, 0], [7100, 0, 0]] * u.km
    >>> v = [[0, 5, 5.7], [0, 5, 5.6]] * u.km / u.s
    >>> orbitf.write_catalogue((r, v), "two.csv", [0, 1, 2] * u.day)
    {}
    """
    starts = orbits_from(orbits, epoch, input_frame, center)
    model, format = model_for(starts, model), format_of(checked_path(path), format)
    layout = layout_for(
        kinds_of(starts),
        format,
        frame,
        time_scale,
        columns,
        station=station,
        light_time=light_time,
        refraction=refraction,
    )
    job = Job.checked(Schedule.of(times), model, tol, fit_tle)
    objects = Objects.checked(starts, model, parameters)
    return write_job(path, layout, objects, job, Runner(workers, executor, progress), restart)


def check_size(objects: int, times: int) -> None:
    if objects * times == 0:
        raise InputError("There are no orbits or no times, so there is nothing to write.")
    if times > MAX_TIMES or objects * times > MAX_TOTAL_ROWS:
        raise InputError(
            f"{objects:,} objects at {times:,} times are beyond the limits of {MAX_TIMES:,} times "
            f"and {MAX_TOTAL_ROWS:,} rows. Take a longer step or a shorter span."
        )


@dataclass(frozen=True)
class _Encoder:
    """Turns a chunk of orbits into bytes where they are propagated, so that this scales too."""

    job: Job
    layout: Layout
    labels: list[str]

    @property
    def origin(self) -> Origin:
        return Origin(None, self.job.model, self.job.tol)

    def schema(self) -> Any:
        return parquet.schema_of(self.layout, self.labels, self.origin)

    def __call__(self, first: int, objects: Objects) -> tuple[bytes, dict[int, str]]:
        states, errors = self.job.run(objects)
        orbits = objects.orbits
        seconds = self.job.schedule.seconds(orbits)[0]
        failures = {first + index: str(error) for index, error in errors.items()}
        indices = list(range(first, first + len(orbits)))
        labels = labels_of(self.layout, list(orbits), self.job.model.subdaily)
        labels |= {INDEX: indices, _FAILURE: [failures.get(index) for index in indices]}
        jd1, jd2 = self.job.schedule.instants(orbits)
        # A chunk with more than one of these has only one object, so the rows stay in order.
        runs = (slice(i, i + CHUNK_ROWS) for i in range(0, len(self.job.schedule), CHUNK_ROWS))
        blocks = (
            self._block(seconds[:, run], (jd1[..., run], jd2[..., run]), states[:, run], labels)
            for run in runs
        )
        buffer = io.BytesIO()
        if self.layout.format == "parquet":
            schema = self.schema()
            parquet.write_tables(buffer, schema, (parquet.table_of(schema, b) for b in blocks))
        else:
            buffer.writelines(csv.lines(self.layout, self.labels, block) for block in blocks)
        return buffer.getvalue(), failures

    def _block(
        self, seconds: np.ndarray, tt: TT, states: np.ndarray, labels: dict[str, list[Any]]
    ) -> Block:
        check_cancelled()
        epochs = encoded_epochs(tt, self.layout.scale)  # once, where all objects share them
        station, subdaily = self.layout.station, self.job.model.subdaily
        numbers = state_columns(
            self.layout,
            lambda frame: from_gcrf(frame, tt, states, subdaily).reshape(-1, 6),
            self.job.model.mu_km3_s2,
            None if station is None else station.look(tt, states, subdaily),
            center=labels["center"][0],
        )
        epochs = np.tile(epochs, seconds.size // len(epochs))
        return Block(epochs, [seconds.ravel(), *numbers], labels)


def write_job(
    target: Target, layout: Layout, objects: Objects, job: Job, runner: Runner, restart: bool
) -> dict[int, str]:
    if layout.format not in TABLES:
        raise InputError(
            f"The {layout.format} format holds one object. Write Parquet, CSV or ECSV."
        )
    about_earth = all(orbit.center == "EARTH" for orbit in kinds_of(objects.orbits))
    if layout.frame == "ITRF" or ("geodetic" in layout.groups and about_earth) or layout.station:
        job.model._require_earth("ITRF, like latitude and longitude,")
    if not set(PARTIAL_GROUPS).isdisjoint(layout.groups):
        raise InputError("A covariance and partials are written for one object. Choose one.")
    check_size(len(objects), len(job.schedule))
    objects.warn_of_unused(job.model)
    labels = label_names(kinds_of(objects.orbits), layout, job.model.subdaily)
    encoder = _Encoder(job, layout, [*labels, INDEX, _FAILURE])
    if layout.format == "parquet":
        return _write_parquet(target, encoder, objects, runner, restart)
    if restart:
        warn.unused("Only a Parquet run can be resumed, so restart (--restart) has no effect.")
    failures: dict[int, str] = {}
    header = csv.header(layout, encoder.labels, encoder.origin)
    results = runner.run(encoder, objects, job.chunks(objects), ordered=True)
    with open_target(target) as stream, closing(results):
        for _, (text, failed) in results:
            stream.writelines([header, text])
            header = b""
            failures |= failed
    return failures


def _write_parquet(
    target: Target, encoder: _Encoder, objects: Objects, runner: Runner, restart: bool
) -> dict[int, str]:
    """A Parquet file is unreadable without its end, so chunks are files of their own until then."""
    output = None if target is None else path_of(target)
    if output is None or is_stream(output):
        raise InputError("A catalogue's Parquet output must be a plain file. Give a file name.")
    check_writable(output)
    chunks = encoder.job.chunks(objects)
    inputs = digests_of(encoder.job, encoder.layout, objects, chunks)
    with Checkpoint(output, inputs, restart) as store:
        return _write_chunks(output, store, encoder, objects, chunks, runner)


def _write_chunks(
    output: Path, store: Checkpoint, encoder: _Encoder, objects: Objects, chunks: list[slice],
    runner: Runner,
) -> dict[int, str]:  # fmt: skip
    schema, times = encoder.schema(), len(encoder.job.schedule)
    missing = [
        chunk
        for chunk in chunks
        if not store.holds(chunk, (chunk.stop - chunk.start) * times, schema)
    ]
    if kept := len(chunks) - len(missing):
        warn.run(f"Resuming from {store.folder}: {kept:,} of {len(chunks):,} chunks are finished.")
    try:
        with closing(runner.run(encoder, objects, missing)) as results:
            for chunk, (data, _) in results:
                store.keep(chunk, data)
    except BaseException:
        if store.is_empty():
            store.discard()
        else:
            warn.run(f"The finished chunks are in {store.folder}. Repeat the run to resume it.")
        raise

    failures: dict[int, str] = {}

    def tables(bar: Progress) -> Iterator[Any]:
        for chunk, table in store.tables(chunks):
            messages = table[_FAILURE].take(np.arange(0, table.num_rows, times)).to_pylist()
            failures.update((i, text) for i, text in enumerate(messages, chunk.start) if text)
            bar.update(chunk.stop / len(objects))
            yield table

    with atomic_write(output) as stream, Progress("Joining the chunks", runner.progress) as bar:
        parquet.write_tables(stream, schema, tables(bar))
    store.discard()
    return failures
