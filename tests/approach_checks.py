"""Pairs of orbits, and their least distances by a scan. Shared by the tests and by validation."""

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf import Orbit


def random_pair(seed):
    """Orbits of unlike shapes and epochs; every third pair flies in formation."""
    random, epoch = np.random.default_rng(seed), Time("2024-03-01")

    def orbit():
        ecc = random.choice([1e-3, 0.05, 0.7, 0.95])
        angles = [random.uniform(0, 180), *random.uniform(0, 360, 3)] * u.deg
        a = random.uniform(6800, 9000) / (1 - ecc) * u.km
        return Orbit.from_classical(a, ecc * u.one, *angles, epoch + random.uniform(-1, 1) * u.day)

    own, other = orbit(), orbit()
    if seed % 3 == 0:
        r, v = own.r + random.normal(size=3) * u.km, own.v + random.normal(size=3) * u.dm / u.s
        other = Orbit.from_vectors(r, v, own.epoch)
    return [each.ephemeris(epoch + 3 * u.day, epoch) for each in (own, other)]


def scanned_minima(own, other, samples):
    """Their times from the epoch of ``own``, and the step of the scan. No velocity is used."""
    t, step = np.linspace(*own.span_s, samples, retstep=True)
    theirs = np.linspace(*other.span_s, samples)
    distance = np.linalg.norm(own.rv(t * u.s)[0] - other.rv(theirs * u.s)[0], axis=1)
    return t[1:-1][(distance[1:-1] < distance[:-2]) & (distance[1:-1] < distance[2:])], step
