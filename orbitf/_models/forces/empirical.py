"""Accelerations that stand in for what no model describes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import astropy.units as u

from orbitf._formulas.vectors import angle_from, combination, orbit_axes
from orbitf._models.force import METRES_PER_KM, Force, ForceArguments, accelerations
from orbitf._series.expression import select

# Nearer to the equator the node swings about. Controlled geostationary orbits stay well inside.
_LEAST_SINE_OF_INCLINATION = 0.02


@dataclass(frozen=True)
class Empirical(Force):
    """Accelerations in the orbit's own axes, constant and once a revolution.

    The axes are RTN: radial, along the track (square to the radius), and along the orbit's normal.
    Each component is ``constant + sin * sin(u) + cos * cos(u)``, where ``u`` is the argument of
    latitude in GCRF. Within 1.15° of the equator it is counted from the x axis, not from the node.

    Parameters
    ----------
    radial, along_track, cross_track : float or Quantity
        The constant terms. Plain numbers are in m/s².
    radial_sin, radial_cos, along_sin, along_cos, cross_sin, cross_cos : float or Quantity
        The terms that turn with the orbit.

    Raises
    ------
    InputError
        If a term is not a finite acceleration.

    Examples
    --------
    >>> import astropy.units as u
    >>> import orbitf
    >>> push = orbitf.Empirical(along_track=-2 * u.um / u.s**2)
    >>> orbitf.EarthModel(forces=[push]).parameters["along_track"]
    -2e-06
    """

    radial: float | u.Quantity = 0.0
    along_track: float | u.Quantity = 0.0
    cross_track: float | u.Quantity = 0.0
    radial_sin: float | u.Quantity = 0.0
    radial_cos: float | u.Quantity = 0.0
    along_sin: float | u.Quantity = 0.0
    along_cos: float | u.Quantity = 0.0
    cross_sin: float | u.Quantity = 0.0
    cross_cos: float | u.Quantity = 0.0
    parameters = accelerations(
        *("radial", "along_track", "cross_track"),
        *("radial_sin", "radial_cos", "along_sin", "along_cos", "cross_sin", "cross_cos"),
    )

    def acceleration(self, at: ForceArguments) -> list[Any]:
        radial, transverse, normal = axes = orbit_axes(at.r, at.v)
        inclined = normal[0] ** 2 + normal[1] ** 2 - _LEAST_SINE_OF_INCLINATION**2
        origin = select(inclined, -normal[1], 1.0), select(inclined, normal[0], 0.0), 0.0
        cos, sin = angle_from(origin, radial, transverse)
        p = at.parameters
        components = (
            p["radial"] + p["radial_sin"] * sin + p["radial_cos"] * cos,
            p["along_track"] + p["along_sin"] * sin + p["along_cos"] * cos,
            p["cross_track"] + p["cross_sin"] * sin + p["cross_cos"] * cos,
        )
        return combination([part / METRES_PER_KM for part in components], axes)
