"""Precession and nutation, the Sun and the Moon: ERFA's series, summed for 16 days at once.

ERFA takes a sine and a cosine of 2,700 terms at every date. Here each wave is found once, in the
middle of a segment, and a constant matrix carries it to the segment's nodes. The coefficients are
those of ERFA's nut00a, s06, epv00 and moon98, and the sums agree with them to rounding.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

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
_RISING = np.r_[
    _TERMS - 1 : _TERMS // 2 - 1 : -1, : _TERMS // 2
]  # from the kernel's order of nodes
# Smaller waves (rad, km) lose 1e-14 rad and 2 cm at most in all, when they are taken as steady.
_STEADY = {"nutation": 2e-7, "sun": 4.0, "moon": 0.0}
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


class Waves(NamedTuple):
    """Three series of three sums Re Σ amplitude exp(i phase), in blocks of WIDTH waves.

    A block's numbers are the polynomials, in Julian centuries, of its phases in turns, and of the
    real and imaginary parts of each sum's amplitudes.
    """

    # For each: its start, its amplitudes' powers, its start in ``turning``, its series and share.
    blocks: np.ndarray
    numbers: np.ndarray
    turning: np.ndarray  # for each wave, the cosines and sines of its turn to the later nodes
    shares: np.ndarray  # of a wave at the later nodes, and at their mirror images
    powers: int  # of the phases


def _in_blocks(values: np.ndarray, width: int) -> np.ndarray:
    """From (rows, waves) to (blocks, rows, ``width``)."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % width)))
    return padded.reshape(len(values), -1, width).swapaxes(0, 1)


@cache
def _waves() -> Waves:
    """A large wave is taken at two points of the segment, and passes evenly from one to the other.

    A small one is taken in the middle, as its amplitude and frequency hardly change.
    """
    points, width = [0.0, *nodes_and_transform(2)[0]], _TERMS // 2
    blocks: list[tuple[int, ...]] = []
    numbers: list[np.ndarray] = []
    turning: list[np.ndarray] = []
    with np.load(DATA_FOLDER / "erfa_series.npz") as file:
        arrays = dict(file)
    for series, (name, limit) in enumerate(_STEADY.items()):
        sizes = np.abs(arrays[f"{name}_amplitudes"]).max(axis=1)
        steady = (sizes[0] < limit) & ~sizes[1:].any(axis=0)
        for chosen, shares, powers in ((steady, [0], 1), (~steady, [1, 2], len(sizes))):
            if not chosen.any():
                continue
            phases, amplitudes = (
                arrays[f"{name}_{x}"][..., chosen] for x in ("phases", "amplitudes")
            )
            angles = _in_blocks(np.outer(_NODES[width:], phases[1] * _HALF), width).swapaxes(1, 2)
            rows = sum(part.size for part in turning) + 2 * width * width * np.arange(len(angles))
            turning.append(np.stack([np.cos(angles), np.sin(angles)], axis=2))
            for share in shares:
                later = _later(points[share] * _HALF, len(phases))
                there, size = later @ phases, np.tensordot(later, amplitudes, 1)[:powers]
                there[0] -= phases[1] * points[share] * _HALF
                parts = np.transpose([size.real, size.imag], (2, 0, 1, 3)).reshape(6 * powers, -1)
                own = _in_blocks(np.vstack([there / math.tau, parts]), width)
                starts = sum(part.size for part in numbers) + own[0].size * np.arange(len(own))
                blocks += [(a, powers, b, series, share) for a, b in zip(starts, rows, strict=True)]
                numbers.append(own)
    nodes = np.append(_NODES[width:], -_NODES[width:])
    of_points = [(1 + nodes / point) / 2 if point else np.ones(_TERMS) for point in points]
    flat = (np.concatenate(parts, axis=None) for parts in (numbers, turning, of_points))
    return Waves(np.array(blocks, np.int64), *flat, len(phases))


def _at_nodes(jd1: float, jd2: np.ndarray) -> np.ndarray:
    """(nodes, 15): the Sun, the Moon, and the matrix of `intermediate_axes` by rows."""
    from orbitf._frames.kernels import sum_waves

    t, sums = (jd1 - J2000 + _DAYS / 2) / DAYS_PER_CENTURY, np.zeros((3, 3, _TERMS))
    sum_waves(_waves(), t, np.empty(3 * _TERMS), sums)
    (in_longitude, in_obliquity, s), sun, moon = sums.take(_RISING, axis=2)
    secular = (t**_POWERS @ _secular_at_nodes()).reshape(4, _TERMS)
    gamma, phi, psi, epsilon = erfa.ufunc.pfw06(jd1, jd2)
    true = psi + in_longitude * secular[1], epsilon + in_obliquity * secular[2]
    x, y = erfa.ufunc.fw2xy(gamma, phi, *true)
    values = np.empty((_TERMS, 5, 3))
    values[:, 0] = sun.T
    # From the mean ecliptic of date, in which the equinox lies ψ from the node on GCRF's equator.
    in_ecliptic = erfa.ufunc.s2p(secular[0] + moon[0] - psi, moon[1], moon[2])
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
