"""orbitf beside heyoka in double precision: J2, default settings, one core.

    python -m validation.speed.benchmark [PART ...] [--against CHECKOUT] [--catalogue FILE]

Each time is the best of several in one run, through the public interface, with units. No result
is kept between calls. ``--against`` adds our time over that of another checkout, such as a
release. Without a file the catalogue is a seeded one. All parts take about six minutes.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import astropy.units as u
import heyoka as hy
import numpy as np

import orbitf
from validation.support import j2_tasks
from validation.support.checkout import Checkout, Task, prepared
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

PARTS = ("first-run", "day", "day-rv", "spans", "year", "grid", "catalogue")
_README_COMMAND = "propagate --r 6778.137 0 0 --v 0 4.7635 6.01 --span 1d --step 60s"


class Contest:
    """orbitf, heyoka and perhaps another checkout, which take turns."""

    def __init__(self, other: Checkout | None) -> None:
        model = orbitf.J2()
        self.other, self.system = other, j2_system(model.mu.value, model.radius.value, model.j2)
        forget_compiled_code()
        self.compilation, self.integrator = once(
            partial(hy.taylor_adaptive, self.system, np.ones(6))
        )
        self.other_column = ["Time over the other checkout's"] if other else []

    def times(
        self,
        task: Task,
        arguments: tuple[Any, ...],
        peers: Sequence[Callable[[], Any]],
        rounds: int = 30,  # a shared host can be slow for seconds on end
    ) -> tuple[float, list[float], list[str]]:
        """Our time, those of the peers, and the cell that compares ours with the other's."""
        turns, others = [], []
        for _ in range(rounds):
            turns.append(best_times(prepared(task, *arguments), *peers, rounds=1))
            if self.other:
                others.append(self.other.seconds(task, *arguments))
        ours, *theirs = np.min(turns, axis=0)
        return ours, theirs, [f"{ours / min(others):.2f}"] if others else []


def command_times(checkout: Path, options: str) -> list[float]:
    """Wall seconds of the README's command: new, again, then the same with ``options``."""
    with tempfile.TemporaryDirectory() as folder:
        output = ["-o", Path(folder) / "ephemeris.csv"]
        environment = {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout)}
        return [
            run_python("-P", "-m", "orbitf", *words.split(), *output, **environment).wall
            for words in [_README_COMMAND] * 2 + [f"{_README_COMMAND} {options}"] * 2
        ]


def first_run(contest: Contest) -> None:
    table("The README's command", "orbitf", *contest.other_column)
    checkouts = [Path(orbitf.__file__).parents[1], *([contest.other.path] if contest.other else [])]
    turns = [[command_times(path, "--model earth") for path in checkouts] for _ in range(3)]
    ours, *others = np.min(turns, axis=0)
    labels = ("The first run", "Again", "Then with `--model earth`", "That again")
    for i, label in enumerate(labels):
        row(label, duration(ours[i]), *(f"{ours[i] / other[i]:.2f}" for other in others))
    print(f"heyoka compiles for {duration(contest.compilation)}.")


def final_states(
    contest: Contest, span: str, seconds: float, task: Task = j2_tasks.final_position
) -> None:
    columns = ("orbitf", "heyoka", "Times faster", "Our error", "heyoka's error")
    table(f"State after {span}", *columns, *contest.other_column)
    ratios = []
    for name, case in SEVEN.items():
        peer = partial(final_state, contest.integrator, case["state"], seconds)
        positions = prepared(task, name, seconds)().value, peer()[:3]
        errors = [f"{relative_error(r, case, seconds):.0e}" for r in positions]
        ours, (theirs,), other = contest.times(task, (name, seconds), [peer])
        ratios.append(theirs / ours)
        row(name, duration(ours), duration(theirs), f"{ratios[-1]:.3g}", *errors, *other)
    print(f"Geometric mean {geometric_mean(ratios):.3g}, slowest orbit {min(ratios):.3g}.")


