"""The densities that are sampled along the path: MSIS, and a user's own."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from orbitf._arguments import pure_number
from orbitf._constants import EGM2008_MU, EGM2008_RADIUS
from orbitf._earth.celestrak import LARGEST_AP
from orbitf._earth.space_weather import (
    BURST_FLUX,
    MJD_OF_1970,
    SLOTS,
    DailyIndices,
    WeatherRecord,
    constant_indices,
    shipped_weather,
    weather_in,
)
from orbitf._errors import InputError, OrbitfError, warn
from orbitf._extras import install_command
from orbitf._files import path_of
from orbitf._formulas.drag import DENSITY_CAP
from orbitf._models.air.density_samples import SLOT_SECONDS, Places
from orbitf._models.air.solar_activity import SCENARIOS, SolarActivity
from orbitf._time.chebyshev import DAY

DensityFunction = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], ArrayLike]
MSIS_VERSIONS = ("00", "2.0", "2.1")
AP_MODES = ("daily", "3-hourly")
_LOWEST_FLUX = 50.0
_MJD_OF_2500 = 234166
_HOURS_OF_HISTORY = 57  # of ap, in MSIS's 3-hourly mode
_MSIS_REMEDY = 'Try milder indices, or version="2.1".'
_MOLAR_MASSES = np.array([28.0, 32, 16, 4, 1, 40, 14, 16, 30])  # N₂, O₂, O, He, H, Ar, N, hot O, NO
_GAS_CONSTANT, _HOT_OXYGEN_KELVIN = 8.3145, 4000.0


@dataclass(frozen=True)
class ConstantWeather:
    """Space weather that does not change, for ``MSISDrag(weather=...)``.

    Parameters
    ----------
    f107 : float
        The solar flux F10.7, in solar flux units: about 70 at solar minimum and 200 at maximum.
    ap : float
        The geomagnetic index Ap: about 4 when quiet, 15 on average, and 400 at most.
    f107_mean : float, optional
        The 81-day mean of F10.7. By default it is ``f107``.

    Raises
    ------
    InputError
        If a flux is outside 50 to 400, or ``ap`` outside 0 to 400.

    Examples
    --------
    >>> import orbitf
    >>> orbitf.ConstantWeather(f107=150, ap=15)
    ConstantWeather(f107=150.0, ap=15.0, f107_mean=150.0)
    """

    f107: float
    ap: float
    f107_mean: float | None = None

    def __post_init__(self) -> None:
        for name in ("f107", "ap", "f107_mean"):
            given = getattr(self, name)
            value = pure_number(self.f107 if given is None and name == "f107_mean" else given, name)
            least, most = (0.0, LARGEST_AP) if name == "ap" else (_LOWEST_FLUX, BURST_FLUX)
            if not least <= value <= most:
                raise InputError(f"{name} must lie between {least:g} and {most:g}, not {value:g}.")
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class MSIS:
    """``weather`` is None for the shipped indices. A file that it names has ``digest``."""

    version: str
    ap: str
    weather: ConstantWeather | SolarActivity | str | None
    digest: str | None = None
    is_smooth: ClassVar[bool] = True

    @classmethod
    def checked(cls, version: object, ap: object, weather: object) -> MSIS:
        """From a user's arguments. A file is read now, so that a bad one is refused now."""
        name = {"0": "00", "2": "2.1"}.get(str(version), str(version))
        if name not in MSIS_VERSIONS:
            raise InputError(f'The MSIS version must be "00", "2.0" or "2.1", not {version!r}.')
        if not isinstance(ap, str) or ap not in AP_MODES:
            raise InputError(
                f'ap must be "daily" or "3-hourly", not {ap!r}. For a constant, write '
                "weather=ConstantWeather(f107=150, ap=15)."
            )
        import_pymsis()
        if name != "00":
            warn.model(
                f"NRLMSIS {name} is licensed by the US Naval Research Laboratory for research, "
                "academic and non-profit use only; its terms come with pymsis. NRLMSISE-00, the "
                "default, is in the public domain."
            )
        return cls.of(name, ap, weather)

    @classmethod
    def of(cls, name: str, ap: str, weather: object) -> MSIS:
        if isinstance(weather, str) and weather in SCENARIOS and not path_of(weather).exists():
            weather = SolarActivity(weather)  # type: ignore[arg-type]
        if isinstance(weather, SolarActivity):
            weather._last_known(record := weather._record())
            return cls(name, ap, weather, record.digest if weather.record else None)
        if weather is None or isinstance(weather, ConstantWeather):
            return cls(name, ap, weather)
        if not isinstance(weather, str | os.PathLike):
            raise InputError(
                f"weather is {weather!r}. Give the path of a CelesTrak file or a table, "
                "SolarActivity('high'), ConstantWeather(f107=150, ap=15), "
                "or leave it out for the shipped indices."
            )
        path = str(path_of(weather).absolute())
        return cls(name, ap, path, weather_in(path).digest)

    def describe(self) -> dict[str, Any]:
        weather = self.weather
        settings = {
            "name": "MSIS",
            "version": self.version,
            "ap": self.ap,
            "weather": weather
            if weather is None or isinstance(weather, str)
            else {key: value for key, value in vars(weather).items() if value is not None},
            "weather_digest": self.digest,
        }
        return {key: value for key, value in settings.items() if value is not None}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> MSIS:
        weather, version, ap = description.get("weather"), description["version"], description["ap"]
        if version not in MSIS_VERSIONS or ap not in AP_MODES:
            raise InputError(f"MSIS {version!r} with {ap!r} ap is not known to this release.")
        if weather is not None and not isinstance(weather, str):
            weather = (SolarActivity if "scenario" in weather else ConstantWeather)(**weather)
        return cls(version, ap, weather, description.get("weather_digest"))

    @property
    def indices(self) -> DailyIndices:
        """Those of a scenario reach to 2500."""
        return self.indices_until(_MJD_OF_2500)

    def indices_until(self, mjd: int) -> DailyIndices:
        if isinstance(weather := self.weather, ConstantWeather):
            return constant_indices(weather.f107, weather.f107_mean or weather.f107, weather.ap)
        if isinstance(weather, SolarActivity):
            return weather._indices(self.record, mjd)
        return self.record.indices

    @property
    def record(self) -> WeatherRecord:
        path = self.weather.record if isinstance(self.weather, SolarActivity) else self.weather
        if not isinstance(path, str):
            return shipped_weather()
        record = weather_in(path)
        if record.digest != self.digest:
            raise InputError(
                f"The space weather in {path} has changed since the model was made. "
                "Make the model anew."
            )
        return record

    def check_days(self, first: int, last: int) -> None:
        import_pymsis()
        # MSIS takes the flux of the day before, and may take a history of ap.
        first -= 1 if self.ap == "daily" else math.ceil(_HOURS_OF_HISTORY / 24)
        if isinstance(self.weather, SolarActivity):
            self.weather._warn(self.record, first, last)
        elif not isinstance(self.weather, ConstantWeather):
            self.record.warn_of_gaps(first, last)

    def density(self, places: Places) -> np.ndarray:
        return _checked(self._outputs(places)[:, 0], places, "MSIS", _MSIS_REMEDY)

    def density_and_slope(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """With d log ρ / dh per km, if each gas rests under its own weight at one temperature.

        That is good to 1% above 350 km, and to 10% above 230 km.
        """
        outputs = self._outputs(places)
        masses = np.fmax(outputs[:, 1:10], 0) * _MOLAR_MASSES  # a gas that is not modelled is NaN
        over_kelvin = masses @ _MOLAR_MASSES / outputs[:, 10]
        hot_oxygen = masses[:, 7] * (16 / _HOT_OXYGEN_KELVIN - 16 / outputs[:, 10])
        gravity = EGM2008_MU * 1e3 / (EGM2008_RADIUS + places.height) ** 2
        slope = -gravity / _GAS_CONSTANT * (over_kelvin + hot_oxygen) / masses.sum(axis=1)
        return _checked(outputs[:, 0], places, "MSIS", _MSIS_REMEDY), slope

    def _outputs(self, places: Places) -> np.ndarray:
        """(n, 11): the density, the numbers of nine gases, and the temperature."""
        indices = self.indices_until(int(places.mjd.max(initial=0)))
        today = indices.rows(places.mjd)
        whole = np.minimum(np.floor(places.second), DAY - 1)
        dates = (places.mjd.astype(np.int64) - MJD_OF_1970) * int(DAY) + whole.astype(np.int64)
        ap = np.empty((len(today), 7))
        ap[:] = indices.ap[today, SLOTS, None]
        if self.ap == "3-hourly":
            ap[:, 1:] = _ap_history(indices, places)
        return import_pymsis().calculate(
            dates.astype("datetime64[s]"),
            # pymsis drops fractions of a second. This keeps the local solar time exact.
            places.longitude + (places.second - whole) * (360 / DAY),
            places.latitude,
            np.maximum(places.height, 0.0),
            indices.flux[indices.rows(places.mjd - 1), 0],
            indices.flux[today, 1],
            ap,
            version=self.version,
            geomagnetic_activity=1 if self.ap == "daily" else -1,
        )


def _ap_history(indices: DailyIndices, places: Places) -> np.ndarray:
    """(n, 6): now, 3, 6 and 9 hours before, and the means from 12 to 33 and from 36 to 57."""
    slots, which = np.unique(
        places.mjd * SLOTS + (places.second // SLOT_SECONDS).astype(int), return_inverse=True
    )
    day, slot = np.divmod(slots[:, None] - np.arange(_HOURS_OF_HISTORY // 3 + 1), SLOTS)
    past = indices.ap[indices.rows(day), slot]
    return np.hstack([past[:, :4], past[:, 4:].reshape(-1, 2, SLOTS).mean(axis=2)])[which]


@dataclass(frozen=True)
class UsersDensity:
    """``function`` is None in a loaded ephemeris, whose file holds no code."""

    name: str
    function: DensityFunction | None
    is_smooth: ClassVar[bool] = False

    def describe(self) -> dict[str, Any]:
        return {"name": "function", "function": self.name}

    def check_days(self, first: int, last: int) -> None:
        self.code()

    def code(self) -> DensityFunction:
        if self.function is None:
            raise InputError(
                f"The density {self.name!r} is not stored in the file. To propagate or validate "
                "again, make the model anew with drag=DensityDrag(...)."
            )
        return self.function

    def density(self, places: Places) -> np.ndarray:
        midnight = (places.mjd.astype(np.int64) - MJD_OF_1970) * int(DAY * 1e6)
        microseconds = midnight + (places.second * 1e6).astype(np.int64)
        where = (np.array(part) for part in places[2:])
        subject = f"The density {self.name}"
        try:
            result = self.code()(microseconds.astype("datetime64[us]"), *where)
            if isinstance(result, u.Quantity):
                result = result.to_value(u.kg / u.m**3)
            density = np.broadcast_to(np.asarray(result, float), places.height.shape)
        except (OrbitfError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"{subject} fails with {type(error).__name__}: {error}. It is called as "
                "f(utc, latitude, longitude, height), with arrays of datetime64, degrees and km, "
                "and must return an array of their shape in kg/m³."
            ) from error
        return _checked(density, places, subject, "It must be in kg/m³, at every height.")


def _checked(density: np.ndarray, places: Places, subject: str, remedy: str) -> np.ndarray:
    for i in np.flatnonzero(~((density >= 0) & (density < DENSITY_CAP / 2))):
        day = np.datetime64(int(places.mjd[i]) - MJD_OF_1970, "D")
        raise InputError(
            f"{subject} gives {density[i]:g} at a height of {places.height[i]:.1f} km and a "
            f"latitude of {places.latitude[i]:.1f} degrees on {day}. {remedy}"
        )
    return density.astype(float)


def import_pymsis() -> ModuleType:
    try:
        import pymsis
    except ImportError:
        raise InputError(
            f"MSISDrag needs pymsis. Install it with: {install_command('precise')}"
        ) from None
    return pymsis
