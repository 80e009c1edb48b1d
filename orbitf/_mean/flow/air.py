"""A density that is a black box, at the nodes of many revolutions at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._constants import WGS84_FLATTENING, WGS84_RADIUS
from orbitf._formulas.drag import ellipsoid_normal
from orbitf._mean.flow.moments import Moments
from orbitf._mean.flow.quadrature import TIME
from orbitf._models.air.density_samples import Density, Places
from orbitf._time.chebyshev import DAY
from orbitf._time.earth_orientation import TT_MINUS_TAI
from orbitf._time.leap_seconds import MJD_ZERO, tai_minus_utc

_THINNEST = 1e-25  # kg/m³; it stands in for 0
_HEIGHT_STEP = 0.5  # km
_SLOPES = (-0.5, -1e-5)  # of the logarithm, per km; the real air has at most −0.25
_QUANTILES = np.array([0.25, 0.75])  # of the drag along the revolution, where the slope is taken
_WIDENING = 0.1  # of the scale height with the height, about as in the thermosphere


class Air(NamedTuple):
    """Of some revolutions. Heights are in km, and arrays (revolutions, nodes) or (revolutions,)."""

    heights: np.ndarray
    density: np.ndarray
    height: np.ndarray  # at which the drag is centred
    slope: np.ndarray  # of the density's logarithm there

    def table(self) -> np.ndarray:
        """Each node's logarithm, carried to the surface by its slope; and then the slopes."""
        scale = -1 / self.slope[:, None]
        slopes = -1 / np.maximum(
            scale + _WIDENING * (self.heights - self.height[:, None]), scale / 2
        )
        return np.hstack([np.log(self.density) - slopes * self.heights, slopes])

    def miss(self, heights: np.ndarray) -> np.ndarray:
        """How far other heights of the first revolutions are from these, in scale heights."""
        density, rows = self.density[: len(heights)], len(heights)
        gap = (np.abs(heights - self.heights[:rows]) * density).sum(axis=1)
        return -self.slope[:rows] * gap / density.sum(axis=1)

    def guess(self, rows: slice) -> tuple[float, float]:
        """The level and slope of one exponential that stands for the last of these revolutions."""
        height, slope = self.height[rows][-1], self.slope[rows][-1]
        shape = np.exp(np.minimum(slope * (self.heights[rows] - height), 50)).sum(axis=1)
        level = np.log(np.mean(self.density[rows].sum(axis=1) / np.maximum(shape, 1e-3)))
        return float(level - slope * height), float(slope)


def geodetic(fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of positions (n, 3, nodes) in ITRF: heights, and the normal off and along the axis."""
    p2, z = fixed[:, 0] ** 2 + fixed[:, 1] ** 2, fixed[:, 2]
    height, stretch = ellipsoid_normal(p2, z * z, WGS84_RADIUS, WGS84_FLATTENING)
    return height, np.sqrt(p2), stretch * z


def sample(
    atmosphere: Density, moments: Moments, rows: np.ndarray, positions: np.ndarray,
    delays: np.ndarray | float,
) -> Air:  # fmt: skip
    """At positions (n, 3, nodes), each some seconds after the time of its row of moments."""
    heights, off_axis, on_axis = geodetic(fixed := moments.body_axes(rows) @ positions)
    longitude = np.degrees(np.arctan2(fixed[:, 1], fixed[:, 0]) - moments.spin * delays)
    tt = (moments.jd_tt[0] - MJD_ZERO) + moments.jd_tt[1] + rows[:, TIME, None] / DAY
    ahead = tai_minus_utc(np.floor(tt[0]))[0] + TT_MINUS_TAI
    day, part = np.divmod(np.broadcast_to(tt + (delays - ahead) / DAY, heights.shape), 1.0)
    latitude = np.degrees(np.arctan2(on_axis, off_axis))
    places = Places(day.astype(int), part * DAY, latitude, (longitude + 180) % 360 - 180, heights)

    def at(which: tuple[np.ndarray, ...], rise: float = 0.0) -> np.ndarray:
        chosen = Places(*(column[which].ravel() for column in places))
        values = atmosphere.density(chosen._replace(height=chosen.height + rise))
        return np.maximum(values, _THINNEST).reshape(places.mjd[which].shape)

    # That far above the periapsis, real air makes less than 1e-4 of the drag.
    ceiling = (
        5 * np.abs(heights.min(axis=1, keepdims=True)) + 500 if atmosphere.is_smooth else np.inf
    )
    low, density = np.nonzero(heights < ceiling), np.full(heights.shape, _THINNEST)
    density[low] = at(low)
    order, row = np.argsort(heights, axis=1), np.arange(len(heights))[:, None]
    share = np.cumsum(density[row, order], axis=1)
    chosen = (
        row,
        order[row, (share[:, None] < _QUANTILES[:, None] * share[:, -1:, None]).sum(axis=2)],
    )
    slope = np.log(at(chosen, _HEIGHT_STEP) / density[chosen]).mean(axis=1) / _HEIGHT_STEP
    return Air(heights, density, heights[chosen].mean(axis=1), slope.clip(*_SLOPES))
