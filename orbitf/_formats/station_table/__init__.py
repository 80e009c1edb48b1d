"""Plain tables of stations. Any text may be one."""

from orbitf._formats.registry import Evidence, Format
from orbitf._formats.tracking import STATIONS

_TITLE = "a table with the columns name, latitude_deg, longitude_deg and height_m"
FORMAT = Format(__name__, _TITLE, r"\S", Evidence.COLUMN_NAMES, kind=STATIONS)
