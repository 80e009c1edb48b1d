"""orbitf beside heyoka in double precision: J2, default settings, one core.

    python -m validation.speed.benchmark [--catalogue FILE]

Each time is the best of several in one run, through the public interface, with units. No result
is kept between calls. Compilation is stated apart. Without a file the catalogue is a seeded one.
"""

from __future__ import annotations

import argparse
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import astropy.units as u
import heyoka as hy
import numpy as np

import orbitf
from validation.speed.catalogue_scaling import load
from validation.support.measured_process import run_python
from validation.support.peer import (
    batch_integrator,
    final_state,
    forget_compiled_code,
    grid_states,
    j2_system,
)
from validation.support.timing import (
    DAY,
    SEVEN,
    YEAR,
    best_times,
    duration,
    machine,
    once,
    orbit_of,
    relative_error,
    row,
    table,
)

_FIRST_CALL = """
import time, astropy.units as u, orbitf
orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 5, 6] * u.km / u.s)
start = time.perf_counter()
orbit.propagate(1 * u.day)
print(time.perf_counter() - start)
"""


def compile_both(system: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        runs = [run_python("-c", _FIRST_CALL, NUMBA_CACHE_DIR=folder) for _ in range(2)]
    first, later = (duration(float(run.output.split()[-1])) for run in runs)
    forget_compiled_code()
    theirs, integrator = once(partial(hy.taylor_adaptive, system, np.ones(6)))
    print(f"Compilation: orbitf {first} once, then {later} to load; heyoka {duration(theirs)}.")
    return integrator


def one_year(integrator: Any) -> None:
    table("State after a year", "orbitf", "heyoka", "Times faster", "Our error", "heyoka's error")
    ratios = []
    for name, case in SEVEN.items():
        orbit, theirs = orbit_of(case), partial(final_state, integrator, case["state"], YEAR)

        def ours(orbit: orbitf.Orbit = orbit) -> u.Quantity:
            return orbit.propagate(365 * u.day).r

        errors = [relative_error(r, case, YEAR) for r in (ours().value, theirs()[:3])]
        times = best_times(ours, theirs)
        ratios.append(times[1] / times[0])
        row(name, *map(duration, times), f"{ratios[-1]:.0f}", *(f"{e:.0e}" for e in errors))
    print(f"Geometric mean {geometric_mean(ratios):.0f}, slowest orbit {min(ratios):.0f}.")


def dense_grid(integrator: Any) -> None:
    table("A year at 60 s", "orbitf, with building", "heyoka", "Times faster", "Our error")
    seconds = np.arange(0, YEAR + 1, 60)
    times = seconds * u.s
    for name, case in SEVEN.items():
        orbit = orbit_of(case)

        def ours(orbit: orbitf.Orbit = orbit) -> u.Quantity:
            return orbit.ephemeris(365 * u.day).rv(times)[0]

        r = ours().value
        error = max(relative_error(r[int(t) // 60], case, t) for t in case["t"] if t > 0 == t % 60)
        costs = best_times(ours, partial(grid_states, integrator, case["state"], seconds))
        row(name, *map(duration, costs), f"{costs[1] / costs[0]:.1f}", f"{error:.0e}")


def catalogue(system: Any, path: Path | None) -> None:
    """heyoka gets its states in GCRF for nothing, sorted by size so that its lanes keep pace."""
    orbits = load(path)
    starts = [orbit.to_frame("GCRF") for orbit in orbits]
    states = np.array([[*start.r.value, *start.v.value] for start in starts])
    order = np.argsort([start.a.value for start in starts])
    seconds = np.arange(31) * DAY

    def ours() -> Any:
        return orbitf.propagate_many(orbits, seconds * u.s, workers=1, progress=False)

    def theirs(integrator: Any) -> np.ndarray:
        lanes, result = integrator.batch_size, np.empty((len(orbits), len(seconds), 6))
        grid = np.repeat(seconds[:, None], lanes, axis=1)
        for first in range(0, len(order), lanes):
            rows = np.resize(order[first : first + lanes], lanes)
            integrator.set_time(0.0)
            integrator.state[:] = states[rows].T
            result[rows] = integrator.propagate_grid(grid)[-1].transpose(2, 0, 1)
        return result

    widths = [hy.recommended_simd_size() * factor for factor in (1, 2)]
    peers = [partial(theirs, batch_integrator(system, lanes)) for lanes in widths]
    result = ours()
    gap = np.linalg.norm(result.r.value - peers[0]()[..., :3], axis=-1)
    mine, *batches = best_times(ours, *peers, rounds=3)
    table(f"{len(orbits):,} objects, 30 days, daily states", "Time", "Times orbitf's")
    row("orbitf", duration(mine), 1)
    for lanes, cost in zip(widths, batches, strict=True):
        row(f"heyoka, batches of {lanes}", duration(cost), f"{cost / mine:.1f}")
    print(
        f"{len(result.failures)} failures; the two differ by {np.nanmax(gap) * 1e6:.1f} mm at most."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--catalogue", type=Path, metavar="FILE")
    path = parser.parse_args().catalogue
    print(machine("heyoka"))
    system = j2_system(orbitf.J2().mu.value, orbitf.J2().radius.value, orbitf.J2().j2)
    integrator = compile_both(system)
    one_year(integrator)
    dense_grid(integrator)
    catalogue(system, path)


if __name__ == "__main__":
    main()
