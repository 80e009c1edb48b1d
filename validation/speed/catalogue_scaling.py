"""How a catalogue scales: two cores against one, and ten times the objects to Parquet.

    python -m validation.speed.catalogue_scaling [CATALOGUE]

Without a file it makes a seeded catalogue, nine tenths of it in low orbit. Every run is J2 at the
default tolerance. Run it on a quiet machine with at least two cores.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from validation.support.measured_process import run_python

SYNTHETIC_OBJECTS = 8854
REPEATS = 5


def load(path: Path | None) -> list[Any]:
    import orbitf

    if path is not None:
        with warnings.catch_warnings(action="ignore", category=orbitf.OrbitfWarning):
            return orbitf.read_orbits(path)

    import astropy.units as u
    import numpy as np
    from astropy.time import Time

    rng, epoch, orbits = np.random.default_rng(2024), Time("2024-01-01"), []
    for _ in range(SYNTHETIC_OBJECTS):
        a, ecc = rng.choice(
            [(rng.uniform(6800, 7700), 0.003), (26560, 0.01), (42164, 0.0005), (24500, 0.72)],
            p=[0.9, 0.025, 0.065, 0.01],
        )
        inc, raan, argp, nu = rng.uniform(0, [110, 360, 360, 360]) * u.deg
        orbit = orbitf.Orbit.from_classical(a * u.km, ecc * u.one, inc, raan, argp, nu, epoch)
        orbits.append(orbit.to_frame("TEME"))  # as from a TLE
    return orbits


def daily(days: int) -> Any:
    import astropy.units as u

    return list(range(days + 1)) * u.day


def timed(call: Any) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    call()
    return time.perf_counter() - wall, time.process_time() - cpu


def to_parquet(path: Path | None, copies: int, days: int, every: int) -> None:
    """The copies are the same objects, so the input takes no more memory. Each is propagated."""
    from orbitf import write_catalogue

    orbits = load(path)[::every] * copies
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "catalogue.parquet"
        write = partial(write_catalogue, path=output, times=daily(days), progress=False)
        write(orbits[:16])
        print(len(orbits), *timed(partial(write, orbits)), output.stat().st_size)


def parquet_run(path: Path | None, *settings: int) -> tuple[list[float], float]:
    """Objects, wall and CPU seconds, bytes written; and the peak memory in MB."""
    cost = run_python(
        "-m",
        "validation.speed.catalogue_scaling",
        *([path] if path else []),
        "--parquet",
        *settings,
    )
    return [float(text) for text in cost.output.splitlines()[-1].split()], cost.megabytes


def ten_times_the_objects(path: Path | None) -> None:
    runs = [parquet_run(path, copies, 30, 1) for copies in (1, 10)]
    for (objects, wall, cpu, size), megabytes in runs:
        print(
            f"{objects:7,.0f} objects, 30 days, to Parquet: {wall:6.2f} s wall, {cpu:6.2f} s CPU, "
            f"peak {megabytes:.0f} MB, file {size / 1e6:.0f} MB"
        )
    (one, one_peak), (ten, ten_peak) = runs
    print(
        f"  ratios: wall {ten[1] / one[1]:.1f}, CPU {ten[2] / one[2]:.1f}, "
        f"memory {ten_peak / one_peak:.2f}"
    )


def a_million_for_a_year(path: Path | None) -> None:
    (objects, _, cpu, size), _ = parquet_run(path, 1, 365, 8)
    print(
        f"{objects:7,.0f} objects, a year of daily states: {1e3 * cpu / objects:.2f} ms of CPU and "
        f"{size / objects / 1e3:.1f} kB each\n"
        f"  a million: {1e6 * cpu / objects / 3600:.2f} core-hours, {size / objects / 1e3:.0f} GB"
    )


def two_cores_against_one(path: Path | None) -> None:
    from orbitf import propagate_many

    best = {1: (float("inf"), 0.0), 2: (float("inf"), 0.0)}
    for _ in range(REPEATS):
        for workers in best:
            orbits = load(path)  # fresh objects, which have cached nothing
            run = partial(propagate_many, orbits, daily(30), workers=workers, progress=False)
            best[workers] = min(best[workers], timed(run))
    for workers, (wall, cpu) in best.items():
        print(
            f"{len(orbits):7,} objects, 30 days, {workers} thread(s), best of {REPEATS}: "
            f"{wall:.3f} s wall, {cpu:.3f} s CPU"
        )
    print(f"  two cores against one: {best[1][0] / best[2][0]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("catalogue", nargs="?", type=Path, help="a file of many objects")
    parser.add_argument("--parquet", nargs=3, type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.parquet:
        to_parquet(args.catalogue, *args.parquet)
        return
    # The children come first, while this process is still small.
    run_python(
        "-m", "validation.speed.catalogue_scaling", "--parquet", 1, 1, SYNTHETIC_OBJECTS
    )  # compiles, if need be
    ten_times_the_objects(args.catalogue)
    a_million_for_a_year(args.catalogue)
    two_cores_against_one(args.catalogue)


if __name__ == "__main__":
    main()
