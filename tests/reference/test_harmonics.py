import math

import mpmath
import numpy as np
import pytest

from orbitf._reference.harmonics import Harmonics

MU, RADIUS = 398600.0, 6378.0


def potential(c, s, x, y, z):
    """From the explicit sum for the derivatives of Pₙ, with no recursion and no angles."""
    r = mpmath.sqrt(x * x + y * y + z * z)
    total = 0
    for n, m in zip(*np.nonzero(c), strict=True):
        n, m = int(n), int(m)
        derived = sum(
            (-1) ** k
            * math.comb(n, k)
            * math.comb(2 * n - 2 * k, n)
            * math.perm(n - 2 * k, m)
            * (z / r) ** (n - 2 * k - m)
            for k in range((n - m) // 2 + 1)
        )
        norm = mpmath.sqrt(mpmath.mpf((2 - (m == 0)) * (2 * n + 1)) / math.perm(n + m, 2 * m))
        wave = (mpmath.mpc(c[n, m], -s[n, m]) * (mpmath.mpc(x, y) / r) ** m).real
        total += (RADIUS / r) ** n * norm * derived / 2**n * wave
    return MU / r * total


@pytest.mark.parametrize(("degree", "order"), [(2, 0), (5, 5), (7, 3), (36, 36)])
@pytest.mark.parametrize(
    "position", [(4000.0, -5000.0, 2500.0), (0.0, 0.0, -6800.0), (1e-7, 2e-7, 6800.0)]
)
def test_the_acceleration_is_the_gradient_of_the_potential(degree, order, position):
    c, s = np.tril(np.random.default_rng(degree).normal(size=(2, degree + 1, order + 1)))
    c[:2] = s[:2] = c[8:-1] = s[8:-1] = 0
    with mpmath.workdps(50):
        point, h = np.array([mpmath.mpf(x) for x in position]), mpmath.mpf("1e-10")
        gradient = [
            float((potential(c, s, *(point + d)) - potential(c, s, *(point - d))) / (2 * h))
            for d in np.eye(3) * h
        ]
    found = Harmonics(MU, RADIUS, c, s).acceleration(np.array(position))
    assert np.linalg.norm(found - gradient) < 1e-13 * np.linalg.norm(gradient)
