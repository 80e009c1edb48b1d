"""What SGP4 adds for periods of 225 minutes or more: the Sun, the Moon, and two resonances.

The theory and its numbers are those of Spacetrack Report No. 3, in the units of `near_earth`.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._sgp4 import near_earth as near
from orbitf._sgp4.angles import arctangent, rounded, sin_cos
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    largest,
    load,
    magnitude,
    splat,
    store,
    where_positive,
)

# Of the Sun and of the Moon: the strength of the tide, the mean motion and the eccentricity
_STRENGTH = (2.9864797e-6, 4.7968065e-7)
_BODY_RATE = (1.19459e-5, 1.5835218e-4)
_BODY_ECC = (0.01675, 0.05490)
_SIN_OBLIQUITY, _COS_OBLIQUITY = 0.39785416, 0.91744867
_SUN_PERIGEE = 0.1945905 - 0.98088458j
_EARTH_RATE = 4.37526908801129966e-3
_EQUATORIAL = 5.2359877e-2  # rad; under this inclination the node gets no secular rate
_LYDDANE = 0.2  # rad; under this inclination the periodic terms take Lyddane's form
_STEP = 720.0  # of the integration of a resonance

# These constants follow those of `near_earth`. Each body has its mean anomaly, and three periodic
# terms for each of e, i, M, ω + Ω cos i and Ω sin i. Each term of the resonance has four numbers.
_TERMS, _PER_BODY, _PER_TERM = 10, 16 * WIDTH, 4 * WIDTH
_I_DOT, _RESONANT, _LONGITUDE_RATE, _BODIES = ((near.CONSTANTS + k) * WIDTH for k in range(4))
_RESONANCE = _BODIES + 2 * _PER_BODY
CONSTANTS = _RESONANCE // WIDTH + 4 * _TERMS
# Then comes the last step of the integration: its time, what the resonance has added to the mean
# anomaly, and the first three derivatives of that.
_TIME, _GAIN, _GAIN_1, _GAIN_2, _GAIN_3, END = ((CONSTANTS + k) * WIDTH for k in range(6))

# The report's fits to the eccentricity functions of the half-day resonance, by rising powers of e.
# A row serves above the eccentricity that stands before it.
_BELOW_07 = math.nextafter(0.7, 0)
_FITS: dict[str, list[tuple[float, ...]]] = {
    "211": [(0, 3.616, -13.247, 16.29), (0.65, -72.099, 331.819, -508.738, 266.724)],
    "310": [
        (0, -19.302, 117.39, -228.419, 156.591), (0.65, -346.844, 1582.851, -2415.925, 1246.113),
    ],
    "322": [
        (0, -18.9068, 109.7927, -214.6334, 146.5816),
        (0.65, -342.585, 1554.908, -2366.899, 1215.972),
    ],
    "410": [
        (0, -41.122, 242.694, -471.094, 313.953), (0.65, -1052.797, 4758.686, -7193.992, 3651.957),
    ],
    "422": [
        (0, -146.407, 841.88, -1629.014, 1083.435), (0.65, -3581.69, 16178.11, -24462.77, 12422.52),
    ],
    "520": [
        (0, -532.114, 3017.977, -5740.032, 3708.276), (0.65, 1464.74, -4664.75, 3763.64),
        (0.715, -5149.66, 29936.92, -54087.36, 31324.56),
    ],
    "521": [
        (0, -822.71072, 4568.6173, -8491.4146, 5337.524),
        (_BELOW_07, -51752.104, 218913.95, -309468.16, 146349.42),
    ],
    "532": [
        (0, -853.666, 4690.25, -8624.77, 5341.4),
        (_BELOW_07, -40023.88, 170470.89, -242699.48, 115605.82),
    ],
    "533": [
        (0, -919.2277, 4988.61, -9064.77, 5542.21),
        (_BELOW_07, -37995.78, 161616.52, -229838.2, 109377.94),
    ],
}  # fmt: skip


def constants_of(elements: np.ndarray, near_constants: np.ndarray) -> np.ndarray:
    """(CONSTANTS, n). The last column of ``elements`` is the epoch, in days from 1949-12-31."""
    _, e, i, node, w, m, _, epoch = elements.T
    constants = np.zeros((CONSTANTS, len(elements)))
    constants[: near.CONSTANTS] = near_constants
    c = dict(zip(range(0, CONSTANTS * WIDTH, WIDTH), constants, strict=True))
    n, w_dot = c[near.N0], c[near.W_DOT].copy()

    bodies = constants[_BODIES // WIDTH : _RESONANCE // WIDTH].reshape(2, -1, len(e))
    bodies[:, 0], rates = _lunisolar_rates(n, e, i, node, w, epoch + 18261.5)
    periodic = bodies[:, 1:].reshape(2, 5, 3, -1)
    periodic[:, :, 0], periodic[:, :, 1] = 2 * (rates[1] - rates[3]), 2 * (rates[2] - rates[0])
    size = np.multiply(_STRENGTH, _BODY_ECC)[:, None] / n
    periodic[:, 2, 2], periodic[:, 3, 2] = size * (42 + 18 * e**2), -18 * size * np.sqrt(1 - e**2)

    per_body = np.array(_BODY_RATE)[:, None, None] * (rates[0] + rates[2])
    e_dot, c[_I_DOT][:], m_dot, along, across = per_body.sum(axis=0)
    node_dot = np.where((i < _EQUATORIAL) | (i > math.pi - _EQUATORIAL), 0, across / np.sin(i))
    c[near.C4] -= e_dot
    c[near.M_DOT] += m_dot
    c[near.W_DOT] += along - np.cos(i) * node_dot
    c[near.NODE_DOT] += node_dot

    # The resonant longitude is M + ω + Ω − θ once a day, and M + 2Ω − 2θ twice a day.
    daily = (n > 0.0034906585) & (n < 0.0052359877)
    c[_RESONANT][:] = turns = daily + 2 * ((n >= 8.26e-3) & (n <= 9.24e-3) & (e >= 0.5))
    longitude = m + daily * w + turns * (node - _sidereal_time(epoch))
    rate = c[near.M_DOT] + daily * c[near.W_DOT] + turns * (c[near.NODE_DOT] - _EARTH_RATE)
    c[_LONGITUDE_RATE][:] = rate
    c[near.L2] -= turns * c[near.NODE_DRAG] / n  # which that longitude does not feel
    terms = constants[_RESONANCE // WIDTH :].reshape(_TERMS, 4, -1)
    for kind, terms_of in ((1, _daily_terms), (2, _half_daily_terms)):
        if len(sets := np.flatnonzero(turns == kind)):
            sizes, *angles = zip(*terms_of(n[sets], e[sets], i[sets]), strict=True)
            of_w, of_longitude, phase = np.array(angles)[..., None]
            terms[: len(sizes), 0, sets], terms[: len(sizes), 1, sets] = sizes, of_longitude
            terms[: len(sizes), 2, sets] = of_w * w[sets] + of_longitude * longitude[sets] - phase
            terms[: len(sizes), 3, sets] = of_w * w_dot[sets] + of_longitude * rate[sets]
    return constants


def _lunisolar_rates(
    n: np.ndarray, e: np.ndarray, i: np.ndarray, node: np.ndarray, w: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two bodies' mean anomalies, and their rates (4, 2, 5, n) of the five elements.

    A rate is quadratic in the direction of the body. So its values with the body at 0°, 45°, 90°
    and 135° from its perigee give both its mean and its periodic terms.
    """
    moon_node = 4.5236020 - 9.2422029e-4 * day  # on the ecliptic
    sine, cosine = np.sin(moon_node), np.cos(moon_node)
    cos_tilt = 0.91375164 - 0.03568096 * cosine  # to the equator
    sin_tilt = np.sqrt(1 - cos_tilt**2)
    on_equator = np.arcsin(0.089683511 * sine / sin_tilt)
    between_nodes = np.arctan2(
        _SIN_OBLIQUITY * sine / sin_tilt,
        np.cos(on_equator) * cosine + _COS_OBLIQUITY * np.sin(on_equator) * sine,
    )
    moon_perigee = 5.8351514 + 0.0019443680 * day
    anomalies = [6.2565837 + 0.017201977 * day, 4.7199672 + 0.22997150 * day - moon_perigee]

    def both(sun: complex, moon: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_arrays(sun, moon))

    # The direction, turned in pairs of components: from the body's node to ours, and our perigee
    body = both(_SUN_PERIGEE, np.exp(1j * (moon_perigee + between_nodes - moon_node)))
    body = body * np.exp(0.25j * math.pi * np.arange(4))[:, None, None]
    level = body.real + 1j * body.imag * both(_COS_OBLIQUITY, cos_tilt)
    level *= np.exp(1j * (both(0, on_equator) - node))
    tilted = (level.imag + 1j * body.imag * both(_SIN_OBLIQUITY, sin_tilt)) * np.exp(-1j * i)
    nodal, ahead, z, perigee = level.real, tilted.real, tilted.imag, np.exp(1j * w)
    in_plane = (nodal + 1j * ahead) * perigee.conj()
    x, y, e2, beta = in_plane.real, in_plane.imag, e * e, np.sqrt(1 - e * e)

    apsidal = 12 * x * x - 3 * y * y
    rates = [
        -15 * e * beta * x * y,
        3 * z / beta * (nodal + e2 * (4 * x * perigee.real + y * perigee.imag)),
        7 + 3 * e2 - 6 * (x * x + y * y) - (1 + e2) * apsidal,
        beta * (apsidal - 3),
        3 * z / beta * (ahead + e2 * (4 * x * perigee.imag - y * perigee.real)),
    ]
    strength = np.array(_STRENGTH)[:, None, None] / n
    return np.mod(anomalies, math.tau), np.stack(rates, axis=2) * strength


