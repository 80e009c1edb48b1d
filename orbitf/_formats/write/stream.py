"""From the parts of a trajectory to a file, in constant memory."""

from __future__ import annotations

import io
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from orbitf._errors import ImpactError, InputError, warn
from orbitf._files import atomic_write, is_stream, path_of
from orbitf._formats.parquet import writer as parquet
from orbitf._formats.registry import writer_of
from orbitf._formats.table import writer as csv
from orbitf._formats.table.output_columns import Block, block_of, label_names
from orbitf._formats.write import paths
from orbitf._formats.write.covariance import check_covariance
from orbitf._formats.write.layout import Layout, Subject
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.sampling import Parts, Rows, own_rows, reaches, sample, sample_segments
from orbitf._formats.write.spool import spool
from orbitf._formats.write.times import Listed, Times
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import Progress
from orbitf._runner import Runner

Target = str | os.PathLike[str] | None  # None is standard output
Item = TypeVar("Item")
Part = TypeVar("Part", bound=Trajectory)

_NO_ROWS = "No row falls where the table has states, so there is nothing to write. Give a step."


@contextmanager
def open_target(target: Target) -> Iterator[BinaryIO]:
    if target is not None:
        with atomic_write(target) as stream:
            yield stream
    elif hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:  # a notebook's output takes only text
        yield (held := io.BytesIO())
        sys.stdout.write(held.getvalue().decode())


def reported(parts: Iterable[Part], start: float, stop: float, bar: Progress) -> Iterator[Part]:
    """Shows progress also where the parts hold few rows or none."""
    for part in parts:
        yield part
        reached = part.span_s[1] if stop >= start else part.span_s[0]
        if reached != stop and stop != start:
            bar.update((reached - start) / (stop - start))


def write_rows(
    target: Target,
    layout: Layout,
    parts: Parts,
    times: Times,
    progress: bool,
    both_sides: bool = False,
) -> None:
    """After an impact the file is finished with what lies ahead of it, and then the error raised.

    With ``both_sides`` a table too gets a row on each side of every impulse.

    What the format holds decides how its writer is called:

    - "segments": ``texts_of(layout, rows)``, and ``write(stream, layout, trajectory, segments)``;
    - "even rows": ``write_grid(stream, layout, reaches, times)``;
    - "polynomials" and "elements": ``write_span(stream, layout, reaches)``;
    - "paths": ``drawn(layout, path)`` for each object, and ``write(stream, those)``.
    """
    impacts: list[ImpactError] = []
    doing = "Writing" if isinstance(parts, Trajectory) else "Propagating"
    with _opened(target, layout, progress, doing) as (stream, bar):
        if not isinstance(parts, Trajectory):
            parts = reported(parts, times[0], times[-1], bar)
        else:
            check_covariance(layout, parts)
            if layout.holds in ("table", "segments"):
                _warn_of_gaps(parts, times)
        if layout.holds in ("table", "segments", "paths"):
            sampler = sample if layout.holds == "table" and not both_sides else sample_segments
            blocks = _counted(sampler(parts, times), len(times), bar)
            _write_blocks(stream, target, layout, _until_impact(blocks, impacts))
        else:
            served = _until_impact(reaches(parts, times), impacts)
            if layout.holds == "even rows":
                writer_of(layout.format).write_grid(stream, layout, served, times)
            else:
                writer_of(layout.format).write_span(stream, layout, served)
    if impacts:
        raise impacts[0]


def write_own_rows(target: Target, layout: Layout, table: Trajectory, progress: bool) -> None:
    """A table's rows as they stand, with nothing interpolated."""
    if layout.holds != "even rows":
        write_together(target, layout, [(table, None)], progress)
        return
    write_rows(target, layout, table, own_times(table), progress)


def own_times(table: Trajectory) -> Listed:
    _warn_of_padding(table)
    seconds, low, _ = map(np.concatenate, zip(*table._usable_rows(table.frame), strict=True))
    if not seconds.size:
        raise InputError(_NO_ROWS)
    return Listed(seconds, low).rising()


def write_together(
    target: Target,
    layout: Layout,
    objects: Sequence[tuple[Trajectory, Times | None]],
    progress: bool,
) -> None:
    """One object after another, in a table if they are several. None stands for its own rows."""
    blocks, total = [], 0
    for trajectory, times in objects:
        check_covariance(layout, trajectory)
        if times is None:
            _warn_of_padding(trajectory)
            blocks.append(own_rows(trajectory))
            total += sum(map(len, trajectory._segments))
        else:
            _warn_of_gaps(trajectory, times)
            blocks.append(sample(trajectory, times))
            total += len(times)
    with _opened(target, layout, progress) as (stream, bar):
        rows = _counted(chain(*blocks), total, bar)
        _write_blocks(stream, target, layout, rows, [trajectory for trajectory, _ in objects])


