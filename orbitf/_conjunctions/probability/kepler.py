"""Two-body motion of two objects that are Gaussian in equinoctial elements.

An uncertain orbit spreads along its curve, which no ellipsoid in space can do. In these elements
the spread stays Gaussian, since only the mean longitude changes, and that linearly. The elements
are the mean motion n, the eccentricity vector (k, h), the tilt (p, q) and the mean longitude.
Each object's are measured from its own RTN axes at time zero, so no inclination is singular.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._simd.compilation import kernel, routine

Six = tuple[float, float, float, float, float, float]


class Clouds(NamedTuple):
    """The elements of object j are ``mean[j] + factor[j] @ z``, where z is standard normal."""

    mean: np.ndarray  # (2, 6)
    factor: np.ndarray  # (2, 6, 6)
    axes: np.ndarray  # (2, 3, 3), as rows
    mu: float


@routine
def fill_elements(clouds: Clouds, j: int, z: np.ndarray, elements: np.ndarray) -> None:
    for row in range(6):
        total = clouds.mean[j, row]
        for column in range(6):
            total += clouds.factor[j, row, column] * z[column]
        elements[row] = total


@routine
def state_of(clouds: Clouds, j: int, elements: np.ndarray, t: float) -> Six:
    """NaN for elements that are no ellipse."""
    n, k, h, p, q = elements[0], elements[1], elements[2], elements[3], elements[4]
    longitude, e2 = elements[5] + n * t, k * k + h * h
    if not (n > 0 and e2 < 1):
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    # Kepler's equation, by Halley's method. The root is within e of the mean longitude.
    angle, low, high = longitude, longitude - 1, longitude + 1
    sine = cosine = step = 0.0
    for _ in range(60):
        sine, cosine = math.sin(angle), math.cos(angle)
        bend, slope = k * sine - h * cosine, 1 - k * cosine - h * sine
        excess = angle - bend - longitude
        step = -excess / (slope - 0.5 * excess * bend / slope)
        if abs(step) < 1e-6 * slope:
            break
        low, high = (low, angle) if excess > 0 else (angle, high)
        angle = angle + step if low < angle + step < high else 0.5 * (low + high)
    kept = 1 - 0.5 * step * step
    sine, cosine = sine * kept + cosine * step, cosine * kept - sine * step

    a, b = (clouds.mu / (n * n)) ** (1 / 3), 1 / (1 + math.sqrt(1 - e2))
    speed = n * a / (1 - k * cosine - h * sine)
    x = a * ((1 - h * h * b) * cosine + h * k * b * sine - k)
    y = a * ((1 - k * k * b) * sine + h * k * b * cosine - h)
    vx = speed * (h * k * b * cosine - (1 - h * h * b) * sine)
    vy = speed * ((1 - k * k * b) * cosine - h * k * b * sine)
    r = _in_space(clouds.axes, j, p, q, x, y)
    v = _in_space(clouds.axes, j, p, q, vx, vy)
    return r[0], r[1], r[2], v[0], v[1], v[2]


@routine
def _in_space(
    axes: np.ndarray, j: int, p: float, q: float, x: float, y: float
) -> tuple[float, float, float]:
    scale = 1 / (1 + p * p + q * q)
    a = scale * ((1 - p * p + q * q) * x + 2 * p * q * y)
    b = scale * (2 * p * q * x + (1 + p * p - q * q) * y)
    c = scale * 2 * (q * y - p * x)
    return (
        a * axes[j, 0, 0] + b * axes[j, 1, 0] + c * axes[j, 2, 0],
        a * axes[j, 0, 1] + b * axes[j, 1, 1] + c * axes[j, 2, 1],
        a * axes[j, 0, 2] + b * axes[j, 1, 2] + c * axes[j, 2, 2],
    )


@kernel
def fill_states(
    clouds: Clouds, j: int, elements: np.ndarray, times: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(times)):
        state = state_of(clouds, j, elements[row], times[row])
        for column in range(6):
            out[row, column] = state[column]
