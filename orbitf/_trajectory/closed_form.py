"""The motion that an integration gives: segments, and the impulses between them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from orbitf._errors import warn
from orbitf._models.model import Model
from orbitf._segments import process_noise
from orbitf._segments.closed_form import ClosedForm, for_states, state_in, turned
from orbitf._segments.error_budget import growth_from_epoch
from orbitf._state import timeline
from orbitf._state.continuation import (
    later_state,
    noise_sources,
    start_state,
    warn_of_steady_air,
    with_later_uncertainty,
)
from orbitf._state.maneuvers import Maneuver
from orbitf._state.state import State
from orbitf._trajectory.motion import Motion
from orbitf._trajectory.saved import storage
from orbitf._trajectory.saved.container import Contents

_NO_TIMES = np.empty(0)
_DENSE_ROWS_OF_A_SEARCH = 128


@dataclass(eq=False)
class ClosedFormMotion(Motion):
    """``axes`` takes GCRF to the axes of the segments, or is None if those are GCRF's."""

    start: State
    model: Model
    tol: float = field()
    maneuvers: tuple[Maneuver, ...] = field()
    form: ClosedForm
    axes: np.ndarray | None
    span: tuple[float, float]
    links: np.ndarray | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.burns: Sequence[timeline.Burn] = ()
        self._impulses = _NO_TIMES  # the times of those of which the form has both sides
        self._at_epoch: Collection[bool] = ()  # whether each impulse at the epoch is past
        if self.maneuvers:
            self._schedule()
        if (partials := getattr(self.form, "partials", None)) is not None:
            self.partial_names = partials.names

    def _schedule(self) -> None:
        start, (first, last) = self.start, self.span
        self.burns = timeline.schedule(self.maneuvers, start.jd_tt, start.mass_kg)
        slack = timeline.same_time_within(max(-first, last))
        impulses = [
            burn
            for burn in self.burns
            if first - slack <= burn.start == burn.stop <= last + slack
            and not (burn.past and burn.start == 0 and first >= 0)
        ]
        self._impulses = np.array([burn.start for burn in impulses])
        self._at_epoch = {burn.past for burn in impulses if burn.start == 0}

    @property
    def jumps(self) -> list[float]:
        return sorted(set(self._impulses.clip(*self.span).tolist())) if self.maneuvers else []

    @property
    def reach(self) -> tuple[float, float]:
        (first, last), bounds, margin = self.span, self.form.bounds, self.start.clock_margin
        return max(first - margin(first), bounds[0]), min(last + margin(last), bounds[-1])

    def between(self, first: float, last: float) -> Self:
        return replace(self, span=(first, last))

    def for_search(self) -> Self:
        same = copy(self)
        if isinstance(self.form, ClosedForm):
            same.form = self.form._replace(dense_rows=_DENSE_ROWS_OF_A_SEARCH)
        return same

    def states(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> np.ndarray:
        times, low = self._onto_impulses(seconds, low)
        states = self.form.states(times, low, before)
        states = self.model._paced(states, self.start.jd_tt, seconds, -1)
        return states if self.axes is None else turned(states, self.axes.T)

    def lone_state(self, seconds: float) -> np.ndarray | None:
        is_plain = type(self) is ClosedFormMotion and self.axes is None  # others have other forms
        if not is_plain or self.maneuvers or self.model._environment.tdb:
            return None
        segments, _, bounds, numbers, *_ = self.form
        return state_in(segments, numbers, seconds, 0.0, bounds[1:-1])

    def _onto_impulses(
        self, seconds: np.ndarray, low: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """A time that is an impulse's but for rounding must not fall on its other side."""
        if not len(times := self._impulses):
            return seconds, low
        nearest = times[np.searchsorted((times[1:] + times[:-1]) / 2, seconds)]
        moved = np.where(
            np.abs(seconds - nearest) <= timeline.same_time_within(nearest), nearest, seconds
        )
        return moved, (seconds - moved) + (0.0 if low is None else low)

    def given_state(self, frame: str, before: bool) -> np.ndarray | None:
        if before in self._at_epoch or frame not in ("GCRF", self.start.frame):
            return None
        same = frame == self.start.frame
        return self.start.state_km if same else start_state(self.start, self.model)

    def state_at(self, seconds: float, low: float) -> State:
        time = np.array([seconds])
        state = None if seconds else self.given_state("GCRF", before=False)
        state = self.states(time, np.array([low]))[0] if state is None else state
        own = self.maneuvers is self.start.maneuvers
        later = later_state(self.start, self.model, state, (seconds, low), self.burns, own)
        if self.start.uncertainty is None:
            return later
        if self.partial_names is None:
            warn.unused("This ephemeris has no partials, so an orbit from it has no covariance.")
            return later
        warn_of_steady_air(self.start, self.model, seconds)
        (partials,), names, noise = self.partials(time), self.partial_names, self.noise(time)
        return with_later_uncertainty(
            self.start, later, seconds, partials, names, self.burns, noise
        )

    def partials(self, seconds: np.ndarray, before: bool = False) -> np.ndarray:
        if (partials := getattr(self.form, "partials", None)) is None:
            return super().partials(seconds, before)
        matrices = partials.matrices(self._onto_impulses(seconds, None)[0], before)
        return matrices if self.axes is None else for_states(self.axes.T) @ matrices

    def noise(self, seconds: np.ndarray, before: bool = False) -> np.ndarray | None:
        partials = self.form.partials
        if partials is None or not (
            sources := noise_sources(self.start, self.model, partials.names)
        ):
            return None
        index, elapsed = partials.located(self._onto_impulses(seconds, None)[0], before)
        steps = process_noise.within_pieces(partials, sources, index, elapsed, self.form)
        to_gcrf = np.eye(6 + len(sources))
        if self.axes is not None:
            to_gcrf[:6, :6] = for_states(self.axes.T)
        return process_noise.transformed(
            process_noise.transformed(partials.noise[index], *steps), to_gcrf, 0.0
        )

    def with_growth(self) -> ClosedForm:
        """A coasting run leaves the growth of its errors until it is needed: it costs the most."""
        if not len(self.form.growth):
            self.form = self.form._replace(growth=growth_from_epoch(self.form.segments))
        return self.form

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        return self.with_growth().errors(seconds)

    def grid(self, per_revolution: int) -> np.ndarray:
        return self.form.grid(*self.span, per_revolution)

    def contents(self) -> Contents:
        return storage.contents_of(self)
