"""Make the manual's data/warning.cdm and data/debris.tle, whose objects are made up.

Usage: python -m validation.conjunctions.make_examples
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import astropy.units as u
import numpy as np

import orbitf

DATA = Path(__file__).parents[2] / "data"
FRAGMENTS = 150


def main() -> None:
    (own,) = orbitf.read_orbits(DATA / "iss.opm")
    sigmas = np.array([0.004, 0.02, 0.004, 2e-5, 4e-6, 4e-6])
    model, lead = orbitf.EarthModel(), 10 * u.h
    first = own.with_covariance(np.diag(sigmas / 5) ** 2, "RTN").propagate(lead, model)
    up = first.r / np.linalg.norm(first.r)
    across = np.cross(up, first.v)
    velocity = (
        np.cos(2) * (first.v - (first.v @ up) * up) + np.sin(2) * across + (first.v @ up) * up
    )
    normal = np.cross(up, velocity - first.v)
    position = first.r + 30 * u.m * up + 120 * u.m * normal / np.linalg.norm(normal)
    second = orbitf.Orbit.from_vectors(
        position, velocity, first.epoch, frame=first.frame, name="FRAGMENT 1", object_id="91001"
    )
    earlier = second.propagate(-3 * u.h).with_covariance(np.diag(sigmas) ** 2, "RTN")
    conjunction = orbitf.Conjunction(first, earlier, near=first.epoch, radius=15 * u.m)
    orbitf.write_conjunctions(conjunction, DATA / "warning.cdm")

    fitted = orbitf.tle_from(second.ephemeris(2 * u.h, -2 * u.h, model)).tle
    rng, sets = np.random.default_rng(1), [fitted]
    for _ in range(FRAGMENTS - 3):
        raan, argp, anomaly = rng.uniform(0, 360, 3)
        sets.append(
            replace(
                fitted, mean_motion=fitted.mean_motion + rng.normal(0, 0.02), raan=raan, argp=argp,
                ecc=rng.uniform(0, 0.002), inc=rng.uniform(50, 100), mean_anomaly=anomaly,
            )
        )  # fmt: skip
    sets += [sets[-1], replace(sets[1], mean_motion=16.4, bstar=0.02)]  # a twin, and a decay
    lines = [
        line
        for k, each in enumerate(sets, 1)
        for line in (f"FRAGMENT {k}", *replace(each, number=91000 + k, designator=None).lines())
    ]
    (DATA / "debris.tle").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
