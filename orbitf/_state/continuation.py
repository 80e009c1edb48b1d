"""The state that carries on from a point of a run, so that cutting a run never changes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from orbitf._errors import warn
from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._models.masses import reference_mass
from orbitf._models.model import Model
from orbitf._segments.process_noise import Source
from orbitf._state import timeline, uncertainty
from orbitf._state.dispersions import MASS, SIZE, mass_partials
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import State
from orbitf._state.uncertainty import NOISE_KINDS
from orbitf._time.timescales import shift

_STEADY_AIR_S = 12 * 3600.0


def start_state(start: State, model: Model) -> np.ndarray:
    """The state in GCRF. The model decides what ITRF means, unless the source did."""
    if start.frame == "ITRF" and start.subdaily is None and model.subdaily:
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
    (seconds, low), frame = time, start.output_frame
    day, fraction = shift(start.jd_tt, seconds, low, round)
    tt = float(day), float(fraction)
    has_moved = bool(seconds or low)
    if not (burns or has_moved) and frame == start.frame:
        state = start.state_km
    else:
        state = gcrf_km if frame == "GCRF" else from_gcrf(frame, tt, gcrf_km)
    later = State(
        state.copy(), tt, start.scale, frame, start.name, start.object_id, start.center,
        model.mu_km3_s2, start.spacecraft, (), start.model,
    )  # fmt: skip
    later.is_continued = start.is_continued or has_moved
    if burns:
        later.spacecraft = _lighter(start.spacecraft, model, timeline.mass_at(burns, seconds))
        if own or timeline.any_unfinished(burns, seconds):
            later.maneuvers = tuple(timeline.dated(burns, start.jd_tt, seconds, low))
    return later


def _lighter(spacecraft: Spacecraft | None, model: Model, mass: float | None) -> Spacecraft | None:
    """It keeps the mass for which the model's areas over mass hold."""
    if spacecraft is None or mass is None:
        return spacecraft
    reference = reference_mass(spacecraft, model)
    spacecraft = replace(spacecraft, mass=mass * u.kg)
    return spacecraft if reference is None else replace(spacecraft, reference_mass=reference * u.kg)


def with_later_uncertainty(
    start: State,
    later: State,
    seconds: float,
    partials: np.ndarray | None,
    names: Sequence[str],
    burns: Sequence[timeline.Burn] = (),
    noise: np.ndarray | None = None,
) -> State:
    """``partials`` are those of the later state in GCRF, or None if it is the same state.

    The mass that uncertain manoeuvres have left is uncertain too. Manoeuvres that the later state
    leaves behind are now part of the uncertainty of that and of the state.
    """
    if partials is None or (given := start.uncertainty_in("GCRF")) is None:
        return replace(later, uncertainty=start.uncertainty)
    by_mass = np.pad(mass_partials(start, burns, seconds, given.names), (6, 0))
    if by_mass.any() and MASS not in given.names:
        given = uncertainty.with_rows(given, {MASS: 0 * by_mass})
        by_mass = np.append(by_mass, 0.0)
    (jacobian,), (added,) = uncertainty.carried(given, partials[None], names, noise, len(by_mass))
    if by_mass.any():
        jacobian[6 + given.names.index(MASS)] = by_mass
    kept = [name for name in given.names if later.maneuvers or not name.startswith(SIZE)]
    rows = [*range(6), *(6 + given.names.index(name) for name in kept)]
    matrix = uncertainty.mapped(jacobian[rows], given.matrix) + added[np.ix_(rows, rows)]
    uncertainty.warn_if_not_linear(
        matrix[None], later.gcrf_km[None], np.array([seconds]), later.mu_km3_s2 or 0.0
    )
    return replace(later, uncertainty=given._replace(matrix=matrix, names=tuple(kept)))


def warn_of_steady_air(start: State, model: Model, seconds: float) -> None:
    """A covariance that is carried far through the air must allow for the weather."""
    if start.uncertainty is None or abs(seconds) < _STEADY_AIR_S or not drag_weights(model):
        return
    if all(noise.kind != "drag" for noise in start.uncertainty.noise):
        warn.model(
            "The covariance has no process noise on the drag, so in low orbit it is far too small "
            "after a day. Add it with orbit.with_process_noise(drag=0.15) (--drag-noise).",
            topic="process noise",
        )


def noise_sources(start: State, model: Model, names: Sequence[str]) -> list[Source]:
    """Its process noise, for partials by ``names``."""
    factors = drag_weights(model)
    weights = tuple(factors.get(name, 0.0) for name in names)
    return [
        Source(sigma, time, weights, None if kind == "drag" else NOISE_KINDS.index(kind) - 1)
        for kind, sigma, time in (start.uncertainty.noise if start.uncertainty else ())
    ]


def drag_weights(model: Model) -> dict[str, float]:
    """The parameters whose sensitivities, so weighted, are that of a factor on the drag."""
    return {name: x for name, x in model.parameters.items() if name.partition("[")[0] == "drag"}
