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


@dataclass
class _Prediction:
    """From one H1 record to its 99 record."""

    name: str | None
    line: int
    frame: str = ""
    object_id: str | None = None
    ended: bool = False
    days: list[float] = field(default_factory=list)
    rows: Rows = field(default_factory=Rows)

    def take(self, words: list[str], line: int) -> None:
        kind = words[0].upper()
        if kind == "H2":
            self._take_target(words, line)
        elif kind == "10":
            _check_record(words, 8, line)
            self.days.append(numerals.number(words[2], "the MJD", line))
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
        segments, backwards = segments_of(tt, self.rows.states / 1000, lines, self.frame)
        ephemeris = SampledEphemeris(
            self.name, self.object_id, "EARTH", self.frame, "UTC", segments
        )
        return Track(ephemeris, backwards)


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
