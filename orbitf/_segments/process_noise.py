"""What random forces add to a covariance, piece by piece beside the partials.

Each force is a first-order Gauss-Markov process. The state and the m processes form one linear
system. Its record W, (6 + m, m + 6 + m), holds the response to the processes' values at the epoch,
and then the covariance of all that has been random since. One transition matrix over the whole run
would lose the radial variance to rounding, so W is carried from piece to piece.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orbitf._formulas.vectors import orbit_axes

if TYPE_CHECKING:
    from orbitf._segments.closed_form import ClosedForm
    from orbitf._segments.partials import Partials

_STEPS = 24  # in a piece of up to half a revolution; the midpoint rule then errs by 0.1%
_PIECES_AT_ONCE = 256


class Source(NamedTuple):
    """It moves the partials' parameters by ``weights``, or pushes along an ``axis`` of RTN."""

    sigma: float  # of a factor, or in m/s²
    correlation_s: float
    weights: tuple[float, ...]
    axis: int | None


def initial_record(count: int) -> np.ndarray:
    return np.hstack([np.eye(6 + count)[:, 6:], np.zeros((6 + count, 6 + count))])


def transformed(
    record: np.ndarray, transition: np.ndarray, added: np.ndarray | float
) -> np.ndarray:
    count = record.shape[-2] - 6
    moved = transition @ record
    spread = moved[..., count:] @ transition.swapaxes(-1, -2) + added
    return np.concatenate([moved[..., :count], (spread + spread.swapaxes(-1, -2)) / 2], axis=-1)


def within_pieces(
    partials: Partials,
    sources: Sequence[Source],
    index: np.ndarray,
    elapsed: np.ndarray,
    form: ClosedForm,
) -> tuple[np.ndarray, np.ndarray]:
    """The transitions of the system from the starts of pieces, and the covariances added there."""
    if len(index) > _PIECES_AT_ONCE:
        blocks = (slice(i, i + _PIECES_AT_ONCE) for i in range(0, len(index), _PIECES_AT_ONCE))
        parts = [within_pieces(partials, sources, index[b], elapsed[b], form) for b in blocks]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
    offsets = elapsed[:, None] * np.linspace(0, 1, 2 * _STEPS + 1)  # edges and middles of steps
    local = partials.local(index.repeat(offsets.shape[1]), offsets.ravel())
    local = local.reshape(*offsets.shape, 6, -1)
    inverse, last = np.linalg.inv(local[..., :6]), local[:, -1, :, :6]
    size = 6 + len(sources)
    transition, added = np.zeros((2, len(index), size, size))
    transition[:, :6, :6] = last
    for place, source in enumerate(sources, 6):
        if source.axis is None:  # what each step's own value does, referred to the piece's start
            moved = inverse[:, ::2] @ (local[:, ::2, :, 6:] @ np.array(source.weights))[..., None]
            effects = np.diff(moved[..., 0], axis=1)
        else:
            times = partials.pieces["start"][index, None] + offsets[:, 1::2]
            states = list(form.states(times.ravel(), None, False).T)
            push = np.transpose(orbit_axes(states[:3], states[3:])[source.axis]) / 1000
            push = push.reshape(*times.shape, 3, 1)
            effects = (inverse[:, 1::2, :, 3:] @ push)[..., 0] * (elapsed / _STEPS)[:, None, None]
        response = np.zeros((len(index), size, _STEPS + 1))
        response[:, :6, :-1], response[:, place, -1] = last @ effects.swapaxes(1, 2), 1.0
        decay, spread = _step_means(np.abs(elapsed) / (_STEPS * source.correlation_s))
        transition[:, :, place] = (response @ decay[..., None])[..., 0]
        added += source.sigma**2 * response @ spread @ response.swapaxes(1, 2)
    return transition, added


def _step_means(step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A unit process's mean over each step, and its last value, given its first.

    Returns their share of the first value, and their covariance. ``step`` is in correlation times.
    """
    step, k = np.maximum(step, 1e-300)[:, None], np.arange(_STEPS + 1)
    share = -np.expm1(-step) / step
    own = np.where(step < 1e-4, 1 - step / 3, 2 * (1 - share) / np.maximum(step, 1e-4))
    ends = np.where(k < _STEPS, share, 1.0)
    between = np.exp(-step[..., None] * np.maximum(np.abs(k[:, None] - k) - 1, 0))
    steady = ends[:, :, None] * ends[:, None] * between
    steady[:, k, k] = np.where(k < _STEPS, own, 1.0)
    decay = ends * np.exp(-step * k)
    return decay, steady - decay[:, :, None] * decay[:, None]
