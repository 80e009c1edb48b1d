"""How many nodes a window gets, and whether they were enough."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitf._ks.equations import J2, RADIUS
from orbitf._ks.kernel_mapping import dot
from orbitf._segments.evaluation import four_from
from orbitf._segments.records import ALPHA, BETA
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, fma, largest, splat, sqrt
from orbitf._solver.fused import sweep
from orbitf._solver.fused.layout import row_length, sum_powers, values

_SAMPLES = 4  # intervals of a window at whose ends its perigee is checked


class Ellipse(NamedTuple):
    """The osculating orbit, on which r = size² (1 + ecc_cosine cos φ + ecc_sine sin φ) / 2."""

    size: float
    ecc: float
    ecc_cosine: float
    ecc_sine: float
    perigee: float


class Inspection(NamedTuple):
    aliasing: float  # the size of the omitted modes
    decay: float  # the mean ratio of one mode to the one before
    lowest: float  # a lower bound on r


@routine
def osculating(y: np.ndarray) -> Ellipse:
    a, b = four_from(y, ALPHA), four_from(y, BETA)
    aa, bb = dot(a, a), dot(b, b)
    cosine, sine = (aa - bb) / (aa + bb), 2 * dot(a, b) / (aa + bb)
    ecc = math.sqrt(cosine * cosine + sine * sine)
    return Ellipse(math.sqrt(aa + bb), ecc, cosine, sine, (aa + bb) / 2 * (1 - ecc))


@inlined
def crowded_eccentricity(ecc: float, crowding: float) -> float:
    """With a ``crowding`` of 0 nodes are even in the eccentric anomaly, and with 1 in the true.

    They crowd less on the most eccentric orbits, whose apogee would have too few. How much less
    was set by trial; validation/speed/window_constants.py times the result.
    """
    return math.tanh(crowding * (1 - ecc**4.0 / 7) * math.atanh(ecc))


@routine
def _grid_with(nodes: np.ndarray, modes: float) -> int:
    grid = 0
    while grid < len(nodes) - 1 and nodes[grid] < 2 * modes:
        grid += 1
    return grid


@inlined
def choose_first_grid(
    nodes: np.ndarray, field: np.ndarray, orbit: Ellipse, goal: float, integrator: Any
) -> None:
    """Jₙ has modes up to n + 1, and then a tail that falls like e / (1 + √(1 − e²)).

    Crowded nodes apply that map once more. It is only a guess, with margins set by trial, which
    `inspect` then checks.
    """
    decay = orbit.ecc
    for _ in range(2):
        decay /= 1 + math.sqrt(1 - decay * decay)
    modes, highest, power = 0.0, 0, field[RADIUS] / orbit.perigee
    for n in range(J2, len(field)):
        power *= field[RADIUS] / orbit.perigee
        strength = abs(field[n]) * power
        if strength > goal:
            fall = decay + (1 - decay) * 0.2 * strength  # the force bends even a circle
            modes, highest = max(modes, n + 1.5 + math.log(goal / strength) / math.log(fall)), n
    # Below this the highest modes would not show what aliases.
    integrator.lowest_grid = _grid_with(nodes, highest + 4.0)
    integrator.grid = max(integrator.lowest_grid, _grid_with(nodes, modes))


@inlined
def refine_grid(nodes: np.ndarray, seen: Inspection, goal: float, integrator: Any) -> None:
    """After a window with too much aliasing, for it and all later ones."""
    more = math.log(goal / seen.aliasing) / math.log(min(seen.decay, 0.99))
    wanted = _grid_with(nodes, nodes[integrator.grid] / 2 + more)
    integrator.lowest_grid = integrator.grid = max(integrator.grid + 1, wanted)


@inlined
def coarsen_grid(nodes: np.ndarray, seen: Inspection, goal: float, integrator: Any) -> None:
    """For the next window, if fewer nodes would meet the goal four times over."""
    if integrator.grid > integrator.lowest_grid:
        fewer_modes = (nodes[integrator.grid] - nodes[integrator.grid - 1]) / 2
        if seen.aliasing < goal / 4 * seen.decay**fewer_modes:
            integrator.grid -= 1


@inlined
def _lowest_perigee(layout: Any, window: np.ndarray) -> float:
    """The least osculating perigee over the nodes of degree 0, which bounds r from below."""
    lowest = math.inf
    for node in range(0, row_length(layout), WIDTH):
        aa, bb, ab = splat(0.0), splat(0.0), splat(0.0)
        for i in range(4):
            a, b = (
                values(layout, window, 0, ALPHA + i, node),
                values(layout, window, 0, BETA + i, node),
            )
            aa, bb, ab = fma(a, a, aa), fma(b, b, bb), fma(a, b, ab)
        swing = sqrt(fma((aa - bb) * 0.25, aa - bb, ab * ab))
        lowest = min(lowest, -largest(swing - (aa + bb) * 0.5))
    return lowest


@inlined
def _omitted_modes(p: sweep.WindowProblem, window: np.ndarray, wave: float) -> tuple[float, float]:
    """Their size as a geometric series from the two highest, and the mean fall up to those."""
    highest, second = sweep.highest_modes(p, window)
    mean_fall = min(1.0, (max(highest, second) / wave) ** (1 / max(1, p.nodes // 2 - 3)))
    # One mode can be small by chance, so the last ratio counts only within bounds. They were set by
    # trial; validation/accuracy/error_estimate.py with --tol shows that the result covers.
    fall = min(1.0, max(mean_fall / 16, highest / max(second, 1e-300)))
    return max(highest, second * fall) * fall / (1 - min(min(fall, mean_fall), 0.95)), mean_fall


@inlined
def inspect(
    p: sweep.WindowProblem,
    window: np.ndarray,
    outcome: sweep.Outcome,
    end: float,
    summed: np.ndarray,
) -> Inspection:
    """Look at a window from x = 0 to ``end``. Leaves it, summed at its end, in ``summed``."""
    aliasing = decay = perigee = change = 0.0
    lowest = math.inf
    for sample in range(_SAMPLES + 1):
        sum_powers(
            p.layout, window, outcome.degree if sample else 0, end * sample / _SAMPLES, summed
        )
        before, perigee = perigee, _lowest_perigee(p.layout, summed)
        lowest, change = min(lowest, perigee), max(change, abs(perigee - before) if sample else 0.0)
        if sample % _SAMPLES == 0 and outcome.wave > 0:
            omitted, fall = _omitted_modes(p, summed, outcome.wave)
            aliasing, decay = max(aliasing, omitted), max(decay, fall)
    # Between two samples a parabola dips by at most a quarter of the largest change.
    return Inspection(aliasing, decay, lowest - change / 4)
