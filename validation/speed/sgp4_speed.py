"""A catalogue under SGP4 at 145 times of a day, beside heyoka, astroz and ``sgp4``, on one core.

    python -m validation.speed.sgp4_speed TLE_FILE [--against CHECKOUT]

Each time is the best of several. orbitf starts from its orbits and gives GCRF.
The peers have set up their element sets beforehand, and stop at TEME. heyoka has no deep-space
theory, so the near-Earth sets have rows of their own.
"""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from sgp4.api import SatrecArray

import orbitf
from validation.support import sgp4_tasks
from validation.support.checkout import Checkout, prepared
from validation.support.timing import best_times, duration, machine, once, row, table

ROUNDS = 9


def peers(orbits: list[orbitf.Orbit], near_earth: bool) -> dict[str, Callable[[], Any]]:
    os.environ["ASTROZ_THREADS"] = "1"
    import astroz
    import heyoka

    heyoka.set_nthreads(1)
    dates, satellites = sgp4_tasks.dates(orbits), [orbit.tle.satrec() for orbit in orbits]
    fleet = astroz.Constellation("\n".join(line for each in orbits for line in each.tle.lines()))
    options = {"start_time": dates[0].to_datetime(), "output": "teme", "velocities": True}
    calls = {"astroz": lambda: astroz.propagate(fleet, sgp4_tasks.MINUTES, **options)}
    if near_earth:
        epochs = np.array([each.jdsatepoch + each.jdsatepochF for each in satellites])
        minutes = (dates.jd[:, None] - epochs) * 1440
        propagator = heyoka.model.sgp4_propagator(satellites)
        calls["heyoka"] = lambda: propagator(minutes)
    return calls


def gap_mm(orbits: list[orbitf.Orbit]) -> tuple[float, float]:
    """The greatest distance from the ``sgp4`` package, and its time."""
    dates = sgp4_tasks.dates(orbits)
    ours = orbitf.propagate_many(orbits, dates, orbitf.SGP4(), frame="TEME", progress=False)
    satellites = SatrecArray([orbit.tle.satrec() for orbit in orbits])
    seconds, (_, theirs, _) = once(lambda: satellites.sgp4(dates.jd1, dates.jd2))
    return 1e6 * np.nanmax(np.linalg.norm(ours.r.value - theirs, axis=2)), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("catalogue", metavar="TLE_FILE")
    parser.add_argument("--against", type=Checkout, metavar="CHECKOUT")
    options = parser.parse_args()
    other = options.against
    print(machine("heyoka", "astroz", "sgp4"))
    table("Sets", "Times", "orbitf", "Times faster than")
    for near_earth, shared in ((True, True), (False, True), (False, False)):
        arguments = (options.catalogue, near_earth, shared)
        orbits = sgp4_tasks.element_sets(options.catalogue, near_earth)
        calls = peers(orbits, near_earth) if shared else {}
        ours = prepared(sgp4_tasks.states, *arguments)
        ours, *theirs = best_times(ours, *calls.values(), rounds=ROUNDS)
        costs = dict(zip(calls, theirs, strict=True))
        if other and not near_earth:
            costs["the other checkout"] = other.seconds(sgp4_tasks.states, *arguments)
        row(
            f"{len(orbits):,}{', near-Earth' * near_earth}",
            "the same dates" if shared else "from each epoch",
            duration(ours),
            ", ".join(f"{name} {cost / ours:.2f}" for name, cost in costs.items()),
        )
    gap, seconds = gap_mm(orbits)
    print(f"sgp4 takes {duration(seconds)}, and is {gap:.3f} mm away at most.")
    if other:
        other.close()


if __name__ == "__main__":
    main()
