"""Passes over stations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from astropy import units as u

from orbitf._arguments import scalar
from orbitf._earth.ground_station import Station
from orbitf._earth.station import Observer
from orbitf._errors import InputError
from orbitf._events.horizon import Horizon
from orbitf._events.search import Columns, Condition, Event, Signal
from orbitf._events.sight import sights

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

    from orbitf._orbit.trajectory import Trajectory

# The defaults are told from the same values given, which would override a station's own.
_NO_HEIGHT, _THE_HORIZON = 0 * u.km, 0 * u.deg


class Pass(Event):
    """Passes over a station on the Earth: "rise", "culmination" and "set".

    A culmination is each maximum of the elevation while the satellite is in view. The events add
    the columns ``station``, ``azimuth``, ``elevation`` and ``range``. Light time is left out.

    The orbit may be about any body. A satellite also sets when it goes behind that body or behind
    the Moon, which the column ``behind`` then names.

    Parameters
    ----------
    latitude : Station, sequence of Station, or Quantity
        Stations, with their names and horizon masks; or the latitude of a place over WGS 84.
    longitude, height : Quantity
        Of that place, with the longitude east.
    min_elevation : Quantity, optional
        The elevation of rise and set. Where a station has a mask, the higher of the two counts.
        The default is the mask, or else zero.
    name : str, optional
        For the column ``station``. The default is the station's name, or the place.
    refraction : bool or tuple of Quantity, optional
        As for `look_angles`. By default the elevation is geometric.

    Raises
    ------
    InputError
        If a station is not on the Earth.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> station = orbitf.Station("Ship", 35 * u.deg, 165 * u.deg, mask=5 * u.deg)
    >>> orbit.ephemeris(1 * u.h).find(orbitf.events.Pass(station))["event"].tolist()
    ['rise', 'culmination', 'set']
    """

    def __init__(
        self,
        latitude: Station | Sequence[Station] | u.Quantity,
        longitude: u.Quantity | None = None,
        height: u.Quantity = _NO_HEIGHT,
        *,
        min_elevation: u.Quantity = _THE_HORIZON,
        name: str | None = None,
        refraction: bool | tuple[u.Quantity, u.Quantity] = False,
    ) -> None:
        lowest = None
        if min_elevation is not _THE_HORIZON:
            lowest = scalar(min_elevation, u.deg, "min_elevation")
            if abs(lowest) >= 90:
                raise InputError(f"The least elevation must be within ±90 deg; got {lowest:g} deg.")
        given = list(latitude) if isinstance(latitude, list | tuple) else [latitude]
        stations = [each for each in given if isinstance(each, Station)]
        if not stations or len(stations) < len(given):
            if longitude is None:
                raise InputError(
                    "Pass takes a Station, a list of them, or a latitude and a longitude; got "
                    f"{latitude!r:.60}. For an EarthLocation use Pass.over."
                )
            observer = Observer.of((latitude, longitude, height), refraction)
            self._horizons = [Horizon(str(observer if name is None else name), observer, lowest)]
            return
        if longitude is not None or height is not _NO_HEIGHT:
            raise InputError("A Station has its place. Give any least elevation as min_elevation=.")
        if name is not None and len(stations) > 1:
            raise InputError("name is for one station. Several keep their own names.")
        self._horizons = [
            Horizon(str(name or each.name), Observer.of(each, refraction), lowest, each._mask_deg)
            for each in dict.fromkeys(stations)
        ]

    @classmethod
    def over(
        cls,
        location: EarthLocation | Station,
        *,
        min_elevation: u.Quantity = _THE_HORIZON,
        name: str | None = None,
        refraction: bool | tuple[u.Quantity, u.Quantity] = False,
    ) -> Pass:
        """Make the event for an Astropy location.

        Parameters
        ----------
        location : EarthLocation or Station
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
        if isinstance(location, Station):
            return cls(location, min_elevation=min_elevation, name=name, refraction=refraction)
        if not hasattr(location, "to_geodetic"):
            raise InputError(f"location must be an EarthLocation; got {type(location).__name__}.")
        east, north, height = location.to_geodetic("WGS84")
        return cls(
            north, east, height, min_elevation=min_elevation, name=name, refraction=refraction
        )

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        return [
            signal
            for sight in sights(trajectory, self._horizons)
            for signal in (*sight.limits(), sight.culmination())
        ]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        return [
            Condition("pass", sight.limits(), 1, sight.culmination(), _elevation, _summary)
            for sight in sights(trajectory, self._horizons)
        ]


def _elevation(look: Columns) -> u.Quantity:
    return look["elevation"]


def _summary(start: Columns, peak: Columns, stop: Columns) -> Columns:
    return {
        "station": peak["station"],
        "max_elevation": peak["elevation"],
        "start_azimuth": start["azimuth"],
        "stop_azimuth": stop["azimuth"],
    }
