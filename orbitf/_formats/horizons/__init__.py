"""Tables from JPL Horizons."""

from orbitf._formats.registry import Format

FORMAT = Format(__name__, "Horizons", r"(?:^|\\n)[ \t]*\$\$SOE\b")
