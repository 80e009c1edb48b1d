"""Where a step must end: at its target time, at the surface, or at a kink of a force."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitf._propagation.steps import transforms
from orbitf._propagation.steps.collocation import ELAPSED, RADIUS, SERIES, VALUES, Step
from orbitf._propagation.steps.transforms import ONE_ROW
from orbitf._segments.chebyshev import first_root, value_at
from orbitf._segments.records import ARRIVED, BUFFER_FULL, IMPACT
from orbitf._series.kernel import is_met
from orbitf._simd.compilation import inlined, routine, runtime_int
from orbitf._simd.lanes import WIDTH, largest, load, store

_AFTER_START = -1 + 1e-8  # a root before this is the one that ended the previous step
_NO_WEIGHT = 1e-14  # of a switch's range: a term that hardly moves its root
_SHORTER = 0.4  # an x that asks for 70% of the step


@inlined
def end_margin(step: Step) -> float:
    """A step may end this far on either side of x = 1, which is beyond its last node."""
    return 1 / step.nodes**2


@routine
def _root_of_values(step: Step, scratch: np.ndarray, positive: bool, resolution: float) -> float:
    """The first root of the row VALUES. If it should be ``positive`` and starts below, −1.

    Where the series is too coarse to place a root within ``resolution``, or to rule one out, the
    result asks for a shorter step. A root so near the start is the one that ended the last step.
    """
    nodes, margin = step.nodes, end_margin(step)
    top = bottom = -math.inf
    for at in range(0, nodes, WIDTH):
        values = load(scratch, VALUES + at)
        top, bottom = max(top, largest(values)), max(bottom, largest(values * -1.0))
    if -bottom > 0.1 * top or (-top >= 0.1 * bottom and not positive):
        return math.inf
    transforms.to_series(step.basis, nodes, scratch, VALUES, ONE_ROW, scratch[SERIES:])
    values, series = scratch[VALUES : VALUES + nodes], scratch[SERIES : SERIES + nodes]
    if positive and value_at(series, _AFTER_START) <= 0:
        return -1.0
    tail, terms, low = abs(series[nodes - 1]) + abs(series[nodes - 2]), nodes, _AFTER_START
    if resolution < math.inf:
        low = max(low, min(resolution - 1, step.basis[0]))
        while terms > 2 and abs(series[terms - 1]) < _NO_WEIGHT * (top + bottom):
            terms -= 1
    root = first_root(step.basis[:nodes], values, series[:terms], low, 1 + margin)
    if root >= 1 - margin and tail > resolution * (top + bottom):
        nearest = abs(value_at(series, 1 + margin))
        for i in range(nodes // 8, nodes):  # the first nodes are near the root just passed
            nearest = min(nearest, abs(values[i]))
        if root <= 1 + margin or nearest < 8 * tail:
            return _SHORTER
    return root


@inlined
def _crossing(step: Step, scratch: np.ndarray, row: int, level: float, positive: bool) -> float:
    for at in range(0, step.nodes, WIDTH):
        store(scratch, VALUES + at, load(scratch, row + at) - level)
    return _root_of_values(step, scratch, positive, math.inf)


@routine
def time_reached(step: Step, remaining: float, scratch: np.ndarray) -> float:
    """The x at which the ``remaining`` seconds have passed, or else inf."""
    if abs(scratch[ELAPSED]) > abs(remaining):  # before the first node: rather too far than short
        return 1.1 * (step.basis[0] + 1) * remaining / scratch[ELAPSED] - 1
    if abs(scratch[ELAPSED + step.nodes - 1]) * 1.05 < abs(remaining):
        return math.inf
    return _crossing(step, scratch, runtime_int(ELAPSED), remaining, remaining == 0)


@inlined
def first_end(
    step: Step, tape: Any, limits: tuple[float, float, float], work: np.ndarray, scratch: np.ndarray
) -> tuple[int, float]:
    """What ends the step, and at which x; it is 1 if nothing does.

    ``limits`` holds the radius of the surface, the seconds to the target, and the shortest step.
    """
    surface, remaining, shortest = limits
    arrival = time_reached(step, remaining, scratch)
    impact = _crossing(step, scratch, runtime_int(RADIUS), surface, surface > 0)
    kink, resolution = math.inf, shortest / abs(step.half)
    for i in range(len(tape.switches)):
        first, last, matters = tape.conditions[i, 0], tape.conditions[i, 1], False
        for at in range(0, step.nodes, WIDTH):
            base = at // WIDTH * tape.row
            store(scratch, VALUES + at, load(work, base + tape.switches[i]))
            matters = matters or is_met(tape, first, last, work, base)
        if matters:
            kink = min(kink, _root_of_values(step, scratch, kink < -1, resolution))
    end = min(max(kink, resolution - 1), arrival, impact)
    if end > 1 + end_margin(step):
        return BUFFER_FULL, 1.0
    return IMPACT if end == impact else ARRIVED if end == arrival else BUFFER_FULL, end
