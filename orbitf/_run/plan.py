"""A request to integrate, checked and turned into legs between the edges of its manoeuvres."""

from __future__ import annotations

import math
from functools import lru_cache, partial

import numpy as np

from orbitf._arguments import SECOND, positive, whole_number
from orbitf._bodies.central_bodies import Body
from orbitf._errors import InputError, warn
from orbitf._formulas import thrust
from orbitf._models.equations import dynamics_of
from orbitf._models.masses import reference_mass
from orbitf._models.model import Model
from orbitf._propagation.dynamics import Dynamics
from orbitf._propagation.integrator import Windowing
from orbitf._propagation.legs import Leg, LegIntegrator
from orbitf._segments.records import MAX_NODES
from orbitf._solver.fused.sweep import MAX_DEGREE
from orbitf._state.checks import check_start, tolerance_of
from orbitf._state.continuation import start_state
from orbitf._state.dispersions import DURATION, MASS, TIME
from orbitf._state.maneuvers import checked
from orbitf._state.mass import Thrust, lightened
from orbitf._state.timeline import mass_beyond, schedule, without_repeating
from orbitf._trajectory.motion import Request


def coasting(model: Model, axes: np.ndarray | None = None) -> Dynamics:
    return dynamics_of(model._zonal_field, model._force_list, model._environment, axes)


@lru_cache(maxsize=32)
def windowing_of(model: Model, nodes: int | None, degree: int | None) -> Windowing:
    return Windowing(model._zonal_field, nodes, degree)


class Plan:
    def __init__(self, request: Request) -> None:
        orbit, model, tol, maneuvers, nodes, degree, partials, *_ = request
        check_start(orbit, model)
        self.start, self.model = orbit, model
        self.tol = tolerance_of(model, tol)
        self.start_state = start_state(orbit, model)
        self.maneuvers = orbit.maneuvers
        self.own = maneuvers is None or maneuvers is orbit.maneuvers
        if maneuvers is not None and not self.own:
            self.maneuvers = without_repeating(orbit.maneuvers, checked(maneuvers), orbit.jd_tt)
        self.burns = schedule(self.maneuvers, orbit.jd_tt, orbit.mass_kg) if self.maneuvers else []
        self.mass, self.links = orbit.mass_kg, request.links
        self.reference_mass = reference_mass(orbit.spacecraft, model)
        self.axes = model._field_axes(orbit.jd_tt)
        self.nodes = None if nodes is None else whole_number(nodes, "M", 4, MAX_NODES)
        self.degree = None if degree is None else whole_number(degree, "d", 1, MAX_DEGREE)
        given = request.max_step
        self.longest_step = math.inf if given is None else positive(given, SECOND, "max_step")
        self.coast = coasting(model, self.axes)
        self.windowing = None
        if self.coast.is_zonal:
            self.windowing = windowing_of(model, self.nodes, self.degree)
        elif self.nodes or self.degree:
            raise InputError(
                "M and d set the windows of a zonal model, and this model takes steps. Use tol."
            )
        self.struck: Body | None = None  # a third body on which a run has ended
        self.partial_names = None
        if partials is not False and (partials is not None or orbit.uncertainty is not None):
            from orbitf._run.partials import chosen_names

            self.partial_names = chosen_names(self, partials)
        names = self.partial_names or ()
        self.varies_mass = MASS in names
        self.varies_times = any(name.startswith((TIME, DURATION)) for name in names)

    def _leg(
        self, end: float, mass: float | None, direction: float, kicked: int | None,
        burning: int | None = None,
    ) -> Leg:  # fmt: skip
        """``mass`` is None while it is still that at the epoch."""
        dynamics, windowing, burn, kick = self.coast, self.windowing, None, None
        if burning is not None:
            model, burn, windowing = self.model, self.burns[burning], None
            forces, mass = (*model._force_list, Thrust.of(burn)), burn.mass
            dynamics = dynamics_of(model._zonal_field, forces, model._environment, self.axes)
        if self.reference_mass is not None:
            ratio = self.reference_mass / (mass or self.mass or 1.0)
            dynamics = lightened(dynamics, ratio, burn, self.varies_mass)
        if kicked is not None:
            change = thrust.kicked if direction > 0 else thrust.unkicked
            kick = partial(change, self.burns[kicked].axes, self.burns[kicked].vector)
        return Leg(end, dynamics, windowing, kick, kicked, burning, self.longest_step)

    def legs(self, target: float, direction: float) -> list[Leg]:
        """An impulse at the target is crossed. Edges whose times vary have a coast between them."""
        legs: list[Leg] = []
        kicked, time, mass = None, 0.0, None
        for index, burn in [*enumerate(self.burns)][:: int(direction)]:
            near, far = (burn.start, burn.stop)[:: int(direction)]
            if far * direction < 0 or (far == 0 and (near != far or burn.past == (direction > 0))):
                continue
            if (near - target) * direction > 0 or (near == target and near != far):
                break
            apart = self.varies_times and (near == far or bool(legs) or burn.past)
            if (
                (near - time) * direction > 0
                or apart
                or (near == far and (kicked is not None or not legs))
            ):
                legs.append(self._leg(near, mass, direction, kicked))
                kicked = None
            if near == far:
                kicked, time = index, far
            else:
                time = far if (target - far) * direction > 0 else target
                legs.append(self._leg(time, mass, direction, kicked, index))
                kicked = None
            mass = mass_beyond(burn, direction)
        if time != target or kicked is not None or not legs:
            legs.append(self._leg(target, mass, direction, kicked))
        return legs

    def integrator(
        self, target: float, beyond: bool = True, resume: tuple[float, np.ndarray] | None = None
    ) -> LegIntegrator:
        """To ``target``: to the state after an impulse there, or ``beyond`` it.

        It starts at the epoch, or without partials from a time and the state that a run had there.
        """
        model, orbit, direction = self.model, self.start, -1.0 if target < 0 else 1.0
        legs = self.legs(target, direction)
        while not beyond and direction < 0 and len(legs) > 1 and legs[-2].end == target:
            legs.pop()
        (time, state), variations = resume or (0.0, self.start_state), None
        if resume is not None:
            done = sum((leg.end - time) * direction <= 0 for leg in legs[:-1])
            if not done or legs[done - 1].end != time:
                legs[done] = legs[done]._replace(kick=None)
            del legs[:done]
        elif self.partial_names is not None:
            from orbitf._run.partials import variations_for

            variations = variations_for(self, self.partial_names, legs, target, direction)
        state, encounters = (
            model._paced(state, orbit.jd_tt, time, 1),
            model._encounters(orbit.jd_tt),
        )
        return LegIntegrator(
            state, self.axes, legs, direction, self.tol, orbit.jd_tt, encounters, variations, time
        )

    def report(self, run: LegIntegrator) -> None:
        """Say so if it passed near a body, or if the user's M and d did not serve."""
        if run.encounters is not None:
            run.encounters.report()
            self.struck = run.encounters.struck or self.struck
        if not (self.nodes or self.degree):
            return
        given = ", ".join(f"{k}={n}" for k, n in (("M", self.nodes), ("d", self.degree)) if n)
        if run.worst_error > max(self.tol, 2e-15):
            warn.inaccurate(
                f"With {given} the error is about {run.worst_error:.0e} per window, above "
                f"the tolerance {self.tol:g}. Raise M and d, or leave them to be chosen."
            )
        if run.left_windows:
            warn.inaccurate(
                f"No window with {given} holds on all of this orbit, so steps are taken there."
            )
