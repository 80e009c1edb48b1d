"""A density that is a black box, as a table along the satellite's own path.

The table holds A(t) and k(t) of log ρ = A + k h, with h the height. They are sampled along a
trial trajectory. A second trial on that table shows how far the path moves, and the table is kept
as far as the move is small enough to correct for. Otherwise the second trial is sampled in turn.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._astro.chebyshev import DAY, nodes_and_transform
from orbitf._errors import AccuracyError
from orbitf._forces.drag import uncapped_logarithm
from orbitf._models.density_samples import SLOT_SECONDS, Calendar, Density, Places
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._segments.closed_form import ClosedForm

COLUMNS = 2
_THINNEST = 1e-25  # kg/m³, about that of interplanetary space; it stands in for 0
_HEIGHT_STEP = 0.25  # km; MSIS is good to 1e-6, which is then 2e-4 of k
_STEEPEST = 0.5  # of k, per km; the real air has at most 0.25
_SLOPE_TERMS = 9
_PILOT_POINTS = 12
_SHORTEST_INTERVAL = 0.25  # s
_HOLD_SECONDS = 60.0  # past the end of a trial that met the surface
_MOST_TRIALS = 40
# The rest is calibrated by validation/accuracy/drag.py.
_LONGEST_TABLE = 6 * DAY
_MOVE_PER_DENSITY = 4e2  # km along the track per s² and kg/m³, for 0.01 m²/kg and a guess 2% off
_SLOPE_ERROR = 0.01  # of the mean of k, relative
_ALONG_TRACK_ERROR = 0.02  # of the correction for a move along the track, per radian
_NOISE = 2e-6  # of a density in single precision, or of the axes in Calendar.places


class _Effort(NamedTuple):
    terms: int  # an odd multiple of _SLOPE_TERMS, so that the slope's nodes are among the nodes
    goal: float  # for the error of the mean density over an interval, relative
    trial_tolerance: float


class _Series(NamedTuple):
    """Intervals that follow each other in time, and what was sampled in each."""

    start: np.ndarray  # (n,)
    stop: np.ndarray
    coefficients: np.ndarray  # (n, COLUMNS, terms)
    error: np.ndarray  # (n,)
    density: np.ndarray  # (n,), the greatest
    along_track: np.ndarray  # (n, terms): d(log ρ)/dt at the nodes, less what the height explains

    def rows(self, which: np.ndarray | slice) -> _Series:
        return _Series(*(part[which] for part in self))


def density_table(atmosphere: Density, request: TableRequest) -> InputTable:
    """The table from the request's start, as far as one round of trials reaches."""
    return _Tabulator(atmosphere, request).table()


def _effort(tolerance: float) -> _Effort:
    if tolerance < 1e-15:
        return _Effort(81, 4e-6, 1e-11)
    if tolerance < 1e-10:
        return _Effort(45, 4e-5, 1e-9)
    return _Effort(27, 2e-3, max(tolerance, 1e-8))


