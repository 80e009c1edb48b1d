"""The entry points of reading: they name the file in errors, and give the notices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from orbitf._astro.frames import canonical_frame
from orbitf._astro.timescales import canonical_scale
from orbitf._errors import FormatError, InputError, warn
from orbitf._formats.read.content import Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.recognise import contents_of
from orbitf._formats.read.source import Source, label_of, read_bytes, unpacked
from orbitf._formats.read.tracks import Track
from orbitf._orbit import storage
from orbitf._orbit.orbit import Ephemeris, Orbit
from orbitf._orbit.sampled import SampledEphemeris

Named = TypeVar("Named", bound=Orbit | Track | SampledEphemeris)

_MOST_NOTICES = 12
_LARGEST = 1e30


def read_orbits(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
) -> list[Orbit]:
    """The orbits in a file, whose format is recognised from its content.

    ``source`` is a path, an open file, or ``"-"`` for standard input. It may hold a CCSDS OPM, OEM
    or OMM, TLEs, an SP3, Horizons or STK ephemeris, a CSV, ECSV or Parquet table of states, or a
    saved `Ephemeris`. An ephemeris gives the first state of each object.

    ``object`` keeps only the orbits of that name or identifier. ``frame`` and ``time_scale`` are
    for a table that does not state its own. What the file holds and the orbits do not gets an
    `OrbitfWarning`; a wrong or ambiguous file raises `FormatError` with the line and the cause.
    """
    data, label = read_bytes(source), label_of(source)
    return orbits_from_bytes(data, label, object=object, frame=frame, time_scale=time_scale)


def read_ephemerides(
    source: Source, *, frame: str | None = None, time_scale: str | None = None
) -> list[SampledEphemeris]:
    """The states that a file lists, for each of its objects. The arguments are `read_orbits`'."""
    data, label = read_bytes(source), label_of(source)
    return ephemerides_from_bytes(data, label, frame=frame, time_scale=time_scale)


def read_ephemeris(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
) -> SampledEphemeris:
    """The states that an OEM, SP3, Horizons, STK, CSV, ECSV or Parquet file lists for one object.

    ``object``, a name or an identifier, chooses where there are several. The other arguments are
    those of `read_orbits`.
    """
    label = label_of(source)
    found = select(read_ephemerides(source, frame=frame, time_scale=time_scale), object, label)
    if len(found) == 1:
        return found[0]
    if len({(each.name, each.object_id) for each in found}) > 1:
        raise InputError(
            f"{label} has {len(found):,} objects: {_names(found)}; choose with object="
        )
    raise InputError(
        f"{label} has {len(found):,} ephemerides of {_names(found[:1])}, from separate tables or "
        "with different centres or frames; read_ephemerides returns them all"
    )


def orbits_from_bytes(
    data: bytes,
    label: str,
    *,
    object: str | int | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
) -> list[Orbit]:
    if data.startswith(storage.MAGIC):
        return select([storage.loads(data, label, Orbit, Ephemeris).orbit], object, label)
    with _Reported(label, frame, time_scale) as reading:
        contents = _contents(data, label, reading)
    contents = select(contents, object, label)
    with _Reported(label) as reading:
        return _first_states(contents, reading)


def ephemerides_from_bytes(
    data: bytes, label: str, *, frame: str | None = None, time_scale: str | None = None
) -> list[SampledEphemeris]:
    if data.startswith(storage.MAGIC):
        raise FormatError(f"{label} is a closed form, not a list of states; use Ephemeris.load")
    with _Reported(label, frame, time_scale) as reading:
        contents = _contents(data, label, reading)
        ephemerides = [item.ephemeris for item in contents if isinstance(item, Track)]
        if not ephemerides:
            raise Flaw(
                "the file holds single states, not an ephemeris whose epochs advance; "
                "read it with read_orbits, and propagate"
            )
        if len(ephemerides) < len(contents):
            reading.note("the single states in the file are left out; read_orbits returns them")
        return ephemerides


def contents_from_bytes(
    data: bytes, label: str, *, frame: str | None = None, time_scale: str | None = None
) -> list[Orbit | SampledEphemeris]:
    """Single states as orbits, and ephemerides as they are."""
    with _Reported(label, frame, time_scale) as reading:
        contents = _contents(data, label, reading)
        for orbit in contents:
            if isinstance(orbit, Orbit):
                _check_range(orbit)
        return [item.ephemeris if isinstance(item, Track) else item for item in contents]


