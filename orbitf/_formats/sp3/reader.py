"""SP3 precise orbits, versions a to d."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.checks.consistency import with_velocities_repaired
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.text import lines_of
from orbitf._formats.read.tracks import Track, segments_of
from orbitf._formats.sp3 import FORMAT
from orbitf._orbit.sampled import SampledEphemeris

FIRST_LINE = re.compile(str(FORMAT.signature), re.IGNORECASE)

# Each time system as one of ours, and the seconds by which it lags that one
_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), ("GPS", 0.0)),
    **dict.fromkeys(("BDT", "BDS"), ("GPS", 14.0)),
    **dict.fromkeys(("UTC", "GLO"), ("UTC", 0.0)),
    "TAI": ("TAI", 0.0),
}
_EARTH_FIXED = re.compile(r"IG[SBCD]|ITR|IER|WGS|EC[EF]|SLR|PZ|GTR|CGC|BDC|JGS|DPO|UNDEF|$")
_EPOCH_LINE = re.compile(r"\*\s+(\d{4})" + 4 * r"\s+(\d\d?)" + r"\s+(\d{0,2})(\.\d*)?", re.ASCII)
_DECIMETRES_PER_KM = 1e4
_MANEUVER_FLAG, _PREDICTION_FLAG = slice(78, 79), slice(79, 80)
# Some analysis centres of the IDS write their velocities in m/s.
_VELOCITY_SLIPS = {10.0: "m/s", 1e4: "km/s"}


@dataclass
class _Satellite:
    """``steps`` are indices into the file's epochs; ``breaks`` are rows that start a segment."""

    steps: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)

    def add_position(self, line: str, number: int, step: int) -> None:
        position = _vector(line, number)
        if self.steps and self.steps[-1] == step:
            raise Flaw(f"{line[1:4].strip()} has a second position at this epoch", number)
        if any(position):  # zeros stand for no value
            if self.steps and (self.steps[-1] != step - 1 or line[_MANEUVER_FLAG] == "M"):
                self.breaks.append(len(self.steps))
            self.steps.append(step)
            self.lines.append(number)
            self.states.append([*position, math.nan, math.nan, math.nan])

    def add_velocity(self, line: str, number: int, step: int) -> None:
        velocity = _vector(line, number)
        if self.steps and self.steps[-1] == step and any(velocity):
            self.states[-1][3:] = [value / _DECIMETRES_PER_KM for value in velocity]


def read(content: Content, reading: Reading) -> Contents:
    satellites: dict[str, _Satellite] = {}
    times: list[tuple[str, int]] = []
    frame, system, ended, header, predicted = "", None, False, [], 0
    for number, line in enumerate(lines_of(content.text), 1):
        line = line.rstrip().upper()
        if not frame:
            frame = _frame(line, number) if FIRST_LINE.match(line + "\n##") else ""
            header = [line]
        elif line.startswith("+ ") and not times:
            header.append(line)
        elif line.startswith("%C") and system is None:
            system = (line[9:12].strip(), number)
        elif line.startswith("*"):
            times.append((line, number))
            ended = False
        elif line.startswith(("P", "V")) and times:
            satellite = satellites.setdefault(_identifier(line[1:4]), _Satellite())
            add = satellite.add_position if line[0] == "P" else satellite.add_velocity
            add(line, number, len(times) - 1)
            predicted = predicted or number * (line[_PREDICTION_FLAG] == "P")
        elif line.startswith(("P", "V")):
            raise Flaw("this record stands above the first epoch line", number)
        elif line.startswith(("EP", "EV")):
            warn.unused("the correlation records in the file are not used")
        elif line.startswith("EOF"):
            ended = True
        elif line.startswith("#") and times:
            raise Flaw("a second SP3 header starts here; read the files one by one", number)
        elif line and times and not line.startswith("/*"):
            raise Flaw(f"expected an SP3 record, found {quoted(line)}", number)
    if not any(satellite.steps for satellite in satellites.values()):
        raise Flaw("the SP3 file holds no positions")
    _note_missing(header, satellites, len(times))
    if not ended:
        warn.suspect("the SP3 file has no EOF line, so it may be cut short")
    if predicted:
        warn.suspect(f"positions are flagged as predicted, not measured, from line {predicted} on")
    scale, tt = _epochs(times, system or ("GPS", 1))
    tracks = [_track(name, s, tt, scale, frame) for name, s in satellites.items() if s.steps]
    return with_velocities_repaired(tracks, _VELOCITY_SLIPS)


