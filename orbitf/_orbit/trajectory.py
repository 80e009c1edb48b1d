"""The interface that every kind of trajectory shares: states at any time, in any frame."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._arguments import (
    KM,
    ONE_KM,
    ONE_KM_PER_S,
    SECOND,
    Instant,
    Instants,
    one_time,
    pure_number,
    seconds_from,
    with_unit,
)
from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError, SpanError, warn
from orbitf._events.search import Event, find
from orbitf._frames.frames import canonical_frame, converted_by_kernel, from_gcrf, to_gcrf
from orbitf._mean.elements import MeanElements, mean_elements_of
from orbitf._models.model import Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._released import Released
from orbitf._state.checks import check_model
from orbitf._state.state import State, check_frame
from orbitf._state.uncertainty import LOCAL_FRAMES, Uncertainty, axes_from_gcrf
from orbitf._time.timescales import format_epochs, shift, time_of
from orbitf._trajectory.table.interpolation import Interpolated, advanced
from orbitf._trajectory.table.runs import SAME_EPOCH_S, TableRows

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord
    from astropy.table import QTable
    from pandas import DataFrame

    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.sampled import Segment
    from orbitf._state.maneuvers import Maneuver
    from orbitf._state.spacecraft import Spacecraft

END_SLACK_S = 2e-9  # a date at an end may round outwards, in another scale or to nanoseconds
_AT_JUMP_S = 1e-5  # a trajectory may take a time nearer than this for that of the jump
_MOST_TRUNCATION = 1e-10  # a loose tolerance must not hide the shape of a real orbit


def orbit_of(state: State) -> Orbit:
    """An orbit makes trajectories and a trajectory gives orbits, so the class is looked up late."""
    return orbitf.Orbit._of(state)


class Trajectory(Released, ABC):
    """The motion of one object over a span of time.

    An `Ephemeris` and a `SampledEphemeris` are trajectories, and events, writers, plots, `compare`
    and `fit` take any of them. A time is a ``Time``, or a ``TimeDelta`` or ``Quantity`` counted
    from ``epoch``. A subclass gives the attributes below, `states_km` and `grid_s`.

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
        @property
        def maneuvers(self) -> tuple[Maneuver, ...]: ...

    else:
        jumps_s = gaps_s = maneuvers = ()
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

    def _for_search(self) -> Trajectory:
        """The same to rounding, but ready to compile for the many middling calls of a search."""
        return self

    def _states_in_piece(
        self,
        piece: tuple[float, float],
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
    ) -> np.ndarray:
        """`states_km` as one of `_pieces_s` has them, also at a jump that ends it.

        A time that rounding put beyond its ends is reached along the velocity.
        """
        inside = np.clip(seconds, *piece)
        states = self.states_km(inside, low, frame)
        if (
            len(self.jumps_s)
            and (last := inside > max(piece[1] - _AT_JUMP_S, sum(piece) / 2)).any()
        ):
            rest = None if low is None else low[last]
            states[last] = self.states_km(inside[last], rest, frame, before=True)
        if (beyond := inside != seconds).any():
            states[beyond] = advanced(states[beyond], (seconds - inside)[beyond])
        return states

    def between(self, start: Instant | float, stop: Instant | float) -> Self:
        """Return the same motion on a part of its span.

        Parameters
        ----------
        start, stop : Time, TimeDelta, Quantity or float
            The ends, in either order. A plain number counts seconds from the epoch. The rows of a
            table beyond them stay in its ``times``, ``r`` and ``v``, and serve the interpolation.

        Returns
        -------
        Trajectory

        Raises
        ------
        SpanError
            If an end is outside the span.
        """
        ends = (
            pure_number(end, name) if isinstance(end, Real) else one_time(self.jd_tt, end, name)[0]
            for name, end in (("start", start), ("stop", stop))
        )
        return self._between(*sorted(ends))

    def _between(self, first: float, last: float) -> Self:
        raise InputError(f"The span of {self.source} cannot be cut.")

    def about(self, center: str, *, kernel: str | os.PathLike[str] | None = None) -> Trajectory:
        """The same motion, counted from another body.

        Parameters
        ----------
        center : str
            The Sun, the Moon, a planet or a barycentre, such as "MOON".
        kernel : path, optional
            The JPL kernel that places the bodies. By default it is the model's, or else DE421.

        Returns
        -------
        Trajectory

        Raises
        ------
        InputError
            If a centre is unknown, or a date is beyond the kernel.
        """
        return import_module("orbitf._orbit.body").recentred(self, center, kernel)

    def orbit_at(self, time: Instant) -> Orbit:
        """The state at one time, as an orbit from which a run can go on.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            Within the span.

        Returns
        -------
        Orbit
            With the labels of the trajectory, and its covariance if it has one. Of an `Ephemeris`
            it is what ``Orbit.propagate`` gives; under SGP4 it is osculating, and has no TLE.

        Raises
        ------
        SpanError
            If the time is outside the span.
        """
        return orbit_of(self._state_at(*one_time(self.jd_tt, time, "time")))

    def _state_at(self, seconds: float, low: float) -> State:
        time, (day, fraction) = np.array([seconds]), shift(self.jd_tt, seconds, low)
        (state,) = self.states_km(time, np.array([low]), self.frame)
        if np.isnan(state).any():
            raise InputError("A lone position has no velocity. Choose another time (--start).")
        if not self.has_velocity:
            warn.inaccurate("The table has no velocities, so this is the slope of its positions.")
        covered = self.has_covariance
        return State(
            state, (float(day), float(fraction)), self.scale, self.frame, self.name, self.object_id,
            self.center, body_named(self.center).mu, self.spacecraft,
            uncertainty=Uncertainty(self.covariances_km(time)[0]) if covered else None,
            cached_gcrf=self.states_km(time, np.array([low]))[0],
            subdaily=True if self.subdaily and self.frame == "ITRF" else None,
        )  # fmt: skip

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
            In whose zonal terms to average. The default is the trajectory's own forces, or else
            J2 of its centre.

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
        if (orbit := self._integrated_from) is None:
            first = self.states_km(np.array(self.span_s[:1]))[0]
            orbit = orbitf.Orbit.from_state_km(first, self.jd_tt, center=self.center)
            return mean_elements_of(
                orbit._state, orbit._chosen(model or DEFAULT_MODEL), states, tt, frame
            )
        return mean_elements_of(orbit._state, check_model(model or self.model), states, tt, frame)

    @property
    def _integrated_from(self) -> Orbit | None:
        """The initial state, if the motion follows from it under `model` and manoeuvres."""
        return None

    @property
    def averaged_fraction(self) -> float:
        """The share of the span that `Orbit.averaged` did not run direct; 0 for other kinds."""
        return 0.0

    @property
    def has_velocity(self) -> bool:
        """Whether the velocities are the source's own, and not the slopes of its positions."""
        return True

    @property
    def _segments(self) -> Sequence[Segment]:
        """The rows of a table as they were given. Other trajectories have none."""
        return []

    def _usable_rows(self, frame: str) -> list[TableRows]:
        """The rows of each segment of a table, without those that only pad it."""
        return []

    def _interpolated(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> Interpolated:
        """States in GCRF at rising times that lie, but for rounding, in the span."""
        near = np.clip(seconds, *self.span_s)
        for jump in self.jumps_s:
            near[slice(*np.searchsorted(seconds, [jump - SAME_EPOCH_S, jump + SAME_EPOCH_S]))] = (
                jump
            )
        rest = (seconds - near) + (0.0 if low is None else low)
        states = advanced(self.states_km(near, before=before), rest)
        return Interpolated(states, np.zeros(len(near)), np.zeros(len(near), bool))

    def _oriented_like(self, other: Trajectory) -> Self:
        """With the other's Earth orientation, if it has none of its own."""
        return self

    def covariance(self, times: Instants, frame: str | None = None) -> np.ndarray:
        """Return the covariance of the state.

        That of an `Ephemeris` is its orbit's, with that of its parameters taken in. A warning says
        when it has grown too large for this linear map to hold.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.
        frame : str, optional
            A frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6, 6)``
            Plain numbers in km and km/s.

        Raises
        ------
        InputError
            If there is no covariance.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors(
        ...     [7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s,
        ...     covariance=np.diag([1e-4, 1e-4, 1e-4, 1e-10, 1e-10, 1e-10]),
        ... )
        >>> orbit.ephemeris(1 * u.day).covariance([6, 12, 24] * u.h, frame="RTN").shape
        (3, 6, 6)
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        matrices = self.covariances_km(seconds.ravel(), self.frame if frame is None else frame)
        return matrices.reshape(*seconds.shape, 6, 6)

    def _from_gcrf(self, axes: str, seconds: np.ndarray, gcrf_km: np.ndarray) -> np.ndarray:
        if axes not in LOCAL_FRAMES:
            check_frame(axes, self.center)
        if axes == "ITRF":
            self._require_earth("ITRF")
        return axes_from_gcrf(axes, shift(self.jd_tt, seconds), gcrf_km, self.subdaily)

    @property
    def has_covariance(self) -> bool:
        """Whether `covariance` can be asked for."""
        return False

    @property
    def _covariance_times_s(self) -> np.ndarray | None:
        """The rising times at which a table states its covariance. Others have it at any time."""
        return None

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
    def _pieces_s(self) -> list[tuple[float, float]]:
        """The ends of each stretch without a jump or a gap, in seconds from the epoch."""
        ends = [self.span_s[0], *np.ravel(self.gaps_s).tolist(), self.span_s[1]]
        pieces: list[tuple[float, float]] = []
        for start, stop in zip(ends[::2], ends[1::2], strict=True):
            pieces += pairwise([start, *(t for t in self.jumps_s if start < t < stop), stop])
        return pieces

    @property
    def _noise(self) -> float:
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
        return body_named(self.center).mu

    @property
    def radius_km(self) -> float:
        """The central body's equatorial radius, or zero if it is not known."""
        if self.model is not None:
            return self.model.radius_km
        return body_named(self.center).radius or 0.0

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

    def rv(
        self, times: Instants, frame: str | None = None, center: str | None = None
    ) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order. At an impulse the state is the one after it.
        frame : str, optional
            Such as GCRF, ITRF or MOON_PA. The default is ``self.frame``.
        center : str, optional
            Another body to count from, as in `about`.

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
        if center is not None:
            return self.about(center).rv(times, frame)
        if frame is None and (state := self._lone_state(times)) is not None:
            return with_unit(state[:3], ONE_KM), with_unit(state[3:], ONE_KM_PER_S)
        seconds, low = seconds_from(self.jd_tt, times, "times")
        frame = self.frame if frame is None else frame
        states = self.states_km(seconds.ravel(), None if low is None else low.ravel(), frame)
        states = states.reshape(*seconds.shape, 6)
        return with_unit(states[..., :3], ONE_KM), with_unit(states[..., 3:], ONE_KM_PER_S)

    def _lone_state(self, time: Instants) -> np.ndarray | None:
        """What `rv` gives, if this is one time and there is a quicker way than arrays of one."""
        return None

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
        self._check_span(seconds)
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

    def intervals(self, *events: Event | Sequence[Event]) -> QTable:
        """Find the passes, eclipses and other states that last, within the span.

        Parameters
        ----------
        *events : Event
            As for `find`; but an `Apsis` has no duration, and an `Approach` needs ``within``.

        Returns
        -------
        QTable
            A row for each interval, by its start, with ``start``, ``stop``, ``duration`` and
            ``event``; for a pass also ``station`` and ``max_elevation``. ``cut_at_start`` and
            ``cut_at_stop`` mark one that the span or a gap cuts.

        Examples
        --------
        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> orbit.ephemeris(1 * u.h).intervals(orbitf.events.Eclipse("umbra"))["event"].tolist()
        ['umbra']
        """
        from orbitf._events.intervals import intervals

        return intervals(self, events)

    def to_table(self, times: Instants | None = None, **options: Any) -> QTable:
        """Return states as a flat table, with the columns of our CSV.

        Parameters
        ----------
        times, **options : optional
            As for `orbitf.to_table`: ``step``, ``frame``, ``columns`` and so on.

        Returns
        -------
        QTable
        """
        return orbitf.to_table(self, times, **options)

    def to_pandas(self, times: Instants | None = None, **options: Any) -> DataFrame:
        """Return the same as a DataFrame, on an index of dates in UTC.

        Parameters
        ----------
        times, **options : optional
            As for `orbitf.to_table`: ``step``, ``frame``, ``columns`` and so on.

        Returns
        -------
        pandas.DataFrame
        """
        return orbitf.to_pandas(self, times, **options)

    def to_coordinates(self, times: Instants, frame: str | None = None) -> SkyCoord:
        """Return geometric states as Astropy's coordinates, with velocities and ``obstime``.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.
        frame : str, optional
            ITRF and TEME become ITRS and TEME, and any other GCRS, or HCRS about the Sun. The
            default is ``self.frame``.

        Returns
        -------
        SkyCoord

        Raises
        ------
        InputError
            If Astropy has no frame about this centre.
        """
        from orbitf._orbit.coordinates import coordinates_of, frame_for

        frame = frame_for(canonical_frame(frame or self.frame), self.center)
        dates = time_of(shift(self.jd_tt, *seconds_from(self.jd_tt, times, "times")), self.scale)
        return coordinates_of(*self.rv(times, frame), dates, frame, self.center)

    def _span_text(self, scale: str | None = None, letters: int | None = None) -> str:
        """The dates of both ends, each cut to ``letters``: 19 ends it at the seconds."""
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

    def _check_span(self, seconds: np.ndarray) -> None:
        """Raise SpanError if a time lies outside the span."""
        self._check_within(seconds, None)

    def _check_within(self, seconds: np.ndarray, reach: tuple[float, float] | None) -> None:
        if not seconds.size:
            return
        (first, last), (least, most) = self.span_s, reach or self.span_s
        slack = END_SLACK_S + 5e-16 * max(-first, last)
        for time in (seconds.min(), seconds.max()):
            if not least - slack <= time <= most + slack:
                raise SpanError(
                    f"The time {time:.15g} s from the epoch is outside the ephemeris, whose span "
                    f"is {first:.15g} s to {last:.15g} s ({self._span_text()}). "
                    f"{self._how_to_widen}",
                    self.span_s,
                )

    def _require_earth(self, subject: str) -> None:
        """``subject`` is what needs the Earth, as the subject of the refusal."""
        body_named(self.center).require_earth(subject)
        if self.model is not None:
            self.model._require_earth(subject)

    def _converted(
        self, states: np.ndarray, given: str, wanted: str, tt: tuple[np.ndarray, np.ndarray],
        by_kernel: bool = False,
    ) -> np.ndarray:  # fmt: skip
        """States (n, 6) at the dates ``tt``, from the frame ``given`` to the frame ``wanted``."""
        wanted = canonical_frame(wanted)
        if wanted == given:
            return states
        check_frame(wanted, self.center)
        if wanted == "ITRF":
            self._require_earth("ITRF, like latitude and longitude,")
        if by_kernel:
            return converted_by_kernel(states, given, wanted, tt, self.subdaily)
        return from_gcrf(wanted, tt, to_gcrf(given, tt, states, self.subdaily), self.subdaily)
