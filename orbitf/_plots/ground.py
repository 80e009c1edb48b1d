"""The ground track, over Natural Earth's coastlines."""

from __future__ import annotations

from functools import cache
from importlib.resources import files

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from orbitf._bodies.central_bodies import body_named
from orbitf._frames.frames import fixed_frame, geodetic
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import Sources, Subjects, curve_of
from orbitf._plots.figures import COAST, checked_axes, draw_line, new_axes, set_title

_LONGEST_STEP_S = 120.0  # the Earth turns under a slow orbit


def ground_track(
    source: Sources, *, ax: Axes | None = None, coastlines: bool = True, **line: object
) -> Axes:
    """Draw the point below the satellite on a map. A dot marks the earliest time.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        The motion of one object or of several, about the Earth, the Moon or a planet.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    coastlines : bool, optional
        Whether to draw the Earth's coasts.
    **line
        Keywords for Matplotlib's ``plot``, such as ``color`` or ``label``.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If the rotation of the central body is not known.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.ground_track(orbit.ephemeris(3 * u.h))
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    subjects = Subjects(source)
    body = body_named(subjects.center)
    frame = fixed_frame(body.name)

    def track(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        states = curve_of(trajectory, frame, _LONGEST_STEP_S).states
        latitude, longitude, _ = geodetic(states, body.name)
        return _cut_at_seam(np.degrees(longitude), np.degrees(latitude))

    tracks = subjects.each(track)
    (ax,) = new_axes((9, 5)) if ax is None else checked_axes(ax)
    has_coasts = any(item.get_gid() == "coastlines" for item in ax.collections)
    if coastlines and body.is_earth and not has_coasts:
        ax.add_collection(LineCollection(_coasts(), colors=COAST, lw=0.6, gid="coastlines"))
    for (x, y), style in zip(tracks, subjects.styles(line), strict=True):
        ax.plot(x[:1], y[:1], "o", color=draw_line(ax, (x, y), style))
    ax.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    ax.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    figure = "WGS 84" if body.is_earth else body.title
    ax.set(xlabel=f"Longitude, {frame} (deg east)", ylabel=f"Geodetic latitude, {figure} (deg)")
    ax.grid(alpha=0.25)
    subjects.legend(ax)
    spans = {each._span_text(letters=19) for each in subjects.all}
    set_title(
        ax, subjects.title(f"ground track, {spans.pop()}" if len(spans) == 1 else "ground tracks")
    )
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
