"""One sighting in each line of fixed columns. Trailing digits of a field may be blank."""

from __future__ import annotations

import re
from collections import defaultdict

import erfa
import numpy as np

from orbitf._errors import warn
from orbitf._formats.iod import LINE
from orbitf._formats.read import epochs
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.text import lines_of
from orbitf._formats.tracking.series import Series, check_size
from orbitf._measurements.angles import AzEl, RaDec
from orbitf._state.tle import full_year

# Each field of an angle: its number of digits, and the degrees that one of it makes
_HMS, _HM = ((2, 15.0), (2, 0.25), (3, 1 / 2400)), ((2, 15.0), (5, 1 / 4000))
_DMS, _DM, _D = ((3, 1.0), (2, 1 / 60), (2, 1 / 3600)), ((3, 1.0), (4, 1 / 6000)), ((7, 1e-4),)
# By the format's code: the two angles, and the unit of the uncertainty
_LAYOUTS = {
    "1": (_HMS, _DMS, 1 / 3600), "2": (_HM, _DM, 1 / 60), "3": (_HM, _D, 1.0),
    "4": (_DMS, _DMS, 1 / 3600), "5": (_DM, _DM, 1 / 60), "6": (_D, _D, 1.0),
    "7": (_HMS, _D, 1.0),
}  # fmt: skip
_EQUINOXES = {"1": 1855.0, "2": 1875.0, "3": 1900.0, "4": 1950.0, "5": 2000.0, "6": 2050.0}
_OF_DATE, _HORIZON = "0", ""
_SIGHTING = re.compile(LINE)
_DATED = re.compile(r"\b(19|20)\d{12,15}\b")

_Row = tuple[str, float, float, float, int]  # the date, two angles, their sigma, and the line


def read(content: Content, reading: Reading) -> list[Series]:
    groups: dict[tuple[str, str, str, str], list[_Row]] = defaultdict(list)
    skipped: list[str] = []
    for number, text in enumerate(lines_of(content.text), 1):
        check_size(number, number)
        line = text.strip().ljust(64)
        if not _SIGHTING.match(line) or not line[47:61].strip():
            if _DATED.search(line[:200]) and re.search(r"\d[-+]\d{4}", line[:200]):
                raise Flaw(f"this sighting is not in IOD's columns: {quoted(text)}", number)
            skipped += [str(number)] if line.strip() and line[0] != "#" else []
            continue
        equinox = _HORIZON if line[44] in "456" else line[45].strip() or _OF_DATE
        if equinox not in (*_EQUINOXES, _OF_DATE, _HORIZON):
            raise Flaw(f"the code of the equinox is 0 to 6, not {quoted(equinox)}", number)
        groups[line[:5], line[6:15].strip(), line[16:20], equinox].append(_row(line, number))
    if skipped:
        warn.unused(f"these lines have no position, and are left out: {listed(skipped)}")
    return [_series(*key, rows) for key, rows in groups.items()]


def _row(line: str, number: int) -> _Row:
    if line[44] not in _LAYOUTS or line[54] not in "+-" or line[46] + line[61] != "  ":
        raise Flaw(f"{quoted(line[44:62])} is no position in IOD's formats 1 to 7", number)
    first, second, unit = _LAYOUTS[line[44]]
    clock = _digits(line[31:40], number)
    date = f"{line[23:27]}-{line[27:29]}-{line[29:31]}T{clock[:2]}:{clock[2:4]}:{clock[4:6]}"
    latitude = _degrees(f"0{line[55:61]}", second, number) * (-1 if line[54] == "-" else 1)
    given = re.fullmatch("([1-9])([0-9])", line[62:64])
    sigma = int(given[1]) * 10.0 ** (int(given[2]) - 8) * unit if given else np.nan
    return f"{date}.{clock[6:]}", _degrees(line[47:54], first, number), latitude, sigma, number


def _digits(text: str, line: int) -> str:
    if not re.fullmatch("[0-9]{2,} *", text):
        raise Flaw(f"expected digits, found {quoted(text)}", line)
    return text.replace(" ", "0")


def _degrees(text: str, fields: tuple[tuple[int, float], ...], line: int) -> float:
    digits, total, above = _digits(text, line), 0.0, np.inf
    for width, size in fields:
        part, digits = int(digits[:width]) * size, digits[width:]
        if part > above * (1 + 1e-9):  # rounding may leave 60 minutes, but no more
            raise Flaw(f"the angle {quoted(text)} has more than 60 minutes or seconds", line)
        total, above = total + part, size
    return total


def _series(number: str, designator: str, station: str, equinox: str, rows: list[_Row]) -> Series:
    dates, first, second, sigmas, lines = zip(*rows, strict=True)
    tt, values = epochs.dates(dates, "UTC", lines), np.column_stack([first, second])
    columns = {} if np.isnan(sigmas).any() else {"sigma": np.column_stack([sigmas, sigmas])}
    if not columns and not np.isnan(sigmas).all():
        warn.unused(f"some lines of station {station} state no uncertainty, so none is used")
    if launch := re.fullmatch(r"([0-9]{2}) ([0-9]{3}[A-Z]{1,3})", designator):
        designator = f"{full_year(launch[1])}-{launch[2]}"
    series = Series(RaDec, station, tt, "UTC", values, lines, number, designator or None)
    series.columns, series.open = columns, ("aberration",)
    if equinox == _HORIZON:
        series.kind, series.settings, series.open = AzEl, {"refraction": "optical"}, ("refraction",)
    elif equinox == _OF_DATE:
        warn.assumed("positions of date are taken in the true equator and equinox")
        series.settings = {"frame": "TOD"}
    else:
        series.values = _in_j2000(values, _EQUINOXES[equinox], tt)
        series.settings = {"frame": "EME2000"}
    return series


def _in_j2000(degrees: np.ndarray, year: float, tt: epochs.Epochs) -> np.ndarray:
    """1950 is that of FK4, whose catalogues observers used. Other years are only precessed."""
    if year == 2000.0:
        return degrees
    ra, dec = np.radians(degrees).T
    if year == 1950.0:
        ra, dec = erfa.fk45z(ra, dec, erfa.epb(*tt))
    else:
        date = erfa.epj2jd(year) if year > 2000 else erfa.epb2jd(year)
        ra, dec = erfa.c2s(erfa.s2c(ra, dec) @ erfa.pmat76(*date))
    return np.degrees(np.column_stack([ra, dec]))
