"""SGP4's states, with an element set in each lane.

One state is a long chain of dependent operations. So each stage runs over a block of times before
the next begins, and the processor works on several times at once.
"""

from __future__ import annotations

import numpy as np

from orbitf._sgp4 import deep_space, near_earth
from orbitf._sgp4.angles import SMALL, sin_cos, small_sin_cos, turned
from orbitf._sgp4.near_earth import COS_I, J2, J3, KE, LEAST_ECC, RADIUS_KM, SIN_I
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    prefetch,
    splat,
    sqrt,
    store,
    where_positive,
)

# What the stages hand on for one time. The state takes the place of the first six.
(
    _A, _E, _W, _NODE, _LATITUDE, _SIN_I, _COS_I, _AX, _AY, _SINE, _COSINE, _TIME, _CODE, _PER_TIME
) = range(0, 14 * WIDTH, WIDTH)  # fmt: skip
_BLOCK = 8
SCRATCH = deep_space.END + _BLOCK * _PER_TIME
_KEPLER_LONGEST_STEP, _KEPLER_PASSES = 0.95, 10


@inlined
def _mean_elements(c: np.ndarray, deep: bool, s: np.ndarray) -> None:
    t = load(s, _TIME) * (1 / 60)
    a, e, w, node, latitude = near_earth.secular(c, t)
    code = where_positive(1.0 - e, where_positive(LEAST_ECC - e, 1.0, 0.0), 1.0)
    e, sin_i, cos_i = larger(e, 1e-6), load(c, SIN_I), load(c, COS_I)
    if deep:
        gain, factor = deep_space.resonance(c, t)
        a *= factor
        e, w, node, latitude, sin_i, cos_i = deep_space.with_periodics(
            c, t, e, w, node, latitude + gain, s
        )
        code = where_positive(code, code, where_positive(e * (e - 1.0), 3.0, 0.0))
    for k, value in enumerate((a, e, w, node, latitude, sin_i, cos_i)):
        store(s, k * WIDTH, value)
    store(s, _CODE, code)


@inlined
def _long_period(s: np.ndarray) -> None:
    """The terms of J3, which give the eccentricity vector and the mean argument of latitude."""
    e, theta = load(s, _E), load(s, _COS_I)
    sin_w, cos_w = sin_cos(load(s, _W))
    forced = -0.5 * J3 / J2 * load(s, _SIN_I) / (load(s, _A) * (1.0 - e * e))
    lead = forced * fma(theta, 2.5, 1.5) / larger(1.0 + theta, 1.5e-12)
    store(s, _AX, e * cos_w)
    store(s, _AY, fma(e, sin_w, forced))
    store(s, _LATITUDE, fma(lead, e * cos_w, load(s, _LATITUDE)))


@inlined
def _kepler(s: np.ndarray) -> None:
    """Newton's method for E + ω, until the step is small. A lane that is there rests."""
    u, ax, ay = load(s, _LATITUDE), load(s, _AX), load(s, _AY)
    lead = sine = cosine = splat(0.0)
    for passes in range(1, _KEPLER_PASSES + 1):
        sine, cosine = sin_cos(u + lead)
        slope, miss = 1.0 - cosine * ax - sine * ay, ax * sine - ay * cosine - lead
        far = magnitude(miss) - 0.25 * SMALL * slope * slope
        if not largest(far) > 0 or passes == _KEPLER_PASSES:
            break
        step = larger(0.0 - larger(miss / slope, -_KEPLER_LONGEST_STEP), -_KEPLER_LONGEST_STEP)
        lead -= where_positive(far, step, 0.0)
    store(s, _SINE, sine)
    store(s, _COSINE, cosine)
    store(s, _LATITUDE, where_positive(far, 0.0, miss))


