"""Finding the times of the events that start and end manoeuvres, or that end a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from orbitf._arguments import MAX_SPAN_SECONDS, SECOND, one_time
from orbitf._errors import ImpactError, InputError, collect_warnings, warn
from orbitf._events.search import search
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.trajectory import orbit_of
from orbitf._run.driver import Integration, propagator_for
from orbitf._state import timeline, uncertainty
from orbitf._state.dispersions import DURATION, SIZE, TIME, name_of
from orbitf._state.maneuvers import FiniteBurn, Maneuver, checked
from orbitf._state.triggers import Trigger, is_event, trigger_of
from orbitf._time.timescales import shift
from orbitf._trajectory.motion import Motion, Request

_YEAR = 366 * 86400.0
_SAME_EVENT_S = 1e-3  # one this near the start of a search is the one that the run is at
_MOST_REVOLUTIONS = 256  # in one part of a search, which bounds the memory
_GRADIENT_STEP = 1e-6  # of the distance, the speed and their ratio


class Occurrence(NamedTuple):
    """An event that was found, with the run in which it was."""

    seconds: float
    name: str
    trigger: Trigger
    motion: Motion


Known = tuple[Motion | None, float]  # a run, and the time up to which it still holds


class Edge(NamedTuple):
    """The start (`TIME`) or the end (`DURATION`) of a manoeuvre, and the event that set it."""

    maneuver: Maneuver
    kind: str
    event: Occurrence


class NeverComes(InputError):
    """``impact`` is what ended the search, if the time allowed did not."""

    impact: ImpactError | None = None


def occurrence(
    request: Request, trigger: Trigger, after: float = 0.0, limit: float | None = None,
    known: Known = (None, 0.0),
) -> Occurrence:  # fmt: skip
    """Search from ``after`` to ``limit``, in parts that grow."""
    propagator = propagator_for(request._replace(partials=False, progress=False))
    (motion, start), left, last, impact = known, trigger.occurrence, after, None
    state = request.start.gcrf_km if motion is None else motion.states(np.array([start]))[0]
    length = _time_scale(state, request.model.mu_km3_s2)
    if trigger.within is not None or limit is None:
        wait = max(_YEAR, 3 * left * length) if trigger.within is None else trigger.within.value
        limit = (
            min(after + wait, MAX_SPAN_SECONDS)
            if limit is None
            else float(np.clip(limit, after - wait, after + wait))
        )
    sign, stop = math.copysign(1, limit - after), after
    with collect_warnings():  # the run itself gives them
        while True:
            stop += sign * min(length, abs(limit - stop))
            try:
                motion = propagator.onwards(motion, start, stop)
            except ImpactError as error:
                if (motion := error._motion) is None:
                    raise
                impact = error
            ephemeris = Ephemeris._of(orbit_of(request.start), motion)
            found = search(ephemeris, [trigger.event])
            for time, name in [*zip(found.seconds.tolist(), found.names, strict=True)][
                :: int(sign)
            ]:
                if (time - last) * sign > _SAME_EVENT_S and trigger.name in (None, name):
                    last, left = time, left - 1
                    if not left:
                        return Occurrence(time, str(name), trigger, motion)
            if impact is not None or abs(limit - stop) < _SAME_EVENT_S:
                raise _never(trigger, ephemeris, left, (after, limit), impact)
            # The parts overlap, so that an event on a boundary lies inside one of them.
            start = stop - (stop - start) / 64
            period = _time_scale(motion.states(np.array([stop]))[0], request.model.mu_km3_s2)
            length = min(2 * length, _MOST_REVOLUTIONS * period)


def _time_scale(state: np.ndarray, mu: float) -> float:
    """A little more than a period, but not much longer than the orbit takes to change."""
    r, v = math.hypot(*state[:3]), math.hypot(*state[3:])
    return float(1.1 * math.tau * math.sqrt((r / max(2 - r * v * v / mu, 0.1)) ** 3 / mu))


def _never(
    trigger: Trigger,
    ephemeris: Ephemeris,
    left: int,
    span: tuple[float, float],
    impact: ImpactError | None,
) -> NeverComes:
    names = [
        n
        for signal in trigger.event._signals(ephemeris)
        for n in (signal.rising, signal.falling)
        if n
    ]
    label = f"The event {type(trigger.event).__name__} ({trigger.name or ' or '.join(names)})"
    count = trigger.occurrence - left
    how = f"comes only {count} of {trigger.occurrence} times" if count else "never comes"
    if trigger.name is not None and trigger.name not in names:
        error = NeverComes(f"{label} has no such name, only: {', '.join(names)}.")
    elif impact is not None:
        error = NeverComes(f"{label} {how} before the run ends, {impact.t:.3f} from the epoch.")
    else:
        error = NeverComes(
            f"{label} {how} from {span[0]:.9g} s to {span[1]:.9g} s after the epoch. Check it "
            "against the orbit, or wait longer with Trigger(event, within=...)."
        )
    error.impact = impact
    return error


def until(request: Request, event: Any, span: tuple[float, float] | None) -> tuple[Request, float]:
    """When the event ends a run. With a ``span`` the run ends at its stop if that comes first."""
    trigger, limit = trigger_of(event), span and span[1]
    request = with_times(request, math.inf if limit is None else limit)
    try:
        end = (
            occurrence(request._replace(links=None), trigger, 0.0, limit).seconds
            + trigger.delay.value
        )
    except NeverComes as error:
        if error.impact is not None and error.impact.t is not None:
            return request, error.impact.t.value * (1 + 1e-6)  # the run itself reports the impact
        if limit is None:
            raise InputError(*error.args) from None
        warn.run(f"{str(error).partition('. ')[0]}, so the ephemeris runs to its stop.")
        return request, limit
    if span is None:
        return request, end
    if (end - span[0]) * (span[1] - span[0]) < 0:
        raise InputError(f"The event ends the run {end:.9g} s from the epoch, before its start.")
    return request, min(end, span[1]) if span[1] >= span[0] else max(end, span[1])


def with_times(request: Request, stop: float) -> Request:
    """With a time for each manoeuvre that awaits an event, even if that comes after ``stop``."""
    start, given = request.start, request.maneuvers
    own = given is None or given is start.maneuvers
    maneuvers = start.maneuvers if given is None or own else checked(given)
    request = request._replace(maneuvers=None if own else maneuvers)
    if request.model._theory or not any(maneuver._awaits_event for maneuver in maneuvers):
        return request
    timed, edges = timed_plan(request._replace(maneuvers=maneuvers), stop)
    if own:
        request = request._replace(start=replace(start, maneuvers=tuple(timed)))
    else:
        request = request._replace(maneuvers=timed)
    needs_partials = request.partials or (request.partials is None and start.uncertainty)
    return _linked(request, timed, edges) if needs_partials and edges else request


def timed_plan(request: Request, stop: float = 0.0) -> tuple[list[Maneuver], list[Edge]]:
    """The request's manoeuvres in their order, with times. An impact before ``stop`` ends them."""
    waiting: list[Any] = list(request.maneuvers or ())
    timed: list[Maneuver] = []
    edges: list[Edge] = []
    bare, tt = _without_extras(request), request.start.jd_tt
    known: Known = None, 0.0
    after = 0.0
    while waiting:
        maneuver = waiting.pop(0)
        others = [*timed, *(later for later in waiting if not later._awaits_event)]
        found = {}
        try:
            if is_event(maneuver.when):
                run = bare._replace(maneuvers=others)
                found[TIME] = event = occurrence(run, trigger_of(maneuver.when), after, None, known)
                maneuver = _started_by(event, maneuver, after)
                if event.motion.span[0] <= maneuver.when.value:
                    known = event.motion, min(maneuver.when.value, event.motion.span[1])
            if isinstance(maneuver, FiniteBurn) and is_event(maneuver.duration):
                maneuver, found[DURATION] = _ended(bare, others, maneuver, known)
        except NeverComes as error:
            if error.impact is not None and 0 < error.impact.t / SECOND <= stop:
                return others, edges
            raise InputError(*error.args) from None
        edges += [Edge(maneuver, kind, event) for kind, event in found.items()]
        timed.append(maneuver)
        after = max(after, timeline.edges_of(maneuver, tt)[1])
    return timed, edges


