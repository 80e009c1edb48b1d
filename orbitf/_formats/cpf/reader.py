"""CPF predictions, versions 1 and 2: positions in metres, at an MJD and a UTC time of day."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import lines_of, name_or_none
from orbitf._formats.read.tracks import Rows, Track, segments_of
from orbitf._orbit.sampled import SampledEphemeris

_FRAMES = {"0": "ITRF", "1": "TOD", "2": "EME2000"}
# The places of fields among the words of the H1 record, by version, and of the H2 record
_NAME = {"1": 9, "2": 10}
_NORAD_ID, _FRAME, _AT_REFLECTOR = 3, 19, 21
_UNUSED = {
    "H3": "the expected accuracies",
    "H4": "the transponder's data",
    "30": "the corrections for aberration and relativity",
    "40": "the transponder's data",
    "50": "the offsets from the body's centre",
    "60": "the rotation angles",
    "70": "the Earth's orientation",
}
# Comments, the distance from the centre of mass to the reflectors, and the end of the header
_WITHOUT_BEARING = ("00", "H5", "H9")
_ROWS_BESIDE, _CLEARLY = 5, 5.0  # of a leap second; how much smoother the right reading must be


@dataclass
class _Prediction:
    """From one H1 record to its 99 record."""

    name: str | None
    line: int
    frame: str = ""
    object_id: str | None = None
    ended: bool = False
    days: list[float] = field(default_factory=list)
    flags_leap: bool = False
    rows: Rows = field(default_factory=Rows)

    def take(self, words: list[str], line: int) -> None:
        kind = words[0].upper()
        if kind == "H2":
            self._take_target(words, line)
        elif kind == "10":
            _check_record(words, 8, line)
            self.days.append(numerals.number(words[2], "the MJD", line))
            self.flags_leap |= words[4].strip("0.") != ""
            self.rows.add(words[3], words[5:], line)
        elif kind == "20" and self.days:
            _check_record(words, 5, line)
            for axis, text in enumerate(words[2:], -3):
                self.rows.values[axis] = numerals.number(text, "the velocity", line)
        elif kind == "99":
            self.ended = True
        elif kind in _UNUSED:
            warn.unused(f"the records {kind} in the file, {_UNUSED[kind]}, are not used")
        elif kind not in _WITHOUT_BEARING:
            raise Flaw(f"expected a CPF record, found {quoted(' '.join(words))}", line)

    def _take_target(self, words: list[str], line: int) -> None:
        if len(words) <= _AT_REFLECTOR or words[_FRAME] not in _FRAMES:
            raise Flaw("the H2 record needs 21 fields, with a frame of 0, 1 or 2 as the 19th", line)
        self.frame, self.object_id = _FRAMES[words[_FRAME]], name_or_none(words[_NORAD_ID])
        if words[_AT_REFLECTOR] != "0":
            warn.assumed("the positions are those of the reflectors, not of the centre of mass")

    def track(self) -> Track:
        if not self.frame or not self.days:
            lacking = "positions" if self.frame else "H2 record, which names the frame"
            raise Flaw(f"the prediction that starts here has no {lacking}", self.line)
        if not self.ended:
            warn.suspect("the CPF file does not end in a 99 record, so it may be cut short")
        lines = self.rows.lines
        seconds = numerals.column(self.rows.times, "the time of day", lines, numerals.Marks())
        tt = epochs.days_and_seconds(np.array(self.days), seconds, "UTC", lines)
        tt = self._across_leap_second(tt, seconds)
        segments, backwards = segments_of(tt, self.rows.states / 1000, lines, self.frame)
        ephemeris = SampledEphemeris(
            self.name, self.object_id, "EARTH", self.frame, "UTC", segments
        )
        return Track(ephemeris, backwards)

    def _across_leap_second(self, utc: epochs.Epochs, seconds: np.ndarray) -> epochs.Epochs:
        """Some files count on as if there were none. The positions show it, by 4 to 8 km."""
        first = (float(utc[0][0]), float(utc[1][0]))
        true = epochs.elapsed(first, utc)
        counted = 86400 * (np.array(self.days) - self.days[0]) + seconds - seconds[0]
        if not (after := np.abs(true - counted) > 0.5).any():
            if self.flags_leap:
                warn.suspect(
                    "rows have the leap-second flag, and none lies before that second; they are "
                    "read as UTC, which is a second late if they count on across it"
                )
            return utc
        row = int(after.argmax())
        near = slice(max(row - _ROWS_BESIDE, 0), row + _ROWS_BESIDE)
        r = self.rows.states[near, :3]
        as_utc, as_counted = (_roughness(times[near], r) for times in (true, counted))
        if as_counted < as_utc / _CLEARLY:
            warn.assumed("the times count on across the leap second, and are corrected to UTC")
            return epochs.after(first, counted, self.rows.lines)
        if self.flags_leap and not as_utc < as_counted / _CLEARLY:
            raise Flaw(
                "the rows are too few or too far apart to show whether their times count on across "
                "the leap second; keep the rows on one side of it",
                self.rows.lines[row],
            )
        return utc


def _roughness(seconds: np.ndarray, r: np.ndarray) -> float:
    """The highest divided difference."""
    for order in range(1, len(seconds)):
        r = np.diff(r, axis=0) / (seconds[order:] - seconds[:-order])[:, None]
    return float(np.linalg.norm(r))


def read(content: Content, reading: Reading) -> Contents:
    predictions: list[_Prediction] = []
    for number, line in enumerate(lines_of(content.text), 1):
        words = line.split()
        if words and words[0].upper() == "H1":
            place = _NAME.get("".join(words[2:3]))
            if place is None:
                raise Flaw(f"expected CPF version 1 or 2, found {quoted(line)}", number)
            predictions.append(_Prediction(name_or_none("".join(words[place : place + 1])), number))
        elif words and predictions:
            predictions[-1].take(words, number)
    if not predictions:
        raise Flaw("the CPF file has no H1 record")
    return [prediction.track() for prediction in predictions]


def _check_record(words: list[str], count: int, line: int) -> None:
    if len(words) != count:
        raise Flaw(f"a record {words[0]} has {count} fields, and this one {len(words)}", line)
    if words[1] != "0":
        raise Flaw(
            f"the direction flag is {quoted(words[1])}: such vectors include the light time, so "
            "they are not states; only a prediction with the flag 0 can be read",
            line,
        )
