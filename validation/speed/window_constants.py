"""What the tuned constants of the windows are worth: each is varied, and the others are kept.

    python -m validation.speed.window_constants

The cost is the kernel's time for a year of seeded random orbits, as a geometric mean relative to
that at the value in use. None of these constants affects the accuracy, which each window checks.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import orbitf
from orbitf._propagation.integrals import begin
from orbitf._propagation.windows import driver as windowing
from orbitf._segments.records import BUFFER_FULL, INTEGRATOR_STATE, VARIABLES
from validation.accuracy.error_estimate import FAMILIES, random_case
from validation.support.timing import YEAR, best_times, machine, row, table

TRIED = {"DEGREE": (16, 20, 28, 32), "CROWDING": (0.0, 0.5, 0.6, 0.8, 1.0)}
# Factors on the two rates of `secular`. Without a turn rate, the axes stand still.
FACTORS = {"detuning": (0.0, 0.8, 1.2), "turn_rate": (0.0, 0.9, 1.1)}
KINDS = ("low", "eccentric", "e to 0.99")
ORBITS_OF_A_KIND = 12
Run = Callable[[np.ndarray], Any]  # of a state


def windowing_with(name: str, value: float) -> windowing.Windowing:
    in_use = getattr(windowing, name)
    setattr(windowing, name, value)
    try:
        return windowing.Windowing(orbitf.J2()._zonal_field, None, None)
    finally:
        setattr(windowing, name, in_use)


def year(method: windowing.Windowing, rate: str, factor: float, state: np.ndarray) -> None:
    """The first second chooses the rates and the nodes, with which it then starts again."""
    tolerance = orbitf.J2().default_tol
    first, second = ((np.empty(1, INTEGRATOR_STATE), np.empty(2 * VARIABLES)) for _ in range(2))
    for start in (first, second):
        begin(method.constants, 0.0, state, state, *start)
    method.advance(1.0, tolerance, first)
    for name in ("detuning", "turn_rate", "grid", "lowest_grid"):
        second[0][name] = first[0][name] * (factor if name == rate else 1)
    while method.advance(YEAR, tolerance, second).status == BUFFER_FULL:
        pass


def compare(name: str, values: tuple[float, ...], runs: list[Run]) -> None:
    table(name, *map(str, values))
    for seed, kind in enumerate(KINDS):
        random, ratios = np.random.default_rng(seed), []
        for _ in range(ORBITS_OF_A_KIND):
            state = np.array(random_case(FAMILIES[kind], random)[0].state_km)
            costs = best_times(*(partial(run, state) for run in runs), rounds=3)
            ratios.append(np.divide(costs, costs[0]))
        row(kind, *(f"{geometric_mean(column):.2f}" for column in np.transpose(ratios)))


def main() -> None:
    print(machine())
    for name, others in TRIED.items():
        values = (getattr(windowing, name), *others)
        compare(name, values, [partial(year, windowing_with(name, v), "", 1) for v in values])
    method = windowing_with("DEGREE", windowing.DEGREE)
    for rate, others in FACTORS.items():
        factors = (1.0, *others)
        compare(f"Factor on {rate}", factors, [partial(year, method, rate, f) for f in factors])


if __name__ == "__main__":
    main()
