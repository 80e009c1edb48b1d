"""The interface that every kind of trajectory shares: states at any time, in any frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import (
    KM,
    ONE_KM,
    ONE_KM_PER_S,
    SECOND,
    Instants,
    seconds_from,
    with_unit,
)
from orbitf._constants import WGS84_RADIUS
from orbitf._errors import InputError, SpanError
from orbitf._events.search import Event, find
from orbitf._frames.frames import canonical_frame, from_gcrf, to_gcrf
from orbitf._models.model import EARTH_MU, Model
from orbitf._time.timescales import format_epochs, shift, time_of
from orbitf._trajectory.table.interpolation import advanced

if TYPE_CHECKING:
    from astropy.table import QTable

    from orbitf._state.spacecraft import Spacecraft

END_SLACK_S = 2e-9  # a date at an end may round outwards, in another scale or to nanoseconds
_AT_JUMP_S = 1e-5  # a trajectory may take a time nearer than this for that of the jump
_MOST_TRUNCATION = 1e-10  # a loose tolerance must not hide the shape of a real orbit


class Trajectory(ABC):
    """The motion of one object over a span of time.

    `Ephemeris`, `SampledEphemeris` and the motion from SGP4 are all trajectories, and events,
    writers, plots, `compare` and `fit` take any of them. A time is a ``Time``, or a ``TimeDelta``
    or ``Quantity`` counted from ``epoch``.

    Attributes
    ----------
    name, object_id : str or None
        What the object is called.
    center : str
        The central body, such as "EARTH".
    frame : str
        The frame of `rv` when none is asked for.
    scale : str
        The time scale in which dates are shown and written.
    jd_tt : tuple of float
        The epoch as a two-part Julian date in TT.
    span_s : tuple of float
        The earlier and the later end, in seconds from the epoch.
    jumps_s : sequence of float
        The times, in rising order, at which the state jumps, as it does at an impulse.
    gaps_s : sequence of tuple of float
        The intervals within the span, in rising order, inside which there are no states.
    """

    if TYPE_CHECKING:  # a subclass gives each as an attribute or as a property

        @property
        def name(self) -> str | None: ...
        @property
        def object_id(self) -> str | None: ...
        @property
        def center(self) -> str: ...
        @property
        def frame(self) -> str: ...
        @property
        def scale(self) -> str: ...
        @property
        def jd_tt(self) -> tuple[float, float]: ...
        @property
        def span_s(self) -> tuple[float, float]: ...
        @property
        def jumps_s(self) -> Sequence[float]: ...
        @property
        def gaps_s(self) -> Sequence[tuple[float, float]]: ...
        @property
        def spacecraft(self) -> Spacecraft | None: ...
        @property
        def model(self) -> Model | None: ...
        @property
        def tol(self) -> float | None: ...

    else:
        jumps_s = gaps_s = ()
        spacecraft = model = tol = None

    _how_to_widen = "Make one with a wider start and stop."

    @abstractmethod
    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        """Return states as plain numbers.

        Parameters
        ----------
        seconds : ndarray, shape (n,)
            Seconds from the epoch, in any order.
        low : ndarray, shape (n,), optional
            What rounding left of each time.
        frame : str
            The frame of the result.
        before : bool
            At a jump, give the state before it and not the one after it.

        Returns
        -------
        ndarray, shape (n, 6)
            Positions and velocities in km and km/s.

        Raises
        ------
        SpanError
            If a time lies outside the span or inside a gap.
        """

    @abstractmethod
    def grid_s(self, per_revolution: int) -> np.ndarray:
        """Return times that follow the orbit.

        Parameters
        ----------
        per_revolution : int
            About how many there are in a revolution. They crowd where the motion is fast.

        Returns
        -------
        ndarray
            Rising seconds from the epoch, with both ends of the span and none inside a gap.
        """

    def states_in_piece(
        self,
        piece: tuple[float, float],
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
    ) -> np.ndarray:
        """Return `states_km` as one of `pieces_s` has them, also at a jump that ends it.

        Parameters
        ----------
        piece : tuple of float
            Its ends. A time that rounding put beyond them is reached along the velocity.
        seconds, low, frame
            As for `states_km`.

        Returns
        -------
        ndarray, shape (n, 6)
        """
        inside = np.clip(seconds, *piece)
        states = self.states_km(inside, low, frame)
        last = inside > max(piece[1] - _AT_JUMP_S, sum(piece) / 2)
        if last.any() and len(self.jumps_s):
            rest = None if low is None else low[last]
            states[last] = self.states_km(inside[last], rest, frame, before=True)
        if (beyond := inside != seconds).any():
            states[beyond] = advanced(states[beyond], (seconds - inside)[beyond])
        return states

    def between(self, start: float, stop: float) -> Trajectory:
        """Return the same motion on a part of its span.

        Parameters
        ----------
        start, stop : float
            Plain seconds from the epoch, in either order.

        Returns
        -------
        Trajectory

        Raises
        ------
        SpanError
            If an end is outside the span.
        """
        raise InputError(f"The span of {self.source} cannot be cut.")

    @property
    def has_covariance(self) -> bool:
        """Whether `covariances_km` can be asked for."""
        return False

    def covariances_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        """Return the covariance of the state, as plain numbers in km and km/s.

        Parameters
        ----------
        seconds, before
            As for `states_km`.
        frame : str
            A frame, "RTN" or "TNW".

        Returns
        -------
        ndarray, shape (n, 6, 6)

        Raises
        ------
        InputError
            If there is none.
        """
        raise InputError(
            f"There is no covariance for {self.source}. Propagate an orbit that has one, such as "
            "that of an OPM or a fit."
        )

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        """Return `error_estimate` as plain numbers.

        Parameters
        ----------
        seconds : ndarray, shape (n,)
            Seconds from the epoch.

        Returns
        -------
        ndarray, shape (n,)
            The estimates in km.
        """
        raise InputError(
            f"There is no error estimate for {self.source}. Compare it with a better trajectory."
        )

    @property
    def pieces_s(self) -> list[tuple[float, float]]:
        """The ends of each stretch without a jump or a gap, in seconds from the epoch."""
        ends = [self.span_s[0], *np.ravel(self.gaps_s).tolist(), self.span_s[1]]
        pieces: list[tuple[float, float]] = []
        for start, stop in zip(ends[::2], ends[1::2], strict=True):
            pieces += pairwise([start, *(t for t in self.jumps_s if start < t < stop), stop])
        return pieces

    @property
    def noise(self) -> float:
        """The eccentricity or inclination that numerical error alone can give the orbit."""
        return 0.0 if self.tol is None else min(4 * self.tol, _MOST_TRUNCATION)

    @property
    def source(self) -> str:
        """Where the states come from, in a few words."""
        return type(self).__name__ if self.model is None else str(self.model)

    @property
    def mu_km3_s2(self) -> float | None:
        """The central body's gravitational parameter, or None if it is not known."""
        if self.model is not None:
            return self.model.mu_km3_s2
        return EARTH_MU if self.center == "EARTH" else None

    @property
    def radius_km(self) -> float:
        """The central body's equatorial radius, or zero if it is not known."""
        if self.model is not None:
            return self.model.radius_km
        return WGS84_RADIUS if self.center == "EARTH" else 0.0

    @property
    def subdaily(self) -> bool:
        """Whether ITRF includes the sub-daily terms of the Earth's rotation."""
        return self.model is not None and self.model.subdaily

    @property
    def epoch(self) -> Time:
        """The instant from which times are counted."""
        return time_of(self.jd_tt, self.scale)

    @property
    def span(self) -> u.Quantity:
        """The earlier and the later end, counted from the epoch."""
        return u.Quantity(self.span_s, SECOND)

    @property
    def start(self) -> Time:
        """The earlier end."""
        return time_of(shift(self.jd_tt, self.span_s[0]), self.scale)

    @property
    def stop(self) -> Time:
        """The later end."""
        return time_of(shift(self.jd_tt, self.span_s[1]), self.scale)

    def rv(self, times: Instants, frame: str | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order. At an impulse the state is the one after it.
        frame : str, optional
            GCRF, EME2000, TEME, TOD, MOD or ITRF. The default is ``self.frame``.

        Returns
        -------
        r, v : Quantity
            Each of shape ``times.shape + (3,)``, in km and km/s.

        Raises
        ------
        SpanError
            If a time lies outside the span or inside a gap.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> r, v = orbit.ephemeris(1 * u.h).rv([0, 30, 60] * u.min, frame="ITRF")
        >>> r.shape
        (3, 3)
        """
        seconds, low = seconds_from(self.jd_tt, times, "times")
        frame = self.frame if frame is None else frame
        states = self.states_km(seconds.ravel(), None if low is None else low.ravel(), frame)
        states = states.reshape(*seconds.shape, 6)
        return with_unit(states[..., :3], ONE_KM), with_unit(states[..., 3:], ONE_KM_PER_S)

    def error_estimate(self, times: Instants) -> u.Quantity:
        """Return the estimated numerical error of the position.

        For an `Ephemeris` it is that of truncation and rounding, and of their growth. For a
        `SampledEphemeris` it is that of the interpolation. It is an estimate and no bound, and it
        leaves out the error of the force model, or of the rows themselves.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.

        Returns
        -------
        Quantity
            Lengths of the shape of ``times``.

        Raises
        ------
        SpanError
            If a time lies outside the span or inside a gap.
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        self.check_span(seconds)
        return self.errors_km(seconds.ravel()).reshape(seconds.shape) << KM

    def find(self, *events: Event | Sequence[Event]) -> QTable:
        """Find every occurrence of some events within the span.

        Parameters
        ----------
        *events : Event
            Objects of the classes in `orbitf.events`, or lists of them.

        Returns
        -------
        QTable
            A row for each event, in time order, with the columns ``time``, ``t`` (from the
            epoch), ``event`` and ``distance``, and those that each kind of event adds.

        Raises
        ------
        InputError
            If no event is named, or one is not defined about this central body.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> orbit.ephemeris(2 * u.h).find(orbitf.events.Node())["event"].tolist()
        ['ascending node', 'descending node', 'ascending node']
        """
        return find(self, events)

    def span_text(self, scale: str | None = None, letters: int | None = None) -> str:
        """Return the dates of both ends, for a message or a title.

        Parameters
        ----------
        scale : str, optional
            The time scale. The default is ``self.scale``.
        letters : int, optional
            How much of each ISO date is kept; 19 ends it at the seconds.

        Returns
        -------
        str
        """
        scale = scale or self.scale
        first, last = format_epochs(shift(self.jd_tt, np.array(self.span_s)), scale)
        return f"{first[:letters]} to {last[:letters]} {scale}"

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        """Return which times lie within the span and in no gap.

        Parameters
        ----------
        seconds : ndarray
            Seconds from the epoch.

        Returns
        -------
        ndarray of bool
        """
        ends = np.r_[self.span_s[0], np.ravel(self.gaps_s), self.span_s[1]]
        ends += np.resize([-END_SLACK_S, END_SLACK_S], len(ends))
        return (np.searchsorted(ends, seconds) % 2 == 1) | np.isin(seconds, ends)

    def check_span(self, seconds: np.ndarray) -> None:
        """Raise SpanError if a time lies outside the span.

        Parameters
        ----------
        seconds : ndarray
            Seconds from the epoch.
        """
        if not seconds.size:
            return
        first, last = self.span_s
        slack = END_SLACK_S + 5e-16 * max(-first, last)
        for time in (seconds.min(), seconds.max()):
            if not first - slack <= time <= last + slack:
                raise SpanError(
                    f"The time {time:.15g} s from the epoch is outside the ephemeris, whose span "
                    f"is {first:.15g} s to {last:.15g} s ({self.span_text()}). "
                    f"{self._how_to_widen}",
                    self.span_s,
                )

    def require_earth(self, subject: str) -> None:
        """Raise InputError unless the central body is the Earth.

        Parameters
        ----------
        subject : str
            What needs the Earth, as the subject of the message.
        """
        if self.center != "EARTH":
            raise InputError(
                f"{subject} is defined only about the Earth, and this orbit is about "
                f"{self.center}. Use GCRF or EME2000."
            )
        if self.model is not None:
            self.model.require_earth(subject)

    def _converted(
        self, states: np.ndarray, given: str, wanted: str, tt: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        """States (n, 6) at the dates ``tt``, from the frame ``given`` to the frame ``wanted``."""
        wanted = canonical_frame(wanted)
        if wanted == given:
            return states
        if wanted == "ITRF":
            self.require_earth("ITRF, like latitude and longitude,")
        return from_gcrf(wanted, tt, to_gcrf(given, tt, states, self.subdaily), self.subdaily)
