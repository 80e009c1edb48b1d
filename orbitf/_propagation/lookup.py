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
ROUNDING = 3e-15  # of a series' first terms; a later term that is smaller is only noise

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
    for column, (breaks, coefficients, _, errors, _) in tables:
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
def _last_term(numbers: np.ndarray, at: int, terms: int, precision: float) -> int:
    last = terms - 1
    least = precision * (abs(peek(numbers, at)) + abs(peek(numbers, at + min(last, 1))))
    while last > 0 and abs(peek(numbers, at + last)) <= least:
        last -= 1
    return last


@routine
def look_up(
    tables: Any, wanted: Any, time: Lanes, precision: float, work: np.ndarray, to: int
) -> None:
    """The ``wanted`` columns, into the inputs at ``to``.

    Each series is summed by Clenshaw's recurrence, up to its last term above ``precision``.
    """
    numbers = tables.numbers
    for index in range(len(tables.tables)):
        table = tables.tables[index]
        first, last = _intervals_of(table, numbers, time)
        for interval in range(first, last + 1):
            start = peek(numbers, table.breaks + interval)
            end = peek(numbers, table.breaks + interval + 1)
            x = (time - (start + end) / 2) * (2 / (end - start))
            x = larger(where_positive(x - _REACH, _REACH, x), -_REACH)
            twice = x + x
            for column in wanted:
                if not 0 <= column - table.column < table.columns:
                    continue
                series = interval * table.columns + column - table.column
                at, above, second = (
                    table.coefficients + series * table.terms,
                    splat(0.0),
                    splat(0.0),
                )
                for k in range(_last_term(numbers, at, table.terms, precision), 0, -1):
                    above, second = fma(twice, above, peek(numbers, at + k) - second), above
                value, slot = fma(x, above, peek(numbers, at) - second), to + column * WIDTH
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
