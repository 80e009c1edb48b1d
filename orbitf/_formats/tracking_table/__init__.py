"""Plain tables of measurements. Any text may be one."""

from orbitf._formats.registry import Evidence, Format
from orbitf._formats.tracking import MEASUREMENTS

_TITLE = "a table with columns such as epoch_utc, station, range_km, azimuth_deg and elevation_deg"
FORMAT = Format(__name__, _TITLE, r"\S", Evidence.COLUMN_NAMES, kind=MEASUREMENTS)
