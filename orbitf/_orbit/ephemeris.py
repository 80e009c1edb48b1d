"""A trajectory in closed form."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._astro.arguments import KM, KM_PER_S, SECOND, one_time, seconds_from
from orbitf._astro.frames import canonical_frame, from_gcrf
from orbitf._astro.timescales import format_epochs, shift, time_of
from orbitf._errors import InputError, SpanError
from orbitf._models.model import Model
from orbitf._orbit.maneuvers import Impulse, Maneuver
from orbitf._segments.closed_form import ClosedForm, turned

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._orbit.orbit import Orbit

_END_SLACK = 2e-9  # s; a date at an end may round outwards, in another scale or to nanoseconds


class Ephemeris:
    """The motion over a span, as a closed form that holds at any time within it.

    Make one with ``orbit.ephemeris(stop)`` or ``Ephemeris.load(path)``. A time is a Time, or a
    TimeDelta or Quantity counted from the orbit's epoch.
    """

    _orbit: Orbit
    _model: Model
    _tol: float
    _maneuvers: tuple[Maneuver, ...]
    _form: ClosedForm
    _axes: np.ndarray | None  # from GCRF to the axes of the form
    span_s: tuple[float, float]
    jumps_s: list[float]

    def __init__(self) -> None:
        raise InputError("Make an Ephemeris with orbit.ephemeris(stop) or Ephemeris.load(path).")

    @classmethod
    def _assemble(
        cls,
        orbit: Orbit,
        model: Model,
        tol: float,
        maneuvers: tuple[Maneuver, ...],
        form: ClosedForm,
        axes: np.ndarray | None,
        span: tuple[float, float],
    ) -> Self:
        self = cls.__new__(cls)
        self._orbit, self._model, self._tol, self._maneuvers = orbit, model, tol, maneuvers
        self._form, self._axes, self.span_s = form, axes, span
        kicks = (one_time(orbit.jd_tt, m.when, "when") for m in maneuvers if isinstance(m, Impulse))
        self.jumps_s = sorted(t for t, _ in kicks if span[0] <= t <= span[1])
        return self

    @property
    def orbit(self) -> Orbit:
        """The initial state."""
        return self._orbit

    @property
    def epoch(self) -> Time:
        return self._orbit.epoch

    @property
    def frame(self) -> str:
        """The frame of ``rv`` when none is asked for: the orbit's if it is EME2000, else GCRF."""
        return self._orbit.output_frame

    @property
    def model(self) -> Model:
        return self._model

    @property
    def tol(self) -> float:
        return self._tol

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        return self._maneuvers

    @property
    def span(self) -> u.Quantity:
        """The earlier and the later end, counted from the epoch."""
        return u.Quantity(self.span_s, SECOND)

    @property
    def start(self) -> Time:
        """The earlier end."""
        return time_of(shift(self._orbit.jd_tt, self.span_s[0]), self._orbit.scale)

    @property
    def stop(self) -> Time:
        """The later end."""
        return time_of(shift(self._orbit.jd_tt, self.span_s[1]), self._orbit.scale)

    def __repr__(self) -> str:
        return f"<Ephemeris from {self._span_text()}, {self.frame}, {self._model}>"

    def _span_text(self) -> str:
        scale = self._orbit.scale
        first, last = format_epochs(shift(self._orbit.jd_tt, np.array(self.span_s)), scale)
        return f"{first} to {last} {scale}"

    def rv(self, times: Any, frame: str | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, each of shape ``times.shape + (3,)``, in the order asked.

        At the time of an impulse the state is the one after it.
        """
        seconds, low = seconds_from(self._orbit.jd_tt, times, "times")
        frame = self.frame if frame is None else frame
        states = self.states_km(seconds.ravel(), None if low is None else low.ravel(), frame)
        states = states.reshape(*seconds.shape, 6)
        return states[..., :3] << KM, states[..., 3:] << KM_PER_S

    def error_estimate(self, times: Any) -> u.Quantity:
        """The estimated numerical position error: truncation and rounding, and their growth.

        It is an estimate and no bound, and it leaves out the error of the force model.
        """
        seconds, _ = seconds_from(self._orbit.jd_tt, times, "times")
        self._check_span(seconds)
        return self._form.errors(seconds.ravel()).reshape(seconds.shape) << KM

    def orbit_at(self, time: Any) -> Orbit:
        """The state at one time, as an Orbit."""
        seconds, low = one_time(self._orbit.jd_tt, time, "time")
        state = self.states_km(np.array([seconds]), np.array([low]))[0]
        planned = self._maneuvers is self._orbit.maneuvers
        return self._orbit._later(state, seconds, low, self._model, planned)

    def find(self, *events: Any) -> QTable:
        """The events of ``orbitf.events`` in the span, in time order: time, t and event."""
        from orbitf._events.search import find

        return find(self, events)

    def state_mp(self, seconds: Any) -> Any:
        """Six mpmath numbers, in km and km/s, for an ephemeris made with ``dps``."""
        raise InputError("state_mp needs more digits: make the ephemeris with dps=30, say.")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the closed form. The loaded file evaluates to the same bits."""
        from orbitf._orbit.storage import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Ephemeris:
        from orbitf._orbit.storage import load

        return load(path)

    def _check_span(self, seconds: np.ndarray) -> None:
        if not seconds.size:
            return
        first, last = self.span_s
        slack = _END_SLACK + 5e-16 * max(-first, last)
        for time in (seconds.min(), seconds.max()):
            if not first - slack <= time <= last + slack:
                raise SpanError(
                    f"The time {time:.15g} s from the epoch is outside the ephemeris, whose span "
                    f"is {first:.15g} s to {last:.15g} s ({self._span_text()}). Make one with a "
                    "wider start and stop.",
                    self.span_s,
                )

    def _between(self, start: float, stop: float) -> Self:
        """The same closed form, on a part of its span."""
        self._check_span(np.array([start, stop]))
        low, high = sorted(min(max(end, self.span_s[0]), self.span_s[1]) for end in (start, stop))
        settings = self._orbit, self._model, self._tol, self._maneuvers
        return self._assemble(*settings, self._form, self._axes, (low, high))

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        """(n, 6) in km and km/s. With ``before``, an impulse's own time gives the state before."""
        frame, orbit = canonical_frame(frame), self._orbit
        orbit._check_frame(frame)
        if frame == "ITRF":
            self._model._require_earth("ITRF, like latitude and longitude,")
        self._check_span(seconds)
        states = self._form.states(seconds, low, before)
        if self._axes is not None:
            states = turned(states, self._axes.T)
        if frame != "GCRF":
            states = from_gcrf(frame, shift(orbit.jd_tt, seconds, low), states)
        if frame in ("GCRF", orbit.frame) and (before or 0 not in self.jumps_s):
            (at_epoch,) = (seconds == 0).nonzero()  # a mask would take ten times as long
            if len(at_epoch):
                states[at_epoch] = orbit.state_km if frame == orbit.frame else orbit.gcrf_km
        return states

    def grid_s(self, per_revolution: int) -> np.ndarray:
        """Seconds across the span, about even in the eccentric anomaly."""
        return self._form.grid(*self.span_s, per_revolution)
