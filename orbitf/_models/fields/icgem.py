"""Gravity fields from files: ICGEM (.gfc) with its terms that vary in time, SHADR and .cof."""

from __future__ import annotations

import gzip
import lzma
import math
import zlib
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from orbitf._bodies.central_bodies import Body, known_body
from orbitf._errors import FormatError, InputError, warn
from orbitf._models.fields.gravity_field import GravityField, TimeFactor, Variation
from orbitf._models.fields.icgem_records import (
    Header,
    IcgemFault,
    Record,
    Records,
    choice,
    read_records,
)

_PERMANENT_TIDE_C20 = -3.1108e-8 / math.sqrt(5)  # its direct part (Rapp 1989)
_LARGEST_BUT_C20 = 1e-5  # the Earth's largest is 2.8e-6. That of Mars is 1e-4, of Saturn 3e-4
_MOST_VARYING_NUMBERS = 5_000_000  # the kernel keeps 130 bytes for each


def read_icgem(
    path: str,
    degree: int,
    order: int,
    date: float | None = None,
    follow: bool = False,
    body: str = "EARTH",
) -> GravityField:
    """The field up to ``degree`` and ``order``.

    Terms that vary are taken at the Julian date ``date``, or kept apart if they ``follow`` it.
    """
    known = known_body(body)
    try:
        with Path(path).open("rb") as file:
            header, mu, radius, records = read_records(file, degree, order, known)
        values = _coefficients(header, records, (degree + 1, order + 1), date)
        _check_normalised(values, records, known)
        _check_complete(path, records, degree, order)
        tide_system = _to_zero_tide(path, header, values) if known.is_earth else "unknown"
        varies = any(record.key != "gfc" for terms in records.values() for record in terms)
        central = values[0, 0].real or 1.0
        variation = _variation(header, records, values.shape, central) if follow else None
    except IcgemFault as fault:
        line, cause = fault.args
        raise FormatError(f"{path}{f', line {line}' if line else ''}: {cause}") from None
    except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile):
        raise FormatError(f"{path}: the compressed file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot read the gravity field {path}: {error.strerror}") from None
    if np.abs(values[1:2]).max(initial=0) > 1e-9:
        warn.unused(
            f"{path}: the terms of degree 1 are left out, as the origin is the centre of mass"
        )
    if varies and date is None and not follow:
        warn.unused(
            f"{path}: the field's trends and seasonal terms are left out. Give time_variable=True "
            "(--time-variable) to follow them, or field_epoch=orbit.epoch to take them at one date"
        )
    values[:2] = 0
    values /= central
    _warn_if_implausible(path, values, known)
    name = header.get("modelname", (0, Path(path).stem))[1]
    constants = float(mu * central), radius, tide_system
    return GravityField(name, *constants, values.real, values.imag, varies, variation)


def _coefficients(
    header: Header, records: Records, shape: tuple[int, int], date: float | None
) -> np.ndarray:
    """C + iS. With no date, each is its last constant part alone."""
    values = np.zeros(shape, dtype=complex)
    for (n, m), terms in records.items():
        base = _constant_part(terms, date)
        value = base.value
        for record in terms:
            if date is not None and record.key not in ("gfc", "gfct"):
                value += record.value * _time_factor(record, base).at(date)
        values[n, m] = value * _normalising_factor(header, n, m)
        _check_size(n, m, values[n, m], base.line)
    return values


def _constant_part(records: list[Record], date: float | None) -> Record:
    bases = [record for record in records if record.key in ("gfc", "gfct")]
    if date is not None:
        bases = [r for r in bases if r.stop is None or (r.start or 0) <= date < r.stop]
    elif all(record.stop for record in bases):
        bases = sorted(bases, key=lambda record: record.start or 0)[-1:]
    if not bases:
        dated = any(record.key == "gfct" for record in records)
        fix = " that holds at field_epoch: choose a date that the file covers" if dated else ""
        raise IcgemFault(records[0].line, f"this coefficient has no gfc or gfct line{fix}")
    if len(bases) > 1:
        raise IcgemFault(
            bases[1].line, f"this coefficient was already given on line {bases[0].line}"
        )
    return bases[0]


def _time_factor(record: Record, base: Record) -> TimeFactor:
    if (epoch := record.start or base.start) is None:
        raise IcgemFault(record.line, f"{record.key} needs a gfct line with a reference date")
    interval = (-math.inf, math.inf) if record.stop is None else (epoch, record.stop)
    return TimeFactor(record.key, epoch, record.period, *interval)


