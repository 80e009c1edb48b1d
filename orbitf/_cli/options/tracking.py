"""Stations and measurements from the flags, and their residuals as text."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._cli.flags.declare import only_one, refuse
from orbitf._cli.flags.values import number
from orbitf._earth.ground_station import Station
from orbitf._errors import InputError
from orbitf._formats.tracking.measurements import read_measurements
from orbitf._measurements.collection import Measurements
from orbitf._measurements.residuals import unit_key
from orbitf._time.timescales import format_epochs, tt_of

if TYPE_CHECKING:
    from astropy.table import QTable


def stations_from(args: Namespace) -> list[Station | str]:
    sites = [
        Station(name, number(north) * u.deg, number(east) * u.deg, number(height) * u.km)
        for name, north, east, height in args.site or ()
    ]
    if not (sites or args.stations):
        raise InputError("Give the stations, with --stations FILE or --site NAME LAT LON KM.")
    return [*sites, *(args.stations or ())]


def measurements_from(
    args: Namespace, files: list[str], object: str | None, **of_tables: str | None
) -> Measurements:
    only_one(args, "round_trip", "half_trip")
    if of_tables:
        refuse(args, "{flag} is for positions. Name the units in the header.", "input_units")
    return read_measurements(
        files,
        stations_from(args),
        object=object,
        center_of_mass=None if args.center_of_mass is None else args.center_of_mass * u.m,
        aberration=args.aberration,
        refraction=args.refraction,
        troposphere=False if args.no_troposphere else None,
        round_trip=False if args.half_trip else args.round_trip,
        path=args.path,
        **of_tables,
    )


def columns_of(table: QTable) -> dict[str, list[Any]]:
    """Plain values for `write_columns`, with the unit or the time scale in each name."""
    columns: dict[str, list[Any]] = {}
    for name, column in table.columns.items():
        if hasattr(column, "scale"):
            scale = column.scale.upper()
            label = f"{'epoch' if name == 'time' else name}_{column.scale}"
            columns[label] = format_epochs(tt_of(column), scale)
        elif isinstance(column, u.Quantity):
            values = [None if np.isnan(x) else x for x in column.value.tolist()]
            columns[f"{name}_{unit_key(column.unit)}"] = values
        elif name != "time_scale":
            columns[name] = (column.astype(int) if column.dtype == bool else column).tolist()
    return columns


def aligned(columns: dict[str, list[Any]]) -> str:
    def cell(name: str, value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.4g}"
        return "" if value is None else str(value)[: 19 if name.startswith("start_") else None]

    cells = [[name, *(cell(name, x) for x in values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    rows = zip(*cells, strict=True)
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
