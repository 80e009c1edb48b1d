"""Units as files spell them: ``KM/S``, ``m×s⁻¹``, ``km**3/s**2``, ``km / sec``.

Astropy's parser is of no use here: it is case-sensitive, and CCSDS allows capitals.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import numpy as np

from orbitf._errors import InputError
from orbitf._formats.read.reading import Flaw, quoted

Numbers = TypeVar("Numbers", float, np.ndarray)

_UNITS: dict[str, tuple[str, Fraction]] = {
    name: (dimension, Fraction(size))
    for dimension, size, names in (
        ("length", "1000", "km kilometer kilometers kilometre kilometres"),
        ("length", "1", "m meter meters metre metres"),
        ("length", "0.1", "dm"),
        ("length", "0.01", "cm centimeters"),
        ("length", "0.001", "mm millimeters"),
        ("length", "149597870700", "au"),
        ("length", "0.3048", "ft foot feet"),
        ("length", "304.8", "kft kilofeet"),
        ("length", "1609.344", "mi mile miles"),
        ("length", "1852", "nmi nauticalmiles"),
        ("time", "1e-9", "ns nsec nanos nanosec nanoseconds"),
        ("time", "1e-6", "us μs usec micros microsec microseconds"),
        ("time", "0.001", "ms msec millis millisec milliseconds"),
        ("time", "1", "s sec secs second seconds epsec"),
        ("time", "60", "min mins minute minutes epmin"),
        ("time", "3600", "h hr hrs hour hours ephr"),
        ("time", "86400", "d day days epday"),
        ("mass", "1", "kg"),
        ("mass", "0.001", "g"),
        ("mass", "1000", "t"),
        ("mass", "0.45359237", "lb lbm"),
        ("angle", "1", "deg degree degrees °"),
        ("angle", "360", "rev revs"),
        ("angle", repr(math.degrees(1)), "rad radian radians"),
        ("earth radius", "1", "er"),
    )
    for name in names.split()
}
_FACTOR = re.compile(r"\s*([*.×·⋅/]|per\b)?\s*([a-z°μ]+)(?:(?:\*\*|\^)?\(?([-+]?\d)\)?)?")


def converted(value: Numbers, unit: str, target: str, what: str, line: int | None) -> Numbers:
    """``value``, given in ``unit``, in the unit ``target``."""
    factor = ratio(unit, target)
    if factor is None:
        raise Flaw(
            f"{what} has the unit {quoted(unit)}, which cannot be converted to {target}", line
        )
    if factor == 1:
        return value
    # Metres divided by 1000 are rounded once; times 0.001 they would be rounded twice.
    with np.errstate(over="ignore"):
        return value * float(factor.numerator) / float(factor.denominator)


def stated_units(text: str | None) -> tuple[str, ...]:
    """The units that a caller gives for a table, such as "m" or "km, m/s, min"."""
    if text is None:
        return ()
    words = re.findall(r"[^\s,;]+", text) if isinstance(text, str) else []
    words = ["m", "m/s", "rad", "s"] if words == ["SI"] else words
    kinds = [[k for k in ("km", "km/s", "deg", "s") if ratio(word, k)] for word in words]
    if not words or not all(kinds) or len({kind[0] for kind in kinds}) < len(words):
        raise InputError(
            f"units is {text!r}; give a text with at most one unit each of length, speed, angle "
            "and time, such as 'm' or 'km, m/s, min'"
        )
    return tuple(words)


def is_unit(text: str) -> bool:
    parsed = _parse(text)
    return parsed is not None and bool(parsed[0])


@lru_cache(maxsize=256)
def ratio(unit: str, target: str) -> Fraction | None:
    """How many ``target`` make one ``unit``; None if it is unknown or of another kind."""
    given, wanted = _parse(unit), _parse(target)
    if given is None or wanted is None or given[0] != wanted[0]:
        return None
    return given[1] / wanted[1]


def _parse(unit: str) -> tuple[dict[str, int], Fraction] | None:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").strip()
    if "Mm" in text or len(text) > 24:  # lower case would make megametres millimetres
        return None
    text = text.lower()
    powers: Counter[str] = Counter()
    size = Fraction(1)
    position = 1 if text.startswith("1/") or text in ("1", "n/a", "-") else 0
    while position < len(text) and text != "n/a":
        factor = _FACTOR.match(text, position)
        if factor is None or factor[2] not in _UNITS:
            return None
        dimension, base = _UNITS[factor[2]]
        power = int(factor[3] or 1) * (-1 if factor[1] in ("/", "per") else 1)
        powers[dimension] += power
        size *= base**power
        position = factor.end()
    return {dimension: power for dimension, power in powers.items() if power}, size
