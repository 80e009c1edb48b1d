"""The Earth's axes, the Sun and the Moon, computed afresh at every time: nothing is fitted."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import erfa
import numpy as np

_DAY = 86400.0
_AU = erfa.DAU / 1000
_SUN, _MOON, _EARTH, _BARYCENTRE = 10, 301, 399, 0  # NAIF codes

Orientation = Callable[[tuple[float, float]], tuple[Any, ...]]


class Sky:
    """Times are seconds from ``epoch``, a two-part TT Julian date; positions are GCRF, in km.

    ``orientation(tt)`` gives UT1 − TT and the pole's x and y. ``kernel`` is an open jplephem SPK,
    or None for ERFA's series.
    """

    def __init__(
        self, epoch: tuple[float, float], orientation: Orientation, kernel: Any = None
    ) -> None:
        self._epoch = epoch
        self._orientation = orientation
        self._kernel = kernel
        # Several forces and switches ask for each stage's time.
        remember = lru_cache(maxsize=64)
        self.to_itrf = remember(self._to_itrf)
        self.sun = remember(self._sun)
        self.moon = remember(self._moon)

    def _date(self, t: float) -> tuple[float, float]:
        days, rest = divmod(t, _DAY)
        return self._epoch[0] + days, self._epoch[1] + rest / _DAY

    def _to_itrf(self, t: float) -> np.ndarray:
        tt = self._date(t)
        ut1_minus_tt, x_pole, y_pole = self._orientation(tt)
        return erfa.ufunc.c2t06a(*tt, tt[0], tt[1] + ut1_minus_tt / _DAY, x_pole, y_pole)

    def _sun(self, t: float) -> np.ndarray:
        if self._kernel is not None:
            return self._from_kernel(_SUN, t)
        return -_AU * erfa.ufunc.epv00(*self._date(t))[0]["p"]

    def _moon(self, t: float) -> np.ndarray:
        if self._kernel is not None:
            return self._from_kernel(_MOON, t)
        return _AU * erfa.ufunc.moon98(*self._date(t))["p"]

    def _from_kernel(self, body: int, t: float) -> np.ndarray:
        jd1, jd2 = self._date(t)
        jd2 += erfa.ufunc.dtdb(jd1, jd2, 0.0, 0.0, 0.0, 0.0) / _DAY
        ours, earths = self._path(body, jd1 + jd2), self._path(_EARTH, jd1 + jd2)
        position = np.zeros(3)
        for sign, path, other in ((1, ours, earths), (-1, earths, ours)):
            for segment in path:
                if segment not in other:
                    position += sign * segment.compute(jd1, jd2)[:3]
        return position

    def _path(self, body: int, date: float) -> list[Any]:
        """The segments that lead from ``body`` to the barycentre; the last that fits holds."""
        if body == _BARYCENTRE:
            return []
        segment = min(
            (s for s in reversed(self._kernel.segments) if s.target == body),
            key=lambda s: max(s.start_jd - date, date - s.end_jd, 0),
        )
        return [segment, *self._path(segment.center, date)]
