"""The covariances that a table states, and those between them.

An ellipsoid turns and shears along the orbit, so its terms cannot be interpolated. The covariances
on both sides of a time are each carried to it along their arc, and averaged with weights that are
linear in time. That keeps them positive definite, and shares out any noise added between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._segments.closed_form import for_states
from orbitf._state.uncertainty import mapped, orbital_axes
from orbitf._trajectory.table.arcs import Field, norm

SAME_TIME_S = 1e-3  # a covariance's epoch often has fewer digits than the state's
_NUDGE = 1e-6  # of the distance and the speed, for the central differences of an arc


class StatedCovariances(NamedTuple):
    """In time order. Of two at one time, the first is that before an impulse."""

    tt: tuple[np.ndarray, np.ndarray]
    matrices: np.ndarray  # (n, 6, 6) in km and km/s
    axes: np.ndarray  # (n,) the name of a frame, "RTN" or "TNW"


def carried(
    field: Field | None,
    starts: np.ndarray,
    matrices: np.ndarray,
    index: np.ndarray,
    seconds: np.ndarray,
    ends: np.ndarray,
) -> np.ndarray:
    """The covariance of each state ``starts[index]`` after ``seconds``, when it is ``ends``.

    All are in GCRF. Without a field, or where an arc is lost, it only turns with the RTN axes.
    """
    jacobians = _to_rtn(starts)[index]
    if field is not None:
        nudges = _NUDGE * np.repeat(norm(starts.reshape(-1, 2, 3)), 3, axis=1)
        nudged = starts[:, None] + np.r_[np.eye(6), -np.eye(6)] * nudges[:, None]
        arcs = 12 * index[:, None] + np.arange(12)
        reached = field.follow(nudged.reshape(-1, 6), arcs, seconds[:, None])
        slopes = (reached[:, :6] - reached[:, 6:]).swapaxes(1, 2) / (2 * nudges[index, None])
        # An arc drifts from the table's motion, so the result is held in the arc's own axes.
        along_arcs = _to_rtn(reached.mean(axis=1)) @ slopes
        known = np.isfinite(along_arcs).all(axis=(1, 2))
        jacobians[known] = along_arcs[known]
    return mapped(_to_rtn(ends).swapaxes(1, 2) @ jacobians, matrices[index])


def _to_rtn(states: np.ndarray) -> np.ndarray:
    rows = orbital_axes(states)
    rows[np.isnan(rows).any(axis=(1, 2))] = np.eye(3)  # a radial path does not turn
    return for_states(rows)
