"""From the words of ``solve_for`` to parameters, and to a model that has them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, positive
from orbitf._errors import InputError
from orbitf._estimation.linear import Prior
from orbitf._measurements.biases import Bias, Offsets, biases_named, is_bias, value_in
from orbitf._measurements.collection import Measurements
from orbitf._models.force import M2_PER_KG
from orbitf._models.forces.drag import ExponentialDrag, MSISDrag, drag_of
from orbitf._models.forces.ecom import ECOM
from orbitf._models.forces.empirical import Empirical
from orbitf._models.model import Model
from orbitf._state.spacecraft import Spacecraft
from orbitf._time.timescales import shift, time_of

GROUPS = {
    "once_per_rev": ("along_sin", "along_cos", "cross_sin", "cross_cos"),
    "ecom5": ECOM.parameters[:5],
    "ecom9": ECOM.parameters,
}
USUAL_AREA_TO_MASS = 0.01  # m²/kg
_MOST_INTERVALS = 100
_MOST_BIASES = 1000
_WORDS = "srp, drag, along_track, once_per_rev, ecom5, ecom9"
_UNIT_TEXTS = {M2_PER_KG: "m²/kg", u.m / u.s**2: "m/s²"}

Sigmas: TypeAlias = Mapping[str, u.Quantity | float]


@dataclass(frozen=True, eq=False)
class Unknowns:
    """What is fitted beside the state: the parameters of forces, and then biases.

    ``model`` and ``known`` have their first values. ``priors`` has the standard deviations of some
    about those values, and ``considered`` of others that stay as they are. ``state_prior`` is a
    state, and the inverse root of its covariance.
    """

    model: Model
    force_names: tuple[str, ...] = ()
    biases: tuple[Bias, ...] = ()
    known: dict[str, tuple[Bias, float]] = field(default_factory=dict)
    priors: dict[str, float] = field(default_factory=dict)
    considered: dict[str, float] = field(default_factory=dict)
    state_prior: tuple[np.ndarray, np.ndarray] | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.force_names, *(bias.name for bias in self.biases))

    @cached_property
    def units(self) -> dict[str, u.UnitBase | None]:
        declared = self.model._declared
        units = {name: declared[name].unit for name in self.force_names}
        return units | {bias.name: bias.unit for bias in self.biases}

    @cached_property
    def first_values(self) -> np.ndarray:
        values = self.model.parameters | {name: x for name, (_, x) in self.known.items()}
        return np.array([values.get(name, 0.0) for name in self.names])

    @cached_property
    def sizes(self) -> np.ndarray:
        """What each could plausibly be. An estimate that is less certain than this says nothing."""
        declared = self.model._declared
        floors = [declared[name].prior or 0.0 for name in self.force_names]
        sizes = np.maximum(np.abs(self.first_values), floors + [bias.size for bias in self.biases])
        bounded = np.array([name in self.priors for name in self.names], bool)
        return np.where((sizes > 0) & ~bounded, sizes, np.inf)

    @property
    def considered_columns(self) -> list[int]:
        return [6 + self.names.index(name) for name in self.considered]

    @property
    def has_prior(self) -> bool:
        return bool(self.priors) or self.state_prior is not None

    def prior(self, values: np.ndarray) -> Prior | None:
        """``values`` start with the state."""
        if not self.has_prior:
            return None
        state, root = self.state_prior or (np.zeros(6), np.zeros((0, 6)))
        own = [np.eye(1, len(values), 6 + self.names.index(n)) / x for n, x in self.priors.items()]
        design = np.vstack([np.pad(root, ((0, 0), (0, len(self.names)))), *own])
        return Prior(design, design @ (np.append(state, self.first_values) - values))

    def model_with(self, values: np.ndarray) -> Model:
        if not self.force_names:
            return self.model
        own = dict(zip(self.force_names, values.tolist(), strict=False))
        return self.model.with_parameters(**own)

    def biases_with(self, values: np.ndarray) -> dict[str, tuple[Bias, float]]:
        own = zip(self.biases, values[len(self.force_names) :].tolist(), strict=True)
        return self.known | {bias.name: (bias, value) for bias, value in own}

    def offsets(self, values: np.ndarray, data: Measurements) -> Offsets | None:
        return Offsets.of(list(self.biases_with(values).values()), data)

    def unit_text(self, name: str) -> str:
        unit = self.units[name]
        return "" if unit is None else _UNIT_TEXTS.get(unit, str(unit).replace(" ", ""))


def words_of(solve_for: str | Iterable[str] | None) -> list[str]:
    given = solve_for.split(",") if isinstance(solve_for, str) else solve_for
    words = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    if not all(isinstance(word, str) for word in words):
        raise InputError(f'solve_for must list names, such as ["srp", "drag"], not {solve_for!r}.')
    return [word.strip() for word in words if word.strip()]


def unknowns_of(
    model: Model,
    words: list[str],
    spacecraft: Spacecraft | None = None,
    data: Measurements | None = None,
) -> Unknowns:
    """A force that the model lacks is added, with the spacecraft's numbers or usual ones."""
    names: list[str] = []
    biases: dict[str, Bias] = {}
    for word in words:
        if data is not None and is_bias(word) and not _matching(model, word):
            biases |= {bias.name: bias for bias in biases_named(word, data)}
            continue
        key = word if _matching(model, word) else word.lower().replace("-", "_")
        for name in GROUPS.get(key, (key,)):
            if not _matching(model, name):
                model = _with_force(name, model, spacecraft or Spacecraft())
            names += _matching(model, name)
    if len(biases) > _MOST_BIASES:
        raise InputError(
            f"solve_for makes {len(biases):,} biases, and the limit is {_MOST_BIASES:,}. Fit a "
            "shorter arc, or a bias for each station."
        )
    return Unknowns(model, tuple(dict.fromkeys(names)), tuple(biases.values()))


