"""Whether the covariance of a fit is honest: 95% of fits should lie in their 95% ellipsoid.

    python -m validation.accuracy.simulated_fits [COUNT]

Each fit is to 6 h of fixes a minute apart, on another low orbit with drag, with normal noise of 5,
3 and 2 m along R, T and N. It solves for the state and Cd·A/m, from a first value that is wrong.
"""

from __future__ import annotations

import sys

import astropy.units as u
import numpy as np
from astropy.time import Time
from scipy.stats import chi2

import orbitf

EPOCH, SECONDS, SIGMAS_M = Time("2024-03-01"), np.arange(0.0, 21601, 60), np.array([5.0, 3.0, 2.0])


def squared_distances(rng: np.random.Generator) -> list[float]:
    """Mahalanobis's, of the state with the drag, and of the position predicted 6 h ahead."""
    angles = rng.uniform(0, [180, 360, 360, 360]) * u.deg
    a, ecc, drag = rng.uniform([6750, 0, 0.005], [6850, 0.005, 0.03])
    orbit = orbitf.Orbit.from_classical(a * u.km, ecc, *angles, EPOCH)
    model = orbitf.EarthModel(4, 4, drag=orbitf.ExponentialDrag(0.01 * u.m**2 / u.kg))
    truth = orbit.ephemeris(12 * u.h, model=model.with_parameters(drag=drag))
    r, v = np.hsplit(truth.states_km(SECONDS), 2)
    axes = np.stack([r, np.cross(np.cross(r, v), r), np.cross(r, v)], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    noise = np.einsum("ni,nij->nj", rng.normal(size=r.shape) * SIGMAS_M / 1000, axes)
    fixes = orbitf.SampledEphemeris.from_arrays(EPOCH + SECONDS * u.s, (r + noise) * u.km)
    result = orbitf.fit(fixes, model, "drag", sigma=SIGMAS_M * u.m, progress=False)
    error = np.append(result.orbit.state_km - orbit.state_km, result.parameters["drag"] - drag)
    ahead = result.ephemeris(12 * u.h)
    miss = (ahead.rv(12 * u.h)[0] - truth.rv(12 * u.h)[0]).to_value(u.km)
    return [
        error @ np.linalg.solve(result.covariance, error),
        miss @ np.linalg.solve(ahead.covariance(12 * u.h)[:3, :3], miss),
    ]


def main() -> None:
    rng, count = np.random.default_rng(0), int(sys.argv[1]) if len(sys.argv) > 1 else 500
    found = np.transpose([squared_distances(rng) for _ in range(count)])
    for name, squares, size in zip(("state and drag", "prediction"), found, (7, 3), strict=True):
        inside = np.mean(squares < chi2.ppf(0.95, size))
        print(f"{name}: {inside:.1%} of {count} inside; mean square {squares.mean():.2f} of {size}")


if __name__ == "__main__":
    main()
