"""Tables of states: CSV, ECSV and Parquet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import axes_named, center_named, from_ecliptic
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.text import name_or_none, note_cut_number
from orbitf._formats.read.tracks import Track, direction_of, segments_of, steps_of
from orbitf._formats.table import ecsv
from orbitf._formats.table import warnings as table_warnings
from orbitf._formats.table.column_names import LABELS, Column, columns_of, is_header, label_role
from orbitf._formats.table.delimited import Chunk, Table, find_table
from orbitf._formats.table.states import StateColumns, mu_of
from orbitf._formats.table.times import TimeColumns
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris, Segment

_ASSUMED_SCALE = "the time scale (UTC)"


class _Identity(NamedTuple):
    name: str | None
    object_id: str | None
    center: str
    frame: str
    scale: str
    place: str  # in a catalogue, where names may be missing or repeated


class _Body(NamedTuple):
    """``labels`` has each combination of label cells, and ``owners`` a row's place in it."""

    values: np.ndarray
    lines: np.ndarray
    owners: np.ndarray
    labels: list[tuple[str, ...]]


def read(content: Content, reading: Reading) -> Contents | None:
    if ecsv.FIRST_LINE.search(content.head):
        table: Table | None = ecsv.table_of(content.text)
    else:
        table = find_table(content.text, is_header)
    if table is None:
        return None
    note_cut_number(content.text)
    return read_contents(table, reading)


def read_contents(table: Table, reading: Reading) -> list[Orbit | Track]:
    """A track for each object; or an orbit for each row, if the rows cannot be one object's."""
    columns = columns_of(table.header, table.units, table.line)
    state_columns = StateColumns.of(columns, table, reading)
    chunks = _without_failed_rows(table, state_columns, reading)
    if (first := next(chunks, None)) is None:
        raise Flaw("the table has a header and no states", table.line)
    times = TimeColumns.of(columns, first[0], table, reading)
    body = _gather(chain([first], chunks), table, columns, state_columns, times)

    assumed = _assumed_at_once(state_columns, times)
    if {"km", "km/s"}.intersection(state_columns.assumed):
        reading.unitless_line = int(body.lines[0])
    stated = _stated_in_header(table, state_columns, times)
    first_lines = body.lines[np.unique(body.owners, return_index=True)[1]].tolist()
    identities = [
        _identity(cells, line, stated, times.is_absolute, reading, assumed)
        for cells, line in zip(body.labels, first_lines, strict=True)
    ]
    table_warnings.check_settings(table, columns, times.kind == "elapsed")
    table_warnings.check_frames(table, state_columns.columns, {each.frame for each in identities})
    if "center" not in columns and not stated["center"]:
        table_warnings.note_possible_center(table, first)
    mu, centers = np.nan, {identity.center for identity in identities}
    if state_columns.is_keplerian:
        if any(identity.frame == "ITRF" for identity in identities):
            raise Flaw("elements need a frame that does not rotate, and ITRF does", table.line)
        mu, known = mu_of(table, centers)
        assumed += [] if known else [f"the GM of the elements ({mu} km3/s2)"]
    table_warnings.note_stated_mu(table, centers)
    states = state_columns.states(body.values, body.lines, table.line, mu)
    states = from_ecliptic(states) if table.conventions.ecliptic else states
    tt = _epochs(times, body, identities)
    count = _agreeing_count(columns, first, times, tt, body)
    one_run = bool(count) and len(body.labels) == 1
    labels = [columns[role] for role in LABELS if role in columns]
    table_warnings.note_skipped(table, state_columns.columns + times.columns + count + labels)
    if odd := [c for c in state_columns.columns + times.columns if c.overruled]:
        declared = listed([f"{quoted(column.name)} in {quoted(column.unit)}" for column in odd])
        warn.suspect(f"columns are read in their declared unit, not that of their name: {declared}")
    if assumed:
        missing = ", ".join(dict.fromkeys(assumed))
        topic = "time scale" if _ASSUMED_SCALE in assumed else ""
        warn.assumed(f"the table does not state these, so they are assumed: {missing}", topic=topic)
    return _contents(identities, body, tt, states, times.kind != "none", one_run)


