"""Many element sets under SGP4 at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from orbitf._progress import check_cancelled
from orbitf._sgp4 import deep_space, near_earth
from orbitf._sgp4.kernel import SCRATCH, fill_states
from orbitf._simd.compilation import for_types_of
from orbitf._simd.lanes import WIDTH, aligned
from orbitf._state.tle import TLE

_STATES_PER_CALL = 1 << 21  # which Ctrl-C cannot interrupt
_IN_TEME = np.empty((0, 3, 6))
_FIELDS = attrgetter(
    "mean_motion", "ecc", "inc", "raan", "argp", "mean_anomaly", "bstar", "utc_days"
)


def elements_of(tles: Sequence[TLE]) -> np.ndarray:
    """A row for each set: the columns that `constants_of` takes, and the TLE's ``utc_days``."""
    numbers = chain.from_iterable(map(_FIELDS, tles))
    elements = np.fromiter(numbers, float, 8 * len(tles)).reshape(-1, 8)
    elements[:, 0] = elements[:, 0] * math.tau / 1440
    elements[:, 2:6] = np.radians(elements[:, 2:6])
    return elements


class ElementSets:
    def __init__(self, elements: np.ndarray) -> None:
        self.elements = elements
        with np.errstate(all="ignore"):
            near, self._deep = near_earth.constants_of(elements[:, :7])
            self._constants = [near]
            if self._deep.any():
                deep = deep_space.constants_of(elements[self._deep], near[:, self._deep])
                self._constants.append(deep)
        self._columns = np.where(self._deep, np.cumsum(self._deep) - 1, np.arange(len(elements)))

    def __len__(self) -> int:
        return len(self.elements)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.elements,)  # the constants are many times the size

    def never_fail(self, seconds: np.ndarray) -> np.ndarray:
        """Which sets are sure to give no error code within their ``seconds`` of the epoch."""
        with np.errstate(all="ignore"):
            return near_earth.never_fail(self._constants[0], seconds / 60) & ~self._deep

    def teme_km(
        self,
        sets: np.ndarray,
        seconds: np.ndarray,
        out: np.ndarray | None = None,
        matrices: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The states (m, k, 6) and error codes (m, k) of the sets numbered ``sets`` (m,).

        ``seconds`` (m, k) count from each set's epoch. ``out`` may have any strides, and three
        columns for positions alone. ``matrices`` take each time's states to another frame, as in
        `fill_states`. A state whose code is not zero means nothing.
        """
        matrices = _IN_TEME if matrices is None else matrices
        seconds, matrices = (np.require(x, float, ["C", "W"]) for x in (seconds, matrices))
        out = np.empty((*seconds.shape, 6)) if out is None else out
        codes, scratch = np.empty(seconds.shape, np.uint8), aligned(SCRATCH)
        if not seconds.size:
            return out, codes
        deep, columns = self._deep[sets], self._columns[sets].astype(np.int64)
        count = max(_STATES_PER_CALL // seconds.shape[1], WIDTH)
        for constants, chosen in zip(self._constants, (~deep, deep), strict=False):
            places = np.flatnonzero(chosen).astype(np.int64)
            for first in range(0, len(places), count):
                check_cancelled()
                some = places[first : first + count]
                _fill()(constants, columns, some, seconds, matrices, out, codes, scratch)
        return out, codes


@cache
def _fill() -> Callable[..., None]:
    """Compiled for an ``out`` with any strides, so that one compilation serves them all."""
    table, indices, strided = np.empty((2, 2)), np.empty(1, np.int64), np.empty((2, 2, 4))[..., ::2]
    codes = table.astype(np.uint8)
    return for_types_of(
        fill_states, (table, indices, indices, table, _IN_TEME, strided, codes, table[0])
    )
