"""The axis of a zonal field, as users give it and as a rotation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import quantity
from orbitf._bodies.central_bodies import BODIES, body_named, direction_of, equator_axes
from orbitf._errors import InputError
from orbitf._frames.frames import true_pole_matrix

PoleLike: TypeAlias = str | Sequence[float] | Sequence[u.Quantity] | np.ndarray | u.Quantity
PoleSetting = str | tuple[float, ...]  # "z", "epoch", a body's name, or a unit vector in GCRF


class DefaultPole(str):
    """The "z" of a signature, as against one that the caller chose."""

    __slots__ = ()


def pole_setting(pole: PoleLike) -> PoleSetting:
    if isinstance(pole, str):
        body = body_named(pole)
        if pole in ("z", "epoch") or body.mu is not None:
            return "epoch" if body.is_earth else body.name if body.pole else pole[:]
    elif hasattr(pole, "icrs"):  # a SkyCoord
        return pole_setting([pole.icrs.ra, pole.icrs.dec])
    elif (direction := _direction(pole)) is not None:
        return direction
    raise InputError(
        f'pole must be "z" or "epoch", a body ({", ".join(BODIES)}), a right ascension and a '
        f"declination as in [317.681, 52.887] * u.deg, or a vector in GCRF, not {pole!r}."
    )


def _direction(pole: PoleLike) -> tuple[float, ...] | None:
    try:
        if len(pole) == 2:
            right_ascension, declination = quantity(pole, u.rad, "pole").tolist()
            if abs(declination) > math.pi / 2:
                return None
            return direction_of(right_ascension, declination)
        x, y, z = map(float, u.Quantity(pole).value)
        size = math.hypot(x, y, z)
    except (TypeError, ValueError):
        return None
    return (x / size, y / size, z / size) if 0 < size < math.inf else None


def axes_of(pole: PoleSetting, jd_tt: tuple[float, float]) -> np.ndarray | None:
    """The matrix from GCRF to axes with this pole as z, or None if those are GCRF's."""
    if pole in ("z", (0.0, 0.0, 1.0)):
        return None
    if pole == "epoch":
        return true_pole_matrix(jd_tt)
    if not isinstance(pole, str):
        return equator_axes(pole)
    series = BODIES[pole].pole
    assert series is not None
    return equator_axes(series.direction(jd_tt))
