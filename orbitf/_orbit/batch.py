"""Many orbits on one core."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from orbitf._astro.arguments import MAX_SPAN_SECONDS, SECOND, one_time
from orbitf._astro.frames import to_gcrf
from orbitf._errors import ImpactError, OrbitfError
from orbitf._models.model import Model
from orbitf._orbit import assembly
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.plan import Plan, coasting, windowing_of
from orbitf._orbit.request import check_model, tolerance_of
from orbitf._orbit.tle_motion import SGP4, sgp4_states
from orbitf._segments import evaluation
from orbitf._segments.closed_form import DENSE_ROWS
from orbitf._segments.records import INTEGRATOR_STATE, VARIABLES
from orbitf._segments.workspace import WORKSPACE


def propagate_states(
    orbits: Sequence[Orbit],
    seconds: np.ndarray,
    low: np.ndarray | None,
    model: Model,
    tol: float | None,
    out: np.ndarray,
) -> dict[int, OrbitfError]:
    """Fill ``out`` (orbits, times, 6) in GCRF. An orbit that fails gets NaN, and its error."""
    check_model(model)
    if isinstance(model, SGP4):
        return sgp4_states(orbits, seconds, low, out)
    tolerance = tolerance_of(model, tol)
    failures: dict[int, OrbitfError] = {}
    if not out.size:
        return failures
    done = _by_windows(orbits, seconds, low, model, tolerance, out)
    for n in np.flatnonzero(~done).tolist():
        try:
            out[n] = _alone(
                orbits[n], seconds[n], None if low is None else low[n], model, tolerance
            )
        except OrbitfError as error:
            if isinstance(error, ImpactError):
                error.ephemeris = None  # a catalogue's worth of them would fill the memory
            out[n], failures[n] = np.nan, error.with_traceback(None)
    return failures


def _alone(
    orbit: Orbit, seconds: np.ndarray, low: np.ndarray | None, model: Model, tolerance: float
) -> np.ndarray:
    ends = [
        one_time(orbit.jd_tt, end * SECOND, "A time")[0] for end in (seconds.min(), seconds.max())
    ]
    states = np.empty((len(seconds), 6))
    plan = Plan(orbit, model, tolerance, None, None, None)
    for part in assembly.in_parts(plan, ends[0], ends[1], progress=False):
        rows = (seconds >= part.span_s[0]) & (seconds <= part.span_s[1])
        states[rows] = part.states_km(seconds[rows], None if low is None else low[rows])
    return states


def _in_gcrf(orbits: Sequence[Orbit]) -> np.ndarray:
    states, by_frame = np.array([orbit.state_km for orbit in orbits]), defaultdict(list)
    for n, orbit in enumerate(orbits):
        by_frame[orbit.frame].append(n)
    for frame, rows in by_frame.items():
        if frame != "GCRF":
            dates = np.array([orbits[n].jd_tt for n in rows])
            states[rows] = to_gcrf(frame, (dates[:, 0], dates[:, 1]), states[rows])
    return states


def _by_windows(
    orbits: Sequence[Orbit],
    seconds: np.ndarray,
    low: np.ndarray | None,
    model: Model,
    tolerance: float,
    out: np.ndarray,
) -> np.ndarray:
    """The usual case, in one kernel. Returns which orbits it served."""
    done = np.zeros(len(orbits), bool)
    order = np.argsort(seconds[0], kind="stable")
    rising = np.ascontiguousarray(seconds[:, order], float)
    if (
        model.force_list
        or model.field_axes((2451545.0, 0.0)) is not None
        or len(order) >= DENSE_ROWS
        or (np.diff(rising) < 0).any()
        or not np.abs(rising).max() <= MAX_SPAN_SECONDS
    ):
        return done
    from orbitf._propagation import batch

    windowing = windowing_of(model, None, None)
    WORKSPACE.reserve(0, evaluation.SCRATCH_SIZE, 0)
    space, states = WORKSPACE.reserve(*windowing.sizes), np.empty(out.shape)
    rest = np.empty((0, 0)) if low is None else np.ascontiguousarray(low[:, order], float)
    batch.sample(
        windowing.tape, windowing.grids, coasting(model).constants, tolerance, windowing.degree,
        windowing.fixed_order, _in_gcrf(orbits), rising, rest, np.empty(1, INTEGRATOR_STATE),
        np.empty(2 * VARIABLES), space.work, space.scratch, space.segments, space.numbers,
        states, done,
    )  # fmt: skip
    out[:, order] = states
    usual = ("EARTH", (), model.mu_km3_s2, None)
    return done & [(o.center, o.maneuvers, o.mu_km3_s2, o.spacecraft) == usual for o in orbits]
