"""The error estimate against true errors, on seeded random orbits.

The truth is heyoka in 128 bits. Both errors are relative to r, and floored at 1e-15.

    python -m validation.accuracy.error_estimate [--orbits 20] [--seed 1] [--tol 1e-10]

The truth takes about eight seconds an orbit, and several times that at degree 6.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

import orbitf
from validation.support.peer import quadruple_states

FLOOR = 1e-15
DAY = 86400.0
JUPITER = orbitf.J2(126686534 * u.km**3 / u.s**2, 71492 * u.km, 0.0146965, pole="z")


class Family(NamedTuple):
    model: orbitf.Model
    perigee: tuple[float, float]  # in radii
    eccentricity: Callable[[np.random.Generator], float]
    days: float


FAMILIES = {
    "low": Family(orbitf.J2(), (1.04, 1.3), lambda g: 10 ** g.uniform(-5, -1.3), 30),
    "high": Family(orbitf.J2(), (2, 8), lambda g: g.uniform(0, 0.3), 365),
    "eccentric": Family(orbitf.J2(), (1.04, 2), lambda g: g.uniform(0.1, 0.9), 90),
    "e to 0.99": Family(orbitf.J2(), (1.04, 2), lambda g: 1 - 10 ** g.uniform(-2, -1), 365),
    "Jupiter": Family(JUPITER, (1.15, 3), lambda g: g.uniform(0, 0.97) ** 2, 30),
    "zonal 6": Family(orbitf.Zonal.earth(6), (1.06, 1.5), lambda g: g.uniform(0, 0.8) ** 3, 15),
    "two-body": Family(orbitf.TwoBody(), (1.04, 5), lambda g: g.uniform(0, 0.95), 90),
    "near e = 1": Family(
        orbitf.J2(), (1.04, 3), lambda g: 1 + g.choice([-1, 1]) * 10 ** g.uniform(-8, -2.3), 30
    ),
    "hyperbolic": Family(orbitf.J2(), (1.04, 3), lambda g: 1 + 10 ** g.uniform(-2, 1), 30),
}


def random_case(family: Family, random: np.random.Generator) -> tuple[orbitf.Orbit, np.ndarray]:
    ecc, model = family.eccentricity(random), family.model
    a = random.uniform(*family.perigee) * model.radius / (1 - ecc)
    nu = random.uniform(-1, 1) * (np.pi if ecc < 0.995 else 1.5)
    angles = [random.uniform(0, np.pi), *random.uniform(0, 2 * np.pi, 2), nu] * u.rad
    orbit = orbitf.Orbit.from_classical(a, ecc, *angles, mu=model.mu)
    span = family.days * DAY
    ahead = np.concatenate([span * 10 ** random.uniform(-4, 0, 8), random.uniform(0, span, 8)])
    return orbit, np.concatenate([ahead, -random.uniform(0, span / 4, 4)])


def true_positions(model: orbitf.Model, orbit: orbitf.Orbit, seconds: np.ndarray) -> np.ndarray:
    mu, radius, zonals = constants_of(model).values()
    state = [*orbit.r.value, *orbit.v.value]
    return quadruple_states([mu, radius, *zonals], state, seconds.tolist())[:, :3]


def constants_of(model: orbitf.Model) -> dict[str, Any]:
    described = model.describe()
    zonals = described.get("j", [described.get("j2", 0.0)])
    return {"mu": described["mu_km3_s2"], "radius": described["radius_km"], "J": zonals}


def measure(
    model: orbitf.Model, orbit: orbitf.Orbit, seconds: np.ndarray, tol: float | None
) -> np.ndarray:
    """True and estimated relative errors, (2, times)."""
    truth, times = true_positions(model, orbit, seconds), seconds * u.s
    ephemeris = orbit.ephemeris(times.max(), times.min(), model, tol)
    error = np.linalg.norm(ephemeris.rv(times)[0].value - truth, axis=1)
    return np.array([error, ephemeris.error_estimate(times).value]) / np.linalg.norm(truth, axis=1)


def store(path: Path, cases: dict[str, list[tuple[orbitf.Orbit, np.ndarray]]]) -> None:
    rows = [
        {
            "name": f"{name} {index}",
            **constants_of(FAMILIES[name].model),
            "state": [*orbit.r.value, *orbit.v.value],
            "t": seconds.tolist(),
            "states": true_positions(FAMILIES[name].model, orbit, seconds).tolist(),
        }
        for name, members in cases.items()
        for index, (orbit, seconds) in enumerate(members)
    ]
    about = (
        "Positions (km) in a zonal field, from heyoka in 128 bits at tolerance 1e-22, rounded to "
        "doubles. python -m validation.accuracy.error_estimate --orbits 2 "
        "--store data/random_128bit.json"
    )
    lines = ",\n".join(map(json.dumps, rows))
    path.write_text(f'{{"about": "{about}", "cases": [\n{lines}\n]}}\n')


def report(name: str, errors: np.ndarray) -> None:
    true, estimate = np.maximum(errors, FLOOR)
    ratio = estimate / true
    print(
        f"| {name} | {len(true)} | {np.median(errors[0]):.0e} | {true.max():.0e} "
        f"| {np.mean(ratio >= 1):.1%} | {np.median(ratio):.1f} | {ratio.min():.2f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orbits", type=int, default=20, help="of each family")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tol", type=float)
    parser.add_argument("--store", type=Path, help="write the orbits and their truth instead")
    args = parser.parse_args()
    cases = {}
    for index, (name, family) in enumerate(FAMILIES.items()):
        random = np.random.default_rng([args.seed, index])
        cases[name] = [random_case(family, random) for _ in range(args.orbits)]
    if args.store:
        return store(args.store, cases)
    print("| Orbits | Points | Median error | Worst error | Covered | Median ratio | Least ratio |")
    print("| --- " * 7 + "|")
    everything = []
    for name, members in cases.items():
        model = FAMILIES[name].model
        everything.append(np.hstack([measure(model, *case, args.tol) for case in members]))
        report(name, everything[-1])
    report("all", np.hstack(everything))


if __name__ == "__main__":
    main()
