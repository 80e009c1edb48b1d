"""The heights of a life with their band, and the space weather."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._errors import InputError
from orbitf._plots.figures import checked_axes, date_axis, new_axes, set_title

if TYPE_CHECKING:
    from astropy.table import Table
    from astropy.time import Time
    from matplotlib.axes import Axes

    from orbitf._lifetime.life import Life

_WIDE = 8.0  # apogee over perigee, beyond which the heights are drawn by their logarithms


def heights(
    nominal: Life, samples: Sequence[Life], band: np.ndarray | None, epoch: Time,
    title: Sequence[str], ax: Any,
) -> Axes:  # fmt: skip
    (ax,) = new_axes((8, 4.5)) if ax is None else checked_axes(ax)

    def along(life: Life, row: int, seconds: np.ndarray) -> np.ndarray:
        return np.where(seconds < life.end, np.interp(seconds, life.times, life.heights[row]), 0.0)

    reach = max(life.times[-1] for life in (nominal, *samples))
    if band is not None and math.isfinite(band[1]):
        reach = max(band[1], nominal.times[-1])
    grid = np.linspace(0, reach * 1.001, 600)
    times = np.append(nominal.times, min(nominal.end, grid[-1]))
    dates, band_dates = date_axis(ax, times, epoch), date_axis(ax, grid, epoch)
    for row, name in (1, "apogee"), (0, "perigee"):
        (line,) = ax.plot(dates, along(nominal, row, times), linewidth=1.2, label=f"Mean {name}")
        if samples:
            every = [along(life, row, grid) for life in samples]
            edges = np.percentile(every, [5, 95], axis=0, method="hazen")
            label = f"5 to 95% of {len(samples)} samples" if row == 0 else None
            ax.fill_between(
                band_dates, *edges, color=line.get_color(), alpha=0.2, lw=0, label=label
            )
    if np.nanmax(nominal.heights[1], initial=0) > _WIDE * nominal.heights[0].max():
        ax.set_yscale("log")
        ax.set_ylim(bottom=50)
    elif any(math.isfinite(life.end) for life in (nominal, *samples)):
        ax.set_ylim(bottom=0)
    ax.set_ylabel("Height (km)")
    ax.grid(alpha=0.3)
    ax.legend(loc="best")
    set_title(ax, *title)
    return ax


def space_weather(*tables: Table, ax: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw the solar flux and the geomagnetic index.

    Parameters
    ----------
    *tables : Table
        What `orbitf.space_weather` returned. Each is named by the source of its last row.
    ax : two Axes, optional
        By default a new figure.

    Returns
    -------
    ndarray of Axes

    Raises
    ------
    InputError
        If there is no such table.
    """
    wanted = {"date", "f107", "f107_mean", "ap", "source"}
    if not tables or not all(wanted <= set(getattr(table, "colnames", ())) for table in tables):
        raise InputError("Give the tables that orbitf.space_weather returns.")
    flux, ap = axes = new_axes((8, 5), 2) if ax is None else checked_axes(ax, 2)
    for table in tables:
        days = np.array(table["date"], "datetime64[D]")
        (line,) = flux.plot(days, table["f107_mean"], linewidth=1.2, label=table["source"][-1])
        flux.plot(days, table["f107"], color=line.get_color(), linewidth=0.4, alpha=0.4)
        ap.plot(days, table["ap"], color=line.get_color(), linewidth=0.6)
    flux.set_ylabel("F10.7 and its mean (sfu)")
    ap.set_ylabel("Ap")
    flux.legend(loc="upper right")
    return np.array(axes)
