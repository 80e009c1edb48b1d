"""A density that is a black box, as a table along the satellite's own path.

The table holds A(t), k(t) and the vector g(t) of log ρ = A + k h + g·r, with h the height: the
density and its gradient, sampled along a trial trajectory. A second trial on that table shows how
far the path moves, and the table is kept as far as the gradient bridges the move. Where not even
its first interval holds, the second trial is sampled in turn.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._bodies.central_bodies import EARTH, Body
from orbitf._errors import AccuracyError
from orbitf._models.air.atmospheres import MSIS
from orbitf._models.air.density_gradient import (
    COLUMNS,
    SHORTEST_INTERVAL,
    Neighbours,
    explained,
    log_density,
    log_density_and_slope,
    raised,
    slope_of,
    with_fine_gradient,
)
from orbitf._models.air.density_guess import first_guess, revolution, vacuum
from orbitf._models.air.density_nodes import polynomials, positions_at, rule, times_at, with_ends
from orbitf._models.air.density_samples import Calendar, Density, Places
from orbitf._propagation.inputs import SKETCH_TOLERANCE, InputTable, TableRequest
from orbitf._segments.closed_form import ClosedForm
from orbitf._time.chebyshev import DAY, derivative

_HOLD_SECONDS = 60.0  # past the end of a trial that met the surface
_HELD_ERROR = 0.01
_OF_LEVEL = np.eye(COLUMNS)[0]  # every error is charged to A
_MOST_TRIALS = 40
_MISSED = 30  # times the last terms: a misfit that the series' own roughness cannot explain
_PROBED_SLOTS = np.array([0.3, 0.7])  # as fractions of a trial
# The rest are estimates from low orbits. validation/accuracy/precise.py checks that the error
# estimate which follows from them covers the true error.
_LONGEST_TABLE, _LONGEST_SEEN = 6 * DAY, 16 * DAY  # the second, where the last move shows it safe
_MOVE_PER_DENSITY = 4e2  # km along the track per s² and kg/m³, for 0.4 m²/kg and a guess 2% off
# Arguments of `rule`. On a round orbit one interval then gives a slot's mean density to 5e-5.
_FINE_NODES, _NODES, _ROUND_NODES = (45, 15, 0.0), (33, 11, 0.9), (28, 5, 0.975)
# Over such a range of heights the drag is a pulse, which may lie at an end of an interval.
_ECCENTRIC_KM, _ECCENTRIC_NODES = 1000.0, (27, 9, 0.0)
# Trials omit the high degrees of the field, which in low orbit move the true path by about this.
_OMITTED_RISE = 0.05  # km, reached within a third of a revolution
_OMITTED_TURN = 3e-4 / DAY  # rad/s
_NOISE = 2e-6  # of a density in single precision, or of the axes in Calendar.places
_ROUND_KM, _ROUND_DENSITY = 100.0, 1e-10  # the range of heights of a round orbit, and its most air
_ROUND_SHARE = 1 / 3  # of `_share_in_mean`, which on such an orbit is still 20 times the truth
_SCALE_HEIGHT = 50.0  # km, of the air at a low perigee
_AIMED_SHARE = 0.2  # of the move that the gradient could bridge: what a table's length is set for


class _Effort(NamedTuple):
    nodes: tuple[int, int, float]  # the arguments of a `rule`
    has_sideways: bool  # whether g is sampled, or left at 0
    sideways_error: float  # of the mean density, per radian of a move; most of it averages out
    slope_error: float  # of k, relative, in the mean over an interval
    goal: float  # for the error of the mean density over an interval, relative
    trial_tolerance: float


class _Series(NamedTuple):
    """Intervals that follow each other in time, and what was sampled in each."""

    start: np.ndarray  # (n,)
    stop: np.ndarray
    coefficients: np.ndarray  # (n, COLUMNS, terms)
    error: np.ndarray  # (n,)
    density: np.ndarray  # (n,), the greatest

    def rows(self, which: np.ndarray | slice) -> _Series:
        return _Series(*(part[which] for part in self))

    def advanced(self, seconds: np.ndarray) -> _Series:
        """For a path that is so far ahead, to the first order; but not so far as to roughen it."""
        terms = self.coefficients.shape[2]
        x = (2 * seconds / (self.stop - self.start)).clip(-2 / terms**2, 2 / terms**2)
        rates = self.coefficients @ derivative(terms).T
        return self._replace(coefficients=self.coefficients + x[:, None, None] * rates)


def density_table(
    atmosphere: Density, request: TableRequest, body: Body = EARTH, resolution: float = math.inf
) -> InputTable:
    """The table from the request's start, as far as one round of trials reaches.

    No feature of the density that lasts ``resolution`` seconds goes unseen.
    """
    return _Tabulator(atmosphere, request, body, resolution).table()


def _effort(tolerance: float) -> _Effort:
    """The finest comes within a few times MSIS's own noise, so no tolerance asks for more."""
    if tolerance < 1e-10:
        return _Effort(_FINE_NODES, True, 0.004, 0.004, 2e-5, 1e-9)
    return _Effort(_NODES, False, 0.1, 0.004, 2e-3, 1e-8)


