"""STK's ephemeris files."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(
    __name__,
    "STK .e",
    r"^[ \t]*stk\.v\.\d",
    outputs=(Output("stk", (".e",), "segments", covariance=True, originator=True),),
)
