"""The picture of a validation: position errors above, drifts below."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._plots.figures import checked_axes, new_axes, set_title, time_axis

if TYPE_CHECKING:
    from orbitf._validation.report import Check


def draw(checks: Sequence[Check], ax: Any = None) -> Any:
    ax = new_axes((9, 6.5), rows=2) if ax is None else ax
    top, bottom = checked_axes(ax, 2)
    seconds = [check.t.to_value(u.s) for check in checks]
    time_axis(bottom, np.concatenate(seconds), "the epoch")
    times = [time_axis(bottom, t, "the epoch") for t in seconds]
    if len(checks) == 1:
        _draw_one(checks[0], times[0], top, bottom)
    else:
        _draw_many(checks, times, top, bottom)
    verdict = "passed" if all(check.passed for check in checks) else "FAILED"
    subject = checks[0].name if len(checks) == 1 else "installation"
    set_title(top, f"Against Vern9, {subject}: {verdict}")
    for axes in (top, bottom):
        if any(np.any(line.get_ydata() > 0) for line in axes.lines):
            axes.set_yscale("log", nonpositive="mask")
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _draw_one(check: Check, t: np.ndarray, top: Any, bottom: Any) -> None:
    top.plot(t, check.allowed_error.to_value(u.m), "--", color="C3", label="threshold")
    top.plot(t, check.estimate.to_value(u.m), color="C1", label="estimated error")
    top.plot(t, check.error.to_value(u.m), ".", color="C0", label="true error")
    top.set_ylabel("Position error (m)")
    bottom.plot(t, np.abs(check.energy_drift), ".", color="C2", label="energy")
    bottom.plot(t, np.abs(check.momentum_drift), "+", color="C4", label="polar angular\nmomentum")
    bottom.set_ylabel(
        "Relative drift" if check.conserved else "Relative to the reference\n(not conserved)"
    )


def _draw_many(checks: Sequence[Check], times: list[np.ndarray], top: Any, bottom: Any) -> None:
    for i, (check, t) in enumerate(zip(checks, times, strict=True)):
        style = {"color": f"C{i}", "marker": ".x"[i // 10 % 2]}
        top.plot(t, check.relative_error, linewidth=0.6, label=check.name, **style)
        bottom.plot(t, np.abs(check.energy_drift), linewidth=0.6, **style)
    top.set_ylabel("Relative position error")
    bottom.set_ylabel("Relative energy drift")