def _without_failed_rows(table: Table, state: StateColumns, reading: Reading) -> Iterator[Chunk]:
    """A propagation that failed leaves rows whose state is all NaN."""
    failed: list[int] = []
    for cells, lines in table.chunks:
        keep = np.zeros(len(lines), dtype=bool)
        for column in state.columns:
            if not keep.all():
                keep |= ~_is_nan(cells[column.index])
        if not keep.all():
            failed += np.compress(~keep, lines).tolist()
            rows = np.flatnonzero(keep).tolist()
            cells = [c[keep] if isinstance(c, np.ndarray) else [c[n] for n in rows] for c in cells]
            lines = [lines[n] for n in rows]
        if lines:
            yield cells, lines
    if failed:
        places = listed([str(line) for line in failed])
        warn.unused(f"left out {len(failed):,} rows whose state is NaN: {reading.place} {places}")


def _is_nan(cells: Any) -> np.ndarray:
    if isinstance(cells, np.ndarray):
        return np.isnan(cells)
    if "nan" not in "".join(cells).lower():
        return np.zeros(len(cells), dtype=bool)
    return np.array([cell.strip().lower() == "nan" for cell in cells])


def _gather(
    chunks: Iterator[Chunk],
    table: Table,
    columns: dict[str, Column],
    state: StateColumns,
    times: TimeColumns,
) -> _Body:
    values, owners = [], []
    all_lines: list[int] = []
    labels: dict[tuple[str, ...], int] = {}
    for cells, lines in chunks:
        marks = _marks([cells[c.index] for c in state.columns], table.delimiter)
        values.append(np.column_stack([_numbers(cells, c, lines, marks) for c in state.columns]))
        if times.kind != "date":
            marks = _marks([cells[c.index] for c in state.columns + times.columns], table.delimiter)
        times.gather(cells, lines, marks)
        all_lines += lines
        texts = [
            cells[columns[r].index] if r in columns else repeat("", len(lines)) for r in LABELS
        ]
        owners += [labels.setdefault(key, len(labels)) for key in zip(*texts, strict=True)]
    return _Body(np.concatenate(values), np.array(all_lines), np.array(owners), list(labels))


def _marks(columns: list[Any], delimiter: str) -> numerals.Marks:
    texts = [column for column in columns if not isinstance(column, np.ndarray)]
    if any("," in "".join(column) for column in texts):
        return numerals.Marks.of(chain.from_iterable(texts), delimiter)
    return numerals.Marks()


def _numbers(
    cells: list[Any], column: Column, lines: Sequence[int], marks: numerals.Marks
) -> np.ndarray:
    values = cells[column.index]
    if isinstance(values, np.ndarray) and np.isfinite(values).all():
        return values
    texts = values.astype(str).tolist() if isinstance(values, np.ndarray) else values
    return numerals.column(texts, column.name, lines, marks)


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
    frames = ["ITRF"] if state.is_geodetic else [column.frame for column in state.columns]
    stated["frame"] += [Field(frame, table.line) for frame in set(frames) if frame]
    if scale := times.stated_scale():
        stated["time_scale"].append(Field(scale, table.line))
    return stated


