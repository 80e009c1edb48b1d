"""The orbit in space."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from orbitf._bodies.central_bodies import Body, body_named, known_body
from orbitf._errors import InputError
from orbitf._events.common import bodies_for
from orbitf._frames.frames import rotation_matrix
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import Curve, Sources, Subjects, curve_of
from orbitf._plots.figures import COAST, SEA, checked_axes, draw_line, new_axes, set_title
from orbitf._time.timescales import shift

# The two axes in the picture, and the direction from which it is seen.
_PLANES = {"xy": (0, 1, (0, 0, 1)), "xz": (0, 2, (0, -1, 0)), "yz": (1, 2, (1, 0, 0))}
_TURNING_STEP_S = 300.0
_TOWARDS_THE_MOON_KM = 200_000  # a path that gets so far from the Earth or the Moon shows both
_BODY_PATH = {"color": COAST, "linestyle": "--", "linewidth": 0.7, "zorder": 1.6}

_Path = tuple[np.ndarray, dict[str, Any]]  # positions (n, 3), and the style of their line


class _Globe(NamedTuple):
    """A body other than the centre."""

    name: str
    radius: float
    path: np.ndarray
    place: np.ndarray


def orbit(
    source: Sources,
    *,
    ax: Axes | None = None,
    frame: str | None = None,
    view: str | None = None,
    center: str | None = None,
    bodies: Sequence[str] | None = None,
    **line: object,
) -> Axes:
    """Draw the path around the central body, to scale. A dot marks the earliest time.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        The motion of one object, or of several.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    frame : str, optional
        The default is the trajectory's if its axes are fixed, or else GCRF. "EARTH_MOON" turns with
        those two.
    view : {"3d", "xy", "xz", "yz"}, optional
        The default is "3d", or "xy" on flat axes.
    center : str, optional
        The body at the origin. The default is the trajectory's centre.
    bodies : sequence of str, optional
        Other bodies to draw: each one's path, and its place when the first object is nearest. By
        default the Earth and the Moon both show if a path reaches 200,000 km from the centre.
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
    subjects = Subjects(source)
    solid = ax is None or checked_axes(ax)[0].name == "3d"
    view = view or ("3d" if solid else "xy")
    if view != "3d" and view not in _PLANES:
        raise InputError(f'view must be "3d", "xy", "xz" or "yz"; got {view!r}.')
    if ax is not None and solid != (view == "3d"):
        kind = 'made with projection="3d"' if view == "3d" else "that are flat"
        raise InputError(f"The view {view!r} needs axes {kind}.")
    body, axes_name = body_named(center or subjects.center), subjects.frame(frame)
    longest = np.inf if frame is None else _TURNING_STEP_S
    curves = subjects.each(lambda each: curve_of(each, axes_name, longest, body.name))
    paths = [(c.states[:, :3], s) for c, s in zip(curves, subjects.styles(line), strict=True)]
    if bodies is None:
        far = any(np.nanmax(np.linalg.norm(r, axis=1)) > _TOWARDS_THE_MOON_KM for r, _ in paths)
        bodies = {"EARTH": ["MOON"], "MOON": ["EARTH"]}.get(body.name, []) if far else []
    others = [known_body(name) for name in ([bodies] if isinstance(bodies, str) else bodies)]
    globes = [
        _globe(other, body, axes_name, subjects.first, curves[0])
        for other in others
        if other != body
    ]
    own = subjects.first.radius_km if body.name == subjects.first.center else 0.0
    radius = own or body.radius or 0.0
    if ax is None:
        (ax,) = new_axes((6.5, 6), projection="3d" if view == "3d" else None)
    if view == "3d":
        _draw_solid(ax, paths, radius, globes)
    else:
        _draw_flat(ax, paths, radius, globes, view)
    for place, axis in zip("xyz", "xyz" if view == "3d" else view, strict=False):
        ax.set(**{f"{place}label": f"{axis}, {axes_name} (km)"})
    subjects.legend(ax)
    set_title(ax, subjects.title(f"orbit about {body.name.title()}, {axes_name}"))
    return ax


def _globe(body: Body, center: Body, frame: str, trajectory: Trajectory, curve: Curve) -> _Globe:
    tt = shift(trajectory.jd_tt, curve.seconds)
    gcrf = bodies_for(trajectory, body.name, center.name).position(body.name, center.name, tt)
    path = np.einsum("nij,nj->ni", rotation_matrix(frame, tt), gcrf)
    nearest = np.nanargmin(np.linalg.norm(curve.states[:, :3] - path, axis=1))
    return _Globe(body.name.title(), body.surface, path, path[nearest])


def _draw_solid(ax: Any, paths: Sequence[_Path], radius: float, globes: Sequence[_Globe]) -> None:
    lon, lat = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(-1, 1, 25) * np.pi / 2)
    sphere = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    wires = {"rstride": 2, "cstride": 4, "color": COAST, "lw": 0.4, "alpha": 0.7}
    if not ax.lines:
        ax.plot_wireframe(*radius * sphere, **wires)
    for r, style in paths:
        ax.plot(*r[:1].T, "o", color=draw_line(ax, list(r.T), style))
    for globe in globes:
        draw_line(ax, list(globe.path.T), _BODY_PATH)
        ax.plot_wireframe(*globe.radius * sphere + globe.place[:, None, None], **wires)
        ax.plot(*globe.place[:, None], ".", color=COAST)
        ax.text(*globe.place, f"  {globe.name}", color="0.3", fontsize="small")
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


def _draw_flat(
    ax: Any, paths: Sequence[_Path], radius: float, globes: Sequence[_Globe], view: str
) -> None:
    across, up, towards_viewer = _PLANES[view]
    disc: dict[str, Any] = {"fc": SEA, "ec": COAST, "lw": 0.8, "zorder": 1.8}
    if not ax.patches:
        ax.add_patch(Circle((0, 0), radius, **disc))
    for r, style in paths:
        x, y = r[:, across], r[:, up]
        hidden = (r @ towards_viewer < 0) & (np.hypot(x, y) < radius)
        hidden[1:-1] &= hidden[:-2] & hidden[2:]  # let the line reach the limb
        ax.plot(x[:1], y[:1], "o", color=draw_line(ax, (np.where(hidden, np.nan, x), y), style))
    for globe in globes:
        place = globe.place[across], globe.place[up]
        draw_line(ax, (globe.path[:, across], globe.path[:, up]), _BODY_PATH)
        ax.add_patch(Circle(place, globe.radius, **disc))
        ax.plot(*place, ".", color=COAST, zorder=1.7)  # for a disc too small to see
        ax.annotate(globe.name, place, (6, 6), textcoords="offset points", color="0.3")
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(alpha=0.25)
