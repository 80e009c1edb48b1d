"""What drag, radiation pressure and thrust need to know about a satellite."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import astropy.units as u

from orbitf._astro.arguments import pure_number, scalar
from orbitf._errors import InputError

UNITS = {"mass": u.kg, "drag_area": u.m**2, "srp_area": u.m**2}
M2_PER_KG = u.m**2 / u.kg
# B* is half of Cd·A/m times SGP4's reference density, 0.15696615 kg/m² per Earth radius.
BALLISTIC_PER_BSTAR = 2 / 0.15696615


@dataclass(frozen=True)
class Spacecraft:
    """Mass, areas and coefficients, as an OPM gives them. Any may be unknown.

    The forces come from the model, so pass ``srp`` and ``ballistic`` on to it. Propagation warns
    if the model lacks a force for which the spacecraft has the numbers.

    Parameters
    ----------
    mass : Quantity, optional
        At the orbit's epoch. A manoeuvre with a specific impulse lowers it.
    drag_area : Quantity, optional
        The area that meets the air.
    drag_coefficient : float, optional
        Cd.
    srp_area : Quantity, optional
        The area that meets the sunlight.
    srp_coefficient : float, optional
        Cr.
    bstar : float, optional
        The drag term B* of a TLE or an OMM, in inverse Earth radii.

    Raises
    ------
    InputError
        If a unit is wrong or a value is negative.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Spacecraft
    >>> print(Spacecraft(400 * u.kg, drag_area=2 * u.m**2, drag_coefficient=2.2).ballistic.round(6))
    0.011 m2 / kg
    """

    mass: u.Quantity | None = None
    drag_area: u.Quantity | None = None
    drag_coefficient: float | None = None
    srp_area: u.Quantity | None = None
    srp_coefficient: float | None = None
    bstar: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, number in self.numbers().items():
            if (number < 0 and name != "bstar") or (number == 0 and name == "mass"):
                raise InputError(f"{name} is {getattr(self, name)}, but must be positive.")

    def numbers(self) -> dict[str, float]:
        """The known values as plain numbers.

        Returns
        -------
        dict
            By the names of the parameters, in kg and m².
        """
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: scalar(value, UNITS[name], name) if name in UNITS else pure_number(value, name)
            for name, value in given.items()
            if value is not None
        }

    def _per_mass(self, coefficient: float | None, area: u.Quantity | None) -> u.Quantity | None:
        if coefficient is None or area is None or self.mass is None:
            return None
        return (coefficient * area / self.mass).to(M2_PER_KG)

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m, for ``EarthModel(srp=...)``. None if a factor is unknown."""
        return self._per_mass(self.srp_coefficient, self.srp_area)

    @property
    def ballistic(self) -> u.Quantity | None:
        """Cd·A/m, for a model of drag. None if it is unknown.

        Without an area it is 12.74 m²/kg times a positive B*. That is rough, because B* was fitted
        in SGP4's own atmosphere.
        """
        from_area = self._per_mass(self.drag_coefficient, self.drag_area)
        if from_area is None and self.bstar is not None and self.bstar > 0:
            return BALLISTIC_PER_BSTAR * self.bstar * M2_PER_KG
        return from_area
