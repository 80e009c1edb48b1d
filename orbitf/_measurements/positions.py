"""Positions as measurements, and those that a trajectory offers to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._arguments import KM, KM_PER_S, Instant, one_time, quantity
from orbitf._errors import InputError
from orbitf._frames.frames import canonical_frame, to_gcrf
from orbitf._measurements.geometry import Geometry
from orbitf._measurements.measurement import Measurement, Misses, Sightings
from orbitf._orbit.sampled import Segment
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import seconds_between, shift
from orbitf._trajectory.table.arcs import norm

_PER_REVOLUTION = 32
_FEWEST = 25
_FEWEST_TIMES = 3
_SLACK_S = 1e-6  # a date that names a row may be rounded


@dataclass(frozen=True)
class Positions:
    """States at rising ``seconds`` from ``jd_tt``, which is the time of the first.

    ``states`` is (n, 6) in km and km/s, with NaN velocities where there are none. ``chosen`` holds
    their indices among the rows of a table, and is None for a trajectory that has no rows.
    """

    jd_tt: tuple[float, float]
    seconds: np.ndarray
    states: np.ndarray
    chosen: np.ndarray | None = None
    rows: int = 0  # of the whole table


class Position(Measurement):
    """Positions, such as a receiver's fixes, to fit beside other measurements.

    The residuals and ``sigma`` are radial, along the track and across it. For positions alone,
    give `fit` a table of them.

    Parameters
    ----------
    times, sigma
        As for `Measurement`.
    values : Quantity, shape (n, 3)
        The positions, about the centre of the trajectory that they are held against.
    frame : str, optional
        Their frame.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    kind, components = "position", ("radial", "along_track", "cross_track")
    unit, residual_unit, _usual_sigma, _locates = KM, u.m, 1000.0, True

    def __init__(
        self,
        times: Time,
        values: u.Quantity,
        *,
        sigma: u.Quantity | None = None,
        frame: str = "GCRF",
    ) -> None:
        super().__init__(times, values, sigma=sigma)
        states = np.pad(self._values, ((0, 0), (0, 3)))
        self._states = to_gcrf(canonical_frame(frame), self._tt, states, subdaily=True)
        self._values, self._states[:, 3:] = self._states[:, :3], np.nan

    @classmethod
    def _of(
        cls,
        positions: Positions,
        scale: str,
        mu: float,
        sigma: u.Quantity | None = None,
        sigma_v: u.Quantity | None = None,
    ) -> Position:
        """Velocities that are fitted make three more columns, which have no residuals to show."""
        self, weights = cls.__new__(cls), _weights_of(positions, sigma, sigma_v, mu)
        self._fill(
            positions.jd_tt, positions.seconds, scale, positions.states[:, : weights.shape[1]]
        )
        self._states, self._weights, self._stated = positions.states, weights, sigma is not None
        return self

    def predict(self, at: Geometry) -> np.ndarray:
        return at.satellite()[:, : self._values.shape[1]]

    def _misses(self, at: Geometry, with_partials: bool) -> Misses:
        states, width = at.satellite(), self._values.shape[1]
        turn = np.zeros((len(states), width, 6))
        turn[:, :3, :3] = axes = rtn_axes(states)
        if width == 6:
            turn[:, 3:, 3:] = axes
        offsets = np.nan_to_num(self._states[at.rows] - states)
        return Misses(np.einsum("nij,nj->ni", turn, offsets), turn, 0.0)

    def _sightings(self, rows: np.ndarray) -> Sightings:
        r = self._states[rows, :3]
        return Sightings(0 * r, r / norm(r)[:, None], norm(r))


def rtn_axes(states: np.ndarray) -> np.ndarray:
    """(n, 3, 3). On a radial path, which has no such axes, they are the frame's."""
    axes = orbital_axes(states)
    return np.where(np.isnan(axes).any(axis=(1, 2), keepdims=True), np.eye(3), axes)


def _weights_of(
    positions: Positions, sigma: u.Quantity | None, sigma_v: u.Quantity | None, mu: float
) -> np.ndarray:
    """(n, 3) for positions alone, or (n, 6): the inverse standard deviations along R, T and N."""
    states, times = positions.states, len(np.unique(positions.seconds))
    moving = np.isfinite(states[:, 3:]).all(axis=1, keepdims=True)
    weights = np.ones((len(states), 3))
    if sigma is not None:
        weights = _inverse(sigma, KM, "sigma", positions)
    if sigma_v is not None:
        if sigma is None:
            raise InputError("sigma_v weighs velocities against positions, so give sigma too.")
        if not moving.any():
            raise InputError("sigma_v is given, but there are no velocities. Leave it out.")
        return np.hstack([weights, _inverse(sigma_v, KM_PER_S, "sigma_v", positions) * moving])
    if times < _FEWEST_TIMES and moving.any():
        # A velocity then counts like the distance that it makes in a radian of the orbit.
        radian = np.sqrt(np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3 / mu)
        return np.hstack([weights, weights * radian * moving])
    return weights


