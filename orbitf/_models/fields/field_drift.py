"""The slow drift of EGM2008's low degrees (IERS Conventions 2010, section 6.1)."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from orbitf._earth.solid_tides import ARCSECOND, mean_pole_mas
from orbitf._models.fields.gravity_field import GravityField, TimeFactor, Variation, egm2008
from orbitf._time.chebyshev import J2000

_C20_AT_2000 = -0.48416531e-3  # tide-free, from laser ranging
_ZONAL_RATES = 11.6e-12, 4.9e-12, 4.7e-12  # of C₂₀, C₃₀ and C₄₀ in a year (table 6.2)
# Years from 2000. Straight lines between these stay within 1e-11 of the cubic mean pole's C₂₁ and
# S₂₁, and the last goes on, as that pole does.
_KNOTS = np.array([-24.0, -17.0, -10.0, -2.0, 3.0, 7.0, 10.0, 20.0])


def drifting(field: GravityField) -> GravityField:
    """EGM2008 with the zonal rates, and with an axis of figure that follows the mean pole.

    The pole tide counts from the mean pole, so without this the pole's drift is in neither.
    """
    whole = egm2008(4, 4)
    at_knots = np.zeros((2, len(_KNOTS), 5, 5))
    at_knots[0, :, 2:, 0] = np.outer(_KNOTS, _ZONAL_RATES)
    at_knots[0, :, 2, 0] += _C20_AT_2000 - whole.c[2, 0]
    x, y = np.multiply(mean_pole_mas(_KNOTS, "2010"), ARCSECOND / 1000)
    c20, c22, s22 = math.sqrt(3) * _C20_AT_2000, whole.c[2, 2], whole.s[2, 2]
    at_knots[0, :, 2, 1] = x * (c20 - c22) + y * s22 - whole.c[2, 1]  # equation 6.5
    at_knots[1, :, 2, 1] = -y * (c20 + c22) - x * s22 - whole.s[2, 1]

    slopes = np.diff(at_knots, axis=1) / np.diff(_KNOTS)[:, None, None]
    bends = np.diff(slopes, axis=1, prepend=0.0)
    c, s = np.concatenate([at_knots[:, :1], bends], axis=1)[..., : len(field.c), : len(field.c[0])]
    factors = (
        TimeFactor("gfct", J2000, 0.0, -math.inf, math.inf),
        *(
            TimeFactor("trnd", at, 0.0, at, math.inf)
            for at in (J2000 + 365.25 * _KNOTS[:-1]).tolist()
        ),
    )
    variation = Variation(factors, c, s, (-math.inf, math.inf))
    return dataclasses.replace(field, varies=True, variation=variation)
