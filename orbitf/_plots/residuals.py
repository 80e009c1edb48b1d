"""The residuals of a fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from orbitf._plots.figures import checked_axes, new_axes, set_title, time_axis

_AXES = ("Radial", "Along track", "Cross track")
_UNITS = (("km", 1.0), ("m", 1e-3), ("cm", 1e-5), ("mm", 1e-6))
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
    times = time_axis(axes[-1], np.append(seconds, maneuvers_s), origin)
    times, burns = times[: len(seconds)], times[len(seconds) :]
    reach = max(np.abs(residuals_km[~rejected]).max(), 1e-12)
    unit, size = next((each for each in _UNITS if reach >= 2 * each[1]), _UNITS[-1])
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
