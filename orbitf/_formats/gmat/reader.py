"""GMAT's reports: a table whose columns are named like ``Sat.EarthMJ2000Eq.X``."""

from __future__ import annotations

import re
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from orbitf._constants import EGM2008_MU
from orbitf._errors import warn
from orbitf._formats.ccsds.section import Field
from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.content import Content, Contents
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.text import note_cut_number
from orbitf._formats.table.delimited import Conventions, Table, find_table
from orbitf._formats.table.reader import read_contents

_MOD_JULIAN_ZERO = Decimal(2430000)  # noon of 5 January 1941
_A1_MINUS_TAI_S = 0.0343817
_DEFAULT_SYSTEM = "EarthMJ2000Eq"

_POSITION = {"X": "x_km", "Y": "y_km", "Z": "z_km"}
_VELOCITY = {"VX": "vx_km_s", "VY": "vy_km_s", "VZ": "vz_km_s"}
_ORIENTATION = {"INC": "inc_deg", "RAAN": "raan_deg", "AOP": "argp_deg"}
_SHAPE = {"SMA": "a_km", "ECC": "ecc"}  # these and the anomalies depend on a body, not on axes
_STATES = (
    _POSITION | _VELOCITY,
    _SHAPE | _ORIENTATION | {"TA": "nu_deg"},
    _SHAPE | _ORIENTATION | {"MA": "mean_anomaly_deg"},
    _POSITION,
)
_PARAMETER = re.compile(r"(\w+)\.(?:(\w+)\.)?(\w+)")
_DATE = re.compile(r"(A1|TAI|UTC|TT|TDB)(GREGORIAN|MODJULIAN)")
_ELAPSED = {"ELAPSEDSECS": "t_s", "ELAPSEDDAYS": "t_d"}
_SYSTEM = re.compile(
    r"(SUN|MERCURY|VENUS|EARTH|LUNA|MOON|MARS|JUPITER|SATURN|URANUS|NEPTUNE|PLUTO)_?(\w*)"
)


class _Parameter(NamedTuple):
    column: int
    spacecraft: str
    depends_on: str  # a coordinate system or a body
    name: str


def read(content: Content, reading: Reading) -> Contents | None:
    table = find_table(content.text, _is_header)
    if table is None:
        return None
    note_cut_number(content.text)
    parameters = _parameters(table.header)
    names = dict.fromkeys(p.spacecraft for p in parameters if p.name in ("X", "SMA"))
    table.chunks = list(table.chunks) if len(names) > 1 else table.chunks
    tables = [_table_of(name, parameters, table, reading) for name in names]
    unused = [name for n, name in enumerate(table.header) if not any(t.header[n] for t in tables)]
    return [item for t in tables for item in read_contents(replace(t, left_out=unused), reading)]


def _parameters(header: list[str]) -> list[_Parameter]:
    matches = [_PARAMETER.fullmatch(name) for name in header]
    return [_Parameter(n, m[1], m[2] or "", m[3].upper()) for n, m in enumerate(matches) if m]


def _is_header(cells: list[str]) -> bool:
    names = {parameter.name for parameter in _parameters(cells)}
    return names >= _POSITION.keys() or names >= _SHAPE.keys()


def _table_of(
    spacecraft: str, parameters: list[_Parameter], table: Table, reading: Reading
) -> Table:
    """The table with one spacecraft's columns under our names, and the others blank."""
    own = [p for p in parameters if p.spacecraft == spacecraft]
    system, names = _state_columns(own, table.line, reading)
    center, frame = _center_and_frame(system, reading)
    # All spacecraft of a report are at one time, so the clock of any will do.
    clocks = own + [p for p in parameters if p not in own]
    dated = [(p, date) for p in clocks if (date := _DATE.fullmatch(p.name))]
    counts = [p for p in clocks if p.name in _ELAPSED]
    scale = ""
    if dated:
        parameter, date = min(dated, key=lambda pair: pair[1][2] != "GREGORIAN")
        scale, form = date[1], "epoch" if date[2] == "GREGORIAN" else "mjd"
        names[parameter.column] = f"{form}_{scale.replace('A1', 'TAI')}"
    elif counts:
        names[counts[0].column] = _ELAPSED[counts[0].name]
    ecliptic = frame == "MJ2000EC"
    labels = {"object": spacecraft, "center": center, "frame": "EME2000" if ecliptic else frame}
    return replace(
        table,
        header=[names.get(column, "") for column in range(len(table.header))],
        meta=table.meta | {key: Field(text, table.line) for key, text in labels.items()},
        conventions=Conventions(
            _MOD_JULIAN_ZERO, _A1_MINUS_TAI_S * (scale == "A1"), ecliptic, EGM2008_MU, True
        ),
    )


def _state_columns(
    own: list[_Parameter], line: int, reading: Reading
) -> tuple[str, dict[int, str]]:
    """The coordinate system of the fullest state, and our name for each of its columns."""
    systems = [p.depends_on or _DEFAULT_SYSTEM for p in own if p.name in ("X", "INC")]
    systems = sorted(dict.fromkeys(systems), key=lambda system: not _is_known(system))
    for known in (True, False):
        for wanted in _STATES:
            for system in (s for s in systems if _is_known(s) == known):
                found = {p.name: p.column for p in own if p.name in wanted and _is_in(p, system)}
                if len(found) == len(wanted):
                    if not known and reading.frame is None:
                        raise Flaw(
                            f"the report does not say what the coordinate system {quoted(system)} "
                            "is; if it is about the Earth, name its frame with frame= "
                            "(--input-frame), or else report the states in EarthMJ2000Eq",
                            line,
                        )
                    return system, {column: wanted[name] for name, column in found.items()}
    raise Flaw(
        f"the report has no whole state of {quoted(own[0].spacecraft)}; add X, Y, Z, VX, VY and VZ "
        "in one coordinate system",
        line,
    )


def _is_in(parameter: _Parameter, system: str) -> bool:
    if parameter.name in (*_SHAPE, "TA", "MA"):
        named = _SYSTEM.fullmatch(system.upper())
        return (parameter.depends_on or "Earth").upper() == (named[1] if named else "EARTH")
    return (parameter.depends_on or _DEFAULT_SYSTEM) == system


def _is_known(system: str) -> bool:
    named = _SYSTEM.fullmatch(system.upper())
    return named is not None and (named[2] == "MJ2000EC" or _frame(named[2]) is not None)


def _frame(axes: str) -> str | None:
    return frame_named({"TODEQ": "TOD", "MODEQ": "MOD"}.get(axes, axes))


def _center_and_frame(system: str, reading: Reading) -> tuple[str, str]:
    """GMAT defines four systems itself. Any other has the name that a script gave it."""
    named = _SYSTEM.fullmatch(system.upper())
    center = named[1].replace("LUNA", "MOON") if named else "EARTH"
    frame = (_frame(named[2]) or named[2]) if named and _is_known(system) else str(reading.frame)
    if system.upper() not in ("EARTHMJ2000EQ", "EARTHMJ2000EC", "EARTHFIXED", "EARTHICRF"):
        warn.assumed(f"the coordinate system {quoted(system)} is taken for {frame} about {center}")
    return center, frame
