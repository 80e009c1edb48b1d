"""Passes over a station."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from orbitf._arguments import scalar
from orbitf._earth.station import Station
from orbitf._errors import InputError
from orbitf._events.common import (
    EARTH_FIXED_PANEL_S,
    EARTH_FIXED_ROUNDING,
    dot,
    norm,
    require_earth,
)
from orbitf._events.search import Event, Signal

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

    from orbitf._orbit.trajectory import Trajectory


class Pass(Event):
    """Passes over a station: "rise", "culmination" and "set".

    A culmination is each maximum of the elevation above ``min_elevation``. The events add the
    columns ``station``, ``azimuth``, ``elevation`` and ``range``. Light time is left out.

    Parameters
    ----------
    latitude, longitude, height : Quantity
        The station over WGS 84, with the longitude east.
    min_elevation : Quantity, optional
        The elevation of rise and set.
    name : str, optional
        For the column ``station``. The default is the place.
    refraction : bool or tuple of Quantity, optional
        As for `look_angles`. By default the elevation is geometric.

    Raises
    ------
    InputError
        If the station is not on the Earth.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> station = orbitf.events.Pass(35 * u.deg, 165 * u.deg, min_elevation=5 * u.deg)
    >>> orbit.ephemeris(1 * u.h).find(station)["event"].tolist()
    ['rise', 'culmination', 'set']
    """

    def __init__(
        self,
        latitude: u.Quantity,
        longitude: u.Quantity,
        height: u.Quantity = 0 * u.km,
        *,
        min_elevation: u.Quantity = 0 * u.deg,
        name: str | None = None,
        refraction: bool | tuple[u.Quantity, u.Quantity] = False,
    ) -> None:
        self._station = Station.of((latitude, longitude, height), refraction)
        lowest = scalar(min_elevation, u.deg, "min_elevation")
        if abs(lowest) >= 90:
            raise InputError(f"The least elevation must be within ±90 deg; got {lowest:g} deg.")
        self._name = str(self._station if name is None else name)
        self._sine_of_lowest = np.sin(np.radians(lowest - self._station.bending(lowest)))
        self._position, self._up = self._station.position, self._station.axes[2]

    @classmethod
    def over(
        cls,
        location: EarthLocation,
        *,
        min_elevation: u.Quantity = 0 * u.deg,
        name: str | None = None,
        refraction: bool | tuple[u.Quantity, u.Quantity] = False,
    ) -> Pass:
        """Make the event for an Astropy location.

        Parameters
        ----------
        location : EarthLocation
            The station.
        min_elevation, name, refraction : optional
            As for `Pass`.

        Returns
        -------
        Pass

        Raises
        ------
        InputError
            If ``location`` is of another type, or is not on the Earth.
        """
        if not hasattr(location, "to_geodetic"):
            raise InputError(f"location must be an EarthLocation; got {type(location).__name__}.")
        east, north, height = location.to_geodetic("WGS84")
        return cls(
            north, east, height, min_elevation=min_elevation, name=name, refraction=refraction
        )

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        require_earth(trajectory, "A pass over a station")
        shared: dict[str, Any] = {
            "frame": "ITRF",
            "longest_panel": EARTH_FIXED_PANEL_S,
            "columns": self._look,
        }
        return [
            Signal(self._clearance, "rise", "set", self._clearance_noise, **shared),
            Signal(
                self._climb,
                None,
                "culmination",
                self._climb_noise,
                accept=lambda seconds, states: self._clearance(seconds, states) >= 0,
                **shared,
            ),
        ]

    # Neither function is divided by the range: that would make a low pass a narrow spike.
    def _clearance(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        sight = states[:, :3] - self._position
        return sight @ self._up - self._sine_of_lowest * norm(sight)

    def _climb(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The rate of the elevation's sine, times the range cubed."""
        sight, v = states[:, :3] - self._position, states[:, 3:]
        return (v @ self._up) * dot(sight, sight) - (sight @ self._up) * dot(sight, v)

    def _clearance_noise(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        return EARTH_FIXED_ROUNDING * norm(states[:, :3])

    def _climb_noise(self, _: np.ndarray, states: np.ndarray) -> np.ndarray:
        speed = norm(states[:, 3:]) + 1.0  # km/s: a geostationary one is a small difference
        return EARTH_FIXED_ROUNDING * dot(states[:, :3], states[:, :3]) * speed

    def _look(self, _: np.ndarray, states: np.ndarray) -> dict[str, Any]:
        sight = states[:, :3] - self._position
        azimuth, elevation = self._station.horizontal(sight)
        return {
            "station": np.full(len(sight), self._name),
            "azimuth": azimuth << u.deg,
            "elevation": elevation << u.deg,
            "range": norm(sight) << u.km,
        }
