"""What the intrinsics share, in LLVM's own terms and for vectors of any length."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INDEX = ir.DoubleType(), ir.IntType(32)


def has_avx512(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


@cache
def _mask(*order: int) -> Any:
    return ir.Constant(ir.VectorType(INDEX, len(order)), list(order))


def shuffle(builder: Any, a: Any, b: Any, order: Iterable[int]) -> Any:
    return builder.shuffle_vector(a, b, _mask(*order))


def joined(builder: Any, parts: Sequence[Any]) -> Any:
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [shuffle(builder, a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's own functions, on vectors of one type."""
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def element(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """The address of an element, by its flat index."""
    data = context.data_model_manager[array_type].get(builder, array, "data")
    return builder.gep(data, [index])


def pointer(builder: Any, address: Any, width: int) -> Any:
    """The address of a double, as that of so many."""
    return builder.bitcast(address, ir.VectorType(DOUBLE, width).as_pointer())
