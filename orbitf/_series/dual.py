"""Forward differentiation of a formula whose values are themselves series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from orbitf._series.expression import EXPONENTIALS, Expression


class Dual(Expression):
    """A value and its derivative in one direction. Both are expressions of one kind."""

    __slots__ = ("tangent", "value")

    def __init__(self, value: Any, tangent: Any = 0) -> None:
        self.value = value
        self.tangent = tangent if isinstance(tangent, Expression) else value._lift(tangent)

    def _lift(self, number: Any) -> Dual:
        return number if isinstance(number, Dual) else Dual(self.value._lift(number))

    def _add(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.tangent)
        return Dual(self.value + other.value, self.tangent + other.tangent)

    def _multiply(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value * other, self.tangent * other)
        tangent = self.tangent * other.value + self.value * other.tangent
        return Dual(self.value * other.value, tangent)

    def _divide(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value / other, self.tangent / other)
        quotient = self.value / other.value
        return Dual(quotient, (self.tangent - quotient * other.tangent) / other.value)

    def _real_power(self, exponent: Any) -> Dual:
        power = self.value**exponent
        return Dual(power, power / self.value * self.tangent * exponent)

    def _exponential(self, name: str) -> Dual:
        sign, derivative = EXPONENTIALS[name]
        slope = self.value._exponential(derivative) * sign
        return Dual(self.value._exponential(name), slope * self.tangent)

    def _chain(self, name: str, partials: Sequence[tuple[Dual, Dual]]) -> Dual:
        value = getattr(np, name)(*(x.value for x, _ in partials))
        return Dual(value, sum(partial.value * x.tangent for x, partial in partials))

    def conjugate(self) -> Dual:
        return Dual(self.value.conjugate(), self.tangent.conjugate())

    @property
    def real(self) -> Dual:
        return Dual(self.value.real, self.tangent.real)

    @property
    def imag(self) -> Dual:
        return Dual(self.value.imag, self.tangent.imag)
