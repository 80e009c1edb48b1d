"""The CCSDS Orbit Parameter Message."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(
    __name__,
    "OPM",
    outputs=(
        Output("opm", (".opm",), "state", covariance=True, originator=True),
        Output("opm-xml", (".opm.xml",), "state", covariance=True, originator=True),
    ),
)
