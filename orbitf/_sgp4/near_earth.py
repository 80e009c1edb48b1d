"""SGP4's constants of an element set, and its mean elements under gravity and drag.

The equations are those of Spacetrack Report No. 3 (Hoots and Roehrich, 1980), with the guards of
Vallado, Crawford, Hujsak and Kelso (AIAA 2006-6753), and the names follow the report. Lengths are
in Earth radii and times in minutes, with the constants of WGS 72.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._sgp4.angles import sin_cos
from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import WIDTH, Lanes, fma, load

RADIUS_KM = 6378.135
KE = 60 / math.sqrt(RADIUS_KM**3 / 398600.8)
J2, J3, J4 = 0.001082616, -0.00000253881, -0.00000165597
DEEP_SPACE_MINUTES = 225.0
LEAST_ECC = -0.001  # to which drag may take the mean eccentricity
# Above the ground, the most that J3 adds to the eccentricity, and that J2 takes from the radius
_LONG_PERIOD_ECC, _SHORT_PERIOD_DIP = 0.0012, 0.002

# Where each constant of an element set lies among the lanes
CONSTANTS = 28
(
    _M0, M_DOT, _W0, W_DOT, _NODE0, NODE_DOT, NODE_DRAG, _A0, N0, E0, I0, COS_I, SIN_I,
    _C1, C4, _C5, _D2, _D3, _D4, L2, _L3, _L4, _L5, _W_DRAG, _M_DRAG, _ETA, _CUBE0, _SIN_M0,
) = _PLACES = range(0, CONSTANTS * WIDTH, WIDTH)  # fmt: skip


def constants_of(elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The constants (CONSTANTS, n) of element sets, and which sets need the deep-space theory.

    The columns of ``elements`` are Kozai's mean motion in radians a minute, the eccentricity, the
    inclination, the node, the argument of perigee and the mean anomaly in radians, and B*.
    """
    kozai, e, i, node, w, m, bstar = np.ascontiguousarray(elements.T)
    theta, sin_i, beta2 = np.cos(i), np.sin(i), 1 - e * e
    theta2, beta = theta**2, np.sqrt(beta2)
    p2 = 3 * theta2 - 1

    a1, oblate = (KE / kozai) ** (2 / 3), 0.75 * J2 * p2 / (beta * beta2)
    delta = oblate / a1**2
    n = kozai / (1 + oblate / (a1 * (1 - delta / 3 - delta**2 - 134 / 81 * delta**3)) ** 2)
    a = (KE / n) ** (2 / 3)

    perigee_km = (a * (1 - e) - 1) * RADIUS_KM
    s_km = np.clip(perigee_km - 78, 20, 78)
    s = 1 + s_km / RADIUS_KM
    xi = 1 / (a - s)
    eta = a * e * xi
    eta2, e_eta, psi2 = eta**2, e * eta, np.abs(1 - eta**2)
    density = ((120 - s_km) / RADIUS_KM * xi) ** 4
    scale = density / psi2**3.5
    c1 = a * (1 + 1.5 * eta2 + e_eta * (4 + eta2))
    c1 = bstar * scale * n * (c1 + 0.375 * J2 * xi / psi2 * p2 * (8 + 3 * eta2 * (8 + eta2)))
    c4 = 0.75 * (1 - theta2) * (2 * eta2 - e_eta * (1 + eta2)) * np.cos(2 * w)
    c4 -= 3 * p2 * (1 - 2 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
    c4 = eta * (2 + 0.5 * eta2) + e * (0.5 + 2 * eta2) - J2 * xi / (a * psi2) * c4
    c4 *= 2 * bstar * n * scale * a * beta2

    # The higher terms of drag are dropped under 220 km and in deep space, and two more on a
    # circular orbit.
    deep = ~(math.tau / n < DEEP_SPACE_MINUTES)
    full = (perigee_km >= 220) & ~deep
    eccentric = full & (e > 1e-4)
    c3 = np.where(eccentric, -2 * density * xi * J3 / J2 * n * sin_i / e, 0)
    m_drag = np.where(eccentric, -2 / 3 * density * bstar / e_eta, 0)
    c5 = full * 2 * bstar * scale * a * beta2 * (1 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    c = full * c1
    d2 = 4 * a * xi * c**2
    d3 = d2 * xi * c / 3 * (17 * a + s)
    d4 = d2 * xi**2 * c**2 / 6 * a * (221 * a + 31 * s)
    l4 = 0.25 * (3 * d3 + c * (12 * d2 + 10 * c**2))
    l5 = 0.2 * (3 * d4 + 12 * c * d3 + 6 * d2**2 + 15 * c**2 * (2 * d2 + c**2))

    per_p2 = 1 / (a * beta2) ** 2
    first = 1.5 * J2 * per_p2 * n
    second, fourth = first * J2 * per_p2 / 32, -15 / 32 * J4 * per_p2**2 * n
    m_dot = n + beta * (first / 2 * p2 + second * (13 - 78 * theta2 + 137 * theta2**2))
    w_dot = first / 2 * (5 * theta2 - 1) + second * (7 - 114 * theta2 + 395 * theta2**2)
    w_dot += fourth * (3 - 36 * theta2 + 49 * theta2**2)
    node_dot = theta * (8 * second * (4 - 19 * theta2) + 2 * fourth * (3 - 7 * theta2) - first)
    base = 1 + eta * np.cos(m)
    columns = (
        m, m_dot, w, w_dot, node, node_dot, -3.5 * beta2 * first * theta * c1, a, n, e, i, theta,
        sin_i, c1, c4, c5, d2, d3, d4, 1.5 * c1, d2 + 2 * c**2, l4, l5, bstar * c3 * np.cos(w),
        m_drag, eta, base * base * base, np.sin(m),
    )  # fmt: skip
    return np.array(columns), deep


def never_fail(constants: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """Which near-Earth sets can give no error code within so many minutes of their epochs."""
    c = dict(zip(_PLACES, constants, strict=True))
    shrunk = 1 - minutes * np.polyval([np.abs(c[k]) for k in (_D4, _D3, _D2, _C1)], minutes)
    change = np.abs(c[C4]) * minutes + 2 * np.abs(c[_C5])
    perigee = c[_A0] * np.maximum(shrunk, 0) ** 2 * (1 - c[E0] - change - _LONG_PERIOD_ECC)
    return np.asarray((c[E0] - change > LEAST_ECC) & (perigee > 1 + _SHORT_PERIOD_DIP))


@inlined
def secular(c: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The mean a, e, argument of perigee, node and argument of latitude, under gravity and drag."""
    m = fma(load(c, M_DOT), t, load(c, _M0))
    w = fma(load(c, W_DOT), t, load(c, _W0))
    node = fma(fma(load(c, NODE_DRAG), t, load(c, NODE_DOT)), t, load(c, _NODE0))
    base = fma(load(c, _ETA), sin_cos(m)[1], 1.0)
    shift = load(c, _W_DRAG) * t + load(c, _M_DRAG) * (base * base * base - load(c, _CUBE0))
    e = load(c, E0) - load(c, C4) * t
    e -= load(c, _C5) * (sin_cos(m + shift)[0] - load(c, _SIN_M0))
    shrunk = 1.0 - t * fma(
        fma(fma(load(c, _D4), t, load(c, _D3)), t, load(c, _D2)), t, load(c, _C1)
    )
    gained = fma(fma(fma(load(c, _L5), t, load(c, _L4)), t, load(c, _L3)), t, load(c, L2)) * t * t
    return load(c, _A0) * shrunk * shrunk, e, w - shift, node, fma(load(c, N0), gained, m + w)
