"""Precession and nutation, the Sun and the Moon: ERFA's series, summed for 16 days at once.

ERFA takes a sine and a cosine of 2,700 terms at every date. Here each wave is found once, in the
middle of a segment, and a constant matrix carries it to the segment's nodes. The coefficients are
those of ERFA's nut00a, s06, epv00 and moon98, and the sums agree with them to rounding.
"""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import erfa
import numpy as np

from orbitf._constants import DATA_FOLDER
from orbitf._time.chebyshev import J2000, GridFit, nodes_and_transform, shared
from orbitf._time.tidal_arguments import DAYS_PER_CENTURY
from orbitf._time.timescales import TT

_DAYS, _TERMS = 16, 32  # which follow the Moon to a millimetre
_HALF = _DAYS / 2 / DAYS_PER_CENTURY
_NODES = nodes_and_transform(_TERMS)[0]
_POWERS = np.arange(6)
_IDENTITY = np.eye(3)
# Smaller waves (rad, km) lose 1e-14 rad and 2 cm in all, when they are summed in single precision.
_SINGLE_PRECISION = {"nutation": 2e-7, "sun": 4.0, "moon": 0.0}
# By powers of Julian centuries, in radians: the Moon's mean longitude (Simon et al. 1994); what
# takes the nutation from IAU 2000A to 2006; and the polynomial of s + XY/2, less s′.
_SECULAR = np.array(
    [
        np.radians([218.31665436, 481267.88123421, -0.0015786, 1 / 538841, -1 / 65194000, 0]),
        [1 + 0.4697e-6, -2.7774e-6, 0, 0, 0, 0],
        [1, -2.7774e-6, 0, 0, 0, 0],
        np.array([94.0, 3808.65 + 47.0, -122.68, -72574.11, 27.98, 15.62]) * (1e-6 * erfa.DAS2R),
    ]
)


class _Series(NamedTuple):
    """Three sums Re Σ amplitude exp(i phase), of polynomials in Julian centuries."""

    phases: np.ndarray  # (powers, waves)
    amplitudes: np.ndarray  # (powers, 3, waves)
    to_nodes: np.ndarray  # (waves, nodes): the factor from a segment's middle to each node


class _Waves:
    """Several series, with their waves side by side so that they take few calls of NumPy."""

    def __init__(self, series: list[_Series], real: type[np.floating[Any]]) -> None:
        self._real, self._complex = real, np.result_type(real, np.complex64)
        phases, amplitudes, _ = zip(*series, strict=True)
        self._turns = np.concatenate(phases, axis=-1) / (2 * np.pi)
        self._amplitudes = np.concatenate(amplitudes, axis=-1).astype(self._complex, order="C")
        ends = np.cumsum([0, *(2 * len(part.to_nodes) for part in series)]).tolist()
        self._runs = [
            (slice(*run), np.stack([m.real, -m.imag], axis=1).reshape(-1, _TERMS).astype(real))
            for run, (_, _, m) in zip(pairwise(ends), series, strict=True)
        ]

    def about(self, powers: np.ndarray) -> list[np.ndarray]:
        """For each series its three sums (3, 1, nodes), from the powers of a segment's middle."""
        turns = powers @ self._turns
        turns -= np.rint(turns)
        angles = np.multiply(turns, 2 * np.pi, out=turns).astype(self._real, copy=False)
        waves = np.empty(len(angles), self._complex)
        waves.real, waves.imag = np.cos(angles), np.sin(angles)
        sizes = self._amplitudes
        if len(sizes) > 1:
            sizes = (powers @ sizes.reshape(len(sizes), -1).view(float)).view(complex)
        # Three products with a vector are quicker than one with a matrix so thin.
        terms = (sizes.reshape(3, 1, -1) * waves).view(self._real)
        return [terms[..., run] @ to_nodes for run, to_nodes in self._runs]


def _steady(phases: np.ndarray, amplitudes: np.ndarray) -> _Series:
    """Waves so small that their amplitude and frequency do not change over a segment."""
    angles = np.outer(phases[1] * _HALF, _NODES).astype(np.float32)
    return _Series(phases, amplitudes[:1], np.cos(angles) + 1j * np.sin(angles))


