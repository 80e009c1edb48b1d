"""What the kernels pass to each other: the segments of a closed form, and the state between."""

from __future__ import annotations

import numpy as np

# Beside an INTEGRATOR_STATE, an array y holds α (4) and β (4), a zero for the time element, and
# then what rounding left of those nine. β is u′ / ω for windows, and u′ for steps.
ALPHA, BETA, TIME_ELEMENT, VARIABLES = 0, 4, 8, 9
INTEGRATOR_STATE = np.dtype(
    [
        ("time", float),
        ("time_low", float),
        ("energy", float),  # h, positive when bound
        ("energy_low", float),
        ("polar_momentum", float),  # the angular momentum about the pole
        ("polar_momentum_low", float),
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
        ("node_shear", float),  # these two place a window's nodes: see `_solver.crowding`
        ("node_stretch", float),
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

MAX_NODES = 1024  # of a window, whose numbers `_solver.fused.layout` arranges
# An arc's numbers: Chebyshev coefficients of u (4), u′ (4), t − origin and dt/dx. Each
# row has ``degree + 1`` terms, a multiple of 16.
ARC_ROWS = 10
ARC_TIME, ARC_PACE = 8, 9
MAX_ARC_TERMS = 128

# Why a kernel returned.
ARRIVED, BUFFER_FULL, NEEDS_STEPS, IMPACT, STALLED, NOT_FINITE = range(6)
