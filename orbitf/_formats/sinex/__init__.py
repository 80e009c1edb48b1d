"""SINEX 2: the coordinates, eccentricities and post-seismic motion of stations."""

from orbitf._formats.registry import Format
from orbitf._formats.tracking import STATIONS

FORMAT = Format(__name__, "SINEX", r"^[ \t]*%=SNX", kind=STATIONS)
