"""Parquet, with the units, frame and model in its metadata."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from orbitf._errors import InputError
from orbitf._extras import install_command
from orbitf._formats.parquet.checksums import with_checksums
from orbitf._formats.table.output_columns import (
    INDEX,
    Block,
    epoch_column,
    number_units,
    settings_of,
)
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin

_ROW_GROUP_ROWS = 1 << 16


def arrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"Parquet needs pyarrow. Write CSV, or run {install_command('parquet')}"
        ) from None
    return pyarrow


def schema_of(layout: Layout, labels: Sequence[str], origin: Origin) -> Any:
    pa = arrow()
    units = number_units(layout)
    fields = [
        pa.field(epoch_column(layout), pa.string()),  # a timestamp cannot hold a leap second
        *(pa.field(name, pa.float64(), metadata={"unit": unit}) for name, unit in units.items()),
        *(pa.field(name, pa.int64() if name == INDEX else pa.string()) for name in labels),
    ]
    facts = settings_of(layout) | {"units": units} | origin.facts(layout.scale)
    metadata = {key: v if isinstance(v, str) else json.dumps(v) for key, v in facts.items()}
    return with_checksums(pa.schema(fields, metadata=metadata))


def table_of(schema: Any, block: Block) -> Any:
    pa = arrow()
    owner = np.arange(len(block.epochs)) // block.rows_per_object
    try:
        labels = [
            pa.array(block.labels[field.name], field.type).take(owner)
            for field in list(schema)[1 + len(block.numbers) :]
        ]
    except UnicodeEncodeError as error:
        raise InputError(
            f"The name {error.object!a} holds bytes that are not text, and Parquet holds only "
            "UTF-8. Rename the object, or write CSV."
        ) from None
    epochs = pa.array(block.epochs, pa.string())
    return pa.Table.from_arrays([epochs, *block.numbers, *labels], schema=schema)


def write_tables(stream: BinaryIO, schema: Any, tables: Iterable[Any]) -> None:
    """Small tables are gathered into row groups that are worth a read."""
    pa = arrow()
    epoch, *labels = [field.name for field in schema if field.type != pa.float64()]
    # Coordinates neither repeat nor compress.
    packed = {epoch, "t_s", *labels}
    compression = {name: "snappy" if name in packed else "none" for name in schema.names}
    with pa.parquet.ParquetWriter(
        stream, schema, use_dictionary=labels, compression=compression, write_page_checksum=True
    ) as writer:
        waiting, rows = [], 0
        for table in tables:
            waiting.append(table)
            rows += table.num_rows
            if rows >= _ROW_GROUP_ROWS:
                writer.write_table(pa.concat_tables(waiting))
                waiting, rows = [], 0
        if waiting:
            writer.write_table(pa.concat_tables(waiting))
