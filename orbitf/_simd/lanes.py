"""A vector of WIDTH doubles for kernels.

Numba's own vectoriser gives up on the short, indirect loops of a tape. These are plain LLVM
vectors, which LLVM splits into whatever registers the processor has. Loads and stores take a
flat index into a C-contiguous array and check no bounds.
"""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from orbitf._simd.ir_vectors import DOUBLE, INDEX, call, element, shuffle

WIDTH = 16
Lanes = Any  # exists only inside kernels

_VECTOR = ir.VectorType(DOUBLE, WIDTH)


def aligned(size: int) -> np.ndarray:
    """Uninitialised doubles that start on a cache line: a split load costs twice as much."""
    raw = np.empty(size + 8)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64 // 8  # raw.ctypes is slow
    return raw[skip : skip + size]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="orbitf.Lanes")


LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """Lanes as they are, and a number copied into every lane."""
    if numba_type == LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, INDEX(0))
    return shuffle(builder, first, first, [0] * WIDTH)


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *vectors: call(builder, name, *vectors)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of an element, from the first two arguments: an array and a flat index."""
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return element(context, builder, signature.args[0], values[0], index)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(_element(context, builder, signature, values), _VECTOR.as_pointer())


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, vector: Any) -> Any:
        width = WIDTH
        while width > 1:
            width //= 2
            low = shuffle(builder, vector, vector, list(range(width)))
            high = shuffle(builder, vector, vector, list(range(width, 2 * width)))
            vector = combine(builder, low, high)
        return builder.extract_element(vector, INDEX(0))

    return _lanewise(build)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return LANES(array, index), generate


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
        octets = ir.VectorType(DOUBLE, 8).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, values), octets)
        for first in range(0, WIDTH, 4):
            zipped = [row + second for row in range(first, first + 4) for second in (0, WIDTH)]
            a, b, c = (shuffle(builder, vectors[n], vectors[n + 1], zipped) for n in (0, 2, 4))
            for octet in range(3):
                cells = [divmod(8 * octet + n, 6) for n in range(8)]
                order = [2 * row + column % 2 + 8 * (column >= 2) for row, column in cells]
                four = shuffle(builder, a, b, order)
                order = [order[n] if column >= 4 else n for n, (_, column) in enumerate(cells)]
                to = builder.gep(address, [INDEX(3 * first // 4 + octet)])
                builder.store(shuffle(builder, four, c, order), to, align=8)

    return types.void(array, index, columns), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for an element's cache line. It does no harm beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, INDEX, INDEX, INDEX])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        to_read, second_level, data = INDEX(0), INDEX(2), INDEX(1)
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
    return LANES(number), _lanewise(lambda builder, vector: vector)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one rounding where the processor can."""
    return LANES(a, b, c), _lanewise(_llvm("fmuladd"))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return LANES(a), _lanewise(_llvm("sqrt"))


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return LANES(a), _lanewise(_llvm("fabs"))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of each pair, and b where either is NaN."""
    return LANES(a, b), _lanewise(_larger)


@intrinsic
def where_positive(_: Any, switch: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, switch: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", switch, _VECTOR([0.0] * WIDTH)), a, b)

    return LANES(switch, a, b), _lanewise(build)


@intrinsic
def low_bits_as_exponent(_: Any, a: Any) -> Any:
    """2ⁿ, from a number whose last twelve bits are n + 1023."""

    def build(builder: Any, vector: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), WIDTH)
        bits = builder.shl(builder.bitcast(vector, whole), whole([52] * WIDTH))
        return builder.bitcast(bits, _VECTOR)

    return LANES(a), _lanewise(build)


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
            numeric = all(x == LANES or isinstance(x, types.Number) for x in (a, b))
            return LANES if numeric and LANES in (a, b) else None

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
