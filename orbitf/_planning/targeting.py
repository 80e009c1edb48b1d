"""Varying a plan until its goals hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._arguments import SECOND, Instant, positive, pure_number
from orbitf._errors import (
    AccuracyError,
    ImpactError,
    InputError,
    OrbitfError,
    collect_warnings,
    warn,
)
from orbitf._models.model import Model
from orbitf._models.model_file import refuse_unknown
from orbitf._orbit.orbit import Orbit
from orbitf._planning import optimizer
from orbitf._planning.flight import Flights, time_scale
from orbitf._planning.goals import Goals, Key, label
from orbitf._planning.optimizer import Point
from orbitf._planning.panel import transfer_panels
from orbitf._planning.plan import (
    GoalError,
    ManeuverPlan,
    listed,
    model_for,
    warn_of_replaced,
)
from orbitf._planning.variables import Choice, Varied, in_order, varied
from orbitf._state.maneuvers import Impulse, Maneuver, checked
from orbitf._trajectory.motion import Request

if TYPE_CHECKING:
    from orbitf._events.search import Event
    from orbitf._state.triggers import Trigger

# The relative miss that is accepted where the rounding of a flight allows no better: 0.2 m in a
# low orbit.
_GOOD_ENOUGH = 3e-8
_LARGEST_STEP, _NUDGE = 0.25, 1e-3  # of the circular speed
_STRAIN = 10.0  # a relative miss of x takes about x times the circular speed, and seldom this many


def target(
    orbit: Orbit,
    maneuvers: Iterable[Maneuver] | Maneuver,
    goals: Mapping[Key, Any],
    at: Instant | Event | Trigger | None = None,
    model: Model | None = None,
    *,
    vary: Choice = (),
    hold: Choice = (),
    frame: str | None = None,
    center: str | None = None,
    within: Mapping[Key, Any] | None = None,
    tol: float | None = None,
) -> ManeuverPlan:
    """Vary manoeuvres until the goals hold, and spend any freedom to spare on the least Δv.

    The Δv is the least near the first guess. Another guess, such as one with a revolution more,
    can lead to a better plan.

    Parameters
    ----------
    orbit : Orbit
        The initial state, about any body. The plan takes the place of its own manoeuvres.
    maneuvers : iterable of Impulse and FiniteBurn
        The first guess: a rough one, or that of `hohmann`, `plane_change`, `phasing` or `lambert`.
        One at an event stays at that event.
    goals : dict
        Values for any of the osculating ``"a"``, ``"ecc"``, ``"inc"``, ``"raan"`` and ``"argp"``,
        and the distances ``"periapsis"`` and ``"apoapsis"``; for the same in mean elements, as in
        ``"mean_a"``; for the vectors ``"r"`` and ``"v"``; and for ``"distance"``, ``"longitude"``
        and ``"latitude"``. A key may also be a smooth function of the `Orbit` at that time.
    at : Time, TimeDelta, Quantity, Event or Trigger, optional
        When the goals hold: by default at the end of the last manoeuvre. An event is the first
        after that.
    model : Model, optional
        The forces. By default they are those that ``orbit.propagate`` takes.
    vary : str, sequence of str or dict, optional
        What varies besides the components: ``"times"`` and ``"durations"``. A burn whose duration
        varies keeps the size of its thrust. A dict gives the names by the place of a manoeuvre,
        counted from 0 in the order of time.
    hold : str, sequence of str or dict, optional
        What stays of the Δv, in the same forms: ``"all"``, its ``"direction"``, or components by
        the letters of its axes, such as ``"RN"``. Those of a frame are X, Y and Z.
    frame : str, optional
        That of the goals. By default it is that of the propagated orbit.
    center : str, optional
        The body about which the goals are meant, if it is not the orbit's own.
    within : dict, optional
        For some goals, the miss that will do if they cannot all be met.
    tol : float, optional
        As in ``Orbit.propagate``.

    Returns
    -------
    ManeuverPlan
        Its flight meets the goals to about 1e-10 of the orbit's size, and never worse than 3e-8.

    Raises
    ------
    InputError
        If a goal is unknown or contradicts another, or the first guess cannot be flown.
    GoalError
        If the goals are out of reach. It names the nearest miss, and carries that plan.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_classical(7000 * u.km, 0, *[28, 0, 0, 0] * u.deg)
    >>> rough, apoapsis = [0, 100, 0] * u.m / u.s, orbitf.events.Apsis("apoapsis")
    >>> guess = [orbitf.Impulse(0 * u.s, rough, "RTN"), orbitf.Impulse(apoapsis, rough, "RTN")]
    >>> plan = orbitf.target(orbit, guess, {"a": 8000 * u.km, "ecc": 0}, model=orbitf.TwoBody())
    >>> print(f"{plan.dv:.1f}")
    486.8 m / s
    """
    if isinstance(at, Model):
        raise InputError("The fourth argument is at, the time of the goals. Write model=model.")
    model = model_for(orbit, model)
    if not (guess := in_order(checked(maneuvers), orbit.jd_tt)):
        raise InputError("There is no manoeuvre to vary. Give a first guess, such as hohmann's.")
    warn_of_replaced(orbit, guess)
    start = replace(orbit._state, maneuvers=(), uncertainty=None)
    wanted = Goals(goals, start, model, frame, center)
    allowed = _allowed(wanted, within)
    search = _Search(Flights(Request(start, model, tol), at, wanted), vary, hold)
    with collect_warnings():  # the last flight gives those that concern the plan
        point = search.best(guess)
        if _unmet(wanted, point) and allowed:
            point = search.compromise(point, allowed)

    planned = orbit.replace(maneuvers=[burn.maneuver for burn in point.flight.burns], model=model)
    flight = planned.ephemeris(point.flight.end * SECOND, tol=tol)
    with collect_warnings():
        misses = wanted.misses(flight._state_at(point.flight.end, 0.0), point.flight.end)
    plan = ManeuverPlan(
        planned, flight, {label(key): miss for key, miss in misses.items()}, {},
        search.flights.count + 1, _panels=partial(transfer_panels, wanted.center, wanted.frame),
        _other_center=wanted.center if wanted.elsewhere else None,
    )  # fmt: skip
    unmet = [k for k in _unmet(wanted, point) if not abs(misses[k].value) <= allowed.get(k, -1)]
    if unmet:
        error = GoalError(
            f"The goals were not reached. The nearest plan, with {plan.dv.value:.6g} m/s, misses "
            f"by: {listed({label(key): misses[key] for key in unmet})}. Add a manoeuvre, let "
            "times vary, start from a better guess, or accept a miss with within."
        )
        error.plan = plan
        raise error
    if search.is_strained(point):
        warn.suspect(
            f"The plan takes {plan.dv.value:.4g} m/s, far more than its guess and the miss of that "
            "account for. Burns that lie whole or half revolutions apart cannot steer everything: "
            "add one between them, or let the times vary."
        )
    if search.cut_short:
        warn.inaccurate(
            "The goals hold, but the search ended while the Δv was still falling. To go on, give "
            "the plan's manoeuvres as the first guess."
        )
    return plan


def _allowed(goals: Goals, within: Mapping[Key, Any] | None) -> dict[Key, float]:
    """In the unit of each goal as it was given."""
    if not isinstance(within, Mapping | None):
        raise InputError('within must be a dict by goal, such as {"a": 1 * u.km}.')
    allowed = {}
    for key, value in (within or {}).items():
        if key not in goals.given:
            refuse_unknown(
                [label(key)], [k for k in goals.given if isinstance(k, str)], "This plan", "goal"
            )
        unit, name = getattr(goals.given[key], "unit", u.one), f"within for {label(key)}"
        given = (
            value if hasattr(value, "unit") or unit != u.one else pure_number(value, name) * unit
        )
        allowed[key] = positive(given, unit, name)
    return allowed


def _unmet(goals: Goals, point: Point) -> list[Key]:
    rows = zip(goals.owners, point.miss, strict=True)
    failed = {key for keys, miss in rows if not abs(miss) <= _GOOD_ENOUGH for key in keys}
    return [key for key in goals.given if key in failed]


class _Search:
    def __init__(self, flights: Flights, vary: Choice, hold: Choice) -> None:
        self.flights, self.vary, self.hold = flights, vary, hold
        start, model, *_ = flights.request
        self.turn_s = time_scale(start.gcrf_km, model.mu_km3_s2)
        self.speed = math.hypot(*start.gcrf_km[:3]) / self.turn_s
        self.varied: list[Varied] = []
        self.units, self.cut_short = np.empty(0), False
        self.expected = math.inf  # the most Δv that should take the first guess to the goals

    def _evaluate(self, variables: np.ndarray) -> Point | None:
        try:
            timed = self.flights.trial(self.varied, variables)
            point = self.flights.point(self.varied, variables, timed)
        except (OrbitfError, np.linalg.LinAlgError):  # it crashes, overlaps or loses an event
            return None
        return point if np.isfinite(point.d_miss).all() and np.isfinite(point.miss).all() else None

    def best(self, guess: list[Maneuver]) -> Point:
        """A burn of zero can sit on a corner of a goal, or leave a circle without its apsis."""
        try:
            timed = self.flights.timed(guess)
        except InputError:
            if not any(maneuver._awaits_event for maneuver in guess):
                raise
            timed = self.flights.timed(guess := [self._prograde(each) for each in guess])
        self.varied = varied(guess, timed.burns, self.vary, self.hold)
        variables = np.zeros(self.varied[-1].stop)
        if not all(each.size or isinstance(each.given, Impulse) for each in self.varied):
            timed = self.flights.trial(self.varied, variables)
        try:
            first = self.flights.point(self.varied, variables, timed)
        except (ImpactError, AccuracyError) as error:
            first = self._gentler(error)
        if not np.isfinite(first.d_miss).all():
            raise InputError(
                "The goals are not defined at the end of the first guess, as on a radial path, or "
                "where a function gives NaN. Start from another guess."
            )
        self.units = self._units(first)
        self.expected = 1.5 * first.cost + _STRAIN * self.speed * np.abs(first.miss).max()
        best = self._solved(first)
        if not _unmet(self.flights.goals, best):
            return best
        if np.abs(first.miss).max() < optimizer.STRAYED:
            # The way to less Δv has lost the goals, so go to them alone.
            direct = optimizer.solve(self._evaluate, first, self.units, np.ones(len(first.miss)))[0]
            if not _unmet(self.flights.goals, direct):
                self.cut_short = True
                return direct
        nudge = np.zeros(len(variables))
        for each in self.varied:
            nudge[each.columns] = _NUDGE * self.speed
        for start in (nudge, self._headlong(first, nudge)):
            if _unmet(self.flights.goals, best) and (second := self._evaluate(start)):
                self.units = self._units(second)
                best = min(best, self._solved(second, True), key=lambda one: one.miss @ one.miss)
        return best

    def is_strained(self, point: Point) -> bool:
        """Whether the burns fight each other, because their times give them no hold on a goal."""
        return point.cost > self.expected and all(each.time_column is None for each in self.varied)

    def _headlong(self, first: Point, nudge: np.ndarray) -> np.ndarray:
        """A large first burn, past the minima that each further revolution on the way makes."""
        own, variables = self.varied[0].columns, nudge.copy()
        step = -np.linalg.lstsq(first.d_miss[:, own], first.miss, rcond=1e-6)[0]
        variables[own] += step * min(1, 0.3 * self.speed / (np.linalg.norm(step) or 1))
        return variables

    def _solved(self, first: Point, cautious: bool = False) -> Point:
        point, self.cut_short = optimizer.solve(self._evaluate, first, self.units, None, cautious)
        return point

    def _prograde(self, maneuver: Maneuver) -> Maneuver:
        if not isinstance(maneuver, Impulse) or maneuver.dv.value.any() or self.hold:
            return maneuver
        dv = np.eye(3)[int(maneuver.axes == "RTN")] * _NUDGE * self.speed
        return replace(maneuver, dv=dv * maneuver.dv.unit)

    def _gentler(self, error: OrbitfError) -> Point:
        """The first guess with smaller burns, if as it is it meets a surface."""
        for share in 0.02, 0.3, 0.999:
            variables = np.zeros(self.varied[-1].stop)
            for each in self.varied:
                variables[each.columns] = -share * each.dv @ each.basis
            if (point := self._evaluate(variables)) is not None:
                return point
        raise InputError(f"The first guess cannot be flown. {error}") from None

    def _units(self, point: Point) -> np.ndarray:
        """Natural steps: the Δv that the plan has or lacks, and a radian of the orbit."""
        is_dv = np.zeros(len(point.variables), bool)
        for each in self.varied:
            is_dv[each.columns] = True
        lacking = np.linalg.norm(np.linalg.lstsq(point.d_miss * is_dv, point.miss, rcond=1e-6)[0])
        dv = min(max(point.cost / 2, 1.5 * lacking, 1e-9 * self.speed), _LARGEST_STEP * self.speed)
        return np.where(is_dv, dv, self.turn_s / 2)

    def compromise(self, point: Point, allowed: dict[Key, float]) -> Point:
        """Shift the miss to the goals that can bear it."""
        goals = self.flights.goals
        sizes = {key: goals.relative(key, miss) for key, miss in allowed.items()}
        loosest = [
            min(sizes.get(k, 0.0) for k in keys if k in goals.given) for keys in goals.owners
        ]
        bounds = np.maximum(loosest, _GOOD_ENOUGH)
        weights = np.maximum(bounds.min() / bounds, 1e-5)
        return optimizer.solve(self._evaluate, point, self.units, weights)[0]
