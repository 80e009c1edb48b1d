"""A week of passes for 100 satellites and 10 stations: against a dense grid, and the time it takes.

Run: python -m validation.events.fleet_passes [grid | time]

A third of the stations have a level horizon, a third hills, and a third a mast half a degree wide.
"""

from __future__ import annotations

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf.events import Pass, intervals

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from event_checks import in_view, random_stations, within

STEP_S = 4.0
STATIONS = random_stations(1, 10)


def fleet(count: int) -> list[orbitf.Trajectory]:
    """Of each ten, seven are low, and one each is medium, eccentric and near geosynchronous."""
    random, found = np.random.default_rng(1), []
    for number in range(count):
        low = random.uniform(6650, 7800), random.uniform(0, 0.01)
        a, ecc = {7: (26560, 0.01), 8: (26600, 0.74), 9: (42164, 0.001)}.get(number % 10, low)
        angles = [random.uniform(0, 110), *random.uniform(0, 360, 3)] * u.deg
        orbit = orbitf.Orbit.from_classical(a * u.km, ecc * u.one, *angles, Time("2024-03-01"))
        found.append(orbit.ephemeris(7 * u.day))
    return found


def against_a_grid() -> int:
    satellites = fleet(100)
    table, wrong, in_all = intervals(satellites, Pass(STATIONS), workers=1, progress=False), 0, 0
    seconds = np.arange(0, 7 * 86400, STEP_S)
    for index, satellite in enumerate(satellites):
        itrf, own = (
            satellite.states_km(seconds, frame="ITRF")[:, :3],
            table[table["index"] == index],
        )
        for station in STATIONS:
            place = station.position(satellite.epoch, tides=False).value
            seen = itrf @ place > 0.7 * place @ place  # the rest is far below the horizon
            seen[seen] = in_view(station, itrf[seen])[0]
            wrong += (seen != within(own[own["station"] == station.name], satellite, seconds)).sum()
            in_all += seen[0] + (seen[1:] & ~seen[:-1]).sum()
    print(
        f"{len(table):,} passes; the grid of {STEP_S:g} s shows {in_all:,}, and disagrees at "
        f"{wrong} of its {len(seconds) * len(satellites) * len(STATIONS):,} samples"
    )
    return int(wrong)


def timed(satellites: list[orbitf.Trajectory], stations: int, **keywords: Any) -> float:
    """The three kinds of station come in equal numbers."""
    start = time.perf_counter()
    intervals(satellites, Pass(random_stations(1, stations)), progress=False, **keywords)
    return time.perf_counter() - start


def times() -> None:
    satellites = fleet(100)
    timed(satellites[:10], 3, workers=1)
    for count, stations in ((10, 3), (10, 12), (10, 48), (40, 3), (100, 10)):
        seconds = timed(satellites[:count], stations, workers=1)
        each = 1000 * seconds / count / stations
        print(f"{count} satellites, {stations} stations: {seconds:.2f} s, {each:.1f} ms a pair")
    print(f"100 and 10 on a thread for each core: {timed(satellites, 10):.2f} s")
    with ProcessPoolExecutor() as pool:
        print(f"on a process for each core: {timed(satellites, 10, executor=pool):.2f} s")


if __name__ == "__main__":
    if "grid" not in sys.argv:
        times()
    if "time" not in sys.argv:
        sys.exit(against_a_grid() > 0)
