"""What the tuned constants of the windows are worth: each is varied, and the others are kept.

    python -m validation.speed.window_constants

The cost is the kernel's time for a year of seeded random orbits, as a geometric mean relative to
that at the value in use. None of these constants affects the accuracy, which each window checks.
"""

from __future__ import annotations

from functools import partial
from statistics import geometric_mean

import numpy as np

import orbitf
from orbitf._propagation import batch, windowing
from validation.accuracy.error_estimate import FAMILIES, random_case
from validation.support.timing import YEAR, best_times, machine, row, table

TRIED = {"DEGREE": (16, 20, 28, 32), "CROWDING": (0.0, 0.5, 0.6, 0.8, 1.0)}
KINDS = ("low", "eccentric", "e to 0.99")
ORBITS_OF_A_KIND = 12


def windowing_with(name: str, value: float) -> windowing.Windowing:
    in_use = getattr(windowing, name)
    setattr(windowing, name, value)
    try:
        return windowing.Windowing(orbitf.J2().zonal_field, None, None)
    finally:
        setattr(windowing, name, in_use)


def relative_costs(variants: list[windowing.Windowing], kind: str) -> list[float]:
    random, ratios = np.random.default_rng(KINDS.index(kind)), []
    for _ in range(ORBITS_OF_A_KIND):
        start = np.array([random_case(FAMILIES[kind], random)[0].state_km])
        request = orbitf.J2().default_tol, start, np.array([[YEAR]]), None, np.empty((1, 1, 6))
        costs = best_times(*(partial(batch.sample, v, *request) for v in variants), rounds=3)
        ratios.append(np.divide(costs, costs[0]))
    return [geometric_mean(column) for column in np.transpose(ratios)]


def main() -> None:
    print(machine())
    for name, others in TRIED.items():
        values = (getattr(windowing, name), *others)
        variants = [windowing_with(name, value) for value in values]
        table(name, *map(str, values))
        for kind in KINDS:
            row(kind, *(f"{cost:.2f}" for cost in relative_costs(variants, kind)))


if __name__ == "__main__":
    main()