def write_paths(
    target: Target,
    layout: Layout,
    objects: Sequence[tuple[Trajectory, Times | None]],
    runner: Runner,
) -> None:
    """Several objects for a viewer. None stands for the times that draw an object well."""
    chunks = [slice(place, place + 1) for place in range(len(objects))]
    work, label = partial(paths.drawn, layout), f"Drawing {len(objects):,} objects"
    with (
        open_target(target) as stream,
        closing(runner.run(work, objects, chunks, True, label)) as done,
    ):
        writer_of(layout.format).write(stream, (drawing for _, drawing in done))


def _warn_of_padding(table: Any) -> None:
    if any(segment.usable for segment in table._segments):
        usable = replace(table, limits_s=(-np.inf, np.inf))._usable_rows(table.frame)
        if padding := sum(map(len, table._segments)) - sum(len(rows.seconds) for rows in usable):
            warn.output(f"{padding:,} rows outside the usable times are left out.")


@contextmanager
def _opened(
    target: Target, layout: Layout, progress: bool, doing: str = "Writing"
) -> Iterator[tuple[BinaryIO, Progress]]:
    if layout.format == "parquet":
        parquet.arrow()
    if target is None and not layout.output.is_text:
        raise InputError(f"The {layout.format} format is not text. Name a file with -o.")
    # On a terminal the rows themselves show the progress.
    shown = progress and not (target is None and sys.stdout.isatty())
    with open_target(target) as stream, Progress(doing, shown) as bar:
        yield stream, bar


def _warn_of_gaps(trajectory: Trajectory, times: Times) -> None:
    first, last = sorted((times[0], times[-1]))
    if gaps := [gap for gap in trajectory.gaps_s if gap[0] < last and gap[1] > first]:
        warn.output(
            f"No rows are written inside {len(gaps):,} gap(s) of the table, the first from "
            f"t = {gaps[0][0]:.9g} s to {gaps[0][1]:.9g} s."
        )


def _until_impact(items: Iterator[Item], impacts: list[ImpactError]) -> Iterator[Item]:
    """An impact ahead of the first item leaves nothing to write, and is raised at once."""
    begun = False
    try:
        for item in items:
            begun = True
            yield item
    except ImpactError as impact:
        if not begun:
            raise
        impacts.append(impact)


def _counted(blocks: Iterator[Rows], total: int, bar: Progress) -> Iterator[Rows]:
    done = 0
    for rows in blocks:
        yield rows
        done += len(rows.seconds)
        if done < total:
            bar.update(done / total)


def _write_blocks(
    stream: BinaryIO,
    target: Target,
    layout: Layout,
    blocks: Iterator[Rows],
    objects: Sequence[Trajectory] = (),
) -> None:
    if (first := next(blocks, None)) is None:
        raise InputError(_NO_ROWS)
    blocks = (replace(rows, warned=first.warned) for rows in chain([first], blocks))
    if layout.holds == "table":
        objects = objects or [first.trajectory]
        if "sensitivity" in layout.groups:
            layout = replace(layout, partial_names=getattr(objects[0], "partial_names", ()))
        origin = Origin.of(objects[0]) if len(objects) == 1 else Origin(None)
        subdaily = any(each.subdaily for each in objects)
        write_table(
            stream, layout, objects, origin, (block_of(layout, b) for b in blocks), subdaily
        )
        return
    writer = writer_of(layout.format)
    if layout.holds == "paths":
        writer.write(stream, [writer.drawn(layout, paths.path_of(0, blocks, layout))])
        return
    with tempfile.TemporaryFile(dir=_scratch_folder(target)) as scratch:
        segments = spool(scratch, blocks, partial(writer.texts_of, layout))
        writer.write(stream, layout, first.trajectory, segments)


def write_table(
    stream: BinaryIO,
    layout: Layout,
    objects: Sequence[Subject],
    origin: Origin,
    blocks: Iterable[Block],
    subdaily: bool,
) -> None:
    labels = label_names(objects, layout, subdaily)
    if layout.format == "parquet":
        schema = parquet.schema_of(layout, labels, origin)
        parquet.write_tables(stream, schema, map(partial(parquet.table_of, schema), blocks))
        return
    header = csv.header(layout, labels, origin)
    for block in blocks:
        stream.write(header + csv.lines(layout, labels, block))
        header = b""


def _scratch_folder(target: Target) -> Path | None:
    """Beside the output, since the system's temporary folder is often in memory."""
    return None if target is None or is_stream(target) else path_of(target).resolve().parent
