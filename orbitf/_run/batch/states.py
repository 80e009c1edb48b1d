"""Many orbits on one core: together where they are alike, and one by one otherwise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from orbitf._arguments import MAX_SPAN_SECONDS, SECOND, one_time
from orbitf._errors import ImpactError, OrbitfError, collect_warnings, warn
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._run import driver
from orbitf._run.batch.shared_inputs import SharedTables
from orbitf._run.batch.steps import by_steps
from orbitf._run.batch.windows import by_windows
from orbitf._run.plan import Plan
from orbitf._sgp4.motion import SGP4, sgp4_states
from orbitf._state.arrays import epochs_of, gcrf_states, kinds_of
from orbitf._state.checks import SPACECRAFT_TOPICS, check_center, check_model, tolerance_of


def propagate_states(
    orbits: Sequence[Orbit],
    seconds: np.ndarray,
    low: np.ndarray | None,
    model: Model,
    tol: float | None,
    out: np.ndarray,
    parameters: Mapping[str, np.ndarray] | None = None,
    tables: SharedTables | None = None,
) -> dict[int, OrbitfError]:
    """Fill ``out`` (orbits, times, 6) in GCRF. An orbit that fails gets NaN, and its error.

    ``parameters`` has each orbit's own value of some of the model's. The caller warns of
    spacecraft whose numbers go unused, once for all.
    """
    check_model(model)
    if isinstance(model, SGP4):
        return sgp4_states(orbits, seconds, low, out)
    tolerance, parameters = tolerance_of(model, tol), parameters or {}
    failures: dict[int, OrbitfError] = {}
    if not out.size:
        return failures
    times = seconds, np.zeros(seconds.shape) if low is None else low
    done = _together(orbits, times, model, tolerance, out, parameters, tables or SharedTables())
    for n in np.flatnonzero(~done).tolist():
        own = {name: float(values[n]) for name, values in parameters.items()}
        with collect_warnings() as messages:
            try:
                its_model = model.with_parameters(**own) if own else model
                out[n] = _alone(orbits[n], times[0][n], times[1][n], its_model, tolerance)
            except OrbitfError as error:
                if isinstance(error, ImpactError):
                    error.ephemeris = None  # a catalogue's worth of them would fill the memory
                out[n], failures[n] = np.nan, error.with_traceback(None)
        warn.again(message for message in messages if message._topic not in SPACECRAFT_TOPICS)
    return failures


def _alone(
    orbit: Orbit, seconds: np.ndarray, low: np.ndarray, model: Model, tolerance: float
) -> np.ndarray:
    first, last = (
        one_time(orbit.jd_tt, end * SECOND, "A time")[0] for end in (seconds.min(), seconds.max())
    )
    states, plan = np.empty((len(seconds), 6)), Plan(orbit, model, tolerance, None, None, None)
    outwards = (last, first) if last <= 0 else (first, last)  # inwards takes two passes
    for part in driver.in_parts(plan, *outwards, progress=False):
        rows = (seconds >= part.span_s[0]) & (seconds <= part.span_s[1])
        states[rows] = part.states_km(seconds[rows], low[rows])
    return states


def _together(
    orbits: Sequence[Orbit],
    times: tuple[np.ndarray, np.ndarray],
    model: Model,
    tolerance: float,
    out: np.ndarray,
    parameters: Mapping[str, np.ndarray],
    tables: SharedTables,
) -> np.ndarray:
    """Returns which orbits it served."""
    order = np.argsort(times[0][0], kind="stable")
    in_order = bool((order[1:] > order[:-1]).all()) and out.flags.c_contiguous
    seconds, low = (np.ascontiguousarray(x if in_order else x[:, order], float) for x in times)
    if (seconds[:, 1:] < seconds[:, :-1]).any() or not np.abs(seconds).max() <= MAX_SPAN_SECONDS:
        return np.zeros(len(orbits), bool)
    starts, epochs = gcrf_states(orbits, model.subdaily), epochs_of(orbits)
    plain = np.broadcast_to(_are_plain(kinds_of(orbits), model), len(orbits))
    states = out if in_order else np.empty(out.shape)
    problem = model, tolerance, starts, epochs, (seconds, low), states
    done = (
        by_steps(*problem, plain, parameters, tables) if model.force_list else by_windows(*problem)
    )
    if not in_order:
        out[:, order] = states
    return done & plain


def _are_plain(orbits: Sequence[Orbit], model: Model) -> list[bool]:
    """Whether each is about the model's body, and has neither manoeuvres nor a mass that fell."""
    fits = {}
    for kind, orbit in {(o.center, o.mu_km3_s2): o for o in orbits}.items():
        try:
            check_center(orbit.body, orbit.mu_km3_s2, model, math.hypot(*orbit.state_km[:3]))
        except OrbitfError:
            continue
        fits[kind] = True
    return [
        (o.center, o.mu_km3_s2) in fits
        and not o.maneuvers
        and (o.spacecraft is None or o.spacecraft.reference_mass is None)
        for o in orbits
    ]
