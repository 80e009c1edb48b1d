"""UTC, the centre's axes, and where the Sun, the Moon and the planets are."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import erfa
import numpy as np

from orbitf._constants import EARTH_RATE

DAY = 86400.0
Dates = tuple[Any, Any]  # two-part Julian dates in TT
OfTime = Callable[[float], np.ndarray]

_HOUR, _TT_MINUS_TAI = 3600.0, 32.184
_AU = erfa.DAU / 1000
# As ERFA and NAIF number them. In a kernel a planet is its barycentre, unless it is the Earth.
_PLANETS = ("MERCURY", "VENUS", "EARTH", "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE")
_CODES = {name: n for n, name in enumerate(_PLANETS, 1)} | {"SUN": 10, "EARTH": 399, "MOON": 301}
# Over an hour, twelve terms follow a wave of eight hours to rounding.
_TERMS = np.arange(12)
_ANGLES = np.pi * (_TERMS + 0.5) / len(_TERMS)
_VALUES_TO_SERIES = np.linalg.inv(np.cos(np.outer(_ANGLES, _TERMS)))


@dataclass(frozen=True)
class EarthData:
    """What the IERS has measured.

    ``daily(tt)`` gives UT1 − TT in s, and the pole's x and y in rad; and dX and dY if the model has
    the full orientation. ``known(tt)`` is 1 where the IERS gives them, and falls to 0 beyond.
    """

    daily: Callable[[Dates], Any]
    known: Callable[[Dates], np.ndarray]
    tai_minus_utc: Callable[[int], float]  # on an MJD
    tables: Mapping[str, np.ndarray]  # of chapters 5, 6 and 8 of the Conventions


@dataclass(frozen=True)
class BodyData:
    """The published constants of the other bodies."""

    surface: Callable[[str], float]
    # The IAU's pole (as for `north_pole`), and W: its polynomial and its terms.
    elements: Callable[[str], tuple[Any, Any]]
    librations: Callable[[], tuple[float, float, np.ndarray]]  # a start, a length, and the records


class Environment:
    """Times are seconds from ``epoch``; positions are from the centre, in GCRF's axes and km.

    ``model`` holds the model's conventions. ``kernel`` is an open jplephem SPK, or None for ERFA.
    """

    def __init__(
        self, epoch: Dates, earth: EarthData, bodies: BodyData, model: Any, kernel: Any
    ) -> None:
        self.epoch, self.earth, self.model, self._kernel = epoch, earth, model, kernel
        self.center, self._bodies, self.surface = model.center.name, bodies, bodies.surface
        self.midnight = lru_cache(maxsize=8)(self._midnight)
        self._hour_of = lru_cache(maxsize=64)(self._hour_and_polynomials)
        self.turn = cache(self._turn)
        self.position = cache(lambda body: self.hourly(partial(self.positions, body)))

    def to_fixed(self, t: float) -> np.ndarray:
        """From GCRF to the axes of the centre's field."""
        return self.turn(self.center)(t)

    @property
    def spin(self) -> float:
        """The centre's, in rad/s."""
        if self.center == "EARTH":
            return EARTH_RATE
        return math.radians(self._bodies.elements(self.center)[1][0][1]) / DAY

    def pace(self, tt: Dates) -> np.ndarray:
        """d(TDB)/d(TT) − 1, by differences of the fourth order."""
        hours = np.array([[-2], [-1], [1], [2]]) / 24
        ahead = erfa.ufunc.dtdb(tt[0], tt[1] + hours, 0.0, 0.0, 0.0, 0.0)
        return np.array([1, -8, 8, -1]) @ ahead / (12 * _HOUR)

    def _turn(self, body: str) -> OfTime:
        return self.hourly(self.rotations if body == "EARTH" else partial(self._by_angles, body))

    def _by_angles(self, body: str, tt: Dates) -> np.ndarray:
        tdb = tt[0], tt[1] + erfa.ufunc.dtdb(*tt, 0.0, 0.0, 0.0, 0.0) / DAY
        matrices = []
        for date in zip(*tdb, strict=True):
            angles = self._librations(date) if body == "MOON" else self._iau_angles(body, date)
            matrices.append(erfa.rz(angles[2], erfa.rx(angles[1], erfa.rz(angles[0], np.eye(3)))))
        return np.array(matrices)

    def _librations(self, tdb: Dates) -> np.ndarray:
        start, days, records = self._bodies.librations()
        index = min(max(int((sum(tdb) - start) // days), 0), len(records) - 1)
        x = 2 * ((tdb[0] - (start + index * days)) + tdb[1]) / days - 1
        return np.polynomial.chebyshev.chebval(x, records[index].T)

    def _iau_angles(self, body: str, tdb: Dates) -> tuple[float, float, float]:
        pole, ((start, daily, square), terms) = self._bodies.elements(body)
        ascension, declination = erfa.c2s(north_pole(tdb, *pole))
        whole, days = tdb[0] - erfa.DJ00, (tdb[0] - erfa.DJ00) + tdb[1]
        w = start + math.fmod(daily * whole, 360) + daily * tdb[1] + square * days**2
        w += sum(size * math.sin(math.radians(a + b * days / erfa.DJC)) for a, b, size in terms)
        return ascension + math.pi / 2, math.pi / 2 - declination, math.radians(w)

    def date(self, t: Any) -> Dates:
        days, rest = divmod(t, DAY)
        return self.epoch[0] + days, self.epoch[1] + rest / DAY

    def seconds(self, date: Dates) -> Any:
        return ((date[0] - self.epoch[0]) + (date[1] - self.epoch[1])) * DAY

    def utc(self, t: float) -> tuple[int, float]:
        """The MJD, and the second of that day."""
        day = math.floor((self.epoch[0] - erfa.DJM0) + self.epoch[1] + t / DAY) + 1
        while t < self.midnight(day):
            day -= 1
        return day, t - self.midnight(day)

    def hourly(self, function: Callable[[Dates], np.ndarray]) -> OfTime:
        """A smooth function of dates, interpolated within each hour of UTC.

        To call ERFA or a kernel at each stage would cost more than all the forces together.
        """

        @lru_cache(maxsize=16)
        def series(start: float, stop: float) -> tuple[np.ndarray, tuple[int, ...]]:
            values = function(self.date(start + (stop - start) * (1 + np.cos(_ANGLES)) / 2))
            rows = values.reshape(len(_TERMS), -1)
            coefficients = _VALUES_TO_SERIES @ (rows - rows[0])
            coefficients[0] += rows[0]
            return coefficients, values.shape[1:]

        @lru_cache(maxsize=64)  # several forces and switches ask for each stage's time
        def at(t: float) -> np.ndarray:
            hour, polynomials = self._hour_of(t)
            coefficients, shape = series(*hour)
            return (polynomials @ coefficients).reshape(shape)

        return at

    def orientation(self, tt: Dates) -> list[np.ndarray]:
        """The values of ``EarthData.daily``, with the sub-daily terms if the model has them."""
        ut1, x_pole, y_pole, *offsets = self.earth.daily(tt)
        if self.model.subdaily:
            angles, tables = self.tidal_angles(tt), self.earth.tables
            for cause in ("ocean", "libration"):
                ut1 = ut1 + 1e-6 * _waves(tables[f"ut1_{cause}"], angles, 6)
                x_pole = x_pole + 1e-6 * erfa.DAS2R * _waves(tables[f"pole_{cause}"], angles, 6)
                y_pole = y_pole + 1e-6 * erfa.DAS2R * _waves(tables[f"pole_{cause}"], angles, 8)
        return [ut1, x_pole, y_pole, *offsets]

    def rotations(self, tt: Dates) -> np.ndarray:
        """From GCRF to ITRF."""
        ut1, x_pole, y_pole, *offsets = self.orientation(tt)
        x, y, s = erfa.ufunc.xys06a(*tt)
        if offsets:
            x, y = x + offsets[0], y + offsets[1]
        return erfa.ufunc.c2tcio(
            erfa.ufunc.c2ixys(x, y, s),
            erfa.ufunc.era00(tt[0], tt[1] + ut1 / DAY),
            erfa.ufunc.pom00(x_pole, y_pole, erfa.ufunc.sp00(*tt)),
        )

    def tidal_angles(self, tt: Dates) -> np.ndarray:
        """GMST + π, l, l′, F, D and Ω, (n, 6)."""
        sidereal = erfa.ufunc.gmst06(tt[0], tt[1] + self.earth.daily(tt)[0] / DAY, *tt)
        centuries = ((tt[0] - erfa.DJ00) + tt[1]) / erfa.DJC
        delaunay = erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03
        return np.transpose([sidereal + np.pi, *(angle(centuries) for angle in delaunay)])

    def positions(self, body: str, tt: Dates) -> np.ndarray:
        if self._kernel is not None:
            return self._from_kernel(_CODES[body], tt)
        return self._by_series(body, tt) - self._by_series(self.center, tt)

    def planet_by_series(self, name: str, tt: Dates) -> np.ndarray:
        return self.positions("SUN", tt) + about_the_sun(name, tt)[:, 0]

    def _by_series(self, body: str, tt: Dates) -> np.ndarray:
        """From the Earth."""
        if body in ("EARTH", "MOON"):
            return (
                _AU * erfa.ufunc.moon98(*tt)["p"] if body == "MOON" else np.zeros((len(tt[0]), 3))
            )
        sun = -_AU * erfa.ufunc.epv00(*tt)[0]["p"]
        return sun if body == "SUN" else sun + about_the_sun(body, tt)[:, 0]

    def _midnight(self, day: int) -> float:
        offset = self.earth.tai_minus_utc(day) + _TT_MINUS_TAI
        return float(self.seconds((day + erfa.DJM0, 0.0)) + offset)

    def _hour_and_polynomials(self, t: float) -> tuple[tuple[float, float], np.ndarray]:
        day, second = self.utc(t)
        hour = min(second // _HOUR, 23)
        start = self.midnight(day) + hour * _HOUR
        stop = start + _HOUR if hour < 23 else self.midnight(day + 1)
        x = min(max(2 * (t - start) / (stop - start) - 1, -1.0), 1.0)
        return (start, stop), np.cos(_TERMS * math.acos(x))

    def _from_kernel(self, body: int, tt: Dates) -> np.ndarray:
        tdb = tt[1] + erfa.ufunc.dtdb(*tt, 0.0, 0.0, 0.0, 0.0) / DAY
        positions = np.zeros((len(tdb), 3))
        for position, jd1, jd2 in zip(positions, tt[0], tdb, strict=True):
            there, here = (self._path(code, jd1 + jd2) for code in (body, _CODES[self.center]))
            for sign, path, other in ((1, there, here), (-1, here, there)):
                for segment in path:
                    if segment not in other:
                        position += sign * _position_in(segment, jd1, jd2)
        return positions

    def _path(self, body: int, date: float) -> list[Any]:
        """The segments that lead from ``body`` to the barycentre; the last that fits holds."""
        if body == 0:
            return []
        segment = min(
            (s for s in reversed(self._kernel.segments) if s.target == body),
            key=lambda s: max(s.start_jd - date, date - s.end_jd, 0),
        )
        return [segment, *self._path(segment.center, date)]


def about_the_sun(planet: str, tt: Dates) -> np.ndarray:
    """Positions and velocities (n, 2, 3), in km and km/s. The Earth's include its Moon."""
    states = erfa.ufunc.plan94(*tt, _PLANETS.index(planet) + 1)[0]
    return _AU * np.stack([states["p"], states["v"] / DAY], axis=1)


def north_pole(tt: Dates, right_ascension: Any, declination: Any, terms: Any) -> list[float]:
    """A planet's pole from the IAU's series: degrees, and their rates per century.

    A row of ``terms`` has an angle, its rate, and its amplitudes in the two coordinates.
    """
    powers = np.array([1, ((tt[0] - erfa.DJ00) + tt[1]) / erfa.DJC])
    terms = np.reshape(terms, (-1, 4))
    angles = np.radians(terms[:, :2] @ powers)
    alpha = powers @ right_ascension + np.sin(angles) @ terms[:, 2]
    delta = powers @ declination + np.cos(angles) @ terms[:, 3]
    return erfa.s2c(*np.radians([alpha, delta])).tolist()


def _position_in(segment: Any, jd1: float, jd2: float) -> np.ndarray:
    """The last hour of a span may reach past the kernel's end, where the motion is continued."""
    within = min(max(jd2, segment.start_jd - jd1), segment.end_jd - jd1)
    if within == jd2:
        return segment.compute(jd1, jd2)[:3]
    inside = within + (within - jd2) * np.arange(6)  # mirrored, and extrapolated by a quintic
    return segment.compute(jd1, inside)[:3] @ np.array([6, -15, 20, -15, 6, -1])


def _waves(table: np.ndarray, angles: np.ndarray, column: int) -> np.ndarray:
    """Rows have six multipliers, and the amplitudes of a sine and a cosine from ``column`` on."""
    phases = angles @ table[:, :6].T
    return np.sin(phases) @ table[:, column] + np.cos(phases) @ table[:, column + 1]
