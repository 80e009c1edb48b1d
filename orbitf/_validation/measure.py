"""Errors and drifts of an ephemeris, given the reference's states."""

from __future__ import annotations

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from orbitf._reference.arithmetic import working_precision
from orbitf._reference.forces import UsersForce
from orbitf._reference.trajectory import Problem, Trajectory
from orbitf._validation.report import Check

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris

_INVARIANT_BITS = 113  # so that a drift is that of the states, not of its own evaluation
_NEARLY_ZERO = 1e-3


def measure(
    name: str,
    ephemeris: Ephemeris,
    problem: Problem,
    times: np.ndarray,
    truth: Trajectory,
    reference: str,
    threshold: float | u.Quantity,
) -> Check:
    states = ephemeris.states_km(times)
    miss = (states - truth.high) - truth.low
    conserved = conserves(problem, times[0], times[-1])
    if conserved:
        baseline = Trajectory(np.tile(problem.state, (len(times), 1)), np.zeros_like(states))
    else:
        baseline = truth
    energy, momentum = _drifts(problem, states, baseline)
    return Check(
        name=name,
        model=str(ephemeris.model),
        reference=reference,
        t=times * u.s,
        distance=np.linalg.norm(truth.high[:, :3], axis=1) * u.km,
        error=np.linalg.norm(miss[:, :3], axis=1) * u.km,
        estimate=ephemeris.error_estimate(times * u.s).to(u.km),
        energy_drift=energy,
        momentum_drift=momentum,
        conserved=conserved,
        threshold=threshold,
        shared_forces=tuple(f.name for f in problem.forces if isinstance(f, UsersForce)),
    )


def conserves(problem: Problem, first: float, last: float) -> bool:
    """Whether energy and polar angular momentum are constant, from the epoch to both times."""
    first, last = min(first, 0.0), max(last, 0.0)
    return not (
        problem.forces
        or any((first < kick.t if kick.is_past else kick.t <= last) for kick in problem.kicks)
        or any(burn.start < last and first < burn.stop for burn in problem.burns)
    )


def _drifts(problem: Problem, states: np.ndarray, baseline: Trajectory) -> np.ndarray:
    """Changes (2, n) of the energy and of the angular momentum about the pole.

    They are relative to the initial energy and the whole initial angular momentum, or to the
    values of a circular orbit where those nearly vanish (parabolic or vertical motion).
    """
    with working_precision(_INVARIANT_BITS) as arithmetic:
        field = problem.field(arithmetic)
        px, py, pz = field.pole

        def invariants(high: np.ndarray, low: np.ndarray) -> np.ndarray:
            x, y, z, vx, vy, vz = arithmetic.array(high.tolist()) + arithmetic.array(low.tolist())
            energy = (vx * vx + vy * vy + vz * vz) / 2 + field.potential(x, y, z)
            momentum = px * (y * vz - z * vy) + py * (z * vx - x * vz) + pz * (x * vy - y * vx)
            return np.array([energy, momentum])

        start, exact = np.array(problem.state), np.zeros(6)
        energy = abs(float(invariants(start, exact)[0]))
        changes = [
            (invariants(state, exact) - invariants(high, low)).astype(float)
            for state, high, low in zip(states, baseline.high, baseline.low, strict=True)
        ]
    r = np.linalg.norm(start[:3])
    own = np.array([energy, np.linalg.norm(np.cross(start[:3], start[3:]))])
    circular = np.array([problem.mu / (2 * r), np.sqrt(problem.mu * r)])
    return np.transpose(changes / np.where(own > _NEARLY_ZERO * circular, own, circular))
