"""Arrays (..., 6) of the elements of `equations`, and the states that they stand for."""

from __future__ import annotations

import numpy as np

from orbitf._mean.flow.equations import orbit_axes
from orbitf._state.elements import mean_anomaly, true_anomaly


def eccentricity(y: np.ndarray) -> np.ndarray:
    return np.hypot(y[..., 1], y[..., 2])


def semi_major_axis(y: np.ndarray) -> np.ndarray:
    return y[..., 0] / (1 - y[..., 1] ** 2 - y[..., 2] ** 2)


def periapsis(y: np.ndarray) -> np.ndarray:
    return y[..., 0] / (1 + eccentricity(y))


def mean_motion(y: np.ndarray, mu: float) -> np.ndarray:
    return np.sqrt(mu / semi_major_axis(y) ** 3)


def true_longitude(y: np.ndarray) -> np.ndarray:
    apsis = np.arctan2(y[..., 2], y[..., 1])
    return apsis + true_anomaly(y[..., 5] - apsis, eccentricity(y))


def frame_for(state: np.ndarray, pole: np.ndarray) -> np.ndarray:
    """Rows x, y, z, with z along the pole or against it, so that the orbit is prograde in them."""
    z = pole if np.cross(state[:3], state[3:]) @ pole >= 0 else -pole
    y = np.cross(z, np.eye(3)[np.abs(z).argmin()])
    y /= np.linalg.norm(y)
    return np.array([np.cross(y, z), y, z])


def elements_in(frame: np.ndarray, states: np.ndarray, mu: float) -> np.ndarray:
    r, v = states[..., :3] @ frame.T, states[..., 3:] @ frame.T
    momentum = np.cross(r, v)
    size = np.linalg.norm(momentum, axis=-1)
    h, k = np.array([-momentum[..., 1], momentum[..., 0]]) / (size + momentum[..., 2])
    plane = np.array(orbit_axes(h, k, 1.0, 0.0)[:2])
    towards = np.cross(v, momentum) / mu - r / np.linalg.norm(r, axis=-1, keepdims=True)
    (f, g), (x, y) = (np.einsum("ij...,...j->i...", plane, vector) for vector in (towards, r))
    apsis = np.arctan2(g, f)
    longitude = apsis + mean_anomaly(np.arctan2(y, x) - apsis, np.hypot(f, g))
    return np.stack([size * size / mu, f, g, h, k, longitude], axis=-1)


def states_of(frame: np.ndarray, y: np.ndarray, mu: float) -> np.ndarray:
    (p, f, g, h, k, _), longitude = np.moveaxis(y, -1, 0), true_longitude(y)
    cos, sin = np.cos(longitude), np.sin(longitude)
    radial, along, _ = np.array(orbit_axes(h, k, cos, sin))
    w = 1 + f * cos + g * sin
    r, v = p / w * radial, np.sqrt(mu / p) * ((f * sin - g * cos) * radial + w * along)
    return np.concatenate([np.moveaxis(vector, 0, -1) @ frame for vector in (r, v)], axis=-1)