class _Tabulator:
    def __init__(self, atmosphere: Density, request: TableRequest) -> None:
        self._atmosphere, self._request = atmosphere, request
        self._effort = _effort(request.tolerance)
        self._forward = request.stop > request.start
        self._calendar = Calendar(request.jd_tt, request.start, self._after(_LONGEST_TABLE))

    def table(self) -> InputTable:
        guess, stop = self._first_guess()
        path = self._trial(guess, stop)
        for _ in range(_MOST_TRIALS):
            series = self._sampled_along(path)
            moved = self._trial(self._as_table(series), self._end(path))
            series, good = self._corrected(series, path, moved)
            count = (
                len(good) if good.all() else int(np.argmin(good if self._forward else good[::-1]))
            )
            if count:
                kept = series.rows(slice(count) if self._forward else slice(-count, None))
                return self._as_table(kept, hold=count == len(good) and self._end(path) != stop)
            # Not even the first interval has settled, so try a shorter way.
            first = series.stop[0] if self._forward else series.start[-1]
            stop = self._after(0.7 * abs(first - self._request.start))
            path = self._trial(self._as_table(series), stop)
        raise AccuracyError(
            f"The path through the air does not settle {self._request.start:.9g} s from the epoch. "
            "Check the density for jumps, and Cd*A/m for its unit."
        )

    def _after(self, seconds: float) -> float:
        """That much beyond the start, but not beyond the stop."""
        start, stop = self._request.start, self._request.stop
        return (
            stop if seconds >= abs(stop - start) else start + math.copysign(seconds, stop - start)
        )

    def _end(self, path: ClosedForm) -> float:
        return float(path.bounds[-1 if self._forward else 0])

    def _trial(self, table: InputTable, stop: float) -> ClosedForm:
        return self._request.trial(table, stop, self._effort.trial_tolerance)

    def _log_density(self, places: Places, sloped: slice) -> tuple[np.ndarray, np.ndarray]:
        """log ρ at the places (n, m), and its slope with height in the columns ``sloped``."""
        above = places._replace(height=places.height + _HEIGHT_STEP)
        both = (np.append(a, b[:, sloped]) for a, b in zip(places, above, strict=True))
        values = uncapped_logarithm(self._atmosphere.density(Places(*both)) + _THINNEST)
        rows, size = len(places.height), places.height.size
        logarithm, higher = values[:size].reshape(rows, -1), values[size:].reshape(rows, -1)
        slope = (higher - logarithm[:, sloped]) / _HEIGHT_STEP
        return logarithm, np.clip(slope, -_STEEPEST, _STEEPEST)

    def _first_guess(self) -> tuple[InputTable, float]:
        """One exponential atmosphere for each day, and how far it may serve.

        One revolution is propagated without air. Its positions are then sampled on each day.
        """
        start, state = self._request.start, self._request.state
        ends = np.sort([start, self._after(_revolution(state))])
        vacuum = InputTable(ends, np.array([[[math.log(_THINNEST)], [0.0]]]), np.empty(0))
        pilot = self._trial(vacuum, self._after(_revolution(state)))
        grid = pilot.grid(pilot.bounds[0], pilot.bounds[-1], 4 * _PILOT_POINTS)
        picks = np.interp(
            np.linspace(0, len(grid) - 1, 2 * _PILOT_POINTS + 1), np.arange(len(grid)), grid
        )
        states = pilot.states(picks[1::2], None, False)
        weights = np.diff(picks[::2]) * np.linalg.norm(states[:, 3:], axis=1) ** 3
        weights = (weights + 1e-300) / (weights + 1e-300).sum()

        span = np.sort([start, self._after(_LONGEST_TABLE)])
        breaks = _with_ends(self._calendar.slots[:: round(DAY / SLOT_SECONDS)], *span)
        # Each point gets its own hour, which averages over the longitudes and the indices.
        hours = (np.arange(_PILOT_POINTS) * 5 % _PILOT_POINTS + 0.5) / _PILOT_POINTS
        times = breaks[:-1, None] + np.diff(breaks)[:, None] * hours
        positions = np.tile(states[:, :3], (len(times), 1))
        places = self._calendar.places(times.reshape(-1, 1), positions[:, None])
        logarithm, slope = (x.reshape(times.shape) for x in self._log_density(places, slice(None)))
        height, drag = places.height.reshape(times.shape), np.exp(logarithm) * weights
        mean = drag.sum(axis=1)
        slope = np.minimum((drag * slope).sum(axis=1) / mean, 0.0)
        lowest = height.min(axis=1)
        level = np.log(mean / (np.exp(slope[:, None] * (height - lowest[:, None])) @ weights))
        coefficients = np.stack([level - slope * lowest, slope], axis=1)[..., None]
        return InputTable(breaks, coefficients, breaks[1:-1]), self._reach(float(mean.max()))

    def _reach(self, density: float) -> float:
        """Where the path is expected to have moved as far as can be corrected."""
        allowed = 6500 * self._effort.goal / _ALONG_TRACK_ERROR
        seconds = min(math.sqrt(allowed / (_MOVE_PER_DENSITY * density)), _LONGEST_TABLE)
        if (previous := self._request.previous) is not None:
            seconds = min(seconds, 3 * float(np.ptp(previous.breaks)))
        slots, start = self._calendar.slots, self._request.start
        if abs(self._request.stop - start) <= min(1.25 * seconds, _LONGEST_TABLE):
            return self._request.stop
        ahead = np.sort((slots - start) * (1 if self._forward else -1))
        ahead = ahead[ahead > 0]
        length = ahead[max(np.searchsorted(ahead, seconds) - 1, 0)]
        if length >= abs(self._request.stop - start):
            return self._request.stop
        return float(slots[np.argmin(np.abs(slots - self._after(length)))])

    def _sampled_along(self, path: ClosedForm) -> _Series:
        """Slots are halved until the series fit, or until their air is too thin to matter."""
        breaks = _with_ends(self._calendar.slots, path.bounds[0], path.bounds[-1])
        start, stop, parts, densest = breaks[:-1], breaks[1:], [], 0.0
        while len(start):
            series = self._sampled(path, start, stop)
            # Not the densest of all, which in a re-entry would excuse everything before it.
            densest = densest or min(float(series.density.max()), 1e-10)
            share = np.clip(10 * series.density / densest, 1e-4, 1)
            # The errors of many short intervals add up like a random walk.
            share *= np.sqrt(np.minimum((stop - start) / 300, 1))
            rough = series.error * share > self._effort.goal
            halve = rough & (stop - start > 2 * _SHORTEST_INTERVAL)
            parts.append(series.rows(~halve))
            middle = (start + stop)[halve] / 2
            start, stop = np.append(start[halve], middle), np.append(middle, stop[halve])
        joined = _Series(*map(np.concatenate, zip(*parts, strict=True)))
        return joined.rows(np.argsort(joined.start))

    def _sampled(self, path: ClosedForm, start: np.ndarray, stop: np.ndarray) -> _Series:
        terms, half = self._effort.terms, (stop - start)[:, None] / 2
        nodes, transform = nodes_and_transform(terms)
        times = start[:, None] + half * (nodes + 1)
        positions = path.states(times.ravel(), None, False)[:, :3].reshape(*times.shape, 3)
        places = self._calendar.places(times, positions)
        logarithm, slopes = self._log_density(places, _sparse(terms))
        coefficients = np.zeros((len(start), COLUMNS, terms))
        coefficients[:, 1, :_SLOPE_TERMS] = slopes @ nodes_and_transform(_SLOPE_TERMS)[1].T
        slope = coefficients[:, 1] @ _values_at_nodes(terms, 0)
        coefficients[:, 0] = (logarithm - slope * places.height) @ transform.T

        # The series is exact at the nodes, so that the mean of a smooth density has the accuracy
        # of Gauss's quadrature: about the square of the misfit between them.
        misfit = np.abs(coefficients[:, 0, -4:]).max(axis=1)
        error = misfit * np.minimum(0.004 + 4 * misfit, 1) if self._atmosphere.is_smooth else misfit
        rates = np.stack([logarithm, places.height]) @ (transform.T @ _values_at_nodes(terms, 1))
        along_track = (rates[0] - slope * rates[1]) / np.maximum(half, _SHORTEST_INTERVAL)
        density = np.exp(logarithm.max(axis=1))
        return _Series(start, stop, coefficients, error + _NOISE, density, along_track)

    def _corrected(
        self, series: _Series, path: ClosedForm, moved: ClosedForm
    ) -> tuple[_Series, np.ndarray]:
        """The series for the path ``moved``, and in which intervals they can be trusted."""
        terms = self._effort.terms
        nodes, transform = nodes_and_transform(terms)
        half = (series.stop - series.start)[:, None] / 2
        times = series.start[:, None] + half * (nodes[_sparse(terms)] + 1)
        reached = np.clip(times, moved.bounds[0], moved.bounds[-1]).ravel()
        old, new = (p.states(reached, None, False).reshape(*times.shape, 6) for p in (path, moved))
        r, v, move = old[..., :3], old[..., 3:], new[..., :3] - old[..., :3]
        lead = (move * v).sum(axis=2) / ((v * v).sum(axis=2) + 1e-6)  # in s
        distance = np.linalg.norm(r, axis=2)
        rise = np.linalg.norm(new[..., :3], axis=2) - distance
        climb = (r * v).sum(axis=2) / distance * lead

        to_nodes = (
            nodes_and_transform(_SLOPE_TERMS)[1].T @ _values_at_nodes(terms, 0)[:_SLOPE_TERMS]
        )
        series.coefficients[:, 0] += (series.along_track * (lead @ to_nodes)) @ transform.T
        slope = series.coefficients[:, 1] @ _values_at_nodes(terms, 0)[:, _sparse(terms)]
        angle = np.linalg.norm(move, axis=2) / distance
        left = _SLOPE_ERROR * np.abs(slope * (rise - climb)) + _ALONG_TRACK_ERROR * angle
        left = (left + 0.1 * (slope * rise) ** 2).mean(axis=1)
        share = np.clip(10 * series.density / min(series.density.max(), 1e-10), 1e-2, 1)
        whole = (reached.reshape(times.shape) == times).all(axis=1)
        # A trial that meets the surface a little sooner has still tried the interval.
        good = (left * share <= self._effort.goal) & (whole | (left <= self._effort.goal))
        return series._replace(error=series.error + left), good

    def _as_table(self, series: _Series, hold: bool = False) -> InputTable:
        """With ``hold`` the last values last a little longer, for an impact that comes later."""
        breaks, coefficients = np.append(series.start, series.stop[-1]), series.coefficients
        errors = np.stack([series.error, np.zeros_like(series.error)], axis=1)
        end = breaks[-1] if self._forward else breaks[0]
        if hold and (further := self._after(abs(end - self._request.start) + _HOLD_SECONDS)) != end:
            last, x, at = (-1, 1, len(errors)) if self._forward else (0, -1, 0)
            held = np.zeros_like(coefficients[last])
            held[:, 0] = chebyshev.chebval(x, coefficients[last].T)
            breaks = np.insert(breaks, at + self._forward, further)
            coefficients = np.insert(coefficients, at, held, axis=0)
            errors = np.insert(errors, at, (0.01, 0.0), axis=0)
        return InputTable(breaks, coefficients, breaks[1:-1], errors)


def _revolution(state: np.ndarray) -> float:
    """About the period, but at most two days."""
    mu, r, v = 398600.0, math.hypot(*state[:3]), math.hypot(*state[3:])
    inverse_axis = max(2 / r - v * v / mu, 1.5e-5)
    return math.tau / math.sqrt(mu * inverse_axis**3)


def _with_ends(grid: np.ndarray, first: float, last: float) -> np.ndarray:
    """A point of the grid within rounding of an end is that end."""
    return np.concatenate([[first], grid[(grid > first + 1e-5) & (grid < last - 1e-5)], [last]])


def _sparse(terms: int) -> slice:
    """Those of the nodes that are also the nodes of the slope's shorter series."""
    return slice(terms // _SLOPE_TERMS // 2, None, terms // _SLOPE_TERMS)


@cache
def _values_at_nodes(terms: int, derivative: int) -> np.ndarray:
    """The matrix (terms, nodes) from coefficients to the values, or the derivatives, there."""
    series = chebyshev.chebder(np.eye(terms), derivative)
    return chebyshev.chebval(nodes_and_transform(terms)[0], series)
