"""What the solid tides add to the gravity field (IERS Conventions 2010, sections 6.2 and 6.4)."""

from __future__ import annotations

from functools import cache

import numpy as np

from orbitf._constants import EGM2008_MU, EGM2008_RADIUS, MU_MOON, MU_SUN
from orbitf._time.chebyshev import J2000, shared
from orbitf._time.earth_orientation import orientation_for_forces, share_in_tables
from orbitf._time.tidal_arguments import TidalSeries, iers_tables
from orbitf._time.timescales import TT

# Degree, order and Love number of an anelastic Earth (table 6.3). Degree 4 answers to degree 2.
LOVE_NUMBERS = (
    *((2, 0, 0.30190), (2, 1, 0.29830 - 0.00144j), (2, 2, 0.30102 - 0.00130j)),
    *((3, 0, 0.093), (3, 1, 0.093), (3, 2, 0.093), (3, 3, 0.094)),
    *((4, 0, -0.00089), (4, 1, -0.00080), (4, 2, -0.00057)),
)
PERMANENT_C20 = 4.4228e-8 * -0.31460 * 0.30190  # what a zero-tide field holds (equation 6.14)
ARCSECOND = np.pi / 648000
_YEAR = 365.25


def tide_generating_terms(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Σ (μⱼ/μ) (R/rⱼ)ⁿ⁺¹ P̄ₙₘ(sin φⱼ) exp(−i m λⱼ) / (2n + 1), for degrees 2 and 3 (equation 6.6).

    The coordinates (2, ...) are the Sun's and the Moon's, in ITRF. The result (..., 7) runs through
    the orders of each degree.
    """
    inverse = 1 / np.sqrt(x * x + y * y + z * z)
    w, z, ratio = (x - 1j * y) * inverse, z * inverse, EGM2008_RADIUS * inverse
    masses = np.reshape([MU_SUN, MU_MOON], (2, *[1] * (z.ndim - 1))) / EGM2008_MU
    second = masses * ratio * ratio * ratio / 5
    third, z2, w2 = second * ratio * (5 / 7), z * z, w * w
    terms = [
        second * 5**0.5 * (1.5 * z2 - 0.5),
        second * 15**0.5 * z * w,
        second * (15 / 4) ** 0.5 * w2,
        third * 7**0.5 * z * (2.5 * z2 - 1.5),
        third * (21 / 8) ** 0.5 * (5 * z2 - 1) * w,
        third * (105 / 4) ** 0.5 * z * w2,
        third * (35 / 8) ** 0.5 * w2 * w,
    ]
    return np.moveaxis(np.sum(terms, axis=1), 0, -1)


@cache
def frequency_corrections() -> TidalSeries:
    """Step 2, as C₂₀, C₂₁, S₂₁, C₂₂ and S₂₂ (equations 6.8)."""
    table = iers_tables()["solid"]
    order, amplitude = table[:, :1], (table[:, 6:7] + 1j * table[:, 7:]) * 1e-12
    return TidalSeries(table[:, :6], amplitude * (order == [0, 1, 1, 2, 2]) * [1, -1j, 1, 1, 1j])


def wobble(tt: TT, subdaily: bool, mean_pole: str) -> np.ndarray:
    """m₁ and m₂ (..., 2) in arcseconds: how far the pole is from its mean (equation 7.24).

    ``mean_pole`` is "2010" for table 7.7, or "2018" for the straight line that replaced it. Outside
    the IERS tables the wobble is unknown, and taken as zero.
    """
    t = ((tt[0] - J2000) + tt[1]) / _YEAR
    x_pole, y_pole = shared(orientation_for_forces, tt, subdaily)[1:3]
    x_mean, y_mean = mean_pole_mas(t, mean_pole)
    parts = x_pole / ARCSECOND - x_mean / 1e3, y_mean / 1e3 - y_pole / ARCSECOND
    return np.stack(parts, axis=-1) * np.asarray(share_in_tables(tt))[..., None]


def mean_pole_mas(t: np.ndarray, mean_pole: str) -> tuple[np.ndarray, np.ndarray]:
    """Its x and y in milliarcseconds, at ``t`` years from 2000."""
    if mean_pole == "2018":
        x_mean, y_mean = 55.0 + 1.677 * t, 320.5 + 3.460 * t
    else:
        early, late = np.clip(t, -24, 10), np.maximum(t - 10, 0)  # the cubic holds from 1976
        x_mean = 55.974 + early * (1.8243 + early * (0.18413 + early * 0.007024)) + 7.6141 * late
        y_mean = 346.346 + early * (1.7896 - early * (0.10729 + early * 0.000908)) - 0.6287 * late
    return x_mean, y_mean
