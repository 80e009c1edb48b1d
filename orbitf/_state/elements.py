"""Osculating classical elements, in km and radians.

An equatorial orbit has its node on the x axis, and a circular one its periapsis at the node.
"""

from __future__ import annotations

import math
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, pure_number, scalar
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


def checked_classical(
    a: u.Quantity, ecc: float | u.Quantity, angles: dict[str, u.Quantity], mean: u.Quantity | None
) -> tuple[float, ...]:
    """A user's elements in km and radians. ``angles`` are inc, raan, argp and nu."""
    size, e = scalar(a, KM, "a"), pure_number(ecc, "ecc")
    nu = anomaly_given(angles["nu"], mean, e)
    tilt, node, apsis, anomaly = (scalar(x, u.rad, key) for key, x in (angles | {"nu": nu}).items())
    if e < 0 or size * (1 - e) <= 0:
        raise InputError(
            f"a = {a} and ecc = {e} describe no orbit. An ellipse has a > 0 and 0 ≤ ecc < 1, a "
            "hyperbola a < 0 and ecc > 1. For a parabola use Orbit.from_vectors."
        )
    if not 0 <= tilt <= math.pi * (1 + 1e-15):
        raise InputError(f"inc = {angles['inc']} is outside 0 to 180 degrees. Check its unit.")
    if 1 + e * math.cos(anomaly) <= 0:
        raise InputError(f"nu = {nu} is beyond the asymptotes of a hyperbola with ecc = {e}.")
    return size, e, tilt, node, apsis, anomaly
