"""The states in a table's rows, from Cartesian, Keplerian or geodetic columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._formats.read import numerals
from orbitf._formats.read.axes import from_geodetic
from orbitf._formats.read.elements import states_from_elements
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted, refuse_rows
from orbitf._formats.read.units import converted, ratio
from orbitf._formats.table.column_names import ELEMENTS, GEODETIC, POSITION, VELOCITY, Column
from orbitf._formats.table.delimited import Table

_TARGETS = {
    **dict.fromkeys((*POSITION, "a", "height"), "km"),
    **dict.fromkeys(VELOCITY, "km/s"),
    **dict.fromkeys(("inc", "raan", "argp", "nu", "mean_anomaly", "lat", "lon"), "deg"),
    "ecc": "1",
}


@dataclass(frozen=True)
class StateColumns:
    """The columns that make the state, each with a unit. ``assumed`` lists the guessed units."""

    columns: list[Column]
    assumed: list[str]

    @classmethod
    def of(cls, columns: dict[str, Column], table: Table, reading: Reading) -> StateColumns:
        chosen = [columns[role] for role in _roles(columns, table)]
        stated = [c.unit for c in chosen if c.unit]
        above = table.meta.get("units") or table.meta.get("unit")
        words: list[str] = []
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
            if not any(ratio(unit, target) for unit in words) and (own := _given(target, reading)):
                reading.used.add("units")
                return own
            if same_kind := [unit for unit in stated if ratio(unit, target)]:
                return same_kind[0]
            lengths = [unit for unit in stated if ratio(unit, "km")]
            speeds = [unit.partition("/")[0] for unit in stated if ratio(unit, "km/s")]
            if target == "km/s" and lengths and ratio(lengths[0], "km") != 1:
                raise Flaw(
                    f"the positions are in {lengths[0]} and {quoted(column.name)} has no unit; "
                    "name it like vx_m_s, or give units='m/s' (--input-units m/s)",
                    table.line,
                )
            guess = speeds[0] if target == "km" and speeds and "/" in "".join(stated) else target
            assumed.extend([guess] * (guess not in assumed))
            return guess

        chosen = [replace(column, unit=unit_of(column)) for column in chosen]
        return cls(chosen, assumed)

    @property
    def required(self) -> list[Column]:
        """Those without which a row says nothing."""
        return [column for column in self.columns if column.role not in VELOCITY]

    @property
    def is_geodetic(self) -> bool:
        return self.columns[0].role == "lat"

    @property
    def is_keplerian(self) -> bool:
        return self.columns[0].role == "a"

    def states(
        self, values: np.ndarray, lines: np.ndarray, header: int, mu: float, centers: set[str]
    ) -> np.ndarray:
        """(n, 6) from the numbers in the columns, with NaN velocities if the table has none."""
        states = np.full((len(values), 6), np.nan)
        for n, column in enumerate(self.columns):
            target = _TARGETS[column.role]
            states[:, n] = converted(values[:, n], column.unit, target, column.name, header)
        refuse_rows(np.isinf(states), "a number is too large", lines)
        if self.is_keplerian:
            return states_from_elements(states, mu, lines, self.columns[5].role == "mean_anomaly")
        if self.is_geodetic:
            if len(centers) > 1:
                raise Flaw("latitudes and longitudes about several bodies need a file each", header)
            latitude, longitude, height = states[:, :3].T
            states[:, :3] = from_geodetic(latitude, longitude, height, lines, min(centers))
        return states


def _given(target: str, reading: Reading) -> str | None:
    """The caller's unit of this kind. A length alone gives the speed too."""
    units = [*reading.units, *(f"{unit}/s" for unit in reading.units)]
    return next((unit for unit in units if ratio(unit, target)), None)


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
        if len(centers) == 1 and (known := body_named(min(centers)).mu):
            return known, False
        raise Flaw(
            "elements about another centre than the Earth need its GM, which the table lacks; "
            "write '# mu: VALUE' (km3/s2) above the header, or use states or ECSV",
            table.line,
        )
    return table.conventions.earth_mu, False


def _roles(columns: dict[str, Column], table: Table) -> tuple[str, ...]:
    clear = {role for role, column in columns.items() if not column.unclear}
    cartesian = POSITION + (VELOCITY if set(VELOCITY) & set(columns) else ())
    by_mean = "mean_anomaly" in clear and "nu" not in clear
    elements = (*ELEMENTS[:5], "mean_anomaly") if by_mean else ELEMENTS
    if clear >= set(POSITION) and not set(VELOCITY) & set(columns) and clear >= set(elements):
        return elements
    groups = (cartesian,) if set(POSITION[:2]) <= set(columns) else (elements, GEODETIC, cartesian)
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
