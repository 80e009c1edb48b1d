"""Whether the error estimate shows impulses that a table does not announce, near its ends.

Run: python -m validation.tables.outer_impulses

Each table has 40 rows of a closed form with J2. An impulse of about 1 cm/s to 3 m/s falls in the
eight steps at one end, and a second may follow within 14 steps. The floors are those of `coarse`.
"""

from __future__ import annotations

import warnings
from itertools import product

import astropy.units as u
import numpy as np

import orbitf
from validation.tables.coarse import EPOCH, ORBITS

ROWS, STEPS_S, TRIALS = 40, (10, 60, 120, 300), 20


def shortfalls(orbit: str, step: float, places: np.ndarray, kicks: np.ndarray) -> np.ndarray:
    """The error over its estimate at many times, with velocities and without."""
    a, ecc, inc, argp = ORBITS[orbit]
    impulses = [
        orbitf.Impulse(place * step * u.s, kick * u.m / u.s, "RTN")
        for place, kick in zip(np.sort(places), kicks, strict=True)
    ]
    truth = orbitf.Orbit.from_classical(
        a * u.km, ecc * u.one, *[inc, 20, argp, 130] * u.deg, EPOCH, maneuvers=impulses
    ).ephemeris(ROWS * step * u.s)
    rows, times = np.arange(ROWS) * step * u.s, np.linspace(0, (ROWS - 1) * step, 1500)
    r, v = truth.rv(rows)
    found = []
    for velocities in (v, None):
        table = orbitf.SampledEphemeris.from_arrays(rows, r, velocities, epoch=EPOCH)
        miss = np.linalg.norm((table.states_km(times) - truth.states_km(times))[:, :3], axis=1)
        found.append(miss / (table.errors_km(times) + 1e-9))
    return np.array(found)


def main() -> None:
    random = np.random.default_rng(0)
    for count in (1, 2):
        found = []
        for orbit, step, trial in product(ORBITS, STEPS_S, range(TRIALS)):
            places = np.cumsum(random.uniform([0.05, 0.5], [8, 14]))[:count]
            kicks = random.normal(size=(count, 3)) * 10 ** random.uniform(-2, 0.5, (count, 1))
            found += [*shortfalls(orbit, step, ROWS - 1 - places if trial % 2 else places, kicks)]
        covered, worst = np.mean(np.less_equal(found, 1), axis=1), np.max(found, axis=1)
        print(
            f"{count} impulse(s): {len(found)} tables, {np.sum((covered < 0.95) | (worst >= 100))} "
            f"miss a floor; {np.sum(worst > 10)} are 10 times too small, {worst.max():.3g} at worst"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    main()
