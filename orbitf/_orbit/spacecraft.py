"""What drag and radiation pressure need to know about a satellite."""

from __future__ import annotations

from dataclasses import dataclass, fields

import astropy.units as u

from orbitf._astro.arguments import pure_number, scalar
from orbitf._errors import InputError

UNITS = {"mass": u.kg, "drag_area": u.m**2, "srp_area": u.m**2}


@dataclass(frozen=True)
class Spacecraft:
    """Mass, areas and coefficients, as an OPM gives them. Any may be unknown."""

    mass: u.Quantity | None = None
    drag_area: u.Quantity | None = None
    drag_coefficient: float | None = None
    srp_area: u.Quantity | None = None
    srp_coefficient: float | None = None

    def __post_init__(self) -> None:
        for name, number in self._numbers().items():
            if number < 0 or (number == 0 and name == "mass"):
                raise InputError(f"{name} is {getattr(self, name)}, but must be positive.")

    def _numbers(self) -> dict[str, float]:
        """The known values, in kg and m²."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: scalar(value, UNITS[name], name) if name in UNITS else pure_number(value, name)
            for name, value in given.items()
            if value is not None
        }

    def _per_mass(self, coefficient: float | None, area: u.Quantity | None) -> u.Quantity | None:
        if coefficient is None or area is None or self.mass is None:
            return None
        return (coefficient * area / self.mass).to(u.m**2 / u.kg)

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m, for ``EarthModel(srp=...)``."""
        return self._per_mass(self.srp_coefficient, self.srp_area)

    @property
    def ballistic(self) -> u.Quantity | None:
        """Cd·A/m, for ``ExponentialDrag``."""
        return self._per_mass(self.drag_coefficient, self.drag_area)
