"""The height and the mean elements against dates, for spans up to decades."""

from __future__ import annotations

from collections.abc import Sequence

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes

from orbitf._bodies.central_bodies import body_named
from orbitf._frames.frames import fixed_frame, geodetic
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import Curve, Sources, Subjects, plot_seconds, with_gaps
from orbitf._plots.figures import checked_axes, draw_line, new_axes, set_title
from orbitf._plots.histories import draw_elements, element_frame, element_names

_MOST_REVOLUTIONS = 150  # more would blur into a band, so the band itself is drawn
_BAND_POINTS = 600
_BAND_QUARTERS, _PER_QUARTER = 5, 16  # a little over a revolution, so that no extreme is at an end
_MEAN_POINTS = 400
_MEAN_NAMES = ("a", "ecc", "inc", "raan", "argp")


def height(source: Sources, *, ax: Axes | None = None, **line: object) -> Axes:
    """Draw the height above the central body's ellipsoid, against dates.

    Over more than 150 revolutions it is a band, from the lowest height of each to the highest.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        The motion of one object, or of several.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    **line
        Keywords for Matplotlib's ``plot``, such as ``color`` or ``label``.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If the shape of the central body is not known.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.height(orbit.ephemeris(3 * u.h))
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    subjects = Subjects(source)
    body = body_named(subjects.center)
    seconds, heights = zip(*subjects.each(_heights), strict=True)
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)
    dates = subjects.times(ax, seconds, dates=True)
    for x, (low, *others), style in zip(dates, heights, subjects.styles(line), strict=True):
        color = draw_line(ax, (x, low), style)
        for high in others:
            draw_line(ax, (x, high), style | {"color": color, "label": None})
            ax.fill_between(x, low, high, color=color, alpha=0.2, lw=0)
    ax.set_ylabel(f"Height above {'WGS 84' if body.is_earth else body.title} (km)")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.25)
    subjects.legend(ax)
    is_band = any(len(each) > 1 for each in heights)
    set_title(
        ax, subjects.title("least and greatest height of each revolution" if is_band else "height")
    )
    return ax


def mean_elements(
    source: Sources,
    names: str | Sequence[str] = _MEAN_NAMES,
    *,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    frame: str | None = None,
    **line: object,
) -> Axes | np.ndarray:
    """Draw the elements of `Trajectory.mean_elements` against dates, each in its own panel.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        The motion of one object, or of several.
    names : str or sequence of str, optional
        Any of "a", "ecc", "inc", "raan" and "argp".
    ax, frame, **line
        As for `elements`.

    Returns
    -------
    Axes or ndarray of Axes
        An array, unless ``names`` is one string.

    Raises
    ------
    InputError
        If a name is unknown, or the orbit is open.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.mean_elements(orbit.ephemeris(3 * u.h), "raan")
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    wanted, subjects = element_names(names, _MEAN_NAMES), Subjects(source)
    axes_name = element_frame(subjects, frame)

    def history(trajectory: Trajectory) -> Curve:
        count = min(len(trajectory.grid_s(4)) + 8, _MEAN_POINTS)
        seconds = np.linspace(*trajectory.span_s, count)
        steps = np.add.outer(trajectory.jumps_s[:_MEAN_POINTS], [-1e-3, 0]).ravel()
        seconds, covered = with_gaps(trajectory, np.r_[seconds, steps, np.ravel(trajectory.gaps_s)])
        values = np.full((len(seconds), 6), np.nan)
        found = trajectory.mean_elements(seconds[covered] * u.s, axes_name)
        values[covered] = np.transpose([element.value for element in found])
        return Curve(seconds, values)

    axes = draw_elements(subjects, subjects.each(history), wanted, ax, True, line)
    set_title(axes[0], subjects.title(f"mean elements, {axes_name}"))
    return axes[0] if isinstance(names, str) else np.array(axes, dtype=object)


def _heights(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Times (n,), and the heights (1, n) or the edges of their band (2, n)."""
    quarters = trajectory.grid_s(4)
    if len(quarters) <= 4 * _MOST_REVOLUTIONS:
        seconds, _ = plot_seconds(trajectory)
        return seconds, _height_km(trajectory, seconds)[None]
    firsts = np.unique(np.linspace(0, len(quarters) - 1 - _BAND_QUARTERS, _BAND_POINTS).round())
    places = firsts[:, None] + np.arange(_BAND_QUARTERS * _PER_QUARTER + 1) / _PER_QUARTER
    seconds = np.interp(places, np.arange(len(quarters)), quarters)
    heights = _height_km(trajectory, seconds.ravel()).reshape(seconds.shape)
    middles = np.r_[quarters[0], seconds[1:-1].mean(axis=1), quarters[-1]]
    band = np.array([-_greatest(-heights), _greatest(heights)])
    gaps = np.searchsorted(middles, [sum(gap) / 2 for gap in trajectory.gaps_s])
    return np.insert(middles, gaps, middles[gaps]), np.insert(band, gaps, np.nan, axis=1)


def _greatest(rows: np.ndarray) -> np.ndarray:
    """Of each row, at the top of a parabola through its highest point and the two beside it."""
    place = np.argmax(rows[:, 1:-1], axis=1)[:, None] + np.arange(3)
    before, top, after = np.take_along_axis(rows, place, axis=1).T
    bend = 2 * top - before - after
    is_peak = (top > before) & (top >= after)
    rise = np.divide((after - before) ** 2, 8 * bend, out=np.zeros(len(top)), where=is_peak)
    return np.maximum(top + rise, rows.max(axis=1))


def _height_km(trajectory: Trajectory, seconds: np.ndarray) -> np.ndarray:
    """NaN in a gap. The Earth's height needs only its pole, which is known for any date."""
    center, covered = trajectory.center, trajectory.covers(seconds)
    frame, heights = (
        "TOD" if center == "EARTH" else fixed_frame(center),
        np.full(len(seconds), np.nan),
    )
    heights[covered] = geodetic(trajectory.states_km(seconds[covered], frame=frame), center)[2]
    return heights
