"""From the parts of an ephemeris to a file, in constant memory."""

from __future__ import annotations

import io
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from orbitf._errors import ImpactError
from orbitf._files import atomic_write
from orbitf._formats.oem import writer as oem
from orbitf._formats.parquet import writer as parquet
from orbitf._formats.stk import writer as stk
from orbitf._formats.table import writer as csv
from orbitf._formats.table.output_columns import block_of, label_names
from orbitf._formats.write.layout import SEGMENTED, Layout
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.sampling import Parts, Rows, sample, sample_segments
from orbitf._formats.write.spool import spool
from orbitf._formats.write.times import Times
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._progress import Progress

Target = str | os.PathLike[str] | None  # None is standard output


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


def reported(
    parts: Iterable[Ephemeris], start: float, stop: float, bar: Progress
) -> Iterator[Ephemeris]:
    """Shows progress also where the parts hold few rows or none."""
    for part in parts:
        yield part
        reached = part.span_s[1] if stop >= start else part.span_s[0]
        if reached != stop and stop != start:
            bar.update((reached - start) / (stop - start))


def write_rows(target: Target, layout: Layout, parts: Parts, times: Times, progress: bool) -> None:
    """After an impact the file is finished with the rows ahead of it, and then the error raised."""
    impacts: list[ImpactError] = []

    def until_impact(blocks: Iterator[Rows], bar: Progress) -> Iterator[Rows]:
        done = 0
        try:
            for rows in blocks:
                yield rows
                done += len(rows.seconds)
                if done < len(times):
                    bar.update(done / len(times))
        except ImpactError as impact:
            if not done:
                raise
            impacts.append(impact)

    if layout.format == "parquet":
        parquet.arrow()
    sampler = sample_segments if layout.format in SEGMENTED else sample
    # On a terminal the rows themselves show the progress.
    shown = progress and not (target is None and sys.stdout.isatty())
    with open_target(target) as stream, Progress("Propagating", shown) as bar:
        if not isinstance(parts, Ephemeris):
            parts = reported(parts, times[0], times[-1], bar)
        blocks = until_impact(sampler(parts, times), bar)
        first = next(blocks)
        blocks = chain([first], blocks)
        if layout.format in SEGMENTED:
            writer = stk if layout.format == "stk" else oem
            with tempfile.TemporaryFile(dir=_scratch_folder(target)) as scratch:
                segments = spool(scratch, blocks, partial(writer.text_of, layout))
                writer.write(stream, layout, first.ephemeris, segments)
        else:
            _write_table(stream, layout, first.ephemeris, blocks)
    if impacts:
        raise impacts[0]


def _write_table(
    stream: BinaryIO, layout: Layout, ephemeris: Ephemeris, rows: Iterable[Rows]
) -> None:
    labels, origin = label_names([ephemeris.orbit]), Origin.of(ephemeris)
    blocks = map(partial(block_of, layout), rows)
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
    if target is None:
        return None
    file = Path(target).expanduser()
    return None if file.exists() and not file.is_file() else file.resolve().parent
