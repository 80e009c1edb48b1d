"""The fuzz target for the TOML files of ``orbitf plan``."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

_DOCS = Path(__file__).parents[2] / "docs/how-to"
_EVENTS = b"""\
at = {event = "altitude descending", altitude_km = 120, delay = "-1min"}
goals = {mean_a_km = 7200, r_km = [1, 2, 3]}
[[maneuver]]
when = "umbra exit"
axes = "RTN"
duration = "apoapsis"
thrust_n = [0, 100, 0]
isp_s = 220
"""


def read_plan(data: bytes) -> None:
    from orbitf._cli.options import plan_file

    with tempfile.NamedTemporaryFile(suffix=".toml") as file:
        file.write(data)
        file.flush()
        assert plan_file.read(file.name)


def plan_seeds() -> list[bytes]:
    """The manual's plans, and one with events."""
    pages = (_DOCS / name for name in ("raise-an-orbit.md", "station-keeping.md"))
    found = (re.findall(rb"(?s)<<'TOML'\n(.*?)TOML\n", page.read_bytes()) for page in pages)
    return [_EVENTS, *(plan for plans in found for plan in plans)]
