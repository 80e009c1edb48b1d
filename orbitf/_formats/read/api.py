"""The public readers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from astropy.time import Time

from orbitf._errors import InputError
from orbitf._formats.read.contents import ephemerides_from_bytes, names_of, orbits_from_bytes
from orbitf._formats.read.source import Source, label_of, read_bytes
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.sampled import SampledEphemeris


def read_orbits(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
    columns: str | Sequence[str] | None = None,
    epoch: str | Time | None = None,
    center: str | None = None,
) -> list[Orbit]:
    """Read the orbits in a file, whose format is recognised from its content.

    The file may be a CCSDS message, TLEs, a table, an ephemeris of any supported format or a saved
    `Ephemeris`, and may be compressed. An ephemeris gives the first state of each object. What the
    file holds and the orbits do not is named in an `OrbitfWarning`.

    Parameters
    ----------
    source : str, path-like, file, DataFrame or Table
        A path, an open file, ``"-"`` for standard input, or a table of pandas or Astropy.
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
    columns : str or sequence of str, optional
        The header of a table that has none, or one to replace its own, such as
        ``"time_utc,x_m,y_m,z_m"``.
    epoch : Time or str, optional
        From when a table's elapsed times count. Without it J2000 is assumed, with a warning.
    center : str, optional
        The central body of a table that names none. The default is the Earth.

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
    stated = _stated(frame, time_scale, units, columns, epoch, center)
    return orbits_from_bytes(data, label, object=object, **stated)


def read_ephemerides(
    source: Source,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
    columns: str | Sequence[str] | None = None,
    epoch: str | Time | None = None,
    center: str | None = None,
) -> list[SampledEphemeris]:
    """Read all the states that a file lists, for each of its objects.

    Parameters
    ----------
    source : str, path-like, file, DataFrame or Table
        A path, an open file, ``"-"`` for standard input, or a table of pandas or Astropy.
    frame, time_scale, units, columns, epoch, center : optional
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
    stated = _stated(frame, time_scale, units, columns, epoch, center)
    return ephemerides_from_bytes(data, label, **stated)


def read_ephemeris(
    source: Source,
    object: str | int | None = None,
    *,
    frame: str | None = None,
    time_scale: str | None = None,
    units: str | None = None,
    columns: str | Sequence[str] | None = None,
    epoch: str | Time | None = None,
    center: str | None = None,
) -> SampledEphemeris:
    """Read all the states that a file lists for one object.

    Parameters
    ----------
    source : str, path-like, file, DataFrame or Table
        A path, an open file, ``"-"`` for standard input, or a table of pandas or Astropy.
    object : str or int, optional
        The name or the identifier, in any letter case, where the file has several objects.
    frame, time_scale, units, columns, epoch, center : optional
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
    stated = _stated(frame, time_scale, units, columns, epoch, center)
    found = ephemerides_from_bytes(data, label, object=object, **stated)
    if len(found) == 1:
        return found[0]
    if len({(each.name, each.object_id) for each in found}) > 1:
        raise InputError(
            f"{label} has {len(found):,} objects: {names_of(found)}; choose with object="
        )
    raise InputError(
        f"{label} has {len(found):,} ephemerides of {names_of(found[:1])}, from separate tables or "
        "with different centres or frames; read_ephemerides returns them all"
    )


def _stated(*values: Any) -> dict[str, Any]:
    keywords = ("frame", "time_scale", "units", "columns", "epoch", "center")
    return dict(zip(keywords, values, strict=True))
