"""Sines, cosines and arctangents on the lanes, good to 1e-15."""

from __future__ import annotations

import math

from numpy.polynomial import Chebyshev, Polynomial

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import Lanes, fma, largest, magnitude, splat, where_positive

SMALL = 1 / 32  # rad; the limit of `small_sin_cos`
_ROUNDER = 1.5 * 2.0**52  # adding and subtracting it rounds to a whole number
_PI_HIGH, _PI_LOW = 3.1415926218032837, 3.178650954705639e-08  # the first has 26 bits


def _economised(first_power: int, terms: int) -> tuple[float, ...]:
    """Of cos x or sin x / x within a quarter turn, by falling powers of x².

    The last is exactly 1, as SGP4 divides by 1 + cos i.
    """
    taylor = Polynomial([(-1) ** k / math.factorial(2 * k + first_power) for k in range(1, 12)])
    series = taylor.convert([0, math.pi**2 / 4], Chebyshev).truncate(terms - 1)
    return *series.convert(kind=Polynomial).coef[::-1].tolist(), 1.0


_COSINE, _SINE = _economised(0, 9), _economised(1, 8)


@inlined
def rounded(x: Lanes) -> Lanes:
    return (x + _ROUNDER) - _ROUNDER


@inlined
def sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    half_turns = fma(angle, 1 / math.pi, _ROUNDER) - _ROUNDER
    x = fma(half_turns, -_PI_LOW, fma(half_turns, -_PI_HIGH, angle))
    odd = fma(fma(half_turns, 0.5, _ROUNDER) - _ROUNDER, -2.0, half_turns)
    sign, square = fma(magnitude(odd), -2.0, 1.0), x * x
    sine, cosine = splat(_SINE[0]), fma(square, _COSINE[0], _COSINE[1])
    for k in range(1, len(_SINE)):
        sine, cosine = fma(sine, square, _SINE[k]), fma(cosine, square, _COSINE[k + 1])
    return sine * (x * sign), cosine * sign


@inlined
def small_sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    square = angle * angle
    sine = fma(fma(fma(square, -1 / 5040, 1 / 120), square, -1 / 6), square, 1.0) * angle
    return sine, fma(fma(fma(square, -1 / 720, 1 / 24), square, -0.5), square, 1.0)


@routine
def _any_sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """The same bits as `small_sin_cos` in each lane that is small."""
    large, near, far = magnitude(angle) - SMALL, small_sin_cos(angle), sin_cos(angle)
    return where_positive(large, far[0], near[0]), where_positive(large, far[1], near[1])


@inlined
def turned(sine: Lanes, cosine: Lanes, by: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of an angle that has grown by what is seldom more than SMALL."""
    s, c = small_sin_cos(by) if largest(magnitude(by)) < SMALL else _any_sin_cos(by)
    return fma(sine, c, cosine * s), cosine * c - sine * s


@inlined
def arctangent(y: Lanes, x: Lanes) -> Lanes:
    """In (−π, π]. The guess is within 0.072 rad, and the series takes the rest."""
    guess = math.pi / 2 * (1.0 - x / (magnitude(x) + magnitude(y) + 1e-300))
    guess = where_positive(0.0 - y, 0.0 - guess, guess)
    sine, cosine = sin_cos(guess)
    tangent, series = (y * cosine - x * sine) / (x * cosine + y * sine + 1e-300), splat(0.0)
    for power in range(13, 0, -2):
        series = 1.0 / power - series * tangent * tangent
    return fma(series, tangent, guess)
