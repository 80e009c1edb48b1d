"""What the name of a column says: its role, and perhaps its unit, frame or time scale."""

from __future__ import annotations

import re
from dataclasses import dataclass

from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.reading import Flaw, quoted
from orbitf._formats.read.units import is_unit, ratio
from orbitf._time.timescales import SCALES

POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
ELEMENTS = ("a", "ecc", "inc", "raan", "argp", "nu")
GEODETIC = ("lat", "lon", "height")
LABELS = ("object", "object_id", "center", "frame", "time_scale", "object_index", "orientation")
# The parts of a date or of a time of day, in columns of their own
DATE_PARTS = ("year", "month", "day", "day_of_year", "week")
CLOCK_PARTS = ("hour", "minute", "second", "time_of_week", "day_fraction")
TIMES = ("epoch", "date", "time", "jd", "mjd", "unix", *DATE_PARTS, *CLOCK_PARTS)

_ONLY_ONCE = (*POSITION, *VELOCITY, "frame", "center")
_LABEL_NAMES = {
    "object": "object|object_name|name|satellite|satellite_name|sat|sat_name|spacecraft|targetname",
    "object_id": "object_id|id|norad|norad_id|norad_cat_id|sat_id|satellite_id|catalog_number|prn",
    "center": "cent(?:er|re)(?:_?body)?(?:_?name)?|central_?body(?:_?name)?|attractor",
    "frame": "(?:(?:ref|reference|coord|coordinate)_?)?frame|coord(?:inate)?_?system",
    "time_scale": "time_?scale|time_?system|scale",
    "object_index": "object_index",
    "orientation": "earth_orientation",
}
_NAMES = {
    **{
        f"v{c}": f"(?:v|vel|velocity)_?{c}|{c}_?(?:d|dot|v|vel|velocity|rate)|d{c}[_/]?dt|{c}'"
        for c in POSITION
    },
    **{c: f"{c}_?pos(?:ition)?|(?:r_?|p_?|pos_?|position_?)?{c}" for c in POSITION},
    "a": "a|sma|semi[-_]?major_?axis",
    "ecc": "e|ecc|eccentricity",
    "inc": "i|inc|incl|inclination",
    "raan": "raan|ra_of_asc_node|right_ascension_of_(?:the_)?ascending_node|(?-i:Ω)",
    "argp": r"argp|aop|arg(?:\.|ument)?_?(?:of_)?peri(?:cent(?:er|re)|gee|apsis)|(?-i:ω)",
    "nu": "nu|ta|true_?anom(?:aly)?|ν",
    "mean_anomaly": "(?-i:M)|ma|mean_?anom(?:aly)?",
    "lat": "lat|latitude",
    "lon": "lon|long|longitude",
    "height": "h|height|alt|altitude",
    "day_fraction": "(?:m?jd|day)_?(?:frac|fraction)|(?:frac|fraction)_of_day|jd2",
    "day_of_year": "doy|day_?of_?year",
    "time_of_week": "(?:seconds?|secs?|time)_?(?:of|in)_?week|week_?sec(?:ond)?s?|sow|i?tow",
    "week": "(?:week|wk|wn)(?:_?(?:no|nr|num|number))?",
    "second": "(?:seconds?|secs?|time)_?of_?day|sod|seconds?|secs?|ss",
    "minute": "minutes?|mins?",
    "hour": "hours?|hrs?|hh",
    "day": "days?|dd",
    "month": "month|mon",
    "year": "year|yr|yyyy",
    "unix": "(?:unix|posix)(?:_?(?:time|epoch|seconds))?(?:_?stamp)?|(?:epoch|time|t)_unix",
    "mjd": "mjd|(?:epoch|time|t)_mjd|modified_julian_date",
    "jd": "jd1?|(?:epoch|time|t|datetime)_jd|julian_date",
    "epoch": "epoch|date[-_/]?time|time_?stamp|isot",
    "date": "date",
    "time": "time_?since(?:_?(?:epoch|start))?|tsince|elapsed(?:_?time)?|time|t|clock",
}
_PATTERNS = {
    role: re.compile(f"(?:{names})(?:[_/](?P<unit>.*))?", re.IGNORECASE)
    for role, names in _NAMES.items()
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Where names such as GPSTime, timeGPS and unixMillis lack their underscore
_JOINED_WORDS = re.compile(
    r"^(?:gps|utc|tai)(?=time|sec|week|wn|[st]ow|ms|milli)|(?:time|t)(?=(?:gps|utc|tai)$)"
    r"|(?:time|stamp|unix|tow)(?=[mun]s$|millis|micros|nanos|sec)",
    re.IGNORECASE,
)
_SCALE_WORDS = {
    *SCALES, "TDT", "GPST", "TCB", "TCG", "GMST", "MET", "LOCAL", "UT",
    "UTCG", "TAIG", "TDTG", "TDBG", "GPSG", "LCLG",  # STK's calendar dates
}  # fmt: skip
# Units of time that name the kind of date, with the time scale that STK gives them
_KINDS_OF_DATE = {
    "jd": ("jd", ""),
    "mjd": ("mjd", ""),
    "unix": ("unix", ""),
    "jdate": ("jd", "UTC"),
    "modjdate": ("mjd", "UTC"),
    "iso-ymd": ("epoch", "UTC"),
    "iso-yd": ("epoch", "UTC"),
}
_SHORT_TIMES = re.compile("s|[mun]s(?:ec)?|(?:milli|micro|nano)(?:s|seconds)", re.IGNORECASE)
_FILLERS = {"in", "iso", "isot", "eci", "inertial"}
_SPEEDS = {"kms": "km/s", "kmps": "km/s", "kps": "km/s", "ms": "m/s", "mps": "m/s", "fps": "ft/s"}


@dataclass(frozen=True)
class Column:
    """``unclear`` marks a name like ``x_error``, whose ending is no unit that we know.

    ``overruled`` marks a name that ends in one unit, in a column that is declared to have another.
    """

    index: int
    name: str
    role: str
    unit: str = ""
    frame: str = ""
    scale: str = ""
    unclear: bool = False
    overruled: bool = False


def label_role(name: str) -> str | None:
    key = re.sub(r"[\s_-]+", "_", name.strip().lower())
    return next((role for role, names in _LABEL_NAMES.items() if re.fullmatch(names, key)), None)


def is_header(cells: list[str]) -> bool:
    roles = {column.role for name in cells if (column := _column(0, name, "")) is not None}
    return any(roles >= set(group) for group in (POSITION[:2], ELEMENTS[:3], GEODETIC))


def columns_of(header: list[str], units: list[str], line: int) -> dict[str, Column]:
    """The column for each role. Of two that give the same thing, the first counts."""
    found = [_column(n, *pair) for n, pair in enumerate(zip(header, units, strict=True))]
    columns: dict[str, Column] = {}
    for column in sorted(filter(None, found), key=lambda column: column.unclear):
        first = columns.setdefault(column.role, column)
        if first is not column and column.role in _ONLY_ONCE and not column.unclear:
            raise Flaw(
                f"both {quoted(first.name)} and {quoted(column.name)} could be {column.role} "
                f"(columns {first.index + 1} and {column.index + 1}), as when a report has the "
                "states in two frames; rename or remove the columns that are not meant",
                line,
            )
    return {r: c for r, c in columns.items() if not (c.unclear and r in TIMES)}


def _column(index: int, name: str, annotation: str) -> Column | None:
    if len(name) > 80:
        return None
    if role := label_role(name):
        return Column(index, name, role)
    bare = re.sub(r"^(m?jd)(?=[a-z]{2})", r"\1_", _BRACKETS.sub(" ", name), flags=re.IGNORECASE)
    bare = _JOINED_WORDS.sub(r"\g<0>_", bare)
    words, frame, scale = _sorted_words(bare)
    notes = []
    for note in [*_BRACKETS.findall(name), annotation]:
        rest, note_frame, note_scale = _sorted_words(note)
        frame, scale = frame or note_frame, scale or note_scale
        notes += [" ".join(rest)] if rest and rest != ["-"] else []
    text = "_".join(words)
    if scale and (not text or _SHORT_TIMES.fullmatch(text)):
        text = f"time_{text}" if text else "epoch"
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            suffix = _unit(match["unit"] or "", role)
            unclear = bool(suffix) and not is_unit(suffix)
            unit = _unit(notes[-1], role) if notes and not unclear else suffix
            if role in ("epoch", "time") and unit.lower() in _KINDS_OF_DATE:
                (role, implied), unit = _KINDS_OF_DATE[unit.lower()], ""
                scale, unclear = scale or implied, False
            overruled = bool(unit and suffix) and not unclear and ratio(unit, suffix) != 1
            return Column(index, name, role, unit, frame, scale, unclear, overruled)
    return None


def _sorted_words(text: str) -> tuple[list[str], str, str]:
    """The words of a name apart from those that name a frame or a time scale, and those two."""
    words, frame, scale = [], "", ""
    for word in re.findall(r"[^\s_,]+", text):
        if word.upper() in _SCALE_WORDS:
            scale = word
        elif frame_named(word):
            frame = word
        elif word.lower() not in _FILLERS:
            words.append(word)
    return words, frame, scale


def _unit(text: str, role: str) -> str:
    """In the name of a velocity, ``km_s`` and ``kms`` are km/s."""
    text = text.replace("_", " ")
    if role not in VELOCITY:
        return text
    return _SPEEDS.get(text.lower()) or re.sub(r"^([A-Za-z]+) ([A-Za-z]+)$", r"\1/\2", text)
