"""The averaged propagator, and the motion that it gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from orbitf._errors import InputError, collect_warnings, warn
from orbitf._mean.flow.field import reads_the_clock
from orbitf._mean.flow.march import Stop
from orbitf._mean.flow.stretch import Stretch
from orbitf._mean.run.errors import ErrorEstimate
from orbitf._mean.run.pieces import Pieces, ends_of
from orbitf._mean.run.walk import Walk
from orbitf._models.environment import Position
from orbitf._models.model import Model
from orbitf._progress import Progress
from orbitf._run.driver import Integration, check_size
from orbitf._run.plan import Plan
from orbitf._state import timeline
from orbitf._state.state import State
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.chebyshev import DAY, J2000
from orbitf._time.timescales import shift
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion, Request, impact_error
from orbitf._trajectory.saved.container import Contents

_SERIES_REACH = 600 * 365.25  # days from J2000, within which ERFA's Sun and Moon keep to 1e-4 rad
_COVARIANCE_TOL = 1e-9


def averaged(request: Request, stop: float) -> Motion:
    """From the epoch to ``stop``."""
    plan = plan_for(request)
    start, model = plan.start, plan.model
    check_bodies(start, model, stop)
    margin = np.sign(stop) * start.clock_margin(stop)
    target = max(timeline.impulse_near(plan.burns, stop), stop + margin, key=abs)
    walk, pieces, size = Walk(plan, target), [], 0
    with Progress("Propagating", request.progress) as shown:
        for piece in walk:
            pieces.append(piece)
            size += 0 if isinstance(piece, Stretch) else piece.numbers.nbytes
            check_size(size, 0.0, abs(target), plan)
            shown.update(max(map(abs, ends_of(piece))) / abs(target or 1))
    end = walk.time if walk.impact else stop
    check_span(start, model, end)
    say_what_was_direct(walk)
    form = Pieces(pieces[:: int(walk.direction)])
    span = min(end, 0.0), max(end, 0.0)
    estimate = ErrorEstimate(plan, target, form)
    given: Any = start, model, None, plan.maneuvers, form, plan.axes, span
    motion = AveragedMotion(*given, links=request.links, estimate=estimate)
    if walk.impact:
        raise impact_error(start, model, [walk.time], motion, plan.struck)
    return motion


def plan_for(request: Request) -> Plan:
    if request.model._theory:
        raise InputError(
            f"{type(request.model).__name__} is a theory of its own, with no forces to average. "
            "Give a model such as orbitf.EarthModel(drag=...)."
        )
    return Plan(request._replace(partials=False))


def bodies_end(start: State, model: Model, stop: float) -> float:
    """As far towards ``stop`` as the model's Sun and Moon serve."""
    if not model._placed_bodies:
        return stop
    environment = model._environment
    span = (
        environment.bodies.span if environment.kernel else J2000 + np.array([-1, 1]) * _SERIES_REACH
    )
    first, last = (np.array(span) - start.jd_tt[0] - start.jd_tt[1]) * DAY
    return float(np.clip(stop, min(first + 1, 0), max(last - 1, 0)))


def check_bodies(start: State, model: Model, stop: float) -> None:
    if model._environment.kernel or bodies_end(start, model, stop) != stop:
        _check_ephemeris(start, model, stop)


def _check_ephemeris(start: State, model: Model, stop: float) -> None:
    world, ends = model._environment, shift(start.jd_tt, np.sort([0.0, stop]))
    for body in model._placed_bodies:
        world.bodies.check(body, world.center.name, ends)


def check_span(start: State, model: Model, end: float) -> None:
    """As the model's own check, but ERFA's series may go on beyond their two centuries."""
    check_bodies(start, model, end)
    span = min(end, 0.0), max(end, 0.0)
    try:
        _check_ephemeris(start, model, end)
    except InputError:
        warn.extrapolated(
            "ERFA's Sun and Moon are carried on beyond 1900 to 2100. Their directions slowly lose "
            "accuracy there, which hardly moves the mean elements.",
            topic="bodies",
        )
    for force in model._force_list:
        force.check_span(start.jd_tt, *span)


def say_what_was_direct(walk: Walk, least: float = 0.0) -> None:
    """But for the last revolutions before an impact, which always are. And what may be missed."""
    model, coast = walk.plan.model, walk.plan.coast.equations
    own = [f for f in model._force_list if not type(f).__module__.startswith("orbitf.")]
    inputs = [item for force in own for item in force.inputs(model._environment).values()]
    axes = model._environment.earth_axes
    is_dated = any(not isinstance(item, Position) and item is not axes for item in inputs)
    if is_dated or (model.forces and reads_the_clock(coast)):
        warn.model(
            "A force of yours depends on the time, and averaging looks at it about once a day. A "
            "briefer pulse is seen only if np.where switches it, or its input declares kinks."
        )
    ending = (Stop.FALLING, Stop.SURFACE) if walk.impact else ()
    seconds = {why: time for why, time in walk.direct_seconds.items() if why not in ending}
    if (whole := sum(seconds.values())) >= max(1, least * abs(walk.time)):
        warn.run(
            f"{whole / DAY:.3g} days, {whole / abs(walk.time):.1%} of the span, were run direct "
            f"and not averaged, because {max(seconds, key=seconds.__getitem__).value}.",
            topic="direct",
        )


@dataclass(eq=False)
class AveragedMotion(ClosedFormMotion):
    """Its form is `Pieces`."""

    estimate: ErrorEstimate = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.averaged_fraction = self.estimate.form.averaged_fraction(*self.span)
        if self.start.uncertainty is not None:
            with collect_warnings():
                self.partial_names = Plan(self._request).partial_names

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        return self.estimate(seconds)

    @property
    def _request(self) -> Request:
        return Request(self.start, self.model, _COVARIANCE_TOL, self.maneuvers, partials=None)

    @cached_property
    def _direct(self) -> Motion:
        """A covariance is carried by a direct run, which is made when it is first asked for."""
        with collect_warnings():
            return Integration(self._request).motion(*self.span)

    def _from_direct(self, seconds: np.ndarray, before: bool, size: int = 6) -> np.ndarray:
        """The rotations from the direct run's place on the orbit to this one's."""
        own, other = (orbital_axes(m.states(seconds, None, before)) for m in (self, self._direct))
        turns = np.tile(np.eye(size), (len(seconds), 1, 1))
        turns[:, :3, :3] = turns[:, 3:6, 3:6] = own.swapaxes(1, 2) @ other
        return turns

    def partials(self, seconds: np.ndarray, before: bool = False) -> np.ndarray:
        if self.partial_names is None:
            raise InputError("An averaged run has no partials. Use orbit.ephemeris(partials=True).")
        return self._from_direct(seconds, before) @ self._direct.partials(seconds, before)

    def noise(self, seconds: np.ndarray, before: bool = False) -> np.ndarray | None:
        if self.partial_names is None or (noise := self._direct.noise(seconds, before)) is None:
            return None
        turns = self._from_direct(seconds, before, noise.shape[-1])
        return turns @ noise @ turns.swapaxes(1, 2)

    def contents(self) -> Contents:
        raise InputError(
            "An averaged run is not saved as a closed form, since it is quick to make again. Write "
            "its states with orbitf.write_ephemeris, or pickle it."
        )
