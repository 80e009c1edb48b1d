"""The axes of the Moon, the planets and the Sun, the ecliptic, and the Earth-Moon frame.

The rotational elements are the IAU's of 2015 (Archinal et al. 2018), and of 2009 for the Moon and
the Earth, as in NAIF's pck00011.tpc. The Moon's principal axes are DE421's (Folkner et al. 2008).
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import erfa
import numpy as np
from numpy.polynomial.chebyshev import chebder

from orbitf._bodies.central_bodies import BODIES, Pole
from orbitf._bodies.sun_and_moon import KernelBodies, seconds_of_tdb
from orbitf._constants import DATA_FOLDER
from orbitf._errors import InputError
from orbitf._time.chebyshev import DAY, J2000, polynomials_by_doubling, shared
from orbitf._time.tidal_arguments import DAYS_PER_CENTURY
from orbitf._time.timescales import TT, tdb_of

X, Y, Z = range(3)
LIBRATION_DAYS = 8  # in a record of the table
LIBRATION_SPAN = 2433280.5, 2433280.5 + 6895 * LIBRATION_DAYS  # Julian dates: 1950 to 2100
_OBLIQUITY = 84381.448 * erfa.DAS2R  # that defines ECLIPJ2000 in SPICE and in Horizons
_TO_MEAN_EARTH = (Z, -67.92), (Y, -78.56), (X, -0.30)  # arcseconds, from DE421's principal axes


class Turn(NamedTuple):
    """Of the axes, about one of them: rad, and rad/s."""

    axis: int
    angle: Any
    rate: Any = 0.0


class Meridian(NamedTuple):
    """W in degrees: a polynomial in days from J2000, and sines of angles in Julian centuries."""

    polynomial: tuple[float, float, float]
    terms: tuple[tuple[float, float, float], ...] = ()  # an angle, its rate and an amplitude


_MERCURY_TERMS = (
    (174.7910857, 149472.535875, 0.01067257),
    (349.5821714, 298945.07175, -0.00112309),
    (164.3732571, 448417.607625, -0.00011040),
    (339.1643429, 597890.1435, -0.00002539),
    (153.9554286, 747362.679375, -0.00000571),
)
_MOON_TERMS = (
    (125.045, -1935.5364525, 3.5610),
    (250.089, -3871.072905, 0.1208),
    (260.008, 475263.3328725, -0.0642),
    (176.625, 487269.629985, 0.0158),
    (357.529, 35999.0509575, 0.0252),
    (311.589, 964468.49931, -0.0066),
    (134.963, 477198.869325, -0.0047),
    (276.617, 12006.300765, -0.0046),
    (34.226, 63863.5132425, 0.0028),
    (15.134, -5806.6093575, 0.0052),
    (119.743, 131.84064, 0.0040),
    (239.961, 6003.1503825, 0.0019),
    (25.053, 473327.79642, -0.0044),
)
_MARS_TERMS = (
    (129.071773, 19140.0328244, 0.000145),
    (36.352167, 38281.0473591, 0.000157),
    (56.668646, 57420.929536, 0.000040),
    (67.364003, 76560.2552215, 0.000001),
    (104.792680, 95700.4387578, 0.000001),
    (95.391654, 0.5042615, 0.584542),
)
MERIDIANS = {
    "SUN": Meridian((84.176, 14.1844, 0)),
    "MERCURY": Meridian((329.5988, 6.1385108, 0), _MERCURY_TERMS),
    "VENUS": Meridian((160.20, -1.4813688, 0)),
    "EARTH": Meridian((190.147, 360.9856235, 0)),
    "MOON": Meridian((38.3213, 13.17635815, -1.4e-12), _MOON_TERMS),
    "MARS": Meridian((176.049863, 350.891982443297, 0), _MARS_TERMS),
    "JUPITER": Meridian((284.95, 870.536, 0)),
    "SATURN": Meridian((38.90, 810.7939024, 0)),
    "URANUS": Meridian((203.81, -501.1600928, 0)),
    "NEPTUNE": Meridian((249.978, 541.1397757, 0), ((357.85, 52.316, -0.48),)),
}
_EARTH_POLE = Pole((0.0, -0.641), (90.0, -0.557))
# Each frame, with the centres that it suits. Without any, it suits all.
CENTERS: dict[str, tuple[str, ...]] = {
    "ECLIPJ2000": (),
    "EARTH_MOON": ("EARTH", "MOON", "EARTH BARYCENTER"),
    "MOON_PA": ("MOON",),
    "MOON_ME": ("MOON",),
    **{f"IAU_{name}": (name,) for name in BODIES},
    **{f"{name}_EQUATOR": (name,) for name in BODIES if name != "EARTH"},
}


def turns_to(frame: str, tt: TT) -> list[Turn]:
    """From GCRF."""
    if frame == "ECLIPJ2000":
        return [Turn(X, _OBLIQUITY)]
    if frame == "EARTH_MOON":
        return _earth_and_moon(tt)
    if frame.endswith("_EQUATOR"):
        return [Turn(*turn[:2]) for turn in _by_iau(CENTERS[frame][0], (J2000, 0.0))[:2]]
    if frame.startswith("IAU_"):
        return _by_iau(CENTERS[frame][0], tdb_of(tt))
    check_librations(tt)
    rest = [Turn(axis, angle * erfa.DAS2R) for axis, angle in _TO_MEAN_EARTH]
    return _librations(tdb_of(tt)) + (rest if frame == "MOON_ME" else [])


def x_and_z(body: str, tt: TT) -> np.ndarray:
    """The x and z axes (..., 6) of the frame of a body's gravity field, in GCRF."""
    whole, seconds = (part.reshape(np.broadcast(*tt).shape) for part in shared(seconds_of_tdb, tt))
    tdb = J2000 + whole / DAY, seconds / DAY
    turns = _librations(tdb, rates=False) if body == "MOON" else _by_iau(body, tdb)
    node, tilt, spin = (turn.angle for turn in turns)
    matrix = erfa.ufunc.rz(spin, erfa.ufunc.rx(tilt, erfa.ufunc.rz(node, np.eye(3))))
    return matrix[..., ::2, :].reshape(*matrix.shape[:-2], 6)


