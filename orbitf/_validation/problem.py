"""An orbit and a model as a problem for the reference. Only inputs cross over, never formulas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import erfa
import numpy as np

from orbitf._astro import constants
from orbitf._astro.bodies import KernelBodies
from orbitf._astro.earth_orientation import orientation
from orbitf._errors import InputError
from orbitf._models.earth_model import EarthModel
from orbitf._models.force import UnsavedForce
from orbitf._models.gravity import Gravity
from orbitf._models.model import Model
from orbitf._orbit.maneuvers import Maneuver
from orbitf._orbit.timeline import schedule
from orbitf._reference import forces
from orbitf._reference.harmonics import Harmonics
from orbitf._reference.maneuvers import Burn, Kick, Push
from orbitf._reference.sky import Sky
from orbitf._reference.trajectory import Problem

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit


@contextmanager
def problem_of(orbit: Orbit, model: Model, maneuvers: Iterable[Maneuver]) -> Iterator[Problem]:
    """A JPL kernel that the model names stays open inside the block."""
    if not all(map(callable, model.forces)):
        raise InputError("The reference takes forces= as functions f(t, r, v), not as objects.")
    if any(isinstance(force, UnsavedForce) for force in model.forces):
        raise InputError(
            "A saved ephemeris does not hold the code of a user's force, which the reference "
            "needs. Call orbitf.validate(orbit, stop, model=...) with the model itself."
        )
    kicks, burns = [], []
    for start, stop, axes, vector, *_ in schedule(maneuvers, orbit.jd_tt, orbit.mass_kg):
        if start == stop:
            kicks.append(Kick(start, Push(vector, axes)))
        else:
            burns.append(Burn(start, stop, Push(vector, axes)))
    with ExitStack() as files:
        own = _earth_forces(orbit, model, files) if isinstance(model, EarthModel) else []
        yield Problem(
            state=orbit.gcrf_km.tolist(),
            mu=model.mu_km3_s2,
            radius=model.radius_km,
            j=model._zonals,
            pole=erfa.pnm06a(*orbit.jd_tt)[2].tolist() if model._pole == "epoch" else None,
            forces=[*own, *map(forces.UsersForce, filter(callable, model.forces))],
            kicks=kicks,
            burns=burns,
        )


def with_all_digits(problem: Problem, ephemeris: Ephemeris) -> Problem:
    """An ephemeris made with ``dps`` starts from every digit it was given, not from doubles."""
    if getattr(ephemeris, "dps", None) is None:
        return problem
    digits: dict[str, Any] = {}
    if (exact := ephemeris.model._exact) is not None:
        digits = {"mu": exact[0], "radius": exact[1], "j": exact[2:]}
    if ephemeris.orbit.exact_state is not None and ephemeris.orbit.frame == "GCRF":
        digits["state"] = ephemeris.orbit.exact_state
    return replace(problem, **digits)


def _earth_forces(orbit: Orbit, model: EarthModel, files: ExitStack) -> list[forces.Force]:
    kernel = None
    if isinstance(model.environment.bodies, KernelBodies):
        kernel = files.enter_context(model.environment.bodies._open())
    sky, field = (
        Sky(orbit.jd_tt, orientation, kernel),
        next(f for f in model.force_list if isinstance(f, Gravity)).field,
    )
    found: list[forces.Force] = []
    if field.c.any() or field.s.any():
        harmonics = Harmonics(field.mu, field.radius, field.c, field.s)
        found.append(forces.Geopotential(harmonics, sky.to_itrf))
    if model.sun:
        found.append(forces.ThirdBody(constants.MU_SUN, sky.sun))
    if model.moon:
        found.append(forces.ThirdBody(constants.MU_MOON, sky.moon))
    if model._srp:
        at_one_au = constants.SOLAR_PRESSURE * model._srp / 1000  # km/s²
        strength = at_one_au * constants.AU**2
        found.append(
            forces.RadiationPressure(strength, sky.sun, constants.SUN_RADIUS, field.radius)
        )
    if model._ballistic:
        bases, densities = np.transpose(constants.DENSITY_TABLE)
        air = forces.Atmosphere(
            bases,
            densities,
            constants.TOP_SCALE_HEIGHT,
            constants.WGS84_RADIUS,
            constants.WGS84_FLATTENING,
            constants.EARTH_RATE,
        )
        found.append(forces.Drag(model._ballistic, air, sky.to_itrf))
    return found
