"""The drag of the air."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u

from orbitf._astro import constants
from orbitf._astro.arguments import not_negative, pure_number
from orbitf._astro.input_tables import Input
from orbitf._errors import InputError
from orbitf._forces.drag import drag, ellipsoid_height, exponential_density
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceArguments

_M2_PER_KG = u.m**2 / u.kg
_METRES_PER_KM = 1e3


@dataclass(frozen=True)
class TabulatedAirDrag(Force):
    """The force behind ExponentialDrag. ``drag`` is Cd·A/m in m²/kg."""

    drag: float
    parameters = ("drag",)

    def inputs(self, environment: Environment) -> Mapping[str, Input]:
        return {"earth_axes": environment.earth_axes}

    def acceleration(self, at: ForceArguments) -> list[Any]:
        pole = at.inputs["earth_axes"][3:]
        height = ellipsoid_height(at.r, pole, constants.WGS84_RADIUS, constants.WGS84_FLATTENING)
        density = exponential_density(height, constants.DENSITY_TABLE, constants.TOP_SCALE_HEIGHT)
        rotation = [constants.EARTH_RATE * component for component in pole]
        return drag(at.r, at.v, rotation, density, at.parameters["drag"] * _METRES_PER_KM)


class ExponentialDrag:
    """Drag in a tabulated exponential atmosphere that turns with the Earth.

    Give ``ballistic``, which is Cd·A/m, or else ``area``, ``mass`` and ``cd`` (2.2 by default).
    The table is a long-term mean: the real density can be several times more or less.
    """

    __slots__ = ("_ballistic",)

    def __init__(
        self, ballistic: Any = None, *, area: Any = None, mass: Any = None, cd: Any = None
    ) -> None:
        if ballistic is not None and area is None and mass is None and cd is None:
            self._ballistic = not_negative(ballistic, _M2_PER_KG, "ballistic")
            return
        if ballistic is not None or area is None or mass is None:
            raise InputError(
                "Give ExponentialDrag either Cd*A/m, as in 0.01 * u.m**2 / u.kg, or area= and "
                "mass= (and cd=)."
            )
        coefficient = not_negative(2.2 if cd is None else pure_number(cd, "cd"), None, "cd")
        if (kilograms := not_negative(mass, u.kg, "mass")) == 0:
            raise InputError("mass must be positive, but is 0.")
        self._ballistic = coefficient * not_negative(area, u.m**2, "area") / kilograms

    @property
    def ballistic(self) -> u.Quantity:
        """Cd·A/m."""
        return self._ballistic * _M2_PER_KG

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExponentialDrag) and self._ballistic == other._ballistic

    def __hash__(self) -> int:
        return hash(self._ballistic)

    def __repr__(self) -> str:
        return f"ExponentialDrag({self._ballistic!r} m2/kg)"
