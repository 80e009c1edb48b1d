"""Assembling an ephemeris from a propagator's stretches: whole, or in parts of bounded size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import ImpactError, InputError, collect_warnings
from orbitf._orbit.ephemeris import Ephemeris, clock_margin
from orbitf._orbit.trajectory import Trajectory
from orbitf._progress import Progress, check_cancelled
from orbitf._propagation.legs import LegIntegrator
from orbitf._run.plan import Plan
from orbitf._segments.closed_form import ClosedForm
from orbitf._state import timeline
from orbitf._time.timescales import format_epochs, shift, time_of

MAX_EPHEMERIS_BYTES = 2 << 30
_APPROACH = "Reaching the span"


class _Assembler:
    """The stretches that cover start … stop, in that order."""

    def __init__(self, plan: Plan, start: float, stop: float, progress: bool) -> None:
        plan.check_span(min(start, stop, 0.0), max(start, stop, 0.0))
        self.plan, self.start, self.stop = plan, start, stop
        self.low, self.high = min(start, stop), max(start, stop)
        self.impact: float | None = None
        self.other_impact: float | None = None  # on the other side of the epoch
        self.progress = progress

    def targets(self) -> list[float]:
        """The far end on each side of the epoch that the span reaches."""
        orbit, burns = self.plan.orbit, self.plan.burns
        low, high = (timeline.impulse_near(burns, end) for end in (self.low, self.high))
        sides = [min(low, self.low - clock_margin(orbit, low))] if low < 0 else []
        kicked_at_end = high == 0 and any(burn.stop == 0 and not burn.past for burn in burns)
        if high > 0 or not sides or kicked_at_end:
            sides.append(max(high, self.high + clock_margin(orbit, high)))
        return sides

    def outwards(self, propagator: LegIntegrator) -> Iterator[ClosedForm]:
        with Progress(_APPROACH, self.progress) as shown:
            while not (self._overlaps(stretch := propagator.next_stretch()) or propagator.finished):
                shown.update(abs(propagator.integrator.time) / min(abs(self.low), abs(self.high)))
        yield stretch
        while not propagator.finished:
            check_cancelled()
            yield propagator.next_stretch()
        self._note_end(propagator)

    def inwards(self, propagator: LegIntegrator) -> Iterator[ClosedForm]:
        """Propagated twice, since only the start of each stretch is kept."""
        starts = []
        with Progress(_APPROACH, self.progress) as shown:
            while not propagator.finished:
                start = propagator.copy()
                if self._overlaps(propagator.next_stretch()) or propagator.impact is not None:
                    starts.append(start)
                shown.update(propagator.integrator.time / (self.start or 1))
        self._note_end(propagator)
        for start in reversed(starts):
            yield start.next_stretch()

    def _overlaps(self, stretch: ClosedForm) -> bool:
        slack = timeline.same_time_within(max(-self.low, self.high))
        first, last = stretch.bounds[[0, -1]]
        return bool(first <= self.high + slack and last >= self.low - slack)

    def _note_end(self, propagator: LegIntegrator) -> None:
        self.plan.report(propagator)
        if propagator.impact is not None:
            self.other_impact, self.impact = self.impact, propagator.impact

    def ephemeris(self, stretches: list[ClosedForm], start: float, stop: float) -> Ephemeris:
        """From stretches in the order of time. An impact may have cut them short of the span."""
        form, plan = ClosedForm.joined(stretches), self.plan
        first, last = float(form.bounds[0]), float(form.bounds[-1])
        low, high = sorted(min(max(end, first), last) for end in (start, stop))
        return Ephemeris.assemble(
            plan.orbit, plan.model, plan.tol, plan.maneuvers, form, plan.axes, (low, high)
        )


def impact_error(seconds: float, ephemeris: Ephemeris, other: float | None = None) -> ImpactError:
    return _impact_error(seconds, ephemeris, ephemeris, other)


def _impact_error(
    seconds: float,
    run: Plan | Ephemeris,
    ephemeris: Ephemeris | Callable[[], Ephemeris],
    other: float | None = None,
) -> ImpactError:
    also = "" if other is None else f"On the other side it does so at {other:.6f} s. "
    orbit = run.orbit
    tt = shift(orbit.jd_tt, seconds)
    return ImpactError(
        f"The orbit meets the surface (radius {run.model.radius_km:.7g} km) at "
        f"{format_epochs(tt, orbit.scale)[0]} {orbit.scale}, {seconds:.6f} s from the epoch. "
        f"{also}Check the state, or stop before then.",
        time_of(tt, orbit.scale),
        seconds * SECOND,
        ephemeris,
    )


def final_state(
    plan: Plan, seconds: float, low: float, progress: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """In GCRF, at ``seconds + low`` from the epoch, and any partials. No segments are kept."""
    target = timeline.impulse_near(plan.burns, seconds)
    propagator = plan.propagator(target, beyond=False)
    with Progress("Propagating", progress) as shown:
        rest = low + (seconds - target)
        state = propagator.final_state(rest, lambda time: shown.update(time / (target or 1)))
        plan.report(propagator)
        if state is None:
            assert propagator.impact is not None
            # A decay of years would fill the memory with an ephemeris that is seldom wanted.
            raise _impact_error(propagator.impact, plan, partial(_until_impact, plan, target))
    return state, None if propagator.variations is None else propagator.variations.in_gcrf


def _until_impact(plan: Plan, target: float) -> Ephemeris:
    """The run of ``final_state`` again, now keeping its segments."""
    propagator, stretches, size = plan.propagator(target, beyond=False), [], 0
    with collect_warnings():  # they have been given
        while not propagator.finished:
            stretches.append(propagator.next_stretch())
            _check_size(size := size + _size_of(stretches[-1]))
        assembler = _Assembler(plan, 0.0, target, progress=False)
        return assembler.ephemeris(stretches[:: -1 if target < 0 else 1], 0.0, target)


def _size_of(stretch: ClosedForm) -> int:
    return stretch.numbers.nbytes + (0 if stretch.partials is None else stretch.partials.nbytes)


def _check_size(size: int) -> None:
    if size > MAX_EPHEMERIS_BYTES:
        raise InputError(
            f"The ephemeris would take more than {MAX_EPHEMERIS_BYTES >> 30} GiB. "
            "Shorten the span, or use orbit.ephemeris_parts, which keeps little."
        )


def whole(plan: Plan, start: float, stop: float, progress: bool) -> Ephemeris:
    assembler = _Assembler(plan, start, stop, progress)
    stretches, size, covered = [], 0, 0.0
    with Progress("Propagating", progress) as shown:
        for target in assembler.targets():
            for stretch in assembler.outwards(plan.propagator(target)):
                stretches.append(stretch)
                _check_size(size := size + _size_of(stretch))
                covered += stretch.bounds[-1] - stretch.bounds[0]
                shown.update(covered / (abs(stop - start) or 1))
            if target < 0:
                stretches.reverse()
    ephemeris = assembler.ephemeris(stretches, start, stop)
    if assembler.impact is not None:
        raise impact_error(assembler.impact, ephemeris, assembler.other_impact)
    return ephemeris


def in_parts(plan: Plan, start: float, stop: float, progress: bool) -> Iterator[Ephemeris]:
    """Not a generator itself, so that bad input is refused at the call."""
    return _parts(_Assembler(plan, start, stop, progress))


def in_one_part(make: Callable[[], Trajectory]) -> Iterator[Ephemeris]:
    """As with ``in_parts``, bad input is refused at the call, and an impact by the iterator."""

    def raising(impact: ImpactError) -> Iterator[Ephemeris]:
        yield from ()
        raise impact

    try:
        return iter([cast(Ephemeris, make())])
    except ImpactError as impact:
        return raising(impact)


def _parts(assembler: _Assembler) -> Iterator[Ephemeris]:
    """Parts meet in the middle of a segment, which both hold, and so never at an impulse."""
    start, stop = assembler.start, assembler.stop
    order = 1 if stop >= start else -1
    held: list[ClosedForm] = []
    for target in assembler.targets()[::order]:
        propagator = assembler.plan.propagator(target)
        walk = assembler.outwards if propagator.direction == order else assembler.inwards
        for stretch in walk(propagator):
            if held:
                last = held[-1].segment(-1 if order > 0 else 0)
                cut = float(last.bounds.mean())
                if last.bounds[0] < cut < last.bounds[1] and (cut - start) * (stop - cut) > 0:
                    yield assembler.ephemeris(held[::order], start, cut)
                    start, held = cut, [last]
            held.append(stretch)
    final = assembler.ephemeris(held[::order], start, stop)
    if assembler.impact is not None:
        raise impact_error(assembler.impact, final, assembler.other_impact)
    yield final
