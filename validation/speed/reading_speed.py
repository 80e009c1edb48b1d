"""Time the readers on a tenth of a year and on a year at 60 s, and on a catalogue of TLEs.

Usage: python -m validation.speed.reading_speed [CATALOGUE]
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sized
from pathlib import Path

import astropy.units as u
from astropy.time import Time

import orbitf

SUFFIXES = ("oem", "xml", "e", "csv", "ecsv", "parquet")


def report(read: Callable[[Path], Sized], path: Path, what: str) -> None:
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", orbitf.OrbitfWarning)
        wall, cpu = time.perf_counter(), time.process_time()
        count = len(read(path))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{path.suffix:9} {path.stat().st_size / 1e6:6.1f} MB {count:8,} {what}: "
        f"{cpu:5.2f} s CPU, {wall:5.2f} s wall, {1e6 * cpu / count:5.1f} us each, "
        f"{len(notices)} notices"
    )


def main() -> None:
    read_orbits, read_ephemeris = orbitf.read_orbits, orbitf.read_ephemeris  # import them first
    for name in sys.argv[1:]:
        report(read_orbits, Path(name), "objects")
    orbit = orbitf.Orbit.from_vectors(
        [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s, Time("2024-01-01")
    )
    ephemerides = [orbit.ephemeris(days * u.day) for days in (36.5, 365)]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in SUFFIXES:
            path = Path(folder) / f"states.{suffix}"
            for ephemeris in ephemerides:
                orbitf.write_ephemeris(ephemeris, path, step=60 * u.s)
                report(read_ephemeris, path, "states")
            path.unlink()


if __name__ == "__main__":
    main()
