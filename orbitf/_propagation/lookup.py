"""Input tables for kernels: several of them in flat arrays, read at WIDTH times at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    peek,
    splat,
    store,
    where_positive,
)

if TYPE_CHECKING:
    from orbitf._propagation.inputs import InputTable

_REACH = 1.02  # a trial step may leave a table, where its polynomials must not run away

TABLE = np.dtype(
    [
        ("column", np.int64),  # the first of the inputs that it fills
        ("columns", np.int64),
        ("intervals", np.int64),
        ("terms", np.int64),
        ("breaks", np.int64),  # where each part starts in ``numbers``
        ("coefficients", np.int64),
        ("errors", np.int64),  # 0 if it has none
    ]
)


class PackedTables(NamedTuple):
    tables: np.ndarray
    numbers: np.ndarray
    have_errors: bool


def pack(tables: Sequence[tuple[int, InputTable]]) -> PackedTables:
    """Each table with its first column. Where two fill the same column, the later one holds."""
    records, parts, used = [], [np.empty(0)], 0
    for column, (breaks, coefficients, _, errors, *_) in tables:
        intervals, columns, terms = coefficients.shape
        after = used + len(breaks) + coefficients.size
        starts = used, used + len(breaks), 0 if errors is None else after
        records.append((column, columns, intervals, terms, *starts))
        parts += [breaks, coefficients.ravel(), *(() if errors is None else (errors.ravel(),))]
        used = after + (0 if errors is None else errors.size)
    have_errors = any(table.errors is not None for _, table in tables)
    return PackedTables(np.array(records, TABLE), np.concatenate(parts), have_errors)


@inlined
def _interval_of(table: Any, numbers: np.ndarray, time: float) -> int:
    low, high = 0, table.intervals - 1
    while low < high:
        middle = (low + high + 1) // 2
        later = time >= peek(numbers, table.breaks + middle)
        low, high = (middle, high) if later else (low, middle - 1)
    return low


@inlined
def _intervals_of(table: Any, numbers: np.ndarray, time: Lanes) -> tuple[int, int]:
    first = last = _interval_of(table, numbers, -largest(time * -1.0))
    latest = largest(time)
    while last + 1 < table.intervals and latest >= peek(numbers, table.breaks + last + 1):
        last += 1
    return first, last


@inlined
def _last_term(numbers: np.ndarray, at: int, terms: int) -> int:
    """A long series may be padded with zeros."""
    last = terms - 1
    while last >= WIDTH and not peek(numbers, at + last):
        last -= 1
    return last


@inlined
def _two_series(numbers: np.ndarray, a: int, b: int, terms: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """By Clenshaw's recurrence, whose chain the processor overlaps with the other's."""
    twice = x + x
    above_a = second_a = above_b = second_b = splat(0.0)
    for k in range(max(_last_term(numbers, a, terms), _last_term(numbers, b, terms)), 0, -1):
        above_a, second_a = fma(twice, above_a, peek(numbers, a + k) - second_a), above_a
        above_b, second_b = fma(twice, above_b, peek(numbers, b + k) - second_b), above_b
    return fma(x, above_a, peek(numbers, a) - second_a), fma(
        x, above_b, peek(numbers, b) - second_b
    )


@routine
def look_up(tables: Any, wanted: np.ndarray, time: Lanes, work: np.ndarray, to: int) -> None:
    """The ``wanted`` columns, which rise, into the inputs at ``to``."""
    numbers = tables.numbers
    for index in range(len(tables.tables)):
        table, low, high = tables.tables[index], 0, len(wanted) - 1
        while low <= high and peek(wanted, low) < table.column:
            low += 1
        while low <= high and peek(wanted, high) >= table.column + table.columns:
            high -= 1
        first, last = _intervals_of(table, numbers, time) if low <= high else (0, -1)
        for interval in range(first, last + 1):
            start = peek(numbers, table.breaks + interval)
            end = peek(numbers, table.breaks + interval + 1)
            x = (time - (start + end) / 2) * (2 / (end - start))
            x = larger(where_positive(x - _REACH, _REACH, x), -_REACH)
            terms = table.terms
            origin = table.coefficients + (interval * table.columns - table.column) * terms
            for i in range(low, high + 1, 2):
                a, b = peek(wanted, i), peek(wanted, min(i + 1, high))
                of_a, of_b = _two_series(numbers, origin + a * terms, origin + b * terms, terms, x)
                if interval > first:
                    of_a = where_positive(start - time, load(work, to + a * WIDTH), of_a)
                    of_b = where_positive(start - time, load(work, to + b * WIDTH), of_b)
                store(work, to + a * WIDTH, of_a)
                store(work, to + b * WIDTH, of_b)


@inlined
def add_errors(tables: Any, wanted: np.ndarray, time: Lanes, work: np.ndarray, to: int) -> bool:
    """Move the inputs that `look_up` gave by their tables' errors. Returns whether any has one."""
    numbers, found = tables.numbers, False
    for index in range(len(tables.tables)):
        table = tables.tables[index]
        first, last = _intervals_of(table, numbers, time) if table.errors else (0, -1)
        for interval in range(first, last + 1):
            start = peek(numbers, table.breaks + interval) if interval > first else -math.inf
            end = peek(numbers, table.breaks + interval + 1) if interval < last else math.inf
            within = where_positive(start - time, 0.0, where_positive(end - time, 1.0, 0.0))
            errors = table.errors + interval * table.columns - table.column
            for column in wanted:
                if 0 <= column - table.column < table.columns and peek(numbers, errors + column):
                    slot, found = to + column * WIDTH, True
                    store(work, slot, fma(within, peek(numbers, errors + column), load(work, slot)))
    return found
