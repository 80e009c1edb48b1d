"""The uncertainty of the position against time."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from orbitf._arguments import pure_number
from orbitf._compare.comparison import AXES
from orbitf._errors import InputError
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import Sources, Subjects, plot_seconds
from orbitf._plots.figures import checked_axes, draw_line, new_axes, set_title
from orbitf._state.uncertainty import canonical_axes

_NAMES = {"RTN": AXES, "TNW": ("along the velocity", "in the plane, across it", "cross-track")}
_DASHES = ("--", ":", "-")  # after the first line of an object, those of its next
_MOST_DECADES = 6


def covariance(
    source: Sources,
    *,
    ax: Axes | None = None,
    frame: str = "RTN",
    sigmas: float = 1.0,
    **line: object,
) -> Axes:
    """Draw the standard deviation of the position along three axes, against time.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        One with a covariance. Of several objects, each has a colour and each axis a kind of line.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    frame : str, optional
        "RTN", "TNW" or a frame.
    sigmas : float, optional
        Draw this multiple of the standard deviation.
    **line
        Keywords for Matplotlib's ``plot``, such as ``linestyle`` or ``label``.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If there is no covariance, or the axes are unknown.

    Examples
    --------
    >>> import astropy.units as u, numpy as np, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> orbit = orbit.with_covariance(np.diag([5, 20, 10, 0.02, 0.005, 0.01]) ** 2 * u.m**2, "RTN")
    >>> ax = orbitf.plots.covariance(orbit.ephemeris(6 * u.h), sigmas=3)
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    subjects = Subjects(source)
    axes, multiple = canonical_axes(frame), pure_number(sigmas, "sigmas")
    if multiple <= 0:
        raise InputError(f"sigmas must be above zero; got {multiple:g}.")

    def deviations(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        seconds, covered = plot_seconds(trajectory)
        variances = np.full((len(seconds), 6), np.nan)
        variances[covered] = np.diagonal(trajectory.covariances_km(seconds[covered], axes), 0, 1, 2)
        return seconds, 1000 * multiple * np.sqrt(np.maximum(variances[:, :3].T, 0.0))

    seconds, metres = zip(*subjects.each(deviations), strict=True)
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)
    times = subjects.times(ax, seconds)
    for x, three, style in zip(times, metres, subjects.styles(line), strict=True):
        prefix = f"{style['label']}: " if style.get("label") else ""
        for name, values, dashes in zip(_NAMES.get(axes, "xyz"), three, _DASHES, strict=True):
            color = draw_line(ax, (x, values), style | {"label": prefix + name})
            if len(times) > 1:
                style = style | {"color": color, "linestyle": dashes}
    if any((each > 0).any() for each in metres):
        ax.set_yscale("log", nonpositive="mask")
        lowest, highest = ax.get_ylim()  # a sigma that starts from zero would stretch the axis
        ax.set_ylim(bottom=max(lowest, highest / 10**_MOST_DECADES))
    ax.set_ylabel(f"Position uncertainty, {multiple:g}σ (m)")
    if len(times) == 1:
        ax.legend(frameon=False)
    subjects.legend(ax)
    ax.grid(alpha=0.25)
    set_title(ax, subjects.title(f"covariance in {axes} axes"))
    return ax
