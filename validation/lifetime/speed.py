"""The CPU time of a lifetime, of its samples and of 200 years, against the direct run.

    python -m validation.lifetime.speed [CHECKOUT]

The direct run is that of CHECKOUT, such as release 0.2.0, or else this one's. It runs for a year
at tol=1e-8, and its time is scaled to the span. Each averaged run starts at a date of its own, so
that none finds the Sun and the Moon already computed.
"""

from __future__ import annotations

import sys
import time
import warnings
from pathlib import Path

import astropy.units as u

import orbitf
from validation.lifetime import cases
from validation.support.checkout import Checkout, prepared
from validation.support.measured_process import run_python
from validation.support.timing import duration, machine, once, row, table

_TWO_CENTURIES = """
import warnings, orbitf
from validation.lifetime import cases
warnings.simplefilter("ignore")
orbit = cases.orbit_of(900, 920, [98, 0, 0, 0], "2027-01-01")
assert orbitf.lifetime(orbit, cases.in_air(0.01), 2, workers=1).time is None
"""


def _timed(
    orbit: orbitf.Orbit, samples: int = 0, **settings: object
) -> tuple[float, orbitf.Lifetime]:
    began = time.process_time()
    life = orbitf.lifetime(
        orbit, cases.in_air(0.01), samples, workers=1, progress=False, **settings
    )
    return time.process_time() - began, life


def main() -> None:
    print(f"200 years and two samples, in a new process: {run_python('-c', _TWO_CENTURIES)}")
    if len(sys.argv) > 1:
        year = (other := Checkout(Path(sys.argv[1]))).seconds(cases.direct_year)
        other.close()
    else:
        year = once(prepared(cases.direct_year))[0]
    warnings.simplefilter("ignore")
    _timed(cases.polar(400, "1960-01-01"), 1)
    print(machine("pymsis"), f"\nA year of the direct run takes {duration(year)}.")
    table("Run", "Years", "Time", "Against the direct run")
    starts = (370, "1966-01-01"), (420, "1963-01-01"), (500, "1972-01-01"), (590, "1992-01-01")
    for height, epoch in starts:
        seconds, life = _timed(cases.polar(height, epoch))
        years = life.duration.to_value(u.yr)
        row(
            f"From {height} km",
            f"{years:.1f}",
            duration(seconds),
            f"{years * year / seconds:.0f} times as fast",
        )
    seconds, _ = _timed(cases.polar(700, "2027-01-01"), 100, limit=25 * u.yr)
    row(
        "100 samples from 700 km", 25, duration(seconds), f"{seconds / (25 * year):.2f} direct runs"
    )
    table("Run", "Years", "Time")
    for name, heights, angles, limit in [
        ("A transfer orbit", (150, 35786), [27, 40, 180, 0], 25),
        ("A navigation orbit", (20050, 20315), [55, 100, 30, 0], 100),
        ("A graveyard orbit", (36080, 36120), [0.1, 80, 10, 0], 100),
    ]:
        seconds, life = _timed(cases.orbit_of(*heights, angles, "1975-01-01"), limit=limit * u.yr)
        row(name, f"{min(life.duration.to_value(u.yr), limit):.1f}", duration(seconds))


if __name__ == "__main__":
    main()
