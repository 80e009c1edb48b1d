"""Astropy's ECSV: a table under a YAML header.

Astropy's own reader names no line in its errors, and builds the objects that the header asks for.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from orbitf._formats.ccsds.section import Field
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.text import lines_of, start_of
from orbitf._formats.table.delimited import Chunk, Table, setting_name, split, table_under

FIRST_LINE = re.compile(r"^# ?%ECSV", re.MULTILINE | re.IGNORECASE)

_VECTORS = {
    **dict.fromkeys(("r", "pos", "position"), ("x", "y", "z")),
    **dict.fromkeys(("v", "vel", "velocity"), ("vx", "vy", "vz")),
}
_TIME_NAMES = {
    **dict.fromkeys(("isot", "iso", "fits", "datetime", "datetime64"), "epoch"),
    **{"jd": "jd", "mjd": "mjd"},
}
_LARGEST_HEADER = 2**20


def table_of(text: str) -> Table:
    above: list[str] = []
    started = False
    for line in lines_of(text):
        if started and line.strip() and not line.startswith("#"):
            break
        above.append(line[2:] if started and not line.startswith("##") else "")
        started = started or FIRST_LINE.match(line) is not None
    else:
        raise Flaw("the ECSV file ends before its column names", len(above))
    document, number = _document("\n".join(above)), len(above) + 1
    # A spreadsheet may have changed the delimiter under the header.
    delimiter = max(" ,;\t", key=lambda mark: (len(split(line, mark)), mark != " "))
    table = table_under(split(line, delimiter), number, text, start_of(text, number), delimiter)
    entries = document.get("datatype")
    described = [_mapping(entry) for entry in entries] if isinstance(entries, list) else []
    units = {_text(entry.get("name")).lower(): _text(entry.get("unit")) for entry in described}
    if strange := [name for name in table.header if name.lower() not in units]:
        raise Flaw(f"the ECSV header does not describe the column {quoted(strange[0])}", number)
    table.units = [units[name.lower()] for name in table.header]
    meta = _mapping(document.get("meta"))
    table.meta = settings_of(meta, 1)
    _name_times(table, _mapping(meta.get("__serialized_columns__")))
    _spread_vectors(table)
    return table


def settings_of(meta: dict[str, Any], line: int) -> dict[str, Field]:
    """The plain values of a table's metadata, with the GM of our own files' model."""
    flat = {
        key: value for key, value in _mapping(meta.get("model")).items() if key.startswith("mu")
    }
    return {
        setting_name(key): Field(str(value), line)
        for key, value in (flat | meta).items()
        if isinstance(value, str | float) and value not in ("null", "")
    }


def _document(header: str) -> dict[str, Any]:
    import yaml

    if len(header) > _LARGEST_HEADER:
        raise Flaw("the ECSV header is larger than 1 MiB")
    try:
        # This loader makes only strings, lists and dicts, whatever the tags say.
        return _mapping(yaml.load(header, yaml.BaseLoader))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        raise Flaw(
            f"the ECSV header is not valid YAML{f': {cause}' if cause else ''}",
            mark.line + 1 if mark else None,
        ) from None


def _mapping(node: Any) -> dict[str, Any]:
    """YAML's ordered map is a list of one-item maps."""
    parts = node if isinstance(node, list) else [node]
    pairs = (pair for part in parts if isinstance(part, dict) for pair in part.items())
    return {key.lower(): value for key, value in pairs}


def _text(node: Any) -> str:
    return node if isinstance(node, str) else ""


def _name_times(table: Table, serialized: dict[str, Any]) -> None:
    """Rename the first Time column to say its form and scale, as a CSV header would."""
    names = [name.lower() for name in table.header]
    for name, entry in serialized.items():
        entry = _mapping(entry)
        if _text(entry.get("__class__")).endswith(".Time"):
            form = _text(entry.get("format")) if name in names else "jd1_jd2"
            if form not in _TIME_NAMES:
                raise Flaw(
                    f"the Time column {quoted(name)} is stored as {quoted(form)}; "
                    "write it with the format isot, jd or mjd",
                    table.line,
                )
            column = names.index(name)
            table.header = [*table.header[:column], _TIME_NAMES[form], *table.header[column + 1 :]]
            table.units[column] = _text(entry.get("scale"))
            return


def _spread_vectors(table: Table) -> None:
    """Add a column for each component of cells like [1.0,2.0,3.0]."""
    if "x" in [name.lower().partition("_")[0] for name in table.header]:
        return
    vectors = [n for n, name in enumerate(table.header) if name.lower() in _VECTORS]
    for column in vectors:
        table.header = [*table.header, *_VECTORS[table.header[column].lower()]]
        table.units += 3 * [table.units[column]]
        table.header[column] = ""
    table.chunks = _with_components(table.chunks, vectors)


def _with_components(chunks: Iterable[Chunk], vectors: list[int]) -> Iterator[Chunk]:
    for cells, lines in chunks:
        for column in vectors:
            triples = [cell.strip("[] ").split(",") for cell in cells[column]]
            for triple, cell, line in zip(triples, cells[column], lines, strict=True):
                if len(triple) != 3:
                    raise Flaw(f"expected a vector like [1,2,3], found {quoted(cell)}", line)
            cells += zip(*triples, strict=True)
        yield cells, lines
