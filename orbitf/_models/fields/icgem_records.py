"""The text of an ICGEM file (.gfc), versions 1.0 and 2.0, as a header and records."""

from __future__ import annotations

import codecs
import datetime
import gzip
import io
import lzma
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from orbitf._bodies.central_bodies import Body, body_with_mu
from orbitf._models.fields.planetary_records import Lines, as_icgem
from orbitf._time.leap_seconds import MJD_OF_ORDINAL_ZERO, MJD_ZERO

Header = dict[str, tuple[int, str]]  # each keyword with its line and its value
Records = dict[tuple[int, int], list["Record"]]  # by degree and order
_Lines = Iterator[tuple[int, list[str]]]

_LONGEST_LINE = 10_000
_LONGEST_HEADER = 10_000
# Past this many lines, reading stops once a static field is complete: files reach 250 MB.
_LINES_ALWAYS_READ = 20_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.ASCII)
_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4}))?", re.ASCII)
# The columns that follow C, S and their errors, in versions 1.0 and 2.0.
_TIME_COLUMNS = {"gfc": (0, 0), "gfct": (1, 2), "trnd": (0, 2), "acos": (1, 3), "asin": (1, 3)}
_HEADER_KEYS = (
    "product_type",
    "modelname",
    "radius",
    "max_degree",
    "norm",
    "tide_system",
    "format",
)


class Record(NamedTuple):
    line: int
    key: str
    value: complex  # C + iS
    start: float | None = None  # Julian dates
    stop: float | None = None
    period: float = 1.0  # years


class IcgemFault(Exception):
    """Its arguments are a line number, or None, and a cause."""


def read_records(
    file: Any, degree: int, order: int, body: Body
) -> tuple[Header, float, float, Records]:
    """The header, μ and the radius in km and s, and the records up to a degree and order."""
    lines = ((number, line.split()) for number, line in as_icgem(_lines(file)))
    header = _read_header(lines)
    return header, *_constants(header, degree, body), _read_records(lines, header, degree, order)


def _lines(file: Any) -> Lines:
    """Those that are not blank."""
    if file.peek(2).startswith(b"\x1f\x8b"):
        file = gzip.GzipFile(fileobj=file)
    elif file.peek(6).startswith(b"\xfd7zXZ"):
        file = io.BufferedReader(lzma.LZMAFile(file))  # noqa: SIM115 (its file is closed)
    start = file.peek(4)[:4]
    if start.startswith(b"PK\x03\x04"):
        raise IcgemFault(None, "this is a zip archive: unpack the .gfc file")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in start[:2]:
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"  # other code pages differ only in the header's free text
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise IcgemFault(number, "the line is too long for an ICGEM (.gfc) file")
            if line := line.replace("\x1a", "").strip():
                yield number, line


def _read_header(lines: _Lines) -> Header:
    """Keywords with their line and value. Free text comes first, so the last mention holds."""
    header: Header = {}
    for number, (key, *values) in lines:
        key = key.lower()
        if key.startswith("end_of_head"):
            return header
        if key.startswith("begin_of_head"):
            header = {k: v for k, v in header.items() if k == "format" and "icgem" in v[1].lower()}
        elif values and key.endswith("gravity_constant"):
            header["earth_gravity_constant"] = (number, values[0])
        elif values and key in _HEADER_KEYS:
            header[key] = (number, values[0] if key == "modelname" else values[0].lower())
        if number > _LONGEST_HEADER:
            break
    raise IcgemFault(
        None,
        "there is no line end_of_head, so this is not an ICGEM (.gfc) file, "
        "nor is it a SHADR table or a .cof file",
    )


def choice(header: Header, key: str, *choices: str) -> str:
    """The value of an optional keyword; the first choice is its default."""
    line, value = header.get(key, (None, choices[0]))
    value = value.replace("normalised", "normalized").replace("-", "_")
    if value not in choices:
        raise IcgemFault(line, f"{key} is {value[:40]!r}, but must be {' or '.join(choices)}")
    return value


