"""The daily Earth orientation in the two IERS files that are installed with Astropy.

They are read here because Astropy's reader takes most of a second, and may go to the network.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy_iers_data import IERS_A_FILE, IERS_B_FILE

from orbitf._errors import OrbitfError

# Byte columns of MJD, UT1 − UTC, x, y, dX and dY, from the files' ReadMe.
_C04 = ((16, 26), (50, 62), (26, 38), (38, 50), (62, 74), (74, 86))
_BULLETIN_A = ((7, 15), (58, 68), (18, 27), (37, 46), (97, 106), (116, 125))
_BULLETIN_B = ((7, 15), (154, 165), (134, 144), (144, 154), (165, 175), (175, 185))
_UT1_FLAG, _UT1_ERROR = 57, (68, 78)
_BLANK, _POINT, _MINUS, _PREDICTED = b" .-P"


class DailyValues(NamedTuple):
    """One entry for each UTC midnight."""

    mjd: np.ndarray
    values: np.ndarray  # (columns, days): UT1 − UTC in s, then angles in arcseconds
    prediction_errors: np.ndarray  # of UT1, in s, for the last days, which are not measured


@cache
def daily_values(full: bool) -> DailyValues:
    """UT1 − UTC, x and y as Astropy combines them: C04 where it is final, then Bulletin A.

    With ``full`` also dX and dY, and all are those of finals2000A from its start in 1973:
    Bulletin B where there is one, then Bulletin A.
    """
    try:
        return _combine(_rows(IERS_B_FILE), _rows(IERS_A_FILE), full)
    except (OSError, ValueError, IndexError) as error:
        raise OrbitfError(
            f"cannot read the IERS tables in {Path(IERS_A_FILE).parent} ({error}): "
            "run `pip install --force-reinstall astropy-iers-data`"
        ) from error


def _combine(c04: np.ndarray, finals: np.ndarray, full: bool) -> DailyValues:
    finals = finals[: np.flatnonzero(finals[:, _UT1_FLAG] != _BLANK)[-1] + 1]
    final_days = np.flatnonzero(finals[:, _BULLETIN_B[1][1] - 1] != _BLANK)[-1] + 1
    lead = int(_column(finals[:1], _BULLETIN_A[0])[0] - _column(c04[:1], _C04[0])[0])
    if full:
        later = (
            _columns(finals[:final_days], _BULLETIN_B),
            _columns(finals[final_days:], _BULLETIN_A),
        )
        table = np.hstack([_columns(c04[:lead], _C04), *later])
        table[4:, lead:] /= 1e3  # finals2000A gives dX and dY in milliarcseconds
    else:
        c04 = c04[: lead + final_days]
        rapid = finals[len(c04) - lead :]
        table = np.hstack([_columns(c04, _C04[:4]), _columns(rapid, _BULLETIN_A[:4])])
    if np.any(np.diff(table[0]) != 1):
        raise ValueError("the days do not follow one another")
    errors = _column(finals[finals[:, _UT1_FLAG] == _PREDICTED], _UT1_ERROR)
    return DailyValues(table[0], table[1:], errors)


def _rows(path: str) -> np.ndarray:
    """A fixed-width file as bytes (rows, columns), without the comments at its head."""
    with Path(path).open("rb") as file:
        start = 0
        while (line := file.readline()).startswith(b"#"):
            start += len(line)
    text = np.memmap(path, np.uint8, "r", start).view(np.ndarray)
    if len(text) % len(line) == 0 and (text[len(line) - 1 :: len(line)] == ord("\n")).all():
        return text.reshape(-1, len(line))
    lines = [line.ljust(256)[:256] for line in text.tobytes().splitlines() if line.strip()]
    return np.frombuffer(b"".join(lines), np.uint8).reshape(len(lines), -1)


def _columns(rows: np.ndarray, spans: tuple[tuple[int, int], ...]) -> np.ndarray:
    return np.array([_column(rows, span) for span in spans])


def _column(rows: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    """Numbers whose decimal points line up, or zero for blanks. Far quicker than float()."""
    text = np.ascontiguousarray(rows[:, slice(*span)].T)
    digits = text - ord("0")
    is_digit, is_point, is_minus = digits < 10, text == _POINT, text == _MINUS
    points = np.flatnonzero(is_point.any(axis=1))
    if len(points) > 1 or not (is_digit | is_point | is_minus | (text == _BLANK)).all():
        raise ValueError(f"bytes {span[0] + 1} to {span[1]} do not hold numbers")
    point = points[0] if len(points) else 0
    whole = np.zeros(len(rows))
    for place in np.delete(digits * is_digit, point, axis=0):
        whole = whole * 10 + place
    return np.where(is_minus.any(axis=0), -whole, whole) / 10.0 ** (len(text) - 1 - point)
