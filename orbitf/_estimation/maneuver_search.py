"""Impulses that would explain the misses of a fit.

The linear fit is repeated with an impulse at each time of a grid. A force that is missing from the
model also leaves misses that a kink would lessen, so each of these fits has free smooth
accelerations too, and an impulse counts only if it explains far more than they do. Even so it may
stand for a smooth force that they lack. It then changes when more of them are added, and a true one
does not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._estimation.observations import Observations
from orbitf._estimation.trials import Trial
from orbitf._measurements.positions import rtn_axes

_PER_REVOLUTION = 32
_MOST_ROWS = 600
_FEWEST_ROWS = 20
_ROWS_ON_EACH_SIDE = 3
_MOST_IMPULSES = 3
_WORTH_ANOTHER = 0.25  # the least share of the squares that one of several impulses explains
# The gain in chi-squared, counted for independent misses. Noise gives about 15 at the best of a few
# hundred times, and the mismodelled eclipses of real navigation satellites up to about 50.
_SIGNIFICANT = 80.0
_FEWEST_INDEPENDENT = 10.0
_SMALLEST_KM_S = 5e-7  # the sunlight that a navigation satellite misses in an eclipse is 3e-7
_LARGEST = 0.5  # of the speed; a position that is stuck looks like an impulse of all of it
_EXPLAINED = 0.01  # the share of the squares of rejected rows that a true impulse may leave
_DECISIVE = 0.1  # the same for one kind of tracking, of what the smooth terms leave
_STEADY = 0.3  # the share by which more smooth terms may change a true impulse
_MEDIAN_SQUARE = 0.455  # of a normal variable
_USUAL_SHAPES = 6
_ROWS_PER_SHAPE = 3


class Found(NamedTuple):
    seconds: float
    dv: np.ndarray  # km/s along R, T and N


def likely_impulses(
    trial: Trial, given: Observations, rows: np.ndarray, noise: float, suspect: np.ndarray
) -> list[Found] | None:
    """``rows`` are those of the trial to go by, in the order of time.

    Weighted misses below ``noise`` mean nothing. The result is None if the impulses only chase
    the rows that are flagged as ``suspect``.
    """
    seconds = given.seconds
    every, rows = trial.misses[rows], rows[:: max(math.ceil(len(rows) / _MOST_ROWS), 1)]
    if len(np.unique(seconds[rows])) < _FEWEST_ROWS:
        return []
    search, white = _Search(trial, seconds[rows], rows), _white_variance(every)
    found = search.steady(_significant(search, white, noise))
    sizes = [float(np.linalg.norm(each.dv)) for each in found]
    possible = max(sizes, default=0.0) < _LARGEST * np.linalg.norm(trial.values[3:6])
    rest = search.rest([each.seconds for each in found])[0]

    def explained(own: np.ndarray, misses: np.ndarray, share: float) -> bool:
        return bool((rest[own] ** 2).sum() < share * (misses[own] ** 2).sum())

    # Two impulses with no rows between them make a jump, which is no motion.
    places = np.searchsorted(seconds[rows], sorted(each.seconds for each in found))
    jumps = (np.diff(places) < _ROWS_ON_EACH_SIDE).any()
    if (own := suspect[rows]).any() and not (
        found and possible and not jumps and explained(own, trial.misses[rows], _EXPLAINED)
    ):
        return None
    if found and not given.locate:  # between passes nothing is seen, so an impulse fits easily
        smooth, kinds = search.rest([])[0], given.kinds[rows]
        possible &= any(explained(kinds == kind, smooth, _DECISIVE) for kind in np.unique(kinds))
    least = max([_SMALLEST_KM_S, *(0.02 * size for size in sizes)])
    found = [each for each, size in zip(found, sizes, strict=True) if size > least and possible]
    return sorted(found, key=lambda each: each.seconds)


def _significant(search: _Search, white: float, noise: float) -> list[Found]:
    times: list[float] = []
    found: list[Found] = []
    rest = search.rest([])[0]
    for _ in range(min(_MOST_IMPULSES, len(rest) // _FEWEST_ROWS)):
        time, gain = search.best(times, search.grid)
        if gain < min(_WORTH_ANOTHER * np.vdot(rest, rest), _SIGNIFICANT * np.mean(rest**2) / 2):
            break
        times.append(time)
        before, (rest, dvs) = rest, search.rest(times)
        if np.linalg.norm(dvs, axis=1).max() < _SMALLEST_KM_S / 2:
            break
        for i in [*range(len(times))] * min(len(times), 2):  # each was placed without the others
            times[i] = search.refined(times[:i] + times[i + 1 :])
        rest, dvs = search.rest(times)
        left = 1 - (search.unknowns + 4 * len(times)) / rest.size
        variance = max(np.vdot(rest, rest) / max(left, 0.1) / _independent(rest, white), noise**2)
        if np.vdot(before, before) - np.vdot(rest, rest) > _SIGNIFICANT * variance:
            found = [Found(*pair) for pair in zip(times, dvs, strict=True)]
    return found


def serial_correlation(misses: np.ndarray) -> float:
    """Between each miss and the next: near zero for noise, and near one for a wrong model."""
    return float(np.vdot(misses[1:], misses[:-1]) / max(np.vdot(misses, misses), 1e-300))


def _white_variance(misses: np.ndarray) -> float:
    """Of the noise alone. Fourth differences have 70 times that, and little of anything smooth."""
    return float(
        np.mean(np.median(np.diff(misses, 4, axis=0) ** 2, axis=0)) / (70 * _MEDIAN_SQUARE)
    )


def _independent(misses: np.ndarray, white: float) -> float:
    """Misses that are thinned out can look like noise, though they are far above it."""
    smooth = 1 - 2 * white / max(float(np.mean(misses**2)), 1e-300)
    correlation = max(serial_correlation(misses), smooth, 0.0)
    return max(misses.size * (1 - correlation) / (1 + correlation), _FEWEST_INDEPENDENT)


class _Search:
    """An impulse at τ moves a later state like the change Φ(τ)⁻¹ (0, Δv) of the first state."""

    def __init__(self, trial: Trial, seconds: np.ndarray, rows: np.ndarray) -> None:
        self._ephemeris, self._seconds = trial.linearised, seconds
        self._misses, design = trial.misses[rows], trial.design[rows]
        # In an orthonormal basis the running sums below lose few digits on a long arc.
        basis, self._to_basis = np.linalg.qr(design[..., :6].reshape(-1, 6))
        self._by_state = basis.reshape(*self._misses.shape, 6)
        self._own = _sums_from(self._by_state.swapaxes(1, 2) @ self._by_state)
        grid = self._ephemeris.grid_s(_PER_REVOLUTION)
        self.grid = np.union1d(grid[(grid >= min(seconds[0], 0.0)) & (grid < seconds[-1])], seconds)
        self._on_grid = self._kicks(self.grid)
        shapes = max(len(seconds) // _ROWS_PER_SHAPE, _USUAL_SHAPES)
        columns = np.concatenate([design, self._smooth_columns()[..., : 3 * shapes]], axis=2)
        self._all_smooth = _orthonormal(columns)
        self.unknowns = design.shape[2] + 3 * _USUAL_SHAPES
        self._smooth = self._all_smooth[:, : self.unknowns]

    def _kicks(self, times: np.ndarray) -> np.ndarray:
        """(times, 6, 3): the change of the first state, in the basis, for a unit Δv in RTN."""
        axes, dv = rtn_axes(self._ephemeris.states_km(times)), np.zeros((len(times), 6, 3))
        dv[:, 3:] = axes.swapaxes(1, 2)
        return self._to_basis @ np.linalg.solve(self._ephemeris.partials_km(times)[..., :6], dv)

    def _smooth_columns(self) -> np.ndarray:
        """On each axis: a constant, a trend, terms once and twice a revolution, and then more."""
        states, times = self._ephemeris.states_km(self.grid), self.grid
        plane = states[:, :3] @ rtn_axes(states[:1])[0, :2].T
        angle = np.arctan2(plane[:, 1], plane[:, 0])
        waves = [wave(order * angle) for order in (1, 2, 3) for wave in (np.cos, np.sin)]
        trend = 2 * (times - times[0]) / (times[-1] - times[0]) - 1
        usual = [np.ones(len(times)), trend, *waves[:4]]
        more = [
            *(trend * shape for shape in usual[1:]),
            *waves[4:],
            *(trend**2 * w for w in waves[:4]),
        ]
        shapes = np.stack(usual + more, axis=1)
        rates = (self._on_grid[:, :, None] * shapes[:, None, :, None]).reshape(len(times), 6, -1)
        areas = (rates[1:] + rates[:-1]) * np.diff(times)[:, None, None] / 2
        integrals = np.concatenate([np.zeros_like(areas[:1]), np.cumsum(areas, axis=0)])
        return self._by_state @ integrals[np.searchsorted(times, self._seconds)]

    def _impulse_columns(self, times: list[float]) -> np.ndarray:
        """What impulses at these times do beyond the smooth terms, as (numbers, 3 × times)."""
        if not times:
            return np.zeros((self._misses.size, 0))
        blocks = [
            self._by_state @ kick * (self._seconds > time)[:, None, None]
            for time, kick in zip(times, self._kicks(np.array(times)), strict=True)
        ]
        columns = np.concatenate(blocks, axis=2).reshape(self._misses.size, -1)
        return columns - self._smooth @ (self._smooth.T @ columns)

    def rest(self, times: list[float]) -> tuple[np.ndarray, np.ndarray]:
        """The misses that impulses at these times leave, and their Δv."""
        misses, columns = self._misses.ravel(), self._impulse_columns(times)
        misses = misses - self._smooth @ (self._smooth.T @ misses)
        dvs = np.linalg.lstsq(columns, misses, rcond=None)[0] if times else np.zeros(0)
        return (misses - columns @ dvs).reshape(self._misses.shape), dvs.reshape(-1, 3)

    def steady(self, found: list[Found]) -> list[Found]:
        """Those that keep their Δv with all the smooth terms."""
        if not found:
            return []
        columns, smooth = self._impulse_columns([each.seconds for each in found]), self._all_smooth
        columns -= smooth @ (smooth.T @ columns)
        dvs = np.linalg.lstsq(columns, self._misses.ravel(), rcond=None)[0].reshape(-1, 3)
        return [
            each
            for each, dv in zip(found, dvs, strict=True)
            if np.linalg.norm(dv - each.dv) < _STEADY * np.linalg.norm(each.dv)
        ]

    def best(self, others: list[float], times: np.ndarray) -> tuple[float, float]:
        """The time at which one more impulse gains most, and that gain in the sum of squares."""
        basis = np.hstack([self._smooth, np.linalg.qr(self._impulse_columns(others))[0]])
        rest = self._misses.ravel() - basis @ (basis.T @ self._misses.ravel())
        known = np.column_stack([basis, rest]).reshape(*self._misses.shape, -1)
        after = np.searchsorted(self._seconds, times, "right")
        kicks = self._on_grid if times is self.grid else self._kicks(times)
        products = _sums_from(known.swapaxes(1, 2) @ self._by_state)[after] @ kicks
        shared, right = products[:, :-1], products[:, -1:]
        whole = kicks.swapaxes(1, 2) @ self._own[after] @ kicks
        damping = 1e-11 * np.trace(whole, axis1=1, axis2=2)[:, None, None] + 1e-300
        normal = whole - shared.swapaxes(1, 2) @ shared + damping * np.eye(3)
        gains = (right @ np.linalg.solve(normal, right.swapaxes(1, 2))).ravel()
        gains[np.minimum(after, len(self._seconds) - after) < _ROWS_ON_EACH_SIDE] = 0.0
        return float(times[gains.argmax()]), float(gains.max())

    def refined(self, others: list[float]) -> float:
        time = self.best(others, self.grid)[0]
        at = int(np.searchsorted(self.grid, time))
        ends = self.grid[max(at - 2, 0)], self.grid[min(at + 2, len(self.grid) - 1)]
        return self.best(others, np.append(np.linspace(*ends, 100), time))[0]


def _sums_from(terms: np.ndarray) -> np.ndarray:
    """Item i is the sum of the terms from i on. One more item, of zeros, ends it."""
    return np.concatenate([np.cumsum(terms[::-1], axis=0)[::-1], np.zeros_like(terms[:1])])


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    matrix = columns.reshape(-1, columns.shape[2])
    return np.linalg.qr(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-100))[0]
