"""The picture of a plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from orbitf._orbit.ephemeris import Ephemeris
from orbitf._planning.panel import Panel
from orbitf._plots.curves import Subjects
from orbitf._plots.figures import checked_axes, draw_line, new_axes, set_title, time_axis
from orbitf._state.propellant import totals
from orbitf._state.timeline import Burn
from orbitf._time.timescales import format_epochs

_FEW_BURNS = 12  # more are not marked in every panel


def draw(
    flight: Ephemeris, panels: list[Panel], burns: list[Burn], ax: Sequence[Axes] | None
) -> np.ndarray:
    rows = len(panels) + 1
    axes = new_axes((8, 1.2 + 1.8 * rows), rows) if ax is None else np.array(checked_axes(ax, rows))
    end = flight.span_s[1] or 1.0
    origin = f"{format_epochs(flight.jd_tt, flight.scale)[0][:19]} {flight.scale}"
    per_second = time_axis(axes[-1], np.array([end]), origin)[0] / end
    edges = np.ravel([burn[:2] for burn in burns]) * per_second
    for one, panel in zip(axes, panels, strict=False):
        for name, values in panel.curves.items():
            draw_line(one, (panel.seconds * per_second, values), {"label": name})
        for limit in panel.limits:
            one.axhline(limit, color="C3", linestyle="--", linewidth=0.8)
        if len(panel.curves) > 1:
            one.legend(fontsize="small")
        one.set_ylabel(panel.label)
    spent = np.cumsum([0.0, *(1000 * math.hypot(*totals(burn)[0]) for burn in burns)])
    axes[-1].plot([0, *edges, end * per_second], np.repeat(spent, 2), color="C1")
    axes[-1].set_ylabel("Δv spent (m/s)")
    for one in axes:
        one.grid(alpha=0.3)
        one.ticklabel_format(axis="y", useOffset=False)
        for start, stop in edges.reshape(-1, 2) if len(burns) <= _FEW_BURNS else ():
            one.axvspan(start, stop, color="C1", alpha=0.25)
    count = f"{len(burns)} manoeuvre{'s' * (len(burns) != 1)}"
    set_title(axes[0], Subjects(flight).title(f"{count}, {spent[-1]:.5g} m/s"))
    return axes
