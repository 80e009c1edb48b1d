"""The orbit that carries on from a point of a run, so that cutting a run never changes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import astropy.units as u
import numpy as np

from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._models.model import Model
from orbitf._state import timeline
from orbitf._state.mass import reference_mass
from orbitf._state.state import OrbitState
from orbitf._time.timescales import shift

AnOrbit = TypeVar("AnOrbit", bound=OrbitState)


def start_state(orbit: OrbitState, model: Model) -> np.ndarray:
    """The orbit's state in GCRF. The model decides what ITRF means."""
    if orbit.frame == "ITRF" and model.subdaily:
        return np.ascontiguousarray(to_gcrf("ITRF", orbit.jd_tt, orbit.state_km, subdaily=True))
    return orbit.gcrf_km


def later_orbit(
    orbit: AnOrbit,
    model: Model,
    gcrf_km: np.ndarray,
    time: tuple[float, float],
    burns: Sequence[timeline.Burn] = (),
    own: bool = True,
) -> AnOrbit:
    """The same object at ``time``, two parts of seconds from its epoch.

    It keeps its ``own`` manoeuvres, and others for as long as the run is not done with them.
    """
    tt, frame = shift(orbit.jd_tt, *time, round), orbit.output_frame
    if not burns and time == (0, 0) and frame == orbit.frame:
        state = orbit.state_km
    else:
        state = gcrf_km if frame == "GCRF" else from_gcrf(frame, tt, gcrf_km)
    spacecraft, mass = orbit.spacecraft, timeline.mass_at(burns, time[0])
    if spacecraft is not None and mass is not None:
        reference = reference_mass(spacecraft, model)
        spacecraft = replace(spacecraft, mass=mass * u.kg)
        if reference is not None:
            spacecraft = replace(spacecraft, reference_mass=reference * u.kg)
    kept = burns and (own or timeline.any_unfinished(burns, time[0]))
    return orbit.from_state_km(
        state, tt, orbit.scale, frame, name=orbit.name, object_id=orbit.object_id,
        center=orbit.center, mu=model.mu_km3_s2, spacecraft=spacecraft, model=orbit.model,
        maneuvers=timeline.dated(burns, orbit.jd_tt, *time) if kept else (),
    )  # fmt: skip
