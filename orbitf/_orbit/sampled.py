"""A table of states as a trajectory: from a file or from arrays, interpolated between its rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from astropy import units as u
from astropy.time import Time

import orbitf
from orbitf._arguments import KM, KM_PER_S, Instants, seconds_from
from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError, SpanError, warn
from orbitf._frames import frames
from orbitf._orbit.sampled_covariance import TableCovariance
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.state import State, check_frame
from orbitf._state.uncertainty import canonical_axes
from orbitf._time import timescales
from orbitf._trajectory.table.arcs import Centre
from orbitf._trajectory.table.arrays import dated_columns, epoch_and_dates, ordered_rows, states_of
from orbitf._trajectory.table.covariances import StatedCovariances
from orbitf._trajectory.table.interpolation import Interpolated
from orbitf._trajectory.table.runs import SAME_EPOCH_S, Runs, TableRows, runs_of

if TYPE_CHECKING:
    from astropy.coordinates import BaseCoordinateFrame, SkyCoord
    from astropy.table import QTable

    from orbitf._state.spacecraft import Spacecraft

_POOR = 1e-6  # of the distance, or 7 m in low orbit: a larger interpolation error gets a warning
_MOST_NOISE = 1e-7  # a coarse table must not hide the shape of a real orbit


@dataclass(frozen=True, eq=False)
class Segment:
    """States in rising time order, between which the motion is smooth.

    ``tt`` is a pair of (n,) arrays, the TT Julian date. ``states`` is (n, 6), km and km/s in
    ``frame``, with NaN velocities where the file has none. ``degree`` is the interpolation degree
    that the file advises. ``usable`` holds the TT ends of the part that the file vouches for, where
    that is less than all: the states beyond it only pad the interpolation. With
    ``yields``, the first instant of that part still belongs to the segment before.
    """

    tt: tuple[np.ndarray, np.ndarray]
    states: np.ndarray
    frame: str
    degree: int | None = None
    usable: tuple[tuple[float, float], tuple[float, float]] | None = None
    yields: bool = False

    def __len__(self) -> int:
        return len(self.states)

    def states_in(self, frame: str, subdaily: bool = False) -> np.ndarray:
        """The (n, 6) states in another frame."""
        if frame == self.frame:
            return self.states
        missing = np.isnan(self.states[:, 3] + self.states[:, 4] + self.states[:, 5])
        # A missing velocity must not spread to the position.
        states = np.nan_to_num(self.states) if missing.any() else self.states
        if self.frame != "GCRF":
            states = frames.to_gcrf(self.frame, self.tt, states, subdaily)
        if frame != "GCRF":
            states = frames.from_gcrf(frame, self.tt, states, subdaily)
        states[missing, 3:] = np.nan
        return states


@dataclass(frozen=True, eq=False, repr=False)
class SampledEphemeris(Trajectory):
    """A table of one object's states, and the motion between them.

    Make one with `read_ephemeris` or `from_arrays`. It is a `Trajectory`, whose ``epoch`` is the
    time of the first row. Nothing is interpolated across the end of a segment, a gap or a
    manoeuvre, and `error_estimate` says what interpolation costs.

    Parameters
    ----------
    name, object_id : str or None
        What the object is called.
    center, frame, scale : str
        The central body, and the frame and the time scale of ``r``, ``v`` and ``times``.
    segments : list
        The rows, in stretches between which nothing is interpolated.
    spacecraft : Spacecraft, optional
        The mass and areas, where the file states them.
    subdaily : bool, optional
        Whether ITRF has the full Earth orientation, as under a model with ``subdaily=True``.
        `compare`, `fit` and `events.Approach` set this to suit the other side.
    keeps_orientation : bool, optional
        Whether ``subdaily`` is known from the file, and so stays as it is.
    stated_covariances : optional
        Those of the file. `covariance` gives them, and those between them.
    origin_tt : tuple of float, optional
        The epoch as a two-part Julian date in TT, if it is not the time of the first row.
    limits_s : tuple of float, optional
        The ends to which `between` has cut the span, in seconds from the epoch.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> track = orbitf.read_ephemeris("data/iss.oem")
    >>> r, v = track.rv(90 * u.s, frame="ITRF")
    >>> bool(track.error_estimate(90 * u.s) < 1 * u.m)
    True
    """

    name: str | None
    object_id: str | None
    center: str
    frame: str
    scale: str
    segments: Sequence[Segment]
    spacecraft: Spacecraft | None = None
    subdaily: bool = field(default=False, kw_only=True)
    origin_tt: tuple[float, float] | None = field(default=None, kw_only=True)
    limits_s: tuple[float, float] = field(default=(-np.inf, np.inf), kw_only=True)
    keeps_orientation: bool = field(default=False, kw_only=True)
    stated_covariances: StatedCovariances | None = field(default=None, kw_only=True)

    _how_to_widen = "A table is not extrapolated: propagate one of its states, or fit an orbit."

    @classmethod
    def from_arrays(
        cls,
        times: Instants,
        r: u.Quantity,
        v: u.Quantity | None = None,
        frame: str = "GCRF",
        *,
        epoch: Time | None = None,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        subdaily: bool = False,
    ) -> Self:
        """Make a trajectory of positions, with or without velocities.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity, shape (n,)
            Dates, or times from ``epoch``. The rows are put in time order. A time that comes
            twice, with two states, is an impulse.
        r : Quantity, shape (n, 3)
            Positions.
        v : Quantity, shape (n, 3), optional
            Velocities. Without them, those between the rows are the slopes of the positions.
        frame : str, optional
            GCRF, EME2000, TEME, TOD, MOD or ITRF.
        epoch : Time, optional
            From when times are counted. The default is the first date, or J2000 without dates.
        name, object_id : str, optional
            What the object is called.
        center : str, optional
            The central body.
        subdaily : bool, optional
            Whether ITRF has the full Earth orientation.

        Returns
        -------
        SampledEphemeris

        Raises
        ------
        InputError
            If a unit or a shape is wrong, or a number is not finite.

        Examples
        --------
        >>> import astropy.units as u, numpy as np, orbitf
        >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
        >>> ephemeris = orbit.ephemeris(1 * u.h)
        >>> times = orbit.epoch + np.arange(61) * u.min
        >>> track = orbitf.SampledEphemeris.from_arrays(times, *ephemeris.rv(times))
        >>> miss = track.rv(90 * u.s)[0] - ephemeris.rv(90 * u.s)[0]
        >>> bool(np.linalg.norm(miss) < 1 * u.mm)
        True
        """
        frame, center = frames.canonical_frame(frame), body_named(center).name
        check_frame(frame, center)
        origin, scale, tt = epoch_and_dates(times, epoch)
        parts = ordered_rows(tt, states_of(r, v, len(tt[0])))
        segments = [Segment(dates, states, frame) for dates, states in parts]
        name, object_id = (None if text is None else str(text) for text in (name, object_id))
        return cls(
            name, object_id, center, frame, scale, segments, subdaily=subdaily, origin_tt=origin
        )

    @classmethod
    def from_coordinates(
        cls, coordinates: SkyCoord | BaseCoordinateFrame, *, name: str | None = None
    ) -> Self:
        """Make a trajectory of Astropy's coordinates, with or without velocities.

        Parameters
        ----------
        coordinates, name
            As for `Orbit.from_coordinates`, but with an ``obstime`` for each.

        Returns
        -------
        SampledEphemeris
        """
        from orbitf._orbit.coordinates import vectors_of

        r, v, times, frame, center = vectors_of(coordinates)
        return cls.from_arrays(times, r, v, frame, name=name, center=center)

    def __len__(self) -> int:
        return sum(len(segment) for segment in self.segments)

    def __repr__(self) -> str:
        return (
            f"<SampledEphemeris of {self.name or self.object_id or 'an unnamed object'}: "
            f"{len(self)} states about {self.center}, {self.frame}, {self.scale}>"
        )

    @property
    def times(self) -> Time:
        """The dates of the rows. GPS time comes as TAI, since Astropy has no such scale."""
        return timescales.time_of(self._tt, self.scale)

    @property
    def _tt(self) -> tuple[np.ndarray, np.ndarray]:
        jd1, jd2 = np.hstack([segment.tt for segment in self.segments])
        return jd1, jd2

    @property
    def r(self) -> u.Quantity:
        """The positions of the rows, (n, 3)."""
        return self.rv()[0]

    @property
    def v(self) -> u.Quantity:
        """The velocities of the rows, (n, 3). They are NaN where the table has none."""
        return self.rv()[1]

    @property
    def has_velocity(self) -> bool:
        """Whether every row has a velocity."""
        return all(np.isfinite(segment.states[:, 3:]).all() for segment in self.segments)

    @property
    def source(self) -> str:
        return f"a table of {len(self):,} states in {self.frame}"

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch as a two-part Julian date in TT."""
        jd1, jd2 = self.segments[0].tt
        return self.origin_tt or (float(jd1[0]), float(jd2[0]))

    @property
    def span_s(self) -> tuple[float, float]:
        """The earlier and the later end, as plain seconds from the epoch."""
        return self._runs.runs[0].start, self._runs.runs[-1].stop

    @cached_property
    def jumps_s(self) -> list[float]:
        """Where one segment touches the next, or the rows show a manoeuvre, in seconds."""
        return self._runs.jumps()

    @cached_property
    def gaps_s(self) -> list[tuple[float, float]]:
        """The ends of each gap, as plain seconds from the epoch."""
        return self._runs.gaps()

    @cached_property
    def _noise(self) -> float:
        seconds = self.grid_s(4)
        found = self._interpolated(seconds)
        relative = found.error / np.linalg.norm(found.states[:, :3], axis=1)
        return float(np.fmin(np.median(relative), _MOST_NOISE))

    def rv(
        self, times: Instants | None = None, frame: str | None = None, center: str | None = None
    ) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities: those of the rows, or those at any times between them.

        Parameters
        ----------
        times : Time, TimeDelta or Quantity, optional
            Times of any shape and order. At an impulse the state is the one after it. Without
            them the result is the rows, with NaN for a velocity that the table lacks.
        frame : str, optional
            GCRF, EME2000, TEME, TOD, MOD or ITRF. The default is ``self.frame``.
        center : str, optional
            Another body to give the states about.

        Returns
        -------
        r, v : Quantity
            Each of shape ``times.shape + (3,)``, in km and km/s.

        Raises
        ------
        SpanError
            If a time lies outside the span or inside a gap.
        InputError
            If the rows have no velocities, and are too far apart to tell the orbit.

        Warns
        -----
        OrbitfWarning
            If the estimated error of interpolation exceeds a millionth of the distance.
        """
        if times is not None or center is not None:
            r, v = super().rv(self.times if times is None else times, frame, center)
            if center is None and len(self._yielded_s):
                seconds, _ = seconds_from(self.jd_tt, times, "times")
                on = np.abs(seconds[..., None] - self._yielded_s).min(axis=-1) <= SAME_EPOCH_S
                held = self.states_km(seconds[on], frame=frame or self.frame, before=True)
                r[on], v[on] = held[:, :3] << KM, held[:, 3:] << KM_PER_S
            return r, v
        frame = self.frame if frame is None else frames.canonical_frame(frame)
        if frame != self.frame:
            check_frame(frame, self.center)
        states = np.concatenate([part.states_in(frame, self.subdaily) for part in self.segments])
        return states[:, :3] << KM, states[:, 3:] << KM_PER_S

    def to_table(self, times: Instants | None = None, **options: Any) -> QTable:
        """Return the rows; or, with any argument, the flat table of `orbitf.to_table`.

        Parameters
        ----------
        times, **options : optional
            As for `orbitf.to_table`.

        Returns
        -------
        QTable
            The rows have the columns ``time``, ``r`` and ``v``. GPS time is given as UTC, and any
            other scale is named in the column ``time_scale``.
        """
        if times is not None or options:
            return orbitf.to_table(self, times, **options)
        from astropy.table import QTable

        r, v = self.rv()
        meta = {
            "object": self.name,
            "object_id": self.object_id,
            "center": self.center,
            "frame": self.frame,
        }
        dates, scale = dated_columns(self._tt, self.scale)
        return QTable({"time": dates, "r": r, "v": v, **scale}, meta=meta)

    @cached_property
    def _yielded_s(self) -> np.ndarray:
        listed = (
            self.segments if isinstance(self.segments, list) else []
        )  # not a kernel's lazy rows
        starts = (part.usable[0] for part in listed if part.yields and part.usable)
        return np.array([timescales.seconds_between(self.jd_tt, start)[0] for start in starts])

    @property
    def _segments(self) -> Sequence[Segment]:
        return self.segments

    def _usable_rows(self, frame: str) -> list[TableRows]:
        return [rows.take(_within(rows.seconds, *ends)) for rows, ends in self._rows_in(frame)]

    def _between(self, first: float, last: float) -> Self:
        for end in (first, last):
            if not self.span_s[0] < end < self.span_s[1]:
                self._check_span(np.array([end]))
        if any(a < first and last < b for a, b in self.gaps_s):
            self._check_span(np.array([first]))
        return replace(self, limits_s=(first, last))

    def _oriented_like(self, other: Trajectory) -> Self:
        stays = self.keeps_orientation or self.subdaily or not other.subdaily
        return self if stays else replace(self, subdaily=True)

    @property
    def has_covariance(self) -> bool:
        return self.stated_covariances is not None

    @cached_property
    def _covariance(self) -> TableCovariance:
        assert self.stated_covariances is not None
        return TableCovariance(replace(self, limits_s=(-np.inf, np.inf)), self.stated_covariances)

    @property
    def _covariance_times_s(self) -> np.ndarray | None:
        return self._covariance.seconds if self.has_covariance else None

    def covariances_km(
        self, seconds: np.ndarray, frame: str = "GCRF", before: bool = False
    ) -> np.ndarray:
        if not self.has_covariance:
            return super().covariances_km(seconds, frame, before)
        self._check_span(seconds)
        return self._covariance.at(seconds, canonical_axes(frame), before)

    def _state_at(self, seconds: float, low: float) -> State:
        if self.has_covariance and not self._covariance.covers(np.array(seconds)):
            warn.unused("The table's covariances do not reach this time.", topic="covariance")
            return replace(self, stated_covariances=None)._state_at(seconds, low)
        return super()._state_at(seconds, low)

    def _interpolated(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> Interpolated:
        """Nothing is refused: outside the span and inside gaps the states are NaN."""
        return self._runs.at(seconds, np.zeros(len(seconds)) if low is None else low, before)

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        frame = frames.canonical_frame(frame)
        check_frame(frame, self.center)
        self._check_span(seconds)
        states, error, _ = self._interpolated(seconds, low, before)
        if (lost := np.isnan(states[:, 0])).any():
            raise self._too_coarse(float(seconds[lost][0]))
        if (error > _POOR * np.linalg.norm(states[:, :3], axis=1)).any():
            warn.inaccurate(
                f"In places the rows of {self.name or self.object_id or 'the table'} are too few "
                "or too far apart to interpolate to a millionth of the distance, or they hide a "
                "manoeuvre. error_estimate (--error-estimate) says where, and by how much."
            )
        if frame == "GCRF":
            return states
        lacking = np.isnan(states)  # a lone position has no slope
        tt = timescales.shift(self.jd_tt, seconds, low)
        return np.where(lacking, np.nan, self._converted(np.nan_to_num(states), "GCRF", frame, tt))

    def errors_km(self, seconds: np.ndarray) -> np.ndarray:
        return self._interpolated(seconds).error

    def grid_s(self, per_revolution: int) -> np.ndarray:
        return self._runs.grid(per_revolution)

    def _check_span(self, seconds: np.ndarray) -> None:
        lost = seconds[self._lacks(seconds)]
        super()._check_span(lost)
        if lost.size:
            start, stop = next(gap for gap in self.gaps_s if gap[1] > lost[0])
            ends = timescales.shift(self.jd_tt, np.array([start, stop]))
            first, last = (date[:23] for date in timescales.format_epochs(ends, self.scale))
            raise SpanError(
                f"The time {lost[0]:.15g} s from the epoch falls in a gap of the table, from "
                f"{first} to {last} {self.scale}. Nothing is interpolated across missing rows or "
                "between segments: ask for times outside gaps_s, or fit an orbit to the table.",
                self.span_s,
            )

    def _lacks(self, seconds: np.ndarray) -> np.ndarray:
        return self._runs.locate(seconds, before=False) < 0

    def _too_coarse(self, time: float) -> InputError:
        rows = np.concatenate([rows.seconds for rows, _ in self._rows_in(self.frame)])
        after = np.searchsorted(rows, time).clip(1, len(rows) - 1)
        remedy = "a shorter step"
        if not self.has_velocity:
            remedy = "velocities, or a step of at most a quarter of a period"
        return InputError(
            f"The step of {self.name or self.object_id or 'the table'}, "
            f"{rows[after] - rows[after - 1]:,.6g} s at {time:,.6g} s from the epoch, is too long "
            f"to tell the orbit about {self.center} between the rows. Give {remedy}."
        )

    @cached_property
    def _runs(self) -> Runs:
        centre, runs = Centre.named(self.center, self.jd_tt), []
        for rows, ends in self._rows_in("GCRF"):
            runs += [part for run in runs_of(rows, centre) for part in run.within(*ends)]
        return Runs(runs)

    def _rows_in(self, frame: str) -> Iterator[tuple[TableRows, tuple[float, float]]]:
        """The rows of each segment, and the ends of the part that the file vouches for."""
        for segment in self.segments:
            seconds, low = timescales.seconds_between(self.jd_tt, segment.tt)
            ends = float(seconds[0]), float(seconds[-1])
            if segment.usable is not None:
                first, last = (timescales.seconds_between(self.jd_tt, t)[0] for t in segment.usable)
                if max(first, ends[0]) <= min(last, ends[1]) + SAME_EPOCH_S:
                    ends = float(first), float(last)
            ends = max(ends[0], self.limits_s[0]), min(ends[1], self.limits_s[1])
            if ends[0] <= ends[1] + SAME_EPOCH_S:
                yield TableRows(seconds, low, segment.states_in(frame, self.subdaily)), ends


def _within(seconds: np.ndarray, start: float, stop: float) -> np.ndarray:
    return (seconds >= start - SAME_EPOCH_S) & (seconds <= stop + SAME_EPOCH_S)