def _without_extras(request: Request) -> Request:
    start = replace(request.start, maneuvers=(), uncertainty=None)
    return request._replace(start=start, progress=False)


def _started_by(event: Occurrence, maneuver: Any, after: float) -> Any:
    centered = getattr(maneuver, "centered", False)
    lead = maneuver.duration.value / 2 if centered else 0.0
    if (start := event.seconds + event.trigger.delay.value - lead) < after:
        raise InputError(
            f"The manoeuvre at the {event.name}, {event.seconds:.9g} s from the epoch, would start "
            f"{after - start:.6g} s before the epoch or the end of the manoeuvre before it. "
            "Shorten it, or wait for a later one with Trigger(event, 2)."
        )
    return replace(maneuver, when=start * SECOND, **({"centered": False} if centered else {}))


def _ended(
    request: Request, others: Sequence[Maneuver], burn: FiniteBurn, known: Known
) -> tuple[FiniteBurn, Occurrence]:
    """The burn goes on for as long as the propellant and the next manoeuvre allow."""
    trigger, state = trigger_of(burn.duration), request.start
    start = one_time(state.jd_tt, burn.when, "when")[0]
    if start < 0:
        raise InputError("A burn that ends at an event must not start before the epoch.")
    burns = timeline.schedule(others, state.jd_tt, state.mass_kg)
    longest = (
        min([each.start for each in burns if each.start > start] or [MAX_SPAN_SECONDS]) - start
    )
    mass = timeline.mass_at(burns, start) or state.mass_kg
    if mass and burn.isp is not None and (flow := mass - burn._mass_after(mass, 1e-3)) > 0:
        longest = min(longest, (1e-2 if burn.thrust is None else 0.99e-3) * mass / flow)
    longest = min(longest, _YEAR if trigger.within is None else trigger.within.value)
    before = [each.maneuver for each in burns if each.start <= start]
    run = request._replace(maneuvers=[*before, replace(burn, duration=longest * SECOND)])
    event = occurrence(
        run, trigger, start, start + longest, known if known[1] <= start else (None, 0.0)
    )
    if (seconds := event.seconds + trigger.delay.value - start) <= 0:
        raise InputError(f"With its delay, the {event.name} would end the burn before it starts.")
    return replace(burn, duration=seconds * SECOND), event


