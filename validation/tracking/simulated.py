"""Whether the covariance of a fit to tracking is honest: 95% should lie in their 95% ellipsoid.

    python -m validation.tracking.simulated [COUNT]

Each fit is to half a day of one kind of measurement, from three stations, of another low orbit. The
noise is not stated, and the guess is 1 km and 1 m/s off.
"""

from __future__ import annotations

import sys

import astropy.units as u
import numpy as np
from astropy.time import Time
from scipy.stats import chi2

import orbitf

EPOCH = Time("2024-03-01")
NOISE = {
    "range": 2 * u.m,
    "range_rate": 1 * u.cm / u.s,
    "azel": 0.01 * u.deg,
    "radec": 2 * u.arcsec,
}
STATIONS = [
    orbitf.Station(name, north * u.deg, east * u.deg)
    for name, north, east in (("A", 50, 10), ("B", -30, 115), ("C", 35, -110))
]


def squared_distances(random: np.random.Generator) -> list[float]:
    a, ecc, *angles = random.uniform([7300, 0, 50, 0, 0, 0], [8000, 0.02, 100, 360, 360, 360])
    orbit = orbitf.Orbit.from_classical(a * u.km, ecc, *(angles * u.deg), EPOCH)
    seed, (dr, dv) = int(random.integers(2**31)), random.normal(size=(2, 3)) / 3**0.5
    data = orbitf.simulate_measurements(orbit.ephemeris(12 * u.h), STATIONS, NOISE, seed=seed)
    guess = orbitf.Orbit.from_vectors(orbit.r + dr * u.km, orbit.v + dv * u.m / u.s, EPOCH)
    distances = []
    for kind in NOISE:
        bare = [type(x)(x.times, x.values, x.station) for x in data.series if x.kind == kind]
        result = orbitf.fit(bare, guess=guess, progress=False)
        error = result.orbit.state_km - orbit.state_km
        distances.append(error @ np.linalg.solve(result.covariance, error))
    return distances


def main(count: int = 300) -> None:
    random = np.random.default_rng(0)
    inside = np.array([squared_distances(random) for _ in range(count)]) < chi2.ppf(0.95, 6)
    for kind, share in zip(NOISE, inside.mean(axis=0), strict=True):
        print(f"{kind}: {share:.1%} of {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
