"""Many element sets under SGP4 at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numba
import numpy as np
from sgp4.api import WGS72, Satrec

from orbitf._progress import check_cancelled
from orbitf._sgp4.near_earth import SCRATCH, constants_of, fill_states
from orbitf._simd.lanes import aligned
from orbitf._state.tle import TLE

_DAY = 86400.0
_STATES_PER_CALL = 1 << 21  # which Ctrl-C cannot interrupt
_FIELDS = attrgetter(
    "mean_motion", "ecc", "inc", "raan", "argp", "mean_anomaly", "bstar", "utc_days"
)


def elements_of(tles: Sequence[TLE]) -> np.ndarray:
    """A row for each set: the columns that `constants_of` takes, and the TLE's ``utc_days``."""
    elements = np.array([_FIELDS(tle) for tle in tles], float).reshape(-1, 8)
    elements[:, 0] = elements[:, 0] * math.tau / 1440
    elements[:, 2:6] = np.radians(elements[:, 2:6])
    return elements


class ElementSets:
    """Near-Earth sets run on the lanes, and deep-space ones in the ``sgp4`` package."""

    def __init__(self, elements: np.ndarray) -> None:
        self.elements = elements
        with np.errstate(all="ignore"):
            self._constants, self._deep = constants_of(self.elements[:, :7])
        self._satellites: dict[int, Satrec] = {}

    def __len__(self) -> int:
        return len(self.elements)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.elements,)  # a Satrec cannot be pickled

    def teme_km(
        self, sets: np.ndarray, seconds: np.ndarray, out: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The states (m, k, 6) and error codes (m, k) of the sets numbered ``sets`` (m,).

        ``seconds`` (m, k) count from each set's epoch. ``out`` may have any strides, and three
        columns for positions alone. A state whose code is not zero means nothing.
        """
        sets, seconds = np.array(sets, np.int64), np.require(seconds, float, ["C", "W"])
        out = np.empty((*seconds.shape, 6)) if out is None else out
        codes = np.empty(seconds.shape, np.uint8)
        if not seconds.size:
            return out, codes
        deep = self._deep[sets]
        near, scratch = np.flatnonzero(~deep), aligned(SCRATCH)
        scratch[:] = 0
        kinds = [*map(numba.typeof, (self._constants, sets, near, seconds, out, codes, scratch))]
        kinds[4] = kinds[4].copy(layout="A")  # one compilation serves every layout
        fill = fill_states.compile(tuple(kinds))
        count = max(_STATES_PER_CALL // seconds.shape[1], 16)
        for first in range(0, len(near), count):
            check_cancelled()
            fill(self._constants, sets, near[first : first + count], seconds, out, codes, scratch)
        if deep.any():
            places = np.flatnonzero(deep)
            places = places[np.argsort(sets[places], kind="stable")]
            states, codes[places] = self._deep_space(sets[places], seconds[places])
            out[places] = states[..., : out.shape[2]]
        return out, codes

    def _deep_space(self, sets: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``sets`` are in order, so that each takes one call."""
        days = seconds.ravel() / _DAY
        states, codes = np.empty((len(days), 6)), np.empty(len(days), np.uint8)
        numbers, starts = np.unique(sets, return_index=True)
        edges = (np.append(starts, len(sets)) * seconds.shape[1]).tolist()
        for number, first, last in zip(numbers.tolist(), edges, edges[1:], strict=False):
            check_cancelled()
            satellite, rows = self._satellite(number), slice(first, last)
            codes[rows], states[rows, :3], states[rows, 3:] = satellite.sgp4_array(
                np.full(last - first, satellite.jdsatepoch), days[rows] + satellite.jdsatepochF
            )
        codes[(codes == 0) & ~np.isfinite(states[:, 0])] = 1
        return states.reshape(*seconds.shape, 6), codes.reshape(seconds.shape)

    def _satellite(self, number: int) -> Satrec:
        if number not in self._satellites:
            n, e, i, node, w, m, bstar, epoch = self.elements[number].tolist()
            satellite = Satrec()
            satellite.sgp4init(WGS72, "i", 0, epoch, bstar, 0.0, 0.0, e, w, i, m, n, node)
            self._satellites[number] = satellite
        return self._satellites[number]
