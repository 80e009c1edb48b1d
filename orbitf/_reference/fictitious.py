"""Zonal motion against the fictitious time τ of the KS map, dt = r dτ, still in Cartesian form."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from orbitf._reference.arithmetic import Arithmetic
from orbitf._reference.vern9 import Vern9
from orbitf._reference.zonal import ZonalField


def fictitious_period(arithmetic: Arithmetic, field: ZonalField, state: Sequence[float]) -> float:
    """P = 2π/ω with ω² = h/2, in s/km. It lasts two revolutions."""
    y = arithmetic.array(state)
    h = -field.potential(*y[:3]) - y[3:].dot(y[3:]) / 2
    return 2 * math.pi / math.sqrt(h / 2)


def at_fictitious_times(
    arithmetic: Arithmetic,
    field: ZonalField,
    state: Sequence[float],
    taus: Iterable[float],
    tol: float,
) -> Iterator[np.ndarray]:
    """Position, velocity and physical time (7,) at each τ."""

    def derivative(_: Any, values: np.ndarray) -> tuple[Any, ...]:
        x, y, z, vx, vy, vz, _t = values.tolist()
        ax, ay, az = field.acceleration(x, y, z)
        r = arithmetic.sqrt(x * x + y * y + z * z)
        return r * vx, r * vy, r * vz, r * ax, r * ay, r * az, r

    def scale(values: np.ndarray) -> np.ndarray:
        r, v = math.hypot(*values[:3]), math.hypot(*values[3:6])
        return np.array([r, r, r, v, v, v, r / v])

    first_step = 1e-3 / math.hypot(*state[3:])
    solver = Vern9(derivative, arithmetic.array([*state, 0]), arithmetic, tol, scale, first_step)
    for tau in taus:
        solver.advance(tau)
        yield solver.y
