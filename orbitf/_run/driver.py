"""The driver of an integration: to one state, to the whole motion, or in parts of bounded size."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from orbitf._errors import InputError, collect_warnings
from orbitf._progress import Progress, check_cancelled
from orbitf._propagation.legs import LegIntegrator
from orbitf._run import coasting
from orbitf._run.plan import Plan
from orbitf._segments.closed_form import ClosedForm
from orbitf._state import timeline
from orbitf._state.continuation import (
    drag_weights,
    later_state,
    warn_of_steady_air,
    with_later_uncertainty,
)
from orbitf._state.state import State
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion, Propagator, Request, impact_error

MAX_EPHEMERIS_BYTES = 2 << 30
_SAMPLE_BYTES, _SAMPLE_S = 16 << 20, 10 * 86400.0
_PAST_EDGE_S = 1e-3  # so that the partials at the edge of a burn are those after it
_APPROACH = "Reaching the span"


def propagator_for(request: Request) -> Propagator:
    return (request.model._theory or Integration)(request)


class Integration(Propagator):
    """The solution of a model's equations of motion."""

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.request)

    def state_at(self, seconds: float, low: float) -> State:
        """No segments are kept."""
        if (later := coasting.state_at(self.request, seconds, low)) is not None:
            return later
        start, model, *_ = self.request
        plan = self.plan
        model._check_span(start.jd_tt, min(seconds, 0.0), max(seconds, 0.0))
        if seconds == 0 and not plan.burns:
            same = later_state(start, model, plan.start_state, (0.0, 0.0))
            return with_later_uncertainty(start, same, seconds, None, ())
        if start.uncertainty is not None and (start.uncertainty.noise or plan.varies_times):
            at_edge = seconds > 0 and any(seconds in burn[:2] for burn in plan.burns)
            return self.motion(0.0, seconds + _PAST_EDGE_S * at_edge).state_at(seconds, low)
        target = timeline.impulse_near(plan.burns, seconds)
        run = plan.integrator(target, beyond=False)
        with Progress("Propagating", self.request.progress) as shown:
            state = run.final_state(
                low + (seconds - target), lambda t: shown.update(t / (target or 1))
            )
            plan.report(run)
            if state is None:
                assert run.impact is not None
                # A decay of years would fill the memory with a motion that is seldom wanted.
                raise impact_error(
                    start, model, [run.impact], partial(self._until_impact, target), plan.struck
                )
        state = model._paced(state, start.jd_tt, seconds, -1)
        later = later_state(start, model, state, (seconds, low), plan.burns, plan.own)
        partials = None if run.variations is None else run.variations.in_gcrf
        warn_of_steady_air(start, model, seconds)
        names = plan.partial_names or ()
        return with_later_uncertainty(start, later, seconds, partials, names, plan.burns)

    def _until_impact(self, target: float) -> Motion:
        with collect_warnings():  # they have been given
            return _Walk(self.plan, 0.0, target, progress=False).whole()

    def motion(self, start: float, stop: float) -> Motion:
        span = (start, stop) if start < stop else (stop, start)
        if (motion := coasting.motion(self.request, span, MAX_EPHEMERIS_BYTES)) is not None:
            return motion
        walk = _Walk(self.plan, start, stop, self.request.progress)
        return walk.unless_impact(walk.whole())

    def onwards(self, earlier: Motion | None, start: float, stop: float) -> Motion:
        if earlier is None or not start:
            return self.motion(start, stop)
        (state,) = earlier.states(np.array([start]), before=stop > start)
        walk = _Walk(self.plan, start, stop, progress=False)
        return walk.unless_impact(walk.whole((start, state)))

    def parts(self, start: float, stop: float) -> Iterator[Motion]:
        return _Walk(self.plan, start, stop, self.request.progress).parts()


