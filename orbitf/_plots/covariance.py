"""The uncertainty of the position against time."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from orbitf._arguments import pure_number
from orbitf._compare.comparison import AXES
from orbitf._errors import InputError
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import check_source, origin_of, plot_seconds, titled
from orbitf._plots.figures import checked_axes, draw_line, new_axes, set_title, time_axis
from orbitf._state.uncertainty import canonical_axes

_NAMES = {"RTN": AXES, "TNW": ("along the velocity", "in the plane, across it", "cross-track")}
_MOST_DECADES = 6


def covariance(
    source: Trajectory,
    *,
    ax: Axes | None = None,
    frame: str = "RTN",
    sigmas: float = 1.0,
    **line: object,
) -> Axes:
    """Draw the standard deviation of the position along three axes, against time.

    Parameters
    ----------
    source : Trajectory
        The ephemeris of an orbit with a covariance.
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
    check_source(source)
    axes, multiple = canonical_axes(frame), pure_number(sigmas, "sigmas")
    if multiple <= 0:
        raise InputError(f"sigmas must be above zero; got {multiple:g}.")
    seconds, _ = plot_seconds(source)
    variances = np.diagonal(source.covariances_km(seconds, axes), axis1=1, axis2=2)[:, :3]
    km = multiple * np.sqrt(np.maximum(variances, 0.0))
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)
    times = time_axis(ax, seconds, origin_of(source))
    prefix = f"{line.pop('label')}: " if "label" in line else ""
    for name, values in zip(_NAMES.get(axes, "xyz"), 1000 * km.T, strict=True):
        draw_line(ax, (times, values), {**line, "label": prefix + name})
    if km.any():
        ax.set_yscale("log", nonpositive="mask")
        lowest, highest = ax.get_ylim()  # a sigma that starts from zero would stretch the axis
        ax.set_ylim(bottom=max(lowest, highest / 10**_MOST_DECADES))
    ax.set_ylabel(f"Position uncertainty, {multiple:g}σ (m)")
    ax.legend(frameon=False)
    ax.grid(alpha=0.25)
    set_title(ax, titled(source, f"propagated covariance in {axes} axes, without process noise"))
    return ax
