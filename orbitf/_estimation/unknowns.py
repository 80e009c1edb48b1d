"""From the words of ``solve_for`` to parameters, and to a model that has them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, positive
from orbitf._errors import InputError
from orbitf._models.force import Force
from orbitf._models.forces.drag import AirDrag, ExponentialDrag, MSISDrag
from orbitf._models.forces.ecom import ECOM
from orbitf._models.forces.empirical import Empirical
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.model import Model
from orbitf._state.spacecraft import M2_PER_KG, Spacecraft
from orbitf._time.timescales import shift, time_of

GROUPS = {
    "once_per_rev": ("along_sin", "along_cos", "cross_sin", "cross_cos"),
    "ecom5": ECOM.parameters[:5],
    "ecom9": ECOM.parameters,
}
USUAL_AREA_TO_MASS = 0.01  # m²/kg
_LARGE_ACCELERATION = 1e-6  # m/s²: ten times the pressure of sunlight on most satellites
_MOST_INTERVALS = 100
_WORDS = "srp, drag, along_track, once_per_rev, ecom5, ecom9"


@dataclass(frozen=True)
class Unknowns:
    """The parameters that are fitted beside the state. ``model`` has their first values."""

    model: Model
    names: tuple[str, ...] = ()

    @property
    def first_values(self) -> np.ndarray:
        values = self.model.parameters
        return np.array([values[name] for name in self.names])

    @property
    def sizes(self) -> np.ndarray:
        """What each could plausibly be. An estimate that is less certain than this says nothing."""
        floors = {"m²/kg": USUAL_AREA_TO_MASS, "m/s²": _LARGE_ACCELERATION, "": 0.0}
        sizes = np.maximum(np.abs(self.first_values), [floors[unit_of(n)] for n in self.names])
        return np.where(sizes > 0, sizes, np.inf)

    def model_with(self, values: np.ndarray) -> Model:
        if not self.names:
            return self.model
        return self.model.with_parameters(**dict(zip(self.names, values.tolist(), strict=True)))


def unit_of(name: str) -> str:
    """Empty for a parameter of a user's force."""
    if name.partition("[")[0] in ("srp", "drag"):
        return "m²/kg"
    return "m/s²" if name in (*Empirical.parameters, *ECOM.parameters) else ""


def words_of(solve_for: str | Iterable[str] | None) -> list[str]:
    given = solve_for.split(",") if isinstance(solve_for, str) else solve_for
    words = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    if not all(isinstance(word, str) for word in words):
        raise InputError(f'solve_for must list names, such as ["srp", "drag"], not {solve_for!r}.')
    return [word.strip() for word in words if word.strip()]


def unknowns_of(model: Model, words: list[str], spacecraft: Spacecraft | None = None) -> Unknowns:
    """A force that the model lacks is added, with the spacecraft's numbers or usual ones."""
    names: list[str] = []
    for word in words:
        key = word if _matching(model, word) else word.lower().replace("-", "_")
        for name in GROUPS.get(key, (key,)):
            if not _matching(model, name):
                model = model.with_forces(_force_with(name, model, spacecraft or Spacecraft()))
            names += _matching(model, name)
    return Unknowns(model, tuple(dict.fromkeys(names)))


def _matching(model: Model, name: str) -> list[str]:
    """A name such as drag stands for all of drag[0], drag[1], ..."""
    return [key for key in model.parameters if name in (key, key.partition("[")[0])]


def _force_with(name: str, model: Model, spacecraft: Spacecraft) -> Force:
    if name in Empirical.parameters:
        return Empirical()
    if name not in ("srp", "drag", *ECOM.parameters):
        own = f", or a parameter of the model ({', '.join(model.parameters)})"
        raise InputError(
            f"Cannot solve for {name!r}. Choose from {_WORDS}{own if model.parameters else ''}."
        )
    if not model.body.is_earth:
        raise InputError(
            f"Cannot solve for {name}: that force is modelled only about the Earth. Solve for "
            "along_track or once_per_rev, or give the model a force of your own."
        )
    if name in ECOM.parameters:
        return ECOM()
    known = spacecraft.srp if name == "srp" else spacecraft.ballistic
    value = USUAL_AREA_TO_MASS if known is None else float(known.to_value(M2_PER_KG))
    if name == "srp":
        return SolarPressure(value, model.radius_km)
    return (MSISDrag if model.subdaily else ExponentialDrag)(value * M2_PER_KG)


def with_drag_intervals(
    unknowns: Unknowns, length: u.Quantity, jd_tt: tuple[float, float], span: float
) -> Unknowns:
    """Equal intervals of about this length, so that the last is no remnant."""
    force = next((f for f in unknowns.model._force_list if isinstance(f, AirDrag)), None)
    if force is None or "drag" not in unknowns.names:
        raise InputError(
            "drag_interval splits one Cd*A/m into several. Solve for drag, in a model whose drag "
            "has no intervals yet."
        )
    count = span / positive(length, SECOND, "drag_interval")
    if count > _MOST_INTERVALS:
        raise InputError(
            f"drag_interval = {length} makes {count:,.0f} intervals, and the limit is "
            f"{_MOST_INTERVALS}. Make it longer: a revolution at least."
        )
    if round(count) < 2:
        return unknowns
    edges = time_of(shift(jd_tt, np.linspace(0, span, round(count) + 1)[1:-1]))
    model = unknowns.model.replacing(force, force.in_intervals(edges))
    return unknowns_of(model, list(unknowns.names))
