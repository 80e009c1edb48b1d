"""Counts of days or seconds, parted into days and a rest with none of their digits lost."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from orbitf._formats.read.syntax.cells import Cells, is_digit

_LAYOUT = re.compile(r"[ +]*(\d+)\.?(\d*)(?:[eE]\+?(\d\d?))? *", re.ASCII)
_SHIFTS = {Fraction(1, 10**places): places for places in (0, 3, 6, 9)}
_WIDEST = 48
_MOST_DIGITS, _MOST_WHOLE_DIGITS = 18, 10  # an int64 holds the first, and a Decimal both


def exact(text: str) -> Decimal:
    """Beyond any date, the value no longer matters, and Decimal's arithmetic would overflow."""
    value = float(text)
    return Decimal(text) if 1e-30 < abs(value) < 1e20 else Decimal(max(min(value, 1e20), -1e20))


def divided(
    texts: Sequence[str], day: int, unit: Fraction = Fraction(1), zero: Decimal = Decimal(0)
) -> tuple[np.ndarray, np.ndarray]:
    """``divmod(number * unit + zero, day)`` of plain numbers, rounded only at the end."""
    result = np.full((2, len(texts)), np.nan)
    if len(texts) and unit in _SHIFTS and not 2 * zero % 1:
        _divide_in_bulk(texts, day, _SHIFTS[unit], zero, result)
    times, over = unit.as_integer_ratio()
    rows = np.flatnonzero(np.isnan(result[0])).tolist()
    left = [divmod(exact(texts[row]) * times / over + zero, day) for row in rows]
    result[:, rows] = np.array(left, float).reshape(-1, 2).T
    return result[0], result[1]


def _divide_in_bulk(
    texts: Sequence[str], day: int, shift: int, zero: Decimal, result: np.ndarray
) -> None:
    """Fill in the rows that have the point and the exponent where the middle row has them."""
    if not isinstance(texts, Cells):
        texts = Cells(np.array([*map(str.encode, texts)], f"S{_WIDEST}"))
    characters, middle = texts.characters, len(texts) // 2
    layout = _LAYOUT.fullmatch(texts.packed[middle].decode("latin-1"))
    if layout is None or characters[:, -1].any():
        return
    characters = characters.T.copy()
    first, point = layout.span(1)
    stop = layout.end(2) if layout[3] else int(np.flatnonzero(characters.max(axis=1))[-1]) + 1
    places = [*range(first, point), *range(point + 1, stop)]
    count = point - first + int(layout[3] or 0) - shift  # of the digits of the whole units
    if not 0 < count <= min(len(places), _MOST_WHOLE_DIGITS):
        return
    del places[count + _MOST_DIGITS - len(str(day)) :]

    # What is no digit must be as in the middle row. A number may end early, in padding.
    blank, digit = characters <= ord(" "), is_digit(characters)
    fits = characters == characters[:, [middle]]
    fits[point:] &= ~digit[point:] | (np.arange(point, len(fits)) >= stop)[:, None]
    fits[places] = digit[places]
    if not layout[3]:
        fits[point:] |= blank[point:]
        fits[point] |= characters[point] == ord(".")
    digits = (characters[places] - np.uint8(ord("0"))) * digit[places]

    whole, decimals = _integers(digits[:count]), _integers(digits[count:])
    scale = 10 ** (len(places) - count)
    if scale == 1:  # the zero may have half a day
        scale = 10
    whole_of_zero, rest_of_zero = divmod(int(zero * scale), scale)
    decimals += rest_of_zero
    days, rest = np.divmod(whole + whole_of_zero + decimals // scale, day)
    rest = rest * scale + decimals % scale
    # Python's quotient of two integers is rounded once, also where a double cannot hold them.
    result[1] = rest / scale if day * scale < 2**53 else [each / scale for each in rest.tolist()]
    result[0] = np.where(fits.all(axis=0) & (days >= 0), days, np.nan)


def _integers(digits: np.ndarray) -> np.ndarray:
    total = np.zeros(digits.shape[1], np.int64)
    for digit in digits:
        total *= 10
        total += digit
    return total
