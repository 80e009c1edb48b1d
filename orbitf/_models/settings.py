"""Checks of the settings of forces and models."""

from __future__ import annotations

from typing import Any

import astropy.units as u
import numpy as np

from orbitf._arguments import pure_number, scalar
from orbitf._errors import InputError
from orbitf._models.force import Force

METRES_PER_KM = 1e3
M2_PER_KG = u.m**2 / u.kg
M_PER_S2 = u.m / u.s**2


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_switches(force: Force, *names: str) -> None:
    for name in names:
        object.__setattr__(force, name, switch(getattr(force, name), name))


def convert_parameters(force: Force, unit: u.UnitBase) -> None:
    """Make each parameter a plain number in ``unit``, in which a plain number already is."""
    for name in force.parameters:
        value = getattr(force, name)
        number = scalar(value, unit, name) if hasattr(value, "unit") else pure_number(value, name)
        object.__setattr__(force, name, number)
