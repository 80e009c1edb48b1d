"""How the neutral air delays and bends a signal (IERS Conventions 2010, chapter 9).

Angles are in radians, heights and delays in km, and ``weather`` is (n, 3): the pressure in hPa,
the temperature in K and the relative humidity in percent.
"""

from __future__ import annotations

import json
import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legder, legval

from orbitf._constants import DATA_FOLDER

_LOWEST = math.radians(1.0)  # the mapping functions are fitted down to 3°, and diverge at zero
_USUAL_HUMIDITY = 50.0
_JANUARY_28_1980 = 44266  # modified Julian; the seasons of the Global Mapping Function start then


def standard_weather(height: float) -> np.ndarray:
    """The troposphere of the standard atmosphere, half saturated."""
    cooling = 1 - 6.5 * min(height, 11.0) / 288.15
    return np.array([1013.25 * cooling**5.25588, 288.15 * cooling, _USUAL_HUMIDITY])


def vapour_pressure(weather: np.ndarray) -> np.ndarray:
    """In hPa, by Giacomo's formula (Metrologia 18, 1982) with Davis's constants of 1992."""
    pressure, kelvin, humidity = weather.T
    exponent = 1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin
    enhancement = 1.00062 + 3.14e-6 * pressure + 5.6e-7 * (kelvin - 273.15) ** 2
    return humidity * 1e-4 * enhancement * np.exp(exponent)


def _gravity(latitude: float, height: float) -> float:
    return 1 - 0.00266 * math.cos(2 * latitude) - 0.00028 * height


def _mapping(elevation: np.ndarray, *coefficients: np.ndarray | float) -> np.ndarray:
    """The continued fraction of equation 9.9, which is one at the zenith."""
    (a, b, c), sin = coefficients, np.sin(np.maximum(elevation, _LOWEST))
    return (1 + a / (1 + b / (1 + c))) / (sin + a / (sin + b / (sin + c)))


def optical_zenith_delay(
    latitude: float, height: float, pressure: np.ndarray, vapour: np.ndarray, microns: np.ndarray
) -> np.ndarray:
    """Mendes and Pavlis (2004): equations 9.3 to 9.7, with 375 ppm of carbon dioxide."""
    s2 = microns**-2.0
    terms = [k * (pole + s2) / (pole - s2) ** 2 for k, pole in _DISPERSION]
    dry = 0.01 * 0.99995995 * (terms[0] + terms[1])
    wet = 0.003101 * (295.235 + s2 * (3 * 2.6422 + s2 * (-5 * 0.032380 + 7 * 0.004028 * s2)))
    metres = 0.002416579 * dry * pressure + 1e-4 * (5.316 * wet - 3.759 * dry) * vapour
    return metres / (1000 * _gravity(latitude, height))


_DISPERSION = ((19990.975, 238.0185), (579.55174, 57.362))
# Table 9.1: a, b and c, each by 1, the temperature in °C, cos(latitude) and the height in m
_FCULA = np.array([
    (12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11),
    (30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10),
    (6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9),
])  # fmt: skip


def optical_delay(
    elevation: np.ndarray, latitude: float, height: float, weather: np.ndarray, microns: np.ndarray
) -> np.ndarray:
    place = _FCULA @ [1, 0, math.cos(latitude), 1000 * height]
    coefficients = place[:, None] + _FCULA[:, 1:2] * (weather[:, 1] - 273.15)
    vapour = vapour_pressure(weather)
    zenith = optical_zenith_delay(latitude, height, weather[:, 0], vapour, microns)
    return zenith * _mapping(elevation, *coefficients)


def radio_delay(
    elevation: np.ndarray,
    place: tuple[float, float, float],
    weather: np.ndarray,
    mjd: np.ndarray,
) -> np.ndarray:
    """Saastamoinen's zenith delays (equation 9.11 is the first). ``place`` ends with the height."""
    dry = 0.0022768e-3 * weather[:, 0] / _gravity(place[0], place[2])
    wet = 0.002277e-3 * (1255 / weather[:, 1] + 0.05) * vapour_pressure(weather)
    dry_mapping, wet_mapping = global_mapping(elevation, place, mjd)
    return dry * dry_mapping + wet * wet_mapping


def global_mapping(
    elevation: np.ndarray, place: tuple[float, float, float], mjd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The hydrostatic and the wet mapping function of Boehm et al. (2006)."""
    latitude, longitude, height = place
    season = np.cos(math.tau * (mjd - _JANUARY_28_1980) / 365.25)
    dry, dry_yearly, wet, wet_yearly = _harmonics(latitude, longitude)
    yearly = (1 - season) * 0.0035 + 0.002 if latitude < 0 else (1 + season) * 0.0025 + 0.001
    c = 0.062 + yearly * (1 - math.cos(latitude))
    flat = 1 / np.sin(np.maximum(elevation, _LOWEST))
    per_km = flat - _mapping(elevation, 2.53e-5, 5.49e-3, 1.14e-3)
    return (
        _mapping(elevation, dry + dry_yearly * season, 0.0029, c) + per_km * height,
        _mapping(elevation, wet + wet_yearly * season, 0.00146, 0.04391),
    )


@cache
def _harmonics(latitude: float, longitude: float) -> np.ndarray:
    text = (DATA_FOLDER / "global_mapping.json").read_text(encoding="ascii")
    terms = np.array(json.loads(text)["terms"])
    degree, order = terms[:, :2].T.astype(int)
    # Legendre's functions, from the derivatives of his polynomials: SciPy's take 0.1 s to import.
    units = np.eye(degree.max() + 1)
    slopes = [legval(math.sin(latitude), legder(units, m)) for m in range(len(units))]
    waves = np.array(slopes)[order, degree] * (math.cos(latitude) * np.exp(1j * longitude)) ** order
    return 1e-5 * (waves.real @ terms[:, 2::2] + waves.imag @ terms[:, 3::2])


def radio_bending(elevation: np.ndarray, height: float) -> np.ndarray:
    """What the air adds to a geometric elevation, by Recommendation ITU-R P.834."""
    e, h = np.maximum(np.degrees(elevation), -1.0), max(height, 0.0)
    inverse = 1.728 + e * (0.5411 + 0.03723 * e) + h * (0.1815 + e * (0.06272 + 0.01138 * e))
    return np.radians(1 / (inverse + h * h * (0.01727 + 0.008288 * e)))
