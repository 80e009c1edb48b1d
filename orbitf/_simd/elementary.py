"""The exponential, the cosine and the sine of all lanes at once."""

from __future__ import annotations

import math

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import Lanes, fma, low_bits_as_exponent, splat

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 32 bits
_TO_WHOLE = 1.5 * 2.0**52 + 1023  # adding it rounds to a whole number, with an exponent's bias


@inlined
def exp(x: Lanes) -> Lanes:
    """For |x| < 700, as 2ⁿ exp(x − n ln 2). It is good to one unit in the last place."""
    biased = fma(x, 1 / math.log(2), _TO_WHOLE)
    n = biased - _TO_WHOLE
    rest, series = fma(n, -_LN2_LOW, fma(n, -_LN2_HIGH, x)), splat(0.0)
    for coefficient in _EXP_SERIES:
        series = fma(series, rest, coefficient)
    return (fma(series * rest, rest, rest) + 1.0) * low_bits_as_exponent(biased)


@routine
def stumpff(omega_squared: float, tau: Lanes) -> tuple[Lanes, Lanes]:
    """cos ωτ and sin(ωτ) / ω, for |ωτ| up to π/2."""
    z = tau * tau * -omega_squared
    cosine, sine = splat(1.0), splat(1.0)
    for n in range(22, 4, -2):
        cosine = fma(z * (1 / (n * (n - 1))), cosine, 1.0)
        sine = fma(z * (1 / (n * (n + 1))), sine, 1.0)
    for n in (4, 2):  # a rounded reciprocal in the leading terms would bias every step alike
        cosine = fma(z / (n * (n - 1)), cosine, 1.0)
        sine = fma(z / (n * (n + 1)), sine, 1.0)
    return cosine, sine * tau


@inlined
def cos_and_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Of an angle in whole turns."""
    cosine, sine = stumpff(1.0, (turns - ((turns + _TO_WHOLE) - _TO_WHOLE)) * math.pi)
    return (cosine - sine) * (cosine + sine), sine * (cosine + cosine)