class _Tabulator:
    def __init__(
        self, atmosphere: Density, request: TableRequest, body: Body, resolution: float
    ) -> None:
        self._body, self._resolution = body, resolution
        self._atmosphere, self._request = atmosphere, request
        self._effort, self._is_round = _effort(request.tolerance), False
        self._forward = request.stop > request.start
        self._seen, self._longest = 0.0, _LONGEST_TABLE  # in seconds
        if (previous := request.previous) is not None:
            allowed = min(_AIMED_SHARE * self._bridged_angle / _OMITTED_TURN, _LONGEST_TABLE)
            self._seen = min(previous.reach, _LONGEST_SEEN if request.trials_are_whole else allowed)
            self._longest = max(self._seen, _LONGEST_TABLE)
        self._calendar = Calendar(request.jd_tt, request.start, self._after(self._longest), body)

    def table(self) -> InputTable:
        guess, stop = self._first_guess()
        path = self._trial(guess, stop)
        for _ in range(_MOST_TRIALS):
            series = self._sampled_along(path)
            moved = self._trial(self._as_table(series), self._end(path))
            series, good, angle = self._judged(series, path, moved)
            count = (
                len(good) if good.all() else int(np.argmin(good if self._forward else good[::-1]))
            )
            if count:
                kept = series.rows(slice(count) if self._forward else slice(-count, None))
                table = self._as_table(kept, hold=count == len(good) and self._end(path) != stop)
                finer = partial(with_fine_gradient, self._atmosphere, self._calendar, table)
                # A move grows with the square of the time.
                growth = math.sqrt(_AIMED_SHARE * self._bridged_angle / (angle + 1e-300))
                reach = growth * abs(self._end(path) - self._request.start)
                return table._replace(for_partials=finer, reach=reach)
            # Not even the first interval has settled, so try a shorter way.
            first = series.stop[0] if self._forward else series.start[-1]
            stop = self._after(0.7 * abs(first - self._request.start))
            path = self._trial(self._as_table(series), stop)
        raise AccuracyError(
            f"The path through the air does not settle {self._request.start:.9g} s from the epoch. "
            "Check the density for jumps, and Cd*A/m for its unit."
        )

    @property
    def _bridged_angle(self) -> float:
        return self._effort.goal / (2 * self._effort.sideways_error)

    def _after(self, seconds: float) -> float:
        """That much beyond the start, but not beyond the stop."""
        start, stop = self._request.start, self._request.stop
        return (
            stop if seconds >= abs(stop - start) else start + math.copysign(seconds, stop - start)
        )

    def _end(self, path: ClosedForm) -> float:
        return float(path.bounds[-1 if self._forward else 0])

    def _trial(self, table: InputTable, stop: float) -> ClosedForm:
        if self._is_round:  # the air is then too thin for its jumps to show in a sketch
            return self._request.trial(table._replace(kinks=np.empty(0)), stop, SKETCH_TOLERANCE)
        return self._request.trial(table, stop, self._effort.trial_tolerance)

    def _first_guess(self) -> tuple[InputTable, float]:
        """And how far it may serve. It also shows which nodes suit the orbit."""
        start, effort = self._request.start, self._effort
        turned = self._after(revolution(self._request.state, self._body))
        pilot, stop = self._trial(vacuum(start, turned), turned), self._after(self._longest)
        table, density, heights = first_guess(self._atmosphere, self._calendar, pilot, start, stop)
        is_round = heights < _ROUND_KM and density < _ROUND_DENSITY
        self._is_round = is_round and self._atmosphere.is_smooth and not effort.has_sideways
        if self._is_round:  # k then bridges only metres, and need not be sampled
            self._effort = effort._replace(nodes=_ROUND_NODES, slope_error=0.02)
        elif heights > _ECCENTRIC_KM and not effort.has_sideways:
            self._effort = effort._replace(nodes=_ECCENTRIC_NODES)
        return table, self._reach(density)

    def _reach(self, density: float) -> float:
        """Where the path is expected to have moved as far as can be corrected."""
        allowed = self._body.ellipsoid[0] * self._bridged_angle
        seconds = math.sqrt(allowed / (_MOVE_PER_DENSITY * density))
        if (previous := self._request.previous) is not None:
            last = float(previous.breaks[-1] - previous.breaks[0])
            seconds = min(max(seconds, self._seen), 3 * last)
        seconds = min(seconds, self._longest)
        slots, start = self._calendar.slots, self._request.start
        if abs(self._request.stop - start) <= min(1.25 * seconds, self._longest):
            return self._request.stop
        ahead = np.sort((slots - start) * (1 if self._forward else -1))
        ahead = ahead[ahead > 0]
        length = ahead[max(int(np.searchsorted(ahead, seconds)) - 1, 0)]
        if length >= abs(self._request.stop - start):
            return self._request.stop
        return float(slots[np.argmin(np.abs(slots - self._after(length)))])

    def _sampled_along(self, path: ClosedForm) -> _Series:
        """Slots are halved until the series fit, or until their air is too thin to matter."""
        grid, kinks = self._calendar.slots, self._request.kinks
        if len(kinks):  # a misfit cancels only over a whole interval, with one Cd·A/m
            grid = np.union1d(grid, kinks[np.abs(kinks[:, None] - grid).min(axis=1) > 1.0])
        breaks = with_ends(grid, path.bounds[0], path.bounds[-1])
        start, stop, densest = breaks[:-1], breaks[1:], 0.0
        parts: list[_Series] = []
        # Often nearly every slot needs halving. Two of them show that for the others.
        if len(start) > _PROBED_SLOTS.size * 3 and not self._is_round:
            probed = (_PROBED_SLOTS * len(start)).astype(int)
            if (self._sampled(path, start[probed], stop[probed]).error > self._effort.goal).all():
                start, stop = _halves(start, stop)
        while len(start):
            series = self._sampled(path, start, stop)
            # Not the densest of all, which in a re-entry would excuse everything before it.
            densest = densest or min(float(series.density.max()), 1e-10)
            share = (10 * series.density / densest).clip(1e-4, 1)
            # The errors of many short intervals add up like a random walk.
            share *= np.sqrt(np.minimum((stop - start) / 300, 1))
            rough = series.error * share > self._effort.goal
            halve = rough & (stop - start > 2 * SHORTEST_INTERVAL)
            parts.append(series.rows(~halve))
            start, stop = _halves(start[halve], stop[halve])
        joined = _Series(*map(np.concatenate, zip(*parts, strict=True)))
        return joined.rows(np.argsort(joined.start))

    def _sampled(self, path: ClosedForm, start: np.ndarray, stop: np.ndarray) -> _Series:
        nodes = rule(*self._effort.nodes)
        times, sparse = times_at(nodes.nodes, start, stop), nodes.sparse
        positions = positions_at(path, times)
        places = self._calendar.places(times, positions)
        coefficients = np.zeros((len(start), COLUMNS, len(nodes.to_values)))
        if self._is_round and isinstance(self._atmosphere, MSIS):
            logarithm, slope = log_density_and_slope(self._atmosphere, places)
            coefficients[:, 1] = slope @ nodes.to_series
        else:
            logarithm, gradient = self._with_gradient(times, positions, places, sparse)
            coefficients[:, 1:, : len(sparse)] = gradient @ nodes.sparse_to_series
        # Stretched nodes fit even a polynomial only nearly, so k h counts from a middle height.
        middle = places.height[:, sparse[len(sparse) // 2], None]
        at_nodes = coefficients[:, 1:] @ nodes.to_values
        rest = logarithm - explained(at_nodes, places.height - middle, positions)
        level = rest[:, sparse[len(sparse) // 2], None]
        coefficients[:, 0] = (rest - level) @ nodes.to_series - middle * coefficients[:, 1]
        coefficients[:, 0, :1] += level

        error = np.abs(rest @ nodes.to_own_series[:, -4:]).max(axis=1)
        highest = logarithm.max(axis=1)
        if self._atmosphere.is_smooth:
            error *= _share_in_mean(
                error, np.exp(logarithm - highest[:, None]) @ nodes.to_own_series
            )
        error *= _ROUND_SHARE if self._is_round else _unseen_peak(places.height)
        series = _Series(start, stop, coefficients, error + _NOISE, np.exp(highest))
        if self._resolution == math.inf:
            return series
        widest_gap = (stop - start).max() * np.diff(nodes.nodes).max() / 2
        return self._probed(path, series) if widest_gap > self._resolution else series

    def _with_gradient(
        self, times: np.ndarray, positions: np.ndarray, places: Places, sparse: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """log ρ at all places, and k and g (n, 4, nodes) at the ``sparse`` ones."""
        few, beside = Places(*(part[:, sparse] for part in places)), None
        if self._effort.has_sideways:
            beside = Neighbours(self._calendar, times[:, sparse], positions[:, sparse], few.height)
        logarithm, higher, *sides = log_density(
            self._atmosphere, places, raised(few), *(beside.places() if beside else ())
        )
        gradient = np.zeros((len(times), COLUMNS - 1, len(sparse)))
        gradient[:, 0] = slope_of(logarithm[:, sparse], higher)
        if beside:
            gradient[:, 1:] = beside.gradient(sides - logarithm[:, sparse]).transpose(0, 2, 1)
        return logarithm, gradient

    def _probed(self, path: ClosedForm, series: _Series) -> _Series:
        """With the error of an interval raised, if the density has a feature between its nodes."""
        lengths = (series.stop - series.start)[:, None]
        count = math.ceil(lengths.max() / self._resolution)
        x = (np.arange(count) + 0.5) / count
        times = series.start[:, None] + lengths * x
        positions = positions_at(path, times)
        places = self._calendar.places(times, positions)
        (logarithm,) = log_density(self._atmosphere, places)
        fitted = series.coefficients @ polynomials(2 * x - 1, series.coefficients.shape[2])
        misfit = np.abs(
            logarithm - fitted[:, 0] - explained(fitted[:, 1:], places.height, positions)
        )
        missed = misfit.max(axis=1) > _MISSED * series.error
        return series._replace(
            error=np.where(missed, misfit.max(axis=1), series.error),
            density=np.where(missed, np.exp(logarithm.max(axis=1)), series.density),
        )

    def _judged(
        self, series: _Series, path: ClosedForm, moved: ClosedForm
    ) -> tuple[_Series, np.ndarray, float]:
        """The series with their errors along ``moved``, where they hold, and the largest move."""
        nodes = rule(*self._effort.nodes)
        times = times_at(nodes.nodes[nodes.sparse], series.start, series.stop)
        reached = times.clip(moved.bounds[0], moved.bounds[-1])
        states = path.sparse_states(reached.ravel()).reshape(*times.shape, 6)
        old, velocity, new = states[..., :3], states[..., 3:], positions_at(moved, reached)
        distance, new_distance, move = np.sqrt(np.square([old, new, new - old]).sum(axis=-1))
        rise, angle = np.abs(new_distance - distance), move / distance
        slope = np.abs(series.coefficients[:, 1] @ nodes.to_values[:, nodes.sparse])

        def error_of(rise: np.ndarray, angle: np.ndarray) -> np.ndarray:
            linear = self._effort.slope_error * slope * rise + self._effort.sideways_error * angle
            return (linear + 0.1 * (slope * rise) ** 2 + 0.1 * angle**2).mean(axis=1)

        left, elapsed = error_of(rise, angle), np.abs(times - self._request.start)
        omitted = error_of(
            _OMITTED_RISE * np.minimum(elapsed / 1800, 1) ** 2, _OMITTED_TURN * elapsed
        )
        share = (10 * series.density / min(series.density.max(), 1e-10)).clip(1e-2, 1)
        whole = (reached == times).all(axis=1)
        # A trial that meets the surface a little sooner has still tried the interval.
        good = (left * share <= self._effort.goal) & (whole | (left <= self._effort.goal))
        if not self._effort.has_sideways:
            lead = ((new - old) * velocity).sum(axis=(1, 2)) / np.square(velocity).sum(axis=(1, 2))
            series = series.advanced(lead)
        return series._replace(error=series.error + left + omitted), good, float(angle.max())

    def _as_table(self, series: _Series, hold: bool = False) -> InputTable:
        """With ``hold`` the last values last a little longer, for an impact that comes later."""
        breaks, coefficients = np.append(series.start, series.stop[-1]), series.coefficients
        errors = series.error[:, None] * _OF_LEVEL
        end = breaks[-1] if self._forward else breaks[0]
        if hold and (further := self._after(abs(end - self._request.start) + _HOLD_SECONDS)) != end:
            last, x, at = (-1, 1, len(errors)) if self._forward else (0, -1, 0)
            held = np.zeros_like(coefficients[last])
            held[:, 0] = chebyshev.chebval(x, coefficients[last].T)
            breaks = np.insert(breaks, at + self._forward, further)
            coefficients = np.insert(coefficients, at, held, axis=0)
            errors = np.insert(errors, at, _HELD_ERROR * _OF_LEVEL, axis=0)
        return InputTable(breaks, coefficients, breaks[1:-1], errors)


def _share_in_mean(misfit: np.ndarray, series: np.ndarray) -> np.ndarray:
    """How much of a smooth series' misfit reaches the mean density over its interval.

    The misfit changes sign at each node, so it cancels, as in Gauss's quadrature, unless the
    density's own ``series`` has terms of that degree, as where a perigee falls between few nodes.
    """
    unresolved = np.abs(series[:, -4:]).max(axis=1) / series[:, 0]
    return np.minimum(0.004 + 4 * np.maximum(misfit, unresolved), 1)


def _unseen_peak(height: np.ndarray) -> np.ndarray:
    """How many times denser than at any node the air may be, at a perigee between two of them."""
    before, here, after = height[:, :-2], height[:, 1:-1], height[:, 2:]
    dip = (before + after - 2 * here) / 8 * ((here <= before) & (here <= after))
    return np.exp(np.minimum(dip.max(axis=1) / _SCALE_HEIGHT, 10))


def _halves(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middle = (start + stop) / 2
    return np.append(start, middle), np.append(middle, stop)