class _Walk:
    """The stretches that cover start … stop, in that order."""

    def __init__(self, plan: Plan, start: float, stop: float, progress: bool) -> None:
        plan.model._check_span(plan.start.jd_tt, min(start, stop, 0.0), max(start, stop, 0.0))
        self.plan, self.start, self.stop, self.progress = plan, start, stop, progress
        self.low, self.high = min(start, stop), max(start, stop)
        self.impacts: list[float] = []  # the latest first; there can be one on each side

    def whole(self, resume: tuple[float, np.ndarray] | None = None) -> Motion:
        stretches, size, covered = [], 0, 0.0
        with Progress("Propagating", self.progress) as shown:
            for target in self._targets():
                for stretch in self._outwards(self.plan.integrator(target, resume=resume)):
                    stretches.append(stretch)
                    size += stretch.numbers.nbytes + getattr(stretch.partials, "nbytes", 0)
                    covered += stretch.bounds[-1] - stretch.bounds[0]
                    check_size(size, covered, self.high - self.low, self.plan)
                    shown.update(covered / (self.high - self.low or 1))
                if target < 0:
                    stretches.reverse()
        return self._motion(stretches, self.start, self.stop)

    def parts(self) -> Iterator[Motion]:
        """They meet in the middle of a segment, which both hold, and so never at an impulse."""
        start, stop = self.start, self.stop
        order = 1 if stop >= start else -1
        held: list[ClosedForm] = []
        for target in self._targets()[::order]:
            run = self.plan.integrator(target)
            for stretch in (self._outwards if run.direction == order else self._inwards)(run):
                if held:
                    last = held[-1].segment(-1 if order > 0 else 0)
                    cut = float(last.bounds.mean())
                    if last.bounds[0] < cut < last.bounds[1] and (cut - start) * (stop - cut) > 0:
                        yield self._motion(held[::order], start, cut)
                        start, held = cut, [last]
                held.append(stretch)
        yield self.unless_impact(self._motion(held[::order], start, stop))

    def unless_impact(self, motion: Motion) -> Motion:
        if self.impacts:
            raise impact_error(
                self.plan.start, self.plan.model, self.impacts, motion, self.plan.struck
            )
        return motion

    def _targets(self) -> list[float]:
        """The far end on each side of the epoch that the span reaches."""
        margin, burns = self.plan.start.clock_margin, self.plan.burns
        low, high = (timeline.impulse_near(burns, end) for end in (self.low, self.high))
        sides = [min(low, self.low - margin(low))] if low < 0 else []
        kicked_at_end = high == 0 and any(burn.stop == 0 and not burn.past for burn in burns)
        if high > 0 or not sides or kicked_at_end:
            sides.append(max(high, self.high + margin(high)))
        return sides

    def _outwards(self, run: LegIntegrator) -> Iterator[ClosedForm]:
        with Progress(_APPROACH, self.progress) as shown:
            while not (self._overlaps(stretch := run.next_stretch()) or run.finished):
                shown.update(abs(run.integrator.time) / min(abs(self.low), abs(self.high)))
        yield stretch
        while not run.finished:
            check_cancelled()
            yield run.next_stretch()
        self._note_end(run)

    def _inwards(self, run: LegIntegrator) -> Iterator[ClosedForm]:
        """Propagated twice, since only the start of each stretch is kept."""
        starts = []
        with Progress(_APPROACH, self.progress) as shown:
            while not run.finished:
                start = run.copy()
                if self._overlaps(run.next_stretch()) or run.impact is not None:
                    starts.append(start)
                shown.update(run.integrator.time / (self.start or 1))
        self._note_end(run)
        for start in reversed(starts):
            yield start.next_stretch()

    def _overlaps(self, stretch: ClosedForm) -> bool:
        slack = timeline.same_time_within(max(-self.low, self.high))
        first, last = stretch.bounds[[0, -1]]
        return bool(first <= self.high + slack and last >= self.low - slack)

    def _note_end(self, run: LegIntegrator) -> None:
        self.plan.report(run)
        if run.impact is not None:
            self.impacts.insert(0, run.impact)

    def _motion(self, stretches: list[ClosedForm], start: float, stop: float) -> Motion:
        """From stretches in the order of time. An impact may have cut them short of the span."""
        form, plan = ClosedForm.joined(stretches), self.plan
        first, last = float(form.bounds[0]), float(form.bounds[-1])
        low, high = sorted(min(max(end, first), last) for end in (start, stop))
        return ClosedFormMotion(
            plan.start,
            plan.model,
            plan.tol,
            plan.maneuvers,
            form,
            plan.axes,
            (low, high),
            links=plan.links,
        )


def check_size(size: int, covered: float, span: float, plan: Plan) -> None:
    """The first megabytes tell the rest, unless manoeuvres or the air will change the orbit."""
    is_steady = size > _SAMPLE_BYTES and not plan.burns and not drag_weights(plan.model)
    expected = 0.8 * size * span / covered if is_steady and covered > _SAMPLE_S else size
    if max(size, expected) > MAX_EPHEMERIS_BYTES:
        raise InputError(
            f"The ephemeris would take more than {MAX_EPHEMERIS_BYTES >> 30} GiB. Shorten the "
            "span, or write a table or an OEM, which is made in parts (orbit.ephemeris_parts)."
        )
