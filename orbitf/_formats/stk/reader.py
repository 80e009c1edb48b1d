"""STK's ephemeris format (.e), with Cartesian states or geodetic positions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from itertools import pairwise

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field, Record
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import OF_DATE, Axes, axes_named, center_named, from_geodetic
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.covariance import TERMS, Listed, Stated, symmetric
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.syntax.cells import PlainRows, lines_left
from orbitf._formats.read.tracks import Rows, Track, segments_of
from orbitf._formats.read.units import converted
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._state.uncertainty import local_axes

# The numbers that follow the time, and the frame that a table's name implies
_TABLES = {
    f"ephemeris{prefix}timepos{suffix}": (width, frame)
    for prefix, frame in (("", None), ("eci", "J2000"), ("ecf", "Fixed"))
    for suffix, width in (("", 3), ("vel", 6), ("velacc", 9))
}
_GEODETIC = "ephemerisllatimepos"
_TABLES[_GEODETIC] = (3, "Fixed")
_KEYWORDS = {
    keyword.lower(): keyword
    for keyword in (
        "ScenarioEpoch", "CentralBody", "CoordinateSystem", "CoordinateSystemEpoch", "DistanceUnit",
        "TimeFormat", "TimeScale", "NumberOfEphemerisPoints", "InterpolationSamplesM1",
        "InterpolationOrder", "CovarianceFormat", "CovarianceCoordinateSystem",
    )
}  # fmt: skip
# The starts of keywords that have no bearing on the states
_HARMLESS = (
    "interpolationmethod", "blockingfactor", "messagelevel", "computevelocity", "smoothdata",
    "covariance", "numberofcovariance", "numberofstateerror",
)  # fmt: skip
_CALENDAR_FORMATS = {
    **dict.fromkeys(("UTCG", "ISO-YMD", "ISO-YD"), "UTC"),
    **{"TAIG": "TAI", "TDTG": "TT", "TDBG": "TDB", "GPSG": "GPS"},
}
_NAMING_COMMENT = re.compile(r"# (Object|Object ID): (.*)")
_JULIAN_FORMATS = {"JDATE": Decimal(0), "MODJDATE": epochs.MJD_ZERO}


def read(content: Content, reading: Reading) -> Contents:
    header, rows, table, boundaries, covariance = _parse(content.text)
    implied_frame = _TABLES[table][1]
    center = center_named(header.text("CentralBody") or "Earth")
    frame_epoch = None
    if header.has("CoordinateSystemEpoch"):
        frame_epoch = header.epoch("CoordinateSystemEpoch", "UTC")
    frame, line, _ = header.fields.get("CoordinateSystem", Field(implied_frame or "Fixed", 1))
    if frame.lower() == "inertial" and center == "EARTH":
        frame = "ICRF"
    axes = axes_named(frame, center, line, frame_epoch if "epoch" in frame.lower() else None)
    if not header.has("CoordinateSystem") and not implied_frame:
        warn.assumed("the file names no CoordinateSystem: STK's default, Fixed (ITRF), is assumed")
    if frame_epoch is not None and axes.frozen is None and axes.named in OF_DATE:
        warn.unused(
            f"CoordinateSystemEpoch is not used: {quoted(frame)} is read as of each state's own "
            "date. For fixed axes, name a system such as TEMEOfEpoch"
        )
    if implied_frame and axes.frame != axes_named(implied_frame, center, line).frame:
        raise Flaw(f"the table's name implies {implied_frame}, not {quoted(frame)}", line)
    unit, line, _ = header.fields.get("DistanceUnit", Field("m", 1))
    states = axes.resolve(converted(rows.states, unit, "km", "DistanceUnit", line))
    if table == _GEODETIC:
        latitude, longitude = rows.states[:, :2].T
        states[:, :3] = from_geodetic(latitude, longitude, states[:, 2], rows.lines, center)
    scale, tt = _epochs(header, rows.times, rows.lines)
    degrees = [key for key in ("InterpolationSamplesM1", "InterpolationOrder") if header.has(key)]
    degree = max(int(header.number(degrees[0])), 1) if degrees else None
    segments, backwards = segments_of(tt, states, rows.lines, axes.frame, degree=degree)
    if boundaries and not backwards and (header.text("TimeFormat") or "EPSEC").upper() == "EPSEC":
        segments = _cut(tt, states, rows, boundaries, axes.frame, degree)
    if header.has("NumberOfEphemerisPoints"):
        stated = header.number("NumberOfEphemerisPoints")
        if stated != len(states):
            warn.suspect(f"the file announces {stated:,.0f} states and holds {len(states):,}")
    name, object_id = header.text("Object"), header.text("Object ID")
    ephemeris = SampledEphemeris(name, object_id, center, axes.frame, scale, segments)
    try:
        covariances = _covariances(header, covariance, axes, center)
    except Flaw as flaw:
        covariances = (Listed(flaw.line or covariance[0].line, partial(_raise, flaw)),)
    return [Track(ephemeris, backwards, covariances=covariances)]


def _covariances(header: Record, lines: list[Field], axes: Axes, center: str) -> tuple[Listed, ...]:
    """Each is a time and 21 terms, on any number of lines."""
    if not lines:
        return ()
    width = TERMS + (4 if any(":" in word for word in lines[0].text.split()[3:4]) else 1)
    words = [(word, line) for text, line, _ in lines for word in text.split()]
    if len(words) % width:
        raise Flaw(f"each needs a time and {TERMS} terms", lines[-1].line)
    entries = [words[start : start + width] for start in range(0, len(words), width)]
    dates = [" ".join(word for word, _ in each[:-TERMS]) for each in entries]
    unit, line, _ = header.fields.get("DistanceUnit", Field("m", 1))
    scale = converted(1.0, unit, "km", "DistanceUnit", line) ** 2
    form, line, _ = header.fields.get("CovarianceFormat", Field("LowerTriangular", 1))
    if form.upper() not in ("LOWERTRIANGULAR", "LT", "UPPERTRIANGULAR", "UT"):
        raise Flaw(f"CovarianceFormat {quoted(form)} is not known", line)
    if header.has("CovarianceCoordinateSystem"):
        text, line, _ = header.fields["CovarianceCoordinateSystem"]
        axes = Axes(local) if (local := local_axes(text)) else axes_named(text, center, line)

    def stated(epoch: epochs.Epoch, entry: list[tuple[str, int]]) -> Stated:
        terms = [numerals.number(word, "a term", line) for word, line in entry[-TERMS:]]
        matrix = scale * symmetric(terms, entry[0][1], upper=form.upper().startswith("U"))
        return Stated(epoch, axes.resolve(axes.resolve(matrix).T), axes.frame)

    times = zip(*_epochs(header, dates, [each[0][1] for each in entries])[1], entries, strict=True)
    return tuple(Listed(each[0][1], partial(stated, (a, b), each)) for a, b, each in times)


def _raise(flaw: Flaw) -> Stated:
    raise flaw


def _cut(
    tt: epochs.Epochs,
    states: np.ndarray,
    rows: Rows,
    boundaries: list[Field],
    frame: str,
    degree: int | None,
) -> list[Segment]:
    """The last row on each boundary starts a segment, or else the first row after it."""
    seconds = numerals.column(rows.times, "the time", rows.lines, numerals.Marks())
    times = np.array([numerals.number(text, "the boundary", line) for text, line, _ in boundaries])
    times = times[(times > seconds[0]) & (times < seconds[-1])]
    starts = np.maximum(
        np.searchsorted(seconds, times, "right") - 1, np.searchsorted(seconds, times)
    )
    segments = []
    for start, stop in pairwise(sorted({0, *starts.tolist(), len(states)})):
        part = slice(start, stop)
        segments += segments_of(
            (tt[0][part], tt[1][part]), states[part], rows.lines[part], frame, degree=degree
        )[0]
    return segments


def _parse(text: str) -> tuple[Record, Rows, str, list[Field], list[Field]]:
    """The header, the states, their table's name, the segments' ends and the covariance."""
    boundaries: list[Field] = []
    covariance: list[Field] = []
    unknown: list[str] = []
    block = ""
    header, rows = Record("STK ephemeris", 1), Rows()
    width, table, in_table, ended = 0, "", False, False

    def take_plain(run: str, above: int) -> PlainRows | None:
        return rows.add_plain(run, above, [width]) if in_table else None

    for number, line in lines_left(text, take_plain):
        words = line.partition("#")[0].replace(": ", ":0").split()
        if not words:
            if named := _NAMING_COMMENT.match(line):
                header.fields.setdefault(named[1], Field(named[2], number))
            continue
        if in_table and not words[0][0].isalpha():
            time_words = len(words) - width
            if time_words != 1 and not (time_words == 4 and ":" in words[3]):
                raise Flaw(f"expected a time and {width} numbers, found {quoted(line)}", number)
            rows.add(" ".join(words[:time_words]), words[time_words : time_words + 6], number)
            continue
        key = words[0].lower()
        if block == "covariance" and not key[0].isalpha():
            covariance.append(Field(" ".join(words), number))
            continue
        block = "ephemeris" if block == "covariance" else block
        if key in _TABLES and not rows:
            width, table, in_table = _TABLES[key][0], key, True
            if width == 9:
                warn.unused("the accelerations in the file are not used")
        elif key.startswith("ephemeris"):
            raise Flaw(
                f"{quoted(words[0])} is not supported; export one EphemerisTimePosVel table", number
            )
        elif key == "covariancetimeposvel":
            in_table, block = False, "covariance"
        elif key.startswith("covariancetime"):
            in_table, block = False, "other covariance"
            warn.unused("the covariance in the file is not used: it lacks the velocity")
        elif key in _KEYWORDS:
            header.put(_KEYWORDS[key], Field(" ".join(words[1:]), number))
        elif key in ("begin", "end") or key.startswith("stateerrortransition"):
            in_table = False
            ended |= " ".join(words).lower() == "end ephemeris"
            block = "".join(words[1:]).lower() if key == "begin" else "ephemeris"
        elif in_table:
            raise Flaw(f"expected a state or END Ephemeris, found {quoted(line)}", number)
        elif block == "segmentboundarytimes":
            boundaries.append(Field(words[0], number))
        elif block == "ephemeris" and not rows and not key.startswith(_HARMLESS):
            unknown.append(quoted(line))
    if unknown:
        warn.unused(f"these lines of the header are not understood, and ignored: {listed(unknown)}")
    if not rows:
        raise Flaw("this STK file holds no ephemeris table, such as EphemerisTimePosVel")
    if not ended:
        raise Flaw("END Ephemeris is missing: the file is cut short", rows.lines[-1])
    return header, rows, table, boundaries, covariance


def _epochs(
    header: Record, times: Sequence[str], lines: Sequence[int]
) -> tuple[str, epochs.Epochs]:
    form, line, _ = header.fields.get("TimeFormat", Field("EpSec", 1))
    form = form.upper()
    if header.has("TimeScale") and header.fields["TimeScale"].text.upper() not in ("TAI", "TDT"):
        text, line, _ = header.fields["TimeScale"]
        raise Flaw(f"TimeScale {quoted(text)} is not supported; seconds must be those of TAI", line)
    if form in _CALENDAR_FORMATS:
        scale = _CALENDAR_FORMATS[form]
        return scale, epochs.dates(times, scale, lines)
    if form in _JULIAN_FORMATS:
        days = [numerals.plain(t, form, n) for t, n in zip(times, lines, strict=True)]
        return "UTC", epochs.julian_dates(days, "UTC", lines, _JULIAN_FORMATS[form])
    if form != "EPSEC":
        known = ", ".join(["EPSEC", *_CALENDAR_FORMATS, *_JULIAN_FORMATS])
        raise Flaw(f"TimeFormat {quoted(form)} is not supported; use one of {known}", line)
    seconds = numerals.column(times, "the time", lines, numerals.Marks())
    return "UTC", epochs.after(header.epoch("ScenarioEpoch", "UTC"), seconds, lines)
