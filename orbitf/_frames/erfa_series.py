"""Precession and nutation, the Sun and the Moon: ERFA's series, summed for 16 days at once.

ERFA takes a sine and a cosine of 2,700 terms at every date. Here each wave is found once, in the
middle of a segment, and a constant matrix carries it to the segment's nodes. The coefficients are
those of ERFA's nut00a, s06, epv00 and moon98, and the sums agree with them to rounding.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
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
_WIDTH = _TERMS // 2  # the kernel's lanes hold the later nodes, or their mirror images
_LATER_NODES, _RISING = _NODES[_WIDTH:], np.r_[_TERMS - 1 : _WIDTH - 1 : -1, :_WIDTH]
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
    """Three series of three sums Re Σ amplitude exp(i phase), in blocks of _WIDTH waves.

    A block's numbers are the polynomials, in Julian centuries, of its phases in turns, and of the
    real and imaginary parts of each sum's amplitudes.
    """

    # For each: its start, its amplitudes' powers, its start in ``turning``, its series and share.
    blocks: np.ndarray
    numbers: np.ndarray
    turning: np.ndarray  # for each wave, the cosines and sines of its turn to the later nodes
    shares: np.ndarray  # of a wave at the later nodes, and at their mirror images
    powers: int  # of the phases


def _in_blocks(values: np.ndarray) -> np.ndarray:
    """From (rows, waves) to (blocks, rows, _WIDTH)."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % _WIDTH)))
    return padded.reshape(len(values), -1, _WIDTH).swapaxes(0, 1)


def _numbers(phases: np.ndarray, amplitudes: np.ndarray, powers: int, point: float) -> np.ndarray:
    """The blocks of waves that are taken at a ``point`` of the segment, and turn evenly from it."""
    later = _later(point * _HALF, len(phases))
    there, sizes = later @ phases, np.tensordot(later, amplitudes, 1)[:powers]
    there[0] -= phases[1] * point * _HALF
    parts = np.transpose([sizes.real, sizes.imag], (2, 0, 1, 3)).reshape(6 * powers, -1)
    return _in_blocks(np.vstack([there / math.tau, parts]))


def _groups() -> Iterator[tuple[int, bool, np.ndarray, np.ndarray]]:
    """For each series its number; and whether they are steady, the phases and amplitudes."""
    with np.load(DATA_FOLDER / "erfa_series.npz") as file:
        for series, (name, limit) in enumerate(_STEADY.items()):
            phases, amplitudes = file[f"{name}_phases"], file[f"{name}_amplitudes"]
            sizes = np.abs(amplitudes).max(axis=1)
            steady = (sizes[0] < limit) & ~sizes[1:].any(axis=0)
            for chosen in (steady, ~steady):
                if chosen.any():
                    yield series, chosen is steady, phases[:, chosen], amplitudes[..., chosen]


@cache
def _waves() -> Waves:
    """A large wave is taken at two points of the segment, and passes evenly from one to the other.

    A small one is taken in the middle, as its amplitude and frequency hardly change.
    """
    points = [0.0, *nodes_and_transform(2)[0]]
    blocks: list[tuple[int, ...]] = []
    numbers: list[np.ndarray] = []
    turning: list[np.ndarray] = []
    for series, is_steady, phases, amplitudes in _groups():
        first, powers = sum(part.size for part in turning), 1 if is_steady else len(amplitudes)
        angles = _in_blocks(np.outer(_LATER_NODES, phases[1] * _HALF)).swapaxes(1, 2)
        turning.append(np.stack([np.cos(angles), np.sin(angles)], axis=2))
        for share in (0,) if is_steady else (1, 2):
            start = sum(part.size for part in numbers)
            numbers.append(_numbers(phases, amplitudes, powers, points[share]))
            size, rows = numbers[-1][0].size, turning[-1][0].size
            blocks += [
                (start + i * size, powers, first + i * rows, series, share)
                for i in range(len(angles))
            ]
    nodes = np.append(_LATER_NODES, -_LATER_NODES)
    shares = np.ravel([(1 + nodes / point) / 2 if point else np.ones(_TERMS) for point in points])
    flat = np.concatenate(numbers, axis=None), np.concatenate(turning, axis=None)
    return Waves(np.array(blocks, np.int64), *flat, shares, len(phases))


def _at_nodes(jd1: float, jd2: np.ndarray) -> np.ndarray:
    """(nodes, 15): the Sun, the Moon, and the matrix of `intermediate_axes` by rows."""
    from orbitf._frames.kernels import sum_waves

    t, sums = (jd1 - J2000 + _DAYS / 2) / DAYS_PER_CENTURY, np.zeros((3, 3, _TERMS))
    sum_waves(_waves(), t, np.empty(3 * _TERMS), sums)
    nutation, sun, moon = sums[..., _RISING]
    in_longitude, in_obliquity, s = nutation[0], nutation[1], nutation[2]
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
