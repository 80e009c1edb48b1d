"""The Planetary Data System's SHADR tables and GMAT's .cof files, as the lines of an ICGEM file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

from orbitf._bodies.central_bodies import BODIES

Lines = Iterator[tuple[int, str]]  # each with its number

_REAL = r"[-+]?(?:\d+\.\d*|\.\d+)(?:[ed][-+]?\d+)?"
_ANY = r"\s*([-+]?[\d.]+(?:[ed][-+]?\d+)?)\s*"
_SHADR_HEADER = re.compile(rf"{_ANY},{_ANY},{_ANY},\s*(\d+)\s*,\s*\d+\s*,\s*(\d)\s*(,.*)?", re.I)
_POTFIELD = re.compile(rf"POTFIELD([ \d]{{3}})[ \d]{{3}}\s+\d+\s+({_REAL})\s*({_REAL})(.*)", re.I)
_RECOEF = re.compile(rf"RECOEF  ([ \d]{{3}})([ \d]{{3}})\s*({_REAL})\s*({_REAL})?", re.I)
_LONGEST_LABEL = 1000  # lines before the first record
_METRES_FROM = 1e6  # no body's radius is as large in km, nor as small in m
_NORMS = {"0": "unnormalized", "1": "fully_normalized"}


def as_icgem(lines: Lines) -> Lines:
    """Those of any other file pass unchanged."""
    start = list(islice(lines, _LONGEST_LABEL))
    for index, (number, line) in enumerate(start):
        rest = chain(start[index + 1 :], lines)
        if line.lower().startswith(("begin_of_head", "end_of_head")):
            break
        if found := _POTFIELD.fullmatch(line):
            flag = re.findall(_REAL, found[4], re.I)
            norm = "0" if flag and not float(flag[0].lower().replace("d", "e")) else "1"
            return chain(_header(number, found[2], found[3], found[1], norm), _cof(rest))
        if found := _SHADR_HEADER.fullmatch(line):
            return chain(_header(number, *_in_metres(found), found[4], found[5]), _shadr(rest))
    return chain(start, lines)


def _header(number: int, mu: str, radius: str, degree: str, norm: str) -> Lines:
    keys = "gravity_constant", "radius", "max_degree", "norm", "end_of_head"
    values = mu, radius, degree, _NORMS.get(norm, norm), ""
    return ((number, f"{key} {value}") for key, value in zip(keys, values, strict=True))


def _in_metres(header: re.Match[str]) -> tuple[str, str]:
    """μ and the radius. The standard has km and the radius first, but not every file does."""
    try:
        radius, mu = (float(header[i].lower().replace("d", "e")) for i in (1, 2))
    except ValueError:
        return header[2], header[1]
    if any(body.has_mu(radius) or body.has_mu(radius / 1e9) for body in BODIES.values()):
        radius, mu = mu, radius
    if radius >= _METRES_FROM:
        return repr(mu), repr(radius)
    return f"{mu:.17f}e9", f"{radius:.17f}e3"


def _shadr(lines: Lines) -> Lines:
    for number, line in lines:
        yield number, "gfc " + " ".join(line.split(",")[:4])


def _cof(lines: Lines) -> Lines:
    """The columns are fixed, so a number may touch the one before it."""
    for number, line in lines:
        if line.upper().startswith(("END", "99999")):
            return
        if (found := _RECOEF.fullmatch(line)) and (found[4] or found[2].strip() == "0"):
            yield number, "gfc " + " ".join(part or "0" for part in found.groups())
        elif line.upper().startswith("RECOEF"):
            yield number, "gfc " + line[6:]
        elif not line.upper().startswith("C"):
            yield number, line
