"""The rate at which one object enters a sphere about the other (Hall, 2021).

At each time the motion is linearised about the most likely pair of orbits that meet then. The
relative state is Gaussian there, and the rate is its inward flux through the sphere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._conjunctions.probability.kepler import Clouds, fill_elements, state_of
from orbitf._simd.compilation import inlined, kernel, routine

Vector = tuple[float, float, float]
Turn = tuple[float, float]  # the cosine and the sine

_DIFFERENCE = 0.01  # the step of a central difference, in standard deviations
_SETTLED, _MOST_PASSES, _UNDAMPED_PASSES = 1e-3, 60, 6
_HOPELESS = 1e5  # a squared Mahalanobis distance from which no iteration comes back
THINNEST = 1e-3  # of the radius: the least standard deviation that the sphere resolves
_NEGLIGIBLE = 36.0  # in the squared distance, beyond the least that the sphere has
_SMOOTH = 3.0  # the most that the density's logarithm may vary from the middle of a cell
_STEADY = 0.005  # the velocity's relative scatter, under which all inflow is in one hemisphere
_NODES, _WEIGHTS = (tuple(map(float, row)) for row in np.polynomial.legendre.leggauss(5))


class Work(NamedTuple):
    """Scratch space. The relative state is ``mean + partials @ z`` near the orbits ``z``."""

    z: np.ndarray  # (2, 6)
    elements: np.ndarray  # (2, 6)
    mean: np.ndarray  # (6,)
    velocity: np.ndarray  # (3,), the relative velocity at z
    partials: np.ndarray  # (6, 12)
    root: np.ndarray  # (6, 6), the Cholesky factor of the covariance
    cells: np.ndarray  # (n, 4), a stack
    turns: np.ndarray  # (nodes, 2)

    @classmethod
    def empty(cls) -> Work:
        shapes = (2, 6), (2, 6), (6,), (3,), (6, 12), (6, 6), (128, 4), (len(_NODES), 2)
        return cls(*(np.zeros(shape) for shape in shapes))


@routine
def _linearise(clouds: Clouds, t: float, work: Work) -> None:
    for row in range(6):
        work.mean[row] = 0
    centre, moved = work.elements[0], work.elements[1]
    for j in range(2):
        sign = 2 * j - 1
        fill_elements(clouds, j, work.z[j], centre)
        state = state_of(clouds, j, centre, t)
        for row in range(6):
            work.mean[row] += sign * state[row]
        for column in range(6):
            for row in range(6):
                moved[row] = centre[row] + _DIFFERENCE * clouds.factor[j, row, column]
            above = state_of(clouds, j, moved, t)
            for row in range(6):
                moved[row] = 2 * centre[row] - moved[row]
            below = state_of(clouds, j, moved, t)
            for row in range(6):
                slope = (above[row] - below[row]) / (2 * _DIFFERENCE)
                work.partials[row, 6 * j + column] = sign * slope
    for row in range(3):
        work.velocity[row] = work.mean[3 + row]
    for row in range(6):
        for column in range(12):
            work.mean[row] -= work.partials[row, column] * work.z[column // 6, column % 6]


@routine
def _factorise(work: Work, blur: float, size: int) -> None:
    """With ``blur`` added to the position's standard deviations. Velocities may be certain."""
    for row in range(size):
        for column in range(row + 1):
            total = blur * blur if row == column < 3 else 0.0
            for k in range(12):
                total += work.partials[row, k] * work.partials[column, k]
            for k in range(column):
                total -= work.root[row, k] * work.root[column, k]
            if row == column:
                work.root[row, row] = math.sqrt(max(total, blur * blur if row < 3 else 0.0))
            else:
                pivot = work.root[column, column]
                work.root[row, column] = total / pivot if pivot > 0 else 0.0


@inlined
def _whitened(root: np.ndarray, x: float, y: float, z: float) -> Vector:
    a = x / root[0, 0]
    b = (y - root[1, 0] * a) / root[1, 1]
    return a, b, (z - root[2, 0] * a - root[2, 1] * b) / root[2, 2]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@routine
