"""How the tides move a station (IERS Conventions 2010, section 7.1)."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from orbitf._constants import EGM2008_MU, EGM2008_RADIUS, MU_MOON, MU_SUN
from orbitf._earth.ocean_tides import tide_potential
from orbitf._earth.solid_tides import wobble
from orbitf._earth.survey import up_north_east
from orbitf._frames import erfa_series
from orbitf._frames.frames import geodetic, rotation_matrix
from orbitf._time.earth_orientation import orientation
from orbitf._time.tidal_arguments import (
    ARGUMENT_RATES,
    TidalSeries,
    doodson_multipliers,
    tidal_arguments,
)
from orbitf._time.timescales import TT

_MM = 1e-6  # km
# Tables 7.3a and 7.3b: a Doodson number, then the radial and the transverse amplitude in mm, each
# in phase and out of phase.
_DIURNAL = np.array([
    (135655, -0.08, 0.00, -0.01, 0.01), (145545, -0.10, 0.00, 0.00, 0.00),
    (145555, -0.51, 0.00, -0.02, 0.03), (155655, 0.06, 0.00, 0.00, 0.00),
    (162556, -0.06, 0.00, 0.00, 0.00), (163555, -1.23, -0.07, 0.06, 0.01),
    (165545, -0.22, 0.01, 0.01, 0.00), (165555, 12.00, -0.80, -0.67, -0.03),
    (165565, 1.73, -0.12, -0.10, 0.00), (166554, -0.50, -0.01, 0.03, 0.00),
    (167555, -0.11, 0.01, 0.01, 0.00),
])  # fmt: skip
_LONG = np.array([
    (55565, 0.47, 0.16, 0.23, 0.07), (57555, -0.20, -0.11, -0.12, -0.05),
    (65455, -0.11, -0.09, -0.08, -0.04), (75555, -0.13, -0.15, -0.11, -0.07),
    (75565, -0.05, -0.06, -0.05, -0.03),
])  # fmt: skip
# The columns of a BLQ file: M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa
_BLQ_WAVES = (255555, 273555, 245655, 275555, 165555, 145555, 163555, 135655, 75555, 65455, 57555)


def displacement(station: np.ndarray, tt: TT, loading: np.ndarray | None) -> np.ndarray:
    """(n, 3) in km and ITRF, for a station at a conventional tide-free position."""
    to_itrf, arguments = rotation_matrix("ITRF", tt), tidal_arguments(tt, orientation(tt)[0])
    sun, moon = (
        np.einsum("nij,nj->ni", to_itrf, body(tt)) for body in (erfa_series.sun, erfa_series.moon)
    )
    total = solid_tide(station, sun, moon, arguments) + pole_tide(station, tt)
    return total if loading is None else total + ocean_loading(station, loading, arguments)


def solid_tide(
    station: np.ndarray, sun: np.ndarray, moon: np.ndarray, arguments: np.ndarray
) -> np.ndarray:
    """The Sun and the Moon are (n, 3) in ITRF."""
    raised = _raised_by(station, sun, MU_SUN) + _raised_by(station, moon, MU_MOON)
    return raised + _by_frequency(station, arguments)


def _geocentric(station: np.ndarray) -> tuple[float, float, float, np.ndarray]:
    """The sine and the cosine of the latitude, the longitude, and the local axes."""
    latitude = math.asin(station[2] / np.linalg.norm(station))
    longitude = math.atan2(station[1], station[0])
    return math.sin(latitude), math.cos(latitude), longitude, up_north_east(latitude, longitude)


def _raised_by(station: np.ndarray, body: np.ndarray, mu: float) -> np.ndarray:
    """Step 1: equations 7.5 and 7.6, and then the small terms of 7.8 to 7.11."""
    sin, cos, longitude, axes = _geocentric(station)
    distance = np.linalg.norm(body, axis=1, keepdims=True)
    towards, ratio = body / distance, EGM2008_RADIUS / distance
    x = towards @ axes[0][:, None]
    across, p2 = towards - x * axes[0], 1.5 * sin**2 - 0.5
    h2, l2, h3, l3 = 0.6078 - 0.0006 * p2, 0.0847 + 0.0002 * p2, 0.292, 0.015
    second = h2 * (1.5 * x**2 - 0.5) * axes[0] + 3 * l2 * x * across
    third = h3 * (2.5 * x**3 - 1.5 * x) * axes[0] + l3 * (7.5 * x**2 - 1.5) * across
    # cos Φ exp(i (λ − λⱼ)), for the body's latitude Φ and longitude λⱼ
    turn = (towards[:, 0] - 1j * towards[:, 1]) * np.exp(1j * longitude)
    daily, twice = 2 * towards[:, 2] * turn, turn**2
    sin2, cos2 = 2 * sin * cos, cos**2 - sin**2
    up = 0.75 * (0.0025 * sin2 * daily.imag + 0.0022 * cos**2 * twice.imag)
    north = 0.0007 * (1.5 * cos2 * daily.imag - 0.75 * sin2 * twice.imag)
    east = 0.0007 * 1.5 * (sin * daily.real + cos * twice.real)
    north -= 1.5 * sin * (0.0012 * sin * daily.real + 0.0024 * cos * twice.real)
    east += 1.5 * sin * (0.0012 * cos2 * daily.imag - 0.0024 * sin * cos * twice.imag)
    small = np.column_stack([up, north, east]) @ axes
    return mu / EGM2008_MU * EGM2008_RADIUS * ratio**3 * (second + ratio * third + small)


def _by_frequency(station: np.ndarray, arguments: np.ndarray) -> np.ndarray:
    """Step 2: equations 7.12 and 7.13."""
    sin, cos, longitude, axes = _geocentric(station)

    def sums(table: np.ndarray, sign: int) -> np.ndarray:
        waves = np.exp(1j * arguments @ doodson_multipliers(table[:, 0].astype(int)).T)
        return (waves @ (table[:, 1::2] + sign * 1j * table[:, 2::2])).T

    radial, transverse = sums(_DIURNAL, 1) * np.exp(1j * longitude)
    slow_radial, slow_transverse = sums(_LONG, -1).real
    up = 2 * sin * cos * radial.imag + (1.5 * sin**2 - 0.5) * slow_radial
    north = (cos**2 - sin**2) * transverse.imag + 2 * sin * cos * slow_transverse
    return _MM * np.column_stack([up, north, sin * transverse.real]) @ axes


def pole_tide(station: np.ndarray, tt: TT) -> np.ndarray:
    """Equation 7.26, about the secular pole of 2018, as ITRF2020 has it."""
    sin, cos, longitude, axes = _geocentric(station)
    m = wobble(tt, False, "2018") @ [1, 1j] * np.exp(-1j * longitude)
    local = [-66 * sin * cos * m.real, 9 * (sin**2 - cos**2) * m.real, -9 * sin * m.imag]
    return _MM * np.column_stack(local) @ axes


def ocean_loading(station: np.ndarray, loading: np.ndarray, arguments: np.ndarray) -> np.ndarray:
    """``loading`` (3, 11) is up, west and south, as amplitude times exp(−i phase lag)."""
    multipliers, shares = _admittance()
    latitude, longitude, _ = geodetic(station)
    local = TidalSeries(multipliers, shares @ loading.T).at(arguments)
    up, north, east = up_north_east(float(latitude), float(longitude))
    return local @ np.array([up, -east, -north])


@cache
def _admittance() -> tuple[np.ndarray, np.ndarray]:
    """Every wave as a sum of the eleven: within a band the response is smooth in the frequency."""
    waves = np.array(tide_potential())
    multipliers, sizes, rates = waves[:, :6], waves[:, 6], waves[:, :6] @ ARGUMENT_RATES
    main = (doodson_multipliers(_BLQ_WAVES)[:, None] == multipliers).all(axis=2).argmax(axis=1)
    shares = np.zeros((len(waves), len(main)), complex)
    for column, wave in enumerate(main):
        band = multipliers[:, 0] == multipliers[wave, 0]
        pivots = np.array(sorted(main[band[main]], key=lambda each: rates[each]))
        nearness = np.interp(rates[band], rates[pivots], pivots == wave)
        shares[band, column] = nearness * sizes[band] / abs(sizes[wave])
    # The phases of the diurnal waves count from a quarter turn ahead of Doodson's argument.
    return multipliers, shares * np.where(multipliers[:, :1] == 1, 1j, 1)
