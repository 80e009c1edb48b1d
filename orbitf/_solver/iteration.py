"""The Taylor-Fourier iteration, in the four steps of section 3 of the paper.

Coefficients have shape (D, terms, modes), and values at the nodes (D, terms, nodes).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from orbitf._solver.field import Field
from orbitf._solver.modes import Modes

_CHUNK = 2**21  # numbers in one pass of step 2, which bounds the memory that f can take


def evaluate(y: np.ndarray, modes: Modes) -> np.ndarray:
    """Step 1: the trigonometric polynomials Yⱼ at the nodes."""
    values = y.reshape(*y.shape[:2], *modes.shape)
    for axis, M in enumerate(modes.M, start=2):
        source = np.moveaxis(values, axis, -1)
        wrapped = np.concatenate([source[..., M:-1], source[..., :M]], axis=-1)
        wrapped[..., M] += source[..., -1]  # +M and −M agree at the nodes, and only there
        values = np.moveaxis(modes.arithmetic.fourier(wrapped, -1, inverse=True), -1, axis)
    return values.reshape(*y.shape[:2], -1)


def expand(field: Field, angles: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Step 2: the Taylor coefficients Zⱼ of f(θ, Σ tʲ Yⱼ) at each node."""
    Y = field.arithmetic.real(Y) if field.real else Y
    step = max(1, _CHUNK // (Y.shape[0] * Y.shape[1]))
    parts = [
        field.expand(angles[:, first : first + step], Y[:, :, first : first + step])
        for first in range(0, Y.shape[2], step)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)


def interpolate(Z: np.ndarray, modes: Modes) -> np.ndarray:
    """Step 3: the Fourier coefficients of each Zⱼ, with equal shares for +M and −M."""
    z = Z.reshape(*Z.shape[:2], *modes.node_shape)
    for axis, M in enumerate(modes.M, start=2):
        spectrum = modes.arithmetic.fourier(np.moveaxis(z, axis, -1), -1)
        spectrum[..., M] /= 2
        z = np.moveaxis(np.concatenate([spectrum[..., M:], spectrum[..., : M + 1]], -1), -1, axis)
    return z.reshape(*Z.shape[:2], -1)


def integrate(z: np.ndarray, y0: np.ndarray, modes: Modes) -> np.ndarray:
    """Step 4: the coefficients of y₀ + ∫ z dt, which has one more term than z."""
    size, terms, count = z.shape
    y = modes.arithmetic.zeros((size, terms + 1, count))
    # A slow mode gets no coefficients of its own.
    reciprocal = np.where(modes.slow, 0, 1 / np.where(modes.slow, 1, modes.nu * 1j))
    for j in reversed(range(terms)):
        y[:, j] = (z[:, j] - (j + 1) * y[:, j + 1]) * reciprocal
    for j, mean in enumerate(_slow_part(z, modes)):
        y[:, j + 1, modes.zero] = mean / (j + 1)
    y[:, 0, modes.zero] = y0 - y[:, 0].sum(axis=1)
    return y


def _slow_part(z: np.ndarray, modes: Modes) -> Iterator[np.ndarray]:
    """The Taylor coefficients of Σ e^{iνt} z(t) over the slow modes, of which mode zero is one."""
    slow, exponent = z[:, :, modes.slow], modes.nu[modes.slow] * 1j
    for j in range(z.shape[1]):
        total = slow[:, 0]
        for m in range(j, 0, -1):  # Horner's rule for Σ z[j − m] (iν)ᵐ / m!
            total = slow[:, j - m + 1] + total * (exponent / m)
        yield total.sum(axis=1)


def advance(
    field: Field, y: np.ndarray, y0: np.ndarray, modes: Modes, offset: float = 0.0
) -> np.ndarray:
    """From degree d to d + 1. An ``offset`` moves the nodes by that fraction of their spacing."""
    factors = modes.offset_factors(offset) if offset else None
    values = evaluate(y if factors is None else y * factors, modes)
    values = expand(field, modes.nodes(offset), values)
    values = interpolate(values, modes)
    if factors is not None:
        values /= factors
    return integrate(values, y0, modes)


def constant(y0: np.ndarray, modes: Modes) -> np.ndarray:
    """The coefficients of degree 0, where the iteration starts."""
    y = modes.arithmetic.zeros((len(y0), 1, len(modes.k)))
    y[:, 0, modes.zero] = y0
    return y


def iterate(
    field: Field,
    y0: np.ndarray,
    modes: Modes,
    d: int,
    report: Callable[[float], None] = lambda fraction: None,
) -> np.ndarray:
    """The coefficients of the (M, d) approximation."""
    y = constant(y0, modes)
    for degree in range(1, d + 1):
        y = advance(field, y, y0, modes)
        report((degree / (d + 1)) ** 2.5)
    return y
