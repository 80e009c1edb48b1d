"""CSV, and Astropy's ECSV: the same rows under a header with units and the model."""

from __future__ import annotations

from collections.abc import Sequence

from orbitf._formats.table.output_columns import (
    INDEX,
    Block,
    epoch_column,
    number_units,
    settings_of,
)
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.text import csv_cell, number_lines


def header(layout: Layout, labels: Sequence[str], origin: Origin) -> bytes:
    units = number_units(layout)
    names = [epoch_column(layout), *units, *labels]
    above = _ecsv_header(layout, names, units, origin) if layout.format == "ecsv" else ""
    return f"{above}{','.join(names)}\n".encode()


def _ecsv_header(layout: Layout, names: list[str], units: dict[str, str], origin: Origin) -> str:
    import yaml

    columns = [
        {"name": name}
        | ({"unit": units[name]} if units.get(name) else {})
        | {"datatype": "float64" if name in units else "int64" if name == INDEX else "string"}
        for name in names
    ]
    meta = settings_of(layout) | origin.facts(layout.scale)
    document = {"delimiter": ",", "datatype": columns, "meta": meta, "schema": "astropy-2.0"}
    text = yaml.safe_dump(document, default_flow_style=None, sort_keys=False, width=120)
    return "".join(f"# {line}\n" for line in ["%ECSV 1.0", "---", *text.splitlines()])


def lines(layout: Layout, labels: Sequence[str], block: Block) -> bytes:
    ends: list[bytes] = []
    for texts in zip(*(block.labels[name] for name in labels), strict=True):
        cells = ("" if text is None else csv_cell(str(text)) for text in texts)
        ends += [f",{','.join(cells)}\n".encode()] * block.rows_per_object
    starts, columns = block.epochs.tolist(), block.numbers
    if layout.digits is not None:  # the time is never rounded: it says which row this is
        starts, columns = number_lines(starts, columns[:1], b",", None).split(), columns[1:]
    return number_lines(starts, columns, b",", layout.digits, ends)
