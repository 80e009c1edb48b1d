"""Tables of states: CSV, ECSV and Parquet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from astropy.time import Time

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import axes_named, center_named, frame_named, from_ecliptic
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.orientation import subdaily_of
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.syntax.cells import changes, holds, taken
from orbitf._formats.read.text import name_or_none, note_cut_number
from orbitf._formats.read.tracks import Track, steps_of
from orbitf._formats.table import ecsv
from orbitf._formats.table import warnings as table_warnings
from orbitf._formats.table.column_names import LABELS, Column, columns_of, is_header, label_role
from orbitf._formats.table.covariance_columns import CovarianceColumns
from orbitf._formats.table.delimited import Chunk, Table, find_table, table_named
from orbitf._formats.table.missing import MissingCells, numbers_of
from orbitf._formats.table.objects import Identity, StateRows
from orbitf._formats.table.states import StateColumns, mu_of
from orbitf._formats.table.time_choice import time_columns
from orbitf._formats.table.times import TimeColumns
from orbitf._frames.frames import frame_body, is_turning
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import Segment
from orbitf._state.state import epoch_and_scale

_ASSUMED_SCALE = "the time scale (UTC)"


class _Body(NamedTuple):
    """``labels`` has each combination of label cells, and ``owners`` a row's place in it."""

    values: np.ndarray
    lines: np.ndarray
    owners: np.ndarray
    labels: list[tuple[str, ...]]


def read(content: Content, reading: Reading) -> Contents | None:
    table: Table | None
    if ecsv.FIRST_LINE.search(content.head):
        table = renamed(ecsv.table_of(content.text), reading)
    elif reading.columns:
        reading.used.add("columns")
        table = table_named(content.text, list(reading.columns))
    else:
        table = find_table(content.text, is_header)
    if table is None:
        return None
    note_cut_number(content.text)
    return read_contents(table, reading)


def renamed(table: Table, reading: Reading) -> Table:
    """Under the caller's names for its columns, if there are any."""
    if not reading.columns:
        return table
    if len(reading.columns) != len(table.header):
        raise Flaw(f"{len(reading.columns)} columns are named, and it has {len(table.header)}")
    reading.used.add("columns")
    return replace(table, header=list(reading.columns))


def read_contents(table: Table, reading: Reading) -> list[Orbit | Track]:
    """A track for each object; or an orbit for each row, if the rows cannot be one object's."""
    columns = columns_of(table.header, table.units, table.line)
    state_columns = StateColumns.of(columns, table, reading)
    chunks, missing = iter(table.chunks), MissingCells(reading)
    if (first := next(chunks, None)) is None:
        raise Flaw("the table has a header and no states", table.line)
    times = time_columns(columns, first[0], table, reading)
    needed = state_columns.required + times.columns
    chunks = missing.whole_rows(chain([first], chunks), needed)
    first, covariance = next(chunks), CovarianceColumns.of(table)
    body = _gather(chain([first], chunks), table, columns, state_columns, times, covariance)

    assumed = _assumed_at_once(state_columns, times)
    if {"km", "km/s"}.intersection(state_columns.assumed):
        reading.unitless_line = int(body.lines[0])
    stated = _stated_in_header(table, state_columns, times)
    first_lines = body.lines[np.unique(body.owners, return_index=True)[1]].tolist()
    identities = [
        _identity(cells, line, stated, times, reading, assumed)
        for cells, line in zip(body.labels, first_lines, strict=True)
    ]
    table_warnings.check_settings(table, columns, times.kind == "elapsed")
    table_warnings.check_frames(table, state_columns.columns, {each.frame for each in identities})
    assumes_earth = "center" not in columns and not stated["center"] and not reading.center
    if assumes_earth:
        table_warnings.note_possible_center(table, first)
    mu, centers = np.nan, {identity.center for identity in identities}
    if state_columns.is_keplerian:
        for frame in (identity.frame for identity in identities if is_turning(identity.frame)):
            raise Flaw(f"elements need a frame that does not rotate, and {frame} does", table.line)
        mu, known = mu_of(table, centers)
        assumed += [] if known else [f"the GM of the elements ({mu} km3/s2)"]
    table_warnings.note_stated_mu(table, centers)
    states = state_columns.states(body.values, body.lines, table.line, mu, centers)
    states = from_ecliptic(states) if table.conventions.ecliptic else states
    kept = missing.with_velocities(states, body.lines, state_columns)
    tt = _epochs(times, body, identities)
    if state_columns.is_geodetic and "km" in state_columns.assumed:
        table_warnings.check_heights(Segment(tt, states, identities[0].frame), min(centers))
    if assumes_earth:
        table_warnings.note_distance(states)
    count = _agreeing_count(columns, first, times, tt, body)
    one_run = bool(count) and len(body.labels) == 1
    labels = [columns[role] for role in LABELS if role in columns]
    used = state_columns.columns + times.columns + count + labels + covariance.columns
    table_warnings.note_skipped(table, used, first)
    if odd := [c for c in state_columns.columns + times.columns if c.overruled]:
        declared = listed([f"{quoted(column.name)} in {quoted(column.unit)}" for column in odd])
        warn.suspect(f"columns are read in their declared unit, not that of their name: {declared}")
    if assumed:
        open_ = ", ".join(dict.fromkeys(assumed))
        topic = "time scale" if _ASSUMED_SCALE in assumed else ""
        warn.assumed(f"the table does not state these, so they are assumed: {open_}", topic=topic)
    rows = StateRows(tt, states, body.lines, covariance, times.kind != "none", one_run)
    return [
        item
        for identity, own in _by_object(identities, body.owners, kept).items()
        for item in rows.contents(identity, own)
    ]


