"""Verner's adaptive Runge-Kutta 9(8) pair, at any precision.

The coefficients are J. H. Verner's "most efficient" pair, from https://www.sfu.ca/~jverner/.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._reference.arithmetic import DOUBLE_BITS, Arithmetic

COEFFICIENT_BITS = 192  # the published table holds its order conditions to 1e-58
_ESTIMATE_ORDER = 9  # the local error of the embedded formula goes like h**9
_SAFETY = 0.85
_MAX_REJECTIONS = 60

Derivative = Callable[[Any, np.ndarray], Any]


@cache
def _published() -> dict[str, Any]:
    return json.loads((files("orbitf") / "_data" / "vern9.json").read_text(encoding="utf-8"))


class _Weights:
    """One row of the tableau without its zeros, which are costly in software arithmetic."""

    def __init__(self, row: np.ndarray) -> None:
        self._stages = np.flatnonzero(row != 0)
        self._values = row[self._stages]

    def combine(self, slopes: np.ndarray) -> np.ndarray:
        return self._values.dot(slopes.take(self._stages, axis=0))


class Tableau:
    def __init__(self, arithmetic: Arithmetic) -> None:
        table = _published()
        b = arithmetic.array(table["b"])
        self._c = arithmetic.array(table["c"]).tolist()
        self._a = [_Weights(arithmetic.array(row)) for row in table["a"]]
        self._b = _Weights(b)
        self._b_error = _Weights(b - arithmetic.array(table["b_hat"]))

    def step(self, f: Derivative, t: Any, y: np.ndarray, h: Any) -> tuple[np.ndarray, ...]:
        """The ninth-order increment of y (n,), its error estimate (n,), and the slopes (16, n)."""
        slopes = np.empty((len(self._c), len(y)), dtype=y.dtype)
        slopes[0] = f(t, y)
        for i in range(1, len(self._c)):
            slopes[i] = f(t + self._c[i] * h, y + self._a[i].combine(slopes) * h)
        return self._b.combine(slopes) * h, self._b_error.combine(slopes) * h, slopes


@dataclass(frozen=True)
class Step:
    """A step that meets the tolerance and has not been taken yet."""

    h: Any
    increment: np.ndarray
    end_slopes: tuple[np.ndarray, np.ndarray]
    lands_on: Any | None  # the target, if the step reaches it


class Vern9:
    """The solution of y' = f(t, y), advanced one step at a time in either direction.

    ``scale(y)`` gives, from doubles, the size against which each component's error is measured.
    ``noise(h)`` gives the error that the rounding of f can put into a step that was just tried.
    That much is let through, since it shrinks no faster than the step.
    """

    def __init__(
        self,
        f: Derivative,
        y0: np.ndarray,
        arithmetic: Arithmetic,
        tol: float,
        scale: Callable[[np.ndarray], np.ndarray],
        first_step: float,
        noise: Callable[[float], Any] = lambda h: 0.0,
    ) -> None:
        self.t = arithmetic.number(0)
        self.y = y0
        self.steps = 0
        self._f = f
        self._number = arithmetic.number
        self._tableau = Tableau(arithmetic)
        self._tol = tol
        self._scale = scale
        self._noise = noise
        self._size = first_step
        self._compensated = arithmetic.bits == DOUBLE_BITS
        self._lost = np.zeros(len(y0))  # what rounding took from y, in doubles

    def propose(self, target: Any) -> Step:
        """The next step towards ``target``, and no further."""
        remaining = target - self.t
        allowed = self._tol * self._scale(self.y.astype(float))
        for _ in range(_MAX_REJECTIONS):
            lands = self._size >= abs(remaining)
            # Rounding h to a difference of two times keeps t free of accumulated error.
            end = target if lands else self.t + math.copysign(self._size, remaining)
            h = end - self.t
            if h == 0:
                break
            increment, error, slopes = self._tableau.step(self._f, self.t, self.y, h)
            ratio = float(np.max(np.abs(error.astype(float)) / (allowed + self._noise(float(h)))))
            if not (lands and ratio <= 1):  # a step cut short says little about the next
                self._size = abs(float(h)) * _growth(ratio)
            if ratio <= 1:
                return Step(h, increment, (slopes[0], slopes[-2]), target if lands else None)
        raise AccuracyError(
            f"The Vern9 reference cannot meet its tolerance of {self._tol:g} at "
            f"{float(self.t):.9g} s: the force is not finite there, or jumps. Check the force, "
            "or loosen the reference's tolerance."
        )

    def take(self, step: Step) -> None:
        if self._compensated:
            increment = step.increment + self._lost
            y = self.y + increment
            self._lost = increment - (y - self.y)
            self.y = y
        else:
            self.y = self.y + step.increment
        self.t = self.t + step.h if step.lands_on is None else step.lands_on
        self.steps += 1

    def advance(self, target: Any) -> None:
        end = self._number(target)
        while self.t != end:
            self.take(self.propose(end))


def _growth(ratio: float) -> float:
    if not math.isfinite(ratio):
        return 0.2
    return min(4.0, max(0.2, _SAFETY * max(ratio, 1e-30) ** (-1 / _ESTIMATE_ORDER)))
