"""Two-body motion on any conic, in universal variables (Battin, sections 4.5 and 4.6)."""

from __future__ import annotations

from math import factorial

import numpy as np

_MOST_ITERATIONS = 50
_SERIES = np.array([[(-1) ** k / factorial(2 * k + n) for n in (2, 3)] for k in range(10)])


def conic_states(r: np.ndarray, v: np.ndarray, seconds: np.ndarray, mu: float) -> np.ndarray:
    """States (..., 6) so long after (r, v). NaN where Laguerre's iteration fails."""
    distance, root_mu = np.linalg.norm(r, axis=-1), np.sqrt(mu)
    alpha = 2 / distance - (v * v).sum(axis=-1) / mu  # 1 / a
    sigma, time = (r * v).sum(axis=-1) / root_mu, root_mu * seconds
    root = np.maximum(np.sqrt(np.abs(alpha)), 1e-30)
    # On an open orbit, the anomaly grows at first with the time, then with its cube root, and at
    # last with its logarithm.
    slowest = np.minimum(
        np.cbrt(6 * np.abs(time)), np.arcsinh(np.abs(time) * root / distance) / root
    )
    mean = np.where(alpha > 0, np.abs(time) * alpha, 0)
    anomaly = np.sign(time) * np.where(mean * root > 1, mean, slowest)
    is_last = np.zeros(anomaly.shape, bool)
    for _ in range(_MOST_ITERATIONS):
        u2, u3 = _universal(anomaly, alpha)
        u0, u1 = 1 - alpha * u2, anomaly - alpha * u3
        miss, radius = distance * u1 + sigma * u2 + u3 - time, distance * u0 + sigma * u1 + u2
        if is_last.all():
            break
        bend = sigma * u0 + (1 - alpha * distance) * u1
        step = 5 * miss / (radius + np.sqrt(np.abs(16 * radius**2 - 20 * miss * bend)))
        anomaly, is_last = anomaly - step, ~(np.abs(step) > 1e-10 * np.abs(anomaly))
    f, g = 1 - u2 / distance, (distance * u1 + sigma * u2) / root_mu
    f_dot, g_dot = -root_mu * u1 / (radius * distance), 1 - u2 / radius
    parts = (a[..., None] * r + b[..., None] * v for a, b in ((f, g), (f_dot, g_dot)))
    return np.where(is_last[..., None], np.concatenate([*parts], axis=-1), np.nan)


def _universal(anomaly: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Battin's U2 and U3, from Stumpff's series where the closed forms would cancel."""
    z = alpha * anomaly**2
    stumpff = np.polynomial.polynomial.polyval(z, _SERIES)
    for far, cos, sin in ((z > 1, np.cos, np.sin), (z < -1, np.cosh, np.sinh)):
        x = np.sqrt(np.abs(z[far]))
        stumpff[:, far] = np.array([1 - cos(x), 1 - sin(x) / x]) / z[far]
    return stumpff * [anomaly**2, anomaly**3]
