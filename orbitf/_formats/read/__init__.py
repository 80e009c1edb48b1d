"""Reading orbits and ephemerides from files, whose format is recognised from their content."""

from orbitf._formats.read.api import read_ephemerides, read_ephemeris, read_orbits
from orbitf._formats.read.contents import (
    contents_from_bytes,
    ephemerides_from_bytes,
    orbits_from_bytes,
    read_records,
    select,
    suited,
)
from orbitf._formats.read.source import label_of, read_bytes

__all__ = [
    "contents_from_bytes",
    "ephemerides_from_bytes",
    "label_of",
    "orbits_from_bytes",
    "read_bytes",
    "read_ephemerides",
    "read_ephemeris",
    "read_orbits",
    "read_records",
    "select",
    "suited",
]
