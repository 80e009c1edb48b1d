"""The periodic terms: the change of variables U of the paper's section 4, and its inverse.

Three passes of the iteration give them for the forces of the slow field. The terms also change as
the slow flow goes on, and that rate is taken from two more revolutions a little further along it.
The orders of the field that are not resonant add a series in the body's angle, to the first order.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._mean.flow import air, elements
from orbitf._mean.flow.equations import true_longitude_change
from orbitf._mean.flow.field import Field
from orbitf._mean.flow.quadrature import AXES, INPUTS, Forces, circle, rates_at_nodes
from orbitf._trajectory.table.arcs import cross

_STENCIL = 0.05  # rad of the orbit, from one of the three revolutions to the next
_DERIVATIVE = np.array([[-1.5, 2, -0.5], [-0.5, 0, 0.5], [0.5, -2, 1.5]])
_NO_TERMS, _NO_AIR = np.empty((0, 6, 0)), np.empty((0, 0))
_MOST_PASSES = 12


def series_at(
    field: Field, count: int, seconds: np.ndarray, y: np.ndarray, onwards: np.ndarray | float
) -> np.ndarray:
    """Complex (n, 6, orders + 1, nodes) for mean elements (n, 6). See `summed`.

    ``onwards`` is 1 or −1: the side of each time on which the forces may be looked at.
    """
    series = np.fft.fft(_of_slow_field(field, count, seconds, y, onwards), norm="forward")
    if not len(field.periodic_orders):
        return series[:, :, None]
    return np.concatenate([series[:, :, None], _of_tesserals(field, count, seconds, y)], axis=2)


def summed(
    field: Field, series: np.ndarray, since: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    """The terms (n, 6) of one series, at true longitudes and at seconds since its time."""
    modes, orders = np.fft.fftfreq(series.shape[-1], 1 / series.shape[-1]), field.periodic_orders
    waves = series @ np.exp(1j * np.outer(modes, longitude))
    turns = np.exp(1j * np.outer(np.append(0, orders), field.moments.spin * since))
    return (waves * turns).real.sum(axis=1).T


def mean_of(
    field: Field, time: float, z: np.ndarray, onwards: float, tolerance: float
) -> np.ndarray | None:
    """The mean elements that have the osculating ones ``z``, or None if none are found."""
    y, scale, count = z, np.array([z[0], 1, 1, 1, 1, 1]), field.nodes(z, for_series=True)
    change = 0.0
    for _ in range(_MOST_PASSES):
        series = series_at(field, count, np.array([time]), y[None], onwards)[0]
        earlier = y
        for _ in range(3):  # the terms change far more with the longitude than with the rest
            y = z - summed(field, series, np.zeros(1), elements.true_longitude(y[None]))[0]
            if not (y[0] > 0 and elements.eccentricity(y) < 0.97):
                return None
        before, change = change, np.abs((y - earlier) / scale).max()
        if change * change <= tolerance * max(before, change):  # of the change that would follow
            return y
    return None


def _rates(
    field: Field, forces: Forces, count: int, rows: np.ndarray, y: np.ndarray,
    terms: np.ndarray = _NO_TERMS, table: np.ndarray = _NO_AIR,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """The rates (n, 6, nodes) and the positions (n, 3, nodes)."""
    out = np.empty((len(y), 9, count))
    arrays = (np.require(part, float, ["C", "W"]) for part in (rows, y, terms, table))
    rates_at_nodes(forces, circle(count), *arrays, *field.buffers(), out)
    return out[:, :6], out[:, 6:]


def _mean_motion(mu: float, z: np.ndarray) -> np.ndarray:
    inverse = (1 - z[..., 1, :] ** 2 - z[..., 2, :] ** 2) / z[..., 0, :]
    return inverse * np.sqrt(mu * inverse)


def _of_slow_field(
    field: Field, count: int, seconds: np.ndarray, y: np.ndarray, onwards: np.ndarray | float
) -> np.ndarray:
    """(n, 6, nodes). The work is on arrays (3, n, 6, nodes), for the three revolutions."""
    nodes, mu = circle(count), field.mu
    step = onwards * _STENCIL / elements.mean_motion(y, mu)
    ahead = np.arange(3.0)[:, None] * step
    rows = field.moments((seconds + ahead).ravel())
    divisors = np.append(0, 1 / (1j * np.arange(1, count // 2)))

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (values * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)

    def iterate(
        y: np.ndarray, rates: np.ndarray, slow: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms from their rates, and the slow field."""
        f, g = y[..., 1:2, None], y[..., 2:3, None]
        change = slow[..., 1:2, :], slow[..., 2:3, :], slow[..., 5:, :]
        pace = 1 / true_longitude_change(
            f, g, nodes.cos, nodes.sin, np.sqrt(1 - f * f - g * g), change
        )
        weights, terms, slow = (
            (1 + f * nodes.cos + g * nodes.sin) ** -2.0,
            rates.copy(),
            slow.copy(),
        )
        for own in np.s_[..., :5, :], np.s_[..., 5:, :]:
            slow[own] = mean(rates[own], pace)
            modes = np.fft.rfft((rates[own] - slow[own]) * pace)[..., :-1]
            terms[own] = np.fft.irfft(modes * divisors, count)
            terms[own] -= mean(terms[own], weights)
            rates[..., 5, :] += _mean_motion(mu, y[..., None] + terms)
        return terms, slow

    slow = np.zeros((len(y), 6, 1))
    slow[:, 5, 0] = elements.mean_motion(y, mu)
    with np.errstate(invalid="ignore"):
        terms, slow = iterate(y, _rates(field, field.forces, count, rows[: len(y)], y)[0], slow)
        three = y + ahead[..., None] * slow[..., 0]
        flat, table = three.reshape(-1, 6), _NO_AIR
        terms, slow = np.broadcast_to(terms, (3, *terms.shape)), np.stack([slow] * 3)
        for index in range(3):
            drift = np.tensordot(_DERIVATIVE, terms, 1) / step[:, None, None] if index else 0.0
            used = terms.reshape(-1, 6, count) if index else _NO_TERMS
            rates, positions = _rates(field, field.forces, count, rows, flat, used, table)
            terms, slow = iterate(three, rates.reshape(terms.shape) - drift, slow)
            if index == 1 and field.atmosphere is not None and np.isfinite(positions).all():
                first = rows[: len(y)], positions[: len(y)]
                table = np.tile(
                    air.sample(field.atmosphere, field.moments, *first, 0.0).table(), (3, 1)
                )
    return terms[0]