def select(items: Sequence[Named], object: str | int | None, label: str) -> list[Named]:
    """The items with this name or identifier, in any letter case; all of them for None."""
    if object is None:
        return list(items)
    wanted = _key(str(object))
    chosen = [i for i in items if any(t and _key(t) == wanted for t in (i.name, i.object_id))]
    if not chosen:
        raise InputError(f"{label} has no object {object!r}; it has {_names(items)}")
    return chosen


def _key(name: str) -> str:
    """00005 is 5, and the alpha-5 number T0001 is 270001. To CCSDS an underscore is a blank."""
    name = " ".join(name.replace("_", " ").upper().split())
    letters = "ABCDEFGHJKLMNPQRSTUVWXYZ"
    if len(name) == 5 and name[0] in letters and name[1:].isdigit():
        return f"{10 + letters.index(name[0])}{name[1:]}"
    return name.lstrip("0") if name.isdigit() else name


def _names(items: Sequence[Named]) -> str:
    names = [" / ".join(dict.fromkeys(filter(None, (i.name, i.object_id)))) for i in items]
    return listed([quoted(name) if name else "an unnamed object" for name in names])


class _Reported:
    """Around a reading: puts the file's name in its errors, and gives its notices at the end.

    Under `contextlib.contextmanager` the notices would point at contextlib, not at the caller.
    """

    def __init__(self, label: str, frame: str | None = None, scale: str | None = None) -> None:
        self.label = label
        self.reading = Reading(
            None if frame is None else canonical_frame(frame),
            None if scale is None else canonical_scale(scale),
        )
        # The readers refuse what overflows, with its line.
        self.quiet = np.errstate(over="ignore", invalid="ignore")

    def __enter__(self) -> Reading:
        self.quiet.__enter__()
        return self.reading

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        self.quiet.__exit__(None, None, None)
        if isinstance(error, InputError):
            line = getattr(error, "line", None)
            place = f", {self.reading.place} {line}" if line else ""
            raise FormatError(f"{self.label}{place}: {error}") from None
        notes = [] if error else list(dict.fromkeys(self.reading.notes))
        if len(notes) > _MOST_NOTICES:
            notes[_MOST_NOTICES:] = [f"{len(notes) - _MOST_NOTICES:,} more notices are not shown"]
        for note in notes:
            warn(f"{self.label}: {note}")


def _contents(data: bytes, label: str, reading: Reading) -> Contents:
    contents = contents_of(unpacked(data, label), reading)
    if reading.guessed_encoding and (odd := [i for i in contents if not (i.name or "").isascii()]):
        reading.note(f"the file is not UTF-8; read as Windows-1252, it has the name {_names(odd)}")
    items = [item.ephemeris if isinstance(item, Track) else item for item in contents]
    if reading.frame and (other := {item.frame for item in items} - {reading.frame}):
        raise Flaw(
            f"the states are in {min(other)}, not in {reading.frame}; "
            "give a frame only for a table that names none, and convert afterwards"
        )
    scales = {item._scale if isinstance(item, Orbit) else item.scale for item in items}
    if reading.scale and (other := scales - {reading.scale}):
        reading.note(f"the epochs are read in the file's own time scale, {min(other)}")
    return contents


def _check_range(orbit: Orbit) -> None:
    state = orbit.state_km.tolist()
    if not (math.hypot(*state[:3]) > 1 / _LARGEST and math.hypot(*state) < _LARGEST):
        raise Flaw(f"the state {state} is no orbit: its position is zero, or a number is too large")


def _first_states(contents: Contents, reading: Reading) -> list[Orbit]:
    orbits, errors, failures = [], [], []
    for item in contents:
        try:
            orbit, error = item.first_orbit() if isinstance(item, Track) else (item, None)
            _check_range(orbit)
        except Flaw as flaw:
            failures.append((item, flaw))
            continue
        orbits.append(orbit)
        errors += [] if error is None else [error]
    if not orbits:
        raise failures[0][1]
    if failures:
        reading.note(f"left out {_names([item for item, _ in failures])}: {failures[0][1]}")
    if padded := [item for item in contents if isinstance(item, Track) and item.starts_in_padding]:
        reading.note(
            f"the first state of {_names(padded)} lies outside the file's USEABLE times, where "
            "states may be fictitious; read_ephemeris returns the others"
        )
    counts = [len(item.ephemeris) for item in contents if isinstance(item, Track)]
    if max(counts, default=0) > 1:
        whose = "each object's first" if len(counts) > 1 else "the first"
        reading.note(f"of the {sum(counts):,} states in the file, only {whose} is used")
    if errors:
        reading.note(
            "the file gives no velocities: they are derived from its positions, with an estimated "
            f"error of up to {1000 * max(errors):.1g} m/s"
        )
    return orbits
