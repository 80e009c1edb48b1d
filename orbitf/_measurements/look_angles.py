"""Where a trajectory appears from a station."""

from __future__ import annotations

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM_PER_S, Instants, seconds_from
from orbitf._earth.station import Look, Observer, turned_back
from orbitf._measurements.positions import check_trajectory
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import shift, time_of

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation
    from astropy.table import QTable

    from orbitf._earth.ground_station import Station

_UNITS = (u.deg, u.deg, KM, KM_PER_S, u.deg, u.deg)
_LONGEST_EXTENSION_S = 10.0  # twice the light time from the Sun-Earth L2; it errs by millimetres


def look_angles(
    trajectory: Trajectory,
    station: Station | EarthLocation | tuple[u.Quantity, ...],
    times: Instants,
    *,
    light_time: bool = False,
    refraction: bool | tuple[u.Quantity, u.Quantity] = False,
) -> QTable:
    """Return the direction and the distance of a satellite, as seen from the ground.

    Parameters
    ----------
    trajectory : Trajectory
        The satellite's motion about the Earth.
    station : Station, EarthLocation or tuple of Quantity
        A tuple holds the latitude, the longitude east and perhaps the height, over WGS 84.
    times : Time, TimeDelta or Quantity
        When the station looks. An array of any shape is flattened.
    light_time : bool, optional
        Give where the satellite was when the light that arrives at these times left it.
    refraction : bool or tuple of Quantity, optional
        Raise the elevation as the air does for visible light, by Bennett's formula. True takes
        10 °C and the usual pressure at the station's height. A tuple gives the pressure and the
        temperature. No other column changes, and neither does an elevation below −1°.

    Returns
    -------
    QTable
        The columns are ``time``, ``t`` (from the epoch), ``azimuth`` (from north through east),
        ``elevation``, ``range``, ``range_rate`` (positive when receding), and ``ra`` and ``dec``
        (from the station, in GCRF axes, without aberration).

    Raises
    ------
    InputError
        If the station is not on the Earth, or the trajectory is not about it.
    SpanError
        If a time lies outside the span or inside a gap.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([42164, 0, 0] * u.km, [0, 3.0747, 0] * u.km / u.s)
    >>> station = (40 * u.deg, 80 * u.deg, 0 * u.m)
    >>> table = orbitf.look_angles(orbit.ephemeris(1 * u.h), station, [0, 1] * u.h)
    >>> print(f"{table['elevation'][0]:.1f}")
    43.8 deg
    """
    from astropy.table import QTable

    check_trajectory(trajectory)
    observer = Observer.of(station, refraction, light_time)
    high, rest = seconds_from(trajectory.jd_tt, times, "times")
    seconds = np.ravel(high)
    low = np.zeros_like(seconds) if rest is None else np.ravel(rest)
    look = look_at(trajectory, observer, seconds, low, trajectory.states_km(seconds, low))
    time = time_of(shift(trajectory.jd_tt, seconds, low), trajectory.scale)
    columns = {name: x << unit for name, x, unit in zip(look._fields, look, _UNITS, strict=True)}
    return QTable({"time": time, "t": seconds << u.s, **columns}, meta={"station": str(observer)})


def look_at(
    trajectory: Trajectory,
    station: Observer,
    seconds: np.ndarray,
    low: np.ndarray,
    states: np.ndarray,
) -> Look:
    """``states`` are the trajectory's in GCRF at these times."""
    trajectory._require_earth("A look angle")

    def earlier(delay: np.ndarray) -> np.ndarray:
        """The light that arrives at the start of the span left before it."""
        result = turned_back(states, delay)
        own = trajectory.covers(seconds - delay) | (delay > _LONGEST_EXTENSION_S)
        result[own] = trajectory.states_km((seconds - delay)[own], low[own])
        return result

    return station.look(shift(trajectory.jd_tt, seconds, low), states, trajectory.subdaily, earlier)
