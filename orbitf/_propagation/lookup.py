"""Input tables for kernels: several of them in flat arrays, read at WIDTH times at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitf._propagation.inputs import InputTable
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
from orbitf._simd.products import products

_REACH = 1.02  # a trial step may leave a table, where its polynomials must not run away
_MOST_TERMS = 128
SPARE = (_MOST_TERMS + 1) * WIDTH  # at the end of the work array, for the polynomials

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
        assert terms <= _MOST_TERMS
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
def _store_polynomials(x: Lanes, terms: int, work: np.ndarray, at: int) -> None:
    """T₁, T₂, …"""
    x = larger(where_positive(x - _REACH, _REACH, x), -_REACH)
    before, polynomial, twice = splat(1.0), x, x + x
    for k in range(terms - 1):
        store(work, at + k * WIDTH, polynomial)
        before, polynomial = polynomial, fma(twice, polynomial, before * -1.0)


@routine
def look_up(tables: Any, wanted: np.ndarray, time: Lanes, work: np.ndarray, to: int) -> None:
    """The ``wanted`` columns, which rise, into the inputs at ``to``. It overwrites the SPARE."""
    numbers, spare = tables.numbers, len(work) - SPARE & -WIDTH
    for index in range(len(tables.tables)):
        table, low, high = tables.tables[index], 0, len(wanted) - 1
        while low <= high and peek(wanted, low) < table.column:
            low += 1
        while low <= high and peek(wanted, high) >= table.column + table.columns:
            high -= 1
        first, last = _intervals_of(table, numbers, time) if low <= high else (0, -1)
        for interval in range(first, last + 1):
            start = peek(numbers, table.breaks + interval)
            end, terms = peek(numbers, table.breaks + interval + 1), table.terms
            _store_polynomials((time - (start + end) / 2) * (2 / (end - start)), terms, work, spare)
            second = table.coefficients + (interval * table.columns - table.column) * terms + 1
            for i in range(low, high + 1, 4):
                a, b = peek(wanted, i), peek(wanted, min(i + 1, high))
                c, d = peek(wanted, min(i + 2, high)), peek(wanted, min(i + 3, high))
                rows = (
                    second + a * terms,
                    second + b * terms,
                    second + c * terms,
                    second + d * terms,
                )
                sums = products(work, (spare, WIDTH, terms - 1), numbers, rows)
                for j, column in enumerate((a, b, c, d)):
                    value, slot = sums[j] + peek(numbers, rows[j] - 1), to + column * WIDTH
                    if interval > first:
                        value = where_positive(start - time, load(work, slot), value)
                    store(work, slot, value)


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