def _gather(
    chunks: Iterator[Chunk],
    table: Table,
    columns: dict[str, Column],
    state: StateColumns,
    times: TimeColumns,
    covariance: CovarianceColumns,
) -> _Body:
    values, all_lines, owners = [], [], []
    labels: dict[tuple[str, ...], int] = {}
    for cells, lines in chunks:
        marks = _marks([cells[c.index] for c in state.columns], table.delimiter)
        values.append(np.column_stack([numbers_of(cells, c, lines, marks) for c in state.columns]))
        if times.kind != "date":
            marks = _marks([cells[c.index] for c in state.columns + times.columns], table.delimiter)
        times.gather(cells, lines, marks)
        covariance.gather(cells, lines, marks)
        all_lines.append(np.asarray(lines))
        named = {role: cells[columns[role].index] for role in LABELS if role in columns}
        owners.append(_owners(named, len(lines), labels))
    return _Body(np.concatenate(values), np.hstack(all_lines), np.hstack(owners), list(labels))


def _owners(named: dict[str, Any], count: int, labels: dict[tuple[str, ...], int]) -> np.ndarray:
    """Each row's place among ``labels``, to which any new combination is added."""
    starts_run = np.arange(count) == 0
    for cells in named.values():
        starts_run[1:] |= changes(cells)
    firsts = np.flatnonzero(starts_run)
    texts = [taken(named[role], firsts) if role in named else [""] * len(firsts) for role in LABELS]
    places = [labels.setdefault(key, len(labels)) for key in zip(*texts, strict=True)]
    return np.repeat(places, np.diff(firsts, append=count))


def _marks(columns: list[Any], delimiter: str) -> numerals.Marks:
    texts = [column for column in columns if not isinstance(column, np.ndarray)]
    if any(holds(column, ",") for column in texts):
        return numerals.Marks.of(chain.from_iterable(texts), delimiter)
    return numerals.Marks()


def _assumed_at_once(state: StateColumns, times: TimeColumns) -> list[str]:
    units = state.assumed + ["s"] * (times.kind == "elapsed" and not times.columns[0].unit)
    assumed = [f"the units ({', '.join(units)})"] if units else []
    return assumed + ["the epoch (2000-01-01T12:00 TT)"] * (not times.is_absolute)


def _stated_in_header(
    table: Table, state: StateColumns, times: TimeColumns
) -> dict[str, list[Field]]:
    """What the lines above the header, and the names of the columns, say for each label."""
    stated: dict[str, list[Field]] = {role: [] for role in LABELS}
    for key, value in table.meta.items():
        if (role := label_role(key)) and value.text and key != "scale":
            stated[role].append(value)
    frames = ["Fixed"] if state.is_geodetic else [column.frame for column in state.columns]
    stated["frame"] += [Field(frame, table.line) for frame in set(frames) if frame]
    if scale := times.stated_scale():
        stated["time_scale"].append(Field(scale, table.line))
    return stated


