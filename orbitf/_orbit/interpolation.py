"""States between the samples of a file, with an estimate of what interpolation costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_LAGRANGE_SAMPLES = 12
_HERMITE_SAMPLES = 6
# Velocities that do not quite match the positions spoil Hermite more than its estimate shows.
_HERMITE_HANDICAP = 10.0
_SAFETY = 2.0  # the last terms alone can be half the error
_ROWS_AT_ONCE = 8192

_NEIGHBOURS = 5  # steps on each side that tell the usual step
_GAP = 1.9  # times the usual step: one missing sample is a gap
_NEW_STEP = 4.0  # a step that changes by this factor marks a burn or another break


class Interpolated(NamedTuple):
    states: np.ndarray  # (n, 6)
    error: np.ndarray  # (n,) estimated position error; infinite if too few samples can tell it
    method: str


def smooth_runs(seconds: np.ndarray) -> list[slice]:
    """Split rising times at gaps, and where the step changes abruptly for several samples."""
    steps = np.diff(seconds)
    if steps.size < 3:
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


def interpolate(
    seconds: np.ndarray, states: np.ndarray, at: np.ndarray, use_velocity: bool
) -> Interpolated:
    """Lagrange on the positions or Hermite with the velocities, whichever costs less here."""
    lagrange = _newton(seconds, states, at, min(_LAGRANGE_SAMPLES, len(seconds)), hermite=False)
    if not use_velocity:
        return lagrange
    hermite = _newton(seconds, states, at, min(_HERMITE_SAMPLES, len(seconds)), hermite=True)
    far_better = _HERMITE_HANDICAP * hermite.error.sum() < lagrange.error.sum()
    return hermite if far_better or len(seconds) < _HERMITE_SAMPLES else lagrange


def _newton(
    seconds: np.ndarray, states: np.ndarray, at: np.ndarray, samples: int, hermite: bool
) -> Interpolated:
    """Newton's form, nearest sample first, so that its last terms estimate the error."""
    result, error = np.empty((len(at), 6)), np.empty(len(at))
    for begin in range(0, len(at), _ROWS_AT_ONCE):
        rows = slice(begin, begin + _ROWS_AT_ONCE)
        first = np.clip(
            np.searchsorted(seconds, at[rows]) - samples // 2, 0, len(seconds) - samples
        )
        index = first + np.arange(samples)[:, None]
        index = np.take_along_axis(
            index, np.argsort(abs(seconds[index] - at[rows]), axis=0), axis=0
        )
        if hermite:
            index = np.repeat(index, 2, axis=0)
        offsets = (seconds[index] - at[rows])[..., None]  # (terms, rows, 1)
        table = states[index, :3]
        for order in range(1, len(index)):
            with np.errstate(invalid="ignore"):
                table[order:] = np.diff(table[order - 1 :], axis=0) / (
                    offsets[order:] - offsets[:-order]
                )
            if hermite and order == 1:
                table[1::2] = states[index[::2], 3:]
        product, slope = np.ones_like(offsets), np.zeros_like(offsets)
        for order in range(1, len(index)):
            slope[order] = product[order - 1] - offsets[order - 1] * slope[order - 1]
            product[order] = -offsets[order - 1] * product[order - 1]
        terms = table * product
        result[rows] = np.hstack([terms.sum(axis=0), (table * slope).sum(axis=0)])
        last_terms = np.linalg.norm(terms[-2:], axis=2).sum(axis=0)
        error[rows] = _SAFETY * last_terms if len(index) > 2 else np.inf
    return Interpolated(
        result, error, f"{'Hermite' if hermite else 'Lagrange'} on {samples} samples"
    )
