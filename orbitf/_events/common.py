"""What several kinds of event share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

ROUNDING = 2e-14  # relative, in a state
EARTH_FIXED_ROUNDING = 1e-12  # the Earth's rotation angle is good to less
EARTH_FIXED_PANEL_S = 7200.0  # a slow orbit still turns once a day in ITRF


def kept(kind: str | None, **names: str) -> tuple[str | None, str | None]:
    """Two names, of which ``kind`` may keep only one."""
    if kind is not None and not (isinstance(kind, str) and kind in names):
        raise InputError(f"kind must be {' or '.join(map(repr, names))}, or None; got {kind!r}.")
    first, second = (name if kind in (None, key) else None for key, name in names.items())
    return first, second


def require_earth(
    trajectory: Trajectory, subject: str, advice: str = "Give the condition as a Crossing, in GCRF."
) -> None:
    if trajectory.center != "EARTH":
        raise InputError(
            f"{subject} is defined only about the Earth, and this orbit is about "
            f"{trajectory.center}. {advice}"
        )
    trajectory._require_earth(subject)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))
