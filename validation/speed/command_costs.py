"""Time and peak memory of the orbitf command, each figure from a process of its own.

    python -m validation.speed.command_costs [CATALOGUE]

Exit status 1 means that a figure is beyond its limit. Run it on a quiet machine.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

from validation.support.measured_process import Cost, run_python

LOW_ORBIT = "--r 6778.137 0 0 --v 0 4.7635 6.01 --epoch 2024-01-01T00:00:00"
LIBRARIES = """
import gc, os
from orbitf._interpreter import with_room_for_frames
gc.disable()
with_room_for_frames(lambda: [*map(__import__, ("astropy.time", "numba"))])()
os._exit(0)
"""
READ = """
import sys, time, orbitf
read = getattr(orbitf, sys.argv[1])
start = time.perf_counter()
count = len(read(sys.argv[2]))
print(count, time.perf_counter() - start)
"""


def propagate(flags: str, output: object, **environment: str) -> Cost:
    line = f"-m orbitf propagate {LOW_ORBIT} {flags} -o"
    return run_python(*line.split(), output, **environment)


def read(function: str, path: Path) -> tuple[Cost, int, float]:
    """The whole process, how many items it read, and the seconds of the reading alone."""
    cost = run_python("-c", READ, function, path)
    count, seconds = cost.output.splitlines()[-1].split()
    return cost, int(count), float(seconds)


def show(label: str, cost: Cost) -> Cost:
    print(f"{label:44}{cost}", flush=True)
    return cost


def within(label: str, value: float, limit: float) -> bool:
    print(f"  {label}: {value:.3g} (limit {limit:g}){'' if value <= limit else '  MISSED'}")
    return value <= limit


def start_up(folder: Path) -> list[bool]:
    day = ("--span 1d --step 60s", folder / "day.csv")
    empty_cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    first = show("first run: a day at 60 s", propagate(*day, **empty_cache))
    runs = [propagate(*day, **empty_cache) for _ in range(5)]
    later = show("later run, best of 5", min(runs, key=lambda cost: cost.wall))
    runs = [run_python("-c", LIBRARIES) for _ in range(5)]
    show("importing Astropy and Numba alone", min(runs, key=lambda cost: cost.wall))
    says_so = "compil" in first.output.lower() and "compil" not in later.output.lower()
    print(f"  only the first run says that it compiles: {says_so}")
    return [says_so, within("first, s", first.wall, 25), within("later, s", later.wall, 2)]


def long_spans() -> list[bool]:
    propagate("--span 1d", os.devnull)  # fills the usual cache
    idle = propagate("--span 1min", os.devnull)
    one = show("one year at 60 s, CSV", propagate("--span 365d", os.devnull))
    ten = show("ten years at 60 s, CSV", propagate("--span 3650d", os.devnull))
    return [
        within("time ratio, less start-up", (ten.cpu - idle.cpu) / (one.cpu - idle.cpu), 12),
        within("memory ratio", ten.megabytes / one.megabytes, 1.1),
    ]


def oem_year(folder: Path) -> list[bool]:
    year, tenth = folder / "year.oem", folder / "tenth.oem"
    cost = show("one year at 60 s, OEM in ITRF", propagate("--span 365d --frame ITRF", year))
    checks = [within("s", cost.wall, 20), within("MB", cost.megabytes, 500)]
    propagate("--span 36.5d --frame ITRF", tenth)
    _, _, short = read("read_ephemeris", tenth)
    cost, rows, long = read("read_ephemeris", year)
    show(f"reading it back ({rows:,} rows, {year.stat().st_size / 1e6:.0f} MB)", cost)
    return [*checks, within("time against a tenth of it", long / short, 13)]


def catalogue(path: Path) -> list[bool]:
    cost, objects, _ = read("read_orbits", path)
    show(f"reading {objects:,} objects, imports included", cost)
    return [within("s", cost.wall, 3), within("warnings", cost.output.count("OrbitfWarning"), 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("catalogue", nargs="?", type=Path, help="a file of TLEs, to time reading")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        checks = start_up(Path(folder)) + long_spans() + oem_year(Path(folder))
    if args.catalogue:
        checks += catalogue(args.catalogue)
    return 0 if all(checks) else 1


if __name__ == "__main__":
    raise SystemExit(main())
