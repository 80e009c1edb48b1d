"""Writing and reading 259,200 rows of OEM and CSV, beside another checkout and pyarrow's CSV.

Usage: python -m validation.speed.text_speed [CHECKOUT]

The rows are a month of low orbit at 10 s, with dates in UTC and every digit. Writing includes their
evaluation, and reading ends with a state between two rows. pyarrow has one thread, and only turns
ready columns into text and back. The command's times include the start of Python and the imports.
Three more tables have the same states as other programs spell them.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from validation.support.checkout import Checkout, Task, prepared
from validation.support.timing import best_times, duration, machine, row, table

STEP_S, SPAN_S = 10, 259_199 * 10
_ROUNDS = 3
_SPELLINGS = {
    "MJD": ("mjd_utc", 60310, 86400, ("%.11f", "%.12f")),
    "Unix time": ("unix", 1704067200, 1, ("%.3f", "%.12f")),
    "plus signs": ("mjd_utc", 60310, 86400, ("%+.15e", "%+.15e")),
}


def writing(path: str, frame: str) -> Callable[[], object]:
    r, v = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s
    ephemeris = orbitf.Orbit.from_vectors(r, v, Time("2024-01-01")).ephemeris(SPAN_S * u.s)
    return partial(orbitf.write_ephemeris, ephemeris, path, step=STEP_S * u.s, frame=frame)


def respelt(path: Path) -> Iterator[tuple[str, Path]]:
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 8))
    for label, (name, start, unit_s, forms) in _SPELLINGS.items():
        header = f"# frame = GCRF\n{name},x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"
        counted = np.c_[start + rows[:, 0] / unit_s, rows[:, 1:]]
        other = path.with_stem("respelt")
        np.savetxt(other, counted, [forms[0], *forms[1:] * 6], ",", header=header, comments="")
        yield label, other


def reading(path: str) -> Callable[[], object]:
    return lambda: orbitf.read_ephemeris(path).rv(95 * u.s)


def command(line: str, *paths: str) -> Callable[[], object]:
    words = [sys.executable, "-m", "orbitf", *line.split(), *paths]
    checkout = Path(orbitf.__file__).parents[1]
    return partial(subprocess.run, words, cwd=checkout, check=True, capture_output=True)


def beside(other: Checkout | None, label: str, task: Task, *arguments: str) -> None:
    ours, theirs = [], []
    for _ in range(_ROUNDS):
        theirs += [other.seconds(task, *arguments)] if other else []
        ours += best_times(prepared(task, *arguments), rounds=1)
    against = [duration(min(theirs)), f"{min(theirs) / min(ours):.1f}"] if other else ["", ""]
    row(label, duration(min(ours)), *against)


def with_pyarrow(path: Path) -> None:
    from pyarrow import csv, string

    dates = csv.ConvertOptions(column_types={"epoch_utc": string()})
    read = partial(csv.read_csv, path, csv.ReadOptions(use_threads=False), None, dates)
    write = partial(csv.write_csv, read(), path.with_name("pyarrow.csv"))
    for label, seconds in zip(("writes", "reads"), best_times(write, read, rounds=5), strict=True):
        row(f"pyarrow {label} CSV", duration(seconds), "", "")


def main() -> None:
    other = Checkout(Path(sys.argv[1])) if len(sys.argv) > 1 else None
    print(machine("orjson", "pyarrow"))
    table("Job", "Time", "The other checkout", "Times faster")
    with tempfile.TemporaryDirectory() as folder:
        for frame, kind in product(("GCRF", "ITRF"), ("OEM", "CSV")):
            path = f"{folder}/{frame}.{kind.lower()}"
            beside(other, f"Write {kind} in {frame}", writing, path, frame)
            beside(other, f"Read {kind} in {frame}", reading, path)
        for label, respelling in respelt(Path(folder, "GCRF.csv")):
            beside(other, f"Read CSV with {label}", reading, str(respelling))
        with_pyarrow(Path(folder, "GCRF.csv"))
        state = "--r 6778.137 0 0 --v 0 4.7635 6.01 --epoch 2024-01-01"
        line = f"propagate {state} --span {SPAN_S}s --step {STEP_S}s -o"
        paths = f"{folder}/command.csv", f"{folder}/command.oem"
        beside(other, "`orbitf propagate` to CSV", command, line, paths[0])
        beside(other, "`orbitf convert` to OEM", command, "convert", paths[0], "-o", paths[1])
    if other:
        other.close()


if __name__ == "__main__":
    main()
