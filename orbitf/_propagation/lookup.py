"""Input tables for kernels: several of them in flat arrays, read at WIDTH times at once."""

from __future__ import annotations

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
def _last_term(numbers: np.ndarray, at: int, terms: int, precision: float) -> int:
    last = terms - 1
    least = precision * (abs(peek(numbers, at)) + abs(peek(numbers, at + min(last, 1))))
    while last > 0 and abs(peek(numbers, at + last)) <= least:
        last -= 1
    return last


@routine
def look_up(
    table: Any, numbers: np.ndarray, columns: int, time: Lanes, misfit: float, work: np.ndarray,
    to: int, precision: float = ROUNDING,
) -> None:  # fmt: skip
    """A table's first ``columns``, plus ``misfit`` times their errors, into the inputs at ``to``.

    Each series is summed by Clenshaw's recurrence, up to its last term above ``precision``.
    """
    first = _interval_of(table, numbers, -largest(time * -1.0))
    for interval in range(first, _interval_of(table, numbers, largest(time)) + 1):
        start = peek(numbers, table.breaks + interval)
        end = peek(numbers, table.breaks + interval + 1)
        x = (time - (start + end) / 2) * (2 / (end - start))
        x = larger(where_positive(x - _REACH, _REACH, x), -_REACH)
        twice = x + x
        for column in range(columns):
            series = interval * table.columns + column
            at, above, second = table.coefficients + series * table.terms, splat(0.0), splat(0.0)
            for k in range(_last_term(numbers, at, table.terms, precision), 0, -1):
                above, second = fma(twice, above, peek(numbers, at + k) - second), above
            value = fma(x, above, peek(numbers, at) - second)
            if misfit and table.errors:
                value += misfit * peek(numbers, table.errors + series)
            slot = to + (table.column + column) * WIDTH
            if interval > first:
                value = where_positive(start - time, load(work, slot), value)
            store(work, slot, value)
