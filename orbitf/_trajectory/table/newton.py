"""Polynomials through the rows around each step of a table, with an estimate of their error.

They are built in Newton's form, nearest row first, so that the sizes of the terms show which degree
serves best, whether Lagrange's or Hermite's method does, and how large the error is.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TERMS = 16  # Lagrange on up to 16 rows, or Hermite on up to 8
# The terms that are left out are taken to fall as the last ones did. Where they hardly fall, the
# rows are noisy or contradict each other, and the error is several times the last terms. These
# factors cover 95% of the errors in the real files of validation/accuracy/interpolation.py.
_SAFETY = 2.0
_LONGEST_TAIL = 2.0
# The rows' own noise is at most that which would explain any pair of terms, times this.
_NOISE_SAFETY = 8.0
# Velocities that do not quite match the positions spoil Hermite more than its estimate shows.
_HERMITE_HANDICAP = 2.0

# Given rows (count, steps) and those steps, the vectors (count, steps, 3) to interpolate
Values = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Polynomials(NamedTuple):
    """One for each step, in x = (t − middle) / length."""

    coefficients: np.ndarray  # (terms, steps, components), the constant first
    error: np.ndarray  # (steps,) at the middle
    hermite: np.ndarray  # (steps,)
    noise: np.ndarray  # (steps,) the size that the errors of the rows can have


class Nodes:
    """The rising times ``seconds + low`` of the rows."""

    def __init__(self, seconds: np.ndarray, low: np.ndarray) -> None:
        self.seconds, self.low = seconds, low
        self.lengths = np.diff(seconds) + np.diff(low)

    def between(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Seconds from some rows to others."""
        return (self.seconds[last] - self.seconds[first]) + (self.low[last] - self.low[first])

    def around(self, steps: np.ndarray, reach: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """These steps and their neighbours; and where each step, then each neighbour, is there."""
        offsets = np.array(sorted(range(-reach, reach + 1), key=abs))[:, None]
        around = np.clip(steps + offsets, 0, len(self.lengths) - 1)
        needed, index = np.unique(around, return_inverse=True)
        return needed, index.reshape(around.shape)

    def stencil(self, steps: np.ndarray, count: int = TERMS) -> np.ndarray:
        """The rows (count, steps) about each step."""
        count = min(count, len(self.seconds))
        first = np.clip(steps + 1 - count // 2, 0, len(self.seconds) - count)
        return first + np.arange(count)[:, None]

    def motion(
        self, steps: np.ndarray, r: Values, v: Values | None, v_is_given: bool
    ) -> Polynomials:
        """For the position and for the velocity, each by the method that costs it less."""
        position = self.newton(steps, r)
        velocity = self.rate(position, steps) if v is None else self.newton(steps, v)
        if v_is_given:
            hermite = self.newton(steps, r, v)
            position = _better(position, hermite)
            velocity = _better(velocity, self.rate(hermite, steps))
        both = np.concatenate([position.coefficients, velocity.coefficients], axis=2)
        error = np.fmax(position.error, _NOISE_SAFETY * position.noise)
        return position._replace(coefficients=both, error=error)

    def rate(self, of: Polynomials, steps: np.ndarray) -> Polynomials:
        length = self.lengths[steps]
        return of._replace(
            coefficients=derivative(of.coefficients, length), error=of.error * np.pi / length
        )

    def newton(
        self, steps: np.ndarray, values: Values, slopes: Values | None = None
    ) -> Polynomials:
        """Lagrange's polynomials, or with ``slopes`` Hermite's, each cut at its smallest terms."""
        # One divided difference can be small by chance, so each is judged with its neighbours.
        needed, index = self.around(steps)
        nodes, table = self._divided_differences(needed, values, slopes)
        table, unit_noise = table[..., :3], np.abs(table[..., 3])
        sizes = np.sqrt(np.einsum("tsc,tsc->ts", table, table))
        sizes = np.stack([sizes, unit_noise])[:, :, index].max(axis=2)
        nodes, table, length = nodes[:, index[0]], table[:, index[0]], self.lengths[steps]
        sizes[:, 1:] *= np.cumprod(np.abs(nodes[:-1]), axis=0)
        terms, error = _best_cut(sizes[0], 2 if slopes is None else 4)
        table[np.arange(len(table))[:, None] >= terms] = 0.0

        coefficients = np.zeros((TERMS, len(steps), 3))
        for degree, term in enumerate(range(terms.max() - 1, -1, -1)):  # times (t − node), plus it
            raised = coefficients[:degree] * length[:, None]
            coefficients[:degree] *= -nodes[term, :, None]
            coefficients[1 : degree + 1] += raised
            coefficients[0] += table[term]
        with np.errstate(divide="ignore", invalid="ignore"):
            noise = np.fmin.reduce(np.divide(*(sizes[:, :-1] + sizes[:, 1:])))
        return Polynomials(coefficients, error, np.full(len(steps), slopes is not None), noise)

    def _divided_differences(
        self, steps: np.ndarray, values: Values, slopes: Values | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Nodes (terms, steps), in seconds from the middle of each step, and their differences.

        A fourth component has those of the noise of unit size that the method magnifies most: a
        zigzag for Lagrange's, and for Hermite's a ramp that the slopes contradict.
        """
        rows = self.stencil(steps, TERMS if slopes is None else TERMS // 2)
        nodes = self.between(steps, rows) - self.lengths[steps] / 2
        nearest = np.argsort(np.abs(nodes), axis=0, kind="stable")
        nearest = nearest if slopes is None else np.repeat(nearest, 2, axis=0)
        rows, nodes = np.take_along_axis(rows, nearest, 0), np.take_along_axis(nodes, nearest, 0)
        noise = 1.0 - 2 * (rows % 2) if slopes is None else rows - steps - 0.5
        table = np.dstack([values(rows, steps), noise])
        for order in range(1, len(rows)):
            apart = nodes[order:] - nodes[:-order]
            with np.errstate(invalid="ignore"):
                table[order:] = np.diff(table[order - 1 :], axis=0) / apart[..., None]
            if slopes is not None and order == 1:
                table[1::2, :, :3], table[1::2, :, 3] = slopes(rows[::2], steps), 0.0
        return nodes, table


def derivative(coefficients: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    rate = np.zeros_like(coefficients)
    rate[:-1] = coefficients[1:] * np.arange(1, TERMS)[:, None, None]
    return rate / lengths[:, None]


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


def _better(lagrange: Polynomials, hermite: Polynomials) -> Polynomials:
    chosen = _HERMITE_HANDICAP * hermite.error < lagrange.error
    coefficients = np.where(chosen[:, None], hermite.coefficients, lagrange.coefficients)
    error = np.where(chosen, hermite.error, lagrange.error)
    return Polynomials(coefficients, error, chosen, np.fmin(lagrange.noise, hermite.noise))


def horner(coefficients: np.ndarray, index: np.ndarray, x: np.ndarray) -> np.ndarray:
    result = coefficients[-1].take(index, axis=0)
    for term in coefficients[-2::-1]:
        result *= x[:, None]
        result += term.take(index, axis=0)
    return result
