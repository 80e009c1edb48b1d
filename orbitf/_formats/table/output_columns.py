"""The columns that CSV, ECSV and Parquet share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._earth.station import Look, spherical
from orbitf._errors import InputError
from orbitf._formats.table.partial_columns import partial_columns, partial_units
from orbitf._formats.write.layout import PARTIAL_GROUPS, Labels, Layout, Subject
from orbitf._formats.write.sampling import Rows
from orbitf._frames.frames import fixed_frame, geodetic
from orbitf._mean.elements import MeanElements
from orbitf._measurements.look_angles import look_at
from orbitf._state.elements import elements_of
from orbitf._time.timescales import encoded_epochs

INDEX = "object_index"  # the one label that is a number: the place in a catalogue
ORIENTATION = "earth_orientation"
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
    "mean": {
        "mean_a_km": "km",
        "mean_ecc": "",
        **{f"mean_{name}_deg": "deg" for name in ("inc", "raan", "argp", "anomaly")},
    },
    "geodetic": {"lat_deg": "deg", "lon_deg": "deg", "height_km": "km"},
    "look": {
        "azimuth_deg": "deg",
        "elevation_deg": "deg",
        "range_km": "km",
        "range_rate_km_s": "km / s",
    },
    "radec": {"ra_deg": "deg", "dec_deg": "deg"},
}


@dataclass(frozen=True)
class Block:
    """Rows of one or more objects, each with as many. ``labels`` has a text for each object."""

    epochs: np.ndarray  # of bytes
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
        units |= partial_units(layout, group) if group in PARTIAL_GROUPS else _UNITS[group]
    return units | ({"error_km": "km"} if layout.error_estimate else {})


def label_names(
    orbits: Sequence[Subject], layout: Layout | None = None, subdaily: bool = False
) -> list[str]:
    """The full Earth orientation gets a column, since CSV has no other place for it."""
    labels = [(layout.labels if layout else Labels()).of(orbit) for orbit in orbits]
    names = ["frame", "time_scale"]
    names += ["object"] * any(name for name, _ in labels)
    names += ["object_id"] * any(object_id for _, object_id in labels)
    names += ["center"] * any(orbit.center != "EARTH" for orbit in orbits)
    return names + [ORIENTATION] * bool(subdaily and layout and layout.frame == "ITRF")


def labels_of(
    layout: Layout, orbits: Sequence[Subject], subdaily: bool = False
) -> dict[str, list[Any]]:
    labels = [layout.labels.of(orbit) for orbit in orbits]
    return {
        "frame": [layout.frame] * len(orbits),
        "time_scale": [layout.scale] * len(orbits),
        "object": [name for name, _ in labels],
        "object_id": [object_id for _, object_id in labels],
        "center": [orbit.center for orbit in orbits],
        ORIENTATION: ["subdaily" if subdaily else None] * len(orbits),
    }


def state_columns(
    layout: Layout,
    states_in: Callable[[str], np.ndarray],
    mu: float | None,
    look: Look | None = None,
    partials_of: Callable[[str], list[np.ndarray]] | None = None,
    mean: Callable[[], MeanElements] | None = None,
    center: str = "EARTH",
) -> list[np.ndarray]:
    """The columns of ``layout.groups``. ``states_in(frame)`` gives (rows, 6).

    ``look`` is from the layout's station. Without one, ``radec`` is as seen from the centre.
    ``partials_of(group)`` gives the columns of a covariance or of partial derivatives.
    """
    states = states_in(layout.frame)
    columns: list[np.ndarray] = []
    for group in layout.groups:
        if group == "states":
            columns += list(states.T)
        elif group in PARTIAL_GROUPS:
            if partials_of is None:
                raise InputError(
                    f"The columns {group!r} are for one object. Choose one (--object)."
                )
            columns += partials_of(group)
        elif group == "mean":
            if mean is None:
                raise InputError("The columns 'mean' need one propagated object. Propagate one.")
            a, ecc, *angles = (element.value for element in mean())
            columns += [a, ecc, *map(np.degrees, angles)]
        elif group in ("look", "radec"):
            seen = spherical(states_in("GCRF")[:, :3]) if look is None else look
            columns += map(np.ravel, seen[:4] if group == "look" else seen[-2:])
        elif group == "elements":
            if mu is None:
                raise InputError("Elements need the central body's μ, which is not known.")
            a, ecc, *angles = elements_of(states, mu)
            columns += [a, ecc, *map(np.degrees, angles)]
        else:
            fixed = fixed_frame(center)
            lat, lon, height = geodetic(
                states if layout.frame == fixed else states_in(fixed), center
            )
            columns += [np.degrees(lat), np.degrees(lon), height]
    return columns


def block_of(layout: Layout, rows: Rows) -> Block:
    trajectory, look = rows.trajectory, None
    if layout.station is not None:
        look = look_at(trajectory, layout.station, rows.seconds, rows.low, rows.states("GCRF"))
    partials_of = partial(partial_columns, layout, rows=rows)
    mean = partial(trajectory.mean_elements, rows.elapsed, layout.frame)
    mu = trajectory.mu_km3_s2 or body_named(trajectory.center).mu
    columns = state_columns(layout, rows.states, mu, look, partials_of, mean, trajectory.center)
    numbers = [rows.seconds, *columns]
    if layout.error_estimate:
        numbers.append(trajectory.errors_km(rows.seconds))
    labels = labels_of(layout, [trajectory], trajectory.subdaily)
    return Block(encoded_epochs(rows.tt, layout.scale), numbers, labels)


def settings_of(layout: Layout) -> dict[str, Any]:
    """What the columns depend on, for a format that has room to say it."""
    settings: dict[str, Any] = {"frame": layout.frame, "time_scale": layout.scale}
    settings |= {"originator": layout.labels.originator} if layout.labels.originator else {}
    return settings | ({"station": asdict(layout.station)} if layout.station else {})
