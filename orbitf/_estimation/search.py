"""From measurements to the solutions that fit them: where to start, and what to leave aside."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orbitf._errors import InputError, OrbitfError
from orbitf._estimation import diagnosis
from orbitf._estimation.iteration import Estimator, NoConvergence, Solution
from orbitf._estimation.observations import Observations
from orbitf._estimation.trials import Problem
from orbitf._estimation.unknowns import Unknowns
from orbitf._measurements.collection import Measurements
from orbitf._measurements.first_guess import first_state
from orbitf._orbit.orbit import Orbit
from orbitf._state.timeline import schedule
from orbitf._time.timescales import seconds_between

_STRAY_SHARE = {True: 0.1, False: 0.02}  # of the rows: for positions, and for tracking
_STRAY_PAUSE_S = {True: 600.0, False: 43200.0}
_FEWEST_WITH_STRAYS = 10
_FARTHEST_STRAY_S = 40 * 86400.0  # beyond this it is not worth propagating to
_NEAR = 0.03  # of the orbit's size
_GROSS = 5.0  # standard deviations
_RIVAL = 16.0  # in chi-squared: a likelihood of 1 in 3,000
_ALIKE = 1.1  # a ratio of RMS that a missing force could reverse
_DISTINCT = 10.0  # standard deviations


class Found(NamedTuple):
    estimator: Estimator
    solution: Solution


@dataclass
class Search:
    """``labels`` gives an orbit everything but its state, unless it is ``guessed`` as well."""

    data: Measurements
    unknowns: Unknowns
    labels: Orbit
    guessed: bool
    reject: float | None
    tol: float | None
    report: Callable[[float], None]
    _problems: list[Problem] = field(default_factory=list)
    _cloud: np.ndarray | None = None

    @property
    def propagations(self) -> int:
        return sum(problem.propagations for problem in self._problems)

    def run(self) -> tuple[list[Found], np.ndarray]:
        """The best solution with its rivals, and residuals for what it left aside; else NaN."""
        aside = np.full((len(self.data), self.data._width), np.nan)
        strays = _strays(self.data) if self.reject is not None else np.zeros(len(self.data), bool)
        if strays.any():
            with suppress(OrbitfError):  # then the others are not enough by themselves
                found = self._solutions(strays)
                near = self._judge(found[0], strays, aside)
                return (self._solutions(strays & ~near) if near.any() else found), aside
        return self._solutions(np.zeros(len(self.data), bool)), aside

    def _judge(self, found: Found, strays: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Which strays the orbit of the others may pass. It fills in their ``residuals``."""
        (estimator, solution), near = found, np.zeros(len(strays), bool)
        jd_tt, seconds = estimator.guess.jd_tt, self.data._seconds
        span = np.ptp(seconds[~strays])
        ages = np.abs(seconds - np.median(seconds[~strays]))
        if (within := strays & (ages < max(_FARTHEST_STRAY_S, 3 * span))).any():
            given = Observations.of(self.data, jd_tt, ~within)
            self._problems.append(
                problem := Problem(estimator.guess, self.unknowns, given, self.tol)
            )
            problem.propagations, trial = 1, problem.trial(solution.trial.values, len(given))
            if trial is not None:
                places, step = given.places[: len(trial)], solution.correction
                spread = np.linalg.norm(trial.shifts @ step.root, axis=(1, 2))
                doubt = 2 * _GROSS * spread * np.sqrt(np.fmax(step.variance, estimator.absolute))
                residuals[places] = trial.residuals
                near[places] = trial.distances < np.maximum(_NEAR * estimator.size, doubt)
        return near

    def _solutions(self, left_out: np.ndarray) -> list[Found]:
        used = self.data[~left_out] if left_out.any() else self.data
        found: list[Found] = []
        failures: list[tuple[Estimator, OrbitfError]] = []
        for guess in self._guesses(used, found):
            given = Observations.of(self.data, guess.jd_tt, left_out)
            estimator = Estimator(guess, self.unknowns, given, self.tol, self.reject, self.report)
            self._problems.append(estimator)
            try:
                ours = not given.locate and guess is not self.labels
                estimator.cloud = self._cloud
                found.append(Found(estimator, estimator.solve(not given.locate, may_bound=ours)))
            except (NoConvergence, InputError) as error:
                failures.append((estimator, error))
        if found:
            return _ranked(found)
        estimator, failure = failures[0]
        raise (
            diagnosis.failure(estimator, failure) if isinstance(failure, NoConvergence) else failure
        )

    def _guesses(self, data: Measurements, found: list[Found]) -> Iterator[Orbit]:
        """The user's guess; if that leads nowhere, or without one, those that the data give."""
        if self.guessed:
            yield self.labels
            sound = found and not diagnosis.is_far(found[0].estimator, found[0].solution)
            if sound or self.unknowns.state_prior is not None:
                return
        try:
            states = self._first_states(data)
        except InputError:
            if self.guessed:
                return
            raise
        for state in states:
            yield Orbit._of(replace(self.labels._state, state_km=state, jd_tt=data._first_tt))

    def _first_states(self, data: Measurements) -> list[np.ndarray]:
        model = self.unknowns.model
        states = np.full((len(data), 6), np.nan)
        for each, places, rows in data._parts():
            states[places] = each._states[rows] if each._locates else np.nan
        located, seconds = np.isfinite(states[:, 0]), data._seconds - data._seconds[0]
        times = len(np.unique(seconds[located]))
        if times >= 3 or np.isfinite(states[:, 3]).any():
            return [
                _from_positions(seconds[located], states[located], model.mu_km3_s2, model.radius_km)
            ]
        if data._locate:
            raise InputError(
                f"The state cannot be determined from positions at {times} times. Give at least "
                "3, or velocities too."
            )
        if not model.body.is_earth:
            raise InputError(f"About {model.body.name}, a fit to tracking needs a guess (--guess).")
        from orbitf._estimation.linking import first_orbits

        burns = schedule(self.labels.maneuvers, self.labels.jd_tt, self.labels.mass_kg)
        lead = seconds_between(data._first_tt, self.labels.jd_tt)[0]
        until = min(
            (burn.start + lead for burn in burns if burn.start + lead > 0), default=math.inf
        )
        best, self._cloud = first_orbits(data, model, until)
        return best


