"""Impulses and finite burns, at the working precision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
        if second == third == 0:  # needs no orbital plane, which a vertical path lacks
            return lead * first
        normal = _unit(arithmetic, _cross(r, v))
        return lead * first + _cross(normal, lead) * second + normal * third


@dataclass(frozen=True)
class Kick:
    """An impulse, in km/s, at ``t`` seconds. Its axes are those of the state before it.

    One at the epoch is ``done`` if the initial state already holds it.
    """

    t: float
    dv: Push
    done: bool = False

    @property
    def is_past(self) -> bool:
        return self.t < 0 or self.done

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
    """From ``start`` to ``stop`` seconds. The ``push`` is an acceleration in km/s², or a thrust in
    kN on a ``mass`` in kg at the start, which falls by ``flow`` each second.
    """

    start: float
    stop: float
    push: Push
    mass: float = 1.0
    flow: float = 0.0

    def acceleration(self, arithmetic: Arithmetic, t: Any, state: np.ndarray) -> np.ndarray:
        mass = self.mass - self.flow * (t - self.start)
        return self.push.in_gcrf(arithmetic, state[:3], state[3:]) / mass


@dataclass(frozen=True)
class Firing:
    """A manoeuvre's use of propellant. ``size`` is in km/s, km/s² or, if ``is_thrust``, kN."""

    start: float
    stop: float
    size: float
    exhaust_speed: float  # km/s; infinite if it spends nothing
    is_thrust: bool
    is_past: bool

    def mass_after(self, mass: float, share: float) -> float:
        """After that share of it, or before it if the share is negative."""
        spent = self.size * share * (self.stop - self.start or 1) / self.exhaust_speed
        return mass - spent if self.is_thrust else mass * math.exp(-spent)

    @property
    def share_done(self) -> float:
        """At the epoch."""
        under_way = self.start < 0 < self.stop
        return -self.start / (self.stop - self.start) if under_way else float(self.is_past)


class MassHistory:
    """``firings`` are in the order of time."""

    def __init__(self, firings: Sequence[Firing], at_epoch: float) -> None:
        self.firings, self.at_ignition = firings, [at_epoch]
        for firing in reversed(firings):
            self.at_ignition[0] = firing.mass_after(self.at_ignition[0], -firing.share_done)
        for firing in firings[:-1]:
            self.at_ignition.append(firing.mass_after(self.at_ignition[-1], 1.0))

    def at(self, t: float) -> float:
        for i, firing in reversed(list(enumerate(self.firings))):
            if firing.start <= t:
                share = 1 if t >= firing.stop else (t - firing.start) / (firing.stop - firing.start)
                return firing.mass_after(self.at_ignition[i], share)
        return self.at_ignition[0]


def _unit(arithmetic: Arithmetic, vector: np.ndarray) -> np.ndarray:
    return vector / arithmetic.sqrt(vector.dot(vector))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]
