"""States between the rows of a table, with an estimate of what interpolation costs.

Each step between two rows has its own polynomials, which pass through both rows. They are built
in Newton's form, nearest row first, so that the sizes of the terms show which degree serves best,
whether Lagrange's or Hermite's method does, and how large the error is.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

_TERMS = 16  # Lagrange on up to 16 rows, or Hermite on up to 8
# The terms that are left out are taken to fall as the last ones did. Where they hardly fall, the
# rows are noisy or contradict each other, and the error is several times the last terms. These
# factors cover 95% of the errors in the real files of validation/accuracy/interpolation.py.
_SAFETY = 2.0
_LONGEST_TAIL = 2.0
# The rows' own noise is at most that which would explain any pair of terms, times this.
_NOISE_SAFETY = 8.0
# Velocities that do not quite match the positions spoil Hermite more than its estimate shows.
_HERMITE_HANDICAP = 2.0
_CROWDED = 0.01  # of the steps beside it: a row this near the last would only magnify rounding
_STEPS_AT_ONCE = 4096
_MOST_STEPS_KEPT = 32768  # 25 MB; the polynomials of a longer table are made when they are needed


class Interpolated(NamedTuple):
    states: np.ndarray  # (n, 6)
    error: np.ndarray  # (n,) estimated position error; infinite if too few rows can tell it
    hermite: np.ndarray  # (n,) whether the position came from Hermite's method


class _Polynomials(NamedTuple):
    """One for each step, in x = (t − middle) / length."""

    coefficients: np.ndarray  # (terms, steps, components), the constant first
    error: np.ndarray  # (steps,) at the middle
    hermite: np.ndarray  # (steps,)
    noise: np.ndarray  # (steps,) the size that the errors of the rows can have


class Interpolant:
    """The motion through rows between which it is smooth.

    ``seconds + low`` are the rising times and ``states`` is (n, 6). Without ``has_velocity``, the
    velocities are the slopes of the positions. The outer steps also serve a little beyond the ends.
    """

    def __init__(
        self, seconds: np.ndarray, low: np.ndarray, states: np.ndarray, has_velocity: bool
    ) -> None:
        steps = np.pad(np.diff(seconds), 1)
        apart = np.r_[True, steps[1:-1] > _CROWDED * np.maximum(steps[:-2], steps[2:])]
        self._seconds, self._low, self._states = seconds[apart], low[apart], states[apart]
        self._lengths = np.diff(self._seconds) + np.diff(self._low)
        self._has_velocity = has_velocity
        if not has_velocity and len(self._lengths):
            self._states[:, 3:] = self._slopes()

    def at(self, seconds: np.ndarray, low: np.ndarray | float = 0.0) -> Interpolated:
        """The states at times in any order. That of each does not depend on the others."""
        count = len(seconds)
        if not len(self._lengths):
            states = advanced(self._states, (seconds - self._seconds) + (low - self._low))
            return Interpolated(states, np.full(count, np.inf), np.zeros(count, bool))
        steps = np.searchsorted(self._seconds[1:-1], seconds, "right")
        x = ((seconds - self._seconds[steps]) + (low - self._low[steps])) / self._lengths[steps]
        result = Interpolated(np.empty((count, 6)), np.empty(count), np.empty(count, bool))
        order = np.argsort(steps, kind="stable")
        for first in range(0, count, _STEPS_AT_ONCE):
            rows = order[first : first + _STEPS_AT_ONCE]
            if len(self._lengths) <= _MOST_STEPS_KEPT:
                polynomials, index = self._kept, steps[rows]
            else:
                wanted, index = np.unique(steps[rows], return_inverse=True)
                polynomials = self._polynomials(wanted)
            result.states[rows] = _horner(polynomials.coefficients, index, x[rows] - 0.5)
            # The error vanishes on the rows. The root allows for a peak off the middle.
            shape = np.maximum(np.sqrt(np.abs(4 * x[rows] * (1 - x[rows]))), np.finfo(float).eps)
            result.error[rows] = polynomials.error[index] * shape
            result.hermite[rows] = polynomials.hermite[index]
        return result

    @cached_property
    def _kept(self) -> _Polynomials:
        return _Polynomials(
            *map(np.hstack, zip(*map(self._polynomials, self._blocks()), strict=True))
        )

    def _blocks(self) -> list[np.ndarray]:
        steps = np.arange(len(self._lengths))
        return np.split(steps, steps[_STEPS_AT_ONCE::_STEPS_AT_ONCE])

    def _slopes(self) -> np.ndarray:
        """At each row, the mean of the slopes that the steps on both sides give the position."""
        slopes = np.zeros((len(self._seconds), 3))
        for steps in self._blocks():
            rate = self._rate(self._newton(steps, self._states[:, :3]), steps).coefficients
            for side in (0, 1):
                x = np.full(len(steps), side - 0.5)
                slopes[steps + side] += _horner(rate, np.arange(len(steps)), x)
        slopes[1:-1] /= 2
        return slopes

    def _polynomials(self, steps: np.ndarray) -> _Polynomials:
        """For the position and for the velocity, each by the method that costs it less."""
        r, v = self._states[:, :3], self._states[:, 3:]
        position, velocity = self._newton(steps, r), self._newton(steps, v)
        if self._has_velocity:
            hermite = self._newton(steps, r, v)
            position = _better(position, hermite)
            velocity = _better(velocity, self._rate(hermite, steps))
        both = np.concatenate([position.coefficients, velocity.coefficients], axis=2)
        error = np.fmax(position.error, _NOISE_SAFETY * position.noise)
        return position._replace(coefficients=both, error=error)

    def _rate(self, of: _Polynomials, steps: np.ndarray) -> _Polynomials:
        rate = np.zeros_like(of.coefficients)
        rate[:-1] = of.coefficients[1:] * np.arange(1, _TERMS)[:, None, None]
        length = self._lengths[steps]
        return of._replace(coefficients=rate / length[:, None], error=of.error * np.pi / length)

    def _newton(
        self, steps: np.ndarray, values: np.ndarray, slopes: np.ndarray | None = None
    ) -> _Polynomials:
        """Lagrange's polynomials, or with ``slopes`` Hermite's, each cut at its smallest terms."""
        # One divided difference can be small by chance, so each is judged with its neighbours.
        around = np.clip(steps + np.array([[0], [-1], [1]]), 0, len(self._lengths) - 1)
        needed, index = np.unique(around, return_inverse=True)
        index = index.reshape(around.shape)
        nodes, table = self._divided_differences(needed, values, slopes)
        table, unit_noise = table[..., :3], np.abs(table[..., 3])
        sizes = np.sqrt(np.einsum("tsc,tsc->ts", table, table))
        sizes = np.stack([sizes, unit_noise])[:, :, index].max(axis=2)
        nodes, table, length = nodes[:, index[0]], table[:, index[0]], self._lengths[steps]
        sizes[:, 1:] *= np.cumprod(np.abs(nodes[:-1]), axis=0)
        terms, error = _best_cut(sizes[0], 2 if slopes is None else 4)
        table[np.arange(len(table))[:, None] >= terms] = 0.0

        coefficients = np.zeros((_TERMS, len(steps), 3))
        for degree, term in enumerate(range(terms.max() - 1, -1, -1)):  # times (t − node), plus it
            raised = coefficients[:degree] * length[:, None]
            coefficients[:degree] *= -nodes[term, :, None]
            coefficients[1 : degree + 1] += raised
            coefficients[0] += table[term]
        with np.errstate(divide="ignore", invalid="ignore"):
            noise = np.fmin.reduce(np.divide(*(sizes[:, :-1] + sizes[:, 1:])))
        return _Polynomials(coefficients, error, np.full(len(steps), slopes is not None), noise)

    def _divided_differences(
        self, steps: np.ndarray, values: np.ndarray, slopes: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Nodes (terms, steps), in seconds from the middle of each step, and their differences.

        A fourth component has those of the noise of unit size that the method magnifies most: a
        zigzag for Lagrange's, and for Hermite's a ramp that the slopes contradict.
        """
        count = min(_TERMS if slopes is None else _TERMS // 2, len(values))
        rows = np.clip(steps + 1 - count // 2, 0, len(values) - count) + np.arange(count)[:, None]
        nodes = (self._seconds[rows] - self._seconds[steps]) + (self._low[rows] - self._low[steps])
        nodes -= self._lengths[steps] / 2
        nearest = np.argsort(np.abs(nodes), axis=0, kind="stable")
        nearest = nearest if slopes is None else np.repeat(nearest, 2, axis=0)
        rows, nodes = np.take_along_axis(rows, nearest, 0), np.take_along_axis(nodes, nearest, 0)
        noise = 1.0 - 2 * (rows % 2) if slopes is None else rows - steps - 0.5
        table = np.dstack([values[rows], noise])
        for order in range(1, len(rows)):
            apart = nodes[order:] - nodes[:-order]
            with np.errstate(invalid="ignore"):
                table[order:] = np.diff(table[order - 1 :], axis=0) / apart[..., None]
            if slopes is not None and order == 1:
                table[1::2, :, :3], table[1::2, :, 3] = slopes[rows[::2]], 0.0
        return nodes, table


def advanced(states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """States (n, 6) moved along their velocities, for times that are mere rounding."""
    moved = np.array(np.broadcast_to(states, (len(seconds), 6)))
    moved[:, :3] += np.nan_to_num(moved[:, 3:]) * seconds[:, None]
    return moved


def _best_cut(sizes: np.ndarray, fewest: int) -> tuple[np.ndarray, np.ndarray]:
    """How many of the terms of these sizes, (terms, steps), to keep, and the error that leaves."""
    count, steps = len(sizes), np.arange(sizes.shape[1])
    if count < 4:
        return np.full(len(steps), count), np.full(len(steps), np.inf)
    pairs = sizes[:-1] + sizes[1:]  # by symmetry, every second term can be small
    first = min(max(fewest - 1, 2), count - 2)
    best = first + pairs[first:].argmin(axis=0)
    last, earlier = pairs[best, steps], pairs[best - 2, steps]
    falling = (best == count - 2) & (last < (earlier - last) * _LONGEST_TAIL)
    with np.errstate(all="ignore"):
        tail = np.where(falling, last / (earlier - last), _LONGEST_TAIL)
    # Far from the middle of their rows, the next terms are large, and themselves show the noise.
    following = pairs[np.minimum(best + 2, count - 2), steps]
    tail = np.where(following > 2 * last, 1.0, tail)
    return np.where(best == count - 2, count, best + 1), _SAFETY * tail * last


def _better(lagrange: _Polynomials, hermite: _Polynomials) -> _Polynomials:
    chosen = _HERMITE_HANDICAP * hermite.error < lagrange.error
    coefficients = np.where(chosen[:, None], hermite.coefficients, lagrange.coefficients)
    error = np.where(chosen, hermite.error, lagrange.error)
    return _Polynomials(coefficients, error, chosen, np.fmin(lagrange.noise, hermite.noise))


def _horner(coefficients: np.ndarray, index: np.ndarray, x: np.ndarray) -> np.ndarray:
    result = coefficients[-1].take(index, axis=0)
    for term in coefficients[-2::-1]:
        result *= x[:, None]
        result += term.take(index, axis=0)
    return result
