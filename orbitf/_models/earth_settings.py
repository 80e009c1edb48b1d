"""The settings of an EarthModel as plain data, under the keys of its description."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, Self

import numpy as np

from orbitf._errors import InputError
from orbitf._models.settings import switch

_KINDS: dict[str, type] = {"str": str, "int": int, "float": float}


@dataclass(frozen=True, kw_only=True)
class EarthSettings:
    """A setting that has its default here is left out of the description."""

    field: str
    degree: int
    order: int
    tide_system: str
    field_digest: str
    field_file: str | None = None
    field_epoch_jd: float | None = None
    time_variable: bool = False
    sun: bool
    moon: bool
    kernel: str | None = None
    tides: bool | str = False
    relativity: bool = False
    planets: bool = False
    subdaily: bool = False
    albedo: bool = False
    moon_shadow: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "tides":
                value = _checked_tides(value)
            elif field.type == "bool":
                value = switch(value, field.name)
            elif value is not None or field.default is MISSING:
                value = _KINDS[str(field.type).removesuffix(" | None")](value)
            object.__setattr__(self, field.name, value)

    def describe(self) -> dict[str, Any]:
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        names = [f.name for f in fields(cls) if f.name in description or f.default is MISSING]
        return cls(**{name: description[name] for name in names})


def _checked_tides(value: object) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value in ("solid", "full"):
        return value
    raise InputError(f'tides must be False, "solid", True or "full", not {value!r}.')
