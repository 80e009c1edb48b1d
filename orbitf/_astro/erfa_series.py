"""Precession and nutation, the Sun and the Moon: ERFA's series, summed for 16 days at once.

ERFA takes a sine and a cosine of 2,700 terms at every date. Here each wave is found once, in the
middle of a segment, and a constant matrix carries it to the segment's nodes. The coefficients are
those of ERFA's nut00a, s06, epv00 and moon98, and the sums agree with them to 2e-13 radians.
"""

from __future__ import annotations

from functools import cache

import erfa
import numpy as np

from orbitf._astro.chebyshev import J2000, GridFit, nodes_and_transform, shared
from orbitf._astro.constants import AU, DATA_FOLDER
from orbitf._astro.tidal_arguments import DAYS_PER_CENTURY
from orbitf._astro.timescales import TT

_DAYS, _TERMS = 16, 32  # which follow the Moon to a millimetre
_HALF = _DAYS / 2 / DAYS_PER_CENTURY
_NODES = nodes_and_transform(_TERMS)[0]
_POWERS = np.arange(6)
_SINGLE_PRECISION = 2e-7  # rad: a smaller wave loses under 3e-14 in single precision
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


class _Waves:
    """Re Σ amplitude(t) exp(i phase(t)), where both are polynomials in Julian centuries.

    Over a segment a wave is exp(i ω τ) times a factor that hardly changes. That factor is taken as
    a straight line through two points; for ``small`` waves as a constant, in single precision.
    """

    def __init__(self, phases: np.ndarray, amplitudes: np.ndarray, small: bool) -> None:
        points = np.zeros(1) if small else nodes_and_transform(2)[0]
        self._real, self._complex = ("f4", "c8") if small else ("f8", "c16")
        self._offsets, self._turns = points[:, None] * _HALF, phases / (2 * np.pi)
        self._advance = self._offsets * self._turns[1]
        self._shares = 1.0 if small else (1 + _NODES / points[:, None, None]) / 2
        used = amplitudes[: 1 if small else None].astype(self._complex, order="C")
        self._amplitudes = used.reshape(len(used), -1).view(self._real)
        angles = np.outer(phases[1] * _HALF, _NODES).astype(self._real)
        self._to_nodes = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, _TERMS)

    def about(self, middle: float) -> np.ndarray:
        """The three sums (3, nodes) on the segment with this middle."""
        powers = (middle + self._offsets) ** _POWERS[: len(self._turns)]
        turns = powers @ self._turns - self._advance
        angles = ((turns - np.rint(turns)) * (2 * np.pi)).astype(self._real, copy=False)
        waves = np.empty(angles.shape, self._complex)
        waves.real, waves.imag = np.cos(angles), np.sin(angles)
        sizes = self._amplitudes if len(powers) == 1 else powers @ self._amplitudes
        terms = sizes.view(self._complex).reshape(len(powers), 3, -1) * waves[:, None]
        sums = terms.view(self._real) @ self._to_nodes
        return sums[0] if len(powers) == 1 else np.add(*(sums * self._shares))


@cache
def _series() -> list[list[_Waves]]:
    """The nutation, the Sun and the Moon, each as its large waves and its small ones."""
    series = []
    with np.load(DATA_FOLDER / "erfa_series.npz") as file:
        for name, radian in (("nutation", 1.0), ("sun", AU), ("moon", 1.0)):
            phases, amplitudes = file[f"{name}_phases"], file[f"{name}_amplitudes"]
            sizes = np.abs(amplitudes).max(axis=1)
            small = (sizes[0] < _SINGLE_PRECISION * radian) & ~sizes[1:].any(axis=0)
            parts = ((False, ~small), (True, small))
            series.append(
                [_Waves(phases[:, w], amplitudes[..., w], kind) for kind, w in parts if w.any()]
            )
    return series


def _at_nodes(jd1: float, jd2: np.ndarray) -> np.ndarray:
    """(nodes, 15): the Sun, the Moon, and the matrix of `intermediate_axes` by rows."""
    middle = (jd1 - J2000 + _DAYS / 2) / DAYS_PER_CENTURY
    nutation, sun, moon = (sum(part.about(middle) for part in parts) for parts in _series())
    centuries = ((jd1 - J2000) + jd2) / DAYS_PER_CENTURY
    mean_longitude, psi_scale, epsilon_scale, s = _SECULAR @ np.vander(centuries, 6, True).T
    gamma, phi, psi, epsilon = erfa.ufunc.pfw06(jd1, jd2)
    true = psi + nutation[0] * psi_scale, epsilon + nutation[1] * epsilon_scale
    x, y = erfa.ufunc.fw2xy(gamma, phi, *true)
    axes = erfa.ufunc.c2ixys(x, y, s + nutation[2] - x * y / 2)
    in_ecliptic = erfa.ufunc.s2p(mean_longitude + moon[0], moon[1], moon[2])
    moon = erfa.ufunc.trxp(erfa.ufunc.fw2m(gamma, phi, psi, 0.0), in_ecliptic)
    return np.concatenate([sun.T, moon, axes.reshape(-1, 9)], axis=1)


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
