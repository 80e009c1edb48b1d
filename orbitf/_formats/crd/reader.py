"""Laser ranges: normal points (record 11) and full rate (record 10), pass by pass."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from orbitf._constants import SPEED_OF_LIGHT
from orbitf._errors import warn
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, quoted, refuse_rows
from orbitf._formats.read.text import lines_of
from orbitf._formats.tracking.series import Series, check_size
from orbitf._measurements.ranges import WAVELENGTHS_NM, WEATHER_LIMITS, Range
from orbitf._state.tle import ALPHA_5, full_year
from orbitf._time.chebyshev import DAY

_TAGS = {0: "receive", 1: "bounce", 2: "transmit"}  # by the epoch event; the others are one-way
_FIELDS = {"H1": 3, "H2": 3, "H3": 3, "H4": 22, "C0": 4, "10": 6, "11": 5, "20": 5}
_OTHER_RECORDS = {
    *("H5", "H9", "00", "12", "21", "30", "40", "41", "42", "50", "60"),
    *(f"C{n}" for n in range(1, 10)),
    *(f"9{n}" for n in range(10)),
}
_TWO_WAY, _NOISE = 2, "1"
_MJD_ZERO = datetime(1858, 11, 17)
_GREEN_NM = 532.0


@dataclass
class _Pass:
    """From H4 to H8. ``middle`` is its time as a modified Julian date."""

    line: int
    middle: float
    flags: list[int]  # troposphere, centre of mass, amplitude, two delays, range type and alert
    # Seconds of day, time of flight, epoch event and line; and the configuration
    points: list[tuple[float, float, int, int]] = field(default_factory=list)
    configurations: list[str] = field(default_factory=list)
    weather: list[list[float]] = field(default_factory=list)


def read(content: Content, reading: Reading) -> list[Series]:
    file = _File()
    for number, line in enumerate(lines_of(content.text), 1):
        words = line.split()
        if words and (file.started or words[0].upper() == "H1"):
            file.take(words[0].upper(), words, number)
    if file.current is not None:
        raise Flaw("this pass does not end in H8; the file may be cut short", file.current.line)
    for (station, what), count in file.notes.items():
        give = warn.unused if what.endswith("left out") else warn.suspect
        give(f"station {station}, {count:,} pass{'es' * (count > 1)}: {what}")
    return file.series


class _File:
    def __init__(self) -> None:
        self.started, self.count = False, 0
        self.station = self.name = self.object_id = ""
        self.wavelengths: dict[str, float] = {}
        self.current: _Pass | None = None
        self.series: list[Series] = []
        self.notes: Counter[tuple[str, str]] = Counter()

    def take(self, record: str, words: list[str], line: int) -> None:
        if record in _OTHER_RECORDS or record.startswith("#"):
            return
        if record not in _FIELDS and record != "H8":
            raise Flaw(f"{quoted(words[0])} is no record of a CRD file", line)
        if len(words) < _FIELDS.get(record, 0):
            raise Flaw(f"record {record} has {len(words)} fields, not {_FIELDS[record]}", line)
        if record == "C0":
            self.wavelengths[words[3].lower()] = numerals.number(words[2], "the wavelength", line)
        elif record[0] == "H" and record != "H8":
            if self.current is not None:
                raise Flaw("this pass does not end in H8", self.current.line)
            self._take_header(record, words, line)
        elif self.current is None:
            raise Flaw(f"record {record} is outside a pass, which starts with H4", line)
        elif record == "H8":
            self._finish(self.current)
            self.current = None
        elif record == "20":
            given = ["-1" if word.lower() == "na" else word for word in words[1:5]]
            self.current.weather.append([numerals.number(x, "the weather", line) for x in given])
        elif record == "11" or words[5] != _NOISE:
            seconds = numerals.number(words[1], "the time of day", line)
            flight = numerals.number(words[2], "the time of flight", line)
            self.current.points.append((seconds, flight, _whole(words[4], line), line))
            self.current.configurations.append(words[3].lower())
            self.count += 1
            check_size(self.count, line)

    def _take_header(self, record: str, words: list[str], line: int) -> None:
        if record == "H1":
            if words[1].upper() != "CRD" or _whole(words[2], line) not in (0, 1, 2):
                raise Flaw(f"{quoted(' '.join(words[1:3]))} is not CRD version 1 or 2", line)
            self.started, self.wavelengths = True, {}
        elif record == "H2":  # version 1 may leave the station's name blank
            self.station = words[1 if words[1].isdecimal() and len(words) == 5 else 2]
        elif record == "H3":
            self.name, self.object_id = words[1], _cospar(words[2])
        elif not (self.station and self.name):
            raise Flaw("this pass has no station (H2) or no satellite (H3) above it", line)
        else:
            start, stop = _mjd(words[2:8], line), _mjd(words[8:14], line)
            if start is None:
                raise Flaw("the pass has no start time", line)
            # Without an end, a point may lie six hours before the start and eighteen after it.
            stop = start + 0.5 if stop is None or not 0 <= stop - start < 1 else stop
            flags = [_whole(word, line) for word in words[15:22]]
            self.current = _Pass(line, (start + stop) / 2, flags)

    def _finish(self, own: _Pass) -> None:
        troposphere, center, _, delay, _, range_type, alert = own.flags
        if not own.points:
            return
        seconds, flights, events, lines = map(np.array, zip(*own.points, strict=True))
        if range_type != _TWO_WAY or not np.isin(events, list(_TAGS)).all():
            self.notes[self.station, "the ranges are not two-way, and are left out"] += 1
            return
        if not delay:
            self.notes[self.station, "the station's delay is flagged as not applied, and the "
                       "ranges are taken as they are"] += 1  # fmt: skip
        if alert:
            self.notes[self.station, "the station has raised its alert on the quality"] += 1
        refuse_rows(~((seconds >= 0) & (seconds < 2 * DAY)), "the day has no such time", lines)
        days = np.rint(own.middle - seconds / DAY)
        midnights = epochs.days_and_seconds(days, np.zeros(len(days)), "UTC", lines.tolist())
        jd1, jd2 = epochs.after(midnights, seconds, lines.tolist())
        columns = {
            "wavelength": self._colours(own, lines),
            "weather": self._weather(own, days + seconds / DAY, needed=not troposphere),
        }
        for event in np.unique(events):
            rows = events == event
            self.series.append(
                Series(
                    Range, self.station, (jd1[rows], jd2[rows]), "UTC",
                    flights[rows] * SPEED_OF_LIGHT / 2, lines[rows], self.name, self.object_id,
                    {"tag": _TAGS[event], "troposphere": not troposphere},
                    {name: values[rows] for name, values in columns.items()},
                    () if center else ("center_of_mass",),
                )
            )  # fmt: skip

    def _colours(self, own: _Pass, lines: np.ndarray) -> np.ndarray:
        if not self.wavelengths.keys() >= set(own.configurations):
            self.notes[self.station, f"no C0 gives the wavelength, so it is {_GREEN_NM:g} nm"] += 1
        colours = np.array([self.wavelengths.get(name, _GREEN_NM) for name in own.configurations])
        sound = (colours >= WAVELENGTHS_NM[0]) & (colours <= WAVELENGTHS_NM[1])
        refuse_rows(~sound, "the wavelength in this range's C0 is not a laser's, in nm", lines)
        return colours

    def _weather(self, own: _Pass, mjd: np.ndarray, needed: bool) -> np.ndarray:
        """On straight lines between the records, and constant beyond them."""
        table, result = np.reshape(own.weather, (-1, 4)), np.full((len(mjd), 3), np.nan)
        times = np.rint(own.middle - table[:, 0] / DAY) + table[:, 0] / DAY
        times, table = np.sort(times), table[np.argsort(times), 1:]
        for column, sound in enumerate(
            ((table >= WEATHER_LIMITS[0]) & (table <= WEATHER_LIMITS[1])).T
        ):
            if sound.any():
                result[:, column] = np.interp(mjd, times[sound], table[sound, column])
        if needed and np.isnan(result).any():
            self.notes[self.station, "the weather is missing or impossible, so a standard one is "
                       "used, which can cost decimetres"] += 1  # fmt: skip
        return result


def _whole(text: str, line: int) -> int:
    if not (text.isascii() and text.removeprefix("-").isdecimal() and len(text) < 10):
        raise Flaw(f"expected a whole number, found {quoted(text)}", line)
    return int(text)


def _mjd(words: list[str], line: int) -> float | None:
    if words[0].lower() in ("-1", "na", "0"):
        return None
    year, month, day, hour, minute, second = (_whole(word, line) for word in words)
    try:
        days = (datetime(year, month, day, hour, minute) - _MJD_ZERO).total_seconds() / DAY
    except ValueError:
        raise Flaw(f"{quoted(' '.join(words))} is no date", line) from None
    return days + second / DAY


def _cospar(code: str) -> str:
    """The ILRS writes 1976-039A as 7603901."""
    parts = re.fullmatch(r"(\d\d?)(\d{3})(\d\d)", code, re.ASCII)
    if parts is None or not 1 <= int(parts[3]) <= len(ALPHA_5):
        return code
    return f"{full_year(parts[1])}-{parts[2]}{ALPHA_5[int(parts[3]) - 1]}"