def time_gradient(event: Occurrence) -> np.ndarray:
    """The derivative of an event's time by the state in GCRF at its nominal time."""
    motion = event.motion
    ephemeris = Ephemeris._of(orbit_of(motion.start), motion)
    signals = event.trigger.event._signals(ephemeris)
    signal = next(each for each in signals if event.name in (each.rising, each.falling))

    def function(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        tt = shift(ephemeris.jd_tt, seconds)
        return np.asarray(
            signal.function(seconds, ephemeris._converted(states, "GCRF", signal.frame, tt))
        )

    (state,) = ephemeris.states_km(np.array([event.seconds]), before=True)
    r, v = np.linalg.norm(state.reshape(2, 3), axis=1)
    steps = _GRADIENT_STEP * np.array([r, r, r, v, v, v])
    values = function(
        np.full(12, event.seconds), state + np.vstack([np.diag(steps), -np.diag(steps)])
    )
    room = min(event.seconds - motion.span[0], motion.span[1] - event.seconds)
    step = min(100 * _GRADIENT_STEP * r / v, room)
    times = event.seconds + step * np.array([-1, -0.5, 0.5, 1])
    rate = function(times, ephemeris.states_km(times)) @ [1, -8, 8, -1] / (6 * step)
    return -(values[:6] - values[6:]) / (2 * steps * rate)


def _linked(request: Request, timed: Sequence[Maneuver], edges: Sequence[Edge]) -> Request:
    """The times that events set become parameters of the partials, and of the covariance.

    Each is linear in what came before it. That gives the `Motion.links`, and its correlations.
    """
    start, bare = request.start, _without_extras(request)
    order = [burn.maneuver for burn in timeline.schedule(timed, start.jd_tt, start.mass_kg)]
    own = [name_of(edge.kind, order.index(edge.maneuver)) for edge in edges]
    with collect_warnings():
        asked = [*(Integration(request).plan.partial_names or ()), *own]
        names = Integration(request._replace(partials=asked)).plan.partial_names or ()
    links = np.eye(6 + len(names))
    for (maneuver, kind, event), name in zip(edges, own, strict=True):
        # The run in which the event was found has this manoeuvre only if the event ends it.
        count = order.index(maneuver) + (kind == DURATION)
        flown = [*order[: order.index(maneuver)], *event.motion.maneuvers[-1:] * (kind == DURATION)]
        acting = [
            n
            for n in names
            if n != name and not (n.startswith(SIZE) and int(n[n.index("[") + 1 : -1]) >= count)
        ]
        with collect_warnings():
            run = Integration(bare._replace(maneuvers=flown, partials=acting)).motion(
                0.0, event.seconds
            )
        (partials,) = run.partials(np.array([event.seconds]), before=True)
        columns = [*range(6), *(6 + names.index(n) for n in run.partial_names or ())]
        row = 6 + names.index(name)
        links[row] += time_gradient(event) @ partials @ links[columns]
        if kind == DURATION and (ignition := name_of(TIME, count - 1)) in names:
            links[row] -= links[6 + names.index(ignition)]
    if (given := start.uncertainty_in("GCRF")) is not None:
        rows = uncertainty.columns_for(given, links[[6 + names.index(n) for n in own]], names)
        start = replace(
            start, uncertainty=uncertainty.with_rows(given, dict(zip(own, rows, strict=True)))
        )
    return request._replace(start=start, partials=names, links=links)
