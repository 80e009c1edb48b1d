"""The pressure of the sunlight that the Earth reflects, and of its infrared."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._constants import AU, EGM2008_RADIUS, SOLAR_PRESSURE
from orbitf._formulas.earth_radiation import earth_radiation
from orbitf._formulas.vectors import dot, unit
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments
from orbitf._models.settings import M2_PER_KG, METRES_PER_KM, convert_parameters
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT

_SOLSTICE = 2444960.5  # 22 December 1981, from which Knocke's seasons count


@dataclass(frozen=True)
class EarthRadiation(Force):
    """The Earth's albedo and infrared, on a sphere (Knocke, Ries and Tapley 1988).

    ``EarthModel(srp=..., albedo=True)`` adds this force with the coefficient of ``srp``. Give it in
    ``forces`` when the satellite shows the Earth another area than it shows the Sun.

    Parameters
    ----------
    albedo : float or Quantity
        The satellite's Cr·A/m. A plain number is in m²/kg.

    Raises
    ------
    InputError
        If ``albedo`` is not a finite area over a mass.

    Examples
    --------
    >>> import orbitf
    >>> orbitf.EarthModel(forces=[orbitf.EarthRadiation(0.01)]).parameters
    {'albedo': 0.01}
    """

    albedo: float | u.Quantity
    parameters = ("albedo",)

    def __post_init__(self) -> None:
        convert_parameters(self, M2_PER_KG)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return earth_radiation_inputs(environment)

    def acceleration(self, at: ForceArguments) -> list[Any]:
        return earth_radiation_pressure(at, at.parameters["albedo"])


def earth_radiation_inputs(environment: Environment) -> dict[str, Input]:
    season = Input(1, _season)
    return {"sun": environment.sun, "earth_axes": environment.earth_axes, "albedo_season": season}


def earth_radiation_pressure(at: ForceArguments, area_to_mass: Any) -> list[Any]:
    sun, pole, (season,) = at.inputs["sun"], at.inputs["earth_axes"][3:], at.inputs["albedo_season"]
    size = SOLAR_PRESSURE / METRES_PER_KM * AU**2 * area_to_mass / dot(sun, sun)
    flux = earth_radiation(at.r, at.v, EGM2008_RADIUS, unit(sun), pole, season)
    return [size * part for part in flux]


def _season(tt: TT) -> np.ndarray:
    return np.cos(2 * np.pi / 365.25 * ((tt[0] - _SOLSTICE) % 365.25 + tt[1]))
