"""The ground track, over Natural Earth's coastlines."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from orbitf._astro.frames import geodetic
from orbitf._plots.curves import curve_of, titled, track_of
from orbitf._plots.figures import COAST, checked_axes, draw_line, new_axes, set_title

_LONGEST_STEP_S = 120.0  # the Earth turns under a slow orbit


def ground_track(source: Any, *, ax: Any = None, coastlines: bool = True, **line: Any) -> Any:
    """The point below the satellite, in geodetic coordinates. A dot marks the earliest time."""
    track = track_of(source)
    latitude, longitude, _ = geodetic(curve_of(track, "ITRF", _LONGEST_STEP_S).states)
    x, y = _cut_at_seam(np.degrees(longitude), np.degrees(latitude))
    (ax,) = new_axes((9, 5)) if ax is None else checked_axes(ax)
    if coastlines and not any(item.get_gid() == "coastlines" for item in ax.collections):
        ax.add_collection(LineCollection(_coasts(), colors=COAST, lw=0.6, gid="coastlines"))
    ax.plot(x[:1], y[:1], "o", color=draw_line(ax, (x, y), line))
    ax.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    ax.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    ax.set(xlabel="Longitude, ITRF (deg east)", ylabel="Geodetic latitude, WGS 84 (deg)")
    ax.grid(alpha=0.25)
    set_title(ax, titled(track, f"ground track, {track.describe_span(track.scale, 19)}"))
    return ax


def _cut_at_seam(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the line to the edge of the map, lift the pen, and go on from the other edge."""
    i = np.flatnonzero(np.abs(np.diff(x)) > 180)
    edge = np.copysign(180, x[i])
    near, far = np.abs(edge - x[i]), np.abs(edge + x[i + 1])
    crossing = y[i] + (y[i + 1] - y[i]) * near / np.maximum(near + far, 1e-300)
    places, lift = np.repeat(i + 1, 3), np.full(len(i), np.nan)
    return (
        np.insert(x, places, np.column_stack([edge, lift, -edge]).ravel()),
        np.insert(y, places, np.column_stack([crossing, lift, crossing]).ravel()),
    )


@cache
def _coasts() -> list[np.ndarray]:
    text = (files("orbitf") / "_data" / "coastlines.txt").read_text()
    rows = [row.split() for row in text.splitlines() if not row.startswith("#")]
    return [np.array(row, dtype=int).reshape(-1, 2).cumsum(axis=0) / 100 for row in rows]
