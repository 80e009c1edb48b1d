"""SGP4 for periods under 225 minutes, on the lanes.

The equations are those of Spacetrack Report No. 3 (Hoots and Roehrich, 1980), with the guards of
Vallado, Crawford, Hujsak and Kelso (AIAA 2006-6753), and the names follow the report. Lengths are
in Earth radii and times in minutes, with the constants of WGS 72.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._simd.compilation import inlined, kernel, routine
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    splat,
    sqrt,
    store,
    where_positive,
)

RADIUS_KM = 6378.135
KE = 60 / math.sqrt(RADIUS_KM**3 / 398600.8)
J2, J3, J4 = 0.001082616, -0.00000253881, -0.00000165597
DEEP_SPACE_MINUTES = 225.0

# Where each constant of an element set lies among the lanes, and after them the results.
(
    _M0, _M_DOT, _W0, _W_DOT, _NODE0, _NODE_DOT, _NODE_DRAG, _A0, _N0, _E0, _I0, _COS_I, _SIN_I,
    _C1, _C4, _C5, _D2, _D3, _D4, _L2, _L3, _L4, _L5, _W_DRAG, _M_DRAG, _ETA, _CUBE0, _SIN_M0,
    _L_LONG, _AY_LONG, _TIME, _STATE,
) = range(0, 32 * WIDTH, WIDTH)  # fmt: skip
_CODE = _STATE + 6 * WIDTH
CONSTANTS, SCRATCH = _TIME // WIDTH, _CODE + WIDTH

_ROUNDER = 1.5 * 2.0**52  # adding and subtracting it rounds to a whole number
_PI_HIGH, _PI_LOW = 3.1415926218032837, 3.178650954705639e-08  # the first has 26 bits
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9, -1, -1))
_KEPLER_TOLERANCE, _KEPLER_LONGEST_STEP, _KEPLER_PASSES = 1e-12, 0.95, 10


def constants_of(elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The constants (n, CONSTANTS) of element sets, and which sets need the deep-space theory.

    The columns of ``elements`` are Kozai's mean motion in radians a minute, the eccentricity, the
    inclination, the node, the argument of perigee and the mean anomaly in radians, and B*.
    """
    kozai, e, i, node, w, m, bstar = elements.T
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

    # The higher terms of drag are dropped under 220 km, and two more on a circular orbit.
    full = perigee_km >= 220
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
    ay_long = -0.5 * J3 / J2 * sin_i
    columns = (
        m, m_dot, w, w_dot, node, node_dot, -3.5 * beta2 * first * theta * c1, a, n, e, i, theta,
        sin_i, c1, c4, c5, d2, d3, d4, 1.5 * c1, d2 + 2 * c**2, l4, l5, bstar * c3 * np.cos(w),
        m_drag, eta, (1 + eta * np.cos(m)) ** 3, np.sin(m),
        ay_long / 2 * (3 + 5 * theta) / np.maximum(1 + theta, 1.5e-12), ay_long,
    )  # fmt: skip
    return np.stack(columns, axis=1), ~(math.tau / n < DEEP_SPACE_MINUTES)


@inlined
def _sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    half_turns = (angle * (1 / math.pi) + _ROUNDER) - _ROUNDER
    x = (angle - half_turns * _PI_HIGH) - half_turns * _PI_LOW
    odd = half_turns - 2.0 * ((half_turns * 0.5 + _ROUNDER) - _ROUNDER)
    sign, square = fma(odd * odd, -2.0, 1.0), x * x
    sine, cosine = splat(_SINE[0]), splat(_COSINE[0])
    for k in range(1, len(_SINE)):
        sine, cosine = fma(sine, square, _SINE[k]), fma(cosine, square, _COSINE[k])
    return sine * x * sign, cosine * sign


