"""What the keywords of a segment make of its ranges, Doppler and angles."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np

from orbitf._constants import SPEED_OF_LIGHT
from orbitf._errors import warn
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted, refuse_rows
from orbitf._formats.read.units import converted
from orbitf._formats.tdm.segments import Segment, from_kvn, from_xml
from orbitf._formats.tracking.series import Series
from orbitf._measurements.angles import AzEl, RaDec
from orbitf._measurements.measurement import Measurement
from orbitf._measurements.ranges import WEATHER_LIMITS, Range, RangeRate

_DOPPLERS = ("DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED")
WEATHER_KEYS = ("PRESSURE", "TEMPERATURE", "RHUMIDITY")
_READ = ("RANGE", *_DOPPLERS, "ANGLE_1", "ANGLE_2", *WEATHER_KEYS)
# Keywords that are used, or that change no measurement of ours
_KNOWN = re.compile(
    r"TRACK_ID|DATA_TYPES|TIME_SYSTEM|(START|STOP)_TIME|PARTICIPANT_\d|MODE|PATH|TIMETAG_REF|"
    r"(TRANSMIT|RECEIVE)_(BAND|DELAY_\d)|TURNAROUND_\w+|INTEGRATION_(INTERVAL|REF)|FREQ_OFFSET|"
    r"RANGE_(MODE|MODULUS|UNITS)|ANGLE_TYPE|REFERENCE_FRAME|DATA_QUALITY|CORRECTIONS_APPLIED|"
    r"CORRECTION_(RANGE|DOPPLER|ANGLE_[12]|RECEIVE|TRANSMIT)|EPHEMERIS_NAME_\d|INTERPOLATION\w*"
)
_SWITCHES = {"troposphere": (Range, RangeRate), "aberration": (RaDec,)}
_FARTHEST_KM = 1e10  # a larger modulus leaves no range in the solar system ambiguous


class _Data(NamedTuple):
    tt: epochs.Epochs
    values: np.ndarray
    lines: np.ndarray


def read(content: Content, reading: Reading) -> list[Series]:
    parse = from_xml if content.shows(r"\A\s*<") else from_kvn
    segments = parse(content.text)
    if unread := dict.fromkeys(key for each in segments for key in each.data if key not in _READ):
        what = f"{listed([quoted(key) for key in unread], most=12)} not used"
        if not any(key in _READ[:5] for each in segments for key in each.data):
            raise Flaw(f"the file has no RANGE, DOPPLER or ANGLE; its data are {what}")
        warn.unused(f"these data are {what}")
    keys = dict.fromkeys(k for each in segments for k in each.fields if not _KNOWN.fullmatch(k))
    if keys:
        warn.unused(f"these keywords are not used: {listed([quoted(k) for k in keys], most=12)}")
    used = [each for each in segments if each.data.keys() & _READ[:5]]
    if any(each.data.keys() & WEATHER_KEYS for each in segments if each not in used):
        warn.unused("weather in a segment of its own is not used")
    return [series for each in used for series in _Reader(each).series()]


class _Reader:
    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        text, line, _ = segment.need("TIME_SYSTEM")
        self.scale = epochs.scale_named(text, line)
        self._choice("MODE", ("SEQUENTIAL",))
        self.tag = self._choice("TIMETAG_REF", ("RECEIVE", "TRANSMIT")).lower()
        self.path = self._path()
        self.two_way = len(self.path) == 3

    def _choice(self, key: str, choices: tuple[str, ...], needed: bool = False) -> str:
        """The first is the standard's default."""
        if not needed and not self.segment.has(key):
            return choices[0]
        text, line, _ = self.segment.need(key)
        if text.upper() not in choices:
            raise Flaw(f"{key} = {quoted(text)} is not supported; {listed(choices)} is", line)
        return text.upper()

    def _path(self) -> list[str]:
        if not self.segment.has("PATH") and not self.segment.data.keys() & _READ[:3]:
            return ["2", "1"]  # angles alone: the station tells itself by its name
        text, line, _ = self.segment.need("PATH")
        path = text.replace(" ", "").split(",")
        if len(set(path)) != 2 or path[2:] not in ([], path[:1]) or path[0] == path[1]:
            raise Flaw(
                f"PATH = {quoted(text)} is not supported; only a link between one station and one "
                "satellite is, such as 2,1 or 1,2,1",
                line,
            )
        return path

    def _number(self, key: str, unit: str) -> float:
        return self.segment.number(key, unit) if self.segment.has(key) else 0.0

    def _data(self, key: str, unit: str, correction: str = "") -> _Data:
        dates, fields = zip(*self.segment.data[key], strict=True)
        texts, lines, units = zip(*fields, strict=True)
        values = numerals.column(texts, key, lines, numerals.Marks())
        for row in np.flatnonzero(np.array(units) != ""):
            values[row] = converted(values[row], units[row], unit, key, lines[row])
        offset = self._number(correction, unit)
        if offset and self._choice("CORRECTIONS_APPLIED", ("NO", "YES"), needed=True) == "NO":
            values += offset
        return _Data(epochs.dates(dates, self.scale, lines), values, np.array(lines))

    def series(self) -> list[Series]:
        data = self.segment.data
        found = [self._range()] if "RANGE" in data else []
        found += [self._doppler(key) for key in _DOPPLERS if key in data]
        return found + ([self._angles()] if data.keys() & {"ANGLE_1", "ANGLE_2"} else [])

    def _series(
        self, kind: type[Measurement], data: _Data, unsaid: tuple[str, ...], **settings: Any
    ) -> Series:
        """A signal ends at the station; for one way, `read_measurements` may find otherwise."""
        *_, name, station = (self.segment.need(f"PARTICIPANT_{n}").text for n in self.path)
        label = None if name == "UNKNOWN" else name
        series = Series(kind, station, data.tt, self.scale, data.values, data.lines, label)
        series.settings, series.reversible = {"tag": self.tag, **settings}, not self.two_way
        series.open = tuple(key for key in unsaid if key not in self.segment.own)
        _apply_own_comments(self.segment, series)
        return series

    def _link(self, kind: type[Measurement], data: _Data, unsaid: str, **settings: Any) -> Series:
        path = "two-way" if self.two_way else "down"
        series = self._series(kind, data, (unsaid,) * self.two_way, path=path, **settings)
        origin = data.tt[0][0], data.tt[1][0]
        series.columns["weather"] = weather = np.full((len(data.lines), 3), np.nan)
        for column, key in enumerate(WEATHER_KEYS):
            if key in self.segment.data:
                tt, values, lines = self._data(key, ("hPa", "K", "%")[column])
                least, most = WEATHER_LIMITS[:, column]
                refuse_rows((values < least) | (values > most), f"this {key} is impossible", lines)
                times, wanted = epochs.elapsed(origin, tt), epochs.elapsed(origin, data.tt)
                weather[:, column] = np.interp(wanted, np.sort(times), values[np.argsort(times)])
        return series

    def _range(self) -> Series:
        if (self.segment.text("RANGE_UNITS") or "").upper() == "RU":
            raise Flaw(
                "range units (RU) mean something only by agreement with the station; ask for the "
                "ranges in km or s",
                self.segment.fields["RANGE_UNITS"].line,
            )
        unit, legs = self._choice("RANGE_UNITS", ("KM", "S")).lower(), len(self.path) - 1
        to_km = SPEED_OF_LIGHT / legs if unit == "s" else 1.0
        tt, values, lines = self._data("RANGE", unit, "CORRECTION_RANGE")
        sent = [self._number(f"TRANSMIT_DELAY_{n}", "s") for n in self.path[:-1]]
        received = [self._number(f"RECEIVE_DELAY_{n}", "s") for n in self.path[1:]]
        if delay := sum(sent + received):
            warn.assumed("the delays of the electronics are taken to be still in the ranges")
            lag = -received[-1] if self.tag == "receive" else sent[0]
            tt = epochs.after(tt, np.full(len(lines), lag), lines.tolist())
        settings = {}
        if (modulus := self._number("RANGE_MODULUS", unit) * to_km) < 0:
            raise Flaw("RANGE_MODULUS is negative", self.segment.fields["RANGE_MODULUS"].line)
        if 0 < modulus < _FARTHEST_KM:
            warn.assumed(
                f"the ranges repeat every {modulus:g} km; the orbit must say which is meant"
            )
            settings["modulus"] = modulus * u.km
        data = _Data(tt, values * to_km, lines)
        series = self._link(Range, data, "light_time" if unit == "s" else "round_trip", **settings)
        series.columns["delay"] = np.full(len(lines), delay * SPEED_OF_LIGHT / legs)
        return series

    def _doppler(self, key: str) -> Series:
        data, interval = self._data(key, "km/s", "CORRECTION_DOPPLER"), 0.0
        if key == "DOPPLER_INTEGRATED":
            if not 0 <= (interval := self.segment.number("INTEGRATION_INTERVAL", "s")) <= 86400:
                line = self.segment.fields["INTEGRATION_INTERVAL"].line
                raise Flaw("INTEGRATION_INTERVAL is negative or longer than a day", line)
            if not self.segment.has("INTEGRATION_REF"):
                warn.assumed(
                    "INTEGRATION_REF is missing, so tags are in the middle of the interval"
                )
            place = self._choice("INTEGRATION_REF", ("MIDDLE", "START", "END"))
            to_middle = interval * {"MIDDLE": 0.0, "START": 0.5, "END": -0.5}[place]
            tt = epochs.after(data.tt, np.full(len(data.lines), to_middle), data.lines.tolist())
            data = data._replace(tt=tt)
        return self._link(RangeRate, data, "round_trip", interval=interval * u.s)

    def _angles(self) -> Series:
        kind = self._choice("ANGLE_TYPE", ("AZEL", "RADEC", "XEYN", "XSYE"), needed=True)
        data = self._pairs()
        if kind == "RADEC":
            frame = "EME2000"
            if self.segment.has("REFERENCE_FRAME"):
                text, line, _ = self.segment.need("REFERENCE_FRAME")
                if not (frame := frame_named(text) or ""):
                    raise Flaw(f"REFERENCE_FRAME = {quoted(text)} is not supported", line)
            else:
                warn.assumed("REFERENCE_FRAME is missing, so the angles are taken in EME2000")
            return self._series(RaDec, data, ("aberration",), frame=frame)
        if kind != "AZEL":  # X turns from the zenith towards the first letter, Y towards the second
            up, x, y = erfa.s2c(*np.radians(data.values).T).T
            north, east = (y, x) if kind == "XEYN" else (-x, y)
            angles = np.column_stack(erfa.c2s(np.column_stack([north, east, up])))
            data = data._replace(values=np.degrees(angles))
        return self._series(AzEl, data, ("refraction",))

    def _pairs(self) -> _Data:
        """The two angles are separate records, which belong together by their epochs."""
        if missing := {"ANGLE_1", "ANGLE_2"} - self.segment.data.keys():
            raise Flaw(f"this segment has no {missing.pop()}", self.segment.line)
        first, second = (self._data(f"ANGLE_{n}", "deg", f"CORRECTION_ANGLE_{n}") for n in (1, 2))
        origin = first.tt[0][0], first.tt[1][0]
        times, others = (epochs.elapsed(origin, each.tt).round(7) for each in (first, second))
        if np.array_equal(times, others):
            return first._replace(values=np.column_stack([first.values, second.values]))
        _, one, two = np.intersect1d(times, others, return_indices=True)
        if not len(one):
            raise Flaw("no ANGLE_1 has an ANGLE_2 of the same epoch", int(first.lines[0]))
        if len(alone := np.append(np.delete(first.lines, one), np.delete(second.lines, two))):
            where = listed([str(line) for line in np.sort(alone)])
            warn.unused(f"angles without a partner of the same epoch are left out: line {where}")
        values = np.column_stack([first.values[one], second.values[two]])
        return _Data((first.tt[0][one], first.tt[1][one]), values, first.lines[one])


def _apply_own_comments(segment: Segment, series: Series) -> None:
    """What our writer says in comments, since the standard has no keyword for it."""
    for key, (text, line, _) in segment.own.items():
        if key == "sigma":
            sigmas = [numerals.number(word, key, line) for word in text.split()[:-1]]
            if len(sigmas) != series.values.shape[1] or min(sigmas) <= 0:
                raise Flaw(f"{quoted(text)} is not a sigma for each component", line)
            series.columns[key] = np.tile(sigmas, (len(series.lines), 1))
        elif key == "wavelength" and series.kind is Range:
            nanometres = numerals.number(text.removesuffix("nm"), key, line)
            series.columns[key] = np.full(len(series.lines), nanometres)
        elif key == "center_of_mass" and series.kind is Range:
            series.settings[key] = numerals.number(text.removesuffix("m"), key, line) * u.m
        elif series.kind in _SWITCHES.get(key, ()):
            series.settings[key] = text == "yes"
        elif key == "refraction" and series.kind is AzEl:
            series.settings[key] = text
