"""Shared by the tests of fits and of TLEs."""

import io

import astropy.units as u
import numpy as np
from astropy.time import Time
from sgp4.api import Satrec

import orbitf

EPOCH = Time("2024-03-01T00:00:00")
PER_KG = u.m**2 / u.kg
DAY = np.arange(0.0, 86401, 300)
MOLNIYA = (
    "1 90001U 24001A   24061.00000000  .00000000  00000-0  00000+0 0    02\n"
    "2 90001  63.4000   0.0000 7400000 270.0000   0.0000  2.00600000    03\n"
)


def orbit_with(a=6778.0, ecc=0.001, inc=51.6, anomaly=30.0):
    return orbitf.Orbit.from_classical(a * u.km, ecc, *([inc, 20, 40, anomaly] * u.deg), EPOCH)


def positions_km(orbit, seconds=DAY, noise_m=0.0, seed=0, **settings):
    r = orbit.ephemeris(seconds[-1] * u.s, **settings).states_km(np.asarray(seconds, float))[:, :3]
    return r + np.random.default_rng(seed).normal(size=r.shape) * noise_m / 1000


def table_of(r, seconds=DAY, **settings):
    return orbitf.SampledEphemeris.from_arrays(EPOCH + seconds * u.s, r * u.km, **settings)


def fixes(orbit, seconds=DAY, noise_m=0.0, seed=0, **settings):
    return table_of(positions_km(orbit, seconds, noise_m, seed, **settings), seconds)


def element_set(motion, ecc, inc, bstar=" 00000+0", number=90001):
    lines = (
        f"1 {number}U 24001A   24061.00000000  .00000000  00000-0 {bstar} 0    0",
        f"2 {number} {inc:8.4f} 123.4567 {round(ecc * 1e7):07d} 234.5678  45.6789 "
        f"{motion:11.8f}    0",
    )
    sums = (sum(int(c) if c.isdigit() else c == "-" for c in line) % 10 for line in lines)
    return "".join(f"{line}{digit}\n" for line, digit in zip(lines, sums, strict=True))


def orbit_in(text):
    (orbit,) = orbitf.read_orbits(io.StringIO(text))
    return orbit


def sgp4_teme_km(text, seconds):
    """Straight from the sgp4 package, at seconds from EPOCH."""
    satellite, times = Satrec.twoline2rv(*text.splitlines()[-2:]), EPOCH + seconds * u.s
    codes, r, _ = satellite.sgp4_array(times.jd1, times.jd2)
    assert not codes.any()
    return r


def rms(vectors):
    return np.sqrt(np.mean(np.sum(np.square(vectors), axis=-1)))