def _from_positions(
    seconds: np.ndarray, states: np.ndarray, mu: float, radius: float
) -> np.ndarray:
    if np.median(np.linalg.norm(states[:, :3], axis=1)) < radius:
        raise InputError(
            f"The positions lie underground, within {radius:.7g} km of the centre. Check "
            "their unit, and that the model is of their central body."
        )
    state = first_state(seconds, states, mu)
    if np.linalg.norm(state[:3]) < radius:
        raise InputError(
            "No orbit above the surface was found through the first positions. They may be wrong, "
            "or about a whole revolution apart. Start later, or give closer ones or velocities."
        )
    return state


def _strays(data: Measurements) -> np.ndarray:
    """A few measurements at either end, long apart from the others. Their dates may be wrong."""
    count, locate, steps = len(data), data._locate, np.diff(data._seconds)
    strays = np.zeros(count, bool)
    if count >= _FEWEST_WITH_STRAYS:
        most = max(2, int(_STRAY_SHARE[locate] * count))
        cuts = 1 + np.flatnonzero(steps > max(5 * np.median(steps), _STRAY_PAUSE_S[locate]))
        strays[: cuts[cuts <= most].max(initial=0)] = True
        strays[cuts[cuts >= count - most].min(initial=count) :] = True
    return strays


def _ranked(found: list[Found]) -> list[Found]:
    """The best, and the distinct others that fit about as well.

    A solution may have rejected what it cannot follow, so all are judged on all measurements.
    """
    if len(found) == 1:
        return found
    given = found[0].estimator.observations
    squares = np.zeros((len(found), len(given.data)))
    kinds = np.zeros(len(given.data), int)
    variances = np.full(len(given.stated), np.inf)
    for row, (estimator, solution) in zip(squares, found, strict=True):
        own = estimator.observations
        row[own.places] = ((solution.trial.residuals * own.weights) ** 2).sum(axis=1)
        kinds[own.places], kept = own.kinds, solution.kept
        numbers = np.bincount(own.kinds[kept], (own.weights[kept] > 0).sum(axis=1), len(variances))
        spare = numbers * (1 - solution.correction.root.shape[1] / max(numbers.sum(), 1))
        sums = np.bincount(own.kinds[kept], row[own.places][kept], len(variances))
        variances = np.minimum(variances, np.where(spare > 1, sums / np.maximum(spare, 1), np.inf))
    variances = np.maximum(np.where(np.isfinite(variances), variances, 1.0), given.stated + 1e-12)
    cap = _GROSS**2 if found[0].estimator.reject else np.inf
    costs = np.minimum(squares / variances[kinds], cap).sum(axis=1)
    chosen: list[Found] = []
    for index in np.argsort(costs, kind="stable"):
        rival = costs[index] <= max(costs.min() + _RIVAL, _ALIKE**2 * costs.min())
        if rival and all(_differ(found[index], other) for other in chosen):
            chosen.append(found[index])
    return chosen


def _differ(one: Found, other: Found) -> bool:
    if one.estimator.guess.jd_tt != other.estimator.guess.jd_tt:
        return False  # the user's guess against one of ours: the better is enough
    trial, step = other.solution.trial, other.solution.correction
    effect = trial.design[other.solution.kept] @ (one.solution.trial.values - trial.values)
    return bool(
        np.vdot(effect, effect)
        > _DISTINCT**2 * np.fmax(step.variance, other.estimator.least_noise**2)
    )
