"""The interpreter of tapes: one Taylor coefficient of every slot, at WIDTH nodes at once.

The coefficient of degree j of a slot is at ``base + j * tape.row + slot`` in the work array.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np

from orbitf._simd.compilation import inlined, kernel, routine
from orbitf._simd.elementary import exp
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    largest,
    load,
    magnitude,
    peek,
    splat,
    sqrt,
    store,
    where_positive,
)

SUM, DIVIDE, POWER, CHAIN, SELECT, GUARD = range(6)


class _Function(IntEnum):
    exp, log, sin, cos, tan, arcsin, arccos, arctan, arctan2 = range(9)
    sinh, cosh, tanh, arcsinh, arccosh, arctanh, expm1, log1p, power = range(9, 18)


FUNCTIONS = tuple(function.name for function in _Function)
_GENERAL_POWER = FUNCTIONS.index("power")
# The fields of an instruction. Its terms run from _FIRST to _LAST. In a SUM the constant ones come
# first, then series times constants, products of two series, and squares. A CHAIN names a function.
_OPERATION, _RESULT, _FIRST, _SCALED, _PRODUCTS, _SQUARES, _LAST, _FIELDS = range(8)
# A GUARD's terms are conditions: a slot, and its sign. If no lane meets them all, the instructions
# up to _RESUME are left out.
_FUNCTION = _RESUME = _SCALED
_EXP = FUNCTIONS.index("exp")


@inlined
def _field(code: np.ndarray, instruction: int, field: int) -> int:
    return np.int64(peek(code, _FIELDS * instruction + field))  # type: ignore[return-value]


@inlined
def _slots(operands: np.ndarray, term: int) -> tuple[int, int]:
    return peek(operands, 2 * term), peek(operands, 2 * term + 1)


@routine
def _elementary(function: int, x: float, y: float) -> float:
    """FUNCTIONS[function] of x, or of x and y."""
    if function == _Function.exp:
        return math.exp(x)
    if function == _Function.log:
        return math.log(x)
    if function == _Function.sin:
        return math.sin(x)
    if function == _Function.cos:
        return math.cos(x)
    if function == _Function.tan:
        return math.tan(x)
    if function == _Function.arcsin:
        return math.asin(x)
    if function == _Function.arccos:
        return math.acos(x)
    if function == _Function.arctan:
        return math.atan(x)
    if function == _Function.arctan2:
        return math.atan2(x, y)
    if function == _Function.sinh:
        return math.sinh(x)
    if function == _Function.cosh:
        return math.cosh(x)
    if function == _Function.tanh:
        return math.tanh(x)
    if function == _Function.arcsinh:
        return math.asinh(x)
    if function == _Function.arccosh:
        return math.acosh(x)
    if function == _Function.arctanh:
        return math.atanh(x)
    if function == _Function.expm1:
        return math.expm1(x)
    if function == _Function.log1p:
        return math.log1p(x)
    return math.pow(x, y)


@inlined
def _half_integer_power(x: Lanes, exponent: float) -> Lanes:
    halves = int(abs(2 * exponent))
    power = sqrt(x) if halves & 1 else splat(1.0)
    for _ in range(halves >> 1):
        power *= x
    return 1.0 / power if exponent < 0 else power


@inlined
def is_met(tape: Any, first: int, last: int, work: np.ndarray, base: int) -> bool:
    """Whether some lane meets all the conditions in a range of terms."""
    met = splat(1.0)
    for k in range(first, last):
        sign = where_positive(load(work, base + peek(tape.operands, 2 * k)), 1.0, -1.0)
        met = where_positive(sign * peek(tape.weights, k), met, 0.0)
    return largest(met) > 0


@routine
def run_values(tape: Any, work: np.ndarray, base: int, start: int, stop: int) -> None:
    """Degree 0, where a series is just its value, from the instruction ``start`` to ``stop``."""
    code, operands, weights, i = tape.instructions, tape.operands, tape.weights, start - 1
    while (i := i + 1) < stop:
        operation, out = _field(code, i, _OPERATION), base + _field(code, i, _RESULT)
        first, last = _field(code, i, _FIRST), _field(code, i, _LAST)
        a, b = _slots(operands, first)
        x, weight = load(work, base + a), peek(weights, first)
        if operation == SUM:
            value = x * weight * load(work, base + b)
            for k in range(first + 1, last):
                a, b = _slots(operands, k)
                value = fma(load(work, base + a) * peek(weights, k), load(work, base + b), value)
            store(work, out, value)
        elif operation == DIVIDE:
            store(work, out, x / load(work, base + b))
        elif operation == SELECT:
            yes, no = _slots(operands, first + 1)
            store(work, out, where_positive(x, load(work, base + yes), load(work, base + no)))
        elif operation == POWER and abs(weight) < 8 and int(2 * weight) == 2 * weight:
            store(work, out, _half_integer_power(x, weight))
        elif operation == GUARD:
            i = i if is_met(tape, first, last, work, base) else _field(code, i, _RESUME) - 1
        else:
            function = _GENERAL_POWER if operation == POWER else _field(code, i, _FUNCTION)
            if function == _EXP and not largest(where_positive(700.0 - magnitude(x), 0.0, 1.0)):
                store(work, out, exp(x))
                continue
            second = base + _slots(operands, last - 1)[0]
            for lane in range(WIDTH):
                y = weight if operation == POWER else peek(work, second + lane)
                work[out + lane] = _elementary(function, peek(work, base + a + lane), y)


@inlined
def _cauchy(work: np.ndarray, rising: int, falling: int, row: int, count: int) -> Lanes:
    """A sum of products of two series, one read upwards in degree and the other downwards."""
    result = splat(0.0)
    for i in range(count):
        result = fma(load(work, rising + i * row), load(work, falling - i * row), result)
    return result


@inlined
def _weighted_cauchy(
    work: np.ndarray, rising: int, falling: int, row: int, count: int, weight: float, step: float
) -> Lanes:
    result = splat(0.0)
    for i in range(count):
        result = fma(load(work, rising + i * row) * weight, load(work, falling - i * row), result)
        weight += step
    return result


@inlined
def _two_cauchy(
    work: np.ndarray, rising: int, falling: int, row: int, j: int
) -> tuple[Lanes, Lanes]:
    """The degrees j and j + 1 of a product. They share their loads, which set the pace."""
    lower, factor = splat(0.0), load(work, rising)
    upper = factor * load(work, falling + row)
    for i in range(j + 1):
        shared = load(work, falling - i * row)
        lower = fma(factor, shared, lower)
        factor = load(work, rising + (i + 1) * row)
        upper = fma(factor, shared, upper)
    return lower, upper


@inlined
def _add(work: np.ndarray, at: int, term: Lanes, begun: bool) -> None:
    store(work, at, term + load(work, at) if begun else term)


@inlined
def _sum(tape: Any, i: int, work: np.ndarray, base: int, low: int, high: int) -> None:
    code, operands, weights, row = tape.instructions, tape.operands, tape.weights, tape.row
    first, products = _field(code, i, _SCALED), _field(code, i, _PRODUCTS)
    squares, last = _field(code, i, _SQUARES), _field(code, i, _LAST)
    out = base + _field(code, i, _RESULT)
    if first == last:
        for j in range(low, high + 1):
            store(work, out + j * row, 0.0)
    for k in range(first, products, 2):  # two terms at a time, of which the second may be none
        second = min(k + 1, products - 1)
        (a, of_a), (b, of_b) = _slots(operands, k), _slots(operands, second)
        factor_a = load(work, base + of_a) * peek(weights, k)
        factor_b = load(work, base + of_b) * (peek(weights, second) * (second - k))
        for j in range(low, high + 1):
            top = base + j * row
            term = fma(load(work, top + b), factor_b, load(work, top + a) * factor_a)
            _add(work, out + j * row, term, k > first)
    for k in range(products, squares):
        (a, b), weight, j = _slots(operands, k), peek(weights, k), low
        if not (high - low) & 1:
            product = _cauchy(work, base + a, base + j * row + b, row, j + 1)
            _add(work, out + j * row, product * weight, k > first)
            j += 1
        while j < high:
            lower, upper = _two_cauchy(work, base + a, base + j * row + b, row, j)
            _add(work, out + j * row, lower * weight, k > first)
            _add(work, out + (j + 1) * row, upper * weight, k > first)
            j += 2
    for k in range(squares, last):
        series, weight = base + _slots(operands, k)[0], 2 * peek(weights, k)
        for j in range(low, high + 1):
            half = _cauchy(work, series, series + j * row, row, (j + 1) >> 1)
            if not j & 1:
                middle = load(work, series + (j >> 1) * row)
                half = fma(middle * 0.5, middle, half)
            _add(work, out + j * row, half * weight, k > first)


@routine
def run_degrees(tape: Any, work: np.ndarray, base: int, low: int, high: int) -> None:
    """The degrees from ``low`` ≥ 1 to ``high``, from the inputs and every slot's lower degrees.

    Each instruction does them all at once, while its operands are in the cache. A tape with a CHAIN
    must go one degree at a time, since a sine and its cosine need each other.
    """
    code, operands, weights, row = tape.instructions, tape.operands, tape.weights, tape.row
    for i in range(tape.first_series_instruction, len(code)):
        operation = _field(code, i, _OPERATION)
        if operation == SUM:
            _sum(tape, i, work, base, low, high)
            continue
        out, first = _field(code, i, _RESULT), _field(code, i, _FIRST)
        a, b = _slots(operands, first)
        for j in range(low, high + 1):
            top = base + j * row
            if operation == DIVIDE:
                known = _cauchy(work, base + out, top + b, row, j)
                value = (load(work, top + a) - known) / load(work, base + b)
            elif operation == POWER:  # from x (xᵖ)' = p x' xᵖ
                p = peek(weights, first)
                known = _weighted_cauchy(work, base + out, top + a, row, j, p * j, -p - 1)
                value = known / (load(work, base + a) * j)
            elif operation == CHAIN:
                value = splat(0.0)
                for k in range(first, _field(code, i, _LAST)):
                    (inner, outer), sign = _slots(operands, k), peek(weights, k)
                    value += _weighted_cauchy(
                        work, base + outer, top + inner, row, j, sign * j, -sign
                    )
                value /= j
            else:
                yes, no = _slots(operands, first + 1)
                value = where_positive(
                    load(work, base + a), load(work, top + yes), load(work, top + no)
                )
            store(work, top + out, value)


@kernel
def expand_at_nodes(
    tape: Any, series: np.ndarray, constants: np.ndarray, work: np.ndarray, result: np.ndarray
) -> None:
    inputs, terms, nodes = series.shape
    store(work, tape.one, 1.0)
    for first in range(0, nodes, WIDTH):
        for lane in range(WIDTH):
            node = min(first + lane, nodes - 1)
            for i in range(len(constants)):
                work[(inputs + i) * WIDTH + lane] = constants[i, node]
            for i in range(inputs):
                for j in range(terms):
                    work[j * tape.row + i * WIDTH + lane] = series[i, j, node]
        run_values(tape, work, 0, 0, len(tape.instructions))
        for j in range(1, terms):
            run_degrees(tape, work, 0, j, j)
        for i in range(len(tape.outputs)):
            for j in range(terms):
                for lane in range(min(WIDTH, nodes - first)):
                    result[i, j, first + lane] = work[j * tape.row + tape.outputs[i] + lane]
