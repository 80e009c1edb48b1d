"""What geodesy knows of a station: its coordinates through the years, before the tides."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbitf._errors import warn
from orbitf._frames.frames import geodetic
from orbitf._time.leap_seconds import MJD_ZERO
from orbitf._time.timescales import TT

_YEAR = 365.25


class Solution(NamedTuple):
    """A marker's place in ITRF at ``epoch``, in km and km a year. Dates are modified Julian."""

    point: str
    start: float
    epoch: float
    position: np.ndarray
    velocity: np.ndarray


class Eccentricity(NamedTuple):
    """From the marker to the instrument, in km: in ITRF, or else up, north and east."""

    point: str
    start: float
    stop: float
    offset: np.ndarray
    local: bool


class Relaxation(NamedTuple):
    """Motion after an earthquake, along axis 0 (up), 1 (north) or 2 (east)."""

    start: float
    axis: int
    logarithmic: bool
    amplitude_km: float
    years: float


@dataclass(frozen=True, eq=False)
class Survey:
    """``solutions`` and ``eccentricities`` are in the order of their starts.

    ``eccentricities`` is None if no file of them was given. ``loading`` (3, 11) has the complex
    amplitudes of a BLQ file, in km: up, west and south.
    """

    solutions: tuple[Solution, ...]
    eccentricities: tuple[Eccentricity, ...] | None = None
    relaxations: tuple[Relaxation, ...] = ()
    loading: np.ndarray | None = None

    @classmethod
    def fixed(cls, position: np.ndarray) -> Survey:
        return cls((Solution("", -math.inf, 0.0, position, np.zeros(3)),))

    @property
    def is_marker(self) -> bool:
        """Whether the coordinates are those of a marker, from which the instrument is offset."""
        return bool(self.solutions[0].point)

    @property
    def latest(self) -> np.ndarray:
        last = self.solutions[-1]
        own = [each for each in self.eccentricities or () if each.point == last.point]
        return last.position + (self._in_itrf(own[-1]) if own else 0.0)

    def position(self, tt: TT, name: str) -> np.ndarray:
        """(n, 3) in km. A solution holds until the next begins, since its window has only data."""
        mjd = (tt[0] - MJD_ZERO) + tt[1]
        starts = [each.start for each in self.solutions[1:]]
        which = np.searchsorted(starts, mjd, "right")
        points, _, epochs, positions, velocities = (
            np.array(column)[which] for column in zip(*self.solutions, strict=True)
        )
        result = positions + velocities * ((mjd - epochs) / _YEAR)[:, None]
        for quake in self.relaxations:
            age = np.maximum(mjd - quake.start, 0) / (_YEAR * quake.years)
            size = quake.amplitude_km * (np.log1p(age) if quake.logarithmic else -np.expm1(-age))
            result += size[:, None] * self._axes[quake.axis]
        if self.eccentricities is None:
            return result
        offsets = np.full((len(mjd), 3), np.nan)
        for each in self.eccentricities:
            rows = (mjd >= each.start) & (mjd <= each.stop) & (points == each.point)
            offsets[rows] = self._in_itrf(each)
        if np.isnan(offsets).any():
            warn.assumed(
                f"No eccentricity of station {name} covers these dates, so none is applied. It "
                "can be 3 m: give a newer file."
            )
        return result + np.nan_to_num(offsets)

    @property
    def _axes(self) -> np.ndarray:
        north, east, _ = geodetic(self.solutions[-1].position)
        return up_north_east(float(north), float(east))

    def _in_itrf(self, eccentricity: Eccentricity) -> np.ndarray:
        return eccentricity.offset @ self._axes if eccentricity.local else eccentricity.offset


def up_north_east(latitude: float, longitude: float) -> np.ndarray:
    """The three directions as rows, in ITRF, from angles in radians."""
    cos, sin = math.cos(longitude), math.sin(longitude)
    level, rise = math.cos(latitude), math.sin(latitude)
    return np.array(
        [[level * cos, level * sin, rise], [-rise * cos, -rise * sin, level], [-sin, cos, 0]]
    )
