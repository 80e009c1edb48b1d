"""The encounter plane, and the map of burns."""

from __future__ import annotations

from typing import Any

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from orbitf._conjunctions.meeting import Pair
from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._errors import InputError
from orbitf._plots.figures import checked_axes, new_axes, set_title
from orbitf._time.timescales import format_epochs

_DECADES_UNDER_LIMIT = 4
_ROUND_ENOUGH = 6.0  # the ratio of the picture's sides up to which both axes get one scale


def _names(pair: Pair) -> list[str]:
    labels = zip(pair, ("first object", "second object"), strict=True)
    return [each.name or each.object_id or label for each, label in labels]


def _title(pair: Pair) -> str:
    return f"{' and '.join(_names(pair))}, {format_epochs(pair[0].jd_tt, 'UTC')[0][:19]} UTC"


def encounter_plane(pair: Pair, encounter: Encounter, radius: float, ax: Any) -> Axes:
    """The long axis of the covariance lies level, so that a thin ellipse can be stretched."""
    miss, covariance = encounter.in_plane
    (ax,) = new_axes((7.5, 5.5)) if ax is None else checked_axes(ax)
    labels = "Across the relative velocity (m)", "Nearest to radial (m)"
    variances, axes = np.zeros(2), np.eye(2)[::-1]
    if covariance.any():
        variances, axes = (each[..., ::-1] for each in np.linalg.eigh(covariance))
        labels = "Along the covariance's long axis (m)", "Along its short axis (m)"
        axes = axes * np.copysign(1, miss @ axes)
    miss, sigmas = 1000 * miss @ axes, 1000 * np.sqrt(np.maximum(variances, 0))
    angles = np.linspace(0, 2 * np.pi, 361)
    circle = np.array([np.cos(angles), np.sin(angles)])
    for size in (3, 2, 1) if covariance.any() else ():
        ellipse = miss[:, None] + size * sigmas[:, None] * circle
        label = "Combined covariance: 1, 2 and 3 σ" if size == 1 else None
        ax.fill(*ellipse, facecolor="#1f77b426", edgecolor="C0", linewidth=0.8, label=label)
    ax.plot(*miss, "+", color="C0", markersize=10, label=f"Miss, {np.hypot(*miss):,.1f} m")
    ax.fill(
        *(1000 * radius * circle), color="C3", label=f"Both objects, radius {1000 * radius:g} m"
    )
    ax.plot(0, 0, ".", color="C3", markersize=4)
    extent = np.maximum(miss + 3 * sigmas, 1000 * radius) + np.maximum(
        3 * sigmas - miss, 1000 * radius
    )
    if extent.max() < _ROUND_ENOUGH * extent.min() or not covariance.any():
        ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    set_title(ax, _title(pair), f"Encounter plane, crossed at {encounter.speed:.4g} km/s")
    return ax


def burn_map(
    pair: Pair, table: QTable, limit: float, axis: str, least: tuple[float, float] | None,
    is_map: bool, ax: Any,
) -> Axes:  # fmt: skip
    """``least`` is that burn's lead in seconds and its size in m/s."""
    hours, sizes = np.unique(table["before"].value) / 3600, np.unique(table["dv"].value)
    if len(sizes) < 2:
        raise InputError("The picture needs two sizes of burn or more. Give them as dv=.")
    (ax,) = new_axes((7.5, 5.5)) if ax is None else checked_axes(ax)
    values = np.reshape(table["probability"], (len(hours), -1)).T
    exponents, level = np.log10(np.maximum(values, 1e-300)), np.log10(limit)
    lowest = np.floor(level) - _DECADES_UNDER_LIMIT
    if not is_map:
        for lead, curve in zip(hours, 10**exponents.T, strict=True):
            ax.semilogy(sizes, curve, ".-", label=f"{lead:.3g} h before")
        ax.set_ylim(10**lowest, 3 * max(values.max(), limit))
        ax.axhline(limit, color="black", label=f"Limit, {limit:g}")
        ax.set(xlabel=f"Burn, {axis or 'signed'} (m/s)", ylabel="Probability of collision")
        spot = None if least is None else (least[1], limit)
    else:
        levels = np.arange(lowest, max(np.ceil(exponents.max()), np.ceil(level)) + 0.25, 0.5)
        exponents = np.maximum(exponents, lowest - 5)
        filled = ax.contourf(hours, sizes, exponents, levels, cmap="YlOrRd", extend="min")
        bar = ax.figure.colorbar(filled, ax=ax, label="Probability of collision")
        bar.set_ticks(levels[::2], labels=[f"1e{each:.0f}" for each in levels[::2]])
        if exponents.min() < level < exponents.max():
            ax.contour(hours, sizes, exponents, [level], colors="black", linestyles="solid")
            ax.plot([], [], color="black", label=f"Limit, {limit:g}")
        ax.set_xlim(hours[-1], hours[0])
        ax.set(xlabel="Time before closest approach (h)", ylabel=f"Burn, {axis or 'signed'} (m/s)")
        spot = None if least is None else (least[0] / 3600, least[1])
    if spot is not None and least is not None:
        label = f"Least burn, {abs(least[1]):.3g} m/s"
        color = "C0" if is_map else "black"
        ax.plot(*spot, "*", color=color, markersize=13, clip_on=False, zorder=5, label=label)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    set_title(ax, _title(pair), f"Burns of {_names(pair)[0]}")
    return ax
