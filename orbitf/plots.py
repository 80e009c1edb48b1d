"""Pictures of a trajectory, with Matplotlib.

Each function draws on ``ax``, or on a new figure, and returns the axes. ``source`` is any
trajectory: an `Ephemeris`, a `SampledEphemeris` or the motion from SGP4.
"""

from __future__ import annotations

from orbitf._plots.covariance import covariance
from orbitf._plots.figures import save
from orbitf._plots.ground import ground_track
from orbitf._plots.histories import elements, error
from orbitf._plots.space import orbit

__all__ = ["covariance", "elements", "error", "ground_track", "orbit", "save"]
