"""Integrating in a zonal field at any precision: choosing each segment, and where it ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._ks.equations import ZonalField, zonal_gradient
from orbitf._ks.mapping import dot
from orbitf._segments.error_budget import ErrorBudget
from orbitf._segments.many_digit_segments import (
    ManyDigitSegment,
    Oscillator,
    TaylorStep,
    WindowSeries,
    regularised,
    window_modes,
)
from orbitf._segments.records import ARRIVED, BUFFER_FULL, IMPACT
from orbitf._solver.arithmetic import Multiple
from orbitf._solver.closed_form import TaylorFourierSeries
from orbitf._solver.field import Formula
from orbitf._solver.iteration import advance, constant, iterate
from orbitf._solver.modes import Modes

_MOST_MODES_PER_DIGIT = 12  # beyond this, near e = 0.97, steps are cheaper than a window
_MOST_ECCENTRIC = 0.999  # the time element divides by h, which takes the guard digits
_SAMPLES = 16  # per revolution, in the search for an impact


class Precision(NamedTuple):
    """A problem with all its digits, and how finely to solve it."""

    field: ZonalField
    arithmetic: Multiple
    M: int | None  # if given, these two are kept even where they miss the tolerance
    d: int | None
    report: Callable[[Any], None]  # gets the time that a long window is about to reach


class ManyDigitIntegrator:
    """An integrator for `LegIntegrator`. Use it inside ``arithmetic.working()``.

    Its chunks and stretches are single segments.
    """

    windowing = None  # the compiled windows have only double precision

    def __init__(
        self,
        precision: Precision,
        dynamics: object,
        windowing: None,
        jd_tt: tuple[float, float],
        span: tuple[Any, Any],
        state: np.ndarray,
        polar_state: np.ndarray,
    ) -> None:
        self.field, self.arithmetic, self._fixed_M, self._fixed_d, self._report = precision
        self.point, self.h = regularised(self.field, polar_state)
        self.target, self.status = span[1], BUFFER_FULL
        self._M = self._fixed_M or 0
        self._windows = self.h > 0
        self._first_radius = float(self.point.u @ self.point.u)

    @property
    def time(self) -> Any:
        return self.point.t

    def advance(self, tolerance: float) -> ManyDigitSegment:
        """The next window or step, which ends early at the surface."""
        self.tol, self._digits = tolerance, -math.log10(tolerance)
        remaining = self.target - self.time
        window = self._window(remaining) if self._windows else None
        self._windows = window is not None
        segment = window or self._step(1 if remaining > 0 else -1)
        impact = _impact(segment, self.field.radius, self.arithmetic) if self.field.radius else None
        length = segment.length if impact is None else impact
        self.point = segment.series.at(np.array([length])).column(0)
        arrived = (self.time - self.target) * remaining >= 0
        self.status = IMPACT if impact is not None else ARRIVED if arrived else BUFFER_FULL
        return segment._replace(length=length, stop=self.time)

    def stretch(
        self, segment: ManyDigitSegment, end: Any, direction: float, budget: ErrorBudget
    ) -> tuple[ManyDigitSegment, ErrorBudget]:
        """A segment records its own error, which `PreciseForm` adds up."""
        return segment, budget

    def _window(self, remaining: Any) -> ManyDigitSegment | None:
        """The next window, or None if none holds for a revolution."""
        field, start = self.field, self.point
        oscillator = Oscillator(field, self.h, (self.h / 2) ** 0.5, start)
        omega, a = float(oscillator.omega), float(field.mu / (2 * self.h))
        alpha, beta = start.u.astype(float), start.u_prime.astype(float) / omega
        e = math.hypot((alpha @ alpha - beta @ beta) / 2, alpha @ beta) / a
        if e > _MOST_ECCENTRIC:
            return None
        ratio = float(field.radius) / (a * (1 - e))
        strength = sum(abs(float(j)) * min(ratio, 2) ** n for n, j in enumerate(field.j, 2))
        self._M = self._M or self._first_guess(e, strength)
        wanted = abs(float(remaining)) / a * (1.001 + 5 * strength) + (e + 0.01) / omega
        # These make each element an angle or a relative size.
        weights = np.repeat([a**-0.5, a**-0.5 / omega, 2 * omega / (a * float(self.h))], [4, 4, 1])

        def progress(length: float) -> None:
            self._report(start.t + remaining * min(1, length / wanted))

        while self._fixed_M or _MOST_MODES_PER_DIGIT * self._digits >= self._M:
            form, length, error, aliasing = self._approximate(oscillator, weights, wanted, progress)
            if aliasing > self.tol and not self._fixed_M and error <= self.tol:
                shortfall = math.log(self.tol) / math.log(min(aliasing, 1e-3))
                self._M = _fast_size(self._M * min(2, 1.1 * shortfall))
                continue
            if not error <= (1e-3 if self._fixed_M or self._fixed_d else self.tol):
                return None
            signed = self.arithmetic.number(math.copysign(length, remaining))
            window = WindowSeries(oscillator, form, self.arithmetic)
            error = error + aliasing + self.arithmetic.roundoff * (8 + omega * length) / (1 - e)
            return ManyDigitSegment(
                window, signed, start.t, None, error, a / (2 * omega), 10 * strength
            )
        return None

    def _first_guess(self, e: float, strength: float) -> int:
        """The modes decay with the distance of r = 0 from the real axis of the anomaly."""
        if not strength:
            return 1
        decay = math.acosh(1 / min(e + 2 * strength**0.5, (1 + e) / 2))
        return _fast_size(max(4, 1 + 2.5 * self._digits / decay))

    def _approximate(
        self,
        oscillator: Oscillator,
        weights: np.ndarray,
        wanted: float,
        progress: Callable[[float], None],
    ) -> tuple[TaylorFourierSeries, float, float, float]:
        """Iterate until the window is long enough: its form, length, truncation and aliasing."""
        arithmetic, y0 = self.arithmetic, oscillator.initial_elements()
        modes = window_modes(arithmetic, oscillator.omega, self._M)
        formula = _real(lambda angles, y: oscillator.rates(angles[0] / 2, y), arithmetic)
        shortest = min(wanted, math.pi / float(oscillator.omega))
        lengths = np.geomspace(shortest, wanted, 200)
        top = np.abs(modes.k[:, 0]) >= max(1, self._M - 1)
        y = constant(y0, modes)
        # The highest degree here and in `_step` was set by trial, and affects only the speed.
        for degree in range(1, (self._fixed_d or round(0.6 * self._digits) + 6) + 1):
            previous, y = y, advance(formula, y, y0, modes)
            change = y.copy()
            change[:, :-1] -= previous
            errors = _bound(arithmetic.rounded(change), weights, lengths)
            best = np.flatnonzero(errors <= self.tol).max(initial=0)
            length, error = float(lengths[best]), float(errors[best])
            aliasing = float(_bound(arithmetic.rounded(y[:, :, top]), weights, lengths)[best])
            if error <= self.tol:
                progress(length / 2)
                too_few_modes = aliasing > self.tol and not self._fixed_M
                if too_few_modes or (best == len(lengths) - 1 and not self._fixed_d):
                    break
            elif degree > 3 and not error < 1e-3:  # it diverges
                break
        return TaylorFourierSeries(y, y0, modes), length, error, aliasing

    def _step(self, direction: int) -> ManyDigitSegment:
        field, h, start, arithmetic = self.field, self.h, self.point, self.arithmetic

        def rates(_: Any, y: Any) -> list[Any]:
            u = list(y[:4])
            pull = (x * (-h / 2) - g for x, g in zip(u, zonal_gradient(field, u)[0], strict=True))
            return [*y[4:8], *pull, dot(u, u)]

        # With ω = 0 every mode is slow, and the iteration is Taylor's method.
        modes, d = Modes(arithmetic, [Fraction(0)], [1]), max(8, round(0.75 * self._digits))
        y0 = np.array([*start.u, *start.u_prime, start.t])
        coefficients = arithmetic.real(iterate(_real(rates, arithmetic), y0, modes, d)[:, :, 1])
        r = float(start.u @ start.u)
        speed = math.sqrt((float(field.mu) + abs(float(h)) * r) / 2)
        # A point mass has no singularity in u, so its steps need not shrink towards the centre.
        scale = math.sqrt(r if field.j else max(r, self._first_radius)) / speed
        weights = np.repeat([1 / (speed * scale), 1 / speed, 1 / (speed**2 * scale**3)], [4, 4, 1])
        unit = arithmetic.number(scale)
        last = {j: (coefficients[:, j] * unit**j).astype(float) for j in (d - 1, d)}
        sizes = {j: np.abs(weights * term).max() + 1e-300 for j, term in last.items()}
        fraction = min(1, *((self.tol / size) ** (1 / j) for j, size in sizes.items()))
        if not (fraction > 1e-6 * self.tol ** (1 / d) and math.isfinite(sum(sizes.values()))):
            raise AccuracyError(
                f"The steps shrink to nothing {float(start.t):.9g} s from the epoch. Check the "
                "state and the model's constants."
            )
        error = sum(size * fraction**j for j, size in sizes.items()) + arithmetic.roundoff
        step = TaylorStep(coefficients, 2 * math.pi * scale)
        return ManyDigitSegment(
            step, unit * fraction * direction, start.t, None, error, r * scale, 3.0
        )


def _real(function: Any, arithmetic: Multiple) -> Formula:
    formula = Formula(function, arithmetic)
    formula.real = True
    return formula


def _fast_size(least: float) -> int:
    """The next number that is a power of two, or 3 or 5 times one."""
    return min(odd << max(0, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5))


def _bound(y: np.ndarray, weights: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Of the weighted elements over each length, from the sizes of coefficients."""
    with np.errstate(all="ignore"):
        sizes = (np.abs(y).sum(axis=2) * weights[:, None]).max(axis=0)
        return np.nan_to_num(np.polyval(sizes[::-1], lengths), nan=np.inf)


