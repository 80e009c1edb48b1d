"""The orbit through a row of a table, under the attraction of the centre and its J2."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import Body, body_named
from orbitf._frames.frames import true_pole_matrix

_Z = (0.0, 0.0, 1.0)
_FIT_PASSES = 8
_NUDGE = 1e-6  # of the circular speed, for the slopes of a fit
_SETTLED = 1e-9  # of the same: the next pass would change its square


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """NumPy's own takes five times as long on short arrays."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


class Field(NamedTuple):
    mu: float
    oblateness: float  # 3 μ J2 R² / 2
    lowest: float  # an arc that comes this near to the centre is lost
    pole: tuple[float, ...] = _Z

    def follow(self, starts: np.ndarray, arcs: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The states (..., 6) of ``starts[arcs]`` after ``seconds``. NaN where an arc is lost."""
        from orbitf._trajectory.table import taylor  # a fine table loads no kernel

        arcs, seconds = np.broadcast_arrays(arcs, seconds)
        shape, arcs, seconds = arcs.shape, arcs.ravel().astype(np.int64), seconds.ravel()
        order = np.lexsort((np.abs(seconds), seconds < 0, arcs))
        found, work = np.empty((len(order), 6)), np.empty((taylor.WORK_ROWS, taylor.ORDER + 1))
        constants = self.mu, self.oblateness, self.lowest, np.array(self.pole)
        starts = np.array(starts, float, order="C")
        taylor.follow(starts, arcs[order], seconds[order], *constants, work, found)
        found[order] = found.copy()
        return found.reshape(*shape, 6)

    def after(self, starts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """Each of the states (n, 6) after its own times (..., n)."""
        return self.follow(starts, np.arange(len(starts)), seconds)


class Centre(NamedTuple):
    """What a table's rows move about. ``mu`` is zero for a body of which nothing is known."""

    mu: float = 0.0
    fields: Callable[[], list[Field]] = list  # those that the rows may follow

    @classmethod
    def named(cls, name: str, jd_tt: tuple[float, float]) -> Centre:
        """A planet stands in for the barycentre of its system."""
        name = name.removesuffix(" BARYCENTER").replace("SOLAR SYSTEM", "SUN")
        body = body_named(name)
        return cls(body.mu, partial(_fields, body, jd_tt)) if body.mu else cls()

    def turns(self, states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """How coarse each step between states is: the angle that an orbit could turn in it.

        It comes from the distance and the speed, since rows that are whole revolutions apart look
        smooth. A step that hides a close periapsis has at least 0.9, as a fall from rest shows.
        """
        with np.errstate(all="ignore"):
            distance = norm(states[:, :3])
            rate = np.fmax(np.sqrt(self.mu / distance), norm(states[:, 3:])) / distance
            return np.nan_to_num(seconds * np.maximum(rate[:-1], rate[1:]), posinf=0.0)


def _fields(body: Body, jd_tt: tuple[float, float]) -> list[Field]:
    """The true pole; and the models of textbooks, from which many a table comes."""
    assert body.mu and body.j2 and body.radius
    pole = body.pole.direction(jd_tt) if body.pole else tuple(true_pole_matrix(jd_tt)[2])
    oblateness = 1.5 * body.mu * body.j2 * body.radius**2
    true = Field(body.mu, oblateness, body.radius / 3, pole)
    return [true, true._replace(pole=_Z), true._replace(oblateness=0.0)]


def periapsis_rate(states: np.ndarray, mu: float) -> np.ndarray:
    """The angular rate of each conic at its periapsis."""
    momentum = norm(np.cross(states[:, :3], states[:, 3:]))
    ecc = np.sqrt(np.abs(1 - (momentum / mu) ** 2 * _binding(states, mu)))
    return (mu * (1 + ecc)) ** 2 / momentum**3


def period(states: np.ndarray, mu: float) -> np.ndarray:
    """Infinite for an open orbit."""
    return 2 * np.pi * mu / np.maximum(_binding(states, mu), 0.0) ** 1.5


def _binding(states: np.ndarray, mu: float) -> np.ndarray:
    """μ / a."""
    return 2 * mu / norm(states[:, :3]) - norm(states[:, 3:]) ** 2


def fitted_states(
    field: Field, seconds: np.ndarray, r: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At some of the positions ``r``, the states whose arcs pass nearest to the two next rows.

    The second result is how far each arc misses those, as a share of their distance.
    """
    middle = np.clip(rows, 1, max(len(r) - 2, 1))
    three = np.clip(middle + np.array([[-1], [0], [1]]), 0, len(r) - 1)
    times, goals = seconds[three] - seconds[rows], r[three]

    def misses(states: np.ndarray, which: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        states = _within_a_period(states, times[:, which], field.mu)
        apart = field.after(states, times[:, which])[..., :3] - goals[:, which]
        return np.hstack(apart / norm(goals[:, which])[..., None])

    guesses = [
        field.after(_within_a_period(np.c_[r[middle], v], times, field.mu), -times[1])
        for v in _middle_velocities(times, goals, field.mu)
    ]
    for guess in guesses:
        guess[:, :3] = r[rows]
    best = np.nan_to_num([norm(misses(guess)) for guess in guesses], nan=np.inf).argmin(axis=0)
    states = np.array(guesses)[best, np.arange(len(rows))]
    speed, moving = np.sqrt(field.mu / norm(r[rows])), np.arange(len(rows))
    for _ in range(_FIT_PASSES):  # Gauss and Newton
        own, nudge = states[moving], _NUDGE * speed[moving, None]
        miss = misses(own, moving)
        slopes = np.stack([misses(own + nudge * e, moving) - miss for e in np.eye(6)[3:]], axis=2)
        slopes[~np.isfinite(slopes).all(axis=(1, 2))] = 0.0
        change = (np.linalg.pinv(slopes, 1e-7) @ np.nan_to_num(miss)[..., None])[..., 0] * nudge
        change *= np.fmin(1, speed[moving] / (4 * norm(change)))[:, None]
        states[moving, 3:] -= change
        if not len(moving := moving[norm(change) > _SETTLED * speed[moving]]):
            break
    return states, norm(misses(states))


def _within_a_period(states: np.ndarray, times: np.ndarray, mu: float) -> np.ndarray:
    """NaN for an orbit that would go round among the rows: positions cannot count revolutions."""
    return np.where((period(states, mu) > np.ptp(times, axis=0))[:, None], states, np.nan)


def _middle_velocities(times: np.ndarray, r: np.ndarray, mu: float) -> list[np.ndarray]:
    """From three positions: by Herrick and Gibbs for short arcs, and by Gibbs for long ones."""
    distance = norm(r)[..., None]
    first, second = np.diff(times, axis=0)[..., None]
    if not second.any():  # there are only two rows
        return [(r[1] - r[0]) / first - mu * first / 2 * r[1] / distance[1] ** 3]
    whole, pull = first + second, mu / (12 * distance**3)
    near = (
        first * (1 / (second * whole) + pull[2]) * r[2]
        + (second - first) * (1 / (first * second) + pull[1]) * r[1]
        - second * (1 / (first * whole) + pull[0]) * r[0]
    )
    following, last = [1, 2, 0], [2, 0, 1]
    areas = np.cross(r[following], r[last])
    normal, weighted = areas.sum(axis=0), (distance * areas).sum(axis=0)
    sideways = ((distance[following] - distance[last]) * r).sum(axis=0)
    size = np.sqrt(mu / (normal * weighted).sum(axis=1, keepdims=True))
    return [near, size * (np.cross(normal, r[1]) / distance[1] + sideways)]
