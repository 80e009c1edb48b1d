"""Many candidate orbits at once, on conics that turn as J2 turns them, against sightings.

This motion is exact at its epoch, and stays within about ten kilometres of a low orbit for days.
States are (..., 6) at time zero, in km and km/s, in axes whose z is the Earth's pole.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbitf._estimation.trials import corrected
from orbitf._formulas.two_body import conic_states
from orbitf._trajectory.table.arcs import norm

_KEPLER_ITERATIONS = 8
_NUDGE = 1e-7  # of the distance or the speed, for differences
_LONGEST_STEP = 0.3  # the same
_CONVERGED = 1e-6


class Sights(NamedTuple):
    """`Sightings` at their times, with the number of each one's track."""

    seconds: np.ndarray
    origins: np.ndarray
    directions: np.ndarray
    distances: np.ndarray
    tracks: np.ndarray

    def take(self, rows: np.ndarray) -> Sights:
        return Sights(*(part[rows] for part in self))

    @property
    def pointed(self) -> np.ndarray:
        return np.isfinite(self.directions[:, 0])


@dataclass(frozen=True)
class Conics:
    mu: float
    radius: float
    j2: float

    def energy(self, states: np.ndarray) -> np.ndarray:
        """With J2's potential. To first order the mean anomaly runs as Kepler's does for this."""
        r = norm(states[..., :3])
        flattening = self.j2 * (self.radius / r) ** 2 * (1.5 * (states[..., 2] / r) ** 2 - 0.5)
        return norm(states[..., 3:]) ** 2 / 2 - self.mu / r * (1 - flattening)

    def mean_motion(self, states: np.ndarray) -> np.ndarray:
        """NaN for an open orbit."""
        return (-2 * self.energy(states)) ** 1.5 / self.mu

    def with_energy(self, states: np.ndarray, energy: np.ndarray) -> np.ndarray:
        """By a change of the speed alone."""
        ratio = np.sqrt(1 + 2 * (energy - self.energy(states)) / norm(states[..., 3:]) ** 2)
        return np.concatenate([states[..., :3], states[..., 3:] * ratio[..., None]], axis=-1)

    def perigee(self, states: np.ndarray) -> np.ndarray:
        r, v = states[..., :3], states[..., 3:]
        p, inverse_a = (
            norm(np.cross(r, v)) ** 2 / self.mu,
            2 / norm(r) - norm(v) ** 2 / self.mu,
        )
        return p / (1 + np.sqrt(np.maximum(1 - p * inverse_a, 0.0)))

    def positions(self, states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """(n, m, 3) from states (n, 6), at ``seconds`` (m,) or (n, m)."""
        r, v, mu = states[:, :3], states[:, 3:], self.mu
        distance, normal, n = norm(r), np.cross(r, v), self.mean_motion(states)
        a, h = 1 / (2 / distance - norm(v) ** 2 / mu), norm(normal)
        e_cos, e_sin = (1 - distance / a)[:, None], ((r * v).sum(axis=1) / np.sqrt(mu * a))[:, None]
        mean = n[:, None] * seconds
        anomaly = mean = mean - math.tau * np.rint(mean / math.tau)
        for _ in range(_KEPLER_ITERATIONS):  # Laguerre's, for the change of the eccentric anomaly
            cos, sin = np.cos(anomaly), np.sin(anomaly)
            bend, rate = e_cos * sin + e_sin * cos, 1 - e_cos * cos + e_sin * sin
            miss = anomaly - bend + e_sin - mean
            step = 5 * miss / (rate + np.sqrt(np.abs(16 * rate**2 - 20 * miss * bend)))
            anomaly = anomaly - step
            if not (np.abs(step) > 1e-5).any():
                break
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        f = 1 - (a / distance)[:, None] * (1 - cos)
        g = ((1 - e_cos) * sin + e_sin * (1 - cos)) * np.sqrt(a**3 / mu)[:, None]
        # The perigee turns about the orbit's normal, and the node about the pole.
        cos_i, p = normal[:, 2] / h, np.maximum(h**2 / mu, self.radius / 2)
        rate = 0.75 * n * self.j2 * (self.radius / p) ** 2
        apsis, node = ((rate * x)[:, None] * seconds for x in (5 * cos_i**2 - 1, -2 * cos_i))
        cos, sin, unit = np.cos(apsis), np.sin(apsis), normal / h[:, None]
        basis = np.stack([r, v, np.cross(unit, r), np.cross(unit, v)], axis=1)
        result = np.stack([f * cos, g * cos, f * sin, g * sin], axis=2) @ basis
        turned = (result[..., 0] + 1j * result[..., 1]) * np.exp(1j * node)
        result[..., 0], result[..., 1] = turned.real, turned.imag
        if (open_ := ~((a > 0) & (n > 0)) & np.isfinite(states).all(axis=1)).any():
            times = np.broadcast_to(seconds, result.shape[:2])[open_]
            result[open_] = conic_states(r[open_, None], v[open_, None], times, mu)[..., :3]
        return result

    def moved(self, states: np.ndarray, seconds: float) -> np.ndarray:
        """The states at another time, with the same energy."""
        before, now, after = np.moveaxis(self.positions(states, seconds + np.arange(-1.0, 2)), 1, 0)
        return self.with_energy(np.hstack([now, (after - before) / 2]), self.energy(states))

    def misses(self, states: np.ndarray, sights: Sights) -> np.ndarray:
        """(n, numbers): chords between directions, and logarithms of the ratio of distances."""
        lines = self.positions(states, sights.seconds) - sights.origins
        distances, pointed, ranged = norm(lines), sights.pointed, np.isfinite(sights.distances)
        chords = sights.directions[pointed] - lines[:, pointed] / distances[:, pointed, None]
        ratios = np.log(sights.distances[ranged] / distances[:, ranged])
        return np.hstack([chords.reshape(len(states), -1), ratios])

    def rms(self, states: np.ndarray, sights: Sights) -> np.ndarray:
        return _rms(self.misses(states, sights), sights)

    def refined(
        self, states: np.ndarray, sights: Sights, iterations: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best state that Gauss and Newton's steps pass from each, and its RMS miss.

        A step need not lower the miss: it has to cross narrow bent valleys.
        """
        best, least = states.copy(), np.full(len(states), np.inf)
        active, nudges = np.arange(len(states)), _NUDGE * np.eye(7, 6, -1)
        for _ in range(iterations + 1):
            scales = np.repeat(norm(states.reshape(-1, 2, 3)), 3, axis=1)
            tried = states[:, None] + scales[:, None] * nudges
            misses = self.misses(tried.reshape(-1, 6), sights).reshape(len(states), 7, -1)
            rms = _rms(misses[:, 0], sights)
            better = rms < least[active]
            best[active[better]], least[active[better]] = states[better], rms[better]
            slopes = np.nan_to_num((misses[:, :1] - misses[:, 1:]) / _NUDGE, posinf=0, neginf=0)
            normal = slopes @ slopes.swapaxes(1, 2)
            damping = 1e-15 * np.trace(normal, axis1=1, axis2=2) + 1e-12
            right = slopes @ np.nan_to_num(misses[:, 0, :, None], posinf=0, neginf=0)
            steps = np.linalg.solve(normal + damping[:, None, None] * np.eye(6), right)[..., 0]
            sizes = norm(steps)
            steps *= scales * np.minimum(_LONGEST_STEP / sizes, 1.0)[:, None]
            going = (sizes > _CONVERGED) & np.isfinite(rms)
            states, active = corrected(states, steps, self.mu)[going], active[going]
            if not len(active):
                break
        return best, least


def _rms(misses: np.ndarray, sights: Sights) -> np.ndarray:
    return np.nan_to_num(norm(misses) / math.sqrt(len(sights.seconds)), nan=np.inf, posinf=np.inf)
