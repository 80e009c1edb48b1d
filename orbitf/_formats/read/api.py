"""The entry points of reading: they name the file in errors, and give the warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np

from orbitf._errors import FormatError, InputError, collect_warnings, distinct, warn
from orbitf._formats.read.checks.consistency import check_contents
from orbitf._formats.read.content import Contents
from orbitf._formats.read.covariance import with_listed_covariance
from orbitf._formats.read.reading import Flaw, Reading, listed, object_key, quoted
from orbitf._formats.read.recognise import contents_of
from orbitf._formats.read.source import Source, label_of, read_bytes, unpacked
from orbitf._formats.read.tracks import Track
from orbitf._formats.read.units import stated_units
from orbitf._formats.registry import Kind
from orbitf._frames.frames import canonical_frame
from orbitf._orbit.orbit import Ephemeris, Orbit
from orbitf._orbit.sampled import SampledEphemeris
from orbitf._time.timescales import canonical_scale
from orbitf._trajectory.saved import storage

Named = TypeVar("Named", bound=Orbit | Track | SampledEphemeris)

_MOST_WARNINGS = 12
_LARGEST = 1e30


def read_orbits(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
) -> list[Orbit]:
    """Read the orbits in a file, whose format is recognised from its content.

    The file may be a CCSDS message, TLEs, a table, an ephemeris of any supported format or a saved
    `Ephemeris`, and may be compressed. An ephemeris gives the first state of each object. What the
    file holds and the orbits do not is named in an `OrbitfWarning`.

    Parameters
    ----------
    source : str, path-like or file
        A path, an open file, or ``"-"`` for standard input.
    object : str or int, optional
        Keep only the orbits of this name or identifier, in any letter case.
    frame : str, optional
        The frame of a table that names none. Without it GCRF is assumed, with a warning.
    time_scale : str, optional
        The time scale of a table that names none. Without it UTC is assumed, with a warning.
    units : str, optional
        The units of a table's columns that name none: at most one each of length, speed, angle and
        elapsed time, such as ``"m"`` or ``"km, m/s, min"``. A length alone also sets the speed, per
        second. Without it km, km/s, degrees and seconds are assumed, with a warning.

    Returns
    -------
    list of Orbit
        In the order of the file.

    Raises
    ------
    FormatError
        If the file is damaged or ambiguous, or its states contradict each other. The message gives
        the line and the cause.
    InputError
        If the file cannot be opened, or has no such object.

    Examples
    --------
    >>> import io
    >>> import orbitf
    >>> table = io.StringIO("epoch_utc,x,y,z,vx,vy,vz\\n2024-03-01,7000000,0,0,0,7546,0\\n")
    >>> (orbit,) = orbitf.read_orbits(table, frame="EME2000", units="m")
    >>> print(orbit.r, orbit.frame)
    [7000.    0.    0.] km EME2000
    """
    data, label = read_bytes(source), label_of(source)
    return orbits_from_bytes(
        data, label, object=object, frame=frame, time_scale=time_scale, units=units
    )


def read_ephemerides(
    source: Source,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
) -> list[SampledEphemeris]:
    """Read all the states that a file lists, for each of its objects.

    Parameters
    ----------
    source : str, path-like or file
        A path, an open file, or ``"-"`` for standard input.
    frame, time_scale, units : str, optional
        For a table that does not state its own, as in `read_orbits`.

    Returns
    -------
    list of SampledEphemeris
        One for each object and centre, in the order of the file.

    Raises
    ------
    FormatError
        If the file is damaged or ambiguous, contradicts itself, or holds only single states.
    InputError
        If the file cannot be opened.

    Examples
    --------
    >>> import io
    >>> import orbitf
    >>> rows = [
    ...     "object,epoch_utc,x_km,y_km,z_km",
    ...     "A,2024-03-01T12:00:00,7000,0,0",
    ...     "A,2024-03-01T12:01:00,6985.363,452.448,0",
    ...     "B,2024-03-01T12:00:00,0,0,7200",
    ... ]
    >>> table = io.StringIO("\\n".join(rows))
    >>> [(each.name, len(each)) for each in orbitf.read_ephemerides(table, frame="GCRF")]
    [('A', 2), ('B', 1)]
    """
    data, label = read_bytes(source), label_of(source)
    return ephemerides_from_bytes(data, label, frame=frame, time_scale=time_scale, units=units)


def read_ephemeris(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
) -> SampledEphemeris:
    """Read all the states that a file lists for one object.

    Parameters
    ----------
    source : str, path-like or file
        A path, an open file, or ``"-"`` for standard input.
    object : str or int, optional
        The name or the identifier, in any letter case, where the file has several objects.
    frame, time_scale, units : str, optional
        For a table that does not state its own, as in `read_orbits`.

    Returns
    -------
    SampledEphemeris
        The states, in the file's frame and time scale.

    Raises
    ------
    FormatError
        If the file is damaged or ambiguous, contradicts itself, or holds only single states.
    InputError
        If the file cannot be opened, or ``object`` does not pick out one ephemeris.

    Examples
    --------
    >>> import io
    >>> import orbitf
    >>> rows = [
    ...     "epoch_utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s",
    ...     "2024-03-01T12:00:00,7000,0,0,0,7.54605,0",
    ...     "2024-03-01T12:01:00,6985.363,452.448,0,-0.48774,7.53027,0",
    ... ]
    >>> track = orbitf.read_ephemeris(io.StringIO("\\n".join(rows)), frame="GCRF")
    >>> print(len(track), track.r[-1, 1])
    2 452.448 km
    """
    data, label = read_bytes(source), label_of(source)
    found = ephemerides_from_bytes(
        data, label, object=object, frame=frame, time_scale=time_scale, units=units
    )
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
    data: bytes, label: str, *, object: str | int | None = None, **stated: str | None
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
    data: bytes, label: str, *, object: str | int | None = None, **stated: str | None
) -> list[SampledEphemeris]:
    if data.startswith(storage.MAGIC):
        raise FormatError(f"{label} is a closed form, not a list of states; use Ephemeris.load")
    with _Reported(label, object, **stated) as reading:
        contents = _contents(data, label, reading)
        ephemerides = [item.ephemeris for item in contents if isinstance(item, Track)]
        if not ephemerides:
            raise Flaw(
                "the file holds single states, not an ephemeris whose epochs advance; "
                "read it with read_orbits, and propagate"
            )
        _note_covariances(contents)
        if len(ephemerides) < len(contents):
            warn.unused("the single states in the file are left out; read_orbits returns them")
    return select(ephemerides, object, label)


def contents_from_bytes(
    data: bytes, label: str, **stated: str | None
) -> list[Orbit | SampledEphemeris]:
    """Single states as orbits, and ephemerides as they are."""
    with _Reported(label, **stated) as reading:
        contents = _contents(data, label, reading)
        _note_covariances(contents)
        for orbit in contents:
            if isinstance(orbit, Orbit):
                _check_range(orbit)
        return [item.ephemeris if isinstance(item, Track) else item for item in contents]


def read_records(source: Source, kind: Kind, **stated: Any) -> list[Any]:
    """What a file holds that is not states, such as conjunctions or measurements."""
    data, label = read_bytes(source), label_of(source)
    with _Reported(label, **stated) as reading:
        reading.kind = kind
        return list(contents_of(data, reading))


def _note_covariances(contents: Contents) -> None:
    if any(isinstance(item, Track) and item.covariances for item in contents):
        warn.unused("the covariance in the file is not used; read_orbits keeps the first state's")


def select(items: Sequence[Named], object: str | int | None, label: str) -> list[Named]:
    """The items with this name or identifier, in any letter case; all of them for None."""
    if object is None:
        return list(items)
    wanted = object_key(str(object))
    chosen = [i for i in items if any(t and object_key(t) == wanted for t in (i.name, i.object_id))]
    if not chosen:
        raise InputError(f"{label} has no object {object!r}; it has {_names(items)}")
    return chosen


def _names(items: Sequence[Named]) -> str:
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
    ) -> None:
        self.label = label
        self.reading = Reading(
            None if frame is None else canonical_frame(frame),
            None if time_scale is None else canonical_scale(time_scale),
            stated_units(units),
            None if object is None else str(object),
            PurePath(label).name,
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
                f"the file is not UTF-8; read as Windows-1252, it has the name {_names(odd)}"
            )
        reading.guessed_encoding = False  # the text made sense, so no later refusal is its doing
    check_contents(contents, reading)
    if reading.units and not reading.used_units:
        warn.unused("the units that were given are not used, since the file states its own")
    items = [item.ephemeris if isinstance(item, Track) else item for item in contents]
    if reading.frame and (other := {item.frame for item in items} - {reading.frame}):
        raise Flaw(
            f"the states are in {min(other)}, not in {reading.frame}; "
            "give a frame only for a table that names none, and convert afterwards"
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
            orbit = with_listed_covariance(orbit, item.covariances, reading)
        orbits.append(orbit)
        errors += [] if error is None else [error]
    if not orbits:
        raise failures[0][1]
    if failures:
        warn.unused(f"left out {_names([item for item, _ in failures])}: {failures[0][1]}")
    if padded := [item for item in contents if isinstance(item, Track) and item.starts_in_padding]:
        warn.suspect(
            f"the first state of {_names(padded)} lies outside the file's USEABLE times, where "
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
