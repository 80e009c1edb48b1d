"""The Earth's axes, the Sun and the Moon as piecewise polynomials in time, for compiled code."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from orbitf._astro.chebyshev import DAY, nodes_and_transform
from orbitf._astro.earth_orientation import TT_MINUS_TAI
from orbitf._astro.frames import rotation_matrix
from orbitf._astro.leap_seconds import MJD_ZERO, tai_minus_utc
from orbitf._astro.timescales import TT, seconds_between, shift

# Enough to follow a quarter turn of the Earth to rounding: any misfit lets the energy drift.
_TERMS = 14
_PARTS_OF_A_DAY = np.arange(4) / 4
_SEGMENTS_AT_ONCE = 1024


def earth_x_and_z(tt: TT) -> np.ndarray:
    """ITRF's x and z axes in GCRF, (..., 6). The y axis is cheaper as their cross product."""
    matrix = rotation_matrix("ITRF", tt)
    return np.concatenate([matrix[..., 0, :], matrix[..., 2, :]], axis=-1)


def sky_table(
    functions: Sequence[Callable[[TT], np.ndarray]],
    tt: TT,
    start: float,
    stop: float,
    edges: Sequence[float] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """Rising breaks (n + 1,) in seconds from ``tt``, and Chebyshev series (n, columns, terms).

    The columns are those of ``functions``, side by side. The breaks lie at quarters of UTC days,
    whatever the span, because the IERS tables have a kink at each midnight; and at the Julian
    dates ``edges``.
    """
    breaks = _breaks(tt, min(start, stop), max(start, stop), edges)
    nodes, transform = nodes_and_transform(_TERMS)
    parts = []
    for first in range(0, len(breaks) - 1, _SEGMENTS_AT_ONCE):
        ends = breaks[first : first + _SEGMENTS_AT_ONCE + 1, None]
        dates = shift(tt, ends[:-1], np.diff(ends, axis=0) * (nodes + 1) / 2)
        samples = np.concatenate([function(dates) for function in functions], axis=-1)
        parts.append((transform @ samples).transpose(0, 2, 1))
    return breaks, np.ascontiguousarray(np.concatenate(parts))


def _breaks(tt: TT, start: float, stop: float, edges: Sequence[float]) -> np.ndarray:
    epoch = (tt[0] - MJD_ZERO) + tt[1]
    days = np.arange(np.floor(epoch + start / DAY) - 1, np.floor(epoch + stop / DAY) + 3)
    offsets = (tai_minus_utc(days)[0] + TT_MINUS_TAI) / DAY
    midnights = seconds_between(tt, (days + MJD_ZERO, offsets))[0]
    quarters = midnights[:-1, None] + np.diff(midnights)[:, None] * _PARTS_OF_A_DAY
    breaks = np.union1d(quarters, seconds_between(tt, (np.array(edges), 0.0))[0])
    first, last = np.searchsorted(breaks, [start, stop], side="right")
    return breaks[first - 1 : last + 1]
