"""Impulses and finite burns, at the working precision."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._reference.arithmetic import Arithmetic

_MAX_UNDO_ITERATIONS = 200


@dataclass(frozen=True)
class Push:
    """A vector in "GCRF", or in the "RTN" or "TNW" axes that follow the motion."""

    components: tuple[float, ...]
    axes: str = "GCRF"

    def in_gcrf(self, arithmetic: Arithmetic, r: np.ndarray, v: np.ndarray) -> np.ndarray:
        first, second, third = components = arithmetic.array(self.components)
        if self.axes == "GCRF":
            return components
        lead = _unit(arithmetic, {"RTN": r, "TNW": v}[self.axes])
        if second == third == 0:  # needs no orbital plane, which a vertical flight lacks
            return lead * first
        normal = _unit(arithmetic, _cross(r, v))
        return lead * first + _cross(normal, lead) * second + normal * third


@dataclass(frozen=True)
class Kick:
    """An impulse, in km/s, at ``t`` seconds. Its axes are those of the state before it."""

    t: float
    dv: Push

    def apply(self, arithmetic: Arithmetic, before: np.ndarray) -> np.ndarray:
        r, v = before[:3], before[3:]
        return np.concatenate([r, v + self.dv.in_gcrf(arithmetic, r, v)])

    def undo(self, arithmetic: Arithmetic, after: np.ndarray) -> np.ndarray:
        """The state that ``apply`` takes to ``after``, by Newton's method."""
        size = float(np.linalg.norm([*after[3:].astype(float), *self.dv.components]))
        nudges = np.eye(6)[3:] * size * 2.0**-26
        before = after.copy()
        for _ in range(_MAX_UNDO_ITERATIONS):
            image = self.apply(arithmetic, before)
            miss = (image - after)[3:].astype(float)
            if np.linalg.norm(miss) <= 4 * size * 2.0**-arithmetic.bits:
                return before
            columns = [(self.apply(arithmetic, before + nudge) - image)[3:] for nudge in nudges]
            jacobian = np.array(columns, dtype=float).T / nudges[0, 3]
            before[3:] -= arithmetic.array(np.linalg.lstsq(jacobian, miss, rcond=None)[0].tolist())
        raise AccuracyError(
            f"The reference finds no state before the impulse at {self.t:g} s that leads to the "
            "one after it. Give the impulse in GCRF."
        )


@dataclass(frozen=True)
class Burn:
    """A constant acceleration, in km/s², from ``start`` to ``stop`` seconds."""

    start: float
    stop: float
    acceleration: Push


def _unit(arithmetic: Arithmetic, vector: np.ndarray) -> np.ndarray:
    return vector / arithmetic.sqrt(vector.dot(vector))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]
