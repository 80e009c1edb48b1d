"""A trajectory in closed form."""

from __future__ import annotations

import os
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from astropy.time import Time, TimeDelta

from orbitf._arguments import Instant, Instants, one_time, seconds_from
from orbitf._errors import InputError, SpanError
from orbitf._frames.frames import canonical_frame, from_gcrf
from orbitf._mean.elements import MeanElements, mean_elements_of
from orbitf._models.model import Model
from orbitf._orbit.partials import Differentiable
from orbitf._progress import check_cancelled
from orbitf._run.coasting import with_growth
from orbitf._segments.closed_form import ClosedForm, turned
from orbitf._state import timeline
from orbitf._state.continuation import later_orbit, start_state
from orbitf._state.maneuvers import Maneuver
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import check_frame
from orbitf._time.timescales import shift
from orbitf._trajectory.saved import storage

if TYPE_CHECKING:
    from mpmath import mpf

    from orbitf._orbit.orbit import Orbit

_ROWS_AT_ONCE = 1 << 21  # Ctrl-C waits for each of NumPy's calls, and sorting these takes 0.2 s


def _in_blocks(compute: Callable[[slice], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    result = np.empty(shape)
    for first in range(0, len(result), _ROWS_AT_ONCE):
        check_cancelled()
        rows = slice(first, first + _ROWS_AT_ONCE)
        result[rows] = compute(rows)
    return result


def clock_margin(orbit: Orbit, seconds: float) -> float:
    """How far ``orbit.epoch`` plus this duration lies from as many SI seconds.

    Astropy adds a duration in the seconds of the epoch's own scale. A run reaches this much past
    each end, so that both readings of that end have a state.
    """
    if orbit.has_si_clock or not seconds:
        return 0.0
    date = orbit.epoch + TimeDelta(seconds, format="sec")
    return abs(float(seconds_from(orbit.jd_tt, date, "The end")[0]) - seconds)


class Ephemeris(Differentiable):
    """The motion over a span, as a closed form that holds at any time within it.

    Make one with ``orbit.ephemeris(stop)`` or ``Ephemeris.load(path)``. A time is a Time, or a
    TimeDelta or Quantity counted from the orbit's epoch. The epoch gives the input back exactly.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Orbit
    >>> orbit = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
    >>> ephemeris = orbit.ephemeris(1 * u.day)
    >>> bool(ephemeris.error_estimate(1 * u.day) < 1 * u.mm)
    True
    """

    # An orbit makes ephemerides and a loaded ephemeris makes an orbit. So that the imports go one
    # way, the module of Orbit hands its class down.
    orbit_type: ClassVar[type[Orbit]]
    _orbit: Orbit
    _model: Model
    _tol: float
    _maneuvers: tuple[Maneuver, ...]
    _burns: list[timeline.Burn]
    _impulses: list[timeline.Burn]  # those that the closed form has both sides of
    _form: ClosedForm
    _axes: np.ndarray | None
    _span: tuple[float, float]

    def __init__(self) -> None:
        raise InputError("Make an Ephemeris with orbit.ephemeris(stop) or Ephemeris.load(path).")

    @classmethod
    def assemble(
        cls,
        orbit: Orbit,
        model: Model,
        tol: float,
        maneuvers: tuple[Maneuver, ...],
        form: ClosedForm,
        axes: np.ndarray | None,
        span: tuple[float, float],
    ) -> Self:
        """From the parts that a propagator or a saved file gives, without checks.

        Parameters
        ----------
        orbit, model, tol, maneuvers
            What the motion was made from.
        form : ClosedForm
            The segments.
        axes : ndarray or None
            See ``field_axes``.
        span : tuple of two floats
            The earlier and the later end, in seconds from the epoch.

        Returns
        -------
        Ephemeris
        """
        self = cls.__new__(cls)
        self._orbit, self._model, self._tol, self._maneuvers = orbit, model, tol, maneuvers
        self._form, self._axes, self._span = form, axes, span
        self._burns = timeline.schedule(maneuvers, orbit.jd_tt, orbit.mass_kg) if maneuvers else []
        slack = timeline.same_time_within(max(-span[0], span[1]))
        self._impulses = [
            burn
            for burn in self._burns
            if span[0] - slack <= burn.start == burn.stop <= span[1] + slack
            and not (burn.past and burn.start == 0 and span[0] >= 0)
        ]
        return self

    @property
    def orbit(self) -> Orbit:
        """The initial state."""
        return self._orbit

    @property
    def epoch(self) -> Time:
        """The orbit's epoch, from which times are counted."""
        return self._orbit.epoch

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch as a two-part Julian date in TT."""
        return self._orbit.jd_tt

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written."""
        return self._orbit.scale

    @property
    def center(self) -> str:
        """The central body."""
        return self._orbit.center

    @property
    def name(self) -> str | None:
        """The object's name."""
        return self._orbit.name

    @property
    def object_id(self) -> str | None:
        """The object's designator or catalogue number."""
        return self._orbit.object_id

    @property
    def spacecraft(self) -> Spacecraft | None:
        """The spacecraft at the epoch. For a later mass, ask ``orbit_at``."""
        return self._orbit.spacecraft

    @property
    def frame(self) -> str:
        """The frame of ``rv`` when none is asked for: the orbit's if it is EME2000, else GCRF."""
        return self._orbit.output_frame

    @property
    def model(self) -> Model:
        """The forces."""
        return self._model

    @property
    def tol(self) -> float:
        """The relative position error allowed in one window or step."""
        return self._tol

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        """The manoeuvres that it was made with."""
        return self._maneuvers

    @property
    def span_s(self) -> tuple[float, float]:
        """The earlier and the later end, as plain seconds from the epoch."""
        return self._span

    @property
    def jumps_s(self) -> list[float]:
        """The times of the impulses within the span, as plain seconds from the epoch."""
        return sorted({self._within_span(burn.start) for burn in self._impulses})

    @property
    def closed_form(self) -> ClosedForm:
        """The segments and their coefficients. Their layout can change between releases."""
        if isinstance(self._form, ClosedForm):  # and not one of many digits
            self._form = with_growth(self._form)
        return self._form

    @property
    def field_axes(self) -> np.ndarray | None:
        """The matrix from GCRF to the axes of ``closed_form``, or None if those are GCRF's."""
        return self._axes

    def __repr__(self) -> str:
        return f"<Ephemeris from {self.span_text()}, {self.frame}, {self._model}>"

    def orbit_at(self, time: Instant) -> Orbit:
        """The state at one time, as an orbit from which the same run can go on.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            Within the span.

        Returns
        -------
        Orbit
            As ``Orbit.propagate`` gives it.

        Raises
        ------
        SpanError
            If the time is outside the span.
        """
        seconds, low = one_time(self.jd_tt, time, "time")
        state = self.states_km(np.array([seconds]), np.array([low]))[0]
        own = self._maneuvers is self._orbit.maneuvers
        later = later_orbit(self._orbit, self._model, state, (seconds, low), self._burns, own)
        return self._with_uncertainty(later, seconds)

    def mean_elements(
        self, times: Instants, frame: str | None = None, model: Model | None = None
    ) -> MeanElements:
        """The elements averaged over a revolution, as ``Orbit.mean_elements`` defines them.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order. Each takes about a millisecond.
        frame : str, optional
            The default is ``self.frame``. ITRF, which rotates, gives elements in GCRF.
        model : Model, optional
            In whose zonal terms to average. The default is ``self.model``.

        Returns
        -------
        MeanElements
            Each of the shape of ``times``.

        Raises
        ------
        InputError
            If the eccentricity is 0.99 or more.
        SpanError
            If a time is outside the span.
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        states = self.states_km(seconds.ravel()).reshape(*seconds.shape, 6)
        tt, frame = shift(self.jd_tt, seconds), canonical_frame(frame or self.frame)
        return mean_elements_of(self._orbit, model or self._model, states, tt, frame)

    def state_mp(self, seconds: Instants | Real | str | mpf) -> list[Any]:
        """The state with all its digits, for an ephemeris made with ``dps``.

        Parameters
        ----------
        seconds : float, str, mpmath number, Time, TimeDelta or Quantity
            From the epoch; or a list of such times.

        Returns
        -------
        list
            Six mpmath numbers in km and km/s, or a list of such lists.

        Raises
        ------
        InputError
            If the ephemeris was made without ``dps``.
        """
        raise InputError("state_mp needs more digits: make the ephemeris with dps=30, say.")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the closed form. The loaded file evaluates to the same bits.

        Parameters
        ----------
        path : str or path-like
            The file, by custom with the suffix ``.orbitf``.

        Raises
        ------
        InputError
            If the file cannot be written. An older one is then left as it was.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Ephemeris, Orbit
        >>> orbit = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
        >>> orbit.ephemeris(1 * u.day).save("day.orbitf")
        >>> Ephemeris.load("day.orbitf").span_s
        (0.0, 86400.0)
        """
        storage.save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Ephemeris:
        """Read a file that ``save`` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or path-like
            The file.

        Returns
        -------
        Ephemeris

        Raises
        ------
        FormatError
            If the file is damaged, of another kind, or from a newer release.
        """
        return storage.load(path, Ephemeris.orbit_type, Ephemeris)

    def check_span(self, seconds: np.ndarray) -> None:
        """Raise SpanError if a time lies outside the span.

        An end that was given as a duration may be asked for as ``epoch + duration``, and the other
        way round, although in TDB or UT1 the two differ by up to milliseconds.

        Parameters
        ----------
        seconds : ndarray
            Seconds from the epoch.
        """
        if seconds.size == 1 and self._span[0] <= seconds.item() <= self._span[1]:
            return  # the usual case, fast
        try:
            super().check_span(seconds)
        except SpanError:
            if self._orbit.has_si_clock:
                raise
            first, last = self._span
            slack = timeline.same_time_within(max(-first, last))
            first = max(first - clock_margin(self._orbit, first), self._form.bounds[0])
            last = min(last + clock_margin(self._orbit, last), self._form.bounds[-1])
            if not first - slack <= seconds.min() <= seconds.max() <= last + slack:
                raise

    def _within_span(self, seconds: float) -> float:
        return float(min(max(seconds, self._span[0]), self._span[1]))

    def between(self, start: float, stop: float) -> Self:
        """The same closed form, on a part of its span.

        Parameters
        ----------
        start, stop : float
            Plain seconds from the epoch, in either order.

        Returns
        -------
        Ephemeris

        Raises
        ------
        SpanError
            If an end is outside the span.
        """
        self.check_span(np.array([start, stop]))
        low, high = sorted(map(self._within_span, (start, stop)))
        settings = self._orbit, self._model, self._tol, self._maneuvers
        return self.assemble(*settings, self._form, self._axes, (low, high))

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        frame, orbit = canonical_frame(frame), self._orbit
        if frame == "ITRF":
            check_frame(frame, orbit.center)
            self.require_earth("ITRF, like latitude and longitude,")
        self.check_span(seconds)
        if len(seconds) > _ROWS_AT_ONCE:
            return _in_blocks(
                lambda rows: self.states_km(
                    seconds[rows], None if low is None else low[rows], frame, before
                ),
                (len(seconds), 6),
            )
        states = self._form.states(*self._onto_impulses(seconds, low), before)
        if self._axes is not None:
            states = turned(states, self._axes.T)
        if frame != "GCRF":
            states = from_gcrf(frame, shift(orbit.jd_tt, seconds, low), states, self.subdaily)
        across = any(burn.start == 0 and burn.past == before for burn in self._impulses)
        if frame in ("GCRF", orbit.frame) and not across:
            (at_epoch,) = (seconds == 0).nonzero()  # a mask would take ten times as long
            if len(at_epoch):
                given = frame == orbit.frame
                states[at_epoch] = orbit.state_km if given else start_state(orbit, self._model)
        return states

    def _onto_impulses(
        self, seconds: np.ndarray, low: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """A time that is an impulse's but for rounding must not fall on its other side."""
        if not self._impulses:
            return seconds, low
        times = np.array([burn.start for burn in self._impulses])
        nearest = times[np.searchsorted((times[1:] + times[:-1]) / 2, seconds)]
        moved = np.where(
            np.abs(seconds - nearest) <= timeline.same_time_within(nearest), nearest, seconds
        )
        return moved, (seconds - moved) + (0.0 if low is None else low)

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        return _in_blocks(lambda rows: self.closed_form.errors(seconds[rows]), seconds.shape)

    def grid_s(self, per_revolution: int) -> np.ndarray:
        return self._form.grid(*self._span, per_revolution)
