"""The interpreter of tapes: one Taylor coefficient of every slot, at WIDTH nodes at once.

The coefficient of degree j of a slot is at ``base + j * tape.row + slot`` in the work array.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._simd.compilation import inlined, kernel, routine, runtime_int
from orbitf._simd.lanes import WIDTH, Lanes, fma, load, peek, splat, sqrt, store, where_positive

SUM, DIVIDE, POWER, CHAIN, SELECT = range(5)
FUNCTIONS = (
    *("exp", "log", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2"),
    *("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh", "expm1", "log1p", "power"),
)
_GENERAL_POWER = FUNCTIONS.index("power")


@routine
def _elementary(function: int, x: float, y: float) -> float:
    """FUNCTIONS[function] of x, or of x and y."""
    if function == 0:
        return math.exp(x)
    if function == 1:
        return math.log(x)
    if function == 2:
        return math.sin(x)
    if function == 3:
        return math.cos(x)
    if function == 4:
        return math.tan(x)
    if function == 5:
        return math.asin(x)
    if function == 6:
        return math.acos(x)
    if function == 7:
        return math.atan(x)
    if function == 8:
        return math.atan2(x, y)
    if function == 9:
        return math.sinh(x)
    if function == 10:
        return math.cosh(x)
    if function == 11:
        return math.tanh(x)
    if function == 12:
        return math.asinh(x)
    if function == 13:
        return math.acosh(x)
    if function == 14:
        return math.atanh(x)
    if function == 15:
        return math.expm1(x)
    if function == 16:
        return math.log1p(x)
    return math.pow(x, y)


@inlined
def _half_integer_power(x: Lanes, exponent: float) -> Lanes:
    halves = int(abs(2 * exponent))
    power = sqrt(x) if halves & 1 else splat(1.0)
    for _ in range(halves >> 1):
        power *= x
    return 1.0 / power if exponent < 0 else power


@routine
def run_values(tape: Any, work: np.ndarray, base: int, first_instruction: int) -> None:
    """Degree 0, where a series is just its value."""
    code, operands, weights = tape.instructions, tape.operands, tape.weights
    for i in range(first_instruction, len(code)):
        operation, out = peek(code, 7 * i), base + peek(code, 7 * i + 1)
        first, last = np.int64(peek(code, 7 * i + 2)), np.int64(peek(code, 7 * i + 6))
        a, b = base + peek(operands, 2 * first), base + peek(operands, 2 * first + 1)
        weight = peek(weights, first)
        if operation == SUM:
            value = load(work, a) * weight * load(work, b)
            for k in range(first + 1, last):
                factor = load(work, base + peek(operands, 2 * k)) * peek(weights, k)
                value = fma(factor, load(work, base + peek(operands, 2 * k + 1)), value)
            store(work, out, value)
        elif operation == DIVIDE:
            store(work, out, load(work, a) / load(work, b))
        elif operation == SELECT:
            yes, no = base + peek(operands, 2 * first + 2), base + peek(operands, 2 * first + 3)
            store(work, out, where_positive(load(work, a), load(work, yes), load(work, no)))
        elif operation == POWER and abs(weight) < 8 and int(2 * weight) == 2 * weight:
            store(work, out, _half_integer_power(load(work, a), weight))
        else:
            function = _GENERAL_POWER if operation == POWER else np.int64(peek(code, 7 * i + 3))
            second = base + peek(operands, 2 * last - 2)
            for lane in range(WIDTH):
                y = weight if operation == POWER else peek(work, second + lane)
                work[out + lane] = _elementary(function, peek(work, a + lane), y)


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


@routine
def run_degree(tape: Any, work: np.ndarray, base: int, j: int) -> None:
    """Degree j ≥ 1, from the inputs up to j and every slot below j."""
    code, operands, weights, row = tape.instructions, tape.operands, tape.weights, tape.row
    top = base + j * row
    for i in range(tape.first_series_instruction, len(code)):
        operation, out = peek(code, 7 * i), peek(code, 7 * i + 1)
        last = np.int64(peek(code, 7 * i + 6))
        value = splat(0.0)
        if operation == SUM:
            products, squares = np.int64(peek(code, 7 * i + 4)), np.int64(peek(code, 7 * i + 5))
            for k in range(np.int64(peek(code, 7 * i + 3)), products):  # series times constant
                factor = load(work, base + peek(operands, 2 * k + 1)) * peek(weights, k)
                value = fma(factor, load(work, top + peek(operands, 2 * k)), value)
            for k in range(products, squares):
                a, b = peek(operands, 2 * k), peek(operands, 2 * k + 1)
                value = fma(_cauchy(work, base + a, top + b, row, j + 1), peek(weights, k), value)
            for k in range(squares, last):
                a = peek(operands, 2 * k)
                half = _cauchy(work, base + a, top + a, row, (j + 1) >> 1)
                if not j & 1:
                    middle = load(work, base + (j >> 1) * row + a)
                    half = fma(middle * 0.5, middle, half)
                value = fma(half, 2 * peek(weights, k), value)
            store(work, top + out, value)
            continue
        first = np.int64(peek(code, 7 * i + 2))
        a, b = peek(operands, 2 * first), peek(operands, 2 * first + 1)
        if operation == DIVIDE:
            known = _cauchy(work, base + out, top + b, row, j)
            value = (load(work, top + a) - known) / load(work, base + b)
        elif operation == POWER:  # from x (xᵖ)' = p x' xᵖ
            p = peek(weights, first)
            known = _weighted_cauchy(work, base + out, top + a, row, j, p * j, -p - 1)
            value = known / (load(work, base + a) * j)
        elif operation == CHAIN:
            for k in range(first, last):
                a, b, sign = peek(operands, 2 * k), peek(operands, 2 * k + 1), peek(weights, k)
                value += _weighted_cauchy(work, base + b, top + a, row, j, sign * j, -sign)
            value /= j
        else:
            yes, no = top + peek(operands, 2 * first + 2), top + peek(operands, 2 * first + 3)
            value = where_positive(load(work, base + a), load(work, yes), load(work, no))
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
        base = runtime_int(0)
        run_values(tape, work, base, base)
        for j in range(1, terms):
            run_degree(tape, work, base, j)
        for i in range(len(tape.outputs)):
            for j in range(terms):
                for lane in range(min(WIDTH, nodes - first)):
                    result[i, j, first + lane] = work[j * tape.row + tape.outputs[i] + lane]
