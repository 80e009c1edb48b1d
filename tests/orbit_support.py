"""States and truths that the tests of orbits share."""

import json
from pathlib import Path

import astropy.units as u
import mpmath
import numpy as np

from orbitf import J2, Orbit, Zonal

DATA = Path(__file__).parents[1] / "data"
KM_S = u.km / u.s
MU, RADIUS = 398600.44189, 6378.137
LEO = [6778.137, 0, 0, 0, 4.7635, 6.01]
CASES = {c["name"]: c for c in json.loads((DATA / "zonal_128bit.json").read_text())["cases"]}
SEVEN = ("geo", "ecc", "iss", "sso", "gps", "molniya", "gto")


def orbit_of(state, **options):
    return Orbit.from_vectors(list(state[:3]) * u.km, list(state[3:]) * KM_S, **options)


def state_of(orbit):
    return np.concatenate([orbit.r.to_value(u.km), orbit.v.to_value(KM_S)])


def states_at(ephemeris, seconds):
    return np.concatenate([x.value for x in ephemeris.rv(np.asarray(seconds, float) * u.s)], -1)


def model_of(case, **options):
    mu, radius = case["mu"] * u.km**3 / u.s**2, case["radius"] * u.km
    if len(case["J"]) == 1:
        return J2(mu, radius, case["J"][0], **options)
    return Zonal(case["J"], mu, radius, **options)


def relative_errors(states, truth, part=slice(3)):
    states, truth = np.asarray(states, float)[..., part], np.asarray(truth, float)[..., part]
    return np.linalg.norm(states - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def kepler(state, seconds, mu=MU):
    """Two-body motion of any kind by universal variables, in 40 digits."""
    with mpmath.workdps(40):
        r0, v0 = (mpmath.matrix([mpmath.mpf(x) for x in part]) for part in (state[:3], state[3:]))
        distance, root_mu, t = mpmath.norm(r0), mpmath.sqrt(mu), mpmath.mpf(seconds)
        alpha, radial = 2 / distance - mpmath.norm(v0) ** 2 / mu, (r0.T * v0)[0] / root_mu

        def universal(chi):
            z = -alpha * chi**2 / 4
            return [chi**n / mpmath.factorial(n) * mpmath.hyp1f2(1, (n + 1) / 2, n / 2 + 1, z)
                    for n in (1, 2, 3)]  # fmt: skip

        def excess(chi):
            u1, u2, u3 = universal(chi)
            return distance * u1 + radial * u2 + u3 - root_mu * t

        low, high = mpmath.mpf(0), mpmath.sign(t)
        while excess(high) * t < 0:
            low, high = high, 2 * high
        for _ in range(25):
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) * t < 0 else (low, middle)
        u1, u2, u3 = universal(mpmath.findroot(excess, (low, high), verify=False) if t else t)
        r = (1 - u2 / distance) * r0 + (t - u3 / root_mu) * v0
        v = -root_mu * u1 / (distance * mpmath.norm(r)) * r0 + (1 - u2 / mpmath.norm(r)) * v0
        return np.array([float(x) for x in (*r, *v)])
