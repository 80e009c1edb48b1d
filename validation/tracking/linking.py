"""How often tracks of random orbits are linked without a guess.

    python -m validation.tracking.linking [CASES [SEED]]

Each case has one telescope and one, two or three tracks of ten angles with 1″ of noise. A fit is
right if the true position and velocity each lie within three times the root of their
covariance's trace.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections import Counter

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

EPOCH = Time("2024-03-01")
MODEL = orbitf.EarthModel(4, 4)
# The least and the greatest a in km, e, and inclination in degrees; and a track's length in seconds
ORBITS = {
    "low": ((6800, 7800), (0, 0.02), (30, 100), 90),
    "medium": ((12000, 28000), (0, 0.1), (10, 110), 300),
    "geostationary": ((42000, 42300), (0, 0.005), (0, 12), 600),
    "eccentric": ((24400, 26600), (0.6, 0.72), (5, 65), 300),
}


def tracked(kind: str, tracks: int, random: np.random.Generator) -> tuple:
    """The true motion, and tracks from some hours to three days apart."""
    *ranges, length = ORBITS[kind]
    while True:
        a, ecc, inc = (random.uniform(*each) for each in ranges)
        angles = [inc, *random.uniform(0, 360, 3)] * u.deg
        orbit = orbitf.Orbit.from_classical(a * u.km, ecc, *angles, EPOCH)
        station = orbitf.Station("A", random.uniform(-50, 50) * u.deg, 0 * u.deg)
        truth, grid = orbit.ephemeris(3.1 * u.day, model=MODEL), np.arange(0, 3 * 86400, 60.0)
        up = orbitf.look_angles(truth, station, grid * u.s)["elevation"] > 15 * u.deg
        starts = grid[up & np.roll(up, -int(np.ceil(length / 60)))]
        if (
            len(starts)
            and np.diff(chosen := np.sort(random.choice(starts, tracks))).min(initial=1e9) > 4000
        ):
            times = (chosen[:, None] + np.linspace(0, length, 10)).ravel() * u.s
            noise, seed = {"radec": 1 * u.arcsec}, int(random.integers(2**31))
            return truth, orbitf.simulate_measurements(
                truth, station, noise, times=times, seed=seed
            )


def outcome(truth: orbitf.Ephemeris, data: orbitf.Measurements) -> str:
    try:
        result = orbitf.fit(data, MODEL, progress=False)
    except orbitf.OrbitfError:
        return "refused"
    for place, orbit in enumerate([result.orbit, *result.alternatives]):
        error, variances = (
            orbit.state_km - truth.orbit_at(orbit.epoch).state_km,
            np.diag(orbit.uncertainty.matrix),
        )
        if ((error**2).reshape(2, 3).sum(axis=1) < 9 * variances.reshape(2, 3).sum(axis=1)).all():
            return "an alternative" if place else "right"
    return "wrong"


def main(cases: int = 50, seed: int = 0) -> None:
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    for kind in ORBITS:
        for tracks in (1, 2, 3):
            counts, seconds = Counter(), []
            for case in range(cases):
                truth, data = tracked(kind, tracks, np.random.default_rng([seed, case, tracks]))
                start = time.process_time()
                counts[found := outcome(truth, data)] += 1
                seconds.append(time.process_time() - start)
                if found in ("wrong", "refused"):
                    print(f"  case {case}: {found}")
            print(f"{kind}, {tracks}: {dict(counts)}; {np.median(seconds):.2f} s", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