def _variation(
    header: Header, records: Records, shape: tuple[int, ...], central: float
) -> Variation | None:
    """The terms to add to the last constant part of each coefficient."""
    parts: dict[TimeFactor, list[tuple[int, int, complex]]] = defaultdict(list)
    first, last = -math.inf, math.inf
    for (n, m), terms in records.items():
        if n < 2:
            continue
        base, scale = _constant_part(terms, None), _normalising_factor(header, n, m) / central
        start, stop = _covered_span(terms)
        first, last = max(first, start), min(last, stop)
        for record in terms:
            if value := record.value - base.value * (record.key in ("gfc", "gfct")):
                _check_size(n, m, value * scale, record.line)
                parts[_time_factor(record, base)].append((n, m, value * scale))
    if not parts and first == -math.inf:
        return None
    size = np.max([(2, 0), *(entry[:2] for part in parts.values() for entry in part)], axis=0) + 1
    if len(parts) * size.prod() > _MOST_VARYING_NUMBERS:
        raise IcgemFault(
            None,
            f"its {len(parts)} functions of time are too many to follow at degree {shape[0] - 1}: "
            "lower the degree, or give field_epoch",
        )
    values = np.zeros((len(parts), *size), dtype=complex)
    for array, part in zip(values, parts.values(), strict=True):
        for n, m, value in part:
            array[n, m] += value
    return Variation(tuple(parts), values.real, values.imag, (first, last))


def _covered_span(records: list[Record]) -> tuple[float, float]:
    spans = sorted((r.start or 0, r.stop, r.line) for r in records if r.key == "gfct" and r.stop)
    for (_, stop, before), (start, _, line) in pairwise(spans):
        if start != stop:
            raise IcgemFault(line, f"this interval does not start where that of line {before} ends")
    return (spans[0][0], spans[-1][1]) if spans else (-math.inf, math.inf)


def _to_zero_tide(path: str, header: Header, values: np.ndarray) -> str:
    """Change a mean-tide C₂₀ in place, and return the tide system that then holds."""
    system = choice(header, "tide_system", "unknown", "tide_free", "zero_tide", "mean_tide")
    if system != "mean_tide" or len(values) < 3:
        return system
    values[2, 0] -= _PERMANENT_TIDE_C20
    warn.assumed(
        f"{path}: C20 is changed from the mean-tide to the zero-tide system, because the "
        "pull of the Sun and Moon is a force of its own"
    )
    return "zero_tide"


def _normalising_factor(header: Header, n: int, m: int) -> float:
    """√((n + m)!/((n − m)! (2n + 1)(2 − δ))) if it is needed, by roots so as not to overflow."""
    if choice(header, "norm", "fully_normalized", "unnormalized") != "unnormalized":
        return 1.0
    product = math.prod(math.sqrt(k) for k in range(n - m + 1, n + m + 1))
    return product / math.sqrt((2 * n + 1) * (2 if m else 1))


def _warn_if_implausible(path: str, values: np.ndarray, body: Body) -> None:
    limit = _LARGEST_BUT_C20 * (1 if body.is_earth else 50)
    if large := [pair for pair in np.argwhere(np.abs(values) > limit).tolist() if pair != [2, 0]]:
        n, m = large[0]
        warn.suspect(
            f"{path}: the coefficient of degree {n} and order {m} has the size "
            f"{abs(values[n, m]):.2g}, far above {body.title}'s. Is its exponent cut short?"
        )


def _check_normalised(values: np.ndarray, records: Records, body: Body) -> None:
    if len(values) > 2 and body.j2 and abs(-values[2, 0] / body.j2 - 1) < 0.01:
        cause = "C20 is not normalised: add `norm unnormalized` to the header"
        raise IcgemFault(records[2, 0][0].line, cause)


def _check_size(n: int, m: int, value: complex, line: int) -> None:
    if not min(abs(value), abs(value - (n == 0))) < 0.01:
        raise IcgemFault(
            line, "the coefficient is far too large for a planet: is the line cut short?"
        )


def _check_complete(path: str, records: Records, degree: int, order: int) -> None:
    wanted = [(n, m) for n in range(2, degree + 1) for m in range(min(n, order) + 1)]
    missing = [pair for pair in wanted if pair not in records]
    if wanted and all(n < degree for n, _ in records):
        raise IcgemFault(
            None, f"there is no coefficient of degree {degree}: is the file cut short?"
        )
    if missing:
        warn.assumed(
            f"{path}: {len(missing)} coefficients are absent and taken as zero, the first of "
            f"degree {missing[0][0]} and order {missing[0][1]}. Is the file cut short?"
        )
