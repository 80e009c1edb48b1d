"""The objects of a catalogue: their states, and their own values of the model's parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import quantity
from orbitf._errors import InputError, warn
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL, default_model
from orbitf._orbit.orbit import Orbit
from orbitf._state.arrays import StateArrays, kinds_of
from orbitf._state.checks import warn_of_unused
from orbitf._state.state import State

Orbits = Iterable[Orbit] | tuple[u.Quantity, u.Quantity]
Parameters = Mapping[str, np.ndarray | u.Quantity | Sequence[float]] | Literal["spacecraft"]
OF_SPACECRAFT = ("drag", "srp")
_REMEDY = (
    'To give each object its own, use a model with that force and parameters="spacecraft", or '
    "--model earth with --drag and --srp, both without a value."
)


@dataclass(frozen=True)
class Objects:
    orbits: Sequence[State]
    parameters: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def checked(
        cls, orbits: Sequence[State], model: Model, parameters: Parameters | None
    ) -> Objects:
        if isinstance(parameters, str) and parameters == "spacecraft":
            if not (names := model.parameters.keys() & OF_SPACECRAFT):
                raise InputError(
                    'parameters="spacecraft" needs a model with drag or radiation pressure, such '
                    "as EarthModel(srp=..., drag=...). Its values serve where an object has none."
                )
            parameters = {n: coefficients_of(orbits, n, model.parameters[n]) for n in sorted(names)}
        if parameters is not None and not isinstance(parameters, Mapping):
            raise InputError(
                f'parameters must be "spacecraft", or map names such as "drag" to one value for '
                f"each object, not {parameters!r:.60}."
            )
        given = (parameters or {}).items()
        return cls(orbits, {name: _values(name, x, model, len(orbits)) for name, x in given})

    def __len__(self) -> int:
        return len(self.orbits)

    def __getitem__(self, rows: slice) -> Objects:
        return Objects(self.orbits[rows], {name: x[rows] for name, x in self.parameters.items()})

    def warn_of_unused(self, model: Model) -> None:
        """Once for the whole catalogue."""
        orbits = kinds_of(self.orbits)
        crafts = [orbit.spacecraft for orbit in orbits if orbit.spacecraft is not None]
        names = [name for name in OF_SPACECRAFT if name not in self.parameters]
        if model._theory:
            crafts, names = [craft for craft in crafts if "srp_area" in craft._numbers], ["srp"]
        warn_of_unused(crafts, model, names, _REMEDY)
        if any(orbit.uncertainty is not None for orbit in orbits):
            warn.unused(
                "A catalogue carries no covariance, so those of the objects are not used. For one "
                "object, use orbit.ephemeris(...).covariance(times)."
            )
        if any(orbit.model is not None and orbit.model != model for orbit in orbits):
            warn.unused(
                "Some objects were fitted with a model of their own, but one model serves a whole "
                "catalogue. Give their coefficients as parameters=, or propagate each by itself."
            )


def coefficients_of(orbits: Sequence[Any], name: str, otherwise: float) -> np.ndarray:
    """Each spacecraft's "drag" or "srp" in m²/kg."""
    crafts = (orbit.spacecraft for orbit in kinds_of(orbits))
    values = [None if craft is None else craft._coefficient(name) for craft in crafts]
    if lacking := values.count(None):
        count = len(orbits) if lacking == len(values) else lacking
        warn.assumed(
            f"{count:,} of {len(orbits):,} objects have no {name} coefficient of their own, and "
            f"get {otherwise:g} m^2/kg."
        )
    return np.resize([otherwise if value is None else value for value in values], len(orbits))


def _values(name: str, given: object, model: Model, count: int) -> np.ndarray:
    if name not in model.parameters:
        raise InputError(
            f"The model has no parameter {name!r}, only: {', '.join(model.parameters) or 'none'}. "
            "Give it the force first."
        )
    declared = model._declared[name]
    unit = declared.unit or u.one
    try:
        numbers = u.Quantity(given, dtype=float)
    except (TypeError, ValueError, u.UnitsError):
        raise InputError(f"The parameter {name} must be numbers, not {given!r:.60}.") from None
    values = quantity(numbers * unit if numbers.unit == u.one else numbers, unit, name)
    if values.shape != (count,):
        raise InputError(
            f"The parameter {name} needs one value for each of the {count:,} objects, but has the "
            f"shape {values.shape}."
        )
    if declared.per_mass and (values < 0).any():
        raise InputError(f"The parameter {name} is an area over a mass, and cannot be negative.")
    return values


def orbits_from(
    orbits: Orbits, epoch: Time | None, frame: str | None, center: str | None
) -> Sequence[State]:
    """The other arguments describe arrays of states."""
    if isinstance(orbits, tuple | list) and len(orbits) == 2 and isinstance(orbits[0], np.ndarray):
        r, v = orbits
        return StateArrays.checked(r, v, epoch, frame or "GCRF", center or "EARTH")
    if isinstance(orbits, str | bytes | np.ndarray) or not isinstance(orbits, Iterable):
        raise InputError(
            f"orbits must be a list of Orbit, got {type(orbits).__name__}. Write [orbit] for one, "
            "read_orbits(path) for a file, or the pair (r, v) for arrays."
        )
    if not (epoch is None and frame is None and center is None):
        raise InputError(
            "epoch, input_frame and center describe arrays (r, v), and each Orbit has its own. "
            "Remove them."
        )
    listed = list(orbits)
    for index, orbit in enumerate(listed):
        if not isinstance(orbit, Orbit):
            raise InputError(f"orbits[{index}] is a {type(orbit).__name__}, not an Orbit.")
    return [orbit._state for orbit in listed]


def model_for(orbits: Sequence[State], model: Model) -> Model:
    """The default is J2 of the objects' centre, if they have one in common."""
    if model is not DEFAULT_MODEL:
        return model
    centers = {orbit.center for orbit in kinds_of(orbits)}
    return default_model(centers.pop()) if len(centers) == 1 else model
