"""`read_measurements`: tracking files, joined with their stations and the user's conventions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from orbitf._earth.ground_station import Station
from orbitf._errors import InputError, warn
from orbitf._formats.read import label_of, read_records
from orbitf._formats.read.reading import listed, object_key, quoted
from orbitf._formats.read.source import Source
from orbitf._formats.tracking import MEASUREMENTS
from orbitf._formats.tracking.series import Series
from orbitf._formats.tracking.stations import Network, StationSources, network_of, several
from orbitf._measurements.collection import Measurements, Sigmas
from orbitf._measurements.measurement import Measurement
from orbitf._measurements.troposphere import standard_weather
from orbitf._time.timescales import time_of

_Options: TypeAlias = dict[str, Any]

_ASSUMED = {
    "center_of_mass": "Laser ranges end at the reflectors, and no offset to the centre of mass is "
    "applied. Give center_of_mass (--center-of-mass): it is 0.251 m for LAGEOS.",
    "round_trip": "The file does not say whether two-way values are of the round trip or of half "
    "of it. They are taken as half; if not, give round_trip=True (--round-trip).",
    "light_time": "Two-way ranges in seconds are taken as the time of the round trip. If they are "
    "half of it, give round_trip=False (--half-trip).",
    "path": "The table's ranges and rates are taken as two-way, as half of the round trip, and "
    "tagged at reception. Otherwise give path (--path).",
    "aberration": "The angles are taken to be free of annual aberration. If they were measured "
    "against stars and not corrected, give aberration=True (--aberration): it is up to 20″.",
    "refraction": "The elevations are taken to have the air's refraction still in them. If it was "
    "removed, give refraction='none' (--refraction none).",
}


def read_measurements(
    files: Source | Iterable[Source],
    stations: StationSources = (),
    *,
    object: str | int | None = None,
    sigma: Sigmas | None = None,
    center_of_mass: u.Quantity | None = None,
    aberration: bool | None = None,
    refraction: str | None = None,
    troposphere: bool | None = None,
    round_trip: bool | None = None,
    path: str | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
) -> Measurements:
    """Read the tracking of one object: ILRS CRD, CCSDS TDM, IOD lines, or plain tables.

    Where a file leaves a convention open and no keyword settles it, an `AssumptionWarning` says
    what is used. A station that is unknown, or only a placeholder, is named and left out.

    Parameters
    ----------
    files : path or file, or a list of these
        Their formats are recognised from their content.
    stations : Station, path or file, or a list of these
        Tables, SINEX and BLQ files, as for `read_stations`.
    object : str or int, optional
        The name or the identifier, where the files have several objects.
    sigma : Quantity, list or dict, optional
        Standard deviations, as for `Measurements.with_sigma`, in place of the files' own.
    center_of_mass : Quantity, optional
        How far behind the reflectors the centre of mass lies, for ranges that lack it.
    aberration : bool, optional
        As for `RaDec`; by default False.
    refraction : {"radio", "optical", "none"}, optional
        As for `AzEl`; by default optical for IOD lines, and otherwise radio.
    troposphere : bool, optional
        False, if its delay has been taken out of ranges and rates.
    round_trip : bool, optional
        Whether two-way values in a TDM or a table are of the whole round trip. By default they
        are of half of it, except for ranges in seconds.
    path : {"two-way", "down", "up"}, optional
        That of the ranges and rates in a table; by default two-way.
    frame, time_scale : str, optional
        For a table that does not state its own; by default GCRF and UTC.

    Returns
    -------
    Measurements

    Raises
    ------
    FormatError
        If a file is damaged or ambiguous. The message gives the line and the cause.
    InputError
        If no measurement is from a known station, or the files have several objects.

    Examples
    --------
    >>> import io, astropy.units as u, orbitf
    >>> table = io.StringIO("epoch_utc,station,range_km\\n2024-03-01T12:00:00,Kiruna,2100.5\\n")
    >>> kiruna = orbitf.Station("Kiruna", 67.9 * u.deg, 21.0 * u.deg, 400 * u.m)
    >>> print(orbitf.read_measurements(table, [kiruna], path="two-way").to_table()["range"])
    [2100.5] km
    """
    network, found = network_of(stations), []
    for source in several(files):
        if not (own := read_records(source, MEASUREMENTS, frame=frame, time_scale=time_scale)):
            warn.unused(f"{label_of(source)} has no measurements.")
        found += own
    for series in found:
        _orient(series, network)
    found = _of_known_stations(_of_one_object(found, object), network)
    options = {
        "center_of_mass": center_of_mass, "aberration": aberration, "refraction": refraction,
        "troposphere": troposphere, "round_trip": round_trip, "path": path,
    }  # fmt: skip
    _settle(found, {name: value for name, value in options.items() if value is not None})
    groups: dict[str, list[Series]] = {}
    for series in found:
        key = (series.kind, object_key(series.station), series.settings, sorted(series.columns))
        groups.setdefault(repr(key), []).append(series)
    data = Measurements(
        [
            _measurement(group, network.stations[object_key(group[0].station)])
            for group in groups.values()
        ],
        name=found[0].name,
        object_id=found[0].object_id,
    )
    _check_stations(data.stations, network)
    data = _without_repeats(data)
    return data if sigma is None else data.with_sigma(sigma)


def _orient(series: Series, network: Network) -> None:
    """A table may name no station, and a one-way link may go either way."""
    if not series.station and len(network.stations) == 1:
        (series.station,) = network.stations
    if series.reversible and network.find(series.name or "") and not network.find(series.station):
        series.station, series.name = series.name or "", series.station
        if "path" in series.settings:
            series.settings["path"] = "up"
    elif (
        series.reversible and "path" not in series.settings and series.settings["tag"] != "receive"
    ):
        series.settings["tag"] = "bounce"  # the light that gave these angles left the satellite


def _of_one_object(found: list[Series], wanted: str | int | None) -> list[Series]:
    def keys(series: Series) -> set[str]:
        return {object_key(label) for label in (series.name, series.object_id) if label}

    if not found:
        raise InputError("The files have no measurements.")
    names = listed(list(dict.fromkeys(quoted(s.name or "unnamed") for s in found)), most=12)
    if wanted is not None:
        if not (chosen := [series for series in found if object_key(str(wanted)) in keys(series)]):
            raise InputError(f"The files have no object {wanted!r}. They have {names}.")
        return chosen
    labelled = [own for series in found if (own := keys(series))]
    if any(own.isdisjoint(labelled[0]) for own in labelled):
        raise InputError(
            f"The files have several objects: {names}. Choose one with object= (--object). If "
            "they are one, read them apart and join them with +."
        )
    return found


def _of_known_stations(found: list[Series], network: Network) -> list[Series]:
    lost: Counter[str] = Counter()
    for series in found:
        lost[series.station] += 0 if network.find(series.station) else len(series.lines)
    placeholders = {object_key(code) for code in network.placeholders}
    named = [
        f"{quoted(name) if name else 'an unnamed one'} "
        f"({'only a placeholder' if object_key(name) in placeholders else 'unknown'}: {count:,})"
        for name, count in (+lost).items()
    ]
    if not (known := [series for series in found if network.find(series.station)]):
        raise InputError(
            f"No measurement is from a station with coordinates: {listed(named, most=12)}. Give "
            "them with stations= (--stations), under these names."
        )
    if named:
        warn.unused(f"The measurements of these stations are left out: {listed(named, most=12)}.")
    return known


def _settle(found: list[Series], options: _Options) -> None:
    """Put the user's word, or else an assumption, where the files leave something open."""
    used: set[str] = set()
    assumed: set[str] = set()
    for series in found:
        kind, unsaid = series.kind.kind, set(series.open)
        two_way = options.get("path", "two-way") == "two-way"
        applies = {
            "center_of_mass": kind == "range" and ("center_of_mass" in unsaid or _is_radio(series)),
            "aberration": kind == "radec",
            "refraction": kind == "azel",
            "troposphere": kind in ("range", "range_rate"),
            "path": "path" in unsaid,
            "round_trip": bool(unsaid & {"round_trip", "light_time"})
            or ("path" in unsaid and two_way),
        }
        own = {name: value for name, value in options.items() if applies[name]}
        used |= own.keys()
        assumed |= unsaid - own.keys() - ({"light_time", "path"} if "round_trip" in own else set())
        usual = "light_time" in unsaid
        factor = 2.0 ** (usual - bool(own.pop("round_trip", usual)))
        series.values = series.values * factor - series.columns.pop("delay", np.zeros(1))[:, None]
        if "modulus" in series.settings:
            series.settings["modulus"] = series.settings["modulus"] * factor
        if "sigma" in series.columns:
            series.columns["sigma"] = series.columns["sigma"] * factor
        series.settings |= own
    for topic in sorted(assumed):
        warn.assumed(_ASSUMED[topic], topic=topic)
    if unused := sorted(options.keys() - used):
        warn.unused(f"No measurement has a use for {' or '.join(unused)}, or its file settles it.")


