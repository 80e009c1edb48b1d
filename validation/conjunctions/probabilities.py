"""Hold the probabilities against NASA's, and the rate against our own Monte Carlo.

Usage: python -m validation.conjunctions.probabilities CASES.json | made-up COUNT

CASES.json has ``cases``, each with the ``file`` of a CDM, its ``hbr_m``, and ``nasa``'s values.
The made-up encounters are drawn at every angle, from 1 m/s to head-on.
"""

from __future__ import annotations

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np

import orbitf
from validation.support.timing import best_times, duration, machine, row, table


def against_nasa(path: Path) -> None:
    table("Objects", "Speed, m/s", "NASA's Monte Carlo", "Plane over it", "Default over it",
          "Method", "Plane against NASA's", "Rate over NASA's", "Time")  # fmt: skip
    for case in json.loads(path.read_text())["cases"]:
        if "mc" in (nasa := case.get("nasa", {})):
            (each,) = orbitf.read_conjunctions(path.parent / case["file"])
            flat, rate, auto = (each.probability(method=m) for m in ("2d", "3d", "auto"))

            def afresh(each: orbitf.Conjunction = each) -> float:
                return orbitf.Conjunction._of(each._message).probability()

            row(
                f"{int(each.first.object_id)}, {int(each.second.object_id)}",
                f"{each.relative_speed.to_value(u.m / u.s):,.1f}", f"{nasa['mc']:.2e}",
                f"{flat / nasa['mc']:.3g}", f"{auto / nasa['mc']:.3f}", auto.method,
                f"{abs(flat / nasa['pc2d'] - 1):.0e}", f"{rate / nasa['nc3d']:.4f}",
                duration(best_times(afresh, rounds=3)[0]),
            )  # fmt: skip


def made_up(seed: int) -> orbitf.Conjunction:
    """The covariances have grown for hours, and the miss is drawn from them."""
    rng, orbits = np.random.default_rng(seed), []
    angle, model = 10 ** rng.uniform(-3.9, 0.49), orbitf.TwoBody()
    for heading, excess in ((0.0, 0.0), (angle, rng.uniform(0, 0.2) * min(angle, 1))):
        v = 7.546 * np.array([0.1 * excess, np.cos(heading), np.sin(heading)]) * (1 + excess)
        met = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, v * u.km / u.s)
        sigmas = 10 ** rng.uniform(-3, -1.7, 6) * [1, 1, 1, 1e-3, 1e-3, 1e-3]
        lead = rng.uniform(3, 60) * u.h
        early = met.propagate(-lead, model)
        moved = early.gcrf_km + rng.normal(0, 1, 6) * np.repeat(
            [sigmas[:3].min(), sigmas[3:].min()], 3
        )
        late = orbitf.Orbit.from_state_km(moved, early.jd_tt)
        orbits.append(late.with_covariance(np.diag(sigmas**2), "RTN").propagate(lead, model))
    return orbitf.Conjunction(*orbits, near=met.epoch, model=model, radius=30 * u.m)


def against_sampling(count: int) -> None:
    table(
        "Speed, m/s", "Monte Carlo", "Its 95% interval", "Plane over it", "Default over it", "Time"
    )
    for each in map(made_up, range(count)):
        auto, flat = each.probability(), each.probability(method="2d")
        if max(auto, flat) > 1e-4:
            sampled = each.probability(
                method="monte-carlo", samples=int(min(400 / max(auto, 2e-4), 2e6))
            )
            scale = sampled or 1
            row(
                f"{each.relative_speed.to_value(u.m / u.s):,.1f}", f"{sampled:.2e}",
                "{:.2f} to {:.2f}".format(*np.divide(sampled.interval, scale)),
                f"{flat / scale:.3g}", f"{auto / scale:.3f} ({auto.method})",
                duration(best_times(partial(each.probability), rounds=1)[0]),
            )  # fmt: skip


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    print(machine())
    if sys.argv[1] == "made-up":
        against_sampling(int(sys.argv[2]))
    else:
        against_nasa(Path(sys.argv[1]))
