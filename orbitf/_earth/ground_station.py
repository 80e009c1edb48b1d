"""A named station on the ground, with its horizon."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import quantity
from orbitf._earth.station import Observer
from orbitf._earth.survey import Survey
from orbitf._errors import InputError
from orbitf._frames.frames import geodetic
from orbitf._time.timescales import TT, tt_of

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation


class Station:
    """A named place on the Earth, for passes, look angles and tracking.

    `read_stations` reads many from a file. From SINEX and BLQ files a station also gets its
    velocity, its eccentricity and its ocean loading.

    Parameters
    ----------
    name : str
        What tables and tracking files call it.
    latitude, longitude, height : Quantity
        Over WGS 84, with the longitude east.
    mask : Quantity, or tuple of two Quantity, optional
        The horizon: one least elevation, or azimuths and the least elevation at each. Straight
        lines join these points, all the way round.

    Raises
    ------
    InputError
        If the place is not on the Earth, or the mask is not a horizon.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> hills = [0, 90, 180] * u.deg, [5, 15, 5] * u.deg
    >>> station = orbitf.Station("Valley", 46.9 * u.deg, 7.5 * u.deg, 950 * u.m, mask=hills)
    >>> print(station.min_elevation(45 * u.deg))
    10.0 deg
    """

    def __init__(
        self,
        name: str,
        latitude: u.Quantity,
        longitude: u.Quantity,
        height: u.Quantity = 0 * u.m,
        *,
        mask: u.Quantity | tuple[u.Quantity, u.Quantity] | None = None,
    ) -> None:
        if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
            raise InputError(
                f"A station's name comes first, as in Station('Kiruna', 67.9 * u.deg, 21.0 * "
                f"u.deg, 400 * u.m); got {name!r}."
            )
        self._name = str(name).strip()
        self._observer = Observer.of((latitude, longitude, height))
        self._mask_deg = None if mask is None else _mask_of(mask)
        self._survey = Survey.fixed(self._observer.position)

    @classmethod
    def from_location(
        cls,
        name: str,
        location: EarthLocation,
        *,
        mask: u.Quantity | tuple[u.Quantity, u.Quantity] | None = None,
    ) -> Self:
        """Make a station at an Astropy location.

        Parameters
        ----------
        name, mask
            As for `Station`.
        location : EarthLocation
            The place.

        Returns
        -------
        Station
        """
        if not hasattr(location, "to_geodetic"):
            raise InputError(f"location must be an EarthLocation; got {type(location).__name__}.")
        east, north, height = location.to_geodetic("WGS84")
        return cls(name, north, east, height, mask=mask)

    @classmethod
    def _surveyed(cls, name: str, survey: Survey) -> Self:
        north, east, height = geodetic(survey.latest)
        station = cls(name, north * u.rad, east * u.rad, height * u.km)
        station._survey = survey
        return station

    @property
    def name(self) -> str:
        """What tables and tracking files call it."""
        return self._name

    @property
    def latitude(self) -> u.Quantity:
        """Over WGS 84. For a station from SINEX, it is that at the file's epoch."""
        return self._observer.latitude_deg * u.deg

    @property
    def longitude(self) -> u.Quantity:
        """East of Greenwich."""
        return self._observer.longitude_deg * u.deg

    @property
    def height(self) -> u.Quantity:
        """Above the WGS 84 ellipsoid."""
        return self._observer.height_km * 1000 * u.m

    @property
    def mask(self) -> tuple[u.Quantity, u.Quantity] | None:
        """Rising azimuths and the least elevation at each, or None."""
        mask = self._mask_deg
        return None if mask is None else (mask[0] * u.deg, mask[1] * u.deg)

    def min_elevation(self, azimuth: u.Quantity) -> u.Quantity:
        """Return the elevation of the horizon, which is zero without a mask.

        Parameters
        ----------
        azimuth : Quantity
            From north through east, in any shape.

        Returns
        -------
        Quantity
        """
        return self._horizon_deg(quantity(azimuth, u.deg, "azimuth")) * u.deg

    def position(self, times: Time, *, tides: bool = True) -> u.Quantity:
        """Return the station's position in ITRF, as measurements take it.

        Parameters
        ----------
        times : Time
            In any shape.
        tides : bool, optional
            Add the solid tide, the pole tide and any ocean loading (IERS Conventions 2010).

        Returns
        -------
        Quantity, shape ``times.shape + (3,)``
        """
        jd1, jd2 = map(np.ravel, tt_of(times))
        return self._itrf_km((jd1, jd2), tides).reshape(*times.shape, 3) * u.km

    def to_geodetic(self, ellipsoid: str = "WGS84") -> tuple[u.Quantity, u.Quantity, u.Quantity]:
        """Return the longitude, the latitude and the height, as an Astropy location does.

        Parameters
        ----------
        ellipsoid : str, optional
            Only "WGS84".

        Returns
        -------
        tuple of Quantity
        """
        if ellipsoid != "WGS84":
            raise InputError(f"A station is placed over WGS84, not over {ellipsoid!r}.")
        return self.longitude, self.latitude, self.height

    def _horizon_deg(self, azimuth_deg: np.ndarray) -> np.ndarray:
        if self._mask_deg is None:
            return np.zeros(np.shape(azimuth_deg))
        return np.interp(azimuth_deg, self._mask_deg[0], self._mask_deg[1], period=360)

    def _itrf_km(self, tt: TT, tides: bool = True) -> np.ndarray:
        position = self._survey.position(tt, self.name)
        if not tides:
            return position
        from orbitf._earth.displacement import displacement

        return position + displacement(self._observer.position, tt, self._survey.loading)

    def __repr__(self) -> str:
        return f"<Station {self.name}: {self._observer}, {self.height:.0f}>"


def _mask_of(mask: u.Quantity | tuple[u.Quantity, u.Quantity]) -> np.ndarray:
    """(2, n): azimuths that rise within 0 to 360, and elevations."""
    points = quantity(mask, u.deg, "mask")
    points = points if points.ndim else np.array([[0.0], [points]])
    if points.ndim != 2 or len(points) != 2 or not points.size or (abs(points[1]) >= 90).any():
        raise InputError(
            "mask must be one elevation, or azimuths and as many elevations within ±90 deg, as in "
            "([0, 90, 180] * u.deg, [5, 15, 5] * u.deg)."
        )
    points = np.unique([points[0] % 360, points[1]], axis=1)
    if (twice := np.diff(points[0]) == 0).any():
        raise InputError(
            f"The mask has two elevations at the azimuth {points[0, twice.argmax()]:g} deg. For a "
            "step, give two azimuths close together."
        )
    return points
