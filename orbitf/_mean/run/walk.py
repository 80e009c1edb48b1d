"""From the epoch to one side of it, averaged where that holds and direct where it does not."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from orbitf._mean.flow import elements, periodic
from orbitf._mean.flow.cells import MOST_ECCENTRIC
from orbitf._mean.flow.field import Field, Resonances
from orbitf._mean.flow.march import FINE, Effort, March, Stop
from orbitf._mean.flow.moments import Moments
from orbitf._mean.flow.quadrature import AXES, INPUTS
from orbitf._mean.flow.stretch import Stretch
from orbitf._models.forces.drag import drag_of
from orbitf._models.model import Model
from orbitf._progress import check_cancelled
from orbitf._propagation.legs import Leg, LegIntegrator
from orbitf._run.plan import Plan
from orbitf._segments.closed_form import ClosedForm, turned

Piece = Stretch | ClosedForm
_FEWEST_REVOLUTIONS = 4  # of a leg that is averaged
# A direct run lasts this many revolutions before averaging is tried again, and twice as many after
# each attempt that fails.
_FIRST_WAIT, _LONGEST_WAIT = 8, 1024
_FALLING_WAIT = 64
_LEAST_GAIN = 24  # revolutions; averaging that fails sooner has held only by chance
_REMAINDER = 0.75  # of a lost orbit's time of fall, as direct runs show
_DIRECT_TOLERANCE, _IN_SAMPLED_AIR = 1e-13, 1e-8


class Shared(dict[object, Any]):
    """What walks with the same start keep for each other. The first must be the longest."""

    def __reduce__(self) -> tuple[type[Shared], tuple[()]]:
        return Shared, ()


def atmosphere_of(model: Model) -> Any:
    """The density that is sampled along the path, or None."""
    return (drag := drag_of(model)) and drag.atmosphere


class Walk:
    """Iterating gives the pieces in the order of the run. States are in the axes of the field."""

    looseness = 1.0  # of the direct run's tolerance

    def __init__(
        self, plan: Plan, target: float, effort: Effort = FINE,
        shared: Shared | None = None,
    ) -> None:  # fmt: skip
        self.plan, self.target, self.effort = plan, target, effort
        self._shared = Shared() if shared is None else shared
        self.direction = -1.0 if target < 0 else 1.0
        self.legs = plan.legs(target, self.direction)
        self.time, self.impact = 0.0, False
        self.direct_seconds: dict[Stop, float] = defaultdict(float)  # by the reason
        self._state = self._to_field(plan.model._paced(plan.start_state, plan.start.jd_tt, 0.0, 1))

    def __iter__(self) -> Iterator[Piece]:
        for index, leg in enumerate(self.legs):
            # The samples differ only in their air and their parameters, so one trace serves all.
            equations = self._shared.setdefault(index, leg.dynamics.equations)
            traced = leg._replace(dynamics=leg.dynamics._replace(equations=equations))
            if leg.kick is not None:
                self._state = self._to_field(leg.kick(self._from_field(self._state)))
            wait = _FIRST_WAIT
            while True:
                began = self.time
                stop = yield from self._averaged(traced)
                if self.impact:
                    return
                if stop is Stop.ARRIVED:
                    break
                period = self._period(leg)
                wait = _FIRST_WAIT if abs(self.time - began) > wait * period else wait
                wait = max(wait, _FALLING_WAIT) if stop in (Stop.FALLING, Stop.SURFACE) else wait
                yield from self._direct(leg, wait * period, stop)
                if self.impact:
                    return
                if self.time == leg.end:
                    break
                wait = min(2 * wait, _LONGEST_WAIT)

    def _to_field(self, state: np.ndarray) -> np.ndarray:
        return state if self.plan.axes is None else turned(state, self.plan.axes)

    def _from_field(self, state: np.ndarray) -> np.ndarray:
        return state if self.plan.axes is None else turned(state, self.plan.axes.T)

    def _period(self, leg: Leg) -> float:
        """Of an open orbit, that of a circle through its place."""
        r, v, mu = math.hypot(*self._state[:3]), self._state[3:], float(leg.dynamics.field.mu)
        inverse = 2 / r - v @ v / mu
        return math.tau / math.sqrt(mu * (inverse if inverse > 0.01 / r else 1 / r) ** 3)

    def _moments(self, leg: Leg) -> Moments:
        equations, plan = leg.dynamics.equations, self.plan
        key = tuple(equations.inputs.columns.items())
        if key not in self._shared:
            span = min(self.target, 0.0), max(self.target, 0.0)
            self._shared[key] = Moments(
                equations, plan.model._environment, plan.axes, plan.start.jd_tt, span
            )
        return self._shared[key]

    def _averaged(self, leg: Leg) -> Generator[Stretch, None, Stop]:
        """As far as averaging holds. Returns why it ends."""
        effort = self.effort if leg.end == self.target else self.effort._replace(ending=0.0)
        march: March | None = None
        resonances: Resonances = ()
        while True:
            found = self._mean(leg, resonances)
            if isinstance(found, Stop):
                return found
            if march is None:
                march = March(found[0], effort, self.time, found[1])
            march.field, march.y = found
            stretch = None
            while True:
                cells, stop = march.run(leg.end)
                is_brief = abs(march.time - self.time) < _LEAST_GAIN * march.period
                if is_brief and stretch is None and stop in (Stop.QUICK, Stop.STRONG):
                    return stop
                if len(cells):
                    yield (stretch := Stretch(march.field, cells, march.time))
                self.time, resonances = march.time, march.field.resonances
                if not (self.effort.roughly and stop is Stop.RESONANCES):
                    break
                # A sample need not keep the phase, so its mean elements go on as they are.
                march.field = self._field(leg, march.field.frame, march.y, resonances)
            if stop is Stop.LOST:
                self.time, self.impact = self.time + _REMAINDER * march.fall_time, True
            elif stretch is not None:
                self._state = stretch.states(np.array([self.time]))[0]
            if stop not in (Stop.RESONANCES, Stop.TILTED):
                return stop
            if self.time == leg.end:
                return Stop.ARRIVED

    def _field(self, leg: Leg, frame: np.ndarray, y: np.ndarray, before: Resonances) -> Field:
        return Field(
            leg.dynamics,
            atmosphere_of(self.plan.model),
            self._moments(leg),
            frame,
            y,
            self.effort.roughly,
            before,
        )

    def _mean(self, leg: Leg, before: Resonances) -> tuple[Field, np.ndarray] | Stop:
        """The mean elements of the present state, or why there are none."""
        if abs(leg.end - self.time) < _FEWEST_REVOLUTIONS * self._period(leg):
            return Stop.SHORT
        pole = self._moments(leg)(np.array([self.time]))[0, AXES + 3 : INPUTS]
        frame, (mu, surface, _) = elements.frame_for(self._state, pole), leg.dynamics.field
        with np.errstate(all="ignore"):
            z = elements.elements_in(frame, self._state, float(mu))
        if not elements.eccentricity(z) < MOST_ECCENTRIC:
            return Stop.ECCENTRIC
        if elements.periapsis(z) < surface:
            return Stop.SURFACE
        field = self._field(leg, frame, z, before)
        y = periodic.mean_of(field, self.time, z, self.direction, self.effort.mean_tolerance)
        if y is not None and not field.holds(y[None])[0]:
            field = self._field(leg, frame, y, field.resonances)
            y = periodic.mean_of(field, self.time, z, self.direction, self.effort.mean_tolerance)
        if y is None:
            return Stop.STRONG
        return field, y

    def integrator(self, leg: Leg, looseness: float) -> LegIntegrator:
        """From the present state."""
        plan, jd_tt = self.plan, self.plan.start.jd_tt
        tolerance = _IN_SAMPLED_AIR if leg.dynamics.equations.inputs.of_path else _DIRECT_TOLERANCE
        return LegIntegrator(
            self._from_field(self._state), plan.axes, [leg._replace(kick=None)], self.direction,
            tolerance * looseness, jd_tt, plan.model._encounters(jd_tt), time=self.time,
        )  # fmt: skip

    def _direct(self, leg: Leg, seconds: float, reason: Stop) -> Iterator[ClosedForm]:
        is_near = abs(leg.end - self.time) < 1.5 * seconds
        end = leg.end if is_near else self.time + self.direction * seconds
        run = self.integrator(leg._replace(end=end), self.looseness)
        while not run.finished:
            check_cancelled()
            yield (form := run.next_stretch())
        self.plan.report(run)
        self.impact, end = run.impact is not None, end if run.impact is None else run.impact
        self.direct_seconds[reason] += abs(end - self.time)
        self.time, self._state = end, form.states(np.array([end]), None, self.direction > 0)[0]
