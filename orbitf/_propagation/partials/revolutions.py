"""The variational equations over windows, solved on a few revolutions and interpolated between.

In a zonal field the local solutions repeat from one revolution to the next, but for the slow
turning of the node and the apsides. So they are a short Chebyshev series in the number of the
revolution, as a window is a Taylor series in slow time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._ks.equations import ZonalField, zonal_potential
from orbitf._propagation.partials.local_solutions import Local, LocalProblem
from orbitf._segments.partials import PIECE, TERMS

# These affect only the speed, since the tail of every series is checked.
_NEARLY_CIRCULAR = 0.01  # below this eccentricity the latitude matters more than the anomaly
_WIDEST_TURN = 6.0  # rad, of the fastest slow term over half a series
_GRADING = 1.25  # the logarithm of the ratio of neighbouring pieces, far from periapsis
_TAIL = 2e-13  # relative; rounding leaves about a twentieth of it
_TICK = 2.0**-12  # s; a period that is a multiple of it has exact multiples and halves


class _Repetition(NamedTuple):
    period: float  # with the sign of the direction
    turn: float  # of the fastest slow term, in radians per revolution
    edges: np.ndarray  # of its pieces, from 0 to the period


def _edges(period: float, ecc: float, anomaly: float) -> np.ndarray:
    """Pieces that grow with their distance from where r = 0, at a complex time beside periapsis.

    ``anomaly`` is the eccentric one at the start, counted in the direction of travel.
    """
    distance = math.acosh(1 / ecc) - math.sqrt(1 - ecc * ecc)  # in radians of the mean anomaly
    whole = 2 * math.asinh(math.pi / distance)
    mean = anomaly - ecc * math.sin(anomaly)
    count, first = max(math.ceil(whole / _GRADING), 2), math.asinh(mean / distance)
    if count == 2:
        return np.array([0, period / 2, period])
    grades = (first + whole * i / count for i in range(1, count))
    angles = (distance * math.sinh(math.remainder(grade, whole)) - mean for grade in grades)
    ticks = (round(angle / math.tau % 1 * period / _TICK) for angle in angles)
    return np.array([0, *(tick * _TICK for tick in ticks), period])


def _repetition(field: ZonalField, state: np.ndarray, direction: float) -> _Repetition:
    """By the first-order theory of J₂, in which the total energy gives the anomalistic period."""
    x, y, z, vx, vy, vz = state.tolist()
    r, polar = math.hypot(x, y, z), x * vy - y * vx
    momentum = math.hypot(y * vz - z * vy, z * vx - x * vz, polar)
    energy = field.mu / r - (vx * vx + vy * vy + vz * vz) / 2 - zonal_potential(field, r, z)
    p, cosine = momentum**2 / field.mu, polar / momentum
    strength = math.tau * field.j[0] * (field.radius / p) ** 2 if field.j else 0.0
    apsis, node = 0.75 * strength * (5 * cosine**2 - 1), 1.5 * strength * cosine
    motion = (2 * energy) ** 1.5 / field.mu
    square = 1 - 2 * energy * p / field.mu  # of the eccentricity
    anomaly = math.atan2(
        direction * (x * vx + y * vy + z * vz) * math.sqrt(2 * energy), field.mu - 2 * energy * r
    )
    if square < _NEARLY_CIRCULAR**2 + abs(strength):
        motion, turn = motion * (1 + apsis / math.tau), 2 * abs(node) + abs(apsis)
    else:
        turn = 2 * abs(node) + 3 * abs(apsis)
    period = max(round(math.tau / motion / _TICK), 1) * _TICK
    edges = _edges(direction * period, math.sqrt(min(max(square, 1e-6), 1 - 1e-6)), anomaly)
    return _Repetition(direction * period, turn + abs(strength) / 10 + _TICK / period * 20, edges)


def _terms_for(angle: float) -> int:
    """The Chebyshev coefficients of cos(angle x) are Bessel functions, below (angle/2)ⁿ / n!."""
    terms, size = 1, 1.0
    while size > _TAIL / 4:
        terms, size = terms + 1, size * angle / (2 * terms)
    return terms + 1


def _shared(
    problem: LocalProblem, start: float, edges: np.ndarray, count: int, terms: int
) -> Local | None:
    """``count`` revolutions from ``terms`` of them, or None if those do not suffice."""
    period, order = edges[-1], np.arange(terms)
    samples = np.rint((1 - np.cos(np.pi * order / (terms - 1))) / 2 * (count - 1))
    samples = np.clip(samples, order, count - terms + order)
    solved = problem.solved(start, samples * period, edges)
    x = np.arange(1 - count, count, 2) / (count - 1)
    basis = np.cos(np.arccos(x)[:, None] * order)
    to_series = np.linalg.inv(basis[samples.astype(int)])
    parts = len(solved.starts)
    series = (to_series @ solved.series.reshape(parts, terms, -1)).reshape(parts, terms, 6, -1)
    sizes = np.abs(series).max(axis=3)
    if not (sizes[:, -2:].max(axis=1) <= _TAIL * sizes.max(axis=1)).all():
        return None
    pieces = np.empty((count, parts), PIECE)
    pieces["start"] = start + (np.arange(count)[:, None] * period + solved.starts)
    pieces["half"], pieces["revolution"], pieces["shared_terms"] = solved.halves, x[:, None], terms
    ends = basis @ (to_series @ solved.ends.swapaxes(0, 1).reshape(terms, -1))
    rows = np.tile(np.arange(parts * 6).reshape(parts, 6) * terms, (count, 1))
    series = series.swapaxes(1, 2).reshape(-1, 3, TERMS)
    return Local(pieces.ravel(), ends.reshape(-1, 6, 6), rows, series)


def _revolutions(
    problem: LocalProblem, start: float, edges: np.ndarray, count: int, turn: float
) -> list[Local]:
    """Whole revolutions, each with at least the ``edges`` of the first."""
    period, angle = edges[-1], turn * count / 2
    if angle <= _WIDEST_TURN or count == 1:
        terms = _terms_for(min(angle, _WIDEST_TURN))
        if count < terms * max(2, terms / 8):  # too few for whole numbers to be Chebyshev's nodes
            tiled = (np.arange(count)[:, None] * period + edges[:-1]).ravel()
            return [problem.between(start, np.append(tiled, count * period))]
        if (local := _shared(problem, start, edges, count, terms)) is not None:
            return [local]
        turn *= 2
    first = count // 2
    return [
        *_revolutions(problem, start, edges, first, turn),
        *_revolutions(problem, start + first * period, edges, count - first, turn),
    ]


def over_windows(problem: LocalProblem, start: float, stop: float) -> Local:
    state = problem.states(np.array([start]))[0]
    period, turn, edges = _repetition(problem.dynamics.field, state, math.copysign(1, stop - start))
    count, parts = int((stop - start) / period), []
    if count:
        parts = _revolutions(problem, start, edges, count, turn)
    start += count * period
    if start != stop or not count:
        rest = np.append(edges[: max(1, (np.abs(edges) < abs(stop - start)).sum())], stop - start)
        parts.append(problem.between(start, rest))
    return Local.joined(parts)
