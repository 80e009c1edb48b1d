"""Many orbits on one core: together where they are alike, and one by one otherwise."""

from __future__ import annotations

import numpy as np

from orbitf._arguments import MAX_SPAN_SECONDS, SECOND, one_time
from orbitf._errors import ImpactError, OrbitfError, collect_warnings, warn
from orbitf._frames.frames import to_gcrf
from orbitf._run.driver import propagator_for
from orbitf._state.checks import SPACECRAFT_TOPICS
from orbitf._time.timescales import shift
from orbitf._trajectory.motion import Batch, Request


def propagate_states(batch: Batch, out: np.ndarray) -> dict[int, OrbitfError]:
    """Fill ``out`` (orbits, times, 6) in GCRF. An orbit that fails gets NaN, and its error.

    The caller warns of spacecraft whose numbers go unused, once for all.
    """
    failures: dict[int, OrbitfError] = {}
    if not out.size:
        return failures
    done = np.zeros(len(out), bool)
    if not batch.model._theory and np.abs(batch.seconds).max() <= MAX_SPAN_SECONDS:
        from orbitf._run.batch.together import together  # SGP4 needs none of its kernels

        done = together(batch, out)
    for n in np.flatnonzero(~done).tolist():
        with collect_warnings() as messages:
            try:
                out[n] = _alone(batch, n)
            except OrbitfError as error:
                if isinstance(error, ImpactError):
                    error._motion = None  # a catalogue's worth of them would fill the memory
                out[n], failures[n] = np.nan, error.with_traceback(None)
        warn.again(message for message in messages if message._topic not in SPACECRAFT_TOPICS)
    return failures


def _alone(batch: Batch, n: int) -> np.ndarray:
    start, seconds, low, model = batch.starts[n], batch.seconds[n], batch.low[n], batch.model
    if own := {name: float(values[n]) for name, values in batch.parameters.items()}:
        model = model.with_parameters(**own)
    first, last = (
        one_time(start.jd_tt, end * SECOND, "A time")[0] for end in (seconds.min(), seconds.max())
    )
    states = np.empty((len(seconds), 6))
    outwards = (last, first) if last <= 0 else (first, last)  # inwards takes two passes
    for part in propagator_for(Request(start, model, batch.tol)).parts(*outwards):
        rows = (seconds >= part.span[0]) & (seconds <= part.span[1])
        tt = shift(start.jd_tt, seconds[rows], low[rows])
        states[rows] = to_gcrf(part.frame, tt, part.states(seconds[rows], low[rows]))
        if (given := part.given_state("GCRF", before=False)) is not None:
            states[rows & (seconds == 0)] = given
    return states
