"""The inner loops of a search, where NumPy's calls would cost more than the arithmetic."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._constants import SUN_RADIUS
from orbitf._simd.compilation import inlined, kernel, routine

Vector = tuple[float, float, float]

_DEGREE = 8
NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, _DEGREE))
# From a panel's samples to its series, that of its slope, its bends at the nodes, and the series
# of its fourth derivative
TO_BOUNDS = np.vstack(
    [
        _SERIES,
        chebyshev.chebder(_SERIES),
        chebyshev.chebval(NODES, chebyshev.chebder(_SERIES, 2)).T,
        chebyshev.chebder(_SERIES, 4),
    ]
).T.copy()
_SLOPE, _BENDS, _FOURTH, _END = _DEGREE + 1, 2 * _DEGREE + 1, 3 * _DEGREE + 2, 4 * _DEGREE - 1
_SAGS = tuple((np.diff(NODES) ** 2 / 8).tolist())
_SMOOTH = 1e-3  # the share that interpolation may miss of a function without a kink
_TAIL_SAFETY = 4.0  # what interpolation misses, in units of the last three coefficients
_LEAST_STRAY = 0.01  # of the distance: the margin for what the ends of a panel do not show


@inlined
def _size(bounds: np.ndarray, panel: int, first: int, last: int) -> float:
    total = 0.0
    for k in range(first, last):
        total += abs(bounds[panel, k])
    return total


@kernel
def settle(values: np.ndarray, bounds: np.ndarray, noise: np.ndarray, settled: np.ndarray) -> None:
    """Whether the samples of each panel, a row of ``values``, show all its changes of sign.

    They do if it is one-sided, monotonic or mere noise; or if between any two samples it either
    cannot reach zero or cannot turn back. A function leaves its chord by at most h²/8 times its
    second derivative. That bounds the second derivative too, from its samples and from the fourth.
    """
    for n in range(len(values)):
        varying = _size(bounds, n, np.int64(1), np.int64(_SLOPE))
        missed = _TAIL_SAFETY * _size(bounds, n, np.int64(_SLOPE - 3), np.int64(_SLOPE))
        one_sided = abs(bounds[n, 0]) + noise[n] >= varying + missed
        # Markov's inequality: a polynomial's slope is at most its size times its degree squared.
        sway = _size(bounds, n, np.int64(_SLOPE + 1), np.int64(_BENDS)) + _DEGREE * _DEGREE * missed
        fourth = _size(bounds, n, np.int64(_FOURTH), np.int64(_END))
        quiet, plain = abs(values[n, 0]) <= noise[n], missed < _SMOOTH * varying
        for k in range(_DEGREE):
            left, right = values[n, k], values[n, k + 1]
            bend = max(abs(bounds[n, _BENDS + k]), abs(bounds[n, _BENDS + k + 1]))
            sag = _SAGS[k] * (bend + _SAGS[k] * fourth + _DEGREE**4 / 3 * missed)
            clear = min(left, right) > sag or max(left, right) < -sag
            plain &= clear or abs(right - left) > 4 * sag
            quiet &= abs(right) <= noise[n]
        settled[n] = one_sided or abs(bounds[n, _SLOPE]) > sway or quiet or plain


@kernel
def foretell(samples: np.ndarray, before: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    """The root and the slope of the polynomial through the samples around each change of sign.

    The next two rows of ``out`` are how far the polynomial's last term moves that root, and by
    what share it can change that slope. ``terms`` has room for as many samples as are to be used.
    """
    count, times = len(terms), samples[0]
    for n in range(len(before)):
        at = before[n]
        first = min(max(at + 1 - count // 2, 0), len(times) - count)
        for k in range(count):
            terms[k] = samples[1, first + k]
        for order in range(1, count):
            for k in range(count - 1, order - 1, -1):
                terms[k] = (terms[k] - terms[k - 1]) / (times[first + k] - times[first + k - order])
        a, b, fa, fb = times[at], times[at + 1], samples[1, at], samples[1, at + 1]
        x = secant = a - fa * (b - a) / (fb - fa)
        value = slope = last = last_slope = 0.0
        for _ in range(3):
            value, slope, last, last_slope = terms[count - 1], 0.0, abs(terms[count - 1]), 0.0
            for k in range(count - 2, -1, -1):
                apart = x - times[first + k]
                value, slope = value * apart + terms[k], slope * apart + value
                last, last_slope = last * abs(apart), last_slope * abs(apart) + last
            x -= value / slope
        out[0, n], out[1, n], out[2, n] = x, slope, (abs(value) + last) / abs(slope)
        out[3, n] = last_slope / abs(slope)
        if not a < x < b:
            out[0, n], out[2, n] = secant, math.inf


@inlined
def _three(rows: np.ndarray, row: int, first: int) -> Vector:
    return rows[row, first], rows[row, first + 1], rows[row, first + 2]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _norm(a: Vector) -> float:
    return math.sqrt(_dot(a, a))


@inlined
def _less(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def _times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def cubics_at(values: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """Between the rows of ``values`` (4 or more, 3), by the cubic through the nearest four."""
    for n in range(len(places)):
        first = min(max(int(places[n]) - 1, 0), len(values) - 4)
        x = places[n] - first
        for i in range(3):
            a, b, c = values[first, i], values[first + 1, i], values[first + 2, i]
            second, third = (c - b) - (b - a), (values[first + 3, i] - a) - 3 * (c - b)
            out[n, i] = a + x * ((b - a) + 0.5 * (x - 1) * (second + (x - 2) * third * (1 / 3)))


@kernel
def outside_shadow(
    states: np.ndarray, sun: np.ndarray, radius: float, umbra: bool, out: np.ndarray
) -> None:
    """Positive outside. Positions count from the body that casts the shadow.

    Squared chords stand for the angles, being smooth on the shadow's axis.
    """
    for n in range(len(out)):
        r = _three(states, n, 0)
        to_sun = _less(_three(sun, n, 0), r)
        nearness, sun_nearness = 1 / _norm(r), 1 / _norm(to_sun)
        # The sines of the two discs' radii
        sun_disc, body_disc = min(SUN_RADIUS * sun_nearness, 1.0), min(radius * nearness, 1.0)
        if umbra:
            body_disc = max(body_disc, sun_disc)
        across = body_disc - sun_disc if umbra else body_disc + sun_disc
        along = math.sqrt(1 - body_disc * body_disc) - math.sqrt(1 - sun_disc * sun_disc)
        chord = _less(_times(to_sun, sun_nearness), _times(r, -nearness))
        out[n] = _dot(chord, chord) - (across * across + along * along)


@routine
def _view(states: np.ndarray, sun: np.ndarray, n: int) -> tuple[Vector, Vector, tuple[float, ...]]:
    """Down and sunward; and their angle, the distance, its rate, the turn's, the Sun's distance."""
    r, v = _three(states, n, 0), _three(states, n, 3)
    to_sun = _less(_three(sun, n, 0), r)
    distance, sun_distance = _norm(r), _norm(to_sun)
    down, sunward = _times(r, -1 / distance), _times(to_sun, 1 / sun_distance)
    apart, climb = math.acos(min(max(_dot(down, sunward), -1.0), 1.0)), -_dot(v, down)
    turning = _norm(_less(v, _times(down, -climb))) / distance
    return down, sunward, (apart, distance, climb, turning, sun_distance)


@kernel
def far_from_the_limb(
    edges: np.ndarray, states: np.ndarray, sun: np.ndarray, radius: float, far: np.ndarray
) -> None:
    """The panels in which the Sun's disc surely stays clear of the body's, or wholly behind it.

    Their ends show how far the line to the Sun can turn, and how far the distance can stray.
    """
    after = _view(states, sun, np.int64(0))
    for n in range(len(far)):
        first_down, first_sunward, (first_apart, first_distance, first_climb, first_turn, _) = after
        after, length = _view(states, sun, n + 1), edges[n + 1] - edges[n]
        down, sunward, (apart, distance, climb, turn, sun_distance) = after
        turned = max(length * max(first_turn, turn), _norm(_less(down, first_down)))
        reach = 0.55 * turned + _norm(_less(sunward, first_sunward)) + 2 * SUN_RADIUS / sun_distance
        gain = distance - first_distance
        bend = max(abs(first_climb * length - gain), abs(climb * length - gain))
        middle, stray = distance - gain / 2, (abs(gain) + bend) / 2 + 0.002 * distance
        mean = (first_apart + apart) / 2
        far[n] = mean - reach > math.asin(radius / max(middle - stray, radius)) or (
            mean + reach < math.asin(radius / max(middle + stray, radius))
        )


@kernel
def out_of_view(
    lengths: np.ndarray, starts: np.ndarray, stops: np.ndarray, station: Vector, up: Vector,
    sine: float, out: np.ndarray,
) -> None:  # fmt: skip
    """Whether the sine of the elevation stays below ``sine`` between two states, each (n, 6).

    The path keeps within the tangents at the ends, and so within ``stray`` of its chord.
    """
    for n in range(len(out)):
        start, stop = _three(starts, n, 0), _three(stops, n, 0)
        chord, first, last = _less(stop, start), _less(start, station), _less(stop, station)
        bend = max(
            _norm(_less(_times(_three(starts, n, 3), lengths[n]), chord)),
            _norm(_less(_times(_three(stops, n, 3), lengths[n]), chord)),
        )
        stray = bend / 2 + _LEAST_STRAY * _norm(start)
        floor = min(sine, 0.0) * (max(_norm(first), _norm(last)) + stray)
        out[n] = max(_dot(first, up), _dot(last, up)) + stray < floor
