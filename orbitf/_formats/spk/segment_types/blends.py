"""Segments that blend two predictions: of two-body motion (type 5) and of SGP4 (type 10)."""

from __future__ import annotations

from abc import abstractmethod

import erfa
import numpy as np
from sgp4 import api, earth_gravity, model, propagation

from orbitf._errors import AccuracyError
from orbitf._formats.spk.segment_types.base import (
    Motion,
    by_choice,
    check_size,
    generic_parts,
    rising,
    whole,
    with_ends,
)
from orbitf._formats.spk.segment_types.windows import listed_states
from orbitf._formats.spk.summaries import Summary, damaged
from orbitf._formulas.two_body import conic_states
from orbitf._time.chebyshev import DAY, J2000
from orbitf._time.timescales import time_of

_SGP4_DAY_ZERO = 2433281.5
_COMPILED_CONSTANTS = {
    earth_gravity.wgs72old: api.WGS72OLD,
    earth_gravity.wgs72: api.WGS72,
    earth_gravity.wgs84: api.WGS84,
}
_RATE_STEP_S = 10.0  # for the rate of TEME's axes, whose fastest term takes days
_FARTHEST_DAYS = 40_000  # SGP4 integrates a resonance in steps of half a day, from the epoch


class Blend(Motion):
    """Between two epochs, the weight passes from one prediction to the other as a cosine."""

    is_sparse = True

    @abstractmethod
    def predicted(self, index: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """States (n, 6) from the records ``index``, at times from their epochs."""

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        later = np.searchsorted(self.knots, et)
        earlier = np.maximum(later - 1, 0)
        elapsed = (et - self.knots[earlier]) + low
        states = self.predicted(earlier, elapsed)
        both = (later > 0) & (later < len(self.knots))
        later, earlier = later[both], earlier[both]
        change = self.predicted(later, (et[both] - self.knots[later]) + low[both]) - states[both]
        rate = (np.pi / (self.knots[later] - self.knots[earlier]))[:, None]
        angle = rate * elapsed[both, None]
        states[both] += change * (1 - np.cos(angle)) / 2
        states[both, 3:] += change[:, :3] * rate * np.sin(angle) / 2
        return states

    def rows(self, start: float, stop: float) -> np.ndarray:
        return with_ends(self.knots, start, stop)


class Conics(Blend):
    def __init__(self, segment: Summary) -> None:
        self.knots, self.given = listed_states(segment.numbers, 6, 2, lists_last=True)
        self.mu = float(segment.numbers[-2])
        if not self.mu > 0:
            raise damaged(f"a segment of {segment.target} has a GM that is not positive")

    def predicted(self, index: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        r, v = np.hsplit(self.given[index].astype(float), 2)
        return conic_states(r, v, seconds, self.mu)


class ElementSets(Blend):
    """SPICE counts SGP4's minutes in TDB, and takes the geophysical constants from the segment."""

    def __init__(self, segment: Summary) -> None:
        constants, epochs, packets = generic_parts(segment.numbers)
        check_size(constants, 8)
        whole(packets.shape[1], 14, 10)
        self.target, self.knots, self.sets = segment.target, rising(epochs, False), packets[:, :10]
        j2, j3, j4, ke, _, _, radius, _ = map(float, constants)
        eccentricity, motion, dates = self.sets[:, [5, 8, 9]].T
        if not (
            np.allclose([radius, ke, j2, j3, j4], earth_gravity.wgs72[2:7], rtol=1, atol=0)
            and min(j2, ke, radius) > 0
            and ((eccentricity >= 0) & (eccentricity < 1) & (motion > 0)).all()
            and np.abs(dates - self.knots).max() < 1
            and np.abs(np.r_[dates, segment.start, segment.stop]).max() < _FARTHEST_DAYS * DAY
        ):
            raise damaged(f"a segment of {segment.target} has numbers that are no element sets")
        self.knots = rising(dates, False)
        # SPICE reads the epoch in UTC, for the Sun, the Moon and the Earth's rotation.
        utc = time_of((np.full(len(dates), J2000), dates / DAY), "UTC")
        self.days = (utc.jd1 - _SGP4_DAY_ZERO) + utc.jd2
        mu = (ke / 60) * (ke / 60) * radius * radius * radius
        self.gravity = earth_gravity.EarthGravity(1 / ke, mu, radius, ke, j2, j3, j4, j3 / j2)
        known = (k for c, k in _COMPILED_CONSTANTS.items() if c[2:7] == self.gravity[2:7])
        self.compiled = next(known, None)

    def predicted(self, index: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        return by_choice(index, lambda n, places: self._sgp4(n, seconds[places]))

    def states(self, et: np.ndarray, low: np.ndarray) -> np.ndarray:
        r, v = super().states(et, low).reshape(-1, 2, 3, 1).transpose(1, 0, 2, 3)
        axes = _teme_axes(et)
        rate = (_teme_axes(et + _RATE_STEP_S) - axes) / _RATE_STEP_S
        return np.hstack([axes @ r, axes @ v + rate @ r])[..., 0]

    def _sgp4(self, index: int, seconds: np.ndarray) -> np.ndarray:
        ndot, nddot, bstar, inc, node, ecc, argp, anomaly, motion, _ = self.sets[index].tolist()
        elements = (bstar, ndot, nddot, ecc, argp, inc, anomaly, motion, node)
        given = ("a", 0, float(self.days[index]), *elements)
        try:
            if self.compiled is None:  # only the library's Python version takes any constants
                propagation.sgp4init(self.gravity, *given, satellite := model.Satrec())
                errors, r, v = zip(*map(satellite.sgp4_tsince, seconds / 60), strict=True)
            else:
                (satellite := api.Satrec()).sgp4init(self.compiled, *given)
                days = np.rint(seconds / DAY)
                fractions = satellite.jdsatepochF + (seconds - days * DAY) / DAY
                errors, r, v = satellite.sgp4_array(satellite.jdsatepoch + days, fractions)
        except (ArithmeticError, TypeError, ValueError):
            raise damaged(f"SGP4 cannot run with the constants of {self.target}") from None
        if np.any(errors):
            place = int(np.flatnonzero(errors)[0])
            raise AccuracyError(
                f"SGP4 fails {seconds[place] / DAY:.6g} days from an element set of {self.target} "
                f"in the SPK: {api.SGP4_ERRORS[errors[place]]}. Keep to another part of the span."
            )
        return np.hstack([r, v])


def _teme_axes(et: np.ndarray) -> np.ndarray:
    """TEME's axes in J2000, as columns: the true pole of 1980, and the mean equinox of 1976."""
    precession = erfa.pmat76(J2000, et / DAY)
    z = (erfa.nutm80(J2000, et / DAY) @ precession)[:, 2]
    y = np.cross(z, precession[:, 0])
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([np.cross(y, z), y, z], axis=2)
