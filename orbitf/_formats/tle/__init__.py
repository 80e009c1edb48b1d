"""Two-line element sets."""

from orbitf._formats.registry import Evidence, Format, Output

FORMAT = Format(
    __name__,
    "TLE",
    r"^[ \t]*([12])[ \t]+([A-Z\d]\d{0,4})[A-Z]?[ \t][^\n.]{1,24}\.\d{4}",
    Evidence.SHAPE_OF_LINES,
    (Output("tle", (".tle", ".3le"), "elements", single_states=True),),
    opening=rb".{0,200}\n1 [ -~]{67}\r?\n2 [ -~]{67}",  # a name can look like anything
)
