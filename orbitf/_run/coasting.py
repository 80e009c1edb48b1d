"""One orbit that coasts in a zonal field, straight from the window kernel.

A day costs the kernel 3 to 20 µs, and a plan with its legs would cost many times that. The results
have the same bits as those of a plan. Where windows do not serve they are None, and the caller
makes one.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._progress import check_cancelled
from orbitf._propagation.windows.driver import Windowing
from orbitf._run.plan import windowing_of
from orbitf._segments.closed_form import ClosedForm, aligned_copy, for_states, state_in, turned
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import ARRIVED, BUFFER_FULL, SEGMENT
from orbitf._state.checks import check_start, tolerance_of
from orbitf._state.continuation import later_state
from orbitf._state.state import State
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion, Request

_SHORTEST = 1e-6  # s
_NO_GROWTH = np.empty(0, GROWTH)


def _windowing(request: Request) -> Windowing | None:
    """If nothing but a zonal field acts."""
    start, model = request.start, request.model
    is_plain = request.maneuvers is request.nodes is request.degree is request.max_step is None
    if not is_plain or request.progress or start.maneuvers or model._forces or model._own_forces:
        return None
    return windowing_of(model, None, None)


def state_at(request: Request, seconds: float, low: float) -> State | None:
    start, model, windowing = request.start, request.model, _windowing(request)
    if windowing is None or abs(seconds) < _SHORTEST or start.uncertainty is not None:
        return None
    tol, axes = tolerance_of(model, request.tol), model._field_axes(start.jd_tt)
    integrator = windowing.begun(start.gcrf_km, axes)
    status, segments, numbers = windowing.advance(seconds, tol, integrator)
    while status == BUFFER_FULL:
        check_cancelled()
        status, segments, numbers = windowing.advance(seconds, tol, integrator)
    if status != ARRIVED:
        return None
    state = state_in(segments[-1:], numbers, seconds, low)
    check_start(start, model)
    model._check_span(start.jd_tt, *((0.0, seconds) if seconds > 0 else (seconds, 0.0)))
    state = state if axes is None else turned(state, axes.T)
    return later_state(start, model, state, (seconds, low))


def motion(request: Request, span: tuple[float, float], most_bytes: int) -> Motion | None:
    """Over a rising span that holds the epoch. The growth of its errors is left for later."""
    start, model, windowing = request.start, request.model, _windowing(request)
    partials, given = request.partials, start.uncertainty
    partials = given is not None if partials is None else partials
    is_plain = type(partials) is bool and (given is None or not (given.names or given.noise))
    if windowing is None or not (is_plain and span[0] <= 0 <= span[1] and span[0] < span[1]):
        return None
    tol, axes = tolerance_of(model, request.tol), model._field_axes(start.jd_tt)
    stretches: list[ClosedForm] = []
    for end in filter(None, span):
        target = end if start.has_si_clock else end + math.copysign(start.clock_margin(end), end)
        integrator = windowing.begun(start.gcrf_km, axes)
        share = most_bytes * abs(end) / (span[1] - span[0])
        side = _outwards(windowing, integrator, target, tol, share, axes, bool(partials))
        if side is None:
            return None
        stretches += side if end > 0 else side[::-1]
    check_start(start, model)
    model._check_span(start.jd_tt, *span)  # which a user's subclass may override
    form = stretches[0] if len(stretches) == 1 else ClosedForm.joined(stretches)
    return ClosedFormMotion(start, model, tol, start.maneuvers, form, axes, span)


def _outwards(
    windowing: Windowing,
    integrator: tuple[np.ndarray, np.ndarray],
    target: float,
    tol: float,
    most_bytes: float,
    axes: np.ndarray | None,
    partials: bool,
) -> list[ClosedForm] | None:
    """A stretch for each call of the kernel, unless they promise to take more than the bytes."""
    stretches, size, matrix = [], 0, None
    if partials:
        matrix = np.eye(6) if axes is None else for_states(axes)
    while abs(target) >= _SHORTEST:
        status, segments, numbers = windowing.advance(target, tol, integrator)
        if status not in (ARRIVED, BUFFER_FULL):
            break
        bounds = segments["start"].tolist()
        bounds.append(target if status == ARRIVED else segments["end"].item(-1))
        if target < 0:
            segments, bounds = segments[::-1], bounds[::-1]
        copied = np.frombuffer(bytearray(segments.tobytes()), SEGMENT)  # copy() goes field by field
        form = ClosedForm(copied, _NO_GROWTH, np.array(bounds), aligned_copy(numbers))
        if matrix is not None:
            form, matrix = _with_partials(form, windowing.constants, matrix, target)
        stretches.append(form)
        if status == ARRIVED:
            return stretches
        check_cancelled()
        size += form.numbers.nbytes + getattr(form.partials, "nbytes", 0)
        if size * abs(target) > most_bytes * max(-bounds[0], bounds[-1]):
            break
    return None


def _with_partials(
    form: ClosedForm, field: np.ndarray, first: np.ndarray, target: float
) -> tuple[ClosedForm, np.ndarray]:
    """And the transition matrix at its far end, from that at its near one."""
    from orbitf._propagation.partials.chain import chained
    from orbitf._propagation.partials.revolutions import over_windows

    direction = 1 if target > 0 else -1
    ends = (form.bounds.item(0), form.bounds.item(-1))[::direction]
    partials, last = chained(over_windows(form, field, *ends), first, (), form, direction, field)
    return form._replace(partials=partials), last