@inlined
def _finish_kepler(s: np.ndarray) -> None:
    """The small rest needs no more sines: Halley's step, and then one of Newton's."""
    ax, ay, sine, cosine = load(s, _AX), load(s, _AY), load(s, _SINE), load(s, _COSINE)
    e_cos, e_sin, miss = fma(ax, cosine, ay * sine), ax * sine - ay * cosine, load(s, _LATITUDE)
    slope = 1.0 - e_cos
    step = miss * slope / fma(slope, slope, 0.5 * miss * e_sin)
    sin_step, cos_step = small_sin_cos(step)
    miss = fma(e_cos, sin_step, fma(e_sin, cos_step - 1.0, miss - step))
    rest = miss / fma(e_sin, sin_step, 1.0 - e_cos * cos_step)
    sin_step, cos_step = fma(rest, cos_step, sin_step), cos_step - rest * sin_step
    store(s, _SINE, fma(sine, cos_step, cosine * sin_step))
    store(s, _COSINE, cosine * cos_step - sine * sin_step)


@inlined
def _osculating(s: np.ndarray) -> None:
    """With the short-period terms of J2: the distance and the two speeds, and the angles."""
    a, ax, ay = load(s, _A), load(s, _AX), load(s, _AY)
    sine, cosine, theta = load(s, _SINE), load(s, _COSINE), load(s, _COS_I)
    e_cos, e_sin = fma(ax, cosine, ay * sine), ax * sine - ay * cosine
    beta2 = 1.0 - fma(ax, ax, ay * ay)
    beta, per_root_a, a_per_r = sqrt(beta2), 1.0 / sqrt(a), 1.0 / (1.0 - e_cos)
    per_p, lag = per_root_a * per_root_a / beta2, e_sin / (1.0 + beta)
    sin_u, cos_u = a_per_r * (sine - fma(ax, lag, ay)), a_per_r * fma(ay, lag, cosine - ax)
    sin_2u, cos_2u = 2.0 * sin_u * cos_u, fma(-2.0 * sin_u, sin_u, 1.0)

    theta2, k1 = theta * theta, 0.5 * J2 * per_p
    k2, p2, k1_sin2_i = k1 * per_p, fma(theta2, 3.0, -1.0), k1 * (1.0 - theta2)
    r = fma(a * (1.0 - e_cos), fma(-1.5 * k2, beta * p2, 1.0), 0.5 * k1_sin2_i * cos_2u)
    speed, per_a = RADIUS_KM * KE / 60 * per_root_a, per_root_a * per_root_a
    transverse = fma(per_a, fma(k1_sin2_i, cos_2u, 1.5 * k1 * p2), beta * a_per_r)
    store(s, _A, RADIUS_KM * r)
    store(s, _E, speed * (e_sin * a_per_r - per_a * k1_sin2_i * sin_2u))
    store(s, _W, speed * transverse)
    store(s, _NODE, fma(1.5 * k2 * theta, sin_2u, load(s, _NODE)))
    store(s, _SINE, sin_u)
    store(s, _COSINE, cos_u)
    store(s, _AX, k2 * fma(theta2, -1.75, 0.25) * sin_2u)
    store(s, _AY, 1.5 * k2 * theta * load(s, _SIN_I) * cos_2u)
    code = where_positive(beta2, where_positive(r - 1.0, 0.0, 6.0), 4.0)
    store(s, _CODE, where_positive(load(s, _CODE), load(s, _CODE), code))


@inlined
def _cartesian(s: np.ndarray) -> None:
    r, radial, transverse = load(s, _A), load(s, _E), load(s, _W)
    sin_u, cos_u = turned(load(s, _SINE), load(s, _COSINE), load(s, _AX))
    sin_i, cos_i = turned(load(s, _SIN_I), load(s, _COS_I), load(s, _AY))
    sin_node, cos_node = sin_cos(load(s, _NODE))
    position = r * cos_u, r * sin_u
    velocity = radial * cos_u - transverse * sin_u, fma(radial, sin_u, transverse * cos_u)
    for k, (nodal, ahead) in enumerate((position, velocity)):
        store(s, 3 * k * WIDTH, nodal * cos_node - ahead * cos_i * sin_node)
        store(s, (3 * k + 1) * WIDTH, fma(nodal, sin_node, ahead * cos_i * cos_node))
        store(s, (3 * k + 2) * WIDTH, ahead * sin_i)


