"""Batch least squares by the method of Gauss and Newton, damped where a step does not help.

The arc first grows from the epoch, so that the misses always stay small enough to be linear in the
unknowns. On the whole arc the partials are kept for as long as the orbit hardly moves, and an
iteration then costs one propagation of the state alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._estimation.linear import Correction, Prior, correction, inliers, isolated, noise_levels
from orbitf._estimation.trials import Problem, Trial, corrected

# Lengths as shares of the orbit's size. A miss d leaves an error of d² after a linear correction.
_LINEAR = 0.03
_SETTLED = 0.003
_SAME_PARTIALS = 1e-4
_ROUGHNESS = 1e-7  # no force model is rougher than this; a table of densities comes nearest
_ROUNDING = 1e-12
_LONGEST_STEP = 0.2
_OPEN, _BOUND = 0.15, 0.25  # a standard deviation that is too large, and that of the tie

_FIRST_RADIANS = 1.5
_FIRST_ROWS = 7
_GROWTH = 16.0
_LEAST_GROWTH = 1.5
_REPEATS = 5
_GROSS = 10.0  # standard deviations, for the measurements that a growing arc ignores
_MOST_ITERATIONS = 25
_CHOICES_FIXED_AFTER = 8  # iterations; a borderline outlier or parameter could alternate for ever
_HALVINGS = 8
_BALANCINGS = 8
_SAMPLED_SHIFTS = 100


class Solution(NamedTuple):
    trial: Trial
    correction: Correction
    kept: np.ndarray


class NoConvergence(AccuracyError):
    """``trial`` is the last one, if there is any."""

    def __init__(self, message: str, trial: Trial | None = None) -> None:
        super().__init__(message)
        self.trial = trial


@dataclass
class Estimator(Problem):
    reject: float | None = None
    report: Callable[[float], None] = lambda fraction: None
    # The first trial that left the measurements behind, up to just beyond that point.
    departure: Trial | None = field(default=None, init=False)
    cloud: np.ndarray | None = field(default=None, init=False)  # as in `FirstOrbits`
    bounded: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.observations
        self.size = given.data._distance or float(np.linalg.norm(self.guess.state_km[:3]))
        self._ages, self._floors = np.abs(given.seconds), given.stated.astype(float)
        self._considered = dict.fromkeys(self.unknowns.considered_columns)
        # Weights must be true ones, to be set against other kinds or against a prior.
        self.absolute = bool(given.stated.all() or len(given.stated) > 1 or self.unknowns.has_prior)

    @property
    def least_noise(self) -> float:
        """Weighted misses below this mean nothing."""
        return float(self._floors.max())

    def solve(self, from_whole_arc: bool = False, may_bound: bool = False) -> Solution:
        """``from_whole_arc`` is for a guess that probably follows all measurements already.

        With ``may_bound``, an arc that leaves the distance open is tied loosely to the guess.
        Otherwise its orbit would run off along the line of sight.
        """
        trial = self._grown(from_whole_arc)
        if may_bound:
            step = self._correction(trial, self._plausible(trial), {})
            doubt = (
                np.linalg.norm(step.root[:3]) * np.fmax(step.variance, self.least_noise**2) ** 0.5
            )
            if doubt > _OPEN * self.size or self.cloud is not None:
                root = np.diag(np.repeat([1.0, self.radian], 3) / (_BOUND * self.size))
                self.unknowns = replace(self.unknowns, state_prior=(self.guess.state_km, root))
                self.absolute = self.bounded = True
        return self._converged(trial)

    def _grown(self, from_whole_arc: bool) -> Trial:
        ages, total, values = self._ages, len(self.observations), self.first_values
        count = (
            total if from_whole_arc else self._rows_to(_FIRST_RADIANS * self.radian, _FIRST_ROWS)
        )
        least, repeats = min(total, 3 if self.observations.locate else _FIRST_ROWS), 0
        while True:
            trial = self.trial(values, count)
            if trial is None or len(trial) < least:
                raise NoConvergence("its trial orbit meets the surface or cannot be propagated")
            self._set_floors(trial)
            usable = max(self._linear_rows(trial), least)
            if usable < len(trial) and self.departure is None:
                self.departure = trial.first(usable + _FIRST_ROWS)
            if usable == total and (
                self.observations.locate or repeats >= _REPEATS or self._near(trial)
            ):
                return trial
            trial, reach = trial.first(usable), ages[usable - 1]
            change = self._early_change(trial, reach < math.tau * self.radian)
            values, repeats = self._changed(values, change), repeats + 1
            if usable == total or (
                trial.move(change) > _SETTLED * self.size and repeats < _REPEATS
            ):
                count = least = usable
            else:
                count = self._rows_to(_GROWTH * reach, usable + 1)
                count = total if ages[count - 1] > ages[-1] / 2 else count
                least, repeats = self._rows_to(_LEAST_GROWTH * reach, usable + 1), 0
            self.report(0.3 * reach / max(ages[-1], 1e-9))

    def _near(self, trial: Trial) -> bool:
        return self._linear_rows(trial) == len(trial)

    def _early_change(self, trial: Trial, short: bool) -> np.ndarray:
        """From a part of the arc. A ``short`` one says nothing of the parameters."""
        given, kept = self.observations, self._plausible(trial)
        columns, forces = len(trial.values), len(self.unknowns.force_names)
        if given.locate:
            step = self._correction(trial, kept, dict.fromkeys(range(6, columns * short)))
            # The drag of intervals that are still to come is more like that so far than the guess.
            own = [i for i, name in enumerate(self.unknowns.names, 6) if name.startswith("drag[")]
            if known := [column for column in own if column not in step.held]:
                rest = [column for column in own if column in step.held]
                usual = np.median((trial.values + step.change)[known])
                step.change[rest] = usual - trial.values[rest]
            return step.change
        # A pass or two of tracking leave much of the state open, and there it stays as it is.
        noise = _SAME_PARTIALS * self.size + _LINEAR * float(np.median(trial.distances))
        weights = self.weights[: len(trial)]
        rough = trial.reweighted(trial.per_km / np.where(weights > 0, weights, np.inf) / noise)
        state = _SETTLED * self.size / np.repeat([1.0, self.radian], 3)
        prior = Prior(np.diag(1 / np.append(state, self.unknowns.sizes)), np.zeros(columns))
        held = dict.fromkeys(range(6, 6 + forces)) | self._considered
        offsets, sizes = np.zeros(columns - 6), np.full(columns - 6, np.inf)
        return correction(
            rough.design[kept], rough.misses[kept], offsets, sizes, 1.0, held, prior
        ).change

    def _converged(self, trial: Trial) -> Solution:
        locate, kept, moved = self.observations.locate, np.ones(len(trial), bool), 0.0
        held: dict[int, int | None] = {}
        choices = 0
        for iteration in range(_MOST_ITERATIONS * (2 - locate)):
            self.report(1 - 0.7 / 1.5**iteration)
            if choices < _CHOICES_FIXED_AFTER:
                held = {}
                if self.reject is not None:
                    kept = self.inliers(trial, self.reject, None if locate else kept)
                trial = self._balanced(trial, kept)
            step = self._correction(trial, kept, held)
            held, move = step.held, trial.move(step.change)
            choices += locate or move < _SAME_PARTIALS * self.size
            cost, rest = self._cost(trial, kept), self._cost(trial, kept, step.change)
            gain = _squares((trial.design @ step.change)[kept]) + self._prior_gain(step.change)
            # A tenth of a standard deviation, or nothing that the misses would show.
            if gain <= np.fmax(0.01 * step.variance, 1e-7 * cost) or move < _ROUNDING * self.size:
                return Solution(trial, step, kept)
            moved += move
            renew = moved > _SAME_PARTIALS * self.size or iteration % 4 == 3
            for halving in range(_HALVINGS):
                values = self._changed(trial.values, self._shortened(trial, step, halving))
                new = self.trial(values, len(trial), None if renew or halving else trial)
                new = new if new and len(new) == len(trial) else None
                # Holding a parameter again costs something, so the cost may rise that much.
                if new and self._cost(new, kept) < max(cost, 1.001 * rest):
                    break
                if move < _ROUGHNESS * self.size or gain < 1e-4 * cost:
                    return Solution(trial, step, kept)
                if new and not locate and self._is_nearer(trial, new, step, kept):
                    break
            else:
                noun = self.observations.noun
                raise NoConvergence(f"no correction brings the orbit nearer to the {noun}", trial)
            assert new is not None
            trial, moved = new, 0.0 if renew or halving else moved
        raise NoConvergence(f"it still moves after {iteration + 1} iterations", trial)

    def _shortened(self, trial: Trial, step: Correction, halving: int) -> np.ndarray:
        if self.observations.locate:  # positions say as much about one shift as about another
            return step.change / 2**halving
        shifts = trial.shifts[:: math.ceil(len(trial) / _SAMPLED_SHIFTS)].reshape(
            -1, len(step.change)
        )
        longest = min(np.abs(shifts @ step.change).max(), _LONGEST_STEP * self.size)
        return step.damped(shifts, longest / 2**halving)

    def _is_nearer(self, trial: Trial, new: Trial, step: Correction, kept: np.ndarray) -> bool:
        """Deuflhard's test: whether the same partials ask for a shorter step from the new point.

        Precise tracking makes the valley of the cost narrow and bent, so a good step can raise it.
        """
        again = self._correction(new, kept, step.held, trial.design).change
        taken = trial.move(new.values - trial.values)
        return trial.move(again) < trial.move(step.change) - taken / 2

    def _correction(
        self,
        trial: Trial,
        kept: np.ndarray,
        held: dict[int, int | None],
        design: np.ndarray | None = None,
    ) -> Correction:
        unknowns, design = self.unknowns, trial.design if design is None else design
        rows = slice(None) if kept.all() else kept
        return correction(
            design[rows], trial.misses[rows], trial.values[6:] - unknowns.first_values,
            unknowns.sizes, self.least_noise, self._considered | held, unknowns.prior(trial.values),
        )  # fmt: skip

    def _cost(self, trial: Trial, kept: np.ndarray, change: np.ndarray | None = None) -> float:
        """The sum of squares now, or as it would be after a change if all were linear."""
        misses = trial.misses if change is None else trial.misses - trial.design @ change
        prior = self.unknowns.prior(trial.values + (0.0 if change is None else change))
        return _squares(misses[kept]) + (0.0 if prior is None else _squares(prior.misses))

    def _prior_gain(self, change: np.ndarray) -> float:
        prior = self.unknowns.prior(change)
        return 0.0 if prior is None else _squares(prior.design @ change)

    def _balanced(self, trial: Trial, kept: np.ndarray) -> Trial:
        """Each kind without stated sigmas gets the weight that its own residuals show."""
        kinds, stated = self.observations.kinds, self.observations.stated
        for _ in range(_BALANCINGS if self.absolute and not stated.all() else 0):
            step = self._correction(trial, kept, {})
            parts = trial.design[kept], trial.misses[kept], kinds[kept]
            noise = np.maximum(noise_levels(*parts, step, len(stated)), self._floors)
            factors = 1 / np.where(stated, 1.0, noise)[kinds, None]
            if np.abs(factors - 1).max() < 0.01:
                break
            trial, self.weights = trial.reweighted(factors), self.weights * factors
            self._set_floors(trial)
        return trial

    def _set_floors(self, trial: Trial) -> None:
        given = self.observations
        steepest = (trial.gains * self.weights[: len(trial)])[:, :3].max(axis=1)
        for kind, stated in enumerate(given.stated):
            own = steepest[given.kinds[: len(trial)] == kind]
            self._floors[kind] = max(_ROUNDING * self.size * own.max(initial=1e-100), stated)

    def inliers(self, trial: Trial, limit: float, trusted: np.ndarray | None = None) -> np.ndarray:
        kinds = self.observations.kinds[: len(trial)]
        design = (
            np.delete(trial.design, list(self._considered), 2) if self._considered else trial.design
        )
        return inliers(design, trial.misses, limit, self._floors, kinds, trusted)

    def _changed(self, values: np.ndarray, change: np.ndarray) -> np.ndarray:
        return corrected(values, change, self.unknowns.model.mu_km3_s2)

    def _plausible(self, trial: Trial) -> np.ndarray:
        """Among a few measurements the robust fit can miss an outlier, so far ones go first."""
        distances = trial.distances
        kept = distances <= max(_SETTLED * self.size, _GROSS * float(np.median(distances)))
        kept |= kept.sum() <= 3
        if not self.observations.locate:  # the newest pass may be both far and the only news
            return kept | ~isolated(~kept)
        kinds = self.observations.kinds[: len(trial)][kept]
        kept[kept] = inliers(trial.design[kept], trial.misses[kept], _GROSS, self._floors, kinds)
        return kept

    def _rows_to(self, reach: float, least: int) -> int:
        return min(max(int(np.searchsorted(self._ages, reach, "right")), least), len(self._ages))

    def _linear_rows(self, trial: Trial) -> int:
        """Up to the first five far misses in a row. Fewer may be outliers."""
        far = trial.distances > _LINEAR * self.size
        (runs,) = np.nonzero(np.convolve(far, np.ones(5))[4:] >= 5)
        return int(runs[0]) if len(runs) else len(trial)


def _squares(numbers: np.ndarray) -> float:
    return float(np.vdot(numbers, numbers))
