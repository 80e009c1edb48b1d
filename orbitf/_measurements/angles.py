"""Directions from a station: against its horizon, or against the stars."""

from __future__ import annotations

import math

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from orbitf._constants import AU, SPEED_OF_LIGHT
from orbitf._earth.ground_station import Station
from orbitf._earth.station import Observer
from orbitf._errors import InputError
from orbitf._frames.frames import canonical_frame, rotation_matrix
from orbitf._measurements.geometry import Geometry
from orbitf._measurements.measurement import Measurement, Sightings, needed_station, one_of
from orbitf._measurements.ranges import TAGS
from orbitf._measurements.troposphere import radio_bending
from orbitf._trajectory.table.arcs import norm

_REFRACTIONS = ("radio", "optical", "none")


class _Direction(Measurement):
    """A longitude and a latitude of where the satellite was when the light left it."""

    kind, components, residual_unit = "azel", ("azimuth", "elevation"), u.deg
    unit = u.rad
    station: Station

    def _set_direction(self, tag: str) -> None:
        self.tag = one_of(tag, TAGS, "tag")
        if (np.abs(self._values[:, 1]) > math.pi / 2).any():
            raise InputError(f"{self.components[1]} must lie within ±90 deg, in the second column.")

    def _sight(self, at: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The vector to the satellite, when the light left, and when it arrived."""
        when, states = at._bounce({"receive": -1, "bounce": 0, "transmit": 1}[self.tag])
        arrival, station = at._leg(when, states[:, :3], 1)
        return states[:, :3] - station, when, arrival

    def _difference(self, given: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        miss = given - predicted
        return miss - math.tau * np.rint(miss / math.tau)


class AzEl(_Direction):
    """Azimuths and elevations from a station, with light time and refraction.

    The residual in azimuth is the plain difference, without the cosine of the elevation.

    Parameters
    ----------
    times, station, sigma
        As for `Measurement`.
    values : Quantity, shape (n, 2)
        The azimuth from north through east, and the elevation.
    refraction : {"radio", "optical", "none"}, optional
        What the air has done to the elevations: by ITU-R P.834, by Bennett's formula, or nothing.
    tag : str, optional
        As for `Range`.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    _usual_sigma = 0.01

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        station: Station,
        *,
        sigma: u.Quantity | None = None,
        refraction: str = "radio",
        tag: str = "receive",
    ) -> None:
        super().__init__(times, values, needed_station(station, "An azimuth"), sigma=sigma)
        self._set_direction(tag)
        self.refraction = one_of(refraction, _REFRACTIONS, "refraction")

    def predict(self, at: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sight, when, arrival = self._sight(at)
        angles, partials = _angles(sight, at.horizon(arrival))
        angles[:, 1] += self._bending(angles[:, 1])
        return angles, partials, when

    def _bending(self, elevation: np.ndarray) -> np.ndarray:
        if self.refraction == "none":
            return np.zeros(len(elevation))
        if self.refraction == "radio":
            return radio_bending(elevation, self.station._observer.height_km)
        apparent = Observer.of(self.station, refraction=True).apparent(np.degrees(elevation))
        return np.radians(apparent) - elevation

    def _sightings(self, rows: np.ndarray) -> Sightings:
        (azimuth, elevation), site = self._values[rows].T, self._site(rows, True)
        assert site is not None
        local = erfa.s2c(azimuth, elevation - self._bending(elevation))
        return super()._sightings(rows)._replace(directions=(local[:, None] @ site.axes)[:, 0])


class RaDec(_Direction):
    """Right ascensions and declinations from a station, with light time.

    The residual in right ascension is times the cosine of the declination, so both are on the sky.

    Parameters
    ----------
    times, station, sigma
        As for `Measurement`.
    values : Quantity, shape (n, 2)
        The right ascension and the declination.
    frame : str, optional
        Their axes: GCRF (which is ICRF), EME2000, or one of date such as TOD.
    aberration : bool, optional
        True for angles that were measured against a catalogue of stars and not corrected since.
        The annual aberration of the stars, up to 20″, is then in them with its sign reversed.
    tag : str, optional
        As for `Range`.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    kind, components, residual_unit = "radec", ("ra", "dec"), u.arcsec
    _usual_sigma = 2.0

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        station: Station,
        *,
        sigma: u.Quantity | None = None,
        frame: str = "GCRF",
        aberration: bool = False,
        tag: str = "receive",
    ) -> None:
        super().__init__(times, values, needed_station(station, "A direction"), sigma=sigma)
        self._set_direction(tag)
        self.frame, self.aberration = canonical_frame(frame), bool(aberration)
        self._axes = rotation_matrix(self.frame, self._tt)
        self._earth_velocity: np.ndarray | None = None

    def predict(self, at: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sight, when, _ = self._sight(at)
        if self.aberration:
            if self._earth_velocity is None:
                self._earth_velocity = erfa.ufunc.epv00(*self._tt)[1]["v"] * (AU / 86400)
            light_time = norm(sight)[:, None] / SPEED_OF_LIGHT
            sight = sight - self._earth_velocity[at.rows] * light_time
        return *_angles(sight, self._axes[at.rows]), when

    def _scales(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.cos(values[:, 1]), np.ones(len(values))])

    def _sightings(self, rows: np.ndarray) -> Sightings:
        directions = (erfa.s2c(*self._values[rows].T)[:, None] @ self._axes[rows])[:, 0]
        return super()._sightings(rows)._replace(directions=directions)


def _angles(sight: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitude and the latitude in these axes (n, 2), and their partials (n, 2, 6)."""
    x, y, z = np.einsum("nij,nj->in", axes, sight)
    flat = np.maximum(np.hypot(x, y), 1e-9)
    around = np.column_stack([-y, x, 0 * x]) / flat[:, None] ** 2
    upwards = np.column_stack([-x * z / flat, -y * z / flat, flat]) / (flat**2 + z**2)[:, None]
    partials = np.zeros((len(x), 2, 6))
    partials[..., :3] = np.stack([around, upwards], axis=1) @ axes
    return np.column_stack([np.arctan2(y, x) % math.tau, np.arctan2(z, flat)]), partials
