"""One orbit that coasts in a zonal field, straight from the window kernel.

A day costs the kernel 3 to 20 µs, and a plan with its legs would cost many times that. The results
have the same bits as those of a plan. Where windows do not serve they are None, and the caller
makes one.
"""

from __future__ import annotations

import numpy as np

from orbitf._propagation.windows.driver import Windowing
from orbitf._run.plan import windowing_of
from orbitf._segments.closed_form import ClosedForm, aligned_copy, state_in
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import ARRIVED, BUFFER_FULL, SEGMENT
from orbitf._state.checks import check_start, tolerance_of
from orbitf._state.continuation import later_state
from orbitf._state.state import State
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion, Request

_SHORTEST = 1e-6  # s
_LONGEST_KEPT = 40 * 86400.0  # s; a longer span seldom fits one call of the kernel
_NO_GROWTH = np.empty(0, GROWTH)


def _windowing(request: Request) -> Windowing | None:
    """If nothing but a zonal field about the z axis acts."""
    start, model = request.start, request.model
    is_plain = (
        request.maneuvers is request.nodes is request.degree is request.max_step is None
        and not (start.maneuvers or model._forces or model._own_forces)
        and model._field_axes(start.jd_tt) is None
    )
    return windowing_of(model, None, None) if is_plain else None


def state_at(request: Request, seconds: float, low: float) -> State | None:
    start, model, windowing = request.start, request.model, _windowing(request)
    if windowing is None or abs(seconds) < _SHORTEST or start.uncertainty is not None:
        return None
    tol, integrator = tolerance_of(model, request.tol), windowing.begun(start.gcrf_km)
    status = BUFFER_FULL
    while status == BUFFER_FULL:
        status, segments, numbers = windowing.advance(seconds, tol, integrator)
    if status != ARRIVED:
        return None
    state = state_in(segments[-1:], numbers, seconds, low)
    check_start(start, model)
    return later_state(start, model, state, (seconds, low))


def motion(request: Request, stop: float) -> Motion | None:
    """From the epoch on. The growth of its errors is left for later."""
    start, model, windowing = request.start, request.model, _windowing(request)
    if windowing is None or not (_SHORTEST <= stop <= _LONGEST_KEPT and start.has_si_clock):
        return None
    partials, given = request.partials, start.uncertainty
    partials = given is not None if partials is None else partials
    if type(partials) is not bool or (given is not None and (given.names or given.noise)):
        return None
    tol = tolerance_of(model, request.tol)
    status, segments, numbers = windowing.advance(stop, tol, windowing.begun(start.gcrf_km))
    if status != ARRIVED:
        return None
    bounds = np.array([*segments["start"].tolist(), stop])
    copied = np.frombuffer(bytearray(segments.tobytes()), SEGMENT)  # copy() goes field by field
    form = ClosedForm(copied, _NO_GROWTH, bounds, aligned_copy(numbers))
    check_start(start, model)
    if partials:
        form = _with_partials(form, windowing)
    return ClosedFormMotion(start, model, tol, start.maneuvers, form, None, (0.0, stop))


def _with_partials(form: ClosedForm, windowing: Windowing) -> ClosedForm:
    from orbitf._propagation.partials.chain import chained
    from orbitf._propagation.partials.revolutions import over_windows

    local = over_windows(form, windowing.constants, 0.0, form.bounds.item(-1))
    return form._replace(partials=chained(local, np.eye(6), (), form, 1, windowing.constants)[0])
