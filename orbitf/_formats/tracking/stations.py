"""`read_stations`: stations from tables, SINEX and BLQ files, with their parts put together."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from orbitf._earth.ground_station import Station
from orbitf._earth.survey import Survey
from orbitf._errors import InputError, warn
from orbitf._formats.read import read_records
from orbitf._formats.read.reading import listed, object_key, quoted
from orbitf._formats.read.source import Source
from orbitf._formats.tracking import STATIONS
from orbitf._formats.tracking.sites import Loading, Site

StationSources: TypeAlias = "Station | Source | Iterable[Station | Source]"

_SITE_DIGITS = 5  # of a DOMES number; the rest names the monument


def read_stations(files: StationSources) -> list[Station]:
    """Read stations from plain tables, or from SINEX and BLQ files.

    A table has the columns ``name``, ``latitude_deg``, ``longitude_deg`` and ``height_m``, or
    ``x_m``, ``y_m`` and ``z_m`` in ITRF. It may add ``min_elevation_deg``, and a ``mask`` of
    azimuths and elevations in degrees such as ``0:5 90:15 180:5``.

    Parameters
    ----------
    files : path, file or Station, or a list of these
        Coordinates, eccentricities, post-seismic terms and ocean loading may be in separate files.

    Returns
    -------
    list of Station
        In the order given. A station from SINEX is named by its code. One whose coordinates are
        only a placeholder is left out, with a warning.

    Raises
    ------
    FormatError
        If a file is damaged or of another kind.
    InputError
        If two different stations have one name, or no file has coordinates.

    Examples
    --------
    >>> import io, orbitf
    >>> table = "name,latitude_deg,longitude_deg,height_m\\nKiruna,67.857,20.964,402\\n"
    >>> orbitf.read_stations(io.StringIO(table))
    [<Station Kiruna: 67.857N 20.964E, 402 m>]
    """
    network = network_of(files)
    if network.placeholders:
        warn.unused(
            "These stations are left out, since their coordinates are only placeholders: "
            f"{listed(network.placeholders, most=12)}."
        )
    if not network.stations:
        raise InputError("No station has coordinates. Give a table or a SINEX file that has them.")
    return list(network.stations.values())


@dataclass
class Network:
    """``stations`` are under the `object_key` of their names."""

    stations: dict[str, Station] = field(default_factory=dict)
    placeholders: list[str] = field(default_factory=list)
    has_loading: bool = False

    def find(self, name: str) -> Station | None:
        return self.stations.get(object_key(name))


def several(sources: Any) -> list[Any]:
    """A path, a stream and a table are each one source, though one can iterate over them."""
    one = isinstance(sources, str | bytes) or any(hasattr(sources, a) for a in ("read", "columns"))
    return list(sources) if isinstance(sources, Iterable) and not one else [sources]


def network_of(sources: StationSources) -> Network:
    records = [
        record
        for source in several(sources)
        for record in ([source] if isinstance(source, Station) else read_records(source, STATIONS))
    ]
    loadings = {object_key(r.name): r.amplitudes for r in records if isinstance(r, Loading)}
    network = Network(has_loading=bool(loadings))
    for station in (record for record in records if isinstance(record, Station)):
        _add(network, station, loadings.get(object_key(station.name)))
    sites: dict[str, list[Site]] = {}
    for site in (record for record in records if isinstance(record, Site)):
        sites.setdefault(site.code, []).append(site)
    offset = any(site.eccentricities for parts in sites.values() for site in parts)
    by_site = {key[:_SITE_DIGITS]: value for key, value in loadings.items() if len(key) == 9}
    for code, parts in sites.items():
        if network.find(code):  # the user's own coordinates take the place of the file's
            continue
        if survey := _survey(code, parts, offset):
            point = survey.solutions[-1].point
            domes = next((object_key(p.domes[point]) for p in parts if point in p.domes), "")
            found = (loadings.get(domes), loadings.get(object_key(code)))
            near = by_site.get(domes[:_SITE_DIGITS])
            _add(network, Station._surveyed(code, survey), *found, near)
        elif any(part.placeholder for part in parts):
            network.placeholders.append(code)
    return network


def _survey(code: str, parts: list[Site], offset: bool) -> Survey | None:
    placed = [part.solutions for part in parts if part.solutions]
    if len({np.array([each.position for each in own]).tobytes() for own in placed}) > 1:
        raise InputError(f"Several files give other coordinates for station {code}. Keep one.")
    if not placed:
        return None
    offsets = sorted((e for part in parts for e in part.eccentricities), key=lambda e: e.start)
    quakes = dict.fromkeys(each for part in parts for each in part.relaxations)
    solutions = sorted(placed[0], key=lambda solution: solution.start)
    return Survey(tuple(solutions), tuple(offsets) if offset else None, tuple(quakes))


def _add(network: Network, station: Station, *loadings: np.ndarray | None) -> None:
    if (loading := next((each for each in loadings if each is not None), None)) is not None:
        station = copy(station)
        station._survey = replace(station._survey, loading=loading)
    other = network.stations.setdefault(object_key(station.name), station)
    if other._observer != station._observer:
        raise InputError(f"Two stations at different places are named {quoted(station.name)}.")
