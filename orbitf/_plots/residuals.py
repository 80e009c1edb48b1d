"""The residuals of positions, and of tracking."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from orbitf._errors import InputError, one_line
from orbitf._measurements.residuals import SUFFIX, components_of
from orbitf._plots.figures import checked_axes, new_axes, set_title, time_axis
from orbitf._time.timescales import format_epochs, seconds_between, tt_of

if TYPE_CHECKING:
    from astropy.table import QTable

_AXES = ("Radial", "Along track", "Cross track")
_UNITS = (("km", 1.0), ("m", 1e-3), ("cm", 1e-5), ("mm", 1e-6))
_NAMES = {"ra": "RA · cos(dec)", "dec": "Declination"}
_MARKERS = "osv^D"  # after every ten colours
_MOST_IN_LEGEND = 40
_MANY_POINTS = 2000  # more are drawn smaller, and as pixels in a vector file


def draw_residuals(
    seconds: np.ndarray,
    residuals_km: np.ndarray,
    rejected: np.ndarray,
    maneuvers_s: Sequence[float],
    origin: str,
    title: str,
    ax: Sequence[Axes] | None,
) -> np.ndarray:
    """The scale suits the positions that were kept. A rejected one beyond it is at the edge."""
    axes = new_axes((8, 5.5), 3) if ax is None else np.array(checked_axes(ax, 3))
    known = np.isfinite(residuals_km[:, 0])
    seconds, residuals_km, rejected = seconds[known], residuals_km[known], rejected[known]
    times = time_axis(axes[-1], np.append(seconds, maneuvers_s), origin)
    times, burns = times[: len(seconds)], times[len(seconds) :]
    reach = max(np.abs(residuals_km[~rejected]).max(), 1e-12)
    unit, size = _length_unit(reach)
    edge, many = 1.25 * reach / size, len(seconds) > _MANY_POINTS
    for panel, name, values in zip(axes, _AXES, residuals_km.T / size, strict=True):
        panel.axhline(0, color="0.6", linewidth=0.6)
        panel.plot(times[~rejected], values[~rejected], ".", ms=1 if many else 3, rasterized=many)
        if rejected.any():
            shown = np.clip(values[rejected], -edge, edge)
            panel.plot(times[rejected], shown, "x", color="C3", ms=5, label="rejected")
        for index, time in enumerate(burns):
            panel.axvline(time, color="C1", ls="--", label=None if index else "likely manoeuvre")
        panel.set(ylabel=f"{name} ({unit})", ylim=(-1.1 * edge, 1.1 * edge))
        panel.grid(alpha=0.3)
    if rejected.any() or len(burns):
        axes[0].legend(loc="upper right", fontsize="small", ncols=2)
    set_title(axes[0], title)
    return axes


def _length_unit(km: float) -> tuple[str, float]:
    return next((each for each in _UNITS if km >= 2 * each[1]), _UNITS[-1])


def residuals(table: QTable, ax: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw the residuals of tracking against time, with a colour for each station.

    Parameters
    ----------
    table : QTable
        What `orbitf.residuals` returns without ``by``, or a fit's ``to_table()``.
    ax : sequence of Axes, optional
        One for each component, such as the range; by default a new figure.

    Returns
    -------
    ndarray of Axes

    Raises
    ------
    InputError
        If the table has no residuals of single measurements.
    """
    if not hasattr(table, "colnames") or not components_of(table):
        raise InputError("Expected the table of orbitf.residuals(trajectory, data), without by=.")
    label = table.meta.get("object")
    title = f"Residuals of {len(table):,} measurements{f' of {label}' if label else ''}"
    return draw_tracking(table, title, ax)


def draw_tracking(
    table: QTable, title: str, ax: Sequence[Axes] | None, maneuvers_s: Sequence[float] = ()
) -> np.ndarray:
    """As `draw_residuals`. The manoeuvres' times count from the table's first row."""
    names, scale = components_of(table), table["time"].scale.upper()
    size = (9, max(4.0, 1 + 1.8 * len(names)))
    axes = new_axes(size, len(names)) if ax is None else np.array(checked_axes(ax, len(names)))
    first = tt_of(table["time"][0])
    seconds = np.append(seconds_between(first, tt_of(table["time"]))[0], maneuvers_s)
    times = time_axis(axes[-1], seconds, f"{format_epochs(first, scale)[0][:19]} {scale}")
    times, burns, many = times[: len(table)], times[len(table) :], len(table) > _MANY_POINTS
    rejected = (
        np.array(table["rejected"]) if "rejected" in table.colnames else np.zeros(len(table), bool)
    )
    stations, which = np.unique(table["station"], return_inverse=True)
    shown = {}
    for panel, name in zip(axes, names, strict=True):
        column = table[name + SUFFIX]
        reach = np.nanmax(np.abs(column[~rejected]), initial=1e-12 * column.unit)
        unit = (
            _length_unit(reach.to_value("km"))[0]
            if column.unit.is_equivalent("km")
            else column.unit
        )
        values, edge = column.to_value(unit), 1.25 * reach.to_value(unit)
        panel.axhline(0, color="0.6", linewidth=0.6)
        for index, station in enumerate(stations):
            rows, marker = (which == index) & ~rejected, _MARKERS[index // 10 % len(_MARKERS)]
            style = {"color": f"C{index % 10}", "ms": 1 if many else 2.5, "rasterized": many}
            (shown[station or "no station"],) = panel.plot(
                times[rows], values[rows], marker, **style
            )
        if rejected.any():
            beyond = np.clip(values[rejected], -edge, edge)
            (shown["rejected"],) = panel.plot(times[rejected], beyond, "kx", ms=4, mew=0.7)
        for time in burns:
            shown["likely manoeuvre"] = panel.axvline(time, color="0.3", ls="--")
        label = _NAMES.get(name, name.replace("_", " ").capitalize())
        panel.set(ylabel=f"{label} ({unit})", ylim=(-1.1 * edge, 1.1 * edge))
        panel.grid(alpha=0.3)
    if len(shown) <= _MOST_IN_LEGEND:
        legend = axes[0].figure.legend(
            shown.values(), [*map(one_line, shown)], loc="outside right upper", fontsize="small",
            ncols=1 + len(shown) // 16, markerscale=4 if many else 1.5,
        )  # fmt: skip
        for text in legend.get_texts():
            text.set_parse_math(False)
    set_title(axes[0], title)
    return axes
