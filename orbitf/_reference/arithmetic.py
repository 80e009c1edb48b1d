"""The numbers that the reference computes with: doubles, gmpy2 or mpmath."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

DOUBLE_BITS = 53


@dataclass(frozen=True)
class Arithmetic:
    """``number`` takes a float exactly, and a decimal string to the working precision."""

    library: str
    bits: int
    number: Callable[[Any], Any]
    sqrt: Callable[[Any], Any]

    @property
    def dtype(self) -> type:
        return float if self.bits == DOUBLE_BITS else object

    def array(self, values: Iterable[Any]) -> np.ndarray:
        return np.array([self.number(value) for value in values], dtype=self.dtype)


@contextmanager
def working_precision(bits: int) -> Iterator[Arithmetic]:
    """Numbers of ``bits`` bits, valid inside the block. The caller's precision is left alone."""
    if bits == DOUBLE_BITS:
        yield Arithmetic("doubles", bits, float, math.sqrt)
        return
    try:
        import gmpy2
    except ImportError:
        import mpmath

        context = mpmath.MPContext()
        context.prec = bits
        yield Arithmetic("mpmath", bits, context.convert, context.sqrt)
    else:
        with gmpy2.context(precision=bits):
            yield Arithmetic("gmpy2", bits, gmpy2.mpfr, gmpy2.sqrt)
