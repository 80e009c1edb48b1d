"""The CCSDS Orbit Ephemeris Message."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(
    __name__,
    "OEM",
    outputs=(
        Output("oem", (".oem",), "segments", covariance=True, originator=True),
        Output("oem-xml", (".xml",), "segments", covariance=True, originator=True),
    ),
)
