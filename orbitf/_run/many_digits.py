"""Motion with any number of digits."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, NoReturn, cast

import numpy as np

from orbitf._arguments import (
    SECOND,
    exact_scale,
    exact_values,
    one_time,
    pure_number,
    whole_number,
)
from orbitf._errors import InputError, warn
from orbitf._frames.frames import to_gcrf
from orbitf._ks.equations import ZonalField
from orbitf._models.model import Model
from orbitf._progress import Progress
from orbitf._propagation.legs import Leg, LegIntegrator
from orbitf._propagation.many_digits import ManyDigitIntegrator, Precision
from orbitf._run import driver
from orbitf._run.plan import coasting
from orbitf._segments.closed_form import turned
from orbitf._segments.many_digit_form import PreciseForm
from orbitf._segments.many_digit_segments import ManyDigitSegment
from orbitf._series.multiprecision import exact
from orbitf._solver.arguments import MAX_DEGREE
from orbitf._solver.arithmetic import Multiple, checked_dps
from orbitf._state.checks import LOOSEST_TOL, check_model, check_start, checked_tolerance
from orbitf._state.maneuvers import checked
from orbitf._state.state import State
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion, Request, impact_error

_MOST_NODES = 1 << 14
_BEYOND = Fraction(1, 10**6)  # s propagated past each end, which the slack of a span stays within


class ManyDigitMotion(ClosedFormMotion):
    """`states` rounds the digits of `exact_state`, to which `errors` refers."""

    form: PreciseForm  # type: ignore[assignment]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.dps = self.form.arithmetic.dps

    def exact_state(self, when: Any, check: Callable[[np.ndarray], None]) -> list[Any]:
        arithmetic = self.form.arithmetic
        with arithmetic.working():
            t = _exact_seconds(self.start, when, "seconds", plain=True)
            check(np.array([float(t)]))
            state = self.form.precise_states(arithmetic.array([t]))[0]
            if self.start.output_frame != "GCRF":
                state = turned(state, _to_gcrf(self.start, arithmetic).T)
            return list(arithmetic.exported(state))

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        return self.form.errors(seconds)

    def contents(self) -> NoReturn:
        raise InputError(
            "A saved ephemeris holds doubles, so this one would lose its digits. Make it without "
            "dps to save it, or pickle it, which keeps them."
        )


def many_digit_motion(request: Request, start: Any, stop: Any, dps: int) -> Motion:
    """The ends are as the user gave them, since they too may have many digits."""
    orbit, model, tol, maneuvers, M, d, partials, progress, *_ = request
    if partials:
        raise InputError("Partials have double precision only. Leave out dps.")
    if request.max_step is not None:
        raise InputError("With dps the orbit takes windows, and no steps. Leave out max_step.")
    if partials is None and orbit.uncertainty is not None:
        warn.unused("Partials have double precision only, so with dps the covariance is not used.")
    arithmetic = Multiple(checked_dps(dps))
    check_zonal(orbit, model, maneuvers, "dps")
    tolerance = min(arithmetic.epsilon, LOOSEST_TOL)
    if tol is not None:
        tolerance = checked_tolerance(tol, arithmetic.epsilon / 1000, f"dps={arithmetic.dps}")
    modes = None if M is None else (whole_number(M, "M", 4, _MOST_NODES) + 1) // 2
    degree = None if d is None else whole_number(d, "d", 1, MAX_DEGREE)
    if orbit.frame != orbit.output_frame:
        warn.inaccurate(
            f"The change from {orbit.frame} to GCRF has double precision, and dps starts from its "
            "result. Give the state in GCRF to keep every digit."
        )
    with arithmetic.working(), Progress(f"Propagating with {dps} digits", progress) as shown:
        first = Fraction(0) if start is None else _exact_seconds(orbit, start, "start")
        low, high = sorted((first, _exact_seconds(orbit, stop, "stop")))
        field, state, axes = exact_problem(orbit, model, arithmetic)
        back, ahead = max(-float(low), 0.0), max(float(high), 0.0)
        sides: dict[int, list[ManyDigitSegment]] = {-1: [], 1: []}
        impacts: list[float] = []
        for sign, end in ((-1, low), (1, high)):
            if end * sign > 0 or (sign > 0 and not sides[-1]):
                done = back if sign > 0 else 0.0

                def report(t: Any, done: float = done) -> None:
                    shown.update((done + abs(float(t))) / (back + ahead or 1))

                precision = Precision(field, arithmetic, modes, degree, report)
                target = arithmetic.number(end + sign * _BEYOND)
                integrator = partial(ManyDigitIntegrator, precision)
                leg = Leg(target, coasting(model), None, integrator=integrator)
                propagator = LegIntegrator(state, None, [leg], sign, tolerance, orbit.jd_tt, None)
                sides[sign] = _segments(propagator, precision, target)
                if propagator.impact is not None:
                    impacts.insert(0, float(propagator.impact))
        form = PreciseForm(sides[-1], sides[1], arithmetic, None if axes is None else axes.T)
    worst = max(segment.error for segment in form.segments)
    if (modes or degree) and worst > 3 * tolerance:
        warn.inaccurate(
            f"With M={M}, d={d} the error is about {worst:.0e} per window, above the tolerance "
            f"{tolerance:g}. Raise M and d, or leave them to be chosen."
        )
    earliest, latest = (
        float(segments[-1].stop) if segments else 0.0 for segments in sides.values()
    )
    span = tuple(min(max(float(end), earliest), latest) for end in (low, high))
    motion = ManyDigitMotion(orbit, model, tolerance, (), form, None, span)  # type: ignore[arg-type]
    if impacts:
        raise impact_error(orbit, model, impacts, motion)
    return motion


def check_zonal(orbit: State, model: Model, maneuvers: Any, purpose: str) -> None:
    check_model(model)
    if model._force_list or model._theory:
        kind = "a model with forces" if model.forces else type(model).__name__
        raise InputError(f"{purpose} works with TwoBody, J2 and Zonal alone, not with {kind}.")
    if orbit.maneuvers if maneuvers is None else checked(maneuvers):
        raise InputError(f"{purpose} does not apply manoeuvres. Give maneuvers=() to ignore them.")
    check_start(orbit, model)


def exact_problem(
    orbit: State, model: Model, arithmetic: Multiple
) -> tuple[ZonalField, np.ndarray, np.ndarray | None]:
    """The field, the state in its axes, and the matrix from GCRF to those, with every digit."""
    mu, radius, *zonals = arithmetic.array(
        model._exact or (model.mu_km3_s2, model.radius_km, *model._zonals)
    )
    given = orbit.exact or orbit.state_km
    state = arithmetic.array(given if orbit.frame == orbit.output_frame else orbit.gcrf_km)
    if orbit.output_frame != "GCRF":
        state = turned(state, _to_gcrf(orbit, arithmetic))
    axes = model._field_axes(orbit.jd_tt)
    axes = None if axes is None else _orthogonal(axes, arithmetic)
    field = ZonalField(mu, radius, tuple(zonals))
    return field, state if axes is None else turned(state, axes), axes


def _segments(
    propagator: LegIntegrator, precision: Precision, target: Any
) -> list[ManyDigitSegment]:
    segments, size, h = [], 0, cast(ManyDigitIntegrator, propagator.integrator).h
    while not propagator.finished:
        segments.append(segment := cast(ManyDigitSegment, propagator.next_stretch()))
        precision.report(segment.stop)
        size += segment.series.numbers * precision.arithmetic.bytes_per_number
        # After a whole revolution, the rest is more of the same.
        periodic = h > 0 and abs(segment.stop) > 2.3 * precision.field.mu / h**1.5
        if size * (target / segment.stop if periodic else 1) > driver.MAX_EPHEMERIS_BYTES:
            raise InputError(
                f"With these digits the ephemeris would take more than "
                f"{driver.MAX_EPHEMERIS_BYTES >> 30} GiB. Shorten the span or lower dps."
            )
    return segments


def _exact_seconds(orbit: State, when: Any, name: str, plain: bool = False) -> Fraction:
    """Seconds from the epoch. A float counts as its binary value, in the unit that it has."""
    values = exact_values(when, SECOND, name)
    if values is None and plain and isinstance(when, Real):
        values = [Fraction(pure_number(when, name)) if isinstance(when, float) else exact(when)]
    if values is not None:
        if len(values) != 1:
            raise InputError(f"{name} must be one time, but has {len(values)}.")
        one_time(orbit.jd_tt, float(values[0]) * SECOND, name)
        return values[0]
    high, low = one_time(orbit.jd_tt, when, name)
    if hasattr(when, "unit"):
        return exact(when.value) * exact_scale(when.unit, SECOND, name)
    return Fraction(high) + Fraction(low)


def _to_gcrf(orbit: State, arithmetic: Multiple) -> np.ndarray:
    """From the orbit's own inertial frame."""
    return _orthogonal(to_gcrf(orbit.frame, orbit.jd_tt, np.eye(6)[:3])[:, :3].T, arithmetic)


def _orthogonal(matrix: np.ndarray, arithmetic: Multiple) -> np.ndarray:
    """The nearest rotation to one of doubles, so that turning back loses no digit."""
    result = arithmetic.array(matrix)
    for _ in range(6):  # Newton's method: 15 digits become 960
        result = (3 * result - result @ result.T @ result) / 2
    return result
