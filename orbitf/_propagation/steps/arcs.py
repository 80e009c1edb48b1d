"""What a finished step leaves in the closed form: an arc, and the record that describes it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._propagation.steps import transforms
from orbitf._propagation.steps.collocation import ELAPSED, RADIUS, VALUES, Step, U
from orbitf._propagation.steps.transforms import FOUR_ROWS, ONE_ROW, ROW
from orbitf._segments.chebyshev import value_at
from orbitf._segments.records import ARC_PACE, ARC_TIME
from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import WIDTH, load, store


@inlined
def write(step: Step, scratch: np.ndarray, arc: np.ndarray) -> None:
    """The Chebyshev series of u, u′, t and dt/dx."""
    basis, nodes = step.basis, step.nodes
    for at in range(0, nodes, WIDTH):
        store(scratch, VALUES + at, load(scratch, RADIUS + at) * step.half)
    for row in (0, 4):
        transforms.to_series(basis, nodes, scratch, U + row * ROW, FOUR_ROWS, arc[row * nodes :])
    for row, source in ((ARC_TIME, ELAPSED), (ARC_PACE, VALUES)):
        transforms.to_series(basis, nodes, scratch, source, ONE_ROW, arc[row * nodes :])


@inlined
def pin_end(step: Step, end: float, y: np.ndarray, arc: np.ndarray, scratch: np.ndarray) -> None:
    """Let the last arc end in the integrator's own state, from which a run may be carried on.

    That state is far better than the series is at its end. The sum of all Tₖ is small elsewhere.
    """
    nodes, ones = step.nodes, scratch[VALUES : VALUES + step.nodes]
    for at in range(0, nodes, WIDTH):
        store(ones, at, 1.0)
    peak = value_at(ones, end)
    for i in range(8):
        change = (y[i] - value_at(arc[i * nodes : (i + 1) * nodes], end)) / peak
        for at in range(i * nodes, (i + 1) * nodes, WIDTH):
            store(arc, at, load(arc, at) + change)


@inlined
def describe(step: Step, integrator: Any, offset: int, segment: Any) -> None:
    segment.start, segment.offset = integrator.time, offset
    segment.nodes, segment.vectors, segment.degree = 0, 0, step.nodes - 1
    segment.origin, segment.origin_low = integrator.time, integrator.time_low
    segment.period = segment.period_low = segment.x_per_theta = segment.time_unit = 0.0
    segment.turn_rate = segment.time_per_product = segment.end_error = 0.0
    segment.omega, segment.size = math.sqrt(step.scales[2] / 2), step.scales[0]
    segment.timescale = step.scales[0] ** 3 / (2 * step.scales[1])
