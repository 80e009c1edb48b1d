"""The blocks of a SINEX file that place a station. Values may run together, so columns count."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from orbitf._earth.survey import Eccentricity, Relaxation, Solution
from orbitf._formats.read import numerals
from orbitf._formats.read.content import Content
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import lines_of
from orbitf._formats.tracking.sites import Site, check_count
from orbitf._time.leap_seconds import MJD_OF_ORDINAL_ZERO

_BLOCKS = ("SITE/ID", "SITE/ECCENTRICITY", "SOLUTION/EPOCHS", "SOLUTION/ESTIMATE")
_DATE = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})", re.ASCII)
_COORDINATES = ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")
_RELAXATION = re.compile(r"([AT])(EXP|LOG)_([UHNE])")
_UNITS = {"STA": ("m",), "VEL": ("m/y", "m/yr"), "A": ("m",), "T": ("y", "yr", "m")}
_PLACEHOLDER_M = 50.0  # a standard deviation; the poorest real solutions have a few metres
_SURFACE_KM = (6340.0, 6390.0)
_FASTEST_M_PER_YEAR = 1000.0  # a glacier's
_LARGEST_OFFSET_M = 1e5

_Key = tuple[str, str, str]  # the site's code, the point's code and the solution's number


def read(content: Content, reading: Reading) -> list[Site]:
    file = _File()
    for block, line, number in _rows(content.text):
        code = line[14:18] if block == "SOLUTION/ESTIMATE" else line[1:5]
        site = file.sites.setdefault(code.strip(), Site(code.strip()))
        check_count(len(file.sites), number)
        if not site.code:
            raise Flaw(f"this line of {block} has no site code: {quoted(line)}", number)
        if block == "SITE/ID":
            site.domes[line[6:8].strip()] = line[9:18].strip()
        elif block == "SOLUTION/EPOCHS":
            key = (site.code, line[6:8].strip(), line[9:13].strip())
            file.starts[key] = _date(line[16:28], number, -math.inf)
        elif block == "SITE/ECCENTRICITY":
            site.eccentricities.append(_eccentricity(line, number))
        else:
            file.take_estimate(site, line, number)
    return file.finished()


def _rows(text: str) -> Iterator[tuple[str, str, int]]:
    block, opened, ended = "", 0, False
    for number, line in enumerate(lines_of(text), 1):
        if line.startswith("+"):
            if block:
                break
            block, opened, ended = line[1:].strip().upper(), number, False
        elif line.startswith("-") and line[1:].strip().upper().split()[:1] == block.split()[:1]:
            block = ""
        elif line.upper().startswith("%ENDSNX"):
            ended = True
        elif block in _BLOCKS and line.strip() and not line.startswith("*"):
            if not line.startswith(" ") or "\t" in line.rstrip():
                raise Flaw(f"this line of {block} is not in SINEX's columns", number)
            yield block, line, number
    if block:
        raise Flaw(f"the block {quoted(block)} does not end; the file may be cut short", opened)
    if not ended:
        raise Flaw("the file does not end in %ENDSNX; it may be cut short")


def _date(text: str, line: int, open_end: float | None = None) -> float:
    """A modified Julian date. Day zero leaves a window open, whatever its year."""
    match = _DATE.fullmatch(text.strip())
    year, day, seconds = map(int, match.groups()) if match else (0, -1, 0)
    if day == 0 and open_end is not None:
        return open_end
    if not (1 <= day <= 366 and seconds <= 86400):
        raise Flaw(f"expected a date such as 15:001:00000, found {quoted(text)}", line)
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return date(year, 1, 1).toordinal() + MJD_OF_ORDINAL_ZERO + day - 1 + seconds / 86400


def _eccentricity(line: str, number: int) -> Eccentricity:
    axes = line[42:45].upper()
    if axes not in ("XYZ", "UNE"):
        raise Flaw(f"an eccentricity is in XYZ or UNE, not in {quoted(axes)}", number)
    metres = np.array([numerals.number(line[i : i + 9], axes, number) for i in (45, 54, 63)])
    if np.abs(metres).max() > _LARGEST_OFFSET_M:
        raise Flaw("this eccentricity is longer than 100 km", number)
    start, stop = _date(line[16:28], number, -math.inf), _date(line[29:41], number, math.inf)
    # A window ends at second 86,399, and the next starts a second later.
    return Eccentricity(line[6:8].strip(), start, stop + 1 / 86400, metres / 1000, axes == "UNE")


class _File:
    def __init__(self) -> None:
        self.sites: dict[str, Site] = {}
        self.starts: dict[_Key, float] = {}
        # The value, its standard deviation, its epoch and its line
        self.estimates: dict[_Key, dict[str, tuple[float, float, float, int]]] = defaultdict(dict)
        # By site, date, function and axis: the amplitudes and the times, which pair in order
        self.quakes: dict[tuple[str, float, str, str], dict[str, list[float]]] = {}

    def take_estimate(self, site: Site, line: str, number: int) -> None:
        kind, unit = line[7:13].strip().upper(), line[40:44].strip().lower()
        relaxation = _RELAXATION.fullmatch(kind)
        if kind not in _COORDINATES and not relaxation:
            return
        if unit not in (units := _UNITS[relaxation[1] if relaxation else kind[:3]]):
            raise Flaw(f"{kind} must be in {units[0]}, not in {quoted(unit)}", number)
        value, epoch = numerals.number(line[46:68], kind, number), _date(line[27:39], number)
        sigma = numerals.number(line[68:80], f"the standard deviation of {kind}", number)
        if relaxation:
            if not (value > 1e-6 if relaxation[1] == "T" else abs(value) < _LARGEST_OFFSET_M):
                raise Flaw(f"{kind} = {value:g} is impossible", number)
            event = (site.code, epoch, relaxation[2], relaxation[3])
            self.quakes.setdefault(event, {"A": [], "T": []})[relaxation[1]].append(value)
            return
        own = self.estimates[site.code, line[19:21].strip(), line[22:26].strip()]
        if own.setdefault(kind, (value, sigma, epoch, number))[0] != value:
            raise Flaw(f"{kind} of {site.code} has another value on line {own[kind][3]}", number)

    def finished(self) -> list[Site]:
        for key, own in self.estimates.items():
            self._add_solution(key, own)
        for (code, epoch, function, axis), terms in self.quakes.items():
            if len(terms["A"]) != len(terms["T"]):
                raise Flaw(f"A{function}_{axis} and T{function}_{axis} of {code} are not in pairs")
            self.sites[code].relaxations += [
                Relaxation(epoch, "UHNE".index(axis) - (axis != "U"), function == "LOG", a / 1e3, t)
                for a, t in zip(terms["A"], terms["T"], strict=True)
            ]
        sites = list(self.sites.values())
        if not any(
            s.solutions or s.eccentricities or s.relaxations or s.placeholder for s in sites
        ):
            raise Flaw("the file has neither coordinates (STAX) nor eccentricities of stations")
        return sites

    def _add_solution(self, key: _Key, own: dict[str, tuple[float, float, float, int]]) -> None:
        site, line = self.sites[key[0]], min(estimate[3] for estimate in own.values())
        needed = _COORDINATES if own.keys() & _COORDINATES[3:] else _COORDINATES[:3]
        if missing := [kind for kind in needed if kind not in own]:
            raise Flaw(f"this solution of {site.code} lacks {', '.join(missing)}", line)
        values = np.array([own[kind][0] if kind in own else 0.0 for kind in _COORDINATES])
        if max(own[kind][1] for kind in _COORDINATES[:3]) > _PLACEHOLDER_M or not values[:3].any():
            site.placeholder = True
            return
        position, velocity = values.reshape(2, 3) / 1000
        on_surface = _SURFACE_KM[0] < math.hypot(*position) < _SURFACE_KM[1]
        if not on_surface or np.abs(values[3:]).max() > _FASTEST_M_PER_YEAR:
            raise Flaw(f"this solution does not keep {site.code} on the Earth's surface", line)
        if site.solutions and key not in self.starts:
            raise Flaw(f"SOLUTION/EPOCHS does not date this solution of {site.code}", line)
        start = self.starts.get(key, -math.inf)
        site.solutions.append(Solution(key[1] or "A", start, own["STAX"][2], position, velocity))
