"""Flying a course into an ephemeris: whole, or in parts of bounded size."""

from __future__ import annotations

from collections.abc import Iterator

from orbitf._astro.arguments import SECOND
from orbitf._astro.timescales import format_epochs, shift, time_of
from orbitf._errors import ImpactError, InputError
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.plan import Plan
from orbitf._progress import Progress
from orbitf._propagation.propagator import Propagator
from orbitf._segments.closed_form import ClosedForm

MAX_EPHEMERIS_BYTES = 2 << 30
_APPROACH = "Reaching the span"


class _Builder:
    """The stretches that cover start … stop, in that order."""

    def __init__(self, course: Plan, start: float, stop: float, progress: bool) -> None:
        course.model.check_span(course.orbit.jd_tt, min(start, stop, 0.0), max(start, stop, 0.0))
        self.course, self.start, self.stop = course, start, stop
        self.low, self.high = min(start, stop), max(start, stop)
        self.impact: float | None = None
        self.other_impact: float | None = None  # on the other side of the epoch
        self.progress = progress

    def targets(self) -> list[float]:
        """The far end on each side of the epoch that the span reaches."""
        sides = [self.low] if self.low < 0 else []
        kicked_at_end = self.high == 0 and any(burn.stop == 0 for burn in self.course.burns)
        return [*sides, self.high] if self.high > 0 or not sides or kicked_at_end else sides

    def outwards(self, flight: Propagator) -> Iterator[ClosedForm]:
        with Progress(_APPROACH, self.progress) as shown:
            while not (self._overlaps(stretch := flight.next_stretch()) or flight.finished):
                shown.update(abs(flight.integrator.time) / min(abs(self.low), abs(self.high)))
        yield stretch
        while not flight.finished:
            yield flight.next_stretch()
        self._note_end(flight)

    def inwards(self, flight: Propagator) -> Iterator[ClosedForm]:
        """Flown twice, since only the start of each stretch is kept."""
        starts = []
        with Progress(_APPROACH, self.progress) as shown:
            while not flight.finished:
                start = flight.copy()
                if self._overlaps(flight.next_stretch()) or flight.impact is not None:
                    starts.append(start)
                shown.update(flight.integrator.time / (self.start or 1))
        self._note_end(flight)
        for start in reversed(starts):
            yield start.next_stretch()

    def _overlaps(self, stretch: ClosedForm) -> bool:
        return bool(stretch.bounds[0] <= self.high and stretch.bounds[-1] >= self.low)

    def _note_end(self, flight: Propagator) -> None:
        self.course.report(flight)
        if flight.impact is not None:
            self.other_impact, self.impact = self.impact, flight.impact

    def ephemeris(self, stretches: list[ClosedForm], start: float, stop: float) -> Ephemeris:
        """From stretches in the order of time. An impact may have cut them short of the span."""
        form, course = ClosedForm.joined(stretches), self.course
        first, last = float(form.bounds[0]), float(form.bounds[-1])
        low, high = sorted(min(max(end, first), last) for end in (start, stop))
        return Ephemeris._assemble(
            course.orbit, course.model, course.tol, course.maneuvers, form, course.axes, (low, high)
        )


def impact_error(seconds: float, ephemeris: Ephemeris, other: float | None = None) -> ImpactError:
    also = "" if other is None else f"On the other side it does so at {other:.6f} s. "
    orbit = ephemeris.orbit
    tt = shift(orbit.jd_tt, seconds)
    return ImpactError(
        f"The orbit meets the surface (radius {ephemeris.model.radius_km:.7g} km) at "
        f"{format_epochs(tt, orbit.scale)[0]} {orbit.scale}, {seconds:.6f} s from the epoch. "
        f"{also}Check the state, or stop before then.",
        time_of(tt, orbit.scale),
        seconds * SECOND,
        ephemeris,
    )


def whole(course: Plan, start: float, stop: float, progress: bool) -> Ephemeris:
    builder = _Builder(course, start, stop, progress)
    stretches, size, covered = [], 0, 0.0
    with Progress("Propagating", progress) as shown:
        for target in builder.targets():
            for stretch in builder.outwards(course.flight(target)):
                stretches.append(stretch)
                size += stretch.numbers.nbytes
                if size > MAX_EPHEMERIS_BYTES:
                    raise InputError(
                        f"The ephemeris would take more than {MAX_EPHEMERIS_BYTES >> 30} GiB. "
                        "Shorten the span, or use orbit.ephemeris_parts, which keeps little."
                    )
                covered += stretch.bounds[-1] - stretch.bounds[0]
                shown.update(covered / (abs(stop - start) or 1))
            if target < 0:
                stretches.reverse()
    ephemeris = builder.ephemeris(stretches, start, stop)
    if builder.impact is not None:
        raise impact_error(builder.impact, ephemeris, builder.other_impact)
    return ephemeris


def in_parts(course: Plan, start: float, stop: float, progress: bool) -> Iterator[Ephemeris]:
    """Not a generator itself, so that bad input is refused at the call."""
    return _parts(_Builder(course, start, stop, progress))


def _parts(builder: _Builder) -> Iterator[Ephemeris]:
    """Parts meet in the middle of a segment, which both hold, and so never at an impulse."""
    start, stop = builder.start, builder.stop
    order = 1 if stop >= start else -1
    held: list[ClosedForm] = []
    for target in builder.targets()[::order]:
        flight = builder.course.flight(target)
        walk = builder.outwards if flight.direction == order else builder.inwards
        for stretch in walk(flight):
            if held:
                last = held[-1].segment(-1 if order > 0 else 0)
                cut = float(last.bounds.mean())
                if last.bounds[0] < cut < last.bounds[1] and (cut - start) * (stop - cut) > 0:
                    yield builder.ephemeris(held[::order], start, cut)
                    start, held = cut, [last]
            held.append(stretch)
    final = builder.ephemeris(held[::order], start, stop)
    if builder.impact is not None:
        raise impact_error(builder.impact, final, builder.other_impact)
    yield final
