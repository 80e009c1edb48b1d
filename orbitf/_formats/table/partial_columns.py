"""The columns of a covariance, of the transition matrix and of sensitivities."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from orbitf._errors import InputError
from orbitf._formats.ccsds.keywords import LOWER
from orbitf._formats.table.component_names import components_of, covariance_units
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.sampling import Rows

_RATIOS = {-1: "s", 0: "", 1: "1 / s"}


def partial_units(layout: Layout, group: str) -> dict[str, str]:
    """The names of a group's columns, with their units."""
    if group == "sigma":
        names = components_of(layout.axes_of(group))
        return {f"sigma_{name}_km": "km" for name in names[:3]} | {
            f"sigma_{name}_km_s": "km / s" for name in names[3:]
        }
    if group == "covariance":
        return covariance_units(layout.axes_of(group))
    names = components_of(layout.frame)
    if group == "stm":
        return {f"stm_{names[i]}_{names[j]}": _RATIOS[i // 3 - j // 3] for i, j in np.ndindex(6, 6)}
    parameters = [re.sub(r"\W+", "_", name).strip("_") for name in layout.partial_names]
    return {f"sens_{name}_{parameter}": "" for parameter in parameters for name in names}


def covariance_columns(
    layout: Layout, group: str, covariances_in: Callable[[str], np.ndarray]
) -> list[np.ndarray]:
    """``covariances_in(axes)`` gives (rows, 6, 6)."""
    matrices = covariances_in(layout.axes_of(group))
    if group == "sigma":
        return list(np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 0.0)).T)
    return list(matrices[:, LOWER[0], LOWER[1]].T)


def partial_columns(layout: Layout, group: str, rows: Rows) -> list[np.ndarray]:
    if group in ("sigma", "covariance"):
        return covariance_columns(layout, group, rows.covariances)
    trajectory: Any = rows.trajectory
    if trajectory._integrated_from is None:
        raise InputError(
            f"There are no partials of {trajectory.source}. Propagate an orbit with a force model."
        )
    if group == "stm":
        return list(trajectory.stm(rows.elapsed, layout.frame).reshape(-1, 36).T)
    partials = trajectory.partials_km(rows.seconds, layout.frame)[..., 6:]
    if not partials.size:
        raise InputError(
            "There is no parameter or manoeuvre to give a sensitivity to. Add a force such as drag "
            "to the model, and ask for all partials (partials=True)."
        )
    return list(partials.transpose(2, 1, 0).reshape(-1, len(partials)))
