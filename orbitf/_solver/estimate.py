"""The error of an approximation, as a function of time."""

from __future__ import annotations

import numpy as np

from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.field import Field
from orbitf._solver.iteration import advance, expand

# Of the spacing of nodes, near the golden section: no low alias looks the same from there.
_OFFSET = 391 / 1024
_OCTAVES = 2.0 ** np.arange(-200, 201, 2)
_FINE = 2.0 ** (-np.arange(1, 24) / 3 + 0.11)


def correction(field: Field, form: TaylorFourierSeries) -> TaylorFourierSeries:
    """What one more iteration on other nodes changes: truncation and aliasing together."""
    change = advance(field, form.y, form.y0, form.modes, _OFFSET)
    change[:, :-1] -= form.y
    return TaylorFourierSeries(change, form.y0 * 0, form.modes)


class Envelope:
    """A bound of |Y(ωt, t) − y₀| over the components, from the sizes of the coefficients."""

    def __init__(self, form: TaylorFourierSeries) -> None:
        rounded = form.modes.arithmetic.rounded
        self.speeds = form.modes.speeds
        self.start = float(np.abs(rounded(form.y0)).max())
        self.waves = np.abs(rounded(form.y[:, 0]))
        terms = range(1, form.y.shape[1])
        self.powers = [np.abs(rounded(form.y[:, j])).sum(axis=1).max() for j in terms]

    def __call__(self, t: np.ndarray) -> np.ndarray:
        t = np.abs(t)
        waves = (self.waves @ np.minimum(2, np.outer(self.speeds, t))).max(axis=0)
        return waves + t * np.polyval(self.powers[::-1], t)


class Estimate:
    """The error of y in the maximum norm, sampled on each side of t = 0 and never decreasing.

    It has three parts: the correction, rounding, and whatever defect y′ − f(ωt, y) the correction
    does not explain, as when the next Taylor coefficient happens to be zero.
    """

    def __init__(self, field: Field, form: TaylorFourierSeries) -> None:
        self._field, self._form = field, form
        with np.errstate(all="ignore"):
            self._change = correction(field, form)
            self._size, self._change_size = Envelope(form), Envelope(self._change)
            times = self._coarse_times()
            self.sides = {sign: self._side(sign, times) for sign in (-1, 1)}
        del self._field, self._form, self._change, self._size, self._change_size

    def _coarse_times(self) -> np.ndarray:
        """From where the error is far below rounding to where the correction takes over."""
        size, change = self._size.start + self._size(_OCTAVES), self._change_size(_OCTAVES)
        last = 16 * _OCTAVES[np.flatnonzero((change <= size) & (size < 1e300)).max(initial=0)]
        shortest = min(last, 1 / max(1, self._form.modes.speeds.max()))
        growth = 2.0 ** np.arange(np.log2(shortest) - 60, np.log2(shortest) - 12, 8)
        return np.concatenate([growth, 2.0 ** np.arange(np.log2(shortest) - 12, np.log2(last), 2)])

    def _side(self, sign: int, coarse: np.ndarray) -> np.ndarray:
        """Rows of |t|, the error and the size of y."""
        samples = self._sample(sign * coarse)
        _, error, size = self._combine(samples)
        end = coarse[min(np.flatnonzero(error <= size).max(initial=0) + 1, len(coarse) - 1)]
        samples = np.hstack([samples, self._sample(sign * end * _FINE)])
        return self._combine(samples[:, np.argsort(samples[0])])

    def _sample(self, times: np.ndarray) -> np.ndarray:
        modes = self._form.modes
        t = modes.arithmetic.times(times)
        y, rate = self._form.values_and_rates(t)
        defect = rate - expand(self._field, modes.angles(t), y[:, None])[:, 0]
        parts = (y, defect, *self._change.values_and_rates(t))
        sizes = [np.abs(modes.arithmetic.rounded(part)).max(axis=0) for part in parts]
        return np.nan_to_num([np.abs(times), *sizes], nan=np.inf, posinf=np.inf)

    def _combine(self, samples: np.ndarray) -> np.ndarray:
        t, size, defect, change, change_rate = np.maximum.accumulate(samples, axis=1)
        terms, modes = self._form.y.shape[1], self._form.modes
        # A defect acts for a part of t, or at the least for a radian of the fastest mode.
        change = np.fmax(change, defect * np.minimum(t / terms, 1 / modes.speeds.max()))
        # The samples may miss the peaks of an oscillation, and the envelope ignores cancellation.
        first = np.fmax(2 * change, np.fmin(3 * change, self._change_size(t)))
        later = 4 * np.fmin(change, self._change_size.powers[-1] * t**terms)  # Taylor terms
        unexplained = t / 2 * np.maximum(samples[2] - 4 * change_rate, 0)
        rounding = 2 * modes.arithmetic.roundoff * (self._size.start + self._size(t))
        error = np.nan_to_num(first + later + unexplained + rounding, nan=np.inf, posinf=np.inf)
        size = np.where(np.isfinite(size), np.maximum(size, self._size.start), 0)
        return np.array([t, np.maximum.accumulate(error), size])

    def error(self, t: np.ndarray) -> np.ndarray:
        """At any times: a power law between the samples, and infinite beyond them."""
        result = np.empty(t.shape)
        for sign, (times, errors, _) in self.sides.items():
            side = t >= 0 if sign > 0 else t < 0
            with np.errstate(divide="ignore"):
                logs = np.log(np.clip(errors, 1e-305, 1e305))
                logs = np.interp(np.log(np.abs(t[side])), np.log(times), logs, right=np.inf)
            result[side] = np.exp(logs)
        return result

    def reach(self, sign: int, tol: float) -> float:
        """How far from t = 0 the error stays below ``tol`` times the largest |y| so far."""
        times, errors, sizes = self.sides[sign]
        with np.errstate(all="ignore"):
            excess = np.log(np.clip(errors, 1e-305, 1e305)) - np.log(
                np.maximum(tol * sizes, 2e-305)
            )
        # Where y starts from zero, its relative error may be large before it is small.
        good = np.flatnonzero(excess <= 0)
        if not len(good):
            return 0.0
        i = good[-1]
        if i + 1 == len(times):
            return float(times[i])
        share = excess[i] / (excess[i] - excess[i + 1])
        return float(times[i] * (times[i + 1] / times[i]) ** share)
