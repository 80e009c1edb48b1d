"""The plain path: truncated power series whose coefficients are NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from orbitf._series.expression import EXPONENTIALS, Expression


class Series(Expression):
    """Σ cⱼ tʲ for j = 0 … d. ``coefficients`` has shape (d + 1, ...): many series at once.

    The numbers may be real, complex or, in an array of objects, of any precision.
    """

    __slots__ = ("coefficients",)

    def __init__(self, coefficients: Any) -> None:
        array = np.asarray(coefficients)
        self.coefficients = array.astype(float) if array.dtype.kind in "iub" else array

    def __repr__(self) -> str:
        return f"Series({self.coefficients!r})"

    def _lift(self, number: Any) -> Series:
        zero = self.coefficients * 0
        lifted = zero.astype(np.result_type(zero, np.asarray(number)))
        lifted[0] = lifted[0] + number
        return Series(lifted)

    def _add(self, other: Any) -> Series:
        addend = other if isinstance(other, Series) else self._lift(other)
        return Series(self.coefficients + addend.coefficients)

    def _multiply(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return Series(self.coefficients * other)
        a, b = self.coefficients, other.coefficients
        return Series([_cauchy(a[: j + 1], b[: j + 1]) for j in range(len(a))])

    def _divide(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return Series(self.coefficients / other)
        a, b = self.coefficients, other.coefficients
        quotient = [a[0] / b[0]]
        for j in range(1, len(a)):
            quotient.append((a[j] - _cauchy(b[1 : j + 1], quotient)) / b[0])
        return Series(quotient)

    def _real_power(self, exponent: Any) -> Series:
        x, slope = self.coefficients, self._slope()
        power = [x[0] ** exponent]
        for j in range(1, len(x)):  # from x (xᵖ)' = p x' xᵖ
            known = exponent * _cauchy(slope[:j], power)
            if j > 1:
                known = known - _cauchy(x[1:j], [i * power[i] for i in range(1, j)])
            power.append(known / (j * x[0]))
        return Series(power)

    def _exponential(self, name: str) -> Series:
        slope = self._slope()
        family = {
            member: [self._function(member, self.coefficients[0])]
            for member in (name, EXPONENTIALS[name][1])
        }
        for j in range(1, len(self.coefficients)):
            for member, coefficients in family.items():
                sign, derivative = EXPONENTIALS[member]
                coefficients.append(sign * _cauchy(slope[:j], family[derivative][:j]) / j)
        return Series(family[name])

    def _chain(self, name: str, partials: Sequence[tuple[Series, Series]]) -> Series:
        result = [self._function(name, *(x.coefficients[0] for x, _ in partials))]
        factors = [(x._slope(), partial.coefficients) for x, partial in partials]
        for j in range(1, len(self.coefficients)):
            result.append(sum(_cauchy(slope[:j], partial[:j]) for slope, partial in factors) / j)
        return Series(result)

    def _slope(self) -> list[Any]:
        """The coefficients of the derivative."""
        return [j * self.coefficients[j] for j in range(1, len(self.coefficients))]

    def _function(self, name: str, *arguments: Any) -> Any:
        if self.coefficients.dtype != object:
            return getattr(np, name)(*arguments)
        import mpmath

        function = getattr(mpmath, name.replace("arc", "a"))
        return np.frompyfunc(function, len(arguments), 1)(*arguments)

    def conjugate(self) -> Series:
        return Series(np.conjugate(self.coefficients))

    @property
    def real(self) -> Series:
        return (self + self.conjugate()) / 2 if self._may_be_complex() else self

    @property
    def imag(self) -> Series:
        return (self - self.conjugate()) / 2j if self._may_be_complex() else self._lift(0)

    def _may_be_complex(self) -> bool:
        return self.coefficients.dtype.kind != "f"


def _cauchy(a: Any, b: Any) -> Any:
    """Σ a[i] b[n − i], for two sequences of n + 1 coefficients."""
    total = a[0] * b[-1]
    for i in range(1, len(a)):
        total = total + a[i] * b[-1 - i]
    return total
