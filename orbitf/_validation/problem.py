"""An orbit and a model as a problem for the reference. Only inputs cross over, never formulas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import erfa

from orbitf._bodies import spk
from orbitf._bodies.central_bodies import BODIES
from orbitf._bodies.sun_and_moon import KernelBodies
from orbitf._models.masses import reference_mass
from orbitf._models.model import Model
from orbitf._reference.environment import north_pole
from orbitf._reference.maneuvers import Burn, Firing, Kick, MassHistory, Push
from orbitf._reference.trajectory import Problem
from orbitf._state.maneuvers import FiniteBurn, Maneuver
from orbitf._state.timeline import schedule
from orbitf._validation.forces import reference_forces, world_of

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit

_STANDARD_GRAVITY = 9.80665e-3  # km/s²


@contextmanager
def problem_of(orbit: Orbit, model: Model, maneuvers: Iterable[Maneuver]) -> Iterator[Problem]:
    """A JPL kernel that the model names stays open inside the block."""
    kicks, burns, masses = _maneuvers(orbit, maneuvers)
    nominal_mass = reference_mass(orbit.spacecraft, model)
    with ExitStack() as files:
        kernel = None
        if isinstance(bodies := model._environment.bodies, KernelBodies):
            kernel = files.enter_context(spk.opened(bodies.path))
        world = world_of(model, orbit.jd_tt, kernel)
        yield Problem(
            state=orbit.gcrf_km.tolist(),
            mu=model.mu_km3_s2,
            radius=model.radius_km,
            j=model._zonals,
            pole=_pole(getattr(model, "pole", "z"), orbit.jd_tt),
            forces=list(reference_forces(model, world, masses, nominal_mass)),
            kicks=kicks,
            burns=burns,
            pace=world.hourly(world.pace) if model._environment.tdb else None,
        )


def with_all_digits(problem: Problem, ephemeris: Ephemeris) -> Problem:
    """An ephemeris made with ``dps`` starts from every digit it was given, not from doubles."""
    if getattr(ephemeris, "dps", None) is None:
        return problem
    digits: dict[str, Any] = {}
    if (exact := ephemeris.model._exact) is not None:
        digits = {"mu": exact[0], "radius": exact[1], "j": exact[2:]}
    if ephemeris.orbit._state.exact is not None and ephemeris.orbit.frame == "GCRF":
        digits["state"] = ephemeris.orbit._state.exact
    return replace(problem, **digits)


def _pole(pole: str | tuple[float, ...], jd_tt: tuple[float, float]) -> list[float] | None:
    if not isinstance(pole, str):
        return list(pole)
    if pole in ("z", "epoch"):
        return None if pole == "z" else erfa.pnm06a(*jd_tt)[2].tolist()
    series = BODIES[pole].pole
    assert series is not None
    return north_pole(jd_tt, *series)


def _maneuvers(
    orbit: Orbit, maneuvers: Iterable[Maneuver]
) -> tuple[list[Kick], list[Burn], MassHistory]:
    """The schedule gives the times and the directions. The mass is reckoned anew."""
    plan, firings = schedule(maneuvers, orbit.jd_tt, orbit.mass_kg), []
    for item in plan:
        isp = item.maneuver.isp
        thrust = item.maneuver.thrust if isinstance(item.maneuver, FiniteBurn) else None
        size = math.hypot(*(item.vector if thrust is None else thrust.to_value("kN")))
        speed = math.inf if isp is None else _STANDARD_GRAVITY * float(isp.to_value("s"))
        firings.append(Firing(item.start, item.stop, size, speed, thrust is not None, item.past))
    kicks, burns = [], []
    masses = MassHistory(firings, orbit.mass_kg or 1.0)
    for item, firing, mass in zip(plan, firings, masses.at_ignition, strict=False):
        if item.start == item.stop:
            kicks.append(Kick(item.start, Push(item.vector, item.axes), item.past))
        elif firing.is_thrust and firing.size:
            scale, flow = firing.size / math.hypot(*item.vector), firing.size / firing.exhaust_speed
            push = Push(tuple(scale * part for part in item.vector), item.axes)
            burns.append(Burn(item.start, item.stop, push, mass, flow))
        else:
            burns.append(Burn(item.start, item.stop, Push(item.vector, item.axes)))
    return kicks, burns, masses
