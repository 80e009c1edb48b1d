"""One ephemeris against a reference that is computed on the spot, or stored."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from orbitf._errors import ImpactError, InputError, collect_warnings
from orbitf._models.forces.drag import AirDrag
from orbitf._progress import Progress
from orbitf._reference.arithmetic import DOUBLE_BITS, working_precision
from orbitf._reference.environment import DAY
from orbitf._reference.trajectory import Problem, Trajectory, integrate
from orbitf._validation.problem import problem_of, with_all_digits
from orbitf._validation.report import Check

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris

MAX_REVOLUTIONS = 20_000  # about an hour's work
_GOLDEN = (math.sqrt(5) - 1) / 2
_FINEST_IN_DOUBLES = 3e-16  # below it the step control sees only rounding
_WITH_EARTH_FORCES = 1e-17  # they are evaluated in doubles, and are slow
_WITH_USERS_FORCES = 1e-19  # at a kink Vern9 can underestimate its error a thousand times
_DRAG_SHARE = 1e-4  # of drag's displacement, where the density is sampled
_IMPACT_SECONDS = 1.0  # how far the reference looks past an impact for its own
_IMPACT_HEIGHT = 1e-7  # km: how well the reference locates the surface
_INVARIANT_BITS = 113  # so that a drift is that of the states, not of its own evaluation
_NEARLY_ZERO = 1e-3


@dataclass(frozen=True)
class Settings:
    """None stands for a default that depends on the orbit."""

    threshold: float | u.Quantity | None
    samples: int
    bits: int
    tol: float | None
    progress: bool


def judge(ephemeris: Ephemeris, settings: Settings, impact: float | None = None) -> Check:
    """``impact`` is the time at which the ephemeris was cut short, if it was."""
    orbit, (first, last) = ephemeris.orbit, ephemeris.span_s
    times = scattered(first, last, settings.samples)
    impacts = () if impact is None else (impact,)
    past_impact = [t + math.copysign(_IMPACT_SECONDS, t) for t in impacts]
    with (
        problem_of(orbit, ephemeris.model, ephemeris.maneuvers) as problem,
        Progress("Vern9 reference", settings.progress) as progress,
    ):
        turns = revolutions(problem.state, problem.mu, first, last)
        tol = settings.tol or _reference_tol(problem, turns, settings.bits)
        exact = with_all_digits(problem, ephemeris)
        truth = integrate(exact, [*times, *past_impact], settings.bits, tol, progress.update)

    reached = np.flatnonzero(~np.isnan(truth.high[: len(times), 0]))
    rows = reached if reached.size else np.arange(len(times))
    threshold, precision = settings.threshold, f"{settings.bits} bits ({truth.library})"
    if threshold is None:
        threshold = default_threshold(problem, first, last)
        threshold += _DRAG_SHARE * _moved_by_sampled_drag(ephemeris, times)
    check = measure(
        orbit.name or orbit.object_id or "input",
        ephemeris,
        problem,
        times[rows],
        Trajectory(truth.high[rows], truth.low[rows]),
        f"Vern9, {precision}, tolerance {tol:.1e}, {truth.steps:,} steps",
        threshold,
    )
    agree = all(any(t * other >= 0 for other in truth.impacts) for t in impacts) and all(
        _ends_at(ephemeris, t, check) for t in truth.impacts
    )
    return replace(check, impacts=impacts, reference_impacts=truth.impacts, impacts_agree=agree)


def scattered(first: float, last: float, count: int) -> np.ndarray:
    """Both ends, and times between them that keep no fixed phase of any orbit."""
    k = np.arange(count - 2)
    between = first + (last - first) * (k + (k + 1) * _GOLDEN % 1) / max(count - 2, 1)
    return np.unique([first, *between, last])


def revolutions(state: np.ndarray | Sequence[float], mu: float, first: float, last: float) -> float:
    """How many the reference must follow, by the initial period. Too many are refused."""
    inverse_axis = 2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2 / mu
    seconds = max(last, 0.0) - min(first, 0.0)
    turns = seconds * math.sqrt(mu * max(inverse_axis, 0.0) ** 3) / math.tau
    if turns > MAX_REVOLUTIONS:
        raise InputError(
            f"The reference would follow {turns:,.0f} revolutions from the epoch, and the limit is "
            f"{MAX_REVOLUTIONS:,}. Validate a shorter span."
        )
    return turns


def default_threshold(problem: Problem, first: float, last: float) -> float:
    """Relative. Past the span that it is meant for, it grows as along-track errors do."""
    conserved = conserves(problem, first, last)
    threshold, span = (1e-12, 365.25 * DAY) if conserved else (1e-9, 7 * DAY)
    return threshold * max(1.0, -first / span, last / span) ** 2


def _moved_by_sampled_drag(ephemeris: Ephemeris, times: np.ndarray) -> float:
    """The greatest displacement, relative. Such a density is itself good to only about 1e-6."""
    model, (first, last) = ephemeris.model, ephemeris.span_s
    if not any(isinstance(force, AirDrag) and force.atmosphere for force in model._force_list):
        return 0.0
    no_drag = {name: 0.0 for name in model.parameters if name.partition("[")[0] == "drag"}
    span, maneuvers = (last * u.s, first * u.s), ephemeris.maneuvers
    try:
        with collect_warnings():  # they have been given
            free = ephemeris.orbit.ephemeris(
                *span, model.with_parameters(**no_drag), maneuvers=maneuvers
            )
    except ImpactError as error:
        assert error.ephemeris is not None
        free = error.ephemeris
    times = np.clip(times, *free.span_s)
    r, other = ephemeris.states_km(times)[:, :3], free.states_km(times)[:, :3]
    return float(np.max(np.linalg.norm(r - other, axis=1) / np.linalg.norm(r, axis=1)))


def _reference_tol(problem: Problem, turns: float, bits: int) -> float:
    """Vern9's relative error is below tol · turns² / (1 − e)^1.5. This aims at 1e-16."""
    if bits == DOUBLE_BITS:
        return _FINEST_IN_DOUBLES
    finest = 2.0 ** (2 - bits)
    if any(force.borrowed for force in problem.forces):
        return max(_WITH_USERS_FORCES, finest)
    if problem.forces:
        return max(_WITH_EARTH_FORCES, finest)
    r, v = np.array(problem.state, dtype=float).reshape(2, 3)
    ecc = np.linalg.norm(np.cross(v, np.cross(r, v)) / problem.mu - r / np.linalg.norm(r))
    return float(max(1e-16 * max(1 - ecc, 0.01) ** 1.5 / np.clip(turns, 10, 1000) ** 2, finest))


def _ends_at(ephemeris: Ephemeris, impact: float, check: Check) -> bool:
    """Whether the ephemeris ends where the reference meets the surface, within the threshold."""
    side = 0 if impact < 0 else -1
    end = ephemeris.span_s[side]
    r, v = ephemeris.states_km(np.array([end])).reshape(2, 3)
    height = abs((impact - end) * (r @ v)) / np.linalg.norm(r)
    allowed = check.allowed_error[side].to_value(u.km) + _IMPACT_HEIGHT
    return bool(abs(impact - end) <= _IMPACT_SECONDS and height <= allowed)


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
        shared_forces=tuple(force.borrowed for force in problem.forces if force.borrowed),
    )


def conserves(problem: Problem, first: float, last: float) -> bool:
    """Whether energy and polar angular momentum are constant, from the epoch to both times."""
    first, last = min(first, 0.0), max(last, 0.0)
    return not (
        problem.forces
        or problem.pace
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
