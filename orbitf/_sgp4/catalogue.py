"""The states of a whole catalogue under SGP4."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from orbitf._arguments import MAX_SPAN_SECONDS
from orbitf._frames.frames import from_gcrf, to_gcrf
from orbitf._models.model import Model
from orbitf._sgp4.motion import SCAN_SHARES, SGP4, end_before, warn_of_age
from orbitf._state.arrays import StateArrays, epochs_of
from orbitf._state.state import State
from orbitf._state.tle import TLE
from orbitf._time.chebyshev import DAY
from orbitf._time.timescales import TT, shift

if TYPE_CHECKING:
    from orbitf._sgp4.element_sets import ElementSets

_WORTH_THE_KERNEL = 10_000  # states; fewer are not worth loading it, or compiling it once
_BLOCK_STATES = 1 << 16  # whose times stay in the processor's cache


class _Times:
    """Seconds from each epoch, made for a few objects at a time."""

    def __init__(self, epochs: np.ndarray, times: TT, dated: bool) -> None:
        self.epochs, self.times, self.dated = epochs, times, dated
        order = ((times[0] - times[0][0]) + times[1]).argsort()
        ends = self.seconds(slice(None), order[[0, -1]])
        self.earliest, self.latest = np.minimum(ends[:, 0], 0), np.maximum(ends[:, 1], 0)
        self.reach = np.maximum(-self.earliest, self.latest)

    def seconds(self, rows: slice, columns: np.ndarray | slice = slice(None)) -> np.ndarray:
        (first, second), epochs = (part[columns] for part in self.times), self.epochs[rows]
        if not self.dated:
            return np.tile(first + second, (len(epochs), 1))
        seconds = first - epochs[:, :1]
        seconds *= DAY
        seconds += DAY * second - DAY * epochs[:, 1:]
        return seconds


def fill_together(
    model: Model, starts: Sequence[State], times: TT, dated: bool, frame: str, out: np.ndarray
) -> np.ndarray:
    """Fill ``out`` (objects, times, 6). Returns for which objects; the others need a closer look.

    ``times`` are in two parts: TT Julian dates if ``dated``, and else seconds from each epoch.
    """
    done = np.zeros(len(starts), bool)
    if cast(SGP4, model)._sets or isinstance(starts, StateArrays):
        return done
    tles = [start.tle for start in starts if start.tle is not None and not start.maneuvers]
    if len(tles) < len(starts):
        if rows := [n for n, start in enumerate(starts) if start.tle and not start.maneuvers]:
            states = out[rows]
            done[rows] = fill_together(
                model, [starts[n] for n in rows], times, dated, frame, states
            )
            out[rows] = states
        return done
    when = _Times(epochs_of(starts), times, dated)
    if when.reach.max() > MAX_SPAN_SECONDS:
        return done
    few = len(tles) * (out.shape[1] + len(SCAN_SHARES)) < _WORTH_THE_KERNEL
    done = (_one_by_one if few else _on_lanes)(tles, when, frame, out)
    warn_of_age(when.reach.max(initial=0.0, where=done))
    return done


def _one_by_one(tles: Sequence[TLE], when: _Times, frame: str, out: np.ndarray) -> np.ndarray:
    seconds, sound = when.seconds(slice(None)), np.empty(len(tles), bool)
    for n, tle in enumerate(tles):
        out[n], codes = tle.teme_km(seconds[n])
        ends = when.earliest[n], when.latest[n]
        sound[n] = not (codes.any() or any(end_before(tle, end) for end in ends))
    if frame != "TEME":
        tt = when.times if when.dated else _dates(when.epochs, seconds)
        out[:] = from_gcrf(frame, tt, to_gcrf("TEME", tt, out))
    return sound


def _on_lanes(tles: Sequence[TLE], when: _Times, frame: str, out: np.ndarray) -> np.ndarray:
    from orbitf._sgp4.element_sets import ElementSets, elements_of
    from orbitf._sgp4.rotation import rotate_to_gcrf, teme_axes

    sets = ElementSets(elements_of(tles))
    sound, numbers = _survive(sets, when), np.arange(len(tles))
    matrices = teme_axes(when.times, frame) if when.dated and frame != "TEME" else None
    count = max(_BLOCK_STATES // out.shape[1], 64)
    for first in range(0, len(tles), count):
        rows = slice(first, first + count)
        seconds = when.seconds(rows)
        codes = sets.teme_km(numbers[rows], seconds, out[rows], matrices)[1]
        sound[rows] &= ~codes.any(axis=1)
    if not when.dated and frame != "TEME":
        rotate_to_gcrf(when.epochs, when.times[0], out)
        if frame != "GCRF":
            out[:] = from_gcrf(frame, _dates(when.epochs, when.seconds(slice(None))), out)
    return sound


def _survive(sets: ElementSets, when: _Times) -> np.ndarray:
    """Which pass the scan of `end_before`, on the way from their epochs to their times."""
    sound, doubtful = np.ones(len(sets), bool), ~sets.never_fail(when.reach)
    for ends in (when.earliest, when.latest):
        rows = np.flatnonzero(doubtful & (ends != 0))
        sound[rows] &= ~sets.teme_km(rows, ends[rows, None] * SCAN_SHARES)[1].any(axis=1)
    return sound


def _dates(epochs: np.ndarray, seconds: np.ndarray) -> TT:
    return shift((epochs[:, :1], epochs[:, 1:]), seconds)
