"""One orbit that coasts in a zonal field, straight from the window kernel.

A day costs the kernel about 30 µs, and a plan with its legs would cost as much again. The results
have the same bits as those of a plan. Where windows do not serve, the caller makes one.
"""

from __future__ import annotations

import numpy as np

from orbitf._models.model import Model
from orbitf._propagation.integrals import begin
from orbitf._propagation.windows.driver import Windowing
from orbitf._run.plan import windowing_of
from orbitf._segments.closed_form import ClosedForm, state_in
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import ARRIVED, BUFFER_FULL, INTEGRATOR_STATE, SEGMENT, VARIABLES
from orbitf._simd.lanes import aligned
from orbitf._trajectory.motion import Request

_SHORTEST = 1e-6  # s
_LONGEST_KEPT = 40 * 86400.0  # s; a longer span seldom fits one call of the kernel
_NO_GROWTH = np.empty(0, GROWTH)


def only_coasts(request: Request) -> bool:
    """Whether nothing but a zonal field about the z axis acts, and no partials are needed."""
    start, model, _, maneuvers, nodes, degree, partials, *_ = request
    return (
        maneuvers is nodes is degree is start.uncertainty is None
        and not (partials or start.maneuvers or model._force_list)
        and model._field_axes(start.jd_tt) is None
    )


def final_state(
    state: np.ndarray, model: Model, tolerance: float, seconds: float, low: float
) -> np.ndarray | None:
    if abs(seconds) < _SHORTEST:
        return None
    windowing, status = windowing_of(model, None, None), BUFFER_FULL
    integrator = _begun(windowing, state)
    while status == BUFFER_FULL:
        status, segments, numbers = windowing.advance(seconds, tolerance, integrator)
    return state_in(segments[-1:], numbers, seconds, low) if status == ARRIVED else None


def closed_form(
    state: np.ndarray, model: Model, tolerance: float, stop: float
) -> ClosedForm | None:
    """From the epoch on. The growth of its errors is left for later."""
    if not _SHORTEST <= stop <= _LONGEST_KEPT:
        return None
    windowing = windowing_of(model, None, None)
    status, segments, numbers = windowing.advance(stop, tolerance, _begun(windowing, state))
    if status != ARRIVED:
        return None
    bounds, kept = np.empty(len(segments) + 1), aligned(len(numbers))
    bounds[:-1], bounds[-1], kept[:] = segments["start"], stop, numbers
    copied = np.frombuffer(bytearray(segments.tobytes()), SEGMENT)  # copy() goes field by field
    return ClosedForm(copied, _NO_GROWTH, bounds, kept)


def _begun(windowing: Windowing, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    integrator = np.empty(1, INTEGRATOR_STATE), np.empty(2 * VARIABLES)
    begin(windowing.constants, 0.0, state, state, *integrator)
    return integrator