def _overlap(
    clouds: Clouds, t: float, radius: float, stride: float, work: Work
) -> tuple[float, float, float]:
    """Gauss-Newton to the likeliest orbits that meet, with the sphere as one more uncertainty.

    The time moves too, by at most ``stride`` in a pass. Returns the squared Mahalanobis distance,
    the time, and how long the two take to cross one standard deviation.
    """
    for column in range(12):
        work.z[column // 6, column % 6] = 0
    root, distance2, width = work.root, math.inf, math.inf
    for count in range(_MOST_PASSES):
        _linearise(clouds, t, work)
        _factorise(work, radius, 3)
        m = _whitened(root, work.mean[0], work.mean[1], work.mean[2])
        v = _whitened(root, work.velocity[0], work.velocity[1], work.velocity[2])
        width = 1 / math.sqrt(_dot(v, v) + 1e-300)
        later = min(max(-_dot(m, v) * width * width, -stride), stride)
        m = (m[0] + later * v[0], m[1] + later * v[1], m[2] + later * v[2])
        distance2 = _dot(m, m)
        if not distance2 < (_HOPELESS if count > 1 else math.inf):
            return math.inf, t, width
        share, change = 1.0 if count < _UNDAMPED_PASSES else 0.4, abs(later) / width
        for column in range(12):
            g = work.partials[0, column], work.partials[1, column], work.partials[2, column]
            step = -_dot(_whitened(root, g[0], g[1], g[2]), m) - work.z[column // 6, column % 6]
            work.z[column // 6, column % 6] += share * step
            change = max(change, abs(step))
        t += share * later
        if change < _SETTLED:
            break
    return distance2, t, width


@inlined
def _turn(angle: float) -> Turn:
    return math.cos(angle), math.sin(angle)


@inlined
def _direction(pole: Vector, polar: Turn, azimuth: Turn) -> Vector:
    """The unit vector at these angles from ``pole``: the mirror image of that from the z axis."""
    side = -1.0 if pole[2] > 0 else 1.0
    x, y, z = polar[1] * azimuth[0], polar[1] * azimuth[1], side * polar[0]
    normal = (pole[0], pole[1], pole[2] - side)
    twice = _dot(normal, (x, y, z)) / (1 - side * pole[2])
    return x - twice * normal[0], y - twice * normal[1], z - twice * normal[2]


@inlined
def _standard(work: Work, radius: float, at: Vector) -> Vector:
    mean = work.mean
    return _whitened(
        work.root, radius * at[0] - mean[0], radius * at[1] - mean[1], radius * at[2] - mean[2]
    )


@inlined
def _inward_speed(work: Work, outward: Vector, w: Vector) -> float:
    """The mean of its positive part, given the position, which is ``w`` in standard units."""
    root, mean, variance = work.root, 0.0, 0.0
    for k in range(3):
        mean -= outward[k] * (
            work.mean[3 + k] + _dot((root[3 + k, 0], root[3 + k, 1], root[3 + k, 2]), w)
        )
        variance += _dot(outward, (root[3, 3 + k], root[4, 3 + k], root[5, 3 + k])) ** 2
    if mean * mean >= 64 * variance:
        return max(mean, 0.0)
    ratio = mean / math.sqrt(2 * variance)
    return math.sqrt(variance / math.tau) * math.exp(-ratio * ratio) + mean * math.erfc(-ratio) / 2


@inlined
def _over_cell(
    work: Work, radius: float, pole: Vector, polar: float, azimuth: float, half: float
) -> float:
    total, turns = 0.0, work.turns
    for k in range(len(_NODES)):
        turns[k, 0], turns[k, 1] = _turn(azimuth + half * _NODES[k])
    for i in range(len(_NODES)):
        angle, ring = _turn(polar + half * _NODES[i]), 0.0
        for k in range(len(_NODES)):
            outward = _direction(pole, angle, (turns[k, 0], turns[k, 1]))
            w = _standard(work, radius, outward)
            inward = _inward_speed(work, outward, w)
            if inward > 0:
                ring += _WEIGHTS[k] * inward * math.exp(-0.5 * _dot(w, w))
        total += _WEIGHTS[i] * angle[1] * ring
    return half * half * total


@routine
def _flux(work: Work, radius: float, cutoff: float) -> float:
    """Gauss's rule on cells of the sphere, which are split until the density is smooth in each.

    The pole lies along the velocity, so that the edge of the inflow is an edge of cells.
    """
    _factorise(work, THINNEST * radius, 6)
    root, cells = work.root, work.cells
    sharpness = 0.0  # no less than the radius over the least standard deviation
    for k in range(3):
        column = _whitened(root, radius * (k == 0), radius * (k == 1), radius * (k == 2))
        sharpness += _dot(column, column)
    sharpness = math.sqrt(sharpness)
    pole = (work.velocity[0], work.velocity[1], work.velocity[2] + 1e-100)
    speed = math.sqrt(_dot(pole, pole))
    pole = (pole[0] / speed, pole[1] / speed, pole[2] / speed)
    for k in range(8):
        cells[k, 0], cells[k, 1] = (1.5 - k // 4) * math.pi / 2, (k % 4 + 0.5) * math.pi / 2
        cells[k, 2] = math.pi / 4
    scatter = 0.0
    for k in range(3 * 12):
        scatter += work.partials[3 + k // 12, k % 12] ** 2
    count, total = 4 if scatter < (_STEADY * speed) ** 2 else 8, 0.0
    while count:
        count -= 1
        polar, azimuth, half = cells[count, 0], cells[count, 1], cells[count, 2]
        w = _standard(work, radius, _direction(pole, _turn(polar), _turn(azimuth)))
        distance, reach = math.sqrt(_dot(w, w)), 1.5 * half * sharpness
        cutoff = min(cutoff, distance * distance + _NEGLIGIBLE)
        if not distance - reach < math.sqrt(cutoff):
            continue
        if reach * (distance + reach / 2) > 4 * _SMOOTH and count + 4 <= len(cells):
            for k in range(4):
                cells[count, 0] = polar + (k // 2 - 0.5) * half
                cells[count, 1], cells[count, 2] = azimuth + (k % 2 - 0.5) * half, half / 2
                count += 1
            continue
        total += _over_cell(work, radius, pole, polar, azimuth, half)
    return total * radius * radius / (math.tau**1.5 * root[0, 0] * root[1, 1] * root[2, 2])


@kernel
def fill_rates(
    clouds: Clouds,
    radius: float,
    times: np.ndarray,
    stride: float,
    cutoff: float,
    work: Work,
    out: np.ndarray,
) -> None:
    """For each time: the three results of `_overlap`, the squared Mahalanobis distance of the
    sphere's centre, and the rate. A rate is zero where that distance exceeds ``cutoff`` all over
    the sphere.
    """
    for row in range(len(times)):
        out[row, 0], out[row, 1], out[row, 2] = _overlap(clouds, times[row], radius, stride, work)
        _factorise(work, THINNEST * radius, 3)
        centre = _standard(work, 0.0, (0.0, 0.0, 0.0))
        out[row, 3] = _dot(centre, centre)
        out[row, 4] = _flux(work, radius, cutoff) if out[row, 0] - 1 < cutoff else 0.0
