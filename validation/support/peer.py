"""heyoka, set up for the same problems. It needs the ``benchmark`` extra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import heyoka as hy
import numpy as np

POSITION, VELOCITY = hy.make_vars("x", "y", "z"), hy.make_vars("vx", "vy", "vz")


def first_order(acceleration: Sequence[Any]) -> list[tuple[Any, Any]]:
    return list(zip([*POSITION, *VELOCITY], [*VELOCITY, *acceleration], strict=True))


def j2_system(mu: float, radius: float, j2: float) -> list[tuple[Any, Any]]:
    """Written for the fewest operations, as a user who cares for speed would."""
    x, y, z = POSITION
    square = hy.sum([x**2, y**2, z**2])
    oblate = 1.5 * j2 * mu * radius**2 * square**-2.5
    radial = oblate * (5 * z**2 / square - 1) - mu * square**-1.5
    return first_order([radial * x, radial * y, (radial - 2 * oblate) * z])


def zonal_system(count: int) -> list[tuple[Any, Any]]:
    """Its ``count`` parameters are μ, the radius, J₂, J₃, …"""
    x, y, z = POSITION
    r = hy.sqrt(hy.sum([x**2, y**2, z**2]))
    legendre, potential = [1.0, z / r], -hy.par[0] / r
    for n in range(2, count):
        legendre.append(
            ((2.0 * n - 1) * z / r * legendre[-1] - (n - 1.0) * legendre[-2]) / float(n)
        )
        potential += hy.par[0] * hy.par[n] / r * (hy.par[1] / r) ** float(n) * legendre[n]
    return first_order([-hy.diff(potential, q) for q in POSITION])


def quadruple_states(
    constants: Sequence[float], state: Sequence[float], seconds: Sequence[float]
) -> np.ndarray:
    """States in 128-bit arithmetic, in a zonal field with constants μ, radius, J₂, J₃, …"""
    start = np.array(state, dtype=hy.real128)
    integrator = hy.taylor_adaptive(
        zonal_system(len(constants)),
        start,
        pars=np.array(constants, dtype=hy.real128),
        tol=hy.real128(1e-22),
        fp_type=hy.real128,
        compact_mode=True,
    )
    states = {}
    for side in ([t for t in seconds if t >= 0], [t for t in seconds if t < 0]):
        integrator.time, integrator.state[:] = hy.real128(0), start
        for t in sorted(side, key=abs):
            integrator.propagate_until(hy.real128(t))
            states[t] = integrator.state.astype(float)
    return np.array([states[t] for t in seconds])


def final_state(integrator: Any, state: Any, seconds: float) -> np.ndarray:
    """Start an integrator afresh, in its own precision. A batch takes states (6, lanes)."""
    kind = integrator.state.dtype.type
    if integrator.state.ndim == 2:
        integrator.set_time(0.0)
    else:
        integrator.time = kind(0)
    integrator.state[:] = state
    integrator.propagate_until(kind(seconds))
    return integrator.state.copy()


def grid_states(integrator: Any, state: Any, seconds: np.ndarray) -> np.ndarray:
    integrator.time, integrator.state[:] = 0.0, state
    return integrator.propagate_grid(seconds)[-1]


def batch_integrator(system: Any, lanes: int) -> Any:
    return hy.taylor_adaptive_batch(system, np.ones((6, lanes)))


def forget_compiled_code() -> None:
    """So that a compilation time is that of a first run."""
    if hasattr(hy.llvm_state, "set_diskcache_enabled"):
        hy.llvm_state.set_diskcache_enabled(False)
