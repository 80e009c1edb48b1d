"""The inner loops of changes of frame, of the Earth's axes for the forces, and of ERFA's series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._constants import EXTRA_TURNS_PER_DAY, TURNS_AT_J2000
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.elementary import cos_and_sin
from orbitf._simd.lanes import WIDTH, Lanes, fma, load, peek, splat, store
from orbitf._time.chebyshev import DAY, J2000


@kernel
def turn(axes: np.ndarray, turns: np.ndarray, components: np.ndarray) -> None:
    """`frames._apply` in place. ``turns`` (2 len(axes), n) has each one's angle and its rate.

    ``components`` is (6, n), and n is a multiple of WIDTH.
    """
    for n in range(0, components.shape[1], WIDTH):
        for k in range(len(axes)):
            i, j, rate = (axes[k] + 1) % 3, (axes[k] + 2) % 3, load(turns[2 * k + 1], n)
            cos, sin = cos_and_sin(load(turns[2 * k], n) * (1 / math.tau))
            x, y = load(components[i], n), load(components[j], n)
            vx, vy = load(components[i + 3], n), load(components[j + 3], n)
            x, y = cos * x + sin * y, cos * y - sin * x
            store(components[i], n, x)
            store(components[j], n, y)
            store(components[i + 3], n, cos * vx + sin * vy + rate * y)
            store(components[j + 3], n, cos * vy - sin * vx - rate * x)


@kernel
def sum_tides(
    multipliers: np.ndarray, amplitudes: np.ndarray, turns: np.ndarray, sums: np.ndarray
) -> None:
    """Add to ``sums`` (columns, n). A wave's ``amplitudes`` are real and imaginary by turns."""
    for n in range(0, sums.shape[1], WIDTH):
        for wave in range(len(multipliers)):
            phase = splat(0.0)
            for k in range(len(turns)):
                phase = fma(load(turns[k], n), multipliers[wave, k], phase)
            cos, sin = cos_and_sin(phase)
            for k in range(len(sums)):
                term = cos * amplitudes[wave, 2 * k] - sin * amplitudes[wave, 2 * k + 1]
                store(sums[k], n, load(sums[k], n) + term)


@kernel
def earth_x_and_z(dates: np.ndarray, slow: np.ndarray, axes: np.ndarray) -> None:
    """``dates`` has rows of the two parts of TT, UT1 − TT, the pole's x and y, dX and dY.

    ``slow`` (n, 9) holds the intermediate axes, and ``axes`` (n, 6) gets the result.
    """
    for n in range(len(axes)):
        whole, fraction = dates[0, n], dates[1, n] + dates[2, n] / DAY
        turns = (whole - np.floor(whole)) + (fraction - np.floor(fraction)) + TURNS_AT_J2000
        turns += EXTRA_TURNS_PER_DAY * ((whole - J2000) + fraction)
        angle = math.tau * (turns - np.rint(turns))
        cos, sin, x_pole, y_pole = math.cos(angle), math.sin(angle), dates[3, n], dates[4, n]
        # The pole stays within 3e-6 rad of the z axis, so no term beyond the squares counts.
        x_loss = 0.5 * x_pole * x_pole
        z_loss = x_loss + 0.5 * y_pole * y_pole
        for k in range(3):
            i, j, pole = slow[n, k], slow[n, 3 + k], slow[n, 6 + k]
            x, y = cos * i + sin * j, cos * j - sin * i
            axes[n, k] = x * (1 - x_loss) + pole * x_pole
            axes[n, 3 + k] = pole * (1 - z_loss) + (y * y_pole - x * x_pole)
        for k in (0, 3):
            first, second, third = axes[n, k], axes[n, k + 1], axes[n, k + 2]
            axes[n, k] += dates[5, n] * third
            axes[n, k + 1] += dates[6, n] * third
            axes[n, k + 2] -= dates[5, n] * first + dates[6, n] * second


@inlined
def _polynomial(numbers: np.ndarray, at: int, terms: int, t: float) -> Lanes:
    value = splat(0.0)
    for k in range(terms - 1, -1, -1):
        value = fma(value, t, load(numbers, at + k * WIDTH))
    return value


@kernel
def sum_waves(waves: Any, t: float, scratch: np.ndarray, sums: np.ndarray) -> None:
    """Add to the sums (series, 3, 2 WIDTH nodes) about the time ``t``; see `erfa_series.Waves`.

    The nodes lie in pairs about the middle, where a wave's cosine is even and its sine is odd.
    """
    numbers, turning = waves.numbers, waves.turning
    for block in range(len(waves.blocks)):
        entry = waves.blocks[block]
        at, powers, rows, series, share = entry[0], entry[1], entry[2], entry[3], entry[4]
        cos, sin = cos_and_sin(_polynomial(numbers, at, waves.powers, t))
        for part in range(3):
            at_real = at + (waves.powers + 2 * part * powers) * WIDTH
            real = _polynomial(numbers, at_real, powers, t)
            imaginary = _polynomial(numbers, at_real + powers * WIDTH, powers, t)
            store(scratch, 2 * part * WIDTH, real * cos - imaginary * sin)
            store(scratch, (2 * part + 1) * WIDTH, fma(real, sin, imaginary * cos))
        for part in range(3):
            even, odd = splat(0.0), splat(0.0)
            for wave in range(WIDTH):
                row, own = rows + 2 * wave * WIDTH, 2 * part * WIDTH + wave
                even = fma(load(turning, row), peek(scratch, own), even)
                odd = fma(load(turning, row + WIDTH), peek(scratch, own + WIDTH), odd)
            to = 2 * (3 * series + part) * WIDTH
            for side, values in enumerate((even - odd, even + odd)):
                weights = load(waves.shares, (2 * share + side) * WIDTH)
                store(sums, to + side * WIDTH, fma(values, weights, load(sums, to + side * WIDTH)))
