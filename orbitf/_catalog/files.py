"""A catalogue streamed to Parquet, CSV or ECSV."""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitf._astro.frames import from_gcrf
from orbitf._astro.timescales import TT, format_epochs
from orbitf._catalog.checkpoint import Checkpoint
from orbitf._catalog.job import CHUNK_ROWS, MAX_TIMES, Job, Schedule, orbit_list
from orbitf._catalog.runner import Runner
from orbitf._errors import InputError, warn
from orbitf._files import atomic_write, check_writable, is_stream, path_of
from orbitf._formats.parquet import writer as parquet
from orbitf._formats.table import writer as csv
from orbitf._formats.table.output_columns import INDEX, Block, label_names, labels_of, state_columns
from orbitf._formats.write.api import checked_path
from orbitf._formats.write.layout import TABLES, Layout, format_of, layout_for
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.stream import Target, open_target
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit.orbit import Orbit
from orbitf._progress import Progress

MAX_TOTAL_ROWS = 10**11
_FAILURE = "failure"
_FORCE_SAMPLES = 256


def write_catalogue(
    orbits: Iterable[Orbit],
    path: str | os.PathLike[str],
    times: Any,
    model: Model = DEFAULT_MODEL,
    workers: int | None = None,
    executor: Any = None,
    *,
    tol: float | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    format: str | None = None,
    restart: bool = False,
    progress: bool = True,
) -> dict[int, str]:
    """`propagate_many` into a .parquet, .csv or .ecsv file, in constant memory.

    Returns the message of each object that failed, by index. An interrupted Parquet run resumes
    when it is repeated, unless ``restart`` discards it.
    """
    orbits = orbit_list(orbits)
    layout = layout_for(orbits, format_of(checked_path(path), format), frame, time_scale, columns)
    job = Job.checked(Schedule.of(times), model, tol)
    return write_job(path, layout, orbits, job, Runner(workers, executor, progress), restart)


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

    def __call__(self, first: int, orbits: Sequence[Orbit]) -> tuple[bytes, dict[int, str]]:
        seconds, states, errors = self.job.run(orbits)
        failures = {first + index: str(error) for index, error in errors.items()}
        indices = list(range(first, first + len(orbits)))
        labels = labels_of(self.layout, orbits)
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
        epochs = format_epochs(tt, self.layout.scale)  # once, where all objects share them
        numbers = state_columns(
            self.layout,
            lambda frame: from_gcrf(frame, tt, states).reshape(-1, 6),
            self.job.model.mu_km3_s2,
        )
        return Block(epochs * (seconds.size // len(epochs)), [seconds.ravel(), *numbers], labels)


def write_job(
    target: Target, layout: Layout, orbits: list[Orbit], job: Job, runner: Runner, restart: bool
) -> dict[int, str]:
    if layout.format not in TABLES:
        raise InputError(
            f"The {layout.format} format holds one object. Write Parquet, CSV or ECSV."
        )
    if layout.frame == "ITRF" or "geodetic" in layout.groups:
        job.model.require_earth("ITRF, like latitude and longitude,")
    check_size(len(orbits), len(job.schedule))
    encoder = _Encoder(job, layout, [*label_names(orbits), INDEX, _FAILURE])
    if layout.format == "parquet":
        return _write_parquet(target, encoder, orbits, runner, restart)
    failures: dict[int, str] = {}
    header = csv.header(layout, encoder.labels, encoder.origin)
    results = runner.run(encoder, orbits, job.chunks(orbits), ordered=True)
    with open_target(target) as stream, closing(results):
        for _, (text, failed) in results:
            stream.writelines([header, text])
            header = b""
            failures |= failed
    return failures


def _write_parquet(
    target: Target, encoder: _Encoder, orbits: list[Orbit], runner: Runner, restart: bool
) -> dict[int, str]:
    """A Parquet file is unreadable without its end, so chunks are files of their own until then."""
    output = None if target is None else path_of(target)
    if output is None or is_stream(output):
        raise InputError("A catalogue's Parquet output must be a plain file. Give a file name.")
    check_writable(output)
    schema, times = encoder.schema(), len(encoder.job.schedule)
    chunks = encoder.job.chunks(orbits)
    store = Checkpoint(output, _digests(encoder, orbits, chunks), restart)
    missing = [chunk for chunk in chunks if not store.holds(chunk, len(orbits[chunk]) * times)]
    if kept := len(chunks) - len(missing):
        warn(f"Resuming from {store.folder}: {kept:,} of {len(chunks):,} chunks are finished.")
    try:
        with closing(runner.run(encoder, orbits, missing)) as results:
            for chunk, (data, _) in results:
                store.keep(chunk, data)
    except BaseException:
        if store.is_empty():
            store.discard()
        else:
            warn(f"The finished chunks are in {store.folder}. Repeat the run to resume it.")
        raise

    failures: dict[int, str] = {}

    def tables(bar: Progress) -> Iterator[Any]:
        for chunk, table in store.tables(chunks):
            messages = table[_FAILURE].take(np.arange(0, table.num_rows, times)).to_pylist()
            failures.update((i, text) for i, text in enumerate(messages, chunk.start) if text)
            bar.update(chunk.stop / len(orbits))
            yield table

    with atomic_write(output) as stream, Progress("Joining the chunks", runner.progress) as bar:
        parquet.write_tables(stream, schema, tables(bar))
    store.discard()
    return failures


def _digests(encoder: _Encoder, orbits: list[Orbit], chunks: list[slice]) -> dict[str, str]:
    def digest(items: Iterable[Any]) -> str:
        total = hashlib.sha256()
        for item in items:
            total.update(item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode())
        return total.hexdigest()

    def described(orbit: Orbit) -> tuple[Any, ...]:
        burns = orbit.maneuvers and Origin(orbit, maneuvers=orbit.maneuvers).facts("TT")
        return orbit.state_km, (
            *orbit.jd_tt,
            orbit.frame,
            orbit.center,
            orbit.name,
            orbit.object_id,
            burns,
        )

    job = encoder.job
    return {
        "objects": digest(item for orbit in orbits for item in described(orbit)),
        "times": digest([job.schedule.first, job.schedule.second, job.schedule.shared]),
        "model": digest([job.model.describe(), *_force_samples(job, orbits)]),
        "tolerance": repr(job.tol),
        "frame, time scale or columns": repr(encoder.layout),
        "chunk size": str(chunks[0].stop),
    }


def _force_samples(job: Job, orbits: list[Orbit]) -> Iterator[np.ndarray]:
    """A user's force is known only by what it returns, here for states and times across the run."""
    if not job.model.forces:
        return
    reach = job.schedule.seconds(orbits[:1])[0]
    times = np.linspace(min(reach.min(), 0), max(reach.max(), 0), _FORCE_SAMPLES)
    for index, t in enumerate(times):
        r, v = orbits[index * len(orbits) // _FORCE_SAMPLES].state_km.reshape(2, 3)
        for force in filter(callable, job.model.forces):
            with np.errstate(all="ignore"):
                acceleration = force(t, r.copy(), v.copy())
            yield np.asarray(acceleration, dtype=float)
