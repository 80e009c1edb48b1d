"""Drag, with the density taken afresh at every stage."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import Any

import erfa
import numpy as np

from orbitf import _constants as constants
from orbitf._reference.environment import DAY, Environment
from orbitf._reference.forces import Force, Forces, copy_of, length

Place = tuple[float, float, float]  # a longitude and a latitude in radians, and a height in km
_THREE_HOURS = 10800.0  # of UTC, after which the space weather changes
_MJD_ZERO = np.datetime64("1858-11-17")
_BASES, _DENSITIES = np.transpose(constants.DENSITY_TABLE)
_DECAYS = np.append(-np.diff(np.log(_DENSITIES)) / np.diff(_BASES), 1 / constants.TOP_SCALE_HEIGHT)
# Generous bounds on a density's rounding. The last bit of a position is 2e-13 scale heights. MSIS
# computes in single precision, and a user's density may well be MSIS at whole seconds.
_NOISE = {"ExponentialDrag": 1e-11, "MSISDrag": 5e-6, "DensityDrag": 2e-5}


@copy_of(" ".join(_NOISE), "drag atmosphere _dates _resolution _mass")
def drag(force: Any, world: Environment) -> Forces:
    """The air lies on the ellipsoid, and turns with it. Its layers' edges are the switches."""
    air, kind, ballistic = force.atmosphere, type(force).__name__, np.ravel(force.drag).tolist()
    changes, edges = [world.seconds(date) for date in force._dates], _BASES[1 : 1 if air else None]
    ellipsoid = world.model.center.ellipsoid

    def density(t: float, place: Place, layer: int) -> float:
        if air is None:
            return float(_DENSITIES[layer] * np.exp(_DECAYS[layer] * (_BASES[layer] - place[2])))
        return (_msis if kind == "MSISDrag" else _users)(air, *world.utc(t), place)

    def acceleration(t: float, r: np.ndarray, v: np.ndarray, sides: np.ndarray) -> np.ndarray:
        turn = world.to_fixed(t)
        fixed = turn @ r
        if not math.isfinite(length(fixed)):  # a step that is far too long
            return fixed
        wind = world.spin * np.array([-fixed[1], fixed[0], 0.0]) @ turn - v
        rho = density(t, erfa.ufunc.gc2gde(*ellipsoid, fixed)[:3], int((sides > 0).sum()))
        # 500 is ½, and 1/m to 1/km.
        return (500 * rho * ballistic[bisect_right(changes, t)] * length(wind)) * wind

    def switches(t: np.ndarray, r: np.ndarray) -> np.ndarray:
        fixed = [world.to_fixed(when) @ at for when, at in zip(t.tolist(), r, strict=True)]
        return erfa.ufunc.gc2gde(*ellipsoid, fixed)[2][:, None] - edges

    def jumps(first: float, last: float) -> list[float]:
        days = range(world.utc(first)[0], world.utc(last)[0] + 1) if air else ()
        return changes + [world.midnight(day) + i * _THREE_HOURS for day in days for i in range(8)]

    yield Force(acceleration, switches, jumps, lambda size: _NOISE[kind] * size)


def _msis(air: Any, day: int, second: float, place: Place) -> float:
    """A row of indices is a day: ap for each three hours and the day's; F10.7 and its mean."""
    import pymsis

    first_day, aps, flux = air.indices

    def row(day: int) -> int:
        return min(max(day - first_day, 0), len(aps) - 1)

    whole, ap = min(int(second), int(DAY) - 1), [aps[row(day), 8]] * 7
    if air.ap == "3-hourly":
        now = 8 * day + whole // int(_THREE_HOURS)
        past = [aps[row(k // 8), k % 8] for k in range(now, now - 20, -1)]
        ap[1:] = *past[:4], sum(past[4:12]) / 8, sum(past[12:]) / 8
    # pymsis takes whole seconds, so the longitude makes up the local time.
    longitude = math.degrees(place[0] + math.tau * (second - whole) / DAY)
    where = longitude, math.degrees(place[1]), max(place[2], 0.0)
    date, weather = _MJD_ZERO + day + np.timedelta64(whole, "s"), flux[row(day - 1), 0]
    options = {"version": air.version, "geomagnetic_activity": 1 if air.ap == "daily" else -1}
    return float(
        pymsis.calculate(date, *where, weather, flux[row(day), 1], [ap], **options).flat[0]
    )


def _users(air: Any, day: int, second: float, place: Place) -> float:
    utc = _MJD_ZERO + day + np.timedelta64(int(min(second, DAY - 1e-6) * 1e6), "us")
    where = utc, math.degrees(place[1]), math.degrees(place[0]), place[2]
    density = air.code()(*(np.array([x]) for x in where))
    return float(np.ravel(density.to_value("kg / m3") if hasattr(density, "unit") else density)[0])
