"""Numbers of about 32 digits for kernels, as pairs (high, low) of doubles."""

from __future__ import annotations

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from orbitf._simd.compilation import routine

Pair = tuple[float, float]
PI = (math.pi, 1.2246467991473532e-16)


@intrinsic
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, values: builder.fma(*values)


@routine
def exact_sum(a: float, b: float) -> Pair:
    high = a + b
    from_b = high - a
    return high, (a - (high - from_b)) + (b - from_b)


@routine
def exact_product(a: float, b: float) -> Pair:
    high = a * b
    return high, _fused(a, b, -high)


@routine
def add(a: Pair, b: Pair) -> Pair:
    high, low = exact_sum(a[0], b[0])
    return exact_sum(high, low + (a[1] + b[1]))


@routine
def subtract(a: Pair, b: Pair) -> Pair:
    return add(a, (-b[0], -b[1]))


@routine
def multiply(a: Pair, b: Pair) -> Pair:
    high, low = exact_product(a[0], b[0])
    return exact_sum(high, low + (a[0] * b[1] + a[1] * b[0]))


@routine
def divide(a: Pair, b: Pair) -> Pair:
    high = a[0] / b[0]
    return exact_sum(high, subtract(a, multiply(b, (high, 0.0)))[0] / b[0])


@routine
def sqrt(a: Pair) -> Pair:
    high = math.sqrt(a[0])
    return exact_sum(high, subtract(a, exact_product(high, high))[0] / (2 * high))
