"""The orbit in space."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from orbitf._errors import InputError
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import check_source, curve_of, titled
from orbitf._plots.figures import COAST, SEA, checked_axes, draw_line, new_axes, set_title

# The two axes in the picture, and the direction from which it is seen.
_PLANES = {"xy": (0, 1, (0, 0, 1)), "xz": (0, 2, (0, -1, 0)), "yz": (1, 2, (1, 0, 0))}
_TURNING_STEP_S = 300.0


def orbit(
    source: Trajectory,
    *,
    ax: Axes | None = None,
    frame: str | None = None,
    view: str | None = None,
    **line: object,
) -> Axes:
    """Draw the path around the central body, to scale. A dot marks the earliest time.

    Parameters
    ----------
    source : Trajectory
        The motion.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    frame : str, optional
        The default is EME2000 if the trajectory is in it, and otherwise GCRF.
    view : {"3d", "xy", "xz", "yz"}, optional
        The default is "3d", or "xy" on flat axes.
    **line
        Keywords for Matplotlib's ``plot``, such as ``color`` or ``label``.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If the view does not suit the axes, or the frame does not suit the central body.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.orbit(orbit.ephemeris(2 * u.h), view="xz")
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    check_source(source)
    solid = ax is None or checked_axes(ax)[0].name == "3d"
    view = view or ("3d" if solid else "xy")
    if view != "3d" and view not in _PLANES:
        raise InputError(f'view must be "3d", "xy", "xz" or "yz"; got {view!r}.')
    if ax is not None and solid != (view == "3d"):
        kind = 'made with projection="3d"' if view == "3d" else "that are flat"
        raise InputError(f"The view {view!r} needs axes {kind}.")
    curve = curve_of(source, frame, np.inf if frame is None else _TURNING_STEP_S)
    if ax is None:
        (ax,) = new_axes((6.5, 6), projection="3d" if view == "3d" else None)
    if view == "3d":
        _draw_solid(ax, curve.states[:, :3], source.radius_km, line)
    else:
        _draw_flat(ax, curve.states[:, :3], source.radius_km, view, line)
    for place, axis in zip("xyz", "xyz" if view == "3d" else view, strict=False):
        ax.set(**{f"{place}label": f"{axis}, {curve.frame} (km)"})
    set_title(ax, titled(source, f"orbit about {source.center.title()}, {curve.frame}"))
    return ax


def _draw_solid(ax: Any, r: np.ndarray, radius: float, line: dict[str, Any]) -> None:
    if not ax.lines:
        lon, lat = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(-1, 1, 25) * np.pi / 2)
        sphere = radius * np.array(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
        ax.plot_wireframe(*sphere, rstride=2, cstride=4, color=COAST, lw=0.4, alpha=0.7)
    ax.plot(*r[:1].T, "o", color=draw_line(ax, list(r.T), line))
    points = np.hstack([[[-radius, radius]] * 3, *(item.get_data_3d() for item in ax.lines)])
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    limits = 0.5 * (low + high)[:, None] + 0.52 * (high - low).max() * np.array([-1, 1])
    ax.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
    ax.set_box_aspect((1, 1, 1), zoom=0.88)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color((1, 1, 1, 0))
        axis.labelpad = 10
    ax.tick_params(labelsize="small")
    ax.tick_params("z", pad=7)
    ax.zaxis.labelpad = 16


def _draw_flat(ax: Any, r: np.ndarray, radius: float, view: str, line: dict[str, Any]) -> None:
    across, up, towards_viewer = _PLANES[view]
    x, y = r[:, across], r[:, up]
    if not ax.patches:
        ax.add_patch(Circle((0, 0), radius, fc=SEA, ec=COAST, lw=0.8, zorder=1.8))
    hidden = (r @ towards_viewer < 0) & (np.hypot(x, y) < radius)
    hidden[1:-1] &= hidden[:-2] & hidden[2:]  # let the line reach the limb
    ax.plot(x[:1], y[:1], "o", color=draw_line(ax, (np.where(hidden, np.nan, x), y), line))
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(alpha=0.25)
