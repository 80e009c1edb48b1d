"""A time and a station in each row, and any of a range, its rate and two angles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from orbitf._formats.read import epochs
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, refuse_rows
from orbitf._formats.table.column_names import TIMES, columns_of
from orbitf._formats.table.time_choice import time_columns
from orbitf._formats.tracking.columns import PlainTable
from orbitf._formats.tracking.series import Series
from orbitf._measurements.angles import AzEl, RaDec
from orbitf._measurements.measurement import Measurement
from orbitf._measurements.ranges import Range, RangeRate

_VALUES = {
    "range": "(?:slant_)?range|distance",
    "range_rate": "range_?rate",
    "azimuth": "az|azimuth",
    "elevation": "el|elev|elevation",
    "ra": "ra|right_ascension",
    "dec": "dec|decl|declination",
}
_PATTERNS = {
    **_VALUES,
    **{f"{role}_sigma": f"(?:{names})_sigma|sigma_(?:{names})" for role, names in _VALUES.items()},
    "station": "(?:ground_?)?station(?:_?(?:name|id|code))?|site|observer|sensor",
    "object": "object(?:_?(?:name|id))?|satellite|sat|target",
    "scale": "time_?(?:scale|system)",
    "pass": "pass",  # this and the next are in our own tables, and follow from the rest
    "kind": "kind",
}
# The unit of each kind, and what a table leaves open about it
_KINDS: dict[type[Measurement], tuple[str, tuple[str, ...]]] = {
    Range: ("km", ("path",)),
    RangeRate: ("km/s", ("path",)),
    AzEl: ("deg", ("refraction",)),
    RaDec: ("deg", ("aberration",)),
}


def _suffices(roles: set[str]) -> bool:
    return any(roles >= set(kind.components) for kind in _KINDS)


def read(content: Content, reading: Reading) -> list[Series] | None:
    if (table := PlainTable.find(content, _PATTERNS, _suffices)) is None:
        return None
    tt, scale, dating = _times(table, reading)
    owners: dict[tuple[str, str], list[int]] = {}
    for row, owner in enumerate(zip(table.texts("station"), table.texts("object"), strict=True)):
        owners.setdefault(owner, []).append(row)
    found, lines = [], np.array(table.lines)
    for kind, values, sigmas in _kinds(table):
        settings = {"frame": reading.frame or "GCRF"} if kind is RaDec else {}
        if kind is RaDec and reading.frame is None:
            table.assumed.append("the frame of the angles (GCRF)")
        for (station, name), own in owners.items():
            if rows := [row for row in own if not np.isnan(values[row, 0])]:
                columns = {} if sigmas is None else {"sigma": sigmas[rows]}
                found.append(
                    Series(
                        kind, station, (tt[0][rows], tt[1][rows]), scale, values[rows],
                        lines[rows], name or None, None, dict(settings), columns, _KINDS[kind][1],
                    )
                )  # fmt: skip
    table.report(dating)
    return found


def _kinds(table: PlainTable) -> Iterator[tuple[type[Measurement], np.ndarray, np.ndarray | None]]:
    for kind, (unit, _) in _KINDS.items():
        names, lines = kind.components, table.lines
        if not table.columns.keys() >= set(names):
            for name in names:
                table.columns.pop(name, None)  # it is then named as unused
            continue
        values = np.column_stack([table.numbers(name, unit) for name in names])
        given = ~np.isnan(values)
        refuse_rows(given[:, 0] != given[:, -1], f"{' and '.join(names)} go together", lines)
        sigmas = None
        if stated := [role for name in names if (role := f"{name}_sigma") in table.columns]:
            roles = stated * (len(names) // len(stated))
            sigmas = np.column_stack([table.numbers(role, unit) for role in roles])
            refuse_rows((given & ~(sigmas > 0)).any(axis=1), "a sigma must be above zero", lines)
        yield kind, values, sigmas


def _times(table: PlainTable, reading: Reading) -> tuple[epochs.Epochs, str, list[int]]:
    own, lines = table.table, np.array(table.lines)
    taken = {column.place for column in table.columns.values()}
    header = ["" if index in taken else name for index, name in enumerate(own.header)]
    columns = {r: c for r, c in columns_of(header, own.units, own.line).items() if r in TIMES}
    times = time_columns(columns, table.cells, own, reading)
    if not times.is_absolute or not times.columns:
        raise Flaw("the table needs a column of dates, such as epoch_utc", own.line)
    times.gather(table.cells, table.lines, table.marks)
    setting = own.meta.get("time_scale") or own.meta.get("time_system")
    stated = {times.stated_scale(), setting.text if setting else "", *table.texts("scale")} - {""}
    scales = {epochs.scale_named(name, own.line) for name in stated}
    if len(scales) > 1:
        raise Flaw(f"the table is in {' and '.join(sorted(scales))}; keep to one scale", own.line)
    if not scales and reading.scale is None:
        table.assumed.append("the time scale (UTC)")
    scale = scales.pop() if scales else reading.scale or "UTC"
    tt = times.epochs(slice(None), scale, lines)
    return tt, scale, [column.index for column in times.columns]
