"""The planets about the Sun, from ERFA's series plan94. It is good to about 1e-4 of a distance."""

from __future__ import annotations

from functools import cache, partial

import erfa
import numpy as np

from orbitf._bodies.central_bodies import BODIES
from orbitf._constants import AU, MU_SUN, SPEED_OF_LIGHT
from orbitf._time.chebyshev import DAY, GridFit, shared
from orbitf._time.timescales import TT


def _series(number: int, jd1: float, jd2: np.ndarray) -> np.ndarray:
    states, _ = erfa.ufunc.plan94(jd1, jd2, number)
    r, v = AU * states["p"], AU / DAY * states["v"]
    rate = 1.5 * MU_SUN / SPEED_OF_LIGHT**2 * np.sum(r * r, axis=1, keepdims=True) ** -1.5
    return np.hstack([r, rate * erfa.ufunc.pxp(r, v)])


@cache
def _fitted(planet: str) -> GridFit:
    return GridFit(partial(_series, (BODIES[planet].naif_id or 0) // 100), days=16, terms=10)


def heliocentric(planet: str, tt: TT) -> np.ndarray:
    """Its position from the Sun, (..., 3) in km."""
    return shared(_fitted(planet).at, tt)[..., :3]


def geodesic_precession(tt: TT) -> np.ndarray:
    """3 μ R × V / (2 c² R³) in rad/s, (..., 3), of the Earth's R and V about the Sun."""
    return shared(_fitted("EARTH").at, tt)[..., 3:]
