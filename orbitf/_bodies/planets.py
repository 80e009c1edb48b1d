"""Venus, Jupiter and the Earth's path about the Sun, from ERFA's series plan94.

It is good to about 1e-4 of a distance, and the forces that need it are below 1e-9 m/s².
"""

from __future__ import annotations

import erfa
import numpy as np

from orbitf._constants import AU, MU_SUN, SPEED_OF_LIGHT
from orbitf._time.chebyshev import DAY, GridFit, shared
from orbitf._time.timescales import TT

_VENUS, _EARTH_AND_MOON, _JUPITER = 2, 3, 5


def _series(jd1: float, jd2: np.ndarray) -> np.ndarray:
    states, _ = erfa.ufunc.plan94(jd1, jd2, np.array([[_VENUS], [_JUPITER], [_EARTH_AND_MOON]]))
    (venus, jupiter, r), v = AU * states["p"], AU / DAY * states["v"][2]
    rate = 1.5 * MU_SUN / SPEED_OF_LIGHT**2 * np.sum(r * r, axis=1, keepdims=True) ** -1.5
    return np.hstack([venus, jupiter, rate * erfa.ufunc.pxp(r, v)])


_fitted = GridFit(_series, days=16, terms=10)


def heliocentric_planets(tt: TT) -> np.ndarray:
    """Venus and then Jupiter from the Sun, (..., 6) in km."""
    return shared(_fitted.at, tt)[..., :6]


def geodesic_precession(tt: TT) -> np.ndarray:
    """3 μ R × V / (2 c² R³) in rad/s, (..., 3), of the Earth's R and V about the Sun."""
    return shared(_fitted.at, tt)[..., 6:]
