"""A station's horizon, and where a satellite stands against it."""

from __future__ import annotations

import astropy.units as u
import numpy as np

from orbitf._earth.station import Observer, spherical
from orbitf._events.common import dot, in_rows, norm
from orbitf._events.search import Columns

_PARTS = 3
_SHARES = np.linspace(0, 1, _PARTS + 1)
# From the positions and the slopes at both ends of a panel to those at each of these shares of it
_HERMITE = np.array(
    [np.vander(_SHARES, 4), np.pad(np.vander(_SHARES, 3) * [3, 2, 1], [(0, 0), (0, 1)])]
) @ np.array([[2, 1, -2, 1], [-3, -2, 3, -1], [0, 1, 0, 0], [1, 0, 0, 0]])


class Horizon:
    """A station's least elevation by azimuth, and functions of states (n, 6) in ITRF against it."""

    def __init__(
        self, name: str, observer: Observer, lowest: float | None, mask: np.ndarray | None = None
    ) -> None:
        self.name, self.observer = name, observer
        self.position, self.axes = observer.position, observer.axes
        self._mask = np.array([[0.0], [lowest or 0.0]]) if mask is None else mask
        self._lowest = -90.0 if lowest is None else lowest
        self._sines = self._sine(np.array([self._mask[1].min(), self._mask[1].max()]))
        self.is_level = bool(self._sines[0] == self._sines[1])

    # Neither function is divided by the range: that would make a low pass a narrow spike.
    def clearance(self, states: np.ndarray) -> np.ndarray:
        sight, sine = states[:, :3] - self.position, self._sines[0]
        if not self.is_level:
            azimuth = spherical(sight @ self.axes.T)[0]
            sine = self._sine(np.interp(azimuth, self._mask[0], self._mask[1], period=360))
        return sight @ self.axes[2] - sine * norm(sight)

    def climb(self, states: np.ndarray) -> np.ndarray:
        """The rate of the elevation's sine, times the range cubed."""
        sight, v, up = states[:, :3] - self.position, states[:, 3:], self.axes[2]
        return (v @ up) * dot(sight, sight) - (sight @ up) * dot(sight, v)

    def panels(self, edges: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Finer edges where a pass may be, and the panels in which there surely is none.

        The states at the new edges are Hermite's cubic's, whose error the margin covers.
        """
        lengths = np.diff(edges)
        near = np.flatnonzero(~self._is_out_of_view(lengths, states[:-1], states[1:]))
        lengths, start, stop = lengths[near], states[near].T, states[near + 1].T
        ends = np.array([start[:3], lengths * start[3:], stop[:3], lengths * stop[3:]])
        r, v = np.tensordot(_HERMITE, ends, 1)
        within = np.concatenate([r, v / lengths], axis=1).transpose(1, 0, 2)
        starts, stops = (x.reshape(6, -1).T for x in (within[:, :-1], within[:, 1:]))
        is_out = self._is_out_of_view(np.tile(lengths / _PARTS, _PARTS), starts, stops)
        is_out = is_out.reshape(_PARTS, -1)
        # A part is a panel of its own only where it differs from the part before.
        is_new = np.vstack([np.ones_like(is_out[0]), is_out[1:] != is_out[:-1]])
        times = edges[near] + _SHARES[:-1, None] * lengths
        finer = np.union1d(edges, times[is_new])
        idle = np.ones(len(finer) - 1, bool)
        idle[np.searchsorted(finer[:-1], times[is_new & ~is_out], "right") - 1] = False
        return finer, idle

    def _is_out_of_view(
        self, lengths: np.ndarray, starts: np.ndarray, stops: np.ndarray
    ) -> np.ndarray:
        """Whether the satellite stays below the whole horizon between two states, each (n, 6)."""
        from orbitf._events.kernels import out_of_view

        out, place = np.empty(len(lengths), bool), (tuple(self.position), tuple(self.axes[2]))
        out_of_view(lengths, in_rows(starts), in_rows(stops), *place, self._sines[0], out)
        return out

    def corners(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """When the azimuth passes a point of the mask, at an elevation where that can matter.

        Each row of ``times`` samples one panel. A mast can be narrower than the samples of the
        search, but not than the panel between its own points.
        """
        azimuth, elevation = spherical((states[:, :3] - self.position) @ self.axes.T)
        azimuth = np.unwrap(azimuth.reshape(times.shape), period=360)
        sines = np.sin(np.radians(elevation)).reshape(times.shape)
        points, (low, high) = self._mask[0], self._sines
        passed = len(points) * (azimuth // 360) + np.searchsorted(points, azimuth % 360)
        middle, reach = (sines[:, 1:] + sines[:, :-1]) / 2, np.abs(np.diff(sines))
        counts = np.abs(np.diff(passed)) * ((middle + reach > low) & (middle - reach < high))
        rows, steps = np.nonzero(counts)
        counts = counts[rows, steps].astype(np.int64)
        rows, steps = rows.repeat(counts), steps.repeat(counts)
        within = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        number = np.minimum(passed[rows, steps], passed[rows, steps + 1]).astype(np.int64) + within
        turns, point = np.divmod(number, len(points))
        share = (360 * turns + points[point] - azimuth[rows, steps]) / np.diff(azimuth)[rows, steps]
        return np.asarray(times[rows, steps] + share * np.diff(times)[rows, steps])

    def look(self, states: np.ndarray) -> Columns:
        sight = states[:, :3] - self.position
        azimuth, elevation = self.observer.horizontal(sight)
        return {
            "station": np.full(len(sight), self.name),
            "azimuth": azimuth << u.deg,
            "elevation": elevation << u.deg,
            "range": norm(sight) << u.km,
        }

    def _sine(self, mask_deg: np.ndarray) -> np.ndarray:
        """Of the geometric elevation at which a satellite appears on the horizon."""
        apparent = np.maximum(mask_deg, self._lowest)
        bending = self.observer.bending(apparent) if self.observer.air else 0.0
        return np.sin(np.radians(apparent - bending))