def dense_grid(contest: Contest) -> None:
    columns = ("orbitf, with building", "heyoka", "Times faster", "Our error")
    table("A year at 60 s", *columns, *contest.other_column)
    for name, case in SEVEN.items():
        r = prepared(j2_tasks.grid_positions, name)().value
        error = max(relative_error(r[int(t) // 60], case, t) for t in case["t"] if t > 0 == t % 60)
        peer = partial(grid_states, contest.integrator, case["state"], j2_tasks.GRID_SECONDS)
        ours, (theirs,), other = contest.times(j2_tasks.grid_positions, (name,), [peer])
        row(name, duration(ours), duration(theirs), f"{theirs / ours:.1f}", f"{error:.0e}", *other)


def catalogue(contest: Contest, path: str | None) -> None:
    """heyoka gets its states in GCRF for nothing, sorted by size so that its lanes keep pace."""
    orbits, seconds = j2_tasks.catalogue_orbits(path), j2_tasks.CATALOGUE_SECONDS
    starts = [orbit.to_frame("GCRF") for orbit in orbits]
    states = np.array([[*start.r.value, *start.v.value] for start in starts])
    order = np.argsort([start.a.value for start in starts])
    positions = np.empty((len(orbits), len(seconds), 3))

    def in_batches(integrator: Any) -> None:
        lanes = integrator.batch_size
        grid = np.repeat(seconds[:, None], lanes, axis=1)
        for first in range(0, len(order), lanes):
            rows = np.resize(order[first : first + lanes], lanes)
            integrator.set_time(0.0)
            integrator.state[:] = states[rows].T
            positions[rows] = integrator.propagate_grid(grid)[-1][:, :3].transpose(2, 0, 1)

    widths = [hy.recommended_simd_size() * factor for factor in (1, 2)]
    peers = [partial(in_batches, batch_integrator(contest.system, lanes)) for lanes in widths]
    ours, _, other = contest.times(j2_tasks.catalogue_states, (path,), [], 3)
    title = f"{len(orbits):,} objects, 30 days, daily states"
    table(title, "Time", "Times orbitf's", *contest.other_column)
    row("orbitf", duration(ours), 1, *other)
    for lanes, peer in zip(widths, peers, strict=True):
        cost = once(peer)[0]  # so long that one round is steady
        row(f"heyoka, batches of {lanes}", duration(cost), f"{cost / ours:.1f}")
    result = prepared(j2_tasks.catalogue_states, path)()
    gap = np.nanmax(np.linalg.norm(result.r.value - positions, axis=-1))
    print(f"{len(result.failures)} failures; the two differ by {gap * 1e6:.1f} mm at most.")


def spans(_: Contest) -> None:
    """An empty list of manoeuvres makes a run take the general way, through a plan."""

    def state(orbit: orbitf.Orbit, stop: u.Quantity, **options: Any) -> Any:
        return orbit.ephemeris(stop, **options).rv(stop)

    table("Geostationary, through `ephemeris().rv`", "orbitf", "With a plan")
    for frame, days in (("GCRF", 1), ("GCRF", -1), ("GCRF", 100), ("EME2000", 1)):
        run = partial(state, orbit_of(SEVEN["geo"], frame=frame), days * u.day)
        row(f"{days} d in {frame}", *map(duration, best_times(run, partial(run, maneuvers=[]))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--against", type=Checkout, metavar="CHECKOUT")
    parser.add_argument("--catalogue", metavar="FILE")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(machine("heyoka"))
    contest = Contest(options.against)
    runs = (
        first_run,
        partial(final_states, span="a day", seconds=DAY),
        partial(
            final_states,
            span="a day, through `ephemeris().rv`",
            seconds=DAY,
            task=j2_tasks.ephemeris_position,
        ),
        spans,
        partial(final_states, span="a year", seconds=YEAR),
        dense_grid,
        partial(catalogue, path=options.catalogue),
    )
    for part, run in zip(PARTS, runs, strict=True):
        if part in (options.parts or PARTS):
            run(contest)
    if contest.other:
        contest.other.close()


if __name__ == "__main__":
    main()
