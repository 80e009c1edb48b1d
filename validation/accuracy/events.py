"""Event times against Kepler's equation, a dense scan and Skyfield; and the cost of a search.

python -m validation.accuracy.events [--orbits 120]
"""

from __future__ import annotations

import argparse
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

from orbitf import Orbit
from orbitf.events import Altitude, Apsis, Eclipse, Node, Pass

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import event_checks as checks

EPOCH = Time("2023-01-01T00:00:00", scale="utc")
YEAR_S = 365 * 86400.0


def orbit_of(periapsis_km: float, ecc: float, random: np.random.Generator) -> Orbit:
    inc, raan, argp, nu = random.uniform([1, 0, 0, 0], [179, 360, 360, 360]) * u.deg
    if ecc > 1:
        nu = (nu - 180 * u.deg) / 2  # between the asymptotes
    return Orbit.from_classical(periapsis_km / (1 - ecc) * u.km, ecc, inc, raan, argp, nu, EPOCH)


def against_kepler() -> bool:
    random, worst, count = np.random.default_rng(0), 0.0, 0
    for ecc in (1e-4, 1e-3, 0.01, 0.1, 0.5, 0.8, 0.9, *[0.97, 0.99, 0.999, 1.001, 1.1, 3.0] * 20):
        orbit = orbit_of(7000, ecc, random)
        ephemeris = orbit.ephemeris(YEAR_S * u.s, -YEAR_S * u.s, checks.two_body())
        table = ephemeris.find(Apsis(), Node())
        times, names = checks.kepler_events(orbit, -YEAR_S, YEAR_S)
        same = table["event"].tolist() == names
        worst = max(worst, np.abs(table["t"].value - times).max() if same else np.inf)
        count += len(table)
    print(f"Two-body apsides and nodes, ±1 year: {count:,} events, worst {1e6 * worst:.3f} µs")
    return worst <= 1e-6


def against_scan(orbits: int) -> bool:
    count = unmatched = 0
    for seed in range(orbits):
        ephemeris, events = checks.random_orbit(seed)
        table = ephemeris.find(*events)
        times, names, step = checks.scanned(ephemeris, events, samples=400_000)
        count += len(table)
        for name in {*names, *table["event"]}:
            ours, theirs = table["t"].value[table["event"] == name], times[names == name]
            if len(ours) != len(theirs) or np.abs(ours - theirs).max() > step:
                unmatched += 1
                print(f"  seed {seed}, {name}: {len(ours)} found, {len(theirs)} in the scan")
    print(f"Dense scan of {orbits} random J2 orbits: {count:,} events, {unmatched} lists differ")
    return not unmatched


def against_skyfield(orbits: int) -> bool:
    """Skyfield can miss a set and rise between two culminations, so ours are confirmed apart."""
    random, worst, count, more, confirmed = np.random.default_rng(1), 0.0, 0, 0, 0
    for index in range(orbits):
        ecc = (0.001, 0.01, 0.1, 0.7)[index % 4]
        ephemeris = orbit_of(random.uniform(6700, 8000), ecc, random).ephemeris(7 * u.day)
        north, east, lowest = random.uniform([-70, -180, 0], [70, 180, 20])
        table = ephemeris.find(Pass(north * u.deg, east * u.deg, min_elevation=lowest * u.deg))
        ours, unmatched = table["t"].value, np.ones(len(table), bool)
        for t, name in zip(*checks.skyfield_passes(ephemeris, north, east, 0, lowest), strict=True):
            apart = np.where(table["event"] == name, np.abs(ours - t), np.inf)
            worst, count = max(worst, apart.min(initial=np.inf)), count + 1
            unmatched &= apart > 1
        around = ours[unmatched, None] + [-1e-3, 1e-3]
        above = checks.elevation_at(ephemeris, around, north, east, 0) > lowest
        more, confirmed = more + len(around), confirmed + (above[:, 0] != above[:, 1]).sum()
    print(f"Skyfield, a week of {orbits} orbits: {count:,} events, worst {worst:.2f} s")
    print(f"  {more} more found here, {confirmed} of them confirmed by the elevation on each side")
    return worst <= 1 and more == confirmed


def cost() -> None:
    ephemeris = orbit_of(6780, 0.001, np.random.default_rng(2)).ephemeris(YEAR_S * u.s)
    print("A year of low orbit:")
    station = Pass(43.3 * u.deg, -2 * u.deg)
    for event in (Apsis(), Node(), Altitude(405 * u.km), Eclipse(), station):
        start = time.process_time()
        count = len(ephemeris.find(event))
        seconds = time.process_time() - start
        tracemalloc.start()
        ephemeris.find(event)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"  {type(event).__name__:9}{count:7,} events {seconds:6.2f} s of CPU {peak:5.0f} MB")


def main() -> int:
    parser = argparse.ArgumentParser(description="Check and time the search for events.")
    parser.add_argument("--orbits", type=int, default=120, help="for the dense scan")
    orbits = parser.parse_args().orbits
    passed = [against_kepler(), against_scan(orbits), against_skyfield(max(orbits // 5, 1))]
    cost()
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
