"""What decides the rows of a catalogue, so that only the same run resumes an interrupted one.

The digests of a run that release 0.1.0 could make must stay as that release computed them.
"""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from orbitf._catalog.job import Job
from orbitf._catalog.objects import Objects
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin
from orbitf._models.force import FunctionForce
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._state.arrays import StateArrays, kinds_of
from orbitf._state.state import State

USERS_VALUES = "model's density or forces"
_FORCE_SAMPLES = 256
_FIRST_LAYOUT_FIELDS = ("format", "frame", "scale", "groups", "error_estimate", "digits")


def digests_of(job: Job, layout: Layout, objects: Objects, chunks: list[slice]) -> dict[str, str]:
    """By the words with which a refusal names each."""
    schedule, own = job.schedule, list(_own_numbers(job, objects))
    return {
        "objects": _digest(_states(objects.orbits)),
        "times": _digest([schedule.first, schedule.second, schedule.shared]),
        "model": _digest([_described(job.model), *_force_samples(job, objects.orbits), *own]),
        "tolerance": repr(job.tol),
        "frame, time scale or columns": _layout_text(layout),
        "chunk size": str(chunks[0].stop),
    } | _of_users_classes(job, objects.orbits)


def _digest(items: Iterable[object]) -> str:
    total = hashlib.sha256()
    for item in items:
        total.update(item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode())
    return total.hexdigest()


def _described(model: Model) -> dict[str, Any]:
    """Without the mass for which its drag was given, as the releases described it."""
    for force in model._force_list:
        if force._is_built_in() and getattr(force, "_mass", None):
            model = model.replacing(force, force._with(_mass=None))
    return model.describe()


def _states(orbits: Sequence[State]) -> Iterator[object]:
    if isinstance(orbits, StateArrays):
        yield from (orbits.r_km, orbits.v_km_s, orbits.jd_tt, orbits.frame, orbits.center)
        return
    for orbit in orbits:
        burns: object = ()
        if any(maneuver._awaits_event for maneuver in orbit.maneuvers):
            burns = _settings(orbit.maneuvers)
        elif orbit.maneuvers:
            facts = Origin(Orbit._of(orbit), maneuvers=orbit.maneuvers).facts("TT")
            burns = facts | {"creator": "orbitf 0.1.0"}  # the same in every release
        yield orbit.state_km
        yield *orbit.jd_tt, orbit.frame, orbit.center, orbit.name, orbit.object_id, burns


def _settings(item: object) -> object:
    """Events have no description, so their attributes stand in."""
    if isinstance(item, tuple):
        return [*map(_settings, item)]
    if not type(item).__module__.startswith("orbitf"):
        return item
    return type(item).__name__, {key: _settings(value) for key, value in vars(item).items()}


def _own_numbers(job: Job, objects: Objects) -> Iterator[object]:
    """Those of each object that this run uses."""
    for name in sorted(objects.parameters):
        yield from (name, objects.parameters[name])
    uses_elements = job.fit_tle or job.model._theory
    if job.fit_tle:
        yield "fit_tle"
    for orbit in kinds_of(objects.orbits):
        craft = orbit.spacecraft
        spends = any(maneuver.isp is not None for maneuver in orbit.maneuvers)
        if craft is not None and (uses_elements or spends or craft.reference_mass is not None):
            yield craft._numbers


def _layout_text(layout: Layout) -> str:
    shown = [
        f"{field.name}={getattr(layout, field.name)!r}"
        for field in dataclasses.fields(layout)
        if field.name in _FIRST_LAYOUT_FIELDS or getattr(layout, field.name) != field.default
    ]
    return f"Layout({', '.join(shown)})"


def _sample_times(job: Job, orbits: Sequence[State]) -> np.ndarray:
    reach = job.schedule.seconds(orbits[:1])[0]
    return np.linspace(min(reach.min(), 0), max(reach.max(), 0), _FORCE_SAMPLES)


def _of_users_classes(job: Job, orbits: Sequence[State]) -> dict[str, str]:
    """Apart from the model's digest, which release 0.2.0 made without these values."""
    if not any(force._has_users_code() for force in job.model._force_list):
        return {}
    states = [orbits[i * len(orbits) // _FORCE_SAMPLES].gcrf_km for i in range(_FORCE_SAMPLES)]
    values = job.model._fingerprint(orbits[0].jd_tt, _sample_times(job, orbits), np.array(states))
    return {USERS_VALUES: _digest(values)}


def _force_samples(job: Job, orbits: Sequence[State]) -> Iterator[np.ndarray]:
    """A user's function is known only by what it returns, here across the run."""
    functions = [f.function for f in job.model._force_list if isinstance(f, FunctionForce)]
    times = _sample_times(job, orbits) if functions else ()
    for index, t in enumerate(times):
        r, v = orbits[index * len(orbits) // _FORCE_SAMPLES].state_km.reshape(2, 3)
        for function in functions:
            with np.errstate(all="ignore"):
                acceleration = function(t, r.copy(), v.copy())
            yield np.asarray(acceleration, dtype=float)
