"""Elements and errors against time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orbitf._compare.comparison import AXES, Comparison, length_unit
from orbitf._errors import InputError
from orbitf._frames.frames import canonical_frame
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import check_source, curve_of, origin_of, plot_seconds, titled
from orbitf._plots.figures import checked_axes, draw_line, new_axes, set_title, time_axis
from orbitf._state.elements import elements_of

# In the order that elements_of returns them.
_LABELS = {
    "a": "Semi-major\naxis (km)",
    "ecc": "Eccentricity",
    "inc": "Inclination\n(deg)",
    "raan": "Ascending\nnode (deg)",
    "argp": "Argument of\nperiapsis (deg)",
    "nu": "True anomaly\n(deg)",
}
_LEAST_RANGE = 1e-8  # of an element's panel: relative, or absolute below 1
_TITLE_LETTERS = 85
_FEW_POINTS = 30  # these get markers
_GAP = 4.0  # times both neighbouring steps


def elements(
    source: Trajectory,
    names: str | Sequence[str] = ("a", "ecc", "inc", "raan", "argp"),
    *,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    frame: str | None = None,
    **line: object,
) -> Axes | np.ndarray:
    """Draw osculating elements against time, each in its own panel.

    Parameters
    ----------
    source : Trajectory
        The motion.
    names : str or sequence of str, optional
        Any of "a", "ecc", "inc", "raan", "argp" and "nu".
    ax : Axes or sequence of Axes, optional
        One for each name. The default is a new figure.
    frame : str, optional
        Any frame but ITRF. The default is EME2000 if the trajectory is in it, and otherwise GCRF.
    **line
        Keywords for Matplotlib's ``plot``, such as ``color`` or ``label``.

    Returns
    -------
    Axes or ndarray of Axes
        An array, unless ``names`` is one string.

    Raises
    ------
    InputError
        If a name is unknown, or the central body's gravitational parameter is.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.elements(orbit.ephemeris(3 * u.h), "ecc")
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted or not set(wanted) <= _LABELS.keys():
        raise InputError(f"The elements are {', '.join(_LABELS)}; got {names!r}.")
    if frame is not None and canonical_frame(frame) == "ITRF":
        raise InputError("Elements have no meaning in ITRF, which turns. Use GCRF or TOD.")
    check_source(source)
    if (mu := source.mu_km3_s2) is None:
        raise InputError(
            f"Elements about {source.center} need its μ, which the samples lack. "
            "Propagate a state with that body's constants, and draw the result."
        )
    curve = curve_of(source, frame)
    known = np.isfinite(curve.states).all(axis=1)
    values = np.full((6, len(known)), np.nan)
    values[:, known] = elements_of(curve.states[known], mu)
    size = (8, 1.5 + 1.3 * len(wanted))
    axes = new_axes(size, len(wanted)) if ax is None else checked_axes(ax, len(wanted))
    times = time_axis(axes[-1], curve.seconds, origin_of(source))
    for panel, name in zip(axes, wanted, strict=True):
        history = values[list(_LABELS).index(name)]
        points = _degrees(times, history) if "deg" in _LABELS[name] else (times, history)
        draw_line(panel, points, line)
        _hide_rounding(panel)
        panel.set_ylabel(_LABELS[name])
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.25)
    axes[0].figure.align_ylabels(axes)
    set_title(axes[0], titled(source, f"osculating elements, {curve.frame}"))
    return axes[0] if isinstance(names, str) else np.array(axes, dtype=object)


def _hide_rounding(panel: Any) -> None:
    """A constant element is a flat line, and not its rounding errors magnified."""
    low, high = panel.dataLim.intervaly
    least = _LEAST_RANGE * max(1.0, abs(low), abs(high))
    if 0 < high - low < least / 100:
        panel.update_datalim([(0, low - least), (0, high + least)], updatex=False)
        panel.autoscale_view()


def error(source: Trajectory | Comparison, *, ax: Axes | None = None, **line: object) -> Axes:
    """Draw a trajectory's error estimate, or the differences of a comparison, against time.

    Parameters
    ----------
    source : Trajectory or Comparison
        For an `Ephemeris` the error is the numerical one, and for a table that of interpolation.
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
        If the trajectory has no error estimate, as that of SGP4 has none.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> ax = orbitf.plots.error(orbit.ephemeris(3 * u.h))
    >>> orbitf.plots.save(ax, "picture.svg")
    """
    if not isinstance(source, Trajectory | Comparison):
        raise InputError(
            f"Expected an Ephemeris, a trajectory or a Comparison; got {type(source).__name__}."
        )
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)
    if isinstance(source, Comparison):
        _draw_differences(ax, source, line)
    else:
        seconds, covered = plot_seconds(source)
        metres = np.zeros(len(seconds))
        metres[covered] = np.nan_to_num(1000 * source.errors_km(seconds[covered]), posinf=0.0)
        times = time_axis(ax, seconds, origin_of(source))
        draw_line(ax, (times, np.where(metres > 0, metres, np.nan)), line)
        ax.set(yscale="log" if metres.any() else "linear", ylabel="Position error (m)")
        subject = f"estimated numerical error, {source.frame} (without that of the force model)"
        if source.model is None:
            subject = "estimated error of interpolation (without that of the rows)"
        set_title(ax, titled(source, subject))
    ax.grid(alpha=0.25)
    return ax


def _draw_differences(ax: Any, comparison: Comparison, line: dict[str, Any]) -> None:
    origin = f"{comparison.to_dict()['start'][:19]} {comparison.time_scale}"
    times = time_axis(ax, comparison.t.value, origin)
    size, unit = length_unit(comparison.max.total.value)
    steps = np.pad(np.diff(times), 1, mode="constant")
    gaps = np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:])) + 1
    if len(times) <= _FEW_POINTS:
        line, gaps = {"marker": "o", **line}, gaps[:0]
    prefix = f"{line.pop('label')}: " if "label" in line else ""
    for name, values in zip(AXES, comparison.position.value.T / size, strict=True):
        broken = [np.insert(column, gaps, np.nan) for column in (times, values)]
        draw_line(ax, broken, {**line, "label": prefix + name})
    if comparison.interpolation is not None:
        band = np.nan_to_num(comparison.interpolation_error.value, posinf=np.nan) / size
        ax.fill_between(
            times, -band, band, color="0.8", lw=0, label="interpolation error, estimated"
        )
    ax.set_ylabel(f"A − B, in the orbital axes of B ({unit.replace('um', 'µm')})")
    ax.legend(frameon=False, loc="upper left")
    set_title(ax, f"A: {_brief(comparison.a)}", f"B: {_brief(comparison.b)}")


def _brief(label: str) -> str:
    """Without the file's folder, or the model's constants."""
    path, comma, rest = label.partition(", ")
    return (PurePath(path).name + comma + re.sub(r"\(mu_.*", "", rest))[:_TITLE_LETTERS]


def _degrees(times: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An angle that drifts is drawn through 360°; one that circulates is cut at each turn."""
    degrees, known = np.degrees(angle), np.isfinite(angle)
    continuous = np.unwrap(degrees[known], period=360)
    if continuous.size and np.ptp(continuous) < 360:
        degrees[known] = continuous
        return times, degrees
    turns = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
    return np.insert(times, turns, np.nan), np.insert(degrees, turns, np.nan)