def _impact(segment: ManyDigitSegment, radius: Any, arithmetic: Multiple) -> Any:
    """The first τ of a segment at which r falls below the radius, or None."""

    def height_and_slope(tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, u_prime, _ = segment.series.at(tau, quick=True)
        slope = 2 * (u * u_prime).sum(axis=0) * step  # per sample, in the direction of travel
        return ((u * u).sum(axis=0) - radius).astype(float), slope.astype(float)

    def last_where(holds: Callable[[Any, Any], Any], near: Any, far: Any) -> Any:
        for _ in range(64):
            middle = (near + far) / 2
            near, far = (
                (middle, far) if holds(*height_and_slope(np.array([middle]))) else (near, middle)
            )
        return near

    count = 4 + math.ceil(_SAMPLES * abs(float(segment.length)) / segment.series.revolution)
    step = segment.length / count
    tau = arithmetic.array(range(count + 1)) * step
    height, slope = height_and_slope(tau)
    dips = (slope[:-1] < 0) & (slope[1:] > 0) & (height[:-1] + 2 * slope[:-1] < 0)
    for i in np.flatnonzero(dips | (height[1:] < 0)):
        below = tau[i + 1]
        if height[i + 1] >= 0:
            below = last_where(lambda _, slope: slope < 0, tau[i], below)
            if height_and_slope(np.array([below]))[0] >= 0:
                continue
        return last_where(lambda height, _: height >= 0, tau[i], below)
    return None
