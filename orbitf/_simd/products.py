"""A few rows of numbers times a matrix whose rows are lanes, with the sums kept in registers."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from orbitf._simd.ir_vectors import DOUBLE, call, element, has_avx512, joined, pointer, shuffle
from orbitf._simd.lanes import LANES, WIDTH


def _products(group: int) -> Any:
    @intrinsic
    def products(_: Any, matrix: Any, shape: Any, source: Any, rows: Any) -> Any:
        """For each index in ``rows``: Σ (the ith group of numbers from there) × (the ith lanes).

        ``shape`` is the start, the stride and the count of the lanes in ``matrix``. Without AVX-512
        the sums of four rows fit in the registers only half the lanes at a time.
        """

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (first, stride, count), starts = (
                cgutils.unpack_tuple(builder, v) for v in values[1::2]
            )
            width = WIDTH if has_avx512(context) or len(rows) == 1 else WIDTH // 2
            zero, parts = ir.VectorType(DOUBLE, width)([0.0] * width), []
            sources = [element(context, builder, source, values[2], at) for at in starts]
            for offset in range(0, WIDTH, width):
                sums = [cgutils.alloca_once_value(builder, zero) for _ in sources]
                start = builder.add(first, first.type(offset))
                with cgutils.for_range(builder, count) as loop:
                    at = builder.add(builder.mul(loop.index, stride), start)
                    address = element(context, builder, matrix, values[0], at)
                    lanes = builder.load(pointer(builder, address, width), align=8)
                    for row, total in zip(sources, sums, strict=True):
                        at = builder.mul(loop.index, loop.index.type(group))
                        few = builder.load(pointer(builder, builder.gep(row, [at]), group), align=8)
                        factor = shuffle(builder, few, few, [*range(group)] * (width // group))
                        builder.store(
                            call(builder, "fmuladd", lanes, factor, builder.load(total)), total
                        )
                parts.append([builder.load(total) for total in sums])
            results = [joined(builder, pieces) for pieces in zip(*parts, strict=True)]
            return context.make_tuple(builder, signature.return_type, results)

        returned = types.UniTuple(LANES, len(rows))
        return returned(matrix, types.UniTuple(types.intp, 3), source, rows), generate

    return products


products, paired_products = _products(1), _products(2)
