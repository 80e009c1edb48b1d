"""SP3 precise orbits."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "SP3", r"^#[a-z ][PV ]\d{4} [ \d]\d .*\n\s*##")
