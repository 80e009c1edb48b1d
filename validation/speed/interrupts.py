"""How long Ctrl-C can wait in each kind of long call. POSIX only.

    python -m validation.speed.interrupts [WORD ...] [--seconds 3]

Python handles a signal only between its own instructions. So a timer signals every 10 ms of CPU
time, and the longest gap between two runs of its handler is the longest wait. After ``--seconds``
the handler interrupts the call, and the time until its threads have ended counts too. Each call is
made once before, at a small size, since compiling is not measured here.
"""

from __future__ import annotations

import argparse
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import EarthModel, Zonal, propagate_many
from validation.support.timing import duration, machine, row, table

EPOCH = Time("2005-03-01")
M2_KG = u.m**2 / u.kg
LIMIT_S = 1.0


def calls(folder: Path) -> dict[str, Callable[[float], object]]:
    """Each takes its size, which is 1 when it is measured."""
    state = [7000, 0, 0] * u.km, [0, 4.8505, 5.7806] * u.km / u.s
    orbit = orbitf.Orbit.from_vectors(*state, EPOCH)
    many = [orbitf.Orbit.from_vectors(*state, EPOCH + 300 * n * u.day) for n in range(32)]
    zonal, highest = Zonal.earth(36), Zonal([1e-3, *(1e-8 * np.cos(np.arange(358)))])
    precise = EarthModel.precise(120, srp=0.01 * M2_KG, drag=orbitf.MSISDrag(0.001 * M2_KG))
    year, random = orbit.ephemeris(1 * u.yr), np.random.default_rng(1)

    def times(size: float) -> u.Quantity:
        return np.linspace(0, 1, int(1e7 * size) + 3000) * u.yr

    def arrays(size: float) -> tuple[u.Quantity, ...]:
        return tuple(np.tile(x, (int(4e6 * size) + 1, 1)) for x in state)

    return {
        "propagate, zonal 36": lambda x: orbit.propagate(x * 100 * u.yr, zonal),
        "propagate, zonal 360": lambda x: orbit.propagate(x * 100 * u.yr, highest),
        "propagate, precise 120": lambda x: orbit.propagate(x * 5 * u.yr, precise),
        "partials, precise 120": lambda x: orbit.ephemeris(x * u.yr, model=precise, partials=True),
        "partials, zonal 36": lambda x: orbit.ephemeris(x * 50 * u.yr, model=zonal, partials=True),
        "many digits": lambda x: orbit.ephemeris(x * u.day, dps=20 + int(80 * x)),
        "catalogue, mixed epochs": lambda x: propagate_many(
            many[: 1 + int(31 * x)], EPOCH + x * 100 * u.yr, zonal, progress=False
        ),
        "catalogue, 70×70": lambda x: propagate_many(
            many, x * u.yr, EarthModel(70, 70), progress=False
        ),
        "catalogue, arrays": lambda x: propagate_many(arrays(x), 1 * u.day, progress=False),
        "catalogue, Parquet": lambda x: orbitf.write_catalogue(
            many, folder / "a.parquet", times(x / 10), progress=False, restart=True
        ),
        "states, ten million": lambda x: year.rv(times(x)),
        "states, shuffled": lambda x: year.rv(random.random(len(times(x))) * u.yr),
        "states, in ITRF": lambda x: year.rv(times(x), "ITRF"),
        "states, at dates": lambda x: year.rv(year.epoch.tt + times(x / 2)),
        "error estimates": lambda x: year.error_estimate(times(x)),
        "events": lambda x: orbit.ephemeris(x * 20 * u.yr).find(orbitf.events.Eclipse()),
        "writing an OEM": lambda x: orbitf.write_ephemeris(
            year, folder / "a.oem", step=1 / x * u.s, progress=False
        ),
    }  # fmt: skip


def longest_wait(call: Callable[[], object], seconds: float) -> float:
    ticks = [time.process_time()]

    def note(*_: object) -> None:
        ticks.append(time.process_time())
        if ticks[-1] > ticks[0] + seconds:
            signal.signal(signal.SIGPROF, lambda *_: None)  # one more signal may be on its way
            raise KeyboardInterrupt

    signal.signal(signal.SIGPROF, note)
    signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
    with suppress(KeyboardInterrupt):
        call()
    signal.setitimer(signal.ITIMER_PROF, 0)
    for thread in threading.enumerate():
        if thread.name.startswith("orbitf"):
            thread.join()
    return float(np.diff([*ticks, time.process_time()]).max())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the calls whose names hold one of these")
    parser.add_argument("--seconds", type=float, default=3.0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    print(machine())
    table("Call", "Longest wait, CPU time")
    waits = []
    with tempfile.TemporaryDirectory() as folder:
        for name, call in calls(Path(folder)).items():
            if not args.words or any(word in name for word in args.words):
                call(1e-6)
                waits.append(longest_wait(lambda call=call: call(1.0), args.seconds))
                row(name, duration(waits[-1]))
    return int(max(waits) > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
