"""Choosing which modes are too slow to divide by.

Dividing by ν = k·ω is exact, but when ν is small beside the rate at which y changes, the
coefficients grow like j!/νʲ and cancel. Expanding e^{iνt} instead is safe, but holds only while
νt is small. The error estimate decides between them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.estimate import Estimate
from orbitf._solver.field import Field
from orbitf._solver.iteration import iterate
from orbitf._solver.modes import Modes

_LONGEST_PHASE = 8  # radians: no expansion of e^{iνt} is worth trying over more
_CUT_RATIO = 3  # between the slowest divisor and the next cut
_LOOSE = 1e-2  # the relative error at which an approximation is over


class Approximation(NamedTuple):
    form: TaylorFourierSeries
    estimate: Estimate

    def reach(self, tol: float) -> float:
        return max(min(self.estimate.reach(sign, tol) for sign in (-1, 1)), 1e-300)


def approximate(
    field: Field,
    y0: np.ndarray,
    modes: Modes,
    d: int,
    span: float | None,
    report: Callable[[float], None],
) -> Approximation | None:
    """The best of the paper's approximation and those with slow modes. None if none is finite."""
    best = None
    while True:
        form = TaylorFourierSeries(iterate(field, y0, modes, d, report), y0, modes)
        if np.isfinite(modes.arithmetic.rounded(form.y)).all():
            candidate = Approximation(form, Estimate(field, form))
            if best is None or _is_better(candidate, best, span):
                best = candidate
        # Dividing may hold long and yet lose digits, which matters for a near resonance.
        resonant = modes.slowest_divisor < _slowest_angle(modes) / _LONGEST_PHASE
        tol = _tolerances(modes)[0] if resonant else _LOOSE
        length = span or (0 if best is None else best.reach(tol))
        if not modes.slowest_divisor * length < _LONGEST_PHASE:
            return best
        modes = modes.with_cut(_CUT_RATIO * modes.slowest_divisor)


def _is_better(new: Approximation, old: Approximation, span: float | None) -> bool:
    if span is not None:
        ends = np.array([-span, span])
        new_error, old_error = (x.estimate.error(ends).max() for x in (new, old))
        if np.isfinite(old_error) or np.isfinite(new_error):
            return bool(new_error < old_error / 2)
    tolerances = _tolerances(new.form.modes)
    many_turns = _LONGEST_PHASE / (_slowest_angle(new.form.modes) or 1e-300)
    if any(new.reach(tol) > max(many_turns, 10 * old.reach(tol)) for tol in tolerances[:2]):
        return True
    if new.reach(_LOOSE) < old.reach(_LOOSE) / 2.5:
        return False
    gains = [np.log(new.reach(tol)) - np.log(old.reach(tol)) for tol in tolerances]
    return bool(np.mean(gains) > 0.1)


def _tolerances(modes: Modes) -> np.ndarray:
    """From nearly all digits to a quarter of them."""
    return modes.arithmetic.epsilon ** np.array([0.9, 0.75, 0.5, 0.25])


def _slowest_angle(modes: Modes) -> float:
    return float(np.abs(modes.arithmetic.rounded(modes.omega)).min())