def _identity(
    cells: tuple[str, ...],
    line: int,
    stated: dict[str, list[Field]],
    dated: bool,
    reading: Reading,
    assumed: list[str],
) -> _Identity:
    claims = {
        role: [Field(_unescaped(str(cell)), line)] * bool(str(cell).strip()) + stated[role]
        for role, cell in zip(LABELS, cells, strict=True)
    }

    def agreed(role: str, canonical: Callable[[str, int], str]) -> str | None:
        names = sorted({canonical(claim.text, claim.line) for claim in claims[role]})
        if len(names) > 1:
            raise Flaw(
                f"the {role} is given as both {quoted(names[0])} and {quoted(names[1])}", line
            )
        return names[0] if names else None

    center = agreed("center", lambda text, _: center_named(text)) or "EARTH"
    frame = agreed("frame", lambda text, line: axes_named(text, center, line).frame)
    scale = agreed("time_scale", epochs.scale_named)
    if frame is None and reading.frame is None:
        assumed.append("the frame (GCRF)")
    if scale is None and reading.scale is None and dated:
        assumed.append(_ASSUMED_SCALE)
    frame = frame or axes_named(reading.frame or "GCRF", center, line).frame
    scale = scale or reading.scale or ("UTC" if dated else "TT")
    name, object_id = (name_or_none(claims[r][0].text) if claims[r] else None for r in LABELS[:2])
    return _Identity(name, object_id, center, frame, scale, str(cells[-1]).strip())


def _unescaped(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    cell = cell.strip()
    escaped = cell.startswith("'") and cell.lstrip("'").startswith(("=", "+", "-", "@", "\t"))
    return cell[1:] if escaped else cell


def _epochs(times: TimeColumns, body: _Body, identities: list[_Identity]) -> epochs.Epochs:
    jd1, jd2 = np.empty((2, len(body.lines)))
    for scale in dict.fromkeys(identity.scale for identity in identities):
        rows = np.flatnonzero(np.array([i.scale == scale for i in identities])[body.owners])
        jd1[rows], jd2[rows] = times.epochs(rows, scale, body.lines)
    return jd1, jd2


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
        seconds = _numbers(first[0], count, first[1], _marks([cells], ";"))
    except Flaw:
        return []
    same_object = np.diff(body.owners[: len(seconds)]) == 0
    apart = np.abs(np.diff(seconds) - steps_of(tt)[: len(seconds) - 1])[same_object]
    # Beside a bare date, a lone count may be the time of day.
    lone = not same_object.any() and seconds.any() and times.names_whole_days
    return [count] if (apart < 1e-3).all() and not lone else []


def _contents(
    identities: list[_Identity],
    body: _Body,
    all_tt: epochs.Epochs,
    states: np.ndarray,
    timed: bool,
    one_run: bool,
) -> list[Orbit | Track]:
    # Cells that differ only in spelling are one object.
    distinct: dict[_Identity, int] = {}
    owners = np.array([distinct.setdefault(i, len(distinct)) for i in identities])[body.owners]
    groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    contents: list[Orbit | Track] = []
    for identity, rows in zip(distinct, groups, strict=True):
        tt = (all_tt[0][rows], all_tt[1][rows])
        ordered = direction_of(tt) != 0
        simultaneous = len(rows) > 1 and not steps_of(tt).any()
        one_object = ordered or one_run or identity.name or identity.object_id or identity.place
        if not timed or simultaneous or not one_object:
            if timed:
                warn.assumed("the epochs do not advance, so each row is taken as its own orbit")
            contents += [_orbit(identity, all_tt, states, row, body.lines) for row in rows.tolist()]
            continue
        first = None
        if not ordered:
            first = Segment((tt[0][:1], tt[1][:1]), states[rows[:1]], identity.frame)
            rows = rows[np.argsort(epochs.elapsed((tt[0][0], tt[1][0]), tt), kind="stable")]
            tt = (all_tt[0][rows], all_tt[1][rows])
        segments, backwards = segments_of(tt, states[rows], body.lines[rows], identity.frame)
        contents.append(Track(SampledEphemeris(*identity[:5], segments), backwards, first))
    return contents


def _orbit(
    identity: _Identity, tt: epochs.Epochs, states: np.ndarray, row: int, lines: np.ndarray
) -> Orbit:
    if np.isnan(states[row]).any():
        raise Flaw("the row has no velocity, and no run of times to derive one", int(lines[row]))
    name, object_id, center, frame, scale, _ = identity
    epoch = (float(tt[0][row]), float(tt[1][row]))
    return Orbit.from_state_km(
        states[row].copy(), epoch, scale, frame, name=name, object_id=object_id, center=center
    )
