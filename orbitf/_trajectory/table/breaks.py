"""Where a table of states must not be interpolated across: gaps, and manoeuvres that it hides."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orbitf._trajectory.table.arcs import norm

_NEIGHBOURS = 5  # steps on each side that tell the usual step
_GAP = 1.9  # times the usual step: one missing sample is a gap
_NEW_STEP = 4.0  # a step that changes by this factor marks a burn or another break

_PREDICTING_ROWS = 8  # the usual length of a stencil in an OEM
# A row is a surprise if it misses its prediction this many times more than the rows before it.
# The real files of validation/accuracy/interpolation.py stay below it where they have no break.
_SURPRISE = 20.0
_LEAST_SURPRISE_KM = 2e-6  # a smaller one costs less than a millimetre to interpolate across
# Of the vector's size. A table that predicts itself no better is too coarse to show a manoeuvre:
# there a perigee looks like one.
_RESOLVED = 1e-5
_ROWS_AT_ONCE = 8192  # these stay in the cache

OUTER_STEPS = 8  # at each end; further in, a polynomial's own terms show a manoeuvre
_HIGHEST_ORDER, _INNER_ROWS = 14, 3  # the rows further in that tell the usual miss
OUTER_ROWS = OUTER_STEPS + _INNER_ROWS + _HIGHEST_ORDER
_OUTER_SURPRISE = 6.0  # lower, since it only raises the estimate


def smooth_runs(seconds: np.ndarray) -> list[slice]:
    """Split rising times at gaps, and where the step changes abruptly for several samples."""
    steps = np.diff(seconds)
    if steps.size < 3 or steps.max() < _GAP * steps.min():
        return [slice(0, len(seconds))]
    # usual[i] is the median of the steps before step i, and usual[i + N] of those from it on.
    padded = np.pad(steps, _NEIGHBOURS, constant_values=np.nan)
    windows = np.sort(sliding_window_view(padded, _NEIGHBOURS), axis=1)  # NaN sorts last
    counts = np.isfinite(windows).sum(axis=1)
    usual = windows[np.arange(len(windows)), counts // 2]
    before, after = usual[: steps.size], usual[_NEIGHBOURS + 1 :]
    gaps = steps > _GAP * np.fmax(before, after)
    gaps[[0, -1]] &= steps[[0, -1]] > _GAP * steps[[1, -2]]  # a step may grow steadily to an end

    local = np.log(steps[1:] / steps[:-1])
    lasting = np.log(usual[_NEIGHBOURS + 1 : -1] / before[1:])
    changed = (np.minimum(abs(local), abs(lasting)) > np.log(_NEW_STEP)) & (local * lasting > 0)
    changed &= np.minimum(counts[1 : steps.size], counts[_NEIGHBOURS + 1 : -1]) >= 3
    changed &= ~(gaps[1:] | gaps[:-1])

    # A change of step leaves its sample in both runs.
    shared = np.flatnonzero(changed) + 1
    starts = np.sort(np.r_[0, np.flatnonzero(gaps) + 1, shared])
    stops = np.sort(np.r_[np.flatnonzero(gaps), shared, steps.size]) + 1
    return [slice(int(start), int(stop)) for start, stop in zip(starts, stops, strict=True)]


def kinked_steps(seconds: np.ndarray, states: np.ndarray, has_velocity: bool) -> np.ndarray:
    """The steps across which the rows on one side fail to predict the next, as at a manoeuvre."""
    if len(seconds) < _PREDICTING_ROWS + _NEIGHBOURS + 1:
        return np.empty(0, int)
    vectors = states[:, 3:] if has_velocity else states[:, :3]
    firsts = range(0, len(seconds) - _PREDICTING_ROWS, _ROWS_AT_ONCE)
    blocks = (slice(first, first + _ROWS_AT_ONCE + _PREDICTING_ROWS) for first in firsts)
    size = np.concatenate([_highest_differences(seconds[rows], vectors[rows]) for rows in blocks])
    forwards = _surprises(seconds, size, vectors, has_velocity)
    backwards = _surprises(-seconds[::-1], size[::-1], vectors[::-1], has_velocity)
    backwards = len(seconds) - 2 - backwards
    # A kink on a row surprises in the steps on both sides of it. One break serves for both.
    return np.union1d(np.setdiff1d(forwards, backwards + 1), backwards)


def _highest_differences(seconds: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    differences = vectors.T.copy()  # NumPy is slow along rows of three
    for order in range(1, _PREDICTING_ROWS + 1):
        differences = np.diff(differences)
        differences /= seconds[order:] - seconds[:-order]
    return np.asarray(np.linalg.norm(differences, axis=0))


def _surprises(
    seconds: np.ndarray, size: np.ndarray, vectors: np.ndarray, are_velocities: bool
) -> np.ndarray:
    """The steps whose last row lies far from the polynomial through the rows before it.

    ``size`` is that of the highest divided differences of the ``vectors``.
    """
    rows = _PREDICTING_ROWS
    before = sliding_window_view(size[:-1], len(size) - _NEIGHBOURS).max(axis=0)
    sudden = np.flatnonzero(size[_NEIGHBOURS:] > _SURPRISE * before)
    steps = sudden + (rows + _NEIGHBOURS - 1)
    spans = seconds[steps + 1] - seconds[steps - np.arange(rows)[:, None]]
    reach, length = spans.prod(axis=0), spans[0]
    usual, miss = before[sudden] * reach, size[sudden + _NEIGHBOURS] * reach
    surprised = (
        (miss * (length if are_velocities else 1.0) > _LEAST_SURPRISE_KM)
        & (usual < _RESOLVED * norm(vectors[steps]))
        # A short step magnifies rounding.
        & (length > (seconds[steps] - seconds[steps - 1]) / _NEW_STEP)
    )
    # The rows after a break surprise too, for as long as their stencil holds it.
    found = steps[surprised]
    return found[np.diff(found, prepend=-rows) >= rows]


def outer_doubts(seconds: np.ndarray, states: np.ndarray, has_velocity: bool) -> np.ndarray:
    """The error that a change of force too small for a break can cause in the outer steps.

    The rows run inwards from an end. There a polynomial's last terms give the outer rows almost no
    weight. So each row is predicted from those further in, at the order that predicts them best.
    """
    doubts = np.zeros(min(OUTER_STEPS, len(seconds) - 1))
    count = min(len(doubts), len(seconds) - _INNER_ROWS - 3)
    if count < 1:
        return doubts
    differences = vectors = states[:, 3:] if has_velocity else states[:, :3]
    sizes = np.full((_HIGHEST_ORDER, OUTER_ROWS), np.inf)
    reach = np.ones((_HIGHEST_ORDER, count))
    for order in range(1, min(_HIGHEST_ORDER + 1, len(seconds))):
        spans = seconds[order:] - seconds[:-order]
        differences = (differences[1:] - differences[:-1]) / spans[:, None]
        sizes[order - 1, : len(spans)] = norm(differences)
        reach[order - 1 :, : len(spans)] *= spans[:count]
    inner = sliding_window_view(sizes[:, 1:], _INNER_ROWS, axis=1)[:, :count]
    usual = inner.max(axis=2) * reach
    best = usual.argmin(axis=0), np.arange(count)
    miss = (sizes[:, :count] * reach)[best]
    resolved = usual[best] < _RESOLVED * norm(vectors[:count])
    doubts[:count] = np.where(resolved & (miss > _OUTER_SURPRISE * usual[best]), miss, 0.0)
    if has_velocity:
        doubts *= np.diff(seconds[: len(doubts) + 1]) / 2
    # It may lie just within the next step, and the polynomials magnify it in those outside.
    padded = np.pad(doubts, 1)
    doubts = np.max([padded[:-2], doubts, 2 * padded[2:]], axis=0)
    return np.maximum.accumulate(doubts[::-1])[::-1]