@inlined
def _times(matrices: np.ndarray, row: int, vector: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    x, y, z = vector
    return fma(
        x, peek(matrices, row), fma(y, peek(matrices, row + 6), z * peek(matrices, row + 12))
    )


@inlined
def _to_frame(matrices: np.ndarray, time: int, s: np.ndarray) -> None:
    r = load(s, 0), load(s, WIDTH), load(s, 2 * WIDTH)
    v = load(s, 3 * WIDTH), load(s, 4 * WIDTH), load(s, 5 * WIDTH)
    for k in range(3):
        at = 18 * time + k
        store(s, k * WIDTH, _times(matrices, at, r))
        store(s, (k + 3) * WIDTH, _times(matrices, at, v) + _times(matrices, at + 3, r))


@kernel
def fill_states(
    constants: np.ndarray, sets: np.ndarray, places: np.ndarray, seconds: np.ndarray,
    matrices: np.ndarray, out: np.ndarray, codes: np.ndarray, scratch: np.ndarray,
) -> None:  # fmt: skip
    """For each of ``places``, the column ``sets[place]`` of constants at ``seconds[place]``.

    ``out`` is (m, k, 3) or (m, k, 6) with any strides, in km and km/s. It is in TEME, unless
    ``matrices`` (k, 3, 6) has the states of TEME's three unit vectors in another frame. ``codes``
    (m, k) gets SGP4's error codes, beside which the state is what the formulas go on to give.
    """
    deep, times = len(constants) > near_earth.CONSTANTS, seconds.shape[1]
    block = scratch[deep_space.END :]
    for first in range(0, len(places), WIDTH):
        count = min(WIDTH, len(places) - first)
        for lane in range(WIDTH):
            column = peek(sets, peek(places, first + min(lane, count - 1)))
            for k in range(len(constants)):
                scratch[np.uint64(k * WIDTH + lane)] = constants[np.uint64(k), np.uint64(column)]
        if deep:
            deep_space.start(scratch)
        for start in range(0, times, _BLOCK):
            length = min(_BLOCK, times - start)
            for lane in range(WIDTH):
                row = peek(places, first + min(lane, count - 1)) * times + start
                for n in range(length):
                    block[np.uint64(n * _PER_TIME + _TIME + lane)] = peek(seconds, row + n)
            rows = range(0, length * _PER_TIME, _PER_TIME)
            for at in rows:
                _mean_elements(scratch, deep, block[at:])
            for at in rows:
                _long_period(block[at:])
            for n in range(length):
                _kepler(block[n * _PER_TIME :])
                for lane in range(count):  # or a third of the time is spent waiting to write
                    byte = (
                        peek(places, first + lane) * out.strides[0] + (start + n) * out.strides[1]
                    )
                    prefetch(out, byte >> 3)
            for at in rows:
                _finish_kepler(block[at:])
            for at in rows:
                _osculating(block[at:])
            for at in rows:
                _cartesian(block[at:])
            for n in range(length if len(matrices) else 0):
                _to_frame(matrices, start + n, block[n * _PER_TIME :])
            for lane in range(count):
                _hand_out(block[lane:], length, peek(places, first + lane), start, out, codes)


@inlined
def _hand_out(
    lane: np.ndarray, length: int, place: int, start: int, out: np.ndarray, codes: np.ndarray
) -> None:
    for n in range(length):
        row, time = np.uint64(place), np.uint64(start + n)
        codes[row, time] = peek(lane, n * _PER_TIME + _CODE)
        for k in range(3):
            out[row, time, k] = peek(lane, n * _PER_TIME + k * WIDTH)
        if out.shape[2] == 6:
            for k in range(3, 6):
                out[row, time, k] = peek(lane, n * _PER_TIME + k * WIDTH)
