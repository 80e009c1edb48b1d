"""The state that carries on from a point of a run, so that cutting a run never changes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._models.model import Model
from orbitf._state import timeline, uncertainty
from orbitf._state.mass import reference_mass
from orbitf._state.state import State
from orbitf._time.timescales import shift


def start_state(start: State, model: Model) -> np.ndarray:
    """The state in GCRF. The model decides what ITRF means."""
    if start.frame == "ITRF" and model.subdaily:
        return np.ascontiguousarray(to_gcrf("ITRF", start.jd_tt, start.state_km, subdaily=True))
    return start.gcrf_km.copy()


def later_state(
    start: State,
    model: Model,
    gcrf_km: np.ndarray,
    time: tuple[float, float],
    burns: Sequence[timeline.Burn] = (),
    own: bool = True,
) -> State:
    """The same object at ``time``, two parts of seconds from its epoch.

    It keeps its ``own`` manoeuvres, and others for as long as the run is not done with them.
    """
    (day, fraction), frame = shift(start.jd_tt, *time, round), start.output_frame
    tt = float(day), float(fraction)
    if not burns and time == (0, 0) and frame == start.frame:
        state = start.state_km
    else:
        state = gcrf_km if frame == "GCRF" else from_gcrf(frame, tt, gcrf_km)
    spacecraft, mass = start.spacecraft, timeline.mass_at(burns, time[0])
    if spacecraft is not None and mass is not None:
        reference = reference_mass(spacecraft, model)
        spacecraft = replace(spacecraft, mass=mass * u.kg)
        if reference is not None:
            spacecraft = replace(spacecraft, reference_mass=reference * u.kg)
    kept = burns and (own or timeline.any_unfinished(burns, time[0]))
    maneuvers = tuple(timeline.dated(burns, start.jd_tt, *time)) if kept else ()
    return State(
        np.array(state, float), tt, start.scale, frame, start.name, start.object_id, start.center,
        model.mu_km3_s2, spacecraft, maneuvers, start.model,
    )  # fmt: skip


def with_later_uncertainty(
    start: State, later: State, seconds: float, partials: np.ndarray | None, names: Sequence[str]
) -> State:
    """``partials`` are those of the later state in GCRF, or None if it is the same state."""
    if partials is None or (given := start.uncertainty_in("GCRF")) is None:
        return replace(later, uncertainty=start.uncertainty)
    result = uncertainty.carried(given, partials, names, bool(later.maneuvers))
    uncertainty.warn_if_not_linear(
        result.matrix[None], later.gcrf_km[None], np.array([seconds]), later.mu_km3_s2 or 0.0
    )
    return replace(later, uncertainty=result)
