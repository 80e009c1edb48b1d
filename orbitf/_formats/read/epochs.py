"""Dates as files spell them, turned into TT."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import erfa
import numpy as np
from astropy.time import Time

from orbitf._errors import InputError
from orbitf._formats.read.counts import divided
from orbitf._formats.read.reading import Flaw, quoted, refuse_rows
from orbitf._formats.read.syntax.cells import Cells
from orbitf._time import timescales

Epochs = tuple[np.ndarray, np.ndarray]
Epoch = tuple[float, float]

MJD_ZERO = Decimal("2400000.5")
UNIX_MJD, GPS_MJD = 40587, 44244  # where Unix time and GPS weeks start
J2000: Epoch = (2451545.0, 0.0)

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_DAY = re.compile(r"(\d{1,4})([-/. ])(\d\d?|[A-Za-z]{3,9})\2(\d{1,4})(?![\d:])", re.ASCII)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)(?= [A-Za-z]{3})")
_STK_SCALES = {"UTCG": "UTC", "TAIG": "TAI", "TDTG": "TT", "TDBG": "TDB", "GPSG": "GPS"}
_WHY_NOT = {
    "GMST": "sidereal time is an angle that repeats within a date, and only an OPM may use it",
    "MET": "mission elapsed time counts from an event that only the mission defines",
    "MRT": "mission relative time counts from an event that only the mission defines",
    "SCLK": "a spacecraft clock needs the mission's clock table",
}
# Years 1 to 9999
_FIRST_JD, _LAST_JD = 1721426, 5373484
_MAX_SECONDS = 3e11
_TAI_MINUS_GPS = 19.0
_SIDEREAL_DAY = 0.9972695663


def scale_named(name: str, line: int | None) -> str:
    """The time scale that a file names."""
    name = name.strip().upper()
    try:
        return timescales.canonical_scale(_STK_SCALES.get(name, name))
    except InputError:
        why = f" ({_WHY_NOT[name]})" if name in _WHY_NOT else ""
        raise Flaw(
            f"the time system {quoted(name)} is not supported{why}; "
            f"convert the epochs to one of {', '.join(timescales.SCALES)}",
            line,
        ) from None


def dates(texts: Sequence[str], scale: str, lines: Sequence[int]) -> Epochs:
    """Calendar dates, one for each line."""
    try:
        return timescales.parse_epochs(texts.packed if isinstance(texts, Cells) else texts, scale)
    except InputError:
        iso = [_year_first(text, line) for text, line in zip(texts, lines, strict=True)]
    try:
        return timescales.parse_epochs(iso, scale)
    except InputError as error:
        raise Flaw(str(error), int(lines[getattr(error, "index", 0)])) from None


def date(text: str, scale: str, line: int) -> Epoch:
    """One calendar date."""
    jd1, jd2 = dates([text], scale, [line])
    return float(jd1[0]), float(jd2[0])


def sidereal_date(text: str, line: int) -> Epoch:
    """The instant at which Greenwich mean sidereal time shows the text's time of day.

    The standard does not say what the date is. It is taken as that of UT1, where this is also the
    instant nearest to the text read as UT1, so that both natural readings agree.
    """
    noon, shown = timescales.shift(date(text, "TT", line), 0.0)
    tt_minus_ut1 = float(elapsed((noon, shown), date(text, "UT1", line))) / 86400
    ut1 = shown
    for _ in range(3):
        turns = erfa.gmst06(noon, ut1, noon, ut1 + tt_minus_ut1) / (2 * np.pi)
        ut1 += ((shown - turns) % 1 - 0.5) * _SIDEREAL_DAY
    if abs(ut1) >= _SIDEREAL_DAY - 0.5:
        raise Flaw(
            f"the GMST epoch {quoted(text)} fits two instants a sidereal day apart; "
            f"convert it to one of {', '.join(timescales.SCALES)}",
            line,
        )
    return timescales.tt_of(Time(noon, ut1, format="jd", scale="ut1"))


def julian_dates(
    texts: Sequence[str],
    scale: str,
    lines: Sequence[int],
    zero: Decimal = Decimal(0),
    even_days: bool = False,
) -> Epochs:
    """Days since ``zero``, from their decimal digits: one double would resolve only 40 µs.

    With ``even_days``, a fraction is of 86,400 s also on a day with a leap second.
    """
    zero_of_days = MJD_ZERO if even_days else 0
    whole, fraction = divided(texts, 1, zero=zero - zero_of_days)
    jd = whole + fraction + float(zero_of_days)
    if (far := ~((jd >= _FIRST_JD) & (jd <= _LAST_JD))).any():
        row, kind = int(far.argmax()), "modified Julian" if zero else "Julian"
        raise Flaw(f"{quoted(texts[row])} is out of range for a {kind} date", int(lines[row]))
    if even_days:
        return days_and_seconds(whole + fraction // 1, 86400 * (fraction % 1), scale, lines)
    return _from_julian(whole, fraction, scale)


def days_and_seconds(
    mjd: np.ndarray, seconds: np.ndarray, scale: str, lines: Sequence[int]
) -> Epochs:
    """Whole modified Julian days, and the seconds since each began, a leap second among them."""
    jd = mjd + float(MJD_ZERO)
    sound = (mjd % 1 == 0) & (jd >= _FIRST_JD) & (jd <= _LAST_JD)
    refuse_rows(~sound, "the day is not a whole one between the years 1 and 9999", lines)
    refuse_rows(~((seconds >= 0) & (seconds <= 86401)), "the day has no such time", lines)
    if scale == "UTC":
        return after(_from_julian(jd, np.zeros_like(jd), scale), seconds, lines)
    return _from_julian(jd, seconds / 86400, scale)


def from_tdb_seconds(seconds: np.ndarray, low: np.ndarray | float) -> Epochs:
    """Instants ``seconds + low`` after J2000 in TDB, as SPICE counts them."""
    if not (np.abs(seconds + low) < _MAX_SECONDS).all():
        raise Flaw("a time lies more than 9,000 years from 2000; cut the file's span")
    return _from_julian(*timescales.shift(timescales.shift(J2000, seconds), low), "TDB")


def _from_julian(whole: np.ndarray, fraction: np.ndarray, scale: str) -> Epochs:
    time = Time(whole, fraction, format="jd", scale="tai" if scale == "GPS" else scale.lower())
    jd1, jd2 = timescales.shift(timescales.tt_of(time), _TAI_MINUS_GPS * (scale == "GPS"))
    return np.asarray(jd1), np.asarray(jd2)


def after(epoch: Epoch | Epochs, seconds: np.ndarray, lines: Sequence[int]) -> Epochs:
    """Times that a file counts in seconds from an epoch."""
    if (far := ~(np.abs(seconds) < _MAX_SECONDS)).any():
        row = int(far.argmax())
        raise Flaw(f"a time of {seconds[row]:g} s from the epoch is out of range", int(lines[row]))
    jd1, jd2 = np.broadcast_arrays(*timescales.shift(epoch, seconds))
    return jd1.copy(), jd2.copy()


def elapsed(start: Epoch | Epochs, stop: Epoch | Epochs) -> np.ndarray:
    """Seconds between times, to the precision of a double."""
    return np.asarray(((stop[0] - start[0]) + (stop[1] - start[1])) * 86400.0)


def _year_first(text: str, line: int) -> str:
    """Dates with a month's name or with the day first, as ISO. Others are left as they are."""
    # STK pads its seconds with a space, and people write "21st May".
    text = _ORDINAL.sub("", " ".join(text.strip('" ').split())).replace(": ", ":0")
    if (match := _DAY.match(text)) is None:
        return text
    first, mark, month, last = match.groups()
    named = [str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())]
    if not named and not month.isdigit():
        return text
    if len(first) != 4 and not (len(last) == 4 and (named or mark == ".")):
        raise Flaw(
            f"the order of day, month and year in {quoted(text)} is ambiguous; "
            "write dates like 2024-01-31T12:00:00",
            int(line),
        )
    year, day = (first, last) if len(first) == 4 else (last, first)
    return f"{year}-{named[0] if named else month}-{day}{text[match.end() :]}"