def _changing(phases: np.ndarray, amplitudes: np.ndarray) -> _Series:
    """Each wave is taken at two points of the segment, and passes evenly from one to the other."""
    parts = []
    for point in nodes_and_transform(2)[0]:
        later = _later(point * _HALF, len(phases))
        turn = np.exp(1j * np.outer(phases[1] * _HALF, _NODES - point))
        share = (1 + _NODES / point) / 2
        parts.append((later @ phases, np.tensordot(later, amplitudes, 1), (turn * share).T))
    phases, amplitudes, to_nodes = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    return _Series(phases, amplitudes, to_nodes.T)


@cache
def _waves() -> tuple[_Waves, _Waves]:
    """The large waves of the nutation, Sun and Moon; and the small ones of the first two."""
    large, small = [], []
    with np.load(DATA_FOLDER / "erfa_series.npz") as file:
        for name, limit in _SINGLE_PRECISION.items():
            phases, amplitudes = file[f"{name}_phases"], file[f"{name}_amplitudes"]
            sizes = np.abs(amplitudes).max(axis=1)
            steady = (sizes[0] < limit) & ~sizes[1:].any(axis=0)
            large.append(_changing(phases[:, ~steady], amplitudes[..., ~steady]))
            if steady.any():
                small.append(_steady(phases[:, steady], amplitudes[..., steady]))
    return _Waves(large, np.float64), _Waves(small, np.float32)


def _at_nodes(jd1: float, jd2: np.ndarray) -> np.ndarray:
    """(nodes, 15): the Sun, the Moon, and the matrix of `intermediate_axes` by rows."""
    powers = ((jd1 - J2000 + _DAYS / 2) / DAYS_PER_CENTURY) ** _POWERS
    (nutation, sun, moon), small = (waves.about(powers[:5]) for waves in _waves())
    secular = (powers @ _secular_at_nodes()).reshape(4, _TERMS)
    in_longitude, in_obliquity, s = (nutation + small[0])[:, 0]
    gamma, phi, psi, epsilon = erfa.ufunc.pfw06(jd1, jd2)
    true = psi + in_longitude * secular[1], epsilon + in_obliquity * secular[2]
    x, y = erfa.ufunc.fw2xy(gamma, phi, *true)
    values = np.empty((_TERMS, 5, 3))
    values[:, 0] = (sun + small[1])[:, 0].T
    # From the mean ecliptic of date, in which the equinox lies ψ from the node on GCRF's equator.
    in_ecliptic = erfa.ufunc.s2p(secular[0] + moon[0, 0] - psi, moon[1, 0], moon[2, 0])
    erfa.ufunc.rxp(erfa.ufunc.rz(-gamma, erfa.ufunc.rx(-phi, _IDENTITY)), in_ecliptic, values[:, 1])
    erfa.ufunc.c2ixys(x, y, s + secular[3] - x * y / 2, values[:, 2:])
    return values.reshape(_TERMS, -1)


@cache
def _secular_at_nodes() -> np.ndarray:
    """From the powers of a segment's middle to the rows of _SECULAR at its nodes."""
    shifted = [_SECULAR @ _later(node * _HALF, len(_POWERS)).T for node in _NODES]
    return np.transpose(shifted, (2, 1, 0)).reshape(len(_POWERS), -1)


def _later(tau: float, terms: int) -> np.ndarray:
    """The matrix from the coefficients of p(t) to those of p(t + τ)."""
    powers = range(terms)
    return np.array([[math.comb(n, m) * tau ** max(n - m, 0) for n in powers] for m in powers])


_fitted = GridFit(_at_nodes, _DAYS, _TERMS)


def sun(tt: TT) -> np.ndarray:
    """Its geocentric position (..., 3), in km. TT stands in for TDB, which is within 2 ms."""
    return shared(_fitted.at, tt)[..., :3]


def moon(tt: TT) -> np.ndarray:
    """Its geocentric position (..., 3), in km."""
    return shared(_fitted.at, tt)[..., 3:6]


def intermediate_axes(tt: TT) -> np.ndarray:
    """The x, y and z axes (..., 9) that the Earth rotation angle turns into the terrestrial ones.

    They are those of CIRS, turned by the TIO locator s′.
    """
    return shared(_fitted.at, tt)[..., 6:]
