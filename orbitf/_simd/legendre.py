"""The inner loop of a gravity field: a three-term recurrence, and six sums weighted by it.

It is written in LLVM's own terms because it must stay in registers. Ten vectors are alive at once,
and with AVX2 sixteen lanes of each would need forty registers where there are sixteen. So the lanes
are taken one register's worth at a time.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from orbitf._simd.ir_vectors import INDEX, call, has_avx512, joined, shuffle
from orbitf._simd.lanes import WIDTH

SUMS = 6
ROW = SUMS + 1  # the weights of one degree, and then its factor in the recurrence


def _sum_rows(builder: Any, rows: Any, count: Any, x: Any, y: Any) -> list[Any]:
    kind = x.type
    before, q, *sums = (
        cgutils.alloca_once_value(builder, kind([start] * kind.count))
        for start in (0.0, 1.0, *[0.0] * SUMS)
    )
    with cgutils.for_range(builder, count) as loop:
        row = builder.gep(rows, [builder.mul(loop.index, loop.index.type(ROW))])

        def number(place: int) -> Any:
            value = builder.load(builder.gep(row, [INDEX(place)]))
            first = builder.insert_element(kind(None), value, INDEX(0))
            return shuffle(builder, first, first, [0] * kind.count)

        now = builder.load(q)
        lagging = builder.fmul(builder.fmul(number(SUMS), y), builder.load(before))
        builder.store(call(builder, "fmuladd", x, now, lagging), q)
        builder.store(now, before)
        for place, total in enumerate(sums):
            builder.store(call(builder, "fmuladd", number(place), now, builder.load(total)), total)
    return [builder.load(total) for total in sums]


@intrinsic
def recurrence_sums(_: Any, rows: Any, start: Any, count: Any, x: Any, y: Any) -> Any:
    """Σ wₖ qₖ for each of six weights w, where q₀ = 1 and qₖ₊₁ = x qₖ + bₖ y qₖ₋₁.

    ``count`` rows begin at the index ``start``. The arithmetic has the precision of ``rows``.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(rows)(context, builder, values[0]).data
        first = builder.gep(data, [context.cast(builder, values[1], start, types.intp)])
        length = context.cast(builder, values[2], count, types.intp)
        single = rows.dtype == types.float32
        width = WIDTH if has_avx512(context) else 8 if single else 4
        lanes, doubles = values[3:], values[3].type
        if single:
            lanes = [builder.fptrunc(v, ir.VectorType(ir.FloatType(), WIDTH)) for v in lanes]
        parts = [
            _sum_rows(
                builder,
                first,
                length,
                *(shuffle(builder, v, v, range(at, at + width)) for v in lanes),
            )
            for at in range(0, WIDTH, width)
        ]
        sums = [joined(builder, pieces) for pieces in zip(*parts, strict=True)]
        sums = [builder.fpext(total, doubles) for total in sums] if single else sums
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(x, SUMS)(rows, start, count, x, y), generate
