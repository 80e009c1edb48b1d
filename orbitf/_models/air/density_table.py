"""A density that is a black box, as a table along the satellite's own path.

The table holds A(t), k(t) and the vector g(t) of log ρ = A + k h + g·r, with h the height: the
density and its gradient, sampled along a trial trajectory. A second trial on that table shows how
far the path moves, and the table is kept as far as the gradient bridges the move. Where not even
its first interval holds, the second trial is sampled in turn.
"""

from __future__ import annotations

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._bodies.central_bodies import EARTH, Body
from orbitf._errors import AccuracyError
from orbitf._formulas.drag import uncapped_logarithm
from orbitf._models.air.density_samples import SLOT_SECONDS, Calendar, Density, Places
from orbitf._propagation.inputs import InputTable, TableRequest
from orbitf._segments.closed_form import ClosedForm
from orbitf._time.chebyshev import DAY, nodes_and_transform
from orbitf._time.timescales import TT

COLUMNS = 5
_THINNEST = 1e-25  # kg/m³, about that of interplanetary space; it stands in for 0
_HEIGHT_STEP = 0.25  # km; MSIS is good to 1e-6, which is then 2e-4 of k
_STEEPEST = 0.5  # of k, per km; the real air has at most 0.25
_SIDE_STEP = 2e-3  # rad; its truncation and MSIS's noise are both about 1e-3 of g
_STEEPEST_SIDEWAYS = 10.0  # of g, per radian; the real air has at most 5
_PILOT_POINTS = 12
_SHORTEST_INTERVAL = 0.25  # s
_HOLD_SECONDS = 60.0  # past the end of a trial that met the surface
_HELD_ERROR = 0.01
_MOST_TRIALS = 40
_MISSED = 30  # times the last terms: a misfit that the series' own roughness cannot explain
_PROBED_SLOTS = np.array([0.3, 0.7])  # as fractions of a trial
# The rest are estimates from low orbits. validation/accuracy/precise.py checks that the error
# estimate which follows from them covers the true error.
_LONGEST_TABLE = 6 * DAY
_MOVE_PER_DENSITY = 4e2  # km along the track per s² and kg/m³, for 0.01 m²/kg and a guess 2% off
_SLOPE_ERROR = 0.004  # of k, relative, in the mean over an interval
# Trials omit the high degrees of the field, which in low orbit move the true path by about this.
_OMITTED_RISE = 0.05  # km, reached within a third of a revolution
_OMITTED_TURN = 3e-4 / DAY  # rad/s
_NOISE = 2e-6  # of a density in single precision, or of the axes in Calendar.places
_FINE_SAMPLES, _FINE_TERMS = 36, 64  # of the gradient for partials; validation/accuracy/partials.py


class _Effort(NamedTuple):
    terms: int  # the gradient is sampled at every third node
    has_sideways: bool  # whether g is sampled, or left at 0
    sideways_error: float  # of the mean density, per radian of a move; most of it averages out
    goal: float  # for the error of the mean density over an interval, relative
    trial_tolerance: float


_SPARSE = slice(1, None, 3)  # those Chebyshev nodes are also the nodes of a third as many terms


class _Series(NamedTuple):
    """Intervals that follow each other in time, and what was sampled in each."""

    start: np.ndarray  # (n,)
    stop: np.ndarray
    coefficients: np.ndarray  # (n, COLUMNS, terms)
    error: np.ndarray  # (n,)
    density: np.ndarray  # (n,), the greatest

    def rows(self, which: np.ndarray | slice) -> _Series:
        return _Series(*(part[which] for part in self))


def density_table(
    atmosphere: Density, request: TableRequest, body: Body = EARTH, resolution: float = math.inf
) -> InputTable:
    """The table from the request's start, as far as one round of trials reaches.

    No feature of the density that lasts ``resolution`` seconds goes unseen.
    """
    return _Tabulator(atmosphere, request, body, resolution).table()


def density_columns(atmosphere: Density, body: Body, tt: TT, t: float, r: np.ndarray) -> np.ndarray:
    """What the table would hold for one time and position."""
    places = Calendar(tt, t, t, body).places(np.full((1, 1), t), np.reshape(r, (1, 1, 3)))
    return _log_density(atmosphere, places)[0].item() * np.eye(COLUMNS)[0]


