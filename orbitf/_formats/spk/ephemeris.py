"""A body in an SPK as a trajectory, whose states are the kernel's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from orbitf._formats.read.epochs import from_tdb_seconds
from orbitf._formats.spk.chains import FINEST_S
from orbitf._formats.spk.route import Piece, differ
from orbitf._formats.spk.segment_types.base import by_choice
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._time.chebyshev import J2000
from orbitf._time.timescales import seconds_between, shift, tdb_of
from orbitf._trajectory.table.interpolation import Interpolated
from orbitf._trajectory.table.runs import SAME_EPOCH_S

_SLACK_S = 6e-7  # an end may have been rounded to the microsecond


class Rows(Sequence[Segment]):
    """A table of each piece. It is made when it is asked for, since few uses need one."""

    def __init__(self, pieces: Sequence[Piece], frame: str) -> None:
        self._pieces, self._frame = pieces, frame
        self._made: dict[int, Segment] = {}

    @cached_property
    def times(self) -> list[np.ndarray]:
        return [piece.rows(piece.first, piece.last) for piece in self._pieces]

    def at(self, index: int, et: np.ndarray) -> Segment:
        states = self._pieces[index].states(et, frame=self._frame)
        return Segment(from_tdb_seconds(et, 0.0), states, self._frame)

    def __len__(self) -> int:
        return len(self._pieces)

    def __getitem__(self, index: Any) -> Any:
        place = range(len(self))[index]
        if isinstance(place, range):
            return [self[each] for each in place]
        if place not in self._made:
            self._made[place] = self.at(place, self.times[place])
        return self._made[place]

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self._pieces, self._frame)


@dataclass(frozen=True, eq=False, repr=False)
class KernelEphemeris(SampledEphemeris):
    """The rows only show the motion: no state is interpolated from them."""

    segments: Rows
    _pieces: Sequence[Piece] = field(kw_only=True)
    _naif_code: int = field(kw_only=True)

    def __len__(self) -> int:
        return sum(map(len, self.segments.times))

    @property
    def jd_tt(self) -> tuple[float, float]:
        assert self.origin_tt is not None
        return self.origin_tt

    @property
    def has_velocity(self) -> bool:
        return True

    @property
    def source(self) -> str:
        return "an SPK"

    @cached_property
    def span_s(self) -> tuple[float, float]:
        spans = self._spans_s[self._kept]
        return float(spans[0, 0]), float(spans[-1, 1])

    @cached_property
    def gaps_s(self) -> list[tuple[float, float]]:
        spans = self._spans_s[self._kept].tolist()
        return [(a[1], b[0]) for a, b in pairwise(spans) if b[0] - a[1] > 2 * _SLACK_S]

    @cached_property
    def jumps_s(self) -> list[float]:
        jumps = []
        for earlier, later in pairwise(self._kept):
            a, b = self._pieces[earlier], self._pieces[later]
            et = np.array([b.first])
            if b.first - a.last <= 2 * _SLACK_S and differ(a.states(et), b.states(et))[0]:
                jumps.append(float(np.clip(self._starts_s[later], *self.span_s)))
        return jumps

    def _interpolated(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> Interpolated:
        index, count = self._locate(seconds, before), len(seconds)
        et, rest = self._et(seconds, low)

        def states_of(piece: int, places: np.ndarray) -> np.ndarray:
            if piece < 0:
                return np.full((len(places), 6), np.nan)
            return self._pieces[piece].states(et[places], rest[places], subdaily=self.subdaily)

        return Interpolated(by_choice(index, states_of), np.zeros(count), np.zeros(count, bool))

    def grid_s(self, per_revolution: int) -> np.ndarray:
        parts = []
        for seconds, angles in self._swept:
            count = int(angles[-1] * per_revolution / (2 * np.pi)) + 2
            parts.append(np.interp(np.linspace(0, angles[-1], count), angles, seconds))
        return np.unique(np.concatenate(parts))

    def _steps_s(self, least_km: float) -> np.ndarray:
        """Where the position steps by more than this, as it may between any two records."""
        steps = []
        for index in self._kept:
            piece = self._pieces[index]
            knots = piece.inner([link.motion.knots for link in piece.links])
            first, last = self._et(self._spans_s[index])[0]
            knots = knots[(knots > first) & (knots < last)]
            sizes = np.linalg.norm(np.subtract(*piece.sides(knots))[:, :3], axis=1)
            steps.append(np.r_[piece.first, knots[sizes > least_km]])
        return self._seconds(np.concatenate(steps))

    def _lacks(self, seconds: np.ndarray) -> np.ndarray:
        return self._locate(seconds, before=False) < 0

    def _locate(self, seconds: np.ndarray, before: bool) -> np.ndarray:
        """The piece that serves each time, or −1."""
        kept = self._kept
        firsts, lasts = self._spans_s[kept].T
        if before:  # our own kernels reach a microsecond across an impulse
            index = np.searchsorted(lasts[:-1], seconds - 2 * SAME_EPOCH_S)
        else:
            index = np.searchsorted(self._thresholds_s[kept[1:]], seconds, "right")
            index += (seconds > lasts[index] + _SLACK_S) & (index < len(kept) - 1)
        inside = (seconds >= firsts[index] - _SLACK_S) & (seconds <= lasts[index] + _SLACK_S)
        return np.where(inside, kept[index], -1)

    def _et(self, seconds: np.ndarray, low: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        return seconds_between((J2000, 0.0), tdb_of(shift(self.jd_tt, seconds, low)))

    def _seconds(self, et: np.ndarray) -> np.ndarray:
        return np.asarray(seconds_between(self.jd_tt, from_tdb_seconds(et, 0.0))[0])

    @cached_property
    def _starts_s(self) -> np.ndarray:
        return self._seconds(np.array([piece.start for piece in self._pieces]))

    @cached_property
    def _thresholds_s(self) -> np.ndarray:
        """From when on a time is rounded to a piece's first double."""
        steps = np.spacing(np.abs([piece.start for piece in self._pieces]))
        return np.asarray(self._starts_s - np.maximum(steps, FINEST_S) / 2)

    @cached_property
    def _spans_s(self) -> np.ndarray:
        """The ends of each piece, cut to the limits. They cross if it is beyond those."""
        ends = self._seconds(np.ravel([(piece.first, piece.last) for piece in self._pieces]))
        first, last = self.limits_s
        return np.column_stack([np.maximum(ends[::2], first), np.minimum(ends[1::2], last)])

    @cached_property
    def _kept(self) -> np.ndarray:
        return np.flatnonzero(self._spans_s[:, 0] <= self._spans_s[:, 1] + _SLACK_S)

    @cached_property
    def _swept(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each piece, times and the angle that the motion has turned through by each."""
        found = []
        for index in self._kept:
            piece, ends = self._pieces[index], np.sort(self._spans_s[index])
            et = piece.rows(*self._et(ends)[0])
            angles = np.r_[0, np.cumsum(piece.swept(et) + 1e-9)]
            found.append((np.r_[ends[0], self._seconds(et)[1:-1], ends[1]][-len(et) :], angles))
        return found
