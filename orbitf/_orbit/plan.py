"""A request to propagate, checked and turned into what the KS layer needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._astro.arguments import pure_number, whole_number
from orbitf._astro.frames import true_pole_matrix
from orbitf._errors import InputError, warn
from orbitf._forces import thrust
from orbitf._models.equations import dynamics_of
from orbitf._models.force import Force, ForceArguments
from orbitf._models.model import EARTH_HILL_RADIUS, Model, is_earth
from orbitf._orbit.continuation import start_state
from orbitf._orbit.maneuvers import checked
from orbitf._orbit.timeline import Burn, schedule, without_repeating
from orbitf._propagation.dynamics import Dynamics
from orbitf._propagation.integrator import Windowing
from orbitf._propagation.propagator import Leg, Propagator
from orbitf._segments.records import MAX_NODES
from orbitf._solver.sweep import MAX_DEGREE

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

FINEST_TOL = 1e-16
_LOOSEST_TOL = 1e-3


def check_model(model: Any) -> None:
    if isinstance(model, type) and issubclass(model, Model):
        raise InputError(f"The model {model.__name__} is a class. Call it: {model.__name__}().")
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a model such as orbitf.J2() or orbitf.EarthModel(), not {model!r}."
        )


def tolerance_of(model: Model, tol: Any) -> float:
    if tol is None:
        return model._default_tol
    if getattr(getattr(tol, "unit", None), "physical_type", None) == "length":
        raise InputError(f"tol is a relative error such as 1e-12, not a length such as {tol}.")
    tolerance = pure_number(tol, "tol")
    if not 0 < tolerance <= _LOOSEST_TOL:
        raise InputError(f"tol is a relative error above 0 and up to {_LOOSEST_TOL}, not {tol}.")
    if tolerance < FINEST_TOL:
        warn(f"tol={tolerance:g} is beyond double precision, so {FINEST_TOL} is used. Try dps=.")
    return max(tolerance, FINEST_TOL)


def check_start(orbit: Orbit, model: Model) -> None:
    """Refuse a state that is not meant for this body, or not in the units it claims."""
    earth = is_earth(model.mu_km3_s2)
    if earth and orbit.center != "EARTH":
        raise InputError(
            f"The orbit is about {orbit.center}, but the model has the Earth's constants. Give "
            "that body's own, as in J2(mu=..., radius=..., j2=...) or with --mu, --radius and --j2."
        )
    if earth and orbit.mu_km3_s2 is not None and not is_earth(orbit.mu_km3_s2):
        warn(
            f"The orbit has mu = {orbit.mu_km3_s2:.9g} km3/s2, but it moves by the model's, "
            "which is the Earth's. Give that body's constants as model=."
        )
    state = orbit.gcrf_km.tolist()
    r, v = math.hypot(*state[:3]), math.hypot(*state[3:])
    if r < model.radius_km:
        raise InputError(
            f"The orbit starts underground: {r:.7g} km from the centre, where the surface is at "
            f"{model.radius_km:.7g} km. Give the position from the centre, not an altitude; check "
            "that it is in km, not miles; and give the model the right body's constants."
        )
    if v * v * r > 50 * model.mu_km3_s2:
        _check_units(state, r, v, model, earth)


def _check_units(state: list[float], r: float, v: float, model: Model, earth: bool) -> None:
    """For a state far above escape speed. A true flyby is slower, or passes near the body."""
    surface_escape = math.sqrt(2 * model.mu_km3_s2 / (model.radius_km or r / 1000))
    miss_distance = math.hypot(*np.cross(state[:3], state[3:])) / v
    if v > max(300.0, 20 * surface_escape):
        cause = f"A speed of {v:.7g} km/s at {r:.7g} km"
    elif earth and miss_distance > 2 * EARTH_HILL_RADIUS and v * v * r / 1000 < 2 * model.mu_km3_s2:
        cause = f"A distance of {r:.7g} km at {v:.7g} km/s"
    else:
        return
    raise InputError(
        f"{cause} is no orbit about this body: it looks like metres taken for km. Divide by 1000, "
        "or give the units as u.m and u.m / u.s."
    )


def coasting(model: Model, axes: np.ndarray | None = None) -> Dynamics:
    return dynamics_of(model.zonal_field, model.force_list, model.environment, axes)


@lru_cache(maxsize=32)
def windowing_of(model: Model, nodes: int | None, degree: int | None) -> Windowing:
    return Windowing(model.zonal_field, nodes, degree)


@dataclass(frozen=True)
class _Thrust(Force):
    """A finite burn. Its numbers are parameters, so burns in the same axes share one trace."""

    parameters = ("burn_vector", "burn_mass_law")
    axes: str
    burn_vector: tuple[float, ...]  # at ignition; without the last two components if both are zero
    burn_mass_law: tuple[float, ...]  # the depletion and the ignition; empty at constant mass

    @classmethod
    def of(cls, burn: Burn) -> _Thrust:
        vector = burn.vector if any(burn.vector[1:]) else burn.vector[:1]
        return cls(burn.axes, vector, (burn.depletion, burn.start) if burn.depletion else ())

    def acceleration(self, at: ForceArguments) -> list[Any]:
        push = thrust.inertial(self.axes, at.parameters["burn_vector"], at.r, at.v)
        if not self.burn_mass_law:
            return push
        depletion, ignition = at.parameters["burn_mass_law"]
        return thrust.lightened(push, depletion, at.t - ignition)


class Plan:
    def __init__(
        self, orbit: Orbit, model: Model, tol: Any, maneuvers: Any, nodes: Any, degree: Any
    ) -> None:
        check_model(model)
        check_start(orbit, model)
        self.orbit, self.model = orbit, model
        self.tol = tolerance_of(model, tol)
        self.start_state = start_state(orbit, model)
        self.maneuvers, self.own = orbit.maneuvers, maneuvers is None
        if not self.own:
            self.maneuvers = without_repeating(orbit.maneuvers, checked(maneuvers), orbit.jd_tt)
        self.burns = schedule(self.maneuvers, orbit.jd_tt, orbit.mass_kg) if self.maneuvers else []
        self.axes = true_pole_matrix(orbit.jd_tt) if model._pole == "epoch" else None
        self.nodes = None if nodes is None else whole_number(nodes, "M", 4, MAX_NODES)
        self.degree = None if degree is None else whole_number(degree, "d", 1, MAX_DEGREE)
        self.coast = coasting(model, self.axes)
        self.windowing = None
        if self.coast.is_zonal:
            self.windowing = windowing_of(model, self.nodes, self.degree)
        elif self.nodes or self.degree:
            raise InputError(
                "M and d set the windows of a zonal model, and this model takes steps. Use tol."
            )

    def _dynamics(self, burn: Burn) -> Dynamics:
        forces = (*self.model.force_list, _Thrust.of(burn))
        return dynamics_of(self.model.zonal_field, forces, self.model.environment, self.axes)

    def check_span(self, start: float, stop: float) -> None:
        """Refuse a span, in seconds from the epoch, on which the model is not defined."""
        self.model.check_span(self.orbit.jd_tt, start, stop)

    def _legs(self, target: float, direction: float) -> list[Leg]:
        """An impulse at the target is crossed."""
        legs: list[Leg] = []
        kick, time = None, 0.0
        for burn in self.burns[:: int(direction)]:
            near, far = (burn.start, burn.stop)[:: int(direction)]
            if far * direction < 0 or (far == 0 and (near != far or burn.past == (direction > 0))):
                continue
            if (near - target) * direction > 0 or (near == target and near != far):
                break
            if (near - time) * direction > 0 or (near == far and not legs):
                legs.append(Leg(near, self.coast, self.windowing, kick))
                kick = None
            if near == far:
                change = thrust.kicked if direction > 0 else thrust.unkicked
                kick, time = partial(change, burn.axes, burn.vector), far
            else:
                time = far if (target - far) * direction > 0 else target
                legs.append(Leg(time, self._dynamics(burn), None, kick))
                kick = None
        if time != target or kick is not None or not legs:
            legs.append(Leg(target, self.coast, self.windowing, kick))
        return legs

    def propagator(self, target: float, beyond: bool = True) -> Propagator:
        """From the epoch to ``target``: to the state after an impulse there, or ``beyond`` it."""
        model, orbit, direction = self.model, self.orbit, -1.0 if target < 0 else 1.0
        legs, obstacle = self._legs(target, direction), model.obstacle(orbit.jd_tt)
        if not beyond and direction < 0 and len(legs) > 1 and legs[-2].end == target:
            legs.pop()
        return Propagator(
            self.start_state, self.axes, legs, direction, self.tol, orbit.jd_tt, obstacle
        )

    def report(self, propagator: Propagator) -> None:
        """Say so if it passed through a body, or if the user's M and d did not serve."""
        if propagator.obstacle is not None and propagator.entry is not None:
            name = propagator.obstacle.name
            warn(
                f"The orbit is inside {name} about {propagator.entry:.0f} s from the epoch. The "
                f"model takes {name} for a point, so no real object follows the states beyond that."
            )
        if not (self.nodes or self.degree):
            return
        given = ", ".join(f"{k}={n}" for k, n in (("M", self.nodes), ("d", self.degree)) if n)
        if propagator.worst_error > max(self.tol, 2e-15):
            warn(
                f"With {given} the error is about {propagator.worst_error:.0e} per window, above "
                f"the tolerance {self.tol:g}. Raise M and d, or leave them to be chosen."
            )
        if propagator.left_windows:
            warn(f"No window with {given} holds on all of this orbit, so steps are taken there.")
