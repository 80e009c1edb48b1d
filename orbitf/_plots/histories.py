"""Elements and errors against time."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orbitf._compare.comparison import AXES, Comparison, length_unit
from orbitf._errors import InputError
from orbitf._frames.frames import is_turning
from orbitf._orbit.trajectory import Trajectory
from orbitf._plots.curves import Curve, Sources, Subjects, curve_of, plot_seconds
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
    source: Sources,
    names: str | Sequence[str] = ("a", "ecc", "inc", "raan", "argp"),
    *,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    frame: str | None = None,
    dates: bool = False,
    **line: object,
) -> Axes | np.ndarray:
    """Draw osculating elements against time, each in its own panel.

    Parameters
    ----------
    source : Trajectory or sequence of Trajectory
        The motion of one object, or of several.
    names : str or sequence of str, optional
        Any of "a", "ecc", "inc", "raan", "argp" and "nu".
    ax : Axes or sequence of Axes, optional
        One for each name. The default is a new figure.
    frame : str, optional
        One that does not turn. The default is the trajectory's if its axes are fixed, or else GCRF.
    dates : bool, optional
        Label the time axis with dates, and not with the time from the epoch.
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
    wanted, subjects = element_names(names, _LABELS), Subjects(source)
    axes_name = element_frame(subjects, frame)

    def history(trajectory: Trajectory) -> Curve:
        if (mu := trajectory.mu_km3_s2) is None:
            raise InputError(
                f"Elements about {trajectory.center} need its μ, which the samples lack. "
                "Propagate a state with that body's constants, and draw the result."
            )
        seconds, values = curve_of(trajectory, axes_name)
        known = np.isfinite(values).all(axis=1)
        values[known], values[~known] = np.transpose(elements_of(values[known], mu)), np.nan
        return Curve(seconds, values)

    axes = draw_elements(subjects, subjects.each(history), wanted, ax, dates, line)
    set_title(axes[0], subjects.title(f"osculating elements, {axes_name}"))
    return axes[0] if isinstance(names, str) else np.array(axes, dtype=object)


def element_names(names: str | Sequence[str], known: Collection[str]) -> list[str]:
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted or not set(wanted) <= set(known):
        raise InputError(f"The elements are {', '.join(known)}; got {names!r}.")
    return wanted


def element_frame(subjects: Subjects, wanted: str | None) -> str:
    if is_turning(frame := subjects.frame(wanted)):
        raise InputError(f"Elements have no meaning in {frame}, which turns. Use GCRF.")
    return frame


def draw_elements(
    subjects: Subjects,
    histories: Sequence[Curve],
    wanted: Sequence[str],
    ax: Any,
    dates: bool,
    line: dict[str, Any],
) -> Any:
    """A panel for each name. In place of states, the curves have elements in km and radians."""
    size = (8, 1.5 + 1.3 * len(wanted))
    axes = new_axes(size, len(wanted)) if ax is None else checked_axes(ax, len(wanted))
    times = subjects.times(axes[-1], [each.seconds for each in histories], dates)
    for panel, name in zip(axes, wanted, strict=True):
        for x, (_, values), style in zip(times, histories, subjects.styles(line), strict=True):
            history = values[:, list(_LABELS).index(name)]
            draw_line(
                panel, _degrees(x, history) if "deg" in _LABELS[name] else (x, history), style
            )
        _hide_rounding(panel)
        panel.set_ylabel(_LABELS[name])
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.25)
    axes[0].figure.align_ylabels(axes)
    subjects.legend(axes[0])
    return axes


def _hide_rounding(panel: Any) -> None:
    """A constant element is a flat line, and not its rounding errors magnified."""
    low, high = panel.dataLim.intervaly
    least = _LEAST_RANGE * max(1.0, abs(low), abs(high))
    if 0 < high - low < least / 100:
        panel.update_datalim([(0, low - least), (0, high + least)], updatex=False)
        panel.autoscale_view()


def error(source: Sources | Comparison, *, ax: Axes | None = None, **line: object) -> Axes:
    """Draw a trajectory's error estimate, or the differences of a comparison, against time.

    Parameters
    ----------
    source : Trajectory, sequence of Trajectory, or Comparison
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
    if not isinstance(source, Trajectory | Comparison | list | tuple):
        raise InputError(
            f"Expected an Ephemeris, a trajectory or a Comparison; got {type(source).__name__}."
        )
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)
    if isinstance(source, Comparison):
        _draw_differences(ax, source, line)
    else:
        _draw_estimates(ax, Subjects(source), line)
    ax.grid(alpha=0.25)
    return ax


def _draw_estimates(ax: Any, subjects: Subjects, line: dict[str, Any]) -> None:
    def estimate(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        seconds, covered = plot_seconds(trajectory)
        metres = np.zeros(len(seconds))
        metres[covered] = np.nan_to_num(1000 * trajectory.errors_km(seconds[covered]), posinf=0.0)
        return seconds, metres

    seconds, errors = zip(*subjects.each(estimate), strict=True)
    times = subjects.times(ax, seconds)
    for x, metres, style in zip(times, errors, subjects.styles(line), strict=True):
        draw_line(ax, (x, np.where(metres > 0, metres, np.nan)), style)
    ax.set(yscale="log" if any(map(np.any, errors)) else "linear", ylabel="Position error (m)")
    subject = f"estimated numerical error, {subjects.first.frame} (without that of the force model)"
    if subjects.first.model is None:
        subject = "estimated error of interpolation (without that of the rows)"
    subjects.legend(ax)
    set_title(ax, subjects.title(subject))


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
    ax.legend(loc="best", framealpha=0.85, edgecolor="none")
    a, b = map(_brief, comparison._sides)
    set_title(ax, f"A: {a}", f"B: {b}")


def _brief(label: str) -> str:
    """Without the file's folder, or the model's constants."""
    path, comma, rest = label.partition(", ")
    return (PurePath(path).name + comma + re.sub(r"\(mu_.*", "", rest))[:_TITLE_LETTERS]


def _degrees(times: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An angle that drifts is drawn through 360°; one that circulates is cut at each turn."""
    degrees, known = np.degrees(angle), np.isfinite(angle)
    continuous = np.unwrap(degrees[known], period=360)
    if continuous.size and np.ptp(continuous) < 360:
        degrees[known] = continuous - 360 * (np.median(continuous) // 360)
        return times, degrees
    turns = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
    return np.insert(times, turns, times[turns]), np.insert(degrees, turns, np.nan)
