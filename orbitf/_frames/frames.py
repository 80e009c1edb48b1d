"""Reference frames, by IAU 2006/2000A (IERS Conventions 2010, chapter 5).

Each frame is a chain of turns about coordinate axes, starting from GCRF. A turn carries its rate,
so that a velocity is the derivative of the position in every frame, and the chain run backwards
is the inverse to rounding.
"""

from __future__ import annotations

import re
from typing import Any

import erfa
import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._constants import EARTH_RATE, EXTRA_TURNS_PER_DAY, TURNS_AT_J2000
from orbitf._errors import InputError
from orbitf._frames.body_axes import CENTERS, MERIDIANS, Turn, X, Y, Z, turns_to
from orbitf._frames.erfa_series import intermediate_axes
from orbitf._time.chebyshev import DAY, J2000, GridFit, shared
from orbitf._time.earth_orientation import (
    full_orientation,
    orientation,
    orientation_for_forces,
    orientation_rates,
    warn_if_unmeasured,
)
from orbitf._time.tidal_arguments import DAYS_PER_CENTURY, TidalSeries

FRAMES = ("GCRF", "EME2000", "TEME", "TOD", "MOD", "ITRF")
ALL_FRAMES = (*FRAMES, *CENTERS)
_CENTERS = CENTERS | {"ITRF": ("EARTH",)}
_ALIASES = {
    "GCRF": r"[GI]CR[FS][123]?",
    "EME2000": r"J2000|EME2000|EMEJ2000|MJ2000EQ|J2K|EARTHEQUATOR",
    "TEME": r"TEME(OFDATE)?",
    "TOD": r"TOD(EARTH)?|TRUEOFDATE|TETE",
    "MOD": r"MOD(EARTH)?|MEANOFDATE",
    "ITRF": r"ITR[FS]?(\d\d|\d{4})?|IG[SBC]\d\d|ECEF",
    **{frame: frame.replace("_", "") for frame in CENTERS},
    "ECLIPJ2000": r"ECLIPJ2000|ECLIPTICJ2000",
    "MOON_PA": r"MOONPA(DE421)?",
    "MOON_ME": r"MOONME(DE421)?",
}

_ROWS_AT_ONCE = 16384


def canonical_frame(name: str) -> str:
    """The member of ALL_FRAMES that ``name`` stands for, in any letter case."""
    if isinstance(name, str):
        if name in ALL_FRAMES:
            return name
        key = re.sub(r"[-_\s]", "", name).upper()
        for frame, pattern in _ALIASES.items():
            if re.fullmatch(pattern, key):
                return frame
    raise InputError(
        f"the frame {name!r} is not supported: use {', '.join(ALL_FRAMES[:10])}, IAU_<BODY> or "
        "<BODY>_EQUATOR"
    )


def frame_body(frame: str) -> str | None:
    """The one centre that a frame suits, if it suits only one."""
    centers = _CENTERS.get(canonical_frame(frame), ())
    return centers[0] if len(centers) == 1 else None


def check_frame(frame: str, center: str) -> None:
    """Refuse a frame that is tied to another body."""
    frame, body = canonical_frame(frame), body_named(center)
    if (centers := _CENTERS.get(frame)) and body.name not in centers:
        own = [name for name in ALL_FRAMES if body.name in _CENTERS.get(name, ())]
        raise InputError(
            f"The frame {frame} is defined only about "
            f"{' or '.join(body_named(name).title for name in centers[:2])}, and this orbit is "
            f"about {body.name}. Use {', '.join(['GCRF', 'EME2000', 'ECLIPJ2000', *own])}, or "
            "change the centre."
        )


def is_turning(frame: str) -> bool:
    """Whether it turns with a body, so that a velocity in it is no orbital velocity."""
    return canonical_frame(frame).startswith(("ITRF", "IAU_", "MOON_PA", "MOON_ME", "EARTH_MOON"))


def spin_rate(body: str) -> float:
    """About its pole, in rad/s."""
    return EARTH_RATE if body == "EARTH" else np.radians(MERIDIANS[body].polynomial[1]).item() / DAY


def fixed_frame(center: str) -> str:
    """The frame of a body's maps, in which its latitudes and longitudes count."""
    body = body_named(center)
    if body.mu is None:
        raise InputError(
            f"The rotation of {body.name} is not known, so it has no latitude and longitude."
        )
    return {"EARTH": "ITRF", "MOON": "MOON_ME"}.get(body.name, f"IAU_{body.name}")


def to_gcrf(frame: str, tt: tuple[Any, Any], state: Any, subdaily: bool = False) -> np.ndarray:
    """States (..., 6) in km and km/s, from ``frame`` to GCRF.

    With ``subdaily``, ITRF has the full orientation: dX, dY and the terms shorter than a day.
    """
    return _transform(canonical_frame(frame), tt, state, subdaily, inverse=True)


def from_gcrf(frame: str, tt: tuple[Any, Any], state: Any, subdaily: bool = False) -> np.ndarray:
    """States (..., 6) in km and km/s, from GCRF to ``frame``."""
    return _transform(canonical_frame(frame), tt, state, subdaily, inverse=False)


