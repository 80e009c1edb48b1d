"""The pressure of sunlight, and of the light and heat that come from the Earth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import astropy.units as u
import numpy as np

from orbitf._constants import AU, EGM2008_RADIUS, SOLAR_PRESSURE, SUN_RADIUS
from orbitf._formulas.earth_radiation import earth_radiation
from orbitf._formulas.radiation import radiation_pressure, sunlit_fraction
from orbitf._formulas.vectors import difference, dot, unit
from orbitf._models.environment import Environment
from orbitf._models.force import METRES_PER_KM, Force, ForceArguments, area_over_mass
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT

_AT_ONE_KM = SOLAR_PRESSURE / METRES_PER_KM * AU**2  # from the Sun, in km/s² for 1 m²/kg
_SOLSTICE = 2444960.5  # 22 December 1981, from which Knocke's seasons count


@dataclass(frozen=True)
class SolarPressure(Force):
    """On a sphere with Cr·A/m = ``srp`` in m²/kg, in the shadow of a centre of ``radius`` km.

    With ``albedo`` the Earth's light and heat act on the same sphere.
    """

    srp: float
    radius: float = EGM2008_RADIUS
    albedo: bool = False
    parameters = (area_over_mass("srp"),)
    _UNITS: ClassVar = {"radius": u.km}

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "radius", float(u.Quantity(self.radius, u.km).value))

    def _parts(self) -> dict[str, Force]:
        from_earth = EarthRadiation(self.srp)._parts() if self.albedo else {}
        return {"srp": self._with(albedo=False), **from_earth}

    def _effects(self) -> Sequence[str]:
        return ["the pressure of sunlight", *["EarthRadiation"] * self.albedo]

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        from_earth = _earth_inputs(environment) if self.albedo else {}
        return sunlight_inputs(environment) | from_earth

    def acceleration(self, at: ForceArguments) -> list[Any]:
        srp = at.parameters["srp"]
        strength = _AT_ONE_KM * srp * sunlight(at, self.radius)
        push = radiation_pressure(at.r, at.inputs["sun"], strength)
        if not self.albedo:
            return push
        return [a + b for a, b in zip(push, _from_earth(at, srp), strict=True)]


def sunlight_inputs(environment: Environment) -> dict[str, Input]:
    others = (body.name for body in environment.shadows if body != environment.center)
    return {name.lower(): environment.position_of(name) for name in ("SUN", *others)}


def sunlight(at: ForceArguments, center_radius: float | None = None) -> Any:
    """The part of the Sun's disc that is in view. Two shadows at once are multiplied."""
    light = 1.0
    for body in at.environment.shadows:
        r, sun, radius = at.r, at.inputs["sun"], center_radius or body.surface
        if body != at.environment.center:
            origin, radius = at.inputs[body.name.lower()], body.surface
            r, sun = difference(r, origin), difference(sun, origin)
        light = light * sunlit_fraction(r, sun, radius, SUN_RADIUS)
    return light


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
    parameters = (area_over_mass("albedo"),)

    def _needs_earth(self) -> str:
        return "EarthRadiation"

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return _earth_inputs(environment)

    def acceleration(self, at: ForceArguments) -> list[Any]:
        return _from_earth(at, at.parameters["albedo"])


def _earth_inputs(environment: Environment) -> dict[str, Input]:
    return {"sun": environment.sun, "axes": environment.axes, "season": Input(1, _season)}


def _from_earth(at: ForceArguments, area_to_mass: Any) -> list[Any]:
    sun, pole, (season,) = at.inputs["sun"], at.inputs["axes"][3:], at.inputs["season"]
    size = _AT_ONE_KM * area_to_mass / dot(sun, sun)
    flux = earth_radiation(at.r, at.v, EGM2008_RADIUS, unit(sun), pole, season)
    return [size * part for part in flux]


def _season(tt: TT) -> np.ndarray:
    return np.cos(2 * np.pi / 365.25 * ((tt[0] - _SOLSTICE) % 365.25 + tt[1]))
