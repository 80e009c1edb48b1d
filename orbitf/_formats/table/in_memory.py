"""A table of pandas or Astropy as the text of a CSV file, which every reader of tables takes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from orbitf._errors import InputError
from orbitf._formats.write.text import csv_cell, one_line
from orbitf._time.timescales import SCALES, format_epochs, tt_of

_NUMBER = re.compile(r"[-+\d.eE]+")
_PREFIXES = {"r": "", "pos": "", "position": "", "v": "v", "vel": "v", "velocity": "v"}

_Column = tuple[str, list[str]]


def csv_of(table: Any) -> bytes:
    """Units and time scales go into the names, and the metadata above them."""
    is_frame = not hasattr(table, "colnames")
    meta = table.attrs if is_frame else table.meta
    pairs = _of_pandas(table) if is_frame else ((name, table[name]) for name in table.colnames)
    columns = [column for name, values in pairs for column in _columns(name, values)]
    if not len(table):
        raise InputError("The table has no rows.")
    lines = [
        *(f"# {one_line(f'{k}: {x}')}" for k, x in meta.items() if isinstance(x, str | float)),
        ",".join(csv_cell(name) for name, _ in columns),
        *map(",".join, zip(*(cells for _, cells in columns), strict=True)),
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _of_pandas(frame: Any) -> Iterator[tuple[str, Any]]:
    """The index counts too, unless it only numbers the rows."""
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    named = [(level.name, level) for level in levels if level.name or level.dtype.kind not in "iu"]
    for name, series in [*named, *frame.items()]:
        kind = series.dtype.kind
        if name is None:
            name = "epoch" if kind == "M" else "elapsed" if kind in "mf" else "index"
        if getattr(series.dtype, "tz", None) is not None:
            name = name if "utc" in str(name).lower() else f"{name} [UTC]"
            series = getattr(series, "dt", series).tz_convert(None)
        if kind == "f":
            yield str(name), series.to_numpy(float, na_value=np.nan)
        else:
            values = series.to_numpy() if kind in "mM" else series.to_numpy(object)
            yield str(name), np.ma.array(values, mask=np.asarray(series.isna()))


def _columns(name: str, values: Any) -> Iterator[_Column]:
    if isinstance(values, Time):
        scale = values.scale.upper() if values.scale.upper() in SCALES else "TT"
        missing = np.broadcast_to(values.mask, values.shape)
        dates = iter(format_epochs(tt_of(values[~missing]), scale))
        yield f"{name} [{scale}]", ["" if is_missing else next(dates) for is_missing in missing]
        return
    values = values.to(u.s) if isinstance(values, TimeDelta) else values
    unit, missing = getattr(values, "unit", None), np.ma.getmaskarray(values)
    plain = np.asarray(getattr(values, "unmasked", values))
    if plain.dtype.kind == "m":
        plain, unit = plain / np.timedelta64(1, "s"), u.s
    elif plain.dtype.kind == "O" and plain.ndim == 1 and all(np.shape(x) == (3,) for x in plain):
        plain, missing = np.array(plain.tolist()), np.repeat(missing[:, None], 3, axis=1)
    ending = f" [{unit}]" if unit and str(unit) else ""
    if plain.ndim == 1:
        yield name + ending, _cells(plain, missing)
    elif plain.shape[1:] == (3,):
        prefix = _PREFIXES.get(name.lower(), f"{name}_")
        for n, axis in enumerate("xyz"):
            yield prefix + axis + ending, _cells(plain[:, n], missing[:, n])
    else:
        yield name, [""] * len(plain)


def _cells(values: np.ndarray, missing: np.ndarray) -> list[str]:
    if values.dtype.kind in "fiu":
        cells = list(map(repr, values.tolist()))
    elif values.dtype.kind == "M":
        cells = values.astype(str).tolist()
    else:
        cells = list(map(_cell, values.tolist()))
    for row in np.flatnonzero(missing):
        cells[row] = ""
    return cells


def _cell(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text if _NUMBER.fullmatch(text) else csv_cell(text)
