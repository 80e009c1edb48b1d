"""From a file's bytes to its objects, with its name in errors and warnings."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from astropy.time import Time

from orbitf._arguments import as_astropy
from orbitf._errors import FormatError, InputError, collect_warnings, distinct, warn
from orbitf._formats.read.axes import center_named
from orbitf._formats.read.checks.consistency import check_contents
from orbitf._formats.read.content import Contents
from orbitf._formats.read.covariance import stated_covariances, with_listed_covariance
from orbitf._formats.read.epochs import elapsed
from orbitf._formats.read.orientation import oriented
from orbitf._formats.read.reading import Flaw, Reading, listed, object_key, quoted
from orbitf._formats.read.recognise import contents_of
from orbitf._formats.read.source import Source, label_of, read_bytes, unpacked
from orbitf._formats.read.tracks import Track
from orbitf._formats.read.units import stated_units
from orbitf._formats.registry import Kind
from orbitf._frames.frames import canonical_frame
from orbitf._orbit.orbit import Ephemeris, Orbit
from orbitf._orbit.sampled import SampledEphemeris
from orbitf._time.timescales import canonical_scale, tt_of
from orbitf._trajectory.saved import storage

Named = TypeVar("Named", bound=Orbit | Track | SampledEphemeris)

_MOST_WARNINGS = 12
_LARGEST = 1e30


def orbits_from_bytes(
    data: bytes, label: str, *, object: str | int | None = None, **stated: Any
) -> list[Orbit]:
    """`read_orbits` on a file's content. ``stated`` has its keywords for tables."""
    if data.startswith(storage.MAGIC):
        return select([Ephemeris._from_bytes(data, label).orbit], object, label)
    with _Reported(label, object, **stated) as reading:
        contents = _contents(data, label, reading)
    contents = select(contents, object, label)
    with _Reported(label) as reading:
        return _first_states(contents, reading)


def ephemerides_from_bytes(
    data: bytes, label: str, *, object: str | int | None = None, **stated: Any
) -> list[SampledEphemeris]:
    if data.startswith(storage.MAGIC):
        raise FormatError(f"{label} is a closed form, not a list of states; use Ephemeris.load")
    with _Reported(label, object, **stated) as reading:
        contents = _contents(data, label, reading)
        ephemerides = [item for item in contents if isinstance(item, Track)]
        if not ephemerides:
            raise Flaw(
                "the file holds single states, not an ephemeris whose epochs advance; "
                "read it with read_orbits, and propagate"
            )
        if len(ephemerides) < len(contents):
            warn.unused("the single states in the file are left out; read_orbits returns them")
    chosen = select(ephemerides, object, label)
    with _Reported(label, place=reading.place) as reading:
        return [_ephemeris_of(track, reading) for track in chosen]


def contents_from_bytes(data: bytes, label: str, **stated: Any) -> list[Orbit | SampledEphemeris]:
    """Single states as orbits, and ephemerides as they are."""
    with _Reported(label, **stated) as reading:
        contents = _contents(data, label, reading)
        for orbit in contents:
            if isinstance(orbit, Orbit):
                _check_range(orbit)
        return [_ephemeris_of(i, reading) if isinstance(i, Track) else i for i in contents]


def read_records(source: Source, kind: Kind, **stated: Any) -> list[Any]:
    """What a file holds that is not states, such as conjunctions or measurements."""
    data, label = read_bytes(source), label_of(source)
    with _Reported(label, **stated) as reading:
        reading.kind = kind
        return list(contents_of(data, reading))


def _ephemeris_of(track: Track, reading: Reading) -> SampledEphemeris:
    if not track.covariances:
        return track.ephemeris
    stated = stated_covariances(track.covariances, track.ephemeris, reading)
    return replace(track.ephemeris, stated_covariances=stated)


def suited(orbits: Sequence[Orbit], when: Time) -> list[Orbit]:
    """Of several element sets of one object, only the one whose epoch is nearest to ``when``."""
    tt, nearest = tt_of(when), dict[object, Orbit]()
    for orbit in sorted(reversed(orbits), key=lambda each: abs(elapsed(tt, each.jd_tt))):
        nearest.setdefault(orbit.object_id if orbit.tle and orbit.object_id else id(orbit), orbit)
    kept = set(map(id, nearest.values()))
    return [orbit for orbit in orbits if id(orbit) in kept]


def select(items: Sequence[Named], object: str | int | None, label: str) -> list[Named]:
    """The items with this name or identifier, in any letter case; all of them for None."""
    if object is None:
        return list(items)
    wanted = object_key(str(object))
    chosen = [i for i in items if any(t and object_key(t) == wanted for t in (i.name, i.object_id))]
    if not chosen:
        raise InputError(f"{label} has no object {object!r}; it has {names_of(items)}")
    return chosen


def names_of(items: Sequence[Named]) -> str:
    names = [" / ".join(dict.fromkeys(filter(None, (i.name, i.object_id)))) for i in items]
    return listed([quoted(name) if name else "an unnamed object" for name in names])


