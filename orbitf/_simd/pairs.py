"""Lanes as eight pairs, for matrices that are symmetric about the middle of an interval.

Such a matrix takes the even and the odd part of a function apart, which halves its work. With the
two side by side in each pair of lanes, one product serves both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from orbitf._simd.ir_vectors import DOUBLE, INDEX, element, joined, pointer, shuffle
from orbitf._simd.lanes import LANES, WIDTH

PAIRS = WIDTH // 2


def _permutation(order: Sequence[int]) -> Any:
    @intrinsic
    def permuted(_: Any, a: Any) -> Any:
        return a(a), lambda context, builder, signature, v: shuffle(builder, v[0], v[0], order)

    return permuted


_MIRRORED = [lane for i in range(PAIRS) for lane in (i, WIDTH - 1 - i)]
mirrored = _permutation(_MIRRORED)  # the first lane beside the last, and so on
unmirrored = _permutation([_MIRRORED.index(lane) for lane in range(WIDTH)])
swapped = _permutation([lane ^ 1 for lane in range(WIDTH)])


@intrinsic
def pair(_: Any, a: Any, b: Any) -> Any:
    """Two doubles, in every pair of lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = ir.VectorType(DOUBLE, 2)(None)
        for place, value in enumerate(values):
            both = builder.insert_element(both, value, INDEX(place))
        return shuffle(builder, both, both, [0, 1] * PAIRS)

    return LANES(types.float64, types.float64), generate


@intrinsic
def load_halves(_: Any, array: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = (element(context, builder, array, values[0], at) for at in values[1:])
        return joined(
            builder, [builder.load(pointer(builder, a, PAIRS), align=8) for a in addresses]
        )

    return LANES(array, types.intp, types.intp), generate


@intrinsic
def store_halves(_: Any, array: Any, left: Any, right: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for at, first in zip(values[1:3], (0, PAIRS), strict=True):
            half = shuffle(builder, values[3], values[3], range(first, first + PAIRS))
            address = element(context, builder, array, values[0], at)
            builder.store(half, pointer(builder, address, PAIRS), align=8)

    return types.void(array, types.intp, types.intp, value), generate
