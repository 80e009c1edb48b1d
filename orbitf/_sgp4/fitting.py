"""The mean elements with which SGP4 best follows given positions.

The search runs in equinoctial elements, which stay regular on circular and equatorial orbits, on
an arc that grows from a part of a revolution. The result is then rounded to a TLE's columns one
element at a time, and those that are still free make up for each rounding.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from orbitf._errors import InputError
from orbitf._state.elements import elements_of
from orbitf._state.tle import DECAYED, MU_WGS72, TLE
from orbitf._time.chebyshev import DAY

_FIELDS = ("mean_motion", "ecc", "inc", "raan", "argp", "mean_anomaly", "bstar")
_MOTION, _ECC, _INC, _RAAN, _ARGP, _ANOMALY, _BSTAR = range(7)
_DECIMALS = {_RAAN: 4, _INC: 4, _ARGP: 4, _ECC: 7, _ANOMALY: 4, _BSTAR: None, _MOTION: 8}
# Steps of the difference quotients. Each moves a satellite by decimetres, far above SGP4's noise.
_EQUINOCTIAL_STEPS = np.array([1e-8, 1e-8, 1e-8, 1e-8, 1e-8, 1e-8, 1e-7])
_CLASSICAL_STEPS = np.array([1e-8, 1e-8, 1e-6, 1e-6, 1e-6, 1e-6, 1e-7])

_DEEP_SPACE_MOTION = 6.4  # rev/day: from a period of 225 min SGP4 adds the Sun and the Moon
_LYDDANE_DEGREES = math.degrees(0.2)  # below which it applies them in other variables
_EQUATORIAL_DEGREES = 0.3
_DRAG_PERIGEE_KM = 7400.0  # below a height of 1,000 km, B* is needed to stay on track
_LARGEST_BSTAR = 10.0  # the public catalogue has none above about 1
_WORTH_BSTAR = 0.8  # B* is kept if it leaves at most this share of the miss
_EXACT_KM = 1e-3  # a miss below the rounding of the columns ends the search
_GROWTH = 4.0
_MOST_ITERATIONS = 40
_CHORD_STEPS = 4  # further steps on one Jacobian bring a trial back into a curved valley

Misses = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Target:
    """What SGP4 is to follow: (n, 3) km in TEME, at seconds from the epoch of ``template``."""

    template: TLE
    seconds: np.ndarray
    teme: np.ndarray

    def tle(self, elements: np.ndarray) -> TLE:
        return replace(self.template, **dict(zip(_FIELDS, elements.tolist(), strict=True)))

    def misses(self, elements: np.ndarray) -> np.ndarray:
        """Flat, in km. They are infinite where SGP4 has no answer."""
        if not (elements[_MOTION] > 0 and 0 <= elements[_ECC] < 1 and 0 <= elements[_INC] <= 180):
            return np.full(self.teme.size, np.inf)
        states, codes = self.tle(elements).teme_km(self.seconds)
        misses = states[:, :3] - self.teme
        misses[(codes != 0) & (codes != DECAYED)] = np.inf  # underground is still a position
        return misses.ravel()

    def rms(self, elements: np.ndarray) -> float:
        return math.sqrt(_squares(self.misses(elements)) / len(self.seconds))

    def within(self, reach: float) -> Target:
        """Those this near the epoch, and at least the nearest four."""
        distance = np.abs(self.seconds)
        rows = distance <= max(reach, np.sort(distance)[:4][-1])
        return Target(self.template, self.seconds[rows], self.teme[rows])


def fitted_elements(target: Target, state: np.ndarray, bstar: float | None, rounded: bool) -> TLE:
    """``state`` is in TEME, near the epoch. ``bstar`` is fitted if it is None."""
    elements = _osculating(state, bstar or 0.0)
    perigee = (MU_WGS72 / (elements[_MOTION] * math.tau / DAY) ** 2) ** (1 / 3)
    low = bstar is None and perigee * (1 - elements[_ECC]) < _DRAG_PERIGEE_KM
    period, end = DAY / elements[_MOTION], np.abs(target.seconds).max()
    reach = min(period / 4, math.sqrt(np.linalg.norm(state[:3]) ** 3 / MU_WGS72))
    while reach < end:
        elements = _improved(target.within(reach), elements, low and reach > period)
        reach *= _GROWTH
    elements = _best_of_starts(target, elements, low)
    with_drag = False
    if bstar is None:
        elements, with_drag = _with_or_without_drag(target, elements)
    if rounded:
        elements = _rounded(target, elements, with_drag)
    if not math.isfinite(target.rms(elements)):
        raise InputError(
            "SGP4 cannot follow this trajectory: it has no valid state for elements near it. "
            "Fit a shorter part, or write an OEM."
        )
    return target.tle(elements)


def _osculating(state: np.ndarray, bstar: float) -> np.ndarray:
    a, ecc, inc, raan, argp, nu = (float(x) for x in elements_of(state, MU_WGS72))
    if not (0 < a < math.inf and ecc < 1):
        raise InputError(
            f"A TLE describes a closed orbit, and this one is open (ecc = {ecc:.6g}). Write an OEM."
        )
    eccentric = math.atan2(math.sqrt(1 - ecc**2) * math.sin(nu), ecc + math.cos(nu))
    angles = np.degrees([inc, raan, argp, eccentric - ecc * math.sin(eccentric)])
    return np.array([math.sqrt(MU_WGS72 / a**3) * DAY / math.tau, ecc, *angles, bstar])


def _to_equinoctial(elements: np.ndarray, sense: int) -> np.ndarray:
    """``sense`` is -1 for a retrograde orbit, whose inclination then counts from 180°."""
    inc, raan, argp, anomaly = np.radians(elements[_INC:_BSTAR])
    tilt, perigee, ecc = inc if sense > 0 else math.pi - inc, argp + sense * raan, elements[_ECC]
    return np.array([
        elements[_MOTION], ecc * math.cos(perigee), ecc * math.sin(perigee),
        tilt * math.cos(raan), tilt * math.sin(raan), perigee + anomaly, elements[_BSTAR],
    ])  # fmt: skip


def _from_equinoctial(x: np.ndarray, sense: int) -> np.ndarray:
    motion, ex, ey, ix, iy, longitude, bstar = x.tolist()
    tilt, raan, perigee = math.hypot(ix, iy), math.atan2(iy, ix), math.atan2(ey, ex)
    angles = raan, perigee - sense * raan, longitude - perigee
    inc = math.degrees(tilt if sense > 0 else math.pi - tilt)
    return np.array([motion, math.hypot(ex, ey), inc, *np.degrees(angles) % 360, bstar])


def _improved(target: Target, elements: np.ndarray, with_drag: bool) -> np.ndarray:
    sense = 1 if elements[_INC] <= 90 else -1
    solution = _minimised(
        lambda x: target.misses(_from_equinoctial(x, sense)),
        _to_equinoctial(elements, sense),
        _EQUINOCTIAL_STEPS,
        range(7 if with_drag else 6),
    )
    return _from_equinoctial(solution, sense)


def _best_of_starts(target: Target, elements: np.ndarray, with_drag: bool) -> np.ndarray:
    """SGP4 is not continuous in its elements, so the search starts on each side of a break."""
    best = _improved(target, elements, with_drag)
    for start in _other_starts(best):
        if target.rms(best) < _EXACT_KM:
            break
        nearer = _minimised(target.misses, start, _CLASSICAL_STEPS, (_INC, _ANOMALY))
        best = min(best, _improved(target, nearer, with_drag), key=target.rms)
    return best


def _other_starts(elements: np.ndarray) -> list[np.ndarray]:
    def changed(index: int, value: float) -> np.ndarray:
        return np.where(np.arange(7) == index, value, elements)

    motion, inc = elements[_MOTION], elements[_INC]
    starts = []
    if abs(motion / _DEEP_SPACE_MOTION - 1) < 1e-3:
        starts += [changed(_MOTION, motion * (1 + side)) for side in (-1e-4, 1e-4)]
    if motion > _DEEP_SPACE_MOTION * 1.001:
        return starts
    if abs(inc - _LYDDANE_DEGREES) < 0.1:
        starts += [changed(_INC, inc + side) for side in (-0.05, 0.05)]
    if (own_tilt := min(inc, 180 - inc)) < _EQUATORIAL_DEGREES:
        # The Sun's and Moon's terms depend on the node even where the plane hardly does.
        for tilt, turn in product((own_tilt, 0.002, 0.03), range(0, 360, 30)):
            start = changed(_INC, tilt if inc < 90 else 180 - tilt)
            start[_RAAN] = (start[_RAAN] + turn) % 360
            start[_ARGP] = (start[_ARGP] - (turn if inc < 90 else -turn)) % 360
            starts.append(start)
    return starts


def _with_or_without_drag(target: Target, elements: np.ndarray) -> tuple[np.ndarray, bool]:
    """B* would otherwise take up whatever else SGP4 lacks, and spoil a prediction."""
    none = _improved(target, np.append(elements[:_BSTAR], 0.0), False)
    free = _improved(target, min(elements, none, key=target.rms), True)
    gain = target.rms(free) < _WORTH_BSTAR * target.rms(none) - _EXACT_KM / 100
    return (free, True) if gain and abs(free[_BSTAR]) < _LARGEST_BSTAR else (none, False)


def _rounded(target: Target, elements: np.ndarray, with_drag: bool) -> np.ndarray:
    """The last digit of an angle is 74 m at geostationary height."""
    free = [index for index in _DECIMALS if with_drag or index != _BSTAR]
    elements = elements.copy()
    for index, decimals in _DECIMALS.items():
        value = float(elements[index]) % (360 if _RAAN <= index <= _ANOMALY else math.inf)
        rounded = float(f"{elements[index]:.4e}") if decimals is None else round(value, decimals)
        if index in (_RAAN, _ARGP):  # the next angle along the orbit takes up the rounding
            sense = -1 if index == _RAAN and elements[_INC] > 90 else 1
            elements[index + 1] += sense * (value - rounded)
        elements[index] = rounded
        free = [other for other in free if other != index]
        elements = _minimised(target.misses, elements, _CLASSICAL_STEPS, free)
    return elements


def _squares(misses: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        return float(misses @ misses)


def _minimised(misses: Misses, x: np.ndarray, steps: np.ndarray, free: Sequence[int]) -> np.ndarray:
    """Levenberg-Marquardt on the ``free`` components. It never returns a worse point."""
    free, here, damping = list(free), misses(x), 0.0
    cost = _squares(here)
    for _ in range(_MOST_ITERATIONS if free and math.isfinite(cost) else 0):
        jacobian = np.transpose([misses(x + step) - here for step in np.diag(steps)[free]])
        jacobian[~np.isfinite(jacobian)] = 0.0
        sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-9)  # less is rounding
        left, values, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
        while True:
            inverse = right.T * (values / (values**2 + damping + 1e-14)) @ left.T
            trial, there = x.copy(), here
            for _ in range(_CHORD_STEPS):
                trial[free] -= inverse @ there / sizes * steps[free]
                there = misses(trial)
                if not cost < _squares(there) < math.inf:
                    break
            if _squares(there) < cost:
                break
            if damping > 1.0:
                return x
            damping = max(100 * damping, 1e-10)
        gain, damping = 1 - _squares(there) / cost, damping / 100
        x, here, cost = trial, there, _squares(there)
        if gain < 1e-4 or cost < 1e-14 * len(here):
            break
    return x
