"""Checking what the user gives the solver."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, SupportsComplex, SupportsFloat, TypeAlias

import numpy as np

from orbitf._errors import InputError
from orbitf._series.expression import is_many
from orbitf._series.multiprecision import exact
from orbitf._solver.arithmetic import Double

# A decimal string, a Fraction or an mpmath number keeps its digits under ``dps``.
Number: TypeAlias = SupportsFloat | SupportsComplex | str
Numbers: TypeAlias = Number | Sequence[Number] | Sequence[Sequence[Number]] | np.ndarray
MAX_DEGREE = 400


def numbers(value: Any, arithmetic: Double, name: str, times: bool = False) -> np.ndarray:
    """Finite numbers or decimal strings, in an array of any shape. Times must be real."""
    if hasattr(value, "unit"):
        raise InputError(f"{name} has units. The solver works on plain numbers: use .to_value().")
    try:
        array = arithmetic.times(value) if times else arithmetic.array(value)
        finite = np.isfinite(arithmetic.rounded(array)).all()
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(f"{name} is {value!r:.80}. Give finite numbers.") from None
    if not finite:
        raise InputError(f"{name} holds NaN, an infinity or text. Give finite numbers.")
    if times and arithmetic.is_complex(array):
        raise InputError(f"{name} is complex. Give real numbers.")
    return array


def state(value: Any, arithmetic: Double, name: str) -> np.ndarray:
    array = np.array(numbers(value, arithmetic, name), ndmin=1)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} has shape {array.shape}. Give a flat, non-empty sequence.")
    return array


def frequencies(omega: Any) -> list[Fraction]:
    try:
        if hasattr(omega, "unit"):
            raise TypeError
        values = omega if is_many(omega) else [omega]
        result = [exact(v.item() if isinstance(v, np.ndarray) else v) for v in values]
        if result and all(abs(value) < 1e100 for value in result):
            return result
    except (TypeError, ValueError, AttributeError):
        pass
    raise InputError(
        f"omega is {omega!r:.80}. Give a finite real number without units, or a tuple with one "
        "for each angle."
    )


def mode_counts(M: Any, angles: int) -> list[int]:
    counts = list(M) if is_many(M) else [M] * angles
    if len(counts) != angles:
        raise InputError(
            f"M has {len(counts)} entries and omega {angles}. Give one M, or one for each angle."
        )
    return [whole(count, "M", 2**40) for count in counts]


def whole(value: Any, name: str, largest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= largest:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 to {largest}.")
    return int(value)


def positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= math.inf:
        raise InputError(f"{name} is {value!r}. Give a positive number.")
    return float(value)


def function(value: Any, name: str) -> Any:
    if not callable(value):
        raise InputError(f"{name} is {value!r:.80}. Give a function.")
    return value
