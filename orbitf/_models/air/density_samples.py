"""Asking a density for its values at positions in GCRF and at seconds from an epoch."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import erfa
import numpy as np

from orbitf._bodies.central_bodies import EARTH, Body
from orbitf._formulas.drag import ellipsoid_normal
from orbitf._frames.frames import earth_x_and_z, fixed_frame, rotation_matrix, spin_rate
from orbitf._time.chebyshev import DAY, Nodes
from orbitf._time.earth_orientation import TT_MINUS_TAI
from orbitf._time.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._time.timescales import seconds_between, shift

# Indices change at these times of the UTC day, so a density may jump there.
SLOT_SECONDS = 3 * 3600.0


class Places(NamedTuple):
    """Where and when a density is wanted. The arrays have one shape."""

    mjd: np.ndarray  # the UTC day
    second: np.ndarray  # of that day
    latitude: np.ndarray  # geodetic, in degrees
    longitude: np.ndarray  # from −180 to 180
    height: np.ndarray  # over the body's ellipsoid, in km


class Density(Protocol):
    @property
    def is_smooth(self) -> bool:
        """Whether it is known to have no kink or jump of any weight within a slot."""

    def density(self, places: Places) -> np.ndarray:
        """In kg/m³, for flat arrays."""


class Calendar:
    """The UTC days around a span of seconds from ``jd_tt``, and a body's axes during them."""

    def __init__(
        self, jd_tt: tuple[float, float], start: float, stop: float, body: Body = EARTH
    ) -> None:
        self._ellipsoid, self._rate = body.ellipsoid, spin_rate(body.name)
        epoch = (jd_tt[0] - MJD_ZERO) + jd_tt[1]
        first, last = (int(epoch + seconds / DAY) for seconds in sorted((start, stop)))
        self._days = np.arange(first - 2, last + 3)
        offsets = (tai_minus_utc(self._days)[0] + TT_MINUS_TAI) / DAY
        self._midnights = seconds_between(jd_tt, (self._days + MJD_ZERO, offsets))[0]
        self.slots = (self._midnights[:, None] + np.arange(0, DAY, SLOT_SECONDS)).ravel()
        middles = Nodes.on(shift(jd_tt, self.slots), np.full(len(self.slots), SLOT_SECONDS), 1)
        if body.is_earth:  # by the series that the forces have just used
            x, z = earth_x_and_z(middles).reshape(-1, 2, 3).swapaxes(0, 1)
            self._axes = np.stack([x, erfa.ufunc.pxp(z, x), z], axis=1)
        else:
            self._axes = rotation_matrix(fixed_frame(body.name), (*middles,))[:, 0]

    def clock(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The UTC day, and the second of that day."""
        day = np.searchsorted(self._midnights, seconds, "right") - 1
        return self._days[day], seconds - self._midnights[day]

    def places(self, seconds: np.ndarray, positions: np.ndarray) -> Places:
        """For times (n, k), each row within one slot, and positions (n, k, 3).

        Over a slot the Earth turns uniformly about ITRF's z axis, to 3 cm of height.
        """
        slot = np.searchsorted(self.slots, seconds[:, seconds.shape[1] // 2], "right") - 1
        x, y, z = (self._axes[slot] @ positions.transpose(0, 2, 1)).swapaxes(0, 1)
        since = seconds - self.slots[slot, None]
        longitude = np.degrees(np.arctan2(y, x) - self._rate * (since - SLOT_SECONDS / 2))
        longitude -= 360 * np.rint(longitude / 360)
        p2 = x * x + y * y
        height, stretch = ellipsoid_normal(p2, z * z, *self._ellipsoid)
        latitude = np.degrees(np.arctan2(stretch * z, np.sqrt(p2)))
        day, in_day = np.divmod(slot, round(DAY / SLOT_SECONDS))
        mjd = self._days[day, None].repeat(seconds.shape[1], axis=1)
        second = in_day[:, None] * SLOT_SECONDS + since.clip(0, SLOT_SECONDS - 1e-6)
        return Places(mjd, second, latitude, longitude, height)
