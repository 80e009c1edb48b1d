"""Ephemerides with any number of digits."""

from __future__ import annotations

import os
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from orbitf._arguments import (
    SECOND,
    Instant,
    Instants,
    exact_values,
    one_time,
    pure_number,
    whole_number,
)
from orbitf._errors import InputError, warn
from orbitf._frames.frames import to_gcrf
from orbitf._ks.equations import ZonalField
from orbitf._models.model import Model
from orbitf._models.zonal import J2, TwoBody, Zonal
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._progress import Progress
from orbitf._propagation.legs import Leg, LegIntegrator
from orbitf._propagation.many_digits import ManyDigitIntegrator, Precision
from orbitf._run import driver
from orbitf._run.plan import check_model, check_start, coasting
from orbitf._segments.closed_form import turned
from orbitf._segments.many_digit_form import PreciseForm
from orbitf._segments.many_digit_segments import ManyDigitSegment
from orbitf._series.multiprecision import exact
from orbitf._solver.arguments import MAX_DEGREE, Numbers, is_many
from orbitf._solver.arithmetic import Multiple, checked_dps
from orbitf._state.maneuvers import checked

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

_LOOSEST_TOL = 1e-3
_MOST_NODES = 1 << 14
_BEYOND = Fraction(1, 10**6)  # s propagated past each end, which the slack of a span stays within


class PreciseEphemeris(Ephemeris):
    """An ephemeris made with ``dps``. ``state_mp`` has all its digits, and ``rv`` rounds them.

    ``error_estimate`` is that of ``state_mp``.
    """

    _form: PreciseForm  # type: ignore[assignment]

    @property
    def dps(self) -> int | None:
        """The decimal digits."""
        return self._form.arithmetic.dps

    def state_mp(self, seconds: Numbers | Instants) -> list[Any]:
        """The state with all its digits.

        Parameters
        ----------
        seconds : number, str or time, or a sequence of them
            Seconds from the epoch, as a float, a string or an mpmath number; or else a time as
            ``rv`` takes it.

        Returns
        -------
        list
            Six mpmath numbers, in km and km/s and in the frame of ``rv``; or a list of such lists.

        Raises
        ------
        SpanError
            If a time is outside the span.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit, TwoBody
        >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 7.5, 0] * u.km / u.s)
        >>> state = orbit.ephemeris(1 * u.min, model=TwoBody(), dps=30).state_mp("59.5")
        >>> round(float(state[0]), 3)
        6985.605
        """
        if is_many(seconds) or not getattr(seconds, "isscalar", True):
            return [self.state_mp(one) for one in cast(Any, seconds)]
        arithmetic = self._form.arithmetic
        with arithmetic.working():
            t = _exact_seconds(self._orbit, seconds, "seconds", plain=True)
            self.check_span(np.array([float(t)]))
            state = self._form.precise_states(arithmetic.array([t]))[0]
            if self.frame != "GCRF":
                state = turned(state, _frame_bias(self._orbit, arithmetic).T)
            return list(arithmetic.exported(state))

    def orbit_at(self, time: Instant) -> Orbit:
        """The state at one time, as an Orbit that keeps the digits for a later ``dps``.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            Within the span.

        Returns
        -------
        Orbit
            Its ``r`` and ``v`` are rounded to doubles.

        Raises
        ------
        SpanError
            If the time is outside the span.
        """
        return super().orbit_at(time).replace(exact_state=list(map(exact, self.state_mp(time))))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Refuse to save, since the file would hold only doubles. Pickling keeps the digits.

        Parameters
        ----------
        path : str or path-like
            It is not written.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(
            "A saved ephemeris holds doubles, so this one would lose its digits. Make it without "
            "dps to save it, or pickle it, which keeps them."
        )


def ephemeris(
    orbit: Orbit,
    start: Any,
    stop: Any,
    model: Model,
    tol: Any,
    dps: Any,
    progress: bool,
    maneuvers: Any,
    M: Any,
    d: Any,
) -> PreciseEphemeris:
    """What Orbit.ephemeris does when it is given ``dps``."""
    arithmetic = Multiple(checked_dps(dps))
    check_zonal(orbit, model, maneuvers, "dps")
    tolerance = _tolerance(tol, arithmetic)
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
    result = PreciseEphemeris.assemble(orbit, model, tolerance, (), form, None, span)  # type: ignore[arg-type]
    if impacts:
        raise driver.impact_error(impacts[0], result, *impacts[1:])
    return result


def check_zonal(orbit: Orbit, model: Model, maneuvers: Any, purpose: str) -> None:
    check_model(model)
    if not isinstance(model, TwoBody | J2 | Zonal) or model.forces:
        kind = "a model with forces" if model.forces else type(model).__name__
        raise InputError(f"{purpose} works with TwoBody, J2 and Zonal alone, not with {kind}.")
    if orbit.maneuvers if maneuvers is None else checked(maneuvers):
        raise InputError(f"{purpose} does not apply manoeuvres. Give maneuvers=() to ignore them.")
    check_start(orbit, model)


def exact_problem(
    orbit: Orbit, model: Model, arithmetic: Multiple
) -> tuple[ZonalField, np.ndarray, np.ndarray | None]:
    """The field, the state in its axes, and the matrix from GCRF to those, with every digit."""
    mu, radius, *zonals = arithmetic.array(
        model.exact_constants or (model.mu_km3_s2, model.radius_km, *model.zonals)
    )
    given = orbit.exact_state or orbit.state_km
    state = arithmetic.array(given if orbit.frame == orbit.output_frame else orbit.gcrf_km)
    if orbit.frame == "EME2000":
        state = turned(state, _frame_bias(orbit, arithmetic))
    axes = model.field_axes(orbit.jd_tt)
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


def _tolerance(tol: Any, arithmetic: Multiple) -> float:
    if tol is None:
        return min(arithmetic.epsilon, _LOOSEST_TOL)
    tolerance = pure_number(tol, "tol")
    if not 0 < tolerance <= _LOOSEST_TOL:
        raise InputError(f"tol is a relative error above 0 and up to {_LOOSEST_TOL}, not {tol}.")
    finest = arithmetic.epsilon / 1000
    if tolerance < finest:
        warn.inaccurate(f"tol={tolerance:g} is beyond dps={arithmetic.dps}, so {finest:g} is used.")
    return max(tolerance, finest)


def _exact_seconds(orbit: Orbit, when: Any, name: str, plain: bool = False) -> Fraction:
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
        return exact(when.value) * Fraction(f"{when.unit.to(SECOND):.15g}")
    return Fraction(high) + Fraction(low)


def _frame_bias(orbit: Orbit, arithmetic: Multiple) -> np.ndarray:
    """From EME2000 to GCRF."""
    return _orthogonal(to_gcrf("EME2000", orbit.jd_tt, np.eye(6)[:3])[:, :3].T, arithmetic)


def _orthogonal(matrix: np.ndarray, arithmetic: Multiple) -> np.ndarray:
    """The nearest rotation to one of doubles, so that turning back loses no digit."""
    result = arithmetic.array(matrix)
    for _ in range(6):  # Newton's method: 15 digits become 960
        result = (3 * result - result @ result.T @ result) / 2
    return result
