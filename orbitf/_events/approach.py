"""The closest approaches of two trajectories."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM_PER_S, positive
from orbitf._errors import InputError, warn
from orbitf._events.common import ROUNDING, dot, kernel_of, norm
from orbitf._events.search import (
    Columns,
    Condition,
    Event,
    Signal,
    Span,
    StateFunction,
    panel_edges,
)
from orbitf._state.uncertainty import orbital_axes
from orbitf._time.timescales import seconds_between

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_NOTABLE_S = 1e-3  # of the span, that the other object may lack without a warning


class Approach(Event):
    """Each least distance to another object: "closest approach".

    The search covers the time in which both have states. The events add the columns ``other``,
    ``separation``, ``relative_speed``, and the other's position in the orbital axes of the
    trajectory that is searched: ``radial``, ``along_track`` and ``cross_track``.

    Parameters
    ----------
    other : Trajectory
        The other object's motion, or a body's from `orbitf.body`. Its epoch, frame and centre may
        differ.
    within : Quantity, optional
        Keep only the approaches that come closer than this.
    name : str, optional
        For the column ``other``. The default is the object's name.

    Raises
    ------
    InputError
        If ``other`` is no trajectory; or from ``find``, if the two have no time in common.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> one, two = (
    ...     orbitf.Orbit.from_vectors([x, 0, 0] * u.km, v * u.km / u.s).ephemeris(1 * u.h, -1 * u.h)
    ...     for x, v in ((7000, [0, 6, 5]), (7002, [0, 5, -6]))
    ... )
    >>> (row,) = one.find(orbitf.events.Approach(two, within=2.001 * u.km))
    >>> print(f"{row['radial']:.3f} at {row['relative_speed']:.3f}")
    2.000 km at 11.045 km / s
    """

    def __init__(
        self, other: Trajectory, *, within: u.Quantity | None = None, name: str | None = None
    ) -> None:
        if not hasattr(other, "states_km"):
            raise InputError(
                f"other must be a trajectory; got {type(other).__name__}. Make one with "
                "orbit.ephemeris(stop), or orbitf.read_ephemeris(path)."
            )
        self._other = other
        self._within = np.inf if within is None else positive(within, u.km, "within")
        self._name = str(name or other.name or other.object_id or "other")

    def _signals(self, trajectory: Trajectory) -> list[Signal]:
        pair = self._pair(trajectory)
        if np.isfinite(self._within):
            self._warn_of_cut_approaches(pair)
        return [self._closest(pair)]

    def _conditions(self, trajectory: Trajectory) -> list[Condition]:
        if not np.isfinite(self._within):
            raise InputError("An approach lasts while it is within a distance. Give within=.")
        pair = self._pair(trajectory)

        def nearness_on(piece: Span | None) -> StateFunction:
            def nearness(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
                apart = pair.apart(seconds, states, piece)[:, :3]
                return self._within**2 - dot(apart, apart)

            return nearness

        closest = self._closest(pair)
        limit = replace(
            closest,
            function=nearness_on(None),
            function_on=nearness_on,
            falling="approach",
            noise=lambda _, states: ROUNDING * self._within * (norm(states[:, :3]) + self._within),
            accept=None,
            if_flat=None,
        )
        return [Condition("approach", [limit], 1, closest, lambda at: -at["separation"], _summary)]

    def _closest(self, pair: _Pair) -> Signal:
        def near(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
            return norm(pair.apart(seconds, states)[:, :3]) <= self._within

        def columns(seconds: np.ndarray, states: np.ndarray) -> dict[str, Any]:
            apart = pair.apart(seconds, states)
            miss = np.einsum("nij,nj->in", orbital_axes(states), apart[:, :3]) << KM
            return {
                "other": np.full(len(seconds), self._name),
                "separation": norm(apart[:, :3]) << KM,
                "relative_speed": norm(apart[:, 3:]) << KM_PER_S,
                **dict(zip(("radial", "along_track", "cross_track"), miss, strict=True)),
            }

        return Signal(
            pair.recession_on(None),
            "closest approach",
            None,
            pair.noise,
            accept=near,
            columns=columns,
            if_flat=f"The distance to {self._name} is constant to within its numerical error.",
            other_pieces=pair.pieces,
            other_edges=panel_edges(pair.other) + pair.ahead[0],
            function_on=pair.recession_on,
        )

    def _pair(self, own: Trajectory) -> _Pair:
        pair = _Pair(own, self._other)
        if pair.other.gaps_s or np.ptp(own.span_s) - np.ptp(pair.ends) > _NOTABLE_S:
            warn.inaccurate(
                f"{self._name} has states only from t = {pair.ends[0]:.9g} s to "
                f"{pair.ends[1]:.9g} s{', with gaps' * bool(pair.other.gaps_s)}. No approach is "
                "found elsewhere."
            )
        return pair

    def _warn_of_cut_approaches(self, pair: _Pair) -> None:
        own, ends = pair.own, pair.ends
        if (known := own.covers(ends) & pair.covers(ends)).any():
            times, inwards = ends[known], np.array([1, -1])[known]
            apart = pair.apart(times, own.states_km(times))
            distance = norm(apart[:, :3])
            cut = (distance < self._within) & (inwards * dot(apart[:, :3], apart[:, 3:]) > 0)
            for time, km in zip(times[cut], distance[cut], strict=True):
                warn.inaccurate(
                    f"{self._name} is {km:.6g} km away at t = {time:.9g} s, where the span ends, "
                    "and closer beyond it. Widen the span to find that approach."
                )


def _summary(_: Columns, peak: Columns, __: Columns) -> Columns:
    return {"other": peak["other"], "min_separation": peak["separation"]}


def check_common_span(own: Trajectory, other: Trajectory) -> Span:
    """Its ends, in seconds from the epoch of ``own``."""
    if own.center != other.center:
        raise InputError(
            f"One trajectory is about {own.center} and the other about {other.center}. Give both "
            f"about the same body, with other.about({own.center!r})."
        )
    return _common_span(own, other)


def _common_span(own: Trajectory, other: Trajectory) -> Span:
    ahead = float(seconds_between(own.jd_tt, other.jd_tt)[0])
    start = max(own.span_s[0], other.span_s[0] + ahead)
    stop = min(own.span_s[1], other.span_s[1] + ahead)
    if start >= stop:
        raise InputError(
            f"The two have no time in common: one covers {own._span_text(letters=19)}, and the "
            f"other {other._span_text(own.scale, 19)}. Propagate them over the same dates."
        )
    return start, stop


class _Pair:
    """Two trajectories, in seconds from the epoch of the one that is searched."""

    def __init__(self, own: Trajectory, other: Trajectory) -> None:
        self.ends = np.array(_common_span(own, other))
        if np.ptp(other.span_s) > 2 * np.ptp(self.ends) and not other.gaps_s:  # as a planet's is
            ahead = float(seconds_between(own.jd_tt, other.jd_tt)[0])
            other = other.between(*np.clip(self.ends - ahead + [-1, 1], *other.span_s).tolist())
        other = other.about(own.center, kernel=kernel_of(own))
        self.own, self.other = own, other._oriented_like(own)
        self._oriented = own._oriented_like(other)
        self.ahead = tuple(map(float, seconds_between(own.jd_tt, other.jd_tt)))
        self._their_pieces = self.other._pieces_s
        self.pieces = [(a + self.ahead[0], b + self.ahead[0]) for a, b in self._their_pieces]
        self._starts = np.array([start for start, _ in self.pieces])
        self._noise = ROUNDING + own._noise + other._noise

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        return self.other.covers(np.clip(seconds - self.ahead[0], *self.other.span_s))

    def apart(
        self, seconds: np.ndarray, states: np.ndarray, piece: Span | None = None
    ) -> np.ndarray:
        """The other's states less ``states``. ``piece`` is a stretch on which both are smooth."""
        if self._oriented is not self.own:
            states = self._oriented._states_in_piece(piece or self.own.span_s, seconds)
        high = seconds - self.ahead[0]
        shifted = seconds - high  # the two-sum, since the epochs may be years apart
        low = (seconds - (high + shifted)) + (shifted - self.ahead[0]) - self.ahead[1]
        within = seconds if piece is None else np.full(len(seconds), sum(piece) / 2)
        numbers = np.searchsorted(self._starts[1:], within, "right")
        theirs = np.empty_like(states)
        for number in np.unique(numbers):
            rows, their_piece = numbers == number, self._their_pieces[number]
            theirs[rows] = self.other._states_in_piece(their_piece, high[rows], low[rows])
        return theirs - states

    def recession_on(self, piece: Span | None) -> StateFunction:
        """The range rate times the range, which stays smooth through the closest miss."""

        def recession(seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
            apart = self.apart(seconds, states, piece)
            return dot(apart[:, :3], apart[:, 3:])

        return recession

    def noise(self, seconds: np.ndarray, states: np.ndarray) -> np.ndarray:
        distance, speed = np.linalg.norm(self.apart(seconds, states).reshape(-1, 2, 3), axis=2).T
        r, v = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
        return self._noise * (distance * (v + speed) + (r + distance) * speed + self._noise * r * v)
