"""Energy and polar angular momentum in double-double, and holding a state to them.

One rounding of the energy would cost 4e-12 a year along a low orbit. Roundings of the state cost
less, through the rates of precession, but they would add up from window to window.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._ks.equations import MU, RADIUS
from orbitf._ks.kernel_mapping import from_space, lift
from orbitf._segments.records import VARIABLES
from orbitf._simd import double_double as dd
from orbitf._simd.compilation import kernel, routine
from orbitf._simd.double_double import Pair


@routine
def _potential_times_r(field: np.ndarray, r: Pair, z: Pair) -> Pair:
    """r V, for ``field`` holding μ, the radius, J₂, J₃, …"""
    sine, ratio = dd.divide(z, r), dd.divide((field[RADIUS], 0.0), r)
    before, legendre, power, result = (1.0, 0.0), sine, ratio, (0.0, 0.0)
    for n in range(2, len(field)):
        rise = dd.multiply(dd.multiply(sine, legendre), (2.0 * n - 1, 0.0))
        fall = dd.multiply(before, (n - 1.0, 0.0))
        before, legendre = legendre, dd.divide(dd.subtract(rise, fall), (float(n), 0.0))
        power = dd.multiply(power, ratio)
        result = dd.add(result, dd.multiply(dd.multiply(power, legendre), (field[n], 0.0)))
    return dd.multiply(result, (field[MU], 0.0))


@kernel
def begin(
    field: np.ndarray,
    time: float,
    state: np.ndarray,
    polar_state: np.ndarray,
    integrators: Any,
    y: np.ndarray,
) -> None:
    """Start from a state. ``polar_state`` is the same in the field's axes, and so rounded."""
    r_squared = v_squared = (0.0, 0.0)
    for i in range(3):
        r_squared = dd.add(r_squared, dd.exact_product(state[i], state[i]))
        v_squared = dd.add(v_squared, dd.exact_product(state[3 + i], state[3 + i]))
    r, s = dd.sqrt(r_squared), polar_state
    binding = dd.subtract((field[MU], 0.0), _potential_times_r(field, r, (s[2], 0.0)))
    energy = dd.subtract(dd.divide(binding, r), (v_squared[0] / 2, v_squared[1] / 2))
    momentum = dd.subtract(dd.exact_product(s[0], s[4]), dd.exact_product(s[1], s[3]))
    integrator = integrators[0]
    integrator.time, integrator.time_low = time, 0.0
    integrator.energy, integrator.energy_low = energy
    integrator.polar_momentum, integrator.polar_momentum_low = momentum
    integrator.velocity_unit, integrator.step = 1.0, 0.0
    integrator.grid, integrator.lowest_grid = -1, 0
    u = lift((s[0], s[1], s[2]))
    u_prime = from_space(u, (s[3] / 2, s[4] / 2, s[5] / 2))
    for i in range(2 * VARIABLES):
        y[i] = 0.0
    for i in range(4):
        y[i], y[4 + i] = u[i], u_prime[i]


@routine
def _product(y: np.ndarray, i: int, k: int) -> Pair:
    return dd.multiply((y[i], y[VARIABLES + i]), (y[k], y[VARIABLES + k]))


@routine
def restore_integrals(field: np.ndarray, integrator: Any, omega: Pair, y: np.ndarray) -> None:
    """Move y = (α, β / ω) by the least that gives it the integrator's two integrals again."""
    squares = z = r = skew = (0.0, 0.0)
    for i in range(4):
        square = _product(y, i, i)
        r, squares = dd.add(r, square), dd.add(squares, _product(y, 4 + i, 4 + i))
        z = dd.add(z, square) if i % 3 == 0 else dd.subtract(z, square)
        cross = _product(y, i, 7 - i)
        skew = dd.add(skew, cross) if i < 2 else dd.subtract(skew, cross)
    # h |y|² + r V − 2 detuning |β / ω|² = μ, and the polar momentum is 2 ω skew
    binding = dd.subtract((field[MU], 0.0), _potential_times_r(field, r, z))
    binding = dd.add(binding, dd.multiply(squares, (2 * integrator.detuning, 0.0)))
    squares, energy = dd.add(squares, r), (integrator.energy, integrator.energy_low)
    size_gap = dd.subtract(dd.divide(binding, energy), squares)[0] / (2 * squares[0])
    wanted = dd.divide((integrator.polar_momentum / 2, integrator.polar_momentum_low / 2), omega)
    skew_gap = dd.subtract(wanted, skew)[0] / squares[0]
    overlap = 2 * skew[0] / squares[0]
    # On a circular equatorial orbit the two integrals say the same.
    turn = (skew_gap - overlap * size_gap) / (1 - overlap * overlap) if abs(overlap) < 0.98 else 0.0
    for i in range(8):
        gradient = y[7 - i] if i < 2 or i > 5 else -y[7 - i]
        y[VARIABLES + i] += (size_gap - overlap * turn) * y[i] + turn * gradient
    for i in range(8):
        y[i], y[VARIABLES + i] = dd.exact_sum(y[i], y[VARIABLES + i])


@routine
def restore_energy(field: np.ndarray, energy: float, y: np.ndarray) -> None:
    """Scale y = (u, u′) so that 2 |u′|² + h r + r V = μ."""
    r = z = kinetic = 0.0
    for i in range(4):
        r += y[i] * y[i]
        z += y[i] * y[i] if i % 3 == 0 else -y[i] * y[i]
        kinetic += 2 * (y[4 + i] * y[4 + i])
    potential = _potential_times_r(field, (r, 0.0), (z, 0.0))[0]
    gap = (field[MU] - kinetic - energy * r - potential) / (2 * field[MU])
    for i in range(8):
        y[i] += gap * y[i]


@routine
def with_energy(field: np.ndarray, energy: float, state: tuple[float, ...]) -> tuple[float, ...]:
    """The same for a position and a velocity, of which it changes only the distance."""
    x, y, z, vx, vy, vz = state
    r = math.sqrt(x * x + y * y + z * z)
    potential = _potential_times_r(field, (r, 0.0), (z, 0.0))[0]
    scale = 2 - (r * ((vx * vx + vy * vy + vz * vz) / 2 + energy) + potential) / field[MU]
    return x * scale, y * scale, z * scale, vx, vy, vz
