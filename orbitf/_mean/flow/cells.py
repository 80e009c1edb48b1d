"""The slow flow over a row of equal cells, by the classical Runge-Kutta method.

In each cell the eccentricity vector and the plane are followed in axes that turn as J₂ turns them
(Lawson 1967), which leaves little to integrate. The result is a cubic. It is held against the slow
field at one more time in the cell, which shows whatever is too quick for it.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._mean.flow.quadrature import (
    POSITION,
    ROW,
    TIME,
    Circle,
    Forces,
    extremes,
    prepare,
    slow_rates,
)
from orbitf._simd.compilation import inlined, kernel, routine
from orbitf._simd.lanes import WIDTH, load, store

CELL = np.dtype(
    [
        ("start", float),
        ("length", float),  # negative into the past
        ("cubic", float, (4, 6)),  # by powers of the fraction of the cell, in the turning axes
        ("apsis_turn", float),  # of those axes over the cell, in radians
        ("node_turn", float),
        ("defect", float),  # over what is allowed
        ("swing", float),  # the largest periodic term of the eccentricity vector
        ("lowest", float),  # the least distance of a node
    ]
)
MOMENTS = 3  # of a cell: its start, its probe and its middle
MOST_ECCENTRIC = 0.95
STAGES = (8, 6)
# Of the change in a cell, this many times the tolerance is allowed too, and this share at most.
_RELATIVE, _MOST_RELATIVE = 6000.0, 0.02
_WORST = 4.0  # of a defect that is kept


def elements_at(cells: np.ndarray, fraction: np.ndarray | float) -> np.ndarray:
    """(n, 6), at a fraction of each cell."""
    s, cubic = np.reshape(fraction, (-1, 1)), cells["cubic"]
    y = cubic[:, 0] + s * (cubic[:, 1] + s * (cubic[:, 2] + s * cubic[:, 3]))
    turns = np.column_stack([cells["apsis_turn"], cells["node_turn"]])
    y[:, 1:5] = (np.ascontiguousarray(y[:, 1:5]).view(complex) * np.exp(1j * s * turns)).view(float)
    return y


@inlined
def precession(forces: Forces, y: np.ndarray) -> tuple[float, float]:
    """The rates of the longitude of periapsis and of the node, to the first order of J₂."""
    tilt, inverse = y[3] * y[3] + y[4] * y[4], (1 - y[1] * y[1] - y[2] * y[2]) / y[0]
    cosine = (1 - tilt) / (1 + tilt)
    rate = forces.oblateness * math.sqrt(inverse**3 / forces.mu) / (y[0] * y[0])
    return rate * (2.5 * cosine * cosine - cosine - 0.5), -rate * cosine


@routine
def _turn(y: np.ndarray, apsis: float, node: float) -> None:
    for i, angle in ((1, apsis), (3, node)):
        cos, sin = math.cos(angle), math.sin(angle)
        y[i], y[i + 1] = y[i] * cos - y[i + 1] * sin, y[i + 1] * cos + y[i] * sin


@routine
def _clocks(forces: Forces, work: np.ndarray) -> int:
    """A digest of the signs of the switches that depend on time alone."""
    digest = 0
    for slot in forces.clocks:
        digest = digest * 3 + (work[slot] > 0)
    return digest


@kernel
def advance(
    forces: Forces, nodes: Circle, moments: np.ndarray, phases: np.ndarray, air: np.ndarray,
    tolerance: float, stages: np.ndarray, work: np.ndarray, scratch: np.ndarray,
    cells: np.ndarray, positions: np.ndarray,
) -> int:  # fmt: skip
    """Fill ``cells``, whose times are set, from ``stages[0]``. Returns how many hold.

    ``positions`` (cells, 3, nodes) gets the nodes in the middle of each cell, whose first is at
    the longitude in ``phases``. A ``tolerance`` of 0 asks for a trial, by the midpoint rule.
    """
    prepare(forces, work)
    relative = min(_RELATIVE * tolerance, _MOST_RELATIVE)
    start, z, y, trial = stages[0], stages[6], stages[7], tolerance == 0
    for index in range(len(cells)):
        cell, clocks, gap = cells[index], 0, 0.0
        length, cubic = cell.length, cell.cubic
        apsis, node = precession(forces, start)
        cell.apsis_turn, cell.node_turn, cell.defect = apsis * length, node * length, np.inf
        for stage in range(2 if trial else 5):
            s, offset = ((0.0, 0), (0.5, 2), (0.5, 2), (1.0, 3), (0.0, 1))[stage]
            moment, slope, phase = moments[MOMENTS * index + offset], stages[stage + 1], 0.0
            for i in range(6):
                z[i] = start[i] + s * stages[stage, i]
            if stage == 4:  # with other nodes too, unless the air was sampled at these
                s, phase = (moment[TIME] - cell.start) / length, math.pi / nodes.size
                for i in range(6):
                    z[i] = cubic[0, i] + s * (cubic[1, i] + s * (cubic[2, i] + s * cubic[3, i]))
            if not (z[0] > 0 and z[1] * z[1] + z[2] * z[2] < MOST_ECCENTRIC**2):
                return index
            for i in range(6):
                y[i] = z[i]
            _turn(y, s * cell.apsis_turn, s * cell.node_turn)
            phase = phases[index] + (s - 0.5) * cell.apsis_turn + phase * (not forces.has_air)
            slow_rates(forces, nodes, moment, y, phase, air[index], trial, work, scratch, slope)
            _turn(slope, -s * cell.apsis_turn, -s * cell.node_turn)
            for i, rate in ((1, apsis), (3, node)):
                slope[i], slope[i + 1] = slope[i] + rate * z[i + 1], slope[i + 1] - rate * z[i]
            for i in range(6):
                slope[i] *= length
            if stage and not trial and _clocks(forces, work) != clocks:
                return index
            clocks = _clocks(forces, work)
            if offset == 2:
                cell.swing, cell.lowest = extremes(nodes.size, scratch)
                for row in range(3):
                    for at in range(0, nodes.size, WIDTH):
                        to = (3 * index + row) * nodes.size + at
                        store(positions, to, load(scratch, POSITION + row * ROW + at))
            if stage == (1 if trial else 3):
                for i in range(6):
                    first, middle = stages[1, i], (stages[2, i] + stages[2 if trial else 3, i]) / 2
                    last = 2 * middle - first if trial else stages[4, i]
                    cubic[0, i], cubic[1, i] = start[i], first
                    cubic[2, i] = 2 * middle - 1.5 * first - 0.5 * last
                    cubic[3, i] = (first + last - 2 * middle) * (2 / 3)
            for i in range(5 if stage == 4 else 0):
                miss = slope[i] - (cubic[1, i] + s * (2 * cubic[2, i] + 3 * s * cubic[3, i]))
                allowed = tolerance * (1.0 if i else start[0]) + relative * abs(slope[i])
                gap += (miss / allowed) ** 2
        cell.defect = math.sqrt(gap)
        for i in range(6):
            start[i] += cubic[1, i] + cubic[2, i] + cubic[3, i]
        _turn(start, cell.apsis_turn, cell.node_turn)
        if not (cell.defect < _WORST and start[0] > 0 and start[1] ** 2 + start[2] ** 2 < 1):
            return index
    return len(cells)
