"""Many orbits in a zonal field, by a kernel that takes one after another without Python."""

from __future__ import annotations

import numpy as np

from orbitf._models.model import Model
from orbitf._run.plan import windowing_of
from orbitf._segments.closed_form import DENSE_ROWS, turned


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
    from orbitf._propagation.windows.batch import sample

    windowing = windowing_of(model, None, None)
    if model.field_axes(tuple(epochs[0])) is None:
        return sample(windowing, tolerance, starts, *times, out)
    dates, groups = np.unique(epochs * model.depends_on_date, axis=0, return_inverse=True)
    for group in range(len(dates)):
        (rows,) = np.nonzero(groups.ravel() == group)
        axes = model.field_axes(tuple(epochs[rows[0]]))
        assert axes is not None
        states, own = out[rows], (times[0][rows], times[1][rows])
        served = sample(windowing, tolerance, turned(starts[rows], axes), *own, states)
        states[~served] = 0
        at_epoch = own[0][..., None] == 0
        out[rows], done[rows] = (
            np.where(at_epoch, starts[rows, None], turned(states, axes.T)),
            served,
        )
    return done
