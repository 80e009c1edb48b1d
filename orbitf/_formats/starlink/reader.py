"""Starlink's ephemerides: each state on a line, and its covariance on the next three."""

from __future__ import annotations

import re
from functools import partial

from orbitf._errors import warn
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.covariance import Listed, Stated, symmetric
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import lines_of, note_cut_number
from orbitf._formats.read.tracks import Rows, Track, segments_of
from orbitf._orbit.sampled import SampledEphemeris

_EPOCH = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)
_LIKE_AN_EPOCH = re.compile(r"\d{9}")
_STOP = re.compile(r"ephemeris_stop:\s?([-\d]+[ T][\d:.]+)", re.IGNORECASE)
# Only the file's name says what the object and the frame are.
_FILE_NAME = re.compile(r"([A-Z]{3,4})_(\d+)_([^_]+)_\d+_", re.IGNORECASE)
_COVARIANCE_LINES = 3

_Lines = list[tuple[str, int]]


def read(content: Content, reading: Reading) -> Contents:
    note_cut_number(content.text)
    rows, stop, axes, below = _parse(content.text)
    tt = epochs.dates(rows.times, "UTC", rows.lines)
    if stop and (missing := float(epochs.elapsed((tt[0][-1], tt[1][-1]), stop))) > 1:
        warn.suspect(
            f"the states fall {missing:,.0f} s short of ephemeris_stop; it may be cut short"
        )
    named = _FILE_NAME.match(reading.file_name)
    kind, object_id, name = named.groups() if named else ("", None, None)
    if kind.upper() not in ("MEME", ""):
        raise Flaw(f"the file's name says {quoted(kind)}, and only MEME (EME2000) is supported")
    frame = "EME2000" if kind else reading.frame or "EME2000"
    if not kind and reading.frame is None:
        warn.assumed("the file names no frame: EME2000, that of Starlink's MEME files, is assumed")
    segments, backwards = segments_of(tt, rows.states, rows.lines, frame)
    ephemeris = SampledEphemeris(name, object_id, "EARTH", frame, "UTC", segments)
    covariances = tuple(
        Listed(lines[0][1], partial(_stated, lines, axes, (day, part)))
        for lines, day, part in zip(below, *tt, strict=True)
        if lines
    )
    return [Track(ephemeris, backwards, covariances=covariances)]


def _stated(lines: _Lines, axes: str, epoch: epochs.Epoch) -> Stated:
    terms = [numerals.number(word, "a term", n) for line, n in lines for word in line.split()]
    return Stated(epoch, symmetric(terms, lines[0][1]), axes)


def _parse(text: str) -> tuple[Rows, epochs.Epoch | None, str, list[_Lines]]:
    """Also the header's last line, which names the axes, and the lines below each state."""
    axes, below = "", list[_Lines]()
    rows, stop, lines_under_state = Rows(), None, 0
    for number, line in enumerate(lines_of(text), 1):
        if not (words := line.split()):
            continue
        if epoch := _EPOCH.fullmatch(words[0]):
            if len(words) != 7:
                raise Flaw(f"a state is an epoch and 6 numbers, not {quoted(line)}", number)
            rows.add("{}-{}T{}:{}:{}".format(*epoch.groups()), words[1:], number)
            lines_under_state = 0
            below.append([])
        elif not rows and not _LIKE_AN_EPOCH.match(words[0]):
            found, axes = _STOP.search(line), line.strip()
            stop = epochs.date(found[1], "UTC", number) if found else stop
        elif rows and (lines_under_state := lines_under_state + 1) <= _COVARIANCE_LINES:
            if _LIKE_AN_EPOCH.match(words[0]):
                raise Flaw(f"the epoch {quoted(words[0])} is not YYYYDDDhhmmss.sss", number)
        else:
            raise Flaw(f"expected a state, dated YYYYDDDhhmmss.sss, found {quoted(line)}", number)
        if lines_under_state:
            below[-1].append((line, number))
    if not rows:
        raise Flaw("the Starlink ephemeris has a header and no states")
    return rows, stop, axes, below
