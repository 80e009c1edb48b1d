"""A decay from 550 km in NRLMSISE-00, from the solar minimum of 1996 through the next cycle.

    python -m validation.accuracy.decay [command] [python]

It must end in an impact, and its peak memory must stay within a fifth of that of its first year.
It must also show its progress. The exit status is 1 otherwise. Each takes about a minute.
"""

from __future__ import annotations

import os
import sys

from validation.support.measured_process import run_python

EPOCH, BALLISTIC = "1996-06-01T00:00:00", 0.02
R, V = (6928.137, 0, 0), (0, 4.7115, 5.9444)
MOST_GROWTH = 1.2
_FLAGS = (
    f"propagate --r {R[0]} 0 0 --v 0 {V[1]} {V[2]} --epoch {EPOCH} --model earth "
    f"--drag {BALLISTIC} --atmosphere msis --step 10d --format csv -o {os.devnull}"
)
PROGRAMS = {
    "command": f"""
import sys
from orbitf._cli.main import main
if main([*{_FLAGS!r}.split(), "--span", sys.argv[1] + "d"]) == 3:
    print("The orbit has ended in an impact.")
""",
    "python": f"""
import sys, astropy.units as u, astropy.time, orbitf
orbit = orbitf.Orbit.from_vectors({R} * u.km, {V} * u.km / u.s, astropy.time.Time({EPOCH!r}))
model = orbitf.EarthModel(drag=orbitf.MSISDrag({BALLISTIC} * u.m**2 / u.kg))
try:
    orbit.propagate(int(sys.argv[1]) * u.day, model, progress=True)
except orbitf.ImpactError as error:
    print(error, "The orbit has ended in an impact.")
""",
}


def passes(name: str) -> bool:
    run_python("-c", PROGRAMS[name], 1)  # so that no compilation is measured
    year, whole = (run_python("-c", PROGRAMS[name], days) for days in (365, 25 * 365))
    lines = whole.output.splitlines()
    progress = [line for line in lines if line.endswith("%")]
    print(f"{name}, first year: {year}\n{name}, to the end: {whole}")
    print(f"{len(progress)} lines of progress", *(x for x in lines if x not in progress), sep="\n")
    flat = whole.megabytes < MOST_GROWTH * year.megabytes
    return flat and "ended in an impact" in whole.output and bool(progress)


if __name__ == "__main__":
    sys.exit(1 if [name for name in sys.argv[1:] or PROGRAMS if not passes(name)] else 0)
