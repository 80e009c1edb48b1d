"""The acceleration of a zonal field and its gradient, for kernels.

With s = z / r, n the unit vector along r and k that of the pole:

    ∇ (Pₙ / rⁿ⁺¹) = (P′ₙ k − P′ₙ₊₁ n) / rⁿ⁺²
    ∇∇ (Pₙ / rⁿ⁺¹) = (P″ₙ₊₂ n n − P″ₙ₊₁ (n k + k n) + P″ₙ k k − P′ₙ₊₁ I) / rⁿ⁺³
"""

from __future__ import annotations

import numpy as np

from orbitf._ks.equations import J2, MU, RADIUS
from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import Lanes, fma, peek, splat, sqrt


@inlined
def _sums(field: np.ndarray, sine: Lanes, inverse: Lanes) -> tuple[Lanes, ...]:
    """P′ₙ, P′ₙ₊₁, P″ₙ, P″ₙ₊₁ and P″ₙ₊₂, summed over the field with its central term."""
    power = ratio = inverse * peek(field, RADIUS)
    slope, next_slope = sine * 3.0, fma(sine * 7.5, sine, -1.5)
    bend, next_bend = splat(3.0), sine * 15.0
    a = b = c = d = e = splat(0.0)
    for n in range(J2, len(field)):
        power *= ratio
        weight, last_bend = power * -peek(field, n), fma(next_slope, 2 * n + 3, bend)
        a, b = fma(slope, weight, a), fma(next_slope, weight, b)
        c, d, e = fma(bend, weight, c), fma(next_bend, weight, d), fma(last_bend, weight, e)
        rise, fall = sine * ((2 * n + 3) / (n + 1)), slope * (-(n + 2) / (n + 1))
        slope, next_slope = next_slope, fma(rise, next_slope, fall)
        bend, next_bend = next_bend, last_bend
    return a, b + 1.0, c, d, e + 3.0


@inlined
def acceleration(field: np.ndarray, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    inverse = 1.0 / sqrt(fma(x, x, fma(y, y, z * z)))
    polar, radial, _, _, _ = _sums(field, z * inverse, inverse)
    pull = inverse * inverse * peek(field, MU)
    radial *= pull * inverse * -1.0
    return radial * x, radial * y, fma(radial, z, polar * pull)


@inlined
def gradient(field: np.ndarray, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, ...]:
    """The nine entries, row by row."""
    inverse = 1.0 / sqrt(fma(x, x, fma(y, y, z * z)))
    x, y, z, scale = x * inverse, y * inverse, z * inverse, inverse * inverse * inverse
    _, isotropic, polar, mixed, radial = _sums(field, z, inverse)
    scale *= peek(field, MU)
    isotropic, tilt, radial = isotropic * scale, (radial * z - mixed) * scale, radial * scale
    xy, zz = radial * x * y, fma(tilt, z, (polar - mixed * z) * scale) - isotropic
    xx, yy = radial * x * x - isotropic, radial * y * y - isotropic
    return xx, xy, tilt * x, xy, yy, tilt * y, tilt * x, tilt * y, zz
