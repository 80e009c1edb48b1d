"""The usual causes of a difference: a slip of the time scale, another frame, a manoeuvre.

A slip is named only if undoing it removes most of the difference.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from itertools import combinations
from typing import NamedTuple

import numpy as np

from orbitf._compare.comparison import Cause, length
from orbitf._compare.epochs import Epochs, states_at
from orbitf._errors import collect_warnings
from orbitf._frames.frames import FRAMES, rotation_matrix
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import format_epochs, seconds_between, shift
from orbitf._trajectory.table.arcs import Centre, norm
from orbitf._trajectory.table.interpolation import RESOLVED

_TRIED_EPOCHS = 32
_EXPLAINED = 0.2  # of the difference, at most, may be left
_LEAST_KM = 1e-4  # the bias between GCRF and EME2000 is the smallest slip, at 0.5 m in low orbit
_TIME_ZONES_KM = 100.0
_SURPRISE = 20.0  # times the usual change of the relative velocity in a step
_LEAST_KICK_KM_S = 1e-6


class _Trial(NamedTuple):
    left: float  # the RMS distance once the slip is undone
    kind: str
    text: str


def likely_cause(
    sides: tuple[Trajectory, Trajectory], epochs: Epochs, a: np.ndarray, b: np.ndarray
) -> Cause | None:
    """``a`` and ``b`` are the states in GCRF."""
    rows = np.unique(np.linspace(0, len(a) - 1, _TRIED_EPOCHS).astype(int))
    if (apart := _rms(a[rows, :3] - b[rows, :3])) > _LEAST_KM:
        few = Epochs((epochs.tt[0][rows], epochs.tt[1][rows]), epochs.before[rows])
        with collect_warnings(), np.errstate(all="ignore"):
            trials = [
                *_frame_slips(sides, few, a[rows, :3], b[rows, :3]),
                *_time_slips(sides, few, a[rows], b[rows], apart),
            ]
        if sound := [trial for trial in trials if trial.left < _EXPLAINED * apart]:
            # Several can fit alike, and the usual ones come first.
            least = min(trial.left for trial in sound)
            best = next(trial for trial in sound if trial.left <= 1.5 * least + 1e-5 * apart)
            return Cause(best.kind, f"{best.text} That leaves {length(best.left)} RMS.")
    return _maneuver(sides[1], epochs, a, b)


def _rms(vectors: np.ndarray) -> float:
    """Infinite unless most are known."""
    sizes = norm(vectors)
    known = np.isfinite(sizes)
    return float(np.sqrt(np.mean(sizes[known] ** 2))) if known.mean() >= 0.4 else np.inf


def _turned(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _frame_slips(
    sides: tuple[Trajectory, Trajectory], epochs: Epochs, a: np.ndarray, b: np.ndarray
) -> Iterator[_Trial]:
    if sides[1].center != "EARTH":
        return
    axes = {name: rotation_matrix(name, epochs.tt) for name in {*FRAMES, *(s.frame for s in sides)}}
    both = [("A", sides[0], a, b), ("B", sides[1], b, a)]
    for letter, side, own, other in sorted(both, key=lambda each: not each[1]._segments):
        numbers = _turned(axes[side.frame], own)
        for frame in FRAMES:
            left = _rms(numbers - _turned(axes[frame], other))
            text = f"{letter} fits if its states are read as {frame}, not as {side.frame}."
            yield _Trial(left, "frame", text)


def _time_slips(
    sides: tuple[Trajectory, Trajectory],
    epochs: Epochs,
    a: np.ndarray,
    b: np.ndarray,
    apart: float,
) -> Iterator[_Trial]:
    """In a file that turns with the Earth, a wrong date also turns the states."""
    first = (epochs.tt[0][:1], epochs.tt[1][:1])
    clocks = {
        scale: datetime.fromisoformat(format_epochs(first, scale)[0][:26].replace(":60", ":59"))
        for scale in ("UTC", "GPS", "TAI", "TT", "UT1")
    }
    slips = [
        (abs((clocks[one] - clocks[other]).total_seconds()), f", as between {one} and {other}")
        for one, other in combinations(clocks, 2)
        if other != "UT1" or one == "UTC"
    ]
    slips.append((1.0, ", as with a leap second"))
    if apart > _TIME_ZONES_KM:
        slips += [(3600.0 * hours, ", as with a time zone") for hours in range(1, 15)]
    steady = np.nansum((a - b)[:, :3] * b[:, 3:]) / np.nansum(b[:, 3:] ** 2)
    if len(a) > 1 and np.isfinite(steady):
        slips.append((abs(float(steady)), ", as with a wrong epoch"))
    fixed = any(side.frame == "ITRF" for side in sides)
    for frame in ("GCRF", "ITRF")[: 1 + fixed]:
        numbers = _turned(rotation_matrix(frame, epochs.tt), a[:, :3])
        for size, why in slips:
            for seconds, way in ((size, "ahead of"), (-size, "behind")):
                later = Epochs(shift(epochs.tt, seconds), epochs.before)
                there = states_at(sides[1], later).values[:, :3]
                left = _rms(numbers - _turned(rotation_matrix(frame, later.tt), there))
                # The epochs that a slip moves beyond B must not be those that hold the difference.
                if not left < _EXPLAINED * _rms((a - b)[:, :3] + 0 * there):
                    continue
                yield _Trial(left, "time", f"A is {size:,.6g} s {way} B{why}.")


def _maneuver(side: Trajectory, epochs: Epochs, a: np.ndarray, b: np.ndarray) -> Cause | None:
    """A change of the relative velocity that the difference in gravity does not explain."""
    centre = Centre.named(side.center, side.jd_tt)
    steps = np.diff(seconds_between(side.jd_tt, epochs.tt)[0])
    turns = centre.turns(b, steps)
    pull = centre.mu * b[:, :3] / norm(b[:, :3])[:, None] ** 3
    pull -= centre.mu * a[:, :3] / norm(a[:, :3])[:, None] ** 3
    kicks = np.diff((a - b)[:, 3:], axis=0) - steps[:, None] * (pull[:-1] + pull[1:]) / 2
    judged = (turns < RESOLVED) & np.isfinite(sizes := norm(kicks))
    if judged.sum() < 8:
        return None
    # The trapezoidal rule errs by the square of the turn, and J2 is within the hundredth.
    doubt = steps * np.maximum(norm(pull[:-1]), norm(pull[1:])) * (turns**2 + 0.01)
    usual = max(_SURPRISE * float(np.median(sizes[judged])), _LEAST_KICK_KM_S)
    # A position that jumps further than the kick could move it is a wrong row.
    r, v = (a - b)[:, :3], (a - b)[:, 3:]
    jumps = norm(np.diff(r, axis=0) - steps[:, None] * (v[:-1] + v[1:]) / 2)
    joined = jumps <= steps * sizes + _LEAST_KM
    (found,) = (judged & joined & (sizes > usual + doubt)).nonzero()
    if not len(found):
        return None
    burns = np.split(found, np.flatnonzero(np.diff(found) > 1) + 1)
    burn, distance = burns[0], norm((a - b)[:, :3])
    if distance[burn[0] :].max() < 2 * distance[: burn[0] + 1].max():
        return None
    ends = [burn[0], burn[-1] + 1]
    first, last = (
        d[:19] for d in format_epochs((epochs.tt[0][ends], epochs.tt[1][ends]), side.scale)
    )
    when = f"at {first}" if first == last else f"between {first} and {last}"
    more = f" It changes again at {len(burns) - 1:,} later times." * (len(burns) > 1)
    return Cause(
        "maneuver",
        f"One side has a manoeuvre that the other lacks: their relative velocity changes by "
        f"{length(float(norm(kicks[burn].sum(axis=0))))}/s {when} {side.scale}.{more}",
    )
