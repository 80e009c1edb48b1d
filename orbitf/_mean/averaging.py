"""Mean elements: the average of the osculating ones over a revolution, the slow motion held still.

In the paper's stroboscopic averaging (section 4) the motion is U(ωt, W(t)), with U periodic and W
slow. The states whole periods apart share the angle, so interpolating them to the epoch gives
U(θ, W(0)) at any θ, and the mean over θ is the mean element. Mean elements are held as the state
of the Kepler orbit that has them, which is singular nowhere. States are in GCRF.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbitf._errors import AccuracyError, InputError
from orbitf._mean.flow.elements import elements_in, states_of
from orbitf._state.elements import elements_of, mean_anomaly
from orbitf._trajectory.table.arcs import norm

# The states at some seconds from a state.
Motion = Callable[[np.ndarray, np.ndarray], np.ndarray]

# The slow terms turn by at most 0.04 rad a revolution, so six leave 1e-11 of the periodic ones.
_REVOLUTIONS = np.arange(-3, 3)
_MOST_ECCENTRIC = 0.99
_MAX_ITERATIONS = 40
_ROUNDING = 3e-15  # of the elements, with a taken as 1


class Averager(NamedTuple):
    """``energy`` is the total one of a state, positive when bound; ``degree`` is the field's."""

    motion: Motion
    energy: Callable[[np.ndarray], float]
    mu: float
    degree: int

    def mean(self, state: np.ndarray) -> np.ndarray:
        times, weights, motion = self._samples(state)
        states = self.motion(state, times)
        normals = np.cross(states[:, :3], states[:, 3:])
        axes = _plane_axes(weights @ (normals / np.linalg.norm(normals, axis=1)[:, None]), state)
        elements = _equinoctial(states, axes, self.mu)
        at_epoch = elements[0].copy()  # taken out, so that the sum rounds finely
        elements -= at_epoch
        elements[:, 5] = within_half_turn(elements[:, 5] - motion * times)
        return _state((at_epoch + weights @ elements) * [1, 1, 1, 0, 0, 1], axes, self.mu)

    def _samples(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Times, their weights and the mean motion. They are even in the eccentric anomaly."""
        _, ecc, *_, nu = map(float, elements_of(state, self.mu))
        if not (ecc < _MOST_ECCENTRIC and (energy := self.energy(state)) > 0):
            raise InputError(
                f"Mean elements need a bound orbit with an eccentricity below {_MOST_ECCENTRIC}, "
                f"and this one has {ecc:.4g}. Use its osculating elements."
            )
        # The total energy gives the anomalistic period, to the second order of J₂.
        motion, decay = (2 * energy) ** 1.5 / self.mu, ecc / (1 + math.sqrt(1 - ecc * ecc))
        count = 2 * self.degree + 12 + math.ceil((44 + self.degree) / -math.log(max(decay, 0.01)))
        anomaly = np.arange(count) * (math.tau / count)
        phase = ((anomaly - ecc * np.sin(anomaly) - mean_anomaly(nu, ecc)) / math.tau) % 1
        turns = phase[:, None] + _REVOLUTIONS
        weights = np.repeat((1 - ecc * np.cos(anomaly))[:, None] / count, len(_REVOLUTIONS), 1)
        for j, revolution in enumerate(_REVOLUTIONS):  # Lagrange's weights at the epoch
            others = revolution != _REVOLUTIONS
            weights[:, others] *= turns[:, j, None] / (revolution - _REVOLUTIONS[others])
        times = np.append(0.0, turns * (math.tau / motion))
        return times, np.append(0.0, weights), motion

    def osculating(self, mean: np.ndarray) -> np.ndarray:
        """The inverse of `mean`, by Broyden's method from the identity."""
        axes = _plane_axes(np.cross(mean[:3], mean[3:]), mean)
        scale = np.array([float(elements_of(mean, self.mu)[0]), 1, 1, 1, 1, 1])
        target = _equinoctial(mean[None], axes, self.mu)[0] / scale
        guess, inverse, step, miss = target, np.eye(6), np.zeros(6), np.full(6, np.inf)
        for _ in range(_MAX_ITERATIONS):
            state, before = _state(guess * scale, axes, self.mu), miss
            miss = _equinoctial(self.mean(state)[None], axes, self.mu)[0] / scale - target
            miss[5] = within_half_turn(miss[5])
            size = np.abs(miss).max()
            if size < _ROUNDING or 1e-11 > size > np.abs(before).max() / 2:
                return state
            if step.any() and size > 1e-11:
                change = inverse @ (miss - before)
                inverse += np.outer(step - change, step @ inverse) / (step @ change)
            step = -inverse @ miss
            guess = guess + step
            if not (guess[0] > 0 and math.hypot(*guess[1:3]) < 1):
                break
        raise AccuracyError(
            "No osculating state with these mean elements was found: the field changes the orbit "
            "too much within a revolution. Give the elements further from periapsis."
        )


def within_half_turn(angle: np.ndarray) -> np.ndarray:
    return angle - math.tau * np.rint(angle / math.tau)


def _plane_axes(normal: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Rows: in the plane towards the position, ahead of it, and the normal."""
    ahead = np.cross(normal, state[:3])
    rows = np.array([np.cross(ahead, normal), ahead, normal])
    return rows / np.linalg.norm(rows, axis=1)[:, None]


def _equinoctial(states: np.ndarray, axes: np.ndarray, mu: float) -> np.ndarray:
    """(n, 6): the elements of the slow flow in ``axes``, with a in place of p."""
    elements = elements_in(axes, states, mu)
    elements[:, 0] = mu / (2 * mu / norm(states[:, :3]) - (states[:, 3:] ** 2).sum(axis=1))
    return elements


def _state(elements: np.ndarray, axes: np.ndarray, mu: float) -> np.ndarray:
    a, f, g, *rest = elements
    return states_of(axes, np.array([a * (1 - f * f - g * g), f, g, *rest]), mu)
