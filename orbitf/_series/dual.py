"""Forward differentiation of a formula whose values are themselves series."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from orbitf._series.expression import EXPONENTIALS, Condition, Expression, select

Slopes = dict[Hashable, Any]  # by direction; one that is absent is zero


class Dual(Expression):
    """A value and its derivatives in some directions. All are expressions of one kind.

    ``tangent`` is one derivative, or a dict of them. ``switches``, if it is given, gathers each
    function on whose sign a result branches, in the order of their use.
    """

    __slots__ = ("slopes", "switches", "value")

    def __init__(self, value: Any, tangent: Any = 0, switches: list[Dual] | None = None) -> None:
        self.value, self.switches = value, switches
        self.slopes: Slopes = tangent if isinstance(tangent, dict) else {0: tangent}

    def slope(self, direction: Hashable) -> Any:
        slope = self.slopes.get(direction, 0)
        return slope if isinstance(slope, Expression) else self.value._lift(slope)

    @property
    def tangent(self) -> Any:
        """The derivative, where there is one direction."""
        return self.slope(0)

    def _result(self, value: Any, *terms: tuple[Dual, Any]) -> Dual:
        """By the chain rule, from pairs of an argument and the derivative with respect to it."""
        slopes: Slopes = {}
        for argument, factor in terms:
            for direction, slope in argument.slopes.items():
                term = slope * factor
                slopes[direction] = slopes[direction] + term if direction in slopes else term
        return Dual(value, slopes, self.switches)

    def _lift(self, number: Any) -> Dual:
        return number if isinstance(number, Dual) else self._result(self.value._lift(number))

    def _add(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes, self.switches)
        slopes = dict(self.slopes)
        for direction, slope in other.slopes.items():
            slopes[direction] = slopes[direction] + slope if direction in slopes else slope
        return Dual(self.value + other.value, slopes, self.switches)

    def _multiply(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return self._result(self.value * other, (self, other))
        if other is self:
            return self._result(self.value * self.value, (self, 2 * self.value))
        return self._result(self.value * other.value, (self, other.value), (other, self.value))

    def _divide(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return self._linear(lambda part: part / other)
        quotient, inverse = self.value / other.value, 1 / other.value
        return self._result(quotient, (self, inverse), (other, -quotient * inverse))

    def _real_power(self, exponent: Any) -> Dual:
        power = self.value**exponent
        lower = self.value ** (exponent - 1) if exponent > 1 else power / self.value
        return self._result(power, (self, lower * exponent))

    def _exponential(self, name: str) -> Dual:
        sign, derivative = EXPONENTIALS[name]
        slope = getattr(np, derivative)(self.value) * sign
        return self._result(getattr(np, name)(self.value), (self, slope))

    def _chain(self, name: str, partials: Sequence[tuple[Dual, Dual]]) -> Dual:
        value = getattr(np, name)(*(x.value for x, _ in partials))
        return self._result(value, *((x, partial.value) for x, partial in partials))

    def _select(self, if_positive: Any, otherwise: Any, operation: str) -> Dual:
        """The derivatives of the branch that is taken. What a jump adds is left to the caller."""
        yes, no = self._lift(if_positive), self._lift(otherwise)
        value = select(self.value, yes.value, no.value, operation)
        if self.switches is not None and not any(known is self for known in self.switches):
            self.switches.append(self)
        slopes = {
            direction: select(self.value, yes.slope(direction), no.slope(direction), operation)
            for direction in yes.slopes | no.slopes
        }
        return Dual(value, slopes, self.switches)

    def _compare(self, operation: str) -> Condition:
        return Condition(lambda yes, no: self._select(yes, no, operation))

    def _linear(self, function: Callable[[Any], Any]) -> Dual:
        slopes = {direction: function(self.slope(direction)) for direction in self.slopes}
        return Dual(function(self.value), slopes, self.switches)

    def conjugate(self) -> Dual:
        return self._linear(lambda part: part.conjugate())

    @property
    def real(self) -> Dual:
        return self._linear(lambda part: part.real)

    @property
    def imag(self) -> Dual:
        return self._linear(lambda part: part.imag)
