"""Parquet tables of states, through pyarrow."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from orbitf._extras import install_command
from orbitf._formats.parquet import checksums
from orbitf._formats.read import source
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.table.column_names import label_role
from orbitf._formats.table.delimited import Chunk, Conventions, Table
from orbitf._formats.table.ecsv import settings_of
from orbitf._formats.table.reader import read_contents, renamed

_BYTES_PER_CELL = 8


def read(content: Content, reading: Reading) -> Contents:
    reading.place = "row"
    table = table_of(content.data)
    table.conventions = Conventions(escapes_formulas=False)
    return read_contents(renamed(table, reading), reading)


def table_of(data: bytes) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise Flaw(f"reading Parquet needs pyarrow; run {install_command('parquet')}") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        if file.metadata.num_rows * file.metadata.num_columns * _BYTES_PER_CELL > source.MAX_BYTES:
            raise Flaw("the table unpacks to more than the size limit; read it with pyarrow")
        table = file.read(use_threads=False)
        checksums.verify(table.schema)
        units = [(field.metadata or {}).get(b"unit", b"").decode() for field in table.schema]
        meta = {key.decode(): text.decode() for key, text in (table.schema.metadata or {}).items()}
        meta.pop("units", None)  # each column has its own
        if meta.get("model", "").startswith("{"):
            meta["model"] = json.loads(meta["model"])
        return Table(table.column_names, 0, units, _chunks(table, pa), settings_of(meta, 0))
    except Flaw:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(error) from None


def _chunks(table: Any, pa: Any) -> Iterator[Chunk]:
    row = 1
    for batch in table.to_batches(2**16):
        cells = []
        try:
            for name, column in zip(table.column_names, batch.columns, strict=True):
                numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
                values = column.to_numpy(zero_copy_only=False) if numeric else None
                # A double would round a count of nanoseconds.
                if values is not None and label_role(name) is None and not _is_long(values):
                    cells.append(values.astype(float))
                elif pa.types.is_nested(column.type):
                    cells.append([""] * len(column))
                else:
                    cells.append(column.cast(pa.string()).fill_null("").to_pylist())
        except (pa.ArrowException, ValueError) as error:
            raise _damaged(error) from None
        yield cells, range(row, row + batch.num_rows)
        row += batch.num_rows


def _is_long(values: Any) -> bool:
    return bool(values.dtype.kind in "iu" and values.max(initial=0) > 2**53)


def _damaged(error: Exception) -> Flaw:
    return Flaw(f"the Parquet file is damaged: {str(error).strip()[:200]!r}")
