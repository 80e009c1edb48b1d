"""Biases and drifts of stations and passes, by name.

A measured value is the predicted one plus its biases. A true time is the tag plus the clock's bias.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import pure_number, scalar
from orbitf._errors import InputError
from orbitf._measurements.collection import Measurements

KnownBiases: TypeAlias = Mapping[str, u.Quantity | float]

_WORD = re.compile(r"(\w+?)_(bias|drift)(?:es|s)?(_per_pass)?(?:\[(.+)\])?", re.IGNORECASE)
# An estimate that is less certain than this says nothing.
_PLAUSIBLE = (10 * u.km, 1 * u.km / u.s, 1 * u.deg, 2 * u.s)


class Bias(NamedTuple):
    """It adds ``shape`` times its value to ``column`` of the measurements at ``places``.

    The ``column`` of a clock is None. ``size`` is what its value could plausibly be, in ``unit``.
    """

    name: str
    unit: u.UnitBase
    size: float
    places: np.ndarray
    column: int | None
    shape: np.ndarray


def is_bias(word: str) -> bool:
    return _WORD.fullmatch(word) is not None


def biases_named(word: str, data: Measurements) -> list[Bias]:
    """Such as range_bias, angle_bias[Kiruna], clock_bias_per_pass or range_rate_drift[Delft/2]."""
    match = _WORD.fullmatch(word) if isinstance(word, str) else None
    found = list(_expanded(match, data)) if match else []
    if not found:
        names = dict.fromkeys(f"{c}_bias" for each in data.series for c in each.components)
        stations = ", ".join(station.name for station in data.stations[:12]) or "none"
        raise InputError(
            f"These measurements have no bias {word!r}. Choose from {', '.join(names)} and "
            f"clock_bias; add _per_pass, or a station in brackets (here: {stations})."
        )
    return found


def _expanded(match: re.Match[str], data: Measurements) -> Iterator[Bias]:
    subject, order, only = match[1].lower(), match[2].lower(), match[4]
    names = data.station_names
    per_pass = bool(match[3]) or (only is not None and only not in names)
    for component, column, unit, factor, rows in _components(subject, data):
        size = next((x.to_value(unit) for x in _PLAUSIBLE if x.unit.is_equivalent(unit)), np.inf)
        for station in dict.fromkeys(names[rows].tolist()):
            own = rows & (names == station)
            for number in np.unique(data.passes[own]) if per_pass else [0]:
                label = f"{station}/{number}" if number else station
                if only not in (None, station, label):
                    continue
                (places,) = np.nonzero(own & (data.passes == number) if number else own)
                name = f"{component}_{order}{f'[{label}]' if label else ''}"
                if order == "bias":
                    yield Bias(name, unit, size, places, column, np.full(len(places), factor))
                else:
                    ages = data._seconds[places] - data._seconds[places[[0, -1]]].mean()
                    rate = size / max(float(ages[-1]), 1.0)
                    yield Bias(name, unit / u.s, rate, places, column, factor * ages)


def _components(
    subject: str, data: Measurements
) -> Iterator[tuple[str, int | None, u.UnitBase, float, np.ndarray]]:
    """Each one's name, column and unit, the factor to the unit of its values, and its rows."""
    if subject == "clock":
        yield "clock", None, u.s, 1.0, np.ones(len(data), bool)
    kinds = data.kinds
    for kind, each in {each.kind: each for each in data.series}.items():
        whole = subject == kind or (subject == "angle" and each.unit.is_equivalent(u.rad))
        for column, name in enumerate(each.components):
            if whole or subject == name:
                yield name, column, each.residual_unit, 1 / each._shown, kinds == kind


def known_biases(given: KnownBiases | None, data: Measurements) -> dict[str, tuple[Bias, float]]:
    """Each bias by its full name, with its value. A plain number is in the unit of residuals."""
    if not isinstance(given, Mapping | None):
        raise InputError('biases must be a dict, such as {"clock_bias": 0.2 * u.s}.')
    return {
        bias.name: (bias, value_in(value, bias.unit, word))
        for word, value in (given or {}).items()
        for bias in biases_named(word, data)
    }


def value_in(value: u.Quantity | float, unit: u.UnitBase, name: str) -> float:
    return scalar(value, unit, name) if hasattr(value, "unit") else pure_number(value, name)


class Offsets(NamedTuple):
    """What biases add to the values (n, width), in the unit of each kind, and to the times (n,)."""

    values: np.ndarray
    clock: np.ndarray

    @classmethod
    def of(cls, biases: list[tuple[Bias, float]], data: Measurements) -> Offsets | None:
        if not biases:
            return None
        offsets = cls(np.zeros((len(data), data._width)), np.zeros(len(data)))
        for bias, value in biases:
            target = offsets.clock if bias.column is None else offsets.values[:, bias.column]
            target[bias.places] += value * bias.shape
        return offsets
