"""The columns that CSV, ECSV and Parquet share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._astro.frames import geodetic
from orbitf._astro.timescales import format_epochs
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.sampling import Rows
from orbitf._orbit.elements import elements_of

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

INDEX = "object_index"  # the one label that is a number: the place in a catalogue
_UNITS = {
    "states": {
        **dict.fromkeys(("x_km", "y_km", "z_km"), "km"),
        **dict.fromkeys(("vx_km_s", "vy_km_s", "vz_km_s"), "km / s"),
    },
    "elements": {
        "a_km": "km",
        "ecc": "",
        **dict.fromkeys(("inc_deg", "raan_deg", "argp_deg", "nu_deg"), "deg"),
    },
    "geodetic": {"lat_deg": "deg", "lon_deg": "deg", "height_km": "km"},
}


@dataclass(frozen=True)
class Block:
    """Rows of one or more objects, each with as many. ``labels`` has a text for each object."""

    epochs: list[str]
    numbers: list[np.ndarray]
    labels: dict[str, list[Any]]

    @property
    def rows_per_object(self) -> int:
        return len(self.epochs) // len(self.labels["frame"])


def epoch_column(layout: Layout) -> str:
    return f"epoch_{layout.scale.lower()}"


def number_units(layout: Layout) -> dict[str, str]:
    """The numeric columns, in order, with their units."""
    units = {"t_s": "s"}
    for group in layout.groups:
        units |= _UNITS[group]
    return units | ({"error_km": "km"} if layout.error_estimate else {})


def label_names(orbits: Sequence[Orbit]) -> list[str]:
    names = ["frame", "time_scale"]
    names += ["object"] * any(orbit.name for orbit in orbits)
    names += ["object_id"] * any(orbit.object_id for orbit in orbits)
    return names + ["center"] * any(orbit.center != "EARTH" for orbit in orbits)


def labels_of(layout: Layout, orbits: Sequence[Orbit]) -> dict[str, list[Any]]:
    return {
        "frame": [layout.frame] * len(orbits),
        "time_scale": [layout.scale] * len(orbits),
        "object": [orbit.name for orbit in orbits],
        "object_id": [orbit.object_id for orbit in orbits],
        "center": [orbit.center for orbit in orbits],
    }


def state_columns(
    layout: Layout, states_in: Callable[[str], np.ndarray], mu: float
) -> list[np.ndarray]:
    """The columns of ``layout.groups``. ``states_in(frame)`` gives (rows, 6)."""
    states = states_in(layout.frame)
    columns: list[np.ndarray] = []
    for group in layout.groups:
        if group == "states":
            columns += list(states.T)
        elif group == "elements":
            a, ecc, *angles = elements_of(states, mu)
            columns += [a, ecc, *map(np.degrees, angles)]
        else:
            lat, lon, height = geodetic(states if layout.frame == "ITRF" else states_in("ITRF"))
            columns += [np.degrees(lat), np.degrees(lon), height]
    return columns


def block_of(layout: Layout, rows: Rows) -> Block:
    ephemeris = rows.ephemeris
    numbers = [rows.seconds, *state_columns(layout, rows.states, ephemeris.model.mu_km3_s2)]
    if layout.error_estimate:
        numbers.append(ephemeris.error_estimate(rows.seconds * u.s).to_value(u.km))
    labels = labels_of(layout, [ephemeris.orbit])
    return Block(format_epochs(rows.tt, layout.scale), numbers, labels)