def _constants(header: Header, degree: int, body: Body) -> tuple[float, float]:
    """μ and the radius, in km³/s² and km."""
    choice(header, "product_type", "gravity_field")
    values: dict[str, float] = {}
    for key in ("earth_gravity_constant", "radius", "max_degree"):
        if key not in header:
            raise IcgemFault(None, f"the header has no {key}")
        values[key] = _number(header[key][1].lower(), header[key][0])
    assert body.mu is not None
    other = body_with_mu(values["earth_gravity_constant"] / 1e9)
    if other.mu is not None and other != body:
        raise IcgemFault(
            header["earth_gravity_constant"][0],
            f"its mu shows that this is a field of {other.title}, and not of {body.title}",
        )
    for key, own in (("earth_gravity_constant", body.mu * 1e9), ("radius", body.surface * 1e3)):
        # The reference radii of the giant planets lie up to 2% from their equators.
        if abs(values[key] / own - 1) > (0.01 if body.is_earth or key != "radius" else 0.03):
            raise IcgemFault(
                header[key][0],
                f"{key} is {values[key]:.7g}, but {body.title}'s is {own:.7g} in metres and "
                "seconds. For another body use BodyModel or Zonal",
            )
    if degree > values["max_degree"]:
        raise IcgemFault(
            header["max_degree"][0],
            f"degree {degree} is beyond this field, which ends at {values['max_degree']:g}: "
            "lower the degree",
        )
    return values["earth_gravity_constant"] / 1e9, values["radius"] / 1e3


def _read_records(lines: _Lines, header: Header, degree: int, order: int) -> Records:
    has_intervals = choice(header, "format", "icgem1.0", "icgem2.0") == "icgem2.0"
    records: Records = defaultdict(list)
    wanted = {(n, m) for n in range(2, degree + 1) for m in range(min(n, order) + 1)}
    static = True
    for line, words in lines:
        if static and not wanted and line > _LINES_ALWAYS_READ:
            break
        key = words[0].lower().replace("dot", "trnd")
        if key.startswith(("#", "cmmnt", "comment")):
            continue
        if key not in _TIME_COLUMNS:
            raise IcgemFault(
                line, f"{words[0][:40]!r} is not one of {', '.join(_TIME_COLUMNS)}, dot"
            )
        if len(words) < 3 or not all(re.fullmatch("[0-9]{1,6}", word) for word in words[1:3]):
            raise IcgemFault(line, f"{key} must be followed by a whole degree and order")
        n, m = int(words[1]), int(words[2])
        if m > n:
            raise IcgemFault(line, f"the order {m} is above the degree {n}")
        static &= key == "gfc"
        if n <= degree and m <= order:
            records[n, m].append(_record(line, key, words[3:], has_intervals))
            wanted.discard((n, m))
    return records


def _record(line: int, key: str, words: list[str], has_intervals: bool) -> Record:
    time_columns = _TIME_COLUMNS[key][has_intervals]
    count = len(words) - time_columns
    # A comment may follow the numbers of a static term.
    if count < 2 or (key != "gfc" and count not in (2, 4, 6)):
        tail = f", then {time_columns} for its dates and period" if time_columns else ""
        raise IcgemFault(line, f"{key} needs C and S and may have their errors{tail}")
    value = complex(*(_number(word.lower(), line) for word in words[:2]))
    times, period = words[count:], 1.0
    if key in ("acos", "asin") and (period := _number(times.pop().lower(), line)) <= 0:
        raise IcgemFault(line, "the period must be positive")
    start, stop, *_ = [*(_julian_date(word, line) for word in times), None, None]
    return Record(line, key, value, start, stop, period)


def _number(word: str, line: int) -> float:
    if not _NUMBER.fullmatch(word) or math.isinf(value := float(word.replace("d", "e"))):
        raise IcgemFault(line, f"{word[:40]!r} is not a number such as -0.484D-03")
    return value


def _julian_date(word: str, line: int) -> float:
    if match := _DATE.fullmatch(word):
        clock = (match[4] or "").ljust(4, "0")
        try:
            day = datetime.date(*map(int, match.groups()[:3])).toordinal() + MJD_OF_ORDINAL_ZERO
        except ValueError:
            pass
        else:  # published files have minutes above 59
            return MJD_ZERO + day + int(clock[:2]) / 24 + int(clock[2:]) / 1440
    raise IcgemFault(line, f"{word[:40]!r} is not a date of the form yyyymmdd or yyyymmdd.hhmm")