def converted_by_kernel(
    states: np.ndarray, given: str, wanted: str, tt: tuple[np.ndarray, np.ndarray], subdaily: bool
) -> np.ndarray:
    """`to_gcrf` and then `from_gcrf` of states (n, 6), to rounding, for callers with Numba."""
    from orbitf._frames import kernels

    if "ITRF" in (given, wanted):
        warn_if_unmeasured(tt)
    result = np.empty(states.shape)
    for start in range(0, len(states), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        dates = tt[0][part], tt[1][part]
        count, chain = len(dates[0]), _reversed(_turns(given, dates, subdaily, by_kernel=True))
        chain += _turns(wanted, dates, subdaily, by_kernel=True)
        rows = np.zeros((6 + 2 * len(chain), count + -count % kernels.WIDTH))
        rows[:6, :count] = states[part].T
        for k, (_, angle, rate) in enumerate(chain):
            rows[6 + 2 * k, :count], rows[7 + 2 * k, :count] = angle, rate
        kernels.turn(np.array([axis for axis, _, _ in chain], np.int64), rows[6:], rows[:6])
        result[part] = rows[:6, :count].T
    return result


def rotation_matrix(frame: str, tt: tuple[Any, Any], subdaily: bool = False) -> np.ndarray:
    """Matrices (..., 3, 3) that take directions from GCRF to ``frame``. It never warns."""
    shape = np.broadcast(*tt).shape
    rows = [np.broadcast_to(row.reshape(3, *[1] * len(shape)), (3, *shape)) for row in np.eye(3)]
    for axis, angle, _ in _turns(canonical_frame(frame), tt, subdaily):
        i, j, cos, sin = (axis + 1) % 3, (axis + 2) % 3, np.cos(angle), np.sin(angle)
        rows[i], rows[j] = cos * rows[i] + sin * rows[j], cos * rows[j] - sin * rows[i]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def earth_x_and_z(tt: tuple[Any, Any], subdaily: bool = False) -> np.ndarray:
    """ITRF's x and z axes in GCRF, (..., 6): two rows of `rotation_matrix`, for the forces."""
    return shared(_earth_x_and_z, tt, subdaily)


def _earth_x_and_z(tt: tuple[Any, Any], subdaily: bool) -> np.ndarray:
    from orbitf._frames import kernels

    slow = intermediate_axes(tt)
    dates, axes = np.zeros((7, *slow.shape[:-1])), np.empty((slow.size // 9, 6))
    for row, values in enumerate((*tt, *shared(orientation_for_forces, tt, subdaily))):
        dates[row] = values
    kernels.earth_x_and_z(dates.reshape(7, -1), slow.copy().reshape(-1, 9), axes)
    return axes.reshape(*slow.shape[:-1], 6)


def true_pole_matrix(tt: tuple[Any, Any]) -> np.ndarray:
    """The matrix from GCRF to axes whose z is the true pole (the CIP) at ``tt``."""
    return rotation_matrix("TOD", tt)


def geodetic(fixed_state: Any, center: str = "EARTH") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitude, east longitude (rad) and height (km) over WGS 84, or another body's ellipsoid."""
    position = np.asarray(fixed_state, dtype=float)[..., :3]
    with np.errstate(invalid="ignore"):
        longitude, latitude, height, _ = erfa.ufunc.gc2gde(*body_named(center).ellipsoid, position)
    # ERFA puts a NaN position at the pole.
    missing = np.where(np.isnan(position).any(axis=-1), np.nan, 0.0)
    return latitude + missing, longitude + missing, height + missing


def _transform(
    frame: str, tt: tuple[Any, Any], state: Any, subdaily: bool, inverse: bool
) -> np.ndarray:
    state = np.asarray(state, dtype=float)
    if frame == "ITRF":
        warn_if_unmeasured(tt)
    shape = np.broadcast(*tt, state[..., 0]).shape
    if not shape:
        return np.array(_apply(_turns(frame, tt, subdaily), state.tolist(), inverse))
    result = np.array(np.broadcast_to(state, (*shape, 6)), order="C")
    if frame != "GCRF":
        flat = result.reshape(-1, 6)
        jd1, jd2 = (np.broadcast_to(part, shape).ravel() for part in tt)
        for start in range(0, len(flat), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            turns = _turns(frame, (jd1[rows], jd2[rows]), subdaily)
            flat[rows] = np.transpose(_apply(turns, list(flat[rows].T), inverse))
    return result


def _reversed(turns: list[Turn]) -> list[Turn]:
    return [Turn(axis, -angle, -rate) for axis, angle, rate in reversed(turns)]


def _apply(turns: list[Turn], components: list[Any], inverse: bool) -> list[Any]:
    r, v = components[:3], components[3:]
    for axis, angle, rate in _reversed(turns) if inverse else turns:
        i, j, cos, sin = (axis + 1) % 3, (axis + 2) % 3, np.cos(angle), np.sin(angle)
        r[i], r[j] = cos * r[i] + sin * r[j], cos * r[j] - sin * r[i]
        v[i], v[j] = cos * v[i] + sin * v[j] + rate * r[j], cos * v[j] - sin * v[i] - rate * r[i]
    return r + v


def _precession_nutation(jd1: float, jd2: np.ndarray) -> np.ndarray:
    """Fukushima-Williams angles γ, φ, then ψ, ε mean and true, and the equation of the origins.

    The last includes the TIO locator s′, which turns about the same axis.
    """
    gamma, phi, psi, epsilon = erfa.pfw06(jd1, jd2)
    in_longitude, in_obliquity = erfa.nut06a(jd1, jd2)
    true_psi, true_epsilon = psi + in_longitude, epsilon + in_obliquity
    matrix = erfa.fw2m(gamma, phi, true_psi, true_epsilon)
    origins = erfa.eors(matrix, erfa.s06(jd1, jd2, *erfa.bpn2xy(matrix))) - erfa.sp00(jd1, jd2)
    return np.transpose([gamma, phi, psi, epsilon, true_psi, true_epsilon, origins])


# The nutation series has 1,365 terms: too slow for every row. The fit is good to 1e-13 rad.
_slow_angles = GridFit(_precession_nutation, days=16, terms=24)


def _frame_bias() -> list[Turn]:
    in_longitude, in_obliquity, in_ascension = erfa.bi00()
    xi = in_longitude * np.sin(84381.448 * erfa.DAS2R)
    return [Turn(Z, in_ascension), Turn(Y, xi), Turn(X, -in_obliquity)]


def _turns(frame: str, tt: tuple[Any, Any], subdaily: bool, by_kernel: bool = False) -> list[Turn]:
    if frame == "GCRF":
        return []
    if frame == "EME2000":
        return _frame_bias()
    if frame in CENTERS:
        return turns_to(frame, tt)
    slow = _slow_angles.with_rates(tt) if by_kernel else _slow_angles(*tt, rates=True)
    angles, rates = slow.reshape(2, 7, *np.broadcast(*tt).shape)
    psi, epsilon = (2, 3) if frame == "MOD" else (4, 5)
    turns = [
        Turn(Z, angles[0], rates[0]),
        Turn(X, angles[1], rates[1]),
        Turn(Z, -angles[psi], -rates[psi]),
        Turn(X, -angles[epsilon], -rates[epsilon]),
    ]
    if frame in ("MOD", "TOD"):
        return turns
    origins, origins_rate = angles[6], rates[6]
    if frame == "TEME":
        lead, lead_rate = _gmst82_minus_era((tt[0], tt[1] + orientation(tt)[0] / DAY))
        return [*turns, Turn(Z, -origins - lead, -origins_rate - lead_rate)]
    if subdaily:
        values, slopes = full_orientation(tt, _tides_by_kernel if by_kernel else TidalSeries.at)
        (ut1_tt, x_pole, y_pole, dx, dy), (ut1_rate, x_rate, y_rate, *d_rates) = values, slopes
        turns = [Turn(Y, dx, d_rates[0]), Turn(X, -dy, -d_rates[1]), *turns]
    else:
        ut1_tt, x_pole, y_pole = orientation(tt)
        ut1_rate, x_rate, y_rate = orientation_rates(tt)
    ut1 = (tt[0], tt[1] + ut1_tt / DAY)
    return [
        *turns,
        Turn(Z, erfa.ufunc.era00(*ut1) - origins, EARTH_RATE * (1 + ut1_rate) - origins_rate),
        Turn(Y, -x_pole, -x_rate),
        Turn(X, -y_pole, -y_rate),
    ]


def _tides_by_kernel(series: TidalSeries, arguments: np.ndarray) -> np.ndarray:
    """`TidalSeries.at` for arguments (n, 6)."""
    from orbitf._frames import kernels

    count = len(arguments)
    rows = np.zeros((6 + series.amplitudes.shape[1], count + -count % kernels.WIDTH))
    rows[:6, :count] = arguments.T / (2 * np.pi)
    multipliers, amplitudes = map(np.ascontiguousarray, (series.multipliers, series.amplitudes))
    kernels.sum_tides(multipliers, amplitudes.view(float), rows[:6], rows[6:])
    return rows[6:, :count].T


def _gmst82_minus_era(ut1: tuple[Any, Any]) -> tuple[Any, Any]:
    """TEME's x axis lies the 1982 sidereal time west of Greenwich (Vallado et al. 2006).

    The daily turn cancels in the difference. It leaves a slow cubic (rad, rad/s), which one
    second of UT1 moves by 0.3 mm at geostationary distance: stale tables do not matter here.
    """
    t = ((ut1[0] - J2000) + ut1[1]) / DAYS_PER_CENTURY
    constant = 24110.54841 + DAY / 2 - TURNS_AT_J2000 * DAY
    linear = 8640184.812866 - EXTRA_TURNS_PER_DAY * DAYS_PER_CENTURY * DAY
    seconds = constant + t * (linear + t * (0.093104 - t * 6.2e-6))
    per_century = linear + t * (2 * 0.093104 - t * 3 * 6.2e-6)
    return seconds * erfa.DS2R, per_century * (erfa.DS2R / (DAYS_PER_CENTURY * DAY))
