"""The empirical model of radiation pressure on navigation satellites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u

from orbitf._constants import AU
from orbitf._errors import InputError
from orbitf._formulas import vectors
from orbitf._formulas.vectors import cross, difference, dot, unit
from orbitf._models.environment import Environment
from orbitf._models.force import METRES_PER_KM, Force, ForceArguments, accelerations
from orbitf._models.forces.radiation import sunlight, sunlight_inputs
from orbitf._time.input_tables import Input


@dataclass(frozen=True)
class ECOM(Force):
    """CODE's extended model of radiation pressure, ECOM2 (Arnold et al. 2015).

    D points from the satellite to the Sun, Y = D × r is the axis of the solar panels, and
    B = D × Y. The angle runs in the orbit's plane, from the Sun to the satellite. The parameters
    hold at 1 au, and the force falls with the square of the Sun's distance. It adds to ``srp``.

    Parameters
    ----------
    d0, y0, b0 : float or Quantity
        The constant terms. Plain numbers are in m/s², and ``d0`` is about -1e-7 for GPS.
    b_cos, b_sin : float or Quantity
        Along B, once a revolution.
    d2_cos, d2_sin, d4_cos, d4_sin : float or Quantity
        Along D, twice and four times a revolution.
    shadow : {"all", "d"}
        Which terms go out in an eclipse: all, or only those along D. The others then stand for
        the heat that the satellite radiates.

    Raises
    ------
    InputError
        If a term is not a finite acceleration, or ``shadow`` is neither choice.

    Examples
    --------
    >>> import orbitf
    >>> model = orbitf.EarthModel(forces=[orbitf.ECOM(d0=-1e-7, y0=5e-10)])
    >>> model.with_parameters(b0=1e-9).parameters["b0"]
    1e-09
    """

    d0: float | u.Quantity = 0.0
    y0: float | u.Quantity = 0.0
    b0: float | u.Quantity = 0.0
    b_cos: float | u.Quantity = 0.0
    b_sin: float | u.Quantity = 0.0
    d2_cos: float | u.Quantity = 0.0
    d2_sin: float | u.Quantity = 0.0
    d4_cos: float | u.Quantity = 0.0
    d4_sin: float | u.Quantity = 0.0
    shadow: str = "all"
    parameters = accelerations(
        "d0", "y0", "b0", "b_cos", "b_sin", "d2_cos", "d2_sin", "d4_cos", "d4_sin"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shadow not in ("all", "d"):
            raise InputError(f'shadow must be "all" or "d", not {self.shadow!r}.')

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return sunlight_inputs(environment)

    def acceleration(self, at: ForceArguments) -> list[Any]:
        sun, p = at.inputs["sun"], at.parameters
        to_sun = difference(sun, at.r)
        d_axis = unit(to_sun)
        y_axis = unit(cross(d_axis, at.r))
        cos, sin = vectors.angle_from(sun, *vectors.orbit_axes(at.r, at.v)[:2])
        cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
        cos4, sin4 = cos2 * cos2 - sin2 * sin2, 2 * sin2 * cos2
        d = p["d0"] + p["d2_cos"] * cos2 + p["d2_sin"] * sin2
        d += p["d4_cos"] * cos4 + p["d4_sin"] * sin4
        b = p["b0"] + p["b_cos"] * cos + p["b_sin"] * sin
        scale = AU**2 / METRES_PER_KM / dot(to_sun, to_sun)
        lit = scale * sunlight(at)
        across = lit if self.shadow == "all" else scale
        axes = d_axis, y_axis, cross(d_axis, y_axis)
        return vectors.combination((d * lit, p["y0"] * across, b * across), axes)
