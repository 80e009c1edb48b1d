"""The segments of a trajectory in the order of time, and the states that they give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orbitf._segments import evaluation
from orbitf._segments.error_budget import position_error
from orbitf._segments.workspace import WORKSPACE
from orbitf._simd.lanes import aligned

if TYPE_CHECKING:
    from orbitf._segments.partials import Partials

NO_LOW = np.empty(0)
DENSE_ROWS = 2048  # fewer are not worth sorting, or compiling the dense kernel for
# A kernel cannot be interrupted, so a call gets about 0.1 s of work: this many dense rows.
_WORK_PER_CALL = 1 << 20
_WORK_PER_ROW = 16  # by itself; and one more for each vector of nodes and each degree of a window
_FEW_ROWS = 256  # even of the largest window


def turned(states: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """States (..., 6) in other axes. Unlike a matrix product, it rounds alike for any shape."""
    vectors = states.reshape(*states.shape[:-1], 2, 3, 1)
    columns = [vectors[..., i, :] * matrix[:, i] for i in range(3)]
    return (columns[0] + columns[1] + columns[2]).reshape(states.shape)


def for_states(matrix: np.ndarray) -> np.ndarray:
    """Matrices (..., 6, 6) that turn both a position and a velocity by these."""
    result = np.zeros((*matrix.shape[:-2], 6, 6))
    result[..., :3, :3] = result[..., 3:, 3:] = matrix
    return result


def _plain(times: np.ndarray) -> np.ndarray:
    """As the kernels were compiled for. For a few times a copy is quicker than a look."""
    if len(times) <= _FEW_ROWS:
        return np.array(times, float)
    return np.require(times, float, ["C", "W"])


def aligned_copy(numbers: np.ndarray) -> np.ndarray:
    copy = aligned(len(numbers))
    copy[:] = numbers
    return copy


def state_in(
    segments: np.ndarray, numbers: np.ndarray, time: float, low: float, breaks: np.ndarray = NO_LOW
) -> np.ndarray:
    """The state at one time. ``breaks`` lie between the segments, if there are several."""
    state = np.empty(6)
    scratch = WORKSPACE.reserve(0, evaluation.SCRATCH_SIZE, 0).scratch
    seconds, rest = np.array((time,)), np.array((low,)) if low else NO_LOW
    evaluation.evaluate(segments, breaks, numbers, seconds, rest, False, scratch, state)
    return state


class ClosedForm(NamedTuple):
    """Piece i serves the times from ``bounds[i]`` to ``bounds[i + 1]``, in the field's axes."""

    segments: np.ndarray
    growth: np.ndarray
    bounds: np.ndarray
    numbers: np.ndarray
    partials: Partials | None = None
    dense_rows: int = DENSE_ROWS

    @classmethod
    def joined(cls, parts: Sequence[ClosedForm]) -> ClosedForm:
        """Parts that follow each other in time."""
        if len(parts) == 1:
            return parts[0]._replace(numbers=aligned_copy(parts[0].numbers))
        sizes = [len(part.numbers) for part in parts]
        numbers = np.concatenate([part.numbers for part in parts], out=aligned(sum(sizes)))
        segments = np.concatenate([part.segments for part in parts])
        segments["offset"] += np.repeat(
            np.cumsum([0, *sizes[:-1]]), [len(p.segments) for p in parts]
        )
        bounds = np.concatenate([parts[0].bounds[:1], *(part.bounds[1:] for part in parts)])
        growth = np.concatenate([part.growth for part in parts])
        partials = [part.partials for part in parts if part.partials is not None]
        return cls(
            segments, growth, bounds, numbers, partials[0].joined(partials) if partials else None
        )

    def segment(self, index: int) -> ClosedForm:
        """One segment by itself."""
        index %= len(self.segments)
        segments, offsets = self.segments[index : index + 1].copy(), self.segments["offset"]
        first = offsets[index]
        last = offsets[offsets > first].min(initial=len(self.numbers))
        segments["offset"] = 0
        growth, bounds = self.growth[index : index + 1], self.bounds[index : index + 2]
        partials = None if self.partials is None else self.partials.between(*bounds)
        return ClosedForm(segments, growth, bounds, self.numbers[first:last].copy(), partials)

    def states(self, seconds: np.ndarray, low: np.ndarray | None, before: bool) -> np.ndarray:
        """(n, 6). A time on a bound belongs to the segment after it, unless ``before``."""
        seconds, low = _plain(seconds), NO_LOW if low is None else _plain(low)
        states = np.empty((len(seconds), 6))
        if len(seconds) < self.dense_rows:
            self._one_by_one(seconds, low, before, states)
        elif (seconds[1:] >= seconds[:-1]).all():
            self._in_order(seconds, low, before, states)
        elif (seconds[1:] <= seconds[:-1]).all():
            return self.states(seconds[::-1], low[::-1] if len(low) else None, before)[::-1]
        else:
            order = np.argsort(seconds)
            states[order] = self.states(seconds[order], low[order] if len(low) else None, before)
        return states

    def sparse_states(self, seconds: np.ndarray, before: bool = False) -> np.ndarray:
        """The same for times that lie too far apart for the dense kernel."""
        states = np.empty((len(seconds), 6))
        self._one_by_one(_plain(seconds), NO_LOW, before, states)
        return states

    def _one_by_one(
        self, seconds: np.ndarray, low: np.ndarray, before: bool, states: np.ndarray
    ) -> None:
        scratch = WORKSPACE.reserve(0, evaluation.SCRATCH_SIZE, 0).scratch
        segments, breaks, numbers = self.segments, self.bounds[1:-1], self.numbers
        if len(seconds) <= _FEW_ROWS:
            evaluation.evaluate(
                segments, breaks, numbers, seconds, low, before, scratch, states.ravel()
            )
            return
        heaviest = int((segments["vectors"] * segments["degree"]).max())
        count = max(1, _WORK_PER_CALL // (_WORK_PER_ROW + heaviest))
        for first in range(0, len(seconds), count):
            rows = slice(first, first + count)
            evaluation.evaluate(
                segments, breaks, numbers, seconds[rows], low[rows], before, scratch,
                states[rows].ravel(),
            )  # fmt: skip

    def _in_order(
        self, seconds: np.ndarray, low: np.ndarray, before: bool, states: np.ndarray
    ) -> None:
        inner = np.searchsorted(seconds, self.bounds[1:-1], "right" if before else "left")
        edges = np.concatenate([[0], inner, [len(seconds)]])
        done = 0
        for index in np.flatnonzero((np.diff(edges) > 64) & (self.segments["nodes"] > 0)).tolist():
            for first in range(edges[index], edges[index + 1], _WORK_PER_CALL):
                rows = slice(first, min(first + _WORK_PER_CALL, edges[index + 1]))
                if self._densely(index, seconds[rows], low[rows], states[rows]):
                    skipped = slice(done, first)
                    self._one_by_one(seconds[skipped], low[skipped], before, states[skipped])
                    done = rows.stop
        self._one_by_one(seconds[done:], low[done:], before, states[done:])

    def _densely(
        self, index: int, seconds: np.ndarray, low: np.ndarray, states: np.ndarray
    ) -> bool:
        """Evaluate rising times within one window, if they are many enough for that to pay."""
        from orbitf._segments import chebyshev, dense, reexpansion

        segment = self.segments[index]
        origin, period = float(segment["origin"]), float(segment["period"])
        # The time element strays from the mean motion by a few times the perturbation.
        margin = 1 + math.ceil(float(segment["perturbation"]))
        ends = [round((float(segment[end]) - origin) / period) for end in ("start", "end")]
        earliest = max(math.floor((seconds[0] - origin) / period) - margin, min(ends) - margin)
        count = math.ceil((seconds[-1] - origin) / period) + margin - earliest
        vectors, degree = int(segment["vectors"]), int(segment["degree"])
        scratch = WORKSPACE.reserve(0, reexpansion.scratch_size(vectors, degree), 0).scratch
        # A first guess, from the nodes that the window would need if they were evenly spaced.
        shear, height = float(segment["node_shear"]), 1 + float(segment["node_stretch"])
        crowding = (1 + shear * shear + height * height) / (2 * height)
        parts = 2 + int(segment["nodes"] * (2 * crowding - 1)) // 8
        rows_per_part = 8 + 6 * count / (10 + vectors * degree)  # that cost as much, by trial
        return len(seconds) > parts * rows_per_part and dense.evaluate(
            self.segments, index, self.numbers, chebyshev.basis(reexpansion.TERMS), parts,
            dense.schedule_for(earliest, count), count, seconds, low, scratch, states.ravel(),
        )  # fmt: skip

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        """The estimated position error in km."""
        index = np.searchsorted(self.bounds[1:-1], seconds, "right")
        states = self.states(seconds, None, False)
        return position_error(self.segments, self.growth, index, seconds, states)

    def grid(self, first: float, last: float, per_revolution: int) -> np.ndarray:
        """Times from first to last, about evenly spaced in the eccentric anomaly."""
        from orbitf._segments.anomaly_grid import even_times

        times = even_times(self, first, last, per_revolution)
        return np.unique(np.concatenate([[first], times[(times > first) & (times < last)], [last]]))
