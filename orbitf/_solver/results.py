"""From the closed form to what the user sees, for solutions and their averages alike."""

from __future__ import annotations

import numpy as np

from orbitf._solver.field import Field
from orbitf._solver.modes import Modes


def alarming_error(field: Field) -> float:
    """The relative error beyond which a result comes with a warning: a fifth of the digits."""
    return min(1e-3, 10.0 ** -((field.arithmetic.dps or 0) // 5))


def working_state(field: Field, y: np.ndarray) -> np.ndarray:
    return field.arithmetic.real(y) if field.real else y


def angles_of_change(field: Field, modes: Modes, t: np.ndarray) -> np.ndarray:
    """ωt for the change of variables, which may count whole turns."""
    return modes.angles(t) if field.periodic_change else np.outer(modes.omega, t)


def for_user(field: Field, x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """States (D, points) as an array of shape ``shape + (D,)``."""
    return np.ascontiguousarray(field.arithmetic.exported(x).T).reshape(*shape, len(x))