@inlined
def _secular(c: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The mean a, e, argument of perigee, node and argument of latitude, under gravity and drag."""
    m = fma(load(c, _M_DOT), t, load(c, _M0))
    w = fma(load(c, _W_DOT), t, load(c, _W0))
    node = fma(fma(load(c, _NODE_DRAG), t, load(c, _NODE_DOT)), t, load(c, _NODE0))
    base = fma(load(c, _ETA), _sin_cos(m)[1], 1.0)
    shift = load(c, _W_DRAG) * t + load(c, _M_DRAG) * (base * base * base - load(c, _CUBE0))
    e = load(c, _E0) - load(c, _C4) * t
    e -= load(c, _C5) * (_sin_cos(m + shift)[0] - load(c, _SIN_M0))
    shrunk = 1.0 - t * fma(
        fma(fma(load(c, _D4), t, load(c, _D3)), t, load(c, _D2)), t, load(c, _C1)
    )
    gained = fma(fma(fma(load(c, _L5), t, load(c, _L4)), t, load(c, _L3)), t, load(c, _L2)) * t * t
    return load(c, _A0) * shrunk * shrunk, e, w - shift, node, fma(load(c, _N0), gained, m + w)


@inlined
def _kepler(u: Lanes, ax: Lanes, ay: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of E + ω. A lane that has converged rests, whatever the others do."""
    u -= 2 * math.pi * ((u * (0.5 / math.pi) + _ROUNDER) - _ROUNDER)
    angle = sine = cosine = u
    for _ in range(_KEPLER_PASSES):
        sine, cosine = _sin_cos(angle)
        step = (u - ay * cosine + ax * sine - angle) / (1.0 - cosine * ax - sine * ay)
        step = where_positive(magnitude(step) - _KEPLER_TOLERANCE, step, 0.0)
        if largest(magnitude(step)) == 0:
            break
        angle -= larger(0.0 - larger(step, -_KEPLER_LONGEST_STEP), -_KEPLER_LONGEST_STEP)
    return sine, cosine


@routine
def _evaluate(c: np.ndarray) -> None:
    """From the constants and the times in ``c`` to the states and the error codes in it."""
    a, e, w, node, latitude = _secular(c, load(c, _TIME))
    bad_eccentricity = where_positive(1.0 - e, where_positive(-0.001 - e, 1.0, 0.0), 1.0)
    e = larger(e, 1e-6)

    sin_w, cos_w = _sin_cos(w)
    per_p = 1.0 / (a * (1.0 - e * e))
    ax, ay = e * cos_w, fma(per_p, load(c, _AY_LONG), e * sin_w)
    sine, cosine = _kepler(fma(per_p * load(c, _L_LONG), ax, latitude), ax, ay)

    e_cos, e_sin = ax * cosine + ay * sine, ax * sine - ay * cosine
    beta2 = 1.0 - ax * ax - ay * ay
    beta, root_a, r = sqrt(beta2), sqrt(a), a * (1.0 - e_cos)
    per_r, per_p, lag = 1.0 / r, 1.0 / (a * beta2), e_sin / (1.0 + beta)
    sin_u, cos_u = a * per_r * (sine - ay - ax * lag), a * per_r * (cosine - ax + ay * lag)
    sin_2u, cos_2u = 2.0 * sin_u * cos_u, 1.0 - 2.0 * sin_u * sin_u

    # The short-period terms of J2
    theta = load(c, _COS_I)
    theta2, k1 = theta * theta, 0.5 * J2 * per_p
    k2, p2, sin2_i = k1 * per_p, 3.0 * theta2 - 1.0, 1.0 - theta2
    r = r * (1.0 - 1.5 * k2 * beta * p2) + 0.5 * k1 * sin2_i * cos_2u
    sin_du, cos_du = _sin_cos(-0.25 * k2 * (7.0 * theta2 - 1.0) * sin_2u)
    sin_u, cos_u = sin_u * cos_du + cos_u * sin_du, cos_u * cos_du - sin_u * sin_du
    sin_node, cos_node = _sin_cos(node + 1.5 * k2 * theta * sin_2u)
    sin_i, cos_i = _sin_cos(load(c, _I0) + 1.5 * k2 * theta * load(c, _SIN_I) * cos_2u)
    k1 /= a * root_a
    speed = RADIUS_KM * KE / 60
    radial = speed * (root_a * e_sin * per_r - k1 * sin2_i * sin_2u)
    transverse = speed * (root_a * beta * per_r + k1 * (sin2_i * cos_2u + 1.5 * p2))

    ahead = (0.0 - sin_node * cos_i, cos_node * cos_i, sin_i)
    nodal = (cos_node, sin_node, splat(0.0))
    for k in range(3):
        outward = ahead[k] * sin_u + nodal[k] * cos_u
        forward = ahead[k] * cos_u - nodal[k] * sin_u
        store(c, _STATE + k * WIDTH, RADIUS_KM * r * outward)
        store(c, _STATE + (k + 3) * WIDTH, radial * outward + transverse * forward)
    code = where_positive(beta2, where_positive(r - 1.0, 0.0, 6.0), 4.0)
    store(c, _CODE, where_positive(bad_eccentricity, 1.0, code))


@kernel
def fill_states(
    constants: np.ndarray,
    sets: np.ndarray,
    places: np.ndarray,
    seconds: np.ndarray,
    out: np.ndarray,
    codes: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """For each of ``places``, the set ``sets[place]`` at ``seconds[place]`` from its epoch.

    ``out`` is (m, k, 3) or (m, k, 6) with any strides, in km and km/s in TEME. ``codes`` (m, k)
    gets SGP4's error codes, beside which the state is what the formulas go on to give.
    """
    for first in range(0, len(places), WIDTH):
        count = min(WIDTH, len(places) - first)
        for lane in range(WIDTH):
            row = sets[places[first + min(lane, count - 1)]] * CONSTANTS
            for k in range(CONSTANTS):
                scratch[k * WIDTH + lane] = peek(constants, row + k)
        for time in range(seconds.shape[1]):
            for lane in range(count):
                scratch[_TIME + lane] = seconds[np.uint64(peek(places, first + lane)), time]
            store(scratch, _TIME, load(scratch, _TIME) / 60.0)
            _evaluate(scratch)
            for lane in range(count):
                place = np.uint64(peek(places, first + lane))
                codes[place, time] = peek(scratch, _CODE + lane)
                for k in range(out.shape[2]):
                    out[place, time, k] = peek(scratch, _STATE + k * WIDTH + lane)
