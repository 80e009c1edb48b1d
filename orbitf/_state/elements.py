"""Osculating classical elements, in km and radians.

An equatorial orbit has its node on the x axis, and a circular one its periapsis at the node.
"""

from __future__ import annotations

import math
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM3_PER_S2, SECOND, scalar
from orbitf._errors import InputError

# What rounding alone could make of a circular orbit, and of an equatorial one.
_NO_ECCENTRICITY, _NO_TILT = 1e-15, 1e-13
_NEWTON_STEPS = 30  # eight suffice, unless rounding keeps them going


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=-1)


def wrapped(angle: np.ndarray) -> np.ndarray:
    """Into [0, 2π). Twice, as the remainder of a tiny negative angle rounds to 2π."""
    return angle % (2 * np.pi) % (2 * np.pi)


def elements_of(state: np.ndarray, mu: float | np.ndarray) -> tuple[np.ndarray, ...]:
    """a, ecc, inc, raan, argp and nu of states (..., 6). a < 0 when open; nu is within ±π."""
    r, v = state[..., :3], state[..., 3:]
    distance, h = np.linalg.norm(r, axis=-1), np.cross(r, v)
    momentum, tilt = np.linalg.norm(h, axis=-1), np.hypot(h[..., 0], h[..., 1])
    with np.errstate(divide="ignore"):
        a = mu / (2 * mu / distance - _dot(v, v))
    e_cosine, e_sine = momentum**2 / (mu * distance) - 1, momentum * _dot(r, v) / (mu * distance)
    ecc, inc = np.hypot(e_cosine, e_sine), np.arctan2(tilt, h[..., 2] + 0.0)
    raan = np.where(tilt > _NO_TILT * momentum, np.arctan2(h[..., 0], -h[..., 1]), 0.0)
    x, y, z = np.moveaxis(r, -1, 0)
    ahead = (y * np.cos(raan) - x * np.sin(raan)) * np.cos(inc) + z * np.sin(inc)
    latitude = np.arctan2(ahead, x * np.cos(raan) + y * np.sin(raan))
    nu = np.where(ecc > _NO_ECCENTRICITY, np.arctan2(e_sine, e_cosine), latitude)
    return a, ecc, inc, wrapped(raan), wrapped(latitude - nu), nu


def state_of(
    a: Any, ecc: Any, inc: Any, raan: Any, argp: Any, nu: Any, mu: float | np.ndarray
) -> np.ndarray:
    a, ecc, inc, raan, argp, nu = np.broadcast_arrays(a, ecc, inc, raan, argp, nu)
    p, latitude = a * (1 - ecc) * (1 + ecc), argp + nu
    node = np.array([np.cos(raan), np.sin(raan), np.zeros_like(raan)])
    ahead = np.array([-np.sin(raan) * np.cos(inc), np.cos(raan) * np.cos(inc), np.sin(inc)])
    radial = np.cos(latitude) * node + np.sin(latitude) * ahead
    transverse = np.cos(latitude) * ahead - np.sin(latitude) * node
    closeness = 1 + ecc * np.cos(nu)
    velocity = np.sqrt(mu / p) * (ecc * np.sin(nu) * radial + closeness * transverse)
    return np.moveaxis(np.concatenate([p / closeness * radial, velocity]), 0, -1)


def true_anomaly(mean: Any, ecc: Any) -> np.ndarray:
    """Kepler's equation, elliptic or hyperbolic, by Newton's method from the convex side."""
    closed = np.asarray(ecc) < 1
    mean = np.where(closed, mean - 2 * np.pi * np.rint(mean / (2 * np.pi)), mean)
    size, gap = np.abs(mean), np.abs(1 - ecc)
    # Each bounds the root from above, since x − sin x and sinh x − x exceed x³ / 10 there.
    near = np.minimum(size / gap, np.cbrt(10 * size / np.maximum(ecc, 1e-300)))
    x = np.minimum(near, np.where(closed, np.pi, np.arcsinh((size + near) / np.maximum(ecc, 1))))
    for _ in range(_NEWTON_STEPS):
        miss = np.where(closed, x - ecc * np.sin(x), ecc * np.sinh(x) - x) - size
        step = miss / np.where(closed, 1 - ecc * np.cos(x), ecc * np.cosh(x) - 1)
        x = x - step
        if not (np.abs(step) > 1e-10 * x).any():
            break
    half = np.where(closed, np.tan(np.minimum(x, np.pi) / 2), np.tanh(x / 2))
    return np.copysign(2 * np.arctan(np.sqrt((1 + ecc) / gap) * half), mean)


def mean_anomaly(nu: Any, ecc: Any) -> np.ndarray:
    """The inverse of `true_anomaly`: within ±π on an ellipse."""
    sine = np.sqrt(np.abs((1 - ecc) * (1 + ecc))) * np.sin(nu) / (1 + ecc * np.cos(nu))
    eccentric = np.arctan2(sine, (ecc + np.cos(nu)) / (1 + ecc * np.cos(nu)))
    return np.where(ecc < 1, eccentric - ecc * sine, ecc * sine - np.arcsinh(sine))


def anomaly_given(nu: u.Quantity | None, mean: u.Quantity | None, ecc: float) -> u.Quantity:
    """The true anomaly, from whichever of the two a user gave."""
    if (nu is None) == (mean is None):
        raise InputError("Give either the true anomaly nu, or mean_anomaly=.")
    if mean is None:
        return nu
    radians = scalar(mean, u.rad, "mean_anomaly")
    return float(true_anomaly(radians, ecc) if 0 <= ecc != 1 else 0.0) * u.rad


class Osculating:
    """The elements of a state, as Quantities."""

    __slots__ = ()
    _center: str
    _mu: float | None

    @property
    def _inertial_state(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def mu(self) -> u.Quantity | None:
        """The gravitational parameter behind the elements, if it is known."""
        return None if self._mu is None else self._mu * KM3_PER_S2

    def _element(self, index: int) -> float:
        if self._mu is None:
            raise InputError(f"Elements about {self._center} need that body's mu. Give it as mu=.")
        return float(elements_of(self._inertial_state, self._mu)[index])

    @property
    def a(self) -> u.Quantity:
        """The semi-major axis: negative for a hyperbola."""
        return self._element(0) * KM

    @property
    def ecc(self) -> u.Quantity:
        """The eccentricity."""
        return self._element(1) * u.one

    @property
    def inc(self) -> u.Quantity:
        """The inclination."""
        return self._element(2) * u.rad

    @property
    def raan(self) -> u.Quantity:
        """The right ascension of the ascending node: 0 for an equatorial orbit."""
        return self._element(3) * u.rad

    @property
    def argp(self) -> u.Quantity:
        """The argument of periapsis: 0 for a circular orbit."""
        return self._element(4) * u.rad

    @property
    def nu(self) -> u.Quantity:
        """The true anomaly, within ±π."""
        return self._element(5) * u.rad

    @property
    def mean_anomaly(self) -> u.Quantity:
        """The osculating mean anomaly: within ±π unless the orbit is open."""
        return float(mean_anomaly(self._element(5), self._element(1))) * u.rad

    @property
    def period(self) -> u.Quantity:
        """The Keplerian period: infinite for an open orbit."""
        a = self._element(0)
        return (math.tau * math.sqrt(a**3 / (self._mu or 0)) if a > 0 else math.inf) * SECOND
