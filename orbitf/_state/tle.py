"""A set of SGP4's mean elements, as a TLE or an OMM holds it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from astropy.time import Time
from sgp4.api import WGS72, Satrec

from orbitf._errors import InputError
from orbitf._progress import check_cancelled
from orbitf._time.chebyshev import DAY
from orbitf._time.timescales import format_epochs, time_of

DAY_ZERO = 2433281.5  # SGP4 counts days of UTC from this Julian date
MU_WGS72 = 398600.8
UNNUMBERED = 99999  # the customary number of an object that is in no catalogue
DECAYED = 6  # SGP4's error code for a position underground

_BLOCK = 1 << 18  # times in one call, which Ctrl-C cannot interrupt
_DATE_ZERO = datetime(1949, 12, 31)
_EPOCH_STEP = timedelta(microseconds=864)  # the last digit of the epoch
_MINUTES_PER_DAY = 1440
_DESIGNATOR = re.compile(r"(\d\d)(\d{3}[A-Z]{1,3}) *")
ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"


@dataclass(frozen=True, repr=False)
class TLE:
    """The mean elements of SGP4, from a TLE or an OMM.

    An orbit that was read from such a file has them as ``orbit.tle``, and `tle_from` fits them to
    a trajectory. They mean something only to SGP4, so they are plain numbers in its own units.

    Attributes
    ----------
    jd_tt : tuple of two floats
        The epoch, as a two-part Julian date in TT.
    utc_days : float
        The same in days of UTC from 1949-12-31T00:00, from which SGP4 places the Sun and the Moon.
    mean_motion : float
        Revolutions a day.
    ecc : float
        The eccentricity.
    inc, raan, argp, mean_anomaly : float
        Degrees, in TEME.
    bstar : float
        The drag term B*, per Earth radius.
    mean_motion_dot, mean_motion_ddot : float
        Half the first and a sixth of the second derivative, in revolutions and days. SGP4 does not
        use them.
    number : int or None
        The catalogue number.
    designator : str or None
        The international designator, such as "1998-067A".
    classification : str
        "U" for unclassified, or the letter that the set has.
    element_set, revolution, ephemeris_type : int
        The set's own number, the revolution at its epoch, and its type. SGP4 does not use them.

    Examples
    --------
    >>> import io, orbitf
    >>> text = (
    ...     "1 90001U 24001A   24061.00000000  .00000000  00000-0  00000+0 0    02\\n"
    ...     "2 90001  63.4000   0.0000 7400000 270.0000   0.0000  2.00600000    03\\n"
    ... )
    >>> (orbit,) = orbitf.read_orbits(io.StringIO(text))
    >>> round(orbit.tle.ecc, 7), orbit.tle.designator
    (0.74, '2024-001A')
    """

    jd_tt: tuple[float, float]
    utc_days: float
    mean_motion: float
    ecc: float
    inc: float
    raan: float
    argp: float
    mean_anomaly: float
    bstar: float = 0.0
    mean_motion_dot: float = 0.0
    mean_motion_ddot: float = 0.0
    number: int | None = None
    designator: str | None = None
    classification: str = "U"
    element_set: int = 999
    revolution: int = 0
    ephemeris_type: int = 0

    @classmethod
    def from_satrec(cls, satellite: Satrec, jd_tt: tuple[float, float]) -> TLE:
        """Take the elements from the ``sgp4`` package.

        Parameters
        ----------
        satellite : sgp4.api.Satrec
            As ``Satrec.twoline2rv`` returns it.
        jd_tt : tuple of two floats
            Its epoch, as a two-part Julian date in TT.

        Returns
        -------
        TLE
        """
        per_day, launch = _MINUTES_PER_DAY / math.tau, _DESIGNATOR.fullmatch(satellite.intldesg)
        angles = satellite.inclo, satellite.nodeo, satellite.argpo, satellite.mo
        inc, raan, argp, anomaly = map(math.degrees, angles)
        return cls(
            jd_tt, (satellite.jdsatepoch - DAY_ZERO) + satellite.jdsatepochF,
            satellite.no_kozai * per_day, satellite.ecco, inc, raan, argp, anomaly, satellite.bstar,
            satellite.ndot * per_day * _MINUTES_PER_DAY,
            satellite.nddot * per_day * _MINUTES_PER_DAY**2, satellite.satnum,
            f"{full_year(launch[1])}-{launch[2]}" if launch else None,
            satellite.classification.strip() or "U", satellite.elnum, satellite.revnum,
            int(str(satellite.ephtype).strip() or 0),
        )  # fmt: skip

    @property
    def epoch(self) -> Time:
        """The instant of the elements, in UTC."""
        return time_of(self.jd_tt, "UTC")

    def __repr__(self) -> str:
        return (
            f"<TLE at {format_epochs(self.jd_tt, 'UTC')[0][:23]} UTC: {self.mean_motion:.8f} "
            f"rev/day, ecc {self.ecc:.7f}, inc {self.inc:.4f} deg, B* {self.bstar:.5g}>"
        )

    def satrec(self) -> Satrec:
        """The same elements for the ``sgp4`` package, with the constants of WGS 72.

        Returns
        -------
        sgp4.api.Satrec
        """
        satellite = Satrec()
        satellite.sgp4init(
            WGS72, "i", 0, self.utc_days, self.bstar, 0.0, 0.0, self.ecc,
            math.radians(self.argp), math.radians(self.inc), math.radians(self.mean_anomaly),
            self.mean_motion * math.tau / _MINUTES_PER_DAY, math.radians(self.raan),
        )  # fmt: skip
        return satellite

    def teme_km(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """SGP4's states as plain numbers.

        Parameters
        ----------
        seconds : ndarray, shape (n,)
            Elapsed seconds from the epoch. A leap second counts like any other.

        Returns
        -------
        states : ndarray, shape (n, 6)
            In km and km/s, in TEME.
        codes : ndarray, shape (n,)
            SGP4's error codes: zero where the state is valid.
        """
        satellite = self.satrec()
        states, codes = np.empty((len(seconds), 6)), np.empty(len(seconds), np.uint8)
        for first in range(0, len(seconds), _BLOCK):
            check_cancelled()
            rows = slice(first, first + _BLOCK)
            days = satellite.jdsatepochF + seconds[rows] / DAY
            whole = np.full(len(days), satellite.jdsatepoch)
            codes[rows], states[rows, :3], states[rows, 3:] = satellite.sgp4_array(whole, days)
        codes[(codes == 0) & ~np.isfinite(states).all(axis=1)] = 1
        return states, codes

    def lines(self) -> tuple[str, str]:
        """The two lines of 69 columns, with their checksums.

        Returns
        -------
        tuple of two str

        Raises
        ------
        InputError
            If the columns cannot hold the epoch, the catalogue number or an element. An OMM can.
        """
        number = _number_field(UNNUMBERED if self.number is None else self.number)
        designator = self.designator or ""
        designator = designator[2:4] + designator[5:]
        designator = designator if _DESIGNATOR.fullmatch(designator) else ""
        rate = f"{self.mean_motion_dot: .8f}".replace("0.", ".", 1)
        raan, argp, anomaly = (round(x, 4) % 360 for x in (self.raan, self.argp, self.mean_anomaly))
        lines = (
            f"1 {number}{self.classification:1.1} {designator:8.8} {self._epoch_field()} {rate} "
            f"{_power_field(self.mean_motion_ddot)} {_power_field(self.bstar)} "
            f"{self.ephemeris_type} {self.element_set % 10_000:4}",
            f"2 {number} {self.inc:8.4f} {raan:8.4f} {round(self.ecc * 1e7):07d} {argp:8.4f} "
            f"{anomaly:8.4f} {self.mean_motion:11.8f}{self.revolution % 100_000:5}",
        )
        if any(len(line) != 68 for line in lines):
            raise InputError(f"The columns of a TLE cannot hold {self!r}. Write an OMM.")
        return lines[0] + checksum(lines[0]), lines[1] + checksum(lines[1])

    def _epoch_field(self) -> str:
        days, fraction = divmod(round(self.utc_days * 1e8), 10**8)
        day = _DATE_ZERO + timedelta(days)
        if not 1957 <= day.year <= 2056:
            raise InputError(f"A TLE holds the years 1957 to 2056, not {day.year}. Write an OMM.")
        return f"{day:%y%j}.{fraction:08d}"


def tle_epoch(utc: str) -> tuple[str, float]:
    """The epoch that a TLE can hold nearest to an ISO date: as such a date, and as ``utc_days``."""
    since = datetime.fromisoformat(utc[:16]) - _DATE_ZERO + timedelta(seconds=float(utc[17:]))
    steps = round(since / _EPOCH_STEP)
    return (_DATE_ZERO + steps * _EPOCH_STEP).isoformat("T", "microseconds"), steps / 1e8


def expected_drift_km(satellite: Satrec, r: Sequence[float], v: Sequence[float]) -> float:
    """How far an orbit integrated from SGP4's state at the epoch can leave SGP4 within a day.

    SGP4 drops the higher powers of the eccentricity from its short-period terms. So the energy of
    its state is not that of its mean elements, and neither is the period that follows from it.
    """
    radius, ecc = satellite.radiusearthkm, satellite.ecco
    a, distance = satellite.a * radius, math.hypot(*r)
    oblate = MU_WGS72 * satellite.j2 * radius**2
    energy = math.hypot(*v) ** 2 / 2 - MU_WGS72 / distance
    energy += oblate * (3 * (r[2] / distance) ** 2 - 1) / (2 * distance**3)
    mean = -MU_WGS72 / (2 * a)
    mean -= oblate * (3 * math.cos(satellite.inclo) ** 2 - 1) / (4 * a**3 * (1 - ecc**2) ** 1.5)
    fastest = math.sqrt(MU_WGS72 / a * (1 + ecc) / (1 - ecc))
    return min(1.5 * abs(energy / mean - 1) * DAY * fastest, 2 * a)


_WEIGHTS = bytes(int(chr(c)) if chr(c) in "0123456789" else chr(c) == "-" for c in range(256))


def full_year(two_digits: str) -> int:
    """The first satellite was launched in 1957."""
    return 1957 + (int(two_digits) - 57) % 100


def checksum(line: str) -> str:
    """The last digit of the sum of the digits in 68 columns, where a minus counts as one."""
    return str(sum(line[:68].encode().translate(_WEIGHTS)) % 10)


def _number_field(number: int) -> str:
    if number < 100_000:
        return f"{number:05d}"
    if number // 10_000 - 10 >= len(ALPHA_5):
        raise InputError(f"A TLE holds catalogue numbers to 339999, not {number}. Write an OMM.")
    return f"{ALPHA_5[number // 10_000 - 10]}{number % 10_000:04d}"


def _power_field(value: float) -> str:
    """0.00012345 is " 12345-3". What is too small for one digit of exponent is zero."""
    mantissa, exponent = f"{abs(value):.4e}".split("e")
    if value == 0 or int(exponent) + 1 < -9:
        return " 00000+0"
    return f"{'-' if value < 0 else ' '}{mantissa.replace('.', '')}{int(exponent) + 1:+d}"
