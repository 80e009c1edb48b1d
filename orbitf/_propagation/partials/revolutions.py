"""The variational equations over windows, solved on a few revolutions and interpolated between.

In a zonal field the local solutions repeat from one revolution to the next, but for the slow
turning of the node and the apsides. So they are a short Chebyshev series in the number of the
revolution, as a window is a Taylor series in slow time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._errors import AccuracyError
from orbitf._ks.equations import ZonalField, zonal_potential
from orbitf._propagation.partials import revolution_kernel as kernel
from orbitf._propagation.partials.variational import collocation
from orbitf._segments.closed_form import ClosedForm
from orbitf._segments.partials import PIECE, SERIES_SIZE, TERMS, Local
from orbitf._segments.workspace import WORKSPACE

# These affect only the speed, since the tail of every series is checked.
_NEARLY_CIRCULAR = 0.01  # below this eccentricity the latitude matters more than the anomaly
_WIDEST_TURN = 6.0  # rad, of the fastest slow term over half a series
_GRADING = 1.25  # the logarithm of the ratio of neighbouring pieces, far from periapsis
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
    while size > kernel.TAIL / 4:
        terms, size = terms + 1, size * angle / (2 * terms)
    return terms + 1


def over_windows(form: ClosedForm, constants: np.ndarray, start: float, stop: float) -> Local:
    """Only the kernel learns how many pieces there are, so it starts again if it lacks room."""
    mu, radius, *zonals = constants.tolist()
    field = ZonalField(mu, radius, tuple(zonals))
    (state,) = form.sparse_states(np.array((start,)))
    period, turn, edges = _repetition(field, state, math.copysign(1, stop - start))
    count = int((stop - start) / period)
    blocks = max(math.ceil(turn * count / 2 / _WIDEST_TURN), 1)
    terms = _terms_for(min(turn * count / 2 / blocks, _WIDEST_TURN))
    scratch = WORKSPACE.reserve(0, kernel.SCRATCH_SIZE, 0).scratch
    room = 3 * len(edges) // 2  # parts of a revolution, after any halving
    solved = min(count, blocks * terms * 2) + 1  # revolutions, about
    while True:
        most, most_rows = room * (count + 1), 6 * room * solved
        pieces, rows = np.empty(most, PIECE), np.empty((most, 6), np.int64)
        ends, series = np.empty(36 * (most + 1)), np.empty(most_rows * SERIES_SIZE)
        filled, used = kernel.solve(
            form.segments, form.bounds[1:-1], form.numbers, constants, collocation(), start, stop,
            edges, blocks, terms, scratch, pieces, ends, rows, series,
            np.empty(most_rows // 6 * kernel.END_SIZE),
        )  # fmt: skip
        if filled == kernel.DIVERGES:
            raise AccuracyError(
                f"The partials do not converge near {start + used * period:.9g} s from the epoch. "
                "Leave tol, M and d to be chosen."
            )
        if filled != kernel.NO_ROOM:
            kept = series[: used * SERIES_SIZE].reshape(used, 3, TERMS).copy()
            return Local(pieces[:filled], ends.reshape(-1, 6, 6)[:filled], rows[:filled], kept)
        room *= 4