def check_librations(tt: TT) -> None:
    dates = np.add(*tt)
    if np.any((dates < LIBRATION_SPAN[0]) | (dates > LIBRATION_SPAN[1])):
        raise InputError(
            "A date lies beyond the table of the Moon's librations, which covers 1950 to 2100. It "
            "gives MOON_PA, MOON_ME and the axes of the Moon's field. IAU_MOON and J2.of('MOON') "
            "serve at any date."
        )


def _by_iau(body: str, tdb: TT) -> list[Turn]:
    pole, ((at_j2000, daily, square), terms) = BODIES[body].pole or _EARTH_POLE, MERIDIANS[body]
    whole = tdb[0] - J2000
    days = whole + tdb[1]
    centuries = days / DAYS_PER_CENTURY
    in_pole = np.reshape(pole.terms, (-1, 4))
    ra, ra_rate = _waves(in_pole[:, [0, 1, 2]], centuries)
    dec, dec_rate = _waves(in_pole[:, [0, 1, 3]] + (90, 0, 0), centuries)
    w, w_rate = _waves(np.reshape(terms, (-1, 3)), centuries)
    ra = ra + pole.right_ascension[0] + pole.right_ascension[1] * centuries
    dec = dec + pole.declination[0] + pole.declination[1] * centuries
    w = w + at_j2000 + square * days * days + (daily * whole % 360 + daily * tdb[1])
    per_century = np.radians(1 / DAYS_PER_CENTURY / DAY)
    return [
        Turn(Z, np.radians(90 + ra), (ra_rate + pole.right_ascension[1]) * per_century),
        Turn(X, np.radians(90 - dec), -(dec_rate + pole.declination[1]) * per_century),
        Turn(Z, np.radians(w), w_rate * per_century + np.radians(daily + 2 * square * days) / DAY),
    ]


def _waves(terms: np.ndarray, centuries: Any) -> tuple[Any, Any]:
    """A sum of sines, and its rate per century."""
    phase, rate, amplitude = terms.T
    angles = np.radians(phase + np.multiply.outer(centuries, rate))
    slopes = np.cos(angles) * (amplitude * np.radians(rate))
    return (np.sin(angles) * amplitude).sum(axis=-1), slopes.sum(axis=-1)


@cache
def libration_table() -> np.ndarray:
    """Chebyshev series (records, 3, terms) of the Euler angles φ, θ and ψ, in rad."""
    with np.load(DATA_FOLDER / "moon_librations.npz") as file:
        series = file["series"].T * 1e-11
    series[:, 2, 0] %= 2 * np.pi
    return series


def _librations(tdb: TT, rates: bool = True) -> list[Turn]:
    """A table of inputs may look a little past an end, where the last record goes on."""
    table, elapsed = libration_table(), tdb[0] - LIBRATION_SPAN[0]
    index = np.clip(np.floor((elapsed + tdb[1]) / LIBRATION_DAYS), 0, len(table) - 1)
    x = ((elapsed - index * LIBRATION_DAYS) + tdb[1]) * (2 / LIBRATION_DAYS) - 1
    series = table[np.asarray(index, int)]
    basis = np.moveaxis(polynomials_by_doubling(np.ravel(x), table.shape[2]), 0, -1)
    basis = np.ascontiguousarray(basis).reshape(*np.shape(x), -1)
    angles = np.einsum("...ck,...k->c...", series, basis)
    speeds = np.zeros(3)
    if rates:
        slopes = np.ascontiguousarray(chebder(series, scl=2 / (LIBRATION_DAYS * DAY), axis=-1))
        speeds = np.einsum("...ck,...k->c...", slopes, basis[..., :-1])
    return [Turn(*turn) for turn in zip((Z, X, Z), angles, speeds, strict=True)]


def _earth_and_moon(tt: TT) -> list[Turn]:
    """x points to the Moon, and z along its orbit's normal. The rates are Gauss's equations."""
    motion = KernelBodies().motion("MOON", "EARTH", tt, derivatives=2)
    r, v, pull = motion[..., :3], motion[..., 3:6], motion[..., 6:]
    momentum, normal = erfa.ufunc.pn(erfa.ufunc.pxp(r, v))
    (x, y, z), (hx, hy, hz) = np.moveaxis(r, -1, 0), np.moveaxis(normal, -1, 0)
    sine, distance = np.hypot(hx, hy), erfa.ufunc.pm(r)
    latitude = np.arctan2(z, y * hx - x * hy)
    swing = distance * erfa.ufunc.pdp(pull, normal) / momentum
    node_rate = swing * np.sin(latitude) / sine
    return [
        Turn(Z, np.arctan2(hx, -hy), node_rate),
        Turn(X, np.arctan2(sine, hz), swing * np.cos(latitude)),
        Turn(Z, latitude, momentum / distance**2 - node_rate * hz),
    ]