def _effort(tolerance: float) -> _Effort:
    """The finest comes within a few times MSIS's own noise, so no tolerance asks for more."""
    if tolerance < 1e-10:
        return _Effort(45, True, 0.004, 2e-5, 1e-9)
    return _Effort(27, False, 0.1, 2e-3, min(max(tolerance, 1e-8), 1e-6))


class _Tabulator:
    def __init__(
        self, atmosphere: Density, request: TableRequest, body: Body, resolution: float
    ) -> None:
        self._body, self._resolution = body, resolution
        self._atmosphere, self._request = atmosphere, request
        self._effort = _effort(request.tolerance)
        self._forward = request.stop > request.start
        self._calendar = Calendar(request.jd_tt, request.start, self._after(_LONGEST_TABLE), body)

    def table(self) -> InputTable:
        guess, stop = self._first_guess()
        path = self._trial(guess, stop)
        for _ in range(_MOST_TRIALS):
            series = self._sampled_along(path)
            moved = self._trial(self._as_table(series), self._end(path))
            series, good = self._judged(series, path, moved)
            count = (
                len(good) if good.all() else int(np.argmin(good if self._forward else good[::-1]))
            )
            if count:
                kept = series.rows(slice(count) if self._forward else slice(-count, None))
                table = self._as_table(kept, hold=count == len(good) and self._end(path) != stop)
                finer = partial(_with_fine_gradient, self._atmosphere, self._calendar, table)
                return table._replace(for_partials=finer)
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

    def _first_guess(self) -> tuple[InputTable, float]:
        """One exponential atmosphere for each day, and how far it may serve.

        One revolution is propagated without air. Its positions are then sampled on each day.
        """
        start, state = self._request.start, self._request.state
        turned = self._after(_revolution(state, self._body))
        ends = np.sort([start, turned])
        vacuum = InputTable(ends, _constant(np.log([_THINNEST]), 0.0), np.empty(0))
        pilot = self._trial(vacuum, turned)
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
        logarithm, higher = (
            x.reshape(times.shape) for x in _log_density(self._atmosphere, places, _raised(places))
        )
        slope = _slope(logarithm, higher)
        height, drag = places.height.reshape(times.shape), np.exp(logarithm) * weights
        mean = drag.sum(axis=1)
        slope = np.minimum((drag * slope).sum(axis=1) / mean, 0.0)
        lowest = height.min(axis=1)
        level = np.log(mean / (np.exp(slope[:, None] * (height - lowest[:, None])) @ weights))
        coefficients = _constant(level - slope * lowest, slope)
        return InputTable(breaks, coefficients, breaks[1:-1]), self._reach(float(mean.max()))

    def _reach(self, density: float) -> float:
        """Where the path is expected to have moved as far as can be corrected."""
        allowed = self._body.ellipsoid[0] * self._effort.goal / (2 * self._effort.sideways_error)
        seconds = min(math.sqrt(allowed / (_MOVE_PER_DENSITY * density)), _LONGEST_TABLE)
        if (previous := self._request.previous) is not None:
            seconds = min(seconds, 3 * float(np.ptp(previous.breaks)))
        slots, start = self._calendar.slots, self._request.start
        if abs(self._request.stop - start) <= min(1.25 * seconds, _LONGEST_TABLE):
            return self._request.stop
        ahead = np.sort((slots - start) * (1 if self._forward else -1))
        ahead = ahead[ahead > 0]
        length = ahead[max(int(np.searchsorted(ahead, seconds)) - 1, 0)]
        if length >= abs(self._request.stop - start):
            return self._request.stop
        return float(slots[np.argmin(np.abs(slots - self._after(length)))])

    def _sampled_along(self, path: ClosedForm) -> _Series:
        """Slots are halved until the series fit, or until their air is too thin to matter."""
        breaks = _with_ends(self._calendar.slots, path.bounds[0], path.bounds[-1])
        start, stop, parts, densest = breaks[:-1], breaks[1:], [], 0.0
        # In low orbit nearly every slot needs halving. Two of them show that for the others.
        if len(start) > _PROBED_SLOTS.size * 3:
            probed = (_PROBED_SLOTS * len(start)).astype(int)
            if (self._sampled(path, start[probed], stop[probed]).error > self._effort.goal).all():
                start, stop = _halves(start, stop)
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
            start, stop = _halves(start[halve], stop[halve])
        joined = _Series(*map(np.concatenate, zip(*parts, strict=True)))
        return joined.rows(np.argsort(joined.start))

    def _sampled(self, path: ClosedForm, start: np.ndarray, stop: np.ndarray) -> _Series:
        terms = self._effort.terms
        times, positions = _at_nodes(path, start, stop, terms)
        places = self._calendar.places(times, positions)
        few = Places(*(part[:, _SPARSE] for part in places))
        directions = _across(positions[:, _SPARSE]) if self._effort.has_sideways else ()
        distance = np.linalg.norm(positions[:, _SPARSE], axis=2, keepdims=True)
        beside = (positions[:, _SPARSE] + _SIDE_STEP * distance * unit for unit in directions)
        logarithm, higher, *sides = _log_density(
            self._atmosphere,
            places,
            _raised(few),
            *(
                self._calendar.places(times[:, _SPARSE], r)._replace(height=few.height)
                for r in beside
            ),
        )
        gradient = np.zeros((*higher.shape, COLUMNS - 1))
        gradient[..., 0] = _slope(logarithm[:, _SPARSE], higher)
        for unit, side in zip(directions, sides, strict=True):
            per_radian = (side - logarithm[:, _SPARSE])[..., None] / _SIDE_STEP
            per_radian = np.clip(per_radian, -_STEEPEST_SIDEWAYS, _STEEPEST_SIDEWAYS)
            gradient[..., 1:] += per_radian / distance * unit
        short = (nodes_and_transform(terms // 3)[1] @ gradient).transpose(0, 2, 1)
        at_nodes = short @ _values_at_nodes(terms)[: terms // 3]
        explained = _explained(at_nodes, places, positions)
        coefficients = np.zeros((len(start), COLUMNS, terms))
        coefficients[:, 0] = (logarithm - explained) @ nodes_and_transform(terms)[1].T
        coefficients[:, 1:, : terms // 3] = short

        error = np.abs(coefficients[:, 0, -4:]).max(axis=1)
        if self._atmosphere.is_smooth:
            error *= _share_in_mean(error, logarithm)
        series = _Series(start, stop, coefficients, error + _NOISE, np.exp(logarithm.max(axis=1)))
        widest_gap = (stop - start).max() * math.pi / (2 * terms)
        return self._probed(path, series) if widest_gap > self._resolution else series

    def _probed(self, path: ClosedForm, series: _Series) -> _Series:
        """With the error of an interval raised, if the density has a feature between its nodes."""
        lengths = (series.stop - series.start)[:, None]
        count = math.ceil(lengths.max() / self._resolution)
        x = (np.arange(count) + 0.5) / count
        times = series.start[:, None] + lengths * x
        positions = path.states(times.ravel(), None, False)[:, :3].reshape(*times.shape, 3)
        places = self._calendar.places(times, positions)
        (logarithm,) = _log_density(self._atmosphere, places)
        fitted = series.coefficients @ chebyshev.chebvander(2 * x - 1, self._effort.terms - 1).T
        misfit = np.abs(logarithm - fitted[:, 0] - _explained(fitted[:, 1:], places, positions))
        missed = misfit.max(axis=1) > _MISSED * series.error
        return series._replace(
            error=np.where(missed, misfit.max(axis=1), series.error),
            density=np.where(missed, np.exp(logarithm.max(axis=1)), series.density),
        )

    def _judged(
        self, series: _Series, path: ClosedForm, moved: ClosedForm
    ) -> tuple[_Series, np.ndarray]:
        """The series with their errors along ``moved``, and in which intervals they hold."""
        terms = self._effort.terms
        half = (series.stop - series.start)[:, None] / 2
        times = series.start[:, None] + half * (nodes_and_transform(terms)[0][_SPARSE] + 1)
        reached = np.clip(times, moved.bounds[0], moved.bounds[-1]).ravel()
        old, new = (
            p.states(reached, None, False)[:, :3].reshape(*times.shape, 3) for p in (path, moved)
        )
        distance = np.linalg.norm(old, axis=2)
        rise = np.abs(np.linalg.norm(new, axis=2) - distance)
        angle = np.linalg.norm(new - old, axis=2) / distance
        slope = np.abs(series.coefficients[:, 1] @ _values_at_nodes(terms)[:, _SPARSE])

        def error_of(rise: np.ndarray, angle: np.ndarray) -> np.ndarray:
            linear = _SLOPE_ERROR * slope * rise + self._effort.sideways_error * angle
            return (linear + 0.1 * (slope * rise) ** 2 + 0.1 * angle**2).mean(axis=1)

        left, elapsed = error_of(rise, angle), np.abs(times - self._request.start)
        omitted = error_of(
            _OMITTED_RISE * np.minimum(elapsed / 1800, 1) ** 2, _OMITTED_TURN * elapsed
        )
        share = np.clip(10 * series.density / min(series.density.max(), 1e-10), 1e-2, 1)
        whole = (reached.reshape(times.shape) == times).all(axis=1)
        # A trial that meets the surface a little sooner has still tried the interval.
        good = (left * share <= self._effort.goal) & (whole | (left <= self._effort.goal))
        return series._replace(error=series.error + left + omitted), good

    def _as_table(self, series: _Series, hold: bool = False) -> InputTable:
        """With ``hold`` the last values last a little longer, for an impact that comes later."""
        breaks, coefficients = np.append(series.start, series.stop[-1]), series.coefficients
        errors = np.pad(series.error[:, None], ((0, 0), (0, COLUMNS - 1)))
        end = breaks[-1] if self._forward else breaks[0]
        if hold and (further := self._after(abs(end - self._request.start) + _HOLD_SECONDS)) != end:
            last, x, at = (-1, 1, len(errors)) if self._forward else (0, -1, 0)
            held = np.zeros_like(coefficients[last])
            held[:, 0] = chebyshev.chebval(x, coefficients[last].T)
            breaks = np.insert(breaks, at + self._forward, further)
            coefficients = np.insert(coefficients, at, held, axis=0)
            errors = np.insert(errors, at, _HELD_ERROR * np.eye(COLUMNS)[0], axis=0)
        return InputTable(breaks, coefficients, breaks[1:-1], errors)


def _with_fine_gradient(
    atmosphere: Density, calendar: Calendar, table: InputTable, path: ClosedForm
) -> InputTable:
    """The same density along the final path, with a gradient that is fine enough for partials.

    For the state the gradient only bridges a small move. In the variational equations it is the
    main term of drag, so it is sampled again: at more points, and by central differences.
    """
    if path.bounds[-1] - path.bounds[0] < _SHORTEST_INTERVAL:
        return table
    breaks = _with_ends(table.breaks, path.bounds[0], path.bounds[-1])
    times, positions = _at_nodes(path, breaks[:-1], breaks[1:], _FINE_SAMPLES)
    places, directions = calendar.places(times, positions), np.array(_across(positions))
    distance = np.linalg.norm(positions, axis=2, keepdims=True)
    groups = [places._replace(height=places.height + s * _HEIGHT_STEP) for s in (0.5, -0.5)]
    for step in _SIDE_STEP * distance * directions:
        beside = (calendar.places(times, positions + s * step) for s in (1, -1))
        groups += [other._replace(height=places.height) for other in beside]
    higher, lower, *sides = _log_density(atmosphere, *groups)
    per_radian = np.subtract(sides[::2], sides[1::2])[..., None] / (2 * _SIDE_STEP)
    per_radian = np.clip(per_radian, -_STEEPEST_SIDEWAYS, _STEEPEST_SIDEWAYS)
    gradient = np.dstack([_slope(lower, higher), (per_radian * directions).sum(axis=0) / distance])
    coefficients = np.zeros((len(times), COLUMNS, _FINE_TERMS))
    to_series = nodes_and_transform(_FINE_SAMPLES)[1]
    coefficients[:, 1:, :_FINE_SAMPLES] = (to_series @ gradient).transpose(0, 2, 1)

    times, positions = _at_nodes(path, breaks[:-1], breaks[1:], _FINE_TERMS)
    index = np.searchsorted(table.breaks[1:-1], times[:, _FINE_TERMS // 2])
    x = 2 * (times - table.breaks[index, None]) / np.diff(table.breaks)[index, None] - 1
    polynomials = chebyshev.chebvander(x, table.coefficients.shape[2] - 1).transpose(0, 2, 1)
    lost = table.coefficients[index] @ polynomials - coefficients @ _values_at_nodes(_FINE_TERMS)
    level = lost[:, 0] + _explained(lost[:, 1:], calendar.places(times, positions), positions)
    coefficients[:, 0] = level @ nodes_and_transform(_FINE_TERMS)[1].T
    return InputTable(breaks, coefficients, breaks[1:-1])


def _log_density(atmosphere: Density, *groups: Places) -> list[np.ndarray]:
    """log ρ for each group of places, from one call."""
    flat = (np.concatenate([np.ravel(x) for x in part]) for part in zip(*groups, strict=True))
    values = uncapped_logarithm(atmosphere.density(Places(*flat)) + _THINNEST)
    parts = np.split(values, np.cumsum([group.height.size for group in groups[:-1]]))
    return [x.reshape(group.height.shape) for x, group in zip(parts, groups, strict=True)]


def _at_nodes(
    path: ClosedForm, start: np.ndarray, stop: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The times (n, count) of each interval's Chebyshev nodes, and the positions there."""
    times = start[:, None] + (stop - start)[:, None] / 2 * (nodes_and_transform(count)[0] + 1)
    return times, path.states(times.ravel(), None, False)[:, :3].reshape(*times.shape, 3)


def _share_in_mean(misfit: np.ndarray, logarithm: np.ndarray) -> np.ndarray:
    """How much of a smooth series' misfit reaches the mean density over its interval.

    The misfit changes sign at each node, so it cancels, as in Gauss's quadrature, unless the
    density itself has terms of that degree. It has them where a perigee falls between few nodes.
    """
    density = np.exp(logarithm - logarithm.max(axis=1, keepdims=True))
    series = density @ nodes_and_transform(density.shape[1])[1].T
    unresolved = np.abs(series[:, -4:]).max(axis=1) / series[:, 0]
    return np.minimum(0.004 + 4 * np.maximum(misfit, unresolved), 1)


def _explained(gradient: np.ndarray, places: Places, positions: np.ndarray) -> np.ndarray:
    """k h + g·r, from the values (n, 4, nodes) of k and g."""
    sideways = (gradient[:, 1:] * positions.transpose(0, 2, 1)).sum(axis=1)
    return gradient[:, 0] * places.height + sideways


def _revolution(state: np.ndarray, body: Body) -> float:
    """About the period, but at most two days."""
    mu, r, v = (
        398600.0 if body.is_earth else body.mu or 0.0,
        math.hypot(*state[:3]),
        math.hypot(*state[3:]),
    )
    inverse_axis = max(2 / r - v * v / mu, 1.5e-5)
    return math.tau / math.sqrt(mu * inverse_axis**3)


def _with_ends(grid: np.ndarray, first: float, last: float) -> np.ndarray:
    """A point of the grid within rounding of an end is that end."""
    return np.concatenate([[first], grid[(grid > first + 1e-5) & (grid < last - 1e-5)], [last]])


def _halves(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = (start + stop) / 2
    return np.append(start, middle), np.append(middle, stop)


def _constant(level: np.ndarray, slope: np.ndarray | float) -> np.ndarray:
    """The coefficients of one exponential atmosphere for each interval."""
    coefficients = np.zeros((len(level), COLUMNS, 1))
    coefficients[:, 0, 0], coefficients[:, 1, 0] = level, slope
    return coefficients


def _raised(places: Places) -> Places:
    return places._replace(height=places.height + _HEIGHT_STEP)


def _slope(logarithm: np.ndarray, higher: np.ndarray) -> np.ndarray:
    return np.clip((higher - logarithm) / _HEIGHT_STEP, -_STEEPEST, _STEEPEST)


def _across(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors at right angles to each position, and to each other."""
    up = positions / np.linalg.norm(positions, axis=-1, keepdims=True)
    first = np.cross(up, np.eye(3)[np.abs(up).argmin(axis=-1)])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return first, np.cross(up, first)


@cache
def _values_at_nodes(terms: int) -> np.ndarray:
    """The matrix (terms, nodes) from coefficients to the values at the nodes."""
    return chebyshev.chebvander(nodes_and_transform(terms)[0], terms - 1).T
