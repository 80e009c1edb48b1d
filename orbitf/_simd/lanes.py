"""A vector of WIDTH doubles for kernels.

Numba's own vectoriser gives up on the short, indirect loops of a tape. These are plain LLVM
vectors, which LLVM splits into whatever registers the processor has. Loads and stores take a
flat index into a C-contiguous array and check no bounds.
"""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any  # exists only inside kernels

_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


def aligned(size: int) -> np.ndarray:
    """Uninitialised doubles that start on a cache line: a split load costs twice as much."""
    raw = np.empty(size + 8)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % 64 // 8  # raw.ctypes takes 1 µs
    return raw[skip : skip + size]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="orbitf.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@cache
def _mask(*order: int) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(order)), list(order))


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, _mask(*order))


def _vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """Lanes as they are, and a number copied into every lane."""
    if numba_type == _LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, vectors)

    return build


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of an element, from the first two arguments: an array and a flat index."""
    data = context.data_model_manager[signature.args[0]].get(builder, values[0], "data")
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(_element(context, builder, signature, values), _VECTOR.as_pointer())


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, vector: Any) -> Any:
        width = WIDTH
        while width > 1:
            width //= 2
            low = _shuffle(builder, vector, vector, list(range(width)))
            high = _shuffle(builder, vector, vector, list(range(width, 2 * width)))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, _INDEX(0))

    return _lanewise(build)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector(context, builder, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, values), align=8)

    return types.void(array, index, value), generate


@intrinsic
def store_six_columns(_: Any, array: Any, index: Any, columns: Any) -> Any:
    """Store six vectors as the columns of WIDTH rows.

    Four rows at a time, by shuffles of two registers: LLVM makes one big shuffle five times longer.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = cgutils.unpack_tuple(builder, values[2])
        octets = ir.VectorType(_DOUBLE, 8).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, values), octets)
        for first in range(0, WIDTH, 4):
            zipped = [row + second for row in range(first, first + 4) for second in (0, WIDTH)]
            a, b, c = (_shuffle(builder, vectors[n], vectors[n + 1], zipped) for n in (0, 2, 4))
            for octet in range(3):
                cells = [divmod(8 * octet + n, 6) for n in range(8)]
                order = [2 * row + column % 2 + 8 * (column >= 2) for row, column in cells]
                four = _shuffle(builder, a, b, order)
                order = [order[n] if column >= 4 else n for n, (_, column) in enumerate(cells)]
                to = builder.gep(address, [_INDEX(3 * first // 4 + octet)])
                builder.store(_shuffle(builder, four, c, order), to, align=8)

    return types.void(array, index, columns), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for an element's cache line. It does no harm beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        to_read, second_level, data = _INDEX(0), _INDEX(2), _INDEX(1)
        builder.call(function, [address, to_read, second_level, data])

    return types.void(array, index), generate


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """One element by its flat index, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, signature, values))

    return array.dtype(array, index), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _LANES(number), _lanewise(lambda builder, vector: vector)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one rounding where the processor can."""
    return _LANES(a, b, c), _lanewise(_llvm("fmuladd"))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("sqrt"))


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("fabs"))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of each pair, and b where either is NaN."""
    return _LANES(a, b), _lanewise(_larger)


@intrinsic
def where_positive(_: Any, switch: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, switch: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", switch, _VECTOR([0.0] * WIDTH)), a, b)

    return _LANES(switch, a, b), _lanewise(build)


@intrinsic
def total(_: Any, a: Any) -> Any:
    return types.float64(a), _fold(lambda builder, low, high: builder.fadd(low, high))


@intrinsic
def largest(_: Any, a: Any) -> Any:
    return types.float64(a), _fold(_larger)


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _(context: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            numeric = all(x == _LANES or isinstance(x, types.Number) for x in (a, b))
            return _LANES if numeric and _LANES in (a, b) else None

        return typer

    generate = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for pair in ((_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *pair)(generate)


for _symbols, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv, operator.itruediv), "fdiv"),
):
    for _symbol in _symbols:
        _define_operator(_symbol, _instruction)