def _note_missing(header: list[str], satellites: dict[str, _Satellite], count: int) -> None:
    """``header`` has the first line, and those that list the satellites."""
    cells = [line[start : start + 3] for line in header[1:] for start in range(9, 60, 3)]
    names = dict.fromkeys([*(_identifier(cell) for cell in cells if cell.strip(" 0")), *satellites])
    if absent := [name for name in names if name not in satellites or not satellites[name].steps]:
        warn.unused(f"left out for want of any position: {listed(absent)}")
    announced = header[0][32:39].strip()
    if announced.isdecimal() and int(announced) > count:
        warn.suspect(f"the file announces {int(announced):,} epochs and holds {count:,}")


def _frame(line: str, number: int) -> str:
    if line[1] not in " ABCD":
        raise Flaw(f"SP3 version {line[1].lower()!r} is not supported; a to d are", number)
    label = line[46:51].strip()
    frame = "ITRF" if _EARTH_FIXED.match(label) else frame_named(label.replace("EME00", "EME2000"))
    if frame is None:
        raise Flaw(f"the coordinate system {quoted(label)} in columns 47 to 51 is unknown", number)
    return frame


def _identifier(text: str) -> str:
    """Version a numbers GPS satellites without a letter."""
    text = text.ljust(3)
    return text[0].replace(" ", "G").replace("0", "G") + text[1:].replace(" ", "0")


def _vector(line: str, number: int) -> list[float]:
    if len(line) < 46:
        raise Flaw(f"the record ends in column {len(line)}, before its three components", number)
    texts = [line[start : start + 14] for start in (4, 18, 32)]
    if any(text[-1] == " " for text in texts) or line[46:47] not in ("", " ", "-"):
        raise Flaw(f"the record does not keep to its columns: {quoted(line)}", number)
    return [numerals.number(text, axis, number) for text, axis in zip(texts, "XYZ", strict=True)]


def _epochs(times: list[tuple[str, int]], system: tuple[str, int]) -> tuple[str, epochs.Epochs]:
    name, line = system
    scale, lag = _SYSTEMS.get(name) or (epochs.scale_named(name, line), 0.0)
    if name == "GLO":
        warn.assumed("GLONASS time is read as UTC, without Moscow's three hours")
    if name == "CCC" or not name:
        warn.assumed("the file names no time system, so GPS time is assumed")
    lines, dates = [number for _, number in times], [""]
    for time in times:
        dates.append(_iso(*time, scale, dates[-1]))
    tt = epochs.dates(dates[1:], scale, lines)
    return scale, epochs.after(tt, np.full(len(lines), lag), lines) if lag else tt


def _iso(line: str, number: int, scale: str, previous: str) -> str:
    match = _EPOCH_LINE.fullmatch(line)
    try:
        if match is None:
            raise ValueError
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        last_second = (hour, minute, second) == (23, 59, 60)
        leap = scale == "UTC" and last_second and (month, day) in ((6, 30), (12, 31))
        if hour > 24 or minute > 60 or second > 60:
            raise ValueError
        # Some analysis centres write 16 60 for 17 00.
        date = datetime(year, month, day or 1) - timedelta(day == 0)
        if day == 0:
            warn.suspect("day 0 of a month is read as the last day of the month before")
        if hour == 24 and previous and previous < date.isoformat()[:10]:
            warn.suspect("hour 24 is read as the start of its own date, as the epoch above shows")
            hour = 0
        moment = date + timedelta(0, second - leap, 0, 0, minute, hour)
    except (ValueError, OverflowError):
        raise Flaw(f"the epoch {quoted(line[1:])} is not a valid date", number) from None
    whole = moment.isoformat()
    return (whole[:-2] + "60" if leap else whole) + (match[7] or "").rstrip(".")


def _track(name: str, satellite: _Satellite, tt: epochs.Epochs, scale: str, frame: str) -> Track:
    """A gap or a manoeuvre flag ends a segment, so that nothing interpolates across it."""
    states, segments = np.array(satellite.states), []
    for start, stop in pairwise([0, *satellite.breaks, len(states)]):
        steps, lines = satellite.steps[start:stop], satellite.lines[start:stop]
        segments += segments_of((tt[0][steps], tt[1][steps]), states[start:stop], lines, frame)[0]
    return Track(SampledEphemeris(name, name, "EARTH", frame, scale, segments))
