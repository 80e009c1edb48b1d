"""The partials at the start of each piece, as the product of the local solutions before it.

In a zonal field the rate of the state is itself a solution. It is also the direction in which the
partials grow, so an error there would be multiplied by the number of revolutions twice over. Every
few pieces each column's share of it is therefore measured, and carried exactly.
"""

from __future__ import annotations

import math

import numpy as np

from orbitf._ks.equations import MU
from orbitf._propagation.partials.zonal_gravity import acceleration
from orbitf._segments.closed_form import ClosedForm
from orbitf._segments.partials import Local, Partials
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.lanes import largest, peek, splat

_SPACING = 8  # pieces between two corrections; it affects the speed
_NO_FIELD, _NO_STATES = np.empty(0), np.empty((0, 6))

Six = tuple[float, ...]


def chained(
    local: Local, first: np.ndarray, names: tuple[str, ...], form: ClosedForm, direction: float,
    field: np.ndarray | None,
) -> tuple[Partials, np.ndarray]:  # fmt: skip
    """The partials along ``form`` and after it. Give the zonal ``field`` if nothing else acts."""
    pieces, ends, rows, series = local
    edges, matrices = np.empty(len(pieces) + 1), np.empty((len(pieces) + 1, *first.shape))
    edges[:-1], edges[-1], matrices[0] = pieces["start"], form.bounds[-(direction > 0)], first
    if field is None:
        _chain(ends, _NO_FIELD, _NO_STATES, matrices)
    else:
        times = np.concatenate((edges[:-1:_SPACING], edges[-1:]))
        _chain(ends, field, form.sparse_states(times), matrices)
    arrays = [edges, pieces, matrices[:-1], rows]
    bounds, pieces, starts, rows = arrays if direction > 0 else (a[::-1].copy() for a in arrays)
    noise = np.empty((len(pieces), 0, 0))
    return Partials(names, bounds, pieces, starts, rows, series, noise), matrices[-1].copy()


@inlined
def _six(array: np.ndarray, at: int, stride: int) -> Six:
    return (
        peek(array, at), peek(array, at + stride), peek(array, at + 2 * stride),
        peek(array, at + 3 * stride), peek(array, at + 4 * stride), peek(array, at + 5 * stride),
    )  # fmt: skip


@inlined
def _dot(a: Six, b: Six) -> float:
    return (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inlined
def _applied(ends: np.ndarray, piece: int, x: Six) -> Six:
    row = ends.shape[2]
    at = 6 * row * piece
    return (
        _dot(_six(ends, at, 1), x), _dot(_six(ends, at + row, 1), x),
        _dot(_six(ends, at + 2 * row, 1), x), _dot(_six(ends, at + 3 * row, 1), x),
        _dot(_six(ends, at + 4 * row, 1), x), _dot(_six(ends, at + 5 * row, 1), x),
    )  # fmt: skip


@inlined
def _rate(field: np.ndarray, state: Six) -> tuple[Six, Six]:
    """The rate of the state, and the same weighted so that both of its halves are speeds."""
    pull = acceleration(field, splat(state[0]), splat(state[1]), splat(state[2]))
    x, y, z = largest(pull[0]), largest(pull[1]), largest(pull[2])
    weight = math.sqrt(field[MU] / math.sqrt(x * x + y * y + z * z) ** 3)
    return state[3:] + (x, y, z), state[3:] + (x * weight, y * weight, z * weight)  # noqa: RUF005


@kernel
def _chain(ends: np.ndarray, field: np.ndarray, states: np.ndarray, matrices: np.ndarray) -> None:
    count, columns = len(ends), matrices.shape[2]
    carried = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for piece in range(count + 1):
        if piece:
            for j in range(columns):
                before = _six(matrices, (piece - 1) * 6 * columns + j, columns)
                after = _applied(ends, piece - 1, before)
                for i in range(6):
                    forced = ends[piece - 1, i, j] if j >= 6 else 0.0
                    matrices[piece, i, j] = after[i] + forced
            carried = _applied(ends, piece - 1, carried)
        if len(field) and (piece % _SPACING == 0 or piece == count):
            rate, weights = _rate(field, _six(states, (piece + _SPACING - 1) // _SPACING * 6, 1))
            for j in range(columns if piece else 0):
                column = _six(matrices, piece * 6 * columns + j, columns)
                share = _dot(weights, column) / _dot(weights, carried)
                for i in range(6):
                    matrices[piece, i, j] += (rate[i] - carried[i]) * share
            carried = rate