def _inverse(sigma: u.Quantity, unit: u.UnitBase, name: str, positions: Positions) -> np.ndarray:
    values, count, rows = quantity(sigma, unit, name), len(positions.seconds), positions.rows
    if not (values > 0).all():
        raise InputError(f"{name} holds standard deviations, which must be above zero.")
    if values.shape in ((), (3,)):
        return np.broadcast_to(1 / values, (count, 3))
    if positions.chosen is not None and values.shape in ((rows,), (rows, 3)):
        return np.broadcast_to(1 / values[positions.chosen].reshape(count, -1), (count, 3))
    listed = "" if positions.chosen is None else f", or either for each of the {rows:,} rows"
    raise InputError(
        f"{name} has the shape {values.shape}. Give one standard deviation, or three along R, T "
        f"and N{listed}."
    )


def joined(parts: Sequence[Positions]) -> Positions:
    origin = parts[0].jd_tt
    seconds = np.concatenate([p.seconds + seconds_between(origin, p.jd_tt)[0] for p in parts])
    order = np.argsort(seconds, kind="stable")
    jd1, jd2 = shift(origin, seconds[order[0]])
    states = np.concatenate([part.states for part in parts])[order]
    return Positions((float(jd1), float(jd2)), seconds[order] - seconds[order[0]], states)


def check_trajectory(trajectory: object) -> None:
    if not isinstance(trajectory, Trajectory):
        raise InputError(
            f"Expected a trajectory, got {type(trajectory).__name__}. Make one with "
            "orbit.ephemeris(stop), read_ephemeris(path) or SampledEphemeris.from_arrays(times, r)."
        )


def positions_of(
    trajectory: Trajectory,
    start: Instant | None,
    stop: Instant | None,
    frame: str = "GCRF",
    subdaily: bool = False,
) -> Positions:
    """A table's own rows between two times, or points along any other trajectory."""
    first = -np.inf if start is None else one_time(trajectory.jd_tt, start, "start")[0]
    last = np.inf if stop is None else one_time(trajectory.jd_tt, stop, "stop")[0]
    first, last = min(first, last), max(first, last)
    if trajectory._segments:
        return _rows(trajectory, first, last, frame, subdaily or trajectory.subdaily)
    first, last = max(first, trajectory.span_s[0]), min(last, trajectory.span_s[1])
    if first > last:
        raise _none_between(trajectory)
    seconds = trajectory.grid_s(_PER_REVOLUTION)
    seconds = np.union1d(seconds[(seconds > first) & (seconds < last)], [first, last])
    if len(seconds) < _FEWEST and first < last:
        seconds = np.linspace(first, last, _FEWEST)
    jd1, jd2 = shift(trajectory.jd_tt, first)
    states = trajectory.states_km(seconds, frame=frame)
    return Positions((float(jd1), float(jd2)), seconds - first, states)


def _none_between(trajectory: Trajectory) -> InputError:
    return InputError(
        "There are no positions between start and stop. They run from "
        f"{trajectory._span_text(letters=19)}."
    )


def _rows(table: Trajectory, first: float, last: float, frame: str, subdaily: bool) -> Positions:
    parts = [_within(segment, table.jd_tt, first, last) for segment in table._segments]
    if not any(rows.any() for rows in parts):
        raise _none_between(table)
    dates, states = [], []
    for segment, rows in zip(table._segments, parts, strict=True):
        if rows.any():
            dates.append(tt := (segment.tt[0][rows], segment.tt[1][rows]))
            part = Segment(tt, segment.states[rows], segment.frame)
            states.append(part.states_in(frame, subdaily))
    jd1, jd2 = np.concatenate(dates, axis=1)
    order = np.argsort(seconds_between(table.jd_tt, (jd1, jd2))[0], kind="stable")
    epoch = float(jd1[order[0]]), float(jd2[order[0]])
    seconds = seconds_between(epoch, (jd1[order], jd2[order]))[0]
    chosen = np.flatnonzero(np.concatenate(parts))[order]
    return Positions(epoch, seconds, np.concatenate(states)[order], chosen, sum(map(len, parts)))


def _within(segment: Segment, epoch: tuple[float, float], first: float, last: float) -> np.ndarray:
    """Rows beyond the usable part of a segment may be fictitious."""
    if segment.usable is not None:
        usable = [seconds_between(epoch, end)[0] for end in segment.usable]
        first, last = max(first, usable[0]), min(last, usable[1])
    seconds = seconds_between(epoch, segment.tt)[0]
    return (seconds >= first - _SLACK_S) & (seconds <= last + _SLACK_S)
