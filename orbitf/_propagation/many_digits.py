"""Flying a zonal field at any precision: choosing each segment, and finding where it ends."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._ks.equations import ZonalField, zonal_gradient
from orbitf._ks.mapping import dot
from orbitf._segments.many_digit_segments import (
    Leg,
    Oscillator,
    Step,
    Window,
    regularised,
    window_modes,
)
from orbitf._solver.arithmetic import Multiple
from orbitf._solver.closed_form import ClosedForm
from orbitf._solver.field import Formula
from orbitf._solver.iteration import advance, constant, iterate
from orbitf._solver.modes import Modes

_MOST_MODES_PER_DIGIT = 12  # beyond this, near e = 0.97, steps are cheaper than a window
_MOST_ECCENTRIC = 0.999  # the time element divides by h, which takes the guard digits
_SAMPLES = 16  # per revolution, in the search for an impact


class Flight:
    """From the epoch in one direction. Use it inside ``arithmetic.working()``."""

    def __init__(
        self,
        field: ZonalField,
        state: np.ndarray,
        arithmetic: Multiple,
        tol: float,
        M: int | None = None,
        d: int | None = None,
    ) -> None:
        self.field, self.arithmetic, self.tol = field, arithmetic, tol
        self.point, self.h = regularised(field, state)
        self.impact = False
        self._digits = -math.log10(tol)
        self._fixed_M, self._fixed_d = M, d
        self._M = M or 0
        self._windows = self.h > 0
        self._first_radius = float(self.point.u @ self.point.u)

    def legs(self, target: Any, report: Callable[[Any], None]) -> Iterator[Leg]:
        """Until ``target`` seconds are passed, or the surface is met. ``report`` gets a time."""
        direction = 1 if target >= 0 else -1
        while not self.impact:
            leg = self._window(target - self.point.t, report) if self._windows else None
            self._windows = leg is not None
            yield self._ended(leg or self._step(direction), target)
            report(self.point.t)
            if (self.point.t - target) * direction >= 0:
                return

    def _ended(self, leg: Leg, target: Any) -> Leg:
        length = leg.length
        impact = _impact(leg, self.field.radius, self.arithmetic) if self.field.radius else None
        if impact is not None:
            length = impact
        self.point = leg.segment.at(np.array([length])).column(0)
        self.impact = impact is not None and abs(self.point.t) < abs(target)
        return leg._replace(length=length, stop=self.point.t)

    def _window(self, remaining: Any, report: Callable[[Any], None]) -> Leg | None:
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
            report(start.t + remaining * min(1, length / wanted))

        while self._fixed_M or _MOST_MODES_PER_DIGIT * self._digits >= self._M:
            form, length, error, aliasing = self._approximate(oscillator, weights, wanted, progress)
            if aliasing > self.tol and not self._fixed_M and error <= self.tol:
                shortfall = math.log(self.tol) / math.log(min(aliasing, 1e-3))
                self._M = _fast_size(self._M * min(2, 1.1 * shortfall))
                continue
            if not error <= (1e-3 if self._fixed_M or self._fixed_d else self.tol):
                return None
            signed = self.arithmetic.number(math.copysign(length, remaining))
            window = Window(oscillator, form, self.arithmetic)
            error = error + aliasing + self.arithmetic.roundoff * (8 + omega * length) / (1 - e)
            return Leg(window, signed, start.t, None, error, a / (2 * omega), 10 * strength)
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
    ) -> tuple[ClosedForm, float, float, float]:
        """Iterate until the window is long enough: its form, length, truncation and aliasing."""
        arithmetic, y0 = self.arithmetic, oscillator.initial_elements()
        modes = window_modes(arithmetic, oscillator.omega, self._M)
        formula = _real(lambda angles, y: oscillator.rates(angles[0] / 2, y), arithmetic)
        shortest = min(wanted, math.pi / float(oscillator.omega))
        lengths = np.geomspace(shortest, wanted, 200)
        top = np.abs(modes.k[:, 0]) >= max(1, self._M - 1)
        y = constant(y0, modes)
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
        return ClosedForm(y, y0, modes), length, error, aliasing

    def _step(self, direction: int) -> Leg:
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
        step = Step(coefficients, 2 * math.pi * scale)
        return Leg(step, unit * fraction * direction, start.t, None, error, r * scale, 3.0)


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


def _impact(leg: Leg, radius: Any, arithmetic: Multiple) -> Any:
    """The first τ of a leg at which r falls below the radius, or None."""

    def height_and_slope(tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, u_prime, _ = leg.segment.at(tau, quick=True)
        slope = 2 * (u * u_prime).sum(axis=0) * step  # per sample, along the flight
        return ((u * u).sum(axis=0) - radius).astype(float), slope.astype(float)

    def last_where(holds: Callable[[Any, Any], Any], near: Any, far: Any) -> Any:
        for _ in range(64):
            middle = (near + far) / 2
            near, far = (
                (middle, far) if holds(*height_and_slope(np.array([middle]))) else (near, middle)
            )
        return near

    count = 4 + math.ceil(_SAMPLES * abs(float(leg.length)) / leg.segment.revolution)
    step = leg.length / count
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
