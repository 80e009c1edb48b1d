"""What the kernels pass to each other: the segments of a closed form, and the state between."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._simd.lanes import WIDTH

# Beside a Front, an array y holds α (4) and β (4), a place for the time element, and then what
# rounding left of those nine. β is u′ / ω for windows, and u′ for steps.
VARIABLES = 9
INTEGRATOR_STATE = np.dtype(
    [
        ("time", float),
        ("time_low", float),
        ("energy", float),  # h, positive when bound
        ("energy_low", float),
        ("spin", float),  # the polar angular momentum
        ("spin_low", float),
        ("velocity_unit", float),  # u′ / β
        ("step", float),  # in fictitious time; 0 before the first
        ("detuning", float),  # h / 2 − ω², for windows
        ("turn_rate", float),  # of a window's axes about the pole, in radians per radian of 2θ
        ("grid", np.int64),  # −1 before the first window
        ("lowest_grid", np.int64),
    ]
)

# A segment is a Taylor-Fourier window, or an arc: one step's Chebyshev series, which has no nodes.
SEGMENT = np.dtype(
    [
        ("start", float),  # seconds; the end nearer the epoch
        ("end", float),
        ("offset", np.int64),  # of its numbers
        ("nodes", np.int64),
        ("vectors", np.int64),
        ("degree", np.int64),
        ("origin", float),  # of the time element in a window, of time in an arc
        ("origin_low", float),
        ("period", float),
        ("period_low", float),
        ("omega", float),
        ("turn_rate", float),
        ("x_per_theta", float),
        ("time_per_product", float),  # ω / h: seconds per unit of u·u′ / ω
        ("time_unit", float),  # seconds per unit of the ninth variable
        # The rest is for the error estimate. Errors are relative to ``size``.
        ("size", float),  # of (α, β / ω), in √km
        ("timescale", float),  # seconds per radian
        ("steady_error", float),  # throughout the segment: aliasing, and unconverged iteration
        ("end_error", float),  # the first omitted power, at the end
        ("energy_error", float),  # relative
        ("perturbation", float),  # how much the forces change the orbit over the segment
    ]
)

# A window's numbers: three rows over the nodes (cos θ, sin θ, alternating signs), a vector for
# y at its start, and the series as the solver lays it out.
NODE_ROWS = 3
MAX_NODES = 1024
# An arc's numbers: Chebyshev coefficients of u (4), u′ (4), t − origin and dt/dx. Each
# row has ``degree + 1`` terms, a multiple of 16.
ARC_ROWS = 10
ARC_TIME, ARC_PACE = 8, 9
ARC_TERMS = 32
MAX_ARC_TERMS = 128

# Why a kernel returned.
ARRIVED, BUFFER_FULL, NEEDS_STEPS, IMPACT, STALLED, NOT_FINITE = range(6)


def series_start(vectors: Any) -> Any:
    """Where the series begins in a window's numbers. Its y is the vector before."""
    return (NODE_ROWS * vectors + 1) * WIDTH
