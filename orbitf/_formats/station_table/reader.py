"""A station in each row: a name, a place, and perhaps a horizon."""

from __future__ import annotations

import re

import astropy.units as u
import numpy as np

from orbitf._earth.ground_station import Station
from orbitf._errors import InputError
from orbitf._formats.read import numerals
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, quoted, refuse_rows
from orbitf._formats.tracking.columns import PlainTable
from orbitf._formats.tracking.sites import check_count
from orbitf._frames.frames import geodetic

_PATTERNS = {
    "name": "name|(?:ground_?)?station(?:_?name)?|site(?:_?name)?",
    "code": "id|code|(?:station|site)_?(?:id|code)",
    "latitude": "(?:geodetic_)?(?:lat|latitude)",
    "longitude": "(?:east_)?(?:lon|long|lng|longitude)(?:_east)?",
    "height": "h|(?:ellipsoidal_)?height|alt|altitude",
    "elevation": "elev|elevation",  # above the sea, in this kind of table
    "least": "(?:min|minimum|least)_?(?:el|elev|elevation)|(?:el|elevation)_?(?:min|mask|cutoff)",
    "mask": "(?:horizon_?)?mask|horizon",
    **{axis: f"(?:itrf_|ecef_)?{axis}" for axis in "xyz"},
}


def _suffices(roles: set[str]) -> bool:
    placed = roles >= {"latitude", "longitude"} or roles >= set("xyz")
    return placed and bool(roles & {"name", "code"})


def read(content: Content, reading: Reading) -> list[Station] | None:
    if (table := PlainTable.find(content, _PATTERNS, _suffices)) is None:
        return None
    check_count(len(table.lines), table.lines[-1])
    for role, otherwise in (("name", "code"), ("height", "elevation")):
        if (column := table.columns.pop(otherwise, None)) is not None:
            table.columns.setdefault(role, column)
    places = _places(table)
    refuse_rows(np.isnan(places).any(axis=1), "the station's place has an empty cell", table.lines)
    rows = (table.texts("name"), places, table.numbers("least", "deg"), table.texts("mask"))
    stations = []
    for name, (north, east, height), least, mask, line in zip(*rows, table.lines, strict=True):
        if line == table.lines[-1] and name.lower() in ("total", "sum"):
            raise Flaw(
                f"{quoted(name)} is a spreadsheet's last row, not a station; remove it", line
            )
        horizon = _horizon(mask, least, line, table.marks)
        try:
            stations.append(Station(name, north * u.deg, east * u.deg, height * u.m, mask=horizon))
        except InputError as error:
            raise Flaw(str(error) if name else "the station has no name", line) from None
    table.report()
    return stations


def _places(table: PlainTable) -> np.ndarray:
    """Latitudes and longitudes in degrees, and heights in metres."""
    if table.columns.keys() >= {"latitude", "longitude"}:
        heights = table.numbers("height", "m")
        if "height" not in table.columns:
            heights[:] = 0.0
            table.assumed.append("heights of zero")
        angles = [table.numbers(role, "deg") for role in ("latitude", "longitude")]
        return np.column_stack([*angles, heights])
    north, east, km = geodetic(np.column_stack([table.numbers(axis, "km", "m") for axis in "xyz"]))
    return np.column_stack([np.degrees(north), np.degrees(east), 1000 * km])


def _horizon(text: str, least: float, line: int, marks: numerals.Marks) -> u.Quantity | None:
    """``text`` is one elevation, or pairs such as ``0:5 90:15``. ``least`` is a floor to it."""
    if not text or text.lower() == "nan":
        return None if np.isnan(least) else least * u.deg
    pairs = [word.split(":") for word in re.split(r"[\s;|]+", text if ":" in text else f"0:{text}")]
    if any(len(pair) != 2 for pair in pairs):
        raise Flaw(f"a mask is azimuth:elevation pairs like 0:5 90:15, not {quoted(text)}", line)
    points = np.array([[numerals.number(x, "the mask", line, marks) for x in p] for p in pairs]).T
    return np.array([points[0], np.fmax(points[1], least)]) * u.deg
