"""What the models with a field in spherical harmonics share: their sunlight and their drag."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u

from orbitf._errors import InputError
from orbitf._models.force import M2_PER_KG, Force, UnsavedForce, area_over_mass, restored
from orbitf._models.forces.drag import AirDrag, ExponentialDrag
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.model import Model

MAX_DEGREE = 360
_NO_DRAG = ExponentialDrag(0 * M2_PER_KG)
_PLAIN_DRAG = {"drag": "drag_m2_kg", "mass_kg": "drag_mass_kg"}  # the drag's keys, and the model's


def setting(name: str, doc: str) -> Any:
    return property(lambda self: self._settings.get(name, False), doc=doc)


class FieldModel(Model):
    _default_tol = 1e-15
    _settings: dict[str, Any]  # as its description has them

    degree: int = setting("degree", "The degree of the gravity field.")
    order: int = setting("order", "The order of the gravity field.")
    relativity: bool = setting("relativity", "Whether the setting of that name is on.")

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m, or None without the pressure of sunlight."""
        value = _srp_in(self._force_list)
        return value * M2_PER_KG if value else None

    @property
    def drag(self) -> Force | None:
        """The atmosphere with the satellite's Cd·A/m, or None."""
        return _drag_in(self._force_list)

    def _assemble(self, settings: Mapping[str, Any], srp: float, drag: list[Force]) -> None:
        raise NotImplementedError

    def _constants(self) -> dict[str, Any]:
        drag = _drag_in(self._own_forces) or _NO_DRAG
        described = drag.describe()
        air = {"drag": described}
        if isinstance(drag, AirDrag) and described.keys() <= {"name", *_PLAIN_DRAG}:
            air = {key: described[own] for own, key in _PLAIN_DRAG.items() if own in described}
        return (
            super()._constants() | self._settings | {"srp_m2_kg": _srp_in(self._own_forces)} | air
        )

    def _restore(self, description: Mapping[str, Any]) -> None:
        plain = {own: description[key] for own, key in _PLAIN_DRAG.items() if key in description}
        drag = description.get("drag") or {"name": "AirDrag", **plain}
        self._assemble(description, float(description["srp_m2_kg"]), as_drag(restored(drag)))

    def _keywords(self) -> dict[str, Any]:
        pressures = [f.srp * M2_PER_KG for f in self._own_forces if isinstance(f, SolarPressure)]
        return {
            "field": self._settings.get("field_file"),
            "kernel": self._settings.get("kernel"),
            "srp": pressures[0] if pressures else None,
            "drag": _drag_in(self._own_forces),
            "forces": self._forces,
        }

    def _identity(self) -> tuple[Any, ...]:
        """The same numbers from another file make the same model."""
        unnamed = self._settings | dict.fromkeys(("field", "field_file", "field_epoch_jd"))
        return unnamed, _srp_in(self._own_forces), _drag_in(self._own_forces), self._forces


def as_drag(force: object) -> list[Force]:
    """The force for an argument ``drag``, if any. Its parameter of that name is Cd·A/m."""
    if force is None or force == _NO_DRAG:
        return []
    if isinstance(force, UnsavedForce):
        return [force]
    if not isinstance(force, Force) or "drag" not in force.parameters:
        raise InputError(
            f"drag is {force!r}. Write drag=ExponentialDrag(0.01 * u.m**2 / u.kg) or "
            "drag=MSISDrag(...), with the satellite's Cd*A/m."
        )
    declared = tuple(area_over_mass(p) if p == "drag" else p for p in force.parameters)
    return [force._declaring(declared)]


def _srp_in(forces: Iterable[Force]) -> float:
    return next((force.srp for force in forces if isinstance(force, SolarPressure)), 0.0)


def _drag_in(forces: Iterable[Force]) -> Force | None:
    return next((force for force in forces if "drag" in force.parameters), None)
