"""The ReportFile of NASA's General Mission Analysis Tool."""

from orbitf._formats.registry import Format

FORMAT = Format(
    __name__,
    "GMAT report",
    r"\w\.(?:(?:A1|TAI|UTC|TT|TDB)(?:Gregorian|ModJulian)|Elapsed(?:Secs|Days)|VX|SMA)\b",
)
