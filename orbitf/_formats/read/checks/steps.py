"""Pairs of successive states, and how far each pair is from being one motion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitf._constants import EARTH_RATE
from orbitf._formats.read.checks.sizes import gravity_of
from orbitf._formats.read.epochs import elapsed
from orbitf._frames.frames import is_turning
from orbitf._orbit.sampled import Segment
from orbitf._state.elements import elements_of, mean_anomaly, state_of, true_anomaly
from orbitf._trajectory.table.arcs import norm

# Rows are taken about this far apart, so that the rounding of times and positions hardly counts.
_SHORTEST_S = 30.0
_TIME_ROUNDING_S = 0.1  # a Julian date with six decimals
_FILTER_UPDATE_KM = 0.5  # the states of a navigation filter move by this much at a measurement
_SIGNIFICANT = 1e-5  # six digits, as C's %g prints
# A step is short if a circular orbit at its radius turns by less than this (rad). No orbit about
# any body takes much under 90 minutes, so that 600 s is short everywhere.
_SHORT_TURN, _ALWAYS_SHORT_S = 0.7, 600.0
# Up to this turn, and within this many radii, oblateness and third bodies leave Kepler's motion
# good to a few percent.
_KEPLER_TURN, _NEAR_RADII = 8.0, 10.0
_FOLLOWS = 0.1  # of the radius


class Steps(NamedTuple):
    """Each field has a row for each step. ``mu`` is zero where the centre is unknown or far."""

    segment: np.ndarray  # the place of the step's segment among those given
    row: np.ndarray  # where in its segment the step starts
    seconds: np.ndarray
    first: np.ndarray
    last: np.ndarray
    mu: np.ndarray
    rotation: np.ndarray  # of the frame, rad/s

    @classmethod
    def of(cls, segments: Sequence[tuple[Segment, str]], first_rows: int = 0) -> Steps:
        """From segments, each with its centre. With ``first_rows``, from each of so many rows."""
        parts = []
        for index, (segment, center) in enumerate(segments):
            seconds = elapsed((segment.tt[0][0], segment.tt[1][0]), segment.tt)
            rows = np.flatnonzero(np.diff(np.rint(seconds / _SHORTEST_S + 0.49), prepend=-1))
            rows = rows if len(rows) > 2 else np.unique([*rows, len(seconds) - 1])
            rows = np.arange(min(first_rows, len(seconds))) if first_rows else rows
            states, same = segment.states[rows], np.ones(len(rows) - 1, int)
            if segment.frame != "ITRF" and is_turning(segment.frame):
                tt = (segment.tt[0][rows], segment.tt[1][rows])
                states = Segment(tt, states, segment.frame).states_in("GCRF")
            states = np.asfortranarray(states)  # NumPy is slow along rows of three
            mu, radius = gravity_of(center)
            near = norm(states[:, :3]) < _NEAR_RADII * radius
            parts.append(
                (
                    index * same,
                    rows[:-1],
                    np.diff(seconds[rows]),
                    states[:-1],
                    states[1:],
                    mu * (near[:-1] & near[1:]),
                    EARTH_RATE * (segment.frame == "ITRF") * same,
                )
            )
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray | slice) -> Steps:
        return Steps(*(column[rows] for column in self))

    @property
    def chord(self) -> np.ndarray:
        return self.last[:, :3] - self.first[:, :3]

    @property
    def travel(self) -> np.ndarray:
        """The chord as the velocities give it, by the trapezoidal rule."""
        return self.seconds[:, None] * (self.first[:, 3:] + self.last[:, 3:]) / 2

    @property
    def has_velocity(self) -> np.ndarray:
        return np.isfinite(self.travel).all(axis=1)

    @property
    def _turn(self) -> np.ndarray:
        lowest = np.minimum(norm(self.first[:, :3]), norm(self.last[:, :3]))
        return np.where(self.mu > 0, self.seconds * np.sqrt(self.mu / lowest**3), np.inf)

    @property
    def is_short(self) -> np.ndarray:
        return (self.seconds <= _ALWAYS_SHORT_S) | (self._turn < _SHORT_TURN)

    @property
    def is_keplerian(self) -> np.ndarray:
        return self._turn < _KEPLER_TURN

    def misses(self, chosen: np.ndarray) -> np.ndarray:
        """Which of the chosen short steps have an `excess` above 1."""
        missed = chosen & (norm(self.chord - self.travel) > _FILTER_UPDATE_KM)
        missed[missed] = self.take(missed).excess() > 1
        return missed

    def excess(self) -> np.ndarray:
        """For short steps: the miss between chord and travel, over what a sound file could have."""
        before, after = self._acceleration(self.first), self._acceleration(self.last)
        h, change = self.seconds, self.last[:, 3:] - self.first[:, 3:]
        # A manoeuvre anywhere in the step moves the chord by at most half of its Δv times h.
        maneuver = 0.6 * h * norm(change - h[:, None] * (before + after) / 2)
        curvature = h**2 / 4 * norm(after - before)  # three times the error of the rule
        both = np.stack([self.first, self.last], axis=1)
        rounding = (
            2 * _last_digit(both[..., :3])
            + h * _last_digit(both[..., 3:]).clip(max=0.1)
            + _TIME_ROUNDING_S * norm(self.travel) / h
            + _SIGNIFICANT * norm(self.first[:, :3])
        )
        return norm(self.chord - self.travel) / (
            maneuver + curvature + rounding + _FILTER_UPDATE_KM
        )

    def ratio(self) -> tuple[np.ndarray, np.ndarray]:
        """Chord over travel, and the sine of the angle between them."""
        chord, travel = self.chord, self.travel
        along = (chord * travel).sum(axis=1) / norm(travel) ** 2
        # On a circle the rule falls short by x / tan(x), where 2x is the turn of the velocity.
        tangent = self.seconds * norm(self.last[:, 3:] - self.first[:, 3:]) / (2 * norm(travel))
        sine = norm(chord - along[:, None] * travel) / norm(chord)
        return along * np.where(tangent > 1e-8, np.arctan(tangent) / tangent, 1), sine

    def kepler_miss(self, velocity_factor: float = 1.0, time_factor: float = 1.0) -> np.ndarray:
        """How far Kepler's motion from the first state ends from the last, over its radius."""
        r, h = self.first[:, :3], time_factor * self.seconds
        v = velocity_factor * self.first[:, 3:] + self._about_pole(r)
        a, ecc, inc, raan, argp, nu = elements_of(np.hstack([r, v]), self.mu)
        nu = true_anomaly(mean_anomaly(nu, ecc) + h * np.sqrt(self.mu / np.abs(a) ** 3), ecc)
        end = state_of(a, ecc, inc, raan - self.rotation * h, argp, nu, self.mu)
        return norm(end[:, :3] - self.last[:, :3]) / norm(self.last[:, :3])

    def _about_pole(self, vectors: np.ndarray) -> np.ndarray:
        """The frame's angular velocity, crossed with each vector."""
        return self.rotation[:, None] * vectors[:, [1, 0, 2]] * [-1, 1, 0]

    def _acceleration(self, states: np.ndarray) -> np.ndarray:
        r, v = states[:, :3], states[:, 3:]
        gravity = -(self.mu / norm(r) ** 3)[:, None] * r
        return gravity - self._about_pole(2 * v + self._about_pole(r))


def is_one_motion(rows: Segment, center: str) -> bool:
    """Whether most states lead to the next, as those of a catalogue would not."""
    steps = Steps.of([(rows, center)])
    if not steps.has_velocity.any():
        return True  # they can be nothing else
    follows = np.where(steps.is_short, steps.excess() <= 1, steps.kepler_miss() < _FOLLOWS)
    near = norm(steps.chord - steps.travel) < norm(steps.travel) / 2
    return bool((follows & (near | ~steps.is_short)).mean() > 0.5)


def _last_digit(vectors: np.ndarray) -> np.ndarray:
    """The coarsest of 1, 0.1, ... 0.0001 to which each pair of vectors (n, 2, 3) is rounded."""
    digit = np.zeros(len(vectors))
    for scale in (1e4, 1e3, 1e2, 1e1, 1.0):
        scaled = vectors * scale
        digit[(np.abs(scaled - np.rint(scaled)) < 1e-6).all(axis=(1, 2))] = 1 / scale
    return digit