class _Reported:
    """Around a reading: puts the file's name in its errors, and gives its warnings at the end.

    Under `contextlib.contextmanager` the warnings would point at contextlib, not at the caller.
    """

    def __init__(
        self,
        label: str,
        object: str | int | None = None,
        frame: str | None = None,
        time_scale: str | None = None,
        units: str | None = None,
        columns: str | Sequence[str] | None = None,
        epoch: str | Time | None = None,
        center: str | None = None,
        place: str = "line",
    ) -> None:
        epoch = as_astropy(epoch, "epoch")
        if not (isinstance(epoch, str | None) or (isinstance(epoch, Time) and epoch.isscalar)):
            raise InputError('epoch must be one date, such as "2024-03-01T00:00:00".')
        names = re.split(r"\s*[,;]\s*", columns) if isinstance(columns, str) else columns
        if isinstance(columns, str) and len(names or ()) == 1:
            names = columns.split()
        self.label = label
        self.reading = Reading(
            None if frame is None else canonical_frame(frame),
            None if time_scale is None else canonical_scale(time_scale),
            stated_units(units),
            None if object is None else str(object),
            PurePath(label).name,
            () if names is None else tuple(str(name).strip() for name in names),
            epoch,
            None if center is None else center_named(str(center)),
            place=place,
        )
        # The readers refuse what overflows, with its line.
        self.quiet = np.errstate(all="ignore")
        self.gathering = collect_warnings()  # they wait, so that a refusal comes alone

    def __enter__(self) -> Reading:
        self.quiet.__enter__()
        self.warnings = self.gathering.__enter__()
        return self.reading

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        self.gathering.__exit__(None, None, None)
        self.quiet.__exit__(None, None, None)
        if isinstance(error, InputError):
            raise FormatError(f"{self.label}{self.reading.located(error)}") from None
        gathered = [] if error else distinct(self.warnings)
        warn.again(gathered[:_MOST_WARNINGS], f"{self.label}: ")
        if (more := len(gathered) - _MOST_WARNINGS) > 0:
            warn.run(f"{self.label}: {more:,} more warnings are not shown")


def _contents(data: bytes, label: str, reading: Reading) -> Contents:
    contents = contents_of(unpacked(data, label), reading)
    if reading.guessed_encoding:
        if odd := [i for i in contents if not f"{i.name}{i.object_id}".isascii()]:
            warn.suspect(
                f"the file is not UTF-8; read as Windows-1252, it has the name {names_of(odd)}"
            )
        reading.guessed_encoding = False  # the text made sense, so no later refusal is its doing
    check_contents(contents, reading)
    for name in ("units", "columns", "epoch"):
        if (
            isinstance(given := getattr(reading, name), Time) or given
        ) and name not in reading.used:
            what = "epoch that was given is" if name == "epoch" else f"{name} that were given are"
            warn.unused(f"the {what} not used, since the file states its own")
    items = [item.ephemeris if isinstance(item, Track) else item for item in contents]
    if reading.frame and (other := {item.frame for item in items} - {reading.frame}):
        raise Flaw(
            f"the states are in {min(other)}, not in {reading.frame}; "
            "give a frame only for a table that names none, and convert afterwards"
        )
    if reading.center and (other := {item.center for item in items} - {reading.center}):
        raise Flaw(
            f"the states are about {min(other)}, not {reading.center}; give a centre only for a "
            "table that names none, and change it afterwards with about() (--about)"
        )
    scales = {item.scale for item in items}
    if reading.scale and (other := scales - {reading.scale}):
        warn.assumed(f"the epochs are read in the file's own time scale, {min(other)}")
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
        if isinstance(item, Track):
            if item.ephemeris.keeps_orientation:
                orbit = oriented(orbit, item.ephemeris.subdaily)
            orbit = with_listed_covariance(orbit, item.covariances, reading)
        orbits.append(orbit)
        errors += [] if error is None else [error]
    if not orbits:
        raise failures[0][1]
    if failures:
        warn.unused(f"left out {names_of([item for item, _ in failures])}: {failures[0][1]}")
    if padded := [item for item in contents if isinstance(item, Track) and item.starts_in_padding]:
        warn.suspect(
            f"the first state of {names_of(padded)} lies outside the file's USEABLE times, where "
            "states may be fictitious; read_ephemeris returns the others"
        )
    counts = [len(item.ephemeris) for item in contents if isinstance(item, Track)]
    if max(counts, default=0) > 1:
        whose = "each object's first" if len(counts) > 1 else "the first"
        message = f"of the {sum(counts):,} states in the file, only {whose} is used"
        warn.unused(message, topic="first state")
    if errors:
        warn.inaccurate(
            "the file gives no velocities: they are derived from its positions, with an estimated "
            f"error of up to {1000 * max(errors):.1g} m/s"
        )
    return orbits