def _sidereal_time(epoch: np.ndarray) -> np.ndarray:
    """That of 1982, rounded as in the ``sgp4`` package: a resonance can magnify the last bit."""
    t = (epoch + 2433281.5 - 2451545) / 36525
    seconds = (0.093104 - 6.2e-6 * t) * t * t + (876600 * 3600 + 8640184.812866) * t + 67310.54841
    return np.mod(np.radians(seconds) / 240, math.tau)


# A term of the rate of the mean motion: a size times the sine of so many ω, plus so many resonant
# longitudes, less a phase.
_Term = tuple[np.ndarray, int, int, float]


def _daily_terms(n: np.ndarray, e: np.ndarray, i: np.ndarray) -> list[_Term]:
    per_a, e2, s, c = (n / near.KE) ** (2 / 3), e * e, np.sin(i), np.cos(i)
    second, third = 3 * (n * per_a) ** 2, 3 * n**2 * per_a**3
    f311, f220 = 0.9375 * s * s * (1 + 3 * c) - 0.75 * (1 + c), 0.75 * (1 + c) ** 2
    f330, g300 = 1.875 * (1 + c) ** 3, 1 + e2 * (6.60937 * e2 - 6)
    return [
        (2.1460748e-6 * third * f311 * (1 + 2 * e2), 0, 1, 0.13130908),
        (2 * 1.7891679e-6 * second * f220 * (1 + e2 * (0.8125 * e2 - 2.5)), 0, 2, 2 * 2.8843198),
        (3 * 2.2123015e-7 * third * f330 * g300, 0, 3, 3 * 0.37448087),
    ]