def with_doubts(
    unknowns: Unknowns,
    prior: Sigmas | None,
    consider: Sigmas | None,
    spacecraft: Spacecraft | None,
    data: Measurements,
) -> Unknowns:
    """With the standard deviations of priors, and with the considered parameters added."""
    sigmas: list[dict[str, float]] = [{}, {}]
    solved = set(unknowns.names)
    for label, given, own in zip(("prior", "consider"), (prior, consider), sigmas, strict=True):
        if not isinstance(given, Mapping | None):
            raise InputError(f'{label} must be a dict of standard deviations, as {{"srp": 0.002}}.')
        for word, sigma in (given or {}).items():
            named = unknowns_of(unknowns.model, words_of([word]), spacecraft, data)
            for name in named.names:
                own[name] = _sigma(sigma, named.units[name], f"{label}[{word!r}]")
            if label == "prior" and not solved >= set(named.names):
                raise InputError(f"{word} has a prior, but is not solved for. Add it to solve_for.")
            if label == "consider":
                if solved & set(named.names):
                    raise InputError(f"{word} is both solved for and considered. Choose one.")
                biases = {bias.name: bias for bias in (*unknowns.biases, *named.biases)}
                forces = tuple(dict.fromkeys(unknowns.force_names + named.force_names))
                unknowns = Unknowns(named.model, forces, tuple(biases.values()))
    return replace(unknowns, priors=sigmas[0], considered=sigmas[1])


def _sigma(value: u.Quantity | float, unit: u.UnitBase | None, name: str) -> float:
    if (sigma := value_in(value, unit or u.one, name)) <= 0:
        raise InputError(f"{name} is a standard deviation, which must be above zero.")
    return sigma


def _matching(model: Model, name: str) -> list[str]:
    """A name such as drag stands for all of drag[0], drag[1], ..."""
    return [key for key in model.parameters if name in (key, key.partition("[")[0])]


def _with_force(name: str, model: Model, spacecraft: Spacecraft) -> Model:
    if name in Empirical.parameters:
        return model.with_forces(Empirical())
    if name in ECOM.parameters:
        return model.with_forces(ECOM())
    if name not in ("srp", "drag"):
        own = f", or a parameter of the model ({', '.join(model.parameters)})"
        raise InputError(
            f"Cannot solve for {name!r}. Choose from {_WORDS}{own if model.parameters else ''}."
        )
    known = spacecraft.srp if name == "srp" else spacecraft.ballistic
    value = USUAL_AREA_TO_MASS if known is None else float(known.to_value(M2_PER_KG))
    if name == "srp":
        return model._with_sunlight(value)
    if not model.body.is_earth:
        raise InputError(
            "Cannot solve for drag: an atmosphere is built in only about the Earth. Give the "
            "model a DensityDrag, or solve for along_track."
        )
    return model.with_forces((MSISDrag if model.subdaily else ExponentialDrag)(value * M2_PER_KG))


def with_drag_intervals(
    unknowns: Unknowns, length: u.Quantity, jd_tt: tuple[float, float], span: float
) -> Unknowns:
    """Equal intervals of about this length, so that the last is no remnant."""
    force = drag_of(unknowns.model)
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
    return replace(unknowns_of(model, list(unknowns.force_names)), biases=unknowns.biases)
