"""Trying a right-hand side at a few points before trusting it with the iteration."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from orbitf._errors import InputError, SeriesError
from orbitf._solver.arithmetic import Double
from orbitf._solver.field import Field, Formula, components

_POINTS = 5


class Probe:
    """Angles with no pattern, and at each a line through y₀ as a series of three terms."""

    def __init__(self, arithmetic: Double, angles: int, y0: np.ndarray) -> None:
        self.arithmetic = arithmetic
        random = np.random.default_rng(0)
        self.angles = arithmetic.array(random.uniform(-3, 3, (angles, _POINTS)))
        size = np.abs(arithmetic.rounded(y0))
        steps = np.where(size > 0, size, size.max() or 1)[:, None] / 16
        direction = steps * random.uniform(0.5, 1, (len(y0), _POINTS))
        if arithmetic.is_complex(y0):
            direction = direction * np.exp(1j * random.uniform(0.3, 1.3, direction.shape))
        start = np.repeat(y0[:, None], _POINTS, axis=1)
        self.series = np.stack([start, arithmetic.array(direction), start * 0], axis=1)
        self.nearby = start + self.series[:, 1]

    def differ(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether two results are further apart than rounding explains."""
        gap, size = (np.abs(self.arithmetic.rounded(x)) for x in (a - b, b))
        return bool((gap > self.arithmetic.epsilon**0.7 * np.nanmax(size, initial=0)).any())

    def aperiodic_angle(self, function: Callable[[np.ndarray], np.ndarray]) -> int | None:
        """The first angle in which a function of the angles does not have the period 2π."""
        arithmetic = self.arithmetic

        def change(step: np.ndarray) -> np.ndarray:
            gap = np.abs(arithmetic.rounded(function(self.angles + step[:, None]) - values))
            return np.nan_to_num(gap).reshape(len(values), -1).max(axis=1)

        values = function(self.angles)
        size = np.nan_to_num(np.abs(arithmetic.rounded(values))).reshape(len(values), -1).max(1)
        for i, unit in enumerate(arithmetic.array(np.eye(len(self.angles)))):
            # A tiny step measures the noise, which is large where terms cancel.
            noise = change(unit * 2**12 * arithmetic.epsilon) + size * arithmetic.epsilon
            if (change(unit * (2 * arithmetic.pi)) > 64 * noise).any():
                return i
        return None


def prepare(formula: Formula, angles: int, y0: np.ndarray, compiled: bool) -> None:
    """Find whether a formula is real, check that series follow it, and compile it if possible."""
    arithmetic = formula.arithmetic
    probe = Probe(arithmetic, angles, y0)
    values = formula.expand(probe.angles, probe.series)
    formula.real = not arithmetic.is_complex(y0) and not arithmetic.is_complex(values)
    if not formula.real:
        probe = Probe(arithmetic, angles, y0 + 0j)
    _check_against_numbers(formula, probe)
    if compiled:
        formula.compile(angles, len(y0))


def check_periodic(field: Field, angles: int, y0: np.ndarray, name: str, fix: str) -> None:
    probe = Probe(field.arithmetic, angles, y0 if field.real else y0 + 0j)
    i = probe.aperiodic_angle(lambda theta: field.expand(theta, probe.series))
    if i is not None:
        which = "theta" if angles == 1 else f"theta[{i}]"
        raise InputError(f"{name} is not 2π-periodic in {which}. {fix}")


def _check_against_numbers(formula: Formula, probe: Probe) -> None:
    """Some NumPy functions treat an array of objects differently, and say nothing."""
    rounded = formula.arithmetic.rounded
    angles, state = probe.angles[:, :1], probe.nearby[:, :1]
    by_series = rounded(formula.expand(angles, state[:, None]))[:, 0, 0]
    point = rounded(state[:, 0])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theta = tuple(rounded(angles[:, 0]).real)
            result = formula.function(theta, point.real.copy() if formula.real else point.copy())
            by_numbers = np.array(components(result, len(point), formula.name), complex)
    except Exception:  # it has run on series, so it is written for them alone
        return
    noise = 1e-13 * np.abs(point).max() + 1e-6 * np.nanmax(np.abs(by_numbers), initial=0)
    if (np.abs(by_series - by_numbers) > noise).any():
        raise SeriesError(
            f"{formula.name} gives one value on numbers and another on power series. It may keep "
            "state between calls, test the type of its arguments, or apply .real, .imag or "
            "np.linalg.norm to an array that it built: apply these to single components."
        )