def _is_radio(series: Series) -> bool:
    return "wavelength" not in series.columns


def _measurement(group: list[Series], station: Station) -> Measurement:
    first = group[0]
    unit = u.deg if first.kind.unit == u.rad else first.kind.unit
    columns = {name: np.concatenate([s.columns[name] for s in group]) for name in first.columns}
    settings = dict(first.settings)
    if "sigma" in columns:
        settings["sigma"] = columns["sigma"] * unit
    if "wavelength" in columns:
        settings["wavelength"] = columns["wavelength"] * u.nm
    if not np.isnan(weather := columns.get("weather", np.nan)).all():
        weather = np.where(
            np.isnan(weather), standard_weather(station._observer.height_km), weather
        )
        settings["weather"] = (
            weather[:, 0] * u.hPa,
            weather[:, 1] * u.K,
            weather[:, 2] * u.percent,
        )
    jd1, jd2 = np.concatenate([series.tt for series in group], axis=1)
    times = time_of((jd1, jd2), "UTC" if first.scale == "GPS" else first.scale)
    values = np.concatenate([series.values for series in group]) * unit
    return first.kind(times, values, station, **settings)


def _check_stations(stations: list[Station], network: Network) -> None:
    if any(s._survey.is_marker and s._survey.eccentricities is None for s in stations):
        warn.assumed(
            "SINEX coordinates are those of a marker on the ground, and no eccentricities are "
            "given. The instrument can be 3 m from it: add the file of eccentricities."
        )
    if network.has_loading and (bare := [s.name for s in stations if s._survey.loading is None]):
        warn.assumed(f"The BLQ file lacks {listed(bare, most=12)}, so these have no ocean loading.")


def _without_repeats(data: Measurements) -> Measurements:
    """Files of consecutive days may both have the pass that spans their midnight."""
    firsts = np.empty(len(data))
    for series, places, rows in data._parts():
        firsts[places] = series._values[rows, 0]
    keys = np.column_stack([data._which, data._seconds.round(7), firsts])
    distinct = np.unique(keys, axis=0, return_index=True)[1]
    if len(distinct) == len(data):
        return data
    warn.unused(f"{len(data) - len(distinct):,} measurements are given twice, and count once.")
    return data[distinct]