def _of_tesserals(field: Field, count: int, seconds: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(n, 6, orders, nodes). With κ = mω / n, the terms of order m solve dη/dλ + iκη = rate / n.

    In the variable η exp(iκ(λ − L)) that is the same equation in L, which each mode solves.
    """
    orders, nodes = field.periodic_orders, circle(count)
    angles = 2 * int(orders[-1]) + 1
    rows = field.moments(seconds)[:, None].repeat(angles, axis=1)
    turn, x = np.arange(angles)[:, None] * (math.tau / angles), rows[..., AXES : AXES + 3]
    x[:] = x * np.cos(turn) + cross(rows[..., AXES + 3 : INPUTS], x) * np.sin(turn)
    rows, copies = rows.reshape(-1, rows.shape[-1]), y.repeat(angles, axis=0)
    rates = _rates(field, field.tesseral_forces(), count, rows, copies)[0]
    waves = np.exp(-1j * orders[:, None] * turn.T) * (2 / angles)
    rates = waves @ rates.reshape(len(y), angles, 6, count).transpose(0, 2, 1, 3)

    p, f, g = y[:, :3, None, None].transpose(1, 0, 2, 3)
    along, across = f * nodes.cos + g * nodes.sin, f * nodes.sin - g * nodes.cos
    beta = np.sqrt(1 - f * f - g * g)
    lag = 2 * np.arctan(across / (1 + beta + along)) + beta * across / (1 + along)  # L − λ
    motion, spin = (rate[:, None, None] for rate in field.frequencies(y))
    kappa = orders[:, None] * spin / motion
    phase = np.exp(1j * kappa * lag)[:, None]
    weight = (beta**3 / (1 + along) ** 2 / motion)[:, None] / phase
    divisors = 1 / (1j * (np.fft.fftfreq(count, 1 / count) + kappa))[:, None]

    def solved(rates: np.ndarray) -> np.ndarray:
        return np.fft.ifft(np.fft.fft(rates * weight) * divisors) * phase

    terms = solved(rates[:, :5])
    growth = terms[:, 0] / p + 2 * (f * terms[:, 1] + g * terms[:, 2]) / beta**2  # of a, relative
    longitude = solved((rates[:, 5] - 1.5 * motion * growth)[:, None])
    return np.fft.fft(np.concatenate([terms, longitude], axis=1), norm="forward")
