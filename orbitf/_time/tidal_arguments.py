"""The angles of which every tide is a combination, and the IERS's series in them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

import erfa
import numpy as np

from orbitf._constants import DATA_FOLDER, EARTH_RATE
from orbitf._time.chebyshev import DAY, J2000, Nodes, nodes_and_transform

DAYS_PER_CENTURY = 36525.0
_QUARTER_DAY = DAY / 4
_SAME_LENGTH = 1e-4  # s, in which a tide turns by 3e-8 rad at most
# Arcseconds, by powers of Julian centuries of TT: GMST + π less the Earth rotation angle, and the
# Delaunay arguments l, l′, F, D and Ω (IERS Conventions 2010, equations 5.32 and 5.43).
_POLYNOMIALS = erfa.DAS2R * np.array(
    [
        [648000.014506, 4612.156534, 1.3915817, -0.00000044, -0.000029956],
        [485868.249036, 1717915923.2178, 31.8792, 0.051635, -0.00024470],
        [1287104.793048, 129596581.0481, -0.5532, 0.000136, -0.00001149],
        [335779.526232, 1739527262.8478, -12.7512, -0.001037, 0.00000417],
        [1072260.703692, 1602961601.2090, -6.3706, 0.006593, -0.00003169],
        [450160.398036, -6962890.5431, 7.4722, 0.007702, -0.00005939],
    ]
)
ARGUMENT_RATES = _POLYNOMIALS[:, 1] / (DAYS_PER_CENTURY * DAY) + EARTH_RATE * np.eye(6)[0]  # rad/s
# Doodson's τ, s, h, p, N′ and pₛ as sums of those six angles.
_DOODSON = np.array(
    [
        [1, 0, 0, -1, 0, -1],
        [0, 0, 0, 1, 0, 1],
        [0, 0, 0, 1, -1, 1],
        [0, -1, 0, 1, 0, 1],
        [0, 0, 0, 0, 0, -1],
        [0, 0, -1, 1, -1, 1],
    ]
)


@dataclass(frozen=True, eq=False)
class TidalSeries:
    """Sums of waves: the real part of Σ amplitude · exp(i multipliers · arguments)."""

    multipliers: np.ndarray  # (waves, 6)
    amplitudes: np.ndarray  # (waves, columns), complex

    def at(self, arguments: np.ndarray) -> np.ndarray:
        """The sums (..., columns), from the `tidal_arguments` (..., 6)."""
        angles = np.einsum("...k,wk->...w", arguments, self.multipliers)
        # einsum sums every row alike; BLAS would round differently for different batch sizes.
        return np.einsum("...w,wc->...c", np.exp(1j * angles), self.amplitudes).real

    def on(self, tt: tuple[Any, Any], arguments: np.ndarray) -> np.ndarray:
        """The same as `at`. On a quarter day's nodes each wave turns evenly from the middle one.

        The length of the day, which that leaves out, changes a wave by 1e-7 of itself.
        """
        if not isinstance(tt, Nodes):
            return self.at(arguments)
        count = tt[1].shape[1]
        waves = np.exp(1j * (arguments[:, count // 2, None] @ self.multipliers.T)).view(float)
        sums = (waves @ _across_quarter_day(self, count)).reshape(*tt[1].shape, -1)
        if (other := np.abs(tt.lengths - _QUARTER_DAY) > _SAME_LENGTH).any():
            sums[other] = self.at(arguments[other])
        return sums

    def with_rates(self) -> TidalSeries:
        """The same columns, followed by their derivatives per second."""
        rates = 1j * (self.multipliers @ ARGUMENT_RATES)[:, None] * self.amplitudes
        return TidalSeries(self.multipliers, np.hstack([self.amplitudes, rates]))


@cache
def _across_quarter_day(series: TidalSeries, count: int) -> np.ndarray:
    """From the cosine and sine of each wave at the middle node to the sums at all ``count``."""
    nodes = nodes_and_transform(count)[0]
    seconds = (nodes - nodes[count // 2]) * (_QUARTER_DAY / 2)
    angles = np.outer(series.multipliers @ ARGUMENT_RATES, seconds)
    terms = np.exp(1j * angles)[:, :, None] * series.amplitudes[:, None]
    return np.stack([terms.real, -terms.imag], axis=1).reshape(2 * len(terms), -1)


def tidal_arguments(tt: tuple[Any, Any], ut1_minus_tt: Any) -> np.ndarray:
    """GMST + π, l, l′, F, D and Ω in radians, (..., 6)."""
    centuries = np.asarray(((tt[0] - J2000) + tt[1]) / DAYS_PER_CENTURY)[..., None]
    angles = _POLYNOMIALS[:, -1] * centuries
    for coefficients in _POLYNOMIALS.T[-2:0:-1]:
        angles = (angles + coefficients) * centuries
    angles += _POLYNOMIALS[:, 0]
    angles[..., 0] += erfa.ufunc.era00(tt[0], tt[1] + ut1_minus_tt / DAY)
    return angles


def doodson_multipliers(numbers: Any) -> np.ndarray:
    """Multipliers (..., 6) of the `tidal_arguments`, from Doodson numbers such as 255555."""
    digits = np.asarray(numbers)[..., None] // 10 ** np.arange(5, -1, -1) % 10
    return ((digits - [0, 5, 5, 5, 5, 5]) @ _DOODSON).astype(float)


@cache
def iers_tables() -> dict[str, np.ndarray]:
    """Tables of the Conventions, whose rows hold six multipliers and then amplitudes."""
    tables = json.loads((DATA_FOLDER / "iers_tides.json").read_text(encoding="ascii"))
    return {name: np.array(rows, dtype=float) for name, rows in tables.items() if name != "about"}


def merged_series(multipliers: np.ndarray, amplitudes: np.ndarray) -> TidalSeries:
    """A series in which each wave appears once."""
    distinct, index = np.unique(multipliers, axis=0, return_inverse=True)
    sums = np.zeros((len(distinct), amplitudes.shape[1]), dtype=complex)
    np.add.at(sums, index.ravel(), amplitudes)
    return TidalSeries(distinct, sums)


@cache
def subdaily_series() -> TidalSeries:
    """What the ocean tides and libration add to UT1 (s) and to the pole's x and y (rad)."""
    tables = iers_tables()
    ut1 = np.vstack([tables["ut1_ocean"], tables["ut1_libration"]])
    pole = np.vstack([tables["pole_ocean"], tables["pole_libration"]])
    amplitudes = np.zeros((len(ut1) + len(pole), 3), dtype=complex)
    amplitudes[: len(ut1), 0] = (ut1[:, 7] - 1j * ut1[:, 6]) * 1e-6
    amplitudes[len(ut1) :, 1:] = (pole[:, 7::2] - 1j * pole[:, 6::2]) * (1e-6 * erfa.DAS2R)
    return merged_series(np.vstack([ut1[:, :6], pole[:, :6]]), amplitudes)
