"""Two states near their closest approach, with covariances, as plain arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from orbitf._conjunctions.probability.kepler import Clouds, fill_states
from orbitf._errors import InputError
from orbitf._state.uncertainty import orbital_axes

_STEP = 1e-5  # of an element, for a central difference
_WINDOW_POINTS = 100  # in a revolution
_FAST = 0.03  # of the orbital speed


@dataclass(frozen=True)
class Encounter:
    """``states`` (2, 6) and ``covariances`` (2, 6, 6) are inertial, in km and km/s, at time zero.

    A covariance of zeros is one that is not known. ``velocities_are_sound`` is false if their terms
    in a covariance had to be repaired by much.
    """

    states: np.ndarray
    covariances: np.ndarray
    mu: float
    velocities_are_sound: bool = True

    @cached_property
    def relative(self) -> np.ndarray:
        return self.states[1] - self.states[0]

    @cached_property
    def speed(self) -> float:
        return float(np.linalg.norm(self.relative[3:]))

    @cached_property
    def delay(self) -> float:
        """Seconds until the closest approach along straight lines."""
        return -float(self.relative[:3] @ self.relative[3:]) / self.speed**2 if self.speed else 0.0

    @cached_property
    def miss(self) -> np.ndarray:
        return self.relative[:3] + self.delay * self.relative[3:]

    @property
    def is_known(self) -> np.ndarray:
        """For each object, whether its position has a covariance."""
        return np.array([each[:3, :3].any() for each in self.covariances])

    @cached_property
    def plane_axes(self) -> np.ndarray:
        """Two rows across the relative velocity. The first is as near to radial as it can be."""
        if not self.speed:
            raise InputError(
                "The two objects have the same velocity, so there is no encounter plane. Use "
                'method="3d" or "monte-carlo".'
            )
        along, (radial, track, _) = self.relative[3:] / self.speed, orbital_axes(self.states)[0]
        across = np.cross(along, radial if abs(along @ radial) < 0.999 else track)
        across /= np.linalg.norm(across)
        return np.array([np.cross(across, along), across])

    @cached_property
    def in_plane(self) -> tuple[np.ndarray, np.ndarray]:
        """The miss (2,) and the sum of the covariances (2, 2) in the encounter plane."""
        axes = self.plane_axes
        return axes @ self.miss, axes @ self.covariances[:, :3, :3].sum(axis=0) @ axes.T

    @property
    def is_elliptic(self) -> bool:
        r, v = self.states[:, :3], self.states[:, 3:]
        bound = (v * v).sum(axis=1) * np.linalg.norm(r, axis=1) < 2 * self.mu
        return bool(bound.all() and np.cross(r, v).any(axis=1).all())

    @cached_property
    def clouds(self) -> Clouds:
        if not self.is_elliptic:
            raise InputError(
                "The curved motion is that of ellipses, and one of these objects is on none. Use "
                'method="2d".'
            )
        axes = orbital_axes(self.states)
        mean = np.array([_elements(*pair, self.mu) for pair in zip(self.states, axes, strict=True)])
        clouds = Clouds(mean, np.zeros((2, 6, 6)), np.ascontiguousarray(axes), float(self.mu))
        for j in range(2):
            root = square_root(self.covariances[j])
            clouds.factor[j] = np.linalg.solve(_jacobian(clouds, j, 0.0), root)
        return clouds

    def states_at(self, times: np.ndarray) -> np.ndarray:
        """(2, n, 6), under two-body motion."""
        means = (np.tile(mean, (len(times), 1)) for mean in self.clouds.mean)
        return np.array([_states(self.clouds, j, mean, times) for j, mean in enumerate(means)])

    def at(self, time: float) -> Encounter:
        """The same objects a little earlier or later."""
        roots = [_jacobian(self.clouds, j, time) @ self.clouds.factor[j] for j in range(2)]
        covariances = np.array([root @ root.T for root in roots])
        return replace(self, states=self.states_at(np.array([time]))[:, 0], covariances=covariances)

    @cached_property
    def period(self) -> float:
        """The shorter of the two."""
        return math.tau / float(self.clouds.mean[:, 0].max())

    @cached_property
    def window(self) -> tuple[float, float]:
        """The times that belong to this encounter and not to the next or the last.

        It ends where the two are farthest apart, or else after half a revolution. If they hardly
        part there, it is widened to a whole revolution.
        """
        ends, shallow = np.array([-0.5, 0.5]), np.zeros(2)
        for side, sign in enumerate((-1, 1)):
            shares = sign * np.linspace(0, 1, _WINDOW_POINTS + 1)
            distance = self.distances_at(shares * self.period)
            growth = np.diff(distance)
            (peaks,) = ((growth[:-1] > 0) & (growth[1:] < 0)).nonzero()
            if len(peaks):
                ends[side] = shares[peaks[0] + 1]
                shallow[side] = sign * (distance[peaks[0] + 1] < 2 * distance[0])
        ends += shallow * max(1 - np.ptp(ends), 0) / max(np.abs(shallow).sum(), 1)
        return float(ends[0] * self.period), float(ends[1] * self.period)

    def closest_time(self) -> float:
        """That of the nearest least distance within half a revolution, or else zero."""

        def recession(times: np.ndarray) -> np.ndarray:
            first, second = self.states_at(times)
            return ((second - first)[:, :3] * (second - first)[:, 3:]).sum(axis=1)

        times = np.linspace(-0.5, 0.5, _WINDOW_POINTS) * self.period
        values = recession(times)
        (turns,) = ((values[:-1] < 0) & (values[1:] >= 0)).nonzero()
        if not len(turns):
            return 0.0
        k = turns[np.abs(times[turns] + times[turns + 1]).argmin()]
        return float(brentq(lambda t: recession(np.array([t]))[0], *times[k : k + 2], xtol=1e-9))

    def distances_at(self, times: np.ndarray) -> np.ndarray:
        first, second = self.states_at(times)[..., :3]
        return np.linalg.norm(second - first, axis=1)

    @cached_property
    def is_fast(self) -> bool:
        """Whether the two cross once, and then part by a good share of their orbits."""
        scatter = math.sqrt(np.trace(self.covariances.sum(axis=0)[3:, 3:]))
        return self.speed > max(_FAST * float(np.linalg.norm(self.states[0, 3:])), 20 * scatter)


def square_root(covariance: np.ndarray) -> np.ndarray:
    """A matrix L with L Lᵀ equal to it, which may be singular. Units do not spoil the digits."""
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-200))
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    return sigmas[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def _elements(state: np.ndarray, axes: np.ndarray, mu: float) -> list[float]:
    """In the state's own axes, where it lies on the first and moves in the plane of two."""
    r, (outward, forward, _) = float(np.linalg.norm(state[:3])), axes @ state[3:]
    a = 1 / (2 / r - (outward**2 + forward**2) / mu)
    k, h = r * forward**2 / mu - 1, -r * outward * forward / mu
    e_sin, e_cos = r * outward / math.sqrt(mu * a), 1 - r / a
    true_less_eccentric = 2 * math.atan2(e_sin, 1 + r * forward / math.sqrt(mu * a) - e_cos)
    return [math.sqrt(mu / a**3), k, h, 0.0, 0.0, -true_less_eccentric - e_sin]


def _states(clouds: Clouds, j: int, elements: np.ndarray, times: np.ndarray) -> np.ndarray:
    out = np.empty((len(times), 6))
    fill_states(clouds, j, elements, np.array(times, float), out)
    return out


def _jacobian(clouds: Clouds, j: int, time: float) -> np.ndarray:
    """Of the state at ``time`` by the elements."""
    mean = clouds.mean[j]
    steps = _STEP * (1 - math.hypot(*mean[1:3])) * np.array([mean[0], 1, 1, 1, 1, 1])
    moved = mean + np.vstack([np.diag(steps), -np.diag(steps)])
    states = _states(clouds, j, moved, np.full(12, time))
    return (states[:6] - states[6:]).T / (2 * steps)
