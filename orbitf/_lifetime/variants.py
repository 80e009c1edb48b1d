"""A model with other weather, or with more or less area."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from orbitf._models.air.atmospheres import MSIS, ConstantWeather
from orbitf._models.air.solar_activity import SolarActivity
from orbitf._models.forces.drag import drag_of
from orbitf._models.model import Model
from orbitf._state.continuation import drag_weights


def has_drag(model: Model) -> bool:
    return any(drag_weights(model).values())


def mean_drag(model: Model) -> float:
    """Cd·A/m over all its intervals, and 0 without drag."""
    return max(float(np.mean(drag.drag)), 0.0) if (drag := drag_of(model)) else 0.0


def has_sunlight(model: Model) -> bool:
    return any(model.parameters.get(name) for name in ("srp", "d0"))


def _kind(parameter: str) -> str:
    return parameter.partition("[")[0]


def scaled(model: Model, area: float, density: float = 1.0) -> Model:
    """The area counts for the air and for sunlight alike."""
    factors = {"drag": area * density, "srp": area}
    own = model.parameters.items()
    return model.with_parameters(
        **{n: x * factors[_kind(n)] for n, x in own if _kind(n) in factors}
    )


def shifted(model: Model, changes: dict[str, float]) -> Model:
    """No change makes an area negative."""
    values = {name: model.parameters[name] + change for name, change in changes.items()}
    return model.with_parameters(
        **{n: max(x, 0.0) if _kind(n) in ("drag", "srp") else x for n, x in values.items()}
    )


def for_any_span(model: Model) -> Model:
    """The mean scenario follows the model's own weather."""
    return _with_weather(model, None)


def with_drawn_cycles(model: Model, seed: int) -> Model:
    return _with_weather(model, seed)


def _with_weather(model: Model, seed: int | None) -> Model:
    drag = drag_of(model)
    air = drag and drag.atmosphere
    if drag is None or not isinstance(air, MSIS) or isinstance(air.weather, ConstantWeather):
        return model
    weather: Any = air.weather
    if not isinstance(weather, SolarActivity):
        weather = SolarActivity("forecast", record=weather)
    if seed is not None:
        weather = replace(weather, scenario="sample", seed=seed)
    return model.replacing(drag, drag._with(atmosphere=replace(air, weather=weather)))
