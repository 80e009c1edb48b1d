"""Ranges and their rates, by laser or by radio."""

from __future__ import annotations

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import not_negative, positive, quantity, scalar
from orbitf._constants import EGM2008_MU, SPEED_OF_LIGHT
from orbitf._earth.ground_station import Station
from orbitf._errors import InputError, warn
from orbitf._measurements import troposphere as air
from orbitf._measurements.geometry import Geometry
from orbitf._measurements.measurement import Measurement, Sightings, needed_station, one_of
from orbitf._time.leap_seconds import MJD_ZERO
from orbitf._trajectory.table.arcs import norm

Weather = tuple[u.Quantity, u.Quantity, u.Quantity]

PATHS = ("two-way", "down", "up")
TAGS = ("receive", "bounce", "transmit")
WEATHER_LIMITS = np.array([(300.0, 170.0, 0.0), (1200.0, 340.0, 110.0)])
WAVELENGTHS_NM = (300.0, 2500.0)
_FARTHEST_REFLECTOR_KM = 0.06  # from the centre of the space station
_INSTANT_S = 0.01  # a mean over this time is the instant's rate to 0.01 mm/s


class _Link(Measurement):
    """What a range and its rate share: a signal's path, and its delays."""

    kind, components, residual_unit = "range", ("range",), u.m
    station: Station

    def _set_link(
        self, path: str, tag: str, troposphere: bool, weather: Weather | None
    ) -> None:  # fmt: skip
        self.path, self.tag = one_of(path, PATHS, "path"), one_of(tag, TAGS, "tag")
        self.troposphere = bool(troposphere)
        self._weather = _weather_of(weather, self.station, len(self))
        self._has_weather = weather is not None
        self._microns: np.ndarray | None = None

    def _range(self, at: Geometry, later: float = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean length of the legs, its gradient, and when the signal is at the satellite."""
        legs = {"two-way": (1, -1), "down": (1,), "up": (-1,)}[self.path]
        tagged = {"receive": 1, "bounce": 0, "transmit": -1}[self.tag]
        when, states = at._bounce(-tagged if tagged in legs else 0, later)
        r = states[:, :3]
        stations = np.array([at._leg(when, r, sign)[1] for sign in legs])
        distances = norm(r - stations)
        towards = ((r - stations) / distances[..., None]).mean(axis=0)
        total = (distances + shapiro_delay(stations, r)).mean(axis=0)
        if self.troposphere:
            sine = np.einsum("ni,ni->n", at.horizon(when)[:, 2], towards)
            total += self._air_delay(np.arcsin(np.clip(sine, -1, 1)), at.rows)
        return total, towards, when

    def _air_delay(self, elevation: np.ndarray, rows: np.ndarray) -> np.ndarray:
        own, weather = self.station._observer, self._weather[rows]
        north, east = np.radians([own.latitude_deg, own.longitude_deg]).tolist()
        if self._microns is not None:
            return air.optical_delay(elevation, north, own.height_km, weather, self._microns[rows])
        mjd = (self._jd_tt[0] - MJD_ZERO) + self._jd_tt[1] + self._seconds[rows] / 86400
        return air.radio_delay(elevation, (north, east, own.height_km), weather, mjd)


class Range(_Link):
    """Distances from a station, by laser or by radio.

    The prediction has the light time, the troposphere, the Shapiro delay and the station's tides.
    The ionosphere is not modelled.

    Parameters
    ----------
    times, station, sigma
        As for `Measurement`.
    values : Quantity, shape (n,)
        The distances. A two-way range is half the round trip.
    path : {"two-way", "down", "up"}, optional
        Which way the signal goes.
    tag : {"receive", "bounce", "transmit"}, optional
        The event that the times are of. A bounce is when the signal is at the satellite.
    wavelength : Quantity, optional
        That of a laser, for all or for each. Without it the signal is radio.
    weather : tuple of three Quantity, optional
        The pressure, the temperature and the relative humidity, for all or for each; by default
        those of the standard atmosphere.
    troposphere : bool, optional
        False, if its delay has been taken out of the values.
    center_of_mass : Quantity, optional
        How far behind the reflecting surface the centre of mass lies.
    modulus : Quantity, optional
        The length after which an ambiguous range starts again at zero.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    unit, _usual_sigma = u.km, 10.0

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        station: Station,
        *,
        sigma: u.Quantity | None = None,
        path: str = "two-way",
        tag: str = "receive",
        wavelength: u.Quantity | None = None,
        weather: Weather | None = None,
        troposphere: bool = True,
        center_of_mass: u.Quantity = 0 * u.m,
        modulus: u.Quantity | None = None,
    ) -> None:
        super().__init__(times, values, needed_station(station, "A range"), sigma=sigma)
        self._set_link(path, tag, troposphere, weather)
        self._center_of_mass_km = scalar(center_of_mass, u.km, "center_of_mass")
        if abs(self._center_of_mass_km) > _FARTHEST_REFLECTOR_KM:
            warn.suspect(
                f"The centre of mass is {center_of_mass.to(u.m):g} from the reflectors. Is that "
                "number in mm? --center-of-mass takes metres, such as 0.251 for LAGEOS."
            )
        self._modulus_km = None if modulus is None else positive(modulus, u.km, "modulus")
        if wavelength is not None:
            nanometres = _for_each(
                quantity(wavelength, u.nm, "wavelength"), len(self), "wavelength"
            )
            if not ((nanometres >= WAVELENGTHS_NM[0]) & (nanometres <= WAVELENGTHS_NM[1])).all():
                raise InputError(
                    "wavelength is a laser's, 300 to 2500 nm. For radio, leave it out."
                )
            self._microns = nanometres / 1000

    def predict(self, at: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        distance, towards, when = self._range(at)
        return distance - self._center_of_mass_km, np.hstack([towards, 0 * towards]), when

    def _difference(self, given: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        miss, modulus = given - predicted, self._modulus_km
        return miss if modulus is None else miss - modulus * np.rint(miss / modulus)

    def _sightings(self, rows: np.ndarray) -> Sightings:
        known = super()._sightings(rows)
        return known if self._modulus_km else known._replace(distances=self._values[rows, 0])


class RangeRate(_Link):
    """Rates of the distance from a station, positive when the satellite recedes.

    They are the rates of a radio `Range`, with all its corrections.

    Parameters
    ----------
    times, station, sigma
        As for `Measurement`.
    values : Quantity, shape (n,)
        The speeds. A two-way rate is that of half the round trip.
    path, tag, weather, troposphere : optional
        As for `Range`.
    interval : Quantity, optional
        The time over which each value is a mean, around its tag. By default it is instantaneous.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    kind, components = "range_rate", ("range_rate",)
    unit, residual_unit, _usual_sigma = u.km / u.s, u.m / u.s, 0.1

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        station: Station,
        *,
        sigma: u.Quantity | None = None,
        path: str = "two-way",
        tag: str = "receive",
        weather: Weather | None = None,
        troposphere: bool = True,
        interval: u.Quantity = 0 * u.s,
    ) -> None:
        super().__init__(times, values, needed_station(station, "A range rate"), sigma=sigma)
        self._set_link(path, tag, troposphere, weather)
        self._reach_s = not_negative(interval, u.s, "interval") / 2

    def predict(self, at: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        half = max(self._reach_s, _INSTANT_S / 2)
        (near, first, start), (far, last, stop) = self._range(at, -half), self._range(at, half)
        partials = np.hstack([(last - first) / half, last + first]) / 2
        return (far - near) / (2 * half), partials, (start + stop) / 2


def shapiro_delay(station: np.ndarray, satellite: np.ndarray) -> np.ndarray:
    """What the Earth's field adds to one leg, in km (IERS Conventions 2010, equation 11.17)."""
    radii, distance = norm(station) + norm(satellite), norm(satellite - station)
    ratio = (radii + distance) / np.maximum(radii - distance, 1.0)
    return 2 * EGM2008_MU / SPEED_OF_LIGHT**2 * np.log(ratio)


def _for_each(values: np.ndarray, count: int, name: str) -> np.ndarray:
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} must be one value, or one for each of the {count:,} times.")
    return np.broadcast_to(values, (count,))


def _weather_of(weather: Weather | None, station: Station, count: int) -> np.ndarray:
    if weather is None:
        return np.broadcast_to(air.standard_weather(station._observer.height_km), (count, 3))
    example = "(990 * u.hPa, 15 * u.deg_C, 60 * u.percent)"
    if not isinstance(weather, tuple | list) or len(weather) != 3:
        raise InputError(f"weather is the pressure, the temperature and the humidity: {example}.")
    parts = zip(
        weather, (u.hPa, u.K, u.percent), ("pressure", "temperature", "humidity"), strict=True
    )
    with u.add_enabled_equivalencies(u.temperature()):
        table = np.column_stack([_for_each(quantity(*part), count, part[2]) for part in parts])
    if not ((table >= WEATHER_LIMITS[0]) & (table <= WEATHER_LIMITS[1])).all():
        raise InputError(f"No air on the Earth has this weather. Check its units, as in {example}.")
    return table
