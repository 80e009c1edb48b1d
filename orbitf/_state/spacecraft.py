"""What drag, radiation pressure and thrust need to know about a satellite."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property

import astropy.units as u

from orbitf._arguments import pure_number, scalar
from orbitf._errors import InputError
from orbitf._models.force import M2_PER_KG
from orbitf._released import Released

UNITS = {"mass": u.kg, "drag_area": u.m**2, "srp_area": u.m**2, "reference_mass": u.kg}
# B* is half of Cd·A/m times SGP4's reference density, 0.15696615 kg/m² per Earth radius.
BALLISTIC_PER_BSTAR = 2 / 0.15696615


@dataclass(frozen=True)
class Spacecraft(Released):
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
    reference_mass : Quantity, optional
        The mass for which a model's Cd·A/m and Cr·A/m hold; by default ``mass``. They grow as the
        mass falls. Propagation sets it, so that a run goes on unchanged with the same model. It
        does not apply to a model that has this spacecraft's own ``ballistic`` or ``srp``.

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
    reference_mass: u.Quantity | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, number in self._numbers.items():
            if (number < 0 and name != "bstar") or (number == 0 and name.endswith("mass")):
                raise InputError(f"{name} is {getattr(self, name)}, but must be positive.")

    @cached_property
    def _numbers(self) -> dict[str, float]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: scalar(value, UNITS[name], name) if name in UNITS else pure_number(value, name)
            for name, value in given.items()
            if value is not None
        }

    def _coefficient(self, parameter: str, mass_kg: float | None = None) -> float | None:
        """That of "drag" or "srp" in m²/kg, for this mass or that at the epoch, if it is known."""
        known = self._numbers.get
        coefficient, area = known(f"{parameter}_coefficient"), known(f"{parameter}_area")
        if coefficient is not None and area is not None and (mass := mass_kg or known("mass")):
            return coefficient * area / mass
        bstar = known("bstar", 0.0)
        return BALLISTIC_PER_BSTAR * bstar if parameter == "drag" and bstar > 0 else None

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m, for ``EarthModel(srp=...)``. None if a factor is unknown."""
        return None if (value := self._coefficient("srp")) is None else value * M2_PER_KG

    @property
    def ballistic(self) -> u.Quantity | None:
        """Cd·A/m, for a model of drag. None if it is unknown.

        Without an area it is 12.74 m²/kg times a positive B*. That is rough, because B* was fitted
        in SGP4's own atmosphere.
        """
        return None if (value := self._coefficient("drag")) is None else value * M2_PER_KG
