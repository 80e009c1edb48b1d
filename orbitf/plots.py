"""Pictures of a trajectory, with Matplotlib.

Each function draws on ``ax``, or on a new figure, and returns the axes. ``source`` is any
trajectory, or a list of them, whose states are then computed on every core.
"""

from __future__ import annotations

from orbitf._plots.covariance import covariance
from orbitf._plots.figures import save
from orbitf._plots.ground import ground_track
from orbitf._plots.histories import elements, error
from orbitf._plots.lifetime import space_weather
from orbitf._plots.long_term import height, mean_elements
from orbitf._plots.residuals import residuals
from orbitf._plots.space import orbit

__all__ = [
    "covariance",
    "elements",
    "error",
    "ground_track",
    "height",
    "mean_elements",
    "orbit",
    "residuals",
    "save",
    "space_weather",
]