def _identity(
    cells: tuple[str, ...],
    line: int,
    stated: dict[str, list[Field]],
    times: TimeColumns,
    reading: Reading,
    assumed: list[str],
) -> Identity:
    text = _unescaped if times.table.conventions.escapes_formulas else str.strip
    dated = times.is_absolute
    claims = {
        role: [Field(text(str(cell)), line)] * bool(str(cell).strip()) + stated[role]
        for role, cell in zip(LABELS, cells, strict=True)
    }

    def agreed(role: str, canonical: Callable[[str, int], str]) -> str | None:
        names = sorted({canonical(claim.text, claim.line) for claim in claims[role]})
        if len(names) > 1:
            raise Flaw(
                f"the {role} is given as both {quoted(names[0])} and {quoted(names[1])}", line
            )
        return names[0] if names else None

    center = agreed("center", lambda text, _: center_named(text)) or reading.center
    if center is None:  # a frame such as MOON_ME says it
        named = [claim.text for claim in claims["frame"]] or [reading.frame or "GCRF"]
        center = frame_body(frame_named(named[0]) or "GCRF") or "EARTH"
    frame = agreed("frame", lambda text, line: axes_named(text, center, line).frame)
    scale = agreed("time_scale", epochs.scale_named)
    if scale is None and reading.scale is None and isinstance(times.epoch, Time):
        scale = epoch_and_scale(times.epoch)[1]
    if frame is None and reading.frame is None:
        assumed.append("the frame (GCRF)")
    if scale is None and reading.scale is None and dated:
        assumed.append(_ASSUMED_SCALE)
    frame = frame or axes_named(reading.frame or "GCRF", center, line).frame
    scale = scale or reading.scale or ("UTC" if dated else "TT")
    name, object_id = (name_or_none(claims[r][0].text) if claims[r] else None for r in LABELS[:2])
    place, orientation = str(cells[LABELS.index("object_index")]).strip(), claims["orientation"]
    subdaily = subdaily_of(orientation[0].text) if orientation else None
    return Identity(name, object_id, center, frame, scale, place, subdaily)


def _unescaped(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    cell = cell.strip()
    escaped = cell.startswith("'") and cell.lstrip("'").startswith(("=", "+", "-", "@", "\t"))
    return cell[1:] if escaped else cell


def _epochs(times: TimeColumns, body: _Body, identities: list[Identity]) -> epochs.Epochs:
    scales = np.array([identity.scale for identity in identities])
    tt = np.empty((2, len(body.lines)))
    for scale in dict.fromkeys(scales.tolist()):
        own = scales == scale
        rows = slice(None) if own.all() else np.flatnonzero(own[body.owners])
        tt[:, rows] = times.epochs(rows, scale, body.lines)
    return tt[0], tt[1]


def _agreeing_count(
    columns: dict[str, Column], first: Chunk, times: TimeColumns, tt: epochs.Epochs, body: _Body
) -> list[Column]:
    """The count of seconds beside the epochs, if it keeps step with them, as in our own output."""
    count = columns.get("time")
    if count is None or count.index in [column.index for column in times.columns]:
        return []
    cells = first[0][count.index]
    # A fixed epoch beside a running count may be one trajectory, or objects at one instant.
    if len(body.labels) == 1 and not steps_of(tt).any() and len(set(cells)) > 1:
        raise Flaw(
            f"the epoch stays the same while {quoted(count.name)} runs; give each row its own "
            "epoch, or move the epoch above the header as '# epoch: DATE'",
            int(body.lines[1]),
        )
    try:
        seconds = numbers_of(first[0], count, first[1], _marks([cells], ";"))
    except Flaw:
        return []
    same_object = np.diff(body.owners[: len(seconds)]) == 0
    apart = np.abs(np.diff(seconds) - steps_of(tt)[: len(seconds) - 1])[same_object]
    # Beside a bare date, a lone count may be the time of day.
    lone = not same_object.any() and seconds.any() and times.names_whole_days
    return [count] if (apart < 1e-3).all() and not lone else []


def _by_object(
    identities: list[Identity], owners: np.ndarray, kept: np.ndarray
) -> dict[Identity, np.ndarray]:
    """The rows of each. Cells that differ only in spelling are one object."""
    distinct: dict[Identity, int] = {}
    owners = np.array([distinct.setdefault(i, len(distinct)) for i in identities])[owners]
    groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    pairs = zip(distinct, (rows[kept[rows]] for rows in groups), strict=True)
    return {identity: rows for identity, rows in pairs if len(rows)}
