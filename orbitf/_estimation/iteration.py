"""Batch least squares by the method of Gauss and Newton.

The arc first grows from a part of a revolution, so that the misses always stay small enough to be
linear in the unknowns. On the whole arc the partials are kept for as long as the orbit hardly
moves, and an iteration then costs one propagation of the state alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import AccuracyError, ImpactError, InputError, OrbitfWarning, collect_warnings
from orbitf._estimation.linear import Correction, correction, inliers
from orbitf._estimation.observations import Observations, rtn_axes
from orbitf._estimation.unknowns import Unknowns
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit

# Lengths as shares of the orbit's size. A miss d leaves an error of d² after a linear correction.
_LINEAR = 0.03
_SETTLED = 0.003
_SAME_PARTIALS = 1e-4
_ROUGHNESS = 1e-7  # no force model is rougher than this; a table of densities comes nearest
_ROUNDING = 1e-12

_FIRST_RADIANS = 1.5
_FIRST_ROWS = 7
_GROWTH = 16.0
_LEAST_GROWTH = 1.5
_REPEATS = 5
_GROSS = 10.0  # standard deviations, for the positions that a growing arc ignores
_MOST_ITERATIONS = 25
_CHOICES_FIXED_AFTER = 8  # iterations; a borderline outlier or parameter could alternate for ever
_HALVINGS = 8


@dataclass(frozen=True)
class Trial:
    """One value of the unknowns, against the first positions or all of them.

    ``residuals`` (n, 3) are given less computed, in km along R, T and N. ``misses`` and ``design``
    are weighted. ``linearised`` is the ephemeris that ``design`` comes from.
    """

    values: np.ndarray
    ephemeris: Ephemeris
    residuals: np.ndarray
    misses: np.ndarray
    design: np.ndarray
    linearised: Ephemeris
    warnings: list[OrbitfWarning]

    def __len__(self) -> int:
        return len(self.misses)

    def first(self, count: int) -> Trial:
        rows = {name: getattr(self, name)[:count] for name in ("residuals", "misses", "design")}
        return replace(self, **rows)


@dataclass(frozen=True)
class Solution:
    trial: Trial
    correction: Correction
    kept: np.ndarray


class NoConvergence(AccuracyError):
    """``trial`` is the last one, if there is any."""

    def __init__(self, message: str, trial: Trial | None = None) -> None:
        super().__init__(message)
        self.trial = trial


@dataclass
class Estimator:
    """``guess`` has the first state in GCRF, at the time of the first observation."""

    guess: Orbit
    unknowns: Unknowns
    observations: Observations
    reject: float | None = None
    tol: float | None = None
    report: Callable[[float], None] = lambda fraction: None
    iterations: int = field(default=0, init=False)
    # The first trial that left the positions behind, up to just beyond that point.
    departure: Trial | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self._size = self.observations.distance
        self._rounding = _ROUNDING * self._size * float(self.observations.weights[:, :3].max())
        self.least_noise = max(self._rounding, float(self.observations.stated))

    def solve(self, from_whole_arc: bool = False) -> Solution:
        """``from_whole_arc`` is for a guess that probably follows all positions already."""
        return self._converged(self._grown(from_whole_arc))

    def _grown(self, from_whole_arc: bool) -> Trial:
        seconds, total = self.observations.seconds, len(self.observations)
        values = np.append(self.guess.state_km, self.unknowns.first_values)
        radian = math.sqrt(np.linalg.norm(values[:3]) ** 3 / self.unknowns.model.mu_km3_s2)
        count = total if from_whole_arc else self._rows_to(_FIRST_RADIANS * radian, _FIRST_ROWS)
        least, repeats = min(total, 3), 0
        while True:
            trial = self._trial(values, count)
            if trial is None or len(trial) < least:
                raise NoConvergence("its trial orbit meets the surface or cannot be propagated")
            usable = max(self._linear_rows(trial), least)
            if usable < len(trial) and self.departure is None:
                self.departure = trial.first(usable + _FIRST_ROWS)
            if usable == total:
                return trial
            trial, reach = trial.first(usable), seconds[usable - 1]
            kept = self._plausible(trial)
            short = reach < math.tau * radian
            held = dict.fromkeys(range(6, len(values)) if short else ())
            change = self._correction(trial, kept, held).change
            values, repeats = self._changed(values, change), repeats + 1
            if self._move(trial, change) > _SETTLED * self._size and repeats < _REPEATS:
                count = least = usable
            else:
                count = self._rows_to(_GROWTH * reach, usable + 1)
                count = total if seconds[count - 1] > seconds[-1] / 2 else count
                least, repeats = self._rows_to(_LEAST_GROWTH * reach, usable + 1), 0
            self.report(0.3 * reach / seconds[-1])

    def _converged(self, trial: Trial) -> Solution:
        kept, moved = np.ones(len(trial), bool), 0.0
        held: dict[int, int | None] = {}
        for iteration in range(_MOST_ITERATIONS):
            self.report(1 - 0.7 / 1.5**iteration)
            choosing = iteration < _CHOICES_FIXED_AFTER
            if self.reject is not None and choosing:
                kept = inliers(trial.design, trial.misses, self.reject, self.least_noise)
            step = self._correction(trial, kept, {} if choosing else held)
            held, move = step.held, self._move(trial, step.change)
            effect = (trial.design @ step.change)[kept]
            cost, gain = _squares(trial.misses[kept]), _squares(effect)
            # A tenth of a standard deviation, or nothing that the misses would show.
            if gain <= np.fmax(0.01 * step.variance, 1e-7 * cost) or move < _ROUNDING * self._size:
                return Solution(trial, step, kept)
            # Holding a parameter again costs something, so the cost is allowed to rise that much.
            ceiling = max(cost, 1.001 * _squares(trial.misses[kept] - effect))
            moved += move
            renew = moved > _SAME_PARTIALS * self._size or iteration % 4 == 3
            for halving in range(_HALVINGS):
                values = self._changed(trial.values, step.change / 2**halving)
                new = self._trial(values, len(trial), None if renew or halving else trial)
                if new and len(new) == len(trial) and _squares(new.misses[kept]) < ceiling:
                    break
                if move < _ROUGHNESS * self._size or gain < 1e-4 * cost:
                    return Solution(trial, step, kept)
            else:
                raise NoConvergence("no correction brings the orbit nearer to the positions", trial)
            trial, moved = new, 0.0 if renew or halving else moved
        raise NoConvergence(f"it still moves after {_MOST_ITERATIONS} iterations", trial)

    def _trial(self, values: np.ndarray, count: int, like: Trial | None = None) -> Trial | None:
        """With the partials of ``like``, or new ones. After an impact it has fewer rows."""
        self.iterations += 1
        given, guess = self.observations, self.guess
        model = self.unknowns.model_with(values[6:])
        orbit = Orbit.from_state_km(
            values[:6], guess.jd_tt, guess.scale, center=guess.center, mu=guess.mu_km3_s2,
            spacecraft=guess.spacecraft, maneuvers=guess.maneuvers, model=model,
        )  # fmt: skip
        with collect_warnings() as warnings:
            try:
                ephemeris = orbit.ephemeris(
                    given.seconds[count - 1] * SECOND,
                    model=model,
                    tol=self.tol,
                    partials=False if like else list(self.unknowns.names) or True,
                )
            except ImpactError as impact:
                if impact.ephemeris is None:
                    return None
                ephemeris = impact.ephemeris
                count = int(np.searchsorted(given.seconds, ephemeris.span_s[1]))
            except (InputError, AccuracyError):
                if self.iterations == 1:  # the fault is in what was given, not in a correction
                    raise
                return None
        seconds, weights = given.seconds[:count], given.weights[:count]
        states, width = ephemeris.states_km(seconds), weights.shape[1]
        axes = rtn_axes(states)[:, None]

        def local(columns: np.ndarray) -> np.ndarray:
            vectors = columns[:, :width].reshape(count, width // 3, 3, columns.shape[2])
            return (axes @ vectors).reshape(count, width, columns.shape[2])

        residuals = local(np.nan_to_num(given.states[:count] - states)[..., None])[..., 0]
        if like is None:
            columns = [
                *range(6),
                *(6 + ephemeris.partial_names.index(n) for n in self.unknowns.names),
            ]
            design = local(ephemeris.partials_km(seconds)[..., columns]) * weights[..., None]
        return Trial(
            values, ephemeris, residuals[:, :3], residuals * weights,
            design if like is None else like.design, like.linearised if like else ephemeris,
            warnings,
        )  # fmt: skip

    def _correction(
        self, trial: Trial, kept: np.ndarray, held: dict[int, int | None]
    ) -> Correction:
        offsets = trial.values[6:] - self.unknowns.first_values
        design, misses, sizes = trial.design[kept], trial.misses[kept], self.unknowns.sizes
        return correction(design, misses, offsets, sizes, self.least_noise, held)

    def _changed(self, values: np.ndarray, change: np.ndarray) -> np.ndarray:
        return corrected(values, change, self.unknowns.model.mu_km3_s2)

    def _plausible(self, trial: Trial) -> np.ndarray:
        """Among a few positions the robust fit can miss an outlier, so far ones go first."""
        distances = np.linalg.norm(trial.residuals, axis=1)
        kept = distances <= max(_SETTLED * self._size, _GROSS * float(np.median(distances)))
        kept |= kept.sum() <= 3
        kept[kept] = inliers(trial.design[kept], trial.misses[kept], _GROSS, self.least_noise)
        return kept

    def _rows_to(self, reach: float, least: int) -> int:
        count = int(np.searchsorted(self.observations.seconds, reach, "right"))
        return min(max(count, least), len(self.observations))

    def _linear_rows(self, trial: Trial) -> int:
        """Up to the first five far misses in a row. Fewer may be outliers."""
        far = np.linalg.norm(trial.residuals, axis=1) > _LINEAR * self._size
        (runs,) = np.nonzero(np.convolve(far, np.ones(5))[4:] >= 5)
        return int(runs[0]) if len(runs) else len(trial)

    def _move(self, trial: Trial, change: np.ndarray) -> float:
        """The most that a change shifts a position, in km."""
        shifts = trial.design[:, :3] @ change / self.observations.weights[: len(trial), :3]
        return float(np.abs(shifts).max())


def corrected(values: np.ndarray, change: np.ndarray, mu: float) -> np.ndarray:
    """The sum, with the speed set so that the energy changes as it does to first order.

    A shift d along the tangent also raises the orbit by about d²/r. That alters the period, and
    after some hundred revolutions it outweighs the shift itself.
    """
    (r, v), (dr, dv), new = values[:6].reshape(2, 3), change[:6].reshape(2, 3), values + change
    distance = np.linalg.norm(r)
    energy = v @ v / 2 + v @ dv + mu * (r @ dr / distance**3 - 1 / distance)
    ratio = 2 * (energy + mu / np.linalg.norm(new[:3])) / max(new[3:6] @ new[3:6], 1e-300)
    new[3:6] *= math.sqrt(ratio) if 0.5 < ratio < 2 else 1.0
    return new


def _squares(numbers: np.ndarray) -> float:
    return float(np.vdot(numbers, numbers))
