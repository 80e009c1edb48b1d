"""The inner loops of a gravity field: for each order a three-term recurrence, and six sums of it.

They are written in LLVM's own terms because they must stay in registers. Ten vectors are alive at
once, and with AVX2 sixteen lanes of each would need forty registers where there are sixteen. So the
lanes are taken one register's worth at a time.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from orbitf._simd.ir_vectors import INDEX, call, element, has_avx512, joined, shuffle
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


def _sum_orders(builder: Any, rows: Any, sizes: list[Any], point: list[Any]) -> list[Any]:
    (orders, count, stored), (x, y, xi, eta, first) = sizes, point
    zero = x.type([0.0] * x.type.count)
    start, cosine, sine, *totals = (
        cgutils.alloca_once_value(builder, value) for value in (rows, first, *[zero] * 4)
    )
    with cgutils.for_range(builder, orders) as loop:
        here, c, s = map(builder.load, (start, cosine, sine))
        sums = _sum_rows(builder, here, builder.sub(count, loop.index), x, y)
        for total, of_cosine, of_sine in zip(totals, sums[::2], sums[1::2], strict=True):
            part = call(builder, "fmuladd", of_sine, s, builder.load(total))
            builder.store(call(builder, "fmuladd", of_cosine, c, part), total)
        builder.store(builder.fsub(builder.fmul(xi, c), builder.fmul(eta, s)), cosine)
        builder.store(call(builder, "fmuladd", xi, s, builder.fmul(eta, c)), sine)
        length = builder.mul(builder.sub(stored, loop.index), loop.index.type(ROW))
        builder.store(builder.gep(here, [length]), start)
    return [builder.load(total) for total in totals]


@intrinsic
def harmonic_sums(_: Any, rows: Any, start: Any, sizes: Any, point: Any) -> Any:
    """Three sums over m and k of qₖ (cₘₖ Re zₘ + sₘₖ Im zₘ), in the precision of ``rows``.

    ``point`` holds x, y, ξ, η and z₀, with q₀ = 1, qₖ₊₁ = x qₖ + bₘₖ y qₖ₋₁ and zₘ₊₁ = (ξ + iη) zₘ.
    ``sizes`` are the number of orders, and the rows of the first that are read and that are stored
    from the index ``start``. Each further order has one row fewer.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, single = element(context, builder, rows, *values[:2]), rows.dtype == types.float32
        counts, lanes = (cgutils.unpack_tuple(builder, value) for value in values[2:])
        width, doubles = WIDTH if has_avx512(context) else 8 if single else 4, lanes[0].type
        if single:
            lanes = [builder.fptrunc(v, ir.VectorType(ir.FloatType(), WIDTH)) for v in lanes]
        parts = [
            _sum_orders(builder, first, counts, [shuffle(builder, v, v, some) for v in lanes])
            for some in (range(at, at + width) for at in range(0, WIDTH, width))
        ]
        sums = [joined(builder, pieces) for pieces in zip(*parts, strict=True)]
        sums = [builder.fpext(total, doubles) for total in sums] if single else sums
        return context.make_tuple(builder, signature.return_type, sums)

    signature = types.UniTuple(point.dtype, 3)(
        rows, types.intp, types.UniTuple(types.intp, 3), point
    )
    return signature, generate
