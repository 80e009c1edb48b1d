"""From TEME to other frames, for far more states than there are dates worth computing."""

from __future__ import annotations

import numpy as np

from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._simd.compilation import kernel
from orbitf._simd.lanes import WIDTH, aligned, fma, load, peek, store
from orbitf._time.chebyshev import DAY, J2000
from orbitf._time.timescales import TT

_NODES_PER_DAY = 16  # between which a cubic follows the nutation to 1e-14 rad
_STEP = DAY / _NODES_PER_DAY


def teme_axes(tt: TT, frame: str) -> np.ndarray:
    """(dates, 3, 6): TEME's three unit vectors in a frame, each followed by its rate."""
    dates = tt[0][:, None], tt[1][:, None]
    return from_gcrf(frame, dates, to_gcrf("TEME", dates, np.eye(3, 6)))


def rotate_to_gcrf(epochs: np.ndarray, seconds: np.ndarray, states: np.ndarray) -> None:
    """In place, for states (objects, times, 6) at the same seconds from their own TT epochs."""
    starts = ((epochs[:, 0] - J2000) + epochs[:, 1]) * _NODES_PER_DAY
    steps = seconds / _STEP
    # Two whole numbers and two fractions add up to one of two intervals, which have three ends.
    wholes = [np.unique(np.floor(x).astype(np.int64)) for x in (starts, steps)]
    lowest = wholes[0][0] + wholes[1][0]
    needed = np.zeros(wholes[0][-1] + wholes[1][-1] - lowest + 3, bool)
    for whole in wholes[0]:
        for end in range(3):
            needed[wholes[1] + (whole + end - lowest)] = True
    days = (np.flatnonzero(needed) + lowest) / _NODES_PER_DAY
    axes = teme_axes((np.full(len(days), J2000), days), "GCRF")
    value, slope = axes[..., :3].reshape(-1, 9), axes[..., 3:].reshape(-1, 9) * _STEP
    rise, ends = np.diff(value, axis=0), slope[:-1] + slope[1:]
    cubics = np.zeros((len(rise), 4, WIDTH))
    terms = value[:-1], slope[:-1], 3 * rise - ends - slope[:-1], ends - 2 * rise
    cubics[..., :9] = np.stack(terms, axis=1)
    intervals = np.cumsum(needed, dtype=np.int64) - 1
    _rotate(cubics, intervals, int(lowest), starts, steps, states.reshape(-1), aligned(2 * WIDTH))


@kernel
def _rotate(
    cubics: np.ndarray, intervals: np.ndarray, lowest: int, starts: np.ndarray, steps: np.ndarray,
    states: np.ndarray, matrix: np.ndarray,
) -> None:  # fmt: skip
    at = 0
    for start in starts:
        for step in steps:
            x = (start - np.floor(start)) + (step - np.floor(step))
            carry = 1.0 if x >= 1 else 0.0
            row = 4 * WIDTH * intervals[int(np.floor(start) + np.floor(step) + carry) - lowest]
            x -= carry
            c1, c2 = load(cubics, row + WIDTH), load(cubics, row + 2 * WIDTH)
            c3 = load(cubics, row + 3 * WIDTH)
            store(matrix, 0, fma(fma(fma(c3, x, c2), x, c1), x, load(cubics, row)))
            store(matrix, WIDTH, fma(fma(c3, 3 * x, 2.0 * c2), x, c1) * (1 / _STEP))
            r = peek(states, at), peek(states, at + 1), peek(states, at + 2)
            v = peek(states, at + 3), peek(states, at + 4), peek(states, at + 5)
            for k in range(3):
                position = velocity = 0.0
                for axis in range(3):
                    turn, rate = peek(matrix, 3 * axis + k), peek(matrix, WIDTH + 3 * axis + k)
                    position += turn * r[axis]
                    velocity += turn * v[axis] + rate * r[axis]
                states[np.uint64(at + k)], states[np.uint64(at + 3 + k)] = position, velocity
            at += 6
