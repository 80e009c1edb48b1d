"""Print the CPU time of frame and date conversions, each with its tables not yet loaded or fitted.

python -m validation.speed.frames_timing
"""

from __future__ import annotations

import gc
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from orbitf._bodies.sun_and_moon import ErfaBodies
from orbitf._frames import frames
from orbitf._frames.frames import earth_x_and_z
from orbitf._time import timescales
from orbitf._time.input_tables import Input, tabulate

STATE = np.array([6778.137, 0, 0, 0, 4.7635, 6.01])


def report(label: str, work: Callable[[], Any]) -> Any:
    gc.collect()  # or one line pays for the garbage of those before it
    start = time.process_time()
    result = work()
    print(f"{label:<58}{time.process_time() - start:8.3f} s")
    return result


def main() -> None:
    scattered = timescales.shift((2460250.0, 0.0), np.random.default_rng(0).uniform(0, 2e6, 8854))
    year = timescales.shift((2459000.0, 0.0), 60.0 * np.arange(525_600))
    bodies = ErfaBodies()
    report(
        "8,854 TEME states to GCRF, reading the IERS tables",
        lambda: frames.to_gcrf("TEME", scattered, STATE),
    )
    report("525,600 states to ITRF", lambda: frames.from_gcrf("ITRF", year, STATE))
    texts = report("525,600 dates written in UTC", lambda: timescales.format_epochs(year, "UTC"))
    report("525,600 dates read", lambda: timescales.parse_epochs(texts, "UTC"))
    inputs = [Input(6, earth_x_and_z), Input(3, bodies.sun), Input(3, bodies.moon)]
    for label in ("30 days of the Earth's axes, Sun and Moon", "the same days again"):
        report(label, lambda: tabulate(inputs, (2458000.0, 0.0), 0, 30 * 86400))


if __name__ == "__main__":
    main()
