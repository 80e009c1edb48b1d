"""Many orbits in a zonal field, by a kernel that takes one after another without Python."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from orbitf._models.model import Model
from orbitf._orbit.plan import coasting, windowing_of
from orbitf._progress import check_cancelled
from orbitf._segments import evaluation
from orbitf._segments.closed_form import DENSE_ROWS, turned
from orbitf._segments.records import INTEGRATOR_STATE, VARIABLES
from orbitf._segments.workspace import WORKSPACE

# A kernel cannot be interrupted, so each call gets a bounded share of work. It is counted in
# revolutions of a circular orbit under J2, of which this many take about 0.1 s.
_WORK_PER_CALL = 200_000
_WORK_TO_START = 30
_DEGREE_THAT_DOUBLES_WORK = 4.5  # degree 36 costs 65 times as much as J2


def by_windows(
    model: Model,
    tolerance: float,
    starts: np.ndarray,
    epochs: np.ndarray,
    times: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> np.ndarray:
    """Fill ``out`` from rows of rising times in two parts. Returns which orbits that served."""
    done = np.zeros(len(starts), bool)
    if out.shape[1] >= DENSE_ROWS:
        return done
    if model.field_axes(tuple(epochs[0])) is None:
        _sample(model, tolerance, starts, times, out, done)
        return done
    dates, groups = np.unique(epochs * model.depends_on_date, axis=0, return_inverse=True)
    for group in range(len(dates)):
        (rows,) = np.nonzero(groups.ravel() == group)
        axes = model.field_axes(tuple(epochs[rows[0]]))
        assert axes is not None
        states, served, own = out[rows], done[rows], (times[0][rows], times[1][rows])
        _sample(model, tolerance, turned(starts[rows], axes), own, states, served)
        states[~served] = 0
        at_epoch = own[0][..., None] == 0
        out[rows], done[rows] = (
            np.where(at_epoch, starts[rows, None], turned(states, axes.T)),
            served,
        )
    return done


def _sample(
    model: Model,
    tolerance: float,
    starts: np.ndarray,
    times: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
    done: np.ndarray,
) -> None:
    from orbitf._propagation import batch

    windowing, constants = windowing_of(model, None, None), coasting(model).constants
    WORKSPACE.reserve(0, evaluation.SCRATCH_SIZE, 0)
    space = WORKSPACE.reserve(*windowing.sizes)
    for rows in _shares(_work(model, starts, times[0])):
        check_cancelled()
        batch.sample(
            windowing.tape, windowing.grids, constants, tolerance, windowing.degree,
            windowing.fixed_order, starts[rows], times[0][rows], times[1][rows],
            np.empty(1, INTEGRATOR_STATE), np.empty(2 * VARIABLES), space.work, space.scratch,
            space.segments, space.numbers, out[rows], done[rows],
        )  # fmt: skip


def _work(model: Model, starts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Of each orbit. The nodes of a revolution grow as the perigee gets small beside the orbit."""
    mu, r, v = model.mu_km3_s2, starts[:, :3], starts[:, 3:]
    rr, vv, rv = (np.einsum("ij,ij->i", a, b) for a, b in ((r, r), (v, v), (r, v)))
    reach = np.maximum(seconds[:, -1], 0) - np.minimum(seconds[:, 0], 0)
    with np.errstate(all="ignore"):
        inverse_a = np.maximum(2 / np.sqrt(rr) - vv / mu, 0)
        revolutions = reach * inverse_a * np.sqrt(mu * inverse_a) / math.tau
        roundness = np.sqrt(np.clip((rr * vv - rv * rv) * inverse_a / mu, 0.01, 1))  # √(1 − e²)
        work = (_WORK_TO_START + revolutions) / roundness**2 + seconds.shape[1]
    return np.nan_to_num(work, nan=np.inf) * (
        1 + (len(model.zonals) / _DEGREE_THAT_DOUBLES_WORK) ** 2
    )


def _shares(work: np.ndarray) -> Iterator[slice]:
    """Runs of orbits. One that is too much by itself is left out, to be propagated in parts."""
    totals = np.append(0, np.cumsum(np.minimum(work, 2 * _WORK_PER_CALL)))
    first = 0
    while first < len(work):
        end = int(totals.searchsorted(totals[first] + _WORK_PER_CALL, "right")) - 1
        if end > first:
            yield slice(first, end)
        first = max(end, first + 1)