def _half_daily_terms(n: np.ndarray, e: np.ndarray, i: np.ndarray) -> list[_Term]:
    g: dict[str, np.ndarray] = {}
    for name, rows in _FITS.items():
        for above, *powers in rows:
            g[name] = np.where(e > above, np.polyval(powers[::-1], e), g.get(name, 0))
    per_a, s, c = (n / near.KE) ** (2 / 3), np.sin(i), np.cos(i)
    s2, c2 = s * s, c * c
    f220, f322 = 0.75 * (1 + c) ** 2, 1 + 2 * c - 3 * c2
    f522 = 9.84375 * s * (s2 * (1 - 2 * c - 5 * c2) + 0.33333333 * (4 * c + 6 * c2 - 2))
    f523 = s * (4.92187512 * s2 * (10 * c2 - 4 * c - 2) + 6.56250012 * f322)
    f542 = 29.53125 * s * (2 - 8 * c + c2 * (10 * c2 + 8 * c - 12))
    f543 = 29.53125 * s * (c2 * (12 + 8 * c - 10 * c2) - 8 * c - 2)
    j22, j32, j44, j52, j54 = (
        3 * n**2 * per_a**degree * size
        for degree, size in (
            (2, 1.7891679e-6), (3, 3.7393792e-7), (4, 2 * 7.3636953e-9), (5, 1.1428639e-7),
            (5, 2 * 2.1765803e-9),
        )
    )  # fmt: skip
    return [
        (j22 * f220 * (-0.306 - 0.44 * (e - 0.64)), 2, 1, 5.7686396),
        (j22 * 1.5 * s2 * g["211"], 0, 1, 5.7686396),
        (j32 * 1.875 * s * (1 - 2 * c - 3 * c2) * g["310"], 1, 1, 0.95240898),
        (j32 * -1.875 * s * f322 * g["322"], -1, 1, 0.95240898),
        (j44 * 35 * s2 * f220 * g["410"], 2, 2, 1.8014998),
        (j44 * 39.375 * s2 * s2 * g["422"], 0, 2, 1.8014998),
        (j52 * f522 * g["520"], 1, 1, 1.0508330),
        (j52 * f523 * g["532"], -1, 1, 1.0508330),
        (j54 * f542 * g["521"], 1, 2, 4.4108898),
        (j54 * f543 * g["533"], -1, 2, 4.4108898),
    ]


