"""The motion that a propagation gives, as users see it."""

from __future__ import annotations

import os
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from astropy.time import Time

from orbitf._arguments import Instant, Instants, seconds_from, usual_seconds
from orbitf._errors import ImpactError, InputError
from orbitf._files import atomic_write
from orbitf._frames.frames import canonical_frame, from_gcrf
from orbitf._models.model import Model
from orbitf._orbit.trajectory import Trajectory, orbit_of
from orbitf._progress import check_cancelled
from orbitf._segments.closed_form import DENSE_ROWS
from orbitf._state import uncertainty
from orbitf._state.continuation import warn_of_steady_air
from orbitf._state.maneuvers import Maneuver
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.state import State
from orbitf._time.timescales import shift
from orbitf._trajectory.closed_form import ClosedFormMotion
from orbitf._trajectory.motion import Motion
from orbitf._trajectory.saved import container, storage

if TYPE_CHECKING:
    from mpmath import mpf

    from orbitf._orbit.orbit import Orbit

_ROWS_AT_ONCE = 1 << 21  # Ctrl-C waits for each of NumPy's calls, and sorting these takes 0.2 s


class Ephemeris(Trajectory):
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

    _orbit: Orbit
    _motion: Motion
    _rows_for_kernel = DENSE_ROWS  # in a change of frame

    def __init__(self) -> None:
        raise InputError("Make an Ephemeris with orbit.ephemeris(stop) or Ephemeris.load(path).")

    @classmethod
    def _of(cls, orbit: Orbit, motion: Motion) -> Self:
        self = cls.__new__(cls)
        self._orbit, self._motion = orbit, motion
        return self

    @classmethod
    def _attached(cls, orbit: Orbit, impact: ImpactError) -> ImpactError:
        """With the motion up to it as its ephemeris."""
        if callable(motion := impact._motion):
            impact._ephemeris = lambda: cls._of(orbit, motion())
        elif motion is not None:
            impact.ephemeris = cls._of(orbit, motion)
        return impact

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
        return self._motion.start.jd_tt

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written."""
        return self._motion.start.scale

    @property
    def center(self) -> str:
        """The central body."""
        return self._motion.start.center

    @property
    def name(self) -> str | None:
        """The object's name."""
        return self._motion.start.name

    @property
    def object_id(self) -> str | None:
        """The object's designator or catalogue number."""
        return self._motion.start.object_id

    @property
    def spacecraft(self) -> Spacecraft | None:
        """The spacecraft at the epoch. For a later mass, ask ``orbit_at``."""
        return None if self.model._theory else self._orbit.spacecraft

    @property
    def frame(self) -> str:
        """The frame of ``rv`` when none is asked for: the orbit's if it is inertial, else GCRF."""
        return self._motion.start.output_frame

    @property
    def model(self) -> Model:
        """The forces."""
        return self._motion.model

    @property
    def tol(self) -> float | None:
        """The relative position error allowed in one window or step. SGP4 has none."""
        return self._motion.tol

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        """The manoeuvres that it was made with. Those at events have the times that were found."""
        return self._motion.maneuvers

    @property
    def span_s(self) -> tuple[float, float]:
        """The earlier and the later end, as plain seconds from the epoch."""
        return self._motion.span

    @property
    def jumps_s(self) -> list[float]:
        """The times of the impulses within the span, as plain seconds from the epoch."""
        return self._motion.jumps

    @property
    def dps(self) -> int | None:
        """The decimal digits of `state_mp`, or None in double precision."""
        return self._motion.dps

    @property
    def averaged_fraction(self) -> float:
        return self._motion.averaged_fraction

    def __repr__(self) -> str:
        return f"<Ephemeris from {self._span_text()}, {self.frame}, {self.model}>"

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        frame, motion = canonical_frame(frame), self._motion
        self._check_span(seconds)
        if len(seconds) > _ROWS_AT_ONCE:
            return _in_blocks(
                lambda rows: self.states_km(
                    seconds[rows], None if low is None else low[rows], frame, before
                ),
                (len(seconds), 6),
            )
        states = motion.states(seconds, low, before)
        if frame != motion.frame:
            tt, by_kernel = shift(self.jd_tt, seconds, low), len(seconds) >= self._rows_for_kernel
            states = self._converted(states, motion.frame, frame, tt, by_kernel)
        at_epoch = np.count_nonzero(seconds) < len(seconds)
        if at_epoch and (given := motion.given_state(frame, before)) is not None:
            states[np.flatnonzero(seconds == 0)] = given  # a mask would take ten times as long
        return states

    def _for_search(self) -> Self:
        same = self._of(self._orbit, self._motion.for_search())
        same._rows_for_kernel = 1
        return same

    def _lone_state(self, time: Instants) -> np.ndarray | None:
        motion, seconds = self._motion, usual_seconds(time)
        first, last = motion.span
        state = motion.lone_state(seconds) if seconds and first <= seconds <= last else None
        if state is None or motion.start.frame == "GCRF":
            return state
        return state if self.frame == "GCRF" else from_gcrf(self.frame, self.jd_tt, state)

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        return _in_blocks(lambda rows: self._motion.errors(seconds[rows]), seconds.shape)

    def grid_s(self, per_revolution: int) -> np.ndarray:
        return self._motion.grid(per_revolution)

    def _check_span(self, seconds: np.ndarray) -> None:
        """An end that was given as a duration may be asked for as ``epoch + duration``, and the
        other way round, although in TDB or UT1 the two differ by up to milliseconds."""
        first, last = self._motion.span
        if not (seconds.size == 1 and first <= seconds.item() <= last):  # the usual case, fast
            self._check_within(
                seconds, None if self._motion.start.has_si_clock else self._motion.reach
            )

    def _between(self, first: float, last: float) -> Self:
        self._check_span(np.array([first, last]))
        return self._of(
            self._orbit, self._motion.between(*np.clip([first, last], *self.span_s).tolist())
        )

    def orbit_at(self, time: Instant) -> Orbit:
        orbit = super().orbit_at(time)
        if not self.dps:
            return orbit
        from orbitf._series.multiprecision import exact  # mpmath is slow to import

        return orbit.replace(exact_state=list(map(exact, self.state_mp(time))))

    def _state_at(self, seconds: float, low: float) -> State:
        self._check_span(np.array([seconds]))
        return self._motion.state_at(seconds, low)

    @property
    def _integrated_from(self) -> Orbit | None:
        return None if self.model._theory else self._orbit

    def state_mp(self, seconds: Instants | Real | str | mpf) -> list[Any]:
        """The state with all its digits, for an ephemeris made with ``dps``.

        Parameters
        ----------
        seconds : number, str or time, or a sequence of them
            Seconds from the epoch, as a float, a string or an mpmath number; or else a time as
            ``rv`` takes it.

        Returns
        -------
        list
            Six mpmath numbers, in km and km/s and in the frame of ``rv``; or a list of such lists.

        Raises
        ------
        InputError
            If the ephemeris was made without ``dps``.
        SpanError
            If a time is outside the span.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Orbit, TwoBody
        >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 7.5, 0] * u.km / u.s)
        >>> state = orbit.ephemeris(1 * u.min, model=TwoBody(), dps=30).state_mp("59.5")
        >>> round(float(state[0]), 3)
        6985.605
        """
        from orbitf._series.expression import is_many

        if self.dps and (is_many(seconds) or not getattr(seconds, "isscalar", True)):
            return [self.state_mp(one) for one in cast(Any, seconds)]
        return self._motion.exact_state(seconds, self._check_span)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the closed form. The loaded file evaluates to the same bits.

        Parameters
        ----------
        path : str or path-like
            The file, by custom with the suffix ``.orbitf``.

        Raises
        ------
        InputError
            If the file cannot be written, which leaves an older one as it was; or under SGP4 or
            with ``dps``.

        Examples
        --------
        >>> import astropy.units as u
        >>> from orbitf import Ephemeris, Orbit
        >>> orbit = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s)
        >>> orbit.ephemeris(1 * u.day).save("day.orbitf")
        >>> Ephemeris.load("day.orbitf").span_s
        (0.0, 86400.0)
        """
        contents = self._motion.contents()
        with atomic_write(path) as stream:
            container.write(stream, *contents)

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
        return Ephemeris._from_bytes(storage.read_file(path), str(path))

    @classmethod
    def _from_bytes(cls, data: bytes, label: str) -> Self:
        header, arrays = container.read(data, label)
        with container.refusing_invalid_content(label):
            *fields, links = storage.fields_of(header, arrays)
            motion = ClosedFormMotion(*fields, links=links)
        return cls._of(orbit_of(motion.start), motion)

    @property
    def has_partials(self) -> bool:
        """Whether `stm` and `sensitivity` can be asked for."""
        return self._motion.partial_names is not None

    @property
    def has_covariance(self) -> bool:
        """Whether `covariance` can be asked for."""
        return self.orbit.uncertainty is not None and self.has_partials

    @property
    def partial_names(self) -> tuple[str, ...]:
        """The parameters and manoeuvres that `sensitivity` knows."""
        return self._motion.partial_names or ()

    def partials_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        """Return all partial derivatives at once, as plain numbers.

        Parameters
        ----------
        seconds : ndarray, shape (n,)
            Seconds from the epoch, in any order.
        frame : str
            The axes of the rows: a frame, "RTN" or "TNW".
        before : bool
            At an impulse, give those before it and not those after it.

        Returns
        -------
        ndarray, shape (n, 6, 6 + k)
            The derivatives of the state by the state at the epoch in GCRF, and then by each of
            `partial_names`.

        Raises
        ------
        InputError
            If the ephemeris was made without partials.
        SpanError
            If a time lies outside the span.
        """
        axes = uncertainty.canonical_axes(frame)
        self._check_span(seconds)
        matrices = self._motion.partials(seconds, before)
        if self._motion.links is not None:
            matrices = matrices @ self._motion.links
        if axes == "GCRF":
            return matrices
        return self._from_gcrf(axes, seconds, self.states_km(seconds, before=before)) @ matrices

    def stm(self, times: Instants, frame: str | None = None) -> np.ndarray:
        """Return the state transition matrix: the derivative of the state by that at the epoch.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order. At an impulse the matrix is the one after it.
        frame : str, optional
            The axes of both states: a frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6, 6)``
            Plain numbers in km and km/s.

        Raises
        ------
        InputError
            If the ephemeris was made without partials.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> matrix = orbit.ephemeris(1 * u.day, partials=True).stm(12 * u.h)
        >>> print(f"{np.linalg.det(matrix):.6f}")
        1.000000
        """
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        axes = uncertainty.canonical_axes(self.frame if frame is None else frame)
        matrices = self.partials_km(seconds.ravel(), axes)[..., :6]
        if axes != "GCRF":
            at_epoch = self._from_gcrf(axes, np.zeros(1), self.orbit.gcrf_km[None])[0]
            matrices = matrices @ np.linalg.inv(at_epoch)
        return np.ascontiguousarray(matrices).reshape(*seconds.shape, 6, 6)

    def sensitivity(self, times: Instants, name: str, frame: str | None = None) -> np.ndarray:
        """Return the derivative of the state by a parameter, with the state at the epoch fixed.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity
            Times of any shape and order.
        name : str
            A key of ``model.parameters``, such as "drag" or "srp". For a parameter with a value
            in each of several intervals, its bare name changes all of them alike.
            ``"maneuver[i]"`` is a factor, nominally 1, on the change of velocity, acceleration or
            thrust of a manoeuvre. They are counted from 0 in the order of time.
            ``"maneuver_time[i]"`` and ``"maneuver_duration[i]"``, in seconds, and
            ``"spacecraft_mass"``, in kg, are there only if ``partials`` names them.
        frame : str, optional
            A frame, "RTN" or "TNW". The default is ``self.frame``.

        Returns
        -------
        ndarray, shape ``times.shape + (6,)``
            Plain numbers in km and km/s, for each unit of the parameter.

        Raises
        ------
        InputError
            If the ephemeris has no partials by that name.
        SpanError
            If a time lies outside the span.

        Examples
        --------
        One per cent more of an impulse of 1 m/s leaves the satellite behind:

        >>> import astropy.units as u, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> impulse = orbitf.Impulse(0 * u.s, [1, 0, 0] * u.m / u.s, "TNW")
        >>> ephemeris = orbit.ephemeris(1 * u.day, maneuvers=[impulse], partials=True)
        >>> print(f"{0.01 * ephemeris.sensitivity(1 * u.day, 'maneuver[0]', 'RTN')[1]:.1f} km")
        -2.7 km
        """
        names = self.partial_names
        columns = [i for i, own in enumerate(names, 6) if name in (own, own.partition("[")[0])]
        if not columns and self.has_partials:
            raise InputError(
                f"This ephemeris has no partials by {name!r}, only by: "
                f"{', '.join(names) or 'the state'}. Give the model that force, and make the "
                "ephemeris with partials=True."
            )
        seconds, _ = seconds_from(self.jd_tt, times, "times")
        matrices = self.partials_km(seconds.ravel(), self.frame if frame is None else frame)
        return matrices[..., columns].sum(axis=-1).reshape(*seconds.shape, 6)

    def covariances_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        axes, start = uncertainty.canonical_axes(frame), self._motion.start.uncertainty_in("GCRF")
        if start is None:
            raise InputError(
                "The orbit has no covariance. Give it one with covariance= or "
                "orbit.with_covariance(P), or with --covariance or --sigma."
            )
        self._check_span(seconds)
        motion, states = self._motion, self.states_km(seconds, before=before)
        partials, noise = motion.partials(seconds, before), motion.noise(seconds, before)
        jacobian, added = uncertainty.carried(start, partials, self.partial_names, noise, 6)
        matrices = uncertainty.mapped(jacobian, start.matrix) + added
        uncertainty.warn_if_not_linear(matrices, states, seconds, self.mu_km3_s2 or 0.0)
        warn_of_steady_air(motion.start, self.model, np.abs(seconds).max(initial=0.0))
        if axes == "GCRF":
            return matrices
        turn = self._from_gcrf(axes, seconds, states)
        return uncertainty.mapped(turn @ jacobian, start.matrix) + uncertainty.mapped(turn, added)


def _in_blocks(compute: Callable[[slice], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    result = np.empty(shape)
    for first in range(0, len(result), _ROWS_AT_ONCE):
        check_cancelled()
        rows = slice(first, first + _ROWS_AT_ONCE)
        result[rows] = compute(rows)
    return result
