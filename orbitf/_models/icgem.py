"""Gravity fields in the ICGEM format (.gfc), versions 1.0 and 2.0."""

from __future__ import annotations

import codecs
import datetime
import gzip
import io
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orbitf._astro.constants import EGM2008_MU, EGM2008_RADIUS
from orbitf._errors import FormatError, InputError, warn
from orbitf._models.gravity_field import GravityField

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
_JD_OF_ORDINAL_ZERO = 1721424.5
_UNNORMALISED_C20 = -1.0826e-3
_PERMANENT_TIDE_C20 = -3.1108e-8 / math.sqrt(5)  # its direct part (Rapp 1989)


class _Record(NamedTuple):
    line: int
    key: str
    value: complex  # C + iS
    start: float | None = None  # Julian dates
    stop: float | None = None
    period: float = 1.0  # years


class _Fault(Exception):
    """Its arguments are a line number, or None, and a cause."""


def read_icgem(path: str, degree: int, order: int, date: float | None = None) -> GravityField:
    """The field up to ``degree`` and ``order``, with terms that vary taken at a Julian date."""
    try:
        with Path(path).open("rb") as file:
            lines = _lines(file)
            header = _read_header(lines)
            mu, radius = _constants(header, degree)
            records = _read_records(lines, header, degree, order)
        return _assemble(path, header, mu, radius, records, (degree, order), date)
    except _Fault as fault:
        line, cause = fault.args
        raise FormatError(f"{path}{f', line {line}' if line else ''}: {cause}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FormatError(f"{path}: the compressed file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot read the gravity field {path}: {error.strerror}") from None


def _lines(file: Any) -> _Lines:
    """Line numbers, and the words of each line that has any."""
    if file.peek(2).startswith(b"\x1f\x8b"):
        file = gzip.GzipFile(fileobj=file)
    start = file.peek(4)[:4]
    if start.startswith(b"PK\x03\x04"):
        raise _Fault(None, "this is a zip archive: unpack the .gfc file")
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
                raise _Fault(number, "the line is too long for an ICGEM (.gfc) file")
            if words := line.replace("\x1a", "").split():
                yield number, words


def _read_header(lines: _Lines) -> dict[str, tuple[int, str]]:
    """Keywords with their line and value. Free text comes first, so the last mention holds."""
    header: dict[str, tuple[int, str]] = {}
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
    raise _Fault(None, "there is no line end_of_head, so this is not an ICGEM (.gfc) file")


def _choice(header: dict[str, tuple[int, str]], key: str, *choices: str) -> str:
    """The value of an optional keyword; the first choice is its default."""
    line, value = header.get(key, (None, choices[0]))
    value = value.replace("normalised", "normalized").replace("-", "_")
    if value not in choices:
        raise _Fault(line, f"{key} is {value[:40]!r}, but must be {' or '.join(choices)}")
    return value


def _constants(header: dict[str, tuple[int, str]], degree: int) -> tuple[float, float]:
    """μ and the radius, in km³/s² and km."""
    _choice(header, "product_type", "gravity_field")
    values: dict[str, float] = {}
    for key in ("earth_gravity_constant", "radius", "max_degree"):
        if key not in header:
            raise _Fault(None, f"the header has no {key}")
        values[key] = _number(header[key][1].lower(), header[key][0])
    for key, earths in (
        ("earth_gravity_constant", EGM2008_MU * 1e9),
        ("radius", EGM2008_RADIUS * 1e3),
    ):
        if abs(values[key] / earths - 1) > 0.01:
            raise _Fault(
                header[key][0],
                f"{key} is {values[key]:.7g}, but the Earth's is {earths:.7g} in the format's "
                "units, metres and seconds. For another body use the model Zonal",
            )
    if degree > values["max_degree"]:
        raise _Fault(
            header["max_degree"][0],
            f"degree {degree} is beyond this field, which ends at {values['max_degree']:g}: "
            "lower the degree",
        )
    return values["earth_gravity_constant"] / 1e9, values["radius"] / 1e3


def _read_records(
    lines: _Lines, header: dict[str, tuple[int, str]], degree: int, order: int
) -> dict[tuple[int, int], list[_Record]]:
    has_intervals = _choice(header, "format", "icgem1.0", "icgem2.0") == "icgem2.0"
    records: dict[tuple[int, int], list[_Record]] = defaultdict(list)
    wanted = {(n, m) for n in range(2, degree + 1) for m in range(min(n, order) + 1)}
    static = True
    for line, words in lines:
        if static and not wanted and line > _LINES_ALWAYS_READ:
            break
        key = words[0].lower().replace("dot", "trnd")
        if key.startswith(("#", "cmmnt", "comment")):
            continue
        if key not in _TIME_COLUMNS:
            raise _Fault(line, f"{words[0][:40]!r} is not one of {', '.join(_TIME_COLUMNS)}, dot")
        if len(words) < 3 or not all(re.fullmatch("[0-9]{1,6}", word) for word in words[1:3]):
            raise _Fault(line, f"{key} must be followed by a whole degree and order")
        n, m = int(words[1]), int(words[2])
        if m > n:
            raise _Fault(line, f"the order {m} is above the degree {n}")
        static &= key == "gfc"
        if n <= degree and m <= order:
            records[n, m].append(_record(line, key, words[3:], has_intervals))
            wanted.discard((n, m))
    return records


def _record(line: int, key: str, words: list[str], has_intervals: bool) -> _Record:
    time_columns = _TIME_COLUMNS[key][has_intervals]
    count = len(words) - time_columns
    # A comment may follow the numbers of a static term.
    if count < 2 or (key != "gfc" and count not in (2, 4, 6)):
        tail = f", then {time_columns} for its dates and period" if time_columns else ""
        raise _Fault(line, f"{key} needs C and S and may have their errors{tail}")
    value = complex(*(_number(word.lower(), line) for word in words[:2]))
    times, period = words[count:], 1.0
    if key in ("acos", "asin") and (period := _number(times.pop().lower(), line)) <= 0:
        raise _Fault(line, "the period must be positive")
    start, stop, *_ = [*(_julian_date(word, line) for word in times), None, None]
    return _Record(line, key, value, start, stop, period)


def _number(word: str, line: int) -> float:
    if not _NUMBER.fullmatch(word) or math.isinf(value := float(word.replace("d", "e"))):
        raise _Fault(line, f"{word[:40]!r} is not a number such as -0.484D-03")
    return value


def _julian_date(word: str, line: int) -> float:
    if match := _DATE.fullmatch(word):
        clock = (match[4] or "").ljust(4, "0")
        try:
            day = datetime.date(*map(int, match.groups()[:3])).toordinal()
        except ValueError:
            pass
        else:  # published files have minutes above 59
            return _JD_OF_ORDINAL_ZERO + day + int(clock[:2]) / 24 + int(clock[2:]) / 1440
    raise _Fault(line, f"{word[:40]!r} is not a date of the form yyyymmdd or yyyymmdd.hhmm")


def _value_at(records: list[_Record], date: float | None) -> tuple[complex, int]:
    """One coefficient and its line. With no date, it is the last constant part alone."""
    valid = records
    if date is not None:
        valid = [r for r in records if r.stop is None or (r.start or 0) <= date < r.stop]
    bases = [record for record in valid if record.key in ("gfc", "gfct")]
    if date is None and all(record.stop for record in bases):
        bases = sorted(bases, key=lambda record: record.start or 0)[-1:]
    if not bases:
        dated = any(record.key == "gfct" for record in records)
        fix = " that holds at field_epoch: choose a date that the file covers" if dated else ""
        raise _Fault(records[0].line, f"this coefficient has no gfc or gfct line{fix}")
    base = bases[0]
    if len(bases) > 1:
        raise _Fault(bases[1].line, f"this coefficient was already given on line {base.line}")
    value = base.value
    for record in valid:
        if record is base or date is None:
            continue
        start = record.start or base.start
        if start is None:
            raise _Fault(record.line, f"{record.key} needs a gfct line with a reference date")
        years = (date - start) / 365.25
        angle = 2 * math.pi * years / record.period
        factors = {"trnd": years, "acos": math.cos(angle), "asin": math.sin(angle)}
        value += record.value * factors[record.key]
    return value, base.line


def _assemble(
    path: str,
    header: dict[str, tuple[int, str]],
    mu: float,
    radius: float,
    records: dict[tuple[int, int], list[_Record]],
    size: tuple[int, int],
    date: float | None,
) -> GravityField:
    degree, order = size
    normalised = _choice(header, "norm", "fully_normalized", "unnormalized") != "unnormalized"
    tide_system = _choice(header, "tide_system", "unknown", "tide_free", "zero_tide", "mean_tide")
    values = np.zeros((degree + 1, order + 1), dtype=complex)
    for (n, m), terms in records.items():
        value, line = _value_at(terms, date)
        values[n, m] = value if normalised else value * _normalising_factor(n, m)
        _check_size(n, m, values[n, m], line)
    _check_complete(path, records, degree, order)
    if np.abs(values[1:2]).max(initial=0) > 1e-9:
        warn(f"{path}: the terms of degree 1 are left out, as the origin is the centre of mass")
    central = values[0, 0].real or 1.0
    values[:2] = 0
    values /= central
    if tide_system == "mean_tide" and degree >= 2:
        values[2, 0] -= _PERMANENT_TIDE_C20
        tide_system = "zero_tide"
        warn(
            f"{path}: C20 is changed from the mean-tide to the zero-tide system, because the "
            "pull of the Sun and Moon is a force of its own"
        )
    varies = any(record.key != "gfc" for terms in records.values() for record in terms)
    if varies and date is None:
        warn(
            f"{path}: the field's trends and seasonal terms are left out. "
            "Give field_epoch=orbit.epoch to apply them"
        )
    name = header.get("modelname", (0, Path(path).stem))[1]
    return GravityField(
        name, float(mu * central), radius, tide_system, values.real, values.imag, varies
    )


def _normalising_factor(n: int, m: int) -> float:
    """√((n + m)!/((n − m)! (2n + 1)(2 − δ))), by roots so as not to overflow early."""
    product = math.prod(math.sqrt(k) for k in range(n - m + 1, n + m + 1))
    return product / math.sqrt((2 * n + 1) * (2 if m else 1))


def _check_size(n: int, m: int, value: complex, line: int) -> None:
    if (n, m) == (2, 0) and abs(value / _UNNORMALISED_C20 - 1) < 0.01:
        raise _Fault(line, "C20 is not normalised: add `norm unnormalized` to the header")
    if not min(abs(value), abs(value - (n == 0))) < 0.01:
        raise _Fault(line, "the coefficient is far too large for the Earth: is the line cut short?")


def _check_complete(
    path: str, records: dict[tuple[int, int], list[_Record]], degree: int, order: int
) -> None:
    wanted = [(n, m) for n in range(2, degree + 1) for m in range(min(n, order) + 1)]
    missing = [pair for pair in wanted if pair not in records]
    if wanted and all(n < degree for n, _ in records):
        raise _Fault(None, f"there is no coefficient of degree {degree}: is the file cut short?")
    if missing:
        warn(
            f"{path}: {len(missing)} coefficients are absent and taken as zero, the first of "
            f"degree {missing[0][0]} and order {missing[0][1]}. Is the file cut short?"
        )
