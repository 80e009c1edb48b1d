"""The plain path: truncated power series whose coefficients are NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from orbitf._errors import SeriesError
from orbitf._series.expression import EXPONENTIALS, Expression


class Series(Expression):
    """Σ cⱼ tʲ for j = 0 … d. ``coefficients`` has shape (d + 1, ...): a series per trailing index.

    The numbers may be real, complex or, in an array of objects, of any precision. A series of one
    term is a constant, and combines with a series of any length.
    """

    __slots__ = ("coefficients",)

    def __init__(self, coefficients: Any) -> None:
        array = np.asarray(coefficients)
        self.coefficients = array.astype(float) if array.dtype.kind in "iub" else array

    def __repr__(self) -> str:
        return f"Series({self.coefficients!r})"

    def widened(self, other: Any) -> Series:
        """A number or a series, with as many terms as this one."""
        c = (other if isinstance(other, Series) else self._lift(other)).coefficients
        missing = len(self.coefficients) - len(c)
        if missing <= 0:
            return Series(c)
        zeros = np.full((missing, *c.shape[1:]), self._number(0), c.dtype)
        return Series(np.concatenate([c, zeros]))

    def _number(self, number: Any) -> Any:
        """A number of any kind, as one that the coefficients can compute with."""
        if hasattr(number, "unit"):
            raise SeriesError("A right-hand side works on plain numbers. Leave out the units.")
        if not hasattr(number, "imag"):
            raise SeriesError(f"A right-hand side computes with numbers, but it met {number!r}.")
        if self.coefficients.dtype != object:
            is_complex = isinstance(number, complex) or number.imag != 0
            return complex(number) if is_complex else float(number.real)
        from orbitf._series import multiprecision

        number = number.item() if isinstance(number, np.ndarray) else number
        return multiprecision.convert(number, multiprecision.is_gmpy(self.coefficients.flat[0]))

    def _lift(self, number: Any) -> Series:
        if isinstance(number, Series):
            return number
        value, c = self._number(number), self.coefficients
        lifted = np.full(c.shape, self._number(0), np.asarray(value).dtype)
        lifted[0] = value
        return Series(lifted)

    def _add(self, other: Any) -> Series:
        a = self.coefficients
        b = other.coefficients if isinstance(other, Series) else self._number(other)
        if np.ndim(b) and len(a) == len(b):
            return Series(a + b)
        if np.ndim(b) and len(a) == 1:
            a, b = b, a
        return Series(np.concatenate([a[:1] + b, a[1:]]))

    def _multiply(self, other: Any) -> Series:
        if not isinstance(other, Series):
            return Series(self.coefficients * self._number(other))
        a, b = self.coefficients, other.coefficients
        if 1 in (len(a), len(b)):
            return Series(a * b)
        if other is self:
            return Series([_cauchy_square(a[: j + 1]) for j in range(len(a))])
        return Series([_cauchy(a[: j + 1], b[: j + 1]) for j in range(len(a))])

    def _divide(self, other: Any) -> Series:
        if not isinstance(other, Series):
            if self._number(other) == 0:
                raise SeriesError("The right-hand side divides by zero.")
            return Series(self.coefficients / self._number(other))
        a, b = other.widened(self).coefficients, other.coefficients
        if len(b) == 1:
            return Series(a / b)
        quotient = [a[0] / b[0]]
        for j in range(1, len(a)):
            quotient.append((a[j] - _cauchy(b[1 : j + 1], quotient)) / b[0])
        return Series(quotient)

    def _real_power(self, exponent: Any) -> Series:
        x, slope, exponent = self.coefficients, _slope(self), self._number(exponent)
        power = [self._function("power", x[0], exponent)]
        for j in range(1, len(x)):  # from x (xᵖ)' = p x' xᵖ
            known = _cauchy(slope[:j], power) * exponent
            if j > 1:
                known = known - _cauchy(x[1:j], [i * power[i] for i in range(1, j)])
            power.append(known / (j * x[0]))
        return Series(power)

    def _exponential(self, name: str) -> Series:
        slope = _slope(self)
        family = {
            member: [self._function(member, self.coefficients[0])]
            for member in ({name, EXPONENTIALS[name][1]} if slope else {name})
        }
        for j in range(1, len(self.coefficients)):
            for member, coefficients in family.items():
                sign, derivative = EXPONENTIALS[member]
                coefficients.append(sign * _cauchy(slope[:j], family[derivative][:j]) / j)
        return Series(family[name])

    def _chain(self, name: str, partials: Sequence[tuple[Series, Series]]) -> Series:
        result = [self._function(name, *(x.coefficients[0] for x, _ in partials))]
        factors = [(_slope(x), p.coefficients) for x, p in partials if len(x.coefficients) > 1]
        for j in range(1, max(len(x.coefficients) for x, _ in partials)):
            result.append(sum(_cauchy(slope[:j], partial[:j]) for slope, partial in factors) / j)
        return Series(result)

    def _function(self, name: str, *arguments: Any) -> Any:
        if self.coefficients.dtype != object:
            return getattr(np, name)(*arguments)
        from orbitf._series import multiprecision

        function = multiprecision.function(name, multiprecision.is_gmpy(self.coefficients.flat[0]))
        return np.frompyfunc(function, len(arguments), 1)(*arguments)

    def conjugate(self) -> Series:
        return Series(np.conjugate(self.coefficients))  # which asks objects for their own

    @property
    def real(self) -> Series:
        return self._part("real")

    @property
    def imag(self) -> Series:
        return self._part("imag")

    def _part(self, name: str) -> Series:
        if self.coefficients.dtype != object:
            return Series(getattr(self.coefficients, name))
        return Series(np.frompyfunc(lambda z: getattr(z, name), 1, 1)(self.coefficients))


def _slope(x: Series) -> list[Any]:
    """The coefficients of the derivative."""
    return [j * x.coefficients[j] for j in range(1, len(x.coefficients))]


def _cauchy(a: Any, b: Any) -> Any:
    """Σ a[i] b[n − i], for two sequences of n + 1 coefficients."""
    total = a[0] * b[-1]
    for i in range(1, len(a)):
        total = total + a[i] * b[-1 - i]
    return total


def _cauchy_square(a: Any) -> Any:
    """The same for b = a, where each product but the middle one occurs twice."""
    half, odd = divmod(len(a), 2)
    if not half:
        return a[0] * a[0]
    total = _cauchy(a[:half], a[-half:])
    return total + total + a[half] * a[half] if odd else total + total
