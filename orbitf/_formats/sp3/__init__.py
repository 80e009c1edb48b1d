"""SP3 precise orbits."""

from orbitf._formats.registry import Format, Output

FORMAT = Format(
    __name__,
    "SP3",
    r"^#[a-z ][PV ]\d{4} [ \d]\d .*\n\s*##",
    outputs=(Output("sp3", (".sp3",), "even rows"),),
)
