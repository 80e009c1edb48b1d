"""Where a satellite appears from a place on the ground."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import astropy.units as u
import erfa
import numpy as np

from orbitf._arguments import positive, scalar
from orbitf._constants import EGM2008_MU, SPEED_OF_LIGHT, WGS84_FLATTENING, WGS84_RADIUS
from orbitf._earth.survey import up_north_east
from orbitf._errors import InputError, warn
from orbitf._frames.frames import rotation_matrix, to_gcrf
from orbitf._time.timescales import TT

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

    from orbitf._earth import ground_station

Place: TypeAlias = "ground_station.Station | EarthLocation | Sequence[u.Quantity]"
Air: TypeAlias = "bool | Sequence[u.Quantity]"

_HEIGHTS_KM = (-12.0, 100.0)
_HIGHEST_GROUND_KM = 9.0
_LIGHT_TIME_PASSES = 3  # each gains the factor v / c
# Bennett's formula (Journal of Navigation 35, 1982) is for air at 1010 hPa and 10 °C.
_STANDARD_HPA, _STANDARD_KELVIN = 1010.0, 283.15
_SCALE_HEIGHT_KM = 9.1  # of the pressure, as in the USNO's NOVAS
_LOWEST_REFRACTED_DEG = -1.0
_REFRACTION_PASSES = 16  # at the horizon each gains only a factor of five


class Look(NamedTuple):
    """Angles in degrees, the range in km and its rate in km/s."""

    azimuth: np.ndarray
    elevation: np.ndarray
    range: np.ndarray
    range_rate: np.ndarray
    ra: np.ndarray
    dec: np.ndarray


@dataclass(frozen=True)
class Observer:
    """A place over WGS 84. ``air`` is the density relative to Bennett's, or 0 for no refraction."""

    latitude_deg: float
    longitude_deg: float
    height_km: float
    air: float = 0.0
    light_time: bool = False

    @classmethod
    def of(cls, place: Place, refraction: Air = False, light_time: bool = False) -> Observer:
        """From a Station, an EarthLocation, or latitude, longitude and perhaps height."""
        if hasattr(place, "to_geodetic"):
            longitude, latitude, height = place.to_geodetic("WGS84")
        elif isinstance(place, tuple | list) and len(place) in (2, 3):
            latitude, longitude, height = (*place, 0 * u.km)[:3]
        else:
            raise InputError(
                "station must be a Station, an EarthLocation, or (latitude, longitude, height) "
                f"as in (43.3 * u.deg, -2.0 * u.deg, 50 * u.m); got {type(place).__name__}."
            )
        north, east = scalar(latitude, u.deg, "latitude"), scalar(longitude, u.deg, "longitude")
        up = scalar(height, u.km, "height")
        if abs(north) > 90 or abs(east) > 360:
            raise InputError(
                f"A station at latitude {north:g} deg, longitude {east:g} deg is off the map. "
                "Give the latitude first, within ±90 deg, and then the longitude east."
            )
        if not _HEIGHTS_KM[0] <= up <= _HEIGHTS_KM[1]:
            raise InputError(
                f"A station at a height of {up:g} km is not on the Earth. Is that in m?"
            )
        if up > _HIGHEST_GROUND_KM:
            warn.suspect(
                f"A station at a height of {up:g} km is above every mountain. Is that in m?"
            )
        return cls(north, east, up, _air(refraction, up), bool(light_time))

    def __str__(self) -> str:
        north, east = self.latitude_deg, self.longitude_deg
        return f"{abs(north):g}{'NS'[north < 0]} {abs(east):g}{'EW'[east < 0]}"

    @property
    def position(self) -> np.ndarray:
        """In ITRF, km."""
        lat, lon = np.radians([self.latitude_deg, self.longitude_deg])
        return erfa.gd2gce(WGS84_RADIUS, WGS84_FLATTENING, lon, lat, self.height_km)

    @property
    def axes(self) -> np.ndarray:
        """Rows north, east and up, in ITRF."""
        return up_north_east(*np.radians([self.latitude_deg, self.longitude_deg]))[[1, 2, 0]]

    def horizontal(self, sight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The azimuth and the elevation, with any refraction, of directions (..., 3) in ITRF."""
        azimuth, geometric = spherical(sight @ self.axes.T)
        return azimuth, self.apparent(geometric)

    def apparent(self, geometric_deg: np.ndarray) -> np.ndarray:
        """The elevation with any refraction."""
        elevation = geometric_deg
        for _ in range(_REFRACTION_PASSES if self.air else 0):
            elevation = geometric_deg + self.bending(elevation)
        return elevation

    def bending(self, apparent_deg: np.ndarray | float) -> np.ndarray:
        """How many degrees the air has raised what appears at this elevation."""
        h = np.maximum(apparent_deg, _LOWEST_REFRACTED_DEG)
        minutes = np.maximum(1 / np.tan(np.radians(h + 7.31 / (h + 4.4))), 0.0)
        return np.where(h > _LOWEST_REFRACTED_DEG, self.air * minutes / 60, 0.0)

    def look(
        self,
        tt: TT,
        states: np.ndarray,
        subdaily: bool = False,
        earlier: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> Look:
        """At GCRF states (..., 6). ``earlier(seconds)`` gives them that long before ``tt``."""
        own = to_gcrf("ITRF", tt, np.r_[self.position, 0, 0, 0], subdaily)
        sent = states
        for _ in range(_LIGHT_TIME_PASSES * self.light_time):
            delay = np.linalg.norm((sent - own)[..., :3], axis=-1) / SPEED_OF_LIGHT
            sent = turned_back(states, delay) if earlier is None else earlier(delay)
        sight, distance = (sent - own)[..., :3], np.linalg.norm((sent - own)[..., :3], axis=-1)
        rate = (sight * (sent - own)[..., 3:]).sum(axis=-1) / distance
        if self.light_time:  # the time of sending runs at a rate of its own
            rate /= 1 + (sight * sent[..., 3:]).sum(axis=-1) / (distance * SPEED_OF_LIGHT)
        fixed = np.einsum("...ij,...j->...i", rotation_matrix("ITRF", tt, subdaily), sight)
        return Look(*self.horizontal(fixed), distance, rate, *spherical(sight))


def spherical(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitude (0 to 360) and the latitude of vectors (..., 3), in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def turned_back(states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """States (..., 6) a light time earlier, by the first terms of their fall towards the Earth."""
    r, v, t = states[..., :3], states[..., 3:], seconds[..., None]
    fall = -EGM2008_MU * r / np.linalg.norm(r, axis=-1, keepdims=True) ** 3
    return np.concatenate([r - t * (v - t * fall / 2), v - t * fall], axis=-1)


def _air(refraction: Air, height_km: float) -> float:
    if isinstance(refraction, bool | np.bool_):
        return float(refraction * np.exp(-height_km / _SCALE_HEIGHT_KM))
    if not (isinstance(refraction, tuple | list) and len(refraction) == 2):
        raise InputError(
            "refraction must be True, False, or the pressure and the temperature at the station, "
            f"as in (990 * u.hPa, 15 * u.deg_C); got {refraction!r}."
        )
    pressure = positive(refraction[0], u.hPa, "the pressure")
    with u.add_enabled_equivalencies(u.temperature()):
        temperature = positive(refraction[1], u.K, "the temperature")
    if pressure > 1200 or not 170 <= temperature <= 340:
        raise InputError(
            f"No air on the Earth has {pressure:g} hPa at {temperature:g} K. Check the units."
        )
    return pressure / _STANDARD_HPA * _STANDARD_KELVIN / temperature