@routine
def _set_step(c: np.ndarray, t: Lanes, gain: Lanes, gain_1: Lanes) -> None:
    gain_2, per_longitude = splat(0.0), splat(0.0)
    for term in range(_RESONANCE, _RESONANCE + _TERMS * _PER_TERM, _PER_TERM):
        size, multiple = load(c, term), load(c, term + WIDTH)
        phase = fma(load(c, term + 3 * WIDTH), t, load(c, term + 2 * WIDTH))
        sine, cosine = sin_cos(fma(multiple, gain, phase))
        gain_2, per_longitude = fma(size, sine, gain_2), fma(size * multiple, cosine, per_longitude)
    gain_3 = per_longitude * (load(c, _LONGITUDE_RATE) + gain_1)
    for k, value in enumerate((t, gain, gain_1, gain_2, gain_3)):
        store(c, _TIME + k * WIDTH, value)


@inlined
def start(c: np.ndarray) -> None:
    """Once new constants are in the lanes."""
    _set_step(c, splat(0.0), splat(0.0), splat(0.0))


@inlined
def _beyond_step(c: np.ndarray, h: Lanes) -> tuple[Lanes, Lanes]:
    gain_1, gain_2 = load(c, _GAIN_1), load(c, _GAIN_2)
    return (
        fma(fma(gain_2, 0.5 * h, gain_1), h, load(c, _GAIN)),
        fma(fma(load(c, _GAIN_3), 0.5 * h, gain_2), h, gain_1),
    )


@inlined
def resonance(c: np.ndarray, t: Lanes) -> tuple[Lanes, Lanes]:
    """What it adds to the mean anomaly, and the factor by which it changes a.

    The steps always count from the epoch. A lane goes on from its last one if that is on the way.
    """
    t = where_positive(load(c, _RESONANT), t, 0.0)
    while True:
        last = load(c, _TIME)
        passed = where_positive(last * (last - t), 1.0, 0.0)
        step = where_positive(magnitude(t - last) - _STEP, where_positive(t, _STEP, -_STEP), 0.0)
        if not largest(passed + magnitude(step)) > 0:
            break
        gain, gain_1 = _beyond_step(c, step)
        kept = 1.0 - passed
        _set_step(c, kept * (last + step), kept * gain, kept * gain_1)
    gain, gain_1 = _beyond_step(c, t - last)
    faster = gain_1 / load(c, near.N0)
    factor, square = 1.0 - faster * (2 / 3), (1.0 + faster) * (1.0 + faster)
    for _ in range(4):  # Newton's method for (1 + faster) ** (−2/3)
        factor *= (4.0 - square * factor * factor * factor) * (1 / 3)
    return gain, factor


@inlined
def _periodic(c: np.ndarray, body: int, t: Lanes, sums: np.ndarray) -> None:
    at = _BODIES + body * _PER_BODY
    anomaly = fma(_BODY_RATE[body], t, load(c, at))
    sine, cosine = sin_cos(fma(2 * _BODY_ECC[body], sin_cos(anomaly)[0], anomaly))
    f2, f3 = fma(0.5 * sine, sine, -0.25), -0.5 * sine * cosine
    for element in range(5):
        term = at + (1 + 3 * element) * WIDTH
        total = fma(load(c, term + 2 * WIDTH), sine, load(sums, element * WIDTH))
        store(sums, element * WIDTH, fma(load(c, term), f2, fma(load(c, term + WIDTH), f3, total)))


@inlined
def with_periodics(
    c: np.ndarray, t: Lanes, e: Lanes, w: Lanes, node: Lanes, latitude: Lanes, sums: np.ndarray
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The same four elements, and the sine and cosine of i. ``sums`` is room for five vectors."""
    for element in range(5):
        store(sums, element * WIDTH, 0.0)
    for body in range(2):
        _periodic(c, body, t, sums)
    d_e, d_i, d_m = load(sums, 0), load(sums, WIDTH), load(sums, 2 * WIDTH)
    along, across = load(sums, 3 * WIDTH), load(sums, 4 * WIDTH)
    i = fma(load(c, _I_DOT), t, load(c, near.I0)) + d_i
    sin_i, cos_i = sin_cos(i)
    # Lyddane's form has the node itself as a factor, within a turn and with its own sign.
    part = magnitude(node) - math.tau * rounded(magnitude(node) * (1 / math.tau))
    part = where_positive(0.0 - part, part + math.tau, part) * where_positive(node, 1.0, -1.0)
    d_node = where_positive(
        _LYDDANE - i, arctangent(across, fma(d_i, cos_i, sin_i)), across / sin_i
    )
    d_w = along - cos_i * d_node - where_positive(_LYDDANE - i, d_i * sin_i * part, 0.0)
    return e + d_e, w + d_w, node + d_node, latitude + d_m + d_w, sin_i, cos_i
