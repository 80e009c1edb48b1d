"""The states in a table's rows, from Cartesian, Keplerian or geodetic columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import erfa
import numpy as np

from orbitf._astro.constants import WGS84_FLATTENING, WGS84_RADIUS
from orbitf._formats.read import numerals
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._formats.read.units import converted, ratio
from orbitf._formats.table.column_names import ELEMENTS, GEODETIC, POSITION, VELOCITY, Column
from orbitf._formats.table.delimited import Table
from orbitf._models.model import EARTH_MU
from orbitf._orbit.elements import state_of

_TARGETS = {
    **dict.fromkeys((*POSITION, "a", "height"), "km"),
    **dict.fromkeys(VELOCITY, "km/s"),
    **dict.fromkeys(("inc", "raan", "argp", "nu", "lat", "lon"), "deg"),
    "ecc": "1",
}
# No orbit in the solar system is this fast, so such a number is in m/s.
_IMPLAUSIBLE_KM_S = 700.0


@dataclass(frozen=True)
class StateColumns:
    """The columns that make the state, each with a unit. ``assumed`` lists the guessed units."""

    columns: list[Column]
    assumed: list[str]

    @classmethod
    def of(cls, columns: dict[str, Column], table: Table) -> StateColumns:
        chosen = [columns[role] for role in _roles(columns, table)]
        stated = [c.unit for c in chosen if c.unit]
        above = table.meta.get("units") or table.meta.get("unit")
        if above and not all(column.unit or column.role == "ecc" for column in chosen):
            text, line, _ = above
            words = ["m", "m/s", "rad"] if text == "SI" else re.split(r"[\s,;()\[\]]+", text)
            if not any(ratio(word, "km") for word in words):
                raise Flaw(f"the units {quoted(text)} name no known unit of length", line)
            stated += words
        assumed: list[str] = []

        def unit_of(column: Column) -> str:
            target = _TARGETS[column.role]
            if column.unit or target == "1":
                return column.unit or target
            if same_kind := [unit for unit in stated if ratio(unit, target)]:
                return same_kind[0]
            lengths = [unit for unit in stated if ratio(unit, "km")]
            speeds = [unit.partition("/")[0] for unit in stated if ratio(unit, "km/s")]
            if target == "km/s" and lengths and ratio(lengths[0], "km") != 1:
                raise Flaw(
                    f"the positions are in {lengths[0]} and {quoted(column.name)} has no unit; "
                    "name it like vx_m_s",
                    table.line,
                )
            guess = speeds[0] if target == "km" and speeds and "/" in "".join(stated) else target
            assumed.extend([guess] * (guess not in assumed))
            return guess

        return cls([replace(column, unit=unit_of(column)) for column in chosen], assumed)

    @property
    def is_geodetic(self) -> bool:
        return self.columns[0].role == "lat"

    @property
    def is_keplerian(self) -> bool:
        return self.columns[0].role == "a"

    def states(self, values: np.ndarray, lines: np.ndarray, header: int, mu: float) -> np.ndarray:
        """(n, 6) from the numbers in the columns, with NaN velocities if the table has none."""
        states = np.full((len(values), 6), np.nan)
        for n, column in enumerate(self.columns):
            target = _TARGETS[column.role]
            states[:, n] = converted(values[:, n], column.unit, target, column.name, header)
        _refuse(np.isinf(states).any(axis=1), "a number is too large", lines)
        if self.is_keplerian:
            return _from_elements(states, mu, lines)
        if self.is_geodetic:
            _refuse(np.abs(states[:, 0]) > 90, "the latitude is beyond 90 deg", lines)
            lat, lon = np.radians(states[:, :2].T)
            states[:, :3] = erfa.gd2gce(WGS84_RADIUS, WGS84_FLATTENING, lon, lat, states[:, 2])
        if "km/s" in self.assumed:
            _refuse(
                (np.abs(states[:, 3:]) > _IMPLAUSIBLE_KM_S).any(axis=1),
                "the header gives no units, and the numbers look like metres, not km; "
                "name the columns like x_m and vx_m_s",
                lines,
            )
        return states


def mu_of(table: Table, centers: set[str]) -> tuple[float, bool]:
    """The GM behind a table's elements, and whether the table states it."""
    for key in ("mu_km3_s2", "mu", "gm"):
        if key in table.meta:
            text, line, _ = table.meta[key]
            value, _, unit = text.partition(" ")
            mu = numerals.number(value, key, line)
            mu = converted(mu, unit.strip(" []()") or "km3/s2", "km**3/s**2", key, line)
            if not 0 < mu < np.inf:
                raise Flaw(f"{key} must be positive", line)
            return mu, True
    if centers != {"EARTH"}:
        raise Flaw(
            "elements about another centre than the Earth need its GM, which the table lacks; "
            "write '# mu: VALUE' (km3/s2) above the header, or use states or ECSV",
            table.line,
        )
    return EARTH_MU, False


def _roles(columns: dict[str, Column], table: Table) -> tuple[str, ...]:
    clear = {role for role, column in columns.items() if not column.doubtful}
    cartesian = POSITION + (VELOCITY if set(VELOCITY) & set(columns) else ())
    if clear >= set(POSITION) and not set(VELOCITY) & set(columns) and clear >= set(ELEMENTS):
        return ELEMENTS
    groups = (cartesian,) if set(POSITION[:2]) <= set(columns) else (ELEMENTS, GEODETIC, cartesian)
    roles = next((group for group in groups if clear >= set(group)), None)
    if roles is not None:
        return roles
    roles = max(groups, key=lambda group: len(set(group) & set(columns)))
    for role in roles:
        if role in columns and role not in clear:
            name, unit = columns[role].name, columns[role].unit
            raise Flaw(f"the column {quoted(name)} ends in {unit!r}, an unknown unit", table.line)
    raise Flaw(
        f"the header has no column for {', '.join(r for r in roles if r not in columns)}; "
        f"it has {listed([quoted(name) for name in table.header], most=12)}",
        table.line,
    )


def _from_elements(elements: np.ndarray, mu: float, lines: np.ndarray) -> np.ndarray:
    a, ecc = elements[:, :2].T
    inc, raan, argp, nu = np.radians(elements[:, 2:].T)
    _refuse(
        ~((ecc >= 0) & (a * (1 - ecc) > 0) & (1 + ecc * np.cos(nu) > 0)),
        "the elements describe no orbit: a is positive below ecc = 1 and negative above, and nu "
        "lies between the asymptotes",
        lines,
    )
    states = np.asarray(state_of(a, ecc, inc, raan, argp, nu, mu))
    _refuse(~np.isfinite(states).all(axis=1), "the elements are out of range", lines)
    return states


def _refuse(bad: np.ndarray, cause: str, lines: np.ndarray) -> None:
    if bad.any():
        raise Flaw(cause, int(lines[bad.argmax()]))
